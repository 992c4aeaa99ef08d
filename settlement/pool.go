package settlement

import (
	"fmt"
	"maps"
	"slices"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/internal/base/exact"
)

// settlePools shares among load what the direct lines leave over, cause by cause.
func (p *period) settlePools() error {
	p.Loads = p.loadsIn(market.System)
	rent := p.unrounded.energy.congestion.Add(p.unrounded.importCongestion)
	surplus := p.unrounded.energy.price.Sub(p.unrounded.energy.congestion)

	payments := p.unrounded.reserves.Neg()
	uncovered := payments.Sub(p.reserveCharges())
	p.ReservePayments = payments.Mul(p.hours).Decimal(p.digits)
	if p.Design == market.Contingency {
		p.ReservesFromRent, rent = uncovered.Mul(p.hours).Decimal(p.digits), rent.Sub(uncovered)
	} else {
		p.ReserveImbalance = p.round(uncovered)
		p.shareByLoad(Pool{Charge: ReserveNeutrality, Amount: p.ReserveImbalance}, p.Loads)
	}

	if p.metered && p.result.Summary != nil {
		unaccounted := p.unaccountedMW().Mul(p.prices.systemEnergy())
		p.shareByLoad(Pool{Charge: UnaccountedEnergy, Amount: p.round(unaccounted)}, p.Loads)
		surplus = surplus.Add(unaccounted)
	}

	p.LossSurplus = p.round(surplus)
	p.shareByLoad(Pool{Charge: LossSurplus, Amount: p.LossSurplus.Neg()}, p.Loads)

	p.CongestionRevenue = p.round(rent)
	if p.Stage == market.DayAhead {
		return p.rounding(p.CongestionRevenue) // which is kept to pay the rights
	}
	p.shareByLoad(Pool{Charge: BalancingCongestion, Amount: p.CongestionRevenue.Neg()}, p.Loads)
	return p.rounding(decimal.Zero)
}

// reserveCharges bills each requirement to the load in its region, and returns the unrounded sum per hour.
func (p *period) reserveCharges() Fraction {
	var sum Fraction
	loads := map[string][]Load{market.System: p.Loads}
	for _, row := range p.result.Procurement {
		if loads[row.Region] == nil {
			loads[row.Region] = p.loadsIn(row.Region)
		}
		if len(loads[row.Region]) == 0 {
			loads[row.Region] = p.Loads
		}
		delta := exact.Of(row.MW).Sub(p.procuredBefore()[requirement{row.Region, row.Product}])
		cost := delta.Mul(exact.Of(row.Price))
		p.shareByLoad(Pool{Charge: ReserveCharge, Region: row.Region, Product: row.Product, Amount: p.round(cost)}, loads[row.Region])
		sum = sum.Add(cost)
	}
	return sum
}

// unaccountedMW is what went in and neither came out nor was lost.
func (p *period) unaccountedMW() Fraction {
	mw := exact.Of(p.result.Summary.LossesMW).Neg()
	for i, r := range p.Resources {
		switch {
		case r.Kind.Sells():
			mw = mw.Add(totalMW(p.held[i].energy))
		case r.Kind != market.Transaction:
			mw = mw.Sub(totalMW(p.held[i].energy))
		}
	}
	return mw
}

// rounding shares what it takes for the interval's lines to sum to want. It is
// no plug: more than the roundings can explain means that the rules are miscoded.
func (p *period) rounding(want decimal.Decimal) error {
	gap := exact.Of(want)
	for i := range p.Lines {
		gap = gap.Sub(exact.Of(p.Lines[i].Amount))
	}
	if bound := decimal.New(5*int64(p.Roundings), -p.digits-1); gap.Abs().Cmp(exact.Of(bound)) > 0 {
		return fmt.Errorf("%s is out of balance by %s, and its %d roundings explain at most %s: this is a bug in gridledger",
			p.result.Interval, gap, p.Roundings, bound)
	}
	p.shareByLoad(Pool{Charge: Rounding, Amount: gap.Decimal(p.digits)}, p.Loads)
	return nil
}

func (p *period) shareByLoad(pool Pool, loads []Load) {
	if pool.Amount.IsZero() {
		return
	}
	if len(loads) == 0 {
		p.warn(p.result.Interval, fmt.Sprintf("there is no load to share %s, so it stays in the operator's unallocated account", pool.Charge))
	}
	p.share(pool, claimsOf(loads), p.digits)
}

// loadsIn returns each participant's whole MW of loads, exports and transactions into a region.
func (p *period) loadsIn(region string) []Load {
	mw := make(map[string]Fraction)
	for i := range p.Resources {
		r := &p.Resources[i]
		bus := r.Bus
		if r.Kind == market.Transaction {
			bus = r.SinkBus
		}
		if r.Kind.Sells() || !p.inRegion(bus, region) {
			continue
		}
		for _, h := range p.held[i].energy {
			if h.mw.Sign() > 0 {
				mw[r.Participant] = mw[r.Participant].Add(h.mw)
			}
		}
	}
	return sortedLoads(mw)
}

func sortedLoads(quantities map[string]Fraction) []Load {
	loads := make([]Load, 0, len(quantities))
	for _, participant := range slices.Sorted(maps.Keys(quantities)) {
		loads = append(loads, Load{participant, quantities[participant]})
	}
	return loads
}
