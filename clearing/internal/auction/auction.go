// Package auction buys a cascade of reserves at uniform prices, from sellers
// whose capacity the services share (Chicco and Gross, 2004).
package auction

import (
	"cmp"
	"fmt"
	"math"
	"slices"
)

// An Auction is for some services, numbered from the best. Each may stand in for those after it.
type Auction struct {
	NeedsMW []float64 // by service
	Sellers []Seller
}

// A Seller offers services from one limited capacity.
type Seller struct {
	Offers  []Offer
	LimitMW float64

	// Each MW of a service takes so much of the Minutes in which all must be delivered.
	Minutes float64
	Paces   []float64 // by service: 0 if it takes no time, and infinite if it cannot be given
}

// An Offer is one block of one service.
type Offer struct {
	Service   int
	MW, Price float64
}

// An Outcome is what an auction buys.
type Outcome struct {
	Prices   []float64   // by service
	AwardsMW [][]float64 // by seller, then service

	// Only the rational buyer has these.
	Proof  Proof
	Counts Counts
}

// A Shortage is the error for needs that the offers cannot cover: the MW short of each service.
type Shortage []float64

func (s Shortage) Error() string { return fmt.Sprintf("the offers fall short by %v MW", []float64(s)) }

// dustMW is far below the six places in which MW are given, and far above rounding.
const dustMW = 1e-8

func (a *Auction) newOutcome() *Outcome {
	o := &Outcome{Prices: make([]float64, len(a.NeedsMW))}
	for range a.Sellers {
		o.AwardsMW = append(o.AwardsMW, make([]float64, len(a.NeedsMW)))
	}
	return o
}

// BoughtMW returns the total of a service's awards.
func (o *Outcome) BoughtMW(service int) (mw float64) {
	for _, awards := range o.AwardsMW {
		mw += awards[service]
	}
	return mw
}

// Room returns the most of a service that s could give.
func (s *Seller) Room(service int) float64 {
	if pace := s.Paces[service]; pace > 0 {
		return max(0, min(s.LimitMW, s.Minutes/pace))
	}
	return max(0, s.LimitMW)
}

// Give takes some MW of a service out of what s has left.
func (s *Seller) Give(service int, mw float64) {
	if mw > 0 {
		s.LimitMW, s.Minutes = s.LimitMW-mw, s.Minutes-mw*s.Paces[service]
	}
}

// Sequential holds one auction after another, from the best service down. What
// is left of an offer is carried into every later one at its own price (eqs 7 to 9).
func Sequential(a *Auction) (*Outcome, error) {
	sellers := slices.Clone(a.Sellers)
	var lots []lot
	for m, s := range sellers {
		for _, offer := range s.Offers {
			lots = append(lots, lot{m, offer})
		}
	}
	slices.SortStableFunc(lots, func(a, b lot) int { return cmp.Compare(a.Price, b.Price) })

	o, short := a.newOutcome(), make(Shortage, len(a.NeedsMW))
	for service, wanted := range a.NeedsMW {
		for rest := lots; len(rest) > 0 && wanted > dustMW; {
			size := 1
			for size < len(rest) && rest[size].Price == rest[0].Price {
				size++
			}
			if mw := o.take(sellers, rest[:size], service, wanted); mw > 0 {
				wanted, o.Prices[service] = wanted-mw, rest[0].Price
			}
			rest = rest[size:]
		}
		if wanted > dustMW {
			short[service] = wanted
		}
	}
	if slices.Max(short) > 0 {
		return nil, short
	}
	return o, nil
}

// A lot is what is left of one seller's offer.
type lot struct {
	seller int
	Offer
}

// take buys up to some MW from lots of one price, in proportion to what each seller can still give.
func (o *Outcome) take(sellers []Seller, lots []lot, service int, wanted float64) float64 {
	open, room, total := make([]float64, len(lots)), 0.0, 0.0
	for k, l := range lots {
		if k == 0 || l.seller != lots[k-1].seller {
			room = sellers[l.seller].Room(service)
		}
		if mw := math.Min(l.MW, room); l.Service <= service && mw > dustMW {
			open[k], room, total = mw, room-mw, total+mw
		}
	}
	for k, mw := range open {
		if total > wanted {
			mw *= wanted / total
		}
		lots[k].MW -= mw
		sellers[lots[k].seller].Give(service, mw)
		o.AwardsMW[lots[k].seller][service] += mw
	}
	return min(total, wanted)
}
