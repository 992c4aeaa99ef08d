// Package auction clears the two auction designs (Chicco and Gross, 2004; "Chicco" below). Energy is cleared
// first. Reserves are then bought from the capacity that is left, each at one uniform price, and a better
// reserve may stand in for a worse.
//
// Start at [Auctioneer.Clear]. The rules by which one [Auction] is decided know nothing of the market's tables:
//
//   - [Sequential] buys each reserve in turn, from the best down.
//   - [RationalBuyer] searches for the prices at which all of them together cost least.
package auction

import (
	"context"
	"fmt"
	"slices"

	"github.com/gridledger/gridledger/clearing/internal/certificate"
	"github.com/gridledger/gridledger/clearing/internal/model"
	"github.com/gridledger/gridledger/clearing/market"
)

// IsUsedBy reports whether a design buys its reserves by auction.
func IsUsedBy(design market.Design) bool {
	return design == market.RationalBuyer || design == market.Sequential
}

// EnergyOnly returns the market that is cleared before the auctions: m without its reserves.
func EnergyOnly(m *market.Market) *market.Market {
	energy := *m
	energy.Design = market.Cooptimized
	energy.Requirements = nil
	energy.Bids = slices.DeleteFunc(slices.Clone(m.Bids), func(b market.Bid) bool { return b.Product != market.Energy })
	return &energy
}

// HasHourlyRamps reports whether an interval's auctions depend on those before, so that they must be held in order.
func HasHourlyRamps(m *market.Market) bool {
	return slices.ContainsFunc(m.Resources, func(r market.Resource) bool { return r.HourlyRamp.Valid }) ||
		slices.ContainsFunc(m.Availability, func(a market.Availability) bool { return a.HourlyRamp.Valid })
}

// A ClearFunc clears one interval.
type ClearFunc func(context.Context, market.Interval) (market.Result, error)

// An Auctioneer clears one interval after another. It is not for concurrent use.
type Auctioneer struct {
	market      *market.Market
	index       *model.Index
	calendar    *market.Calendar
	checker     *certificate.Checker
	clearEnergy ClearFunc

	previous intervalUse
}

// An intervalUse is the capacity that each resource used in an interval, for energy and upward reserves (Chicco eq 5).
type intervalUse struct {
	market.Interval
	usedMW []float64 // nil if the interval has no result
}

// NewAuctioneer returns an auctioneer for m. The index and clearEnergy are those of [EnergyOnly].
func NewAuctioneer(m *market.Market, ix *model.Index, clearEnergy ClearFunc) *Auctioneer {
	return &Auctioneer{
		market:      m,
		index:       ix,
		calendar:    m.Calendar(),
		checker:     certificate.NewChecker(m),
		clearEnergy: clearEnergy,
	}
}

// Clear clears an interval's energy, finds the capacity that each seller has left, and auctions the reserves.
func (a *Auctioneer) Clear(ctx context.Context, iv market.Interval) (market.Result, error) {
	previous := a.previous
	a.previous = intervalUse{Interval: iv}

	energy, err := a.clearEnergy(ctx, iv)
	if err != nil {
		return market.Result{}, err
	}
	now := a.calendar.At(iv)
	auctions := newReserveAuctions(a.index, a.market.Design, now, energy)
	if err := auctions.applyHourlyRamps(previous); err != nil {
		return market.Result{}, err
	}
	result, err := auctions.hold(ctx)
	if err != nil {
		return market.Result{}, err
	}
	if err := a.checker.Check(result, now); err != nil {
		const format = "clearing %s: the auctions failed their check, so nothing is published: %w"
		return market.Result{}, fmt.Errorf(format, iv, err)
	}
	a.previous.usedMW = auctions.awardedMW(market.Product.Upward)
	return result, nil
}
