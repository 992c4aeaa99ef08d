package workflow

import (
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/internal/base/prose"
)

// How many days after today a date may lie before it is taken for a mistake.
const (
	meteredDaysAhead = 1  // no meter has been read yet; one day allows for a wrong clock
	plannedDaysAhead = 31 // day-ahead markets and fees are entered ahead, but a wrong year is further off
)

// futureRows counts the rows of one table that are dated after the last plausible day.
type futureRows struct {
	lastPlausible market.Day
	count         int
	firstDay      market.Day
	firstRow      int
}

func (f *futureRows) add(day market.Day, row int) {
	if day <= f.lastPlausible {
		return
	}
	if f.count == 0 || day < f.firstDay {
		f.firstDay = day
		f.firstRow = row
	}
	f.count++
}

// futureDates returns a warning for each table that would post money on a day far ahead, where no invoice reaches it.
func futureDates(m *market.Market, now time.Time) []market.Fault {
	today := market.DayOf(now.In(m.Zone))

	readings := futureRows{lastPlausible: today.Add(meteredDaysAhead)}
	firstImplausible := readings.lastPlausible.Add(1).Start(m.Zone)
	for i := range m.Meters {
		if reading := &m.Meters[i]; !reading.Start.Before(firstImplausible) {
			readings.add(market.DayOf(reading.Start), reading.Row)
		}
	}

	adjustments := futureRows{lastPlausible: today.Add(plannedDaysAhead)}
	for _, adjustment := range m.Adjustments {
		adjustments.add(adjustment.Day, adjustment.Row)
	}

	intervals := futureRows{lastPlausible: today.Add(plannedDaysAhead)}
	intervalTable := "prices"
	for i := range m.Results {
		intervals.add(m.Results[i].Day(), 0)
	}
	if len(m.Results) == 0 {
		intervalTable = "intervals"
		for _, iv := range m.Intervals {
			intervals.add(iv.Day(), 0)
		}
	}

	var warnings []market.Fault
	warn := func(rows futureRows, table, column, noun string) {
		if rows.count == 0 {
			return
		}
		cause := fmt.Sprintf("%s is in the future (%s dated then or later): "+
			"check the date, or the money will wait for that day's invoice",
			rows.firstDay, prose.Count(rows.count, noun))
		warnings = append(warnings, m.Fault(table, rows.firstRow, column, cause))
	}
	warn(intervals, intervalTable, "start", "interval")
	warn(readings, "meters", "start", "reading")
	warn(adjustments, "adjustments", "day", "adjustment")
	return warnings
}

// daysWithoutResults warns of the days that a market lists to clear, and that its results leave out altogether.
// Nothing is posted for such a day, so no audit of the ledger could find it.
func daysWithoutResults(m *market.Market) []market.Fault {
	if len(m.Results) == 0 {
		return nil
	}
	missing := make(map[market.Day]bool)
	for _, iv := range m.Intervals {
		missing[iv.Day()] = true
	}
	for i := range m.Results {
		delete(missing, m.Results[i].Day())
	}
	if len(missing) == 0 {
		return nil
	}
	first := slices.Min(slices.Collect(maps.Keys(missing)))
	cause := fmt.Sprintf("lists %s with no results, which will not be settled; the first is %s",
		prose.Count(len(missing), "day"), first)
	return []market.Fault{m.Fault("intervals", 0, "start", cause)}
}
