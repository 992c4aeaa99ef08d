package certificate

import (
	"fmt"
	"strings"

	"github.com/gridledger/gridledger/clearing/market"
)

// sellersPrice returns what a unit is paid (Sarkar eqs 36 and 39): the premium of
// each contingency that it survives, and for energy the base case's price too.
func (s *securityCheck) sellersPrice(u *unit, product market.Product) float64 {
	bus := s.buses[u.Bus]
	price := s.premiums[product][bus] - s.ownOutagePremiums[row{u.Name, product, ""}]
	if product == market.Energy {
		price += s.prices[bus]
	}
	return price
}

// buyersPrice is Sarkar's eq 40, with π the base case's price, and u and d the multipliers of ceilings and floors:
//
//	π + security × Σ u − Σ d
func (s *securityCheck) buyersPrice(bus int, security float64) float64 {
	zone := s.zoneOf[bus]
	return s.prices[bus] + security*s.ceilingPrices[zone] - s.floorPrices[zone]
}

// checkAwardsAtPrices checks each unit's own limits, and that its awards
// are those that it would choose at the prices. It lists the awards.
func (s *securityCheck) checkAwardsAtPrices() listing {
	awards := listing{}
	transacted := s.transactedMW()
	multipliers := s.checkDemandResponse()
	for i := range s.units {
		u := &s.units[i]
		s.checkRange(u, u.energyMW+transacted[u])
		s.checkRamp(u)
		for _, o := range u.offers {
			if o.product == market.Energy && !u.Kind.Sells() {
				s.checkLevels(u, multipliers, awards)
				continue
			}
			earns := s.sellersPrice(u, o.product)
			if o.product == market.Energy {
				earns -= s.energyLimitsCharge(u)
			} else {
				earns += s.reserveEarns(u, o.product) - multipliers[u].priced - multipliers[u].secured
			}
			s.checkOffer(u, o, earns)
			awards[row{u.Name, o.product, ""}] = o.mw
		}
	}
	return awards
}

// checkLevels checks a buyer's energy at each security level. More of it also leaves more room for reserves.
func (s *securityCheck) checkLevels(u *unit, multipliers map[*unit]demandResponse, awards listing) {
	total := 0.0
	for _, l := range s.levels[u] {
		earns := -s.buyersPrice(s.sinkBus(u), l.security) - s.energyLimitsCharge(u)
		if u.Kind == market.Transaction {
			earns += s.sellersPrice(u, market.Energy)
		}
		for _, end := range append(s.endsOf(u), u) {
			earns += multipliers[end].priced + l.security*multipliers[end].secured
		}
		s.checkCurve(u.Name, fmt.Sprint("energy at security ", l.security), l.curve, l.mw, earns)
		awards[awardRow(u.Name, market.Energy, l.security)] = l.mw
		total += l.mw
	}
	if !within(total, u.energyMW, s.tolerance.mw()) {
		s.fail("the energy of %s is not that of its security levels added up", u.Name)
	}
}

// A demandResponse is the two bounds on a buyer's reserves: their MW, or their multipliers.
type demandResponse struct{ priced, secured float64 }

// checkDemandResponse checks the bounds on each buyer's reserves, and returns their multipliers:
//
//	reserves ≤ the load served beyond its self-schedule
//	reserves ≤ Σ security × load served
func (s *securityCheck) checkDemandResponse() map[*unit]demandResponse {
	bounds := map[*unit]demandResponse{}
	for i := range s.units {
		u := &s.units[i]
		for _, end := range append(s.endsOf(u), u) {
			for _, l := range s.levels[u] {
				bounds[end] = demandResponse{
					priced:  bounds[end].priced + l.mw - l.curve.firmMW,
					secured: bounds[end].secured + l.security*l.mw,
				}
			}
		}
	}
	multipliers := map[*unit]demandResponse{}
	for i := range s.units {
		u := &s.units[i]
		if u.Kind.Sells() {
			continue
		}
		multipliers[u] = demandResponse{s.take(Priced, u.Name, ""), s.take(Secured, u.Name, "")}
		s.checkLimit("the priced load of", u.Name, u.upwardMW, bounds[u].priced, multipliers[u].priced)
		s.checkLimit("the secured load of", u.Name, u.upwardMW, bounds[u].secured, multipliers[u].secured)
	}
	return multipliers
}

// locations returns the buses that must have every price. With no network, those are any that are named.
func (s *securityCheck) locations() map[string]int {
	if s.hasNetwork() {
		return s.buses
	}
	named := map[string]int{}
	for _, name := range s.pricedBuses() {
		named[name] = 0
	}
	for i := range s.result.Prices {
		name := s.result.Prices[i].Location
		if !strings.HasPrefix(name, market.OwnLocation("")) && s.hubs[name] == nil {
			named[name] = 0
		}
	}
	return named
}

// listPrices lists the sellers' and buyers' prices at each bus, and those of the units that a contingency loses.
func (s *securityCheck) listPrices() listing {
	prices := listing{}
	for name, bus := range s.locations() {
		for product, premiums := range s.premiums {
			prices[row{name, product, ""}] = premiums[bus]
		}
		prices[row{name, market.Energy, ""}] += s.prices[bus]
		prices[row{name, market.Energy, "0"}] = s.buyersPrice(bus, 0)
		prices[row{name, market.Energy, "1"}] = s.buyersPrice(bus, 1)
	}
	for at := range s.ownOutagePremiums {
		prices[row{market.OwnLocation(at.owner), at.product, ""}] = s.sellersPrice(s.unit(at.owner), at.product)
	}
	return prices
}

// checkPriceComponents checks that every energy price at a bus has the base case's energy
// and loss components (Sarkar eqs 58 and 59). All that the contingencies add is congestion.
func (s *securityCheck) checkPriceComponents() {
	for i := range s.result.Prices {
		published := &s.result.Prices[i]
		if published.Product != market.Energy || s.isHubPrice(published) {
			continue
		}
		bus, isBus := s.buses[published.Location]
		owner := s.unit(strings.TrimPrefix(published.Location, market.OwnLocation("")))
		if !isBus && owner != nil {
			bus = s.buses[owner.Bus]
		}
		s.checkComponents(published, bus)
	}
}
