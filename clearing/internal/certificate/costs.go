package certificate

import (
	"math"

	"github.com/gridledger/gridledger/clearing/internal/number"
	"github.com/gridledger/gridledger/clearing/market"
)

// checkCostCurve checks stationarity in the output of a unit with a cost curve, given what each MW earns:
//
//	marginal cost ≤ earnings, unless it can fall no further
//	marginal cost ≥ earnings, unless it can rise no further
//
// At a corner of the curve, either slope will do. It adds the unit's cost to the total.
func (p *proof) checkCostCurve(u *unit, earns float64) {
	mw := u.energyMW
	least := min(u.minMW(), 0)
	most := max(u.maxMW(), 0)
	cost, _ := CostAt(u.costs, mw)
	p.addCost(cost)

	_, slopeBelow := CostAt(u.costs, mw-lastPlace)
	_, slopeAbove := CostAt(u.costs, mw+lastPlace)
	notTooHigh := mw <= least+lastPlace || min(slopeBelow, slopeAbove) <= earns+p.tolerance.price()
	notTooLow := mw >= most-lastPlace || max(slopeBelow, slopeAbove) >= earns-p.tolerance.price()
	switch {
	case !between(mw, least, most, lastPlace):
		p.fail("%s clears %.6f MW of energy, which is outside its range", u.Name, mw)
	case !notTooHigh || !notTooLow:
		p.fail("%s clears %.6f MW of energy, where a MW costs it %.6f but earns it %.6f", u.Name, mw, slopeAbove, earns)
	}
}

// CostAt returns a curve's cost per hour at some output, and its slope there.
func CostAt(curve []market.CostTerm, mw float64) (cost, slope float64) {
	if isPolynomial := curve[0].Power.Valid; isPolynomial {
		for _, t := range curve {
			power := number.Float(t.Power.Decimal)
			coefficient := number.Float(t.Cost)
			cost += coefficient * math.Pow(mw, power)
			slope += coefficient * power * math.Pow(mw, max(power-1, 0))
		}
		return cost, slope
	}
	k := 1
	for k < len(curve)-1 && number.Float(curve[k].MW.Decimal) < mw {
		k++
	}
	from, to := curve[k-1], curve[k]
	slope = number.Float(to.Cost.Sub(from.Cost)) / number.Float(to.MW.Decimal.Sub(from.MW.Decimal))
	return number.Float(from.Cost) + slope*(mw-number.Float(from.MW.Decimal)), slope
}
