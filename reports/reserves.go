package reports

import (
	"context"
	"fmt"

	"github.com/gridledger/gridledger/clearing"
	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/internal/analysis/audit"
	"github.com/gridledger/gridledger/ledger"
)

func reserves(ctx context.Context, b *ledger.Books, q Query) (*Table, error) {
	t := &Table{
		Columns: timed(
			column("region", Text), column("product", Text), column("bought_mw", Number), column("required_mw", Number), column("price", Number),
			column("payments", Money), column("charges", Money), column("imbalance", Money),
		),
		Rows: Listed(nil), Note: nothingPooled,
	}
	if b.Scope == market.OneParticipant {
		return t, nil
	}
	amount := money(b.Currency)
	t.Rows = flatRows(settled(ctx, b, q.Period, q.reserveSieve(), "meters", "ftrs", "bids", "availability", "certificate"), func(iv *audit.Interval) (rows [][]string) {
		for _, r := range iv.Reserves() {
			if r.Bought.Delta().IsZero() && r.Required.Delta().IsZero() {
				continue
			}
			payments, charges, price := iv.Money(r.Payments), iv.Money(r.Charges), number(r.Price)
			if r.Region == "" {
				price = ""
			}
			rows = append(rows, during(iv.Interval, r.Region, string(r.Product), number(r.Bought.Delta()), number(r.Required.Delta()), price,
				amount(payments), amount(charges), amount(payments.Sub(charges))))
		}
		return rows
	})
	t.Note = fmt.Sprintf("In %s. MW are changes from the earlier stages. A resource counts in each region that holds it, at that region's part of its price.", b.Currency)
	return t, nil
}

func opportunity(ctx context.Context, b *ledger.Books, q Query) (*Table, error) {
	return &Table{
		Columns: timed(
			column("participant", Text), column("resource", Text), column("product", Text), column("mw", Number), column("price", Number),
			column("offer", Number), column("opportunity_cost", Number), column("other_limits", Number), column("surplus", Number),
		),
		Rows: flatRows(settled(ctx, b, q.Period, q.reserveSieve(), "meters", "ftrs"), func(iv *audit.Interval) (rows [][]string) {
			if !iv.PricesReserves() {
				return nil
			}
			for _, m := range iv.Inspection().Margins() {
				if m.Product != market.Energy && !m.MW.IsZero() && q.concerns(m.Resource.Participant) {
					row := during(iv.Interval, m.Resource.Participant, m.Resource.Name, string(m.Product), m.MW.String(), m.Price.String())
					rows = append(rows, append(row, splitPrice(m, len(iv.Certificate) > 0)...))
				}
			}
			return rows
		}),
		Note: fmt.Sprintf("In %s per MW and hour: price = offer + opportunity_cost + other_limits + surplus. The last three need a certificate.", b.Currency),
	}, nil
}

// splitPrice returns the cells from offer to surplus. A self-schedule has no offer.
func splitPrice(m clearing.Margin, certified bool) []string {
	cells := make([]string, 4)
	if m.Offer.Valid {
		cells[0] = m.Offer.Decimal.String()
	}
	if certified {
		others := m.OpportunityCost().Neg()
		for _, l := range m.Limits {
			others = others.Add(l.Price)
		}
		cells[1], cells[2], cells[3] = m.OpportunityCost().String(), others.String(), m.Price.Sub(m.Offer.Decimal).Sub(m.OpportunityCost()).Sub(others).String()
	}
	return cells
}
