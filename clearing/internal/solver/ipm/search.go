package ipm

import (
	"math"
	"slices"
)

// A score is what the line search knows of a point.
type score struct{ violation, barrier float64 }

// A filter accepts a point that beats each of its entries in violation or in barrier objective (Fletcher and Leyffer).
type filter struct {
	entries []score
	small   float64 // below this violation, a step must lower the barrier objective
	large   float64 // above this violation, no point is accepted
	blocked int     // how many searches in a row were cut short by the entries alone
	resets  int
}

func (s *solver) score(p *point) score { return score{sumAbs(p.residual), s.barrier(p)} }

func (f *filter) reset() {
	f.entries = f.entries[:0]
	f.blocked = 0
}

// forbid rules out the points that do not improve on from by a margin.
func (f *filter) forbid(from score) { f.entries = append(f.entries, from.lessMargin()) }

func (f *filter) allows(to score) bool {
	return to.violation <= f.large && !slices.ContainsFunc(f.entries, func(t score) bool { return !to.beats(t) })
}

func (a score) lessMargin() score {
	return score{(1 - 1e-5) * a.violation, a.barrier - 1e-8*a.violation}
}

func (a score) beats(b score) bool {
	return a.violation < b.violation || a.barrier <= b.barrier+roundoff(b.barrier)
}

func roundoff(v float64) float64 { return 1e-14 * math.Abs(v) }

// A search is one line search, from the iterate along the Newton step.
type search struct {
	*solver
	from     score
	descent  float64 // the barrier's slope along the step
	share    float64 // of the distance to a bound that a step may use
	filtered bool    // the last point was refused by the filter's entries alone
}

// takeStep moves along the Newton step as far as the filter allows. It returns
// the part of the step taken, which is zero if no part would do.
func (s *solver) takeStep() float64 {
	step := &s.newton.step
	ls := search{solver: s, from: s.score(&s.point), share: max(0.99, 1-s.mu)}
	for j, slope := range s.slope {
		ls.descent += slope * step.v[j]
	}
	for k, b := range s.bounds {
		ls.descent -= s.barrierForce(k, s.mu) * step.v[b.variable]
	}
	longest := stepToBoundary(s.gap, step.gap, ls.share)
	// Near a solution, rounding hides the progress that a step makes.
	tiny := maxAbs(step.v) < 1e-9 && maxAbs(s.residual) < 1e-9
	for length := longest; length == longest || length > ls.shortest(); length /= 2 {
		to := ls.try(step, length)
		if ls.accepts(to, length) || tiny {
			return ls.move(step, length)
		}
		if length == longest && to.violation >= ls.from.violation {
			if corrected := ls.correct(length, to); corrected > 0 {
				return ls.move(&s.newton.correction, corrected)
			}
		}
	}
	return 0
}

func (ls *search) try(step *point, length float64) score {
	advance(ls.trial.v, ls.v, length, step.v)
	advance(ls.trial.gap, ls.gap, length, step.gap)
	ls.evaluate(&ls.trial)
	return ls.score(&ls.trial)
}

// switchLength is the switching condition: a longer step must lower the barrier objective, by Armijo's rule.
func (ls *search) switchLength() float64 {
	if ls.descent >= 0 || ls.from.violation > ls.filter.small {
		return math.Inf(1)
	}
	return math.Pow(ls.from.violation, 1.1) / math.Pow(-ls.descent, 2.3)
}

func (ls *search) shortest() float64 {
	least := min(1e-5, ls.switchLength())
	if ls.descent < 0 {
		least = min(least, 1e-8*ls.from.violation/-ls.descent)
	}
	return max(least/20, 1e-12)
}

func (ls *search) accepts(to score, length float64) bool {
	downhill := length > ls.switchLength()
	better := to.beats(ls.from.lessMargin())
	if downhill {
		better = to.barrier <= ls.from.barrier+1e-8*length*ls.descent+roundoff(ls.from.barrier)
	}
	if !better || math.IsNaN(to.violation+to.barrier) || !ls.filter.allows(to) {
		ls.filtered = better
		return false
	}
	if !downhill {
		ls.filter.forbid(ls.from)
	}
	return true
}

// correct tries second-order corrections of a step that was refused because the rows are curved.
// It returns the length of one that is acceptable, or zero.
func (ls *search) correct(first float64, to score) float64 {
	step := &ls.newton.correction
	length := first
	residual := step.residual
	copy(residual, ls.residual)
	for range 4 {
		advance(residual, ls.trial.residual, length, residual)
		ls.solveStep(step, residual, ls.mu)
		length = stepToBoundary(ls.gap, step.gap, ls.share)
		before := to.violation
		to = ls.try(step, length)
		if ls.accepts(to, first) {
			return length
		}
		if !(to.violation < 0.99*before) {
			break
		}
	}
	return 0
}

// move makes the trial point the iterate, and moves the multipliers with it.
func (ls *search) move(step *point, length float64) float64 {
	advance(ls.trial.y, ls.y, length, step.y)
	advance(ls.trial.z, ls.z, stepToBoundary(ls.z, step.z, ls.share), step.z)
	ls.point, ls.trial = ls.trial, ls.point
	for k, gap := range ls.gap {
		ls.z[k] = min(max(ls.z[k], 1e-10*ls.mu/gap), 1e10*ls.mu/gap)
	}
	ls.differentiate()

	// Old entries can block progress long after they have ceased to matter, so a filter that keeps blocking is reset.
	f := &ls.filter
	f.blocked++
	if !ls.filtered {
		f.blocked = 0
	} else if f.blocked >= 5 && f.resets < 5 {
		f.resets++
		f.reset()
	}
	return length
}
