package market

import (
	"cmp"
	"fmt"
	"time"
)

// A Stage is one of the successive markets for the same hour.
type Stage string

// The stages. Their names sort in the order in which they are held.
const (
	DayAhead  Stage = "DA"
	HourAhead Stage = "HA"
	RealTime  Stage = "RT"
)

// An Interval is a span of time in one stage: the unit that is cleared and priced.
type Interval struct {
	Stage  Stage
	Start  time.Time     // in the market's zone
	Length time.Duration // whole seconds
}

// End returns the first instant after the interval.
func (iv Interval) End() time.Time { return iv.Start.Add(iv.Length) }

// Day returns the trading day: the local date on which the interval starts.
func (iv Interval) Day() Day { return DayOf(iv.Start) }

// Compare orders intervals by stage, then start, then length.
func (iv Interval) Compare(other Interval) int {
	return cmp.Or(
		cmp.Compare(iv.Stage, other.Stage),
		iv.Start.Compare(other.Start),
		cmp.Compare(iv.Length, other.Length),
	)
}

func (iv Interval) String() string {
	return fmt.Sprintf("%s %s", iv.Stage, iv.Start.Format(time.RFC3339))
}

// When says in which intervals a row holds. The zero value means all of them.
type When struct {
	Stage  Stage         // empty: every stage
	Start  time.Time     // zero: at all times
	Length time.Duration // zero: only the interval at Start
}

// A ClockSpan is a part of every day by the local clock, from From up to To.
// If To is before From, it runs over midnight.
type ClockSpan struct {
	From, To time.Duration // since 00:00
}

// Holds reports whether the clock at t shows a time inside the span.
func (s ClockSpan) Holds(t time.Time) bool {
	hour, minute, second := t.Clock()
	clock := time.Duration(hour)*time.Hour + time.Duration(minute)*time.Minute + time.Duration(second)*time.Second
	if s.To < s.From {
		return clock >= s.From || clock < s.To
	}
	return s.From <= clock && clock < s.To
}

// A Day is a calendar date, written 2026-11-01. Days sort as their text does.
type Day string

// DayOf returns the date that the clock shows at t, in t's own zone.
func DayOf(t time.Time) Day { return Day(t.Format(time.DateOnly)) }

// ParseDay reads a date written 2026-11-01.
func ParseDay(text string) (Day, error) {
	if _, err := time.Parse(time.DateOnly, text); err != nil {
		return "", fmt.Errorf("%q is not a day: write it as 2026-11-01", text)
	}
	return Day(text), nil
}

// Add returns the day n days after d.
func (d Day) Add(n int) Day { return DayOf(d.utc().AddDate(0, 0, n)) }

// Start returns the first instant of the day in a zone.
func (d Day) Start(zone *time.Location) time.Time {
	year, month, day := d.utc().Date()
	t := time.Date(year, month, day, 0, 0, 0, 0, zone)

	// Where clocks change at midnight, 00:00 may be skipped or repeated.
	from, until := t.ZoneBounds()
	if DayOf(t) < d {
		return until // it is skipped, so the day starts at the change
	}
	before := from.Add(-time.Second)
	if !from.IsZero() && DayOf(before) == d { // it is repeated, and t is the second
		hour, minute, second := before.Clock()
		return before.Add(-time.Duration(hour*3600+minute*60+second) * time.Second)
	}
	return t
}

// Month returns the month that holds the day.
func (d Day) Month() Month { return Month(d.utc().Format(monthLayout)) }

func (d Day) utc() time.Time {
	t, _ := time.Parse(time.DateOnly, string(d)) // a Day is valid once made
	return t
}

// A Month is a calendar month, written 2026-11.
type Month string

const monthLayout = "2006-01"

// ParseMonth reads a month written 2026-11.
func ParseMonth(text string) (Month, error) {
	if _, err := time.Parse(monthLayout, text); err != nil {
		return "", fmt.Errorf("%q is not a month: write it as 2026-11", text)
	}
	return Month(text), nil
}

// First returns the month's first day.
func (m Month) First() Day { return Day(m + "-01") }

// Last returns the month's last day.
func (m Month) Last() Day { return DayOf(m.First().utc().AddDate(0, 1, -1)) }
