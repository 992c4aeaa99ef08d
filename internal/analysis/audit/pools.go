package audit

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/internal/base/prose"
	"github.com/gridledger/gridledger/ledger"
	"github.com/gridledger/gridledger/settlement"
)

// checkPools compares the lines that stand after a run with its pools and totals.
// A pool is an amount, such as the loss surplus, that is shared among participants by weight.
func (a *auditor) checkPools(run ledger.Run, outline *settlement.Settlement, subtotals []ledger.Subtotal) {
	lines := map[intervalKey]sums{}                // by interval and pool name
	unsettled := map[intervalKey]market.Interval{} // the intervals with lines, until the run is seen to settle them
	for _, l := range subtotals {
		if l.Amount.IsZero() || l.Charge == settlement.Adjustment {
			continue
		}
		key := keyOf(l.Interval)
		if lines[key] == nil {
			lines[key] = sums{}
			unsettled[key] = l.Interval
		}
		lines[key].add(poolName(l.Charge, l.Region, l.Product), l.Amount)
	}

	noInterval := keyOf(market.Interval{}) // the pools of a close belong to no interval
	recorder{auditor: a, check: poolsCheck}.checkShared(outline.Pools, lines[noInterval])
	delete(unsettled, noInterval)

	for _, iv := range outline.Intervals {
		delete(unsettled, keyOf(iv.Interval))
		if a.books.Scope == market.OneParticipant {
			a.skip(poolsCheck, reasonOwnBooks)
			a.skip(roundingCheck, reasonOwnBooks)
			continue
		}
		rec := a.begin(poolsCheck, iv.Interval)
		posted := lines[keyOf(iv.Interval)]
		rec.checkShared(iv.Pools, posted)
		rec.checkTotals(iv, posted)
		a.checkRounding(iv, posted[string(settlement.Rounding)])
	}

	for _, iv := range slices.SortedFunc(maps.Values(unsettled), market.Interval.Compare) {
		amount := someAmount(lines[keyOf(iv)].total())
		rec := recorder{a, poolsCheck, iv}
		rec.addFinding("lines", amount, "lines stand in an interval that %s did not settle", run)
	}
}

// poolName names the pool that a line is a share of. Reserve charges have one for each region and product.
func poolName(charge settlement.Charge, region string, product market.Product) string {
	if charge != settlement.ReserveCharge {
		return string(charge)
	}
	return fmt.Sprintf("%s %s %s", charge, region, product)
}

// poolCharges are the charges that exist only as shares of a pool.
var poolCharges = []settlement.Charge{
	settlement.ReserveCharge, settlement.ReserveNeutrality, settlement.UnaccountedEnergy, settlement.LossSurplus,
	settlement.BalancingCongestion, settlement.Rounding, settlement.FTRTrueUp, settlement.CongestionRefund,
}

// checkShared checks that the shares of each pool add up to it. Shares of a pool that is not listed must net to zero.
func (rec recorder) checkShared(listed []settlement.Pool, lines sums) {
	amounts := sums{}
	for name := range lines {
		charge, _, _ := strings.Cut(name, " ")
		if slices.Contains(poolCharges, settlement.Charge(charge)) {
			amounts[name] = decimal.Zero
		}
	}
	for _, p := range listed {
		if p.Charge != settlement.FTRPayout { // its lines include what other rights owe, so checkRights covers it
			amounts[poolName(p.Charge, p.Region, p.Product)] = p.Amount
		}
	}
	for _, name := range amounts.names() {
		rec.expectEqual(name, lines[name], amounts[name], "the shares come to %s, but the pool is %s")
	}
}

// checkTotals checks that the pools hand back just what the interval collected.
func (rec recorder) checkTotals(iv settlement.Interval, lines sums) {
	// The operator keeps what the rights leave of day-ahead congestion revenue. A later stage's is returned to load.
	kept := iv.CongestionRevenue.Add(iv.FTRCollected).Sub(iv.FTRPaid)
	returned := decimal.Zero
	if iv.Stage != market.DayAhead {
		kept = decimal.Zero
		returned = iv.CongestionRevenue.Neg()
	}
	for _, want := range []struct {
		charge settlement.Charge
		amount decimal.Decimal
	}{
		{settlement.LossSurplus, iv.LossSurplus.Neg()},
		{settlement.ReserveNeutrality, iv.ReserveImbalance},
		{settlement.BalancingCongestion, returned},
		{settlement.FTRPayout, iv.FTRCollected.Sub(iv.FTRPaid)},
	} {
		name := string(want.charge)
		const format = "the lines come to %s, but the interval's totals call for %s"
		rec.expectEqual(name, lines[name], want.amount, format)
	}
	rec.expectEqual("all lines", lines.total(), kept, "the lines come to %s, but the operator should be left with %s")
}

// checkRounding checks that an interval's rounding charge is at most half a minor unit for each rounded amount.
func (a *auditor) checkRounding(iv settlement.Interval, charged decimal.Decimal) {
	rec := a.begin(roundingCheck, iv.Interval)
	bound := halfMinorUnits(iv.Roundings, a.Currency)
	if charged.Abs().GreaterThan(bound) {
		roundings := prose.Count(iv.Roundings, "rounding")
		rec.addFinding(string(settlement.Rounding), someAmount(charged), "%s can explain at most %s", roundings, bound)
	}
}
