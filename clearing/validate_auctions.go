package clearing

import (
	"fmt"
	"slices"

	"github.com/gridledger/gridledger/clearing/internal/auction"
	"github.com/gridledger/gridledger/clearing/market"
)

// validateAuctionDesign refuses what the reserve auctions alone cannot honour.
func (v *validator) validateAuctionDesign() {
	m := v.market
	v.refuseReserveTies("limit the seller by transfer_mw")
	v.refuseAuctionLimitsOnBuyers()
	if m.SpinShare.IsPositive() {
		v.refuseUnderDesign("market", 0, "", "the setting spin_share: give spin a requirement of its own")
	}
	if slices.Contains(m.Cascade, market.RegDown) {
		const what = "reg_down in the cascade: it uses other capacity than the rest, and is auctioned alone"
		v.refuseUnderDesign("market", 0, "", what)
	}
	if m.Design == market.RationalBuyer {
		v.validateSearchSize()
	}
	for _, r := range m.Requirements {
		v.validateAuctionedRequirement(r)
	}
	for i := range m.Bids {
		if b := &m.Bids[i]; b.Product != market.Energy && !b.Price.Valid {
			v.refuseUnderDesign("bids", b.Row, "price", "self-scheduled reserve: give it a price, such as 0")
		}
	}
}

func (v *validator) validateAuctionedRequirement(r market.Requirement) {
	refuse := func(column, what string) { v.refuseUnderDesign("requirements", r.Row, column, what) }
	if r.Region != market.System {
		refuse("region", "the requirement of "+r.Region+": it buys for the system as a whole")
	}
	if r.Price.Valid {
		refuse("price", "a demand curve: it buys hard requirements")
	}
	if len(r.MetBy) > 0 {
		refuse("met_by", "met_by: only the cascade lets one reserve stand in for another")
	}
}

func (v *validator) refuseAuctionLimitsOnBuyers() {
	sells := v.sellers()
	check := func(table string, row int, resource string, l market.Limits) {
		if !sells[resource] {
			v.refuseAuctionLimits(table, row, l, "this limit on "+resource+": it is for generators and imports")
		}
	}
	for _, r := range v.market.Resources {
		check("resources", r.Row, r.Name, r.Limits)
	}
	for _, a := range v.market.Availability {
		check("availability", a.Row, a.Resource, a.Limits)
	}
}

// validateSearchSize refuses an auction that is too large for the rational buyer to search.
func (v *validator) validateSearchSize() {
	m := v.market
	if len(m.Cascade) > auction.MaxServices {
		const format = "a cascade of more than %d services: its search grows exponentially with them"
		v.refuseUnderDesign("market", 0, "", fmt.Sprintf(format, auction.MaxServices))
		return
	}
	isOutsideCascade := func(b market.Bid) bool { return !slices.Contains(m.Cascade, b.Product) }
	offers := market.Market{Bids: slices.DeleteFunc(slices.Clone(m.Bids), isOutsideCascade)}
	if len(offers.Bids) <= auction.MaxOffers {
		return
	}
	calendar := offers.Calendar()
	for _, iv := range m.Intervals {
		if count := len(calendar.At(iv).Bids); count > auction.MaxOffers {
			const format = "more than %d offers in the cascade at once: %s has %d"
			v.refuseUnderDesign("bids", 0, "", fmt.Sprintf(format, auction.MaxOffers, iv, count))
			return
		}
	}
}
