// Package pricelookup looks up published prices by the rules of docs/reference/rules.md, with all their components.
//
// It is for checking and explaining amounts, and so shares no code with the settlement that made them.
package pricelookup

import (
	"slices"
	"time"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/internal/base/exact"
)

// Places is the precision of a published value.
const Places = 6

// A Quote is a price and its components. What is neither loss nor congestion is the energy component.
type Quote struct{ Price, Loss, Congestion exact.Fraction }

// Energy returns the energy component.
func (q Quote) Energy() exact.Fraction { return q.Price.Sub(q.Loss).Sub(q.Congestion) }

func (q Quote) plus(weight exact.Fraction, other Quote) Quote {
	return Quote{
		q.Price.Add(weight.Mul(other.Price)),
		q.Loss.Add(weight.Mul(other.Loss)),
		q.Congestion.Add(weight.Mul(other.Congestion)),
	}
}

// Hours returns the length of an interval.
func Hours(iv market.Interval) exact.Fraction { return exact.Ratio(int64(iv.Length/time.Second), 3600) }

// An Atlas knows a market's places.
type Atlas struct {
	Hubs      map[string][]market.HubBus
	RegionsOf map[string][]string // by bus, without the system
	regions   map[string]bool
	secured   bool // buyers pay for their security
}

// NewAtlas indexes a market's hubs and regions.
func NewAtlas(m *market.Market) *Atlas {
	a := &Atlas{
		Hubs:      map[string][]market.HubBus{},
		RegionsOf: map[string][]string{},
		secured:   m.Design == market.Contingency,
	}
	a.regions = map[string]bool{market.System: true}
	for _, h := range m.Hubs {
		a.Hubs[h.Hub] = append(a.Hubs[h.Hub], h)
	}
	for _, r := range m.Regions {
		if a.regions[r.Region] = true; r.Region != market.System {
			a.RegionsOf[r.Bus] = append(a.RegionsOf[r.Bus], r.Region)
		}
	}
	return a
}

// IsRegion reports whether a name is a region's.
func (a *Atlas) IsRegion(name string) bool { return a.regions[name] }

// Holds reports whether a bus is in a region.
func (a *Atlas) Holds(region, bus string) bool {
	return region == market.System || slices.Contains(a.RegionsOf[bus], region)
}

// Sellers is the security at which sellers are priced: none.
var Sellers decimal.NullDecimal

// Buyers returns the security at which a buyer who asks for a level is priced.
func (a *Atlas) Buyers(asked decimal.NullDecimal) decimal.NullDecimal {
	if !a.secured {
		return Sellers
	}
	if asked.Valid {
		return asked
	}
	return decimal.NewNullDecimal(decimal.NewFromInt(1))
}

// Level writes a security level, which is empty for sellers.
func Level(security decimal.NullDecimal) string {
	if !security.Valid {
		return ""
	}
	return security.Decimal.String()
}

// A List holds the prices of one interval.
type List struct {
	*Atlas
	result *market.Result
	rows   map[key]*market.Price
	means  map[key]Quote // of the hubs asked for so far
}

type key struct {
	location string
	product  market.Product
	level    string
}

// List indexes an interval's prices.
func (a *Atlas) List(r *market.Result) *List {
	l := &List{a, r, make(map[key]*market.Price, len(r.Prices)), map[key]Quote{}}
	for i, row := range r.Prices {
		l.rows[key{row.Location, row.Product, Level(row.Security)}] = &r.Prices[i]
	}
	return l
}

// Row returns the row that was published for a place, or nil.
func (l *List) Row(location string, product market.Product, security decimal.NullDecimal) *market.Price {
	return l.rows[key{location, product, Level(security)}]
}

// At returns the price of energy at a bus or hub.
func (l *List) At(location string, security decimal.NullDecimal) (Quote, bool) {
	if q, ok := l.listed(location, security); ok || l.Hubs[location] == nil {
		return q, ok
	}
	at := key{location, market.Energy, Level(security)}
	if mean, known := l.means[at]; known {
		return mean, true
	}
	var sum Quote
	var weights exact.Fraction
	for _, member := range l.Hubs[location] {
		q, ok := l.listed(member.Bus, security)
		if !ok && !member.Weight.IsZero() {
			return Quote{}, false
		}
		sum, weights = sum.plus(exact.Of(member.Weight), q), weights.Add(exact.Of(member.Weight))
	}
	if weights.IsZero() {
		return Quote{}, false
	}
	l.means[at] = Quote{
		sum.Price.Quo(weights).Round(Places),
		sum.Loss.Quo(weights).Round(Places),
		sum.Congestion.Quo(weights).Round(Places),
	}
	return l.means[at], true
}

func (l *List) listed(location string, security decimal.NullDecimal) (Quote, bool) {
	if row := l.Row(location, market.Energy, security); row != nil {
		return Of(row), true
	}
	low, high := l.rows[key{location, market.Energy, "0"}], l.rows[key{location, market.Energy, "1"}]
	if !security.Valid || low == nil || high == nil {
		return Quote{}, false
	}
	share := exact.Of(security.Decimal)
	return Of(low).plus(share, Of(high)).plus(share.Neg(), Of(low)), true
}

// Of returns the quote in a row of energy prices. Whatever its components leave over is congestion, unless that is
// given.
func Of(row *market.Price) Quote {
	q := Quote{Price: exact.Of(row.Price)}
	if row.Loss.Valid {
		q.Loss = exact.Of(row.Loss.Decimal)
	}
	if row.Congestion.Valid {
		q.Congestion = exact.Of(row.Congestion.Decimal)
	} else {
		q.Congestion = q.Price.Sub(q.Loss).Sub(exact.Of(row.Energy.Decimal))
	}
	return q
}

// Path returns the price of sending a MW from one bus or hub to another (Wu eqs 48 and 49).
func (l *List) Path(source, sink string, security decimal.NullDecimal) (Quote, bool) {
	from, hasFrom := l.At(source, Sellers)
	to, hasTo := l.At(sink, l.Buyers(security))
	return to.plus(exact.Int(-1), from), hasFrom && hasTo
}

// Place returns where a resource's energy is priced, and at what security. For a transaction that is its source.
func (l *List) Place(r *market.Resource, security decimal.NullDecimal) (location string, level decimal.NullDecimal) {
	if !r.Kind.Sells() && r.Kind != market.Transaction {
		level = l.Buyers(security)
	}
	if _, own := l.listed(market.OwnLocation(r.Name), level); own {
		return market.OwnLocation(r.Name), level
	}
	return r.Bus, level
}

// Award returns the price at which a resource's award of a product is settled.
func (l *List) Award(r *market.Resource, product market.Product, security decimal.NullDecimal) (q Quote, ok bool) {
	if product != market.Energy {
		for _, row := range l.ReserveRows(r.Name, r.Bus, product) {
			q.Price, ok = q.Price.Add(exact.Of(row.Price)), true
		}
		return q, ok
	}
	location, level := l.Place(r, security)
	if r.Kind == market.Transaction {
		return l.Path(location, r.SinkBus, security)
	}
	return l.At(location, level)
}

// ReserveRows returns the rows that add up to a reserve's price at a bus, or the resource's own if it has one.
func (l *List) ReserveRows(resource, bus string, product market.Product) (rows []*market.Price) {
	if own := l.Row(market.OwnLocation(resource), product, Sellers); own != nil {
		return []*market.Price{own}
	}
	for _, location := range slices.Concat([]string{market.System}, l.RegionsOf[bus], []string{bus}) {
		if row := l.Row(location, product, Sellers); row != nil {
			rows = append(rows, row)
		}
	}
	return rows
}

// Tie returns what a resource is charged for each MW of a reserve that it sends over its tie.
func (l *List) Tie(r *market.Resource, product market.Product) (price exact.Fraction) {
	if r.Tie == "" || !product.Upward() {
		return price
	}
	for _, limit := range l.result.ShadowPrices {
		if limit.Constraint == r.Tie && !limit.Flow.IsNegative() {
			price = price.Add(exact.Of(limit.Price))
		}
	}
	return price
}
