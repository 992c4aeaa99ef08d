package clearing

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/shopspring/decimal"
	"gonum.org/v1/gonum/floats"

	"github.com/gridledger/gridledger/clearing/internal/certificate"
	"github.com/gridledger/gridledger/clearing/internal/network"
	"github.com/gridledger/gridledger/clearing/internal/number"
	"github.com/gridledger/gridledger/clearing/internal/recourse"
	"github.com/gridledger/gridledger/clearing/internal/solver/sparse"
	"github.com/gridledger/gridledger/clearing/market"
)

// overloadMW is the most by which rights may pass a limit: the last place that is published.
const overloadMW = 1e-6

// A right is an FTR as a transaction: the MW that it puts in at some nodes, and takes out at others.
type right struct {
	market.FTR
	source, sink []sparse.Entry
}

// A rightsTest is the test of one period's rights (Sarkar's section V).
type rightsTest struct {
	*catalogue
	net    *dcNetwork
	rights []right

	worst       map[overloaded]excess
	least, most float64 // the shares that are feasible
}

// overloaded names a limit, or if it has an island, what leaves that.
type overloaded struct {
	id     limitID
	island string
	after  bool
}

// An excess is what rights put on a limit in one state.
type excess struct {
	overloaded
	contingency     string
	flowMW, limitMW float64
	loads           func() []RightLoad
}

func newRightsTest(net *dcNetwork, ftrs []market.FTR) *rightsTest {
	t := &rightsTest{catalogue: net.m.catalogue, net: net, worst: map[overloaded]excess{}, most: 1}
	hubs := map[string][]sparse.Entry{}
	for _, h := range t.market.Hubs {
		hubs[h.Hub] = append(hubs[h.Hub], sparse.Entry{Index: t.node(h.Bus), Value: number.Float(h.Weight)})
	}
	spread := func(location string, mw float64) []sparse.Entry {
		nodes, total := slices.Clone(hubs[location]), 0.0
		if nodes == nil {
			return []sparse.Entry{{Index: t.node(location), Value: mw}}
		}
		for _, e := range nodes {
			total += e.Value
		}
		for k := range nodes {
			nodes[k].Value *= mw / total
		}
		return nodes
	}
	for _, f := range ftrs {
		t.rights = append(t.rights, right{f, spread(f.Source, number.Float(f.MW)), spread(f.Sink, -number.Float(f.MW))})
	}
	return t
}

func (t *rightsTest) run(ctx context.Context) ([]Overload, decimal.Decimal, error) {
	before := t.carry(t.net.grid.DC, unmoved(t.nodes), false)
	if err := t.test(ctx, before, t.net.grid.DC, ""); err != nil {
		return nil, decimal.Zero, err
	}
	for _, k := range t.branchOutages() {
		if err := t.testAfter(ctx, k); err != nil {
			return nil, decimal.Zero, err
		}
	}
	if t.least > t.most {
		t.most = 0
	}
	return t.overloads(), decimal.NewFromFloat(t.most + 1e-12).Truncate(number.Places), nil
}

// branchOutages returns the contingencies that lose branches. Of those that lose the same, it keeps the simplest.
func (c *catalogue) branchOutages() []*contingency {
	all, seen := c.contingencies(), map[string]bool{fmt.Sprint([]int(nil), false): true}
	slices.SortStableFunc(all, func(a, b *contingency) int { return len(a.lost) - len(b.lost) })
	return slices.DeleteFunc(all, func(k *contingency) bool {
		lost := fmt.Sprint(k.branches, k.everyBranch)
		repeated := seen[lost]
		seen[lost] = true
		return repeated
	})
}

func (t *rightsTest) testAfter(ctx context.Context, k *contingency) error {
	places := t.places()
	branches, inTurn := k.remains(wiring{branches: t.net.grid.Branches()}, places)
	whole, err := network.NewDC(t.nodes, branches)
	if err != nil {
		return t.singular(k.name, err)
	}
	after := t.carry(whole, places, true)
	for _, branch := range inTurn {
		n, err := without(whole, branch)
		if err != nil {
			return t.singular(t.caseName(k, branch), err)
		}
		if err := t.test(ctx, after, n, t.caseName(k, branch)); err != nil {
			return err
		}
	}
	return nil
}

// A carriage is the rights on one network. After a contingency, each is cut to its security.
type carriage struct {
	after bool
	ends  [][]sparse.Entry // by right: its injections, by place

	injections       []float64 // of the obligations, like the ranges within which they may be set instead
	floors, ceilings []float64 // nil if no obligation may be cut

	options     [][]float64 // by branch: the flow of each option
	ahead, back []float64   // by branch: the sum of those that go each way
}

func (t *rightsTest) carry(n *network.DC, places []int, after bool) *carriage {
	c := &carriage{after: after, injections: make([]float64, t.nodes), options: make([][]float64, len(t.branchMW))}
	c.ahead, c.back = make([]float64, len(t.branchMW)), make([]float64, len(t.branchMW))
	floors, ceilings, idle := make([]float64, t.nodes), make([]float64, t.nodes), n.Flows(c.injections)
	for _, r := range t.rights {
		kept, ends := 1.0, slices.Concat(r.source, r.sink)
		if after {
			kept = number.FloatOr(r.Security, 1)
		}
		for k, e := range ends {
			place, least := places[e.Index], kept*e.Value
			if ends[k] = (sparse.Entry{Index: place, Value: least}); r.Option {
				continue
			}
			if c.injections[place] += least; k < len(r.source) {
				least = 0 // eqs 12 and 15, with no minimum outputs
			}
			floors[place], ceilings[place] = floors[place]+min(least, e.Value), ceilings[place]+max(least, e.Value)
		}
		if c.ends = append(c.ends, ends); r.Option {
			c.addOption(n, ends, idle)
		} else if kept < 1 {
			c.floors, c.ceilings = floors, ceilings
		}
	}
	return c
}

func (c *carriage) addOption(n *network.DC, ends []sparse.Entry, idle []float64) {
	injections := make([]float64, len(c.injections))
	for _, e := range ends {
		injections[e.Index] += e.Value
	}
	for k, mw := range n.Flows(injections) {
		mw -= idle[k]
		c.options[k], c.ahead[k], c.back[k] = append(c.options[k], mw), c.ahead[k]+max(mw, 0), c.back[k]+max(-mw, 0)
	}
}

// optionsOn returns what the options put on some flows, with no counterflow. Up to
// enough, it may return more than they do: most limits are far from being reached.
func (c *carriage) optionsOn(weights []sparse.Entry, enough float64) (mw float64) {
	for _, w := range weights {
		mw += max(w.Value*c.ahead[w.Index], -w.Value*c.back[w.Index])
	}
	if mw <= max(enough, 0) {
		return mw
	}
	mw = 0
	for o := range c.options[0] {
		own := 0.0
		for _, w := range weights {
			own += w.Value * c.options[w.Index][o]
		}
		mw += max(own, 0)
	}
	return mw
}

// test records the overloads of one state, and narrows the feasible shares.
func (t *rightsTest) test(ctx context.Context, c *carriage, n *network.DC, contingency string) error {
	found, optionStranded := t.stranded(c, n)
	least, most := 0.0, 0.0
	if found == nil {
		found, least, most = t.passed(c, n)
	}
	if found != nil && c.floors != nil && !optionStranded {
		var err error
		if most, err = t.redispatched(ctx, c, n); err != nil || most == 1 {
			return err
		}
		least = 0
	}
	t.least, t.most = max(t.least, least), min(t.most, max(most, 0))
	for _, e := range found {
		if known, ok := t.worst[e.overloaded]; !ok || e.flowMW > known.flowMW+overloadMW {
			e.contingency = contingency
			t.worst[e.overloaded] = e
		}
	}
	return ctx.Err()
}

// stranded finds the islands that rights would have to leave, and tells whether an option is among them.
func (t *rightsTest) stranded(c *carriage, n *network.DC) (found []excess, option bool) {
	if len(n.Islands) == 1 {
		return nil, false
	}
	exports := make([]float64, len(n.Islands))
	for k, ends := range c.ends {
		byIsland := slices.Clone(ends)
		for at, e := range ends {
			byIsland[at].Index = n.IslandOf[e.Index]
		}
		for _, e := range sparse.Merge(byIsland) {
			if !t.rights[k].Option || e.Value > overloadMW {
				exports[e.Index], option = exports[e.Index]+e.Value, option || t.rights[k].Option
			}
		}
	}
	for k, island := range n.Islands {
		if exports[k] > overloadMW {
			found = append(found, excess{overloaded: overloaded{island: t.buses.list[island[0]], after: c.after}, flowMW: exports[k], loads: func() []RightLoad {
				inside := make([]float64, t.nodes)
				for _, node := range island {
					inside[node] = 1
				}
				return t.loads(c, inside)
			}})
		}
	}
	return found, option
}

// passed finds the limits that the rights pass, and the shares of the rights that would pass none.
func (t *rightsTest) passed(c *carriage, n *network.DC) (found []excess, least, most float64) {
	flows, idle := n.Flows(c.injections), n.Flows(make([]float64, t.nodes))
	most = 1
	for i, limitMW := range t.net.limitsMW {
		id := limitID(i)
		if math.IsInf(limitMW, 1) {
			continue
		}
		limit, s := t.limit(id)
		if len(limit.branches) == 0 || c.after && (s >= angleForward || id >= t.constraintLimit(0)) {
			continue
		}
		flowMW, room := sparse.Dot(limit.branches, flows), limitMW-sparse.Dot(limit.branches, idle)
		enough := limitMW - flowMW
		if room < 0 { // a phase shift passes the limit, unless enough counterflow is left
			enough = 0
		}
		flowMW += c.optionsOn(n.Reweigh(limit.branches), enough)
		load := flowMW - (limitMW - room)
		if room < -overloadMW {
			least = max(least, -room/max(-load, 0))
		}
		if flowMW > limitMW+overloadMW {
			most = min(most, room/max(load, overloadMW))
			found = append(found, excess{overloaded: overloaded{id: id, after: c.after}, flowMW: flowMW, limitMW: limitMW, loads: func() []RightLoad {
				return t.loads(c, n.ShiftFactors(limit.branches))
			}})
		}
	}
	return found, least, most
}

// redispatched returns the largest share of the rights with which some redispatch of the obligations
// survives a state. Each cut is linear in the share, so it gives the next one to try.
func (t *rightsTest) redispatched(ctx context.Context, c *carriage, n *network.DC) (float64, error) {
	limitsMW := t.flowLimits(t.net.limitsMW)
	options := make([]float64, len(limitsMW))
	for place := range options {
		limit, _ := t.limit(flowLimit(place))
		options[place] = c.optionsOn(n.Reweigh(limit.branches), 0)
	}
	for share := 1.0; share > 0; {
		scaled := func(mw []float64) []float64 { return floats.ScaleTo(make([]float64, len(mw)), share, mw) }
		problem := recourse.Problem{Network: n, LimitsMW: slices.Clone(limitsMW), Start: scaled(c.injections), Floors: scaled(c.floors), Ceilings: scaled(c.ceilings)}
		floats.AddScaled(problem.LimitsMW, -share, options)
		_, cut, err := problem.Solve(ctx)
		if err != nil || cut == nil || cut.ShortMW <= overloadMW {
			return share, err
		}
		slope := sparse.Dot(cut.Tolls, options) - floats.Dot(cut.Up, c.ceilings) + floats.Dot(cut.Down, c.floors)
		share -= cut.ShortMW / max(slope, overloadMW)
	}
	return 0, nil
}

// loads returns what each right adds to a sum of the injections.
func (t *rightsTest) loads(c *carriage, factors []float64) (loads []RightLoad) {
	for k, r := range t.rights {
		if mw := number.Publish(sparse.Dot(c.ends[k], factors)); mw.IsPositive() || mw.IsNegative() && !r.Option {
			loads = append(loads, RightLoad{r.Name, r.Holder, mw})
		}
	}
	slices.SortStableFunc(loads, func(a, b RightLoad) int { return b.MW.Cmp(a.MW) })
	return loads
}

func (t *rightsTest) overloads() (overloads []Overload) {
	for _, e := range slices.SortedFunc(maps.Values(t.worst), func(a, b excess) int {
		return cmp.Or(cmp.Compare(b.flowMW-b.limitMW, a.flowMW-a.limitMW), cmp.Compare(a.contingency, b.contingency), cmp.Compare(a.id, b.id), cmp.Compare(a.island, b.island))
	}) {
		o := Overload{Constraint: "island:" + e.island, Contingency: e.contingency, FlowMW: number.Publish(e.flowMW), LimitMW: number.Publish(e.limitMW), Loads: e.loads()}
		if e.island == "" {
			limit, s := t.limit(e.id)
			if o.Constraint, o.Reverse = limit.name, s.sign() < 0; s >= angleForward {
				o.Constraint = certificate.AnglePrefix + limit.name
			}
		}
		overloads = append(overloads, o)
	}
	return overloads
}
