package certificate

import (
	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/clearing/internal/number"
	"github.com/gridledger/gridledger/clearing/market"
)

// indexHubs lists each hub's buses. With no network a resource may stand at a hub, which is then priced as a bus.
func (c *Checker) indexHubs() {
	c.hubs = map[string][]market.HubBus{}
	for _, h := range c.market.Hubs {
		c.hubs[h.Hub] = append(c.hubs[h.Hub], h)
	}
	for i := range c.market.Resources {
		delete(c.hubs, c.market.Resources[i].Bus)
		delete(c.hubs, c.market.Resources[i].SinkBus)
	}
}

func (c *Checker) isHubPrice(published *market.Price) bool {
	return published.Product == market.Energy && c.hubs[published.Location] != nil
}

// An lmp is an energy price with the components that settlement reads from its row.
type lmp struct{ price, loss, congestion float64 }

// lmpOf reads a row as settlement does: a blank congestion component is what the others leave of the price.
func lmpOf(published *market.Price) lmp {
	congestion := published.Congestion.Decimal
	if !published.Congestion.Valid {
		congestion = published.Price.Sub(published.Energy.Decimal).Sub(published.Loss.Decimal)
	}
	return lmp{number.Float(published.Price), number.Float(published.Loss.Decimal), number.Float(congestion)}
}

func (a lmp) plus(weight float64, b lmp) lmp {
	return lmp{a.price + weight*b.price, a.loss + weight*b.loss, a.congestion + weight*b.congestion}
}

// checkHubPrices checks that each hub's row, which clearing does not publish but an operator may add,
// is the weighted mean of its buses' rows: Σ w·LMP / Σ w, in each component.
func (p *proof) checkHubPrices() {
	var rows map[row]*market.Price
	for i := range p.result.Prices {
		published := &p.result.Prices[i]
		if !p.isHubPrice(published) {
			continue
		}
		if rows == nil {
			rows = indexPrices(p.result.Prices)
		}
		if rows[priceRow(published)] != published {
			p.fail("the price of %s is published twice", priceRow(published))
		}
		p.checkHubPrice(published, rows)
	}
}

func indexPrices(prices []market.Price) map[row]*market.Price {
	rows := make(map[row]*market.Price, len(prices))
	for i := range prices {
		rows[priceRow(&prices[i])] = &prices[i]
	}
	return rows
}

func (p *proof) checkHubPrice(published *market.Price, rows map[row]*market.Price) {
	hub := published.Location
	var total decimal.Decimal
	for _, member := range p.hubs[hub] {
		total = total.Add(member.Weight)
	}
	var mean lmp
	for _, member := range p.hubs[hub] {
		atBus, ok := busLMP(rows, member.Bus, published.Security)
		if !ok && !member.Weight.IsZero() {
			p.fail("a price of %s is published, but not that of its bus %s", priceRow(published), member.Bus)
			return
		}
		mean = mean.plus(number.Float(member.Weight)/number.Float(total), atBus)
	}

	// The mean may have been taken before the buses' prices were rounded, and one component takes up the rounding.
	check := func(what string, given, want, roundings float64) {
		if !within(given, want, roundings*halfPlace+p.tolerance.priceRoundoff) {
			p.fail("%s of the hub %s is %.6f as published, but the weighted mean of its buses is %.6f",
				what, hub, given, want)
		}
	}
	given := lmpOf(published)
	check("the price", given.price, mean.price, 2)
	check("the loss component", given.loss, mean.loss, 4)
	check("the congestion component", given.congestion, mean.congestion, 4)
	if published.Energy.Valid {
		check("the energy component", number.Float(published.Energy.Decimal), mean.price-mean.loss-mean.congestion, 4)
	}
}

// busLMP returns a bus's published price at a security level, which is linear between levels 0 and 1.
func busLMP(rows map[row]*market.Price, bus string, security decimal.NullDecimal) (lmp, bool) {
	if published := rows[row{bus, market.Energy, securityText(security)}]; published != nil {
		return lmpOf(published), true
	}
	low, high := rows[row{bus, market.Energy, "0"}], rows[row{bus, market.Energy, "1"}]
	if !security.Valid || low == nil || high == nil {
		return lmp{}, false
	}
	level := number.Float(security.Decimal)
	return lmp{}.plus(1-level, lmpOf(low)).plus(level, lmpOf(high)), true
}
