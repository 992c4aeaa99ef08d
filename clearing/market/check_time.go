package market

import (
	"fmt"
	"slices"
	"time"

	"github.com/gridledger/gridledger/internal/base/table"
)

func (p sourcedInterval) describe() string {
	return fmt.Sprintf("%s to %s", p.Interval, p.End().Format(time.RFC3339))
}

// cite describes an interval and the row that gave it. It names the file too, unless the fault is in the same table.
func (c *checker) cite(p sourcedInterval, from string) string {
	if p.table == from {
		return fmt.Sprintf("%s (row %d)", p.describe(), p.Row)
	}
	return fmt.Sprintf("%s (%s, row %d)", p.describe(), c.files[p.table], p.Row)
}

// checkIntervals checks that each stage's sorted intervals follow one another, and fit inside those of earlier stages.
func (c *checker) checkIntervals(intervals []sourcedInterval) {
	complete := !slices.ContainsFunc(intervals, func(p sourcedInterval) bool { return !c.faultFree(p.table) })
	var earlier []sourcedInterval
	for _, stage := range groupAdjacent(intervals, func(p sourcedInterval) string { return string(p.Stage) }) {
		stage = c.checkSequence(stage, intervals, complete)

		index := indexRows(earlier, func(p *sourcedInterval) (time.Time, time.Time) { return p.Start, p.End() })
		for _, p := range stage {
			for _, e := range pick(earlier, index.overlapping(p.Start, p.End())) {
				if p.Start.Before(e.Start) || p.End().After(e.End()) {
					c.fault(p.table, p.Row, "start", "%s straddles the edge of an earlier stage's interval, %s",
						p.describe(), c.cite(e, p.table))
					break
				}
			}
		}
		earlier = append(earlier, stage...)
	}
}

// checkSequence reports the overlaps in one stage's intervals, and the gaps if findGaps is set.
// It returns the intervals that were read whole and overlap no earlier one.
func (c *checker) checkSequence(stage, all []sourcedInterval, findGaps bool) []sourcedInterval {
	var kept []sourcedInterval
	for _, p := range stage {
		if p.Stage == "" || p.Start.IsZero() || p.Length == 0 {
			continue
		}
		if len(kept) > 0 {
			last := kept[len(kept)-1]
			if p.Start.Before(last.End()) {
				c.fault(p.table, p.Row, "start", "%s overlaps %s", p.describe(), c.cite(last, p.table))
				findGaps = false
				continue
			}
			if findGaps && p.Start.After(last.End()) && p.Day() == last.Day() {
				c.reportGap(last.End(), p, all)
			}
		}
		kept = append(kept, p)
	}
	return kept
}

// checkMeters checks that each reading is of a known resource, and overlaps no other reading of it.
func (c *checker) checkMeters() {
	const meters = "meters"
	latest := map[string]*Reading{}
	for i := range c.Meters {
		r := &c.Meters[i]
		c.checkName(meters, r.Row, "resource", r.Resource, c.resources)
		if r.Start.IsZero() || r.Length == 0 || r.Resource == "" {
			continue
		}
		if last := latest[r.Resource]; last != nil && r.Start.Before(last.End()) {
			c.fault(meters, r.Row, "start", "overlaps the reading of %s in row %d, which runs to %s",
				table.Quote(r.Resource), last.Row, last.End().Format(time.RFC3339))
			continue
		}
		latest[r.Resource] = r
	}
}

// A rowTiming is what checkDates needs to know of a dated row.
type rowTiming struct {
	When
	subject string // the resource or branch, if only one row may hold for it at a time; empty for blocks, which add up
	row     int
}

// checkDates checks when the dated rows hold.
func (c *checker) checkDates() {
	starts := intervalStarts{}
	for _, p := range slices.Concat(c.toClear, c.cleared) {
		starts[p.Stage] = append(starts[p.Stage], p.Start)
		starts[""] = append(starts[""], p.Start)
	}
	for _, times := range starts {
		slices.SortFunc(times, time.Time.Compare)
	}

	bids := mapped(c.Bids, func(b Bid) rowTiming { return rowTiming{b.When, "", b.Row} })
	c.checkTimings(bidLayout.name, starts, bids)
	requirements := mapped(c.Requirements, func(r Requirement) rowTiming { return rowTiming{r.When, "", r.Row} })
	c.checkTimings(requirementLayout.name, starts, requirements)
	limits := mapped(c.Availability, func(a Availability) rowTiming { return rowTiming{a.When, a.Resource, a.Row} })
	c.checkTimings(availabilityLayout.name, starts, limits)
	ratings := mapped(c.Ratings, func(r Rating) rowTiming { return rowTiming{r.When, r.Branch, r.Row} })
	c.checkTimings(ratingLayout.name, starts, ratings)

	hasPrices := c.sources[priceLayout.name].Name != ""
	if len(c.Bids) > 0 && len(starts) == 0 && c.faultFree(intervalLayout.name) && !hasPrices {
		c.warn(bidLayout.name, 0, "", "the market lists no intervals, so there is nothing to clear")
	}
}

// intervalStarts are the sorted starts of each stage's intervals, and under "" of them all.
type intervalStarts map[Stage][]time.Time

// first returns the earliest start of a stage's intervals from one time up to another.
func (s intervalStarts) first(stage Stage, from, until time.Time) (start time.Time, found bool) {
	times := s[stage]
	i, _ := slices.BinarySearchFunc(times, from, time.Time.Compare)
	if i < len(times) && times[i].Before(until) {
		return times[i], true
	}
	return time.Time{}, false
}

// checkTimings checks the dated rows of one table, which are sorted by stage and start. It warns of rows that hold in
// no interval, and refuses two equally specific rows that hold for one subject in the same interval.
func (c *checker) checkTimings(tableName string, starts intervalStarts, rows []rowTiming) {
	lastEnding := map[seriesKey]rowTiming{} // of each subject's rows so far, the one whose span ends last
	var unused []int
	for _, d := range rows {
		if d.Start.IsZero() && d.Length > 0 {
			c.fault(tableName, d.row, "start", "is blank, but the row has a length: give both or neither")
		}
		if d.Start.IsZero() || c.faulty(tableName, d.row) {
			continue
		}
		if _, holds := starts.first(d.Stage, d.Start, d.until()); !holds {
			unused = append(unused, d.row)
		}
		if d.subject == "" {
			continue
		}

		key := seriesKey{d.Stage, d.subject}
		earlier, found := lastEnding[key]
		overlapEnd := slices.MinFunc([]time.Time{d.until(), earlier.until()}, time.Time.Compare)
		if shared, clash := starts.first(d.Stage, d.Start, overlapEnd); found && clash {
			c.fault(tableName, d.row, "start",
				"this row and row %d both hold for %s at %s, and neither is more specific",
				earlier.row, table.Quote(d.subject), shared.Format(time.RFC3339))
		}
		if !found || d.until().After(earlier.until()) {
			lastEnding[key] = d
		}
	}

	if len(unused) > 0 && len(starts) > 0 && c.faultFree(intervalLayout.name) {
		c.warn(tableName, slices.Min(unused), "start",
			"the row holds in no interval: check its stage, date and offset (rows like it: %d)", len(unused))
	}
}
