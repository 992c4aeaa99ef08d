package ipm

import (
	"cmp"
	"math"
	"slices"
)

const (
	rounding    = 1e-15
	maxGradient = 100  // the cost is scaled to this slope, and each row to at most this
	relaxation  = 1e-8 // bounds are relaxed by this, so that every problem has an interior
)

// A solver holds the problem in standard form, row(x) − slack = 0, in which
// only variables have bounds. The variables are the columns, then the slacks.
type solver struct {
	problem *Problem
	n, m    int

	costScale float64
	rowScale  []float64
	fixed     []bool // by variable
	bounds    []bound

	point                   // the iterate
	trial             point // a candidate for the next
	jacobian, hessian Matrix
	linear            int       // how many of the Jacobian's entries are constant
	slope             []float64 // of the cost, by variable
	gradient          []float64 // of the Lagrangian without the bounds, by variable
	noise             []float64 // how much of the gradient may be rounding

	newton         newton
	filter         filter
	mu             float64 // the barrier's weight
	restored       float64 // the violation at which restoration last stopped
	lastMu         float64
	iterations     int
	iterationLimit int
}

// A bound keeps sign × (variable − limit) above zero.
type bound struct {
	variable    int
	sign, limit float64
	oneSided    bool // the variable has no other bound
}

// A point is an iterate, or a step from one.
type point struct {
	v, y []float64 // variables, and the rows' multipliers
	// Each bound's distance and multiplier. Distances are carried along, not
	// computed from v, so that they stay exact when they become tiny.
	gap, z []float64

	cost     float64
	residual []float64 // row(x) − slack
}

func (s *solver) newPoint() point {
	return point{
		v: make([]float64, s.n+s.m), y: make([]float64, s.m), residual: make([]float64, s.m),
		gap: make([]float64, len(s.bounds)), z: make([]float64, len(s.bounds)),
	}
}

func (p *point) set(from *point) {
	copy(p.v, from.v)
	copy(p.y, from.y)
	copy(p.gap, from.gap)
	copy(p.z, from.z)
	copy(p.residual, from.residual)
	p.cost = from.cost
}

// newSolver starts at the columns' starts, kept a margin inside their bounds.
func newSolver(p *Problem, margin float64) *solver {
	s := &solver{
		problem:        p,
		n:              len(p.Columns),
		m:              len(p.Rows),
		lastMu:         lastMu,
		iterationLimit: maxIterations,
		restored:       math.Inf(1),
	}
	x := make([]float64, s.n)
	for j, c := range p.Columns {
		x[j] = inside(c.Start, c.Lower, c.Upper, margin)
		s.addVariable(c.Lower, c.Upper)
	}
	for i, row := range p.Rows {
		for _, t := range row.Terms {
			s.jacobian.Add(i, t.Column, t.Factor)
		}
	}
	s.linear = len(s.jacobian.values)
	s.chooseScales(x)
	for i, row := range p.Rows {
		s.addVariable(s.rowScale[i]*row.Lower, s.rowScale[i]*row.Upper)
	}
	s.point = s.newPoint()
	s.trial = s.newPoint()
	s.slope = make([]float64, s.n+s.m)
	s.gradient = make([]float64, s.n+s.m)
	s.noise = make([]float64, s.n+s.m)
	s.moveTo(x, margin)
	return s
}

func (s *solver) addVariable(lower, upper float64) {
	j := len(s.fixed)
	s.fixed = append(s.fixed, lower >= upper)
	if s.fixed[j] {
		return
	}
	if !math.IsInf(lower, 0) {
		s.bounds = append(s.bounds, bound{j, 1, lower, math.IsInf(upper, 0)})
	}
	if !math.IsInf(upper, 0) {
		s.bounds = append(s.bounds, bound{j, -1, upper, math.IsInf(lower, 0)})
	}
}

// inside moves v until it is within its bounds by a relative margin.
func inside(v, lower, upper, margin float64) float64 {
	if lower >= upper {
		return lower
	}
	if !math.IsInf(lower, 0) {
		v = max(v, lower+margin*min(max(1, math.Abs(lower)), upper-lower))
	}
	if !math.IsInf(upper, 0) {
		v = min(v, upper-margin*min(max(1, math.Abs(upper)), upper-lower))
	}
	return v
}

func (s *solver) chooseScales(x []float64) {
	largest := 0.0
	for j := range s.problem.Columns {
		if _, slope, curvature := s.problem.Columns[j].cost(x[j]); !s.fixed[j] {
			largest = max(largest, math.Abs(slope), math.Abs(curvature)/maxGradient)
		}
	}
	s.costScale = maxGradient / cmp.Or(largest, maxGradient)
	s.rowScale = slices.Repeat([]float64{1}, s.m)
	s.readJacobian(x)
	for k, e := range s.jacobian.entries {
		if !s.fixed[e.Col] {
			s.rowScale[e.Row] = min(s.rowScale[e.Row], maxGradient/math.Abs(s.jacobian.values[k]))
		}
	}
}

// moveTo makes x the iterate, with slacks to match and no multipliers on the rows.
func (s *solver) moveTo(x []float64, margin float64) {
	copy(s.v, x[:s.n])
	for i, value := range s.problem.Activity(s.v[:s.n]) {
		row := &s.problem.Rows[i]
		scale := s.rowScale[i]
		s.v[s.n+i] = inside(scale*value, scale*row.Lower, scale*row.Upper, margin)
	}
	for k, b := range s.bounds {
		s.gap[k] = max(b.sign*(s.v[b.variable]-b.limit), 0) + relaxation
		s.z[k] = 1
	}
	clear(s.y)
	s.evaluate(&s.point)
	s.differentiate()
}

// evaluate fills in the cost and the residuals of p.
func (s *solver) evaluate(p *point) {
	p.cost = 0
	for j := range s.problem.Columns {
		value, _, _ := s.problem.Columns[j].cost(p.v[j])
		p.cost += s.costScale * value
	}
	s.problem.activity(p.v[:s.n], p.residual)
	for i, scale := range s.rowScale {
		p.residual[i] = scale*p.residual[i] - p.v[s.n+i]
	}
}

func (s *solver) readJacobian(x []float64) {
	if s.problem.Curves != nil {
		s.jacobian.values = s.jacobian.values[:s.linear]
		s.problem.Curves.Jacobian(x, &s.jacobian)
	}
}

// differentiate brings the first derivatives up to date with the iterate.
func (s *solver) differentiate() {
	s.readJacobian(s.v[:s.n])
	for j := range s.problem.Columns {
		_, slope, _ := s.problem.Columns[j].cost(s.v[j])
		s.slope[j] = s.costScale * slope
	}
	copy(s.gradient, s.slope)
	for j, slope := range s.slope {
		s.noise[j] = rounding * math.Abs(slope)
	}
	for k, e := range s.jacobian.entries {
		term := s.y[e.Row] * s.rowScale[e.Row] * s.jacobian.values[k]
		s.gradient[e.Col] += term
		s.noise[e.Col] += rounding * math.Abs(term)
	}
	// Rounding x changes the gradient by about H·x × rounding. The last step's Hessian is near enough for that.
	for k, h := range s.hessian.values {
		e := s.hessian.entries[k]
		s.noise[e.Row] += rounding * math.Abs(h*s.v[e.Col])
		s.noise[e.Col] += rounding * math.Abs(h*s.v[e.Row])
	}
	for i, y := range s.y {
		s.gradient[s.n+i] = -y
	}
}

// damping weighs a linear term for each variable with one bound, without which the barrier could drive it to infinity.
const damping = 1e-5

// barrierForce is minus the derivative of bound k's barrier term, −μ·ln(gap), with respect to its variable.
func (s *solver) barrierForce(k int, mu float64) float64 {
	b := &s.bounds[k]
	if b.oneSided {
		return b.sign * mu * (1/s.gap[k] - damping)
	}
	return b.sign * mu / s.gap[k]
}

// barrier is the barrier objective at p: f(x) − μ·Σ ln(gap), plus the damping terms.
func (s *solver) barrier(p *point) float64 {
	sum := 0.0
	for k, gap := range p.gap {
		sum -= math.Log(gap)
		if s.bounds[k].oneSided {
			sum += damping * gap
		}
	}
	return p.cost + s.mu*sum
}

// kktErrors returns the residuals of the KKT conditions at barrier weight mu.
// The dual residual is scaled down where the multipliers are large.
func (s *solver) kktErrors(mu float64) (primal, dual, complementary float64) {
	rest := s.trial.v
	copy(rest, s.gradient)
	for k, b := range s.bounds {
		rest[b.variable] -= b.sign * s.z[k]
		if b.oneSided {
			rest[b.variable] += b.sign * mu * damping
		}
		complementary = max(complementary, math.Abs(s.gap[k]*s.z[k]-mu))
	}
	for j, v := range rest {
		if !s.fixed[j] {
			dual = max(dual, math.Abs(v)-s.noise[j])
		}
	}
	size := max(1, (sumAbs(s.y)+sumAbs(s.z))/float64(1+s.m+len(s.z))/maxGradient)
	return maxAbs(s.residual), dual / size, complementary
}

func (s *solver) worstError(mu float64) float64 {
	primal, dual, complementary := s.kktErrors(mu)
	return max(primal, dual, complementary)
}

func sumAbs(x []float64) (sum float64) {
	for _, v := range x {
		sum += math.Abs(v)
	}
	return sum
}

func maxAbs(x []float64) (most float64) {
	for _, v := range x {
		most = max(most, math.Abs(v))
	}
	return most
}
