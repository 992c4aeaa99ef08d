package market

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/internal/base/prose"
	"github.com/gridledger/gridledger/internal/base/table"
)

// A profileChecker checks one resource's day. Each row is reported under only the first anomaly that explains it.
type profileChecker struct {
	found    anomalies
	resource *Resource
	limits   mwRange
	day      Day

	scheduled bool // it has an energy award above zero
}

// A quantity is a column of MW or MWh, and what a message calls its values.
type quantity struct{ table, column, noun string }

var (
	meteredEnergy = quantity{"meters", "mwh", "reading"}
	awardedEnergy = quantity{"awards", "mw", "award"}
	awardedOther  = quantity{"awards", "mw", "reserve award"}
)

// check looks at the awards, and then compares the readings with the best scale at hand:
// the awards if they are plausible, else the bids, else the readings' own median.
func (s profileChecker) check(p *profile) {
	var awards []sample
	awardsAreSound := true
	for _, stage := range []Stage{DayAhead, HourAhead, RealTime} {
		own := p.awards[stage]
		if s.wrongSign(awardedEnergy, own) || s.outOfRange(awardedEnergy, own) ||
			s.reversedAwards(own) || s.outliers(awardedEnergy, own) {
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
	if s.reversedReadings(p) {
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

// report records an anomaly in the samples, if there are any, and reports whether there are.
func (s profileChecker) report(q quantity, kind string, samples []sample, format string, args ...any) bool {
	if len(samples) == 0 {
		return false
	}
	rows := mapped(samples, func(x sample) int { return x.row })
	s.found.add(anomaly{q.table, q.column, s.resource.Name, q.noun + kind}, rows,
		"this %s of %s comes to %s, %s", q.noun, table.Quote(s.resource.Name), megawatts(samples[0].mw),
		fmt.Sprintf(format, args...))
	return true
}

type megawatts float64

func (mw megawatts) String() string {
	return prose.Grouped(decimal.NewFromFloat(float64(mw)).Round(3).String()) + " MW"
}

func filterSamples(samples []sample, chosen func(mw float64) bool) []sample {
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

func positiveSizes(samples []sample) []float64 {
	positive := filterSamples(samples, func(mw float64) bool { return mw > 0 })
	return mapped(positive, func(x sample) float64 { return x.mw })
}

// stationUseMW returns how much a seller may draw while it is off.
func (s profileChecker) stationUseMW() float64 { return max(stationUse*s.limits.size(), leastExcessMW) }

// wrongSign reports a day on which nearly all the MW are negative, for a resource that has no negative minimum.
func (s profileChecker) wrongSign(q quantity, samples []sample) bool {
	backward := filterSamples(samples, func(mw float64) bool { return mw < 0 })
	if len(backward) == 0 || s.limits.least < 0 {
		return false
	}
	if s.resource.Kind.Sells() && peak(backward) <= s.stationUseMW() {
		return false
	}

	var gross, against float64
	for _, x := range samples {
		gross += math.Abs(x.mw)
		against += max(-x.mw, 0)
	}
	// A single negative value is no pattern, unless it covers more than an hour and the resource has positive awards.
	isThroughout := len(backward) > 1 || s.scheduled && backward[0].until-backward[0].from > 3600
	if !isThroughout || against < wrongSignShare*gross {
		return false
	}
	return s.report(q, "sign", backward, "and the sign is negative throughout %s: MW are positive in the %s's own "+
		"direction, unless its min_mw is negative", s.day, s.resource.Kind)
}

// isReversed reports whether a value is negative by much of what was expected of it. The resource's usual MW say what
// is too small to matter, such as the export from panels on a roof.
func (s profileChecker) isReversed(mw, expected, usual float64) bool {
	allowed := max(reversedShare*expected, smallShare*usual)
	if s.resource.Kind.Sells() {
		allowed = max(allowed, s.stationUseMW())
	}
	return expected > 0 && mw < s.limits.least-allowed
}

// reversedAwards reports the large negative awards among a stage's positive ones, however few they are.
func (s profileChecker) reversedAwards(awards []sample) bool {
	usual := median(positiveSizes(awards))
	reversed := filterSamples(awards, func(mw float64) bool { return s.isReversed(mw, usual, usual) })
	return s.reportReversed(awardedEnergy, reversed, "its positive awards that day have a median of", usual)
}

// reversedReadings reports the large negative readings, however few they are. Each is compared with the award for its
// time, and with the day's positive readings. A negative award explains a negative reading.
func (s profileChecker) reversedReadings(p *profile) bool {
	usual := median(positiveSizes(p.readings))
	var reversed []sample
	for _, x := range p.readings {
		award := p.awardAt(x.from)
		if award >= 0 && (s.isReversed(x.mw, award, usual) || s.isReversed(x.mw, usual, usual)) {
			reversed = append(reversed, x)
		}
	}
	if len(reversed) == 0 {
		return false
	}
	if award := p.awardAt(reversed[0].from); award > 0 {
		return s.reportReversed(meteredEnergy, reversed, "its award for that time is", award)
	}
	return s.reportReversed(meteredEnergy, reversed, "its positive readings that day have a median of", usual)
}

func (s profileChecker) reportReversed(q quantity, samples []sample, source string, expected float64) bool {
	return s.report(q, "sign", samples, "though %s %s: check the sign, or give the %s a min_mw that allows it",
		source, megawatts(expected), s.resource.Kind)
}

// outOfRange reports the samples that lie far outside the resource's range.
func (s profileChecker) outOfRange(q quantity, samples []sample) bool {
	limits := s.limits
	if q == awardedOther {
		// Storage may sell as reserve its whole range, from full charge to full discharge.
		limits = mwRange{0, limits.most - limits.least, limits.bounded}
	}
	far := filterSamples(samples, limits.isFarFrom)
	return s.report(q, "range", far, "far outside its range of %s to %s: check the unit",
		megawatts(limits.least), megawatts(limits.most))
}

// outliers reports the samples that are far above the day's median, for a resource that has no max_mw.
func (s profileChecker) outliers(q quantity, samples []sample) bool {
	if s.limits.bounded {
		return false
	}
	sizes := positiveSizes(samples)
	if len(sizes) < 3 {
		return false
	}
	usual := median(sizes)
	far := filterSamples(samples, func(mw float64) bool { return math.Abs(mw) > aboveMedian*usual+leastExcessMW })
	return s.report(q, "median", far, "far beyond its median that day, %s: check the unit", megawatts(usual))
}

// farAbove reports the readings that are many times the scale, which is the largest award or bid, as source says.
func (s profileChecker) farAbove(readings []sample, scale float64, source string) {
	factor := aboveAwards
	if s.limits.bounded {
		factor = aboveInRange
	}
	limit := max(factor*scale, scale+leastExcessMW)
	far := filterSamples(readings, func(mw float64) bool { return math.Abs(mw) > limit })
	s.report(meteredEnergy, "above", far, "far beyond its largest %s, %s: check the unit", source, megawatts(scale))
}

// farBelow reports a day whose readings all fall far short of the last stage's awards for the same time.
func (s profileChecker) farBelow(p *profile) {
	from := p.readings[0].from
	until := p.readings[len(p.readings)-1].until
	if until-from <= 3600 {
		return // a unit may trip for an hour
	}
	isOutside := func(x sample) bool { return x.until <= from || x.from >= until }
	for _, stage := range []Stage{RealTime, HourAhead, DayAhead} {
		awards := slices.DeleteFunc(slices.Clone(p.awards[stage]), isOutside)
		if len(awards) == 0 {
			continue
		}
		if peak(awards) > max(belowAwards*peak(p.readings), leastExcessMW) {
			largest := slices.MaxFunc(awards, func(a, b sample) int { return cmp.Compare(a.mw, b.mw) })
			s.report(meteredEnergy, "below", p.readings,
				"and none on %s comes near its %s award of %s (awards, row %d): check the units",
				s.day, stage, megawatts(largest.mw), largest.row)
		}
		return
	}
}
