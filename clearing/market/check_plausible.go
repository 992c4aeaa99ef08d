package market

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"
	"sort"
	"strconv"
	"strings"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/internal/base/exact"
	"github.com/gridledger/gridledger/internal/base/prose"
)

// The thresholds of what is implausible, which docs/reference/rules.md lists. They only decide on warnings, so floats
// will do.
const (
	rangeMargin    = 0.2  // how far outside its range a resource may be, as a share of its size
	leastExcessMW  = 1.0  // no smaller excess draws a warning
	aboveAwards    = 3.0  // a reading may be this many times the day's largest award
	aboveInRange   = 10.0 // or this many, if the resource has a range and keeps to it
	belowAwards    = 5.0  // an award may be this many times the day's largest reading
	aboveMedian    = 50.0 // a value may be this many times the day's median, where nothing else gives a scale
	wrongSignShare = 0.9  // the sign is wrong if this share of a day's gross MW is negative
	stationUse     = 0.05 // the share of its size that a seller may draw while it is off
	reversedShare  = 0.5  // one value has the wrong sign if it is negative by this share of what was expected
	smallShare     = 0.1  // but not if it is below this share of the day's median

	zeroPriceShare = 0.75   // a day's prices are suspect if this share of them is zero
	priceSpike     = 1000.0 // and so is a price of this many times their median: scarcity reaches some hundreds
	leastMedian    = 1.0    // a median price nearer to zero gives no scale, so this is used instead
)

// A sample is a reading or an award, as mean MW.
type sample struct {
	mw          float64
	from, until int64 // Unix seconds
	row         int
}

// A profile is one resource's samples on one day.
type profile struct {
	readings []sample
	awards   map[Stage][]sample // of energy
	reserves []sample
	bidMW    float64 // before it is cleared: the most that it can be awarded
}

// awardAt returns the energy award of the latest stage that has one at a time. Each stage's are in order of time.
func (p *profile) awardAt(unix int64) (mw float64) {
	for _, stage := range []Stage{RealTime, HourAhead, DayAhead} {
		awards := p.awards[stage]
		first := sort.Search(len(awards), func(i int) bool { return awards[i].until > unix })
		if first < len(awards) && awards[first].from <= unix {
			return awards[first].mw
		}
	}
	return 0
}

// An anomaly is one kind of implausible value in one table, for one resource or location.
type anomaly struct{ table, column, name, kind string }

// anomalies gathers the rows of each anomaly, so that it is one warning however many rows and days it covers.
type anomalies map[anomaly]*anomalyRows

type anomalyRows struct {
	example string // the message, which describes the first row that was found
	rows    []int
}

func (all anomalies) add(s anomaly, rows []int, format string, args ...any) {
	if len(rows) == 0 {
		return
	}
	if all[s] == nil {
		all[s] = &anomalyRows{example: fmt.Sprintf(format, args...)}
	}
	all[s].rows = append(all[s].rows, rows...)
}

// checkPlausible warns of readings, awards and prices that are probably mistakes, such as a wrong unit or sign.
func (c *checker) checkPlausible() {
	found := anomalies{}
	ranges := c.ranges()
	results := groupByDay(c.Results, func(r Result) Day { return r.Day() })
	readings := groupByDay(c.Meters, func(r Reading) Day { return DayOf(r.Start) })
	bidMW := c.largestBids()

	days := slices.Concat(slices.Collect(maps.Keys(results)), slices.Collect(maps.Keys(readings)))
	slices.Sort(days)
	for _, day := range slices.Compact(days) {
		for name, p := range profiles(results[day], readings[day]) {
			p.bidMW = bidMW[name]
			s := profileChecker{found: found, resource: c.resourceNamed[name], limits: ranges[name], day: day}
			s.check(p)
		}
		for _, stage := range groupAdjacent(results[day], func(r Result) string { return string(r.Stage) }) {
			c.checkPrices(found, stage)
		}
	}

	byRow := func(a, b anomaly) int {
		return cmp.Or(found[a].rows[0]-found[b].rows[0], cmp.Compare(a.kind, b.kind), cmp.Compare(a.name, b.name))
	}
	for _, s := range slices.SortedFunc(maps.Keys(found), byRow) {
		c.warn(s.table, found[s].rows[0], s.column, "%s%s", found[s].example, listOtherRows(found[s].rows[1:]))
	}
}

func listOtherRows(rows []int) string {
	const shown = 5
	slices.Sort(rows)
	list := strings.Join(mapped(rows[:min(len(rows), shown)], strconv.Itoa), ", ")
	switch {
	case len(rows) == 0:
		return ""
	case len(rows) == 1:
		return fmt.Sprintf(" (also row %s)", list)
	case len(rows) <= shown:
		return fmt.Sprintf(" (also rows %s)", list)
	}
	others := prose.Count(len(rows)-shown, "other")
	return fmt.Sprintf(" (also rows %s and %s, up to row %d)", list, others, slices.Max(rows))
}

// approximate returns d as a float, for comparing with the thresholds.
func approximate(d decimal.Decimal) float64 {
	if units, places, ok := exact.Units(d); ok {
		return float64(units) / math.Pow10(int(places)) // many times faster
	}
	return d.InexactFloat64()
}

// median returns the middle value, or the greater of the middle two, or 0 if there are none. It sorts the values.
func median(values []float64) float64 {
	if len(values) == 0 {
		return 0
	}
	slices.Sort(values)
	return values[len(values)/2]
}

// profiles returns each resource's profile, given the results and readings of one day.
func profiles(results []Result, readings []Reading) map[string]*profile {
	all := map[string]*profile{}
	of := func(name string) *profile {
		if all[name] == nil {
			all[name] = &profile{awards: map[Stage][]sample{}}
		}
		return all[name]
	}
	for _, r := range readings {
		p := of(r.Resource)
		mw := approximate(r.MWh) / r.Length.Hours()
		p.readings = append(p.readings, sample{mw, r.Start.Unix(), r.End().Unix(), r.Row})
	}
	for _, r := range results {
		from := r.Start.Unix()
		until := r.End().Unix()
		for i := range r.Awards {
			a := &r.Awards[i]
			p := of(a.Resource)
			s := sample{approximate(a.MW), from, until, a.Row}
			if a.Product == Energy {
				p.awards[r.Stage] = append(p.awards[r.Stage], s)
			} else {
				p.reserves = append(p.reserves, s)
			}
		}
	}
	return all
}

// largestBids returns the most MW of energy that each resource bids at one time, if the market is yet to be cleared.
func (c *checker) largestBids() map[string]float64 {
	if len(c.Results) > 0 || len(c.Meters) == 0 {
		return nil
	}
	type curve struct {
		when     intervalKey
		resource string
	}
	sums := map[curve]float64{}
	largest := map[string]float64{}
	for i := range c.Bids {
		if b := &c.Bids[i]; b.Product == Energy {
			key := curve{Interval{Stage: b.Stage, Start: b.Start}.key(), b.Resource}
			sums[key] += approximate(b.MW)
			largest[b.Resource] = max(largest[b.Resource], sums[key])
		}
	}
	return largest
}

// An mwRange is the widest range of MW that a resource ever has. It includes zero, since any unit may be off.
type mwRange struct {
	least, most float64
	bounded     bool // the resource has a max_mw
}

func (r mwRange) size() float64 { return max(r.most, -r.least) }

func (r mwRange) isFarFrom(mw float64) bool {
	margin := max(rangeMargin*r.size(), leastExcessMW)
	return r.bounded && (mw > r.most+margin || mw < r.least-margin)
}

func (c *checker) ranges() map[string]mwRange {
	ranges := map[string]mwRange{}
	widen := func(name string, limits Limits) {
		r := ranges[name]
		r.least = min(r.least, approximate(limits.MinMW.Decimal))
		r.most = max(r.most, approximate(limits.MaxMW.Decimal))
		ranges[name] = r
	}
	for _, r := range c.Resources {
		ranges[r.Name] = mwRange{bounded: r.MaxMW.Valid}
		widen(r.Name, r.Limits)
	}
	for _, a := range c.Availability {
		widen(a.Resource, a.Limits)
	}
	return ranges
}
