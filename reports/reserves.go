package reports

import (
	"context"
	"fmt"

	"github.com/gridledger/gridledger/clearing"
	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/internal/analysis/audit"
	"github.com/gridledger/gridledger/internal/base/render"
	"github.com/gridledger/gridledger/ledger"
)

// reservesReport sets reserve payments against charges, for each product and region in which a stage changed anything.
func reservesReport(ctx context.Context, b *ledger.Books, q Query) (*Table, error) {
	t := &Table{
		Columns: intervalColumns(
			column("region", Text),
			column("product", Text),
			column("bought_mw", Number),
			column("required_mw", Number),
			column("price", Number),
			column("payments", Money),
			column("charges", Money),
			column("imbalance", Money),
		),
		Rows: Listed(nil), Note: nothingPooled,
	}
	if b.Scope == market.OneParticipant {
		return t, nil
	}
	amount := moneyFormatter(b.Currency)
	skippedTables := []string{"meters", "ftrs", "bids", "availability", "certificate"}
	intervals := settledIntervals(ctx, b, q.Period, q.reserveFilter(), skippedTables...)
	t.Rows = flatRows(intervals, func(iv *audit.Interval) (rows [][]string) {
		for _, r := range iv.Reserves() {
			if r.Bought.Delta().IsZero() && r.Required.Delta().IsZero() {
				continue
			}
			payments := iv.Money(r.Payments)
			charges := iv.Money(r.Charges)
			price := render.Fraction(r.Price)
			if r.Region == "" {
				price = ""
			}
			rows = append(rows, intervalRow(iv.Interval, r.Region, string(r.Product),
				render.Fraction(r.Bought.Delta()), render.Fraction(r.Required.Delta()), price,
				amount(payments), amount(charges), amount(payments.Sub(charges))))
		}
		return rows
	})
	t.Note = fmt.Sprintf("In %s. MW are changes from the earlier stages. "+
		"A resource counts in each region that holds it, at that region's part of its price.", b.Currency)
	return t, nil
}

// opportunityReport splits the price of each reserve award into its parts: see splitPrice.
func opportunityReport(ctx context.Context, b *ledger.Books, q Query) (*Table, error) {
	intervals := settledIntervals(ctx, b, q.Period, q.reserveFilter(), "meters", "ftrs")
	return &Table{
		Columns: intervalColumns(
			column("participant", Text),
			column("resource", Text),
			column("product", Text),
			column("mw", Number),
			column("price", Number),
			column("offer", Number),
			column("opportunity_cost", Number),
			column("other_limits", Number),
			column("surplus", Number),
		),
		Rows: flatRows(intervals, func(iv *audit.Interval) (rows [][]string) {
			if !iv.PricesReserves() {
				return nil
			}
			for _, m := range iv.Inspection().Margins() {
				if m.Product == market.Energy || m.MW.IsZero() || !q.concerns(m.Resource.Participant) {
					continue
				}
				row := intervalRow(iv.Interval,
					m.Resource.Participant, m.Resource.Name, string(m.Product), m.MW.String(), m.Price.String())
				rows = append(rows, append(row, splitPrice(m, len(iv.Certificate) > 0)...))
			}
			return rows
		}),
		Note: fmt.Sprintf("In %s per MW and hour: price = offer + opportunity_cost + other_limits + surplus. "+
			"The last three need a certificate.", b.Currency),
	}, nil
}

// splitPrice returns four cells, the terms of
//
//	price = offer + opportunity cost + other limits + surplus
//
// The two in the middle are the shadow prices of the resource's own limits, which only a certificate holds, and the
// surplus is what remains. A self-schedule has no offer.
func splitPrice(m clearing.Margin, certified bool) []string {
	offer := render.Optional(m.Offer)
	if !certified {
		return []string{offer, "", "", ""}
	}
	opportunityCost := m.OpportunityCost()
	otherLimits := opportunityCost.Neg()
	for _, l := range m.Limits {
		otherLimits = otherLimits.Add(l.Price)
	}
	surplus := m.Price.Sub(m.Offer.Decimal).Sub(opportunityCost).Sub(otherLimits)
	return []string{offer, opportunityCost.String(), otherLimits.String(), surplus.String()}
}
