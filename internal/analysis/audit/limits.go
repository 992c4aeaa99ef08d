package audit

import (
	"fmt"
	"time"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/internal/base/exact"
	"github.com/gridledger/gridledger/internal/pricelookup"
)

// A capacity is the widest range of MW that a day's tables give a resource. It includes zero, as any unit may trip.
type capacity struct {
	least, most exact.Fraction
}

// beyond returns by how many MW, with their sign, mw is outside the range.
func (c capacity) beyond(mw exact.Fraction) exact.Fraction {
	switch {
	case mw.Cmp(c.most) > 0:
		return mw.Sub(c.most)
	case mw.Cmp(c.least) < 0:
		return mw.Sub(c.least)
	}
	return exact.Fraction{}
}

// farBeyond is like beyond, but returns zero unless the excess is more than half of the range's width and more than
// 1 MW, since real units overshoot, and draw power while they are off.
func (c capacity) farBeyond(mw exact.Fraction) exact.Fraction {
	excess := c.beyond(mw)
	half := c.most.Sub(c.least).Mul(exact.Ratio(1, 2))
	if excess.Abs().Cmp(half) <= 0 || excess.Abs().Cmp(exact.Int(1)) <= 0 {
		return exact.Fraction{}
	}
	return excess
}

// awardMultiple is how many times its largest award a resource with no max_mw may read. A load may well take several
// times what it bought ahead, but a reading in kWh is a thousand times too large.
const awardMultiple = 50

// rangesFromAwards returns a range for each resource that has a nonzero energy award: awardMultiple times its largest,
// either way, since a load with its own generation can read below zero.
func rangesFromAwards(m *market.Market) map[string]capacity {
	largest := map[string]decimal.Decimal{}
	for i := range m.Results {
		for _, award := range m.Results[i].Awards {
			if award.Product == market.Energy && !award.MW.IsZero() {
				largest[award.Resource] = decimal.Max(largest[award.Resource], award.MW.Abs())
			}
		}
	}
	ranges := make(map[string]capacity, len(largest))
	for resource, mw := range largest {
		most := exact.Of(mw).Mul(exact.Int(awardMultiple))
		ranges[resource] = capacity{most.Neg(), most}
	}
	return ranges
}

// resourceRanges holds what checkLimits works out once for a day.
type resourceRanges struct {
	resources  map[string]*market.Resource
	capacities map[string]capacity // of the resources that have a max_mw
	outliers   []outlier
	unbounded  bool // some reading is of a resource that has neither a max_mw nor an award
}

// An outlier is a meter reading far beyond its resource's capacity or, if it has no max_mw, its awards.
type outlier struct {
	market.Reading
	mw, excess exact.Fraction
	beyondWhat string
}

func newResourceRanges(m *market.Market) *resourceRanges {
	r := &resourceRanges{resources: map[string]*market.Resource{}, capacities: map[string]capacity{}}
	least := map[string]decimal.Decimal{}
	most := map[string]decimal.Decimal{}
	widen := func(resource string, l market.Limits) {
		least[resource] = decimal.Min(least[resource], l.MinMW.Decimal)
		if l.MaxMW.Valid {
			most[resource] = decimal.Max(most[resource], l.MaxMW.Decimal)
		}
	}
	for i, resource := range m.Resources {
		r.resources[resource.Name] = &m.Resources[i]
		widen(resource.Name, resource.Limits)
	}
	for _, row := range m.Availability {
		widen(row.Resource, row.Limits)
	}
	for resource, mw := range most {
		r.capacities[resource] = capacity{exact.Of(least[resource]), exact.Of(mw)}
	}
	if len(m.Meters) > 0 {
		r.findOutliers(m.Meters, rangesFromAwards(m))
	}
	return r
}

func (r *resourceRanges) findOutliers(readings []market.Reading, fromAwards map[string]capacity) {
	for _, reading := range readings {
		mw := exact.Of(reading.MWh).Quo(hoursOf(reading.Length))
		if c, hasMaxMW := r.capacities[reading.Resource]; hasMaxMW {
			if excess := c.farBeyond(mw); !excess.IsZero() {
				what := fmt.Sprintf("its range of %s to %s MW", sixPlaces(c.least), sixPlaces(c.most))
				r.outliers = append(r.outliers, outlier{reading, mw, excess, what})
			}
			continue
		}
		c, hasAward := fromAwards[reading.Resource]
		if !hasAward {
			r.unbounded = true
			continue
		}
		if excess := c.beyond(mw); excess.Abs().Cmp(exact.Int(1)) > 0 {
			what := fmt.Sprintf("its awards: over %d times the largest", awardMultiple)
			r.outliers = append(r.outliers, outlier{reading, mw, excess, what})
		}
	}
}

func hoursOf(length time.Duration) exact.Fraction {
	return pricelookup.Hours(market.Interval{Length: length})
}

// checkLimits checks the interval's energy awards and, in real time, its meter readings.
func (a *auditor) checkLimits(iv *Interval, r *resourceRanges) {
	if len(r.capacities)+len(r.outliers) == 0 && len(iv.Certificate) == 0 {
		return
	}
	rec := a.begin(limitsCheck, iv.Interval)
	rec.checkAwards(iv, r)
	if iv.Stage != market.RealTime {
		return
	}
	for _, o := range r.outliers {
		rec.checkReading(iv, r, o)
	}
	if r.unbounded {
		a.Checks[limitsCheck].addCaveat("It leaves out resources with neither a max_mw nor an award.")
	}
}

// checkReading records a finding if the interval settled any part of an outlier.
// Its amount is the excess MW at the interval's price, for the time that the two overlap.
func (rec recorder) checkReading(iv *Interval, r *resourceRanges, o outlier) {
	overlap := min(o.Length, iv.Length, o.End().Sub(iv.Start), iv.End().Sub(o.Start))
	if overlap <= 0 {
		return
	}
	amount := noAmount
	if lmp, ok := iv.Lookup.AwardPrice(r.resources[o.Resource], market.Energy, decimal.NullDecimal{}); ok {
		excessMWh := o.excess.Mul(hoursOf(overlap))
		amount = someAmount(excessMWh.Mul(lmp.Price).Decimal(rec.Currency.Digits()))
	}
	const format = "its meter reading of %s MWh in %g minutes is %s MW, far beyond %s"
	rec.addFinding(o.Resource, amount, format, o.MWh, o.Length.Minutes(), sixPlaces(o.mw), o.beyondWhat)
}

// checkAwards holds each energy award to the limits in force. Awards that were not cleared from the stored bids
// may have had other limits, so they are held to the same wide range as readings.
func (rec recorder) checkAwards(iv *Interval, r *resourceRanges) {
	awarded := sums{}
	for _, award := range iv.Awards {
		if resource := r.resources[award.Resource]; resource != nil && award.Product == market.Energy {
			awarded.add(resource.Name, award.MW)
			awarded.add(resource.Generator, award.MW) // a transaction counts at both its ends
			awarded.add(resource.Load, award.MW)
		}
	}
	delete(awarded, "") // from the resources that name no generator or load

	inForce := map[string]market.Limits{}
	if iv.HasBids() {
		for _, row := range iv.Inspection().Availability {
			inForce[row.Resource] = overrideLimits(inForce[row.Resource], row.Limits)
		}
	}
	for _, name := range awarded.names() {
		mw := exact.Of(awarded[name])
		c, bounded := r.capacities[name]
		l := overrideLimits(r.resources[name].Limits, inForce[name])
		switch {
		case !iv.HasBids():
			if bounded && !c.farBeyond(mw).IsZero() {
				rec.addFinding(name, noAmount, "it is awarded %s MW, far beyond its range of %s to %s MW",
					sixPlaces(mw), sixPlaces(c.least), sixPlaces(c.most))
			}
		case l.MaxMW.Valid && mw.Sub(exact.Of(l.MaxMW.Decimal)).Cmp(awardTolerance) > 0:
			const format = "it is awarded %s MW, above its max_mw of %s"
			rec.addFinding(name, noAmount, format, sixPlaces(mw), l.MaxMW.Decimal)
		case l.MinMW.Valid && !mw.IsZero() && exact.Of(l.MinMW.Decimal).Sub(mw).Cmp(awardTolerance) > 0:
			const format = "it is awarded %s MW, below its min_mw of %s"
			rec.addFinding(name, noAmount, format, sixPlaces(mw), l.MinMW.Decimal)
		}
	}
}

// overrideLimits returns l with its min_mw and max_mw replaced by those that by gives.
func overrideLimits(l, by market.Limits) market.Limits {
	if by.MinMW.Valid {
		l.MinMW = by.MinMW
	}
	if by.MaxMW.Valid {
		l.MaxMW = by.MaxMW
	}
	return l
}
