// Package recourse decides whether a network can be brought within its limits,
// when the injection at each bus may be moved only within a range.
//
// If it cannot, the answer is a cut: one linear condition on the ranges, which
// these break and which all ranges that have a remedy meet (Benders, 1962).
package recourse

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/gridledger/gridledger/clearing/internal/network"
	"github.com/gridledger/gridledger/clearing/internal/solver/simplex"
	"github.com/gridledger/gridledger/clearing/internal/solver/sparse"
)

// Tolerance is the MW by which a remedy may miss a limit or a balance.
const Tolerance = 2e-7

const (
	dust           = 1e-9 // MW
	dustFactor     = 1e-12
	limitsPerRound = 10
)

// A Problem is a network and what may be done in it.
type Problem struct {
	Network  *network.DC
	LimitsMW []float64 // two for each branch: forward, then reverse

	// By bus. A remedy leaves most injections at Start.
	Start, Floors, Ceilings []float64
}

// A Cut says that Σ Up × ceiling − Σ Down × floor is at least Bound.
type Cut struct {
	Up, Down []float64 // by bus
	Bound    float64
	ShortMW  float64 // by which the problem's own ranges miss it

	Tolls []sparse.Entry // the limits behind it, by place in LimitsMW, with weights that add up to 1
	Bus   int            // if there are none, a bus of the island or the range that is at fault
}

// Solve returns injections that break no limit, or else a cut.
func (p *Problem) Solve(ctx context.Context) ([]float64, *Cut, error) {
	if cut := p.emptyRange(); cut != nil {
		return nil, cut, nil
	}
	r := newRemedy(p)
	if cut := r.imbalance(); cut != nil {
		return nil, cut, nil
	}
	if floats.Norm(r.gaps, math.Inf(1)) < 10*dust && len(r.overloads(r.flows, Tolerance)) == 0 {
		return r.start, nil, nil
	}
	r.state()
	s, err := new(simplex.Solver).Solve(ctx, &r.lp)
	if err != nil {
		return nil, nil, err
	}
	if s.X[overload] > Tolerance {
		return nil, r.cutOf(s), nil
	}
	return r.injections(s.X), nil, nil
}

// emptyRange returns a cut for the bus whose floor is furthest above its ceiling, if any is.
func (p *Problem) emptyRange() *Cut {
	cut := &Cut{ShortMW: Tolerance, Bus: -1}
	for bus, floor := range p.Floors {
		if short := floor - p.Ceilings[bus]; short > cut.ShortMW {
			cut.Bus, cut.ShortMW = bus, short
		}
	}
	if cut.Bus < 0 {
		return nil
	}
	cut.Up, cut.Down = make([]float64, len(p.Floors)), make([]float64, len(p.Floors))
	cut.Up[cut.Bus], cut.Down[cut.Bus] = 1, 1
	return cut
}

// A remedy is the search for moves that make the worst overload least.
type remedy struct {
	*Problem
	start, flows     []float64 // once the injections are within their ranges
	delivered, drawn []float64
	gaps             []float64 // by island: the MW that moves must deliver

	lp     simplex.Problem // its sums are the moves at the buses
	buses  []int           // by sum
	stated map[int]bool
}

// overload is the column for the MW by which every limit may be passed.
const overload = 0

func newRemedy(p *Problem) *remedy {
	r := &remedy{Problem: p, start: make([]float64, len(p.Start))}
	r.delivered, r.drawn = p.Network.Balance()
	r.gaps = slices.Clone(r.drawn)
	for bus, mw := range p.Start {
		r.start[bus] = min(max(mw, p.Floors[bus]), p.Ceilings[bus])
		r.gaps[p.Network.IslandOf[bus]] -= r.delivered[bus] * r.start[bus]
	}
	r.flows = p.Network.Flows(r.start)
	return r
}

// room returns how far a bus can move up and down.
func (r *remedy) room(bus int) (up, down float64) {
	if up = r.Ceilings[bus] - r.start[bus]; up < dust {
		up = 0
	}
	if down = r.start[bus] - r.Floors[bus]; down < dust {
		down = 0
	}
	return up, down
}

// imbalance returns a cut for the first island that no moves can balance. It forgives the others their rounding.
func (r *remedy) imbalance() *Cut {
	for k, island := range r.Network.Islands {
		least, most := 0.0, 0.0
		for _, bus := range island {
			up, down := r.room(bus)
			up, down = up*r.delivered[bus], -down*r.delivered[bus]
			least, most = least+min(up, down), most+max(up, down)
		}
		reached := min(max(r.gaps[k], least), most)
		if missed := r.gaps[k] - reached; math.Abs(missed) > Tolerance {
			balances := make([]float64, len(r.gaps))
			balances[k] = math.Copysign(1, missed)
			cut := r.cut(balances, nil)
			cut.Bus = island[0]
			return cut
		}
		r.gaps[k] = reached
	}
	return nil
}

func (r *remedy) state() {
	r.lp.Columns = []simplex.Column{overload: {Cost: 1, Upper: math.Inf(1)}}
	for k, gap := range r.gaps {
		r.lp.Rows = append(r.lp.Rows, simplex.Row{Key: ^simplex.Key(k), Lower: gap, Upper: gap})
	}
	for bus, island := range r.Network.IslandOf {
		var moves []simplex.Term
		up, down := r.room(bus)
		for _, mw := range [...]float64{up, -down} {
			if j, way := len(r.lp.Columns), math.Copysign(1, mw); mw != 0 {
				r.lp.Columns, moves = append(r.lp.Columns, simplex.Column{Key: simplex.Key(j), Upper: math.Abs(mw)}), append(moves, simplex.Term{Index: j, Value: way})
				r.lp.Rows[island].Terms = append(r.lp.Rows[island].Terms, simplex.Term{Index: j, Value: way * r.delivered[bus]})
			}
		}
		if moves != nil {
			r.buses, r.lp.Sums = append(r.buses, bus), append(r.lp.Sums, moves)
		}
	}
	r.stated, r.lp.Lazy = map[int]bool{}, r.violated
}

func (r *remedy) injections(x []float64) []float64 {
	injections := slices.Clone(r.start)
	for k, bus := range r.buses {
		injections[bus] += sparse.Dot(r.lp.Sums[k], x)
	}
	return injections
}

// onBranch returns a limit as a weight on its branch's flow.
func onBranch(limit int, weight float64) sparse.Entry {
	return sparse.Entry{Index: limit / 2, Value: weight * float64(1-2*(limit%2))}
}

func loading(limit int, flows []float64) float64 {
	return onBranch(limit, flows[limit/2]).Value
}

// overloads returns the limits, not yet stated, that some flows pass by more than is allowed.
func (r *remedy) overloads(flows []float64, allowed float64) (over []sparse.Entry) {
	for limit, limitMW := range r.LimitsMW {
		if mw := loading(limit, flows) - limitMW; mw > allowed && !r.stated[limit] {
			over = append(over, sparse.Entry{Index: limit, Value: mw})
		}
	}
	return over
}

func (r *remedy) violated(x []float64, margin float64) (rows []simplex.Row) {
	over := r.overloads(r.Network.Flows(r.injections(x)), x[overload]-margin)
	slices.SortStableFunc(over, func(a, b sparse.Entry) int { return cmp.Compare(b.Value, a.Value) })
	for _, e := range over[:min(len(over), limitsPerRound)] {
		factors, weights := r.Network.ShiftFactors([]sparse.Entry{onBranch(e.Index, 1)}), make([]float64, len(r.buses))
		for k, bus := range r.buses {
			if math.Abs(factors[bus]) > dustFactor {
				weights[k] = factors[bus]
			}
		}
		r.stated[e.Index] = true
		rows = append(rows, simplex.Row{
			Key: simplex.Key(e.Index), Terms: []simplex.Term{{Index: overload, Value: -1}}, Weights: weights,
			Lower: math.Inf(-1), Upper: r.LimitsMW[e.Index] - loading(e.Index, r.flows),
		})
	}
	return rows
}

func (r *remedy) cutOf(s *simplex.Solution) *Cut {
	var tolls []sparse.Entry
	for i := len(r.gaps); i < len(s.Rows); i++ {
		if s.Y[i] < -dustFactor {
			tolls = append(tolls, sparse.Entry{Index: int(s.Rows[i].Key), Value: -s.Y[i]})
		}
	}
	return r.cut(s.Y[:len(r.gaps)], tolls)
}

// cut adds up the balances and the limits, by their multipliers, into a
// condition on the injections. Each can be no better than an end of its range.
func (r *remedy) cut(balances []float64, tolls []sparse.Entry) *Cut {
	c := &Cut{Up: make([]float64, len(r.start)), Down: make([]float64, len(r.start)), Tolls: tolls, Bound: floats.Dot(balances, r.drawn)}
	idle := r.Network.Flows(make([]float64, len(r.start)))
	var branches []sparse.Entry
	for _, toll := range tolls {
		branches = append(branches, onBranch(toll.Index, toll.Value))
		c.Bound += toll.Value * (loading(toll.Index, idle) - r.LimitsMW[toll.Index])
	}
	for bus, congestion := range r.Network.ShiftFactors(branches) {
		if worth := balances[r.Network.IslandOf[bus]]*r.delivered[bus] - congestion; math.Abs(worth) > dustFactor {
			c.Up[bus], c.Down[bus] = max(worth, 0), max(-worth, 0)
		}
	}
	c.ShortMW = c.Bound - floats.Dot(c.Up, r.Ceilings) + floats.Dot(c.Down, r.Floors)
	return c
}
