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
		o, err = l.post(ctx, t, d, h, note)
		return err
	})
	return o, err
}

// staleClose draws a closed month's close again. The outcome is Unchanged if the month is open, or its lines still stand.
func staleClose(ctx context.Context, q querier, m marketRow, month market.Month, pending map[market.Day][]settlement.Interval) (*draft, history, Outcome, error) {
	h, err := historyOf(ctx, q, string(month), latest)
	if err != nil || h.last.Version == 0 {
		return nil, h, Outcome{Unchanged: true}, err
	}
	d, err := closeDraft(ctx, q, m, month, latest, pending)
	if err != nil {
		return nil, h, Outcome{}, err
	}
	o, err := d.draw(ctx, q, h, discard)
	o.Unchanged = o.Lines == 0
	return d, h, o, err
}

// closeDraft closes a month on its days as they stood after a run, or as pending has them.
func closeDraft(ctx context.Context, q querier, m marketRow, month market.Month, afterRun int64, pending map[market.Day][]settlement.Interval) (*draft, error) {
	runs, err := runTable.all(ctx, q, "day BETWEEN $1 AND $2 AND kind <> 'close' AND run <= $3", string(month.First()), string(month.Last()), afterRun)
	if err != nil {
		return nil, err
	}
	if len(runs) == 0 {
		return nil, refuse("no day of %s has been settled, so there is nothing to close", month)
	}
	days, versions := make(map[market.Day][]settlement.Interval), []byte("day,version\n")
	for _, run := range lastVersions(runs) {
		versions = fmt.Appendf(versions, "%s,%d\n", run.Day, run.Version)
		// A day that is void, or has only adjustments, is still to be settled.
		intervals, err := number(ctx, q, "SELECT COUNT(*) FROM intervals WHERE period = $1 AND version = $2", run.Period, run.Version)
		if err != nil {
			return nil, err
		}
		if intervals > 0 {
			if days[market.Day(run.Day)], err = readCloseBasis(ctx, q, m, run.runKey); err != nil {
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
		s.Warnings = append(s.Warnings, fmt.Sprintf("%s has days that are not settled (%s); settling one later corrects the close", month, open))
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

// readCloseBasis reads as much of a day as its close needs.
func readCloseBasis(ctx context.Context, q querier, m marketRow, run runKey) (intervals []settlement.Interval, err error) {
	const ofRun = "period = $1 AND version = $2 AND "
	var d determinants
	if d.intervals, err = intervalTable.all(ctx, q, ofRun+"stage = 'DA'", run.Period, run.Version); err != nil {
		return nil, err
	}
	if d.loads, err = loadTable.all(ctx, q, ofRun+"stage = 'DA'", run.Period, run.Version); err != nil {
		return nil, err
	}
	if d.rights, err = rightTable.all(ctx, q, ofRun+"paid < target", run.Period, run.Version); err != nil {
		return nil, err
	}
	return d.settled(m, time.UTC)
}

// closeBasisOf is readCloseBasis for a day that is not posted yet.
func closeBasisOf(s *settlement.Settlement) []settlement.Interval {
	var intervals []settlement.Interval
	for _, iv := range s.Intervals {
		if iv.Stage == market.DayAhead {
			intervals = append(intervals, iv)
		}
	}
	return intervals
}

// dayRanges lists those days of a period that pick is true of, as ranges.
func dayRanges(period Period, pick func(market.Day) bool) string {
	var gaps []Period
	for i := range daysBetween(period.First, period.Last) + 1 {
		switch day := period.First.Add(i); {
		case !pick(day):
		case len(gaps) > 0 && gaps[len(gaps)-1].Last == day.Add(-1):
			gaps[len(gaps)-1].Last = day
		default:
			gaps = append(gaps, Period{day, day})
		}
	}
	texts := make([]string, len(gaps))
	for i, gap := range gaps {
		texts[i] = gap.String()
	}
	return strings.Join(texts, ", ")
}
