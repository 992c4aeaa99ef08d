package audit

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"reflect"
	"slices"

	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/ledger"
	"github.com/gridledger/gridledger/settlement"
)

// checkInterventions lists what people did by hand in any version of the day. None of it is a finding.
func (a *auditor) checkInterventions(ctx context.Context, today ledger.Period) error {
	runs := slices.DeleteFunc(a.books.Runs(today), func(run ledger.Run) bool { return run.Kind == ledger.CloseRun })
	if len(runs) == 0 {
		return nil
	}
	rec := a.begin(interventionsCheck, market.Interval{})
	if err := rec.listAdjustments(ctx, today, runs); err != nil {
		return err
	}
	if len(runs) == 1 {
		return nil
	}
	var previous *version
	for _, run := range runs {
		if run.Kind == ledger.VoidRun {
			rec.addInfo("day", noAmount, fmt.Sprintf("%s voided it: %s", versionName(run), run.Reason))
			continue
		}
		current, err := readVersion(ctx, a.books, run)
		if err != nil {
			return err
		}
		if previous != nil {
			rec.listChanges(previous, current)
		}
		if previous != nil && previous.certified && !current.certified {
			rec.addInfo("certificate", noAmount, versionName(run)+" left out the certificate that the day had")
		}
		previous = current
	}
	return nil
}

// versionName names a run, and who posted it, as the subject of a sentence.
func versionName(run ledger.Run) string {
	if run.PostedBy == "" {
		return fmt.Sprintf("version %d", run.Version)
	}
	return fmt.Sprintf("version %d, by %s,", run.Version, run.PostedBy)
}

// listAdjustments lists every line of an adjustment by itself, so that none hides another of the opposite sign.
func (rec recorder) listAdjustments(ctx context.Context, today ledger.Period, runs []ledger.Run) error {
	adjusted := false
	names := map[int64]string{}
	for _, run := range runs {
		tables, err := rec.books.TableNames(ctx, run)
		if err != nil {
			return err
		}
		adjusted = adjusted || slices.Contains(tables, "adjustments")
		names[run.Number] = versionName(run)
	}
	if !adjusted {
		return nil // which saves a pass over the day's lines
	}
	lines := rec.books.LinesMatching(ctx, ledger.Filter{Period: today}, ledger.Match{Charge: settlement.Adjustment})
	for line, err := range lines {
		if err != nil {
			return err
		}
		action := "posted"
		credit := line.Amount.IsNegative()
		if line.Reverses != 0 {
			action = "took back"
			credit = !credit
		}
		text := fmt.Sprintf("%s %s the adjustment %s: %s", names[line.Run], action, line.Resource, line.Reason)
		rec.addInfo(line.Participant, someAmount(line.Amount), text)
		if credit {
			rec.Checks[interventionsCheck].addToTotal("Adjustments credit %s.", line.Amount.Neg())
		} else {
			rec.Checks[interventionsCheck].addToTotal("Adjustments charge %s.", line.Amount)
		}
	}
	return nil
}

// A version is what one run of a day was cleared from, without its results and readings.
type version struct {
	run       ledger.Run
	market    *market.Market
	intervals []settlement.Interval
	certified bool // it stored a certificate
}

func readVersion(ctx context.Context, books *ledger.Books, run ledger.Run) (*version, error) {
	m, err := books.Market(ctx, run, inputTables...)
	if err != nil {
		return nil, err
	}
	intervals, err := books.Totals(ctx, run)
	if err != nil {
		return nil, err
	}
	tables, err := books.TableNames(ctx, run)
	if err != nil {
		return nil, err
	}
	return &version{run, m, intervals, slices.Contains(tables, "certificate")}, nil
}

// listChanges compares the inputs of two versions in the intervals that both settled.
// So the rows that come with a further stage are no change.
func (rec recorder) listChanges(before, after *version) {
	if len(before.intervals) == 0 {
		return
	}
	was := allDayInputs(before.market)
	is := allDayInputs(after.market)
	was.addResources(before.market, after.market)
	is.addResources(after.market, before.market)
	rec.listDifferences(after.run, was, is)

	if reflect.DeepEqual(intervalRows(before.market), intervalRows(after.market)) {
		return
	}
	settledBefore := map[intervalKey]bool{}
	for _, iv := range before.intervals {
		settledBefore[keyOf(iv.Interval)] = true
	}
	oldCalendar := before.market.Calendar()
	newCalendar := after.market.Calendar()
	for _, iv := range after.intervals {
		if !settledBefore[keyOf(iv.Interval)] {
			continue
		}
		rec.interval = iv.Interval
		was = intervalInputs(oldCalendar.At(iv.Interval))
		is = intervalInputs(newCalendar.At(iv.Interval))
		rec.listDifferences(after.run, was, is)
	}
}

// intervalRows returns all the rows of the tables that may differ from one interval to the next.
func intervalRows(m *market.Market) market.Conditions {
	return market.Conditions{
		Bids:         m.Bids,
		Requirements: m.Requirements,
		Availability: m.Availability,
		Ratings:      m.Ratings,
	}
}

// listDifferences records each input that a run added, removed or changed.
func (rec recorder) listDifferences(run ledger.Run, was, is inputs) {
	changed := maps.Clone(was)
	maps.Copy(changed, is)
	maps.DeleteFunc(changed, func(t input, _ string) bool { return was[t] == is[t] })
	for _, t := range slices.SortedFunc(maps.Keys(changed), input.compare) {
		text := fmt.Sprintf("%s changed its %s from %s to %s",
			versionName(run), t.name, cmp.Or(was[t], "none"), cmp.Or(is[t], "none"))
		if run.Reason != "" {
			text += ": " + run.Reason
		}
		rec.addInfo(t.subject, noAmount, text)
	}
}
