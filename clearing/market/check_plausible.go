package market

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/internal/base/exact"
	"github.com/gridledger/gridledger/internal/base/prose"
	"github.com/gridledger/gridledger/internal/base/table"
)

// What counts as implausible. These only decide on warnings, so floats will do. docs/rules.md lists them.
const (
	rangeMargin    = 0.2  // of a resource's size, beyond either end of its range
	leastExcessMW  = 1.0  // below which no excess is worth a warning
	aboveAwards    = 3.0  // times the day's largest award
	aboveInRange   = 10.0 // the same, where the resource has a range and keeps to it
	belowAwards    = 5.0  // times the day's largest reading
	aboveMedian    = 50.0 // times the day's median, where nothing else gives a scale
	wrongSignShare = 0.9  // of a day's gross MW
	stationUse     = 0.05 // of a seller's size: what it may draw while it is off
)

// A sample is a reading or an award, as mean MW.
type sample struct {
	mw         float64
	from, till int64 // Unix seconds
	row        int
}

// A profile is one resource's samples on one day.
type profile struct {
	readings []sample
	awards   map[Stage][]sample // of energy
	reserves []sample
	bidMW    float64 // before it is cleared: the most that it can be awarded
}

// A suspicion is one kind of implausible value in one table, for one resource or location.
type suspicion struct{ table, column, name, kind string }

// suspicions gathers rows, so that each suspicion is one warning however many rows and days it has.
type suspicions map[suspicion]*suspectRows

type suspectRows struct {
	example string // what is wrong with the first that was found
	rows    []int
}

func (all suspicions) add(s suspicion, rows []int, format string, args ...any) {
	if len(rows) == 0 {
		return
	}
	if all[s] == nil {
		all[s] = &suspectRows{example: fmt.Sprintf(format, args...)}
	}
	all[s].rows = append(all[s].rows, rows...)
}

// checkPlausible warns of readings, awards and prices that are more likely slips than facts.
func (c *checker) checkPlausible() {
	found := suspicions{}
	ranges := c.ranges()
	results := groupByDay(c.Results, func(r Result) Day { return r.Day() })
	readings := groupByDay(c.Meters, func(r Reading) Day { return DayOf(r.Start) })
	bidMW := c.largestBids()
	days := slices.Concat(slices.Collect(maps.Keys(results)), slices.Collect(maps.Keys(readings)))
	slices.Sort(days)
	for _, day := range slices.Compact(days) {
		for name, p := range profiles(results[day], readings[day]) {
			p.bidMW = bidMW[name]
			screen{found: found, resource: c.resourceNamed[name], limits: ranges[name], day: day}.check(p)
		}
		for _, stage := range runs(results[day], func(r Result) string { return string(r.Stage) }) {
			c.screenPrices(found, stage)
		}
	}
	byRow := func(a, b suspicion) int {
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

func approximate(d decimal.Decimal) float64 {
	if units, places, ok := exact.Units(d); ok {
		return float64(units) / math.Pow10(int(places)) // many times faster
	}
	return d.InexactFloat64()
}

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
		from, till := r.Start.Unix(), r.End().Unix()
		for i := range r.Awards {
			a := &r.Awards[i]
			p, s := of(a.Resource), sample{approximate(a.MW), from, till, a.Row}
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
	sums, largest := map[curve]float64{}, map[string]float64{}
	for i := range c.Bids {
		if b := &c.Bids[i]; b.Product == Energy {
			key := curve{Interval{Stage: b.Stage, Start: b.Start}.key(), b.Resource}
			sums[key] += approximate(b.MW)
			largest[b.Resource] = max(largest[b.Resource], sums[key])
		}
	}
	return largest
}

// An mwRange is the widest range that a resource ever has. It holds zero, since any unit may be off.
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

// A screen looks at one resource's day. A row draws only the first suspicion that explains it.
type screen struct {
	found    suspicions
	resource *Resource
	limits   mwRange
	day      Day

	scheduled bool // it has an energy award above zero
}

// A quantity is a column of MW or MWh.
type quantity struct{ table, column, noun string }

var (
	meteredEnergy = quantity{"meters", "mwh", "reading"}
	awardedEnergy = quantity{"awards", "mw", "award"}
	awardedOther  = quantity{"awards", "mw", "reserve award"}
)

func (s screen) check(p *profile) {
	var awards []sample
	awardsAreSound := true
	for _, stage := range []Stage{DayAhead, HourAhead, RealTime} {
		own := p.awards[stage]
		if s.wrongSign(awardedEnergy, own) || s.outOfRange(awardedEnergy, own) || s.outliers(awardedEnergy, own) {
			awardsAreSound = false
		}
		awards = append(awards, own...)
	}
	s.scheduled = slices.ContainsFunc(awards, func(x sample) bool { return x.mw > 0 })
	if !s.wrongSign(awardedOther, p.reserves) {
		s.outOfRange(awardedOther, p.reserves)
	}
	if len(p.readings) == 0 || s.wrongSign(meteredEnergy, p.readings) || s.outOfRange(meteredEnergy, p.readings) {
		return
	}
	switch {
	case peak(awards) > 0 && awardsAreSound:
		s.farAbove(p.readings, peak(awards), "award that day")
		s.farBelow(p)
	case p.bidMW > 0:
		s.farAbove(p.readings, p.bidMW, "bid")
	default:
		s.outliers(meteredEnergy, p.readings)
	}
}

// suspect notes the samples, if there are any, and reports whether there are.
func (s screen) suspect(q quantity, kind string, samples []sample, format string, args ...any) bool {
	if len(samples) == 0 {
		return false
	}
	rows := mapped(samples, func(x sample) int { return x.row })
	s.found.add(suspicion{q.table, q.column, s.resource.Name, q.noun + kind}, rows,
		"this %s of %s comes to %s, %s", q.noun, table.Quote(s.resource.Name), megawatts(samples[0].mw),
		fmt.Sprintf(format, args...))
	return true
}

type megawatts float64

func (mw megawatts) String() string {
	return prose.Grouped(decimal.NewFromFloat(float64(mw)).Round(3).String()) + " MW"
}

func where(samples []sample, chosen func(mw float64) bool) []sample {
	var kept []sample
	for _, x := range samples {
		if chosen(x.mw) {
			kept = append(kept, x)
		}
	}
	return kept
}

func peak(samples []sample) float64 {
	var most float64
	for _, x := range samples {
		most = max(most, math.Abs(x.mw))
	}
	return most
}

// wrongSign finds a day that runs against the resource's direction nearly throughout.
func (s screen) wrongSign(q quantity, samples []sample) bool {
	backward := where(samples, func(mw float64) bool { return mw < 0 })
	if len(backward) == 0 || s.limits.least < 0 {
		return false
	}
	if s.resource.Kind.Sells() && peak(backward) <= max(stationUse*s.limits.size(), leastExcessMW) {
		return false
	}
	var gross, against float64
	for _, x := range samples {
		gross += math.Abs(x.mw)
		against += max(-x.mw, 0)
	}
	// One value shows no habit, unless it is for many hours and runs against the awards.
	isThroughout := len(backward) > 1 || s.scheduled && backward[0].till-backward[0].from > 3600
	if !isThroughout || against < wrongSignShare*gross {
		return false
	}
	return s.suspect(q, "sign", backward, "and the sign is negative throughout %s: MW are positive in the %s's own "+
		"direction, unless its min_mw is negative", s.day, s.resource.Kind)
}

func (s screen) outOfRange(q quantity, samples []sample) bool {
	limits := s.limits
	if q == awardedOther {
		limits = mwRange{0, limits.most - limits.least, limits.bounded} // storage may sell its whole swing
	}
	far := where(samples, limits.isFarFrom)
	return s.suspect(q, "range", far, "far outside its range of %s to %s: check the unit",
		megawatts(limits.least), megawatts(limits.most))
}

// outliers finds what dwarfs the rest of the day, for a resource with no range to go by.
func (s screen) outliers(q quantity, samples []sample) bool {
	if s.limits.bounded {
		return false
	}
	sizes := mapped(where(samples, func(mw float64) bool { return mw > 0 }), func(x sample) float64 { return x.mw })
	if len(sizes) < 3 {
		return false
	}
	slices.Sort(sizes)
	median := sizes[len(sizes)/2]
	far := where(samples, func(mw float64) bool { return math.Abs(mw) > aboveMedian*median+leastExcessMW })
	return s.suspect(q, "median", far, "far beyond its median that day, %s: check the unit", megawatts(median))
}

func (s screen) farAbove(readings []sample, scale float64, source string) {
	factor := aboveAwards
	if s.limits.bounded {
		factor = aboveInRange
	}
	far := where(readings, func(mw float64) bool { return math.Abs(mw) > max(factor*scale, scale+leastExcessMW) })
	s.suspect(meteredEnergy, "above", far, "far beyond its largest %s, %s: check the unit", source, megawatts(scale))
}

// farBelow finds a day whose readings all fall far short of the last stage's awards for the same time.
func (s screen) farBelow(p *profile) {
	from, till := p.readings[0].from, p.readings[len(p.readings)-1].till
	if till-from <= 3600 {
		return // a unit may trip for an hour
	}
	isOutside := func(x sample) bool { return x.till <= from || x.from >= till }
	for _, stage := range []Stage{RealTime, HourAhead, DayAhead} {
		awards := slices.DeleteFunc(slices.Clone(p.awards[stage]), isOutside)
		if len(awards) == 0 {
			continue
		}
		if peak(awards) > max(belowAwards*peak(p.readings), leastExcessMW) {
			largest := slices.MaxFunc(awards, func(a, b sample) int { return cmp.Compare(a.mw, b.mw) })
			s.suspect(meteredEnergy, "below", p.readings,
				"and none on %s comes near its %s award of %s (awards, row %d): check the units",
				s.day, stage, megawatts(largest.mw), largest.row)
		}
		return
	}
}
