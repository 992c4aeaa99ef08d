package simplex

import (
	"context"
	"math"
	"math/rand/v2"
)

const (
	refactorEvery = 100 // pivots
	stallLimit    = 50  // pivots in a row that gain nothing, before costs are perturbed
)

// iterate pivots from a dual feasible basis until it is primal feasible too.
// It may perturb the costs to escape a stall. The caller then restores them and starts a new round, which perturbs
// less.
func (s *Solver) iterate(ctx context.Context, round int) error {
	stalled := 0
	for pivots := range 10_000 + 20*len(s.x) {
		if pivots%refactorEvery == 0 && ctx.Err() != nil {
			return ctx.Err()
		}
		if s.lu.Updates() >= refactorEvery {
			s.refactorise()
		}
		place, excess := s.chooseLeaving()
		if place < 0 {
			return nil
		}
		s.computePivotRow(place)
		entering, passed := s.chooseEntering(excess)
		if entering.Index < 0 {
			if !s.recoverFromRoundoff(place, excess) {
				return ErrInfeasible
			}
			continue
		}
		stalled++
		if math.Abs(s.reduced[entering.Index]) > dualTolerance {
			stalled = 0
		}
		s.pivot(place, excess, entering, passed)
		if stalled > stallLimit {
			s.perturb(round)
			stalled = 0
		}
	}
	return ErrStalled
}

// recoverFromRoundoff handles an infeasible basic variable for which the ratio test found no entering variable.
// It refactorises, or else widens a bound that is missed only by rounding. If it can do neither, the problem is
// infeasible, and it reports false.
func (s *Solver) recoverFromRoundoff(place int, excess float64) bool {
	switch j := s.basis[place]; {
	case s.lu.Updates() > 0:
		s.refactorise()
	case math.Abs(excess) < onBound:
		s.lower[j] = min(s.lower[j], s.x[j])
		s.upper[j] = max(s.upper[j], s.x[j])
	default:
		return false
	}
	return true
}

// chooseLeaving is dual steepest-edge pricing: it returns the place in the basis with the largest excess² / weight,
// or -1 if the basis is primal feasible. The excess is over the upper bound or, if negative, under the lower.
func (s *Solver) chooseLeaving() (place int, excess float64) {
	place = -1
	best := 0.0
	x := s.x
	lower := s.lower
	upper := s.upper
	for p, j := range s.basis {
		over := x[j] - upper[j]
		if over <= primalTolerance {
			over = x[j] - lower[j]
			if over >= -primalTolerance {
				continue
			}
		}
		if over*over > best*s.weights[p] {
			place = p
			excess = over
			best = over * over / s.weights[p]
		}
	}
	return place, excess
}

// computePivotRow computes the row of B⁻¹N for a place in the basis.
func (s *Solver) computePivotRow(place int) {
	s.row.Clear()
	s.row.Add(place, 1)
	s.lu.SolveTransposed(&s.row)
	touched, all := s.combine(s.scratch, &s.row, s.touched[:0])
	row := s.pivotRow[:0]
	scratch := s.scratch
	if all {
		for j, v := range scratch {
			if v != 0 && s.status[j] != basic {
				row = append(row, Term{Index: j, Value: v})
			}
		}
		clear(scratch)
	} else {
		for _, j := range touched {
			if v := scratch[j]; v != 0 && s.status[j] != basic {
				row = append(row, Term{Index: j, Value: v})
			}
			scratch[j] = 0
		}
	}
	s.touched = touched
	s.pivotRow = row
}

// pivot swaps the entering variable for that at a place in the basis, and
// moves the variables whose breakpoints were passed to their other bounds.
func (s *Solver) pivot(place int, excess float64, entering Term, passed []breakpoint) {
	q := entering.Index
	leaving := s.basis[place]
	s.column.Clear()
	s.addColumn(&s.column, q, 1)
	s.lu.Solve(&s.column)
	pivot := s.column.Values[place]
	if math.Abs(pivot-entering.Value) > 1e-7*math.Abs(pivot) && s.lu.Updates() > 0 {
		s.refactorise() // the row and the column disagree on the pivot, so the updated factors have lost accuracy
		return
	}
	s.Iterations++

	if s.reduced[q]*entering.Value*excess < 0 {
		s.shiftCost(q, -s.reduced[q]) // or the step would go backwards
	}
	dualStep := s.reduced[q] / entering.Value
	for _, e := range s.pivotRow {
		s.reduced[e.Index] -= dualStep * e.Value
	}
	s.reduced[q] = 0
	s.reduced[leaving] = -dualStep

	s.flip(passed)
	bound := s.lower[leaving]
	side := atLower
	if excess > 0 {
		bound = s.upper[leaving]
		side = atUpper
	}
	if pivot == 0 {
		s.column.Add(place, entering.Value)
		pivot = entering.Value
	}
	step := (s.x[leaving] - bound) / pivot
	s.moveBasics(&s.column, step)
	s.x[q] += step
	s.x[leaving] = bound
	s.status[leaving] = side
	s.basis[place] = q
	s.status[q] = basic

	s.updateWeights(place, pivot)
	s.lu.Replace(place, &s.column)
}

func (s *Solver) flip(passed []breakpoint) {
	if len(passed) == 0 {
		return
	}
	s.flips.Clear()
	for _, b := range passed {
		j := b.Index
		from := s.x[b.Index]
		if s.status[j] == atLower {
			s.status[j] = atUpper
			s.x[j] = s.upper[j]
		} else {
			s.status[j] = atLower
			s.x[j] = s.lower[j]
		}
		s.addColumn(&s.flips, j, s.x[j]-from)
	}
	s.lu.Solve(&s.flips)
	s.moveBasics(&s.flips, 1)
}

// updateWeights keeps the dual steepest-edge weights, the squared lengths of the
// rows of the basis's inverse, by the recurrence of Forrest and Goldfarb.
func (s *Solver) updateWeights(place int, pivot float64) {
	length := 0.0
	for _, i := range s.row.Pattern {
		length += s.row.Values[i] * s.row.Values[i]
	}
	s.lu.Solve(&s.row)
	for _, p := range s.column.Pattern {
		ratio := s.column.Values[p] / pivot
		s.weights[p] = max(s.weights[p]+ratio*(ratio*length-2*s.row.Values[p]), 1e-4)
	}
	s.weights[place] = max(length/(pivot*pivot), 1e-4)
}

// perturb breaks ties between costs, each in the direction that keeps the basis dual feasible.
func (s *Solver) perturb(round int) {
	random := rand.New(rand.NewPCG(uint64(round), 0))
	size := max(1e-6/math.Pow(4, float64(round)), 10*dualTolerance)
	for j, st := range s.status {
		by := size * (1 + random.Float64()) * (1 + math.Abs(s.cost[j])/100)
		switch st {
		case atLower:
			s.shiftCost(j, by)
		case atUpper:
			s.shiftCost(j, -by)
		case atZero, basic:
		}
	}
}
