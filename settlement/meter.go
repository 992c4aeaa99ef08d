package settlement

import (
	"fmt"
	"slices"
	"sort"
	"time"

	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/internal/base/exact"
)

// indexReadings groups the meter readings by resource, in order of time.
func (d *daySettler) indexReadings() {
	for _, r := range d.Meters {
		if i, ok := d.resourceIndex[r.Resource]; ok {
			d.readings[i] = append(d.readings[i], r)
		} else {
			d.addFault(d.unknownResourceFault("meters", r.Row, r.Resource))
		}
	}
	for _, readings := range d.readings {
		slices.SortFunc(readings, func(a, b market.Reading) int { return a.Start.Compare(b.Start) })
	}
}

// A span is a stretch of time. It is empty unless end is after start.
type span struct{ start, end time.Time }

// overlap returns the part of s that lies between start and end.
func (s span) overlap(start, end time.Time) span {
	if start.After(s.start) {
		s.start = start
	}
	if end.Before(s.end) {
		s.end = end
	}
	return s
}

func (s span) length() time.Duration { return max(s.end.Sub(s.start), 0) }

// checkReadingsHaveIntervals records a fault for each reading that covers a time of this day which is in no real-time
// interval. That energy has no price, and would otherwise go unsettled.
func (d *daySettler) checkReadingsHaveIntervals() {
	priced := d.realTimeSpans()
	today := span{d.start, d.end}
	for _, r := range d.Meters {
		metered := today.overlap(r.Start, r.End())
		pricedUntil := metered.start
		i := sort.Search(len(priced), func(i int) bool { return priced[i].end.After(metered.start) })
		if i < len(priced) && !priced[i].start.After(metered.start) {
			pricedUntil = priced[i].end
		}

		if pricedUntil.Before(metered.end) {
			when := pricedUntil.In(d.Zone).Format(time.RFC3339)
			cause := fmt.Sprintf("this reading of %s covers %s, which is in no RT interval", r.Resource, when)
			d.addFault(d.Fault("meters", r.Row, "start", cause))
		}
	}
}

// realTimeSpans returns the time that real-time intervals cover, in order, with adjacent intervals joined.
func (d *daySettler) realTimeSpans() []span {
	var spans []span
	for _, r := range d.Results {
		if r.Stage != market.RealTime {
			continue
		}
		last := len(spans) - 1
		if last >= 0 && spans[last].end.Equal(r.Start) {
			spans[last].end = r.End()
		} else {
			spans = append(spans, span{r.Start, r.End()})
		}
	}
	return spans
}

// applyReadings puts meter readings in place of energy awards. A meter reads the whole physical flow, including what
// bilateral transactions carry, and those are settled separately:
//
//	position = metered MW − Σ MW of the transactions that name the resource as their generator or load
func (s *intervalSettler) applyReadings() {
	// Transactions go first, since they may have readings of their own.
	transactionMW := make(map[string]Fraction)
	for i, r := range s.Resources {
		if r.Kind == market.Transaction {
			s.applyReading(i, Fraction{})
			mw := totalMW(s.positions[i].energy)
			transactionMW[r.Generator] = transactionMW[r.Generator].Add(mw)
			transactionMW[r.Load] = transactionMW[r.Load].Add(mw)
		}
	}
	for i, r := range s.Resources {
		if r.Kind != market.Transaction {
			s.applyReading(i, transactionMW[r.Name])
		}
	}
}

// applyReading sets one resource's energy position from its meter, if it has a reading in the interval.
func (s *intervalSettler) applyReading(resource int, transactionMW Fraction) {
	mw, ok := s.meteredMW(resource)
	if !ok {
		return
	}
	s.positions[resource].energy = splitInProportion(mw.Sub(transactionMW), s.latestAwards(resource))
	s.positions[resource].metered = true
	s.hasReadings = true
}

// meteredMW returns a resource's mean flow over the interval, if it has readings there. Each reading is spread evenly
// over its own time:
//
//	MW = Σ (the reading's MWh / its hours) × (its hours inside the interval / the interval's hours)
//
// It records a fault if the readings cover only part of the interval.
func (s *intervalSettler) meteredMW(resource int) (mw Fraction, ok bool) {
	readings := s.readings[resource]
	interval := span{s.Start, s.End()}
	first := sort.Search(len(readings), func(i int) bool { return readings[i].End().After(interval.start) })

	var covered time.Duration
	for _, r := range readings[first:] {
		inside := interval.overlap(r.Start, r.End()).length()
		if inside == 0 {
			break
		}
		flow := exact.Of(r.MWh).Quo(hours(r.Length))
		if inside < s.Length {
			flow = flow.Mul(hours(inside).Quo(s.hours))
		}
		mw = mw.Add(flow)
		covered += inside
	}

	if covered > 0 && covered != s.Length && s.Day() == s.date {
		name := s.Resources[resource].Name
		cause := fmt.Sprintf("the readings of %s cover %v of the %v of %s", name, covered, s.Length, s.result.Interval)
		s.addFault(s.Fault("meters", readings[first].Row, "start", cause))
	}
	return mw, covered > 0
}

// latestAwards returns the energy awards by which a meter reading is divided among security levels: those of the
// latest stage that has one level, or several whose sum is not zero. If none has, it returns one holding with no level.
func (s *intervalSettler) latestAwards(resource int) []holding {
	for stage := s; stage != nil; stage = stage.parent {
		awards := stage.positions[resource].energy
		if len(awards) == 1 || !totalMW(awards).IsZero() {
			return awards
		}
	}
	return []holding{{product: market.Energy}}
}

// splitInProportion divides mw among security levels: each gets mw × its award / Σ awards.
func splitInProportion(mw Fraction, awards []holding) []holding {
	split := slices.Clone(awards)
	if len(split) == 1 {
		split[0].mw = mw
		return split
	}
	total := totalMW(awards)
	for i := range split {
		split[i].mw = mw.Mul(split[i].mw.Quo(total))
	}
	return split
}
