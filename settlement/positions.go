package settlement

import (
	"iter"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/clearing/market"
)

// A Position is the whole MW of one product that a resource holds, in its own
// direction, before and after a stage. The stage settles the difference.
type Position struct {
	Resource      *market.Resource
	Product       market.Product
	Security      decimal.NullDecimal
	Before, After Fraction
	Metered       bool // After comes from meter readings
}

// Positions yields each result of a day with the positions that Settle settles in it, by resource.
// Unlike the lines, they include those whose amount is zero. The day must have settled without fault.
func Positions(m *market.Market, on market.Day) iter.Seq2[*market.Result, []Position] {
	return func(yield func(*market.Result, []Position) bool) {
		d := newDaySettler(m, on)
		for i := range m.Results {
			result := &m.Results[i]
			if !d.overlaps(result) {
				continue
			}
			s := newIntervalSettler(d, result)
			if result.Stage != market.RealTime {
				d.addForward(s)
			}
			if result.Day() != on {
				continue
			}
			if !yield(result, s.listPositions()) {
				return
			}
		}
	}
}

// listPositions returns a Position for each resource, product and security level that is held before or after.
func (s *intervalSettler) listPositions() []Position {
	all := make([]Position, 0, len(s.Resources))
	for i := range s.Resources {
		r := &s.Resources[i]
		before := s.positionBefore(i)
		after := s.positions[i]
		all = appendPositions(all, Position{Resource: r, Metered: after.metered}, before.energy, after.energy)
		all = appendPositions(all, Position{Resource: r}, before.reserves, after.reserves)
	}
	return all
}

// appendPositions merges two sorted lists of holdings, and appends a filled-in copy of template for each product and
// level that is in either.
func appendPositions(all []Position, template Position, before, after []holding) []Position {
	for len(before)+len(after) > 0 {
		var order int // negative if the next holding is only in before, positive if only in after, and zero if in both
		switch {
		case len(after) == 0:
			order = -1
		case len(before) == 0:
			order = 1
		default:
			order = before[0].compare(after[0])
		}

		next := template
		if order <= 0 {
			next.Product = before[0].product
			next.Security = before[0].security
			next.Before = before[0].mw
			before = before[1:]
		}
		if order >= 0 {
			next.Product = after[0].product
			next.Security = after[0].security
			next.After = after[0].mw
			after = after[1:]
		}
		all = append(all, next)
	}
	return all
}
