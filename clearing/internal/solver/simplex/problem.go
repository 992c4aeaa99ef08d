// Package simplex solves linear programmes by the bounded dual simplex method:
//
//	minimise cᵀx  subject to  rowLower ≤ Ax ≤ rowUpper  and  lower ≤ x ≤ upper
//
// Start with [Problem]. [Solver.Solve] returns any optimal vertex. [Solver.Unique] also breaks ties, so that its
// solution and its multipliers depend on the problem alone, and not on the warm start or the pivots taken.
// dual.go has the iteration and ratio.go its ratio test; unique.go and multipliers.go break the ties.
package simplex

import (
	"errors"

	"github.com/gridledger/gridledger/clearing/internal/solver/sparse"
)

// A Term is a coefficient, Value, on the column numbered Index.
type Term = sparse.Entry

// A Key names a column or a row from one problem to the next. No two columns
// of a problem share one, nor do two rows.
type Key uint64

// A Problem asks for the values of its columns that cost least, within their
// own bounds and those of its rows. A bound may be infinite.
type Problem struct {
	Columns []Column
	Rows    []Row

	// Sums are linear expressions in the columns that many rows share. A row gives one weight for each sum,
	// which is far shorter than writing out a coefficient for each column.
	Sums [][]Term

	// Lazy, if set, generates rows that are too many to list and seldom bind. It returns some or all of the
	// rows that x violates or comes within margin of, leaving out those in Rows and those that it has already
	// returned. It returns none only if there are none.
	Lazy func(x []float64, margin float64) []Row
}

// A Column is a variable.
type Column struct {
	Key          Key
	Cost         float64
	Lower, Upper float64

	// Of equally cheap solutions, Unique takes that with the least sum of
	// (x − Target)² / min(Upper − Lower, MaxRange).
	Target float64
}

// MaxRange is the most that a column's range counts for in breaking ties.
// A wider range stands for no limit, and would cost the other columns their precision.
const MaxRange = 1e6

// A Row bounds the total of its terms and its weighted sums.
type Row struct {
	Key          Key
	Lower, Upper float64
	Terms        []Term    // each column at most once
	Weights      []float64 // one for each of the problem's Sums, or nil

	// Where the multipliers are not unique, Unique minimises them lexicographically, from the lowest Rank up.
	// Rows may share a rank only if their multipliers are independent once those of lower ranks are chosen.
	// An equality has a rank to itself.
	Rank Key
}

// A Solution is an optimal point and the multipliers that prove it so.
type Solution struct {
	X []float64

	// Rows are the problem's rows followed by the lazy ones that were needed.
	Rows []Row
	// Y holds the rows' multipliers: the rise in cost for each unit by which a row's bound rises.
	Y []float64
	// Reduced holds the reduced costs, c − AᵀY. Only Solve sets it.
	Reduced []float64
	// Tight tells which rows are at a bound. Only Unique sets it.
	Tight []bool
}

// The ways in which a problem has no solution.
var (
	ErrInfeasible = errors.New("the problem is infeasible")
	ErrUnbounded  = errors.New("the problem is unbounded")
	ErrStalled    = errors.New("the simplex method does not converge")
)

const (
	primalTolerance = 1e-8 // by which a value may pass its bound
	dualTolerance   = 1e-9 // by which a reduced cost may have the wrong sign
	pivotTolerance  = 1e-9 // below which a pivot is taken for zero

	// Values this near a bound are on it, and reduced costs this near zero are
	// ties. Both are well above the tolerances, so that every sequence of pivots classes them alike.
	onBound = 1e-7
	tied    = 1e-7
)

// sums returns the value of each of the problem's Sums at x.
func (p *Problem) sums(x []float64) []float64 {
	values := make([]float64, len(p.Sums))
	for k, terms := range p.Sums {
		values[k] = sparse.Dot(terms, x)
	}
	return values
}

// at returns the row's value at x, given the sums there.
func (r *Row) at(x, sums []float64) float64 {
	value := sparse.Dot(r.Terms, x)
	for k, w := range r.Weights {
		value += w * sums[k]
	}
	return value
}
