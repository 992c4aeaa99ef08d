package benders

import (
	"cmp"
	"math"
	"slices"

	"github.com/gridledger/gridledger/clearing/internal/powerflow/dc"
	"github.com/gridledger/gridledger/clearing/internal/solver/simplex"
	"github.com/gridledger/gridledger/clearing/internal/solver/sparse"
)

const (
	negligibleMW   = 1e-9
	limitsPerRound = 10 // the most violated limits that are added between two solves
	overloadColumn = 0  // the column of s
)

// A redispatchLP finds the changes Δ to the starting injections that minimise the worst overload s:
//
//	minimise s ≥ 0
//	Σi deliveryFactor[i]·Δ[i] = imbalance                for each island
//	flow[k] + Σi PTDF[k,i]·Δ[i] − s ≤ limit[k]           for each limit k, once it is violated
//	floor[i] ≤ start[i] + Δ[i] ≤ ceiling[i]              for each bus i
type redispatchLP struct {
	*Subproblem
	start      []float64 // Subproblem.Start, moved within the floors and ceilings
	startFlows []float64

	deliveryFactors []float64 // by bus
	fixedLossesMW   []float64 // by island
	imbalanceMW     []float64 // by island: what the redispatch must deliver

	lp     simplex.Problem // its sums are the Δ of the buses that can move
	buses  []int           // by sum
	hasRow map[int]bool    // by limit
}

func newRedispatchLP(p *Subproblem) *redispatchLP {
	r := &redispatchLP{Subproblem: p, start: make([]float64, len(p.Start))}
	r.deliveryFactors, r.fixedLossesMW = p.Network.Balance()
	r.imbalanceMW = slices.Clone(r.fixedLossesMW)
	for bus, mw := range p.Start {
		r.start[bus] = min(max(mw, p.Floors[bus]), p.Ceilings[bus])
		r.imbalanceMW[p.Network.IslandOf[bus]] -= r.deliveryFactors[bus] * r.start[bus]
	}
	r.startFlows = p.Network.Flows(r.start)
	return r
}

// room returns the MW by which a bus can move up and down.
func (r *redispatchLP) room(bus int) (up, down float64) {
	up = r.Ceilings[bus] - r.start[bus]
	if up < negligibleMW {
		up = 0
	}
	down = r.start[bus] - r.Floors[bus]
	if down < negligibleMW {
		down = 0
	}
	return up, down
}

// build states the programme: a balance row for each island, and a column for each way in which a bus can move.
func (r *redispatchLP) build() {
	r.lp.Columns = []simplex.Column{overloadColumn: {Cost: 1, Upper: math.Inf(1)}}
	for island, mw := range r.imbalanceMW {
		r.lp.Rows = append(r.lp.Rows, simplex.Row{Key: ^simplex.Key(island), Lower: mw, Upper: mw})
	}
	for bus, island := range r.Network.IslandOf {
		balance := &r.lp.Rows[island]
		var change []simplex.Term
		up, down := r.room(bus)
		for _, mw := range [...]float64{up, -down} {
			if mw == 0 {
				continue
			}
			j := len(r.lp.Columns)
			sign := math.Copysign(1, mw)
			r.lp.Columns = append(r.lp.Columns, simplex.Column{Key: simplex.Key(j), Upper: math.Abs(mw)})
			change = append(change, simplex.Term{Index: j, Value: sign})
			balance.Terms = append(balance.Terms, simplex.Term{Index: j, Value: sign * r.deliveryFactors[bus]})
		}
		if change != nil {
			r.buses = append(r.buses, bus)
			r.lp.Sums = append(r.lp.Sums, change)
		}
	}
	r.hasRow = map[int]bool{}
	r.lp.Lazy = r.violatedLimits
}

// injections returns start + Δ at a point of the programme.
func (r *redispatchLP) injections(x []float64) []float64 {
	injections := slices.Clone(r.start)
	for k, bus := range r.buses {
		injections[bus] += sparse.Dot(r.lp.Sums[k], x)
	}
	return injections
}

// branchWeight turns a weight on a limit into one on its branch's flow. A reverse limit bounds the flow's negative.
func branchWeight(limit int, weight float64) sparse.Entry {
	return sparse.Entry{Index: limit / 2, Value: weight * float64(1-2*(limit%2))}
}

// loading returns the flow in the direction that a limit bounds.
func loading(limit int, flows []float64) float64 {
	return branchWeight(limit, flows[limit/2]).Value
}

// overloads returns the limits with no row yet that some flows exceed by more than allowedMW, each with its excess.
func (r *redispatchLP) overloads(flows []float64, allowedMW float64) []sparse.Entry {
	var overloads []sparse.Entry
	for limit, limitMW := range r.LimitsMW {
		if mw := loading(limit, flows) - limitMW; mw > allowedMW && !r.hasRow[limit] {
			overloads = append(overloads, sparse.Entry{Index: limit, Value: mw})
		}
	}
	return overloads
}

// violatedLimits returns rows for the limits that x violates most. It is the programme's [simplex.Problem.Lazy].
func (r *redispatchLP) violatedLimits(x []float64, margin float64) []simplex.Row {
	overloads := r.overloads(r.Network.Flows(r.injections(x)), x[overloadColumn]-margin)
	slices.SortStableFunc(overloads, func(a, b sparse.Entry) int { return cmp.Compare(b.Value, a.Value) })
	var rows []simplex.Row
	for _, overload := range overloads[:min(len(overloads), limitsPerRound)] {
		r.hasRow[overload.Index] = true
		rows = append(rows, r.limitRow(overload.Index))
	}
	return rows
}

func (r *redispatchLP) limitRow(limit int) simplex.Row {
	ptdf := r.Network.PTDF([]sparse.Entry{branchWeight(limit, 1)})
	weights := make([]float64, len(r.buses))
	for k, bus := range r.buses {
		if math.Abs(ptdf[bus]) > dc.Negligible {
			weights[k] = ptdf[bus]
		}
	}
	return simplex.Row{
		Key:     simplex.Key(limit),
		Terms:   []simplex.Term{{Index: overloadColumn, Value: -1}},
		Weights: weights,
		Lower:   math.Inf(-1),
		Upper:   r.LimitsMW[limit] - loading(limit, r.startFlows),
	}
}
