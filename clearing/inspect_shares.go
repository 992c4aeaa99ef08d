package clearing

import (
	"math"
	"slices"

	"github.com/shopspring/decimal"
	"gonum.org/v1/gonum/mat"

	"github.com/gridledger/gridledger/clearing/internal/number"
)

// maxCells bounds the dense system that findShares solves.
const maxCells = 1_000_000

// findShares finds the least moves of the candidates, and of the free columns, that do what the priced column does:
//
//	Σj share[j]·column[j] = priced
//
// It returns the candidates that move, the largest share first. A marginal block's cost is its column valued at
// the multipliers, so Σ share × cost must be the price. ok is false if it is not, or if there are no such moves.
func findShares(candidates []Setter, free []lpColumn, priced lpColumn, price float64) (setters []Setter, ok bool) {
	if len(candidates) == 0 {
		return nil, false
	}
	var columns []lpColumn
	for _, s := range candidates {
		columns = append(columns, s.column)
	}
	shares, ok := solveColumns(append(columns, free...), priced)
	unexplained := price
	scale := 1.0 // 1 + Σ|share|, in proportion to which unexplained gathers round-off
	for j, share := range shares[:min(len(shares), len(candidates))] {
		s := candidates[j]
		unexplained -= share * s.cost
		scale += math.Abs(share)
		s.Share = decimal.NewNullDecimal(number.Publish(share))
		s.Part = decimal.NewNullDecimal(number.Publish(share * s.cost))
		if !s.Share.Decimal.IsZero() {
			setters = append(setters, s)
		}
	}
	slices.SortStableFunc(setters, func(a, b Setter) int { return b.Share.Decimal.Abs().Cmp(a.Share.Decimal.Abs()) })
	return setters, ok && math.Abs(unexplained) <= 10*priceTolerance*scale
}

// solveColumns returns the shortest x for which Σj x[j]·columns[j] = target, if there is one.
func solveColumns(columns []lpColumn, target lpColumn) ([]float64, bool) {
	rowNumbers := map[label]int{}
	for _, c := range slices.Concat(columns, []lpColumn{target}) {
		for _, row := range c.rows() {
			if _, listed := rowNumbers[row]; !listed {
				rowNumbers[row] = len(rowNumbers)
			}
		}
	}
	if cells := len(rowNumbers) * len(columns); cells == 0 || cells > maxCells {
		return nil, false
	}
	a := mat.NewDense(len(rowNumbers), len(columns), nil)
	b := mat.NewVecDense(len(rowNumbers), nil)
	for row, i := range rowNumbers {
		b.SetVec(i, target[row])
		for j, c := range columns {
			a.Set(i, j, c[row])
		}
	}
	return minimumNormSolution(a, b)
}

// minimumNormSolution returns the shortest x with a·x = b, if there is one, by singular value decomposition.
func minimumNormSolution(a *mat.Dense, b *mat.VecDense) ([]float64, bool) {
	const (
		rankTolerance     = 1e-7
		residualTolerance = 1e-6
	)
	var svd mat.SVD
	factorised := svd.Factorize(a, mat.SVDThin)
	if !factorised || svd.Rank(rankTolerance) == 0 {
		return nil, mat.Norm(b, 2) == 0
	}
	var x, residual mat.VecDense
	svd.SolveVecTo(&x, b, svd.Rank(rankTolerance))
	residual.MulVec(a, &x)
	residual.SubVec(&residual, b)
	return x.RawVector().Data, mat.Norm(&residual, 2) <= residualTolerance
}
