package simplex

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/gridledger/gridledger/clearing/internal/solver/nearest"
	"github.com/gridledger/gridledger/clearing/internal/solver/sparse"
)

// Unique returns the one optimal solution of p that the columns' targets and the rows' ranks select.
// The solution is recomputed from the binding constraints, so a warm start cannot change it, even in the last bit.
func (s *Solver) Unique(ctx context.Context, p *Problem) (*Solution, error) {
	if err := s.optimise(ctx, p); err != nil {
		return nil, err
	}
	x, err := s.breakPrimalTies()
	if err != nil {
		return nil, fmt.Errorf("choosing among equally cheap solutions: %w", err)
	}
	active := s.activeSet(x)
	if err := s.breakDualTies(ctx, active); err != nil {
		return nil, fmt.Errorf("choosing among equally good multipliers: %w", err)
	}
	solution := &Solution{Rows: s.rows, Y: s.recomputeMultipliers(), Tight: make([]bool, len(s.rows))}
	for i := range s.rows {
		solution.Tight[i] = active[s.n+i].fixed()
	}
	solution.X, err = s.nearestTarget(active)
	if err != nil {
		return nil, fmt.Errorf("recomputing the solution: %w", err)
	}
	return solution, nil
}

// A span is the range open to a variable. A slack's is in its row's own units.
type span struct{ lower, upper float64 }

func (r span) fixed() bool { return r.lower == r.upper }

func (s *Solver) spanOf(j int) span {
	if j < s.n {
		return span{s.problem.Columns[j].Lower, s.problem.Columns[j].Upper}
	}
	return span{s.rows[j-s.n].Lower, s.rows[j-s.n].Upper}
}

// breakPrimalTies returns the optimal point nearest the targets, having added
// every lazy row that it touches.
func (s *Solver) breakPrimalTies() ([]float64, error) {
	x := slices.Clone(s.x[:s.n])
	for {
		if face, isVertex := s.optimalFace(); !isVertex {
			var err error
			x, err = s.nearestTarget(face)
			if err != nil {
				return nil, err
			}
		}
		added := false
		for s.addLazy(x, onBound) {
			added = true
		}
		if !added || s.feasible(x) {
			return x, nil
		}
	}
}

// optimalFace returns the range of each variable over all optimal solutions:
// those whose reduced cost is not zero must stay where they are.
func (s *Solver) optimalFace() (face []span, isVertex bool) {
	face = make([]span, len(s.x))
	isVertex = true
	tie := tied * s.dualToleranceScale()
	for j, st := range s.status {
		r := s.spanOf(j)
		switch {
		case st == basic || r.fixed():
		case math.Abs(s.reduced[j]) <= tie:
			isVertex = false
		case st == atLower:
			r.upper = r.lower
		default:
			r.lower = r.upper
		}
		face[j] = r
	}
	return face, isVertex
}

func (s *Solver) feasible(x []float64) bool {
	sums := s.problem.sums(x)
	return !slices.ContainsFunc(s.rows, func(r Row) bool {
		value := r.at(x, sums)
		return value < r.Lower-primalTolerance || value > r.Upper+primalTolerance
	})
}

// activeSet returns the active set at x: a variable that is on a bound is fixed there, and any other is free.
func (s *Solver) activeSet(x []float64) []span {
	active := make([]span, len(s.x))
	sums := s.problem.sums(x)
	for j := range active {
		var value float64
		near := onBound
		if j < s.n {
			value = x[j]
		} else {
			value = s.rows[j-s.n].at(x, sums)
			near = onBound / s.scale[j-s.n]
		}
		switch r := s.spanOf(j); {
		case r.fixed() || value-r.lower <= min(near, r.upper-value):
			active[j] = span{r.lower, r.lower}
		case r.upper-value <= near:
			active[j] = span{r.upper, r.upper}
		default:
			active[j] = span{math.Inf(-1), math.Inf(1)}
		}
	}
	return active
}

// rowsByKey returns the rows that keep accepts, sorted by key so that the order in which lazy rows came has no effect.
func (s *Solver) rowsByKey(keep func(i int) bool) []int {
	var rows []int
	for i := range s.rows {
		if keep(i) {
			rows = append(rows, i)
		}
	}
	slices.SortFunc(rows, func(a, b int) int { return cmp.Compare(s.rows[a].Key, s.rows[b].Key) })
	return rows
}

// submatrix returns the scaled coefficients of some rows and columns, with a column for each row.
func (s *Solver) submatrix(rows, columns []int) *sparse.Matrix {
	place := make([]int, len(s.rows))
	for k, i := range rows {
		place[i] = k + 1
	}
	a := &sparse.Matrix{Rows: len(rows)}
	for _, j := range columns {
		s.column.Clear()
		s.addColumn(&s.column, j, 1)
		for _, i := range s.column.Pattern {
			if place[i] > 0 {
				a.Add(place[i]-1, s.column.Values[i])
			}
		}
		a.EndColumn()
	}
	// Transposing sorts each column, so the order in which rows were added has no effect here either.
	var byRow sparse.Matrix
	byRow.Transpose(a)
	return &byRow
}

// nearestTarget returns the point nearest the columns' targets within the spans.
func (s *Solver) nearestTarget(spans []span) ([]float64, error) {
	// With u = (x − Target) / √range for each column that is not fixed, the problem is to minimise ‖u‖².
	x := make([]float64, s.n)
	var open []int
	var units []float64
	var constraints []nearest.Constraint
	for j, c := range s.problem.Columns {
		x[j] = spans[j].lower
		if spans[j].fixed() {
			continue
		}
		unit := math.Sqrt(min(c.Upper-c.Lower, MaxRange))
		normal := []Term{{Index: len(open), Value: unit}}
		constraints = appendSpan(constraints, normal, spans[j].lower-c.Target, spans[j].upper-c.Target)
		x[j] = c.Target
		open = append(open, j)
		units = append(units, unit)
	}
	rows := s.rowsByKey(func(i int) bool {
		return !math.IsInf(spans[s.n+i].lower, -1) || !math.IsInf(spans[s.n+i].upper, 1)
	})
	byRow := s.submatrix(rows, open)
	sums := s.problem.sums(x)
	for k, i := range rows {
		normal := byRow.Column(k)
		r := spans[s.n+i]
		value := s.rows[i].at(x, sums)
		for at, e := range normal {
			normal[at].Value *= units[e.Index]
		}
		if len(normal) > 0 || s.rows[i].Weights != nil {
			constraints = appendSpan(constraints, normal, (r.lower-value)*s.scale[i], (r.upper-value)*s.scale[i])
		}
	}
	u, err := nearest.Point(len(open), constraints)
	for k, v := range u {
		x[open[k]] += v * units[k]
	}
	return x, err
}

func appendSpan(constraints []nearest.Constraint, normal []Term, lower, upper float64) []nearest.Constraint {
	if !math.IsInf(lower, -1) {
		constraints = append(constraints, nearest.Constraint{Normal: normal, Bound: lower, Equal: lower == upper})
	}
	if !math.IsInf(upper, 1) && lower != upper {
		opposite := make([]Term, len(normal))
		for k, e := range normal {
			opposite[k] = Term{Index: e.Index, Value: -e.Value}
		}
		constraints = append(constraints, nearest.Constraint{Normal: opposite, Bound: -upper})
	}
	return constraints
}
