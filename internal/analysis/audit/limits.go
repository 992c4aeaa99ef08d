package audit

import (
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

// farBeyond returns by how much a flow passes the range, with its sign, or zero unless that is by more than half
// of the range's width and more than 1 MW. Real units overshoot, and draw power while they are off.
func (c capacity) farBeyond(mw exact.Fraction) exact.Fraction {
	var excess exact.Fraction
	switch {
	case mw.Cmp(c.most) > 0:
		excess = mw.Sub(c.most)
	case mw.Cmp(c.least) < 0:
		excess = mw.Sub(c.least)
	}
	half := c.most.Sub(c.least).Mul(exact.Ratio(1, 2))
	if excess.Abs().Cmp(half) <= 0 || excess.Abs().Cmp(exact.Int(1)) <= 0 {
		return exact.Fraction{}
	}
	return excess
}

// ranges holds what the check of limits works out once for a day.
type ranges struct {
	resources  map[string]*market.Resource
	capacities map[string]capacity // of the resources that have a max_mw
	outliers   []outlier
	unbounded  bool // some reading is of a resource that has none
}

// An outlier is a meter reading far beyond its resource's capacity.
type outlier struct {
	market.Reading
	mw, excess exact.Fraction
}

func newRanges(m *market.Market) *ranges {
	r := &ranges{resources: map[string]*market.Resource{}, capacities: map[string]capacity{}}
	least, most := map[string]decimal.Decimal{}, map[string]decimal.Decimal{}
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
	for _, reading := range m.Meters {
		c, bounded := r.capacities[reading.Resource]
		if !bounded {
			r.unbounded = true
			continue
		}
		mw := exact.Of(reading.MWh).Quo(hoursOf(reading.Length))
		if excess := c.farBeyond(mw); !excess.IsZero() {
			r.outliers = append(r.outliers, outlier{reading, mw, excess})
		}
	}
	return r
}

func hoursOf(length time.Duration) exact.Fraction {
	return pricelookup.Hours(market.Interval{Length: length})
}

func (a *auditor) checkLimits(iv *Interval, r *ranges) {
	if len(r.capacities) == 0 && len(iv.Certificate) == 0 {
		return
	}
	s := a.begin(limits, iv.Interval)
	s.checkAwards(iv, r)
	if iv.Stage != market.RealTime {
		return
	}
	for _, o := range r.outliers {
		s.checkReading(iv, r, o)
	}
	if r.unbounded {
		a.Checks[limits].caveat("It leaves out resources with no max_mw.")
	}
}

// checkReading makes a finding of the part of an outlier that the interval settled. Its amount is that of the excess.
func (s sheet) checkReading(iv *Interval, r *ranges, o outlier) {
	overlap := min(o.Length, iv.Length, o.End().Sub(iv.Start), iv.End().Sub(o.Start))
	if overlap <= 0 {
		return
	}
	amount := noAmount
	if price, ok := iv.List.Award(r.resources[o.Resource], market.Energy, decimal.NullDecimal{}); ok {
		amount = of(o.excess.Mul(hoursOf(overlap)).Mul(price.Price).Decimal(s.Currency.Digits()))
	}
	c := r.capacities[o.Resource]
	s.find(o.Resource, amount, "its meter reading of %s MWh in %g minutes is %s MW, far beyond its range of %s to %s MW",
		o.MWh, o.Length.Minutes(), shown(o.mw), shown(c.least), shown(c.most))
}

// awardDoubt is how far the rounding of some awards can move their sum.
var awardDoubt = exact.Ratio(1, 10_000)

// checkAwards holds each energy award to the limits in force. Awards that were not cleared from the stored bids
// may have had other limits, so they are held to the same wide range as readings.
func (s sheet) checkAwards(iv *Interval, r *ranges) {
	awarded := sums{}
	for _, award := range iv.Awards {
		if resource := r.resources[award.Resource]; resource != nil && award.Product == market.Energy {
			awarded.add(resource.Name, award.MW)
			awarded.add(resource.Generator, award.MW) // a transaction counts at both its ends
			awarded.add(resource.Load, award.MW)
		}
	}
	delete(awarded, "")
	inForce := map[string]market.Limits{}
	if iv.HasBids() {
		for _, row := range iv.Inspection().Availability {
			inForce[row.Resource] = overridden(inForce[row.Resource], row.Limits)
		}
	}
	for _, name := range awarded.names() {
		mw := exact.Of(awarded[name])
		c, bounded := r.capacities[name]
		l := overridden(r.resources[name].Limits, inForce[name])
		switch {
		case !iv.HasBids():
			if bounded && !c.farBeyond(mw).IsZero() {
				s.find(name, noAmount, "it is awarded %s MW, far beyond its range of %s to %s MW",
					shown(mw), shown(c.least), shown(c.most))
			}
		case l.MaxMW.Valid && mw.Sub(exact.Of(l.MaxMW.Decimal)).Cmp(awardDoubt) > 0:
			s.find(name, noAmount, "it is awarded %s MW, above its max_mw of %s", shown(mw), l.MaxMW.Decimal)
		case l.MinMW.Valid && !mw.IsZero() && exact.Of(l.MinMW.Decimal).Sub(mw).Cmp(awardDoubt) > 0:
			s.find(name, noAmount, "it is awarded %s MW, below its min_mw of %s", shown(mw), l.MinMW.Decimal)
		}
	}
}

// overridden returns a range with each end replaced that a row of availability gives.
func overridden(l, by market.Limits) market.Limits {
	if by.MinMW.Valid {
		l.MinMW = by.MinMW
	}
	if by.MaxMW.Valid {
		l.MaxMW = by.MaxMW
	}
	return l
}
