package sparse

import (
	"math"
	"math/bits"
)

const (
	// negligible is the size below which a computed value is taken for zero.
	negligible = 1e-14
	// dependent is the size below which what is left of a column is taken to
	// depend on the others. Callers scale their matrices to entries near 1.
	dependent = 1e-10
	// threshold is the least that a pivot may be, as a share of its column's largest entry.
	threshold = 0.1
)

// An LU is the factorisation of a largest nonsingular submatrix of a matrix of
// any shape. The zero value is ready for Factor. It is not for concurrent use.
type LU struct {
	// Step k of the elimination pivots on rowAt[k] and columnAt[k].
	rowAt, columnAt         []int
	stepOfRow, stepOfColumn []int // -1 if left out
	pivots                  []float64

	// The factors without their diagonals, by step. Each is kept both ways, so
	// that every solve can skip the zeros of its right-hand side.
	lowerColumns, lowerRows, upperColumns, upperRows Matrix

	// Each replaced column adds one factor in product form.
	updates      Matrix
	updatePivots []Entry

	work       []float64 // zero between solves
	pending    []uint64  // a bit for each step at which work may be nonzero
	singletons singletons
	nucleus    nucleus
}

// Factor factorises a. The result depends on a alone, not on earlier use of f.
func (f *LU) Factor(a *Matrix) {
	f.rowAt = f.rowAt[:0]
	f.columnAt = f.columnAt[:0]
	f.pivots = f.pivots[:0]
	f.stepOfRow = filled(f.stepOfRow, a.Rows, -1)
	f.stepOfColumn = filled(f.stepOfColumn, a.Columns(), -1)
	f.lowerColumns.Reset(a.Rows)
	f.upperRows.Reset(a.Columns())
	f.updates.Reset(a.Columns())
	f.updatePivots = f.updatePivots[:0]

	f.singletons.eliminate(f, a)
	f.nucleus.eliminate(f, a)

	rank := f.Rank()
	f.lowerColumns.renumber(f.stepOfRow, rank)
	f.upperRows.renumber(f.stepOfColumn, rank)
	f.lowerRows.Transpose(&f.lowerColumns)
	f.upperColumns.Transpose(&f.upperRows)
	f.work = filled(f.work, rank, 0)
	f.pending = filled(f.pending, (rank+63)/64, 0)
}

// endStep records a pivot, whose column of L and row of U have just been added.
func (f *LU) endStep(row, column int, pivot float64) {
	step := f.Rank()
	f.stepOfRow[row] = step
	f.stepOfColumn[column] = step
	f.rowAt = append(f.rowAt, row)
	f.columnAt = append(f.columnAt, column)
	f.pivots = append(f.pivots, pivot)
	f.lowerColumns.EndColumn()
	f.upperRows.EndColumn()
}

// Rank returns the size of the submatrix that was factorised.
func (f *LU) Rank() int { return len(f.pivots) }

// HasRow reports whether row i is in the submatrix.
func (f *LU) HasRow(i int) bool { return f.stepOfRow[i] >= 0 }

// HasColumn reports whether column j is in the submatrix.
func (f *LU) HasColumn(j int) bool { return f.stepOfColumn[j] >= 0 }

// Updates returns the number of columns replaced since Factor.
func (f *LU) Updates() int { return len(f.updatePivots) }

// Replace puts a new column in place of column j, by a product-form update. It takes A⁻¹ × that column, from Solve.
func (f *LU) Replace(j int, solved *Vector) {
	for _, i := range solved.Pattern {
		if v := solved.Values[i]; i != j && math.Abs(v) > negligible {
			f.updates.Add(i, v)
		}
	}
	f.updates.EndColumn()
	f.updatePivots = append(f.updatePivots, Entry{j, solved.Values[j]})
}

// Solve overwrites b with the x for which Ax = b. Rows outside the submatrix
// are ignored, and columns outside it get zero.
func (f *LU) Solve(b *Vector) {
	f.gather(b, f.stepOfRow)
	f.forward(&f.lowerColumns, nil)
	f.backward(&f.upperColumns, f.pivots)
	f.scatter(b, f.columnAt)
	for k, pivot := range f.updatePivots {
		if v := b.Values[pivot.Index]; math.Abs(v) > negligible {
			b.Values[pivot.Index] = v / pivot.Value
			b.AddScaled(-v/pivot.Value, f.updates.Column(k))
		}
	}
}

// SolveTransposed overwrites c with the y for which Aᵀy = c.
func (f *LU) SolveTransposed(c *Vector) {
	for k := len(f.updatePivots) - 1; k >= 0; k-- {
		pivot := f.updatePivots[k]
		if v := c.Values[pivot.Index] - Dot(f.updates.Column(k), c.Values); v != 0 || c.Values[pivot.Index] != 0 {
			c.Add(pivot.Index, 0)
			c.Values[pivot.Index] = v / pivot.Value
		}
	}
	f.gather(c, f.stepOfColumn)
	f.forward(&f.upperRows, f.pivots)
	f.backward(&f.lowerRows, nil)
	f.scatter(c, f.rowAt)
}

// SolveRefined returns the x for which ax = b, where a is what f factorised.
// One round of iterative refinement recovers the accuracy that threshold pivoting loses.
func (f *LU) SolveRefined(a *Matrix, b []float64) []float64 {
	var residual Vector
	x := make([]float64, a.Columns())
	for range 2 {
		residual.Resize(max(a.Rows, a.Columns()))
		for i, v := range b {
			residual.Add(i, v)
		}
		for j, v := range x {
			if v != 0 {
				AddScaled(residual.Values, -v, a.Column(j))
			}
		}
		f.Solve(&residual)
		for _, j := range residual.Pattern {
			x[j] += residual.Values[j]
		}
	}
	return x
}

func (f *LU) gather(v *Vector, stepOf []int) {
	for _, i := range v.Pattern {
		if k := stepOf[i]; k >= 0 {
			f.work[k] = v.Values[i]
			f.pending[k>>6] |= 1 << (k & 63)
		}
	}
	v.Clear()
}

func (f *LU) scatter(v *Vector, indexAt []int) {
	for w, word := range f.pending {
		for ; word != 0; word &= word - 1 {
			if k := w<<6 + bits.TrailingZeros64(word); f.work[k] != 0 {
				v.Add(indexAt[k], f.work[k])
				f.work[k] = 0
			}
		}
		f.pending[w] = 0
	}
}

// forward solves with a lower triangle. Walking the bits of pending visits only the nonzeros, in order,
// so it needs no depth-first search to find them.
func (f *LU) forward(triangle *Matrix, diagonal []float64) {
	for w := range f.pending {
		for done := uint64(0); f.pending[w] != done; {
			bit := bits.TrailingZeros64(f.pending[w] &^ done)
			done |= 1 << bit
			f.substitute(w<<6+bit, triangle, diagonal)
		}
	}
}

// backward solves with an upper triangle.
func (f *LU) backward(triangle *Matrix, diagonal []float64) {
	for w := len(f.pending) - 1; w >= 0; w-- {
		for done := uint64(0); f.pending[w] != done; {
			bit := bits.Len64(f.pending[w]&^done) - 1
			done |= 1 << bit
			f.substitute(w<<6+bit, triangle, diagonal)
		}
	}
}

func (f *LU) substitute(k int, triangle *Matrix, diagonal []float64) {
	work := f.work
	pending := f.pending
	v := work[k]
	if math.Abs(v) <= negligible {
		work[k] = 0
		return
	}
	if diagonal != nil {
		v /= diagonal[k]
		work[k] = v
	}
	for _, e := range triangle.Column(k) {
		if work[e.Index] == 0 {
			pending[e.Index>>6] |= 1 << (e.Index & 63)
		}
		work[e.Index] -= v * e.Value
	}
}
