package reports

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/internal/base/render"
	"github.com/gridledger/gridledger/ledger"
)

// A path is where a right or a transaction runs.
type path struct {
	source, sink string
	security     decimal.NullDecimal
}

// pathsReport shows the price of transmission: the LMP at the sink less the LMP at the source, part by part.
func pathsReport(ctx context.Context, b *ledger.Books, q Query) (*Table, error) {
	if (q.Source == "") != (q.Sink == "") {
		return nil, &ledger.Refusal{Cause: "a path needs both a source and a sink"}
	}
	intervals := storedResults(ctx, b, q, "prices", "hubs", "ftrs", "holidays", "resources")
	return &Table{
		Columns: intervalColumns(
			column("source", Text),
			column("sink", Text),
			column("security", Number),
			column("price", Number),
			column("energy", Number),
			column("loss", Number),
			column("congestion", Number),
		),
		Rows: flatRows(intervals, func(r storedResult) [][]string { return pathRows(r, q) }),
		Note: fmt.Sprintf("In %s per MWh: the price at the sink less that at the source. "+
			"A right is paid the congestion part.", b.Currency),
	}, checkLocations(ctx, b, q, q.Source, q.Sink)
}

// pathRows returns a row for each path that has a price in an interval.
func pathRows(r storedResult, q Query) (rows [][]string) {
	list := r.locations.PricesOf(r.Result)
	for _, p := range pathsOf(r, q) {
		price, priced := list.PathPrice(p.source, p.sink, p.security)
		if !priced {
			continue
		}
		var energy string // this part cancels, unless the ends are on different islands
		if !price.Energy().IsZero() {
			energy = render.Fraction(price.Energy())
		}
		rows = append(rows, intervalRow(r.Interval, p.source, p.sink, render.Optional(p.security),
			render.Fraction(price.Price), energy, render.Fraction(price.Loss), render.Fraction(price.Congestion)))
	}
	return rows
}

// pathsOf returns the path that was asked for, or else those of the rights and transactions.
func pathsOf(r storedResult, q Query) (found []path) {
	defaultSecurity := r.locations.BuyerLevel(decimal.NullDecimal{})
	if q.Source != "" {
		return []path{{q.Source, q.Sink, defaultSecurity}}
	}
	for _, f := range r.market.FTRsAt(r.Interval) {
		if q.concerns(f.Holder) {
			found = append(found, path{f.Source, f.Sink, r.locations.BuyerLevel(f.Security)})
		}
	}
	for i := range r.market.Resources {
		if t := &r.market.Resources[i]; t.Kind == market.Transaction && q.concerns(t.Participant) {
			found = append(found, path{t.Bus, t.SinkBus, defaultSecurity})
		}
	}
	slices.SortFunc(found, comparePaths)
	return slices.CompactFunc(found, func(a, b path) bool { return comparePaths(a, b) == 0 })
}

func comparePaths(a, b path) int {
	return cmp.Or(
		cmp.Compare(a.source, b.source),
		cmp.Compare(a.sink, b.sink),
		a.security.Decimal.Cmp(b.security.Decimal),
	)
}
