package certificate

import (
	"math"
	"math/cmplx"
)

// trace records the tangent of the AC network, in which the held buses keep their voltages as they do for the loss factors.
func (a *acCheck) trace(held []bool) {
	if a.traced == nil {
		return
	}
	t, given := a.newLinearState("", identity(len(held)), a.circuit.root), a.givenMultipliers()
	outputMvar := make([]float64, len(held))
	for i, end := range a.terminals {
		t.Drawn[2*end.near] = append(t.Drawn[2*end.near], a.power(i, 1, held).Slopes...)
		t.Drawn[2*end.near+1] = append(t.Drawn[2*end.near+1], a.power(i, 1i, held).Slopes...)
		if outputMvar[end.near] += imag(end.own + end.mutual); i >= 2*len(a.ends) {
			t.ShuntsMW[end.near] = real(end.own)
		}
	}
	for bus, name := range a.busNames {
		t.InjectedMW[bus] = real(a.supplied[bus])
		if !a.live[bus] {
			t.Roots[bus] = bus
		} else if held[bus] && a.leastMvar[bus] == a.mostMvar[bus] {
			t.Unlimited = append(t.Unlimited, Slope{2*bus + 1, imag(a.values[bus])})
		}
		if held[bus] || !a.live[bus] {
			t.Drawn[2*bus+1] = append(t.Drawn[2*bus+1], Slope{2*bus + 1, -1})
		}
		voltage := cmplx.Abs(a.voltages[bus])
		t.bound(given, Voltage, name, Form{voltage, []Slope{{voltageOf(bus, held), voltage}}})
		t.bound(given, Mvar, name, Form{outputMvar[bus] - imag(a.supplied[bus]), []Slope{{2*bus + 1, 1}}})
	}
	for k := range a.ends {
		a.traceBranch(t, k, given, held)
	}
}

func (p *proof) givenMultipliers() map[label]float64 {
	given := map[label]float64{}
	for _, e := range p.result.Certificate {
		if e.Kind == Voltage || e.Kind == Mvar || e.Kind == Angle || e.Kind == Apparent {
			given[label{e.Kind, e.Name, e.Detail}] = e.Value
		}
	}
	return given
}

// bound records a quantity, or its negative, if its upper or its lower bound has a multiplier.
func (t *LinearState) bound(given map[label]float64, kind, name string, f Form) {
	if given[label{kind, name, Forward}] != 0 {
		t.Bounds[kind+":"+name] = f
	} else if given[label{kind, name, Reverse}] != 0 {
		t.Bounds[kind+":"+name] = Form{}.Plus(-1, f)
	}
}

func (a *acCheck) traceBranch(t *LinearState, k int, given map[label]float64, held []bool) {
	const perRadian = 180 / math.Pi
	name, from, to := a.market.Branches[k].Name, a.ends[k][0], a.ends[k][1]
	t.Flows[name] = a.power(2*k, 1, held)
	t.bound(given, Angle, name, Form{(a.angles[from] - a.angles[to]) * perRadian, []Slope{{2 * from, perRadian}, {2 * to, -perRadian}}})

	// The limits at the two ends are published as one, so each counts by its share of the multiplier.
	prices := [2]float64{given[label{Apparent, name, FromEnd}], given[label{Apparent, name, ToEnd}]}
	if _, isTie := a.tieMW[name]; isTie {
		name = ApparentPrefix + name
	}
	for side, price := range prices {
		if end := a.terminals[2*k+side]; price > 0 && end.own+end.mutual != 0 {
			along := cmplx.Rect(1, cmplx.Phase(end.own+end.mutual))
			t.Bounds[name] = t.Bounds[name].Plus(price/(prices[0]+prices[1]), a.power(2*k+side, along, held))
		}
	}
}

// power returns the part of the power into a terminal that lies along a direction: 1 for MW, and i for Mvar.
func (a *acCheck) power(terminal int, along complex128, held []bool) Form {
	t := a.terminals[terminal]
	own, mutual := cmplx.Conj(along)*t.own, cmplx.Conj(along)*t.mutual
	f := Form{real(own + mutual), []Slope{{2 * t.near, -imag(mutual)}, {2 * t.far, imag(mutual)}}}
	if k := terminal / 2; terminal < 2*len(a.ends) {
		shift := a.market.Branches[k].ShiftDeg * math.Pi / 180 * float64(1-2*(terminal%2))
		f.Slopes = append(f.Slopes, Slope{2 * len(held), imag(mutual) * shift})
	}
	f.Slopes = append(f.Slopes, Slope{voltageOf(t.near, held), real(2*own + mutual)}, Slope{voltageOf(t.far, held), real(mutual)})
	return f
}

// voltageOf returns the variable that is the logarithm of a bus's voltage.
func voltageOf(bus int, held []bool) int {
	if held[bus] {
		return 2*len(held) + 1 + bus
	}
	return 2*bus + 1
}
