// Package ipm finds local minima of large, sparse, smooth problems by a
// primal-dual interior-point method:
//
//	minimise f(x)  subject to  rowLower ≤ g(x) ≤ rowUpper  and  lower ≤ x ≤ upper
//
// It follows Wächter and Biegler (Mathematical Programming 106, 2006): Newton
// steps on a logarithmic barrier of falling weight μ, with inertia correction, a filter
// line search, second-order corrections and a feasibility restoration phase. It then
// polishes the result until each limit either binds or has no multiplier.
//
// Start with [Problem], and then [Solve].
package ipm

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/gridledger/gridledger/clearing/internal/solver/ldl"
)

// A Problem is to minimise the columns' costs while every column and row keeps
// within its bounds. Units should be such that values are of the order of 1.
type Problem struct {
	Columns []Column
	Rows    []Row
	Curves  Curves // nil if every row is linear

	// Revise, if set, is called whenever a barrier subproblem has converged at x. It may
	// change what Curves computes; the result is optimal for the last revision.
	Revise func(x []float64)
}

// A Column is a variable. Its bounds may be infinite or equal.
type Column struct {
	Lower, Upper float64
	Start        float64
	Cost         []float64 // the coefficients of x, x², x³ and so on
}

// A Row is the sum of its terms and of whatever Curves adds to it.
type Row struct {
	Lower, Upper float64
	Terms        []Term
	Stiff        bool // if no point is feasible, violate other rows in preference to this one
}

// A Term is a multiple of a column.
type Term struct {
	Column int
	Factor float64
}

// Curves are the nonlinear parts of the rows. Whatever x may be, the
// derivatives must be given for the same positions in the same order.
type Curves interface {
	// Add adds the curves' values to the rows.
	Add(x, rows []float64)
	// Jacobian gives their first derivatives, by row and column.
	Jacobian(x []float64, into *Matrix)
	// Hessian gives one triangle of the second derivative of Σ weights × rows.
	Hessian(x, weights []float64, into *Matrix)
}

// A Matrix collects entries. Those that share a position add up.
type Matrix struct {
	entries []ldl.Entry
	values  []float64
}

// Add adds v at a position.
func (m *Matrix) Add(row, column int, v float64) {
	if len(m.values) == len(m.entries) {
		m.entries = append(m.entries, ldl.Entry{Row: row, Col: column})
	}
	m.values = append(m.values, v)
}

// Each calls visit with every entry, in the order in which they were added.
func (m *Matrix) Each(visit func(row, column int, v float64)) {
	for k, v := range m.values {
		visit(m.entries[k].Row, m.entries[k].Col, v)
	}
}

// AddColumn adds a column and returns its index.
func (p *Problem) AddColumn(c Column) int {
	p.Columns = append(p.Columns, c)
	return len(p.Columns) - 1
}

// AddRow adds a row and returns its index.
func (p *Problem) AddRow(r Row) int {
	p.Rows = append(p.Rows, r)
	return len(p.Rows) - 1
}

// Linearised returns the problem with each curve replaced by its tangent at x.
func (p *Problem) Linearised(x []float64) *Problem {
	flat := &Problem{Columns: p.Columns, Rows: slices.Clone(p.Rows)}
	offsets := make([]float64, len(p.Rows))
	var slopes Matrix
	if p.Curves != nil {
		p.Curves.Add(x, offsets)
		p.Curves.Jacobian(x, &slopes)
	}
	for i := range flat.Rows {
		flat.Rows[i].Terms = slices.Clone(flat.Rows[i].Terms)
	}
	slopes.Each(func(row, column int, v float64) {
		flat.Rows[row].Terms = append(flat.Rows[row].Terms, Term{column, v})
		offsets[row] -= v * x[column]
	})
	for i, offset := range offsets {
		flat.Rows[i].Lower -= offset
		flat.Rows[i].Upper -= offset
	}
	return flat
}

// Activity returns the value of each row at x.
func (p *Problem) Activity(x []float64) []float64 {
	rows := make([]float64, len(p.Rows))
	p.activity(x, rows)
	return rows
}

func (p *Problem) activity(x, rows []float64) {
	for i := range p.Rows {
		rows[i] = 0
		for _, t := range p.Rows[i].Terms {
			rows[i] += t.Factor * x[t.Column]
		}
	}
	if p.Curves != nil {
		p.Curves.Add(x, rows)
	}
}

// cost returns the column's cost at x, and its first two derivatives, by Horner's rule.
func (c *Column) cost(x float64) (value, slope, curvature float64) {
	for _, coefficient := range slices.Backward(c.Cost) {
		value += coefficient
		curvature = curvature*x + 2*slope
		slope = slope*x + value
		value *= x
	}
	return value, slope, curvature
}

// A Solution is a local minimum. A column at a bound is exactly at it, and the
// multiplier of a bound that does not bind is exactly zero.
type Solution struct {
	X []float64

	// The rise in cost for a unit rise in the bound that binds: positive at a
	// lower bound, negative at an upper one.
	RowDuals, ColumnDuals []float64

	Iterations int
}

// A Failure is the error for a problem that was not solved.
type Failure struct {
	// Infeasible says that no point near the last has a smaller total violation.
	// Otherwise the method gave up.
	Infeasible bool
	X          []float64   // the last point
	Violations []Violation // there, worst first
	Iterations int
}

// A Violation is how far a row is above its upper bound or, if negative, below its lower.
type Violation struct {
	Row    int
	Amount float64
}

func (f *Failure) Error() string {
	if f.Infeasible {
		return fmt.Sprintf("no feasible point found: %d rows are violated", len(f.Violations))
	}
	return fmt.Sprintf("no convergence in %d iterations", f.Iterations)
}

func (p *Problem) violations(x []float64) (worst []Violation) {
	for i, v := range p.Activity(x) {
		if off := v - min(max(v, p.Rows[i].Lower), p.Rows[i].Upper); math.Abs(off) > feasible {
			worst = append(worst, Violation{i, off})
		}
	}
	slices.SortStableFunc(worst, func(a, b Violation) int {
		return cmp.Compare(math.Abs(b.Amount), math.Abs(a.Amount))
	})
	return worst
}
