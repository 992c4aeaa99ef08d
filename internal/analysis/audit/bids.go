package audit

import (
	"slices"
	"strings"

	"github.com/gridledger/gridledger/clearing"
	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/internal/base/exact"
)

const reasonNoBids = "no bids were stored"

// checkBids checks each award against the bid that it was cleared from.
func (a *auditor) checkBids(iv *Interval) {
	if !iv.HasBids() {
		a.skip(bidsCheck, reasonNoBids)
		return
	}
	margins := iv.Inspection().Margins()
	certified := len(iv.Certificate) > 0
	hasNoBid := func(m clearing.Margin) bool { return len(m.Blocks) == 0 && !m.MW.IsZero() }
	if !certified && slices.ContainsFunc(margins, hasNoBid) {
		a.skip(bidsCheck, "some awards were stored without their bids")
		margins = slices.DeleteFunc(margins, hasNoBid)
	} else {
		a.begin(bidsCheck, iv.Interval)
	}
	rec := recorder{a, bidsCheck, iv.Interval}
	for _, m := range margins {
		rec.checkAwardWasBid(m)
		rec.checkPriceMeetsBid(iv, m, certified)
	}
}

// checkAwardWasBid checks that an award is no larger than its bid's blocks together.
func (rec recorder) checkAwardWasBid(m clearing.Margin) {
	var offered exact.Fraction
	for _, b := range m.Blocks {
		offered = offered.Add(exact.Of(b.MW))
	}
	if exact.Of(m.MW).Sub(offered).Cmp(priceTolerance) > 0 {
		const format = "it is awarded %s MW of %s, but bid only %s MW"
		rec.addFinding(m.Resource.Name, noAmount, format, m.MW, m.Product, offered)
	}
}

// checkPriceMeetsBid checks that no cleared block loses money at the price, unless a limit forced it to clear.
// An imported reserve pays its intertie's shadow price μ, so it is the net price that must cover the offer
// (Wu et al. 2004, eq 52):
//
//	price − μ = offer + surplus, with surplus ≥ 0
func (rec recorder) checkPriceMeetsBid(iv *Interval, m clearing.Margin, certified bool) {
	tiePrice := iv.Lookup.TiePrice(m.Resource, m.Product)
	netPrice := exact.Of(m.Price).Sub(tiePrice)
	tolerance := priceTolerance.Add(netPrice.Abs().Mul(exact.Ratio(1, 1e9)))
	buys := m.Buys() || m.MW.IsNegative() // a cost curve may go below zero

	// Over the blocks that are out of the money: the loss per hour, and the last one's price and loss per MW.
	var loss, lastPrice, lastLossPerMW exact.Fraction
	for _, b := range m.Blocks {
		lossPerMW := exact.Of(b.Price.Decimal).Sub(netPrice)
		if buys {
			lossPerMW = lossPerMW.Neg()
		}
		if b.Price.Valid && !b.Cleared.IsZero() && lossPerMW.Cmp(tolerance) > 0 {
			loss = loss.Add(lossPerMW.Mul(exact.Of(b.Cleared).Abs()))
			lastPrice = exact.Of(b.Price.Decimal)
			lastLossPerMW = lossPerMW
		}
	}
	if loss.IsZero() {
		return
	}

	what := "paid less than it offered for " + string(m.Product)
	if buys {
		what = "charged more than it bid for " + string(m.Product)
	}
	amount := someAmount(iv.Money(loss))
	limits, worth := limitsHolding(m)
	switch {
	case limits != "" && worth.Add(tiePrice).Add(tolerance).Cmp(lastLossPerMW) >= 0:
		rec.addInfo(m.Resource.Name, amount, what+": held by "+limits)
	case m.AtMinimum && !certified: // without a certificate there are no multipliers to compare
		rec.addInfo(m.Resource.Name, amount, what+": held by its minimum")
	default:
		const format = "%s: the price is %s and its last block cleared is at %s, which no limit explains"
		rec.addFinding(m.Resource.Name, amount, format, what, sixPlaces(netPrice), lastPrice)
	}
}

// limitsHolding names the limits that keep an award from being smaller. It also returns what the multipliers of all
// the award's limits add to the worth of a MW of it.
func limitsHolding(m clearing.Margin) (limits string, worth exact.Fraction) {
	var names []string
	for _, limit := range m.Limits {
		if limit.IsMinimum() && m.Product == market.Energy && !m.AtMinimum {
			continue // a minimum that is not reached holds nothing
		}
		adds := exact.Of(limit.Price).Neg()
		if m.MW.IsNegative() {
			adds = adds.Neg()
		}
		worth = worth.Add(adds)
		if adds.Sign() > 0 {
			names = append(names, limit.Describe(m))
		}
	}
	return strings.Join(slices.Compact(names), " and "), worth
}
