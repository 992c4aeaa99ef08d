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

// rentNote says why the tables of rent are split by stage: the stages' rents have no sum.
func rentNote(currency market.Currency) string {
	return fmt.Sprintf("In %s. Rent is shadow price × limit × hours. Each stage has the whole limit's rent, but collects only on its changes.", currency)
}

func constraints(ctx context.Context, b *ledger.Books, q Query) (*Table, error) {
	amount := money(b.Currency)
	t := &Table{
		Columns: timed(
			column("constraint", Text), column("contingency", Text), column("direction", Text),
			column("limit", Number), column("shadow_price", Number), column("hours", Number), column("rent", Money),
		),
		Rows: flatRows(results(ctx, b, q, "shadow_prices"), func(r storedResult) (rows [][]string) {
			for _, l := range r.ShadowPrices {
				rows = append(rows, during(r.Interval, l.Constraint, l.Contingency, audit.Direction(l),
					l.Limit.String(), l.Price.String(), number(pricelookup.Hours(r.Interval)), amount(audit.Rent(l, r.Interval, b.Currency))))
			}
			return rows
		}),
		Note: rentNote(b.Currency),
	}
	return render.SplitBy(t, "stage"), nil
}

type limitName struct {
	stage                              market.Stage
	constraint, contingency, direction string
}

type limitTotal struct {
	limitName
	hours, priceHours exact.Fraction
	highest, rent     decimal.Decimal
}

func constraintTotals(ctx context.Context, b *ledger.Books, q Query) (*Table, error) {
	totals := map[limitName]limitTotal{}
	for r, err := range results(ctx, b, q, "shadow_prices") {
		if err != nil {
			return nil, err
		}
		hours := pricelookup.Hours(r.Interval)
		for _, l := range r.ShadowPrices {
			name := limitName{r.Stage, l.Constraint, l.Contingency, audit.Direction(l)}
			t := totals[name]
			totals[name] = limitTotal{
				name, t.hours.Add(hours), t.priceHours.Add(hours.Mul(exact.Of(l.Price))),
				decimal.Max(t.highest, l.Price), t.rent.Add(audit.Rent(l, r.Interval, b.Currency)),
			}
		}
	}
	ranked := slices.SortedFunc(maps.Values(totals), func(a, b limitTotal) int {
		return cmp.Or(cmp.Compare(a.stage, b.stage), b.rent.Cmp(a.rent),
			cmp.Compare(a.constraint, b.constraint), cmp.Compare(a.contingency, b.contingency), cmp.Compare(a.direction, b.direction))
	})
	amount := money(b.Currency)
	t := &Table{
		Columns: []Column{
			column("stage", Text), column("constraint", Text), column("contingency", Text), column("direction", Text),
			column("hours", Number), column("mean_price", Number), column("max_price", Number), column("rent", Money),
		},
		Rows: rowsOf(ranked, func(t limitTotal) []string {
			return []string{
				string(t.stage), t.constraint, t.contingency, t.direction,
				t.hours.Round(pricelookup.Places).String(), t.priceHours.Quo(t.hours).Round(pricelookup.Places).String(), t.highest.String(), amount(t.rent),
			}
		}),
		Note: rentNote(b.Currency),
	}
	return render.SplitBy(t, "stage"), nil
}

func congestionGap(ctx context.Context, b *ledger.Books, q Query) (*Table, error) {
	columns := timed(column("rent", Money))
	for _, cause := range audit.Causes {
		columns = append(columns, column(string(cause.Name), Money))
	}
	columns = append(columns, column("rounding", Money), column("unexplained", Money), column("congestion_revenue", Money))
	if b.Scope == market.OneParticipant {
		return &Table{Columns: columns, Rows: Listed(nil), Note: nothingPooled}, nil
	}
	amount := money(b.Currency)
	t := &Table{
		Columns: columns,
		Rows: mapRows(settled(ctx, b, q.Period, q.sieve(), "ftrs"), func(iv *audit.Interval) []string {
			g, row := iv.Gap(), during(iv.Interval, make([]string, len(columns)-2)...)
			if row[len(row)-1] = amount(g.Revenue); g.Lacking == "" {
				for i, part := range slices.Concat([]decimal.Decimal{g.Rent}, g.Parts, []decimal.Decimal{g.Rounding, g.Unexplained}) {
					if i == 0 || !part.IsZero() {
						row[2+i] = amount(part)
					}
				}
			}
			return row
		}),
		Note: fmt.Sprintf("In %s. The amounts from rent on add up to congestion_revenue. Rent is blank where the data for a split was not stored.", b.Currency),
	}
	return render.SplitBy(t, "stage"), nil
}
