package market

import (
	"math"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/internal/base/table"
)

const (
	highestPower = 9 // of a polynomial's terms

	// slopeRounding is how far a convex curve's slope may seem to fall, per MWh, because its points were rounded.
	slopeRounding = 1e-3
)

func (c *checker) checkCosts() {
	const costs = "costs"
	hasCurve := map[string]bool{}
	for _, curve := range groupAdjacent(c.Costs, func(t CostTerm) string { return t.Resource }) {
		first := curve[0]
		hasCurve[first.Resource] = first.Resource != ""
		c.checkName(costs, first.Row, "resource", first.Resource, c.resources)
		if r := c.resourceNamed[first.Resource]; r != nil && r.Kind != "" && !r.Kind.Sells() {
			c.fault(costs, first.Row, "resource",
				"%s is of the kind %s, but only a generator or import has a cost curve", table.Quote(r.Name), r.Kind)
		}
		if c.checkCostTerms(curve) && first.MW.Valid {
			c.checkCostPoints(curve)
		}
	}
	for i := range c.Bids {
		if b := &c.Bids[i]; b.Product == Energy && hasCurve[b.Resource] {
			c.fault(bidLayout.name, b.Row, "resource", "%s has a cost curve, so it cannot bid energy too",
				table.Quote(b.Resource))
		}
	}
}

// checkCostTerms checks that a curve has only powers or only points, and reports whether it is free of faults.
func (c *checker) checkCostTerms(curve []CostTerm) (sound bool) {
	const costs = "costs"
	sound = true
	for _, t := range curve {
		power := t.Power.Decimal
		switch {
		case c.faulty(costs, t.Row):
		case t.Power.Valid == t.MW.Valid:
			c.fault(costs, t.Row, "power", "the row must give either a power or a point's mw, and not both")
		case t.MW.Valid != curve[0].MW.Valid && sound:
			c.fault(costs, t.Row, "power", "the curve of %s has both powers and points: give one kind",
				table.Quote(t.Resource))
		case !power.IsInteger() || power.GreaterThan(decimal.NewFromInt(highestPower)):
			c.fault(costs, t.Row, "power", "a cost's power must be a whole number, from 0 to %d", highestPower)
		default:
			continue
		}
		sound = false
	}
	return sound
}

// checkCostPoints checks that a piecewise linear curve is convex: its slope must not fall as MW rise.
func (c *checker) checkCostPoints(points []CostTerm) {
	const costs = "costs"
	if len(points) == 1 {
		c.fault(costs, points[0].Row, "mw", "the curve of %s needs at least two points",
			table.Quote(points[0].Resource))
	}
	steepest := math.Inf(-1)
	for i, to := range points[1:] {
		from := points[i]
		extraCost := to.Cost.Sub(from.Cost).InexactFloat64()
		extraMW := to.MW.Decimal.Sub(from.MW.Decimal).InexactFloat64()
		slope := extraCost / extraMW
		if slope < steepest-slopeRounding {
			c.fault(costs, to.Row, "cost", "the curve of %s is not convex: at %s MW its slope falls from %.6g to %.6g",
				table.Quote(to.Resource), from.MW.Decimal, steepest, slope)
			return
		}
		steepest = max(steepest, slope)
	}
}
