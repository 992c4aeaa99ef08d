package certificate

import (
	"math"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/clearing/internal/number"
	"github.com/gridledger/gridledger/clearing/market"
)

// rampMinutes is the time within which upward reserves must be delivered.
const rampMinutes = 10

// A unit is a resource in one interval.
type unit struct {
	*market.Resource
	limits market.Limits // after the interval's availability
	offers []offer
	costs  []market.CostTerm

	energyMW, upwardMW, downwardMW float64 // its awards of energy and of reserves
	maximum, minimum, ramp, noRamp float64 // the multipliers of its own limits

	// What the network's limits charge for each MW of its energy, beyond the
	// price at its bus, and for each MW of its upward reserves.
	nomogramCharge, tieCharge float64
}

// An offer is a unit's blocks for one product, and its award.
type offer struct {
	product   market.Product
	curve     curve
	mw        float64
	published bool
}

// offer returns the unit's offer of a product, or nil.
func (u *unit) offer(product market.Product) *offer {
	for i := range u.offers {
		if u.offers[i].product == product {
			return &u.offers[i]
		}
	}
	return nil
}

func (u *unit) bidsEnergy() bool { return u.offer(market.Energy) != nil }

// injects reports whether the unit's energy enters the network at its bus.
func (u *unit) injects() bool { return u.Kind.Sells() || u.Kind == market.Transaction }

func (u *unit) minMW() float64 { return number.FloatOr(u.limits.MinMW, 0) }

func (u *unit) maxMW() float64 { return number.FloatOr(u.limits.MaxMW, math.Inf(1)) }

// rampRate returns the MW a minute at which the unit can deliver an upward reserve.
func (u *unit) rampRate(product market.Product) float64 {
	if product == market.RegUp {
		return number.FloatOr(u.RegRamp, math.Inf(1))
	}
	return number.FloatOr(u.OpRamp, math.Inf(1))
}

// listUnits gathers each resource's limits, bids and costs in the interval.
func (p *proof) listUnits() {
	p.units = make([]unit, len(p.market.Resources))
	for i := range p.units {
		p.units[i] = unit{Resource: &p.market.Resources[i], limits: p.market.Resources[i].Limits}
	}
	for _, a := range p.now.Availability {
		limits := &p.unit(a.Resource).limits
		override(&limits.MinMW, a.MinMW)
		override(&limits.MaxMW, a.MaxMW)
		override(&limits.TransferMW, a.TransferMW)
		override(&limits.HourlyRamp, a.HourlyRamp)
		override(&limits.InitialMW, a.InitialMW)
	}
	var bidder *unit
	for i := range p.now.Bids {
		b := &p.now.Bids[i]
		if bidder == nil || bidder.Name != b.Resource {
			bidder = p.unit(b.Resource)
		}
		bidder.addBid(b)
	}
	for _, term := range p.market.Costs {
		u := p.unit(term.Resource)
		if u.costs == nil {
			u.offers = append(u.offers, offer{product: market.Energy})
		}
		u.costs = append(u.costs, term)
	}
}

func override(limit *decimal.NullDecimal, given decimal.NullDecimal) {
	if given.Valid {
		*limit = given
	}
}

func (u *unit) addBid(b *market.Bid) {
	if u.offer(b.Product) == nil {
		u.offers = append(u.offers, offer{product: b.Product})
	}
	sign := 1.0
	if b.Product == market.Energy && !u.Kind.Sells() {
		sign = -1
	}
	u.offer(b.Product).curve.add(b.MW, b.Price, sign)
}

// unit returns the unit with a name, or nil.
func (p *proof) unit(name string) *unit {
	if i, ok := p.resources[name]; ok {
		return &p.units[i]
	}
	return nil
}

// slotOf returns where a unit keeps a row of the certificate, or nil if none does.
func (p *proof) slotOf(at label) *float64 {
	u := p.unit(at.name)
	switch {
	case u == nil:
		return nil
	case at.kind == Award && u.offer(market.Product(at.detail)) != nil:
		return &u.offer(market.Product(at.detail)).mw
	case at.detail != "":
		return nil
	case at.kind == Maximum:
		return &u.maximum
	case at.kind == Minimum:
		return &u.minimum
	case at.kind == Ramp:
		return &u.ramp
	case at.kind == NoRamp:
		return &u.noRamp
	}
	return nil
}

// addUpAwards totals the unit's awards by their direction.
func (u *unit) addUpAwards() {
	for _, o := range u.offers {
		switch o.product {
		case market.Energy:
			u.energyMW += o.mw
		case market.RegDown:
			u.downwardMW += o.mw
		default:
			u.upwardMW += o.mw
		}
	}
}

// sinkBus returns the bus at which a buyer or a transaction takes its energy.
func (p *proof) sinkBus(u *unit) int {
	if u.Kind == market.Transaction {
		return p.buses[u.SinkBus]
	}
	return p.buses[u.Bus]
}

// endsOf returns the generator and the load whose limits a transaction counts against. Other units have none.
func (p *proof) endsOf(u *unit) (ends []*unit) {
	if u.Kind != market.Transaction {
		return nil
	}
	for _, name := range []string{u.Generator, u.Load} {
		if end := p.unit(name); end != nil {
			ends = append(ends, end)
		}
	}
	return ends
}

// transactedMW returns the energy that transactions count against each unit's limits.
func (p *proof) transactedMW() map[*unit]float64 {
	transacted := map[*unit]float64{}
	for i := range p.units {
		for _, end := range p.endsOf(&p.units[i]) {
			transacted[end] += p.units[i].energyMW
		}
	}
	return transacted
}

// checkUnits checks each unit's own limits, and that its awards are those that it would choose at the prices.
func (p *proof) checkUnits() {
	transacted := p.transactedMW()
	for i := range p.units {
		u := &p.units[i]
		p.checkRange(u, u.energyMW+transacted[u])
		p.checkRamp(u)
		for _, o := range u.offers {
			if o.product == market.Energy {
				p.checkOffer(u, o, p.energyEarns(u))
			} else {
				p.checkOffer(u, o, p.reserveEarns(u, o.product))
			}
		}
	}
}

// checkOffer checks stationarity in one award, whether it is offered in blocks or by a cost curve.
func (p *proof) checkOffer(u *unit, o offer, earns float64) {
	if o.product == market.Energy && u.costs != nil {
		p.checkCostCurve(u, earns)
	} else {
		p.checkCurve(u.Name, string(o.product), o.curve, o.mw, earns)
	}
}

// checkRange checks a seller's limits. A buyer gives upward reserve by taking less, so its reserves swap roles.
//
//	energy + upward reserves ≤ max_mw
//	energy − downward reserves ≥ min_mw
func (p *proof) checkRange(u *unit, energyMW float64) {
	above, below := u.upwardMW, u.downwardMW
	if !u.Kind.Sells() {
		above, below = below, above
	}
	p.checkLimit("the max_mw of", u.Name, energyMW+above, u.maxMW(), u.maximum)
	p.checkLimit("the min_mw of", u.Name, below-energyMW, -u.minMW(), u.minimum)
}

// checkRamp checks that Σ upward reserve / its ramp rate ≤ 10 minutes, and that a rate of zero gives none.
func (p *proof) checkRamp(u *unit) {
	var minutes, undeliverableMW float64
	for _, o := range u.offers {
		if !o.product.Upward() || o.mw == 0 {
			continue
		}
		if rate := u.rampRate(o.product); rate == 0 {
			undeliverableMW += o.mw
		} else {
			minutes += o.mw / rate
		}
	}
	p.checkLimitWithin("the ten-minute ramp of", u.Name, minutes, rampMinutes, u.ramp, lastPlace)
	p.checkLimit("the zero ramp of", u.Name, undeliverableMW, 0, u.noRamp)
}

// energyEarns returns what one more MW of energy brings a unit: the LMP
// where it is put in, less the LMP where it is taken out, less the limits that it uses.
func (p *proof) energyEarns(u *unit) float64 {
	earns := 0.0
	if u.injects() {
		earns += p.prices[p.buses[u.Bus]]
	}
	if !u.Kind.Sells() {
		earns -= p.prices[p.sinkBus(u)]
	}
	return earns - p.energyLimitsCharge(u)
}

// energyLimitsCharge returns the multipliers of the resource limits and nomograms that a MW of a unit's energy uses.
func (p *proof) energyLimitsCharge(u *unit) float64 {
	charge := u.maximum - u.minimum + u.nomogramCharge
	for _, end := range p.endsOf(u) {
		charge += end.maximum - end.minimum
	}
	return charge
}

// reserveEarns returns what one more MW of a reserve brings a unit:
// the prices in its regions, less the multipliers of its range, its ramp and its tie.
func (p *proof) reserveEarns(u *unit, product market.Product) float64 {
	earns := p.reservePrices[regionProduct{market.System, product}]
	for _, region := range p.regions[u.Bus] {
		earns += p.reservePrices[regionProduct{region, product}]
	}
	if product.Upward() == u.Kind.Sells() {
		earns -= u.maximum
	} else {
		earns -= u.minimum
	}
	if !product.Upward() {
		return earns
	}
	switch {
	case u.noRamp != 0 && u.rampRate(product) == 0:
		earns -= u.noRamp
	case u.ramp != 0 && u.rampRate(product) != 0:
		earns -= u.ramp / u.rampRate(product)
	}
	return earns - u.tieCharge
}
