package clearing

import (
	"cmp"
	"math"
	"slices"

	"github.com/shopspring/decimal"
	"gonum.org/v1/gonum/mat"

	"github.com/gridledger/gridledger/clearing/internal/number"
)

// mostCells bounds the dense system that shareOut solves.
const mostCells = 1_000_000

// shareOut finds the least moves of the candidates and the free columns that do what the wanted column does, and returns those that move.
// Each candidate's cost is its column at the multipliers, so any such moves cost the price. That is checked too.
func shareOut(candidates []Setter, free []column, wanted column, price float64) (setters []Setter, ok bool) {
	rows, columns := map[label]int{}, append(columnsOf(candidates), free...)
	for _, c := range append(columns, wanted) {
		for _, row := range c.rows() {
			if _, listed := rows[row]; !listed {
				rows[row] = len(rows)
			}
		}
	}
	if cells := len(rows) * len(columns); len(candidates) == 0 || cells == 0 || cells > mostCells {
		return nil, false
	}
	a, b := mat.NewDense(len(rows), len(columns), nil), mat.NewVecDense(len(rows), nil)
	for row, i := range rows {
		b.SetVec(i, wanted[row])
		for j, c := range columns {
			a.Set(i, j, c[row])
		}
	}
	shares, ok := leastSolution(a, b)
	size := 1.0
	for j, share := range shares[:min(len(shares), len(candidates))] {
		s := candidates[j]
		price, size = price-share*s.cost, size+math.Abs(share)
		s.Share, s.Part = decimal.NewNullDecimal(number.Publish(share)), decimal.NewNullDecimal(number.Publish(share*s.cost))
		if !s.Share.Decimal.IsZero() {
			setters = append(setters, s)
		}
	}
	slices.SortStableFunc(setters, func(a, b Setter) int { return b.Share.Decimal.Abs().Cmp(a.Share.Decimal.Abs()) })
	return setters, ok && math.Abs(price) <= 10*tie*size
}

func columnsOf(setters []Setter) (columns []column) {
	for _, s := range setters {
		columns = append(columns, s.column)
	}
	return columns
}

// normalise scales a free column down, if need be, so that it does not swamp the others.
func (c column) normalise() {
	largest := 1.0
	for _, value := range c {
		largest = max(largest, math.Abs(value))
	}
	for row := range c {
		c[row] /= largest
	}
}

// rows returns the column's rows in a fixed order, on which the last digits of a solution depend.
func (c column) rows() (rows []label) {
	for row := range c {
		rows = append(rows, row)
	}
	slices.SortFunc(rows, func(a, b label) int {
		return cmp.Or(cmp.Compare(a.kind, b.kind), cmp.Compare(a.name, b.name), cmp.Compare(a.detail, b.detail))
	})
	return rows
}

// leastSolution returns the shortest x with ax = b, if there is one.
func leastSolution(a *mat.Dense, b *mat.VecDense) ([]float64, bool) {
	var svd mat.SVD
	if !svd.Factorize(a, mat.SVDThin) || svd.Rank(1e-7) == 0 {
		return nil, mat.Norm(b, 2) == 0
	}
	var x, left mat.VecDense
	svd.SolveVecTo(&x, b, svd.Rank(1e-7))
	left.MulVec(a, &x)
	left.SubVec(&left, b)
	return x.RawVector().Data, mat.Norm(&left, 2) <= 1e-6
}
