package nearest

import (
	"errors"
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/gridledger/gridledger/clearing/internal/solver/sparse"
)

// exhaustive tries every set of constraints as the active one. It returns nil if no point is feasible.
func exhaustive(n int, constraints []Constraint) (best []float64) {
	for set := range 1 << len(constraints) {
		a := mat.NewDense(len(constraints), n, nil)
		b := mat.NewVecDense(len(constraints), nil)
		for i, c := range constraints {
			if set>>i&1 == 1 {
				sparse.AddScaled(a.RawRowView(i), 1, c.Normal)
				b.SetVec(i, c.Bound)
			}
		}
		var svd mat.SVD
		u := make([]float64, n)
		svd.Factorize(a, mat.SVDThin)
		if svd.Rank(1e-10) > 0 {
			svd.SolveVecTo(mat.NewVecDense(n, u), b, svd.Rank(1e-10))
		}
		feasible := true
		for _, c := range constraints {
			slack := sparse.Dot(c.Normal, u) - c.Bound
			feasible = feasible && slack > -1e-9 && (!c.Equal || math.Abs(slack) < 1e-9)
		}
		if feasible && (best == nil || squared(u) < squared(best)) {
			best = u
		}
	}
	return best
}

func TestPointMatchesExhaustiveSearch(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 0))
	empty := 0
	const trials = 1000
	for trial := range trials {
		n := 1 + random.IntN(5)
		constraints := make([]Constraint, 1+random.IntN(7))
		for i := range constraints {
			constraints[i] = Constraint{Bound: float64(random.IntN(5) - 2), Equal: random.IntN(5) == 0}
			for j := range n {
				constraints[i].Normal = append(
					constraints[i].Normal,
					sparse.Entry{Index: j, Value: float64(random.IntN(5) - 2)},
				)
			}
			if random.IntN(2) == 0 { // zeros enough to count as long
				constraints[i].Normal = append(constraints[i].Normal, make([]sparse.Entry, longNormal)...)
			}
		}
		got, err := Point(n, constraints)
		if want := exhaustive(n, constraints); want == nil && errors.Is(err, ErrEmpty) {
			empty++
		} else if err != nil || !floats.EqualApprox(got, want, 1e-7) {
			t.Fatalf("trial %d: got %v, %v; want %v", trial, got, err, want)
		}
	}
	if empty < trials/10 || empty > trials*9/10 {
		t.Errorf("%d of %d polyhedra were empty: one outcome is hardly tested", empty, trials)
	}
}
