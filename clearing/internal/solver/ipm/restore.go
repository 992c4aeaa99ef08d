package ipm

import (
	"context"
	"math"
	"slices"
)

// penalty is the cost of a unit of violation while feasibility is restored.
const penalty = 100

// restoreFeasibility is the feasibility restoration phase. It ignores the cost, and minimises the rows' total violation
// until that has fallen a hundredfold or will fall no more.
func (s *solver) restoreFeasibility(ctx context.Context) outcome {
	// Each time must get further than the last, or the two phases could take turns for ever.
	s.restored = min(s.violationAt(s.v), s.restored) / 100
	mu := max(s.mu, min(maxAbs(s.residual), firstMu))
	r := newSolver(s.elastic(mu), 1e-4)
	r.mu = mu
	r.iterations = s.iterations
	r.iterationLimit = s.iterationLimit
	r.centre()
	result := r.followCentralPath(ctx, func() bool {
		return s.violationAt(r.v) < s.restored
	})
	s.iterations = r.iterations
	s.moveTo(r.v, min(s.mu, 1e-4))
	s.centre()
	s.filter.reset()
	if result != converged {
		return result
	}
	if len(s.problem.violations(s.v[:s.n])) > 0 {
		return infeasible
	}
	return testMet
}

// centre gives each bound its multiplier on the central path, z = μ/gap.
func (s *solver) centre() {
	for k, gap := range s.gap {
		s.z[k] = min(s.mu/gap, 1e3)
	}
}

// violationAt is the scaled sum of the rows' violations at the columns x.
func (s *solver) violationAt(x []float64) (sum float64) {
	for i, v := range s.problem.Activity(x[:s.n]) {
		row := &s.problem.Rows[i]
		sum += s.rowScale[i] * max(row.Lower-v, v-row.Upper, 0)
	}
	return sum
}

// elastic returns the problem in which every row may be violated at a price,
// and the only other cost is a slight one for leaving the iterate.
func (s *solver) elastic(mu float64) *Problem {
	p := &Problem{
		Columns: slices.Clone(s.problem.Columns),
		Rows:    slices.Clone(s.problem.Rows),
		Curves:  s.problem.Curves,
		Revise:  s.problem.Revise,
	}
	for j := range p.Columns {
		x := s.v[j]
		pull := 1e-4 / max(1, x*x)
		p.Columns[j].Start = x
		p.Columns[j].Cost = []float64{-2 * pull * x, pull}
	}
	for i, value := range s.problem.Activity(s.v[:s.n]) {
		row := &p.Rows[i]
		row.Terms = slices.Clone(row.Terms)
		stretch := func(sign, short float64) {
			if !math.IsInf(short, 0) {
				c := Column{Upper: math.Inf(1), Start: max(short, 0) + mu/penalty, Cost: []float64{penalty}}
				if row.Stiff {
					c.Cost[0] *= 3
				}
				row.Terms = append(row.Terms, Term{p.AddColumn(c), sign})
			}
		}
		stretch(1, row.Lower-value)
		stretch(-1, value-row.Upper)
	}
	return p
}
