package simplex

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"

	"github.com/gridledger/gridledger/clearing/internal/solver/sparse"
)

// breakDualTies pivots to the optimal multipliers that the rows' ranks select.
//
// It works on the tangent cone at the optimal point: the active bounds become zero, and the others are dropped.
// The dual feasible set of that problem is the set of optimal multipliers of the original. Relaxing a row by one
// unit and solving again finds its least multiplier. Freeing every variable that then leaves its bound fixes that
// multiplier, by complementary slackness, while later rows are minimised.
func (s *Solver) breakDualTies(ctx context.Context, active []span) error {
	s.factor()
	tie := tied * s.dualToleranceScale()
	for j := range s.x {
		r := s.spanOf(j)
		s.lower[j] = math.Inf(-1)
		s.upper[j] = math.Inf(1)
		s.x[j] = 0
		if active[j].fixed() && active[j].lower == r.lower {
			s.lower[j] = 0
		}
		if active[j].fixed() && active[j].upper == r.upper {
			s.upper[j] = 0
		}
		if !r.fixed() && (math.Abs(s.reduced[j]) <= tie || !active[j].fixed()) {
			s.shiftCost(j, -s.reduced[j])
		}
	}
	s.placeNonbasics()

	rows := s.rowsByKey(func(i int) bool { return active[s.n+i].fixed() })
	slices.SortStableFunc(rows, func(a, b int) int { return cmp.Compare(s.rows[a].Rank, s.rows[b].Rank) })
	costs := slices.Clone(s.cost)
	before := s.Iterations
	for len(rows) > 0 {
		size := 1
		for size < len(rows) && s.rows[rows[size]].Rank == s.rows[rows[0]].Rank {
			size++
		}
		if err := s.minimiseMultipliers(ctx, rows[:size]); err != nil {
			return err
		}
		rows = rows[size:]
	}
	if s.Iterations > before {
		copy(s.cost, costs)
		s.factor()
		s.computeReducedCosts()
	}
	return nil
}

// minimiseMultipliers makes the multipliers of some rows as small as they can be.
// An equality's may have no least value: then it takes its greatest, or else zero.
func (s *Solver) minimiseMultipliers(ctx context.Context, rows []int) error {
	err := s.relaxRows(ctx, rows, 1)
	if errors.Is(err, ErrInfeasible) {
		err = s.relaxRows(ctx, rows, -1)
	}
	if !errors.Is(err, ErrInfeasible) {
		return err
	}
	j := s.n + rows[0]
	s.lower[j] = math.Inf(-1)
	s.upper[j] = math.Inf(1)
	if s.status[j] == basic {
		return nil
	}
	return s.solve(ctx)
}

// relaxRows moves the bounds of some rows outwards (an equality's, down), solves,
// frees the variables that left their bounds, and puts the rest back.
func (s *Solver) relaxRows(ctx context.Context, rows []int, by float64) error {
	s.flips.Clear()
	for _, i := range rows {
		j := s.n + i
		shift := by
		if s.lower[j] == 0 {
			shift = -by
		}
		s.lower[j] += shift
		s.upper[j] += shift
		if st := s.status[j]; st == atLower || st == atUpper {
			s.x[j] = shift
			s.addColumn(&s.flips, j, shift)
		}
	}
	s.lu.Solve(&s.flips)
	s.moveBasics(&s.flips, 1)
	err := s.iterateExactly(ctx)

	for _, j := range s.basis {
		if err == nil && s.x[j]-s.lower[j] > onBound && s.upper[j]-s.x[j] > onBound {
			s.lower[j] = math.Inf(-1)
			s.upper[j] = math.Inf(1)
		}
		s.x[j] = 0
	}
	for _, i := range rows {
		j := s.n + i
		s.x[j] = 0
		if !math.IsInf(s.lower[j], -1) {
			s.lower[j] = 0
		}
		if !math.IsInf(s.upper[j], 1) {
			s.upper[j] = 0
		}
	}
	return err
}

// iterateExactly is iterate, followed by a clean solve if it had to perturb the costs.
func (s *Solver) iterateExactly(ctx context.Context) error {
	if place, _ := s.chooseLeaving(); place < 0 {
		return nil
	}
	costs := slices.Clone(s.cost)
	before := s.Iterations
	err := s.iterate(ctx, 0)
	if s.Iterations-before <= stallLimit || slices.Equal(costs, s.cost) {
		return err
	}
	copy(s.cost, costs)
	return s.solve(ctx)
}

// recomputeMultipliers solves Aᵀy = c over the rows with a nonzero multiplier and the columns with a zero reduced
// cost. That system is the same for every optimal basis, so the result does not depend on the pivots taken.
func (s *Solver) recomputeMultipliers() []float64 {
	tie := tied * s.dualToleranceScale()
	rows := s.rowsByKey(func(i int) bool { return math.Abs(s.reduced[s.n+i]) > tie })
	var marginal []int
	var costs []float64
	for j, c := range s.problem.Columns {
		if c.Lower != c.Upper && math.Abs(s.reduced[j]) <= tie {
			marginal = append(marginal, j)
			costs = append(costs, c.Cost)
		}
	}
	var lu sparse.LU
	equations := s.submatrix(rows, marginal)
	lu.Factor(equations)
	y := make([]float64, len(s.rows))
	for k, v := range lu.SolveRefined(equations, costs) {
		if lu.Rank() < len(rows) {
			v = s.reduced[s.n+rows[k]] // the system is too ill-conditioned: keep the simplex's value
		}
		y[rows[k]] = v * s.scale[rows[k]]
	}
	return y
}
