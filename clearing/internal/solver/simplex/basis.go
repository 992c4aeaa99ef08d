package simplex

import (
	"math"

	"github.com/gridledger/gridledger/clearing/internal/solver/sparse"
)

// factor factorises the basis if it has changed. Variables that depend on the
// others leave it, and slacks fill the gaps, so any guess at a basis will do.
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
		if s.stale = s.lu.Rank() < max(len(s.rows), len(s.basis)); s.stale {
			s.repair()
		}
	}
}

func (s *Solver) repair() {
	basis, weights := s.basis[:0], s.weights[:0]
	for place, j := range s.basis {
		if s.lu.HasColumn(place) {
			basis, weights = append(basis, j), append(weights, s.weights[place])
		} else {
			s.status[j] = atLower
		}
	}
	for i := range s.rows {
		if !s.lu.HasRow(i) {
			basis, weights = append(basis, s.n+i), append(weights, 1)
			s.status[s.n+i] = basic
		}
	}
	s.basis, s.weights = basis, weights
}

// computeReducedCosts works them out from the costs, and refines them once.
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

// computeBasics works out the basic variables from the others, and refines them once.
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

// moveBasics follows a move by step of a variable whose solved column is given.
func (s *Solver) moveBasics(column *sparse.Vector, step float64) {
	for _, place := range column.Pattern {
		s.x[s.basis[place]] -= step * column.Values[place]
	}
}

// dualNoise scales the dual tolerances up where multipliers are very large.
func (s *Solver) dualNoise() float64 {
	top := 1e4
	for _, y := range s.reduced[s.n:] {
		if math.Abs(y) > top {
			top = math.Abs(y)
		}
	}
	return top / 1e4
}

// placeNonbasics puts each variable outside the basis on the bound that its
// reduced cost asks for. It reports whether every one has that bound.
func (s *Solver) placeNonbasics() bool {
	feasible, tolerance := true, 2*dualTolerance*s.dualNoise()
	for j, st := range s.status {
		if st == basic {
			continue
		}
		hasLower, hasUpper, d := s.lower[j] > -math.MaxFloat64, s.upper[j] < math.MaxFloat64, s.reduced[j]
		switch {
		case hasUpper && (!hasLower || d < -tolerance || st == atUpper && d <= tolerance):
			s.status[j], s.x[j] = atUpper, s.upper[j]
		case hasLower:
			s.status[j], s.x[j] = atLower, s.lower[j]
		default:
			s.status[j], s.x[j] = atZero, 0
		}
		if d > tolerance && !hasLower || d < -tolerance && !hasUpper {
			feasible = false
		}
	}
	return feasible
}

// refresh recomputes everything from new factors in the middle of a solve.
// Reduced costs that have drifted to the wrong sign are shifted back to zero.
func (s *Solver) refresh() {
	s.factor()
	s.computeReducedCosts()
	if !s.placeNonbasics() {
		for j, st := range s.status {
			if d := s.reduced[j]; st != basic && (d > 0 && math.IsInf(s.lower[j], -1) || d < 0 && math.IsInf(s.upper[j], 1)) {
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
