package clearing

import (
	"fmt"
	"math"
	"slices"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/clearing/market"
)

// largest bounds every MW and price that is cleared. Beyond it, a float no
// longer holds the six places that are published.
var largest = decimal.New(1, 9)

// refusals lists everything in m that clearing cannot honour.
func refusals(m *market.Market) market.Faults {
	faults := append(unbuilt(m), refusedNetwork(m)...)
	if len(m.Intervals) == 0 {
		faults = append(faults, m.Fault("intervals", 0, "", "there are no intervals to clear: list them with their stage, start and minutes"))
	}
	if m.Design != market.Cooptimized {
		return faults // what its own design would honour is no fault
	}
	return slices.Concat(faults, refusedBranches(m), refusedLimits(m), refusedTies(m), refusedBids(m), refusedRequirements(m))
}

// unbuilt refuses the designs that this release does not have.
func unbuilt(m *market.Market) (faults market.Faults) {
	if m.Design != market.Cooptimized {
		faults = append(faults, m.Fault("market", 0, "", fmt.Sprintf("this release cannot clear the reserves design %s, only %s", m.Design, market.Cooptimized)))
	}
	return faults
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
		const cause = "the cooptimized design cannot honour this limit, which belongs to the reserve auctions"
		if l.TransferMW.Valid {
			faults = append(faults, m.Fault(tableName, row, "transfer_mw", cause))
		}
		if l.HourlyRamp.Valid {
			faults = append(faults, m.Fault(tableName, row, "hourly_ramp", cause))
		}
	}
	for _, r := range m.Resources {
		auctionsOnly("resources", r.Row, r.Limits)
	}
	for _, a := range m.Availability {
		auctionsOnly("availability", a.Row, a.Limits)
	}
	if len(m.Contingencies) > 0 {
		faults = append(faults, m.Fault("contingencies", 0, "", "the cooptimized design cannot honour contingencies: it buys reserves against requirements"))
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
		if b.Security.Valid && !b.Security.Decimal.Equal(decimal.New(1, 0)) {
			faults = append(faults, m.Fault("bids", b.Row, "security", "the cooptimized design cannot honour a security below 1: it serves all load alike"))
		}
		faults = append(faults, refusedSizes(m, "bids", b.Row, b.MW, b.Price)...)
	}
	return faults
}

func refusedRequirements(m *market.Market) (faults market.Faults) {
	for _, r := range m.Requirements {
		faults = append(faults, refusedSizes(m, "requirements", r.Row, r.MW, r.Price)...)
	}
	return faults
}

func refusedSizes(m *market.Market, tableName string, row int, mw decimal.Decimal, price decimal.NullDecimal) (faults market.Faults) {
	const cause = "is beyond 1,000,000,000, the most that can be cleared to six places"
	if tooLarge(mw) {
		faults = append(faults, m.Fault(tableName, row, "mw", mw.String()+" "+cause))
	}
	if price.Valid && tooLarge(price.Decimal) {
		faults = append(faults, m.Fault(tableName, row, "price", price.Decimal.String()+" "+cause))
	}
	return faults
}

func tooLarge(d decimal.Decimal) bool {
	return d.NumDigits()+int(d.Exponent()) > 9 && d.Abs().GreaterThan(largest)
}
