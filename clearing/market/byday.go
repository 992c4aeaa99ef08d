package market

import (
	"cmp"
	"iter"
	"maps"
	"slices"
	"time"
)

// ByDay yields a Market for each trading day, in order. A trading day is one that has results, adjustments or readings,
// or, if nothing has been cleared yet, intervals.
//
// Each Market shares m's undated tables and holds only the rows that affect its day, so rows for another day never
// change it. It does hold a result of an earlier day that runs past midnight, since the day needs those positions.
func (m *Market) ByDay() iter.Seq2[Day, *Market] {
	return func(yield func(Day, *Market) bool) {
		x := m.indexDays()
		for _, day := range x.days() {
			if !yield(day, x.market(day)) {
				return
			}
		}
	}
}

// A dayIndex finds a day's rows without looking through the other days'.
type dayIndex struct {
	*Market
	intervals   map[Day][]Interval
	adjustments map[Day][]Adjustment
	holidays    map[Day][]Day

	results, meters, ftrs                     spanIndex[int] // the rows' indexes, by the time that they cover
	bids, requirements, availability, ratings whenIndex
}

func (m *Market) indexDays() *dayIndex {
	return &dayIndex{
		Market:      m,
		intervals:   groupByDay(m.Intervals, Interval.Day),
		adjustments: groupByDay(m.Adjustments, func(a Adjustment) Day { return a.Day }),
		holidays:    groupByDay(m.Holidays, func(d Day) Day { return d }),

		results: indexRows(m.Results, func(r *Result) (time.Time, time.Time) { return r.Start, r.End() }),
		meters:  indexRows(m.Meters, func(r *Reading) (time.Time, time.Time) { return r.Start, r.End() }),
		ftrs: indexRows(m.FTRs, func(f *FTR) (time.Time, time.Time) {
			return f.FirstDay.utc(), cmp.Or(f.LastDay, "9999-12-31").utc().AddDate(0, 0, 1)
		}),

		bids:         indexByWhen(m.Bids),
		requirements: indexByWhen(m.Requirements),
		availability: indexByWhen(m.Availability),
		ratings:      indexByWhen(m.Ratings),
	}
}

func groupByDay[T any](rows []T, dayOf func(T) Day) map[Day][]T {
	groups := map[Day][]T{}
	for _, row := range rows {
		day := dayOf(row)
		groups[day] = append(groups[day], row)
	}
	return groups
}

// days returns the trading days, in order.
func (x *dayIndex) days() []Day {
	days := map[Day]bool{}
	for i := range x.Results {
		days[x.Results[i].Day()] = true
	}
	if len(x.Results) == 0 {
		for day := range x.intervals {
			days[day] = true
		}
	}
	for day := range x.adjustments {
		days[day] = true
	}

	// Readings are sorted by time, so only the first of each run with the same time needs a look.
	var last Reading
	for _, r := range x.Meters {
		if r.Start.Equal(last.Start) && r.Length == last.Length {
			continue
		}
		last = r
		for day := DayOf(r.Start); day.Start(x.zone()).Before(r.End()); day = day.Add(1) {
			if !days[day] && !x.settledEarlier(r, day) {
				days[day] = true
			}
		}
	}
	return slices.Sorted(maps.Keys(days))
}

// settledEarlier reports whether a reading's time on a day lies inside an RT interval of an earlier day.
func (x *dayIndex) settledEarlier(r Reading, day Day) bool {
	midnight := day.Start(x.zone())
	next := day.Add(1).Start(x.zone())
	return slices.ContainsFunc(x.results.at(midnight), func(i int) bool {
		iv := x.Results[i].Interval
		crossesMidnight := iv.Stage == RealTime && iv.Start.Before(midnight)
		coversRest := !iv.End().Before(r.End()) || !iv.End().Before(next)
		return crossesMidnight && coversRest
	})
}

// market returns the Market of one trading day.
func (x *dayIndex) market(day Day) *Market {
	m := *x.Market
	from := day.Start(m.zone())
	until := day.Add(1).Start(m.zone())
	m.Warnings = nil
	m.Intervals = x.intervals[day]
	m.Adjustments = x.adjustments[day]
	m.Holidays = x.holidays[day]
	m.Results = pick(x.Results, x.results.overlapping(from, until))
	m.FTRs = pick(x.FTRs, x.ftrs.at(day.utc()))

	intervals := slices.Clone(m.Intervals)
	for i := range m.Results {
		if iv := m.Results[i].Interval; iv.Day() == day {
			intervals = append(intervals, iv)
		}
	}
	for _, iv := range intervals {
		if iv.End().After(until) {
			until = iv.End()
		}
	}

	// Readings are taken up to the end of the day's last interval, which may run past midnight.
	m.Meters = pick(x.Meters, x.meters.overlapping(from, until))
	m.Bids = pick(x.Bids, x.bids.during(intervals))
	m.Requirements = pick(x.Requirements, x.requirements.during(intervals))
	m.Availability = pick(x.Availability, x.availability.during(intervals))
	m.Ratings = pick(x.Ratings, x.ratings.during(intervals))
	return &m
}

// during returns the positions of the undated rows, and of those that hold in any of the intervals.
func (c whenIndex) during(intervals []Interval) []int {
	chosen := map[*whenGroup]bool{}
	for _, undated := range c.undated {
		chosen[undated] = true
	}
	for _, iv := range intervals {
		for _, holding := range c.holding(iv) {
			chosen[holding] = true
		}
	}
	var positions []int
	for group := range chosen {
		positions = append(positions, group.positions...)
	}
	return positions
}
