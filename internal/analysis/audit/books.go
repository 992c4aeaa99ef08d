package audit

import (
	"cmp"
	"context"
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

// passedOn are the operator's accounts that every run must leave empty.
var passedOn = []string{"operator:energy", "operator:losses", "operator:reserves", "operator:rounding"}

const (
	congestionAccount  = "operator:congestion"
	unallocatedAccount = "operator:unallocated"
)

// sums adds up amounts by name.
type sums map[string]decimal.Decimal

func (s sums) add(name string, amount decimal.Decimal) { s[name] = s[name].Add(amount) }

func (s sums) names() []string { return slices.Sorted(maps.Keys(s)) }

// checkBooks checks every run dated on the day: the day's versions, and those of a close.
func (a *auditor) checkBooks(ctx context.Context, today ledger.Period) error {
	a.outlines = map[int64]*settlement.Settlement{}
	postings := map[int64][]ledger.Posting{}
	for p, err := range a.books.Journal(ctx, ledger.Filter{Period: today}) {
		if err != nil {
			return err
		}
		postings[p.Run.Number] = append(postings[p.Run.Number], p)
	}
	versions := map[string][]ledger.Run{}
	for _, run := range a.books.Runs(today) {
		versions[run.Period] = append(versions[run.Period], run)
	}
	for _, period := range slices.Sorted(maps.Keys(versions)) {
		last := versions[period][len(versions[period])-1]
		byEntry, byInterval, err := a.books.Subtotals(ctx, last)
		if err != nil {
			return err
		}
		for _, run := range versions[period] {
			a.checkEntries(run, postings[run.Number], byEntry)
		}
		outline, err := a.books.Outline(ctx, last)
		if err != nil {
			return err
		}
		a.outlines[last.Number] = outline
		a.checkPools(last, outline, byInterval)
		if last.Kind == ledger.CloseRun {
			if err := a.checkClosed(ctx, last); err != nil {
				return err
			}
		}
	}
	return nil
}

func (a *auditor) checkEntries(run ledger.Run, postings []ledger.Posting, lines []ledger.Subtotal) {
	s := a.begin(balance, market.Interval{})
	entries, accounts, unexplained := sums{}, sums{}, map[string]sums{}
	note := func(participant, charge string, amount decimal.Decimal) {
		if unexplained[participant] == nil {
			unexplained[participant] = sums{}
		}
		unexplained[participant].add(charge, amount)
	}
	for _, p := range postings {
		entries.add(p.Participant, p.Amount)
		accounts.add(p.Account, p.Amount)
		if p.Account == "participant:"+p.Participant || p.Account == unallocatedAccount {
			note(p.Participant, p.Charge, p.Amount)
		}
	}
	for _, l := range lines {
		if l.Version == run.Version {
			note(l.Participant, string(l.Charge), l.Amount.Neg())
		}
	}
	for _, participant := range entries.names() {
		if left := entries[participant]; !left.IsZero() {
			s.find(cmp.Or(participant, "operator"), of(left), "its entry in %s does not balance", run)
		}
	}
	for _, participant := range slices.Sorted(maps.Keys(unexplained)) {
		for _, charge := range unexplained[participant].names() {
			if left := unexplained[participant][charge]; !left.IsZero() {
				s.find(cmp.Or(participant, "operator"), of(left), "%s posts this much more for %s than its lines come to", run, charge)
			}
		}
	}
	for _, account := range passedOn {
		if left := accounts[account]; !left.IsZero() {
			s.find(account, of(left), "%s leaves this in an account that should be empty", run)
		}
	}
	s.inform(unallocatedAccount, of(accounts[unallocatedAccount]), "there was no load to share this")
}

// checkClosed checks that the close has emptied its month's congestion account.
func (a *auditor) checkClosed(ctx context.Context, closing ledger.Run) error {
	month, left := closing.Day.Month(), decimal.Zero
	for p, err := range a.books.Journal(ctx, ledger.Filter{Period: ledger.Period{First: month.First(), Last: month.Last()}}) {
		if err != nil {
			return err
		}
		if p.Account == congestionAccount {
			left = left.Add(p.Amount)
		}
	}
	// Books read as of a day's run stop short of the close that the same transaction corrected.
	runs := a.books.Runs(ledger.Period{})
	if last := runs[len(runs)-1]; !left.IsZero() && (last.Kind == ledger.CloseRun || last.Day.Month() != month || !last.PostedAt.Equal(a.books.Time)) {
		sheet{auditor: a, check: balance}.find(congestionAccount, of(left), "%s leaves this in an account that it should empty", closing)
	}
	return nil
}

// A moment is an interval that can be compared with ==.
type moment struct {
	stage market.Stage
	start int64
}

func momentOf(iv market.Interval) moment { return moment{iv.Stage, iv.Start.Unix()} }

func poolName(charge settlement.Charge, region string, product market.Product) string {
	if charge != settlement.ReserveCharge {
		return string(charge)
	}
	return fmt.Sprintf("%s %s %s", charge, region, product)
}

// shared are the charges that exist only as shares of a pool.
var shared = []settlement.Charge{
	settlement.ReserveCharge, settlement.ReserveNeutrality, settlement.UnaccountedEnergy, settlement.LossSurplus,
	settlement.BalancingCongestion, settlement.Rounding, settlement.FTRTrueUp, settlement.CongestionRefund,
}

// checkPools sets the lines that stand after a run against its pools and totals.
func (a *auditor) checkPools(run ledger.Run, outline *settlement.Settlement, subtotals []ledger.Subtotal) {
	lines, strays := map[moment]sums{}, map[moment]market.Interval{}
	for _, l := range subtotals {
		if at := momentOf(l.Interval); !l.Amount.IsZero() && l.Charge != settlement.Adjustment {
			if lines[at] == nil {
				lines[at], strays[at] = sums{}, l.Interval
			}
			lines[at].add(poolName(l.Charge, l.Region, l.Product), l.Amount)
		}
	}
	sheet{auditor: a, check: pools}.checkShared(outline.Pools, lines[momentOf(market.Interval{})])
	delete(strays, momentOf(market.Interval{}))
	for _, iv := range outline.Intervals {
		delete(strays, momentOf(iv.Interval))
		if a.books.Scope == market.OneParticipant {
			a.skip(pools, ownBooks)
			a.skip(rounding, ownBooks)
			continue
		}
		s, posted := a.begin(pools, iv.Interval), lines[momentOf(iv.Interval)]
		s.checkShared(iv.Pools, posted)
		s.checkTotals(iv, posted)
		a.checkRounding(iv, posted[string(settlement.Rounding)])
	}
	for _, iv := range slices.SortedFunc(maps.Values(strays), market.Interval.Compare) {
		sheet{a, pools, iv}.find("lines", of(lines[momentOf(iv)].total()), "lines stand in an interval that %s did not settle", run)
	}
}

func (s sums) total() (sum decimal.Decimal) {
	for _, amount := range s {
		sum = sum.Add(amount)
	}
	return sum
}

func (s sheet) checkShared(listed []settlement.Pool, lines sums) {
	amounts := sums{}
	for name := range lines {
		if charge, _, _ := strings.Cut(name, " "); slices.Contains(shared, settlement.Charge(charge)) {
			amounts[name] = decimal.Zero
		}
	}
	for _, p := range listed {
		if p.Charge != settlement.FTRPayout { // its lines lie among those collected from other rights
			amounts[poolName(p.Charge, p.Region, p.Product)] = p.Amount
		}
	}
	for _, name := range amounts.names() {
		s.expect(name, lines[name], amounts[name], "the shares come to %s, but the pool is %s")
	}
}

// checkTotals checks that the pools hand back just what the interval collected.
func (s sheet) checkTotals(iv settlement.Interval, lines sums) {
	kept, returned := iv.CongestionRevenue.Add(iv.FTRCollected).Sub(iv.FTRPaid), decimal.Zero
	if iv.Stage != market.DayAhead {
		kept, returned = decimal.Zero, iv.CongestionRevenue.Neg()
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
		s.expect(string(want.charge), lines[string(want.charge)], want.amount, "the lines come to %s, but the interval's totals call for %s")
	}
	s.expect("all lines", lines.total(), kept, "the lines come to %s, but the operator should be left with %s")
}

func (a *auditor) checkRounding(iv settlement.Interval, charged decimal.Decimal) {
	s := a.begin(rounding, iv.Interval)
	if bound := halfUnits(iv.Roundings, a.Currency); charged.Abs().GreaterThan(bound) {
		s.find(string(settlement.Rounding), of(charged), "%s can explain at most %s", prose.Count(iv.Roundings, "rounding"), bound)
	}
}
