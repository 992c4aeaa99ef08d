package settlement

import (
	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/clearing/market"
)

// sums are the unrounded terms of an interval's direct lines, per hour, each signed as its line is.
type sums struct {
	energy           quote // over the Energy and TransmissionUsage lines
	importCongestion Fraction
	reserves         Fraction
}

// settleResources writes the direct lines: each resource's Δ at this stage's prices.
func (p *period) settleResources() {
	scratch := make([]holding, 8)
	for i := range p.Resources {
		r, before, now := &p.Resources[i], p.before(i), p.held[i]
		for _, delta := range change(scratch, before.energy, now.energy) {
			if r.Kind == market.Transaction {
				p.transmissionUsage(r, delta)
			} else {
				p.energy(r, delta, p.Stage == market.RealTime && !now.metered)
			}
		}
		for _, delta := range change(scratch, before.reserves, now.reserves) {
			p.reservePayment(r, delta)
			p.reserveImportCongestion(r, delta)
		}
	}
}

func (p *period) energy(r *market.Resource, delta holding, estimated bool) {
	line := resourceLine(r, Energy, delta)
	line.Estimated = estimated
	security := p.prices.buyers(delta.security)
	if r.Kind.Sells() {
		line.Quantity, security = delta.mw.Neg(), sellers
	}
	q := p.prices.ofResource(r, security)
	p.unrounded.energy = p.unrounded.energy.add(q.times(line.Quantity))
	p.addDirect(line, q.price)
}

func (p *period) transmissionUsage(r *market.Resource, delta holding) {
	spread := p.prices.at(r.SinkBus, p.prices.buyers(delta.security)).sub(p.prices.ofResource(r, sellers))
	p.unrounded.energy = p.unrounded.energy.add(spread.times(delta.mw))
	p.addDirect(resourceLine(r, TransmissionUsage, delta), spread.price)
}

// reservePayment pays the reserve's price, which already holds any opportunity cost.
func (p *period) reservePayment(r *market.Resource, delta holding) {
	line, price := resourceLine(r, ReservePayment, delta), p.prices.ofReserve(r, delta.product)
	line.Quantity = delta.mw.Neg()
	p.unrounded.reserves = p.unrounded.reserves.Add(line.Quantity.Mul(price))
	p.addDirect(line, price)
}

// reserveImportCongestion charges an upward reserve for the room that it takes on its tie.
func (p *period) reserveImportCongestion(r *market.Resource, delta holding) {
	price, congested := p.prices.ties[r.Tie]
	if !congested || !delta.product.Upward() {
		return
	}
	p.unrounded.importCongestion = p.unrounded.importCongestion.Add(delta.mw.Mul(price))
	p.addDirect(resourceLine(r, ReserveImportCongestion, delta), price)
}

func resourceLine(r *market.Resource, charge Charge, delta holding) Line {
	return Line{
		Participant: r.Participant,
		Resource:    r.Name,
		Charge:      charge,
		Product:     delta.product,
		Security:    securityText(delta.security),
		Quantity:    delta.mw,
	}
}

func (p *period) addDirect(line Line, price Fraction) {
	line.Price, line.Amount = priceDecimal(price), p.round(line.Quantity.Mul(price))
	p.add(line)
}

// round turns an amount per hour into the interval's money. It is the only rounding that an amount gets.
func (p *period) round(perHour Fraction) decimal.Decimal {
	p.Roundings++
	return perHour.Mul(p.hours).Decimal(p.digits)
}

// priceDecimal loses nothing: prices are only ever sums and products of decimals.
func priceDecimal(price Fraction) decimal.Decimal {
	places, _ := price.Places()
	return price.Decimal(places)
}

// add keeps a line unless it is zero.
func (s *Sheet) add(line Line) {
	if !line.Amount.IsZero() {
		s.Lines = append(s.Lines, line)
	}
}
