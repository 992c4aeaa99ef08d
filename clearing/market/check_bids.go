package market

import (
	"slices"

	"github.com/gridledger/gridledger/internal/base/table"
)

func (c *checker) checkBids() {
	const bids = "bids"
	wanted := c.wantedProducts()
	canTell := c.faultFree(settingsTable, requirementLayout.name, contingencyLayout.name)
	warned := map[Product]bool{"": true}
	for _, b := range c.Bids {
		c.checkName(bids, b.Row, "resource", b.Resource, c.resources)
		if canTell && !wanted[string(b.Product)] && !warned[b.Product] {
			warned[b.Product] = true
			c.warn(bids, b.Row, "product", "no requirement or contingency can use %s, so its bids will not clear%s",
				table.Quote(string(b.Product)), c.suggest(string(b.Product), wanted))
		}
	}
}

// wantedProducts returns the products that something in the market can buy.
func (c *checker) wantedProducts() map[string]bool {
	wanted := map[string]bool{string(Energy): true}
	want := func(products ...Product) {
		for _, p := range products {
			wanted[string(p)] = true
		}
	}
	for _, r := range c.Requirements {
		want(r.MetBy...)
		if r.MetBy == nil {
			want(r.Product)
			want(c.Cascade[:slices.Index(c.Cascade, r.Product)+1]...) // better reserves may stand in for it
		}
	}
	for _, o := range c.Contingencies {
		want(o.MetBy...)
		if o.MetBy == nil {
			want(mapped(c.Bids, func(b Bid) Product { return b.Product })...)
			break
		}
	}
	return wanted
}

func (c *checker) checkRequirements() {
	const requirements = "requirements"
	for i, r := range c.Requirements {
		c.checkName(requirements, r.Row, "region", r.Region, c.regions)
		if i == 0 {
			continue
		}
		last := c.Requirements[i-1]
		sameCurve := compareBy(requirementLayout.columns[:whenColumns+2], &last, &r) == 0
		differs := sameCurve && !slices.Equal(r.MetBy, last.MetBy)
		if differs && !c.faulty(requirements, r.Row) && !c.faulty(requirements, last.Row) {
			c.fault(requirements, r.Row, "met_by", "differs from row %d, which is a block of the same requirement",
				last.Row)
		}
	}
}
