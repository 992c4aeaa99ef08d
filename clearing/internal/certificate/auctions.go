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

// The evidence of the reserve auctions. The rest of their certificate is that of energy cleared alone.
const (
	Sold         = "auction_award" // resource, product: MW
	AuctionPrice = "auction_price" // product
	UsedBefore   = "used_before"   // resource: the MW that it used in the interval before, if it has an hourly ramp

	// These are the rational buyer's.
	AuctionNeed  = "auction_need"  // product: a multiplier at the published prices, like the next two
	AuctionLimit = "auction_limit" // resource
	AuctionRamp  = "auction_ramp"  // resource
	Search       = "search"        // the name of a count: reported, and not checked
)

var auctionKinds = []string{Design, Sold, AuctionPrice, UsedBefore, AuctionNeed, AuctionLimit, AuctionRamp, Search}

// checkAuctions takes a result apart, and checks its energy as if there were no reserves, and then its auctions.
func (c *Checker) checkAuctions(r market.Result, now market.Conditions, design market.Design) error {
	energy, reserves := r, r
	energy.Certificate, reserves.Certificate = partition(r.Certificate, func(e market.Evidence) bool { return !slices.Contains(auctionKinds, e.Kind) })
	energy.Awards, reserves.Awards = partition(r.Awards, func(a market.Award) bool { return a.Product == market.Energy })
	energy.Prices, reserves.Prices = partition(r.Prices, func(p market.Price) bool { return p.Product == market.Energy })
	energy.Procurement, reserves.Certificate = nil, append(reserves.Certificate, market.Evidence{Kind: Version, Value: CurrentVersion})
	if r.Summary != nil {
		energy.Summary = &market.Summary{Cost: r.Summary.Cost.Sub(payments(reserves)), LossesMW: r.Summary.LossesMW}
	}
	first := now
	first.Bids, _ = partition(now.Bids, func(b market.Bid) bool { return b.Product == market.Energy })
	first.Requirements = nil
	return errors.Join(c.prove(energy, first, (*proof).checkCooptimized), c.prove(reserves, now, func(p *proof) { p.checkSales(design, energy.Awards) }))
}

func partition[T any](rows []T, isFirst func(T) bool) (first, second []T) {
	for _, row := range rows {
		if isFirst(row) {
			first = append(first, row)
		} else {
			second = append(second, row)
		}
	}
	return first, second
}

func payments(r market.Result) (paid decimal.Decimal) {
	for _, price := range r.Prices {
		for _, a := range r.Awards {
			if a.Product == price.Product {
				paid = paid.Add(a.MW.Mul(price.Price))
			}
		}
	}
	return paid.Round(number.Places)
}

// A saleCheck follows the auctions of one interval in the order in which they were held.
type saleCheck struct {
	*proof
	sellers []*seller
	needs   map[market.Product]float64
	sold    listing
}

// A seller is what a unit has left to give.
type seller struct {
	*unit
	upMW, downMW, minutes float64
	carried               []step // its unused offers for better services
}

func (p *proof) checkSales(design market.Design, energy []market.Award) {
	s := &saleCheck{proof: p, needs: map[market.Product]float64{}, sold: listing{}}
	p.take(Design, string(design), "")
	s.listSellers(p.usedMW(energy))
	for _, r := range p.now.Requirements {
		s.needs[r.Product] += number.Float(r.MW)
		p.procurement[place{r.Region, r.Product}] = bought{mw: s.needs[r.Product]}
		p.reservePrices[place{market.System, r.Product}] = 0
	}
	if design == market.RationalBuyer {
		s.checkRationalBuyer()
	} else {
		s.checkInTurn(p.market.Cascade...)
	}
	for _, at := range slices.SortedFunc(maps.Keys(p.reservePrices), place.compare) {
		if !slices.Contains(p.market.Cascade, at.product) {
			s.checkInTurn(at.product)
		}
	}
	maps.DeleteFunc(p.evidence, func(at label, _ float64) bool { return at.kind == Search })
	p.checkEvidenceUsed()
	p.checkListedAwards(s.sold)
	p.checkListedPrices(p.result.Prices, p.listReservePrices())
	p.checkProcurement()
}

// usedMW adds up some awards for each unit, with the transactions that name it.
func (p *proof) usedMW(awards []market.Award) map[*unit]float64 {
	used := map[*unit]float64{}
	for _, a := range awards {
		if u := p.unit(a.Resource); u != nil && a.Product != market.RegDown {
			for _, user := range append(p.endsOf(u), u) {
				used[user] += number.Float(a.MW)
			}
		}
	}
	return used
}

// listSellers is Chicco's eq 6.
func (s *saleCheck) listSellers(energyMW map[*unit]float64) {
	reach := s.hourlyReach()
	for i := range s.units {
		u := &s.units[i]
		most := min(number.FloatOr(u.limits.MaxMW, math.Inf(1)), number.FloatOr(u.limits.TransferMW, math.Inf(1)), reach(u))
		above, below := max(0, most-energyMW[u]), max(0, energyMW[u]-number.FloatOr(u.limits.MinMW, 0))
		if !u.Kind.Sells() {
			above, below = below, above
		}
		s.sellers = append(s.sellers, &seller{unit: u, upMW: above, downMW: below, minutes: 10})
		for _, o := range u.offers {
			if o.product != market.Energy {
				s.reservePrices[place{market.System, o.product}] = 0
			}
		}
	}
}

// hourlyReach returns the most capacity that each unit's hourly ramp lets it use.
func (s *saleCheck) hourlyReach() func(*unit) float64 {
	now, before := s.result.Interval, market.Interval{}
	for _, iv := range s.market.Intervals {
		if iv.Stage == now.Stage && iv.Start.Before(now.Start) && iv.Start.After(before.Start) && iv.Day() == now.Day() {
			before = iv
		}
	}
	var published map[*unit]float64
	if k := slices.IndexFunc(s.market.Results, func(r market.Result) bool { return r.Stage == before.Stage && r.Start.Equal(before.Start) }); k >= 0 {
		published = s.usedMW(s.market.Results[k].Awards)
	}
	return func(u *unit) float64 {
		rate := number.FloatOr(u.limits.HourlyRamp, math.Inf(1))
		if before.Stage == "" || !u.limits.HourlyRamp.Valid {
			return number.FloatOr(u.limits.InitialMW, math.Inf(1)) + rate*now.Length.Hours()
		}
		mw := s.take(UsedBefore, u.Name, "")
		if published != nil && !(math.Abs(mw-published[u]) <= lastPlace) {
			s.fail("%s is said to have used %.6f MW in %s, where its awards come to %.6f", u.Name, mw, before, published[u])
		}
		return mw + rate*now.End().Sub(before.End()).Hours()
	}
}

func (s *seller) room(product market.Product) float64 {
	switch rate := s.rate(product); {
	case !product.Upward():
		return s.downMW
	case math.IsInf(rate, 1):
		return s.upMW
	default:
		return min(s.upMW, s.minutes*rate)
	}
}

func (s *seller) steps(product market.Product) []step {
	if o := s.offer(product); o != nil {
		return o.curve.steps
	}
	return nil
}

// sell reads an award, and takes it out of what the seller has left.
func (s *saleCheck) sell(to *seller, product market.Product) float64 {
	mw := s.take(Sold, to.Name, string(product))
	s.checkLimit("what is left to give of "+string(product)+" by", to.Name, mw, to.room(product), 0)
	if s.sold[row{to.Name, product, ""}] = mw; !product.Upward() {
		to.downMW -= mw
	} else if to.upMW -= mw; mw > 0 && to.rate(product) > 0 {
		to.minutes -= mw / to.rate(product)
	}
	return mw
}

func (s *saleCheck) price(product market.Product) float64 {
	at, price := place{market.System, product}, s.take(AuctionPrice, string(product), "")
	if _, traded := s.reservePrices[at]; traded {
		s.reservePrices[at] = price
	}
	if b, needed := s.procurement[at]; needed {
		s.procurement[at] = bought{b.mw, price}
	}
	return price
}

// offered returns the MW of some steps that are priced below a price, and at or below it.
func offered(steps []step, price float64) (below, upTo float64) {
	for _, step := range steps {
		if step.price < price {
			below += step.mw
		}
		if step.price <= price {
			upTo += step.mw
		}
	}
	return below, upTo
}

// checkInTurn checks that each auction bought just its need, in order of price, and at the price of the last offer taken.
func (s *saleCheck) checkInTurn(services ...market.Product) {
	for _, to := range s.sellers {
		to.carried = nil
	}
	for _, product := range services {
		price, total, cheaperMW, isOffered := s.price(product), 0.0, 0.0, false
		for _, to := range s.sellers {
			to.carried = append(to.carried, to.steps(product)...)
			below, upTo := offered(to.carried, price)
			least, mw := min(below, to.room(product)), s.sell(to, product)
			if s.needs[product] > 0 && !(least-lastPlace <= mw) || !(0 <= mw && mw <= upTo+lastPlace) {
				s.fail("%s sells %.6f MW of %s, but at this price its offers call for %.6f to %.6f MW", to.Name, mw, product, least, upTo)
			}
			total, cheaperMW = total+mw, cheaperMW+least
			isOffered = isOffered || upTo > below && mw > least
			takeCheapest(to.carried, mw)
		}
		if !(math.Abs(total-s.needs[product]) <= lastPlace) {
			s.fail("%.6f MW of %s are bought, but %.6f MW are required", total, product, s.needs[product])
		}
		// Whether cheaper offers fall short is asked of the offers, as the awards could be nudged within their tolerance.
		isMarginal := isOffered && cheaperMW < s.needs[product]-1e-9
		if s.needs[product] <= 1e-8 {
			isMarginal = price == 0
		}
		if !isMarginal {
			s.fail("the price of %s is that of no offer taken", product)
		}
	}
}

func takeCheapest(steps []step, mw float64) {
	slices.SortStableFunc(steps, step.compare)
	for k := range steps {
		taken := min(mw, steps[k].mw)
		steps[k].mw, mw = steps[k].mw-taken, mw-taken
	}
}

// checkRationalBuyer checks that the awards cover the needs, and that at the
// published prices no others would pay less. It says nothing of other prices.
func (s *saleCheck) checkRationalBuyer() {
	cascade, limits, ramps := s.market.Cascade, map[*seller]float64{}, map[*seller]float64{}
	worth := make([]float64, len(cascade)+1)
	for k, product := range slices.Backward(cascade) {
		worth[k] = worth[k+1] + s.take(AuctionNeed, string(product), "")
	}
	for _, to := range s.sellers {
		limits[to], ramps[to] = s.take(AuctionLimit, to.Name, ""), s.take(AuctionRamp, to.Name, "")
	}
	needed, covered, standIn := 0.0, 0.0, 0.0
	for k, product := range cascade {
		price := s.price(product)
		mw := s.checkService(product, price, func(to *seller) float64 { return worth[k] - limits[to] - ramps[to]/to.rate(product) })
		if mw == 0 && price != standIn*min(1, math.Ceil(s.needs[product])) {
			s.fail("no %s is bought, and its price is not that of what stands in for it", product)
		}
		if mw > s.needs[product]+lastPlace/10 {
			standIn = price
		}
		if needed, covered = needed+s.needs[product], covered+mw; k < len(cascade)-1 {
			s.checkLimit("the cover for the requirement of", string(product), needed, covered, worth[k]-worth[k+1])
		}
	}
	if !(math.Abs(covered-needed) <= s.tolerance.mw()) {
		s.fail("%.6f MW of reserves are bought, but %.6f MW are required", covered, needed)
	}
	for _, to := range s.sellers {
		s.checkLimit("the limit in the auctions of", to.Name, 0, to.upMW, limits[to])
		s.checkWithin("the ten-minute ramp of", to.Name, 0, to.minutes, ramps[to], lastPlace)
	}
}

// checkService checks one of the rational buyer's services, given what a MW from each seller is worth. It returns the MW bought.
func (s *saleCheck) checkService(product market.Product, price float64, worth func(*seller) float64) (total float64) {
	var faulty []*seller
	setsPrice := false
	for _, to := range s.sellers {
		below, upTo := offered(to.steps(product), price)
		mw, doubt := s.sell(to, product), s.tolerance.price()
		if !(0 <= mw && mw <= upTo+lastPlace) {
			s.fail("%s sells %.6f MW of %s, but offers %.6f MW at this price", to.Name, mw, product, upTo)
		}
		if to.rate(product) > 0 && (worth(to) > price+doubt && mw < upTo-lastPlace || worth(to) < price-doubt && mw > lastPlace) {
			faulty = append(faulty, to)
		}
		total, setsPrice = total+mw, setsPrice || upTo > below && mw > below+1e-9
	}
	if total > 0 && faulty != nil {
		s.fail("at these prices, another award of %s to %s would pay less", product, faulty[0].Name)
	}
	if total > 0 && !setsPrice {
		s.fail("the price of %s is that of no offer taken", product)
	}
	return total
}
