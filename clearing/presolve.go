package clearing

import (
	"slices"

	"github.com/gridledger/gridledger/clearing/internal/solver/simplex"
)

// A presolve turns the rows that only bound their columns into bounds. That
// saves work, and matters most for a unit that is off: its rows leave no room
// inside them, which an interior-point method needs.
type presolve struct {
	columns []simplex.Column // with the bounds narrowed
	rows    []simplex.Row    // those that remain
	folded  []fold
}

// A fold is a row that became bounds.
type fold struct {
	simplex.Row
	sign     float64        // of its multiplier: 1 for a lower bound, −1 for an upper
	narrowed []simplex.Term // the terms whose columns it bounds
}

// newPresolve takes rows that each have one bound.
func newPresolve(columns []simplex.Column, rows []simplex.Row) *presolve {
	p := &presolve{columns: slices.Clone(columns)}
	p.rows = slices.DeleteFunc(slices.DeleteFunc(rows, p.absorb), p.implied)
	return p
}

// reach returns the least and the most that the columns' bounds let a row be.
func (p *presolve) reach(r simplex.Row) (least, most float64) {
	for _, t := range r.Terms {
		c := &p.columns[t.Index]
		least, most = least+min(t.Value*c.Lower, t.Value*c.Upper), most+max(t.Value*c.Lower, t.Value*c.Upper)
	}
	return least, most
}

func (p *presolve) implied(r simplex.Row) bool {
	least, most := p.reach(r)
	return least >= r.Lower && most <= r.Upper
}

// absorb folds a row that has one column left, or that holds only with all of them at a bound.
func (p *presolve) absorb(r simplex.Row) bool {
	least, most := p.reach(r)
	f := fold{Row: r, sign: 1, narrowed: slices.DeleteFunc(slices.Clone(r.Terms), func(t simplex.Term) bool {
		return p.columns[t.Index].Lower == p.columns[t.Index].Upper
	})}
	room := most - r.Lower
	if most > r.Upper {
		f.sign, room = -1, r.Upper-least
	}
	if p.implied(r) || !(room == 0 || room > 0 && len(r.Terms) == 1) {
		return false
	}
	for _, t := range f.narrowed {
		switch c := &p.columns[t.Index]; {
		case room == 0 && f.sign*t.Value > 0:
			c.Lower = c.Upper
		case room == 0:
			c.Upper = c.Lower
		default:
			c.Lower, c.Upper = max(c.Lower, min(r.Lower/t.Value, r.Upper/t.Value)), min(c.Upper, max(r.Lower/t.Value, r.Upper/t.Value))
		}
	}
	p.folded = append(p.folded, f)
	return true
}

// unfold gives each folded row the least multiplier that keeps its columns where they are.
func (p *presolve) unfold(o *optimum) {
	for _, f := range slices.Backward(p.folded) {
		size, marginal := 0.0, absent
		for _, t := range f.narrowed {
			if needed := f.sign * o.reduced[t.Index] / t.Value; needed > size {
				size, marginal = needed, t.Index
			}
		}
		if marginal == absent {
			continue
		}
		o.y[f.Key] = f.sign * size
		for _, t := range f.Terms {
			o.reduced[t.Index] -= f.sign * size * t.Value
		}
		o.reduced[marginal] = 0
	}
}
