package certificate

import (
	"slices"

	"github.com/gridledger/gridledger/clearing/internal/number"
	"github.com/gridledger/gridledger/clearing/market"
)

// A contingency is some outages that happen together.
type contingency []market.Outage

// uses reports whether a reserve can be called after the contingency: any upward one, unless met_by names some.
func (c contingency) uses(product market.Product) bool {
	restricted := slices.ContainsFunc(c, func(o market.Outage) bool { return o.MetBy != nil })
	named := slices.ContainsFunc(c, func(o market.Outage) bool { return slices.Contains(o.MetBy, product) })
	return product.Upward() && (!restricted || named)
}

// counts reports whether a seller's award of a product adds to what it can inject after the contingency.
func (c contingency) counts(product market.Product) bool {
	return product == market.Energy || c.uses(product)
}

func (c contingency) loses(u *unit) bool {
	return slices.ContainsFunc(c, func(o market.Outage) bool { return o.Resource == u.Name })
}

// leavesSupplying reports whether a seller survives with an offer that counts.
func (c contingency) leavesSupplying(u *unit) bool {
	return !c.loses(u) && slices.ContainsFunc(u.offers, func(o offer) bool { return c.counts(o.product) })
}

// losesAward reports whether the contingency takes away a unit's own award, as opposed
// to a share of everyone's. A transaction's energy goes with its generator.
func (c contingency) losesAward(u *unit, product market.Product) bool {
	return slices.ContainsFunc(c, func(o market.Outage) bool {
		if product == market.Energy {
			return o.Resource != "" && (o.Resource == u.Name || o.Resource == u.Generator) && !o.GenerationShare.Valid
		}
		return o.Resource == u.Name && !o.ReserveShare.Valid
	})
}

// shareLost returns the share of all awards of a product that an outage is taken to lose, if it is given as one.
func shareLost(o market.Outage, product market.Product) float64 {
	if product == market.Energy {
		return number.Float(o.GenerationShare.Decimal)
	}
	return number.Float(o.ReserveShare.Decimal)
}

func (c *Checker) listContingencies() []contingency {
	var contingencies []contingency
	index := map[string]int{}
	for _, o := range c.market.Contingencies {
		if _, seen := index[o.Contingency]; !seen {
			index[o.Contingency] = len(contingencies)
			contingencies = append(contingencies, nil)
		}
		i := index[o.Contingency]
		contingencies[i] = append(contingencies[i], o)
	}
	return contingencies
}

// injectionBounds are the least and the most MW that can be injected in each zone after a contingency, shunts aside.
type injectionBounds struct{ floors, ceilings []float64 }

// checkContingency checks the cases of one contingency, and adds their multipliers to the prices.
// If it stands for every branch, it has a case for each whose loss makes no new island.
func (s *securityCheck) checkContingency(c contingency) {
	susceptances := slices.Clone(s.susceptances)
	everyBranch := false
	for _, o := range c {
		if o.Branch == market.EveryBranch {
			everyBranch = true
		} else if o.Branch != "" {
			susceptances[s.branches[o.Branch]] = 0
		}
	}
	name := c[0].Contingency
	bounds := s.boundInjections(c)
	ceilingPrices := make([]float64, len(s.zoneOf))
	if !everyBranch {
		s.checkCase(c, name, susceptances, bounds, ceilingPrices)
	}
	for k := range susceptances {
		if everyBranch && susceptances[k] != 0 && !s.isBridge(k, susceptances) {
			without := slices.Clone(susceptances)
			without[k] = 0
			s.checkCase(c, name+CaseSeparator+s.market.Branches[k].Name, without, bounds, ceilingPrices)
		}
	}
	s.addPremiums(c, ceilingPrices)
}

// isBridge reports whether a branch is the only path between its ends, by union-find.
func (s *securityCheck) isBridge(branch int, susceptances []float64) bool {
	parents := identity(len(s.busNames))
	find := func(bus int) int {
		for parents[bus] != bus {
			parents[bus] = parents[parents[bus]]
			bus = parents[bus]
		}
		return bus
	}
	for k, e := range s.ends {
		if k != branch && susceptances[k] != 0 {
			parents[find(e[0])] = find(e[1])
		}
	}
	return find(s.ends[branch][0]) != find(s.ends[branch][1])
}

// boundInjections is Sarkar's eqs 12 and 15. In each zone:
//
//	floor   = the surviving sellers' minimums − all the load served
//	ceiling = the surviving energy and reserves − Σ security × load served
func (s *securityCheck) boundInjections(c contingency) injectionBounds {
	floors := s.minimumOutputs(c)
	ceilings := make([]float64, len(s.zoneOf))
	for i := range s.units {
		u := &s.units[i]
		sink := s.zoneOf[s.sinkBus(u)]
		for _, l := range s.levels[u] {
			floors[sink] -= l.mw
			ceilings[sink] -= l.security * l.mw
		}
		for _, o := range u.offers {
			generates := o.product == market.Energy && u.injects()
			if !generates && !c.uses(o.product) {
				continue
			}
			if !c.losesAward(u, o.product) {
				ceilings[s.zoneOfUnit(u)] += o.mw
			}
			for _, outage := range c {
				if outage.Resource != "" {
					ceilings[s.zoneOfUnit(s.unit(outage.Resource))] -= shareLost(outage, o.product) * o.mw
				}
			}
		}
	}
	return injectionBounds{floors, ceilings}
}

// minimumOutputs returns the MW in each zone below which the sellers that survive a contingency cannot come.
func (s *securityCheck) minimumOutputs(c contingency) []float64 {
	minimums := make([]float64, len(s.zoneOf))
	for i := range s.units {
		if u := &s.units[i]; s.running[u] && !c.loses(u) {
			minimums[s.zoneOfUnit(u)] += min(number.FloatOr(u.FloorMW, u.minMW()), u.maxMW())
		}
	}
	return minimums
}

// checkCase checks the KKT conditions of one post-contingency case: the certificate's redispatch keeps
// every injection and flow within its bounds, and the multipliers of the former follow from those of
// the latter. It adds the ceilings' multipliers to ceilingPrices, and the floors' to the check's.
func (s *securityCheck) checkCase(
	c contingency, name string, susceptances []float64, bounds injectionBounds, ceilingPrices []float64,
) {
	binds := s.binding[name]
	if s.traced != nil && !binds {
		return
	}
	n := s.newCaseNetwork(name, s.zoneOf, susceptances, c.leavesSupplying)
	injections := slices.Clone(s.zoneInjections)
	prices := make([]float64, len(injections)) // of energy in this case
	for bus, busName := range s.busNames {
		injections[bus] += s.take(Redispatch, name, busName)
		mw := injections[bus] + n.shuntsMW[bus]
		ceiling := n.checkCaseLimit("the ceiling at bus", Ceiling, busName, mw, bounds.ceilings[bus], binds)
		floor := n.checkCaseLimit("the floor at bus", Floor, busName, -mw, -bounds.floors[bus], binds)
		prices[bus] = ceiling - floor
		ceilingPrices[bus] += ceiling
		s.floorPrices[bus] += floor
	}
	n.checkPowerFlow(injections)

	flowCharges := make([]float64, len(n.flows))
	for k, flow := range n.flows {
		if n.susceptances[k] == 0 {
			continue
		}
		branch := s.market.Branches[k].Name
		forward := n.checkCaseLimit("the forward limit of", ForwardAfter, branch, flow, s.limitsMW[k], binds)
		reverse := n.checkCaseLimit("the reverse limit of", ReverseAfter, branch, -flow, s.limitsMW[k], binds)
		flowCharges[k] = forward - reverse
		if forward > 0 {
			s.shadowPrices[limitKey{branch, name, false}] = shadowPrice{s.limitsMW[k], forward}
		}
		if reverse > 0 {
			s.shadowPrices[limitKey{branch, name, true}] = shadowPrice{s.limitsMW[k], reverse}
		}
	}
	if binds {
		n.checkStationary("the worth of energy", prices, flowCharges)
		s.traceRanges(n.trace(injections), c)
	}
}

// checkCaseLimit checks one limit after a contingency, and returns its multiplier, if the case has any.
// That is a sum over Benders cuts, so a slack limit may have a trace of one, which counts as an error in the prices.
func (n *caseNetwork) checkCaseLimit(what, kind, owner string, mw, limitMW float64, binds bool) (multiplier float64) {
	if binds {
		multiplier = n.take(kind, n.name, owner)
	}
	if multiplier == 0 && mw <= limitMW+n.tolerance.mw() {
		return 0 // nearly every limit, so its name is not worth putting together
	}
	isOnSlackLimit := multiplier > 0 && mw < limitMW-n.tolerance.mw()
	if !isOnSlackLimit || !n.tolerate(multiplier) {
		n.checkLimit(what, owner+n.inCase(), mw, limitMW, multiplier)
	}
	return multiplier
}

// addPremiums adds what one contingency pays for a MW of each product that counts in it (Sarkar eqs 36 and 39):
//
//	premium[i] = u[i] − Σ share lost × u[the lost unit's zone]
//
// where u is the multipliers of its ceilings. A unit whose award it loses is not paid u[i].
func (s *securityCheck) addPremiums(c contingency, ceilingPrices []float64) {
	for product, premiums := range s.premiums {
		for i := range s.units {
			u := &s.units[i]
			if !c.losesAward(u, product) {
				continue
			}
			unpaid := 0.0
			if c.counts(product) {
				unpaid = ceilingPrices[s.zoneOfUnit(u)]
			}
			s.ownOutagePremiums[row{u.Name, product, ""}] += unpaid // even a zero gives it a price of its own
		}
		if !c.counts(product) {
			continue
		}
		shared := 0.0
		for _, outage := range c {
			if outage.Resource != "" {
				shared += shareLost(outage, product) * ceilingPrices[s.zoneOfUnit(s.unit(outage.Resource))]
			}
		}
		for bus, zone := range s.zoneOf {
			premiums[bus] += ceilingPrices[zone] - shared
		}
	}
	for zone, price := range ceilingPrices {
		s.ceilingPrices[zone] += price
	}
}
