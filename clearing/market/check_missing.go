package market

import (
	"maps"
	"slices"
	"time"
)

// checkMissingTime warns of time that would be settled as if nothing had happened in it. The files cannot
// show that anything did: a day may be settled so far, and a plant may start at noon. So these are no faults.
func (c *checker) checkMissingTime() {
	intervals := c.cleared
	if len(intervals) == 0 {
		intervals = c.toClear
	}
	c.checkDayEnds(intervals)
	c.checkReadingsCover(timelineOf(RealTime, intervals))
	c.checkIdleResources()
	for _, stage := range []Stage{DayAhead, RealTime} { // through missing HA rows, positions stand
		line := timelineOf(stage, c.cleared)
		c.checkEnergyAwardsCover(stage, line)
		c.checkReserveAwardsCover(stage, line)
		c.checkTotalsCover(stage, line)
	}
}

// A tradedDay runs from a day's first start to its last end, in any stage.
type tradedDay struct {
	timeSpan
	intervals int
}

// isLong tells a market's day from a study of a few hours, or of one interval.
func (d tradedDay) isLong() bool { return d.intervals > 1 && d.until.Sub(d.from) >= halfDay }

const halfDay = 12 * time.Hour

func tradedDays(intervals []placedInterval) map[Day]tradedDay {
	days := map[Day]tradedDay{}
	for _, p := range intervals {
		day := days[p.Day()]
		if day.intervals == 0 || p.Start.Before(day.from) {
			day.from = p.Start
		}
		if p.End().After(day.until) {
			day.until = p.End()
		}
		day.intervals++
		days[p.Day()] = day
	}
	return days
}

// checkDayEnds warns of a stage that starts late or ends early. Holes inside a day are for noteGap.
func (c *checker) checkDayEnds(intervals []placedInterval) {
	traded := tradedDays(intervals)
	for _, stage := range runs(intervals, func(p placedInterval) string { return string(p.Stage) }) {
		name := stage[0].Stage
		if name == HourAhead || name == RealTime && len(c.Resources) == 0 {
			continue
		}
		line := timelineOf(name, stage)
		var missing []timeSpan
		for _, day := range slices.Sorted(maps.Keys(traded)) {
			switch {
			case traded[day].isLong() || traded[day.Add(-1)].isLong() || traded[day.Add(1)].isLong():
				wholeDay := timeSpan{day.Start(c.zone()), day.Add(1).Start(c.zone())}
				missing = append(missing, line.missingEnds(wholeDay)...)
			case name == DayAhead: // even in a study, later stages build on its positions
				missing = append(missing, line.missingEnds(traded[day].timeSpan)...)
			}
		}
		if len(missing) == 0 {
			continue
		}
		next, _ := line.starting(missing[0].from, missing[0].until)
		beside := stage[max(next-1, 0)]
		c.warn(beside.table, beside.Row, "start", "no %s interval runs %s, so that stage settles nothing then",
			name, describeSpans(missing))
	}
}

// missingEnds returns the parts of a span before the timeline's first interval in it, and after its last.
func (line timeline) missingEnds(expected timeSpan) []timeSpan {
	first, end := line.overlapping(expected.from, expected.until)
	if first >= end {
		if first == len(line) && line[0].Stage == RealTime {
			return nil // the day-ahead market has run, and real time is still to come
		}
		return []timeSpan{expected}
	}
	var missing []timeSpan
	if start := line[first].Start; start.After(expected.from) {
		missing = append(missing, timeSpan{expected.from, start})
	}
	if last := line[end-1].End(); last.Before(expected.until) {
		missing = append(missing, timeSpan{last, expected.until})
	}
	return missing
}

// resultsOf returns a stage's results, which match its cleared timeline one for one.
func (c *checker) resultsOf(stage Stage) []Result {
	for _, results := range runs(c.Results, func(r Result) string { return string(r.Stage) }) {
		if results[0].Stage == stage {
			return results
		}
	}
	return nil
}

// energyAwards returns which resources have an energy award of one of the stages in a timeline's intervals.
func (c *checker) energyAwards(line timeline, stages ...Stage) coverage {
	awarded := coverage{}
	for _, stage := range stages {
		for _, r := range c.resultsOf(stage) {
			first, end := line.overlapping(r.Start, r.End())
			for i := range r.Awards {
				if a := &r.Awards[i]; a.Product == Energy {
					awarded.add(line, a.Resource, a.Row, first, end)
				}
			}
		}
	}
	return awarded
}

// readings returns which resources have one of the chosen readings in a timeline's intervals.
func (c *checker) readings(line timeline, chosen func(*Reading) bool) coverage {
	metered := coverage{}
	for i := range c.Meters {
		if r := &c.Meters[i]; chosen(r) {
			first, end := line.overlapping(r.Start, r.End())
			metered.add(line, r.Resource, r.Row, first, end)
		}
	}
	return metered
}

// checkReadingsCover warns where a metered resource has no reading and no award.
// With an RT award the line is estimated, and with only an earlier one settlement objects.
func (c *checker) checkReadingsCover(line timeline) {
	if len(c.Meters) == 0 {
		return
	}
	awarded := c.energyAwards(line, DayAhead, HourAhead, RealTime)
	willClear := map[string]bool{}
	if len(c.Results) == 0 {
		willClear = c.energyBidders()
	}
	missing := omission{meterLayout.name, "reading",
		"so nothing is settled then: add the readings, even if they are 0"}
	metered := c.readings(line, func(*Reading) bool { return true })
	c.warnOfMissing(missing, line, metered, func(name string, i int) bool {
		return !awarded.has(name, i) && !willClear[name]
	})
}

func (c *checker) energyBidders() map[string]bool {
	bidders := map[string]bool{}
	for i := range c.Bids {
		if b := &c.Bids[i]; b.Product == Energy {
			bidders[b.Resource] = true
		}
	}
	for _, term := range c.Costs {
		bidders[term.Resource] = true
	}
	return bidders
}

// checkIdleResources warns of a resource that real time is settled without. An
// operator's results may leave out a seller that did not run, but a load always draws something.
func (c *checker) checkIdleResources() {
	if len(c.resultsOf(RealTime)) == 0 || c.inputs[awardLayout.name] == nil && len(c.Meters) == 0 {
		return
	}
	active := map[string]bool{}
	for i := range c.Results {
		for j := range c.Results[i].Awards {
			active[c.Results[i].Awards[j].Resource] = true
		}
	}
	for i := range c.Meters {
		active[c.Meters[i].Resource] = true
	}
	idle := slices.DeleteFunc(slices.Clone(c.Resources), func(r Resource) bool {
		return active[r.Name] || r.Kind != Load && c.Scope == WholeMarket
	})
	if len(idle) > 0 {
		c.warn(resourceLayout.name, idle[0].Row, "resource",
			"there is no award or reading for %s, so nothing is settled there",
			listNames(mapped(idle, func(r Resource) string { return r.Name })))
	}
}

// checkEnergyAwardsCover warns where a resource's energy awards stop, unless its bids stop too or its meter says why.
func (c *checker) checkEnergyAwardsCover(stage Stage, line timeline) {
	if len(line) == 0 {
		return
	}
	// In RT any reading stands in for the award, and settlement objects to an earlier position that has neither.
	accounted := c.readings(line, func(r *Reading) bool { return stage == RealTime || r.MWh.IsZero() })
	var held coverage
	if stage == RealTime {
		held = c.energyAwards(line, DayAhead, HourAhead)
	}
	offered := covered(stage, line, c.bidRows()[Energy])
	missing := omission{awardLayout.name, string(stage) + " energy award",
		"so 0 MW is settled: add the awards, even if they are 0"}
	c.warnOfMissing(missing, line, c.energyAwards(line, stage), func(name string, i int) bool {
		withdrawn := offered[name] != nil && !offered.has(name, i)
		return !withdrawn && !accounted.has(name, i) && !held.has(name, i)
	})
}

// checkReserveAwardsCover warns where a reserve has a price, and nobody's award of it reaches an end of the day.
// Awards of zero are often left out, so a hole elsewhere says nothing, and nor does one that a certificate proves.
func (c *checker) checkReserveAwardsCover(stage Stage, line timeline) {
	awarded, priced := coverage{}, coverage{}
	for i, r := range c.resultsOf(stage) {
		for j := range r.Awards {
			if a := &r.Awards[j]; a.Product != Energy {
				awarded.add(line, string(a.Product), a.Row, i, i+1)
			}
		}
		for j := range r.Prices {
			if p := &r.Prices[j]; p.Product != Energy && !p.Price.IsZero() && len(r.Certificate) == 0 {
				priced.add(line, string(p.Product), p.Row, i, i+1)
			}
		}
	}
	edges := line.dayEdges()
	cutShort := map[string]bool{}
	for product := range awarded {
		lacking := func(i int) bool { return !awarded.has(product, i) }
		cutShort[product] = awarded.hasAny(product, edges) && slices.ContainsFunc(edges, lacking)
	}
	missing := omission{awardLayout.name, string(stage) + " award",
		"though it has a price, so 0 MW is settled: add the awards, even if they are 0"}
	c.warnOfMissing(missing, line, awarded, func(product string, i int) bool {
		return cutShort[product] && priced.has(product, i)
	})
}

// checkTotalsCover warns where the tables that the pools rest on stop.
func (c *checker) checkTotalsCover(stage Stage, line timeline) {
	if c.Scope != WholeMarket {
		return
	}
	results := c.resultsOf(stage)
	procured, summed := coverage{}, coverage{}
	for i, r := range results {
		for _, p := range r.Procurement {
			procured.add(line, string(p.Product), p.Row, i, i+1)
		}
		if r.Summary != nil && stage == RealTime && len(c.Meters) > 0 {
			summed.add(line, "losses_mw", r.Summary.Row, i, i+1)
		}
	}
	missing := omission{procurementLayout.name, string(stage) + " procurement",
		"though it has awards, so all load shares their cost as reserve_neutrality"}
	c.warnOfMissing(missing, line, procured, func(product string, i int) bool {
		isSold := func(a Award) bool { return string(a.Product) == product && !a.MW.IsZero() }
		return len(results[i].Certificate) == 0 && slices.ContainsFunc(results[i].Awards, isSold)
	})
	missing = omission{summaryLayout.name, "RT row", "so unaccounted energy is not settled"}
	c.warnOfMissing(missing, line, summed, func(string, int) bool { return true })
}
