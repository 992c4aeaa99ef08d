package certificate

import (
	"math"
	"slices"

	"github.com/gridledger/gridledger/clearing/market"
)

// A wires is the network of the contingency design in one state, under Sarkar's eq 42 or a linear form of it.
type wires struct {
	*secureCheck
	where        string // for findings
	ends         [][2]int
	susceptances []float64
	lossy        []bool
	shunts       []float64 // the MW drawn at each bus
	circuit      *circuit

	across []float64 // the angle over each branch, once the flows are found
	flows  []float64
}

// newWires takes the bus that stands for each bus, and which sellers could supply power.
func (s *secureCheck) newWires(where string, places []int, susceptances []float64, supplies func(*unit) bool) *wires {
	w := &wires{secureCheck: s, where: where, susceptances: susceptances, lossy: make([]bool, len(susceptances)), shunts: make([]float64, len(places))}
	for k, e := range s.ends {
		if w.ends = append(w.ends, [2]int{places[e[0]], places[e[1]]}); places[e[0]] == places[e[1]] {
			susceptances[k] = 0
		}
	}
	c, links := connect(len(places), w.ends, susceptances)
	supplied, loaded := make([]bool, len(places)), make([]bool, len(places))
	for i := range s.units {
		if u := &s.units[i]; u.offer(market.Energy) != nil && !u.Kind.Sells() {
			loaded[c.root[places[s.sink(u)]]] = true
		} else if u.Kind.Sells() && supplies(u) {
			supplied[c.root[places[s.buses[u.Bus]]]] = true
		}
	}
	for bus, b := range s.busRows {
		if supplied[c.root[places[bus]]] {
			w.shunts[places[bus]] += b.ShuntMW
		}
	}
	stiffness := slices.Clone(susceptances)
	for k, e := range w.ends {
		if w.lossy[k] = s.model != market.DC && supplied[c.root[e[0]]] && loaded[c.root[e[0]]]; w.lossy[k] {
			stiffness[k] *= w.through(k)
		}
	}
	if s.model != market.DC {
		c, links = connect(len(places), w.ends, stiffness)
	}
	c.factorCore(links, c.reduce(links))
	w.circuit = c
	return w
}

func (w *wires) through(k int) float64 {
	b := &w.market.Branches[k]
	return b.X * b.X / (b.R*b.R + b.X*b.X)
}

// A draw is a branch's flow and what it takes from the buses at its ends, or the slopes of those.
type draw struct{ flow, from, to float64 }

// drawn returns what a branch draws at an angle in radians × the MVA base, and the slopes there.
func (w *wires) drawn(k int, angle float64) (value, slope draw) {
	b, susceptance, base := &w.market.Branches[k], w.susceptances[k], w.market.BaseMVA
	if susceptance == 0 {
		return draw{}, draw{}
	}
	value.flow, slope.flow = susceptance*angle, susceptance
	halfLoss, halfSlope, through := 0.0, 0.0, 1.0
	if w.model == market.AC {
		conductance := b.R / (b.R*b.R + b.X*b.X) / b.Tap
		value.flow, slope.flow = base*susceptance*math.Sin(angle/base), susceptance*math.Cos(angle/base)
		halfLoss, halfSlope = base*conductance*(1-math.Cos(angle/base)), conductance*math.Sin(angle/base)
	} else if w.lossy[k] {
		about := w.tangents[k]
		halfLoss, halfSlope = b.R*(2*about*value.flow-about*about)/base/2, b.R*about*susceptance/base
	}
	if w.lossy[k] {
		through = w.through(k)
	} else {
		halfLoss, halfSlope = 0, 0
	}
	value.from, value.to = halfLoss+through*value.flow, halfLoss-through*value.flow
	slope.from, slope.to = halfSlope+through*slope.flow, halfSlope-through*slope.flow
	return value, slope
}

// carry finds the flows for some injections, by correcting the angles until
// Kirchhoff's law holds, and checks that each island then balances.
func (w *wires) carry(injections []float64) {
	angles := make([]float64, len(injections))
	w.across, w.flows = make([]float64, len(w.ends)), make([]float64, len(w.ends))
	for round, last := 0, math.Inf(1); ; round++ {
		missing, size, worst := slices.Clone(injections), 1.0, 0.0
		for k, e := range w.ends {
			w.across[k] = angles[e[0]] - angles[e[1]] - w.market.Branches[k].ShiftDeg*w.perDegree()
			value, _ := w.drawn(k, w.across[k])
			w.flows[k], missing[e[0]], missing[e[1]] = value.flow, missing[e[0]]-value.from, missing[e[1]]-value.to
			size = max(size, math.Abs(w.susceptances[k]*angles[e[0]]))
		}
		surpluses := w.circuit.byIsland(func(bus int) float64 { return missing[bus] })
		for bus := range missing {
			missing[bus] -= surpluses[bus]
			worst = max(worst, math.Abs(missing[bus]))
		}
		if settled := worst <= 1e-12*size+1e-9; settled && (worst <= 1e-11 || worst > last/1.05) {
			w.checkBalances(surpluses)
			return
		} else if last = worst; round == 2000 || math.IsNaN(worst) {
			w.fail("the network has no power flow%s", w.where)
			return
		}
		for bus, change := range w.circuit.angles(missing) {
			angles[bus] += change
		}
	}
}

func (w *wires) checkBalances(surpluses []float64) {
	for bus, surplus := range surpluses {
		if !(math.Abs(surplus) <= w.tolerance.mw()) {
			w.fail("supply exceeds demand by %.6f MW%s%s", surplus, w.onIsland(bus), w.where)
		}
	}
}

// priceError returns how far some values of energy at the buses are from those at which, with some
// tolls on the flows, no change of the angles would gain anything (eq 44), and the bus where that is worst.
func (w *wires) priceError(values, tolls []float64) (worst float64, bus int) {
	gains := make([]float64, len(values))
	for k, e := range w.ends {
		_, slope := w.drawn(k, w.across[k])
		gain := values[e[0]]*slope.from + values[e[1]]*slope.to + tolls[k]*slope.flow
		gains[e[0]], gains[e[1]] = gains[e[0]]+gain, gains[e[1]]-gain
	}
	return w.circuit.worstError(gains)
}

// checkStill checks that values of energy follow from the tolls. A price is a sum over the states,
// so their errors share one tolerance.
func (w *wires) checkStill(what string, values, tolls []float64) {
	worst, bus := w.priceError(values, tolls)
	if !w.absorb(worst) {
		w.fail("%s at bus %s%s is %.6g from what its neighbours' and the shadow prices give", what, w.busNames[bus], w.where, worst)
	}
}

// absorb counts an error in the prices against their tolerance, and reports whether it fits in what is left.
func (s *secureCheck) absorb(priceError float64) bool {
	fits := s.absorbed+priceError <= s.tolerance.lmp()
	if fits {
		s.absorbed += priceError
	}
	return fits
}

// sineLimit turns the flow that an angle limit allows on the DC network into what it allows under eq 42.
func (f *flowCheck) sineLimit(k int, mw float64) float64 {
	if peak := math.Abs(f.susceptances[k]) * f.market.BaseMVA; math.Abs(mw) < peak*math.Pi/2 {
		return peak * math.Sin(mw/peak)
	}
	return math.Copysign(math.Inf(1), mw)
}
