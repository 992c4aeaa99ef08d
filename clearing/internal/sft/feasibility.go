package sft

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/shopspring/decimal"
	"gonum.org/v1/gonum/floats"

	"github.com/gridledger/gridledger/clearing/internal/contingency"
	"github.com/gridledger/gridledger/clearing/internal/contingency/benders"
	"github.com/gridledger/gridledger/clearing/internal/model"
	"github.com/gridledger/gridledger/clearing/internal/number"
	"github.com/gridledger/gridledger/clearing/internal/powerflow/dc"
	"github.com/gridledger/gridledger/clearing/internal/solver/sparse"
)

// toleranceMW is the most by which rights may exceed a limit: the last place that is published.
const toleranceMW = 1e-6

// A feasibilityTest is the test of one period's rights.
type feasibilityTest struct {
	*model.Index
	topology *model.Topology
	limitsMW []float64 // by LimitID
	rights   []right

	worst    map[violationKey]violation
	feasible shareRange
}

// A shareRange is the factors by which every right could be scaled and be feasible.
// The least is above zero if a phase shifter overloads a limit that only the rights' counterflow relieves.
type shareRange struct{ least, most float64 }

// A violationKey says what is violated: a limit or, if island is set, the balance of the island that holds that bus.
type violationKey struct {
	id                model.LimitID
	island            string
	isPostContingency bool
}

// A violation is what rights put on a limit in one case.
type violation struct {
	violationKey
	contingency     string
	flowMW, limitMW float64
	loads           func() []RightLoad // only the worst case's are worked out
}

func newFeasibilityTest(ix *model.Index, topology *model.Topology, p *period) *feasibilityTest {
	return &feasibilityTest{
		Index:    ix,
		topology: topology,
		limitsMW: topology.LimitsMW(p.ratings),
		rights:   locateRights(ix, p.rights),
		worst:    map[violationKey]violation{},
		feasible: shareRange{most: 1},
	}
}

// run tests the base case, and then each case in which branches are lost.
func (t *feasibilityTest) run(ctx context.Context) error {
	base := t.newFTRFlows(t.topology.Network, contingency.Nodal(t.Nodes), false)
	if err := t.testCase(ctx, base, t.topology.Network, ""); err != nil {
		return err
	}
	for _, k := range branchContingencies(t.Index) {
		if err := t.testContingency(ctx, k); err != nil {
			return err
		}
	}
	return nil
}

// branchContingencies returns the contingencies that lose branches. Of
// those that lose the same ones, it keeps that which loses fewest units.
func branchContingencies(ix *model.Index) []*contingency.Contingency {
	all := contingency.List(ix)
	slices.SortStableFunc(all, func(a, b *contingency.Contingency) int { return len(a.Units) - len(b.Units) })
	var kept []*contingency.Contingency
	seen := map[string]bool{}
	for _, k := range all {
		lost := fmt.Sprint(k.Branches, k.EveryBranch)
		if (len(k.Branches) > 0 || k.EveryBranch) && !seen[lost] {
			seen[lost] = true
			kept = append(kept, k)
		}
	}
	return kept
}

func (t *feasibilityTest) testContingency(ctx context.Context, k *contingency.Contingency) error {
	zoneOf := contingency.Zones(t.Index)
	branches, cases := k.Apply(t.topology.Branches(), zoneOf)
	shared, err := k.Factorise(branches)
	if err != nil {
		return err
	}
	flows := t.newFTRFlows(shared, zoneOf, true)
	for _, c := range cases {
		network, err := c.Network(shared)
		if err != nil {
			return err
		}
		if err := t.testCase(ctx, flows, network, c.Name); err != nil {
			return err
		}
	}
	return nil
}

// testCase records the violations in one case, unless a redispatch removes them, and narrows the feasible shares.
func (t *feasibilityTest) testCase(ctx context.Context, f *ftrFlows, network *dc.Network, name string) error {
	var feasible shareRange // only zero, if the rights would have to leave an island
	violations, isOptionStranded := t.islandViolations(f, network)
	if violations == nil {
		violations, feasible = t.limitViolations(f, network)
	}
	if violations != nil && f.canRedispatch && !isOptionStranded {
		share, err := t.shareWithRedispatch(ctx, f, network)
		if err != nil || share == 1 {
			return err
		}
		feasible = shareRange{most: share}
	}
	t.feasible.least = max(t.feasible.least, feasible.least)
	t.feasible.most = min(t.feasible.most, max(feasible.most, 0))
	for _, v := range violations {
		if known, isKnown := t.worst[v.violationKey]; !isKnown || v.flowMW > known.flowMW+toleranceMW {
			v.contingency = name
			t.worst[v.violationKey] = v
		}
	}
	return ctx.Err()
}

// islandViolations finds the islands that the rights would have to export from, and tells whether an option would.
func (t *feasibilityTest) islandViolations(f *ftrFlows, network *dc.Network) (_ []violation, isOptionStranded bool) {
	if len(network.Islands) == 1 {
		return nil, false
	}
	exportsMW := make([]float64, len(network.Islands))
	for k, injections := range f.byRight {
		byIsland := slices.Clone(injections)
		for i, e := range injections {
			byIsland[i].Index = network.IslandOf[e.Index]
		}
		for _, export := range sparse.Merge(byIsland) {
			switch {
			case !t.rights[k].Option:
				exportsMW[export.Index] += export.Value
			case export.Value > toleranceMW:
				exportsMW[export.Index] += export.Value
				isOptionStranded = true
			}
		}
	}
	var violations []violation
	for k, island := range network.Islands {
		if exportsMW[k] <= toleranceMW {
			continue
		}
		violations = append(violations, violation{
			violationKey: violationKey{island: t.Buses.List[island[0]], isPostContingency: f.isPostContingency},
			flowMW:       exportsMW[k],
			loads: func() []RightLoad {
				isInside := make([]float64, t.Nodes)
				for _, node := range island {
					isInside[node] = 1
				}
				return t.loads(f, isInside)
			},
		})
	}
	return violations, isOptionStranded
}

// limitViolations finds the limits that the rights exceed, and the shares s of the rights that would exceed none:
//
//	idle flow + s × the rights' flow ≤ limit
//
// The idle flow is that of the phase shifters. After a contingency, only branches' limits on MW hold.
func (t *feasibilityTest) limitViolations(f *ftrFlows, network *dc.Network) ([]violation, shareRange) {
	flows := network.Flows(f.injections)
	idleFlows := network.Flows(make([]float64, t.Nodes))
	feasible := shareRange{most: 1}
	var violations []violation
	for i, limitMW := range t.limitsMW {
		if math.IsInf(limitMW, 1) {
			continue
		}
		limit := t.Limit(model.LimitID(i))
		factors := limit.Branches
		if len(factors) == 0 || f.isPostContingency && (limit.IsAngle() || limit.IsConstraint) {
			continue
		}
		roomMW := limitMW - sparse.Dot(factors, idleFlows)
		flowMW := sparse.Dot(factors, flows)
		roomForOptionsMW := limitMW - flowMW
		if roomMW < 0 { // the least share will depend on their exact flow
			roomForOptionsMW = 0
		}
		flowMW += f.optionsMW(network.BeforeOutage(factors), roomForOptionsMW)
		rightsMW := flowMW - (limitMW - roomMW)
		if roomMW < -toleranceMW {
			feasible.least = max(feasible.least, -roomMW/max(-rightsMW, 0))
		}
		if flowMW > limitMW+toleranceMW {
			feasible.most = min(feasible.most, roomMW/max(rightsMW, toleranceMW))
			violations = append(violations, violation{
				violationKey: violationKey{id: model.LimitID(i), isPostContingency: f.isPostContingency},
				flowMW:       flowMW,
				limitMW:      limitMW,
				loads:        func() []RightLoad { return t.loads(f, network.PTDF(factors)) },
			})
		}
	}
	return violations, feasible
}

// shareWithRedispatch returns the largest share of the rights for which some redispatch of the obligations survives
// a case. Each Benders cut is linear in the share, so the share at which it just holds is the next to try.
func (t *feasibilityTest) shareWithRedispatch(ctx context.Context, f *ftrFlows, network *dc.Network) (float64, error) {
	limitsMW := contingency.FlowLimits(t.Index, t.limitsMW)
	optionsMW := make([]float64, len(limitsMW))
	for k := range optionsMW {
		limit := t.Limit(contingency.FlowLimitID(k))
		optionsMW[k] = f.optionsMW(network.BeforeOutage(limit.Branches), 0)
	}
	for share := 1.0; share > 0; {
		scaled := func(mw []float64) []float64 { return floats.ScaleTo(make([]float64, len(mw)), share, mw) }
		sub := benders.Subproblem{
			Network:  network,
			LimitsMW: slices.Clone(limitsMW),
			Start:    scaled(f.injections),
			Floors:   scaled(f.floors),
			Ceilings: scaled(f.ceilings),
		}
		floats.AddScaled(sub.LimitsMW, -share, optionsMW)
		_, cut, err := sub.Solve(ctx)
		if err != nil || cut == nil || cut.ShortMW <= toleranceMW {
			return share, err
		}
		shortPerShare := sparse.Dot(cut.LimitDuals, optionsMW) -
			floats.Dot(cut.CeilingDuals, f.ceilings) + floats.Dot(cut.FloorDuals, f.floors)
		share -= cut.ShortMW / max(shortPerShare, toleranceMW)
	}
	return 0, nil
}

// loads returns what each right adds to a weighted sum of the injections, such as a row of PTDFs.
func (t *feasibilityTest) loads(f *ftrFlows, factors []float64) []RightLoad {
	var loads []RightLoad
	for k, r := range t.rights {
		mw := number.Publish(sparse.Dot(f.byRight[k], factors))
		if mw.IsPositive() || mw.IsNegative() && !r.Option {
			loads = append(loads, RightLoad{FTR: r.Name, Holder: r.Holder, MW: mw})
		}
	}
	slices.SortStableFunc(loads, func(a, b RightLoad) int { return b.MW.Cmp(a.MW) })
	return loads
}

// feasibleShare returns the largest share that passed every case, rounded down so that it is feasible as published.
func (t *feasibilityTest) feasibleShare() decimal.Decimal {
	const roundOff = 1e-12
	share := t.feasible.most
	if t.feasible.least > share {
		share = 0
	}
	return decimal.NewFromFloat(share + roundOff).Truncate(number.Places)
}

// overloads publishes the violations, the worst first.
func (t *feasibilityTest) overloads() []Overload {
	worstFirst := func(a, b violation) int {
		return cmp.Or(
			cmp.Compare(b.flowMW-b.limitMW, a.flowMW-a.limitMW),
			cmp.Compare(a.contingency, b.contingency),
			cmp.Compare(a.id, b.id),
			cmp.Compare(a.island, b.island),
		)
	}
	var overloads []Overload
	for _, v := range slices.SortedFunc(maps.Values(t.worst), worstFirst) {
		o := Overload{
			Constraint:  "island:" + v.island,
			Contingency: v.contingency,
			FlowMW:      number.Publish(v.flowMW),
			LimitMW:     number.Publish(v.limitMW),
			Loads:       v.loads(),
		}
		if v.island == "" {
			limit := t.Limit(v.id)
			o.Constraint = limit.PublishedName()
			o.Reverse = limit.IsReverse()
		}
		overloads = append(overloads, o)
	}
	return overloads
}
