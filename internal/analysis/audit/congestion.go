package audit

import (
	"fmt"
	"slices"
	"strings"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/clearing"
	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/internal/base/exact"
	"github.com/gridledger/gridledger/internal/pricelookup"
	"github.com/gridledger/gridledger/settlement"
)

// The causes of a gap that come from settlement, not from the network.
const (
	importCongestion clearing.Cause = "import_congestion"
	earlierStages    clearing.Cause = "earlier_stages"
	metering         clearing.Cause = "metering"
)

// A Cause is one reason for congestion revenue to differ from rent.
type Cause struct {
	Name  clearing.Cause
	About string
}

// Causes lists the causes, in the order in which Parts has their amounts.
var Causes = []Cause{
	{clearing.TieReserves, "rent of the room that reserves hold on ties, which energy does not pay"},
	{importCongestion, "what those reserves are charged for it"},
	{clearing.ResourceTerms, "rent of the resources' own terms in nomograms, which no price charges for"},
	{clearing.PhaseShifts, "rent of the flow that phase shifts cause"},
	{clearing.Shunts, "rent of the flow to shunts, which are billed to nobody"},
	{clearing.FictitiousDemand, "rent of the flow to the fictitious demand that stands for losses"},
	{clearing.VoltageLimits, "rent of the limits on voltage and reactive output, beyond what energy pays for them"},
	{clearing.ACFlows, "rent of the room that reactive power and the AC network's curvature take on other limits"},
	{clearing.Contingencies, "the worth, after contingencies, of the losses and of the sellers' lowest outputs"},
	{clearing.PriceReference, "what the setting price_reference moves between congestion and the other components"},
	{earlierStages, "what earlier stages' schedules would pay at these prices: they have been settled already"},
	{metering, "what meter readings add to the awards"},
}

// A CongestionGap reconciles the rent of an interval's binding limits with the congestion revenue that was posted:
//
//	Rent + Σ Parts + Rounding + Unexplained = Revenue
type CongestionGap struct {
	Rent     decimal.Decimal
	Parts    []decimal.Decimal // in the order of Causes; each is worked out by itself, and none is a remainder
	Rounding decimal.Decimal

	// Unexplained is the rest, if it is more than rounding can explain.
	Unexplained decimal.Decimal
	Revenue     decimal.Decimal

	// SkipReason, unless it is empty, says why only Revenue is known.
	SkipReason string
}

// Rent returns a binding limit's shadow price × limit × hours, rounded.
func Rent(limit market.ShadowPrice, iv market.Interval, currency market.Currency) decimal.Decimal {
	return exact.Of(limit.Price).Mul(exact.Of(limit.Limit)).Mul(pricelookup.Hours(iv)).Decimal(currency.Digits())
}

// CongestionGap compares the interval's congestion revenue with its rent.
// Apart from the loss surplus, energy at LMPs collects each hour (Wu et al. 2004, eq 50):
//
//	congestion revenue = Σk μ[k]·limit[k]
//
// where μ[k] is the shadow price of limit k. That is exact only if the energy that is settled fills each binding
// limit alone. Causes lists what else can take room on a limit, or change what is settled.
func (iv *Interval) CongestionGap() CongestionGap {
	g := CongestionGap{Revenue: iv.Posted.CongestionRevenue, SkipReason: iv.whyRentIsUnknown()}
	if g.SkipReason != "" {
		return g
	}
	parts, bound := iv.settlementCauses()
	uncollected, err := iv.Inspection().Uncollected()
	if err != nil {
		g.SkipReason = err.Error()
		return g
	}
	for cause, perHour := range uncollected {
		parts[cause] = exact.Of(perHour).Neg()
	}

	var expected exact.Fraction // the revenue per hour, before any rounding
	for _, limit := range iv.ShadowPrices {
		g.Rent = g.Rent.Add(Rent(limit, iv.Interval, iv.Market.Currency))
		expected = expected.Add(exact.Of(limit.Price).Mul(exact.Of(limit.Limit)))
		bound.add(exact.Of(limit.Limit), exact.Of(limit.Price))
	}
	remainder := g.Revenue.Sub(g.Rent)
	for _, cause := range Causes {
		part := iv.Money(parts[cause.Name])
		g.Parts = append(g.Parts, part)
		remainder = remainder.Sub(part)
		expected = expected.Add(parts[cause.Name])
	}

	if iv.agrees(g.Revenue, expected, bound, 1) {
		g.Rounding = remainder
	} else {
		g.Unexplained = g.Revenue.Sub(iv.Money(expected))
		g.Rounding = remainder.Sub(g.Unexplained)
	}
	return g
}

// settlementCauses returns, per hour, the parts of the gap that come from settlement. They are how the revenue differs
// from that of settling each energy award in full at its congestion component.
func (iv *Interval) settlementCauses() (map[clearing.Cause]exact.Fraction, roundingBound) {
	type awardKey struct{ resource, security string }
	keyFor := func(resource string, security decimal.NullDecimal) awardKey {
		return awardKey{resource, pricelookup.LevelText(iv.Lookup.BuyerLevel(security))}
	}
	awarded := make(map[awardKey]exact.Fraction, len(iv.Awards))
	for _, a := range iv.Awards {
		if a.Product == market.Energy {
			key := keyFor(a.Resource, a.Security)
			awarded[key] = awarded[key].Add(exact.Of(a.MW))
		}
	}

	var bound roundingBound
	var imported, earlier, metered exact.Fraction
	for _, p := range iv.Positions {
		price, _ := iv.Lookup.AwardPrice(p.Resource, p.Product, p.Security)
		if p.Product != market.Energy {
			tiePrice := iv.Lookup.TiePrice(p.Resource, p.Product)
			imported = imported.Add(p.After.Sub(p.Before).Mul(tiePrice))
			if iv.Market.Design == market.Contingency { // there, congestion revenue is net of reserves
				earlier = earlier.Add(p.Before.Mul(price.Price))
				bound.add(p.After, price.Price)
			}
			continue
		}
		mw := awarded[keyFor(p.Resource.Name, p.Security)]
		bound.add(mw, price.Congestion)
		earlier = earlier.Sub(SignedMW(p, p.Before).Mul(price.Congestion))
		if p.Metered {
			metered = metered.Add(SignedMW(p, p.After.Sub(mw)).Mul(price.Congestion))
		}
	}
	parts := map[clearing.Cause]exact.Fraction{importCongestion: imported, earlierStages: earlier, metering: metered}
	return parts, bound
}

// whyRentIsUnknown says which data is missing to trace the interval's prices to limits. It is empty if none is.
func (iv *Interval) whyRentIsUnknown() string {
	congested := false
	for i := range iv.Prices {
		row := &iv.Prices[i]
		if row.Product != market.Energy {
			continue
		}
		if !row.Congestion.Valid && !row.Energy.Valid {
			return "the prices have no components"
		}
		congested = congested || !pricelookup.FromRow(row).Congestion.IsZero()
	}
	listsLimits := func(r market.Result) bool { return r.Stage == iv.Stage && len(r.ShadowPrices) > 0 }
	switch {
	case iv.Market.Scope == market.OneParticipant:
		return reasonOwnBooks
	case congested && len(iv.Certificate) == 0 && !slices.ContainsFunc(iv.Market.Results, listsLimits):
		return "no shadow prices were stored"
	case congested && iv.hasMeteredWithoutAward():
		return "some resources have meter readings but no award, so what loaded the limits is not known"
	}
	return ""
}

func (iv *Interval) hasMeteredWithoutAward() bool {
	awarded := make(map[string]bool, len(iv.Awards))
	for _, a := range iv.Awards {
		if a.Product == market.Energy {
			awarded[a.Resource] = true
		}
	}
	return slices.ContainsFunc(iv.Positions, func(p settlement.Position) bool {
		return p.Metered && !awarded[p.Resource.Name]
	})
}

// checkCongestion records each cause of the congestion gap as information, and the rest as a finding.
func (a *auditor) checkCongestion(iv *Interval) {
	g := iv.CongestionGap()
	if g.SkipReason != "" {
		a.skip(congestionCheck, g.SkipReason)
		return
	}
	rec := a.begin(congestionCheck, iv.Interval)
	explained := []string{"the rent is " + a.formatMoney(g.Rent)}
	deviates := !g.Unexplained.IsZero()
	for i, cause := range Causes {
		if !g.Parts[i].IsZero() {
			rec.addInfo(string(cause.Name), someAmount(g.Parts[i]), cause.About)
			explained = append(explained, fmt.Sprintf("%s adds %s", cause.Name, a.formatMoney(g.Parts[i])))
			deviates = true
		}
	}
	if !g.Unexplained.IsZero() {
		rec.addFinding("congestion revenue", someAmount(g.Unexplained), "revenue was %s, but %s",
			a.formatMoney(g.Revenue), strings.Join(explained, ", "))
	}

	// A later stage collects only the change in rent. With the rent listed, its notes add up to what load gets or pays.
	if len(iv.Earlier()) > 0 {
		rec.addInfo("rent", someAmount(g.Rent), "the binding limits' whole rent, from which earlier_stages is taken")
		a.Checks[congestionCheck].addToTotal("The later stages' revenue is %s.", g.Revenue)
		deviates = deviates || !g.Rent.IsZero()
	}
	if deviates {
		rec.addRoundingInfo(g.Rounding)
	}
}

// LimitName names a binding limit, with its contingency if it has one.
func LimitName(limit market.ShadowPrice) string {
	if limit.Contingency == "" {
		return limit.Constraint
	}
	return limit.Constraint + " after " + limit.Contingency
}

// Direction says which way a limit binds.
func Direction(limit market.ShadowPrice) string {
	if limit.Flow.IsNegative() {
		return "reverse"
	}
	return "forward"
}
