package reports

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/internal/base/render"
	"github.com/gridledger/gridledger/internal/base/table"
	"github.com/gridledger/gridledger/internal/pricelookup"
	"github.com/gridledger/gridledger/ledger"
)

func prices(ctx context.Context, b *ledger.Books, q Query) (*Table, error) {
	return &Table{
		Columns: timed(
			column("location", Text), column("kind", Text), column("product", Text), column("security", Number),
			column("price", Number), column("energy", Number), column("loss", Number), column("congestion", Number),
		),
		Rows: flatRows(results(ctx, b, q, "prices", "hubs", "regions"), func(r storedResult) [][]string {
			return append(publishedPrices(r, q), hubPrices(r, q)...)
		}),
		Note: fmt.Sprintf("In %s per MWh, and for reserves per MW and hour. A reserve's price at a bus is the sum over the regions that hold it.", b.Currency),
	}, checkPlaces(ctx, b, q, q.Location)
}

// publishedPrices leaves out a resource's own prices, which are not public.
func publishedPrices(r storedResult, q Query) (rows [][]string) {
	for _, p := range r.Prices {
		if q.Location != "" && p.Location != q.Location || strings.HasPrefix(p.Location, market.OwnLocation("")) {
			continue
		}
		kind := "bus"
		if p.Product == market.Energy && r.atlas.Hubs[p.Location] != nil {
			kind = "hub"
		} else if p.Product != market.Energy && r.atlas.IsRegion(p.Location) {
			kind = "region"
		}
		rows = append(rows, during(r.Interval, p.Location, kind, string(p.Product), render.Optional(p.Security),
			p.Price.String(), render.Optional(p.Energy), render.Optional(p.Loss), render.Optional(p.Congestion)))
	}
	return rows
}

// levels are the securities at which energy prices are published.
var levels = []decimal.NullDecimal{pricelookup.Sellers, decimal.NewNullDecimal(decimal.Zero), decimal.NewNullDecimal(decimal.NewFromInt(1))}

// hubPrices works out the prices of the hubs that have none published.
func hubPrices(r storedResult, q Query) (rows [][]string) {
	if len(r.atlas.Hubs) == 0 || q.Location != "" && r.atlas.Hubs[q.Location] == nil {
		return nil
	}
	list := r.atlas.List(r.Result)
	for _, hub := range slices.Sorted(maps.Keys(r.atlas.Hubs)) {
		for _, security := range levels {
			if p, ok := list.At(hub, security); ok && cmp.Or(q.Location, hub) == hub && list.Row(hub, market.Energy, security) == nil {
				rows = append(rows, during(r.Interval, hub, "hub", string(market.Energy), render.Optional(security),
					number(p.Price), number(p.Energy()), number(p.Loss), number(p.Congestion)))
			}
		}
	}
	return rows
}

// checkPlaces refuses a name that has no price on any day of the query. It seldom needs more than the first interval.
func checkPlaces(ctx context.Context, b *ledger.Books, q Query, names ...string) error {
	names = slices.DeleteFunc(names, func(name string) bool { return name == "" })
	var first market.Interval
	onlyFirst := func(iv market.Interval) bool {
		first = cmp.Or(first, iv)
		return iv.Compare(first) == 0
	}
	known := map[string]bool{}
	for _, run := range b.Settled(q.Period) {
		for _, keep := range []func(market.Interval) bool{onlyFirst, nil} {
			if len(names) == 0 {
				return nil
			}
			m, err := b.Sifted(ctx, run, market.Sieve{Keep: keep}, "prices", "hubs")
			if err != nil {
				return err
			}
			addPlaces(known, m)
			names = slices.DeleteFunc(names, func(name string) bool { return known[name] })
		}
	}
	if len(names) == 0 || len(known) == 0 { // with nothing settled, there is nothing to misspell
		return nil
	}
	return &ledger.Refusal{Cause: fmt.Sprintf("no price is stored at %s%s", table.Quote(names[0]), table.Suggest(names[0], slices.Values(slices.Sorted(maps.Keys(known)))))}
}

// addPlaces adds those that have public prices.
func addPlaces(known map[string]bool, m *market.Market) {
	for _, h := range m.Hubs {
		known[h.Hub] = true
	}
	for _, r := range m.Results {
		for _, p := range r.Prices {
			if !strings.HasPrefix(p.Location, market.OwnLocation("")) {
				known[p.Location] = true
			}
		}
	}
}

// A path is where a right or a transaction runs.
type path struct {
	source, sink string
	security     decimal.NullDecimal
}

func paths(ctx context.Context, b *ledger.Books, q Query) (*Table, error) {
	if (q.Source == "") != (q.Sink == "") {
		return nil, &ledger.Refusal{Cause: "a path needs both a source and a sink"}
	}
	return &Table{
		Columns: timed(
			column("source", Text), column("sink", Text), column("security", Number),
			column("price", Number), column("energy", Number), column("loss", Number), column("congestion", Number),
		),
		Rows: flatRows(results(ctx, b, q, "prices", "hubs", "ftrs", "holidays", "resources"), func(r storedResult) (rows [][]string) {
			list := r.atlas.List(r.Result)
			for _, p := range pathsOf(r, q) {
				if price, ok := list.Path(p.source, p.sink, p.security); ok {
					var energy string // the same at both ends, but between islands
					if !price.Energy().IsZero() {
						energy = number(price.Energy())
					}
					rows = append(rows, during(r.Interval, p.source, p.sink, render.Optional(p.security), number(price.Price), energy, number(price.Loss), number(price.Congestion)))
				}
			}
			return rows
		}),
		Note: fmt.Sprintf("In %s per MWh: the price at the sink less that at the source. A right is paid the congestion part.", b.Currency),
	}, checkPlaces(ctx, b, q, q.Source, q.Sink)
}

// pathsOf returns the path that was asked for, or else those of the rights and transactions.
func pathsOf(r storedResult, q Query) (found []path) {
	secure := r.atlas.Buyers(decimal.NullDecimal{})
	if q.Source != "" {
		return []path{{q.Source, q.Sink, secure}}
	}
	for _, f := range r.market.FTRsAt(r.Interval) {
		if q.concerns(f.Holder) {
			found = append(found, path{f.Source, f.Sink, r.atlas.Buyers(f.Security)})
		}
	}
	for i := range r.market.Resources {
		if t := &r.market.Resources[i]; t.Kind == market.Transaction && q.concerns(t.Participant) {
			found = append(found, path{t.Bus, t.SinkBus, secure})
		}
	}
	compare := func(a, b path) int {
		return cmp.Or(cmp.Compare(a.source, b.source), cmp.Compare(a.sink, b.sink), a.security.Decimal.Cmp(b.security.Decimal))
	}
	slices.SortFunc(found, compare)
	return slices.CompactFunc(found, func(a, b path) bool { return compare(a, b) == 0 })
}
