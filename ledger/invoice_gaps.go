package ledger

import (
	"context"
	"fmt"
	"maps"
	"slices"

	"github.com/gridledger/gridledger/clearing/market"
)

// Gaps returns warnings of what a period's invoices would lack if they were issued now: days and stages that are not
// settled, the close of a month, and new details of the parties. There are none if nothing is left to bill.
func (b *Books) Gaps(ctx context.Context, period Period) ([]string, error) {
	unbilled, err := b.Unbilled(ctx, period)
	if err != nil || len(unbilled) == 0 || period.First == "" || period.Last == "" {
		return nil, err
	}
	settled, err := b.settledTime(ctx)
	if err != nil {
		return nil, err
	}
	var gaps []string
	switch days := dayRanges(period, func(day market.Day) bool { return settled[day] == nil }); days {
	case "":
	case period.String():
		gaps = append(gaps, fmt.Sprintf("the trading of %s is not settled; a later invoice will bill it", period))
	default:
		gaps = append(gaps,
			fmt.Sprintf("%s has days that are not settled (%s); a later invoice will bill them", period, days))
	}
	stages, err := b.stageGaps(ctx, period, unbilled, settled)
	if err != nil {
		return nil, err
	}
	dir, err := b.directoryFor(ctx, period)
	if err != nil {
		return nil, err
	}
	return slices.Concat(gaps, stages, b.unclosedMonths(period, settled), dir.overruledAfter(period)), nil
}

// stageSeconds is how much of a day each stage has settled.
type stageSeconds map[market.Stage]int64

// settledTime returns how many seconds each stage has settled, for each day that has intervals.
func (b *Books) settledTime(ctx context.Context) (map[market.Day]stageSeconds, error) {
	settled := make(map[market.Day]stageSeconds)
	var day market.Day
	var stage market.Stage
	var seconds int64
	err := scan(ctx, b.db, []any{&day, &stage, &seconds}, func() error {
		if settled[day] == nil {
			settled[day] = make(stageSeconds)
		}
		settled[day][stage] = seconds
		return nil
	}, `SELECT i.period, i.stage, CAST(SUM(i.seconds) AS BIGINT)
		FROM (SELECT period, MAX(version) AS version FROM runs WHERE leaf < $1 GROUP BY period) AS r
		JOIN intervals i ON i.period = r.period AND i.version = r.version GROUP BY 1, 2`, b.size)
	return settled, err
}

// stageGaps names the days to be billed that lack a stage which the market runs, or part of one.
func (b *Books) stageGaps(
	ctx context.Context, period Period, unbilled []Run, settled map[market.Day]stageSeconds,
) ([]string, error) {
	span := Period{min(period.First, unbilled[0].Day), period.Last}
	billed := make(map[market.Day]bool)
	for _, run := range unbilled {
		billed[run.Day] = billed[run.Day] || run.Kind == SettleRun
	}
	// The market runs the stages that these days and the month before them have.
	// Until the ledger has issued its first invoice, real time is expected too, even if no day has it.
	invoices, err := queryInt(ctx, b.db, "SELECT COUNT(*) FROM invoices WHERE leaf < $1", b.size)
	if err != nil {
		return nil, err
	}
	expected := map[market.Stage]bool{market.RealTime: invoices == 0}
	for day, stages := range settled {
		for stage := range stages {
			expected[stage] = expected[stage] || day >= span.First.Add(-31)
		}
	}

	var gaps []string
	for _, stage := range []market.Stage{market.DayAhead, market.HourAhead, market.RealTime} {
		days := dayRanges(span, func(day market.Day) bool {
			stages := settled[day]
			if stages == nil || !expected[stage] || !billed[day] && !period.Holds(day) {
				return false
			}
			if stage == market.HourAhead {
				return stages[stage] == 0 // positions stand through a missing HA interval
			}
			return stages[stage] < slices.Max(slices.Collect(maps.Values(stages)))
		})
		if days != "" {
			gaps = append(gaps, fmt.Sprintf("the %s stage is absent from all or part of %s; "+
				"if it is to come, a later invoice will bill it", stage, days))
		}
	}
	return gaps, nil
}

// unclosedMonths names the months with trading that end in the period or before it, and are not closed.
func (b *Books) unclosedMonths(period Period, settled map[market.Day]stageSeconds) []string {
	if b.Scope == market.OneParticipant {
		return nil // nothing is pooled
	}
	open := make(map[string]bool)
	for day := range settled {
		if month := day.Month(); month.Last() <= period.Last {
			open[string(month)] = true
		}
	}
	for _, run := range b.runs {
		delete(open, run.Period)
	}
	var warnings []string
	for _, month := range slices.Sorted(maps.Keys(open)) {
		warnings = append(warnings,
			month+" is not closed, so these invoices lack its refund of congestion revenue and its true-up of rights")
	}
	return warnings
}
