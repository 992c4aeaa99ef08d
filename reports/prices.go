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

// pricesReport lists the public prices. An LMP comes with its parts: price = energy + loss + congestion.
func pricesReport(ctx context.Context, b *ledger.Books, q Query) (*Table, error) {
	return &Table{
		Columns: intervalColumns(
			column("location", Text),
			column("kind", Text),
			column("product", Text),
			column("security", Number),
			column("price", Number),
			column("energy", Number),
			column("loss", Number),
			column("congestion", Number),
		),
		Rows: flatRows(storedResults(ctx, b, q, "prices", "hubs", "regions"), func(r storedResult) [][]string {
			return append(publishedPrices(r, q), hubPrices(r, q)...)
		}),
		Note: fmt.Sprintf("In %s per MWh, and for reserves per MW and hour. "+
			"A reserve's price at a bus is the sum over the regions that hold it.", b.Currency),
	}, checkLocations(ctx, b, q, q.Location)
}

// publishedPrices returns the rows of an interval's stored prices, but for the private prices of single resources.
func publishedPrices(r storedResult, q Query) (rows [][]string) {
	for _, p := range r.Prices {
		if q.Location != "" && p.Location != q.Location || strings.HasPrefix(p.Location, market.OwnLocation("")) {
			continue
		}
		kind := "bus"
		if p.Product == market.Energy && r.locations.Hubs[p.Location] != nil {
			kind = "hub"
		} else if p.Product != market.Energy && r.locations.IsRegion(p.Location) {
			kind = "region"
		}
		rows = append(rows, intervalRow(r.Interval, p.Location, kind, string(p.Product), render.Optional(p.Security),
			p.Price.String(), render.Optional(p.Energy), render.Optional(p.Loss), render.Optional(p.Congestion)))
	}
	return rows
}

// securityLevels are those at which energy prices are published: none, for the sellers' price, and then 0 and 1 for
// the buyers' prices in a market that prices contingencies.
var securityLevels = []decimal.NullDecimal{
	pricelookup.SellerLevel,
	decimal.NewNullDecimal(decimal.Zero),
	decimal.NewNullDecimal(decimal.NewFromInt(1)),
}

// hubPrices works out the prices of the hubs that have none published.
func hubPrices(r storedResult, q Query) (rows [][]string) {
	if len(r.locations.Hubs) == 0 || q.Location != "" && r.locations.Hubs[q.Location] == nil {
		return nil
	}
	list := r.locations.PricesOf(r.Result)
	for _, hub := range slices.Sorted(maps.Keys(r.locations.Hubs)) {
		if q.Location != "" && q.Location != hub {
			continue
		}
		for _, security := range securityLevels {
			p, priced := list.LMPAt(hub, security)
			if !priced || list.Row(hub, market.Energy, security) != nil {
				continue
			}
			rows = append(rows, intervalRow(r.Interval, hub, "hub", string(market.Energy), render.Optional(security),
				render.Fraction(p.Price), render.Fraction(p.Energy()),
				render.Fraction(p.Loss), render.Fraction(p.Congestion)))
		}
	}
	return rows
}

// checkLocations refuses a location that has no price on any day of the query. To be quick it looks in a day's first
// interval before it reads the whole day, and stops once every name is found.
func checkLocations(ctx context.Context, b *ledger.Books, q Query, names ...string) error {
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
			addLocations(known, m)
			names = slices.DeleteFunc(names, func(name string) bool { return known[name] })
		}
	}
	if len(names) == 0 || len(known) == 0 { // with nothing settled, there is nothing to misspell
		return nil
	}
	suggestion := table.Suggest(names[0], slices.Values(slices.Sorted(maps.Keys(known))))
	return &ledger.Refusal{Cause: fmt.Sprintf("no price is stored at %s%s", table.Quote(names[0]), suggestion)}
}

// addLocations adds to known the hubs, and every location that has a public price.
func addLocations(known map[string]bool, m *market.Market) {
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
