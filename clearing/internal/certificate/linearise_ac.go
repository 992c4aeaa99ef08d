package certificate

import (
	"math"
	"math/cmplx"
)

// trace records the linearised AC network, in which the held buses keep their voltages as they do for the loss factors.
func (a *acCheck) trace(held []bool) {
	if a.traced == nil {
		return
	}
	state := a.newLinearState("", identity(len(held)), a.circuit.root)
	given := a.givenMultipliers()
	drawnMvar := make([]float64, len(held))
	for i, t := range a.terminals {
		state.Drawn[2*t.near] = append(state.Drawn[2*t.near], a.powerAlong(i, 1, held).Slopes...)
		state.Drawn[2*t.near+1] = append(state.Drawn[2*t.near+1], a.powerAlong(i, 1i, held).Slopes...)
		drawnMvar[t.near] += imag(t.power())
		if isShunt := i >= 2*len(a.ends); isShunt {
			state.ShuntsMW[t.near] = real(t.own)
		}
	}
	for bus, name := range a.busNames {
		state.InjectedMW[bus] = real(a.supplied[bus])
		if !a.energised[bus] {
			state.Roots[bus] = bus
		} else if held[bus] && a.leastMvar[bus] == a.mostMvar[bus] {
			state.Unlimited = append(state.Unlimited, Slope{2*bus + 1, imag(a.nodalPrices[bus])})
		}
		if held[bus] || !a.energised[bus] {
			state.Drawn[2*bus+1] = append(state.Drawn[2*bus+1], Slope{2*bus + 1, -1})
		}
		voltage := cmplx.Abs(a.voltages[bus])
		state.bound(given, Voltage, name, Form{voltage, []Slope{{voltageVariable(bus, held), voltage}}})
		state.bound(given, Mvar, name, Form{drawnMvar[bus] - imag(a.supplied[bus]), []Slope{{2*bus + 1, 1}}})
	}
	for k := range a.ends {
		a.traceBranch(state, k, given, held)
	}
}

// givenMultipliers reads the multipliers of the AC limits again, as the proof has used them up.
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
func (s *LinearState) bound(given map[label]float64, kind, name string, f Form) {
	if given[label{kind, name, Forward}] != 0 {
		s.Bounds[kind+":"+name] = f
	} else if given[label{kind, name, Reverse}] != 0 {
		s.Bounds[kind+":"+name] = Form{}.Plus(-1, f)
	}
}

func (a *acCheck) traceBranch(state *LinearState, k int, given map[label]float64, held []bool) {
	name := a.market.Branches[k].Name
	from, to := a.ends[k][0], a.ends[k][1]
	state.Flows[name] = a.powerAlong(2*k, 1, held)
	angle := Form{a.angleDeg(k), []Slope{{2 * from, degreesPerRadian}, {2 * to, -degreesPerRadian}}}
	state.bound(given, Angle, name, angle)

	// The limits at the two ends are published as one, so each counts by its share of the multiplier.
	multipliers := [2]float64{given[label{Apparent, name, FromEnd}], given[label{Apparent, name, ToEnd}]}
	limit := a.apparentLimitName(k)
	for side, multiplier := range multipliers {
		power := a.terminals[2*k+side].power()
		if multiplier > 0 && power != 0 {
			share := multiplier / (multipliers[0] + multipliers[1])
			apparent := a.powerAlong(2*k+side, cmplx.Rect(1, cmplx.Phase(power)), held)
			state.Bounds[limit] = state.Bounds[limit].Plus(share, apparent)
		}
	}
}

// powerAlong returns the part of the power into a terminal that lies along a direction: 1 for MW, and i for Mvar.
func (a *acCheck) powerAlong(terminal int, direction complex128, held []bool) Form {
	t := a.terminals[terminal]
	own := cmplx.Conj(direction) * t.own
	mutual := cmplx.Conj(direction) * t.mutual
	f := Form{real(own + mutual), []Slope{{2 * t.near, -imag(mutual)}, {2 * t.far, imag(mutual)}}}
	if k := terminal / 2; k < len(a.ends) {
		shift := a.market.Branches[k].ShiftDeg * math.Pi / 180
		if isToEnd := terminal%2 == 1; isToEnd {
			shift = -shift
		}
		f.Slopes = append(f.Slopes, Slope{2 * len(held), imag(mutual) * shift})
	}
	f.Slopes = append(f.Slopes,
		Slope{voltageVariable(t.near, held), real(2*own + mutual)},
		Slope{voltageVariable(t.far, held), real(mutual)})
	return f
}

// voltageVariable returns the variable that is the logarithm of a bus's voltage.
func voltageVariable(bus int, held []bool) int {
	if held[bus] {
		return 2*len(held) + 1 + bus
	}
	return 2*bus + 1
}
