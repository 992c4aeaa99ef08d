package workflow

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/internal/base/prose"
	"github.com/gridledger/gridledger/ledger"
)

// JournalStart returns the size of the books after which an export of the journal starts: that at since, or 0 if
// since is zero. It warns wherever this export and the ones before it may not add up to the balances.
func JournalStart(
	ctx context.Context, l *ledger.Ledger, books *ledger.Books, f ledger.Filter, since, asOf ledger.AsOf, o Observer,
) (int64, error) {
	if books.Time.After(time.Now()) {
		o.Warn("the --as-of is still to come, so an export --since then would miss what is posted in between")
	}
	if since == (ledger.AsOf{}) {
		return 0, warnOfLatePostings(ctx, l, books, f, o)
	}
	earlier, err := l.Read(ctx, since)
	if err != nil {
		return 0, err
	}
	if earlier.Size() > books.Size() {
		return 0, &ledger.Refusal{Cause: "--since is later than --as-of"}
	}
	if f.Period != (ledger.Period{}) {
		o.Warn(fmt.Sprintf("what was posted since then for days outside %s is left out", f.Period))
	}
	// Exports that each end at an --as-of meet exactly. If this one has none, the last may have had none either.
	if since.Run != 0 && asOf == (ledger.AsOf{}) {
		err = warnOfPaymentsAfter(ctx, l, books, earlier, since.Run, o)
	}
	return earlier.Size(), err
}

// warnOfLatePostings names the earlier months whose own exports may be out of date: since the
// period began, a day of theirs was corrected or settled after the close, or a payment was dated back.
func warnOfLatePostings(ctx context.Context, l *ledger.Ledger, books *ledger.Books, f ledger.Filter, o Observer) error {
	if f.Period.First == "" {
		return nil
	}
	atStart, err := l.Read(ctx, ledger.AsOf{Time: f.Period.First.Start(books.Zone)})
	if err != nil {
		return err
	}
	before := ledger.Filter{Period: ledger.Period{Last: f.Period.First.Add(-1)}, Participant: f.Participant}
	closedBy := make(map[market.Month]int64)
	for _, run := range books.Runs(before.Period) {
		if run.Kind == ledger.CloseRun && run.Version == 1 {
			closedBy[run.Day.Month()] = run.Number
		}
	}
	late := make(map[string]bool)
	for p, err := range books.JournalSince(ctx, before, atStart.Size()) {
		if err != nil {
			return err
		}
		closing, closed := closedBy[p.Day.Month()]
		if p.Reference != "" || p.Run.Version > 1 || closed && p.Run.Number > closing {
			late[string(p.Day.Month())] = true
		}
	}
	if len(late) > 0 {
		o.Warn(fmt.Sprintf("this export leaves out corrections or payments that were posted since %s "+
			"for earlier days, in %s. For exports that add up to the balances, "+
			"use --since and --as-of in place of a period",
			f.Period.First, strings.Join(slices.Sorted(maps.Keys(late)), ", ")))
	}
	return nil
}

// warnOfPaymentsAfter counts the payments between a run and the next,
// which an export that ended with that run may have had.
func warnOfPaymentsAfter(
	ctx context.Context, l *ledger.Ledger, books, earlier *ledger.Books, run int64, o Observer,
) error {
	next := books
	if runs := books.Runs(ledger.Period{}); runs[len(runs)-1].Number > run {
		var err error
		next, err = l.Read(ctx, ledger.AsOf{Run: run + 1})
		if err != nil {
			return err
		}
	}
	before, err := earlier.Payments(ctx, ledger.Filter{})
	if err != nil {
		return err
	}
	after, err := next.Payments(ctx, ledger.Filter{})
	if err != nil {
		return err
	}
	if between := after[len(before):]; len(between) > 0 {
		o.Warn(fmt.Sprintf("this export has %s recorded just after run %d, from %q on; "+
			"the last export may have them too, unless it was made --as-of %[2]d",
			prose.Count(len(between), "payment"), run, between[0].Reference))
	}
	return nil
}
