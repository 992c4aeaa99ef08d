package certificate

import (
	"cmp"
	"slices"

	"github.com/gridledger/gridledger/clearing/internal/number"
	"github.com/gridledger/gridledger/clearing/market"
)

// A place is a product in a region.
type place struct {
	region  string
	product market.Product
}

func (at place) String() string { return string(at.product) + " in " + at.region }

func (at place) compare(other place) int {
	return cmp.Or(cmp.Compare(at.region, other.region), cmp.Compare(at.product, other.product))
}

type bought struct{ mw, price float64 }

// A demand is all the blocks of one requirement.
type demand struct {
	place
	curve          curve
	metBy          []market.Product
	level          int // in the cascade, or -1
	mw, multiplier float64
}

func (p *proof) demands() []*demand {
	var demands []*demand
	known := map[place]*demand{}
	for _, r := range p.now.Requirements {
		at := place{r.Region, r.Product}
		if known[at] == nil {
			d := &demand{place: at, metBy: r.MetBy, level: -1}
			d.mw, d.multiplier = p.take(Procured, r.Region, string(r.Product)), p.take(Requirement, r.Region, string(r.Product))
			if len(r.MetBy) == 0 {
				d.metBy, d.level = []market.Product{r.Product}, slices.Index(p.market.Cascade, r.Product)
			}
			if d.level >= 0 {
				d.metBy = p.market.Cascade[:d.level+1]
			}
			known[at], demands = d, append(demands, d)
		}
		known[at].curve.add(r.MW, r.Price, -1)
	}
	return demands
}

// held returns the MW of each reserve that is offered in each region.
func (p *proof) held() map[place]float64 {
	held := map[place]float64{}
	for i := range p.units {
		for _, o := range p.units[i].offers {
			if o.product == market.Energy {
				continue
			}
			if held[place{market.System, o.product}] += o.mw; o.mw != 0 {
				for _, region := range p.regions[p.units[i].Bus] {
					held[place{region, o.product}] += o.mw
				}
			}
		}
	}
	return held
}

func (p *proof) checkRequirements() {
	demands, held := p.demands(), p.held()
	for at := range held {
		p.reservePrices[place{market.System, at.product}] = 0
	}
	for _, d := range demands {
		supplied, wanted, price := 0.0, d.mw, d.multiplier
		for _, product := range d.metBy {
			supplied += held[place{d.region, product}]
			p.reservePrices[place{market.System, product}] += 0
			p.reservePrices[place{d.region, product}] += d.multiplier
		}
		for _, other := range demands {
			switch {
			case other.region != d.region || other.level < 0 || d.level < 0:
			case other.level < d.level:
				wanted += other.mw
			case other.level > d.level:
				price += other.multiplier
			}
		}
		p.checkLimit("the cover for the "+string(d.product)+" requirement of", d.region, wanted, supplied, d.multiplier)
		p.checkCurve("the region "+d.region, string(d.product), d.curve, d.mw, -price)
		p.procurement[d.place] = bought{d.mw, price}
	}
	p.checkSpinShare(held)
}

func (p *proof) checkSpinShare(held map[place]float64) {
	if p.market.SpinShare.IsZero() {
		return
	}
	share, multiplier := number.Float(p.market.SpinShare), p.take(SpinShare, "", "")
	spin, nonSpin := place{market.System, market.Spin}, place{market.System, market.NonSpin}
	total := held[spin] + held[nonSpin]
	p.checkLimit("the setting", "spin_share", share*total, held[spin], multiplier)
	for at, factor := range map[place]float64{spin: 1 - share, nonSpin: -share} {
		if _, priced := p.reservePrices[at]; priced {
			p.reservePrices[at] += factor * multiplier
		}
	}
}
