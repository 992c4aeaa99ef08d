package ac

import (
	"math"

	"github.com/gridledger/gridledger/clearing/internal/solver/ipm"
	"github.com/gridledger/gridledger/clearing/internal/solver/ldl"
)

// Start sets the starts of p's voltages to those, within their bounds, that
// drive the least current through the branches. A flat start would force
// enormous flows through transformers of low impedance with a tap or a shift.
func (g *Grid) Start(p *ipm.Problem) {
	var entries []ldl.Entry
	for i := range g.Buses {
		entries = append(entries, ldl.Entry{Row: i, Col: i})
	}
	for _, b := range g.branches {
		entries = append(entries, ldl.Entry{Row: b.From, Col: b.From}, ldl.Entry{Row: b.From, Col: b.To}, ldl.Entry{Row: b.To, Col: b.To})
	}
	springs := springs{g, ldl.New(len(g.Buses), entries, nil)}
	springs.startAngles(p)
	springs.startMagnitudes(p)
}

// springs sees each branch as a spring, as stiff as its admittance, between its ends' values.
type springs struct {
	*Grid
	solver *ldl.Solver
}

// relax returns the values of least strain, when each is also tied to an anchor
// and a branch is at rest with ratio × its From value − its To value = offset.
func (s springs) relax(anchor, stiffness []float64, rest func(Branch) (ratio, offset float64)) []float64 {
	values, x := append([]float64(nil), stiffness...), make([]float64, len(anchor))
	for i := range x {
		x[i] = stiffness[i] * anchor[i]
	}
	for _, b := range s.branches {
		y := 1 / math.Hypot(b.R, b.X)
		ratio, offset := rest(b)
		values = append(values, y*ratio*ratio, -y*ratio, y)
		x[b.From] += y * ratio * offset
		x[b.To] -= y * offset
	}
	s.solver.Factor(values)
	s.solver.Solve(x)
	return x
}

func (s springs) startAngles(p *ipm.Problem) {
	anchor, stiffness := make([]float64, len(s.Buses)), make([]float64, len(s.Buses))
	for i, b := range s.Buses {
		if c := p.Columns[b.Angle]; c.Lower == c.Upper {
			anchor[i], stiffness[i] = c.Lower, 1
		}
	}
	for i, v := range s.relax(anchor, stiffness, func(b Branch) (ratio, offset float64) { return 1, b.Shift }) {
		p.Columns[s.Buses[i].Angle].Start = v
	}
}

// startMagnitudes ties each magnitude to the middle of its range, and tightens
// the tie for as long as the magnitude is near or beyond a bound.
func (s springs) startMagnitudes(p *ipm.Problem) {
	n := len(s.Buses)
	middle, stiffness, room := make([]float64, n), make([]float64, n), make([]float64, n)
	for i, b := range s.Buses {
		c := p.Columns[b.Magnitude]
		top := min(c.Upper, max(c.Lower, 1)+0.2)
		bottom := max(c.Lower, min(top, 1)-0.2)
		middle[i], stiffness[i], room[i] = (bottom+top)/2, 1, 0.45*(top-bottom)
	}
	for round, settled := 0, false; round < 20 && !settled; round++ {
		settled = true
		for i, v := range s.relax(middle, stiffness, func(b Branch) (ratio, offset float64) { return 1 / b.Tap, 0 }) {
			p.Columns[s.Buses[i].Magnitude].Start = v
			if math.Abs(v-middle[i]) > room[i]+1e-6 {
				stiffness[i] *= 3
				settled = false
			}
		}
	}
}
