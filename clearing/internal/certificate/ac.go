package certificate

import (
	"math"
	"math/cmplx"

	"github.com/gridledger/gridledger/clearing/internal/number"
	"github.com/gridledger/gridledger/clearing/market"
)

// mismatch is the MW or Mvar by which a bus may be out of balance, or a flow over its limit.
const mismatch = 1e-5

// An acCheck is the state of the AC network in one interval. Power is complex, in MVA.
type acCheck struct {
	*flowCheck
	live      []bool // by bus: something feeds its island
	voltages  []complex128
	angles    []float64
	terminals []terminal // two for each branch, which are zero if it carries nothing

	supplied            []complex128 // by bus, but for the reactive output of those with a range
	load                []float64
	leastMvar, mostMvar []float64

	values  []complex128 // what a MW and a Mvar are worth at each bus
	limited forces       // what the limits do to the voltages
}

// A terminal is one end of a branch. The power into it is own + mutual: the
// first is in proportion to |near|², and the second to near × the conjugate of far.
type terminal struct {
	near, far   int
	own, mutual complex128
}

// checkAC checks the power flow equations, every limit, and that at the prices
// and multipliers given no voltage would rather move.
func (p *proof) checkAC() {
	n := len(p.busNames)
	a := &acCheck{flowCheck: p.newFlowCheck(), limited: newForces(n)}
	p.circuit = newCircuit(n, p.ends, a.admittances())
	a.readBuses()
	a.findSupply()
	a.findTerminals()
	a.checkBuses()
	for k := range a.ends {
		a.checkBranch(k)
	}
	a.checkConstraints()
	a.chargeTies()
	for k, toll := range a.tolls {
		a.limited.charge(a.terminals[2*k], complex(toll, 0))
	}
	a.checkStationary("the prices", a.values, a.limited, nil)
	a.splitPrices()
	p.circuit = nil // it could solve nothing for a later result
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

func (a *acCheck) readBuses() {
	n, root := len(a.busNames), a.circuit.root
	a.live, a.voltages, a.angles, a.values = make([]bool, n), make([]complex128, n), make([]float64, n), make([]complex128, n)
	for i := range a.units {
		if u := &a.units[i]; (u.Kind.Sells() || u.Kind == market.Transaction) && u.offer(market.Energy) != nil {
			a.live[root[a.buses[u.Bus]]] = true
		}
	}
	for bus, name := range a.busNames {
		a.values[bus] = complex(a.take(Price, name, Active), a.take(Price, name, Reactive))
		if a.live[bus] = a.live[root[bus]]; a.live[bus] {
			a.angles[bus] = a.take(State, name, Radians)
			magnitude := a.take(State, name, Magnitude)
			if magnitude <= 0 {
				a.fail("the voltage at bus %s is not positive", name)
			}
			a.voltages[bus] = cmplx.Rect(magnitude, a.angles[bus])
		} else if a.values[bus] != complex(real(a.values[root[bus]]), 0) {
			a.fail("nothing feeds the island of bus %s, yet its prices differ", name)
		}
	}
}

func (a *acCheck) findSupply() {
	n := len(a.busNames)
	a.supplied, a.load, a.leastMvar, a.mostMvar = make([]complex128, n), make([]float64, n), make([]float64, n), make([]float64, n)
	for i := range a.units {
		u := &a.units[i]
		bus, ratio := a.buses[u.Bus], u.MvarPerMW
		if u.Kind.Sells() || u.Kind == market.Transaction {
			a.supplied[bus] += complex(u.energyMW, 0)
		}
		if u.Kind == market.Transaction {
			if bus = a.buses[u.SinkBus]; !ratio.Valid && u.Load != "" {
				ratio = a.unit(u.Load).MvarPerMW
			}
		}
		a.supplied[bus] -= complex(0, number.FloatOr(u.FixedMvar, 0))
		switch {
		case !u.Kind.Sells():
			a.supplied[bus] -= complex(u.energyMW, u.energyMW*number.FloatOr(ratio, 0))
			u.nomogramCharge += imag(a.values[bus]) * number.FloatOr(ratio, 0)
			if u.energyMW > LeastLoadMW {
				a.load[bus] += u.energyMW
			}
		case number.FloatOr(u.limits.MaxMW, 1) != 0 || number.FloatOr(u.MaxMW, 1) == 0: // not switched off
			a.leastMvar[bus] += number.FloatOr(u.MinMvar, math.Inf(-1))
			a.mostMvar[bus] += number.FloatOr(u.MaxMvar, math.Inf(1))
		}
	}
}

// findTerminals works out the flows, and adds each bus's shunt as a last terminal that leads nowhere.
func (a *acCheck) findTerminals() {
	a.terminals, a.flows = make([]terminal, 2*len(a.ends)), make([]float64, len(a.ends))
	for k, e := range a.ends {
		if b := &a.market.Branches[k]; a.susceptances[k] != 0 {
			inner := [2]complex128{a.voltages[e[0]] / cmplx.Rect(b.Tap, b.ShiftDeg*math.Pi/180), a.voltages[e[1]]}
			series, charging := complex(a.market.BaseMVA, 0)/complex(b.R, b.X), complex(0, a.market.BaseMVA*b.Charging/2)
			for side, v := range inner {
				a.terminals[2*k+side] = terminal{e[side], e[1-side], v * cmplx.Conj((series+charging)*v), -v * cmplx.Conj(series*inner[1-side])}
			}
			a.flows[k] = real(a.terminals[2*k].own + a.terminals[2*k].mutual)
		}
	}
	for bus, v := range a.voltages {
		shunt := complex(a.busRows[bus].ShuntMW, a.busRows[bus].ShuntMvar)
		a.terminals = append(a.terminals, terminal{near: bus, far: bus, own: v * cmplx.Conj(shunt*v)})
	}
}

func (a *acCheck) checkBuses() {
	left := append([]complex128(nil), a.supplied...)
	for _, t := range a.terminals {
		left[t.near] -= t.own + t.mutual
	}
	for bus, root := range a.circuit.root {
		if a.lossesMW += real(a.supplied[bus]); !a.live[bus] && bus != root {
			left[root], left[bus] = left[root]+left[bus], 0
		}
	}
	for bus, name := range a.busNames {
		if !(math.Abs(real(left[bus])) <= mismatch) {
			a.fail("supply exceeds demand by %.6f MW at bus %s", real(left[bus]), name)
		}
		if !a.live[bus] {
			continue
		}
		magnitude, row := cmplx.Abs(a.voltages[bus]), a.busRows[bus]
		a.limited.add(bus, 0, magnitude*a.checkBounds(Voltage, name, magnitude, row.MinVoltage, row.MaxVoltage, mismatch/100))
		price := a.checkBounds(Mvar, name, -imag(left[bus]), a.leastMvar[bus], a.mostMvar[bus], mismatch)
		if (a.leastMvar[bus] < a.mostMvar[bus] || price != 0) && !within(price, imag(a.values[bus]), a.tolerance.price()) {
			a.fail("reactive power at bus %s has the price %g, but its limits' multipliers give %g", name, imag(a.values[bus]), price)
		}
	}
}

// checkBounds checks that a value is within its bounds, and returns the upper one's multiplier less the lower one's.
func (a *acCheck) checkBounds(kind, name string, value, lower, upper, allowed float64) (net float64) {
	for _, side := range []struct {
		way         string
		sign, limit float64
	}{{Forward, 1, upper}, {Reverse, -1, -lower}} {
		price := a.take(kind, name, side.way)
		a.checkWithin("the "+side.way+" "+kind+" limit", name, side.sign*value, side.limit, price, allowed)
		if net += side.sign * price; price != 0 {
			a.shadowPrices[direction{kind + ":" + name, "", side.way == Reverse}] = binding{side.limit, price}
		}
	}
	return net
}

func (a *acCheck) checkBranch(k int) {
	b, from, to := &a.market.Branches[k], a.ends[k][0], a.ends[k][1]
	reserves, isTie := a.tieMW[b.Name]
	if a.susceptances[k] == 0 {
		a.limitsMW[k] = 0
	}
	name := b.Name
	if isTie {
		a.tolls[k] = a.checkFlow(Branch, b.Name, Forward, a.flows[k]+reserves, a.limitsMW[k])
		a.tieCharges[b.Name], name = a.tolls[k], ApparentPrefix+name
	}
	if a.susceptances[k] == 0 || !a.live[from] {
		return
	}
	const perRadian = 180 / math.Pi
	torque := perRadian * a.checkBounds(Angle, b.Name, (a.angles[from]-a.angles[to])*perRadian, b.MinAngleDeg, b.MaxAngleDeg, mismatch)
	a.limited.add(from, torque, 0)
	a.limited.add(to, -torque, 0)

	total := 0.0
	for side, end := range []string{FromEnd, ToEnd} {
		t, price := a.terminals[2*k+side], a.take(Apparent, b.Name, end)
		mva := cmplx.Abs(t.own + t.mutual)
		a.checkWithin("the limit at the "+end+" end of the branch", b.Name, mva, a.limitsMW[k], price, mismatch)
		if total += price; price != 0 {
			a.limited.charge(t, complex(price/mva, 0)*(t.own+t.mutual))
		}
	}
	if total != 0 {
		a.shadowPrices[direction{name, "", a.flows[k] < -LeastFlowMW}] = binding{a.limitsMW[k], total}
	}
}

// forces are the slopes of a cost by each bus's angle and by the logarithm of
// its voltage, with the sizes of the terms that they were added up from.
type forces struct{ angle, magnitude, size []float64 }

func newForces(n int) forces {
	return forces{make([]float64, n), make([]float64, n), make([]float64, n)}
}

func (f forces) add(bus int, angle, magnitude float64) {
	f.angle[bus] += angle
	f.magnitude[bus] += magnitude
	f.size[bus] += math.Abs(angle) + math.Abs(magnitude)
}

// charge adds the slopes of paying real(price) for each MW into a terminal, and imag(price) for each Mvar.
func (f forces) charge(t terminal, price complex128) {
	own, mutual := cmplx.Conj(price)*t.own, cmplx.Conj(price)*t.mutual
	f.add(t.near, 0, 2*real(own))
	f.add(t.near, -imag(mutual), real(mutual))
	f.add(t.far, imag(mutual), real(mutual))
}

// checkStationary checks that, with power worth so much at each bus, the forces
// on every angle cancel, and so do those on every magnitude that is not held.
func (a *acCheck) checkStationary(what string, values []complex128, f forces, held []bool) {
	for _, t := range a.terminals {
		f.charge(t, values[t.near])
	}
	for bus, name := range a.busNames {
		if held != nil && held[bus] {
			f.magnitude[bus] = 0
		}
		// These terms are prices times admittances, which are seldom under 100 × the MVA base in all.
		a.checkMagnitude("a term of the voltage's gradient at bus", name, f.size[bus]/a.market.BaseMVA/100)
	}
	byAngle, at := a.circuit.worstError(f.angle)
	byMagnitude, other := a.circuit.worstError(f.magnitude)
	if byMagnitude > byAngle {
		at = other
	}
	if worst := math.Hypot(byAngle, byMagnitude); !(worst <= a.tolerance.lmp()) {
		a.fail("%s are not those of an optimum: they are out by about %.6g at bus %s", what, worst, a.busNames[at])
	}
	// Raising all of an island's voltages together is the one move that the errors above do not see.
	for bus, sum := range a.circuit.byIsland(func(bus int) float64 { return f.magnitude[bus] }) {
		if !within(sum/a.market.BaseMVA, 0, a.tolerance.lmp()) {
			a.fail("%s are not those of an optimum: the cost changes by %.6g with the voltages%s", what, sum, a.onIsland(bus))
		}
	}
}

// splitPrices checks the loss factors and works out the components (Wu eq 25).
// With no limits, prices would be in proportion to 1 less the loss factors.
func (a *acCheck) splitPrices() {
	n := len(a.busNames)
	a.prices, a.losses = make([]float64, n), make([]float64, n)
	for bus, value := range a.values {
		a.prices[bus] = real(value)
	}
	a.references = a.meanAtReference(a.prices, a.load)
	delivered, held := make([]complex128, n), make([]bool, n)
	ranges := a.circuit.byIsland(func(bus int) float64 { return min(1, a.mostMvar[bus]-a.leastMvar[bus]) })
	for bus, name := range a.busNames {
		a.losses[bus] = -a.take(LossFactor, name, Active)
		delivered[bus] = complex(1+a.losses[bus], 0)
		if held[bus] = a.leastMvar[bus] < a.mostMvar[bus] || bus == a.circuit.root[bus] && ranges[bus] == 0; !held[bus] {
			delivered[bus] -= complex(0, a.take(LossFactor, name, Reactive))
		}
		delivered[bus] *= complex(max(1, math.Abs(a.references[bus])), 0)
		if !a.live[bus] && a.losses[bus] != 0 {
			a.fail("nothing feeds bus %s, yet it has a loss factor", name)
		}
	}
	a.checkStationary("the loss factors", delivered, newForces(n), held)
	a.trace(held)
	for bus, mean := range a.meanAtReference(a.losses, a.load) {
		if bus == a.circuit.root[bus] {
			given := a.take(Reference, a.busNames[bus], "")
			if !(math.Abs(mean) <= 1e-9 && math.Abs(given-a.references[bus]) <= a.tolerance.price()) {
				a.fail("the components%s are not taken against its reference", a.onIsland(bus))
			}
		}
		a.losses[bus] = a.references[bus] * (a.losses[bus] - mean) / (1 + mean)
	}
}
