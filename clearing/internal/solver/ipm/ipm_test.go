package ipm

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

var inf = math.Inf(1)

// A product is factor × x[a] × x[b] in a row.
type product struct {
	row, a, b int
	factor    float64
}

type products []product

func (ps products) Add(x, rows []float64) {
	for _, p := range ps {
		rows[p.row] += p.factor * x[p.a] * x[p.b]
	}
}

func (ps products) Jacobian(x []float64, into *Matrix) {
	for _, p := range ps {
		into.Add(p.row, p.a, p.factor*x[p.b])
		into.Add(p.row, p.b, p.factor*x[p.a])
	}
}

func (ps products) Hessian(_, weights []float64, into *Matrix) {
	for _, p := range ps {
		into.Add(p.a, p.b, p.factor*weights[p.row])
		if p.a == p.b {
			into.Add(p.a, p.b, p.factor*weights[p.row])
		}
	}
}

func free(start float64, cost ...float64) Column { return Column{-inf, inf, start, cost} }

func near(a, b []float64, tolerance float64) bool {
	return slices.EqualFunc(a, b, func(x, y float64) bool { return math.Abs(x-y) <= tolerance })
}

func TestKnownOptima(t *testing.T) {
	for name, c := range map[string]struct {
		Problem
		x, duals []float64
	}{
		// Hock and Schittkowski's problem 71, with x₁x₄, x₂x₃ and the cost as further columns.
		"hs71": {Problem{
			Columns: []Column{
				{1, 5, 1, nil}, {1, 5, 5, nil}, {1, 5, 5, []float64{1}}, {1, 5, 1, nil},
				free(1), free(25), free(11, 1),
			},
			Rows: []Row{
				{Lower: 25, Upper: inf}, {Lower: 40, Upper: 40},
				{Terms: []Term{{4, -1}}}, {Terms: []Term{{5, -1}}}, {Terms: []Term{{6, -1}}},
			},
			Curves: products{
				{0, 4, 5, 1}, {1, 0, 0, 1}, {1, 1, 1, 1}, {1, 2, 2, 1}, {1, 3, 3, 1},
				{2, 0, 3, 1}, {3, 1, 2, 1}, {4, 4, 0, 1}, {4, 4, 1, 1}, {4, 4, 2, 1},
			},
		}, []float64{1, 4.74299963, 3.82114998, 1.37940829}, []float64{0.55229366, -0.16146857}},

		// Wächter and Biegler's example, on which Newton steps alone jam against the bounds.
		"needs restoration": {Problem{
			Columns: []Column{free(-2, 1), {0, inf, 3, nil}, {0, inf, 1, nil}},
			Rows: []Row{
				{Lower: 1, Upper: 1, Terms: []Term{{1, -1}}},
				{Lower: 2, Upper: 2, Terms: []Term{{0, 4}, {2, -4}}},
			},
			Curves: products{{0, 0, 0, 1}},
		}, []float64{1, 0, 0.5}, []float64{0.5, 0}},

		// Newton's method alone would head for the nearby maximum.
		"not convex": {Problem{Columns: []Column{free(0.1, 0, -2, 0, 1)}}, []float64{1}, nil},

		// Maratos's example: the full step raises both the cost and the violation.
		"curved": {Problem{
			Columns: []Column{free(math.Cos(0.5), -1, 2), free(math.Sin(0.5), 0, 2)},
			Rows:    []Row{{Lower: 1, Upper: 1}},
			Curves:  products{{0, 0, 0, 1}, {0, 1, 1, 1}},
		}, []float64{1, 0}, []float64{1.5}},

		"repeated and empty rows": {Problem{
			Columns: []Column{{0, 1, 0, []float64{1}}, {0, 1, 0, []float64{2}}, {3, 3, 0, []float64{9}}},
			Rows: []Row{
				{Lower: 1.5, Upper: 1.5, Terms: []Term{{0, 1}, {1, 1}}},
				{Lower: 1.5, Upper: 1.5, Terms: []Term{{0, 1}, {1, 1}}},
				{},
			},
		}, []float64{1, 0.5, 3}, []float64{1, 1, 0}},

		"no inside": {Problem{
			Columns: []Column{{0, 1, 0, []float64{-1}}, {0, 1, 0, []float64{-2}}},
			Rows:    []Row{{Lower: -inf, Upper: 0, Terms: []Term{{0, 1}, {1, 1}}}},
		}, []float64{0, 0}, nil},
	} {
		t.Run(name, func(t *testing.T) {
			got, err := Solve(t.Context(), &c.Problem)
			if err != nil {
				t.Fatal(err)
			}
			if !near(got.X[:len(c.x)], c.x, 1e-7) || !near(got.RowDuals[:len(c.duals)], c.duals, 1e-4) {
				t.Errorf("got %v with multipliers %v, want %v with %v", got.X, got.RowDuals, c.x, c.duals)
			}
		})
	}
}

func TestLeavesASymmetricSaddle(t *testing.T) {
	twin := Column{0, 1, 0.5, []float64{0, -1}}
	got, err := Solve(
		t.Context(),
		&Problem{Columns: []Column{twin, twin}, Rows: []Row{{Lower: 1, Upper: 1, Terms: []Term{{0, 1}, {1, 1}}}}},
	)
	if err != nil || got.X[0]*got.X[1] != 0 {
		t.Errorf("got %+v, %v; want one twin at each bound", got, err)
	}
}

// randomProblem is convex, feasible and, with its small whole numbers, degenerate.
func randomProblem(rng *rand.Rand) *Problem {
	p := &Problem{}
	x := make([]float64, 2+rng.IntN(12))
	for j := range x {
		x[j] = float64(rng.IntN(4))
		p.AddColumn(Column{Upper: 3, Cost: []float64{float64(rng.IntN(9) - 4), float64(rng.IntN(4) / 3)}})
	}
	for range rng.IntN(10) {
		row := Row{}
		value := 0.0
		for range 1 + rng.IntN(4) {
			term := Term{rng.IntN(len(x)), float64(rng.IntN(7) - 3)}
			row.Terms = append(row.Terms, term)
			value += term.Factor * x[term.Column]
		}
		row.Lower = value - []float64{0, 1, inf}[rng.IntN(3)]
		row.Upper = value + float64(rng.IntN(2))
		p.AddRow(row)
	}
	return p
}

func TestSolutionsMeetTheOptimalityConditions(t *testing.T) {
	rng := rand.New(rand.NewPCG(2, 2))
	for trial := range 500 {
		p := randomProblem(rng)
		got, err := Solve(t.Context(), p)
		if err != nil {
			t.Fatalf("trial %d: %v", trial, err)
		}
		check := func(value, lower, upper, dual float64) {
			outside := value < lower-1e-9 || value > upper+1e-9
			if outside || dual > 0 && value > lower+1e-9 || dual < 0 && value < upper-1e-9 {
				t.Fatalf("trial %d: %v in [%v, %v] has the multiplier %v", trial, value, lower, upper, dual)
			}
		}
		reduced := make([]float64, len(p.Columns))
		for j, c := range p.Columns {
			reduced[j] = c.Cost[0] + 2*c.Cost[1]*got.X[j]
			check(got.X[j], c.Lower, c.Upper, got.ColumnDuals[j])
		}
		for i, value := range p.Activity(got.X) {
			check(value, p.Rows[i].Lower, p.Rows[i].Upper, got.RowDuals[i])
			for _, term := range p.Rows[i].Terms {
				reduced[term.Column] -= term.Factor * got.RowDuals[i]
			}
		}
		if !near(reduced, got.ColumnDuals, 1e-8) {
			t.Fatalf("trial %d: reduced costs are %v, but the columns' multipliers %v", trial, reduced, got.ColumnDuals)
		}
	}
}

func TestInfeasibilityNamesTheWorstRows(t *testing.T) {
	_, err := Solve(t.Context(), &Problem{
		Columns: []Column{{0, 1, 0, []float64{1}}, {2, 3, 0, nil}},
		Rows: []Row{
			{Lower: -inf, Upper: 3.5},
			{Lower: 0, Upper: 9, Terms: []Term{{0, 1}}},
			{Lower: 4, Upper: 4, Terms: []Term{{0, 1}}},
		},
		Curves: products{{0, 1, 1, 1}},
	})
	var failure *Failure
	if !errors.As(err, &failure) || !failure.Infeasible || len(failure.Violations) != 2 {
		t.Fatalf("got %v, want two violations", err)
	}
	first := failure.Violations[0]
	second := failure.Violations[1]
	if first.Row != 2 || second.Row != 0 || !near([]float64{first.Amount, second.Amount}, []float64{-3, 0.5}, 1e-5) {
		t.Errorf("got %v, want row 2 short by 3 and row 0 over by 0.5", failure.Violations)
	}
}

func TestUnboundedIsAFailure(t *testing.T) {
	var failure *Failure
	unbounded := &Problem{Columns: []Column{{0, inf, 1, []float64{-1}}}}
	if _, err := Solve(t.Context(), unbounded); !errors.As(err, &failure) || failure.Infeasible {
		t.Errorf("got %v, want a failure to converge", err)
	}
}

func TestRevisionsReachTheirFixedPoint(t *testing.T) {
	// x·held = 2, where held is revised to 1 + x/10.
	curve := products{{0, 0, 1, 1}}
	p := &Problem{
		Columns: []Column{{0, 9, 1, []float64{1}}, {1, 1, 1, nil}},
		Rows:    []Row{{Lower: 2, Upper: inf}},
		Curves:  curve,
	}
	p.Revise = func(x []float64) { curve[0].factor = 1 + x[0]/10 }
	got, err := Solve(t.Context(), p)
	if want := math.Sqrt(45) - 5; err != nil || math.Abs(got.X[0]-want) > 1e-10 {
		t.Errorf("got %+v, %v; want %v", got, err, want)
	}
}

func TestStopsWhenCancelled(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := Solve(ctx, &Problem{Columns: []Column{free(1, 0, 1)}}); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}
