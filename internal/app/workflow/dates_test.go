package workflow

import (
	"strings"
	"testing"
	"time"

	"github.com/gridledger/gridledger/clearing/market"
)

func TestFutureDates(t *testing.T) {
	now := time.Date(2026, 7, 15, 12, 0, 0, 0, time.UTC)
	hourOn := func(daysAhead int) market.Interval {
		return market.Interval{Stage: market.DayAhead, Start: now.AddDate(0, 0, daysAhead), Length: time.Hour}
	}
	readOn := func(daysAhead int) []market.Reading { return []market.Reading{{Start: hourOn(daysAhead).Start}} }
	for name, c := range map[string]struct {
		market market.Market
		want   string
	}{
		"tomorrow's market": {market: market.Market{Intervals: []market.Interval{hourOn(1)}, Meters: readOn(1)}},
		"next month's fee":  {market: market.Market{Adjustments: []market.Adjustment{{Day: "2026-08-15"}}}},
		"a reading next week": {
			market.Market{Meters: readOn(7)},
			"meters, column start: 2026-07-22 is in the future (1 reading",
		},
		"bids for next year": {
			market.Market{Intervals: []market.Interval{hourOn(366), hourOn(0), hourOn(365)}},
			"intervals, column start: 2027-07-15 is in the future (2 intervals",
		},
		"prices for next year": {
			market.Market{Results: []market.Result{{Interval: hourOn(365)}}},
			"prices, column start: 2027-07-15 is in the future (1 interval",
		},
		"a fee next year": {
			market.Market{Adjustments: []market.Adjustment{{Day: "2027-07-15"}}},
			"adjustments, column day: 2027-07-15 is in the future (1 adjustment",
		},
	} {
		c.market.Zone = time.UTC
		got := market.Faults(futureDates(&c.market, now)).Error()
		if !strings.HasPrefix(got, c.want) || c.want == "" && got != "" {
			t.Errorf("%s: got %q, want %q", name, got, c.want)
		}
	}
}

func TestADayThatTheResultsLeaveOutIsNamed(t *testing.T) {
	hourOn := func(day int) market.Interval {
		start := time.Date(2026, 7, day, 12, 0, 0, 0, time.UTC)
		return market.Interval{Stage: market.DayAhead, Start: start, Length: time.Hour}
	}
	m := &market.Market{Intervals: []market.Interval{hourOn(15), hourOn(16), hourOn(17)}}
	if got := daysWithoutResults(m); got != nil {
		t.Errorf("a market that is yet to be cleared: %v", got)
	}
	m.Results = []market.Result{{Interval: hourOn(16)}}
	const want = "lists 2 days with no results, which will not be settled; the first is 2026-07-15"
	if got := daysWithoutResults(m); len(got) != 1 || got[0].Cause != want {
		t.Errorf("got %v, want %q", got, want)
	}
}
