package ldl

import "math"

const (
	refinements = 8
	accurate    = 1e-13 // a relative residual that is not worth refining
)

// Solve overwrites b with the solution of A·x = b, refined while that helps. It
// returns the residual, relative to the sizes of b and x.
func (s *Solver) Solve(b []float64) float64 {
	x := s.work[0]
	trial := s.work[1]
	residual := s.work[2]
	for i := range b {
		b[i] *= s.scale[i]
	}
	clear(x)
	copy(residual, b)
	size := norm(b)
	best := math.Inf(1)
	if size == 0 {
		return 0
	}
	for round := range refinements {
		s.substitute(residual)
		for i := range x {
			trial[i] = x[i] + residual[i]
		}
		s.residual(residual, b, trial)
		// A huge solution must not excuse a residual as large as b itself.
		off := norm(residual) / (size + min(norm(trial), 1e6*size))
		if round > 0 && !(off < best) {
			break
		}
		x, trial = trial, x
		slow := off > best/2
		best = off
		if slow || best <= accurate {
			break
		}
	}
	for i := range b {
		b[i] = x[i] * s.scale[i]
	}
	return best
}

// residual sets r to b − A·x, in the equilibrated system.
func (s *Solver) residual(r, b, x []float64) {
	copy(r, b)
	for k, p := range s.positions {
		r[p.Row] -= s.values[k] * x[p.Col]
		if p.Row != p.Col {
			r[p.Col] -= s.values[k] * x[p.Row]
		}
	}
}

// substitute applies the inverse of the factors to x.
func (s *Solver) substitute(x []float64) {
	unknowns := s.unknowns
	l := s.l
	pivots := s.pivots
	for _, b := range s.blocks {
		dense := s.gather(x, unknowns[:b.size])
		for k := range b.done {
			subtract(dense[k+1:], dense[k], l[k*b.size+k+1:])
		}
		for k := 0; k < b.done; k, pivots = k+pivots[0].size, pivots[1:] {
			if p := &pivots[0]; p.size == 1 {
				dense[k] *= p.a
			} else {
				first := dense[k]
				second := dense[k+1]
				dense[k] = p.a*first + p.b*second
				dense[k+1] = p.b*first + p.c*second
			}
		}
		for k, v := range dense {
			x[unknowns[k]] = v
		}
		unknowns = unknowns[b.size:]
		l = l[b.done*b.size:]
	}
	s.substituteBack(x)
}

func (s *Solver) substituteBack(x []float64) {
	unknownsEnd := len(s.unknowns)
	lEnd := len(s.l)
	for i := len(s.blocks) - 1; i >= 0; i-- {
		b := s.blocks[i]
		unknownsEnd -= b.size
		lEnd -= b.done * b.size
		unknowns := s.unknowns[unknownsEnd:][:b.size]
		dense := s.gather(x, unknowns)
		for k := b.done - 1; k >= 0; k-- {
			sum := dense[k]
			later := dense[k+1:]
			for j, v := range s.l[lEnd+k*b.size+k+1:][:len(later)] {
				sum -= v * later[j]
			}
			dense[k] = sum
			x[unknowns[k]] = sum
		}
	}
}

func (s *Solver) gather(x []float64, unknowns []int) []float64 {
	dense := s.work[3][:len(unknowns)]
	for k, i := range unknowns {
		dense[k] = x[i]
	}
	return dense
}

// norm is the largest magnitude in x, or NaN if x holds one.
func norm(x []float64) (largest float64) {
	for _, v := range x {
		v = math.Abs(v)
		if v > largest || math.IsNaN(v) {
			largest = v
		}
	}
	return largest
}
