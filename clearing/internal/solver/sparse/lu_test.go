package sparse

import (
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// randomDense has small whole entries, so that exact dependence is common.
func randomDense(random *rand.Rand, rows, columns int, density float64) *mat.Dense {
	a := mat.NewDense(rows, columns, nil)
	a.Apply(func(_, _ int, _ float64) float64 {
		if random.Float64() > density {
			return 0
		}
		return float64(random.IntN(7) - 3)
	}, a)
	return a
}

func fromDense(dense *mat.Dense) *Matrix {
	rows, columns := dense.Dims()
	a := &Matrix{Rows: rows}
	for j := range columns {
		for i := range rows {
			a.Add(i, dense.At(i, j))
		}
		a.EndColumn()
	}
	return a
}

func vectorOf(values []float64) *Vector {
	var v Vector
	v.Resize(len(values))
	for i, value := range values {
		if value != 0 {
			v.Add(i, value)
		}
	}
	return &v
}

func TestRankAndSolutionOfAnyShapeMatchGonum(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 0))
	var lu LU
	for trial := range 1000 {
		rows := 1 + random.IntN(25)
		columns := 1 + random.IntN(25)
		dense := randomDense(random, rows, columns, 0.03+0.4*random.Float64())
		if trial%3 == 0 {
			inner := 1 + random.IntN(10)
			dense.Mul(randomDense(random, rows, inner, 0.4), randomDense(random, inner, columns, 0.4))
		}
		a := fromDense(dense)
		lu.Factor(a)
		var svd mat.SVD
		svd.Factorize(dense, mat.SVDNone)
		if lu.Rank() != svd.Rank(1e-12) {
			t.Fatalf("trial %d: rank %d, want %d", trial, lu.Rank(), svd.Rank(1e-12))
		}
		var b, got mat.VecDense
		b.MulVec(dense, randomDense(random, columns, 1, 1).ColView(0))
		got.MulVec(dense, mat.NewVecDense(columns, lu.SolveRefined(a, b.RawVector().Data)))
		if !mat.EqualApprox(&got, &b, 1e-9) {
			t.Fatalf("trial %d: the solution gives %v, want %v", trial, got.RawVector().Data, b.RawVector().Data)
		}
	}
}

func TestSolvesMatchGonumAsColumnsAreReplaced(t *testing.T) {
	random := rand.New(rand.NewPCG(2, 0))
	var lu LU
	for trial := range 40 {
		n := 1 + random.IntN(140) // past one word of pending bits
		dense := randomDense(random, n, n, 2/float64(n))
		for j, i := range random.Perm(n) {
			dense.Set(i, j, 4+random.Float64())
		}
		lu.Factor(fromDense(dense))
		for range 8 {
			b := mat.Col(nil, 0, randomDense(random, n, 1, 0.2))
			b[random.IntN(n)] = 1
			x := vectorOf(b)
			y := vectorOf(b)
			lu.Solve(x)
			lu.SolveTransposed(y)
			for matrix, got := range map[mat.Matrix]*Vector{dense: x, dense.T(): y} {
				var want mat.VecDense
				if err := want.SolveVec(matrix, mat.NewVecDense(n, b)); err != nil {
					t.Fatal(err)
				}
				if !floats.EqualApprox(got.Values, want.RawVector().Data, 1e-8) {
					t.Fatalf(
						"trial %d, after %d updates: got %v, want %v",
						trial,
						lu.Updates(),
						got.Values,
						want.RawVector().Data,
					)
				}
			}
			j := largest(fromDense(mat.NewDense(n, 1, x.Values)).Column(0), filled(nil, n, -1)).Index
			lu.Replace(j, x)
			dense.SetCol(j, b)
		}
	}
}

func TestSparseSolveTouchesLittle(t *testing.T) {
	const n = 1000
	a := &Matrix{Rows: n}
	for j := range n { // two-by-two blocks
		a.AppendColumn([]Entry{{j, 2}, {j ^ 1, 1}})
	}
	var lu LU
	var b Vector
	lu.Factor(a)
	b.Resize(n)
	b.Add(500, 3)
	lu.Solve(&b)
	if len(b.Pattern) != 2 || b.Values[500] != 2 || b.Values[501] != -1 {
		t.Errorf("the solution has the pattern %v and the values %v", b.Pattern, b.Values[500:502])
	}
}
