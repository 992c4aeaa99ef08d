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

// Close empties the congestion account of a month, given its settled intervals
// (their lines are not needed). A surplus first makes up the rights' shortfalls;
// the rest, of either sign, goes to day-ahead load.
func Close(month market.Month, currency market.Currency, intervals []Interval) *Settlement {
	intervals = slices.DeleteFunc(slices.Clone(intervals), func(iv Interval) bool { return iv.Stage != market.DayAhead })
	var balance decimal.Decimal
	for _, iv := range intervals {
		balance = balance.Add(iv.CongestionRevenue).Add(iv.FTRCollected).Sub(iv.FTRPaid)
	}

	s := &Settlement{Day: month.Last()}
	claims, shortfall := shortfalls(intervals)
	trueUp := decimal.Min(decimal.Max(balance, decimal.Zero), shortfall)
	s.share(Pool{Charge: FTRTrueUp, Amount: trueUp.Neg()}, claims, currency.Digits())

	rest, loads := balance.Sub(trueUp), loadMWh(intervals)
	if len(loads) == 0 && !rest.IsZero() {
		s.Warnings = append(s.Warnings, fmt.Sprintf("%s has no day-ahead load to share %s, so it stays in the operator's unallocated account", month, CongestionRefund))
	}
	s.share(Pool{Charge: CongestionRefund, Amount: rest.Neg()}, claimsOf(loads), currency.Digits())
	return s
}

// shortfalls returns what each right was not paid over the month, and the sum.
func shortfalls(intervals []Interval) (claims []claim, total decimal.Decimal) {
	type right struct{ name, holder string } // a right that was sold on owes each holder its own part
	unpaid := make(map[right]decimal.Decimal)
	for _, iv := range intervals {
		for _, r := range iv.Rights {
			if short := r.Target.Sub(r.Paid); short.IsPositive() {
				key := right{r.FTR, r.Holder}
				unpaid[key], total = unpaid[key].Add(short), total.Add(short)
			}
		}
	}
	byName := func(a, b right) int { return cmp.Or(cmp.Compare(a.name, b.name), cmp.Compare(a.holder, b.holder)) }
	for _, r := range slices.SortedFunc(maps.Keys(unpaid), byName) {
		claims = append(claims, claim{Line{Participant: r.holder, Resource: r.name}, exact.Of(unpaid[r])})
	}
	return claims, total
}

func loadMWh(intervals []Interval) []Load {
	mwh := make(map[string]Fraction)
	for _, iv := range intervals {
		for _, load := range iv.Loads {
			mwh[load.Participant] = mwh[load.Participant].Add(load.Quantity.Mul(hours(iv.Length)))
		}
	}
	return sortedLoads(mwh)
}
