package certificate

import (
	"math"

	"github.com/gridledger/gridledger/clearing/internal/number"
	"github.com/gridledger/gridledger/clearing/market"
)

// checkCosts checks that a unit with a cost curve would gain by no small change
// of its output, if each MW earned it so much, and adds its cost to the total.
func (p *proof) checkCosts(u *unit, earns float64) {
	mw, doubt := u.energyMW, p.tolerance.price()
	least, most := min(number.FloatOr(u.limits.MinMW, 0), 0), max(number.FloatOr(u.limits.MaxMW, math.Inf(1)), 0)
	cost, _ := CostAt(u.costs, mw)
	_, below := CostAt(u.costs, mw-lastPlace)
	_, above := CostAt(u.costs, mw+lastPlace)
	p.cost, p.grossCost = p.cost+cost, p.grossCost+math.Abs(cost)
	switch {
	case !(least-lastPlace <= mw && mw <= most+lastPlace):
		p.fail("%s clears %.6f MW of energy, which is outside its range", u.Name, mw)
	case mw > least+lastPlace && !(min(below, above) <= earns+doubt), mw < most-lastPlace && !(max(below, above) >= earns-doubt):
		p.fail("%s clears %.6f MW of energy, where a MW costs it %.6f but earns it %.6f", u.Name, mw, above, earns)
	}
}

// CostAt returns a curve's cost per hour at some output, and its slope there.
func CostAt(curve []market.CostTerm, mw float64) (cost, slope float64) {
	if curve[0].Power.Valid {
		for _, t := range curve {
			power, coefficient := number.Float(t.Power.Decimal), number.Float(t.Cost)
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
