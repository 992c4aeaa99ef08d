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

// Unique returns the one optimal solution of p that the columns' targets and
// the rows' ranks select. Its last step computes the numbers afresh from which
// bounds hold, so that even their last bits owe nothing to earlier problems.
func (s *Solver) Unique(ctx context.Context, p *Problem) (*Solution, error) {
	if err := s.optimise(ctx, p); err != nil {
		return nil, err
	}
	x, err := s.breakPrimalTies()
	if err != nil {
		return nil, fmt.Errorf("choosing among equally cheap solutions: %w", err)
	}
	held := s.boundsHeld(x)
	if err := s.breakDualTies(ctx, held); err != nil {
		return nil, fmt.Errorf("choosing among equally good multipliers: %w", err)
	}
	solution := &Solution{Rows: s.rows, Y: s.recomputeMultipliers(), Tight: make([]bool, len(s.rows))}
	for i := range s.rows {
		solution.Tight[i] = held[s.n+i].fixed()
	}
	if solution.X, err = s.nearestTarget(held); err != nil {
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
			if x, err = s.nearestTarget(face); err != nil {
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
	face, isVertex = make([]span, len(s.x)), true
	tie := tied * s.dualNoise()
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

// boundsHeld fixes each variable that is on a bound at x, and frees the others altogether.
func (s *Solver) boundsHeld(x []float64) []span {
	held, sums := make([]span, len(s.x)), s.problem.sums(x)
	for j := range held {
		var value float64
		near := onBound
		if j < s.n {
			value = x[j]
		} else {
			value, near = s.rows[j-s.n].at(x, sums), onBound/s.scale[j-s.n]
		}
		switch r := s.spanOf(j); {
		case r.fixed() || value-r.lower <= min(near, r.upper-value):
			held[j] = span{r.lower, r.lower}
		case r.upper-value <= near:
			held[j] = span{r.upper, r.upper}
		default:
			held[j] = span{math.Inf(-1), math.Inf(1)}
		}
	}
	return held
}

// rowsByKey returns the rows that keep accepts, in an order that does not tell
// when each was added.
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
	// Transposing sorts each column, which hides the order of the rows too.
	var byRow sparse.Matrix
	byRow.Transpose(a)
	return &byRow
}

// nearestTarget returns the point nearest the columns' targets within the spans.
func (s *Solver) nearestTarget(spans []span) ([]float64, error) {
	// Measured from its target in units of √range, each open column is an element of u.
	x := make([]float64, s.n)
	var open []int
	var units []float64
	var constraints []nearest.Constraint
	for j, c := range s.problem.Columns {
		if x[j] = spans[j].lower; spans[j].fixed() {
			continue
		}
		unit := math.Sqrt(min(c.Upper-c.Lower, MaxRange))
		constraints = appendSpan(constraints, []Term{{Index: len(open), Value: unit}}, spans[j].lower-c.Target, spans[j].upper-c.Target)
		x[j], open, units = c.Target, append(open, j), append(units, unit)
	}
	rows := s.rowsByKey(func(i int) bool { return !math.IsInf(spans[s.n+i].lower, -1) || !math.IsInf(spans[s.n+i].upper, 1) })
	byRow, sums := s.submatrix(rows, open), s.problem.sums(x)
	for k, i := range rows {
		normal, r, value := byRow.Column(k), spans[s.n+i], s.rows[i].at(x, sums)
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
