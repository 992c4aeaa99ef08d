// Package simplex solves linear programmes by the bounded dual simplex method,
// and picks from among their optimal solutions one that depends on the problem
// alone, not on the path that led to it.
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

	// Sums are linear forms on which many rows put weights. Such rows would be
	// dense if written out; this way they cost one weight a sum.
	Sums [][]Term

	// Lazy, if set, stands for rows too many to list, of which few bind. Given
	// a point, it returns some or all of those, not returned before nor among
	// Rows, that the point violates or comes within margin of. It returns none
	// only if there are none.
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
// Wider ones, which only stand for no limit, would drown the others' digits.
const MaxRange = 1e6

// A Row bounds the total of its terms and its weighted sums.
type Row struct {
	Key          Key
	Lower, Upper float64
	Terms        []Term    // each column at most once
	Weights      []float64 // one for each of the problem's Sums, or nil

	// Of equally good multipliers, Unique takes those smallest in the rows of
	// lowest Rank, then in the next, and so on. Rows may share a rank only if
	// their multipliers are independent once those of lower ranks are chosen;
	// an equality has a rank to itself.
	Rank Key
}

// A Solution is an optimal point and the multipliers that prove it so.
type Solution struct {
	X []float64

	// Rows are the problem's rows followed by the lazy ones that were needed.
	Rows []Row
	// Y holds the rise in cost for each unit by which a row's bound rises.
	Y []float64
	// Reduced holds each column's cost less its worth at those multipliers. Only Solve sets it.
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
	// ties. Both are well above the tolerances, so that no path sees otherwise.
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
