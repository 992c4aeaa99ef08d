package auction

import "fmt"

// negligibleMW is far below the six places in which MW are given, and far above round-off.
const negligibleMW = 1e-8

// An Auction is for some reserve services, numbered from the best. Each may stand in for those after it.
type Auction struct {
	RequiredMW []float64 // by service
	Sellers    []Seller
}

// A Seller offers services that share one capacity and one ramp:
//
//	Σ awards ≤ LimitMW
//	Σ awards × MinutesPerMW ≤ Minutes
type Seller struct {
	Offers       []Offer
	LimitMW      float64
	Minutes      float64
	MinutesPerMW []float64 // by service: 0 if it takes no time, and infinite if it cannot be given
}

// An Offer is one block of one service.
type Offer struct {
	Service   int
	MW, Price float64
}

// A sellersOffer is an offer with its seller's number.
type sellersOffer struct {
	seller int
	Offer
}

// Room returns the most of a service that s could give.
func (s *Seller) Room(service int) float64 {
	if minutesPerMW := s.MinutesPerMW[service]; minutesPerMW > 0 {
		return max(0, min(s.LimitMW, s.Minutes/minutesPerMW))
	}
	return max(0, s.LimitMW)
}

// Give takes some MW of a service out of what s has left.
func (s *Seller) Give(service int, mw float64) {
	if mw > 0 {
		s.LimitMW -= mw
		s.Minutes -= mw * s.MinutesPerMW[service]
	}
}

// An Outcome is what an auction buys.
type Outcome struct {
	Prices   []float64   // by service
	AwardsMW [][]float64 // by seller, then service

	// Only the rational buyer has these.
	Duals  Duals
	Counts SearchCounts
}

func (a *Auction) newOutcome() *Outcome {
	o := &Outcome{Prices: make([]float64, len(a.RequiredMW))}
	for range a.Sellers {
		o.AwardsMW = append(o.AwardsMW, make([]float64, len(a.RequiredMW)))
	}
	return o
}

// BoughtMW returns the total of a service's awards.
func (o *Outcome) BoughtMW(service int) float64 {
	mw := 0.0
	for _, awards := range o.AwardsMW {
		mw += awards[service]
	}
	return mw
}

// A Shortage is the error for requirements that the offers cannot cover: the MW short of each service.
type Shortage []float64

func (s Shortage) Error() string { return fmt.Sprintf("the offers fall short by %v MW", []float64(s)) }
