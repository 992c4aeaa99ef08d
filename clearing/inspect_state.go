package clearing

import (
	"errors"

	"github.com/gridledger/gridledger/clearing/internal/certificate"
	"github.com/gridledger/gridledger/clearing/internal/model"
	"github.com/gridledger/gridledger/clearing/internal/number"
	"github.com/gridledger/gridledger/clearing/internal/solver/sparse"
	"github.com/gridledger/gridledger/clearing/market"
)

// A factorisedState is the power flow of the base case or of one contingency case, linearised at the
// certificate's solution. Solving its Jacobian gives the response of the network to a change in injections.
//
// Bus i has equations 2i and 2i+1, for its MW and its Mvar, and the variables with those numbers, of which 2i is its
// angle. The first bus of an island keeps its angle, so that variable stands instead for the MW that the island's price
// reference takes out: a distributed slack. The controls follow: the phase shifts, and the voltages that buses hold.
type factorisedState struct {
	*certificate.LinearState
	referenceShares []float64 // by bus
	jacobian        sparse.Matrix
	lu              sparse.LU
	controls        [][]sparse.Entry         // what a unit of each draws, by equation
	limits          map[int]certificate.Form // what each binding limit bounds, by its place among the shadow prices
}

// phaseShiftControl is the control that scales all the phase shifts.
const phaseShiftControl = 0

func newFactorisedState(x *Inspection, state *certificate.LinearState) (*factorisedState, error) {
	if len(state.Places) != x.index.Nodes {
		return nil, errors.New("some buses are on no branch")
	}
	s := &factorisedState{LinearState: state, limits: map[int]certificate.Form{}}
	s.placeReference(x.weights())
	s.factorise()
	if s.lu.Rank() < len(s.Drawn) {
		return nil, errors.New("the network has no power flow near the certificate's")
	}
	for k, limit := range x.result.ShadowPrices {
		if limit.Contingency == s.Contingency {
			s.limits[k] = s.boundedBy(x, limit)
		}
	}
	return s, nil
}

// placeReference shares the price reference among the buses that stand for zones in this state.
func (s *factorisedState) placeReference(w model.Weights) {
	islands := make([][]int, len(s.Roots))
	for bus, root := range s.Roots {
		islands[root] = append(islands[root], bus)
	}
	byZone := model.Weights{Given: s.sumByZone(w.Given), Load: s.sumByZone(w.Load)}
	s.referenceShares = byZone.ReferenceShares(islands)
}

func (s *factorisedState) sumByZone(values []float64) []float64 {
	sums := make([]float64, len(values))
	for bus, zone := range s.Places {
		sums[zone] += values[bus]
	}
	return sums
}

// isSlack reports whether a variable stands for the MW that a reference takes out.
func (s *factorisedState) isSlack(variable int) bool {
	return variable < len(s.Drawn) && variable == 2*s.Roots[variable/2]
}

func (s *factorisedState) factorise() {
	size := len(s.Drawn)
	columns := make([][]sparse.Entry, size+1+len(s.Roots))
	for equation, slopes := range s.Drawn {
		for _, slope := range slopes {
			if v := slope.Variable; slope.By != 0 && !s.isSlack(v) {
				columns[v] = append(columns[v], sparse.Entry{Index: equation, Value: slope.By})
			}
		}
	}
	for bus, root := range s.Roots {
		columns[2*root] = append(columns[2*root], sparse.Entry{Index: 2 * bus, Value: s.referenceShares[bus]})
	}
	s.jacobian.Reset(size)
	for _, column := range columns[:size] {
		s.jacobian.AppendColumn(sparse.Merge(column))
	}
	s.lu.Factor(&s.jacobian)
	s.controls = columns[size:]
}

// boundedBy returns the network's part of the quantity that a published limit bounds.
func (s *factorisedState) boundedBy(x *Inspection, limit market.ShadowPrice) certificate.Form {
	if own, has := s.Bounds[limit.Constraint]; has {
		return own
	}
	var sum certificate.Form
	for _, factor := range x.limitOf(limit).Branches {
		sum = sum.Plus(factor.Value, s.Flows[x.index.Branches.List[factor.Index]])
	}
	return sum
}

// A response is a change in a state's variables, and then in its controls.
type response []float64

// respond returns the response to some injections, given by equation.
func (s *factorisedState) respond(injections []float64) response {
	return append(s.lu.SolveRefined(&s.jacobian, injections), make([]float64, len(s.controls))...)
}

// respondToMW returns the response to factor × some MW, given by bus.
func (s *factorisedState) respondToMW(factor float64, mw []float64) response {
	injections := make([]float64, len(s.Drawn))
	for bus := range mw {
		injections[2*bus] = factor * mw[bus]
	}
	return s.respond(injections)
}

func (s *factorisedState) respondTo(injections []nodeInjection) response {
	byEquation := make([]float64, len(s.Drawn))
	for _, in := range injections {
		byEquation[2*s.Places[in.node]] += in.mw
		byEquation[2*s.Places[in.node]+1] += in.mvar
	}
	return s.respond(byEquation)
}

// respondToControl returns the response to one unit more of a control.
func (s *factorisedState) respondToControl(control int) response {
	injections := make([]float64, len(s.Drawn))
	sparse.AddScaled(injections, -1, s.controls[control])
	r := s.respond(injections)
	r[len(s.Drawn)+control] = 1
	return r
}

// slackMW returns the MW that each island's reference takes out in a response, at the island's first bus.
func (s *factorisedState) slackMW(r response) []float64 {
	mw := make([]float64, len(s.Roots))
	for _, root := range s.Roots {
		mw[root] = r[2*root]
	}
	return mw
}

// change returns how far a response moves a quantity that has some slopes.
func (s *factorisedState) change(slopes []certificate.Slope, r response) float64 {
	sum := 0.0
	for _, slope := range slopes {
		if !s.isSlack(slope.Variable) {
			sum += slope.By * r[slope.Variable]
		}
	}
	return sum
}

// boundChanges returns what some injections add to the most and the least that each zone can inject after the
// contingency (Sarkar and Khaparde 2013, eqs 12 and 15). A load counts in full in the floor, and by its security
// in the ceiling. Generation and reserves count only in ceilings.
func (s *factorisedState) boundChanges(injections []nodeInjection) (ceilings, floors []float64) {
	ceilings = make([]float64, len(s.Places))
	floors = make([]float64, len(s.Places))
	for _, in := range injections {
		if in.security.Valid {
			zone := s.Places[in.node]
			ceilings[zone] += in.mw * number.Float(in.security.Decimal)
			floors[zone] += in.mw
			continue
		}
		for zone, perMW := range s.Lifts(in.resource, in.product, in.node) {
			ceilings[zone] += in.mw * perMW
		}
	}
	return ceilings, floors
}
