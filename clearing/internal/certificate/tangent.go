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

	// Unlimited is the cost of reactive power at the buses that have no range, but hold their voltage for an island with no other.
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

func (c *Checker) newLinearState(contingency string, places, roots []int) *LinearState {
	t := &LinearState{
		Contingency: contingency, Places: places, Roots: slices.Clone(roots), Drawn: make([][]Slope, 2*len(places)),
		InjectedMW: make([]float64, len(places)), ShuntsMW: make([]float64, len(places)), Flows: map[string]Form{}, Bounds: map[string]Form{},
	}
	c.traced = append(c.traced, t)
	return t
}

// trace records the tangent of a state of the contingency design, given the injections that it has carried.
func (w *wires) trace(contingency string, places []int, injections []float64) *LinearState {
	if w.traced == nil {
		return nil
	}
	t := w.newLinearState(contingency, places, w.circuit.root)
	for bus, mw := range injections {
		t.InjectedMW[bus], t.ShuntsMW[bus] = mw+w.shunts[bus], w.shunts[bus]
		t.Drawn[2*bus+1] = []Slope{{2*bus + 1, -1}} // there is no reactive power
	}
	for k, e := range w.ends {
		b := &w.market.Branches[k]
		across := func(by float64) []Slope {
			return []Slope{{2 * e[0], by}, {2 * e[1], -by}, {len(t.Drawn), -by * b.ShiftDeg * w.perDegree()}}
		}
		value, slope := w.drawn(k, w.across[k])
		t.Drawn[2*e[0]] = append(t.Drawn[2*e[0]], across(slope.from)...)
		t.Drawn[2*e[1]] = append(t.Drawn[2*e[1]], across(slope.to)...)
		t.Flows[b.Name] = Form{value.flow, across(slope.flow)}
	}
	return t
}

// traceEvent adds to a state's tangent, if there is one, the ranges that its event leaves to the injections.
func (s *secureCheck) traceEvent(t *LinearState, e event) {
	if t == nil {
		return
	}
	t.Ceilings, t.Floors = make([]float64, len(s.places)), make([]float64, len(s.places))
	for _, given := range s.result.Certificate {
		if given.Name == t.Contingency && given.Kind == Ceiling {
			t.Ceilings[s.buses[given.Detail]] = given.Value
		} else if given.Name == t.Contingency && given.Kind == Floor {
			t.Floors[s.buses[given.Detail]] = given.Value
		}
	}
	t.LeastMW = s.leastOutputs(e)
	t.Lifts = func(resource string, product market.Product, bus int) map[int]float64 {
		lifts := map[int]float64{}
		if product != market.Energy && !e.uses(product) {
			return lifts
		}
		if u := s.unit(resource); u == nil || !e.losesOwn(u, product) {
			lifts[s.places[bus]] = 1
		}
		for _, lost := range e {
			if lost.Resource != "" {
				lifts[s.places[s.buses[s.unit(lost.Resource).Bus]]] -= share(lost, product)
			}
		}
		return lifts
	}
}
