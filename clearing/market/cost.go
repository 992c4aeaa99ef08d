package market

import (
	"math"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/internal/base/table"
)

// A CostTerm is one row of a seller's cost curve, with which it offers its whole
// range in place of energy bids. A curve is a polynomial, whose terms each cost
// Cost × MW^Power an hour, or a line through points, each of which costs Cost at MW.
type CostTerm struct {
	Resource  string
	Power, MW decimal.NullDecimal // exactly one is set
	Cost      decimal.Decimal

	Row int
}

const (
	highestPower = 9

	// slopeRounding is how far a curve's slope may fall, per MWh, for its points being rounded.
	slopeRounding = 1e-3
)

var costLayout = layout[CostTerm]{"costs", 3, func(c *CostTerm) *int { return &c.Row }, []column[CostTerm]{
	required("resource", asText, func(c *CostTerm) *string { return &c.Resource }),
	optional("power", asNullSize, func(c *CostTerm) *decimal.NullDecimal { return &c.Power }),
	optional("mw", asNull, func(c *CostTerm) *decimal.NullDecimal { return &c.MW }),
	required("cost", asDecimal, func(c *CostTerm) *decimal.Decimal { return &c.Cost }),
}}

func (c *checker) checkCosts() {
	const costs = "costs"
	curved := map[string]bool{}
	for _, curve := range runs(c.Costs, func(t CostTerm) string { return t.Resource }) {
		first := curve[0]
		curved[first.Resource] = first.Resource != ""
		c.refer(costs, first.Row, "resource", first.Resource, c.resources)
		if r := c.resourceNamed[first.Resource]; r != nil && r.Kind != "" && !r.Kind.Sells() {
			c.fault(costs, first.Row, "resource", "%s is of the kind %s, but only a generator or import has a cost curve", table.Quote(r.Name), r.Kind)
		}
		if c.checkCostTerms(curve) && first.MW.Valid {
			c.checkCostPoints(curve)
		}
	}
	for i := range c.Bids {
		if b := &c.Bids[i]; b.Product == Energy && curved[b.Resource] {
			c.fault(bidLayout.name, b.Row, "resource", "%s has a cost curve, so it cannot bid energy too", table.Quote(b.Resource))
		}
	}
}

func (c *checker) checkCostTerms(curve []CostTerm) (sound bool) {
	const costs = "costs"
	sound = true
	for _, t := range curve {
		switch power := t.Power.Decimal; {
		case c.faulty(costs, t.Row):
		case t.Power.Valid == t.MW.Valid:
			c.fault(costs, t.Row, "power", "the row must give either a power or a point's mw, and not both")
		case t.MW.Valid != curve[0].MW.Valid && sound:
			c.fault(costs, t.Row, "power", "the curve of %s has both powers and points: give one kind", table.Quote(t.Resource))
		case !power.IsInteger() || power.GreaterThan(decimal.NewFromInt(highestPower)):
			c.fault(costs, t.Row, "power", "a cost's power must be a whole number, from 0 to %d", highestPower)
		default:
			continue
		}
		sound = false
	}
	return sound
}

func (c *checker) checkCostPoints(points []CostTerm) {
	const costs = "costs"
	if len(points) == 1 {
		c.fault(costs, points[0].Row, "mw", "the curve of %s needs at least two points", table.Quote(points[0].Resource))
	}
	steepest := math.Inf(-1)
	for i, to := range points[1:] {
		from := points[i]
		slope := to.Cost.Sub(from.Cost).InexactFloat64() / to.MW.Decimal.Sub(from.MW.Decimal).InexactFloat64()
		if slope < steepest-slopeRounding {
			c.fault(costs, to.Row, "cost", "the curve of %s is not convex: at %s MW its slope falls from %.6g to %.6g",
				table.Quote(to.Resource), from.MW.Decimal, steepest, slope)
			return
		}
		steepest = max(steepest, slope)
	}
}
