package auction

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/clearing/internal/certificate"
	"github.com/gridledger/gridledger/clearing/internal/model"
	"github.com/gridledger/gridledger/clearing/internal/number"
	"github.com/gridledger/gridledger/clearing/market"
)

// reserveAuctions are the auctions of one interval. They add to its result for energy.
type reserveAuctions struct {
	*model.Index
	model.Draft
	design market.Design
	now    market.Conditions

	// By resource.
	limits           []market.Limits // in this interval
	energyMW         []float64       // with that of the transactions that name it
	upward, downward []Seller        // what it has left to give each way

	requiredMW map[market.Product]decimal.Decimal
	isTraded   map[market.Product]bool // it is required or offered
	paid       decimal.Decimal
	shortages  model.Conflicts
}

func newReserveAuctions(
	ix *model.Index, design market.Design, now market.Conditions, energy market.Result,
) *reserveAuctions {
	s := &reserveAuctions{
		Index:      ix,
		Draft:      model.Draft{Result: energy},
		design:     design,
		now:        now,
		requiredMW: map[market.Product]decimal.Decimal{},
		isTraded:   map[market.Product]bool{},
	}
	s.AddToCertificate(certificate.Design, string(design), "", 1)
	for _, r := range now.Requirements {
		s.requiredMW[r.Product] = s.requiredMW[r.Product].Add(r.MW)
		s.isTraded[r.Product] = true
	}
	for i := range now.Bids {
		if product := now.Bids[i].Product; product != market.Energy {
			s.isTraded[product] = true
		}
	}
	s.findSpareCapacity()
	return s
}

// findSpareCapacity finds what each resource has left after energy (Chicco eq 6, but for the hourly ramp):
//
//	upward   = min(max_mw, transfer_mw) − energy, all to be delivered within ten minutes
//	downward = energy − min_mw
//
// For a buyer, the two change places.
func (s *reserveAuctions) findSpareCapacity() {
	s.energyMW = s.awardedMW(func(market.Product) bool { return false })
	commitment := model.NewCommitment(s.now.Availability)
	for i := range s.Resources {
		r := &s.Resources[i]
		limits := r.Limits
		if override := commitment[r.Name]; override != nil {
			limits.TransferMW = firstValid(override.TransferMW, r.TransferMW)
			limits.HourlyRamp = firstValid(override.HourlyRamp, r.HourlyRamp)
			limits.InitialMW = firstValid(override.InitialMW, r.InitialMW)
		}
		minMW, maxMW := commitment.Range(r)
		upMW := min(maxMW, number.FloatOr(limits.TransferMW, math.Inf(1))) - s.energyMW[i]
		downMW := s.energyMW[i] - minMW
		if !r.Kind.Sells() {
			upMW, downMW = downMW, upMW
		}
		s.limits = append(s.limits, limits)
		s.upward = append(s.upward, Seller{LimitMW: upMW, Minutes: model.RampMinutes})
		s.downward = append(s.downward, Seller{LimitMW: downMW})
	}
}

func firstValid(first, second decimal.NullDecimal) decimal.NullDecimal {
	if first.Valid {
		return first
	}
	return second
}

// awardedMW adds up each resource's published awards of energy and of the
// reserves that count, with the awards of the transactions that name it.
func (s *reserveAuctions) awardedMW(counts func(reserve market.Product) bool) []float64 {
	mw := make([]float64, len(s.Resources))
	for _, a := range s.Result.Awards {
		if a.Product == market.Energy || counts(a.Product) {
			mw[s.ResourceNames.Number[a.Resource]] += number.Float(a.MW)
		}
	}
	for i := range mw {
		for _, transaction := range s.Resources[i].Transactions {
			mw[i] += mw[transaction]
		}
	}
	return mw
}

// applyHourlyRamps states the rest of Chicco's eq 6:
//
//	energy + upward reserves ≤ the capacity used in the interval before + hours × hourly_ramp
//
// In a stage's first interval of a day, a ramp starts from initial_mw, if that is given.
func (s *reserveAuctions) applyHourlyRamps(previous intervalUse) error {
	iv := s.Result.Interval
	isFirst := previous.Stage != iv.Stage || previous.Day() != iv.Day()
	hours := iv.Length.Hours()
	if !isFirst {
		if previous.usedMW == nil && HasHourlyRamps(s.Market) {
			cause := "its hourly ramps start from " + previous.String() + ", which has no result"
			return &model.UnsolvedError{Interval: iv, Cause: cause}
		}
		hours = iv.End().Sub(previous.End()).Hours()
	}
	for i, l := range s.limits {
		if !l.HourlyRamp.Valid {
			continue
		}
		beforeMW := number.FloatOr(l.InitialMW, math.Inf(1))
		if !isFirst {
			beforeMW = previous.usedMW[i]
			s.AddToCertificate(certificate.UsedBefore, s.Resources[i].Name, "", beforeMW)
		}
		rampMW := beforeMW + hours*number.Float(l.HourlyRamp.Decimal) - s.energyMW[i]
		s.upward[i].LimitMW = min(s.upward[i].LimitMW, rampMW)
	}
	return nil
}

// A rule decides an auction.
type rule func(*Auction) (*Outcome, error)

// hold auctions the cascade by the design's rule, and then each other reserve alone, in order of name.
func (s *reserveAuctions) hold(ctx context.Context) (market.Result, error) {
	cascadeRule := rule(Sequential)
	if s.design == market.RationalBuyer {
		cascadeRule = func(a *Auction) (*Outcome, error) { return RationalBuyer(ctx, a) }
	}
	if err := s.holdOne(s.Market.Cascade, cascadeRule); err != nil {
		return market.Result{}, err
	}
	for _, product := range slices.Sorted(maps.Keys(s.isTraded)) {
		if slices.Contains(s.Market.Cascade, product) {
			continue
		}
		if err := s.holdOne([]market.Product{product}, Sequential); err != nil {
			return market.Result{}, err
		}
	}
	if !s.shortages.IsEmpty() {
		return market.Result{}, s.shortages.Report(s.Result.Interval)
	}
	s.Result.Summary.Cost = s.Result.Summary.Cost.Add(s.paid.Round(number.Places))
	slices.SortFunc(s.Result.Awards, func(a, b market.Award) int {
		return cmp.Or(cmp.Compare(a.Resource, b.Resource), cmp.Compare(a.Product, b.Product))
	})
	return s.Sorted(), nil
}

// holdOne holds one auction, publishes its outcome, and takes the awards from what its sellers have left.
// A shortage is only noted, so that the error can list those of every auction.
func (s *reserveAuctions) holdOne(services []market.Product, decide rule) error {
	if len(services) == 0 {
		return nil
	}
	spare := s.upward
	if !services[0].Upward() {
		spare = s.downward
	}
	auction, resources := s.newAuction(services, spare)
	outcome, err := decide(auction)
	if shortage, isShort := errors.AsType[Shortage](err); isShort {
		s.noteShortage(services, auction, shortage)
		return nil
	}
	if err != nil {
		return fmt.Errorf("clearing %s: %w", s.Result.Interval, err)
	}
	for service, product := range services {
		if !s.isTraded[product] {
			continue
		}
		price := s.addPrice(product, outcome.Prices[service])
		for seller, resource := range resources {
			mw := outcome.AwardsMW[seller][service]
			auction.Sellers[seller].Give(service, mw)
			spare[resource] = auction.Sellers[seller]
			s.addAward(resource, product, mw, price)
		}
	}
	s.addProof(services, resources, outcome)
	return nil
}

// newAuction gathers the offers of some services. It also returns the resource that each seller is.
func (s *reserveAuctions) newAuction(services []market.Product, spare []Seller) (a *Auction, resources []int) {
	a = new(Auction)
	for _, product := range services {
		a.RequiredMW = append(a.RequiredMW, number.Float(s.requiredMW[product]))
	}
	for k := range s.now.Bids { // in order of resource
		b := &s.now.Bids[k]
		service := slices.Index(services, b.Product)
		if service < 0 {
			continue
		}
		i := s.ResourceNames.Number[b.Resource]
		if resources == nil || resources[len(resources)-1] != i {
			resources = append(resources, i)
			a.Sellers = append(a.Sellers, Seller{
				LimitMW:      spare[i].LimitMW,
				Minutes:      spare[i].Minutes,
				MinutesPerMW: minutesPerMW(&s.Resources[i], services),
			})
		}
		seller := &a.Sellers[len(a.Sellers)-1]
		offer := Offer{Service: service, MW: number.Float(b.MW), Price: number.Float(b.Price.Decimal)}
		seller.Offers = append(seller.Offers, offer)
	}
	return a, resources
}

func minutesPerMW(r *model.Resource, services []market.Product) []float64 {
	minutes := make([]float64, len(services))
	for service, product := range services {
		if product.Upward() {
			minutes[service] = 1 / r.RampRate(product)
		}
	}
	return minutes
}

func (s *reserveAuctions) noteShortage(services []market.Product, a *Auction, shortage Shortage) {
	for service, shortMW := range shortage {
		if shortMW > negligibleMW {
			what := fmt.Sprintf("the %s requirement of the region %s", services[service], market.System)
			s.shortages.Add(what, a.RequiredMW[service], shortMW)
		}
	}
	worst := services[len(services)-1]
	offers := fmt.Sprintf("the offers that can stand for %s, within what each seller has left", worst)
	s.shortages.Add(offers, math.NaN(), 0)
}

// addPrice publishes a reserve's price, and what is procured at it. It returns the price as published.
func (s *reserveAuctions) addPrice(product market.Product, price float64) decimal.Decimal {
	s.AddToCertificate(certificate.AuctionPrice, string(product), "", price)
	published := number.Publish(price)
	s.Result.Prices = append(s.Result.Prices, market.Price{Location: market.System, Product: product, Price: published})
	if mw, isRequired := s.requiredMW[product]; isRequired {
		s.Result.Procurement = append(s.Result.Procurement, market.Procurement{
			Region: market.System, Product: product, MW: number.Publish(number.Float(mw)), Price: published,
		})
	}
	return published
}

func (s *reserveAuctions) addAward(resource int, product market.Product, mw float64, price decimal.Decimal) {
	name := s.Resources[resource].Name
	s.AddToCertificate(certificate.Sold, name, string(product), mw)
	if award := number.Publish(mw); !award.IsZero() {
		s.Result.Awards = append(s.Result.Awards, market.Award{Resource: name, Product: product, MW: award})
		s.paid = s.paid.Add(award.Mul(price))
	}
}

// addProof records the rational buyer's multipliers, and the counts of its search, in the certificate.
func (s *reserveAuctions) addProof(services []market.Product, resources []int, o *Outcome) {
	for service, dual := range o.Duals.Requirements {
		s.AddToCertificate(certificate.AuctionNeed, string(services[service]), "", dual)
	}
	for seller, dual := range o.Duals.Limits {
		name := s.Resources[resources[seller]].Name
		s.AddToCertificate(certificate.AuctionLimit, name, "", dual)
		s.AddToCertificate(certificate.AuctionRamp, name, "", o.Duals.Ramps[seller])
	}
	for name, count := range o.Counts.byName() {
		s.AddToCertificate(certificate.Search, name, "", *count)
	}
}
