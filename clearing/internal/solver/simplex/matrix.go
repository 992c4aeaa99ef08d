package simplex

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/gridledger/gridledger/clearing/internal/solver/sparse"
)

// A matrix is the problem in standard form: scale[i]·(Ax)[i] − slack[i] = 0 for each row i.
// Variables are numbered columns first, then slacks.
type matrix struct {
	problem *Problem
	n       int // the number of columns
	rows    []Row
	scale   []float64 // a power of two for each row, so that scaling loses nothing
	dense   []int     // the rows with weights

	byRow, byColumn sparse.Matrix // the rows' terms, scaled
	sumsOf          sparse.Matrix // for each column, the sums that it is in
	onSums          []float64
}

func (a *matrix) reset(p *Problem) {
	a.problem = p
	a.n = len(p.Columns)
	a.rows = nil
	a.scale = a.scale[:0]
	a.dense = a.dense[:0]
	a.onSums = make([]float64, len(p.Sums))
	a.byRow.Reset(a.n)
	for _, terms := range p.Sums {
		a.byRow.AppendColumn(terms)
	}
	a.sumsOf.Transpose(&a.byRow)
	a.byRow.Reset(a.n)
}

func (a *matrix) append(rows []Row) {
	for i, r := range rows {
		scale := scaleOf(&r)
		for _, t := range r.Terms {
			a.byRow.Add(t.Index, scale*t.Value)
		}
		a.byRow.EndColumn()
		a.scale = append(a.scale, scale)
		if r.Weights != nil {
			a.dense = append(a.dense, len(a.rows)+i)
		}
	}
	a.rows = append(a.rows, rows...)
	a.byColumn.Transpose(&a.byRow)
}

// scaleOf returns the power of two that brings a row's largest coefficient near 1.
func scaleOf(r *Row) float64 {
	top := 0.0
	for _, t := range r.Terms {
		top = max(top, math.Abs(t.Value))
	}
	for _, w := range r.Weights {
		if math.Abs(w) > top {
			top = math.Abs(w)
		}
	}
	if top < pivotTolerance {
		return 1
	}
	return math.Ldexp(1, -int(math.Round(math.Log2(top))))
}

// addColumn adds a multiple of variable j's column to v.
func (a *matrix) addColumn(v *sparse.Vector, j int, factor float64) {
	if j >= a.n {
		v.Add(j-a.n, -factor)
		return
	}
	v.AddScaled(factor, a.byColumn.Column(j))
	for _, e := range a.sumsOf.Column(j) {
		for _, i := range a.dense {
			if w := a.rows[i].Weights[e.Index]; w != 0 {
				v.Add(i, factor*e.Value*w*a.scale[i])
			}
		}
	}
}

// addProduct adds to v the value of each equation at x.
func (a *matrix) addProduct(v *sparse.Vector, x []float64) {
	sums := a.problem.sums(x)
	for i := range a.rows {
		value := sparse.Dot(a.byRow.Column(i), x) - x[a.n+i]
		if weights := a.rows[i].Weights; weights != nil {
			value += a.scale[i] * floats.Dot(weights, sums)
		}
		v.Add(i, value)
	}
}

// combine sets out, which must be zero, to yᵀ[A −I]. It returns the variables whose entries may be nonzero,
// unless they are so many that it is quicker to scan them all.
func (a *matrix) combine(out []float64, y *sparse.Vector, touched []int) (_ []int, all bool) {
	weighted := false
	for _, i := range y.Pattern {
		factor := y.Values[i]
		terms := a.byRow.Column(i)
		if factor == 0 {
			continue
		}
		if weights := a.rows[i].Weights; weights != nil {
			floats.AddScaled(a.onSums, factor*a.scale[i], weights)
			weighted = true
		}
		out[a.n+i] = -factor
		sparse.AddScaled(out, factor, terms)
		all = all || weighted || len(touched)+len(terms) > a.n/8
		if !all {
			touched = append(touched, a.n+i)
			for _, t := range terms {
				touched = append(touched, t.Index)
			}
		}
	}
	if weighted {
		for k, factor := range a.onSums {
			sparse.AddScaled(out, factor, a.problem.Sums[k])
		}
		clear(a.onSums)
	}
	return touched, all
}
