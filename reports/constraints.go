package reports

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/internal/analysis/audit"
	"github.com/gridledger/gridledger/internal/base/exact"
	"github.com/gridledger/gridledger/internal/base/render"
	"github.com/gridledger/gridledger/internal/pricelookup"
	"github.com/gridledger/gridledger/ledger"
)

// rentNote defines rent, and says why the tables of rent are split by stage: the stages' rents must not be added up.
func rentNote(currency market.Currency) string {
	return fmt.Sprintf("In %s. Rent is shadow price × limit × hours. "+
		"Each stage has the whole limit's rent, but collects only on its changes.", currency)
}

// constraintsReport lists each binding limit in each interval, with its rent: shadow price × limit × hours.
func constraintsReport(ctx context.Context, b *ledger.Books, q Query) (*Table, error) {
	amount := moneyFormatter(b.Currency)
	t := &Table{
		Columns: intervalColumns(
			column("constraint", Text),
			column("contingency", Text),
			column("direction", Text),
			column("limit", Number),
			column("shadow_price", Number),
			column("hours", Number),
			column("rent", Money),
		),
		Rows: flatRows(storedResults(ctx, b, q, "shadow_prices"), func(r storedResult) (rows [][]string) {
			hours := render.Fraction(pricelookup.Hours(r.Interval))
			for _, l := range r.ShadowPrices {
				rent := audit.Rent(l, r.Interval, b.Currency)
				rows = append(rows, intervalRow(r.Interval, l.Constraint, l.Contingency, audit.Direction(l),
					l.Limit.String(), l.Price.String(), hours, amount(rent)))
			}
			return rows
		}),
		Note: rentNote(b.Currency),
	}
	return render.SplitBy(t, "stage"), nil
}

// A limitName identifies one direction of a constraint, in one stage and under one contingency.
type limitName struct {
	stage                              market.Stage
	constraint, contingency, direction string
}

// A limitTotal sums up the intervals in which a limit was binding.
type limitTotal struct {
	limitName
	hours      exact.Fraction
	priceHours exact.Fraction // Σ shadow price × hours
	maxPrice   decimal.Decimal
	rent       decimal.Decimal
}

// byStageAndRent orders limits by stage, and within a stage by rent, largest first.
func byStageAndRent(a, b limitTotal) int {
	return cmp.Or(
		cmp.Compare(a.stage, b.stage),
		b.rent.Cmp(a.rent),
		cmp.Compare(a.constraint, b.constraint),
		cmp.Compare(a.contingency, b.contingency),
		cmp.Compare(a.direction, b.direction),
	)
}

// constraintTotalsReport ranks the limits by rent. The mean price is weighted by the hours for which each was binding.
func constraintTotalsReport(ctx context.Context, b *ledger.Books, q Query) (*Table, error) {
	totals := map[limitName]limitTotal{}
	for r, err := range storedResults(ctx, b, q, "shadow_prices") {
		if err != nil {
			return nil, err
		}
		hours := pricelookup.Hours(r.Interval)
		for _, l := range r.ShadowPrices {
			name := limitName{r.Stage, l.Constraint, l.Contingency, audit.Direction(l)}
			t := totals[name]
			totals[name] = limitTotal{
				limitName:  name,
				hours:      t.hours.Add(hours),
				priceHours: t.priceHours.Add(hours.Mul(exact.Of(l.Price))),
				maxPrice:   decimal.Max(t.maxPrice, l.Price),
				rent:       t.rent.Add(audit.Rent(l, r.Interval, b.Currency)),
			}
		}
	}
	ranked := slices.SortedFunc(maps.Values(totals), byStageAndRent)

	amount := moneyFormatter(b.Currency)
	t := &Table{
		Columns: []Column{
			column("stage", Text),
			column("constraint", Text),
			column("contingency", Text),
			column("direction", Text),
			column("hours", Number),
			column("mean_price", Number),
			column("max_price", Number),
			column("rent", Money),
		},
		Rows: rowsOf(ranked, func(t limitTotal) []string {
			hours := t.hours.Round(pricelookup.Places)
			meanPrice := t.priceHours.Quo(t.hours).Round(pricelookup.Places)
			return []string{
				string(t.stage), t.constraint, t.contingency, t.direction,
				hours.String(), meanPrice.String(), t.maxPrice.String(), amount(t.rent),
			}
		}),
		Note: rentNote(b.Currency),
	}
	return render.SplitBy(t, "stage"), nil
}

// congestionGapReport accounts for the difference between each interval's rent and the revenue that was collected:
//
//	congestion revenue = rent + Σ known causes + rounding + unexplained
func congestionGapReport(ctx context.Context, b *ledger.Books, q Query) (*Table, error) {
	columns := intervalColumns(column("rent", Money))
	for _, cause := range audit.Causes {
		columns = append(columns, column(string(cause.Name), Money))
	}
	columns = append(columns,
		column("rounding", Money), column("unexplained", Money), column("congestion_revenue", Money))
	if b.Scope == market.OneParticipant {
		return &Table{Columns: columns, Rows: Listed(nil), Note: nothingPooled}, nil
	}
	amount := moneyFormatter(b.Currency)
	t := &Table{
		Columns: columns,
		Rows: mapRows(settledIntervals(ctx, b, q.Period, q.stageFilter(), "ftrs"), func(iv *audit.Interval) []string {
			g := iv.CongestionGap()
			row := intervalRow(iv.Interval, make([]string, len(columns)-2)...)
			row[len(row)-1] = amount(g.Revenue)
			if g.SkipReason != "" {
				return row
			}
			parts := slices.Concat([]decimal.Decimal{g.Rent}, g.Parts, []decimal.Decimal{g.Rounding, g.Unexplained})
			for i, part := range parts {
				if i == 0 || !part.IsZero() { // only the rent is shown when it is zero
					row[2+i] = amount(part)
				}
			}
			return row
		}),
		Note: fmt.Sprintf("In %s. The amounts from rent on add up to congestion_revenue. "+
			"Rent is blank where the data for a split was not stored.", b.Currency),
	}
	return render.SplitBy(t, "stage"), nil
}
