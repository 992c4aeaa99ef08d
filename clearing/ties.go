package clearing

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/gridledger/gridledger/clearing/internal/solver/ipm"
	"github.com/gridledger/gridledger/clearing/internal/solver/simplex"
	"github.com/gridledger/gridledger/clearing/internal/solver/sparse"
)

// Where awards or multipliers are not unique, an interior-point method ends in
// the middle of their range. The two small linear problems here move from there
// to the ones that the market's rules choose. Each is stated in changes from
// the optimum, so that no rounding in it can make them infeasible.

// reachedMW is how near a bound a value counts as on it.
const reachedMW = 1e-7

// shareTies lets blocks that tie share pro rata, as far as that changes no flow.
func (o *optimum) shareTies(ctx context.Context) error {
	var ties simplex.Problem
	open := map[int]int{} // the place of each column in ties
	for j, isOpen := range o.openColumns() {
		if c := &o.m.Columns[j]; isOpen {
			open[j] = len(ties.Columns)
			ties.Columns = append(ties.Columns, simplex.Column{Key: c.Key, Lower: min(c.Lower-o.x[j], 0), Upper: max(c.Upper-o.x[j], 0), Target: c.Target - o.x[j]})
		}
	}
	hold := func(key simplex.Key, terms []simplex.Term, below, above float64) {
		row := simplex.Row{Key: key, Rank: key, Lower: min(below, 0), Upper: max(above, 0)}
		for _, t := range terms {
			if place, ok := open[t.Index]; ok {
				row.Terms = append(row.Terms, simplex.Term{Index: place, Value: t.Value})
			}
		}
		if o.y[key] != 0 {
			row.Lower, row.Upper = 0, 0
		}
		if row.Terms = sparse.Merge(row.Terms); len(row.Terms) > 0 {
			ties.Rows = append(ties.Rows, row)
		}
	}
	for i, value := range o.Activity(o.point) {
		if kind, _ := parseKey(o.keys[i]); kind == nodeRow || kind == mvarRow {
			hold(o.keys[i], o.termsOf(i), 0, 0)
		} else if kind == limitRow || kind == titledRow {
			hold(o.keys[i], o.termsOf(i), (o.Rows[i].Lower-value)*perUnit, (o.Rows[i].Upper-value)*perUnit)
		}
	}
	if o.m.hasLosses() { // load decides where they are drawn
		for site, terms := range o.m.Sums {
			hold(lossRow.key(site), slices.DeleteFunc(slices.Clone(terms), func(t simplex.Term) bool { return t.Value > 0 }), 0, 0)
		}
	}
	for _, r := range o.m.ownRows() {
		value := sparse.Dot(r.Terms, o.x)
		hold(r.Key, r.Terms, r.Lower-value, r.Upper-value)
	}
	moves, err := new(simplex.Solver).Unique(ctx, &ties)
	if err != nil {
		return fmt.Errorf("sharing among equal blocks: %v", err) //nolint:errorlint // this problem's infeasibility would not be the market's
	}
	for j, place := range open {
		o.x[j] += moves.X[place]
	}
	return nil
}

// shareAcrossBuses lets blocks that tie share as far as a lossless network allows.
// With the curved columns held where they are, the rest is a linear interval.
func (o *optimum) shareAcrossBuses(ctx context.Context) error {
	rest := o.m.Problem
	rest.Columns = slices.Clone(rest.Columns)
	open, tied := o.openColumns(), 0
	for j := range rest.Columns {
		if c := &rest.Columns[j]; open[j] {
			tied++
		} else {
			c.Lower, c.Upper = o.x[j], o.x[j]
		}
	}
	if tied < 2 {
		return nil
	}
	s, err := new(simplex.Solver).Unique(ctx, &rest)
	if err != nil {
		return fmt.Errorf("sharing among equal blocks at different buses: %v", err) //nolint:errorlint // as above
	}
	o.x = s.X
	return nil
}

// openColumns tells which columns could move at no cost.
func (o *optimum) openColumns() []bool {
	open := make([]bool, len(o.m.Columns))
	for j, c := range o.m.Columns {
		open[j] = o.reduced[j] == 0 && c.Lower < c.Upper
	}
	for _, c := range o.m.curves {
		open[c.column] = false
	}
	return open
}

func (p *program) termsOf(row int) []simplex.Term { return entries(p.Rows[row].Terms) }

func entries(of []ipm.Term) []simplex.Term {
	terms := make([]simplex.Term, len(of))
	for k, t := range of {
		terms[k] = simplex.Term{Index: t.Column, Value: t.Factor}
	}
	return terms
}

// leastMultipliers returns the solution that has the optimum's awards, and the
// multipliers that the rows' ranks select. It may change those of the model's own
// rows and of the given ones, which must all be reached; any others stay as they are.
func (o *optimum) leastMultipliers(ctx context.Context, rows []simplex.Row) (*simplex.Solution, error) {
	for _, r := range o.m.ownRows() {
		if value := sparse.Dot(r.Terms, o.x); o.y[r.Key] != 0 || min(value-r.Lower, r.Upper-value) <= reachedMW {
			rows = append(rows, r)
		}
	}
	// The costs are put together from the multipliers, so that these are optimal to the last bit.
	cone := simplex.Problem{Sums: o.m.Sums, Rows: rows}
	for j, c := range o.m.Columns {
		way := simplex.Column{Key: c.Key, Cost: o.reduced[j]}
		if o.x[j]-c.Lower > reachedMW {
			way.Lower = -1
		}
		if c.Upper-o.x[j] > reachedMW {
			way.Upper = 1
		}
		cone.Columns = append(cone.Columns, way)
	}
	for i := range rows {
		r := &rows[i]
		addMultiple(cone.Columns, o.y[r.Key], r.Terms)
		for site, weight := range r.Weights {
			addMultiple(cone.Columns, o.y[r.Key]*weight, cone.Sums[site])
		}
		r.Lower, r.Upper = zeroIfFinite(r.Lower), zeroIfFinite(r.Upper)
	}
	s, err := new(simplex.Solver).Unique(ctx, &cone)
	if err != nil {
		return nil, fmt.Errorf("choosing among equally good multipliers: %v", err) //nolint:errorlint // as above
	}
	s.X = o.x
	return s, nil
}

func addMultiple(columns []simplex.Column, factor float64, terms []simplex.Term) {
	for _, t := range terms {
		columns[t.Index].Cost += factor * t.Value
	}
}

func zeroIfFinite(bound float64) float64 {
	if math.IsInf(bound, 0) {
		return bound
	}
	return 0
}
