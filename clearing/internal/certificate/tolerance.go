package certificate

import (
	"math"

	"github.com/gridledger/gridledger/clearing/internal/number"
	"github.com/gridledger/gridledger/clearing/market"
)

const (
	// lastPlace is one unit in the last published place, and the least tolerance of any condition.
	lastPlace = 1e-6
	// halfPlace is the most that rounding to six places moves a value, and a little for rounding twice.
	halfPlace = 0.51e-6

	// However large the bids, roundoff is allowed no more than these: a tenth of a cent, and 0.1 kW.
	maxPriceRoundoff = 1e-3
	maxMWRoundoff    = 1e-4
	// maxLMPError is what is left of a cent by the roundoff in a bid's price and in a published one, less a margin.
	maxLMPError = 7e-3

	// maxMagnitude is the largest term that a sum of prices may have. A float64 holds it to 10⁻⁴.
	// Larger terms could cancel, and round a wrong price away as they did so.
	maxMagnitude = 1e12
)

// tolerances say how far a condition may be missed in one interval. They come from the market's own
// rows alone, so nothing in a certificate or a published result can widen them.
type tolerances struct {
	// What floating-point arithmetic may lose on numbers the size of this market's.
	priceRoundoff, mwRoundoff float64
}

// mw is the tolerance of a balance, a limit or an award.
func (t tolerances) mw() float64 { return lastPlace + t.mwRoundoff }

// price is the tolerance of a comparison of two prices.
func (t tolerances) price() float64 { return lastPlace + t.priceRoundoff }

// lmp is how far the nodal prices that a certificate states may be from those that the network implies.
// An iterative solver found them, so they have fewer correct digits than a simplex method's.
func (t tolerances) lmp() float64 { return lastPlace + min(100*t.priceRoundoff, maxLMPError) }

// findTolerances sets the interval's tolerances:
//
//	mwRoundoff    = 10⁻¹¹ × the MW that could be traded
//	priceRoundoff = 10⁻⁹ × the largest bid price × max(1, reactance ratio / 100)
//
// A shadow price is a difference of bids divided by a shift factor, which can be as small as the
// ratio of two reactances. So that ratio says how far multipliers can outgrow the bids.
func (p *proof) findTolerances() {
	tradableMW := p.tradableMW()
	amplification := max(1, p.reactanceRatio/100)
	p.tolerance = tolerances{
		mwRoundoff:    min(1e-11*tradableMW, maxMWRoundoff),
		priceRoundoff: min(1e-9*p.largestBidPrice(tradableMW)*amplification, maxPriceRoundoff),
	}
}

// tradableMW returns a bound on the MW sold plus the MW bought: twice the shorter side of the market.
func (p *proof) tradableMW() float64 {
	var supply, demand float64
	for i := range p.units {
		u := &p.units[i]
		if u.costs != nil {
			supply += max(0, u.maxMW())
		}
		for _, o := range u.offers {
			buys := o.product == market.Energy && !u.Kind.Sells()
			if buys {
				demand += o.curve.totalMW()
			}
			if !buys || u.Kind == market.Transaction {
				supply += o.curve.totalMW()
			}
		}
	}
	for i := range p.now.Requirements {
		demand += number.Float(p.now.Requirements[i].MW)
	}
	return 2 * min(supply, demand)
}

// largestBidPrice returns the largest size of a price in the blocks, demand curves and cost curves, and at least 100.
func (p *proof) largestBidPrice(tradableMW float64) float64 {
	largest := 100.0
	for i := range p.units {
		u := &p.units[i]
		for _, o := range u.offers {
			for _, b := range o.curve.blocks {
				largest = max(largest, math.Abs(b.price))
			}
		}
		if u.costs != nil { // a convex curve is steepest at one end
			_, first := CostAt(u.costs, u.minMW())
			_, last := CostAt(u.costs, number.FloatOr(u.limits.MaxMW, tradableMW))
			largest = max(largest, math.Abs(first), math.Abs(last))
		}
	}
	for i := range p.now.Requirements {
		largest = max(largest, math.Abs(number.FloatOr(p.now.Requirements[i].Price, 0)))
	}
	return largest
}

// reactanceRatio returns the largest reactance over the smallest, in size.
func reactanceRatio(branches []market.Branch) float64 {
	smallest, largest := math.Inf(1), 0.0
	for i := range branches {
		smallest = min(smallest, math.Abs(branches[i].X))
		largest = max(largest, math.Abs(branches[i].X))
	}
	return largest / smallest
}

// within reports whether two values differ by no more than a tolerance. NaN is within nothing.
func within(a, b, tolerance float64) bool { return math.Abs(a-b) <= tolerance }

// between reports whether least ≤ value ≤ most, give or take a tolerance.
func between(value, least, most, tolerance float64) bool {
	return least-tolerance <= value && value <= most+tolerance
}

// checkMagnitude refuses a term that is too large for a cent beside it to survive rounding.
func (p *proof) checkMagnitude(what, name string, term float64) {
	if !within(term, 0, maxMagnitude) {
		p.fail("%s %s is %g, which is too large to check to a cent", what, name, term)
	}
}
