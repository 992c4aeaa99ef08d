package clearing

import (
	"cmp"
	"math"
	"slices"

	"github.com/gridledger/gridledger/clearing/internal/number"
	"github.com/gridledger/gridledger/clearing/internal/solver/simplex"
	"github.com/gridledger/gridledger/clearing/market"
)

// A curve is the part of a column's cost that is not linear.
type curve struct {
	column       int
	coefficients []float64 // of MW², MW³ and so on
}

// addCostCurves offers the range of each seller that has a cost curve. The
// range takes in zero: the resource's own rows hold it to its limits.
func (m *model) addCostCurves(availability []market.Availability) {
	committed := newCommitment(availability)
	for terms := m.market.Costs; len(terms) > 0; {
		count := slices.IndexFunc(terms, func(t market.CostTerm) bool { return t.Resource != terms[0].Resource })
		if count < 0 {
			count = len(terms)
		}
		i, first := m.resourceNames.number[terms[0].Resource], len(m.Columns)
		minMW, maxMW := committed.limits(&m.resources[i])
		whole := simplex.Column{Key: m.blockKey(i, market.Energy), Lower: min(minMW, 0), Upper: max(maxMW, 0)}
		if terms[0].Power.Valid {
			m.addPolynomial(whole, terms[:count])
		} else {
			m.addSegments(whole, terms[:count])
		}
		m.positions[i] = append(slices.Clip(m.positions[i]), position{market.Energy, blocks{first, len(m.Columns)}})
		slices.SortFunc(m.positions[i], func(a, b position) int { return cmp.Compare(a.product, b.product) })
		terms = terms[count:]
	}
}

func (m *model) addPolynomial(whole simplex.Column, terms []market.CostTerm) {
	bend := curve{column: len(m.Columns)}
	for _, t := range terms {
		switch power, cost := int(t.Power.Decimal.IntPart()), number.Float(t.Cost); {
		case power == 0:
			m.fixedCost += cost
		case power == 1:
			whole.Cost = cost
		case cost != 0:
			bend.coefficients = append(bend.coefficients, make([]float64, power-1-len(bend.coefficients))...)
			bend.coefficients[power-2] = cost
		}
	}
	if m.Columns = append(m.Columns, whole); bend.coefficients != nil {
		m.curves = append(m.curves, bend)
	}
}

// addSegments adds a block for each segment within the range. The first and the last go on for ever.
func (m *model) addSegments(whole simplex.Column, points []market.CostTerm) {
	first := len(m.Columns)
	for k, to := range points[1:] {
		from, fromMW, toMW := points[k], number.Float(points[k].MW.Decimal), number.Float(to.MW.Decimal)
		if k == len(points)-2 {
			toMW = math.Inf(1)
		}
		slope := number.Float(to.Cost.Sub(from.Cost)) / number.Float(to.MW.Decimal.Sub(from.MW.Decimal))
		block := simplex.Column{Key: whole.Key + simplex.Key(k), Cost: slope, Upper: min(toMW, whole.Upper)}
		switch {
		case toMW <= whole.Lower:
		case len(m.Columns) == first: // it starts where the range does, which may be below zero
			block.Lower = whole.Lower
			m.Columns, m.fixedCost = append(m.Columns, block), m.fixedCost+number.Float(from.Cost)-slope*fromMW
		case fromMW < whole.Upper:
			block.Upper -= fromMW
			m.Columns = append(m.Columns, block)
		}
	}
}

// cost returns what the offers taken at x cost, less the value of the bids.
func (m *model) cost(x []float64) float64 {
	cost := m.fixedCost
	for _, c := range m.curves {
		power := x[c.column]
		for _, coefficient := range c.coefficients {
			power *= x[c.column]
			cost += coefficient * power
		}
	}
	for j, c := range m.Columns {
		cost += c.Cost * x[j]
	}
	return cost
}

// bends reports whether a term of a cost curve is not linear.
func bends(t market.CostTerm) bool { return t.Power.Decimal.IntPart() > 1 && !t.Cost.IsZero() }
