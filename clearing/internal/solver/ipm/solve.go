package ipm

import (
	"context"
	"math"
)

const (
	firstMargin   = 0.01 // by which the start is kept inside its bounds
	firstMu       = 1.0
	lastMu        = 1e-8
	maxShortSteps = 15   // short steps in a row, after which feasibility is restored first
	feasible      = 1e-6 // a row that is violated by less is not reported
	maxIterations = 600
)

// Solve finds a local minimum of p. Its error is a *Failure, or the context's.
func Solve(ctx context.Context, p *Problem) (*Solution, error) {
	s := newSolver(p, firstMargin)
	s.mu = firstMu
	result := s.followCentralPath(ctx, nil)
	if result != converged {
		s, result = s.restart(ctx, result)
	}
	if result == converged && s.rescaleObjective() {
		result = s.followCentralPath(ctx, nil)
	}
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	if result != converged {
		x := s.v[:s.n]
		return nil, &Failure{
			Infeasible: result == infeasible,
			X:          x,
			Violations: p.violations(x),
			Iterations: s.iterations,
		}
	}
	s.finish(ctx)
	return s.solution(), nil
}

// restart makes a second attempt, by another path: it seeks a feasible point
// far from the bounds before it looks at the cost. Of two failures it returns
// the one with the smaller violation.
func (s *solver) restart(ctx context.Context, first outcome) (*solver, outcome) {
	again := newSolver(s.problem, 10*firstMargin)
	again.mu = penalty
	if first == infeasible {
		again.iterationLimit = maxIterations / 4
	}
	result := again.restoreFeasibility(ctx)
	if result == testMet {
		result = again.followCentralPath(ctx, nil)
	}
	again.iterations += s.iterations
	if result != converged && first == infeasible && s.violationAt(s.v) <= s.violationAt(again.v) {
		s.iterations = again.iterations
		return s, first
	}
	return again, result
}

// rescaleObjective scales the objective up if the multipliers have turned out far smaller than its largest gradient,
// since their accuracy is relative to that gradient. It reports whether it did.
func (s *solver) rescaleObjective() bool {
	factor := min(maxGradient/maxAbs(s.y), 1e4)
	if factor < 30 {
		return false
	}
	for _, multipliers := range [][]float64{s.y, s.z} {
		advance(multipliers, multipliers, factor-1, multipliers)
	}
	s.costScale = factor * s.costScale
	s.mu = factor * s.mu
	s.evaluate(&s.point)
	s.differentiate()
	return true
}

type outcome int

const (
	converged outcome = iota
	testMet           // the caller's test was met
	infeasible
	stuck
)

// followCentralPath follows the central path down to the last μ. Given a test, it stops as soon
// as that holds, and makes no attempt to restore feasibility.
func (s *solver) followCentralPath(ctx context.Context, test func() bool) outcome {
	start := max(1, sumAbs(s.residual))
	s.filter = filter{small: 1e-4 * start, large: 1e4 * start}
	for shortSteps := 0; s.iterations < s.iterationLimit && ctx.Err() == nil; s.iterations++ {
		if s.lowerBarrier() {
			return converged
		}
		length := 0.0
		if s.findStep(0, 1e-10*math.Pow(s.mu, 0.25), s.mu) {
			length = s.takeStep()
		}
		shortSteps++
		if length > 1e-2 {
			shortSteps = 0
		} else if maxAbs(s.y) > 1e8 && maxAbs(s.residual) > 1e-4 { // the multipliers diverge
			shortSteps = maxShortSteps
		}
		switch {
		case test != nil && test():
			return testMet
		case length > 0 && (shortSteps < maxShortSteps || test != nil):
		case s.worstError(0) < 1e-6:
			return converged
		case test != nil:
			return stuck
		default:
			if result := s.restoreFeasibility(ctx); result != testMet {
				return result
			}
			shortSteps = 0
		}
	}
	return stuck
}

// lowerBarrier sets μ to min(μ/5, μ^1.5) for as long as the iterate's optimality error is at most 10μ.
// It reports whether that holds at the last μ.
func (s *solver) lowerBarrier() (done bool) {
	settled := func() bool { return s.worstError(s.mu) <= 10*s.mu }
	if settled() && s.revise() {
		s.filter.reset()
	}
	for settled() {
		if s.mu <= s.lastMu {
			return true
		}
		s.mu = max(s.lastMu, min(s.mu/5, math.Pow(s.mu, 1.5)))
		s.filter.reset()
	}
	return false
}

func (s *solver) revise() bool {
	if s.problem.Revise == nil {
		return false
	}
	s.problem.Revise(s.v[:s.n])
	s.evaluate(&s.point)
	s.differentiate()
	return true
}

// solution reads the result off the iterate.
func (s *solver) solution() *Solution {
	duals := make([]float64, s.n+s.m)
	for j, fixed := range s.fixed {
		if fixed {
			duals[j] = s.gradient[j] / s.costScale
		}
	}
	for k, b := range s.bounds {
		if j := b.variable; s.z[k] > bindingRatio*s.gap[k] && b.sign*s.gradient[j] > 0 {
			s.v[j] = b.limit
			duals[j] = s.gradient[j] / s.costScale
		}
	}
	for j, c := range s.problem.Columns {
		s.v[j] = min(max(s.v[j], c.Lower), c.Upper)
	}
	for i, scale := range s.rowScale {
		duals[s.n+i] *= scale
	}
	return &Solution{X: s.v[:s.n:s.n], ColumnDuals: duals[:s.n:s.n], RowDuals: duals[s.n:], Iterations: s.iterations}
}
