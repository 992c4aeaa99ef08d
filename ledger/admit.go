package ledger

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/gridledger/gridledger/clearing/market"
)

// admit sets a day against all that the ledger holds, and returns what to post and
// the history that it follows. Days named in replaced are about to be posted anew.
func (day *Day) admit(ctx context.Context, q querier, replaced map[string]bool) (*draft, history, error) {
	held, err := marketTable.all(ctx, q, "TRUE")
	if err == nil && len(held) > 0 {
		err = held[0].checkSame(day.draft.market)
	}
	if err != nil {
		return nil, history{}, err
	}
	h, err := historyOf(ctx, q, day.draft.period, latest)
	if err != nil {
		return nil, h, err
	}
	day, err = day.completed(ctx, q, &h)
	if err != nil {
		return nil, h, err
	}
	if h.repeats(day.draft) {
		return day.draft, h, nil
	}
	err = inTurn(
		func() (err error) { h.warnings, err = day.checkOtherDays(ctx, q, replaced); return err },
		func() (err error) { h.basisChanges, err = day.changesBasis(ctx, q, h); return err },
	)
	return day.draft, h, err
}

// completed returns the day with what its data leaves out and its last version is to keep.
// It refuses data whose gaps would take money back.
func (day *Day) completed(ctx context.Context, q querier, h *history) (*Day, error) {
	if day.trades() {
		if err := cmp.Or(h.checkNoneDropped(day.draft, day.zone), day.checkTablesKept(*h)); err != nil {
			return nil, err
		}
		return day.withStanding(ctx, q, h)
	}
	if h.repeats(day.draft) {
		return day, nil
	}
	dir, err := readDirectory(ctx, q, latest)
	if err != nil {
		return nil, err
	}
	var fresh details
	fresh, h.notices = dir.takeFromAdjustments(day.details)
	if len(h.intervals) > 0 {
		return day.addedTo(ctx, q, h, fresh)
	}
	return day.withStanding(ctx, q, h)
}

func (day *Day) checkOtherDays(ctx context.Context, q querier, replaced map[string]bool) (warnings []string, err error) {
	if err := day.checkReferences(ctx, q, replaced); err != nil {
		return nil, err
	}
	return day.checkNeighbours(ctx, q)
}

// standing is the condition that a row is of its period's last version.
const standing = "version = (SELECT MAX(r.version) FROM runs r WHERE r.period = %s.period)"

// checkReferences refuses an adjustment that stands on another day, which would be charged twice.
func (day *Day) checkReferences(ctx context.Context, q querier, replaced map[string]bool) error {
	if len(day.adjustments) == 0 {
		return nil
	}
	others, err := inputTable.all(ctx, q, "name = 'adjustments' AND period <> $1 AND "+fmt.Sprintf(standing, inputTable), day.draft.period)
	if err != nil {
		return err
	}
	given := make(map[string]bool)
	for _, a := range day.adjustments {
		given[a.Reference] = !a.Amount.IsZero()
	}
	for _, other := range slices.DeleteFunc(others, func(in inputRow) bool { return replaced[in.Period] }) {
		m, err := readMarket(ctx, q, other.runKey, "market", "adjustments")
		if err != nil {
			return err
		}
		for _, a := range m.Adjustments {
			if given[a.Reference] && string(a.Day) == other.Period && !a.Amount.IsZero() {
				return refuse("%s: the adjustment %q is posted already, on %s. "+
					"Give this one another reference, or first take that one back with the amount 0",
					day.draft.period, a.Reference, a.Day)
			}
		}
	}
	return nil
}

// checkNeighbours looks at other days' intervals that share time with this day's,
// which happens only where an interval runs past midnight.
func (day *Day) checkNeighbours(ctx context.Context, q querier) (warnings []string, err error) {
	s := day.draft.settled
	if len(s.Intervals) == 0 {
		return nil, nil
	}
	from, until := s.Intervals[0].Start.Unix(), s.Intervals[0].End().Unix()
	for _, iv := range s.Intervals {
		from, until = min(from, iv.Start.Unix()), max(until, iv.End().Unix())
	}
	const reach = 31 // days
	rows, err := intervalTable.all(ctx, q, "period BETWEEN $1 AND $2 AND period <> $3 AND start < $4 AND start + seconds > $5 AND "+fmt.Sprintf(standing, intervalTable),
		string(s.Day.Add(-reach)), string(s.Day.Add(reach)), string(s.Day), until, from)
	if err != nil {
		return nil, err
	}
	for _, row := range rows {
		other := intervalOf(row.Stage, row.Start, row.Seconds, day.zone)
		for _, iv := range s.Intervals {
			switch {
			case !iv.Start.Before(other.End()) || !other.Start.Before(iv.End()):
			case iv.Stage == other.Stage:
				return nil, refuse("%s overlaps %s, which is settled already", iv.Interval, other)
			case iv.Stage > other.Stage && !day.carried[keyOfInterval(other)]:
				return nil, refuse("%s lies in %s, which is settled already and holds its positions: give the results of %s in the same data", iv.Interval, other, row.Period)
			case iv.Stage < other.Stage:
				warnings = append(warnings, fmt.Sprintf("%s runs into %s, which is settled already: that day must be settled with this data too", iv.Interval, row.Period))
			}
		}
	}
	return slices.Compact(warnings), nil
}

// changesBasis reports whether the day changes a right or a day-ahead load of a
// settled interval. That can leave every line as it was, and still move the month's close.
func (day *Day) changesBasis(ctx context.Context, q querier, h history) (bool, error) {
	starts := make(map[int64]bool)
	for key := range h.intervals {
		starts[key.start] = starts[key.start] || key.stage == string(market.DayAhead)
	}
	if len(starts) == 0 {
		return false, nil
	}
	run := h.last.runKey
	rights, badRights := rightTable.of(ctx, q, run)
	loads, badLoads := loadTable.all(ctx, q, "period = $1 AND version = $2 AND stage = 'DA'", run.Period, run.Version)
	now := determinantsOf(day.draft.market.counter(), run, day.draft.settled, nil)
	now.rights = slices.DeleteFunc(now.rights, func(r rightRow) bool { return !starts[r.Start] })
	now.loads = slices.DeleteFunc(now.loads, func(l loadRow) bool { return !starts[l.Start] || l.Stage != string(market.DayAhead) })
	return !slices.Equal(rights, now.rights) || !slices.Equal(loads, now.loads), cmp.Or(badRights, badLoads)
}
