package certificate

import (
	"errors"
	"maps"
	"math"
	"slices"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/clearing/internal/number"
	"github.com/gridledger/gridledger/clearing/market"
)

var auctionKinds = []string{Design, Sold, AuctionPrice, UsedBefore, AuctionNeed, AuctionLimit, AuctionRamp, Search}

// checkAuctions checks a result's energy as if there were no reserves, and then its reserve auctions.
func (c *Checker) checkAuctions(r market.Result, now market.Conditions, design market.Design) error {
	energy, reserves := splitResult(r)
	energyAlone := now
	energyAlone.Bids, _ = partition(now.Bids, func(b market.Bid) bool { return b.Product == market.Energy })
	energyAlone.Requirements = nil
	return errors.Join(
		c.prove(energy, energyAlone, (*proof).checkCooptimized),
		c.prove(reserves, now, func(p *proof) { p.checkReserveAuctions(design, energy.Awards) }),
	)
}

// splitResult takes a result apart into that of energy cleared alone, and what the auctions added.
func splitResult(r market.Result) (energy, reserves market.Result) {
	energy, reserves = r, r
	energy.Awards, reserves.Awards = partition(r.Awards, func(a market.Award) bool {
		return a.Product == market.Energy
	})
	energy.Prices, reserves.Prices = partition(r.Prices, func(p market.Price) bool {
		return p.Product == market.Energy
	})
	reserves.Certificate, energy.Certificate = partition(r.Certificate, func(e market.Evidence) bool {
		return slices.Contains(auctionKinds, e.Kind)
	})
	reserves.Certificate = append(reserves.Certificate, market.Evidence{Kind: Version, Value: CurrentVersion})
	energy.Procurement = nil
	if r.Summary != nil {
		energy.Summary = &market.Summary{Cost: r.Summary.Cost.Sub(payments(reserves)), LossesMW: r.Summary.LossesMW}
	}
	return energy, reserves
}

func partition[Row any](rows []Row, matches func(Row) bool) (matching, others []Row) {
	for _, row := range rows {
		if matches(row) {
			matching = append(matching, row)
		} else {
			others = append(others, row)
		}
	}
	return matching, others
}

// payments returns Σ award × price, which is the auctions' part of the published cost.
func payments(reserves market.Result) (paid decimal.Decimal) {
	for _, price := range reserves.Prices {
		for _, a := range reserves.Awards {
			if a.Product == price.Product {
				paid = paid.Add(a.MW.Mul(price.Price))
			}
		}
	}
	return paid.Round(number.Places)
}

// An auctionCheck follows the auctions of one interval in the order in which they were held.
type auctionCheck struct {
	*proof
	sellers    []*seller
	requiredMW map[market.Product]float64
	awards     listing
}

// A seller is a unit with what it has left to give.
type seller struct {
	*unit
	upMW, downMW, minutes float64
	unsold                []block // in sequential auctions: what is left of its offers so far
}

// checkReserveAuctions checks the cascade's auctions, and then each other product's, in order of name.
func (p *proof) checkReserveAuctions(design market.Design, energyAwards []market.Award) {
	a := &auctionCheck{proof: p, requiredMW: map[market.Product]float64{}, awards: listing{}}
	p.take(Design, string(design), "")
	a.listSellers(p.usedMW(energyAwards))
	for _, r := range p.now.Requirements {
		a.requiredMW[r.Product] += number.Float(r.MW)
		p.procurement[regionProduct{r.Region, r.Product}] = procurement{mw: a.requiredMW[r.Product]}
		p.reservePrices[regionProduct{market.System, r.Product}] = 0
	}

	if design == market.RationalBuyer {
		a.checkRationalBuyer()
	} else {
		a.checkSequential(p.market.Cascade...)
	}
	for _, at := range slices.SortedFunc(maps.Keys(p.reservePrices), regionProduct.compare) {
		if !slices.Contains(p.market.Cascade, at.product) {
			a.checkSequential(at.product)
		}
	}

	maps.DeleteFunc(p.evidence, func(at label, _ float64) bool { return at.kind == Search })
	p.checkEvidenceUsed()
	p.checkListedAwards(a.awards)
	p.checkReservePrices()
	p.checkProcurement()
}

// usedMW adds up the capacity that some awards use of each unit, with the transactions that name it (Chicco eq 5).
func (p *proof) usedMW(awards []market.Award) map[*unit]float64 {
	used := map[*unit]float64{}
	for _, a := range awards {
		u := p.unit(a.Resource)
		if u == nil || a.Product == market.RegDown {
			continue
		}
		for _, user := range append(p.endsOf(u), u) {
			used[user] += number.Float(a.MW)
		}
	}
	return used
}

// listSellers finds what energy leaves of each unit's range (Chicco eq 6). A buyer's two directions are swapped.
//
//	up   = min(max_mw, transfer_mw, its hourly ramp's limit) − energy
//	down = energy − min_mw
func (a *auctionCheck) listSellers(energyMW map[*unit]float64) {
	previous, usedBefore := a.previousInterval()
	for i := range a.units {
		u := &a.units[i]
		transferMW := number.FloatOr(u.limits.TransferMW, math.Inf(1))
		capacity := min(u.maxMW(), transferMW, a.hourlyRampLimit(u, previous, usedBefore))
		up := max(0, capacity-energyMW[u])
		down := max(0, energyMW[u]-u.minMW())
		if !u.Kind.Sells() {
			up, down = down, up
		}
		a.sellers = append(a.sellers, &seller{unit: u, upMW: up, downMW: down, minutes: rampMinutes})
		for _, o := range u.offers {
			if o.product != market.Energy {
				a.reservePrices[regionProduct{market.System, o.product}] = 0
			}
		}
	}
}

// previousInterval returns the interval before in the same stage and day, if there
// is one, and the capacity that each unit used in it, if the market holds its result.
func (a *auctionCheck) previousInterval() (previous market.Interval, usedMW map[*unit]float64) {
	now := a.result.Interval
	for _, iv := range a.market.Intervals {
		isEarlier := iv.Stage == now.Stage && iv.Start.Before(now.Start)
		if isEarlier && iv.Start.After(previous.Start) && iv.Day() == now.Day() {
			previous = iv
		}
	}
	for i := range a.market.Results {
		if r := &a.market.Results[i]; r.Stage == previous.Stage && r.Start.Equal(previous.Start) {
			return previous, a.usedMW(r.Awards)
		}
	}
	return previous, nil
}

// hourlyRampLimit returns the capacity that a unit used before, plus its hourly ramp × the hours since.
func (a *auctionCheck) hourlyRampLimit(u *unit, previous market.Interval, usedBefore map[*unit]float64) float64 {
	if !u.limits.HourlyRamp.Valid {
		return math.Inf(1)
	}
	now := a.result.Interval
	rate := number.Float(u.limits.HourlyRamp.Decimal)
	if previous.Stage == "" {
		return number.FloatOr(u.limits.InitialMW, math.Inf(1)) + rate*now.Length.Hours()
	}
	mw := a.take(UsedBefore, u.Name, "")
	if usedBefore != nil && !within(mw, usedBefore[u], lastPlace) {
		a.fail("%s is said to have used %.6f MW in %s, where its awards come to %.6f",
			u.Name, mw, previous, usedBefore[u])
	}
	return mw + rate*now.End().Sub(previous.End()).Hours()
}

// availableMW returns the most of a product that the seller can still give.
func (s *seller) availableMW(product market.Product) float64 {
	rate := s.rampRate(product)
	switch {
	case !product.Upward():
		return s.downMW
	case math.IsInf(rate, 1):
		return s.upMW
	default:
		return min(s.upMW, s.minutes*rate)
	}
}

func (s *seller) blocks(product market.Product) []block {
	if o := s.offer(product); o != nil {
		return o.curve.blocks
	}
	return nil
}

// takeAward reads a seller's award, checks it against what the seller has left, and deducts it.
func (a *auctionCheck) takeAward(s *seller, product market.Product) float64 {
	mw := a.take(Sold, s.Name, string(product))
	a.checkLimit("what is left to give of "+string(product)+" by", s.Name, mw, s.availableMW(product), 0)
	a.awards[row{s.Name, product, ""}] = mw
	if !product.Upward() {
		s.downMW -= mw
		return mw
	}
	s.upMW -= mw
	if mw > 0 && s.rampRate(product) > 0 {
		s.minutes -= mw / s.rampRate(product)
	}
	return mw
}

// takePrice reads a product's price, and lists it for the rows in which it must be published.
func (a *auctionCheck) takePrice(product market.Product) float64 {
	at := regionProduct{market.System, product}
	price := a.take(AuctionPrice, string(product), "")
	if _, traded := a.reservePrices[at]; traded {
		a.reservePrices[at] = price
	}
	if required, ok := a.procurement[at]; ok {
		a.procurement[at] = procurement{required.mw, price}
	}
	return price
}

// offeredMW returns the MW of some blocks that are priced below a price, and at or below it.
// An auction's price is an offer's own, so there is no tolerance.
func offeredMW(blocks []block, price float64) (below, atOrBelow float64) {
	for _, b := range blocks {
		if b.price < price {
			below += b.mw
		}
		if b.price <= price {
			atOrBelow += b.mw
		}
	}
	return below, atOrBelow
}
