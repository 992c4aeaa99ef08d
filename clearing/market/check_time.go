package market

import (
	"fmt"
	"slices"
	"time"

	"github.com/gridledger/gridledger/internal/base/table"
)

func (p placedInterval) describe() string {
	return fmt.Sprintf("%s to %s", p.Interval, p.End().Format(time.RFC3339))
}

// cite names the row that gave an interval, for a fault in the table from.
func (c *checker) cite(p placedInterval, from string) string {
	if p.table == from {
		return fmt.Sprintf("%s (row %d)", p.describe(), p.Row)
	}
	return fmt.Sprintf("%s (%s, row %d)", p.describe(), c.files[p.table], p.Row)
}

// checkIntervals checks that each stage's sorted intervals follow one another, and fit inside those of earlier stages.
func (c *checker) checkIntervals(intervals []placedInterval) {
	complete := !slices.ContainsFunc(intervals, func(p placedInterval) bool { return !c.sound(p.table) })
	var earlier []placedInterval
	for _, stage := range runs(intervals, func(p placedInterval) string { return string(p.Stage) }) {
		stage = c.checkSequence(stage, intervals, complete)
		index := indexRows(earlier, func(p *placedInterval) (time.Time, time.Time) { return p.Start, p.End() })
		for _, p := range stage {
			for _, e := range pick(earlier, index.overlapping(p.Start, p.End())) {
				if p.Start.Before(e.Start) || p.End().After(e.End()) {
					c.fault(p.table, p.Row, "start", "%s straddles the edge of an earlier stage's interval, %s", p.describe(), c.cite(e, p.table))
					break
				}
			}
		}
		earlier = append(earlier, stage...)
	}
}

// checkSequence returns those of a stage's intervals that were read whole and overlap no other.
func (c *checker) checkSequence(stage, all []placedInterval, findGaps bool) []placedInterval {
	var kept []placedInterval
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
				c.noteGap(last.End(), p, all)
			}
		}
		kept = append(kept, p)
	}
	return kept
}

func (c *checker) checkMeters() {
	const meters = "meters"
	latest := map[string]*Reading{}
	for i := range c.Meters {
		r := &c.Meters[i]
		c.refer(meters, r.Row, "resource", r.Resource, c.resources)
		if r.Start.IsZero() || r.Length == 0 || r.Resource == "" {
			continue
		}
		if last := latest[r.Resource]; last != nil && r.Start.Before(last.End()) {
			c.fault(meters, r.Row, "start", "overlaps the reading of %s in row %d, which runs to %s", table.Quote(r.Resource), last.Row, last.End().Format(time.RFC3339))
			continue
		}
		latest[r.Resource] = r
	}
}

// A dating is what checkDates needs of a dated row.
type dating struct {
	When
	subject string // of a row that no other may hold beside; empty for a block
	row     int
}

// checkDates checks when the dated rows hold.
func (c *checker) checkDates() {
	starts := intervalStarts{}
	for _, p := range slices.Concat(c.toClear, c.cleared) {
		starts[p.Stage], starts[""] = append(starts[p.Stage], p.Start), append(starts[""], p.Start)
	}
	for _, times := range starts {
		slices.SortFunc(times, time.Time.Compare)
	}
	c.checkDatings(bidLayout.name, starts, mapped(c.Bids, func(b Bid) dating { return dating{b.When, "", b.Row} }))
	c.checkDatings(requirementLayout.name, starts, mapped(c.Requirements, func(r Requirement) dating { return dating{r.When, "", r.Row} }))
	c.checkDatings(availabilityLayout.name, starts, mapped(c.Availability, func(a Availability) dating { return dating{a.When, a.Resource, a.Row} }))
	c.checkDatings(ratingLayout.name, starts, mapped(c.Ratings, func(r Rating) dating { return dating{r.When, r.Branch, r.Row} }))
	if len(c.Bids) > 0 && len(starts) == 0 && c.sound(intervalLayout.name) && c.sources[priceLayout.name].Name == "" {
		c.warn(bidLayout.name, 0, "", "the market lists no intervals, so there is nothing to clear")
	}
}

// intervalStarts are the sorted starts of each stage's intervals, and under "" of them all.
type intervalStarts map[Stage][]time.Time

// first returns the earliest start of a stage's intervals from one time up to another.
func (s intervalStarts) first(stage Stage, from, until time.Time) (start time.Time, found bool) {
	times := s[stage]
	if i, _ := slices.BinarySearchFunc(times, from, time.Time.Compare); i < len(times) && times[i].Before(until) {
		return times[i], true
	}
	return time.Time{}, false
}

func (c *checker) checkDatings(tableName string, starts intervalStarts, rows []dating) {
	type rivalry struct {
		stage   Stage
		subject string
	}
	furthest := map[rivalry]dating{} // the row so far whose span ends last
	var idle []int
	for _, d := range rows {
		switch {
		case d.Start.IsZero() && d.Length > 0:
			c.fault(tableName, d.row, "start", "is blank, but the row has a length: give both or neither")
		case d.Start.IsZero() || c.faulty(tableName, d.row):
		default:
			if _, holds := starts.first(d.Stage, d.Start, d.until()); !holds {
				idle = append(idle, d.row)
			}
			if d.subject == "" {
				continue
			}
			rival, found := furthest[rivalry{d.Stage, d.subject}]
			if both, clash := starts.first(d.Stage, d.Start, slices.MinFunc([]time.Time{d.until(), rival.until()}, time.Time.Compare)); found && clash {
				c.fault(tableName, d.row, "start", "this row and row %d both hold for %s at %s, and neither is more specific", rival.row, table.Quote(d.subject), both.Format(time.RFC3339))
			}
			if !found || d.until().After(rival.until()) {
				furthest[rivalry{d.Stage, d.subject}] = d
			}
		}
	}
	if len(idle) > 0 && len(starts) > 0 && c.sound(intervalLayout.name) {
		c.warn(tableName, slices.Min(idle), "start", "the row holds in no interval: check its stage, date and offset (rows like it: %d)", len(idle))
	}
}
