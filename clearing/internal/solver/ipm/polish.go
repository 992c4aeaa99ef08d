package ipm

import (
	"context"
	"math"
)

const (
	polishTolerance = 1e-12 // the error at which polishing stops
	acceptableError = 2e-11 // the error that rounding may leave
	shrink          = 20.0  // how much each step lessens the barrier and the relaxation

	// A bound binds if its multiplier is this many times its gap. Moving a column
	// on to a bound disturbs the rows more than dropping a multiplier does the rest.
	bindingRatio = 1e3

	// Primal and dual regularisation. They hold the iterate still, against rounding, in the directions in which
	// the columns or the multipliers are not unique.
	primalRegularisation = 1e-7
	dualRegularisation   = 1e-12
)

// finish polishes the iterate. Where the objective is nearly flat that can fail;
// then it follows the central path further, with the line search, and tries again.
func (s *solver) finish(ctx context.Context) {
	best := s.newPoint()
	onPath := s.newPoint()
	least := math.Inf(1)
	for range 3 {
		onPath.set(&s.point)
		if off := s.polish(); off < least {
			least = off
			best.set(&s.point)
		}
		if least <= acceptableError || s.lastMu < lastMu/1000 {
			break
		}
		s.goBackTo(&onPath)
		s.lastMu /= 100
		s.iterationLimit = s.iterations + 50
		s.followCentralPath(ctx, func() bool { return false })
	}
	s.goBackTo(&best)
}

func (s *solver) goBackTo(p *point) {
	s.set(p)
	s.revise()
	s.differentiate()
}

// polish takes the barrier and the bounds' relaxation away, by Newton steps
// with no line search, until for each bound either the gap or the multiplier is negligible.
// It keeps the best point that it meets, and returns that point's error.
func (s *solver) polish() float64 {
	best := s.newPoint()
	least := math.Inf(1)
	relaxed := relaxation
	regularisation := primalRegularisation
	step := &s.newton.step
	s.newton.dependent = true
	for round, idle := 0, 0; round < 60 && idle < idleSteps(least); round++ {
		s.revise()
		off := max(s.activeSetError(), relaxed)
		idle++
		if off < least {
			if off < least/1.5 {
				idle = 0
			}
			least = off
			best.set(&s.point)
		}
		if idle > 0 && maxAbs(step.v) > 1e-4 { // long steps with no progress: the objective is nearly flat
			regularisation = min(10*regularisation, 1)
		}
		if off <= polishTolerance {
			break
		}
		s.tighten(relaxed * (1 - 1/shrink))
		relaxed /= shrink
		if !s.findStep(regularisation, dualRegularisation, s.meanComplementarity()/shrink) {
			break
		}
		length := min(stepToBoundary(s.gap, step.gap, 0.995), stepToBoundary(s.z, step.z, 0.995))
		advance(s.v, s.v, length, step.v)
		advance(s.y, s.y, length, step.y)
		advance(s.gap, s.gap, length, step.gap)
		advance(s.z, s.z, length, step.z)
		s.evaluate(&s.point)
		s.differentiate()
		s.iterations++
	}
	s.set(&best)
	return least
}

// tighten takes back some of the bounds' relaxation. A variable that is close to a bound moves with it.
func (s *solver) tighten(by float64) {
	for k := 0; k < len(s.bounds); k++ {
		near := k
		far := k
		room := math.Inf(1)
		if !s.bounds[k].oneSided {
			k++
			if s.gap[k] < s.gap[near] {
				near = k
			} else {
				far = k
			}
			room = (s.gap[near] + s.gap[far]) / 2
		}
		gap := s.gap[near] - by
		move := 0.0
		if s.gap[near] < 2*by {
			gap = min(s.gap[near], room-by)
			move = gap - s.gap[near] + by
		}
		s.gap[far] -= by + move
		s.gap[near] = gap
		s.v[s.bounds[near].variable] += s.bounds[near].sign * move
	}
	s.evaluate(&s.point)
	s.differentiate()
}

// activeSetError is the largest error that reading a solution off the iterate would leave.
func (s *solver) activeSetError() float64 {
	primal, dual, _ := s.kktErrors(0)
	worst := max(primal/10, dual/bindingRatio)
	for k, gap := range s.gap {
		worst = max(worst, min(gap, s.z[k]/bindingRatio))
	}
	return worst
}

func (s *solver) meanComplementarity() (mean float64) {
	for k, gap := range s.gap {
		mean += gap * s.z[k] / float64(len(s.gap))
	}
	return mean
}

// idleSteps is how many steps may bring no progress: few once rounding is the likely cause.
func idleSteps(least float64) int {
	if least <= acceptableError {
		return 2
	}
	return 8
}
