package ledger

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/settlement"
)

// checkAgainstLedger refuses a day that conflicts with the ledger's market, with its own earlier versions or with
// other days. It returns the draft to post and the history that the draft follows.
// The days in replaced are about to be posted anew, so their stored adjustments are ignored.
func (day *Day) checkAgainstLedger(ctx context.Context, q querier, replaced map[string]bool) (*draft, history, error) {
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
	given := day
	day, err = given.withDataCarriedOver(ctx, q, &h)
	if err != nil {
		return nil, h, err
	}
	if h.repeats(day.draft) {
		return day.draft, h, nil
	}

	duplicates, err := given.checkDuplicates(ctx, q, day.adjustments)
	if err != nil {
		return nil, h, err
	}
	h.adjustmentWarnings = append(h.adjustmentWarnings, duplicates...)

	h.otherDayWarnings, err = day.checkOtherDays(ctx, q, replaced)
	if err != nil {
		return nil, h, err
	}
	h.closeInputsChanged, err = day.changesCloseInputs(ctx, q, h)
	return day.draft, h, err
}

// withDataCarriedOver returns the day with what must stay from its last version although the new data leaves it out:
// adjustments that came from other data and, if the new data has only adjustments, all the trading.
// It refuses trading data that leaves out settled intervals, or the whole table of FTRs or of meter readings.
func (day *Day) withDataCarriedOver(ctx context.Context, q querier, h *history) (*Day, error) {
	if day.hasIntervals() {
		if err := cmp.Or(h.checkNoneDropped(day.draft, day.zone), day.checkTablesKept(*h)); err != nil {
			return nil, err
		}
		return day.withKeptAdjustments(ctx, q, h)
	}
	if h.repeats(day.draft) {
		return day, nil
	}
	dir, err := readDirectory(ctx, q, latest, dayAhead(time.Now().In(day.zone)))
	if err != nil {
		return nil, err
	}
	var newDetails partyDetails
	newDetails, h.adjustmentWarnings = dir.newDetails(day.details)
	if len(h.intervals) > 0 {
		return day.appliedToLastVersion(ctx, q, h, newDetails)
	}
	return day.withKeptAdjustments(ctx, q, h)
}

// checkOtherDays refuses a day that would charge an adjustment or an interval that another day has charged.
// It returns warnings.
func (day *Day) checkOtherDays(ctx context.Context, q querier, replaced map[string]bool) ([]string, error) {
	duplicates, err := day.checkReferences(ctx, q, replaced)
	if err != nil {
		return nil, err
	}
	overlaps, err := day.checkOverlaps(ctx, q)
	return append(duplicates, overlaps...), err
}

// isLastVersion is the SQL condition that a row of the table %s belongs to its period's last version.
const isLastVersion = "version = (SELECT MAX(r.version) FROM runs r WHERE r.period = %s.period)"

// checkReferences refuses an adjustment that stands on another day, which would be charged twice.
// It warns of a new one that may stand there under another spelling.
func (day *Day) checkReferences(ctx context.Context, q querier, replaced map[string]bool) ([]string, error) {
	if len(day.adjustments) == 0 {
		return nil, nil
	}
	others, err := otherDaysAdjustments(ctx, q, day.draft.period, replaced)
	if err != nil {
		return nil, err
	}
	given := make(map[string]bool)
	for _, a := range day.adjustments {
		given[a.Reference] = !a.Amount.IsZero()
	}
	for _, a := range others {
		if given[a.Reference] {
			return nil, refuse("%s: the adjustment %q is posted already, on %s. "+
				"Give this one another reference, or first take that one back with the amount 0",
				day.draft.period, a.Reference, a.Day)
		}
	}

	added, err := day.newAdjustments(ctx, q)
	index := indexAdjustments(others)
	var warnings []string
	for _, a := range added {
		if alike := index.otherSpellings(a); len(alike) > 0 && !a.Amount.IsZero() {
			warnings = append(warnings, day.draft.market.duplicateWarning(a, alike[0]))
		}
	}
	return warnings, err
}

// otherDaysAdjustments returns the adjustments that charge something on days other than period and those in replaced.
func otherDaysAdjustments(
	ctx context.Context, q querier, period string, replaced map[string]bool,
) ([]market.Adjustment, error) {
	where := "name = 'adjustments' AND period <> $1 AND " + fmt.Sprintf(isLastVersion, inputTable)
	tables, err := inputTable.all(ctx, q, where, period)
	if err != nil {
		return nil, err
	}
	var standing []market.Adjustment
	for _, other := range slices.DeleteFunc(tables, func(in inputRow) bool { return replaced[in.Period] }) {
		m, err := readMarket(ctx, q, other.runKey, settingsInput, adjustmentsInput)
		if err != nil {
			return nil, err
		}
		for _, a := range m.Adjustments {
			if string(a.Day) == other.Period && !a.Amount.IsZero() {
				standing = append(standing, a)
			}
		}
	}
	return standing, nil
}

// checkOverlaps compares the day's intervals with those of other days that cover the same time,
// which happens only where an interval runs past midnight.
func (day *Day) checkOverlaps(ctx context.Context, q querier) (warnings []string, err error) {
	if !day.hasIntervals() {
		return nil, nil
	}
	rows, err := otherDaysIntervals(ctx, q, day.draft.settled)
	if err != nil {
		return nil, err
	}

	for _, row := range rows {
		other := intervalOf(row.Stage, row.Start, row.Seconds, day.zone)
		for _, iv := range day.draft.settled.Intervals {
			if !iv.Start.Before(other.End()) || !other.Start.Before(iv.End()) {
				continue
			}
			// Stages sort in the order in which they run, and a later one settles deviations from an earlier one.
			switch {
			case iv.Stage == other.Stage:
				return nil, refuse("%s overlaps %s, which is settled already", iv.Interval, other)
			case iv.Stage > other.Stage && !day.earlierIntervals[keyOfInterval(other)]:
				return nil, refuse("%s lies in %s, which is settled already and holds its positions: "+
					"give the results of %s in the same data", iv.Interval, other, row.Period)
			case iv.Stage < other.Stage:
				warnings = append(warnings, fmt.Sprintf("%s runs into %s, which is settled already: "+
					"that day must be settled with this data too", iv.Interval, row.Period))
			}
		}
	}
	return slices.Compact(warnings), nil
}

// otherDaysIntervals returns the settled intervals of other days that reach into the time that a settlement spans.
func otherDaysIntervals(ctx context.Context, q querier, s *settlement.Settlement) ([]intervalRow, error) {
	from := s.Intervals[0].Start.Unix()
	until := s.Intervals[0].End().Unix()
	for _, iv := range s.Intervals {
		from = min(from, iv.Start.Unix())
		until = max(until, iv.End().Unix())
	}

	const daysSearched = 31 // on each side
	firstDay := string(s.Day.Add(-daysSearched))
	lastDay := string(s.Day.Add(daysSearched))
	where := "period BETWEEN $1 AND $2 AND period <> $3 AND start < $4 AND start + seconds > $5 AND " +
		fmt.Sprintf(isLastVersion, intervalTable)
	return intervalTable.all(ctx, q, where, firstDay, lastDay, string(s.Day), until, from)
}

// changesCloseInputs reports whether the day changes an FTR or a day-ahead load in an interval that is settled.
// That can leave all of the day's lines as they were and still change the month's close, so it is a correction.
func (day *Day) changesCloseInputs(ctx context.Context, q querier, h history) (bool, error) {
	if len(h.intervals) == 0 {
		return false, nil
	}
	settledDayAhead := make(map[int64]bool) // by start
	for key := range h.intervals {
		if key.stage == string(market.DayAhead) {
			settledDayAhead[key.start] = true
		}
	}

	run := h.last.runKey
	oldRights, badRights := rightTable.of(ctx, q, run)
	const dayAheadOfRun = "period = $1 AND version = $2 AND stage = 'DA'"
	oldLoads, badLoads := loadTable.all(ctx, q, dayAheadOfRun, run.Period, run.Version)

	now := determinantsOf(day.draft.market.minorUnits(), run, day.draft.settled, nil)
	newRights := slices.DeleteFunc(now.rights, func(r rightRow) bool { return !settledDayAhead[r.Start] })
	newLoads := slices.DeleteFunc(now.loads, func(l loadRow) bool {
		return !settledDayAhead[l.Start] || l.Stage != string(market.DayAhead)
	})
	return !slices.Equal(oldRights, newRights) || !slices.Equal(oldLoads, newLoads), cmp.Or(badRights, badLoads)
}
