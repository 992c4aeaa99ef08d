package certificate

import (
	"math"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/clearing/internal/number"
	"github.com/gridledger/gridledger/clearing/market"
)

// A unit is a resource in one interval.
type unit struct {
	*market.Resource
	limits market.Limits
	offers []offer
	costs  []market.CostTerm

	energyMW, upwardMW, downwardMW float64
	maximum, minimum, ramp, noRamp float64 // multipliers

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

func (u *unit) offer(product market.Product) *offer {
	for i := range u.offers {
		if u.offers[i].product == product {
			return &u.offers[i]
		}
	}
	return nil
}

func (p *proof) listUnits() {
	p.units = make([]unit, len(p.market.Resources))
	for i := range p.units {
		p.units[i] = unit{Resource: &p.market.Resources[i], limits: p.market.Resources[i].Limits}
	}
	for _, a := range p.now.Availability {
		u := p.unit(a.Resource)
		for limit, given := range map[*decimal.NullDecimal]decimal.NullDecimal{
			&u.limits.MinMW: a.MinMW, &u.limits.MaxMW: a.MaxMW,
			&u.limits.TransferMW: a.TransferMW, &u.limits.HourlyRamp: a.HourlyRamp, &u.limits.InitialMW: a.InitialMW,
		} {
			if given.Valid {
				*limit = given
			}
		}
	}
	var u *unit
	for i := range p.now.Bids {
		b := &p.now.Bids[i]
		if u == nil || u.Name != b.Resource {
			u = p.unit(b.Resource)
		}
		if u.offer(b.Product) == nil {
			u.offers = append(u.offers, offer{product: b.Product})
		}
		sign := 1.0
		if b.Product == market.Energy && !u.Kind.Sells() {
			sign = -1
		}
		u.offer(b.Product).curve.add(b.MW, b.Price, sign)
	}
	for _, t := range p.market.Costs {
		u := p.unit(t.Resource)
		if u.costs = append(u.costs, t); len(u.costs) == 1 {
			u.offers = append(u.offers, offer{product: market.Energy})
		}
	}
}

// unit returns the unit with a name, or nil.
func (p *proof) unit(name string) *unit {
	if i, ok := p.resources[name]; ok {
		return &p.units[i]
	}
	return nil
}

// slotOf returns where a unit keeps a piece of evidence, or nil if none does.
func (p *proof) slotOf(at label, value float64) *float64 {
	u := p.unit(at.name)
	if u == nil {
		return nil
	}
	switch product := market.Product(at.detail); {
	case at.kind == Award && u.offer(product) != nil:
		u.count(product, value)
		return &u.offer(product).mw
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

func (u *unit) count(product market.Product, mw float64) {
	switch product {
	case market.Energy:
		u.energyMW += mw
	case market.RegDown:
		u.downwardMW += mw
	default:
		u.upwardMW += mw
	}
}

// endsOf returns the units whose limits a transaction counts against.
func (p *proof) endsOf(u *unit) (ends []*unit) {
	if u.Kind == market.Transaction {
		for _, name := range []string{u.Generator, u.Load} {
			if end := p.unit(name); end != nil {
				ends = append(ends, end)
			}
		}
	}
	return ends
}

// carriedMW returns the energy that transactions count against each unit's limits.
func (p *proof) carriedMW() map[*unit]float64 {
	carried := map[*unit]float64{}
	for i := range p.units {
		for _, end := range p.endsOf(&p.units[i]) {
			carried[end] += p.units[i].energyMW
		}
	}
	return carried
}

func (p *proof) checkUnits() {
	carried := p.carriedMW()
	for i := range p.units {
		u := &p.units[i]
		p.checkRange(u, u.energyMW+carried[u])
		p.checkRamp(u)
		for _, o := range u.offers {
			switch {
			case o.product != market.Energy:
				p.checkCurve(u.Name, string(o.product), o.curve, o.mw, p.reserveEarns(u, o.product))
			case u.costs != nil:
				p.checkCosts(u, p.energyEarns(u))
			default:
				p.checkCurve(u.Name, "energy", o.curve, o.mw, p.energyEarns(u))
			}
		}
	}
}

func (p *proof) checkRange(u *unit, mw float64) {
	above, below := u.upwardMW, u.downwardMW
	if !u.Kind.Sells() {
		above, below = below, above
	}
	p.checkLimit("the max_mw of", u.Name, mw+above, number.FloatOr(u.limits.MaxMW, math.Inf(1)), u.maximum)
	p.checkLimit("the min_mw of", u.Name, below-mw, -number.FloatOr(u.limits.MinMW, 0), u.minimum)
}

// rate returns the MW a minute at which u can deliver an upward reserve.
func (u *unit) rate(product market.Product) float64 {
	if product == market.RegUp {
		return number.FloatOr(u.RegRamp, math.Inf(1))
	}
	return number.FloatOr(u.OpRamp, math.Inf(1))
}

func (p *proof) checkRamp(u *unit) {
	minutes, stuckMW := 0.0, 0.0
	for _, o := range u.offers {
		switch {
		case !o.product.Upward() || o.mw == 0:
		case u.rate(o.product) == 0:
			stuckMW += o.mw
		default:
			minutes += o.mw / u.rate(o.product)
		}
	}
	p.checkWithin("the ten-minute ramp of", u.Name, minutes, 10, u.ramp, lastPlace)
	p.checkLimit("the zero ramp of", u.Name, stuckMW, 0, u.noRamp)
}

// energyEarns returns what one more MW of energy brings u, after the multipliers of the limits it uses.
func (p *proof) energyEarns(u *unit) float64 {
	earns := p.prices[p.buses[u.Bus]]
	if u.Kind == market.Transaction {
		earns -= p.prices[p.buses[u.SinkBus]]
	} else if !u.Kind.Sells() {
		earns = -earns
	}
	return earns + p.limitsPay(u)
}

// limitsPay returns what the limits on resources add to the earnings of a MW of u's energy.
func (p *proof) limitsPay(u *unit) (earns float64) {
	for _, end := range p.endsOf(u) {
		earns += end.minimum - end.maximum
	}
	return earns + u.minimum - u.maximum - u.nomogramCharge
}

func (p *proof) reserveEarns(u *unit, product market.Product) float64 {
	earns := p.reservePrices[place{market.System, product}]
	for _, region := range p.regions[u.Bus] {
		earns += p.reservePrices[place{region, product}]
	}
	if product.Upward() == u.Kind.Sells() {
		earns -= u.maximum
	} else {
		earns -= u.minimum
	}
	switch {
	case !product.Upward():
		return earns
	case u.noRamp != 0 && u.rate(product) == 0:
		earns -= u.noRamp
	case u.ramp != 0 && u.rate(product) != 0:
		earns -= u.ramp / u.rate(product)
	}
	return earns - u.tieCharge
}
