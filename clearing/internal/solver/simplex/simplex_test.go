package simplex

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/gridledger/gridledger/clearing/internal/solver/sparse"
)

// randomProblem has small whole numbers, so that degeneracy is the rule. With
// an open share above zero, some bounds are infinite.
func randomProblem(random *rand.Rand, n, m int, open float64) *Problem {
	small := func(most int) float64 { return float64(random.IntN(2*most+1) - most) }
	span := func(centre, open float64) (lower, upper float64) {
		lower = centre - float64(random.IntN(3))
		upper = centre + float64(random.IntN(3))
		if random.Float64() < open {
			lower = math.Inf(-1)
		}
		if random.Float64() < open {
			upper = math.Inf(1)
		}
		return lower, upper
	}
	terms := func() (terms []Term) {
		for _, j := range random.Perm(n)[:1+random.IntN(min(n, 4))] {
			terms = append(terms, Term{Index: j, Value: small(2)})
		}
		return terms
	}
	p := &Problem{Sums: [][]Term{terms(), terms()}}
	x := make([]float64, n)
	for j := range x {
		x[j] = small(2)
		c := Column{Key: Key(j), Cost: small(2), Target: small(2)}
		c.Lower, c.Upper = span(x[j], open)
		p.Columns = append(p.Columns, c)
	}
	for i := range m {
		r := Row{Key: Key(i), Rank: Key(i), Terms: terms()}
		if random.IntN(4) == 0 {
			r.Weights = []float64{small(2), small(2)}
		}
		centre := r.at(x, p.sums(x))
		if random.IntN(4*m) == 0 {
			centre += 4 * small(2) // perhaps out of reach
		}
		r.Lower, r.Upper = span(centre, 0.4)
		p.Rows = append(p.Rows, r)
	}
	return p
}

// dense returns the coefficients and bounds of the columns, then of the rows.
func dense(p *Problem) (a *mat.Dense, spans []span) {
	a = mat.NewDense(len(p.Columns)+len(p.Rows), len(p.Columns), nil)
	for j, c := range p.Columns {
		a.Set(j, j, 1)
		spans = append(spans, span{c.Lower, c.Upper})
	}
	for _, r := range p.Rows {
		sparse.AddScaled(a.RawRowView(len(spans)), 1, r.Terms)
		for k, w := range r.Weights {
			sparse.AddScaled(a.RawRowView(len(spans)), w, p.Sums[k])
		}
		spans = append(spans, span{r.Lower, r.Upper})
	}
	return a, spans
}

// cheapestVertex tries every vertex of p inside a box. It returns +Inf if there is none.
func cheapestVertex(p *Problem, box float64) float64 {
	a, spans := dense(p)
	n := len(p.Columns)
	best := math.Inf(1)
	for j := range n {
		spans[j] = span{max(spans[j].lower, -box), min(spans[j].upper, box)}
	}
	active := mat.NewDense(n, n, nil)
	bounds := mat.NewVecDense(n, nil)
	var choose func(k, from int)
	choose = func(k, from int) {
		for i := from; i < len(spans) && k < n; i++ {
			for _, bound := range []float64{spans[i].lower, spans[i].upper} {
				active.SetRow(k, a.RawRowView(i))
				if !math.IsInf(bound, 0) {
					bounds.SetVec(k, bound)
					choose(k+1, i+1)
				}
			}
		}
		var x mat.VecDense
		if k == n && math.Abs(mat.Det(active)) > 0.5 && x.SolveVec(active, bounds) == nil && within(a, spans, &x) {
			best = min(best, costOf(p, x.RawVector().Data))
		}
	}
	choose(0, 0)
	return best
}

func within(a *mat.Dense, spans []span, x mat.Vector) bool {
	for i, r := range spans {
		if value := mat.Dot(a.RowView(i), x); value < r.lower-1e-7 || value > r.upper+1e-7 {
			return false
		}
	}
	return true
}

func costOf(p *Problem, x []float64) (cost float64) {
	for j, c := range p.Columns {
		cost += c.Cost * x[j]
	}
	return cost
}

// checkOptimal checks that a solution is feasible, and that its multipliers bound the cost from below.
func checkOptimal(t *testing.T, p *Problem, s *Solution) {
	t.Helper()
	a, spans := dense(p)
	if !within(a, spans, mat.NewVecDense(len(s.X), s.X)) {
		t.Fatalf("%v is not feasible", s.X)
	}
	y := mat.NewVecDense(len(spans), nil)
	for i, r := range s.Rows {
		y.SetVec(len(s.X)+int(r.Key), s.Y[i])
	}
	for j, c := range p.Columns {
		y.SetVec(j, c.Cost-mat.Dot(a.ColView(j), y))
	}
	bound := 0.0
	for i, r := range spans {
		if v := y.AtVec(i); math.Abs(v) > 1e-8 {
			bound += min(v*r.lower, v*r.upper)
		}
	}
	if cost := costOf(p, s.X); !(math.Abs(cost-bound) < 1e-6) {
		t.Fatalf("the cost is %v, and the multipliers prove only %v", cost, bound)
	}
}

func TestSolveMatchesEveryVertex(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 0))
	outcomes := map[error]int{}
	var solver Solver // each problem starts from the basis of an unrelated one
	for trial := range 1000 {
		p := randomProblem(random, 1+random.IntN(3), random.IntN(5), 0.4)
		var wantErr error
		want := cheapestVertex(p, 1e4)
		if math.IsInf(want, 1) {
			wantErr = ErrInfeasible
		} else if cheapestVertex(p, 2e4) < want-1 {
			wantErr = ErrUnbounded
		}
		s, err := solver.Solve(t.Context(), p)
		outcomes[err]++
		if !errors.Is(err, wantErr) || err == nil && math.Abs(costOf(p, s.X)-want) > 1e-7 {
			t.Fatalf("trial %d: got %+v, %v; want the cost %v, %v", trial, s, err, want, wantErr)
		}
	}
	if min(outcomes[nil], outcomes[ErrInfeasible], outcomes[ErrUnbounded]) < 30 {
		t.Errorf("an outcome is hardly tested: %v", outcomes)
	}
}

// lazily returns p with its inequalities held back until they are reached, and then given one at a time.
func lazily(p *Problem) *Problem {
	lazy := *p
	lazy.Rows = slices.DeleteFunc(slices.Clone(p.Rows), func(r Row) bool { return r.Lower != r.Upper })
	held := slices.DeleteFunc(slices.Clone(p.Rows), func(r Row) bool { return r.Lower == r.Upper })
	lazy.Lazy = func(x []float64, margin float64) []Row {
		for i, r := range slices.Backward(held) {
			if value := r.at(x, p.sums(x)); value < r.Lower+margin || value > r.Upper-margin {
				held = slices.Delete(held, i, i+1)
				return []Row{r}
			}
		}
		return nil
	}
	return &lazy
}

func TestUniqueIsOptimalAndOwesNothingToItsPath(t *testing.T) {
	random := rand.New(rand.NewPCG(2, 0))
	solved := 0
	var warm Solver
	for trial := range 1000 {
		size := 25
		if trial%50 == 0 {
			size = 300 // large enough to stall and to wear out its factors
		}
		p := randomProblem(random, 1+random.IntN(size), random.IntN(size), 0)
		want, wantErr := new(Solver).Unique(t.Context(), p)
		got, err := warm.Unique(t.Context(), lazily(p))
		if errors.Is(err, ErrInfeasible) && errors.Is(wantErr, ErrInfeasible) {
			continue
		} else if err != nil || wantErr != nil {
			t.Fatalf("trial %d: %v when warm, and %v when cold", trial, err, wantErr)
		}
		solved++
		checkOptimal(t, p, got)
		y := make([]float64, len(p.Rows))
		for i, r := range got.Rows {
			y[r.Key] = got.Y[i]
		}
		if !slices.Equal(got.X, want.X) || !slices.Equal(y, want.Y) {
			t.Fatalf("trial %d: got %v and %v, want %v and %v", trial, got.X, y, want.X, want.Y)
		}
	}
	if solved < 500 {
		t.Errorf("only %d problems were feasible", solved)
	}
}

func TestWarmStartNeedsNoPivotForTheSameProblem(t *testing.T) {
	var solver Solver
	p := randomProblem(rand.New(rand.NewPCG(4, 0)), 100, 60, 0)
	var iterations []int
	for range 2 {
		if _, err := solver.Solve(t.Context(), p); err != nil {
			t.Fatal(err)
		}
		iterations = append(iterations, solver.Iterations)
		slices.Reverse(p.Rows)
	}
	if iterations[0] == 0 || iterations[1] != iterations[0] {
		t.Errorf("the pivots so far, after each solve, are %v", iterations)
	}
}

func TestSolveStopsWhenCancelled(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	p := randomProblem(rand.New(rand.NewPCG(4, 0)), 5, 5, 0)
	if _, err := new(Solver).Solve(ctx, p); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}
