package certificate

import (
	"slices"

	"github.com/gridledger/gridledger/clearing/market"
)

// A LinearState is the network in one state, linearised where a certificate puts it.
// It is for tracing prices to limits, and no part of a proof.
//
// Bus k has two variables. The one numbered 2k is its angle. The one numbered 2k+1 is the
// logarithm of its voltage or, if it holds that, its reactive output. These follow from the injections.
// After those of the last bus come the settings: one that scales every phase shift, and then
// for each bus the logarithm of the voltage that it holds.
type LinearState struct {
	Contingency string // empty before any
	Places      []int  // by bus: the bus that stands for it in this state
	Roots       []int  // by bus: the first of its island

	// Drawn holds what the network takes from bus k: MW at 2k, and Mvar at 2k+1.
	Drawn                [][]Slope
	InjectedMW, ShuntsMW []float64 // by bus: what the resources put in, and what its shunt takes

	Flows  map[string]Form // by branch: the MW that limits count
	Bounds map[string]Form // by published name: what each other limit with a multiplier bounds

	// Unlimited is the cost of reactive power at the buses that have no
	// range, but hold their voltage for an island with no other.
	Unlimited []Slope

	// The rest is for a state after a contingency, in which each bus has a most and a least injection.
	Ceilings, Floors []float64 // their multipliers
	LeastMW          []float64 // what the sellers there cannot come below

	// Lifts returns what a MW of a product, sold at a bus, adds to each bus's ceiling. The resource may be unnamed.
	Lifts func(resource string, product market.Product, bus int) map[int]float64
}

// A Form is a quantity with its slopes.
type Form struct {
	Value  float64
	Slopes []Slope
}

// Plus returns the sum of a form and a multiple of another.
func (f Form) Plus(factor float64, other Form) Form {
	sum := Form{f.Value + factor*other.Value, slices.Clone(f.Slopes)}
	for _, s := range other.Slopes {
		sum.Slopes = append(sum.Slopes, Slope{s.Variable, factor * s.By})
	}
	return sum
}

// A Slope is how fast something rises with one variable.
type Slope struct {
	Variable int
	By       float64
}

// LinearStates returns the states of an AC network, or of any under the contingency design: the base
// state, and then each that has multipliers. There are none for a certificate that cannot be read.
func (c *Checker) LinearStates(r market.Result, now market.Conditions) []*LinearState {
	c.traced = []*LinearState{}
	_ = c.Check(r, now) // a faulty result has states too
	states := c.traced
	c.traced = nil
	return states
}

func (c *Checker) newLinearState(contingency string, nodes, roots []int) *LinearState {
	state := &LinearState{
		Contingency: contingency,
		Places:      nodes,
		Roots:       slices.Clone(roots),
		Drawn:       make([][]Slope, 2*len(nodes)),
		InjectedMW:  make([]float64, len(nodes)),
		ShuntsMW:    make([]float64, len(nodes)),
		Flows:       map[string]Form{},
		Bounds:      map[string]Form{},
	}
	c.traced = append(c.traced, state)
	return state
}

// trace records one case of the contingency design, linearised at the injections that it has been solved for.
// It returns nil unless states are being collected.
func (n *caseNetwork) trace(injections []float64) *LinearState {
	if n.traced == nil {
		return nil
	}
	state := n.newLinearState(n.name, n.nodes, n.circuit.root)
	for bus, mw := range injections {
		state.InjectedMW[bus] = mw + n.shuntsMW[bus]
		state.ShuntsMW[bus] = n.shuntsMW[bus]
		state.Drawn[2*bus+1] = []Slope{{2*bus + 1, -1}} // there is no reactive power
	}
	for k, e := range n.ends {
		b := &n.market.Branches[k]
		byAngle := func(slope float64) []Slope {
			byShift := -slope * b.ShiftDeg * n.perDegree()
			return []Slope{{2 * e[0], slope}, {2 * e[1], -slope}, {len(state.Drawn), byShift}}
		}
		value, slope := n.branchPower(k, n.angleDifferences[k])
		state.Drawn[2*e[0]] = append(state.Drawn[2*e[0]], byAngle(slope.from)...)
		state.Drawn[2*e[1]] = append(state.Drawn[2*e[1]], byAngle(slope.to)...)
		state.Flows[b.Name] = Form{value.flow, byAngle(slope.flow)}
	}
	return state
}

// traceRanges adds to a state, if there is one, the ranges that its contingency leaves to the injections.
func (s *securityCheck) traceRanges(state *LinearState, c contingency) {
	if state == nil {
		return
	}
	state.Ceilings = make([]float64, len(s.zoneOf))
	state.Floors = make([]float64, len(s.zoneOf))
	for _, e := range s.result.Certificate {
		switch {
		case e.Name != state.Contingency:
		case e.Kind == Ceiling:
			state.Ceilings[s.buses[e.Detail]] = e.Value
		case e.Kind == Floor:
			state.Floors[s.buses[e.Detail]] = e.Value
		}
	}
	state.LeastMW = s.minimumOutputs(c)
	state.Lifts = func(resource string, product market.Product, bus int) map[int]float64 {
		lifts := map[int]float64{}
		if !c.counts(product) {
			return lifts
		}
		if u := s.unit(resource); u == nil || !c.losesAward(u, product) {
			lifts[s.zoneOf[bus]] = 1
		}
		for _, outage := range c {
			if outage.Resource != "" {
				lifts[s.zoneOfUnit(s.unit(outage.Resource))] -= shareLost(outage, product)
			}
		}
		return lifts
	}
}
