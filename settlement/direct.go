package settlement

import "github.com/gridledger/gridledger/clearing/market"

// directSums are the sums of quantity × price over an interval's direct lines, from which the pools are made.
// They are per hour and unrounded, and each term has the sign of its line.
type directSums struct {
	energy           lmp      // over the Energy and TransmissionUsage lines
	reserves         Fraction // over the ReservePayment lines
	importCongestion Fraction // over the ReserveImportCongestion lines
}

// settleDirectCharges settles each resource's Δ at this stage's prices. It writes a line for each resource, charge,
// product and security level.
func (s *intervalSettler) settleDirectCharges() {
	buffer := make([]holding, 8) // reused for every resource, to save allocations
	for i := range s.Resources {
		r := &s.Resources[i]
		before := s.positionBefore(i)
		after := s.positions[i]
		estimated := s.Stage == market.RealTime && !after.metered

		for _, delta := range deltas(buffer, before.energy, after.energy) {
			if r.Kind == market.Transaction {
				s.settleTransmissionUsage(r, delta)
			} else {
				s.settleEnergy(r, delta, estimated)
			}
		}
		for _, delta := range deltas(buffer, before.reserves, after.reserves) {
			s.settleReservePayment(r, delta)
			s.settleReserveImportCongestion(r, delta)
		}
	}
}

// settleEnergy charges a buyer for energy, or pays a seller:
//
//	energy = +Δ × LMP × hours, for a load or an export
//	energy = −Δ × LMP × hours, for a generator or an import
func (s *intervalSettler) settleEnergy(r *market.Resource, delta holding, estimated bool) {
	line := resourceLine(r, Energy, delta)
	line.Estimated = estimated
	security := s.buyerSecurity(delta.security)
	if r.Kind.Sells() {
		line.Quantity = delta.mw.Neg()
		security = noSecurity
	}

	atResource := s.prices.resourceLMP(r, security)
	s.direct.energy = s.direct.energy.add(atResource.times(line.Quantity))
	s.addDirectLine(line, atResource.price)
}

// settleTransmissionUsage charges a bilateral transaction, which sells at its source and buys at its sink:
//
//	transmission_usage = Δ × (LMP[sink] − LMP[source]) × hours
func (s *intervalSettler) settleTransmissionUsage(r *market.Resource, delta holding) {
	sink := s.prices.lmpAt(r.SinkBus, s.buyerSecurity(delta.security))
	source := s.prices.resourceLMP(r, noSecurity)
	spread := sink.sub(source)

	s.direct.energy = s.direct.energy.add(spread.times(delta.mw))
	s.addDirectLine(resourceLine(r, TransmissionUsage, delta), spread.price)
}

// settleReservePayment pays for a reserve:
//
//	reserve_payment = −Δ × the reserve's price × hours
//
// That price already includes any opportunity cost of not selling energy, so none is paid on top.
func (s *intervalSettler) settleReservePayment(r *market.Resource, delta holding) {
	line := resourceLine(r, ReservePayment, delta)
	line.Quantity = delta.mw.Neg()
	price := s.prices.reservePrice(r, delta.product)

	s.direct.reserves = s.direct.reserves.Add(line.Quantity.Mul(price))
	s.addDirectLine(line, price)
}

// settleReserveImportCongestion charges an upward reserve for the import capacity that it holds on its intertie:
//
//	reserve_import_congestion = Δ × Σ the shadow prices of the intertie's forward limits × hours
func (s *intervalSettler) settleReserveImportCongestion(r *market.Resource, delta holding) {
	price, congested := s.prices.forwardShadowPrices[r.Tie]
	if !congested || !delta.product.Upward() {
		return
	}
	s.direct.importCongestion = s.direct.importCongestion.Add(delta.mw.Mul(price))
	s.addDirectLine(resourceLine(r, ReserveImportCongestion, delta), price)
}

// resourceLine returns a line whose quantity is +Δ, and which has no price or amount yet.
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

// addDirectLine adds a line with the amount quantity × price × hours.
func (s *intervalSettler) addDirectLine(line Line, price Fraction) {
	line.Price = priceDecimal(price)
	line.Amount = s.countedAmount(line.Quantity.Mul(price))
	s.addLine(line)
}
