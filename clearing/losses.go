package clearing

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/gridledger/gridledger/clearing/internal/certificate"
	"github.com/gridledger/gridledger/clearing/internal/solver/simplex"
	"github.com/gridledger/gridledger/clearing/internal/solver/sparse"
	"github.com/gridledger/gridledger/clearing/market"
)

// hasLosses reports whether the DC network differs from the lossless one.
func (c *catalogue) hasLosses() bool {
	m := c.market
	return m.Model == market.DCLosses && (m.ReactiveLimits || slices.ContainsFunc(m.Branches, func(b market.Branch) bool { return b.R != 0 }))
}

// isCurved reports whether the problem on the DC network is more than a linear programme.
func (c *catalogue) isCurved() bool {
	return c.hasLosses() || slices.ContainsFunc(c.market.Costs, bends)
}

// solveCurved clears an interval on the DC network that has losses or curved costs.
func (c *clearer) solveCurved(ctx context.Context, iv market.Interval, now market.Conditions) (market.Result, error) {
	m, net, err := c.state(iv, now)
	if err != nil {
		return market.Result{}, err
	}
	angles := newAngleNetwork(net, false)
	o, err := angles.program.solve(ctx, iv)
	if unsolved, ok := errors.AsType[*UnsolvedError](err); ok {
		if mw := floats.Sum(angles.held.lossesMW); mw != 0 {
			unsolved.cause += fmt.Sprintf(" (losses are %.1f MW)", mw)
		}
		// If it is infeasible even without losses, the simplex method can say exactly why.
		if _, cause := c.solver.Solve(ctx, &m.Problem); errors.Is(cause, simplex.ErrInfeasible) {
			return market.Result{}, cause
		}
	}
	if err == nil && !c.hasLosses() {
		err = o.shareAcrossBuses(ctx)
	}
	if err != nil {
		return market.Result{}, err
	}
	final := net.linearise(o.x)
	s, err := o.leastMultipliers(ctx, final.rows(o))
	if err != nil {
		return market.Result{}, fmt.Errorf("clearing %s: %w", iv, err)
	}
	return final.publish(iv, s), nil
}

// fictitious is the demand that stands for losses (Pham eqs 22 and 23), with the price reference.
type fictitious struct {
	lossesMW          []float64 // by island
	demandMW, weights []float64 // by node
}

// spread shares each island's losses by the load that x clears, or else as its reference is.
func (n *dcNetwork) spread(x, lossesMW []float64) fictitious {
	given, load := n.m.referenceWeights(x)
	f := fictitious{lossesMW, shares(n.grid.Islands, load, given), shares(n.grid.Islands, given, load)}
	for node, island := range n.grid.IslandOf {
		f.demandMW[node] *= lossesMW[island]
	}
	return f
}

// shares returns each node's part of its island: by the first weights if the
// island has any, or else by the second, or else evenly.
func shares(islands [][]int, first, second []float64) []float64 {
	parts, even := make([]float64, len(first)), slices.Repeat([]float64{1}, len(first))
	for _, island := range islands {
		for _, weights := range [][]float64{even, second, first} {
			if total := sumAt(island, weights); total > 0 {
				for _, node := range island {
					parts[node] = weights[node] / total
				}
			}
		}
	}
	return parts
}

func sumAt(nodes []int, values []float64) (sum float64) {
	for _, node := range nodes {
		sum += values[node]
	}
	return sum
}

// A linearisation is the DC network with its losses linearised about some awards.
type linearisation struct {
	*dcNetwork
	fictitious
	flows       []float64
	lossFactors []float64 // by node
}

// linearise works out the flows and the loss factors (Pham eqs 24 and 42) at awards that balance.
func (n *dcNetwork) linearise(x []float64) *linearisation {
	injections, lossesMW := slices.Clone(n.shunts), make([]float64, len(n.grid.Islands))
	for site, node := range n.m.sites {
		injections[node] += sparse.Dot(n.m.Sums[site], x)
	}
	lossy := n.m.hasLosses()
	for k, island := range n.grid.Islands {
		if lossy {
			lossesMW[k] = sumAt(island, injections)
		}
	}
	l := &linearisation{dcNetwork: n, fictitious: n.spread(x, lossesMW)}
	for node, mw := range l.demandMW {
		injections[node] -= mw
	}
	l.flows = n.grid.Flows(injections)
	var marginal []sparse.Entry
	for _, b := range n.m.market.Branches {
		if k := n.m.branches.number[b.Name]; lossy && !n.m.market.FixedLosses {
			marginal = append(marginal, sparse.Entry{Index: k, Value: 2 * b.R * l.flows[k] / n.m.market.BaseMVA})
		}
	}
	l.lossFactors = l.fromReference(n.grid.ShiftFactors(marginal))
	return l
}

// fromReference turns shift factors against the slack buses into those against the price reference.
func (l *linearisation) fromReference(factors []float64) []float64 {
	means := make([]float64, len(l.grid.Islands))
	for node, island := range l.grid.IslandOf {
		means[island] += l.weights[node] * factors[node]
	}
	for node, island := range l.grid.IslandOf {
		factors[node] -= means[island]
	}
	return factors
}

// rows states, in terms of the injections, the balances and the limits that an
// optimum reaches. Only their slopes are right. It gives o the balances' multipliers.
func (l *linearisation) rows(o *optimum) []simplex.Row {
	rows := make([]simplex.Row, len(l.grid.Islands))
	for k := range rows {
		rows[k] = exactly(balanceRow.key(k), nil, 0)
	}
	for node, island := range l.grid.IslandOf {
		o.y[rows[island].Key] += l.weights[node] * o.y[nodeRow.key(node)]
	}
	for site, node := range l.m.sites {
		balance := &rows[l.grid.IslandOf[node]]
		for _, t := range l.m.Sums[site] {
			balance.Terms = append(balance.Terms, simplex.Term{Index: t.Index, Value: t.Value * (1 - l.lossFactors[node])})
		}
	}
	for k := range rows {
		rows[k].Terms = sparse.Merge(rows[k].Terms)
	}
	for i, mw := range l.loadingOf(l.flows, o.x) {
		if id, key := limitID(i), limitRow.key(i); o.y[key] != 0 || mw >= l.limitsMW[id]-reachedMW {
			rows = append(rows, l.limitRow(id))
		}
	}
	return rows
}

func (l *linearisation) limitRow(id limitID) simplex.Row {
	limit, _ := l.m.limit(id)
	row := atMost(limitRow.key(int(id)), l.m.ownTerms(id, limit), 0)
	factors := l.fromReference(l.grid.ShiftFactors(limit.branches))
	row.Weights = make([]float64, len(l.m.sites))
	for site, node := range l.m.sites {
		if math.Abs(factors[node]) > dustFactor {
			row.Weights[site] = factors[node]
		}
	}
	return row
}

// publish makes prices by Pham's eq 41, with the sign of its last term corrected.
func (l *linearisation) publish(iv market.Interval, s *simplex.Solution) market.Result {
	p, shadowPrices := newPublisher(iv, l.m, len(l.grid.Islands), s), l.shadowPrices(s)
	prices := l.fromReference(l.nodalPrices(make([]float64, len(p.balances)), shadowPrices))
	lossesMW := l.dcNetwork.lossesMW()
	for node, island := range l.grid.IslandOf {
		prices[node] += p.balances[island] * (1 - l.lossFactors[node])
		lossesMW += l.demandMW[node]
	}
	if l.m.hasLosses() {
		p.attest(certificate.Model, string(market.DCLosses), "", 1)
	}
	p.addEnergyPrices(l.grid.DC, prices, l.lossFactors)
	p.addShadowPrices(shadowPrices, l.limitsMW)
	return p.finish(lossesMW)
}
