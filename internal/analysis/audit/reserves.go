package audit

import (
	"cmp"
	"maps"
	"slices"

	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/internal/base/exact"
	"github.com/gridledger/gridledger/internal/pricelookup"
)

// A Reserve is one product in one region in an interval: what suppliers were paid for it, and what load was charged.
type Reserve struct {
	Region  string // empty for the prices that belong to a bus or a resource
	Product market.Product

	Bought, Required  Change
	Price             exact.Fraction // that suppliers get
	Payments, Charges exact.Fraction // per hour

	requirement *market.Procurement // nil if there is none
	rounding    roundingBound
}

// A Change is a total of MW before a stage and after it.
type Change struct{ Before, After exact.Fraction }

// Delta returns the MW that the stage settles.
func (c Change) Delta() exact.Fraction { return c.After.Sub(c.Before) }

// Reserves returns the interval's reserves, by region and down the cascade.
// A resource counts in every region that contains it.
func (iv *Interval) Reserves() []*Reserve {
	type place struct {
		region  string
		product market.Product
	}
	listed := map[place]*Reserve{}
	at := func(region string, product market.Product) *Reserve {
		if listed[place{region, product}] == nil {
			r := &Reserve{Region: region, Product: product}
			if row := iv.Lookup.Row(region, product, pricelookup.SellerLevel); row != nil {
				r.Price = exact.Of(row.Price)
			}
			listed[place{region, product}] = r
		}
		return listed[place{region, product}]
	}
	for _, p := range iv.Positions {
		if p.Product == market.Energy {
			continue
		}
		for _, row := range iv.Lookup.ReserveRows(p.Resource.Name, p.Resource.Bus, p.Product) {
			region := row.Location
			if !iv.Lookup.Contains(region, p.Resource.Bus) {
				region = "" // the row is of the bus or the resource
			}
			r := at(region, p.Product)
			r.Bought = Change{r.Bought.Before.Add(p.Before), r.Bought.After.Add(p.After)}
			r.Payments = r.Payments.Add(p.After.Sub(p.Before).Mul(exact.Of(row.Price)))
			r.rounding.add(p.After, exact.Of(row.Price))
		}
	}

	earlier := iv.Earlier()
	for i, row := range iv.Procurement {
		r := at(row.Region, row.Product)
		r.requirement = &iv.Procurement[i]
		r.Required = Change{procuredMW(earlier, row), exact.Of(row.MW)}
		r.Charges = r.Required.Delta().Mul(exact.Of(row.Price))
		r.rounding.add(r.Required.After, exact.Of(row.Price))
	}

	// A product outside the cascade has the index −1, which as a uint sorts last.
	rank := func(r *Reserve) uint { return uint(slices.Index(iv.Market.Cascade, r.Product)) }
	return slices.SortedFunc(maps.Values(listed), func(a, b *Reserve) int {
		byCascade := cmp.Compare(rank(a), rank(b))
		return cmp.Or(cmp.Compare(a.Region, b.Region), byCascade, cmp.Compare(a.Product, b.Product))
	})
}

// procuredMW returns the MW of a requirement in the last of the results that lists it.
func procuredMW(results []*market.Result, requirement market.Procurement) (mw exact.Fraction) {
	for _, r := range results {
		for _, row := range r.Procurement {
			if row.Region == requirement.Region && row.Product == requirement.Product {
				mw = exact.Of(row.MW)
			}
		}
	}
	return mw
}

// byRegion groups reserves that are sorted by region.
func byRegion(reserves []*Reserve) (regions [][]*Reserve) {
	for i, r := range reserves {
		if i == 0 || r.Region != reserves[i-1].Region {
			regions = append(regions, nil)
		}
		regions[len(regions)-1] = append(regions[len(regions)-1], r)
	}
	return regions
}

// metBy returns the products that a requirement names as meeting it, if it names any.
func (iv *Interval) metBy(region string, product market.Product) []market.Product {
	if len(iv.Market.Requirements) == 0 {
		return nil
	}
	for _, r := range iv.Inspection().Requirements {
		if r.Region == region && r.Product == product && len(r.MetBy) > 0 {
			return r.MetBy
		}
	}
	return nil
}
