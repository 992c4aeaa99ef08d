package nonlinear

import (
	"slices"

	"github.com/gridledger/gridledger/clearing/internal/solver/simplex"
)

// A presolved problem has had the rows that only bound their columns turned into bounds. That saves work, and
// matters most for a unit that is off: its rows have no interior, which an interior-point method needs.
type presolved struct {
	columns []simplex.Column // with their bounds narrowed
	rows    []simplex.Row    // those that remain
	removed []removedRow
}

// A removedRow is one that became bounds.
type removedRow struct {
	simplex.Row
	sign     float64        // of its multiplier: 1 for a lower bound, −1 for an upper
	narrowed []simplex.Term // the terms whose columns it bounds
}

// presolve takes rows that each have one finite bound. It overwrites the rows, but not the columns.
func presolve(columns []simplex.Column, rows []simplex.Row) *presolved {
	p := &presolved{columns: slices.Clone(columns)}
	rows = slices.DeleteFunc(rows, p.turnIntoBounds)
	p.rows = slices.DeleteFunc(rows, p.isRedundant)
	return p
}

// activityRange returns the least and the most that the columns' bounds let a row be.
func (p *presolved) activityRange(r simplex.Row) (least, most float64) {
	for _, t := range r.Terms {
		c := &p.columns[t.Index]
		least += min(t.Value*c.Lower, t.Value*c.Upper)
		most += max(t.Value*c.Lower, t.Value*c.Upper)
	}
	return least, most
}

func (p *presolved) isRedundant(r simplex.Row) bool {
	least, most := p.activityRange(r)
	return least >= r.Lower && most <= r.Upper
}

// turnIntoBounds narrows the columns' bounds in place of a row, and reports whether it could. It can for a
// singleton row, which has one column, and for a forcing row, which holds only with every column at a bound.
func (p *presolved) turnIntoBounds(r simplex.Row) bool {
	least, most := p.activityRange(r)
	removed := removedRow{Row: r, sign: 1}
	room := most - r.Lower
	if most > r.Upper {
		removed.sign = -1
		room = r.Upper - least
	}
	isForcing := room == 0
	isSingleton := room > 0 && len(r.Terms) == 1
	if p.isRedundant(r) || !isForcing && !isSingleton {
		return false
	}
	isFixed := func(t simplex.Term) bool { return p.columns[t.Index].Lower == p.columns[t.Index].Upper }
	removed.narrowed = slices.DeleteFunc(slices.Clone(r.Terms), isFixed)
	for _, t := range removed.narrowed {
		c := &p.columns[t.Index]
		switch {
		case isSingleton:
			c.Lower = max(c.Lower, min(r.Lower/t.Value, r.Upper/t.Value))
			c.Upper = min(c.Upper, max(r.Lower/t.Value, r.Upper/t.Value))
		case removed.sign*t.Value > 0:
			c.Lower = c.Upper
		default:
			c.Upper = c.Lower
		}
	}
	p.removed = append(p.removed, removed)
	return true
}

// postsolve gives each removed row the least multiplier that keeps its columns
// where they are, and takes that out of the columns' reduced costs.
func (p *presolved) postsolve(s *Solution) {
	for _, r := range slices.Backward(p.removed) {
		size := 0.0
		marginal := absent // the column that needs most
		for _, t := range r.narrowed {
			if needed := r.sign * s.reducedCosts[t.Index] / t.Value; needed > size {
				size = needed
				marginal = t.Index
			}
		}
		if marginal == absent {
			continue
		}
		s.duals[r.Key] = r.sign * size
		for _, t := range r.Terms {
			s.reducedCosts[t.Index] -= r.sign * size * t.Value
		}
		s.reducedCosts[marginal] = 0
	}
}
