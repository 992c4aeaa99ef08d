package simplex

import (
	"context"
	"math"
	"slices"

	"github.com/gridledger/gridledger/clearing/internal/solver/sparse"
)

// A status says whether a variable is basic, or else at which bound it is.
type status int8

const (
	atLower status = iota
	atUpper
	atZero // free, and outside the basis
	basic
)

// A Solver solves one problem after another, starting each from the basis of
// the last as far as their keys match. The zero value starts cold.
type Solver struct {
	// Iterations counts the pivots made so far.
	Iterations int

	matrix
	warm warmStart

	// For each variable. The bounds and costs are those in force, which differ
	// from the problem's while it is perturbed or while a tie is being broken.
	lower, upper, cost []float64
	x, reduced         []float64
	status             []status

	// For each place in the basis.
	basis   []int
	weights []float64 // for dual steepest-edge pricing: ‖row of B⁻¹‖², taken as 1 at the start
	lu      sparse.LU
	stale   bool // the basis has changed in a way that lu does not know

	basisMatrix        sparse.Matrix
	row, column, flips sparse.Vector
	pivotRow           []Term // over the variables that can enter
	scratch            []float64
	touched            []int
	breakpoints        []breakpoint
}

// Solve returns an optimal vertex of p. Which one may depend on earlier problems.
func (s *Solver) Solve(ctx context.Context, p *Problem) (*Solution, error) {
	if err := s.optimise(ctx, p); err != nil {
		return nil, err
	}
	y := make([]float64, len(s.rows))
	for i := range y {
		y[i] = s.reduced[s.n+i] * s.scale[i]
	}
	return &Solution{X: slices.Clone(s.x[:s.n]), Rows: s.rows, Y: y, Reduced: slices.Clone(s.reduced[:s.n])}, nil
}

func (s *Solver) optimise(ctx context.Context, p *Problem) error {
	s.load(p)
	for {
		if err := s.solve(ctx); err != nil {
			return err
		}
		if !s.addLazy(s.x[:s.n], -primalTolerance) {
			s.saveWarmStart()
			return nil
		}
	}
}

func (s *Solver) load(p *Problem) {
	s.reset(p)
	s.lower = s.lower[:0]
	s.upper = s.upper[:0]
	s.cost = s.cost[:0]
	s.x = s.x[:0]
	s.reduced = s.reduced[:0]
	s.status = s.status[:0]
	s.basis = s.basis[:0]
	s.weights = s.weights[:0]
	for j, c := range p.Columns {
		s.addVariable(c.Lower, c.Upper, c.Cost, s.warm.columns.find(j, c.Key, atLower))
	}
	s.addRows(p.Rows, &s.warm.rows)
}

func (s *Solver) addVariable(lower, upper, cost float64, st status) {
	if st == basic {
		s.basis = append(s.basis, len(s.x))
		s.weights = append(s.weights, 1)
	}
	s.lower = append(s.lower, lower)
	s.upper = append(s.upper, upper)
	s.cost = append(s.cost, cost)
	s.x = append(s.x, 0)
	s.reduced = append(s.reduced, 0)
	s.status = append(s.status, st)
}

func (s *Solver) addRows(rows []Row, warm *statuses) {
	first := len(s.rows)
	s.append(rows)
	for i := first; i < len(s.rows); i++ {
		r := &s.rows[i]
		s.addVariable(r.Lower*s.scale[i], r.Upper*s.scale[i], 0, warm.find(i, r.Key, basic))
	}
	size := max(len(s.rows), len(s.basis))
	s.row.Resize(size)
	s.column.Resize(size)
	s.flips.Resize(size)
	s.scratch = slices.Grow(s.scratch[:0], len(s.x))[:len(s.x)]
	s.stale = true
}

// addLazy adds the lazy rows that x is within margin of, and reports whether there were any.
func (s *Solver) addLazy(x []float64, margin float64) bool {
	if s.problem.Lazy == nil {
		return false
	}
	rows := s.problem.Lazy(x, margin)
	if len(rows) > 0 {
		s.addRows(rows, &statuses{})
	}
	return len(rows) > 0
}

// solve finds an optimal basis for the bounds and costs in force.
func (s *Solver) solve(ctx context.Context) error {
	for j := range s.lower {
		if s.lower[j] > s.upper[j] {
			return ErrInfeasible
		}
	}
	costs := slices.Clone(s.cost)
	for round := range 50 {
		s.factor()
		s.computeReducedCosts()
		if !s.placeNonbasics() {
			if err := s.findDualFeasible(ctx, costs); err != nil {
				return err
			}
		}
		s.computeBasics()
		before := s.Iterations
		if err := s.iterate(ctx, round); err != nil {
			return err
		}
		// Only an answer that was computed afresh, with the true costs, is final.
		if s.Iterations == before {
			return nil
		}
		copy(s.cost, costs)
	}
	return ErrStalled
}

// findDualFeasible is dual phase 1. It solves the auxiliary problem in which each finite bound becomes 0 and each
// infinite one ±1. That problem's optimal basis is dual feasible for the original, if any basis is.
func (s *Solver) findDualFeasible(ctx context.Context, costs []float64) error {
	lower := s.lower
	upper := s.upper
	s.lower = make([]float64, len(lower))
	s.upper = make([]float64, len(upper))
	for j := range lower {
		if math.IsInf(lower[j], -1) {
			s.lower[j] = -1
		}
		if math.IsInf(upper[j], 1) {
			s.upper[j] = 1
		}
	}
	err := s.solve(ctx)
	s.lower = lower
	s.upper = upper
	if err != nil || s.placeNonbasics() {
		return err
	}
	// No basis is dual feasible. So the problem is unbounded, unless it is infeasible.
	clear(s.cost)
	if err = s.solve(ctx); err == nil {
		err = ErrUnbounded
	}
	copy(s.cost, costs)
	return err
}
