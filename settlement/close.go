package settlement

import (
	"cmp"
	"fmt"
	"maps"
	"slices"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/internal/base/exact"
)

// Close empties the congestion account of a month, given its settled intervals (their lines are not needed).
// A surplus first makes up the rights' shortfalls, and the rest, of either sign, goes to day-ahead load.
// With sums over the month's day-ahead intervals:
//
//	balance           = Σ (congestion revenue + collected from rights − paid to rights)
//	true-up           = min(max(balance, 0), Σ shortfall)
//	ftr_true_up       = −true-up, shared among rights by shortfall
//	congestion_refund = −(balance − true-up), shared among participants by load in MWh
func Close(month market.Month, currency market.Currency, intervals []Interval) *Settlement {
	isLaterStage := func(iv Interval) bool { return iv.Stage != market.DayAhead }
	dayAhead := slices.DeleteFunc(slices.Clone(intervals), isLaterStage)
	var balance decimal.Decimal
	for _, iv := range dayAhead {
		balance = balance.Add(iv.CongestionRevenue).Add(iv.FTRCollected).Sub(iv.FTRPaid)
	}

	closed := &Settlement{Day: month.Last()}
	claims, shortfall := shortfallClaims(dayAhead)
	surplus := decimal.Max(balance, decimal.Zero)
	trueUp := decimal.Min(surplus, shortfall)
	closed.sharePool(Pool{Charge: FTRTrueUp, Amount: trueUp.Neg()}, claims, currency.Digits())

	refund := balance.Sub(trueUp)
	loads := loadMWh(dayAhead)
	if len(loads) == 0 && !refund.IsZero() {
		const format = "%s has no day-ahead load to share %s, so it stays in the operator's unallocated account"
		closed.Warnings = append(closed.Warnings, fmt.Sprintf(format, month, CongestionRefund))
	}
	closed.sharePool(Pool{Charge: CongestionRefund, Amount: refund.Neg()}, loadClaims(loads), currency.Digits())
	return closed
}

// shortfallClaims returns a claim for each right that was underpaid, weighted by its shortfall, Σ (target − paid).
// It also returns the sum of the shortfalls.
func shortfallClaims(intervals []Interval) (claims []claim, total decimal.Decimal) {
	// If a right changed hands during the month, each holder claims the shortfall of its own intervals.
	type heldRight struct{ name, holder string }
	shortfalls := make(map[heldRight]decimal.Decimal)
	for _, iv := range intervals {
		for _, r := range iv.Rights {
			if unpaid := r.Target.Sub(r.Paid); unpaid.IsPositive() {
				right := heldRight{r.FTR, r.Holder}
				shortfalls[right] = shortfalls[right].Add(unpaid)
				total = total.Add(unpaid)
			}
		}
	}

	byName := func(a, b heldRight) int { return cmp.Or(cmp.Compare(a.name, b.name), cmp.Compare(a.holder, b.holder)) }
	for _, right := range slices.SortedFunc(maps.Keys(shortfalls), byName) {
		line := Line{Participant: right.holder, Resource: right.name}
		claims = append(claims, claim{line: line, weight: exact.Of(shortfalls[right])})
	}
	return claims, total
}

// loadMWh returns each participant's load over some intervals: Σ MW × hours.
func loadMWh(intervals []Interval) []Load {
	mwh := make(map[string]Fraction)
	for _, iv := range intervals {
		for _, load := range iv.Loads {
			mwh[load.Participant] = mwh[load.Participant].Add(load.Quantity.Mul(hours(iv.Length)))
		}
	}
	return sortedLoads(mwh)
}
