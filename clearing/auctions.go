package clearing

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/clearing/internal/auction"
	"github.com/gridledger/gridledger/clearing/internal/certificate"
	"github.com/gridledger/gridledger/clearing/internal/number"
	"github.com/gridledger/gridledger/clearing/market"
)

func holdsAuctions(m *market.Market) bool {
	return m.Design == market.RationalBuyer || m.Design == market.Sequential
}

// firstCleared returns what is cleared before any auction: all of m, or else its energy.
func firstCleared(m *market.Market) *market.Market {
	if !holdsAuctions(m) {
		return m
	}
	energy := *m
	energy.Design, energy.Requirements = market.Cooptimized, nil
	energy.Bids = slices.DeleteFunc(slices.Clone(m.Bids), func(b market.Bid) bool { return b.Product != market.Energy })
	return &energy
}

// hasHourlyRamps reports whether intervals must be cleared in order.
func hasHourlyRamps(m *market.Market) bool {
	return slices.ContainsFunc(m.Resources, func(r market.Resource) bool { return r.HourlyRamp.Valid }) ||
		slices.ContainsFunc(m.Availability, func(a market.Availability) bool { return a.HourlyRamp.Valid })
}

// An auctioneer clears energy, and then buys reserves from the capacity that is left (Chicco and Gross, 2004).
type auctioneer struct {
	energy   *clearer
	design   market.Design
	calendar *market.Calendar
	checker  *certificate.Checker

	last   market.Interval
	usedMW []float64 // in that interval, by resource (eq 5); nil if it failed
}

func newAuctioneer(m *market.Market, energy *clearer) *auctioneer {
	return &auctioneer{energy: energy, design: m.Design, calendar: m.Calendar(), checker: certificate.NewChecker(m)}
}

func (a *auctioneer) clear(ctx context.Context, iv market.Interval) (market.Result, error) {
	last, usedMW := a.last, a.usedMW
	a.last, a.usedMW = iv, nil
	result, err := a.energy.clear(ctx, iv)
	if err != nil {
		return market.Result{}, err
	}
	s := newSale(a.energy.catalogue, a.design, a.calendar.At(iv), result)
	switch {
	case last.Stage != iv.Stage || last.Day() != iv.Day():
		s.limitRamps(nil, iv.Length.Hours())
	case usedMW == nil && hasHourlyRamps(s.market):
		return market.Result{}, &UnsolvedError{Interval: iv, cause: "its hourly ramps start from " + last.String() + ", which has no result"}
	default:
		s.limitRamps(usedMW, iv.End().Sub(last.End()).Hours())
	}
	if err := s.hold(ctx); err != nil {
		return market.Result{}, err
	}
	if err := a.checker.Check(s.result, s.now); err != nil {
		return market.Result{}, fmt.Errorf("clearing %s: the auctions failed their check, so nothing is published: %w", iv, err)
	}
	a.usedMW = s.used(market.Product.Upward)
	return s.result, nil
}

// A sale is the auctions of one interval, which add to its result for energy.
type sale struct {
	*publisher
	design market.Design
	now    market.Conditions

	limits   []market.Limits  // by resource, like the next three
	energyMW []float64        // with that of the transactions that name it
	up, down []auction.Seller // what it has left to give each way

	needs  map[market.Product]decimal.Decimal
	paid   decimal.Decimal
	shorts []*culprit
}

func newSale(c *catalogue, design market.Design, now market.Conditions, energy market.Result) *sale {
	s := &sale{publisher: &publisher{model: &model{catalogue: c}, result: energy}, design: design, now: now, needs: map[market.Product]decimal.Decimal{}}
	s.attest(certificate.Design, string(design), "", 1)
	for _, r := range now.Requirements {
		s.needs[r.Product] = s.needs[r.Product].Add(r.MW)
	}
	s.energyMW = s.used(func(market.Product) bool { return false })
	committed := newCommitment(now.Availability)
	for i := range c.resources {
		r, limits := &c.resources[i], c.resources[i].Limits
		if l := committed[r.Name]; l != nil {
			limits.TransferMW, limits.HourlyRamp, limits.InitialMW = either(l.TransferMW, r.TransferMW), either(l.HourlyRamp, r.HourlyRamp), either(l.InitialMW, r.InitialMW)
		}
		minMW, maxMW := committed.limits(r)
		above, below := min(maxMW, number.FloatOr(limits.TransferMW, math.Inf(1)))-s.energyMW[i], s.energyMW[i]-minMW
		if !r.Kind.Sells() {
			above, below = below, above
		}
		s.limits, s.up, s.down = append(s.limits, limits), append(s.up, auction.Seller{LimitMW: above, Minutes: rampMinutes}), append(s.down, auction.Seller{LimitMW: below})
	}
	return s
}

func either(first, second decimal.NullDecimal) decimal.NullDecimal {
	if first.Valid {
		return first
	}
	return second
}

// used adds up each resource's published awards of energy and of some reserves.
func (s *sale) used(counts func(market.Product) bool) []float64 {
	own := make([]float64, len(s.resources))
	for _, a := range s.result.Awards {
		if a.Product == market.Energy || counts(a.Product) {
			own[s.resourceNames.number[a.Resource]] += number.Float(a.MW)
		}
	}
	for i := range own {
		for _, transaction := range s.resources[i].carries {
			own[i] += own[transaction]
		}
	}
	return own
}

// limitRamps is the rest of eq 6. With no interval before, a ramp starts from initial_mw, if that is given.
func (s *sale) limitRamps(usedMW []float64, hours float64) {
	for i, l := range s.limits {
		if !l.HourlyRamp.Valid {
			continue
		}
		before := number.FloatOr(l.InitialMW, math.Inf(1))
		if usedMW != nil {
			before = usedMW[i]
			s.attest(certificate.UsedBefore, s.resources[i].Name, "", before)
		}
		s.up[i].LimitMW = min(s.up[i].LimitMW, before+hours*number.Float(l.HourlyRamp.Decimal)-s.energyMW[i])
	}
}

// hold auctions the cascade, and then each other product alone, in order of name.
func (s *sale) hold(ctx context.Context) error {
	traded := maps.Clone(s.needs)
	for i := range s.now.Bids {
		if p := s.now.Bids[i].Product; p != market.Energy {
			traded[p] = s.needs[p]
		}
	}
	buy := auction.Sequential
	if s.design == market.RationalBuyer {
		buy = func(a *auction.Auction) (*auction.Outcome, error) { return auction.RationalBuyer(ctx, a) }
	}
	if err := s.sell(s.market.Cascade, traded, buy); err != nil {
		return err
	}
	for _, p := range slices.Sorted(maps.Keys(traded)) {
		if slices.Contains(s.market.Cascade, p) {
			continue
		}
		if err := s.sell([]market.Product{p}, traded, auction.Sequential); err != nil {
			return err
		}
	}
	if s.shorts != nil {
		return (&diagnosis{culprits: s.shorts}).report(s.result.Interval)
	}
	s.result.Summary.Cost = s.result.Summary.Cost.Add(s.paid.Round(number.Places))
	slices.SortFunc(s.result.Awards, func(a, b market.Award) int {
		return cmp.Or(cmp.Compare(a.Resource, b.Resource), cmp.Compare(a.Product, b.Product))
	})
	s.sort()
	return nil
}

// sell holds one auction. Its sellers are the resources that offer any of its services.
func (s *sale) sell(services []market.Product, traded map[market.Product]decimal.Decimal, buy func(*auction.Auction) (*auction.Outcome, error)) error {
	if len(services) == 0 {
		return nil
	}
	left := s.up
	if !services[0].Upward() {
		left = s.down
	}
	a, sellers := s.auction(services, left)
	o, err := buy(a)
	if short, ok := errors.AsType[auction.Shortage](err); ok {
		s.blameShortage(services, a, short)
		return nil
	} else if err != nil {
		return fmt.Errorf("clearing %s: %w", s.result.Interval, err)
	}
	for k, product := range services {
		if _, ok := traded[product]; !ok {
			continue
		}
		price := s.addPrice(product, o.Prices[k])
		for m, i := range sellers {
			a.Sellers[m].Give(k, o.AwardsMW[m][k])
			left[i] = a.Sellers[m]
			s.addAward(i, product, o.AwardsMW[m][k], price)
		}
	}
	s.addProof(services, sellers, o)
	return nil
}

func (s *sale) auction(services []market.Product, left []auction.Seller) (a *auction.Auction, sellers []int) {
	a = new(auction.Auction)
	for _, product := range services {
		a.NeedsMW = append(a.NeedsMW, number.Float(s.needs[product]))
	}
	for k := range s.now.Bids {
		b := &s.now.Bids[k]
		service := slices.Index(services, b.Product)
		if service < 0 {
			continue
		}
		if i := s.resourceNames.number[b.Resource]; sellers == nil || sellers[len(sellers)-1] != i {
			seller := auction.Seller{LimitMW: left[i].LimitMW, Minutes: left[i].Minutes, Paces: s.resources[i].paces(services)}
			a.Sellers, sellers = append(a.Sellers, seller), append(sellers, i)
		}
		seller := &a.Sellers[len(sellers)-1]
		seller.Offers = append(seller.Offers, auction.Offer{Service: service, MW: number.Float(b.MW), Price: number.Float(b.Price.Decimal)})
	}
	return a, sellers
}

// paces returns the minutes that r takes for each MW of some services.
func (r *resource) paces(services []market.Product) []float64 {
	paces := make([]float64, len(services))
	for k, product := range services {
		if product == market.RegUp {
			paces[k] = 1 / r.regRamp
		} else if product.Upward() {
			paces[k] = 1 / r.opRamp
		}
	}
	return paces
}

func (s *sale) blameShortage(services []market.Product, a *auction.Auction, short auction.Shortage) {
	for k, mw := range short {
		if name := fmt.Sprintf("the %s requirement of the region %s", services[k], market.System); mw > noticeable/10 {
			s.shorts = append(s.shorts, &culprit{"%s", []string{name}, a.NeedsMW[k], mw})
		}
	}
	offers := fmt.Sprintf("the offers that can stand for %s, within what each seller has left", services[len(services)-1])
	s.shorts = append(s.shorts, &culprit{"%s", []string{offers}, math.NaN(), 0})
}

func (s *sale) addPrice(product market.Product, price float64) decimal.Decimal {
	published := number.Publish(price)
	s.attest(certificate.AuctionPrice, string(product), "", price)
	s.result.Prices = append(s.result.Prices, market.Price{Location: market.System, Product: product, Price: published})
	if mw, needed := s.needs[product]; needed {
		s.result.Procurement = append(s.result.Procurement, market.Procurement{
			Region: market.System, Product: product, MW: number.Publish(number.Float(mw)), Price: published,
		})
	}
	return published
}

func (s *sale) addAward(resource int, product market.Product, mw float64, price decimal.Decimal) {
	name := s.resources[resource].Name
	s.attest(certificate.Sold, name, string(product), mw)
	if award := number.Publish(mw); !award.IsZero() {
		s.result.Awards, s.paid = append(s.result.Awards, market.Award{Resource: name, Product: product, MW: award}), s.paid.Add(award.Mul(price))
	}
}

// addProof adds the rational buyer's multipliers, and the counts of its search.
func (s *sale) addProof(services []market.Product, sellers []int, o *auction.Outcome) {
	for k, y := range o.Proof.Needs {
		s.attest(certificate.AuctionNeed, string(services[k]), "", y)
	}
	for m, y := range o.Proof.Limits {
		s.attest(certificate.AuctionLimit, s.resources[sellers[m]].Name, "", y)
		s.attest(certificate.AuctionRamp, s.resources[sellers[m]].Name, "", o.Proof.Ramps[m])
	}
	counts := SearchCounts(o.Counts)
	for name, count := range counts.byName() {
		s.attest(certificate.Search, name, "", *count)
	}
}

// SearchCounts say what became of the combinations of prices in the rational buyer's search.
// Those within bounds are Infeasible, Skipped or Solved. They are floats because they can be vast.
type SearchCounts struct {
	Combinations, WithinBounds, Infeasible, Skipped, Solved float64
}

func (c *SearchCounts) byName() map[string]*float64 {
	return map[string]*float64{
		"combinations": &c.Combinations, "within_bounds": &c.WithinBounds, "infeasible": &c.Infeasible, "skipped": &c.Skipped, "solved": &c.Solved,
	}
}

// CountSearch adds up the counts in some results' certificates. Other designs have none.
func CountSearch(results []market.Result) (total SearchCounts) {
	counts := total.byName()
	for _, r := range results {
		for _, e := range r.Certificate {
			if e.Kind == certificate.Search && counts[e.Name] != nil {
				*counts[e.Name] += e.Value
			}
		}
	}
	return total
}
