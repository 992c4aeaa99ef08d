// Package benders solves the subproblem of a Benders decomposition (Benders, 1962) for
// one post-contingency network: is there a redispatch, with each bus's injection between
// a floor and a ceiling, that balances every island and overloads no branch?
//
// If there is none, the answer is a feasibility cut: one linear condition on the floors
// and ceilings, which these break and all that allow a redispatch meet.
//
// Start at [Subproblem.Solve]. The linear programme behind it is in redispatch.go.
package benders

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/gridledger/gridledger/clearing/internal/powerflow/dc"
	"github.com/gridledger/gridledger/clearing/internal/solver/simplex"
	"github.com/gridledger/gridledger/clearing/internal/solver/sparse"
)

// Tolerance is the MW by which a redispatch may miss a limit or a balance.
const Tolerance = 2e-7

// A Subproblem is a network, and the range within which each injection may be redispatched.
type Subproblem struct {
	Network  *dc.Network
	LimitsMW []float64 // two for each branch: forward, then reverse

	// By bus. The search begins at Start, and leaves most injections there.
	Start, Floors, Ceilings []float64
}

// A Cut is a Benders feasibility cut. Any floors and ceilings that allow a redispatch meet
//
//	Σi CeilingDuals[i]·ceiling[i] − Σi FloorDuals[i]·floor[i] ≥ Bound
type Cut struct {
	CeilingDuals, FloorDuals []float64 // by bus; none is negative
	Bound                    float64
	ShortMW                  float64 // by which the subproblem's own floors and ceilings miss it

	// LimitDuals are the multipliers of the branch limits behind the cut, by place in LimitsMW. They add
	// up to 1. If there are none, Bus is on the island that cannot balance, or has an empty range.
	LimitDuals []sparse.Entry
	Bus        int
}

// Solve returns either injections that break no limit, or a cut. It tries the cheap tests first.
func (p *Subproblem) Solve(ctx context.Context) ([]float64, *Cut, error) {
	if cut := p.emptyRangeCut(); cut != nil {
		return nil, cut, nil
	}
	r := newRedispatchLP(p)
	if cut := r.imbalanceCut(); cut != nil {
		return nil, cut, nil
	}
	isBalanced := floats.Norm(r.imbalanceMW, math.Inf(1)) < 10*negligibleMW
	if isBalanced && len(r.overloads(r.startFlows, Tolerance)) == 0 {
		return r.start, nil, nil
	}
	r.build()
	solution, err := new(simplex.Solver).Solve(ctx, &r.lp)
	if err != nil {
		return nil, nil, err
	}
	if solution.X[overloadColumn] > Tolerance {
		return nil, r.overloadCut(solution), nil
	}
	return r.injections(solution.X), nil, nil
}

// emptyRangeCut returns the cut ceiling − floor ≥ 0 for the bus that breaks it most, or nil if none does.
func (p *Subproblem) emptyRangeCut() *Cut {
	cut := &Cut{ShortMW: Tolerance, Bus: -1}
	for bus, floor := range p.Floors {
		if shortMW := floor - p.Ceilings[bus]; shortMW > cut.ShortMW {
			cut.Bus = bus
			cut.ShortMW = shortMW
		}
	}
	if cut.Bus < 0 {
		return nil
	}
	cut.CeilingDuals = make([]float64, len(p.Floors))
	cut.FloorDuals = make([]float64, len(p.Floors))
	cut.CeilingDuals[cut.Bus] = 1
	cut.FloorDuals[cut.Bus] = 1
	return cut
}

// imbalanceCut returns a cut for the first island that no redispatch can balance, or nil.
// Where an island misses only by round-off, it trims the imbalance to what can be reached.
func (r *redispatchLP) imbalanceCut() *Cut {
	for k, island := range r.Network.Islands {
		var leastMW, mostMW float64
		for _, bus := range island {
			up, down := r.room(bus)
			raised := up * r.deliveryFactors[bus]
			lowered := -down * r.deliveryFactors[bus]
			leastMW += min(raised, lowered)
			mostMW += max(raised, lowered)
		}
		reachedMW := min(max(r.imbalanceMW[k], leastMW), mostMW)
		if missedMW := r.imbalanceMW[k] - reachedMW; math.Abs(missedMW) > Tolerance {
			balanceDuals := make([]float64, len(r.imbalanceMW))
			balanceDuals[k] = math.Copysign(1, missedMW)
			cut := r.cut(balanceDuals, nil)
			cut.Bus = island[0]
			return cut
		}
		r.imbalanceMW[k] = reachedMW
	}
	return nil
}

// overloadCut returns the cut given by the multipliers of a solution that leaves an overload.
func (r *redispatchLP) overloadCut(s *simplex.Solution) *Cut {
	islands := len(r.Network.Islands)
	var limitDuals []sparse.Entry
	for i := islands; i < len(s.Rows); i++ {
		if s.Y[i] < -dc.Negligible {
			limitDuals = append(limitDuals, sparse.Entry{Index: int(s.Rows[i].Key), Value: -s.Y[i]})
		}
	}
	return r.cut(s.Y[:islands], limitDuals)
}

// cut adds up the balances and the limits, times their multipliers λ and μ, into one condition on the injections P:
//
//	Σi w[i]·P[i] ≥ Bound,  w[i] = λ·deliveryFactor[i] − Σk μ[k]·PTDF[k,i]
//
// The left side is greatest with P[i] at its ceiling where w[i] > 0, and at its floor where w[i] < 0.
func (r *redispatchLP) cut(balanceDuals []float64, limitDuals []sparse.Entry) *Cut {
	buses := len(r.start)
	c := &Cut{
		CeilingDuals: make([]float64, buses),
		FloorDuals:   make([]float64, buses),
		LimitDuals:   limitDuals,
		Bound:        floats.Dot(balanceDuals, r.fixedLossesMW),
	}
	idleFlows := r.Network.Flows(make([]float64, buses))
	var branchWeights []sparse.Entry
	for _, dual := range limitDuals {
		branchWeights = append(branchWeights, branchWeight(dual.Index, dual.Value))
		c.Bound += dual.Value * (loading(dual.Index, idleFlows) - r.LimitsMW[dual.Index])
	}
	for bus, congestion := range r.Network.PTDF(branchWeights) {
		w := balanceDuals[r.Network.IslandOf[bus]]*r.deliveryFactors[bus] - congestion
		if math.Abs(w) > dc.Negligible {
			c.CeilingDuals[bus] = max(w, 0)
			c.FloorDuals[bus] = max(-w, 0)
		}
	}
	c.ShortMW = c.Bound - floats.Dot(c.CeilingDuals, r.Ceilings) + floats.Dot(c.FloorDuals, r.Floors)
	return c
}
