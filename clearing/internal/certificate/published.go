package certificate

import (
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/clearing/internal/number"
	"github.com/gridledger/gridledger/clearing/market"
)

// checkPublished checks that the rows that get settled are the certificate's values, rounded:
// none missing, none repeated and none added.
func (p *proof) checkPublished() {
	p.checkAwards()
	p.checkEnergyPrices()
	p.checkReservePrices()
	p.checkHubPrices()
	p.checkProcurement()
	p.checkShadowPrices()
	p.checkSummary()
}

// compare checks that a published number is a value rounded, give or take some roundoff in that value.
func (p *proof) compare(what, owner string, published decimal.Decimal, value, roundoff float64) {
	if !within(number.Float(published), value, halfPlace+roundoff) {
		p.fail("%s of %s is published as %s, but the certificate gives %.6f", what, owner, published, value)
	}
}

func (p *proof) comparePrice(what, owner string, published decimal.Decimal, value float64) {
	p.compare(what, owner, published, value, p.tolerance.priceRoundoff)
}

func (p *proof) compareMW(what, owner string, published decimal.Decimal, value float64) {
	p.compare(what, owner, published, value, p.tolerance.mwRoundoff)
}

func (p *proof) checkAwards() {
	for i := range p.result.Awards {
		a := &p.result.Awards[i]
		u := p.unit(a.Resource)
		if u == nil {
			p.fail("an award is published for %s, which is not a resource", a.Resource)
			continue
		}
		if number.FloatOr(a.Security, 1) != 1 {
			p.fail("an award of %s is published at a security level, which this design does not have", a.Resource)
		}
		o := u.offer(a.Product)
		if o == nil {
			o = &offer{}
		}
		if o.published {
			p.fail("the %s award of %s is published twice", a.Product, a.Resource)
		}
		o.published = true
		p.compareMW("an award", a.Resource, a.MW, o.mw)
	}
	for i := range p.units {
		for _, o := range p.units[i].offers {
			if !o.published && math.Abs(o.mw) > halfPlace {
				p.fail("the %s award of %s is not published", o.product, p.units[i].Name)
			}
		}
	}
}

func (p *proof) checkEnergyPrices() {
	priced := make(map[string]bool, len(p.busNames))
	for i := range p.result.Prices {
		published := &p.result.Prices[i]
		if published.Product != market.Energy || p.isHubPrice(published) {
			continue
		}
		bus, isBus := p.buses[published.Location]
		switch {
		case !isBus && p.hasNetwork():
			p.fail("an energy price is published at %s, which is not a bus", published.Location)
		case published.Security.Valid:
			p.fail("a price of %s is published, which the certificate does not give", priceRow(published))
		case priced[published.Location]:
			p.fail("the price of %s is published twice", priceRow(published))
		default:
			priced[published.Location] = true
			p.checkLMP(published, bus)
		}
	}
	for _, name := range p.pricedBuses() {
		if !priced[name] {
			p.fail("no energy price is published at bus %s", name)
		}
	}
}

// pricedBuses returns the buses that must have a price. With no network, those are where the resources stand.
func (c *Checker) pricedBuses() []string {
	if c.hasNetwork() {
		return c.busNames
	}
	named := map[string]bool{}
	for i := range c.market.Resources {
		named[c.market.Resources[i].Bus] = true
		named[c.market.Resources[i].SinkBus] = true
	}
	delete(named, "")
	return slices.Sorted(maps.Keys(named))
}

// checkLMP checks a bus's price, and its split into LMP = energy + loss + congestion.
func (p *proof) checkLMP(published *market.Price, bus int) {
	p.comparePrice("the energy price", published.Location, published.Price, p.prices[bus])
	p.checkComponents(published, bus)
	if p.lossComponents != nil && !published.Loss.Decimal.IsZero() {
		congestion := p.prices[bus] - p.referencePrices[bus] - p.lossComponents[bus]
		p.comparePrice("the congestion component", published.Location, published.Congestion.Decimal, congestion)
	}
}

// checkComponents checks the energy and loss components of a price at a bus, and that congestion is the rest.
func (p *proof) checkComponents(published *market.Price, bus int) {
	energy, loss, congestion := published.Energy.Decimal, published.Loss.Decimal, published.Congestion.Decimal
	p.comparePrice("the energy component", published.Location, energy, p.referencePrices[bus])

	lossIsRight := loss.IsZero()
	if p.lossComponents != nil { // the loss component is what rounding the other three numbers leaves
		lossIsRight = within(number.Float(loss), p.lossComponents[bus], 3*halfPlace+p.tolerance.priceRoundoff)
	}
	if !lossIsRight {
		p.fail("the loss component of %s is published as %s, which the certificate does not give",
			published.Location, loss)
	}
	if !energy.Add(loss).Add(congestion).Equal(published.Price) {
		p.fail("the price at %s is not its components added up", published.Location)
	}
}

func (p *proof) checkReservePrices() {
	_, reserves := partition(p.result.Prices, func(r market.Price) bool { return r.Product == market.Energy })
	p.checkListedPrices(reserves, p.listReservePrices())
}

func (p *proof) listReservePrices() listing {
	prices := listing{}
	for at, price := range p.reservePrices {
		prices[row{at.region, at.product, ""}] = price
	}
	return prices
}

func (p *proof) checkProcurement() {
	for _, published := range p.result.Procurement {
		at := regionProduct{published.Region, published.Product}
		want, listed := p.procurement[at]
		if !listed {
			p.fail("the procurement of %s is published twice, or for no requirement", at)
			continue
		}
		what := "the " + string(at.product) + " procurement"
		p.compareMW(what, at.region, published.MW, want.mw)
		p.comparePrice("the price of "+what, at.region, published.Price, want.price)
		delete(p.procurement, at)
	}
	p.reportMissing("procurement", sortedNames(p.procurement))
}

func (p *proof) checkShadowPrices() {
	for _, published := range p.result.ShadowPrices {
		at := limitKey{published.Constraint, published.Contingency, published.Flow.IsNegative()}
		want, listed := p.shadowPrices[at]
		if !listed {
			p.fail("the shadow price of %s is published twice, or the certificate gives none", at)
			continue
		}
		p.comparePrice("the shadow price", at.String(), published.Price, want.price)
		p.compare("the limit", at.String(), published.Limit, want.limitMW, 1e-11*math.Abs(want.limitMW))
		if math.Abs(number.Float(published.Flow.Abs().Sub(published.Limit.Abs()))) > lastPlace {
			p.fail("the flow of %s is published as %s, which is not at its limit", at, published.Flow)
		}
		delete(p.shadowPrices, at)
	}
	maps.DeleteFunc(p.shadowPrices, func(_ limitKey, s shadowPrice) bool { return s.price <= halfPlace })
	p.reportMissing("shadow price", sortedNames(p.shadowPrices))
}

func (p *proof) checkSummary() {
	summary := p.result.Summary
	if summary == nil {
		p.fail("no summary is published")
		return
	}
	// The gross cost is that of the bids accepted, and no price or award is judged by it.
	p.compare("the cost", "the interval", summary.Cost, p.cost, 1e-9*p.grossCost)
	p.compare("the losses", "the interval", summary.LossesMW, p.lossesMW, p.tolerance.mw())
}

func (p *proof) reportMissing(what string, names []string) {
	for _, name := range names {
		p.fail("the %s of %s is not published", what, name)
	}
}

// sortedNames returns the keys of a map as text, in order.
func sortedNames[K interface {
	comparable
	fmt.Stringer
}, V float64 | procurement | shadowPrice](m map[K]V) (names []string) {
	for key := range m {
		names = append(names, key.String())
	}
	slices.Sort(names)
	return names
}
