package settlement

import (
	"fmt"
	"maps"
	"slices"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/internal/base/exact"
)

// settlePools divides by cause what the direct lines leave the operator with, and shares each part among load.
// Each pool is summed from unrounded terms, and rounded once.
func (s *intervalSettler) settlePools() error {
	s.Loads = s.loadsIn(market.System)

	reservesFromRent := s.shareReserveCosts()
	unaccounted := s.shareUnaccountedEnergy()
	s.shareLossSurplus(unaccounted)
	keptForRights := s.shareCongestionRevenue(reservesFromRent)
	return s.shareRounding(keptForRights)
}

// shareReserveCosts recovers what was paid for reserves. The reserve charges come first, and load shares the rest:
//
//	reserve_neutrality = reserve payments − reserve charges
//
// In the contingency design, buyers have already paid for reserves in the congestion component of their price, so the
// rest comes out of congestion revenue instead. It returns that amount, per hour, or zero in the other designs.
func (s *intervalSettler) shareReserveCosts() (fromRent Fraction) {
	payments := s.direct.reserves.Neg()
	charges := s.shareReserveCharges()
	unrecovered := payments.Sub(charges)
	s.ReservePayments = s.amount(payments)

	if s.Design == market.Contingency {
		s.ReservesFromRent = s.amount(unrecovered)
		return unrecovered
	}
	s.ReserveImbalance = s.countedAmount(unrecovered)
	s.shareByLoad(Pool{Charge: ReserveNeutrality, Amount: s.ReserveImbalance}, s.Loads)
	return Fraction{}
}

// shareReserveCharges bills each reserve requirement to the load in its region, or to all load if the region has none:
//
//	reserve_charge = Δ of the MW procured × the requirement's price × hours
//
// It returns the unrounded sum of the charges, per hour.
func (s *intervalSettler) shareReserveCharges() Fraction {
	var sum Fraction
	loads := map[string][]Load{market.System: s.Loads}
	for _, row := range s.result.Procurement {
		if loads[row.Region] == nil {
			loads[row.Region] = s.loadsIn(row.Region)
		}
		if len(loads[row.Region]) == 0 {
			loads[row.Region] = s.Loads
		}

		before := s.procuredBefore()[requirement{row.Region, row.Product}]
		delta := exact.Of(row.MW).Sub(before)
		cost := delta.Mul(exact.Of(row.Price))
		pool := Pool{Charge: ReserveCharge, Region: row.Region, Product: row.Product, Amount: s.countedAmount(cost)}
		s.shareByLoad(pool, loads[row.Region])
		sum = sum.Add(cost)
	}
	return sum
}

// shareUnaccountedEnergy bills load for the energy that was injected, and was neither withdrawn nor counted as losses:
//
//	unaccounted_energy = (MW injected − MW withdrawn − MW of losses) × the mean energy component × hours
//
// The MW are whole positions, not Δ. The charge needs a meter reading, and a summary row to give the losses.
// It returns the unrounded charge, per hour.
func (s *intervalSettler) shareUnaccountedEnergy() Fraction {
	if !s.hasReadings || s.result.Summary == nil {
		return Fraction{}
	}

	mw := exact.Of(s.result.Summary.LossesMW).Neg()
	for i, r := range s.Resources {
		switch {
		case r.Kind.Sells():
			mw = mw.Add(totalMW(s.positions[i].energy))
		case r.Kind != market.Transaction: // a transaction withdraws as much as it injects
			mw = mw.Sub(totalMW(s.positions[i].energy))
		}
	}

	cost := mw.Mul(s.prices.meanEnergyComponent())
	s.shareByLoad(Pool{Charge: UnaccountedEnergy, Amount: s.countedAmount(cost)}, s.Loads)
	return cost
}

// shareLossSurplus refunds what the energy and loss components collect beyond what they pay, as they do when losses
// are priced at the margin. With the sum over the energy and transmission_usage lines:
//
//	surplus      = Σ quantity × (price − congestion) × hours + unaccounted_energy
//	loss_surplus = −surplus, since the charge of that name pays it back to load
func (s *intervalSettler) shareLossSurplus(unaccounted Fraction) {
	surplus := s.direct.energy.lessCongestion().Add(unaccounted)
	s.LossSurplus = s.countedAmount(surplus)
	s.shareByLoad(Pool{Charge: LossSurplus, Amount: s.LossSurplus.Neg()}, s.Loads)
}

// shareCongestionRevenue finds what the congestion components collect. With the sum over the energy and
// transmission_usage lines:
//
//	congestion revenue   = Σ quantity × congestion × hours + reserve_import_congestion − the reserves that it pays for
//	balancing_congestion = −congestion revenue, in HA and RT
//
// In DA the revenue is not shared, but kept to pay the transmission rights. The result is what is kept.
func (s *intervalSettler) shareCongestionRevenue(reservesFromRent Fraction) (kept decimal.Decimal) {
	revenue := s.direct.energy.congestion.Add(s.direct.importCongestion).Sub(reservesFromRent)
	s.CongestionRevenue = s.countedAmount(revenue)
	if s.Stage == market.DayAhead {
		return s.CongestionRevenue
	}
	s.shareByLoad(Pool{Charge: BalancingCongestion, Amount: s.CongestionRevenue.Neg()}, s.Loads)
	return decimal.Zero
}

// shareRounding makes the interval's lines add up to exactly what the operator keeps:
//
//	rounding = kept − Σ the amounts of the lines so far
//
// Unrounded, the lines would add up to that already, and each rounding moves their sum by at most half a minor unit.
// A larger gap means that a rule is miscoded, so it is returned as an error and not passed on to load.
func (s *intervalSettler) shareRounding(kept decimal.Decimal) error {
	gap := exact.Of(kept)
	for i := range s.Lines {
		gap = gap.Sub(exact.Of(s.Lines[i].Amount))
	}

	bound := decimal.New(5*int64(s.Roundings), -s.digits-1) // Roundings × 0.5 × 10^−digits
	if gap.Abs().Cmp(exact.Of(bound)) > 0 {
		return fmt.Errorf(
			"%s is out of balance by %s, and its %d roundings explain at most %s: this is a bug in gridledger",
			s.result.Interval, gap, s.Roundings, bound)
	}
	s.shareByLoad(Pool{Charge: Rounding, Amount: gap.Decimal(s.digits)}, s.Loads)
	return nil
}

// shareByLoad shares a pool in proportion to load. With no load, it warns that the amount is unallocated.
func (s *intervalSettler) shareByLoad(pool Pool, loads []Load) {
	if pool.Amount.IsZero() {
		return
	}
	if len(loads) == 0 {
		const format = "there is no load to share %s, so it stays in the operator's unallocated account"
		s.warn(s.result.Interval, fmt.Sprintf(format, pool.Charge))
	}
	s.sharePool(pool, loadClaims(loads), s.digits)
}

// loadsIn returns each participant's load in a region: the whole MW, not Δ, of its loads, exports and transactions,
// with each holding counted only if it is positive. A transaction is load at its sink.
func (s *intervalSettler) loadsIn(region string) []Load {
	mw := make(map[string]Fraction)
	for i := range s.Resources {
		r := &s.Resources[i]
		bus := r.Bus
		if r.Kind == market.Transaction {
			bus = r.SinkBus
		}
		if r.Kind.Sells() || !s.inRegion(bus, region) {
			continue
		}
		for _, h := range s.positions[i].energy {
			if h.mw.Sign() > 0 {
				mw[r.Participant] = mw[r.Participant].Add(h.mw)
			}
		}
	}
	return sortedLoads(mw)
}

// sortedLoads lists quantities in the order of their participants' names.
func sortedLoads(quantities map[string]Fraction) []Load {
	loads := make([]Load, 0, len(quantities))
	for _, participant := range slices.Sorted(maps.Keys(quantities)) {
		loads = append(loads, Load{Participant: participant, Quantity: quantities[participant]})
	}
	return loads
}
