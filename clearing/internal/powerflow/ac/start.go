package ac

import (
	"math"
	"slices"

	"github.com/gridledger/gridledger/clearing/internal/solver/ipm"
	"github.com/gridledger/gridledger/clearing/internal/solver/ldl"
)

// Start sets the starting values of p's voltages to those, within their bounds, that drive the least current through
// the branches. A flat start would force enormous flows through transformers of low impedance with a tap or a shift.
func (g *Grid) Start(p *ipm.Problem) {
	var pattern []ldl.Entry
	for i := range g.Buses {
		pattern = append(pattern, ldl.Entry{Row: i, Col: i})
	}
	for _, b := range g.branches {
		pattern = append(pattern,
			ldl.Entry{Row: b.From, Col: b.From},
			ldl.Entry{Row: b.From, Col: b.To},
			ldl.Entry{Row: b.To, Col: b.To},
		)
	}
	fit := voltageFit{g, ldl.New(len(g.Buses), pattern, nil)}
	fit.startAngles(p)
	fit.startMagnitudes(p)
}

// A voltageFit finds angles, or magnitudes, by weighted least squares.
type voltageFit struct {
	*Grid
	solver *ldl.Solver
}

// solve returns the values v, by bus, that minimise
//
//	Σi weights[i]·(v[i] − targets[i])² + Σ branches |admittance|·(ratio·v[from] − v[to] − offset)²
//
// noCurrent gives the ratio and the offset at which a branch carries no current.
func (f voltageFit) solve(targets, weights []float64, noCurrent func(Branch) (ratio, offset float64)) []float64 {
	matrix := slices.Clone(weights) // in the order of the pattern
	v := make([]float64, len(targets))
	for i := range v {
		v[i] = weights[i] * targets[i]
	}
	for _, b := range f.branches {
		admittance := 1 / math.Hypot(b.R, b.X)
		ratio, offset := noCurrent(b)
		matrix = append(matrix, admittance*ratio*ratio, -admittance*ratio, admittance)
		v[b.From] += admittance * ratio * offset
		v[b.To] -= admittance * offset
	}
	f.solver.Factor(matrix)
	f.solver.Solve(v)
	return v
}

// startAngles has targets only at the reference buses, whose angles are fixed.
func (f voltageFit) startAngles(p *ipm.Problem) {
	targets := make([]float64, len(f.Buses))
	weights := make([]float64, len(f.Buses))
	for i, b := range f.Buses {
		if c := p.Columns[b.Angle]; c.Lower == c.Upper {
			targets[i] = c.Lower
			weights[i] = 1
		}
	}
	noCurrent := func(b Branch) (ratio, offset float64) { return 1, b.Shift }
	for i, v := range f.solve(targets, weights, noCurrent) {
		p.Columns[f.Buses[i].Angle].Start = v
	}
}

// startMagnitudes aims each magnitude at the middle of its range, and
// triples its weight for as long as it ends near or beyond a bound.
func (f voltageFit) startMagnitudes(p *ipm.Problem) {
	const maxRounds = 20
	targets := make([]float64, len(f.Buses))
	weights := make([]float64, len(f.Buses))
	tolerances := make([]float64, len(f.Buses))
	for i, b := range f.Buses {
		c := p.Columns[b.Magnitude]
		top := min(c.Upper, max(c.Lower, 1)+0.2) // a wide range counts only near 1 per unit
		bottom := max(c.Lower, min(top, 1)-0.2)
		targets[i] = (bottom + top) / 2
		weights[i] = 1
		tolerances[i] = 0.45 * (top - bottom)
	}
	noCurrent := func(b Branch) (ratio, offset float64) { return 1 / b.Tap, 0 }
	for range maxRounds {
		allInside := true
		for i, v := range f.solve(targets, weights, noCurrent) {
			p.Columns[f.Buses[i].Magnitude].Start = v
			if math.Abs(v-targets[i]) > tolerances[i]+1e-6 {
				weights[i] *= 3
				allInside = false
			}
		}
		if allInside {
			return
		}
	}
}
