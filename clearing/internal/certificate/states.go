package certificate

import (
	"math"
	"slices"

	"github.com/gridledger/gridledger/clearing/internal/number"
	"github.com/gridledger/gridledger/clearing/market"
)

// An event is the outages of one contingency.
type event []market.Outage

func (e event) uses(product market.Product) bool {
	return product.Upward() && (!slices.ContainsFunc(e, func(o market.Outage) bool { return o.MetBy != nil }) ||
		slices.ContainsFunc(e, func(o market.Outage) bool { return slices.Contains(o.MetBy, product) }))
}

func (e event) loses(u *unit) bool {
	return slices.ContainsFunc(e, func(o market.Outage) bool { return o.Resource == u.Name })
}

// leavesSupplying reports whether a seller survives the event with an offer of energy, or of a reserve that it uses.
func (e event) leavesSupplying(u *unit) bool {
	return !e.loses(u) && slices.ContainsFunc(u.offers, func(o offer) bool { return o.product == market.Energy || e.uses(o.product) })
}

// losesOwn reports whether the event takes away a unit's own award. A transaction's goes with its generator.
func (e event) losesOwn(u *unit, product market.Product) bool {
	return slices.ContainsFunc(e, func(o market.Outage) bool {
		if product == market.Energy {
			return o.Resource != "" && (o.Resource == u.Name || o.Resource == u.Generator) && !o.GenerationShare.Valid
		}
		return o.Resource == u.Name && !o.ReserveShare.Valid
	})
}

func share(o market.Outage, product market.Product) float64 {
	if product == market.Energy {
		return number.Float(o.GenerationShare.Decimal)
	}
	return number.Float(o.ReserveShare.Decimal)
}

func (s *secureCheck) checkEvents() {
	var events []event
	at := map[string]int{}
	for _, o := range s.market.Contingencies {
		if _, seen := at[o.Contingency]; !seen {
			at[o.Contingency], events = len(events), append(events, nil)
		}
		events[at[o.Contingency]] = append(events[at[o.Contingency]], o)
	}
	for _, e := range events {
		left, inTurn := slices.Clone(s.susceptances), false
		for _, o := range e {
			if o.Branch == market.EveryBranch {
				inTurn = true
			} else if o.Branch != "" {
				left[s.branches[o.Branch]] = 0
			}
		}
		floors, ceilings := s.ranges(e)
		ups := make([]float64, len(floors))
		if !inTurn {
			s.checkState(e, e[0].Contingency, left, floors, ceilings, ups)
		}
		for k := range left {
			if inTurn && left[k] != 0 && s.bypassed(k, left) {
				less := slices.Clone(left)
				less[k] = 0
				s.checkState(e, e[0].Contingency+CaseSeparator+s.market.Branches[k].Name, less, floors, ceilings, ups)
			}
		}
		s.pay(e, ups)
	}
}

// bypassed reports whether other branches join the ends of one.
func (s *secureCheck) bypassed(branch int, susceptances []float64) bool {
	parents := identity(len(s.busNames))
	find := func(bus int) int {
		for parents[bus] != bus {
			parents[bus], bus = parents[parents[bus]], parents[parents[bus]]
		}
		return bus
	}
	for k, e := range s.ends {
		if k != branch && susceptances[k] != 0 {
			parents[find(e[0])] = find(e[1])
		}
	}
	return find(s.ends[branch][0]) == find(s.ends[branch][1])
}

func identity(n int) []int {
	places := make([]int, n)
	for k := range places {
		places[k] = k
	}
	return places
}

// ranges returns the least and the most that can be injected at each place (eqs 12 and 15), shunts aside.
func (s *secureCheck) ranges(e event) (floors, ceilings []float64) {
	floors, ceilings = s.leastOutputs(e), make([]float64, len(s.places))
	for i := range s.units {
		u := &s.units[i]
		place, sink := s.places[s.buses[u.Bus]], s.places[s.sink(u)]
		for _, l := range s.levels[u] {
			floors[sink], ceilings[sink] = floors[sink]-l.mw, ceilings[sink]-l.security*l.mw
		}
		for _, o := range u.offers {
			if generates := o.product == market.Energy && (u.Kind.Sells() || u.Kind == market.Transaction); !generates && !e.uses(o.product) {
				continue
			}
			if !e.losesOwn(u, o.product) {
				ceilings[place] += o.mw
			}
			for _, lost := range e {
				if lost.Resource != "" {
					ceilings[s.places[s.buses[s.unit(lost.Resource).Bus]]] -= share(lost, o.product) * o.mw
				}
			}
		}
	}
	return floors, ceilings
}

// leastOutputs returns the MW at each place below which the sellers that survive an event cannot come.
func (s *secureCheck) leastOutputs(e event) []float64 {
	least := make([]float64, len(s.places))
	for i := range s.units {
		if u := &s.units[i]; s.running[u] && !e.loses(u) {
			least[s.places[s.buses[u.Bus]]] += min(number.FloatOr(u.FloorMW, number.FloatOr(u.limits.MinMW, 0)), number.FloatOr(u.limits.MaxMW, math.Inf(1)))
		}
	}
	return least
}

// checkState checks that one state is survived with the certificate's redispatch, and that its
// multipliers are right. It adds those of the ceilings to ups, and those of the floors to the check's.
func (s *secureCheck) checkState(e event, name string, susceptances, floors, ceilings, ups []float64) {
	if s.traced != nil && !s.stressed[name] {
		return
	}
	w := s.newWires(" after the contingency "+name, s.places, susceptances, e.leavesSupplying)
	injections, values := slices.Clone(s.gathered), make([]float64, len(floors))
	// A multiplier is a sum over cuts, so a slack limit may have a trace of one. That is an error in the prices.
	stressed := s.stressed[name]
	check := func(what, kind, owner string, mw, limitMW float64) (multiplier float64) {
		if stressed {
			multiplier = s.take(kind, name, owner)
		}
		isTrace := multiplier > 0 && mw < limitMW-s.tolerance.mw() && s.absorb(multiplier)
		if !isTrace && (multiplier != 0 || !(mw <= limitMW)) {
			s.checkLimit(what, owner+w.where, mw, limitMW, multiplier)
		}
		return multiplier
	}
	for bus, busName := range s.busNames {
		injections[bus] += s.take(Redispatch, name, busName)
		up := check("the ceiling at bus", Ceiling, busName, injections[bus]+w.shunts[bus], ceilings[bus])
		down := check("the floor at bus", Floor, busName, -injections[bus]-w.shunts[bus], -floors[bus])
		values[bus], ups[bus], s.downs[bus] = up-down, ups[bus]+up, s.downs[bus]+down
	}
	w.carry(injections)
	tolls := make([]float64, len(w.flows))
	for k, flow := range w.flows {
		if branch, limitMW := s.market.Branches[k].Name, s.limitsMW[k]; w.susceptances[k] != 0 {
			ahead, back := check("the forward limit of", ForwardAfter, branch, flow, limitMW), check("the reverse limit of", ReverseAfter, branch, -flow, limitMW)
			if tolls[k] = ahead - back; ahead+back > 0 {
				s.shadowPrices[direction{branch, name, false}], s.shadowPrices[direction{branch, name, true}] = binding{limitMW, ahead}, binding{limitMW, back}
			}
		}
	}
	if stressed {
		w.checkStill("the worth of energy", values, tolls)
		s.traceEvent(w.trace(name, s.places, injections), e)
	}
}

// pay adds an event's part to every price, from the multipliers of its ceilings (eqs 36 and 39).
func (s *secureCheck) pay(e event, ups []float64) {
	for product, prices := range s.premiums {
		for i := range s.units {
			if u := &s.units[i]; e.losesOwn(u, product) {
				at := row{u.Name, product, ""}
				if s.forfeits[at] += 0; product == market.Energy || e.uses(product) {
					s.forfeits[at] += ups[s.places[s.buses[u.Bus]]]
				}
			}
		}
		if product != market.Energy && !e.uses(product) {
			continue
		}
		shared := 0.0
		for _, lost := range e {
			if lost.Resource != "" {
				shared += share(lost, product) * ups[s.places[s.buses[s.unit(lost.Resource).Bus]]]
			}
		}
		for bus, place := range s.places {
			prices[bus] += ups[place] - shared
		}
	}
	for place, up := range ups {
		s.ups[place] += up
	}
}
