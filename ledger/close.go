package ledger

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/settlement"
)

// CloseMonth posts a month's true-up of rights and refund of congestion revenue.
// Closing again changes nothing, since posting a day keeps its month's close right.
func (l *Ledger) CloseMonth(ctx context.Context, month market.Month, note Note) (o Outcome, err error) {
	if err := note.Check(); err != nil {
		return o, err
	}
	err = l.write(ctx, func(t *tx) error {
		m, err := marketOf(ctx, t)
		if err != nil {
			return err
		}
		d, err := closeDraft(ctx, t, m, month, latest, nil)
		if err != nil {
			return err
		}
		h, err := historyOf(ctx, t, d.period, latest)
		if err != nil {
			return err
		}
		// With one participant's own books nothing is pooled, so there is nothing to close.
		if h.last.Version > 0 || m.Scope == string(market.OneParticipant) {
			o = h.unchanged(d)
			return nil
		}
		o, err = l.writeRun(ctx, t, d, h, note)
		return err
	})
	return o, err
}

// intervalsByDay holds what a month's close needs of each day: its day-ahead intervals, with their loads and FTRs.
type intervalsByDay map[market.Day][]settlement.Interval

// redraftClose works out a closed month's close again, from its days as they now stand.
// The outcome is Unchanged if the month is not closed, or if no line of the close would change.
func redraftClose(
	ctx context.Context, q querier, m marketRow, month market.Month, pending intervalsByDay,
) (*draft, history, Outcome, error) {
	h, err := historyOf(ctx, q, string(month), latest)
	if err != nil || h.last.Version == 0 {
		return nil, h, Outcome{Unchanged: true}, err
	}
	d, err := closeDraft(ctx, q, m, month, latest, pending)
	if err != nil {
		return nil, h, Outcome{}, err
	}
	o, err := d.buildEntries(ctx, q, h, discard)
	o.Unchanged = o.Lines == 0
	return d, h, o, err
}

// closeDraft drafts a month's close from its days as they stood just after the run numbered afterRun.
// For a preview, the days in pending take the place of those that are stored.
func closeDraft(
	ctx context.Context, q querier, m marketRow, month market.Month, afterRun int64, pending intervalsByDay,
) (*draft, error) {
	runs, err := runTable.all(ctx, q, "day BETWEEN $1 AND $2 AND kind <> 'close' AND run <= $3",
		string(month.First()), string(month.Last()), afterRun)
	if err != nil {
		return nil, err
	}
	if len(runs) == 0 {
		return nil, refuse("no day of %s has been settled, so there is nothing to close", month)
	}

	days := make(intervalsByDay)
	versions := []byte("day,version\n") // stored as the close's only input
	for _, run := range lastVersions(runs) {
		versions = fmt.Appendf(versions, "%s,%d\n", run.Day, run.Version)
		// A day that is void, or has only adjustments, is still to be settled.
		const countIntervals = "SELECT COUNT(*) FROM intervals WHERE period = $1 AND version = $2"
		intervals, err := queryInt(ctx, q, countIntervals, run.Period, run.Version)
		if err != nil {
			return nil, err
		}
		if intervals > 0 {
			days[market.Day(run.Day)], err = readCloseInputs(ctx, q, m, run.runKey)
			if err != nil {
				return nil, err
			}
		}
	}
	maps.Copy(days, pending)

	s := settlement.Close(month, market.Currency(m.Currency), slices.Concat(slices.Collect(maps.Values(days))...))
	unsettled := func(day market.Day) bool {
		_, settled := days[day]
		return !settled
	}
	if open := dayRanges(wholeMonth(month), unsettled); open != "" {
		s.Warnings = append(s.Warnings,
			fmt.Sprintf("%s has days that are not settled (%s); settling one later corrects the close", month, open))
	}
	return newDraft(m, CloseRun, string(month), s, newLineBook(m), newInput("closed_days", versions))
}

// lastVersions returns each period's last run, in order of period.
func lastVersions(runs []runRow) []runRow {
	last := make(map[string]runRow)
	for _, run := range runs {
		last[run.Period] = run
	}
	return slices.SortedFunc(maps.Values(last), func(a, b runRow) int { return strings.Compare(a.Period, b.Period) })
}

// readCloseInputs reads what the close needs of a day: its day-ahead totals and loads, and its underpaid FTRs.
func readCloseInputs(
	ctx context.Context, q querier, m marketRow, run runKey,
) (intervals []settlement.Interval, err error) {
	const ofRun = "period = $1 AND version = $2 AND "
	var d determinants
	d.intervals, err = intervalTable.all(ctx, q, ofRun+"stage = 'DA'", run.Period, run.Version)
	if err != nil {
		return nil, err
	}
	d.loads, err = loadTable.all(ctx, q, ofRun+"stage = 'DA'", run.Period, run.Version)
	if err != nil {
		return nil, err
	}
	d.rights, err = rightTable.all(ctx, q, ofRun+"paid < target", run.Period, run.Version)
	if err != nil {
		return nil, err
	}
	return d.toIntervals(m, time.UTC)
}

// closeInputsOf is readCloseInputs for a day that is not posted yet.
func closeInputsOf(s *settlement.Settlement) []settlement.Interval {
	var intervals []settlement.Interval
	for _, iv := range s.Intervals {
		if iv.Stage == market.DayAhead {
			intervals = append(intervals, iv)
		}
	}
	return intervals
}
