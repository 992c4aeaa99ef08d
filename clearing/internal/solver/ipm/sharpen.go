package ipm

import (
	"context"
	"math"
)

const (
	sharp       = 1e-12 // the error at which sharpening stops
	sharpEnough = 2e-11 // and that which rounding may leave
	shrink      = 20.0  // how much each step lessens the barrier and the relaxation

	// A bound binds if its multiplier is this many times its gap. Moving a column
	// on to a bound disturbs the rows more than dropping a multiplier does the rest.
	firmness = 1e3

	// These hold the iterate still, against rounding, in the directions in which
	// the columns or the multipliers are not unique.
	steadyColumns = 1e-7
	steadyRows    = 1e-12
)

// finish sharpens the iterate. In a valley that is all but flat that can fail;
// then it follows the barrier further down, with the line search, and tries again.
func (s *solver) finish(ctx context.Context) {
	best, onPath, least := s.newPoint(), s.newPoint(), math.Inf(1)
	for range 3 {
		onPath.set(&s.point)
		if off := s.sharpen(); off < least {
			least = off
			best.set(&s.point)
		}
		if least <= sharpEnough || s.lastMu < lastMu/1000 {
			break
		}
		s.goBackTo(&onPath)
		s.lastMu, s.patience = s.lastMu/100, s.iterations+50
		s.descend(ctx, func() bool { return false })
	}
	s.goBackTo(&best)
}

func (s *solver) goBackTo(p *point) {
	s.set(p)
	s.revise()
	s.differentiate()
}

// sharpen takes the barrier and the bounds' relaxation away, by Newton steps
// with no line search, until of each gap and its multiplier one is negligible.
// It keeps the best point that it meets, and returns how blunt that is.
func (s *solver) sharpen() float64 {
	best, least := s.newPoint(), math.Inf(1)
	relaxed, steady, step := relaxation, steadyColumns, &s.newton.step
	s.newton.dependent = true
	for round, idle := 0, 0; round < 60 && idle < idleSteps(least); round++ {
		s.revise()
		off := max(s.bluntness(), relaxed)
		if idle++; off < least {
			if off < least/1.5 {
				idle = 0
			}
			least = off
			best.set(&s.point)
		}
		if idle > 0 && maxAbs(step.v) > 1e-4 { // adrift in a valley that is all but flat
			steady = min(10*steady, 1)
		}
		if off <= sharp {
			break
		}
		s.tighten(relaxed * (1 - 1/shrink))
		relaxed /= shrink
		if !s.findStep(steady, steadyRows, s.meanProduct()/shrink) {
			break
		}
		length := min(reach(s.gap, step.gap, 0.995), reach(s.z, step.z, 0.995))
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

// tighten draws every bound in. A variable that is close to one moves with it.
func (s *solver) tighten(by float64) {
	for k := 0; k < len(s.bounds); k++ {
		near, far, room := k, k, math.Inf(1)
		if !s.bounds[k].lone {
			if k++; s.gap[k] < s.gap[near] {
				near = k
			} else {
				far = k
			}
			room = (s.gap[near] + s.gap[far]) / 2
		}
		gap, move := s.gap[near]-by, 0.0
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

// bluntness is the largest error that reading a solution off the iterate would leave.
func (s *solver) bluntness() float64 {
	primal, dual, _ := s.errors(0)
	worst := max(primal/10, dual/firmness)
	for k, gap := range s.gap {
		worst = max(worst, min(gap, s.z[k]/firmness))
	}
	return worst
}

func (s *solver) meanProduct() (mean float64) {
	for k, gap := range s.gap {
		mean += gap * s.z[k] / float64(len(s.gap))
	}
	return mean
}

// idleSteps is how many steps may bring no progress: few once rounding is the likely cause.
func idleSteps(least float64) int {
	if least <= sharpEnough {
		return 2
	}
	return 8
}
