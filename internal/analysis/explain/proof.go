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

// mostCheckedAmounts bounds the work of one answer: days are checked until they hold so many amounts.
const mostCheckedAmounts = 100_000

func (e *explainer) warn(format string, args ...any) {
	e.Warnings = append(e.Warnings, fmt.Sprintf(format, args...))
}

// warnOfInterval says so if the prices of the scene's interval are not proved.
// Only an auditor hears what refutes them, since that may quote anyone's bids.
func (s scene) warnOfInterval(ctx context.Context) error {
	proof, err := s.Prove(ctx)
	if err != nil {
		return err
	}
	when := named(s.when.Interval)
	switch {
	case proof.Lacking != "":
		s.warn("The prices of %s were not checked: %s.", when, proof.Lacking)
	case proof.Refuted != "" && s.auditor():
		s.warn("The prices and awards of %s are refuted by their certificate: %s.", when, proof.Refuted)
	case proof.Refuted != "":
		s.warn("The prices and awards of %s are refuted by their certificate.", when)
	}
	for _, mismatch := range s.Mismatches() {
		s.warn("The result of %s is not the market's own: %s.", when, mismatch.Text)
	}
	return nil
}

// A survey sorts the intervals of some days by what is known of their prices.
type survey struct {
	intervals   int
	refuted     []market.Interval
	mismatched  []market.Interval
	unchecked   int // for lack of a certificate or of bids
	skippedDays int // too large to check in this answer
	amounts     int // of the days with certificates so far
}

// warnOfDays says so if any price of some runs is not proved.
func (e *explainer) warnOfDays(ctx context.Context, runs []ledger.Run) error {
	var s survey
	for _, run := range runs {
		if err := s.add(ctx, e.books, run); err != nil {
			return err
		}
	}
	all := prose.Count(s.intervals, "interval")
	if len(s.refuted) > 0 {
		e.warn("Prices and awards are refuted by their certificate in %s of %s, first in %s.",
			grouped(len(s.refuted)), all, named(s.refuted[0]))
	}
	if len(s.mismatched) > 0 {
		e.warn("The results are not the market's own in %s of %s, first in %s.",
			grouped(len(s.mismatched)), all, named(s.mismatched[0]))
	}
	if s.unchecked > 0 {
		e.warn("Prices were not checked in %s of %s: no certificate, or no bids, were stored.", grouped(s.unchecked), all)
	}
	if s.skippedDays > 0 {
		e.warn("The prices of %s were not checked for this answer, to keep it quick. "+
			"The audit checks them all, and explaining a line checks its own.", prose.Count(s.skippedDays, "day"))
	}
	return nil
}

func (s *survey) add(ctx context.Context, books *ledger.Books, run ledger.Run) error {
	totals, err := books.Totals(ctx, run)
	if err != nil {
		return err
	}
	s.intervals += len(totals)
	tables, err := books.TableNames(ctx, run)
	if err != nil {
		return err
	}
	if !slices.Contains(tables, "certificate") {
		s.unchecked += len(totals)
		return nil
	}
	for _, iv := range totals {
		s.amounts += iv.Roundings
	}
	if s.amounts > mostCheckedAmounts {
		s.skippedDays++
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
		if proof.Lacking != "" {
			s.unchecked++
		}
		if proof.Refuted != "" {
			s.refuted = append(s.refuted, iv.Interval)
		}
		if len(iv.Mismatches()) > 0 {
			s.mismatched = append(s.mismatched, iv.Interval)
		}
	}
	return nil
}

// runsBehind returns the standing runs on whose prices some totals rest.
func (e *explainer) runsBehind(totals []ledger.Total) []ledger.Run {
	days, months := map[market.Day]bool{}, map[market.Month]bool{}
	for _, t := range totals {
		switch {
		case isOfClose(t.Charge):
			months[t.Day.Month()] = true
		case t.Charge != settlement.Adjustment:
			days[t.Day] = true
		}
	}
	return slices.DeleteFunc(e.books.Settled(ledger.Period{}), func(run ledger.Run) bool {
		return !days[run.Day] && !months[run.Day.Month()]
	})
}

// isOfClose reports whether a charge shares out a month's congestion revenue, and so rests on all its days.
func isOfClose(charge settlement.Charge) bool {
	return charge == settlement.FTRTrueUp || charge == settlement.CongestionRefund
}

// runsBilled returns the runs on whose prices some items of an invoice rest: for each day, the last version billed.
func (e *explainer) runsBilled(items []ledger.Item) []ledger.Run {
	var totals []ledger.Total
	billed := map[market.Day]ledger.Run{}
	for _, item := range items {
		priced := slices.ContainsFunc(item.Charges, func(t ledger.Total) bool { return t.Charge != settlement.Adjustment })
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
	if r.version == 0 || r.charge == settlement.Adjustment || isOfClose(r.charge) {
		return e.runsBehind([]ledger.Total{{Day: r.period.First, Charge: r.charge}})
	}
	return slices.DeleteFunc(e.books.Runs(r.period), func(run ledger.Run) bool {
		return run.Kind != ledger.SettleRun || run.Version != r.version
	})
}
