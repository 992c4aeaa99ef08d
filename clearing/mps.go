package clearing

import (
	"context"
	"fmt"
	"net/url"
	"slices"

	"github.com/gridledger/gridledger/clearing/internal/solver/mps"
	"github.com/gridledger/gridledger/clearing/internal/solver/simplex"
	"github.com/gridledger/gridledger/clearing/market"
)

// WriteMPS hands save each interval's whole problem, with every limit, as an MPS
// file for another solver to check. Its optimum is the interval's cost, and the
// multipliers of its balance rows are the energy prices.
//
// A lossless interval is written even if it is infeasible. Losses are linearised
// about the interval's awards, so one that has none is left out. If the market's
// problems are not linear or quadratic, the error is a [market.Faults].
func WriteMPS(ctx context.Context, m *market.Market, save func(iv market.Interval, file []byte) error) error {
	if err := append(refusals(m), refusedMPS(m)...).Err(); err != nil {
		return err
	}
	c := &clearer{catalogue: newCatalogue(m)}
	for _, iv := range m.Intervals {
		n, err := c.wholeProblem(ctx, iv)
		if isUnsolved(err) {
			continue
		} else if err != nil {
			return err
		}
		if err := save(iv, mps.Format(n.inMW())); err != nil {
			return err
		}
	}
	return nil
}

func refusedMPS(m *market.Market) (faults market.Faults) {
	if m.Model == market.AC || m.Design != market.Cooptimized {
		cause := fmt.Sprintf("an MPS file holds one linear problem, which takes the design %s and the model %s or %s", market.Cooptimized, market.DC, market.DCLosses)
		faults = append(faults, m.Fault("market", 0, "", cause))
	}
	if at := slices.IndexFunc(m.Costs, func(t market.CostTerm) bool { return bends(t) && t.Power.Decimal.IntPart() > 2 }); at >= 0 {
		faults = append(faults, m.Fault("costs", m.Costs[at].Row, "power", "an MPS file cannot hold a power above 2"))
	}
	return faults
}

// wholeProblem states an interval with every limit, and with any losses linearised about its awards.
func (c *clearer) wholeProblem(ctx context.Context, iv market.Interval) (*angleNetwork, error) {
	m, net, err := c.state(iv, c.calendar.At(iv))
	if err != nil {
		return nil, err
	}
	n := newAngleNetwork(net, true)
	for _, r := range m.ownRows() {
		n.program.addRow(r)
	}
	if c.hasLosses() {
		o, err := newAngleNetwork(net, false).program.solve(ctx, iv)
		if err != nil {
			return nil, err
		}
		n.revise(o.point)
		n.program.Problem = *n.program.Linearised(o.point)
	}
	return n, nil
}

// inMW undoes the program's scaling. Angles come out in hundredths of a radian.
func (n *angleNetwork) inMW() *mps.Problem {
	p, file, columnNames := n.program, &mps.Problem{Constant: n.m.fixedCost}, n.columnNames()
	for j, c := range p.Columns {
		cost := append(slices.Clone(c.Cost), 0, 0)
		file.Columns = append(file.Columns, mps.Column{
			Name: columnNames[j], Lower: c.Lower * perUnit, Upper: c.Upper * perUnit, Cost: cost[0] / perUnit, Square: cost[1] / perUnit / perUnit,
		})
	}
	for i, r := range p.Rows {
		file.Rows = append(file.Rows, mps.Row{Name: n.m.rowName(p.keys[i]), Lower: r.Lower * perUnit, Upper: r.Upper * perUnit, Terms: entries(r.Terms)})
	}
	return file
}

// mpsName joins a kind and users' names into one word.
func mpsName(kind string, parts ...string) string {
	for _, part := range parts {
		kind += ":" + url.QueryEscape(part)
	}
	return kind
}

func (n *angleNetwork) columnNames() []string {
	m, names := n.m, make([]string, len(n.program.Columns))
	name := func(kind, owner string, product market.Product, b blocks) {
		for j := b.first; j < b.end; j++ {
			names[j] = mpsName(kind, owner, string(product), fmt.Sprint(j-b.first+1))
		}
	}
	for i, positions := range m.positions {
		for _, p := range positions {
			name("bid", m.resources[i].Name, p.product, p.blocks)
		}
	}
	for _, need := range m.needs {
		name("need", m.regions.list[need.region], need.product, need.blocks)
	}
	for node, j := range n.angles {
		names[j] = mpsName("angle", m.nodeName(node))
	}
	for island, j := range n.extra {
		names[j] = mpsName("extra_loss", fmt.Sprint(island+1))
	}
	return names
}

func (c *catalogue) nodeName(node int) string {
	if !c.hasNetwork() {
		return market.System
	}
	return c.buses.list[node]
}

func (m *model) rowName(key simplex.Key) string {
	switch kind, subject := parseKey(key); kind {
	case nodeRow:
		return mpsName("balance", m.nodeName(subject))
	case lossRow:
		return mpsName("losses", fmt.Sprint(subject+1))
	case limitRow:
		limit, s := m.limit(limitID(subject))
		return mpsName([sides]string{"limit", "reverse_limit", "angle_limit", "reverse_angle_limit"}[s], limit.name)
	case spinShareRow:
		return "spin_share"
	case requirementRow:
		return mpsName("requirement", m.regions.list[m.needs[subject].region], string(m.needs[subject].product))
	default:
		return mpsName(resourceEvidence[kind], m.resources[subject].Name)
	}
}
