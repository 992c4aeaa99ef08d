package market

import (
	"fmt"
	"slices"
	"sort"
	"time"

	"github.com/gridledger/gridledger/internal/base/table"
)

// reportGap reports that a stage has no interval from a time until the interval next. It is a warning, unless other
// data shows that the market ran then. That makes it a fault, as the time would be settled as if nothing was traded.
func (c *checker) reportGap(from time.Time, next sourcedInterval, all []sourcedInterval) {
	gap := fmt.Sprintf("there is a gap: no %s interval runs from %s to %s",
		next.Stage, from.Format(time.RFC3339), next.Start.Format(time.RFC3339))
	if c.inputs[next.table].Full() {
		return // the search is not worth a fault that would only be counted
	}
	if evidence := c.evidenceOfTrading(from, next, all); evidence != "" {
		c.fault(next.table, next.Row, "start", "%s, though %s", gap, evidence)
		return
	}
	c.warn(next.table, next.Row, "start", "%s", gap)
}

// evidenceOfTrading describes an interval of another stage, or a bid, that falls in a gap. It returns "" for none.
func (c *checker) evidenceOfTrading(from time.Time, next sourcedInterval, all []sourcedInterval) string {
	if next.Stage == HourAhead || len(c.Resources) == 0 && next.Stage == RealTime {
		// Earlier positions carry through a missing HA interval, and a market of FTRs alone needs no RT.
		return ""
	}

	// Intervals are sorted by stage and then by start.
	for _, stage := range []Stage{DayAhead, HourAhead, RealTime} {
		i := sort.Search(len(all), func(i int) bool {
			return all[i].Stage > stage || all[i].Stage == stage && all[i].End().After(from)
		})
		if stage != next.Stage && i < len(all) && all[i].Stage == stage && all[i].Start.Before(next.Start) {
			return "the market has " + c.cite(all[i], next.table)
		}
	}
	if next.table != intervalLayout.name {
		return ""
	}

	// So are bids.
	for _, stage := range []Stage{"", next.Stage} {
		i := sort.Search(len(c.Bids), func(i int) bool {
			b := &c.Bids[i]
			return b.Stage > stage || b.Stage == stage && !b.Start.Before(from)
		})
		if i < len(c.Bids) && c.Bids[i].Stage == stage && c.Bids[i].Start.Before(next.Start) {
			return fmt.Sprintf("%s, row %d, bids for that time", c.files[bidLayout.name], c.Bids[i].Row)
		}
	}
	return ""
}

// checkMeterGaps refuses a hole in a resource's readings within a day, unless a real-time award stands in for them.
func (c *checker) checkMeterGaps() {
	const meters = "meters"
	if !c.faultFree(meters, awardLayout.name, priceLayout.name) {
		return
	}
	latest := map[string]*Reading{}
	for i := range c.Meters {
		r := &c.Meters[i]
		last := latest[r.Resource]
		latest[r.Resource] = r
		isGap := last != nil && r.Start.After(last.End()) && DayOf(r.Start) == DayOf(last.Start)
		if !isGap || c.awardedThrough(r.Resource, last.End(), r.Start) {
			continue
		}

		cause := fmt.Sprintf("there is a gap: %s has no reading from %s to %s, and no RT award: "+
			"add the reading, even if it is 0",
			table.Quote(r.Resource), last.End().Format(time.RFC3339), r.Start.Format(time.RFC3339))
		if c.inputs[meters] == nil { // they were read before these results
			c.logFor(c.files[meters]).Fault(r.Row, "start", cause)
		} else {
			c.fault(meters, r.Row, "start", "%s", cause)
		}
	}
}

// awardedThrough reports whether a resource has an energy award in every cleared RT interval of a span.
func (c *checker) awardedThrough(resource string, from, until time.Time) bool {
	first := sort.Search(len(c.Results), func(i int) bool {
		return c.Results[i].Stage == RealTime && c.Results[i].End().After(from)
	})
	for _, r := range c.Results[first:] {
		if !r.Start.Before(until) {
			break
		}

		// Awards are sorted by resource.
		start := sort.Search(len(r.Awards), func(i int) bool { return r.Awards[i].Resource >= resource })
		rest := r.Awards[start:]
		count := sort.Search(len(rest), func(i int) bool { return rest[i].Resource > resource })
		if !slices.ContainsFunc(rest[:count], func(a Award) bool { return a.Product == Energy }) {
			return false
		}
	}
	return true
}
