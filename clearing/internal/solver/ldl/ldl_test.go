package ldl

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"
)

type system struct {
	n       int
	entries []Entry
	values  []float64
}

func (s *system) add(i, j int, v float64) {
	s.entries = append(s.entries, Entry{i, j})
	s.values = append(s.values, v)
}

func (s *system) dense() *mat.SymDense {
	a := mat.NewSymDense(s.n, nil)
	for k, e := range s.entries {
		a.SetSym(e.Row, e.Col, a.At(e.Row, e.Col)+s.values[k])
	}
	return a
}

// saddle returns an indefinite [H Jᵀ; J 0] in which J has full rank, and pairs for it.
func saddle(rng *rand.Rand) (s system, pairs []Entry) {
	columns := 1 + rng.IntN(60)
	rows := rng.IntN(columns + 1)
	s.n = columns + rows
	for j := range columns {
		if j >= rows || rng.IntN(2) == 0 { // the others have a zero diagonal
			s.add(j, j, rng.NormFloat64())
		}
		s.add(j, rng.IntN(columns), rng.NormFloat64())
	}
	for i := range rows {
		s.add(columns+i, i, 3+rng.Float64())
		for range rng.IntN(4) {
			s.add(rng.IntN(columns), columns+i, rng.NormFloat64())
		}
		if rng.IntN(2) == 0 {
			pairs = append(pairs, Entry{i, columns + i})
		}
	}
	return s, pairs
}

func TestAgreesWithDenseAlgebra(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for trial := range 400 {
		s, pairs := saddle(rng)
		var eigen mat.EigenSym
		eigen.Factorize(s.dense(), false)
		var want Inertia
		for _, v := range eigen.Values(nil) {
			want.count(v)
		}
		if mat.Cond(s.dense(), 2) > 1e7 {
			continue
		}
		solver := New(s.n, s.entries, pairs)
		for range trial % 3 {
			solver.Tighten()
		}
		if got := solver.Factor(s.values); got != want {
			t.Fatalf("trial %d: inertia is %v, want %v", trial, got, want)
		}
		x := mat.NewVecDense(s.n, nil)
		b := mat.NewVecDense(s.n, nil)
		for i := range s.n {
			x.SetVec(i, rng.NormFloat64())
		}
		b.MulVec(s.dense(), x)
		residual := solver.Solve(b.RawVector().Data)
		if !(residual < 1e-12) || !mat.EqualApprox(b, x, 1e-7) {
			t.Fatalf("trial %d: wrong solution, with residual %g", trial, residual)
		}
	}
}

func TestSingularMatrixIsReported(t *testing.T) {
	s := system{n: 4}
	s.add(0, 0, 1)
	s.add(0, 1, 1) // rows 1 and 2 are the same, and row 3 is empty
	s.add(0, 2, 1)
	solver := New(s.n, s.entries, nil)
	if got, want := solver.Factor(s.values), (Inertia{1, 1, 2}); got != want {
		t.Errorf("inertia is %v, want %v", got, want)
	}
	if residual := solver.Solve([]float64{0, 1, 2, 0}); residual < 0.1 {
		t.Errorf("an inconsistent system left a residual of only %g", residual)
	}
}

func TestNaNIsNeverASolution(t *testing.T) {
	solver := New(2, []Entry{{0, 0}, {0, 1}, {1, 1}}, nil)
	solver.Factor([]float64{1, math.NaN(), 1})
	if residual := solver.Solve([]float64{1, 1}); residual < 1 {
		t.Errorf("residual is %g", residual)
	}
}

func TestOrderKeepsAGridSparse(t *testing.T) {
	const side = 60
	s := system{n: side*side + 1}
	for i := range side * side {
		s.add(i, i, 5)
		s.add(i, side*side, 1) // one dense row
		if i%side > 0 {
			s.add(i, i-1, -1)
		}
		if i >= side {
			s.add(i, i-side, -1)
		}
	}
	solver := New(s.n, s.entries, nil)
	if got, want := solver.Factor(s.values), (Inertia{side * side, 1, 0}); got != want {
		t.Errorf("inertia is %v, want %v", got, want)
	}
	if banded := side * side * side; len(solver.l) > banded*2/5 {
		t.Errorf("the factors hold %d numbers; even the natural order needs only %d", len(solver.l), banded)
	}
	if residual := solver.Solve(slices.Repeat([]float64{1}, s.n)); residual > 1e-12 {
		t.Errorf("residual is %g", residual)
	}
}
