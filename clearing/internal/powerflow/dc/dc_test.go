package dc

import (
	"errors"
	"math"
	"math/rand/v2"
	"reflect"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/gridledger/gridledger/clearing/internal/solver/sparse"
)

func TestIslands(t *testing.T) {
	n, err := New(5, []Branch{{From: 4, To: 0, Susceptance: 1}, {From: 1, To: 3, Susceptance: 1}, {From: 0, To: 1}})
	if want := [][]int{{0, 4}, {1, 3}, {2}}; err != nil || !reflect.DeepEqual(n.Islands, want) {
		t.Errorf("got %v, %v; want %v", n.Islands, err, want)
	}
}

func TestCancellingReactancesAreRefused(t *testing.T) {
	if _, err := New(2, []Branch{{To: 1, Susceptance: 5}, {To: 1, Susceptance: -5}}); !errors.Is(err, ErrSingular) {
		t.Errorf("got %v, want %v", err, ErrSingular)
	}
}

// denseFlows solves for the angles with bus 0 grounded.
func denseFlows(t *testing.T, branches []Branch, injections []float64) []float64 {
	n := len(injections)
	b := mat.NewDense(n, n, nil)
	right := mat.VecDenseCopyOf(mat.NewVecDense(n, injections))
	b.Set(0, 0, 1)
	for _, br := range branches {
		ends := mat.NewVecDense(n, nil)
		ends.SetVec(br.From, 1)
		ends.SetVec(br.To, -1)
		b.RankOne(b, br.Susceptance, ends, ends)
		right.AddScaledVec(right, br.Susceptance*br.Shift, ends)
	}
	var angles mat.VecDense
	if err := angles.SolveVec(b, right); err != nil {
		t.Fatal(err)
	}
	var flows []float64
	for _, br := range branches {
		flows = append(flows, br.Susceptance*(angles.AtVec(br.From)-angles.AtVec(br.To)-br.Shift))
	}
	return flows
}

func TestFlowsAndShiftFactorsMatchGonum(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 0))
	for trial := range 100 {
		buses := 2 + random.IntN(40)
		var branches []Branch
		injections := make([]float64, buses)
		for bus := 1; bus < buses; bus++ {
			injections[bus] = 100 * random.NormFloat64()
			for range 1 + random.IntN(2) { // some reactances are negative
				branches = append(
					branches,
					Branch{
						From: bus, To: random.IntN(bus), Susceptance: 20*random.Float64() - 2,
						Shift: float64(random.IntN(8) / 7),
					},
				)
			}
		}
		injections[0] = -floats.Sum(injections)
		n, err := New(buses, branches)
		if err != nil {
			t.Fatal(err)
		}
		flows := n.Flows(injections)
		if want := denseFlows(t, branches, injections); !floats.EqualApprox(flows, want, 1e-7) {
			t.Fatalf("trial %d: got %v, want %v", trial, flows, want)
		}
		weights := []sparse.Entry{
			{Index: random.IntN(len(branches)), Value: 1}, {Index: random.IntN(len(branches)), Value: -0.5},
		}
		got := floats.Dot(n.PTDF(weights), injections) + sparse.Dot(weights, n.Flows(make([]float64, buses)))
		if want := sparse.Dot(weights, flows); math.Abs(got-want) > 1e-7 {
			t.Fatalf("trial %d: the shift factors give %v, want %v", trial, got, want)
		}
	}
}
