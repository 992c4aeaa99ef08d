package certificate

import (
	"cmp"
	"slices"

	"github.com/gridledger/gridledger/clearing/internal/number"
	"github.com/gridledger/gridledger/clearing/market"
)

// A regionProduct is a reserve in a region.
type regionProduct struct {
	region  string
	product market.Product
}

func (at regionProduct) String() string { return string(at.product) + " in " + at.region }

func (at regionProduct) compare(other regionProduct) int {
	return cmp.Or(cmp.Compare(at.region, other.region), cmp.Compare(at.product, other.product))
}

// A procurement is the MW cleared against a requirement, and its price.
type procurement struct{ mw, price float64 }

// A requirement is a region's demand for one reserve.
type requirement struct {
	regionProduct
	curve          curve
	metBy          []market.Product
	rank           int // in the cascade, from 0 for the best reserve; −1 if it is outside
	mw, multiplier float64
}

func (r *requirement) sharesCascadeWith(other *requirement) bool {
	return r.region == other.region && r.rank >= 0 && other.rank >= 0
}

func (p *proof) listRequirements() []*requirement {
	var requirements []*requirement
	known := map[regionProduct]*requirement{}
	for _, given := range p.now.Requirements {
		at := regionProduct{given.Region, given.Product}
		if known[at] == nil {
			known[at] = p.newRequirement(at, given.MetBy)
			requirements = append(requirements, known[at])
		}
		known[at].curve.add(given.MW, given.Price, -1)
	}
	return requirements
}

func (p *proof) newRequirement(at regionProduct, metBy []market.Product) *requirement {
	r := &requirement{
		regionProduct: at,
		metBy:         metBy,
		rank:          -1,
		mw:            p.take(Procured, at.region, string(at.product)),
		multiplier:    p.take(Requirement, at.region, string(at.product)),
	}
	if len(metBy) == 0 {
		r.metBy = []market.Product{at.product}
		r.rank = slices.Index(p.market.Cascade, at.product)
	}
	if r.rank >= 0 {
		r.metBy = p.market.Cascade[:r.rank+1]
	}
	return r
}

// awardedReserves returns the MW awarded in each region, with an entry in the system for each reserve that is offered.
func (p *proof) awardedReserves() map[regionProduct]float64 {
	awarded := map[regionProduct]float64{}
	for i := range p.units {
		for _, o := range p.units[i].offers {
			if o.product == market.Energy {
				continue
			}
			awarded[regionProduct{market.System, o.product}] += o.mw
			if o.mw == 0 {
				continue
			}
			for _, region := range p.regions[p.units[i].Bus] {
				awarded[regionProduct{region, o.product}] += o.mw
			}
		}
	}
	return awarded
}

// checkRequirements checks that reserves cover their requirements, and works out their prices (Wu eqs 26 to 29).
// A better reserve may substitute for a worse, so each region has this row for each rank n of the cascade:
//
//	Σ awards of ranks ≤ n  ≥  Σ requirements of ranks ≤ n
//
// The price of a reserve, or of a requirement, is the sum of the multipliers of the rows in which it counts.
func (p *proof) checkRequirements() {
	requirements := p.listRequirements()
	awarded := p.awardedReserves()
	for at := range awarded {
		p.reservePrices[regionProduct{market.System, at.product}] = 0
	}
	for _, r := range requirements {
		supplied := 0.0
		for _, product := range r.metBy {
			supplied += awarded[regionProduct{r.region, product}]
			p.reservePrices[regionProduct{market.System, product}] += 0 // it has a system price, if only of zero
			p.reservePrices[regionProduct{r.region, product}] += r.multiplier
		}
		required := r.mw
		price := r.multiplier
		for _, other := range requirements {
			switch {
			case !r.sharesCascadeWith(other):
			case other.rank < r.rank:
				required += other.mw
			case other.rank > r.rank:
				price += other.multiplier
			}
		}
		what := "the cover for the " + string(r.product) + " requirement of"
		p.checkLimit(what, r.region, required, supplied, r.multiplier)
		p.checkCurve("the region "+r.region, string(r.product), r.curve, r.mw, -price)
		p.procurement[r.regionProduct] = procurement{r.mw, price}
	}
	p.checkSpinShare(awarded)
}

// checkSpinShare checks that spin ≥ share × (spin + non_spin), and adds that row's multiplier to the two prices.
func (p *proof) checkSpinShare(awarded map[regionProduct]float64) {
	if p.market.SpinShare.IsZero() {
		return
	}
	share := number.Float(p.market.SpinShare)
	multiplier := p.take(SpinShare, "", "")
	spin := regionProduct{market.System, market.Spin}
	nonSpin := regionProduct{market.System, market.NonSpin}
	p.checkLimit("the setting", "spin_share", share*(awarded[spin]+awarded[nonSpin]), awarded[spin], multiplier)
	for at, factor := range map[regionProduct]float64{spin: 1 - share, nonSpin: -share} {
		if _, priced := p.reservePrices[at]; priced {
			p.reservePrices[at] += factor * multiplier
		}
	}
}
