package clearing

import (
	"errors"
	"slices"
	"strconv"
	"strings"

	"gonum.org/v1/gonum/floats"

	"github.com/gridledger/gridledger/clearing/internal/certificate"
	"github.com/gridledger/gridledger/clearing/internal/number"
	"github.com/gridledger/gridledger/clearing/internal/solver/sparse"
	"github.com/gridledger/gridledger/clearing/market"
)

// tangentPhysics is the network of one result in the states that its certificate gives: the base state first.
type tangentPhysics struct {
	x      *Inspection
	states []*tangent
}

// A tangent is one state, factorised. The first bus of each island keeps its
// angle, and in that variable's place stand the MW that the island's reference takes out.
type tangent struct {
	*certificate.LinearState
	reference []float64 // each bus's share of its island's
	matrix    sparse.Matrix
	lu        sparse.LU
	settings  [][]sparse.Entry         // what each of the other variables draws
	limits    map[int]certificate.Form // by their places among the shadow prices
}

func newTangentPhysics(x *Inspection) (physics, error) {
	if len(x.result.Certificate) == 0 {
		return nil, errors.New("no certificate was stored to give the state of the network")
	}
	p := &tangentPhysics{x: x}
	for _, state := range x.inspector.checker.LinearStates(*x.result, x.Conditions) {
		if len(state.Places) != x.c.nodes {
			return nil, errors.New("some buses are on no branch")
		}
		t := &tangent{LinearState: state, limits: map[int]certificate.Form{}}
		t.spreadReference(x.referenceWeights())
		if t.factor(); t.lu.Rank() < len(t.Drawn) {
			return nil, errors.New("the network has no power flow near the certificate's")
		}
		for k, limit := range x.result.ShadowPrices {
			if limit.Contingency == t.Contingency {
				t.limits[k] = t.bounded(x, limit)
			}
		}
		p.states = append(p.states, t)
	}
	if len(p.states) == 0 {
		return nil, errors.New("the certificate gives no state of the network")
	}
	return p, nil
}

func (t *tangent) spreadReference(given, load []float64) {
	islands := make([][]int, len(t.Roots))
	for bus, root := range t.Roots {
		islands[root] = append(islands[root], bus)
	}
	t.reference = shares(islands, t.gather(given), t.gather(load))
}

// gather adds up some values by the bus that stands for each.
func (t *tangent) gather(values []float64) []float64 {
	gathered := make([]float64, len(values))
	for bus, place := range t.Places {
		gathered[place] += values[bus]
	}
	return gathered
}

// isTaken reports whether a variable is one that stands for what a reference takes out.
func (t *tangent) isTaken(variable int) bool {
	return variable < len(t.Drawn) && variable == 2*t.Roots[variable/2]
}

func (t *tangent) factor() {
	size := len(t.Drawn)
	columns := make([][]sparse.Entry, size+1+len(t.Roots))
	for row, slopes := range t.Drawn {
		for _, s := range slopes {
			if s.By != 0 && !t.isTaken(s.Variable) {
				columns[s.Variable] = append(columns[s.Variable], sparse.Entry{Index: row, Value: s.By})
			}
		}
	}
	for bus, root := range t.Roots {
		columns[2*root] = append(columns[2*root], sparse.Entry{Index: 2 * bus, Value: t.reference[bus]})
	}
	t.matrix.Reset(size)
	for _, column := range columns[:size] {
		t.matrix.AppendColumn(sparse.Merge(column))
	}
	t.lu.Factor(&t.matrix)
	t.settings = columns[size:]
}

// bounded returns the part of a published limit's quantity that is the network's.
func (t *tangent) bounded(x *Inspection, limit market.ShadowPrice) (sum certificate.Form) {
	if own, ok := t.Bounds[limit.Constraint]; ok {
		return own
	}
	for _, term := range x.terms(limit).branches {
		sum = sum.Plus(term.Value, t.Flows[x.c.branches.list[term.Index]])
	}
	return sum
}

// A move is a change in a tangent's variables.
type move []float64

// answer returns how the state takes up some injections, given in the order of Drawn.
func (t *tangent) answer(injections []float64) move {
	return append(t.lu.SolveRefined(&t.matrix, injections), make([]float64, len(t.settings))...)
}

func (t *tangent) answerMW(factor float64, mw []float64) move {
	injections := make([]float64, len(t.Drawn))
	for bus := range mw {
		injections[2*bus] = factor * mw[bus]
	}
	return t.answer(injections)
}

func (t *tangent) answerAt(injections []nodeInjection) move {
	gathered := make([]float64, len(t.Drawn))
	for _, in := range injections {
		gathered[2*t.Places[in.node]] += in.mw
		gathered[2*t.Places[in.node]+1] += in.mvar
	}
	return t.answer(gathered)
}

// answerSetting returns how the state takes up one unit more of a setting.
func (t *tangent) answerSetting(setting int) move {
	injections := make([]float64, len(t.Drawn))
	sparse.AddScaled(injections, -1, t.settings[setting])
	m := t.answer(injections)
	m[len(t.Drawn)+setting] = 1
	return m
}

// phaseShifts is the setting that scales them. The rest are voltages.
const phaseShifts = 0

// taken returns the MW that each island's reference takes out in a move, at the island's first bus.
func (t *tangent) taken(m move) []float64 {
	mw := make([]float64, len(t.Roots))
	for _, root := range t.Roots {
		mw[root] = m[2*root]
	}
	return mw
}

// rise returns how far a move raises a quantity.
func (t *tangent) rise(slopes []certificate.Slope, m move) (sum float64) {
	for _, s := range slopes {
		if !t.isTaken(s.Variable) {
			sum += s.By * m[s.Variable]
		}
	}
	return sum
}

func (p *tangentPhysics) trace(injections []nodeInjection) (loading []float64, premiums []Premium) {
	loading = make([]float64, len(p.x.result.ShadowPrices))
	for _, t := range p.states {
		m, tolls := t.answerAt(injections), 0.0
		for k, limit := range p.x.result.ShadowPrices {
			if bounded, ok := t.limits[k]; ok {
				loading[k] = t.rise(bounded.Slopes, m)
				tolls += loading[k] * number.Float(limit.Price)
			}
		}
		if t.Contingency == "" {
			premiums = append(premiums, Premium{"reactive power", number.Publish(t.rise(t.Unlimited, m))})
			continue
		}
		ceilings, floors := t.ranges(injections)
		cost := floats.Dot(floors, t.Floors) - floats.Dot(ceilings, t.Ceilings)
		premiums = append(premiums, Premium{"the contingency " + t.Contingency, number.Publish(cost - tolls)})
	}
	return loading, premiums
}

func (p *tangentPhysics) delivered(injections []nodeInjection) []float64 {
	return p.states[0].taken(p.states[0].answerAt(injections))
}

// ranges returns what some injections add to the most and the least that each bus can inject after a contingency (Sarkar eqs 12 and 15).
func (t *tangent) ranges(injections []nodeInjection) (ceilings, floors []float64) {
	ceilings, floors = make([]float64, len(t.Places)), make([]float64, len(t.Places))
	for _, in := range injections {
		if place := t.Places[in.node]; in.security.Valid {
			ceilings[place] += in.mw * number.Float(in.security.Decimal)
			floors[place] += in.mw
			continue
		}
		for place, lift := range t.Lifts(in.resource, in.product, in.node) {
			ceilings[place] += in.mw * lift
		}
	}
	return ceilings, floors
}

// leastMultiplier is the size up to which a multiplier is dust.
const leastMultiplier = 1e-7

// addColumn has each bus follow whichever end of its range has a multiplier. If both have, they must move together.
func (p *tangentPhysics) addColumn(c column, injections []nodeInjection) {
	if base := p.states[0]; injections[0].product == market.Energy {
		p.addMove(c, base, base.answerAt(injections))
	}
	for _, t := range p.states[1:] {
		ceilings, floors := t.ranges(injections)
		injected := make([]float64, len(ceilings))
		for bus := range injected {
			atCeiling, atFloor := t.Ceilings[bus] > leastMultiplier, t.Floors[bus] > leastMultiplier
			if atFloor {
				injected[bus] = floors[bus]
			}
			if atCeiling {
				injected[bus] = ceilings[bus]
			}
			if atCeiling && atFloor {
				c[label{"range", t.Contingency, strconv.Itoa(bus)}] += floors[bus] - ceilings[bus]
			}
		}
		p.addMove(c, t, t.answerMW(1, injected))
	}
}

func (p *tangentPhysics) addMove(c column, t *tangent, m move) {
	for k, limit := range t.limits {
		c[rowOf(p.x.result.ShadowPrices[k])] += t.rise(limit.Slopes, m)
	}
	c.supply(t.Contingency, t.taken(m))
	if t.Unlimited != nil {
		c[label{kind: certificate.Reactive}] += t.rise(t.Unlimited, m)
	}
}

// freeColumns returns the voltages that buses hold, and the redispatch of each bus whose range has no multiplier after a contingency.
func (p *tangentPhysics) freeColumns() (columns []column) {
	add := func(t *tangent, m move) {
		columns = append(columns, column{})
		p.addMove(columns[len(columns)-1], t, m)
	}
	for setting, drawn := range p.states[0].settings {
		if setting != phaseShifts && drawn != nil {
			add(p.states[0], p.states[0].answerSetting(setting))
		}
	}
	for _, t := range p.states[1:] {
		for bus, place := range t.Places {
			if bus == place && max(t.Ceilings[bus], t.Floors[bus]) <= leastMultiplier {
				add(t, t.answerAt([]nodeInjection{{node: bus, mw: 1}}))
			}
		}
	}
	return columns
}

// addUncollected sets what each limit bounds against the loading that the prices charge for, which is linear in the injections.
func (p *tangentPhysics) addUncollected(parts map[Cause]float64) {
	curvature := FictitiousDemand // all that is left on a linear network
	if p.x.Model() == market.AC {
		curvature = ACFlows
	}
	for _, t := range p.states {
		injected, shunts, shifts := t.answerMW(1, t.InjectedMW), t.answerMW(-1, t.ShuntsMW), t.answerSetting(phaseShifts)
		for k, limit := range p.x.result.ShadowPrices {
			bounded, ok := t.limits[k]
			if !ok {
				continue
			}
			price, left := number.Float(limit.Price), bounded.Value-t.rise(bounded.Slopes, injected)
			if _, own := t.Bounds[limit.Constraint]; own && limitsVoltage(limit.Constraint) {
				parts[VoltageLimits] += price * left
				continue
			}
			byShunts, byShifts := t.rise(bounded.Slopes, shunts), t.rise(bounded.Slopes, shifts)
			parts[Shunts] += price * byShunts
			parts[PhaseShifts] += price * byShifts
			parts[curvature] += price * (left - byShunts - byShifts)
		}
		parts[VoltageLimits] -= t.rise(t.Unlimited, injected)
		for bus, ceiling := range t.Ceilings {
			// What the reference takes out, at the mean worth of energy there, is the state's surplus on losses.
			worth, taken := t.reference[bus]*(ceiling-t.Floors[bus]), 2*t.Roots[bus]
			parts[Shunts] -= worth * shunts[taken]
			parts[Contingencies] += worth*(injected[taken]+shunts[taken]) + t.Floors[bus]*t.LeastMW[bus]
		}
	}
}

func limitsVoltage(name string) bool {
	return slices.ContainsFunc([]string{certificate.VoltagePrefix, certificate.MvarPrefix}, func(prefix string) bool { return strings.HasPrefix(name, prefix) })
}
