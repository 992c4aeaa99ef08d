package dc

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/gridledger/gridledger/clearing/internal/solver/sparse"
)

// lossyMesh returns a connected network with some spurs, twins and phase shifts.
func lossyMesh(random *rand.Rand) (buses int, branches []Branch) {
	buses = 2 + random.IntN(12)
	for bus := 1; bus < buses; bus++ {
		for range 1 + random.IntN(2) {
			loss := Loss{Shrink: 0.02 * random.Float64(), Slope: 0.03 * random.NormFloat64(), Fixed: -random.Float64()}
			branches = append(
				branches,
				Branch{
					From: bus, To: random.IntN(bus), Susceptance: 1 + 20*random.Float64(),
					Shift: float64(random.IntN(4) / 3), Loss: loss,
				},
			)
		}
	}
	return buses, branches
}

func TestOutagesAndLossesObeyKirchhoff(t *testing.T) {
	random := rand.New(rand.NewPCG(2, 0))
	for range 100 {
		buses, branches := lossyMesh(random)
		whole, err := New(buses, branches)
		if err != nil {
			t.Fatal(err)
		}
		for lost, bridge := range Bridges(buses, branches) {
			left := slices.Clone(branches)
			left[lost] = Branch{}
			if splits := len(Islands(buses, left)) > 1; splits != bridge {
				t.Fatalf("%v: branch %d is a bridge: %v, want %v", branches, lost, bridge, splits)
			} else if bridge {
				continue
			}
			n, err := whole.Without(lost)
			if err != nil {
				t.Fatal(err)
			}
			checkKirchhoff(t, n, left, random)
		}
	}
}

func checkKirchhoff(t *testing.T, n *Network, branches []Branch, random *rand.Rand) {
	t.Helper()
	delivered, drawn := n.Balance()
	injections := make([]float64, len(delivered))
	for bus := 1; bus < len(injections); bus++ {
		injections[bus] = 100 * random.NormFloat64()
	}
	injections[0] = (drawn[0] - floats.Dot(delivered, injections)) / delivered[0]
	flows := n.Flows(injections)
	missing := slices.Clone(injections)
	for k, b := range branches {
		missing[b.From] -= b.Loss.sent()*flows[k] + b.Loss.Fixed
		missing[b.To] += b.Loss.received()*flows[k] - b.Loss.Fixed
	}
	if floats.Norm(missing, math.Inf(1)) > 1e-8 {
		t.Fatalf("%v: the buses are out of balance by %v", branches, missing)
	}
	k := random.IntN(len(branches))
	got := floats.Dot(n.PTDF([]sparse.Entry{{Index: k, Value: 1}}), injections) + n.Flows(
		make([]float64, len(injections)),
	)[k]
	if math.Abs(got-flows[k]) > 1e-8 {
		t.Fatalf("%v: the shift factors give branch %d the flow %v, want %v", branches, k, got, flows[k])
	}
}
