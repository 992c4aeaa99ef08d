package settlement

import (
	"fmt"
	"slices"
	"sort"
	"time"

	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/internal/base/exact"
)

func (d *day) indexReadings() {
	for _, r := range d.Meters {
		if i, ok := d.resource[r.Resource]; ok {
			d.readings[i] = append(d.readings[i], r)
		} else {
			d.fault(d.unknownResource("meters", r.Row, r.Resource))
		}
	}
	for _, readings := range d.readings {
		slices.SortFunc(readings, func(a, b market.Reading) int { return a.Start.Compare(b.Start) })
	}
}

// A span is a stretch of time.
type span struct{ start, end time.Time }

// overlap returns the time that s has in common with another stretch; it is empty if end is not after start.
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

// checkReadingsHaveIntervals objects to metered energy that no real-time price would settle.
func (d *day) checkReadingsHaveIntervals() {
	var priced []span // unbroken runs of real-time intervals
	for _, r := range d.Results {
		switch last := len(priced) - 1; {
		case r.Stage != market.RealTime:
		case last >= 0 && priced[last].end.Equal(r.Start):
			priced[last].end = r.End()
		default:
			priced = append(priced, span{r.Start, r.End()})
		}
	}
	for _, r := range d.Meters {
		today := span{d.start, d.end}.overlap(r.Start, r.End())
		covered := today.start // up to when
		i := sort.Search(len(priced), func(i int) bool { return priced[i].end.After(today.start) })
		if i < len(priced) && !priced[i].start.After(today.start) {
			covered = priced[i].end
		}
		if covered.Before(today.end) {
			cause := fmt.Sprintf("this reading of %s covers %s, which is in no RT interval", r.Resource, covered.In(d.Zone).Format(time.RFC3339))
			d.fault(d.Fault("meters", r.Row, "start", cause))
		}
	}
}

// takeReadings puts meter readings in place of energy awards. A reading is the
// whole physical flow, so what transactions carry is taken off it.
func (p *period) takeReadings() {
	carried := make(map[string]Fraction)
	for i, r := range p.Resources {
		if r.Kind == market.Transaction {
			p.takeReading(i, Fraction{})
			mw := totalMW(p.held[i].energy)
			carried[r.Generator] = carried[r.Generator].Add(mw)
			carried[r.Load] = carried[r.Load].Add(mw)
		}
	}
	for i, r := range p.Resources {
		if r.Kind != market.Transaction {
			p.takeReading(i, carried[r.Name])
		}
	}
}

func (p *period) takeReading(resource int, carried Fraction) {
	mw, ok := p.meteredMW(resource)
	if !ok {
		return
	}
	p.held[resource].energy = splitLike(p.latestAwards(resource), mw.Sub(carried))
	p.held[resource].metered, p.metered = true, true
}

// meteredMW returns a resource's mean flow over the interval, if it has readings there.
func (p *period) meteredMW(resource int) (mw Fraction, ok bool) {
	readings, interval := p.readings[resource], span{p.Start, p.End()}
	first := sort.Search(len(readings), func(i int) bool { return readings[i].End().After(interval.start) })

	var covered time.Duration
	for _, r := range readings[first:] {
		part := interval.overlap(r.Start, r.End()).length()
		if part == 0 {
			break
		}
		flow := exact.Of(r.MWh).Quo(hours(r.Length))
		if part < p.Length {
			flow = flow.Mul(hours(part).Quo(p.hours))
		}
		mw, covered = mw.Add(flow), covered+part
	}
	if covered > 0 && covered != p.Length && p.Day() == p.date {
		cause := fmt.Sprintf("the readings of %s cover %v of the %v of %s", p.Resources[resource].Name, covered, p.Length, p.result.Interval)
		p.fault(p.Fault("meters", readings[first].Row, "start", cause))
	}
	return mw, covered > 0
}

// latestAwards returns the last energy awards that say how a resource's MW divide among security levels.
func (p *period) latestAwards(resource int) []holding {
	for stage := p; stage != nil; stage = stage.earlier {
		if awards := stage.held[resource].energy; len(awards) == 1 || !totalMW(awards).IsZero() {
			return awards
		}
	}
	return []holding{{product: market.Energy}}
}

func splitLike(awards []holding, mw Fraction) []holding {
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
