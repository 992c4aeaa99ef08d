package market

import (
	"maps"
	"slices"
	"time"
)

// checkMissingTime warns of time that would be settled as if nothing had happened in it. These are not faults, since
// that may be true: a day may be settled before it has ended, and a plant may start at noon.
func (c *checker) checkMissingTime() {
	intervals := c.cleared
	if len(intervals) == 0 {
		intervals = c.toClear
	}
	c.checkDayEnds(intervals)
	c.checkReadingsCover(timelineOf(RealTime, intervals))
	c.checkIdleResources()
	c.checkAwardsAreGiven()

	// HA is left out, since the DA positions carry through any time that it lacks.
	for _, stage := range []Stage{DayAhead, RealTime} {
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

// isLong reports whether d looks like a real market's day, and not a study of a few hours or of one interval.
func (d tradedDay) isLong() bool { return d.intervals > 1 && d.until.Sub(d.from) >= halfDay }

const halfDay = 12 * time.Hour

func tradedDays(intervals []sourcedInterval) map[Day]tradedDay {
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

// checkDayEnds warns of a stage that starts late or ends early. Gaps inside a day are left to reportGap.
func (c *checker) checkDayEnds(intervals []sourcedInterval) {
	traded := tradedDays(intervals)
	for _, stage := range groupAdjacent(intervals, func(p sourcedInterval) string { return string(p.Stage) }) {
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

// resultsOf returns a stage's results. They have the same indexes as the intervals of its cleared timeline.
func (c *checker) resultsOf(stage Stage) []Result {
	for _, results := range groupAdjacent(c.Results, func(r Result) string { return string(r.Stage) }) {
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

// checkReadingsCover warns where a metered resource has no reading, and so is settled on its RT award or not at all.
// If it has only an earlier award, settlement reports the missing reading itself.
func (c *checker) checkReadingsCover(line timeline) {
	if len(c.Meters) == 0 {
		return
	}
	awarded := c.energyAwards(line, DayAhead, HourAhead, RealTime)
	willClear := map[string]bool{}
	if len(c.Results) == 0 {
		willClear = c.energyBidders()
	}
	missing := missingRowText{meterLayout.name, "reading",
		"so nothing is settled then: add the readings, even if they are 0"}
	metered := c.readings(line, func(*Reading) bool { return true })
	c.warnOfMissing(missing, line, metered, func(name string, i int) bool {
		return !awarded.has(name, i) && !willClear[name]
	})

	dispatched := c.energyAwards(line, RealTime)
	missing.effect = "so the energy is estimated from the RT awards: add the readings, or settle again when they come"
	c.warnOfMissing(missing, line, metered, func(name string, i int) bool {
		return dispatched.has(name, i) || willClear[name]
	})
}

// energyBidders returns the resources that have an energy bid or a cost curve.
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

// checkIdleResources warns of a resource that has no award and no reading, though real time is settled. In a whole
// market only loads count: an operator's results may leave out a seller that did not run, but a load always draws.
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

// checkAwardsAreGiven warns of an awards table that has only its header, though a stage before real time has prices.
// A firm that trades only in real time needs neither those prices nor any award.
func (c *checker) checkAwardsAreGiven() {
	hasAwards := slices.ContainsFunc(c.Results, func(r Result) bool { return len(r.Awards) > 0 })
	if hasAwards || c.inputs[awardLayout.name] == nil || len(c.Resources) == 0 {
		return
	}
	for _, stage := range []Stage{DayAhead, HourAhead} {
		if len(c.resultsOf(stage)) > 0 {
			c.warn(awardLayout.name, 0, "", "has no rows, though there are %s prices, so every %[1]s position is "+
				"settled as 0 MW: add the awards, even if they are 0", stage)
			return
		}
	}
}

// checkEnergyAwardsCover warns of the intervals in which a resource has no energy award, though it has one in others.
// It is quiet where the resource's bids stop too, or where its meter explains the absence.
func (c *checker) checkEnergyAwardsCover(stage Stage, line timeline) {
	if len(line) == 0 {
		return
	}

	// In RT any reading replaces the award, and settlement itself reports an earlier position that has neither.
	// In DA only a reading of zero explains a missing award.
	accounted := c.readings(line, func(r *Reading) bool { return stage == RealTime || r.MWh.IsZero() })
	var held coverage
	if stage == RealTime {
		held = c.energyAwards(line, DayAhead, HourAhead)
	}
	offered := coverageOf(stage, line, c.bidRows()[Energy])
	missing := missingRowText{awardLayout.name, string(stage) + " energy award",
		"so 0 MW is settled: add the awards, even if they are 0"}
	c.warnOfMissing(missing, line, c.energyAwards(line, stage), func(name string, i int) bool {
		withdrawn := offered[name] != nil && !offered.has(name, i)
		return !withdrawn && !accounted.has(name, i) && !held.has(name, i)
	})
}

// checkReserveAwardsCover warns where a reserve has a price but no awards, if they seem to have been cut short: some of
// the days' first and last intervals have awards of it, and some do not. Any other gap is normal, since awards of zero
// are often left out. Results with a certificate are skipped, as it proves their awards.
func (c *checker) checkReserveAwardsCover(stage Stage, line timeline) {
	awarded := coverage{}
	priced := coverage{}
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
	missing := missingRowText{awardLayout.name, string(stage) + " award",
		"though it has a price, so 0 MW is settled: add the awards, even if they are 0"}
	c.warnOfMissing(missing, line, awarded, func(product string, i int) bool {
		return cutShort[product] && priced.has(product, i)
	})
}

// checkTotalsCover warns of intervals that are missing from the procurement and summary tables.
// Settlement needs those totals to share out the cost of reserves and of unaccounted energy.
func (c *checker) checkTotalsCover(stage Stage, line timeline) {
	if c.Scope != WholeMarket {
		return
	}
	results := c.resultsOf(stage)
	procured := coverage{}
	summed := coverage{}
	for i, r := range results {
		for _, p := range r.Procurement {
			procured.add(line, string(p.Product), p.Row, i, i+1)
		}
		if r.Summary != nil && stage == RealTime && len(c.Meters) > 0 {
			summed.add(line, "losses_mw", r.Summary.Row, i, i+1)
		}
	}

	missing := missingRowText{procurementLayout.name, string(stage) + " procurement",
		"though it has awards, so all load shares their cost as reserve_neutrality"}
	c.warnOfMissing(missing, line, procured, func(product string, i int) bool {
		isSold := func(a Award) bool { return string(a.Product) == product && !a.MW.IsZero() }
		return len(results[i].Certificate) == 0 && slices.ContainsFunc(results[i].Awards, isSold)
	})

	missing = missingRowText{summaryLayout.name, "RT row", "so unaccounted energy is not settled"}
	c.warnOfMissing(missing, line, summed, func(string, int) bool { return true })
}
