package clearing

import (
	"errors"
	"strconv"
	"strings"

	"gonum.org/v1/gonum/floats"

	"github.com/gridledger/gridledger/clearing/internal/certificate"
	"github.com/gridledger/gridledger/clearing/internal/number"
	"github.com/gridledger/gridledger/clearing/market"
)

// leastMultiplier is the size up to which a multiplier is only round-off.
const leastMultiplier = 1e-7

// jacobianSensitivities are those of the AC network, and of the contingency
// design on any network. They come from the states that a result's certificate gives.
type jacobianSensitivities struct {
	x      *Inspection
	states []*factorisedState // the base case, and then the contingency cases
}

func newJacobianSensitivities(x *Inspection) (sensitivities, error) {
	if len(x.result.Certificate) == 0 {
		return nil, errors.New("no certificate was stored to give the state of the network")
	}
	j := &jacobianSensitivities{x: x}
	for _, linear := range x.inspector.checker.LinearStates(*x.result, x.Conditions) {
		state, err := newFactorisedState(x, linear)
		if err != nil {
			return nil, err
		}
		j.states = append(j.states, state)
	}
	if len(j.states) == 0 {
		return nil, errors.New("the certificate gives no state of the network")
	}
	return j, nil
}

func (j *jacobianSensitivities) trace(injections []nodeInjection) (loading []float64, premiums []Premium) {
	loading = make([]float64, len(j.x.result.ShadowPrices))
	for _, s := range j.states {
		r := s.respondTo(injections)
		limitsCost := 0.0
		for k, limit := range j.x.result.ShadowPrices {
			if bounded, isHere := s.limits[k]; isHere {
				loading[k] = s.change(bounded.Slopes, r)
				limitsCost += loading[k] * number.Float(limit.Price)
			}
		}
		if s.Contingency == "" {
			premiums = append(premiums, Premium{"reactive power", number.Publish(s.change(s.Unlimited, r))})
			continue
		}
		// A case's premium is what the injections cost through its floors and ceilings, beyond its branch limits.
		ceilings, floors := s.boundChanges(injections)
		caseCost := floats.Dot(floors, s.Floors) - floats.Dot(ceilings, s.Ceilings)
		premiums = append(premiums, Premium{"the contingency " + s.Contingency, number.Publish(caseCost - limitsCost)})
	}
	return loading, premiums
}

func (j *jacobianSensitivities) delivered(injections []nodeInjection) []float64 {
	base := j.states[0]
	return base.slackMW(base.respondTo(injections))
}

// addToColumn has each zone, after a contingency, follow whichever of its floor and its
// ceiling has a multiplier. If both have, they must move together, which is one more row.
func (j *jacobianSensitivities) addToColumn(c lpColumn, injections []nodeInjection) {
	if base := j.states[0]; injections[0].product == market.Energy {
		j.addResponse(c, base, base.respondTo(injections))
	}
	for _, s := range j.states[1:] {
		ceilings, floors := s.boundChanges(injections)
		injectedMW := make([]float64, len(ceilings))
		for zone := range injectedMW {
			atCeiling := s.Ceilings[zone] > leastMultiplier
			atFloor := s.Floors[zone] > leastMultiplier
			switch {
			case atCeiling:
				injectedMW[zone] = ceilings[zone]
			case atFloor:
				injectedMW[zone] = floors[zone]
			}
			if atCeiling && atFloor {
				c[label{"range", s.Contingency, strconv.Itoa(zone)}] += floors[zone] - ceilings[zone]
			}
		}
		j.addResponse(c, s, s.respondToMW(1, injectedMW))
	}
}

// addResponse adds to a column what a response takes of one state's limits and balances.
func (j *jacobianSensitivities) addResponse(c lpColumn, s *factorisedState, r response) {
	for k, bounded := range s.limits {
		c[limitLabel(j.x.result.ShadowPrices[k])] += s.change(bounded.Slopes, r)
	}
	c.addSupply(s.Contingency, s.slackMW(r))
	if s.Unlimited != nil {
		c[label{kind: certificate.Reactive}] += s.change(s.Unlimited, r)
	}
}

// freeColumns returns the voltages that buses hold, and the redispatch
// of each zone whose floor and ceiling have no multiplier after a contingency.
func (j *jacobianSensitivities) freeColumns() []lpColumn {
	var columns []lpColumn
	add := func(s *factorisedState, r response) {
		c := lpColumn{}
		j.addResponse(c, s, r)
		columns = append(columns, c)
	}
	base := j.states[0]
	for control, drawn := range base.controls {
		if control != phaseShiftControl && drawn != nil {
			add(base, base.respondToControl(control))
		}
	}
	for _, s := range j.states[1:] {
		for bus, zone := range s.Places {
			if bus == zone && max(s.Ceilings[bus], s.Floors[bus]) <= leastMultiplier {
				add(s, s.respondTo([]nodeInjection{{node: bus, mw: 1}}))
			}
		}
	}
	return columns
}

// addUncollected compares what each limit bounds with the loading that the prices charge for, which is linear in the
// injections. Of the difference, shunts and phase shifts account for their own linear parts, and the rest is curvature.
func (j *jacobianSensitivities) addUncollected(parts map[Cause]float64) {
	curvature := FictitiousDemand // all that is left on a linear network
	if j.x.Model() == market.AC {
		curvature = ACFlows
	}
	for _, s := range j.states {
		toInjections := s.respondToMW(1, s.InjectedMW)
		toShunts := s.respondToMW(-1, s.ShuntsMW)
		toShifts := s.respondToControl(phaseShiftControl)
		for k, limit := range j.x.result.ShadowPrices {
			bounded, isHere := s.limits[k]
			if !isHere {
				continue
			}
			price := number.Float(limit.Price)
			uncharged := bounded.Value - s.change(bounded.Slopes, toInjections)
			if _, isOwn := s.Bounds[limit.Constraint]; isOwn && isVoltageLimit(limit.Constraint) {
				parts[VoltageLimits] += price * uncharged
				continue
			}
			byShunts := s.change(bounded.Slopes, toShunts)
			byShifts := s.change(bounded.Slopes, toShifts)
			parts[Shunts] += price * byShunts
			parts[PhaseShifts] += price * byShifts
			parts[curvature] += price * (uncharged - byShunts - byShifts)
		}
		parts[VoltageLimits] -= s.change(s.Unlimited, toInjections)
		for bus, ceiling := range s.Ceilings {
			// What the reference takes out, at the mean worth of energy there, is the case's surplus on losses.
			worth := s.referenceShares[bus] * (ceiling - s.Floors[bus])
			slack := 2 * s.Roots[bus]
			parts[Shunts] -= worth * toShunts[slack]
			parts[Contingencies] += worth*(toInjections[slack]+toShunts[slack]) + s.Floors[bus]*s.LeastMW[bus]
		}
	}
}

// isVoltageLimit reports whether a published limit is on a bus's voltage or its reactive output.
func isVoltageLimit(name string) bool {
	return strings.HasPrefix(name, certificate.VoltagePrefix) || strings.HasPrefix(name, certificate.MvarPrefix)
}
