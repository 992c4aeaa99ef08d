package model

import (
	"math"
	"slices"

	"github.com/gridledger/gridledger/clearing/internal/powerflow/dc"
	"github.com/gridledger/gridledger/clearing/internal/solver/simplex"
	"github.com/gridledger/gridledger/clearing/internal/solver/sparse"
)

// A LinearExpr is Σ Terms + Constant: a linear function of a problem's columns.
type LinearExpr struct {
	Terms    []simplex.Term
	Constant float64
}

// AddColumns adds factor × each of some columns.
func (e *LinearExpr) AddColumns(columns ColumnRange, factor float64) {
	e.Terms = columns.AppendTerms(e.Terms, factor)
}

// AddColumn adds factor × one column.
func (e *LinearExpr) AddColumn(column int, factor float64) {
	e.AddColumns(ColumnRange{First: column, End: column + 1}, factor)
}

// Add adds factor × another expression.
func (e *LinearExpr) Add(other LinearExpr, factor float64) {
	for _, t := range other.Terms {
		e.Terms = append(e.Terms, simplex.Term{Index: t.Index, Value: factor * t.Value})
	}
	e.Constant += factor * other.Constant
}

// Simplify leaves one term for each column, as a row needs, and drops those that cancel.
func (e *LinearExpr) Simplify() {
	cancels := func(t simplex.Term) bool { return math.Abs(t.Value) < dc.Negligible }
	e.Terms = slices.DeleteFunc(sparse.Merge(e.Terms), cancels)
}

// At returns the expression's value at x.
func (e *LinearExpr) At(x []float64) float64 { return e.Constant + sparse.Dot(e.Terms, x) }
