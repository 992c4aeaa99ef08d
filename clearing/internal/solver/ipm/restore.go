package ipm

import (
	"context"
	"math"
	"slices"
)

// penalty is the cost of a unit of violation while feasibility is restored.
const penalty = 100

// restore leaves the cost aside and lessens the rows' total violation, until
// it is a small part of what it was or will fall no more.
func (s *solver) restore(ctx context.Context) outcome {
	// Each time must get further than the last, or the two phases could take turns for ever.
	s.restored = min(s.violationAt(s.v), s.restored) / 100
	mu := max(s.mu, min(maxAbs(s.residual), firstMu))
	r := newSolver(s.elastic(mu), 1e-4)
	r.mu, r.iterations, r.patience = mu, s.iterations, s.patience
	r.centre()
	result := r.descend(ctx, func() bool {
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
	return enough
}

// centre gives each bound the multiplier that the barrier would.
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
	p := &Problem{Columns: slices.Clone(s.problem.Columns), Rows: slices.Clone(s.problem.Rows), Curves: s.problem.Curves, Revise: s.problem.Revise}
	for j := range p.Columns {
		x := s.v[j]
		pull := 1e-4 / max(1, x*x)
		p.Columns[j].Start, p.Columns[j].Cost = x, []float64{-2 * pull * x, pull}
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
