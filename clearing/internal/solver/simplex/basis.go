package simplex

import (
	"math"

	"github.com/gridledger/gridledger/clearing/internal/solver/sparse"
)

// factor factorises the basis B if it has changed. A singular one is repaired, so any guess at a basis will do.
func (s *Solver) factor() {
	for s.stale || s.lu.Updates() > 0 {
		s.basisMatrix.Reset(len(s.rows))
		s.column.Clear()
		for _, j := range s.basis {
			s.addColumn(&s.column, j, 1)
			for _, i := range s.column.Pattern {
				s.basisMatrix.Add(i, s.column.Values[i])
			}
			s.basisMatrix.EndColumn()
			s.column.Clear()
		}
		s.lu.Factor(&s.basisMatrix)
		s.stale = s.lu.Rank() < max(len(s.rows), len(s.basis))
		if s.stale {
			s.repairBasis()
		}
	}
}

// repairBasis drops the linearly dependent columns from the basis, and adds the slack of each row that is left
// uncovered.
func (s *Solver) repairBasis() {
	basis := s.basis[:0]
	weights := s.weights[:0]
	for place, j := range s.basis {
		if s.lu.HasColumn(place) {
			basis = append(basis, j)
			weights = append(weights, s.weights[place])
		} else {
			s.status[j] = atLower
		}
	}
	for i := range s.rows {
		if !s.lu.HasRow(i) {
			basis = append(basis, s.n+i)
			weights = append(weights, 1)
			s.status[s.n+i] = basic
		}
	}
	s.basis = basis
	s.weights = weights
}

// computeReducedCosts computes d = c − AᵀB⁻ᵀc_B, with one round of iterative refinement.
func (s *Solver) computeReducedCosts() {
	copy(s.reduced, s.cost)
	for range 2 {
		s.row.Clear()
		for place, j := range s.basis {
			if d := s.reduced[j]; d != 0 {
				s.row.Add(place, -d)
			}
		}
		s.lu.SolveTransposed(&s.row)
		s.touched, _ = s.combine(s.scratch, &s.row, s.touched[:0])
		for j, v := range s.scratch {
			s.reduced[j] += v
		}
		clear(s.scratch)
	}
	for _, j := range s.basis {
		s.reduced[j] = 0
	}
}

// computeBasics computes x_B = −B⁻¹N·x_N, with one round of iterative refinement.
func (s *Solver) computeBasics() {
	for _, j := range s.basis {
		s.x[j] = 0
	}
	for range 2 {
		s.column.Clear()
		s.addProduct(&s.column, s.x)
		s.lu.Solve(&s.column)
		s.moveBasics(&s.column, 1)
	}
}

// moveBasics updates x_B after a nonbasic variable has moved by step. The column is that variable's, times B⁻¹.
func (s *Solver) moveBasics(column *sparse.Vector, step float64) {
	for _, place := range column.Pattern {
		s.x[s.basis[place]] -= step * column.Values[place]
	}
}

// dualToleranceScale scales the dual tolerances up where multipliers are very large.
func (s *Solver) dualToleranceScale() float64 {
	top := 1e4
	for _, y := range s.reduced[s.n:] {
		if math.Abs(y) > top {
			top = math.Abs(y)
		}
	}
	return top / 1e4
}

// placeNonbasics puts each nonbasic variable on its lower bound if its reduced cost is positive, and on its upper
// if negative. It reports whether all those bounds exist, that is, whether the basis is dual feasible.
func (s *Solver) placeNonbasics() bool {
	feasible := true
	tolerance := 2 * dualTolerance * s.dualToleranceScale()
	for j, st := range s.status {
		if st == basic {
			continue
		}
		hasLower := s.lower[j] > -math.MaxFloat64
		hasUpper := s.upper[j] < math.MaxFloat64
		d := s.reduced[j]
		switch {
		case hasUpper && (!hasLower || d < -tolerance || st == atUpper && d <= tolerance):
			s.status[j] = atUpper
			s.x[j] = s.upper[j]
		case hasLower:
			s.status[j] = atLower
			s.x[j] = s.lower[j]
		default:
			s.status[j] = atZero
			s.x[j] = 0
		}
		if d > tolerance && !hasLower || d < -tolerance && !hasUpper {
			feasible = false
		}
	}
	return feasible
}

// refactorise recomputes everything from new factors in the middle of a solve.
// Reduced costs that have drifted to the wrong sign are shifted back to zero.
func (s *Solver) refactorise() {
	s.factor()
	s.computeReducedCosts()
	if !s.placeNonbasics() {
		for j, st := range s.status {
			d := s.reduced[j]
			wrongSign := d > 0 && math.IsInf(s.lower[j], -1) || d < 0 && math.IsInf(s.upper[j], 1)
			if st != basic && wrongSign {
				s.shiftCost(j, -d)
			}
		}
	}
	s.computeBasics()
}

// shiftCost changes the cost of a variable outside the basis.
func (s *Solver) shiftCost(j int, by float64) {
	s.cost[j] += by
	s.reduced[j] += by
}
