package ipm

import (
	"cmp"
	"math"
	"slices"

	"github.com/gridledger/gridledger/clearing/internal/solver/ldl"
)

// newton holds the linear system for a step, with the slacks and the bounds'
// multipliers eliminated:
//
//	[ H + Σx + shift    Jᵀ                          ] [dx]
//	[ J                 −1/(Σs + shift) − dualShift ] [dy]
//
// H is the Hessian of the Lagrangian, J the rows' Jacobian, and Σ = z/gap the barrier's curvature.
type newton struct {
	factors *ldl.Solver
	values  []float64 // the diagonal, then H, then J
	sigma   []float64 // Σ: the barrier's curvature, by variable
	force   []float64 // the right-hand side, by variable
	rhs     []float64

	shift, lastShift float64 // inertia correction, for a descent direction where the problem is not convex
	dualShift        float64 // regularisation, for rows that are linearly dependent
	perturbation     float64 // the size of a perturbation that breaks symmetry while there is a shift
	dependent        bool    // the rows have been found to need dualShift

	step, correction point
}

const (
	trusted      = 1e-9 // the largest relative residual of a step that is used at once
	usable       = 1e-5 // and of one that is used for want of better
	largestShift = 1e20
)

// prepare orders the system, once its pattern is known.
func (s *solver) prepare() {
	size := s.n + s.m
	entries := make([]ldl.Entry, size, size+len(s.hessian.entries)+len(s.jacobian.entries))
	for j := range entries {
		entries[j] = ldl.Entry{Row: j, Col: j}
	}
	entries = append(entries, s.hessian.entries...)
	for _, e := range s.jacobian.entries {
		entries = append(entries, ldl.Entry{Row: s.n + e.Row, Col: e.Col})
	}
	s.newton = newton{
		factors: ldl.New(size, entries, s.pairs()), values: make([]float64, len(entries)),
		sigma: make([]float64, size), force: make([]float64, size), rhs: make([]float64, size),
		step: s.newPoint(), correction: s.newPoint(),
	}
}

// pairs gives each equality, which has no diagonal to pivot on, the column
// that it depends on most and that is still free.
func (s *solver) pairs() (pairs []ldl.Entry) {
	type link struct {
		ldl.Entry
		strength float64
	}
	var links []link
	index := map[ldl.Entry]int{}
	for k, e := range s.jacobian.entries {
		e.Row += s.n
		if !s.fixed[e.Row] || s.fixed[e.Col] {
			continue
		}
		if _, ok := index[e]; !ok {
			index[e] = len(links)
			links = append(links, link{Entry: e})
		}
		links[index[e]].strength += s.jacobian.values[k]
	}
	slices.SortStableFunc(links, func(a, b link) int { return cmp.Compare(math.Abs(b.strength), math.Abs(a.strength)) })
	taken := make([]bool, s.n+s.m)
	for _, l := range links {
		if !taken[l.Row] && !taken[l.Col] {
			taken[l.Row] = true
			taken[l.Col] = true
			pairs = append(pairs, l.Entry)
		}
	}
	return pairs
}

// assemble computes everything in the system but its diagonal.
func (s *solver) assemble() {
	s.hessian.values = s.hessian.values[:0]
	for j := range s.problem.Columns {
		if c := &s.problem.Columns[j]; len(c.Cost) > 1 {
			_, _, curvature := c.cost(s.v[j])
			s.hessian.Add(j, j, s.costScale*curvature)
		}
	}
	if s.problem.Curves != nil {
		weights := s.trial.y
		for i, y := range s.y {
			weights[i] = y * s.rowScale[i]
		}
		s.problem.Curves.Hessian(s.v[:s.n], weights, &s.hessian)
	}
	if s.newton.factors == nil {
		s.prepare()
	}
	values := s.newton.values[s.n+s.m:]
	for k, e := range s.hessian.entries {
		if !s.fixed[e.Row] && !s.fixed[e.Col] {
			values[k] = s.hessian.values[k]
		}
	}
	values = values[len(s.hessian.entries):]
	for k, e := range s.jacobian.entries {
		if !s.fixed[e.Col] {
			values[k] = s.rowScale[e.Row] * s.jacobian.values[k]
		}
	}
	clear(s.newton.sigma)
	for k, b := range s.bounds {
		s.newton.sigma[b.variable] += s.z[k] / s.gap[k]
	}
}

// slackInverse is 1/(Σs + shift) for slack j, or zero if the slack is fixed.
func (s *solver) slackInverse(j int) float64 {
	if s.fixed[j] {
		return 0
	}
	return 1 / max(s.newton.sigma[j]+s.newton.shift, 1e-40)
}

func (s *solver) factor() ldl.Inertia {
	k := &s.newton
	for j := range s.n + s.m {
		switch {
		case j >= s.n:
			k.values[j] = -s.slackInverse(j) - k.dualShift
		case s.fixed[j]:
			k.values[j] = 1
		default:
			k.values[j] = k.sigma[j] + k.shift
		}
	}
	return k.factors.Factor(k.values)
}

// findStep computes the Newton step, with the least shift that gives the
// system the inertia of a minimum. It reports whether there is one.
func (s *solver) findStep(leastShift, dualShift, mu float64) bool {
	s.assemble()
	k := &s.newton
	k.shift = leastShift
	k.dualShift = 0
	for k.shift < largestShift {
		if k.dependent {
			k.dualShift = dualShift / max(1, maxAbs(s.y)/maxGradient)
		}
		k.perturbation = 0
		if k.shift > leastShift {
			k.perturbation = mu / 2
		}
		inertia := s.factor()
		singular := inertia.Zero > 0 || inertia.Negative < s.m
		if !singular && inertia.Negative == s.m {
			off := s.solveStep(&k.step, s.residual, mu)
			if !(off <= trusted) && k.factors.Tighten() {
				continue
			}
			singular = !(off <= usable)
			if !singular {
				if k.shift > leastShift {
					k.lastShift = k.shift
				}
				return true
			}
		}
		switch {
		case singular && !k.dependent:
			k.dependent = true
		case k.shift == leastShift && k.lastShift == 0:
			k.shift = 1e-4
		case k.shift == leastShift:
			k.shift = max(k.lastShift/3, 2*leastShift, 1e-20)
		case k.lastShift == 0 || k.shift > 1e5*k.lastShift:
			k.shift *= 100
		default:
			k.shift *= 8
		}
	}
	return false
}

// solveStep solves the factored system for the step that would remove the
// given residuals, and bring each gap × multiplier to mu.
func (s *solver) solveStep(step *point, residual []float64, mu float64) (off float64) {
	k := &s.newton
	for j, g := range s.gradient {
		k.force[j] = -g
	}
	for i, b := range s.bounds {
		k.force[b.variable] += s.barrierForce(i, mu)
	}
	if k.perturbation > 0 {
		// With identical columns, symmetry can hold the iterate on a saddle point for ever.
		for j := range s.n {
			k.force[j] += k.perturbation * math.Sin(float64(j*j))
		}
	}
	for j, force := range k.force {
		switch {
		case j >= s.n:
			k.rhs[j] = force*s.slackInverse(j) - residual[j-s.n]
		case s.fixed[j]:
			k.rhs[j] = 0
		default:
			k.rhs[j] = force
		}
	}
	off = k.factors.Solve(k.rhs)
	copy(step.v, k.rhs[:s.n])
	copy(step.y, k.rhs[s.n:])
	for i, dy := range step.y {
		step.v[s.n+i] = (k.force[s.n+i] + dy) * s.slackInverse(s.n+i)
	}
	for i, b := range s.bounds {
		step.gap[i] = b.sign * step.v[b.variable]
		step.z[i] = (mu-s.z[i]*step.gap[i])/s.gap[i] - s.z[i]
	}
	return off
}

// stepToBoundary is the fraction-to-boundary rule: the largest length ≤ 1 with values + length × step ≥ (1 − share) ×
// values.
func stepToBoundary(values, step []float64, share float64) float64 {
	length := 1.0
	for k, d := range step {
		if d*length < -share*values[k] {
			length = -share * values[k] / d
		}
	}
	return length
}

// advance sets to = from + length × step.
func advance(to, from []float64, length float64, step []float64) {
	for k, d := range step {
		to[k] = from[k] + length*d
	}
}
