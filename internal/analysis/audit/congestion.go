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

// Causes lists the causes, in the order of a Gap's parts.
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

// A Gap leads from the rent of an interval's binding limits to the congestion revenue that was posted.
// Its amounts add up: Rent + Parts + Rounding + Unexplained = Revenue.
type Gap struct {
	Rent     decimal.Decimal
	Parts    []decimal.Decimal // by Causes, each worked out by itself
	Rounding decimal.Decimal

	// Unexplained is the rest, if it is more than rounding can explain.
	Unexplained decimal.Decimal
	Revenue     decimal.Decimal

	// Lacking says why there is no split, or is empty.
	Lacking string
}

// Rent returns a binding limit's shadow price × limit × hours, rounded.
func Rent(limit market.ShadowPrice, iv market.Interval, currency market.Currency) decimal.Decimal {
	return exact.Of(limit.Price).Mul(exact.Of(limit.Limit)).Mul(pricelookup.Hours(iv)).Decimal(currency.Digits())
}

// Gap compares the interval's congestion revenue with its rent (Wu eq 50).
func (iv *Interval) Gap() Gap {
	g := Gap{Revenue: iv.Posted.CongestionRevenue, Lacking: iv.lacksRent()}
	if g.Lacking != "" {
		return g
	}
	parts, d := iv.settledParts()
	uncollected, err := iv.Inspection().Uncollected()
	if err != nil {
		g.Lacking = err.Error()
		return g
	}
	for cause, perHour := range uncollected {
		parts[cause] = exact.Of(perHour).Neg()
	}
	var expected exact.Fraction
	for _, limit := range iv.ShadowPrices {
		g.Rent, expected = g.Rent.Add(Rent(limit, iv.Interval, iv.Market.Currency)), expected.Add(exact.Of(limit.Price).Mul(exact.Of(limit.Limit)))
		d.add(exact.Of(limit.Limit), exact.Of(limit.Price))
	}
	left := g.Revenue.Sub(g.Rent)
	for _, cause := range Causes {
		part := iv.Money(parts[cause.Name])
		g.Parts, left, expected = append(g.Parts, part), left.Sub(part), expected.Add(parts[cause.Name])
	}
	if iv.agrees(g.Revenue, expected, d, 1) {
		g.Rounding = left
	} else {
		g.Unexplained = g.Revenue.Sub(iv.Money(expected))
		g.Rounding = left.Sub(g.Unexplained)
	}
	return g
}

// lacksRent says why the limits behind the interval's prices are not known, if they are not.
func (iv *Interval) lacksRent() string {
	congested := false
	for i := range iv.Prices {
		if row := &iv.Prices[i]; row.Product == market.Energy {
			if !row.Congestion.Valid && !row.Energy.Valid {
				return "the prices have no components"
			}
			congested = congested || !pricelookup.Of(row).Congestion.IsZero()
		}
	}
	listsLimits := func(r market.Result) bool { return r.Stage == iv.Stage && len(r.ShadowPrices) > 0 }
	switch {
	case iv.Market.Scope == market.OneParticipant:
		return ownBooks
	case congested && len(iv.Certificate) == 0 && !slices.ContainsFunc(iv.Market.Results, listsLimits):
		return "no shadow prices were stored"
	case congested && iv.lacksDispatch():
		return "some resources have meter readings but no award, so what loaded the limits is not known"
	}
	return ""
}

func (iv *Interval) lacksDispatch() bool {
	awarded := make(map[string]bool, len(iv.Awards))
	for _, a := range iv.Awards {
		if a.Product == market.Energy {
			awarded[a.Resource] = true
		}
	}
	return slices.ContainsFunc(iv.Positions, func(p settlement.Position) bool { return p.Metered && !awarded[p.Resource.Name] })
}

// settledParts returns, per hour, how what was settled differs from the energy awards at their congestion prices.
func (iv *Interval) settledParts() (map[clearing.Cause]exact.Fraction, doubt) {
	type award struct{ resource, level string }
	awarded := make(map[award]exact.Fraction, len(iv.Awards))
	for _, a := range iv.Awards {
		if at := (award{a.Resource, pricelookup.Level(iv.List.Buyers(a.Security))}); a.Product == market.Energy {
			awarded[at] = awarded[at].Add(exact.Of(a.MW))
		}
	}
	var d doubt
	var imported, earlier, metered exact.Fraction
	for _, p := range iv.Positions {
		q, _ := iv.List.Award(p.Resource, p.Product, p.Security)
		if p.Product != market.Energy {
			tie := iv.List.Tie(p.Resource, p.Product)
			if imported = imported.Add(p.After.Sub(p.Before).Mul(tie)); iv.Market.Design == market.Contingency {
				earlier = earlier.Add(p.Before.Mul(q.Price)) // there congestion revenue is net of reserves
				d.add(p.After, q.Price)
			}
			continue
		}
		mw := awarded[award{p.Resource.Name, pricelookup.Level(iv.List.Buyers(p.Security))}]
		d.add(mw, q.Congestion)
		if earlier = earlier.Sub(Bought(p, p.Before).Mul(q.Congestion)); p.Metered {
			metered = metered.Add(Bought(p, p.After.Sub(mw)).Mul(q.Congestion))
		}
	}
	return map[clearing.Cause]exact.Fraction{importCongestion: imported, earlierStages: earlier, metering: metered}, d
}

func (a *auditor) checkCongestion(iv *Interval) {
	g := iv.Gap()
	if g.Lacking != "" {
		a.skip(congestion, g.Lacking)
		return
	}
	s := a.begin(congestion, iv.Interval)
	explained := []string{"the rent is " + a.money(g.Rent)}
	deviates := !g.Unexplained.IsZero()
	for i, cause := range Causes {
		if !g.Parts[i].IsZero() {
			s.inform(string(cause.Name), of(g.Parts[i]), cause.About)
			explained = append(explained, fmt.Sprintf("%s adds %s", cause.Name, a.money(g.Parts[i])))
			deviates = true
		}
	}
	if !g.Unexplained.IsZero() {
		s.find("congestion revenue", of(g.Unexplained), "revenue was %s, but %s", a.money(g.Revenue), strings.Join(explained, ", "))
	}

	// A later stage collects only the change in rent. With the rent listed, its notes add up to what load gets or pays.
	if len(iv.Earlier()) > 0 {
		s.inform("rent", of(g.Rent), "the binding limits' whole rent, from which earlier_stages is taken")
		a.Checks[congestion].addToTotal("The later stages' revenue is %s.", g.Revenue)
		deviates = deviates || !g.Rent.IsZero()
	}
	if deviates {
		s.informOfRounding(g.Rounding)
	}
}
