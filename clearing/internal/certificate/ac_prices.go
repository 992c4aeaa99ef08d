package certificate

import (
	"math"
	"math/cmplx"
)

// A gradient holds the slopes of a cost by each bus's angle, and by the logarithm of its voltage.
type gradient struct {
	byAngle, byVoltage []float64
	gross              []float64 // the sizes of the terms of both, added up
}

func newGradient(buses int) gradient {
	return gradient{make([]float64, buses), make([]float64, buses), make([]float64, buses)}
}

func (g gradient) add(bus int, byAngle, byVoltage float64) {
	g.byAngle[bus] += byAngle
	g.byVoltage[bus] += byVoltage
	g.gross[bus] += math.Abs(byAngle) + math.Abs(byVoltage)
}

// addPower adds the slopes of paying real(price) for each MW into a terminal, and imag(price) for each Mvar.
func (g gradient) addPower(t terminal, price complex128) {
	own := cmplx.Conj(price) * t.own
	mutual := cmplx.Conj(price) * t.mutual
	g.add(t.near, 0, 2*real(own))
	g.add(t.near, -imag(mutual), real(mutual))
	g.add(t.far, imag(mutual), real(mutual))
}

// checkStationary checks, for every angle and for every voltage that is not held, that
//
//	∇ Σi (price of MW[i]·P[i] + price of Mvar[i]·Q[i]) + g = 0
//
// where P and Q are what the network draws from bus i, and g is the gradient of the limits.
// What is left over is turned into an error in the prices, as in a decoupled power flow.
func (a *acCheck) checkStationary(what string, prices []complex128, g gradient, held []bool) {
	for _, t := range a.terminals {
		g.addPower(t, prices[t.near])
	}
	for bus, name := range a.busNames {
		if held != nil && held[bus] {
			g.byVoltage[bus] = 0
		}
		// The terms are prices times admittances, so this is their size as a price at 100 per unit.
		a.checkMagnitude("a term of the voltage's gradient at bus", name, g.gross[bus]/a.market.BaseMVA/100)
	}
	byAngle, at := a.circuit.worstError(g.byAngle)
	byVoltage, other := a.circuit.worstError(g.byVoltage)
	if byVoltage > byAngle {
		at = other
	}
	if worst := math.Hypot(byAngle, byVoltage); !within(worst, 0, a.tolerance.lmp()) {
		a.fail("%s are not those of an optimum: they are out by about %.6g at bus %s", what, worst, a.busNames[at])
	}
	// Raising all of an island's voltages together is the one move that those errors do not show.
	for bus, slope := range a.circuit.sumByIsland(g.byVoltage) {
		if !within(slope/a.market.BaseMVA, 0, a.tolerance.lmp()) {
			a.fail("%s are not those of an optimum: the cost changes by %.6g with the voltages%s",
				what, slope, a.onIsland(bus))
		}
	}
}

// checkLossFactors splits the LMPs by the certificate's loss factors, and checks those. With no limits,
// prices would be in proportion to 1 − LF. So such prices must make the losses alone stationary.
func (a *acCheck) checkLossFactors() {
	deliveryFactors := make([]float64, len(a.busNames))
	for bus, name := range a.busNames {
		lossFactor := a.take(LossFactor, name, Active)
		if !a.energised[bus] && lossFactor != 0 {
			a.fail("nothing feeds bus %s, yet it has a loss factor", name)
		}
		deliveryFactors[bus] = 1 - lossFactor
	}
	a.splitStatedPrices(deliveryFactors, a.load)

	held := a.heldVoltages()
	uncongested := make([]complex128, len(a.busNames))
	for bus, name := range a.busNames {
		reactive := 0.0
		if !held[bus] {
			reactive = -a.take(LossFactor, name, Reactive)
		}
		uncongested[bus] = complex(a.lossFactorWorth(bus), 0) * complex(deliveryFactors[bus], reactive)
	}
	a.checkStationary("the loss factors", uncongested, newGradient(len(a.busNames)), held)
	a.trace(held)
}

// heldVoltages returns the buses that keep their voltage as injections change:
// those with a reactive range or, on an island with none, the first.
func (a *acCheck) heldVoltages() []bool {
	held := make([]bool, len(a.busNames))
	islandHasRange := make([]bool, len(a.busNames))
	for bus, root := range a.circuit.root {
		held[bus] = a.hasMvarRange(bus)
		islandHasRange[root] = islandHasRange[root] || held[bus]
	}
	for _, root := range a.circuit.root {
		if !islandHasRange[root] {
			held[root] = true
		}
	}
	return held
}
