package compare

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/internal/base/prose"
	"github.com/gridledger/gridledger/reports"
)

// percentPlaces is how finely differences are shown.
const percentPlaces = 3

// A sheet is one table of the comparison. It has a row for each subject, and a column for each variant.
type sheet struct {
	name, title string
	subject     []reports.Column
	kind        reports.Kind
	places      int32
	variants    []string

	rows  []*row // in the order in which they were first met
	index map[subject]*row
}

// A subject holds a row's leading cells: at most stage, start, name, product and security.
type subject [5]string

type row struct {
	subject
	values []decimal.Decimal // zero where a variant has none
}

func (c *Comparison) newSheet(name, title string, columns ...reports.Column) *sheet {
	s := &sheet{name: name, title: title, subject: columns, kind: reports.Number, places: 6, index: map[subject]*row{}}
	for _, o := range c.outcomes {
		s.variants = append(s.variants, o.name)
	}
	return s
}

func (s *sheet) add(of subject, variant int, value decimal.Decimal) {
	r := s.index[of]
	if r == nil {
		r = &row{of, make([]decimal.Decimal, len(s.variants))}
		s.rows = append(s.rows, r)
		s.index[of] = r
	}
	r.values[variant] = r.values[variant].Add(value)
}

// difference returns 100 × (value − baseline) / baseline for a variant (Pham et al. 2017, eqs 44 and 45).
// It reports false if the baseline is zero.
func (r *row) difference(variant int) (percent decimal.Decimal, ok bool) {
	base := r.values[len(r.values)-1]
	if base.IsZero() {
		return decimal.Zero, false
	}
	return r.values[variant].Sub(base).Shift(2).DivRound(base, percentPlaces), true
}

// spread is how far apart the variants are.
func (r *row) spread() decimal.Decimal {
	return decimal.Max(r.values[0], r.values...).Sub(decimal.Min(r.values[0], r.values...))
}

// largest returns the count rows that are greatest by some size, greatest first.
func (s *sheet) largest(count int, size func(*row) decimal.Decimal) []*row {
	sizes := make(map[*row]float64, len(s.rows))
	for _, r := range s.rows {
		sizes[r] = size(r).InexactFloat64()
	}
	rows := slices.Clone(s.rows)
	slices.SortStableFunc(rows, func(a, b *row) int { return cmp.Compare(sizes[b], sizes[a]) })
	return rows[:min(count, len(rows))]
}

func (s *sheet) table(rows []*row, places int32) *reports.Table {
	t := &reports.Table{Name: s.name, Columns: slices.Clone(s.subject)}
	others := s.variants[:len(s.variants)-1]
	for _, name := range s.variants {
		t.Columns = append(t.Columns, reports.Column{Name: heading(name), Kind: s.kind})
	}
	for _, name := range others {
		t.Columns = append(t.Columns, reports.Column{Name: heading(name) + "_pct", Kind: reports.Number})
	}
	t.Rows = func(yield func([]string, error) bool) {
		for _, r := range rows {
			cells := slices.Clone(r.subject[:len(s.subject)])
			for _, v := range r.values {
				cells = append(cells, v.StringFixed(places))
			}
			for i := range others {
				if percent, ok := r.difference(i); ok {
					cells = append(cells, percent.StringFixed(percentPlaces))
				} else {
					cells = append(cells, "")
				}
			}
			if !yield(cells, nil) {
				return
			}
		}
	}
	return t
}

func heading(variant string) string { return strings.ReplaceAll(variant, "-", "_") }

// A Section is a table for people to read, under its title.
type Section struct {
	Title string
	*reports.Table
}

// section keeps a long sheet to the rows on which the variants differ most.
func (s *sheet) section() Section {
	const (
		longest     = 30 // rows of a sheet that is shown whole
		kept        = 10 // rows shown of a longer one
		shownPlaces = 3
	)
	places := s.places
	if s.kind == reports.Number {
		places = min(places, shownPlaces)
	}
	if len(s.rows) <= longest {
		return Section{s.title, s.table(s.rows, places)}
	}
	part := *s
	part.kind = reports.Number // a total of some rows would mislead
	rows := slices.DeleteFunc(s.largest(kept, (*row).spread), func(r *row) bool { return r.spread().IsZero() })
	title := fmt.Sprintf(
		"%s: the %d of %s that differ most",
		s.title,
		len(rows),
		prose.Grouped(fmt.Sprint(len(s.rows))),
	)
	return Section{title, part.table(rows, places)}
}
