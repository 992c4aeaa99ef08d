package settlement

import (
	"fmt"
	"strings"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/internal/base/exact"
)

// hubPlaces is the precision of a hub's price, as of any published one.
const hubPlaces = 6

// A quote is a price and the part of it that is congestion.
type quote struct {
	price, congestion Fraction
	undivided         bool // it was published with no components
}

func quoteOf(row *market.Price) quote {
	q := quote{price: exact.Of(row.Price), congestion: orZero(row.Congestion)}
	if !row.Congestion.Valid {
		q.congestion = q.price.Sub(orZero(row.Energy)).Sub(orZero(row.Loss))
		q.undivided = !row.Energy.Valid
	}
	return q
}

func orZero(d decimal.NullDecimal) Fraction {
	if !d.Valid {
		return Fraction{}
	}
	return exact.Of(d.Decimal)
}

func (q quote) add(other quote) quote {
	return quote{q.price.Add(other.price), q.congestion.Add(other.congestion), q.undivided || other.undivided}
}

func (q quote) sub(other quote) quote { return q.add(other.times(exact.Int(-1))) }

func (q quote) times(factor Fraction) quote {
	return quote{q.price.Mul(factor), q.congestion.Mul(factor), q.undivided}
}

// A priceBook answers for the prices of one interval. It records a fault for each that is missing.
type priceBook struct {
	*period
	rows     map[priceKey]*market.Price
	plain    map[string]quote // the energy prices with no security, which are nearly all that is asked for
	anyOwn   bool             // some resource has a price of its own
	products map[market.Product]bool
	hubMeans map[priceKey]quote
	ties     map[string]Fraction // the shadow prices of each forward limit, summed over contingencies
}

type priceKey struct {
	location string
	product  market.Product
	security string
}

func newPriceBook(p *period) priceBook {
	b := priceBook{
		period:   p,
		rows:     make(map[priceKey]*market.Price),
		plain:    make(map[string]quote, len(p.result.Prices)),
		products: make(map[market.Product]bool),
		hubMeans: make(map[priceKey]quote),
		ties:     make(map[string]Fraction),
	}
	for i := range p.result.Prices {
		row := &p.result.Prices[i]
		if row.Product == market.Energy && !row.Security.Valid {
			b.plain[row.Location] = quoteOf(row)
		} else {
			b.rows[priceKey{row.Location, row.Product, securityText(row.Security)}] = row
			b.products[row.Product] = true
		}
		b.anyOwn = b.anyOwn || strings.HasPrefix(row.Location, market.OwnLocation(""))
	}
	for _, limit := range p.result.ShadowPrices {
		if !limit.Flow.IsNegative() {
			b.ties[limit.Constraint] = b.ties[limit.Constraint].Add(exact.Of(limit.Price))
		}
	}
	return b
}

func securityText(security decimal.NullDecimal) string {
	if !security.Valid {
		return ""
	}
	return security.Decimal.String()
}

// covers reports whether the interval prices a reserve at all.
func (b *priceBook) covers(product market.Product) bool { return b.products[product] }

// sellers is the security at which sellers are priced: none.
var sellers decimal.NullDecimal

// buyers returns the security at which a buyer is priced. Only the contingency design has levels.
func (b *priceBook) buyers(security decimal.NullDecimal) decimal.NullDecimal {
	switch {
	case b.Design != market.Contingency:
		return sellers
	case !security.Valid:
		return decimal.NewNullDecimal(decimal.NewFromInt(1))
	}
	return security
}

// ofResource returns a resource's energy price: its own if it has one, else its bus's.
func (b *priceBook) ofResource(r *market.Resource, security decimal.NullDecimal) quote {
	if b.anyOwn {
		if q, ok := b.listed(market.OwnLocation(r.Name), security); ok {
			return q
		}
	}
	return b.at(r.Bus, security)
}

// at returns the energy price at a bus or hub.
func (b *priceBook) at(location string, security decimal.NullDecimal) quote {
	if q, ok := b.listed(location, security); ok {
		return q
	}
	if _, isHub := b.hubs[location]; isHub {
		return b.hubMean(location, security)
	}
	b.missing(market.Energy, location, security)
	return quote{}
}

// listed returns an energy price from the location's own rows. It is linear in security.
func (b *priceBook) listed(location string, security decimal.NullDecimal) (quote, bool) {
	if !security.Valid {
		q, ok := b.plain[location]
		return q, ok
	}
	row := func(security string) *market.Price { return b.rows[priceKey{location, market.Energy, security}] }
	if published := row(securityText(security)); published != nil {
		return quoteOf(published), true
	}
	if row("0") == nil || row("1") == nil {
		return quote{}, false
	}
	unsecured, secured := quoteOf(row("0")), quoteOf(row("1"))
	return unsecured.add(secured.sub(unsecured).times(level(security))), true
}

func (b *priceBook) hubMean(hub string, security decimal.NullDecimal) quote {
	key := priceKey{hub, market.Energy, securityText(security)}
	if mean, ok := b.hubMeans[key]; ok {
		return mean
	}
	var sum quote
	var total Fraction
	for _, member := range b.hubs[hub] {
		q, ok := b.listed(member.Bus, security)
		if !ok && !member.Weight.IsZero() {
			b.missing(market.Energy, fmt.Sprintf("%s (part of hub %s)", member.Bus, hub), security)
		}
		sum, total = sum.add(q.times(exact.Of(member.Weight))), total.Add(exact.Of(member.Weight))
	}
	mean := quote{sum.price.Quo(total).Round(hubPlaces), sum.congestion.Quo(total).Round(hubPlaces), sum.undivided}
	b.hubMeans[key] = mean
	return mean
}

// ofReserve returns what a resource is paid for a reserve: its own price, or the
// sum of the rows at its bus and at each region that holds the bus.
func (b *priceBook) ofReserve(r *market.Resource, product market.Product) Fraction {
	if own := b.rows[priceKey{location: market.OwnLocation(r.Name), product: product}]; own != nil {
		return exact.Of(own.Price)
	}
	var sum Fraction
	found := false
	for _, location := range append([]string{r.Bus, market.System}, b.regionsOf[r.Bus]...) {
		if row := b.rows[priceKey{location: location, product: product}]; row != nil {
			sum, found = sum.Add(exact.Of(row.Price)), true
		}
	}
	if !found {
		b.missing(product, r.Bus+", or a region that holds it,", sellers)
	}
	return sum
}

// systemEnergy returns the mean energy component over the interval's energy prices.
func (b *priceBook) systemEnergy() Fraction {
	var sum Fraction
	var count int64
	for i := range b.result.Prices {
		if row := &b.result.Prices[i]; row.Product == market.Energy {
			q := quoteOf(row)
			sum, count = sum.Add(q.price.Sub(q.congestion).Sub(orZero(row.Loss))), count+1
		}
	}
	return sum.Quo(exact.Int(max(count, 1)))
}

func (b *priceBook) missing(product market.Product, place string, security decimal.NullDecimal) {
	if security.Valid {
		place += " for security 0 and 1"
	}
	b.fault(b.Fault("prices", 0, "location", fmt.Sprintf("no %s price at %s in %s", product, place, b.result.Interval)))
}
