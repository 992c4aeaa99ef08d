// Package ac holds the AC power flow equations in polar form, with their exact derivatives,
// as rows of an optimisation problem. All is per unit, and it knows nothing of markets.
//
// Start at [Grid]. The equations of one branch are in branch.go.
package ac

import (
	"math"

	"github.com/gridledger/gridledger/clearing/internal/solver/ipm"
)

// A Bus names the columns of its voltage, and the rows that balance its power.
// What leaves it by branch or shunt is taken from those rows.
type Bus struct {
	Angle, Magnitude int
	Active, Reactive int
	Shunt            complex128 // admittance to earth
}

// A Side is the From or the To end of a branch.
type Side int

// The sides.
const (
	From Side = iota
	To
)

// A Grid is a network's part in a problem's rows. It implements [ipm.Curves]. With V a bus's voltage magnitude:
//
//	its Active row   gets − Σ P into its branches − G·V²
//	its Reactive row gets − Σ Q into its branches + B·V²
//
// where G + jB is its shunt.
type Grid struct {
	Buses     []Bus
	branches  []Branch
	terminals []terminal // two for each branch
}

// A terminal is a branch's end, with the rows other than its bus's balances that count its power.
type terminal struct {
	end
	limitRow  int
	limit     float64 // zero if there is none
	flowTerms []flowTerm
}

// A flowTerm counts a multiple of the active power in a row.
type flowTerm struct {
	row    int
	factor float64
}

// AddBranch adds a branch and returns its index.
func (g *Grid) AddBranch(b Branch) int {
	for _, e := range b.ends() {
		g.terminals = append(g.terminals, terminal{end: e})
	}
	g.branches = append(g.branches, b)
	return len(g.branches) - 1
}

func (g *Grid) terminal(branch int, side Side) *terminal { return &g.terminals[2*branch+int(side)] }

// AddFlow adds factor × the active power into one end of a branch to a row.
func (g *Grid) AddFlow(row, branch int, side Side, factor float64) {
	t := g.terminal(branch, side)
	t.flowTerms = append(t.flowTerms, flowTerm{row, factor})
}

// Limit adds a row to p that keeps the apparent power at one end of a branch
// within a positive limit. The row is √(2·S² + 2·limit²) ≤ 2·limit: where that
// binds it has the slope of S, so its multiplier is the limit's.
func (g *Grid) Limit(p *ipm.Problem, branch int, side Side, limit float64) (row int) {
	t := g.terminal(branch, side)
	t.limit = limit
	t.limitRow = p.AddRow(ipm.Row{Lower: math.Inf(-1), Upper: 2 * limit})
	return t.limitRow
}

// Power returns the complex power into one end of a branch.
func (g *Grid) Power(x []float64, branch int, side Side) complex128 {
	p, q := g.power(x, g.terminal(branch, side))
	return complex(p.value, q.value)
}

func (g *Grid) power(x []float64, t *terminal) (p, q derivatives) {
	a, b := &g.Buses[t.near], &g.Buses[t.far]
	return t.power(x[a.Angle]-x[b.Angle], x[a.Magnitude], x[b.Magnitude])
}

// A termFunc is told that a row holds factor × a function of one terminal's voltages.
type termFunc func(row int, factor float64, of *derivatives)

// eachTerm calls f for each term that a terminal gives to a row. The scratch space saves allocations.
func (g *Grid) eachTerm(x []float64, t *terminal, scratch *[3]derivatives, f termFunc) {
	p, q, s := &scratch[0], &scratch[1], &scratch[2]
	*p, *q = g.power(x, t)
	f(g.Buses[t.near].Active, -1, p)
	f(g.Buses[t.near].Reactive, -1, q)
	for _, m := range t.flowTerms {
		f(m.row, m.factor, p)
	}
	if t.limit > 0 {
		*s = smoothApparentPower(p, q, t.limit)
		f(t.limitRow, math.Sqrt2, s)
	}
}

// Add implements ipm.Curves.
func (g *Grid) Add(x, rows []float64) {
	for _, b := range g.Buses {
		square := x[b.Magnitude] * x[b.Magnitude]
		rows[b.Active] -= real(b.Shunt) * square
		rows[b.Reactive] += imag(b.Shunt) * square
	}
	var scratch [3]derivatives
	for k := range g.terminals {
		g.eachTerm(x, &g.terminals[k], &scratch, func(row int, factor float64, of *derivatives) {
			rows[row] += factor * of.value
		})
	}
}

// Jacobian implements ipm.Curves.
func (g *Grid) Jacobian(x []float64, into *ipm.Matrix) {
	for _, b := range g.Buses {
		into.Add(b.Active, b.Magnitude, -2*real(b.Shunt)*x[b.Magnitude])
		into.Add(b.Reactive, b.Magnitude, 2*imag(b.Shunt)*x[b.Magnitude])
	}
	var scratch [3]derivatives
	for k := range g.terminals {
		t := &g.terminals[k]
		a, b := &g.Buses[t.near], &g.Buses[t.far]
		g.eachTerm(x, t, &scratch, func(row int, factor float64, of *derivatives) {
			into.Add(row, a.Angle, factor*of.gradient[angle])
			into.Add(row, b.Angle, -factor*of.gradient[angle])
			into.Add(row, a.Magnitude, factor*of.gradient[near])
			into.Add(row, b.Magnitude, factor*of.gradient[far])
		})
	}
}

// Hessian implements ipm.Curves.
func (g *Grid) Hessian(x, weights []float64, into *ipm.Matrix) {
	for _, b := range g.Buses {
		into.Add(b.Magnitude, b.Magnitude, 2*(weights[b.Reactive]*imag(b.Shunt)-weights[b.Active]*real(b.Shunt)))
	}
	var scratch [3]derivatives
	for k := range g.terminals {
		t := &g.terminals[k]
		var sum derivatives
		g.eachTerm(x, t, &scratch, func(row int, factor float64, of *derivatives) { sum.add(factor*weights[row], of) })
		a, b := &g.Buses[t.near], &g.Buses[t.far]
		h := &sum.hessian
		into.Add(a.Angle, a.Angle, h[angle][angle])
		into.Add(a.Angle, b.Angle, -h[angle][angle])
		into.Add(b.Angle, b.Angle, h[angle][angle])
		into.Add(a.Angle, a.Magnitude, h[angle][near])
		into.Add(b.Angle, a.Magnitude, -h[angle][near])
		into.Add(a.Angle, b.Magnitude, h[angle][far])
		into.Add(b.Angle, b.Magnitude, -h[angle][far])
		into.Add(a.Magnitude, a.Magnitude, h[near][near])
		into.Add(a.Magnitude, b.Magnitude, h[near][far])
		into.Add(b.Magnitude, b.Magnitude, h[far][far])
	}
}
