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
// It works on the directions in which one can leave the optimal point: the
// bounds held there become zero and all others vanish. The multipliers of that
// problem are just the optimal ones of the original. Easing a row by one unit
// and solving again finds its least multiplier, and freeing whatever then moves
// off its bound keeps that multiplier so from then on.
func (s *Solver) breakDualTies(ctx context.Context, held []span) error {
	s.factor()
	tie := tied * s.dualNoise()
	for j := range s.x {
		r := s.spanOf(j)
		s.lower[j], s.upper[j], s.x[j] = math.Inf(-1), math.Inf(1), 0
		if held[j].fixed() && held[j].lower == r.lower {
			s.lower[j] = 0
		}
		if held[j].fixed() && held[j].upper == r.upper {
			s.upper[j] = 0
		}
		if !r.fixed() && (math.Abs(s.reduced[j]) <= tie || !held[j].fixed()) {
			s.shiftCost(j, -s.reduced[j])
		}
	}
	s.placeNonbasics()

	rows := s.rowsByKey(func(i int) bool { return held[s.n+i].fixed() })
	slices.SortStableFunc(rows, func(a, b int) int { return cmp.Compare(s.rows[a].Rank, s.rows[b].Rank) })
	costs, before := slices.Clone(s.cost), s.Iterations
	for len(rows) > 0 {
		size := 1
		for size < len(rows) && s.rows[rows[size]].Rank == s.rows[rows[0]].Rank {
			size++
		}
		if err := s.lowerMultipliers(ctx, rows[:size]); err != nil {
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

// lowerMultipliers makes the multipliers of some rows as small as they can be.
// An equality's may have no least value: then it takes its greatest, or else zero.
func (s *Solver) lowerMultipliers(ctx context.Context, rows []int) error {
	err := s.ease(ctx, rows, 1)
	if errors.Is(err, ErrInfeasible) {
		err = s.ease(ctx, rows, -1)
	}
	if !errors.Is(err, ErrInfeasible) {
		return err
	}
	j := s.n + rows[0]
	if s.lower[j], s.upper[j] = math.Inf(-1), math.Inf(1); s.status[j] == basic {
		return nil
	}
	return s.solve(ctx)
}

// ease moves the bounds of some rows outwards (an equality's, down), solves,
// frees the variables that left their bounds, and puts the rest back.
func (s *Solver) ease(ctx context.Context, rows []int, by float64) error {
	s.flips.Clear()
	for _, i := range rows {
		j, shift := s.n+i, by
		if s.lower[j] == 0 {
			shift = -by
		}
		s.lower[j], s.upper[j] = s.lower[j]+shift, s.upper[j]+shift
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
			s.lower[j], s.upper[j] = math.Inf(-1), math.Inf(1)
		}
		s.x[j] = 0
	}
	for _, i := range rows {
		j := s.n + i
		if s.x[j] = 0; !math.IsInf(s.lower[j], -1) {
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
	costs, before := slices.Clone(s.cost), s.Iterations
	err := s.iterate(ctx, 0)
	if s.Iterations-before <= stallLimit || slices.Equal(costs, s.cost) {
		return err
	}
	copy(s.cost, costs)
	return s.solve(ctx)
}

// recomputeMultipliers solves for the multipliers that are not zero from the
// columns whose reduced cost is: a system that is the same for every basis.
func (s *Solver) recomputeMultipliers() []float64 {
	tie := tied * s.dualNoise()
	rows := s.rowsByKey(func(i int) bool { return math.Abs(s.reduced[s.n+i]) > tie })
	var marginal []int
	var costs []float64
	for j, c := range s.problem.Columns {
		if c.Lower != c.Upper && math.Abs(s.reduced[j]) <= tie {
			marginal, costs = append(marginal, j), append(costs, c.Cost)
		}
	}
	var lu sparse.LU
	equations := s.submatrix(rows, marginal)
	lu.Factor(equations)
	y := make([]float64, len(s.rows))
	for k, v := range lu.SolveRefined(equations, costs) {
		if lu.Rank() < len(rows) {
			v = s.reduced[s.n+rows[k]] // too ill-conditioned to do over
		}
		y[rows[k]] = v * s.scale[rows[k]]
	}
	return y
}
