package explain

import (
	"context"
	"slices"

	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/internal/analysis/audit"
	"github.com/gridledger/gridledger/ledger"
)

// An intervalContext is an explainer with one interval of a settled day loaded: its inputs, results and totals.
type intervalContext struct {
	*explainer
	*audit.Interval
	at versionedInterval // for making targets in the same interval and version
}

// loadInterval reads the interval of a run's day that matches, and warns if its prices are not proved.
// The context's Interval is nil if none matches.
func (e *explainer) loadInterval(
	ctx context.Context, run ledger.Run, matches func(market.Interval) bool,
) (intervalContext, error) {
	day, err := audit.ReadDay(ctx, e.books, run, market.Sieve{Keep: matches})
	if err != nil {
		return intervalContext{}, err
	}
	c := intervalContext{explainer: e}
	for iv := range day.Intervals() {
		c.Interval = iv
		c.at.Interval = iv.Interval
	}
	if !slices.Contains(e.books.Settled(oneDay(run.Day)), run) {
		c.at.version = run.Version
	}
	if c.Interval == nil {
		return c, nil
	}
	return c, c.warnOfInterval(ctx)
}

// findInterval loads the interval that a target names by its day, stage and local time.
func (e *explainer) findInterval(ctx context.Context, r request) (intervalContext, error) {
	run, err := e.findVersion(r.day, r.version)
	if err != nil {
		return intervalContext{}, err
	}
	var ambiguous []string // the times that would match if the target had an offset
	matches := func(iv market.Interval) bool {
		if iv.Stage != r.stage {
			return false
		}
		clock := formatClock(iv.Start)
		offset := iv.Start.Format("-07:00")
		if clock == r.clock+offset {
			ambiguous = append(ambiguous, clock)
		}
		return clock == r.clock || clock+offset == r.clock
	}
	c, err := e.loadInterval(ctx, run, matches)
	switch {
	case err != nil || c.Interval != nil:
		return c, err
	case len(ambiguous) > 0:
		return c, unknown("%s has the time %s twice: write it with its offset, as %s", r.day, r.clock, ambiguous[0])
	}
	return c, unknown("no %s interval of %s starts at %s", r.stage, r.day, r.clock)
}

// findVersion returns the run that settled a version of a day. Version 0 is the standing one.
func (e *explainer) findVersion(day market.Day, version int) (ledger.Run, error) {
	runs := e.books.Settled(oneDay(day))
	if version > 0 {
		runs = slices.DeleteFunc(e.books.Runs(oneDay(day)), func(run ledger.Run) bool {
			return run.Kind != ledger.SettleRun || run.Version != version
		})
	}
	if len(runs) > 0 {
		return runs[0], nil
	}
	isVoid := func(run ledger.Run) bool { return run.Kind == ledger.VoidRun }
	if version == 0 && slices.ContainsFunc(e.books.Runs(oneDay(day)), isVoid) {
		return ledger.Run{}, unknown("%s was voided: name an earlier version, such as %s", day, versioned(day, 1))
	}
	return ledger.Run{}, unknown("%s has not been settled, or not in that version", day)
}
