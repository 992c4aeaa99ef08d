package clearing

import (
	"fmt"
	"math"
	"slices"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/clearing/internal/auction"
	"github.com/gridledger/gridledger/clearing/market"
)

// largest bounds every MW and price that is cleared. Beyond it, a float no
// longer holds the six places that are published.
var largest = decimal.New(1, 9)

const beyondLargest = "is beyond 1,000,000,000, the most that can be cleared to six places"

// refusals lists everything in m that clearing cannot honour.
func refusals(m *market.Market) market.Faults {
	faults := slices.Concat(refusedNetwork(m), refusedBranches(m), refusedLimits(m), refusedTies(m), refusedBids(m), refusedRequirements(m), refusedCosts(m))
	if len(m.Intervals) == 0 {
		faults = append(faults, m.Fault("intervals", 0, "", "there are no intervals to clear: list them with their stage, start and minutes"))
	}
	switch {
	case m.Design == market.Contingency:
		faults = append(faults, refusedByContingencies(m)...)
	case holdsAuctions(m):
		faults = append(faults, refusedByAuctions(m)...)
	}
	return faults
}

// cannotHonour begins the cause of a fault that is one only under m's design.
func cannotHonour(m *market.Market, what string) string {
	return fmt.Sprintf("the %s design cannot honour %s", m.Design, what)
}

func refusedBranches(m *market.Market) (faults market.Faults) {
	for _, b := range m.Branches {
		if x := math.Abs(b.X * b.Tap); x != 0 && (x < 1e-8 || x > 1e6) {
			faults = append(faults, m.Fault("branches", b.Row, "x", fmt.Sprintf("the reactance %g is outside the sizes that can be cleared, 1e-8 to 1e6 per unit", b.X*b.Tap)))
		}
	}
	return faults
}

func refusedLimits(m *market.Market) (faults market.Faults) {
	auctionsOnly := func(tableName string, row int, l market.Limits) {
		cause := cannotHonour(m, "this limit, which belongs to the reserve auctions")
		if l.TransferMW.Valid && !holdsAuctions(m) {
			faults = append(faults, m.Fault(tableName, row, "transfer_mw", cause))
		}
		if l.HourlyRamp.Valid && !holdsAuctions(m) {
			faults = append(faults, m.Fault(tableName, row, "hourly_ramp", cause))
		}
	}
	for _, r := range m.Resources {
		auctionsOnly("resources", r.Row, r.Limits)
	}
	for _, a := range m.Availability {
		auctionsOnly("availability", a.Row, a.Limits)
	}
	if len(m.Contingencies) > 0 && m.Design != market.Contingency {
		faults = append(faults, m.Fault("contingencies", 0, "", cannotHonour(m, "contingencies: it buys reserves against requirements")))
	}
	return faults
}

// refusedTies refuses a tie that names no limit. Only results cleared elsewhere can have one.
func refusedTies(m *market.Market) (faults market.Faults) {
	known := map[string]bool{"": true}
	for _, b := range m.Branches {
		known[b.Name] = true
	}
	for _, t := range m.Constraints {
		known[t.Constraint] = true
	}
	for _, r := range m.Resources {
		if !known[r.Tie] {
			faults = append(faults, m.Fault("resources", r.Row, "tie", r.Tie+" is no branch or constraint, so clearing cannot hold reserves to its limit"))
		}
	}
	return faults
}

func refusedBids(m *market.Market) (faults market.Faults) {
	transactions := map[string]bool{}
	for _, r := range m.Resources {
		if r.Kind == market.Transaction {
			transactions[r.Name] = true
		}
	}
	for i := range m.Bids {
		b := &m.Bids[i]
		if b.Product != market.Energy && transactions[b.Resource] {
			faults = append(faults, m.Fault("bids", b.Row, "product", fmt.Sprintf("%s is a transaction, which cannot offer %s", b.Resource, b.Product)))
		}
		if isCurtailable(b) && m.Design != market.Contingency {
			faults = append(faults, m.Fault("bids", b.Row, "security", cannotHonour(m, "a security below 1: it serves all load alike")))
		}
		faults = append(faults, refusedSizes(m, "bids", b.Row, b.MW, b.Price)...)
	}
	return faults
}

func isCurtailable(b *market.Bid) bool {
	return b.Security.Valid && !b.Security.Decimal.Equal(decimal.New(1, 0))
}

func refusedRequirements(m *market.Market) (faults market.Faults) {
	for _, r := range m.Requirements {
		faults = append(faults, refusedSizes(m, "requirements", r.Row, r.MW, r.Price)...)
	}
	return faults
}

// refusedCosts holds a curve's coefficients and slopes to the size of a price.
func refusedCosts(m *market.Market) (faults market.Faults) {
	for i, t := range m.Costs {
		price, before := t.Cost, m.Costs[max(i-1, 0)]
		if step := t.MW.Decimal.Sub(before.MW.Decimal); before.Resource == t.Resource && step.IsPositive() {
			price = t.Cost.Sub(before.Cost).Div(step)
		} else if t.Power.Decimal.IsZero() {
			continue // a constant, or a curve's first point
		}
		if tooLarge(price) {
			faults = append(faults, m.Fault("costs", t.Row, "cost", fmt.Sprintf("a price of %s %s", price, beyondLargest)))
		}
	}
	return faults
}

func refusedSizes(m *market.Market, tableName string, row int, mw decimal.Decimal, price decimal.NullDecimal) (faults market.Faults) {
	if tooLarge(mw) {
		faults = append(faults, m.Fault(tableName, row, "mw", mw.String()+" "+beyondLargest))
	}
	if price.Valid && tooLarge(price.Decimal) {
		faults = append(faults, m.Fault(tableName, row, "price", price.Decimal.String()+" "+beyondLargest))
	}
	return faults
}

func tooLarge(d decimal.Decimal) bool {
	return d.NumDigits()+int(d.Exponent()) > 9 && d.Abs().GreaterThan(largest)
}

// refusedByAuctions lists what the reserve auctions alone cannot honour.
func refusedByAuctions(m *market.Market) market.Faults {
	faults := slices.Concat(refusedReserveTies(m, "limit the seller by transfer_mw"), refusedBuyersLimits(m))
	refuse := func(tableName string, row int, column, what string) {
		faults = append(faults, m.Fault(tableName, row, column, cannotHonour(m, what)))
	}
	if m.SpinShare.IsPositive() {
		refuse("market", 0, "", "the setting spin_share: give spin a requirement of its own")
	}
	if slices.Contains(m.Cascade, market.RegDown) {
		refuse("market", 0, "", "reg_down in the cascade: it uses other capacity than the rest, and is auctioned alone")
	}
	if m.Design == market.RationalBuyer {
		faults = append(faults, refusedSearch(m)...)
	}
	for _, r := range m.Requirements {
		if r.Region != market.System {
			refuse("requirements", r.Row, "region", "the requirement of "+r.Region+": it buys for the system as a whole")
		}
		if r.Price.Valid {
			refuse("requirements", r.Row, "price", "a demand curve: it buys hard requirements")
		}
		if len(r.MetBy) > 0 {
			refuse("requirements", r.Row, "met_by", "met_by: only the cascade lets one reserve stand in for another")
		}
	}
	for i := range m.Bids {
		if b := &m.Bids[i]; b.Product != market.Energy && !b.Price.Valid {
			refuse("bids", b.Row, "price", "self-scheduled reserve: give it a price, such as 0")
		}
	}
	return faults
}

// refusedSearch refuses an auction that is too large for the rational buyer to search.
func refusedSearch(m *market.Market) market.Faults {
	if len(m.Cascade) > auction.MaxServices {
		return market.Faults{m.Fault("market", 0, "", cannotHonour(m, fmt.Sprintf("a cascade of more than %d services: its search grows exponentially with them", auction.MaxServices)))}
	}
	offers := market.Market{Bids: slices.DeleteFunc(slices.Clone(m.Bids), func(b market.Bid) bool { return !slices.Contains(m.Cascade, b.Product) })}
	if len(offers.Bids) <= auction.MaxOffers {
		return nil
	}
	calendar := offers.Calendar()
	for _, iv := range m.Intervals {
		if count := len(calendar.At(iv).Bids); count > auction.MaxOffers {
			return market.Faults{m.Fault("bids", 0, "", cannotHonour(m, fmt.Sprintf("more than %d offers in the cascade at once: %s has %d", auction.MaxOffers, iv, count)))}
		}
	}
	return nil
}

func refusedBuyersLimits(m *market.Market) (faults market.Faults) {
	sells := map[string]bool{}
	refuse := func(tableName string, row int, resource string, l market.Limits) {
		cause := cannotHonour(m, "this limit on "+resource+": it is for generators and imports")
		if l.TransferMW.Valid && !sells[resource] {
			faults = append(faults, m.Fault(tableName, row, "transfer_mw", cause))
		}
		if l.HourlyRamp.Valid && !sells[resource] {
			faults = append(faults, m.Fault(tableName, row, "hourly_ramp", cause))
		}
	}
	for _, r := range m.Resources {
		sells[r.Name] = r.Kind.Sells()
		refuse("resources", r.Row, r.Name, r.Limits)
	}
	for _, a := range m.Availability {
		refuse("availability", a.Row, a.Resource, a.Limits)
	}
	return faults
}
