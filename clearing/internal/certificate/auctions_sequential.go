package certificate

import (
	"slices"

	"github.com/gridledger/gridledger/clearing/market"
)

const (
	// leastRequirementMW is the requirement up to which an auction buys nothing.
	leastRequirementMW = 1e-8
	// leastMarginalMW is the least of an offer that must be needed for it to set a price.
	leastMarginalMW = 1e-9
)

// checkSequential checks auctions held one after another, in which unsold offers pass on to the next.
func (a *auctionCheck) checkSequential(products ...market.Product) {
	for _, s := range a.sellers {
		s.unsold = nil
	}
	for _, product := range products {
		a.checkMeritOrder(product)
	}
}

// checkMeritOrder checks that one auction bought just its requirement, cheapest
// offers first, and that its price is that of the last offer that it needed.
func (a *auctionCheck) checkMeritOrder(product market.Product) {
	price := a.takePrice(product)
	required := a.requiredMW[product]
	var boughtMW, cheaperMW float64
	soldAtPrice := false
	for _, s := range a.sellers {
		s.unsold = append(s.unsold, s.blocks(product)...)
		below, most := offeredMW(s.unsold, price)
		least := min(below, s.availableMW(product))
		mw := a.takeAward(s, product)
		if mw < 0 || mw > most+lastPlace || required > 0 && mw < least-lastPlace {
			a.fail("%s sells %.6f MW of %s, but at this price its offers call for %.6f to %.6f MW",
				s.Name, mw, product, least, most)
		}
		boughtMW += mw
		cheaperMW += least
		soldAtPrice = soldAtPrice || most > below && mw > least
		deductCheapest(s.unsold, mw)
	}
	if !within(boughtMW, required, lastPlace) {
		a.fail("%.6f MW of %s are bought, but %.6f MW are required", boughtMW, product, required)
	}
	// Whether cheaper offers fall short is asked of the offers, as the awards could be nudged within their tolerance.
	isMarginal := soldAtPrice && cheaperMW < required-leastMarginalMW
	if required <= leastRequirementMW {
		isMarginal = price == 0
	}
	if !isMarginal {
		a.fail("the price of %s is that of no offer taken", product)
	}
}

func deductCheapest(blocks []block, mw float64) {
	slices.SortStableFunc(blocks, block.compare)
	for k := range blocks {
		taken := min(mw, blocks[k].mw)
		blocks[k].mw -= taken
		mw -= taken
	}
}
