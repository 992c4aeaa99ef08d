package certificate

import (
	"github.com/gridledger/gridledger/clearing/market"
)

// sellerMultipliers are those of a seller's capacity and of its ten-minute ramp.
type sellerMultipliers struct{ capacity, ramp float64 }

// checkRationalBuyer checks the KKT conditions of the rational buyer's awards, at the published prices:
//
//	minimise    Σ price × award
//	subject to  Σ awards of ranks ≤ n ≥ Σ requirements of ranks ≤ n, with equality at the last rank
//	            each seller's capacity, its ramp, and its offers at or below each price
//
// A rank is a reserve's place in the cascade, best first. This does not prove that no other prices would pay less.
func (a *auctionCheck) checkRationalBuyer() {
	cascade := a.market.Cascade
	cover := make([]float64, len(cascade))   // the multiplier of each rank's row
	worth := make([]float64, len(cascade)+1) // their sum over the rows in which a rank counts
	for rank := len(cascade) - 1; rank >= 0; rank-- {
		cover[rank] = a.take(AuctionNeed, string(cascade[rank]), "")
		worth[rank] = worth[rank+1] + cover[rank]
	}
	multipliers := make([]sellerMultipliers, len(a.sellers))
	for i, s := range a.sellers {
		multipliers[i] = sellerMultipliers{a.take(AuctionLimit, s.Name, ""), a.take(AuctionRamp, s.Name, "")}
	}

	var requiredMW, boughtMW float64 // of the ranks so far
	substitutePrice := 0.0           // of the last product that was bought beyond its requirement
	for rank, product := range cascade {
		price := a.takePrice(product)
		required := a.requiredMW[product]
		mw := a.checkPurchase(product, price, worth[rank], multipliers)
		priceIfUnbought := 0.0
		if required > 0 {
			priceIfUnbought = substitutePrice
		}
		if mw == 0 && price != priceIfUnbought {
			a.fail("no %s is bought, and its price is not that of what stands in for it", product)
		}
		if mw > required+lastPlace/10 {
			substitutePrice = price
		}
		requiredMW += required
		boughtMW += mw
		if rank < len(cascade)-1 {
			a.checkLimit("the cover for the requirement of", string(product), requiredMW, boughtMW, cover[rank])
		}
	}
	if !within(boughtMW, requiredMW, a.tolerance.mw()) {
		a.fail("%.6f MW of reserves are bought, but %.6f MW are required", boughtMW, requiredMW)
	}
	for i, s := range a.sellers {
		a.checkLimit("the limit in the auctions of", s.Name, 0, s.upMW, multipliers[i].capacity)
		a.checkLimitWithin("the ten-minute ramp of", s.Name, 0, s.minutes, multipliers[i].ramp, lastPlace)
	}
}

// checkPurchase checks stationarity in the awards of one product, and returns the MW bought. The buyer takes
// all that a seller offers if a MW, less the multipliers of its limits, is worth more than the price, and none if less.
func (a *auctionCheck) checkPurchase(
	product market.Product, price, worth float64, multipliers []sellerMultipliers,
) (boughtMW float64) {
	var misbought *seller
	soldAtPrice := false
	for i, s := range a.sellers {
		below, most := offeredMW(s.blocks(product), price)
		mw := a.takeAward(s, product)
		if mw < 0 || mw > most+lastPlace {
			a.fail("%s sells %.6f MW of %s, but offers %.6f MW at this price", s.Name, mw, product, most)
		}
		if rate := s.rampRate(product); rate > 0 && misbought == nil {
			gain := worth - multipliers[i].capacity - multipliers[i].ramp/rate - price
			tooLittle := gain > a.tolerance.price() && mw < most-lastPlace
			tooMuch := gain < -a.tolerance.price() && mw > lastPlace
			if tooLittle || tooMuch {
				misbought = s
			}
		}
		boughtMW += mw
		soldAtPrice = soldAtPrice || most > below && mw > below+leastMarginalMW
	}
	if boughtMW > 0 && misbought != nil {
		a.fail("at these prices, another award of %s to %s would pay less", product, misbought.Name)
	}
	if boughtMW > 0 && !soldAtPrice {
		a.fail("the price of %s is that of no offer taken", product)
	}
	return boughtMW
}
