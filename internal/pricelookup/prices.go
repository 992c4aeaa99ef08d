package pricelookup

import (
	"slices"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/internal/base/exact"
)

// Prices holds the prices of one interval, indexed for looking up. It is not safe for concurrent use.
type Prices struct {
	*Locations
	result   *market.Result
	rows     map[priceKey]*market.Price
	hubCache map[priceKey]LMP // the hubs' prices that have been computed so far
}

type priceKey struct {
	location string
	product  market.Product
	security string
}

// PricesOf indexes the prices of one interval's result.
func (locs *Locations) PricesOf(result *market.Result) *Prices {
	rows := make(map[priceKey]*market.Price, len(result.Prices))
	for i, row := range result.Prices {
		rows[priceKey{row.Location, row.Product, LevelText(row.Security)}] = &result.Prices[i]
	}
	return &Prices{Locations: locs, result: result, rows: rows, hubCache: map[priceKey]LMP{}}
}

// Row returns the row that was published for exactly this location, product and security, or nil.
func (p *Prices) Row(location string, product market.Product, security decimal.NullDecimal) *market.Price {
	return p.rows[priceKey{location, product, LevelText(security)}]
}

// LMPAt returns the price of energy at a bus or hub, and whether there is one.
// A price that was published for a hub is preferred to the mean of its buses.
func (p *Prices) LMPAt(location string, security decimal.NullDecimal) (LMP, bool) {
	lmp, ok := p.published(location, security)
	if ok || p.Hubs[location] == nil {
		return lmp, ok
	}
	return p.hubMean(location, security)
}

// published returns the price of energy from a location's own rows. At a security ρ that has no row, it interpolates:
//
//	LMP(ρ) = LMP(0) + ρ·(LMP(1) − LMP(0))
func (p *Prices) published(location string, security decimal.NullDecimal) (LMP, bool) {
	if row := p.Row(location, market.Energy, security); row != nil {
		return FromRow(row), true
	}
	atZero := p.rows[priceKey{location, market.Energy, "0"}]
	atOne := p.rows[priceKey{location, market.Energy, "1"}]
	if !security.Valid || atZero == nil || atOne == nil {
		return LMP{}, false
	}
	rho := exact.Of(security.Decimal)
	return FromRow(atZero).addScaled(rho, FromRow(atOne)).addScaled(rho.Neg(), FromRow(atZero)), true
}

// hubMean returns the weighted mean of the prices at a hub's buses, rounded as a published price is.
// There is none if a bus that has weight has no price.
func (p *Prices) hubMean(hub string, security decimal.NullDecimal) (LMP, bool) {
	key := priceKey{hub, market.Energy, LevelText(security)}
	if mean, known := p.hubCache[key]; known {
		return mean, true
	}

	var sum LMP
	var totalWeight exact.Fraction
	for _, member := range p.Hubs[hub] {
		lmp, ok := p.published(member.Bus, security)
		if !ok && !member.Weight.IsZero() {
			return LMP{}, false
		}
		sum = sum.addScaled(exact.Of(member.Weight), lmp)
		totalWeight = totalWeight.Add(exact.Of(member.Weight))
	}
	if totalWeight.IsZero() {
		return LMP{}, false
	}

	mean := LMP{
		Price:      sum.Price.Quo(totalWeight).Round(Places),
		Loss:       sum.Loss.Quo(totalWeight).Round(Places),
		Congestion: sum.Congestion.Quo(totalWeight).Round(Places),
	}
	p.hubCache[key] = mean
	return mean, true
}

// PathPrice returns the price of sending a MW from a source i to a sink j (Wu et al. 2004, eq 48):
//
//	LMP[j] − LMP[i] = λ·(LF[i] − LF[j]) + Σk μ[k]·(PTDF[k,i] − PTDF[k,j])
//
// λ is the reference price, LF the loss factor and μ ≥ 0 the shadow price of limit k. The two terms are the loss and
// congestion components. The paper misprints the last minus as a plus. At a hub, each value is the weighted mean
// over its buses (eq 49). The source is priced as a seller, and the sink as a buyer with the given security.
func (p *Prices) PathPrice(source, sink string, security decimal.NullDecimal) (LMP, bool) {
	atSource, hasSource := p.LMPAt(source, SellerLevel)
	atSink, hasSink := p.LMPAt(sink, p.BuyerLevel(security))
	return atSink.addScaled(exact.Int(-1), atSource), hasSource && hasSink
}

// PricedAt returns the location and security level at which a resource's energy is priced. The location is the
// resource's own if a price was published for it, and otherwise its bus. For a transaction that is its source.
func (p *Prices) PricedAt(r *market.Resource, security decimal.NullDecimal) (string, decimal.NullDecimal) {
	level := SellerLevel
	if !r.Kind.Sells() && r.Kind != market.Transaction {
		level = p.BuyerLevel(security)
	}
	own := market.OwnLocation(r.Name)
	if _, hasOwn := p.published(own, level); hasOwn {
		return own, level
	}
	return r.Bus, level
}

// AwardPrice returns the price at which a resource's award of a product is settled, and whether there is one.
func (p *Prices) AwardPrice(r *market.Resource, product market.Product, security decimal.NullDecimal) (LMP, bool) {
	if product != market.Energy {
		rows := p.ReserveRows(r.Name, r.Bus, product)
		var price exact.Fraction
		for _, row := range rows {
			price = price.Add(exact.Of(row.Price))
		}
		return LMP{Price: price}, len(rows) > 0
	}
	location, level := p.PricedAt(r, security)
	if r.Kind == market.Transaction {
		return p.PathPrice(location, r.SinkBus, security)
	}
	return p.LMPAt(location, level)
}

// ReserveRows returns the rows that add up to a reserve's price at a bus: those of the system, of each region that
// contains the bus, and of the bus itself. A row that was published for the resource replaces them all.
func (p *Prices) ReserveRows(resource, bus string, product market.Product) (rows []*market.Price) {
	if own := p.Row(market.OwnLocation(resource), product, SellerLevel); own != nil {
		return []*market.Price{own}
	}
	for _, location := range slices.Concat([]string{market.System}, p.RegionsOf[bus], []string{bus}) {
		if row := p.Row(location, product, SellerLevel); row != nil {
			rows = append(rows, row)
		}
	}
	return rows
}

// TiePrice returns what a resource is charged for each MW of an upward reserve that it imports over an intertie.
// That is the intertie's shadow price in the forward direction.
func (p *Prices) TiePrice(r *market.Resource, product market.Product) (price exact.Fraction) {
	if r.Tie == "" || !product.Upward() {
		return price
	}
	for _, limit := range p.result.ShadowPrices {
		if limit.Constraint == r.Tie && !limit.Flow.IsNegative() {
			price = price.Add(exact.Of(limit.Price))
		}
	}
	return price
}
