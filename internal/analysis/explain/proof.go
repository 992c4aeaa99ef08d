package explain

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/internal/analysis/audit"
	"github.com/gridledger/gridledger/internal/base/prose"
	"github.com/gridledger/gridledger/ledger"
	"github.com/gridledger/gridledger/settlement"
)

// maxCheckedAmounts bounds the work of one answer: days are checked until they hold so many amounts.
const maxCheckedAmounts = 100_000

func (e *explainer) warn(format string, args ...any) {
	e.Warnings = append(e.Warnings, fmt.Sprintf(format, args...))
}

// warnOfInterval adds a warning if the interval's prices are not proved, or its result is not the market's own.
// Only an auditor is told what refutes them, since that may quote anyone's bids.
func (c intervalContext) warnOfInterval(ctx context.Context) error {
	proof, err := c.Prove(ctx)
	if err != nil {
		return err
	}
	when := intervalName(c.at.Interval)
	switch {
	case proof.SkipReason != "":
		c.warn("The prices of %s were not checked: %s.", when, proof.SkipReason)
	case proof.Refuted != "" && c.seesAll():
		c.warn("The prices and awards of %s are refuted by their certificate: %s.", when, proof.Refuted)
	case proof.Refuted != "":
		c.warn("The prices and awards of %s are refuted by their certificate.", when)
	}
	for _, mismatch := range c.Mismatches() {
		c.warn("The result of %s is not the market's own: %s.", when, mismatch.Text)
	}
	return nil
}

// A proofTally counts the intervals of some days by what is known of their prices.
type proofTally struct {
	intervals   int
	refuted     []market.Interval
	mismatched  []market.Interval
	unchecked   int // for lack of a certificate or of bids
	skippedDays int // too large to check in this answer
	amounts     int // of the days with certificates so far
}

// warnOfDays adds warnings if any price of some runs is not proved.
func (e *explainer) warnOfDays(ctx context.Context, runs []ledger.Run) error {
	var tally proofTally
	for _, run := range runs {
		if err := tally.add(ctx, e.books, run); err != nil {
			return err
		}
	}
	all := prose.Count(tally.intervals, "interval")
	if len(tally.refuted) > 0 {
		e.warn("Prices and awards are refuted by their certificate in %s of %s, first in %s.",
			formatCount(len(tally.refuted)), all, intervalName(tally.refuted[0]))
	}
	if len(tally.mismatched) > 0 {
		e.warn("The results are not the market's own in %s of %s, first in %s.",
			formatCount(len(tally.mismatched)), all, intervalName(tally.mismatched[0]))
	}
	if tally.unchecked > 0 {
		e.warn("Prices were not checked in %s of %s: no certificate, or no bids, were stored.",
			formatCount(tally.unchecked), all)
	}
	if tally.skippedDays > 0 {
		e.warn("The prices of %s were not checked for this answer, to keep it quick. "+
			"The audit checks them all, and explaining a line checks its own.", prose.Count(tally.skippedDays, "day"))
	}
	return nil
}

// add checks the intervals of a run's day against their certificates, unless that would pass maxCheckedAmounts.
func (tally *proofTally) add(ctx context.Context, books *ledger.Books, run ledger.Run) error {
	totals, err := books.Totals(ctx, run)
	if err != nil {
		return err
	}
	tally.intervals += len(totals)
	tables, err := books.TableNames(ctx, run)
	if err != nil {
		return err
	}
	if !slices.Contains(tables, "certificate") {
		tally.unchecked += len(totals)
		return nil
	}
	for _, iv := range totals {
		tally.amounts += iv.Roundings
	}
	if tally.amounts > maxCheckedAmounts {
		tally.skippedDays++
		return nil
	}

	day, err := audit.ReadDay(ctx, books, run, market.Sieve{}, "meters")
	if err != nil {
		return err
	}
	for iv := range day.Intervals() {
		proof, err := iv.Prove(ctx)
		if err != nil {
			return err
		}
		if proof.SkipReason != "" {
			tally.unchecked++
		}
		if proof.Refuted != "" {
			tally.refuted = append(tally.refuted, iv.Interval)
		}
		if len(iv.Mismatches()) > 0 {
			tally.mismatched = append(tally.mismatched, iv.Interval)
		}
	}
	return nil
}

// runsBehind returns the standing runs on whose prices some totals rest.
func (e *explainer) runsBehind(totals []ledger.Total) []ledger.Run {
	days := map[market.Day]bool{}
	months := map[market.Month]bool{}
	for _, t := range totals {
		switch {
		case isCloseCharge(t.Charge):
			months[t.Day.Month()] = true
		case t.Charge != settlement.Adjustment:
			days[t.Day] = true
		}
	}
	return slices.DeleteFunc(e.books.Settled(ledger.Period{}), func(run ledger.Run) bool {
		return !days[run.Day] && !months[run.Day.Month()]
	})
}

// isCloseCharge reports whether a charge shares out a month's congestion revenue, and so rests on all its days.
func isCloseCharge(charge settlement.Charge) bool {
	return charge == settlement.FTRTrueUp || charge == settlement.CongestionRefund
}

// runsBilled returns the runs on whose prices some items of an invoice rest: for each day, the last version billed.
func (e *explainer) runsBilled(items []ledger.Item) []ledger.Run {
	var totals []ledger.Total
	billed := map[market.Day]ledger.Run{}
	restsOnPrices := func(t ledger.Total) bool { return t.Charge != settlement.Adjustment }
	for _, item := range items {
		priced := slices.ContainsFunc(item.Charges, restsOnPrices)
		switch {
		case item.Run.Kind == ledger.CloseRun:
			totals = append(totals, item.Charges...)
		case priced && item.Run.Version > billed[item.Run.Day].Version:
			billed[item.Run.Day] = item.Run
		}
	}
	var runs []ledger.Run
	for _, run := range e.runsBehind(totals) {
		if _, ok := billed[run.Day]; !ok {
			runs = append(runs, run)
		}
	}
	for _, run := range billed {
		if run.Kind == ledger.SettleRun {
			runs = append(runs, run)
		}
	}
	slices.SortFunc(runs, func(a, b ledger.Run) int { return cmp.Compare(a.Day, b.Day) })
	return runs
}

// runsCharged returns the runs on whose prices one day's charge rests, in the version that was asked for.
func (e *explainer) runsCharged(r request) []ledger.Run {
	if r.version == 0 || r.charge == settlement.Adjustment || isCloseCharge(r.charge) {
		return e.runsBehind([]ledger.Total{{Day: r.period.First, Charge: r.charge}})
	}
	return slices.DeleteFunc(e.books.Runs(r.period), func(run ledger.Run) bool {
		return run.Kind != ledger.SettleRun || run.Version != r.version
	})
}
