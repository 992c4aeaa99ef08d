package web

import (
	"context"
	"errors"
	"slices"
	"strconv"

	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/internal/analysis/audit"
	"github.com/gridledger/gridledger/ledger"
	"github.com/gridledger/gridledger/reports"
	"github.com/gridledger/gridledger/settlement"
)

// A memory holds what is slow to work out. A ledger only grows, so a key that names
// the size of its log, or a day's last run, has one answer for good.
type memory struct {
	books        *cache[*ledger.Books]
	pages        *cache[rendering]
	lightReports *cache[rendering]
	heavyPages   *cache[rendering]
	names        *cache[[]string]
	intervals    *cache[[]settlement.Interval]
	drafts       *cache[[]ledger.Invoice]
	tables       *cache[listing] // of reports that read a small table of each day
	heavyTables  *cache[listing]
	prices       shelf[*priceSheet]
	postings     shelf[*tally]
	audits       shelf[*audit.Report]
}

func newMemory(life context.Context) *memory {
	const bytes, rows = 32 << 20, 1 << 20
	return &memory{
		books: newCache[*ledger.Books](life, 1, 0),
		pages: newCache[rendering](life, 16, bytes), lightReports: newCache[rendering](life, 8, bytes), heavyPages: newCache[rendering](life, 3, bytes),
		names:     newCache[[]string](life, 1, 0),
		intervals: newCache[[]settlement.Interval](life, 4, rows/4),
		drafts:    newCache[[]ledger.Invoice](life, 2, rows/16),
		tables:    newCache[listing](life, 4, rows/4), heavyTables: newCache[listing](life, 1, rows/4),
		prices:   newShelf[*priceSheet](life, rows),
		postings: newShelf[*tally](life, rows),
		audits:   newShelf[*audit.Report](life, rows/4),
	}
}

// queue is where the visit's page waits its turn, so that slow kinds of page hold up no quick one.
func (v *visit) queue() *cache[rendering] {
	switch {
	case !v.route.heavy:
		return v.memory.pages
	case slices.Contains(lightReports, v.name):
		return v.memory.lightReports
	}
	return v.memory.heavyPages
}

// recall gets an answer for a section or a figure, which waits only so long that its page can still go out in time.
func recall[T any](ctx context.Context, v *visit, from *cache[T], key string, work func(context.Context) (T, int, error)) (T, error) {
	if v.patience > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, v.patience/2)
		defer cancel()
	}
	return from.get(ctx, key, work)
}

// A shelf keeps answers by the day, so that a new day or a new version costs one day's work.
type shelf[T any] struct{ days, periods *cache[T] }

func newShelf[T any](life context.Context, budget int) shelf[T] {
	return shelf[T]{days: newCache[T](life, 1, budget), periods: newCache[T](life, 4, budget/4)}
}

// A dayWork says how to compute an answer for one day, and how to merge the answers of several.
type dayWork[T any] struct {
	variant string // tells apart answers for the same day in one cache
	compute func(context.Context, ledger.Period) (T, error)
	merge   func(...T) T
	weigh   func(T) int
}

// gather returns the merged answers for the days of a request's period.
func (s shelf[T]) gather(ctx context.Context, v *visit, work dayWork[T]) (T, error) {
	lastRun := map[market.Day]int64{}
	for _, run := range v.books.Runs(v.period) {
		lastRun[run.Day] = run.Number
	}
	days := v.days()
	dayKeys := make([]string, len(days))
	for i, day := range days {
		dayKeys[i] = keyOf(work.variant, strconv.FormatInt(lastRun[day], 10))
	}

	periodKey := keyOf(append(dayKeys, periodText(v.period))...)
	merged, err := recall(ctx, v, s.periods, periodKey, func(ctx context.Context) (T, int, error) {
		parts := make([]T, len(days))
		for i, day := range days {
			part, err := s.day(ctx, dayKeys[i], day, work)
			if err != nil {
				return part, 0, err
			}
			parts[i] = part
		}
		merged := work.merge(parts...)
		return merged, 1 + work.weigh(merged), nil
	})
	if progress, working := errors.AsType[stillWorking](err); working {
		progress.done = s.days.ready(dayKeys)
		progress.total = len(dayKeys)
		return merged, progress
	}
	return merged, err
}

func (s shelf[T]) day(ctx context.Context, key string, day market.Day, work dayWork[T]) (T, error) {
	return s.days.get(ctx, key, func(ctx context.Context) (T, int, error) {
		answer, err := work.compute(ctx, oneDay(day))
		if err != nil {
			return answer, 0, err
		}
		return answer, 1 + work.weigh(answer), nil
	})
}

// audited returns the audit of the period.
func (v *visit) audited(ctx context.Context) (*audit.Report, error) {
	if v.inFile() {
		return v.filed, nil
	}
	return v.memory.audits.gather(ctx, v, dayWork[*audit.Report]{
		compute: func(ctx context.Context, day ledger.Period) (*audit.Report, error) {
			return audit.Run(ctx, v.books, day, audit.Options{})
		},
		merge: func(days ...*audit.Report) *audit.Report { return audit.Merge(v.period, days...) },
		weigh: func(report *audit.Report) (rows int) {
			for _, check := range report.Checks {
				rows += 1 + len(check.Notes)
			}
			return rows
		},
	})
}

func (v *visit) everyone(ctx context.Context) ([]string, error) {
	return v.memory.names.get(ctx, v.size(), func(ctx context.Context) ([]string, int, error) {
		names, err := v.books.Participants(ctx)
		return names, 1, err
	})
}

// intervals returns the totals of a period's intervals.
func (v *visit) intervals(ctx context.Context, period ledger.Period) ([]settlement.Interval, error) {
	return v.memory.intervals.get(ctx, v.versionsOf(period), func(ctx context.Context) ([]settlement.Interval, int, error) {
		intervals, err := v.books.Intervals(ctx, period)
		return intervals, 1 + len(intervals), err
	})
}

// billingPeriod is the period of the visit's drafts, which must have bounds.
func (v *visit) billingPeriod() ledger.Period {
	if v.period == (ledger.Period{}) {
		return v.span()
	}
	return v.period
}

// drafts returns everyone's drafts.
func (v *visit) drafts(ctx context.Context) ([]ledger.Invoice, error) {
	period := v.billingPeriod()
	return recall(ctx, v, v.memory.drafts, keyOf(period.String(), v.size()), func(ctx context.Context) ([]ledger.Invoice, int, error) {
		drafts, err := v.books.Drafts(ctx, period)
		return drafts, 1 + len(drafts), err
	})
}

// versionsOf is a key for what stands on each day of a period.
func (v *visit) versionsOf(period ledger.Period) string {
	var runs []string
	for _, run := range v.books.Settled(period) {
		runs = append(runs, strconv.FormatInt(run.Number, 10))
	}
	return keyOf(runs...)
}

// reported reads the whole of a market-wide report.
func (v *visit) reported(ctx context.Context, from *cache[listing], name string, q reports.Query) (listing, error) {
	key := keyOf(name, periodText(q.Period), string(q.Stage), q.Location, v.versionsOf(q.Period))
	return recall(ctx, v, from, key, func(ctx context.Context) (listing, int, error) {
		l, err := v.list(ctx, name, q)
		return l, 1 + len(l.rows), err
	})
}

func (v *visit) build(ctx context.Context, name string, q reports.Query) (*reports.Table, error) {
	report, err := reports.Find(name)
	if err != nil {
		return nil, err
	}
	return report.Build(ctx, v.books, q)
}

func (v *visit) list(ctx context.Context, name string, q reports.Query) (listing, error) {
	t, err := v.build(ctx, name, q)
	if err != nil {
		return listing{}, err
	}
	return readAll(ctx, t)
}

// marketWide is the query for the whole market in the period.
func (v *visit) marketWide(stage market.Stage) reports.Query {
	return reports.Query{Filter: ledger.Filter{Period: v.period}, Stage: stage}
}
