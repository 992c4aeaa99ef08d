package settlement

import (
	"fmt"
	"maps"
	"slices"

	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/internal/base/exact"
)

// A position is all that one resource holds after a stage, in whole MW and not Δ. The MW are in the resource's own
// direction: positive when a generator produces, and also when a load consumes.
type position struct {
	energy   []holding // one for each security level
	reserves []holding // one for each product
	metered  bool      // whether the energy comes from meter readings
}

// positionBefore returns a resource's position after the earlier stages.
func (s *intervalSettler) positionBefore(resource int) position {
	if s.parent == nil {
		return position{}
	}
	return s.parent.positions[resource]
}

// findPositions finds every resource's position after this stage.
func (s *intervalSettler) findPositions() {
	s.positions = make([]position, len(s.Resources))
	s.applyAwards()
	if s.Stage == market.RealTime {
		s.applyReadings()
	}
	s.carryPositionsForward()
}

// applyAwards enters this stage's awards in the positions. It ignores those of a reserve that the stage does not price.
func (s *intervalSettler) applyAwards() {
	// Most resources hold energy at one security level, so a single allocation gives each of them room for one.
	room := make([]holding, len(s.positions))
	for i := range s.positions {
		s.positions[i].energy = room[i : i : i+1]
	}

	for _, award := range s.result.Awards {
		i, ok := s.resourceIndex[award.Resource]
		if !ok {
			s.addFault(s.unknownResourceFault("awards", award.Row, award.Resource))
			continue
		}

		p := &s.positions[i]
		awarded := holding{product: award.Product, mw: exact.Of(award.MW)}
		switch {
		case award.Product == market.Energy:
			awarded.security = award.Security
			p.energy = addHolding(p.energy, awarded)
		case s.prices.isPriced[award.Product]:
			p.reserves = addHolding(p.reserves, awarded)
		default:
			const format = "awards of %s are ignored, because it has no price there"
			s.warn(s.result.Interval, fmt.Sprintf(format, award.Product))
		}
	}
}

// carryPositionsForward lets the earlier stages' positions stand where this one says nothing: for a reserve that it
// does not price, and for energy that has neither award nor reading. A reserve with a price and no award falls to zero.
func (s *intervalSettler) carryPositionsForward() {
	for i := range s.positions {
		before := s.positionBefore(i)
		after := &s.positions[i]
		for _, h := range before.reserves {
			if !s.prices.isPriced[h.product] {
				after.reserves = addHolding(after.reserves, h)
			}
		}
		if len(after.energy) == 0 && len(before.energy) > 0 {
			after.energy = before.energy
			if s.Stage == market.RealTime {
				s.reportMissingRealTime(i)
			}
		}
	}
}

// reportMissingRealTime reports a scheduled resource that has neither award nor reading in real time. Missing data is
// never taken for zero, so this is a fault. If the schedule was 0 MW, it is only a warning.
func (s *intervalSettler) reportMissingRealTime(resource int) {
	name := s.Resources[resource].Name
	scheduled := s.positionBefore(resource).energy
	hasMW := func(h holding) bool { return !h.mw.IsZero() }
	if !slices.ContainsFunc(scheduled, hasMW) {
		const format = "%s was scheduled at 0 MW and has no award or meter reading, so nothing is settled for it"
		s.warn(s.result.Interval, fmt.Sprintf(format, name))
		return
	}
	cause := fmt.Sprintf("%s holds %s MW from %s, but has neither an energy award nor a meter reading in %s",
		name, totalMW(scheduled), s.parent.Stage, s.result.Interval)
	s.addFault(s.Fault("awards", 0, "resource", cause))
}

// procurement is the whole MW, not Δ, that the operator has bought to meet each reserve requirement.
type procurement map[requirement]Fraction

// A requirement is one region's need for one reserve.
type requirement struct {
	region  string
	product market.Product
}

// procuredBefore returns the procurement after the earlier stages.
func (s *intervalSettler) procuredBefore() procurement {
	if s.parent == nil {
		return nil
	}
	return s.parent.procured
}

// findProcurement finds the procurement after this stage. Where it has no row, the earlier stages' MW stand.
func (s *intervalSettler) findProcurement() {
	s.procured = make(procurement)
	maps.Copy(s.procured, s.procuredBefore())
	for _, row := range s.result.Procurement {
		s.procured[requirement{row.Region, row.Product}] = exact.Of(row.MW)
	}
}
