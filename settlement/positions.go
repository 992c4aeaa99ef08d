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
		d := newDay(m, on)
		for i := range m.Results {
			r := &m.Results[i]
			if r.Day() > on || r.Day() < on && !r.End().After(d.start) {
				continue
			}
			p := d.open(r)
			if r.Stage != market.RealTime {
				d.forward[r.Stage] = append(d.forward[r.Stage], p)
			}
			if r.Day() == on && !yield(r, p.positions()) {
				return
			}
		}
	}
}

func (p *period) positions() []Position {
	all := make([]Position, 0, len(p.Resources))
	for i := range p.Resources {
		before, now := p.before(i), p.held[i]
		all = appendPositions(all, Position{Resource: &p.Resources[i], Metered: now.metered}, before.energy, now.energy)
		all = appendPositions(all, Position{Resource: &p.Resources[i]}, before.reserves, now.reserves)
	}
	return all
}

// appendPositions merges two sorted lists of holdings.
func appendPositions(all []Position, blank Position, before, now []holding) []Position {
	for len(before)+len(now) > 0 {
		next := blank
		wasHeld := len(now) == 0 || len(before) > 0 && before[0].compare(now[0]) <= 0
		isHeld := !wasHeld || len(now) > 0 && before[0].compare(now[0]) == 0
		if wasHeld {
			next.Product, next.Security, next.Before, before = before[0].product, before[0].security, before[0].mw, before[1:]
		}
		if isHeld {
			next.Product, next.Security, next.After, now = now[0].product, now[0].security, now[0].mw, now[1:]
		}
		all = append(all, next)
	}
	return all
}
