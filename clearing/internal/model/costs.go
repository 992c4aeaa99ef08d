package model

import (
	"cmp"
	"math"
	"slices"

	"github.com/gridledger/gridledger/clearing/internal/number"
	"github.com/gridledger/gridledger/clearing/internal/solver/simplex"
	"github.com/gridledger/gridledger/clearing/market"
)

// A NonlinearCost is the part of a column's polynomial cost that a linear programme cannot hold.
type NonlinearCost struct {
	Column       int
	Coefficients []float64 // of MW², MW³ and so on
}

// IsNonlinearCost reports whether a term of a cost curve is of the second degree or higher.
func IsNonlinearCost(t market.CostTerm) bool {
	return t.Power.Decimal.IntPart() > 1 && !t.Cost.IsZero()
}

// addCostCurves adds an energy offer for each seller that has a cost curve. The terms come in order of resource.
func (p *Problem) addCostCurves() {
	terms := p.Market.Costs
	for len(terms) > 0 {
		count := slices.IndexFunc(terms, func(t market.CostTerm) bool { return t.Resource != terms[0].Resource })
		if count < 0 {
			count = len(terms)
		}
		p.addCostCurve(p.ResourceNames.Number[terms[0].Resource], terms[:count])
		terms = terms[count:]
	}
}

// addCostCurve offers a seller's whole range, widened to take in zero. Its own rows hold it to its limits.
func (p *Problem) addCostCurve(resource int, curve []market.CostTerm) {
	minMW, maxMW := p.Commitment.Range(&p.Resources[resource])
	whole := simplex.Column{Key: p.firstBlockKey(resource, market.Energy), Lower: min(minMW, 0), Upper: max(maxMW, 0)}
	offer := BidColumns{market.Energy, p.nextColumns()}
	if curve[0].Power.Valid {
		p.addPolynomial(whole, curve)
	} else {
		p.addPiecewiseLinear(whole, curve)
	}
	offer.End = len(p.LP.Columns)
	p.Bids[resource] = withBid(p.Bids[resource], offer)
}

// withBid returns a copy of a resource's bids with one more, in order of product.
func withBid(bids []BidColumns, bid BidColumns) []BidColumns {
	bids = append(slices.Clip(bids), bid)
	slices.SortFunc(bids, func(a, b BidColumns) int { return cmp.Compare(a.Product, b.Product) })
	return bids
}

// addPolynomial adds one column, whose cost is Σ cost·MW^power. The terms come in order of power.
func (p *Problem) addPolynomial(whole simplex.Column, terms []market.CostTerm) {
	var higher []float64
	for _, t := range terms {
		power := int(t.Power.Decimal.IntPart())
		cost := number.Float(t.Cost)
		switch {
		case power == 0:
			p.FixedCost += cost
		case power == 1:
			whole.Cost = cost
		case cost != 0:
			higher = append(higher, make([]float64, power-1-len(higher))...)
			higher[power-2] = cost
		}
	}
	if higher != nil {
		p.NonlinearCosts = append(p.NonlinearCosts, NonlinearCost{Column: len(p.LP.Columns), Coefficients: higher})
	}
	p.LP.Columns = append(p.LP.Columns, whole)
}

// addPiecewiseLinear adds a column, priced at its slope, for each segment between two
// points that lies within the range. The first and the last segments extend without end.
func (p *Problem) addPiecewiseLinear(whole simplex.Column, points []market.CostTerm) {
	first := len(p.LP.Columns)
	for k, to := range points[1:] {
		from := points[k]
		fromMW := number.Float(from.MW.Decimal)
		toMW := number.Float(to.MW.Decimal)
		if k == len(points)-2 {
			toMW = math.Inf(1)
		}
		slope := number.Float(to.Cost.Sub(from.Cost)) / number.Float(to.MW.Decimal.Sub(from.MW.Decimal))
		block := simplex.Column{Key: whole.Key + simplex.Key(k), Cost: slope, Upper: min(toMW, whole.Upper)}
		switch {
		case toMW <= whole.Lower: // the segment is below the range
		case len(p.LP.Columns) == first: // it starts where the range does, which may be below zero
			block.Lower = whole.Lower
			p.LP.Columns = append(p.LP.Columns, block)
			p.FixedCost = p.FixedCost + number.Float(from.Cost) - slope*fromMW
		case fromMW < whole.Upper:
			block.Upper -= fromMW
			p.LP.Columns = append(p.LP.Columns, block)
		}
	}
}

// Cost returns the objective at x: what the offers taken cost, less the value of the bids served, per hour.
func (p *Problem) Cost(x []float64) float64 {
	cost := p.FixedCost
	for _, c := range p.NonlinearCosts {
		power := x[c.Column]
		for _, coefficient := range c.Coefficients {
			power *= x[c.Column]
			cost += coefficient * power
		}
	}
	for j, c := range p.LP.Columns {
		cost += c.Cost * x[j]
	}
	return cost
}
