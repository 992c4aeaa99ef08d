package certificate

import (
	"math"
	"math/cmplx"

	"github.com/gridledger/gridledger/clearing/internal/number"
	"github.com/gridledger/gridledger/clearing/market"
)

const (
	// acMismatch is how far a balance or a limit of the AC network may be missed, in MW, Mvar, MVA or degrees.
	acMismatch = 1e-5
	// voltageMismatch is that for a voltage, per unit.
	voltageMismatch = 1e-7

	degreesPerRadian = 180 / math.Pi
)

// An acCheck is the AC network in one interval. Power is complex, in MVA: MW + i·Mvar.
type acCheck struct {
	*networkCheck
	terminals []terminal // two for each branch, which are zero if it is out, and then one for each bus's shunt

	// By bus.
	energised           []bool // something feeds its island
	voltages            []complex128
	angles              []float64
	supplied            []complex128 // by the resources, but for the reactive output of those with a range
	load                []float64
	leastMvar, mostMvar []float64
	nodalPrices         []complex128 // of a MW and of a Mvar

	limitsGradient gradient // of Σ multiplier × what its limit bounds
}

// A terminal is one end of a branch. The power into it is own + mutual: the first is in
// proportion to |V[near]|², and the second to V[near] × the conjugate of V[far].
type terminal struct {
	near, far   int
	own, mutual complex128
}

func (t terminal) power() complex128 { return t.own + t.mutual }

// checkAC takes the voltages and nodal prices from the certificate. It checks the power flow
// equations, every limit, and that the Lagrangian is stationary in every angle and voltage.
func (p *proof) checkAC() {
	a := &acCheck{networkCheck: p.newNetworkCheck(), limitsGradient: newGradient(len(p.busNames))}
	a.circuit = newCircuit(len(p.busNames), p.ends, a.admittances())
	a.readBuses()
	a.findSupply()
	a.findTerminals()
	a.checkBuses()
	for k := range a.ends {
		a.checkBranch(k)
	}
	a.checkConstraints()
	a.chargeTies()
	for k, charge := range a.flowCharges {
		a.limitsGradient.addPower(a.terminals[2*k], complex(charge, 0))
	}
	a.checkStationary("the prices", a.nodalPrices, a.limitsGradient, nil)
	a.checkLossFactors()
}

// admittances returns the size of each branch's series admittance, in MVA. It is zero for a branch that is out.
func (a *acCheck) admittances() []float64 {
	admittances := make([]float64, len(a.ends))
	for k := range admittances {
		if b := &a.market.Branches[k]; a.susceptances[k] != 0 {
			admittances[k] = a.market.BaseMVA / math.Hypot(b.R, b.X)
		}
	}
	return admittances
}

// readBuses reads each bus's prices and voltage. An island that nothing feeds has no voltage, and one price.
func (a *acCheck) readBuses() {
	buses := len(a.busNames)
	a.energised = make([]bool, buses)
	a.voltages = make([]complex128, buses)
	a.angles = make([]float64, buses)
	a.prices = make([]float64, buses)
	a.nodalPrices = make([]complex128, buses)
	for i := range a.units {
		if u := &a.units[i]; u.injects() && u.bidsEnergy() {
			a.energised[a.circuit.root[a.buses[u.Bus]]] = true
		}
	}
	for bus, name := range a.busNames {
		root := a.circuit.root[bus]
		a.prices[bus] = a.take(Price, name, Active)
		a.nodalPrices[bus] = complex(a.prices[bus], a.take(Price, name, Reactive))
		a.energised[bus] = a.energised[root]
		if !a.energised[bus] {
			if a.nodalPrices[bus] != complex(a.prices[root], 0) {
				a.fail("nothing feeds the island of bus %s, yet its prices differ", name)
			}
			continue
		}
		magnitude := a.take(State, name, Magnitude)
		if magnitude <= 0 {
			a.fail("the voltage at bus %s is not positive", name)
		}
		a.angles[bus] = a.take(State, name, Radians)
		a.voltages[bus] = cmplx.Rect(magnitude, a.angles[bus])
	}
}

// findSupply adds up what the resources put in at each bus, and the range of their reactive output.
// It charges each buyer for the reactive power that goes with its MW.
func (a *acCheck) findSupply() {
	buses := len(a.busNames)
	a.supplied = make([]complex128, buses)
	a.load = make([]float64, buses)
	a.leastMvar = make([]float64, buses)
	a.mostMvar = make([]float64, buses)
	for i := range a.units {
		u := &a.units[i]
		if u.injects() {
			a.supplied[a.buses[u.Bus]] += complex(u.energyMW, 0)
		}
		bus := a.sinkBus(u)
		a.supplied[bus] -= complex(0, number.FloatOr(u.FixedMvar, 0))
		switch {
		case !u.Kind.Sells():
			ratio := a.mvarPerMW(u)
			a.supplied[bus] -= complex(u.energyMW, u.energyMW*ratio)
			u.nomogramCharge += imag(a.nodalPrices[bus]) * ratio
			if u.energyMW > LeastLoadMW {
				a.load[bus] += u.energyMW
			}
		case !u.isSwitchedOff():
			a.leastMvar[bus] += number.FloatOr(u.MinMvar, math.Inf(-1))
			a.mostMvar[bus] += number.FloatOr(u.MaxMvar, math.Inf(1))
		}
	}
}

// mvarPerMW returns a buyer's reactive demand for each MW. A transaction that gives none has that of its load.
func (a *acCheck) mvarPerMW(u *unit) float64 {
	if u.Kind == market.Transaction && !u.MvarPerMW.Valid && u.Load != "" {
		u = a.unit(u.Load)
	}
	return number.FloatOr(u.MvarPerMW, 0)
}

// isSwitchedOff reports whether availability has cut a seller's capacity to zero. A condenser never had any.
func (u *unit) isSwitchedOff() bool { return u.maxMW() == 0 && number.FloatOr(u.MaxMW, 1) != 0 }

func (a *acCheck) hasMvarRange(bus int) bool { return a.leastMvar[bus] < a.mostMvar[bus] }

// findTerminals works out the power into each end of each branch, by the π model, with y its series admittance:
//
//	S = V[near] × conj((y + charging/2)·V[near] − y·V[far])
//
// The voltage at the from end is taken behind its tap and phase shift.
func (a *acCheck) findTerminals() {
	a.terminals = make([]terminal, 2*len(a.ends))
	a.flows = make([]float64, len(a.ends))
	for k, e := range a.ends {
		if a.susceptances[k] == 0 {
			continue
		}
		b := &a.market.Branches[k]
		series := complex(a.market.BaseMVA, 0) / complex(b.R, b.X)
		charging := complex(0, a.market.BaseMVA*b.Charging/2)
		voltages := [2]complex128{a.voltages[e[0]] / cmplx.Rect(b.Tap, b.ShiftDeg*math.Pi/180), a.voltages[e[1]]}
		for side, v := range voltages {
			a.terminals[2*k+side] = terminal{
				near:   e[side],
				far:    e[1-side],
				own:    v * cmplx.Conj((series+charging)*v),
				mutual: -v * cmplx.Conj(series*voltages[1-side]),
			}
		}
		a.flows[k] = real(a.terminals[2*k].power())
	}
	for bus, v := range a.voltages {
		shunt := complex(a.busRows[bus].ShuntMW, a.busRows[bus].ShuntMvar)
		a.terminals = append(a.terminals, terminal{near: bus, far: bus, own: v * cmplx.Conj(shunt*v)})
	}
}

// checkBuses checks that each bus's MW balance, and that its voltage and reactive output are within their limits.
func (a *acCheck) checkBuses() {
	surpluses := append([]complex128(nil), a.supplied...)
	for _, t := range a.terminals {
		surpluses[t.near] -= t.power()
	}
	for bus, root := range a.circuit.root {
		a.lossesMW += real(a.supplied[bus])
		if !a.energised[bus] && bus != root { // such an island balances as a whole
			surpluses[root] += surpluses[bus]
			surpluses[bus] = 0
		}
	}
	for bus, name := range a.busNames {
		if !within(real(surpluses[bus]), 0, acMismatch) {
			a.fail("supply exceeds demand by %.6f MW at bus %s", real(surpluses[bus]), name)
		}
		if a.energised[bus] {
			a.checkVoltage(bus)
			a.checkReactiveOutput(bus, -imag(surpluses[bus]))
		}
	}
}

func (a *acCheck) checkVoltage(bus int) {
	name := a.busNames[bus]
	limits := &a.busRows[bus]
	magnitude := cmplx.Abs(a.voltages[bus])
	multiplier := a.checkBounds(Voltage, name, magnitude, limits.MinVoltage, limits.MaxVoltage, voltageMismatch)
	a.limitsGradient.add(bus, 0, magnitude*multiplier)
}

// checkReactiveOutput checks a bus's Mvar. They cost nothing, so their price is the multiplier of their range.
func (a *acCheck) checkReactiveOutput(bus int, mvar float64) {
	name := a.busNames[bus]
	price := imag(a.nodalPrices[bus])
	multiplier := a.checkBounds(Mvar, name, mvar, a.leastMvar[bus], a.mostMvar[bus], acMismatch)
	if (a.hasMvarRange(bus) || multiplier != 0) && !within(multiplier, price, a.tolerance.price()) {
		a.fail("reactive power at bus %s has the price %g, but its limits' multipliers give %g",
			name, price, multiplier)
	}
}

// checkBounds checks that lower ≤ value ≤ upper, and returns the upper bound's multiplier less the lower one's.
func (a *acCheck) checkBounds(kind, name string, value, lower, upper, tolerance float64) float64 {
	check := func(direction string, value, limit float64) float64 {
		multiplier := a.take(kind, name, direction)
		a.checkLimitWithin("the "+direction+" "+kind+" limit", name, value, limit, multiplier, tolerance)
		if multiplier != 0 {
			at := limitKey{name: kind + ":" + name, reverse: direction == Reverse}
			a.shadowPrices[at] = shadowPrice{limit, multiplier}
		}
		return multiplier
	}
	return check(Forward, value, upper) - check(Reverse, -value, -lower)
}

// checkBranch checks a branch's angle, its apparent power at each end and, if it is a tie, its MW with reserves.
func (a *acCheck) checkBranch(k int) {
	b := &a.market.Branches[k]
	from, to := a.ends[k][0], a.ends[k][1]
	if a.susceptances[k] == 0 {
		a.limitsMW[k] = 0
	}
	if reservesMW, isTie := a.tieReservesMW[b.Name]; isTie {
		a.flowCharges[k] = a.checkFlow(Branch, b.Name, Forward, a.flows[k]+reservesMW, a.limitsMW[k])
		a.tieCharges[b.Name] = a.flowCharges[k]
	}
	if a.susceptances[k] == 0 || !a.energised[from] {
		return
	}
	perDegree := a.checkBounds(Angle, b.Name, a.angleDeg(k), b.MinAngleDeg, b.MaxAngleDeg, acMismatch)
	a.limitsGradient.add(from, perDegree*degreesPerRadian, 0)
	a.limitsGradient.add(to, -perDegree*degreesPerRadian, 0)

	total := 0.0 // the two ends are published as one limit
	for side, end := range []string{FromEnd, ToEnd} {
		t := a.terminals[2*k+side]
		mva := cmplx.Abs(t.power())
		multiplier := a.take(Apparent, b.Name, end)
		what := "the limit at the " + end + " end of the branch"
		a.checkLimitWithin(what, b.Name, mva, a.limitsMW[k], multiplier, acMismatch)
		if multiplier != 0 {
			total += multiplier
			a.limitsGradient.addPower(t, complex(multiplier/mva, 0)*t.power())
		}
	}
	if total != 0 {
		at := limitKey{name: a.apparentLimitName(k), reverse: a.flows[k] < -LeastFlowMW}
		a.shadowPrices[at] = shadowPrice{a.limitsMW[k], total}
	}
}

func (a *acCheck) angleDeg(k int) float64 {
	return (a.angles[a.ends[k][0]] - a.angles[a.ends[k][1]]) * degreesPerRadian
}

// apparentLimitName returns the published name of a branch's limit in MVA. A tie keeps its own for its limit in MW.
func (a *acCheck) apparentLimitName(k int) string {
	name := a.market.Branches[k].Name
	if _, isTie := a.tieReservesMW[name]; isTie {
		return ApparentPrefix + name
	}
	return name
}
