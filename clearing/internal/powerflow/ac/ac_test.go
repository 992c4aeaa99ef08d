package ac

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/gridledger/gridledger/clearing/internal/solver/ipm"
)

// randomGrid has taps, shifts, charging, shunts, limits and meters, and a point off any solution.
func randomGrid(rng *rand.Rand) (g *Grid, p *ipm.Problem, x []float64) {
	g = &Grid{}
	p = &ipm.Problem{}
	for range 4 {
		g.Buses = append(g.Buses, Bus{
			Angle: p.AddColumn(ipm.Column{}), Magnitude: p.AddColumn(ipm.Column{}),
			Active: p.AddRow(ipm.Row{}), Reactive: p.AddRow(ipm.Row{}),
			Shunt: complex(rng.Float64(), rng.NormFloat64()),
		})
		x = append(x, rng.NormFloat64()/2, 0.8+rng.Float64()/2)
	}
	group := p.AddRow(ipm.Row{})
	for range 6 {
		ends := rng.Perm(len(g.Buses))
		k := g.AddBranch(Branch{
			From: ends[0], To: ends[1], R: rng.Float64() / 10, X: 0.1 + rng.Float64(), Charging: rng.Float64(),
			Tap: 0.9 + rng.Float64()/5, Shift: rng.NormFloat64() / 5,
		})
		g.Limit(p, k, Side(rng.IntN(2)), 0.5+rng.Float64())
		g.AddFlow(group, k, Side(rng.IntN(2)), rng.NormFloat64())
	}
	p.Curves = g
	return g, p, x
}

func at(m *ipm.Matrix, i, j int) (sum float64) {
	m.Each(func(row, column int, v float64) {
		if row == i && column == j {
			sum += v
		}
	})
	return sum
}

// difference is the central difference of f along column j.
func difference(x []float64, j int, f func([]float64) float64) float64 {
	const h = 1e-5
	above := slices.Clone(x)
	below := slices.Clone(x)
	above[j] = x[j] + h
	below[j] = x[j] - h
	return (f(above) - f(below)) / (2 * h)
}

func TestDerivativesMatchFiniteDifferences(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 3))
	for range 20 {
		g, p, x := randomGrid(rng)
		weights := make([]float64, len(p.Rows))
		for i := range weights {
			weights[i] = rng.NormFloat64()
		}
		var jacobian, hessian ipm.Matrix
		g.Jacobian(x, &jacobian)
		g.Hessian(x, weights, &hessian)
		for j := range x {
			for i := range p.Rows {
				want := difference(x, j, func(x []float64) float64 { return p.Activity(x)[i] })
				if got := at(&jacobian, i, j); math.Abs(got-want) > 1e-6 {
					t.Fatalf("row %d by column %d is %v, want %v", i, j, got, want)
				}
			}
			for k := range x {
				want := difference(x, k, func(x []float64) (slope float64) {
					var moved ipm.Matrix
					g.Jacobian(x, &moved)
					for i, w := range weights {
						slope += w * at(&moved, i, j)
					}
					return slope
				})
				got := at(&hessian, j, k)
				if j != k {
					got += at(&hessian, k, j)
				}
				if math.Abs(got-want) > 1e-5 {
					t.Fatalf("second derivative by %d and %d is %v, want %v", j, k, got, want)
				}
			}
		}
	}
}

func TestPowerFollowsTheCircuit(t *testing.T) {
	g, _, x := randomGrid(rand.New(rand.NewPCG(4, 4)))
	for k, b := range g.branches {
		from := cmplx.Rect(x[2*b.From+1]/b.Tap, x[2*b.From]-b.Shift) // behind the transformer
		to := cmplx.Rect(x[2*b.To+1], x[2*b.To])
		current := (from - to) / complex(b.R, b.X)
		charging := complex(0, b.Charging/2)
		for side, want := range []complex128{
			from * cmplx.Conj(current+charging*from), to * cmplx.Conj(charging*to-current),
		} {
			if got := g.Power(x, k, Side(side)); cmplx.Abs(got-want) > 1e-12 {
				t.Errorf("branch %d, side %d takes %v, want %v", k, side, got, want)
			}
		}
	}
}

func TestStartDrivesNoCurrentThroughATransformer(t *testing.T) {
	g := &Grid{}
	p := &ipm.Problem{}
	for _, swing := range []float64{0, math.Inf(1)} {
		g.Buses = append(g.Buses, Bus{
			Angle:     p.AddColumn(ipm.Column{Lower: -swing, Upper: swing}),
			Magnitude: p.AddColumn(ipm.Column{Lower: 0.9, Upper: 1.1}),
		})
	}
	g.AddBranch(Branch{From: 0, To: 1, X: 1e-4, Tap: 1.1, Shift: 0.2})
	g.Start(p)
	var x []float64
	for _, c := range p.Columns {
		x = append(x, c.Start)
	}
	if flow := cmplx.Abs(g.Power(x, 0, From)); flow > 0.1 {
		t.Errorf("the start %v drives %v per unit; a flat one would drive 2000", x, flow)
	}
}
