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

// halfPlace is the most that rounding to six places moves a value, and a little for rounding twice.
const halfPlace = 0.51e-6

// checkPublished checks that the rows that get settled are the certificate's, rounded.
func (p *proof) checkPublished() {
	p.checkAwards()
	p.checkPrices()
	p.checkProcurement()
	p.checkShadowPrices()
	p.checkSummary()
}

func (p *proof) checkSummary() {
	if s := p.result.Summary; s == nil {
		p.fail("no summary is published")
	} else {
		p.compare("the cost", "the interval", s.Cost, p.cost, 100*p.turnover)
		p.compare("the losses", "the interval", s.LossesMW, p.lossesMW, 1e5+p.lossesMW)
	}
}

// compare checks a published number. The size is that of the terms from which the true one was added up.
func (p *proof) compare(what, owner string, published decimal.Decimal, value, size float64) {
	if !(math.Abs(number.Float(published)-value) <= halfPlace+relative*math.Abs(size)) {
		p.fail("%s of %s is published as %s, but the certificate gives %.6f", what, owner, published, value)
	}
}

func (p *proof) checkAwards() {
	for i := range p.result.Awards {
		a := &p.result.Awards[i]
		u := p.unit(a.Resource)
		if u == nil {
			p.fail("an award is published for %s, which is not a resource", a.Resource)
			continue
		}
		o := u.offer(a.Product)
		if o == nil {
			o = &offer{}
		}
		if o.published {
			p.fail("the %s award of %s is published twice", a.Product, a.Resource)
		}
		o.published = true
		p.compare("an award", a.Resource, a.MW, o.mw, o.mw)
	}
	for i := range p.units {
		for _, o := range p.units[i].offers {
			if !o.published && o.mw > halfPlace {
				p.fail("the %s award of %s is not published", o.product, p.units[i].Name)
			}
		}
	}
}

func (p *proof) checkPrices() {
	priced, left := make([]bool, len(p.prices)), maps.Clone(p.reservePrices)
	for i := range p.result.Prices {
		row := &p.result.Prices[i]
		if row.Product != market.Energy {
			at := place{row.Location, row.Product}
			p.compare("the "+string(row.Product)+" price", row.Location, row.Price, left[at], p.priceScale)
			delete(left, at)
		} else if bus, ok := p.buses[row.Location]; ok || p.buses == nil {
			p.checkEnergyPrice(row, bus)
			priced[bus] = true
		} else {
			p.fail("an energy price is published at %s, which is not a bus", row.Location)
		}
	}
	if bus := slices.Index(priced, false); bus >= 0 && (p.buses != nil || len(p.units) > 0) {
		p.fail("no energy price is published at bus %s", p.busNames[bus])
	}
	p.reportMissing("price", keys(left))
}

func (p *proof) checkEnergyPrice(row *market.Price, bus int) {
	size := 10 * max(p.priceScale, math.Abs(p.prices[bus]))
	p.compare("the energy price", row.Location, row.Price, p.prices[bus], size)
	p.compare("the energy component", row.Location, row.Energy.Decimal, p.references[bus], size)
	if p.losses != nil && !row.Loss.Decimal.IsZero() {
		// The loss component is what rounding the other three leaves.
		p.compare("the congestion component", row.Location, row.Congestion.Decimal, p.prices[bus]-p.references[bus]-p.losses[bus], 10*size)
	} else if !row.Loss.Decimal.IsZero() || p.losses != nil && math.Abs(p.losses[bus]) > 3*halfPlace+relative*size {
		p.fail("the loss component of %s is published as %s, which the certificate does not give", row.Location, row.Loss.Decimal)
	}
	if !row.Energy.Decimal.Add(row.Loss.Decimal).Add(row.Congestion.Decimal).Equal(row.Price) {
		p.fail("the price at %s is not its components added up", row.Location)
	}
}

func (p *proof) checkProcurement() {
	for _, row := range p.result.Procurement {
		at := place{row.Region, row.Product}
		b := p.procurement[at]
		p.compare("the "+string(row.Product)+" procurement", row.Region, row.MW, b.mw, b.mw)
		p.compare("the price of the "+string(row.Product)+" procurement", row.Region, row.Price, b.price, p.priceScale)
		delete(p.procurement, at)
	}
	p.reportMissing("procurement", keys(p.procurement))
}

func (p *proof) checkShadowPrices() {
	for _, row := range p.result.ShadowPrices {
		at := direction{row.Constraint, row.Flow.IsNegative()}
		b := p.shadowPrices[at]
		p.compare("the shadow price", at.String(), row.Price, b.price, b.price)
		p.compare("the limit", at.String(), row.Limit, b.limitMW, b.limitMW)
		if math.Abs(number.Float(row.Flow.Abs().Sub(row.Limit.Abs()))) > tolerance {
			p.fail("the flow of %s is published as %s, which is not at its limit", at, row.Flow)
		}
		delete(p.shadowPrices, at)
	}
	maps.DeleteFunc(p.shadowPrices, func(_ direction, b binding) bool { return b.price <= halfPlace })
	p.reportMissing("shadow price", keys(p.shadowPrices))
}

func (p *proof) reportMissing(what string, names []string) {
	for _, name := range names {
		p.fail("the %s of %s is not published", what, name)
	}
}

// keys returns the keys of a map as text, in order.
func keys[K interface {
	comparable
	fmt.Stringer
}, V float64 | bought | binding](m map[K]V) (names []string) {
	for key := range m {
		names = append(names, key.String())
	}
	slices.Sort(names)
	return names
}

func (at place) String() string { return string(at.product) + " in " + at.region }

func (d direction) String() string {
	if d.reverse {
		return d.name + " in reverse"
	}
	return d.name
}
