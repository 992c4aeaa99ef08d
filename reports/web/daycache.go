package web

import (
	"context"
	"errors"
	"strconv"

	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/ledger"
)

// A dayCache caches a period's value day by day, so that a new day or a new version costs only one day's work.
type dayCache[T any] struct{ days, periods *cache[T] }

func newDayCache[T any](lifetime context.Context, budget int) dayCache[T] {
	return dayCache[T]{days: newCache[T](lifetime, 1, budget), periods: newCache[T](lifetime, 4, budget/4)}
}

// A dayWork says how to compute a value for one day, and how to merge the values of several.
type dayWork[T any] struct {
	variant string // tells apart values for the same day in one cache
	compute func(context.Context, ledger.Period) (T, error)
	merge   func(...T) T
	weigh   func(T) int
}

// forPeriod returns the merged values of the days of a request's period.
func (c dayCache[T]) forPeriod(ctx context.Context, req *pageRequest, work dayWork[T]) (T, error) {
	lastRun := map[market.Day]int64{}
	for _, run := range req.books.Runs(req.period) {
		lastRun[run.Day] = run.Number
	}
	days := req.days()
	dayKeys := make([]string, len(days))
	for i, day := range days {
		dayKeys[i] = cacheKey(work.variant, strconv.FormatInt(lastRun[day], 10))
	}

	periodKey := cacheKey(append(dayKeys, periodParam(req.period))...)
	merged, err := getWithinLimit(ctx, req, c.periods, periodKey, func(ctx context.Context) (T, int, error) {
		parts := make([]T, len(days))
		for i, day := range days {
			part, err := c.forDay(ctx, dayKeys[i], day, work)
			if err != nil {
				return part, 0, err
			}
			parts[i] = part
		}
		merged := work.merge(parts...)
		return merged, 1 + work.weigh(merged), nil
	})
	if progress, working := errors.AsType[stillWorking](err); working {
		progress.done = c.days.countReady(dayKeys)
		progress.total = len(dayKeys)
		return merged, progress
	}
	return merged, err
}

func (c dayCache[T]) forDay(ctx context.Context, key string, day market.Day, work dayWork[T]) (T, error) {
	return c.days.get(ctx, key, func(ctx context.Context) (T, int, error) {
		value, err := work.compute(ctx, oneDay(day))
		if err != nil {
			return value, 0, err
		}
		return value, 1 + work.weigh(value), nil
	})
}
