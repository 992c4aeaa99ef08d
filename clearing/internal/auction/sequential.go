package auction

import (
	"cmp"
	"math"
	"slices"
)

// Sequential holds one auction after another, from the best service down (Chicco eqs 7 to 9). Each takes
// offers in merit order until its requirement is met, and pays all of them the price of the last.
// What is left of an offer is carried into every later auction at its own price.
//
// If the offers run out, the error is a [Shortage].
func Sequential(a *Auction) (*Outcome, error) {
	sellers := slices.Clone(a.Sellers)
	var meritOrder []sellersOffer
	for m, seller := range sellers {
		for _, offer := range seller.Offers {
			meritOrder = append(meritOrder, sellersOffer{m, offer})
		}
	}
	slices.SortStableFunc(meritOrder, byPrice)

	o := a.newOutcome()
	shortage := make(Shortage, len(a.RequiredMW))
	for service, wantedMW := range a.RequiredMW {
		for rest := meritOrder; len(rest) > 0 && wantedMW > negligibleMW; {
			tied := 1
			for tied < len(rest) && rest[tied].Price == rest[0].Price {
				tied++
			}
			takenMW := o.takeProRata(sellers, rest[:tied], service, wantedMW)
			if takenMW > 0 {
				wantedMW -= takenMW
				o.Prices[service] = rest[0].Price
			}
			rest = rest[tied:]
		}
		if wantedMW > negligibleMW {
			shortage[service] = wantedMW
		}
	}
	if slices.Max(shortage) > 0 {
		return nil, shortage
	}
	return o, nil
}

func byPrice(a, b sellersOffer) int { return cmp.Compare(a.Price, b.Price) }

// takeProRata buys up to wantedMW of a service from offers of one price, in proportion to what each can
// still give. It takes that out of the offers and their sellers, and returns the MW bought.
func (o *Outcome) takeProRata(sellers []Seller, offers []sellersOffer, service int, wantedMW float64) float64 {
	availableMW := make([]float64, len(offers))
	var roomMW, totalMW float64
	for k, offer := range offers { // each seller's are together
		if k == 0 || offer.seller != offers[k-1].seller {
			roomMW = sellers[offer.seller].Room(service)
		}
		if mw := math.Min(offer.MW, roomMW); offer.Service <= service && mw > negligibleMW {
			availableMW[k] = mw
			roomMW -= mw
			totalMW += mw
		}
	}
	for k, mw := range availableMW {
		if totalMW > wantedMW {
			mw *= wantedMW / totalMW
		}
		offer := &offers[k]
		offer.MW -= mw
		sellers[offer.seller].Give(service, mw)
		o.AwardsMW[offer.seller][service] += mw
	}
	return min(totalMW, wantedMW)
}
