package benders

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/gridledger/gridledger/clearing/internal/powerflow/dc"
)

// triangle joins three buses by equal branches, each limited to 50 MW both ways.
func triangle(t *testing.T, floors, ceilings []float64) *Subproblem {
	t.Helper()
	network, err := dc.New(3, []dc.Branch{
		{From: 0, To: 1, Susceptance: 10},
		{From: 0, To: 2, Susceptance: 10},
		{From: 1, To: 2, Susceptance: 10},
	})
	if err != nil {
		t.Fatal(err)
	}
	return &Subproblem{
		Network:  network,
		LimitsMW: []float64{50, 50, 50, 50, 50, 50},
		Start:    make([]float64, 3),
		Floors:   floors,
		Ceilings: ceilings,
	}
}

// shortfall returns the MW by which a subproblem's floors and ceilings miss a cut.
func shortfall(c *Cut, p *Subproblem) float64 {
	return c.Bound - floats.Dot(c.CeilingDuals, p.Ceilings) + floats.Dot(c.FloorDuals, p.Floors)
}

func TestACutSaysWhatIsShort(t *testing.T) {
	for name, c := range map[string]struct {
		floors, ceilings []float64
		shortMW          float64
		limits           int
	}{
		"a floor above its ceiling": {[]float64{0, 7, 0}, []float64{0, 3, 0}, 4, 0},
		"too little generation":     {[]float64{0, 0, -30}, []float64{20, 0, -30}, 10, 0},
		"too little load":           {[]float64{40, 0, -30}, []float64{60, 0, 0}, 10, 0},
		// Two thirds of the 90 MW take the direct branch.
		"an overload": {[]float64{0, 0, -90}, []float64{200, 0, -90}, 10, 1},
	} {
		_, cut, err := triangle(t, c.floors, c.ceilings).Solve(t.Context())
		if err != nil || cut == nil || math.Abs(cut.ShortMW-c.shortMW) > 1e-9 || len(cut.LimitDuals) != c.limits {
			t.Errorf("%s: got %+v, %v; want %v MW short on %d limits", name, cut, err, c.shortMW, c.limits)
		}
	}
}

func TestCutsExcludeNoFeasibleRedispatch(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	var cuts []*Cut
	var feasible []*Subproblem
	for range 200 {
		p := triangle(t, make([]float64, 3), make([]float64, 3))
		for bus := range 3 {
			p.Floors[bus] = float64(random.IntN(240) - 150)
			p.Ceilings[bus] = p.Floors[bus] + float64(random.IntN(120))
		}
		injections, cut, err := p.Solve(t.Context())
		switch {
		case err != nil:
			t.Fatal(err)
		case cut == nil:
			expectFeasible(t, p, injections)
			feasible = append(feasible, p)
		case shortfall(cut, p) <= Tolerance:
			t.Errorf("%+v meets its own cut", p)
		default:
			cuts = append(cuts, cut)
		}
	}
	if len(cuts) < 20 || len(feasible) < 20 {
		t.Fatalf("only %d cuts and %d feasible subproblems were tried", len(cuts), len(feasible))
	}
	for _, cut := range cuts {
		for _, p := range feasible {
			if shortfall(cut, p) > Tolerance {
				t.Fatalf("the cut %+v excludes %+v, which has a redispatch", cut, p)
			}
		}
	}
}

func expectFeasible(t *testing.T, p *Subproblem, injections []float64) {
	t.Helper()
	for bus, mw := range injections {
		if mw < p.Floors[bus]-Tolerance || mw > p.Ceilings[bus]+Tolerance {
			t.Errorf("bus %d injects %v MW, outside its range in %+v", bus, mw, p)
		}
	}
	if math.Abs(floats.Sum(injections)) > Tolerance {
		t.Errorf("the injections %v do not balance", injections)
	}
	if flows := p.Network.Flows(injections); floats.Norm(flows, math.Inf(1)) > 50+Tolerance {
		t.Errorf("the flows %v overload a branch", flows)
	}
}
