package market

import (
	"fmt"
	"slices"
	"sort"
	"strings"

	"github.com/gridledger/gridledger/internal/base/table"
)

// A layout states one table's columns once, for reading, sorting and writing alike.
// Rows sort by their columns from left to right.
type layout[T any] struct {
	name       string
	keyColumns int           // how many leading columns identify a row; 0 if rows may repeat
	rowNumber  func(*T) *int // points at a row's Row field; nil if it has none
	columns    []column[T]
}

// A column ties a heading to a field of T.
type column[T any] struct {
	table.Column
	headings []string   // what users may call it
	synonyms []string   // other headings for it, which are refused; see mistakenFor
	unit     table.Unit // if its name does not tell
	required bool
	blank    string // how the value of a blank cell is spelled

	read    func(*table.Field, *T)
	format  func(*T) string
	compare func(a, b *T) int
}

// optional returns a column that may be blank or absent. Users may give the column seconds in minutes instead.
func optional[T, V any](name string, c codec[V], field func(*T) *V) column[T] {
	headings := []string{name}
	if name == "seconds" {
		headings = []string{"minutes", "seconds"}
	}
	return column[T]{
		Column:   table.Column{Name: name, Kind: c.kind},
		headings: headings,
		blank:    c.format(c.blank),
		read:     func(f *table.Field, row *T) { *field(row) = c.read(f) },
		format:   func(row *T) string { return c.format(*field(row)) },
		compare:  func(a, b *T) int { return c.compare(*field(a), *field(b)) },
	}
}

func required[T, V any](name string, c codec[V], field func(*T) *V) column[T] {
	col := optional(name, c, field)
	col.required = true
	return col
}

// in returns a copy of the column with a unit, for a column whose name does not tell it.
func (c column[T]) in(unit table.Unit) column[T] {
	c.unit = unit
	return c
}

// mistakenFor returns a copy of the column with the headings that users may wrongly give it.
// If the column is absent, a filled cell under one of them is refused and not ignored.
func (c column[T]) mistakenFor(headings ...string) column[T] {
	c.synonyms = headings
	return c
}

// declare gives a reader the layout's columns. The function that it returns
// fills in a row from them, and reports whether every cell could be read.
func (l layout[T]) declare(r *table.Reader) func(*T) bool {
	fields := make([]*table.Field, len(l.columns))
	for i, c := range l.columns {
		declare := r.Optional
		if c.required {
			declare = r.Required
		}
		fields[i] = declare(c.headings[0], c.headings[1:]...).In(c.unit).MistakenFor(c.synonyms...)
		if i < l.keyColumns {
			fields[i].Key()
		}
		if c.Kind == table.Number {
			fields[i].Numeric()
		}
	}
	return func(row *T) bool {
		sound := true
		for i, f := range fields {
			l.columns[i].read(f, row)
			sound = sound && !f.Failed()
		}
		return sound
	}
}

// appendRow adds the reader's current row to rows. A faulty row is kept if the log lists
// its fault, so that the names in it are known and its other cells are checked.
func (l layout[T]) appendRow(rows []T, number int, fill func(*T) bool, in *input) []T {
	var zero T
	rows = append(rows, zero)
	row := &rows[len(rows)-1]
	if !fill(row) && (in.Full() || !in.Faulty(number)) {
		in.partial = true
		return rows[:len(rows)-1]
	}
	if l.rowNumber != nil {
		*l.rowNumber(row) = number
	}
	return rows
}

func compareBy[T any](columns []column[T], a, b *T) int {
	for i := range columns {
		if order := columns[i].compare(a, b); order != 0 {
			return order
		}
	}
	return 0
}

// less orders rows by their columns, and equal rows by their numbers in the file.
func (l layout[T]) less(rows []T) func(i, j int) bool {
	return func(i, j int) bool {
		order := compareBy(l.columns, &rows[i], &rows[j])
		if order != 0 || l.rowNumber == nil {
			return order < 0
		}
		return *l.rowNumber(&rows[i]) < *l.rowNumber(&rows[j])
	}
}

func (l layout[T]) sort(rows []T) { sort.Slice(rows, l.less(rows)) }

// sorted returns rows, or a sorted copy if they are out of order.
func (l layout[T]) sorted(rows []T) []T {
	if !sort.SliceIsSorted(rows, l.less(rows)) {
		rows = slices.Clone(rows)
		l.sort(rows)
	}
	return rows
}

// dropRepeats notes a fault for each of the sorted rows that has the key of another, and drops it.
func (l layout[T]) dropRepeats(rows []T, log *table.Log) []T {
	if l.rowNumber == nil {
		return rows
	}
	kept := 0
	for i := range rows {
		if kept > 0 && compareBy(l.columns[:l.keyColumns], &rows[kept-1], &rows[i]) == 0 {
			a := *l.rowNumber(&rows[kept-1])
			b := *l.rowNumber(&rows[i])
			if !log.Faulty(a) && !log.Faulty(b) {
				l.noteRepeat(&rows[i], min(a, b), max(a, b), log)
				continue
			}
		}
		rows[kept] = rows[i]
		kept++
	}
	return rows[:kept]
}

func (l layout[T]) noteRepeat(row *T, first, again int, log *table.Log) {
	var column string
	var shared []string
	for _, c := range l.columns[:l.keyColumns] {
		if value := c.format(row); value != "" && c.Kind != table.Time && c.Name != "seconds" {
			shared = append(shared, c.Name+" "+table.Quote(value))
			if column == "" || c.Name == "resource" || c.Name == "branch" {
				column = c.Name
			}
		}
	}
	cause := fmt.Sprintf("is a duplicate of row %d", first)
	if len(shared) > 0 {
		cause += ": " + strings.Join(shared, ", ")
	}
	log.Fault(again, column, cause)
}

// usedColumns returns the columns that are written: those that are required, and those in which some row
// differs from the default. If there are no rows, there are none.
func (l layout[T]) usedColumns(groups ...[]T) []column[T] {
	return slices.DeleteFunc(slices.Clone(l.columns), func(c column[T]) bool {
		for _, rows := range groups {
			for i := range rows {
				if c.required || c.format(&rows[i]) != c.blank {
					return false
				}
			}
		}
		return true
	})
}

func headingsOf[T any](columns []column[T]) []table.Column {
	headings := make([]table.Column, len(columns))
	for i, c := range columns {
		headings[i] = c.Column
	}
	return headings
}

// formatRows yields the cells of each row, after those of lead. It reports whether to go on.
func formatRows[T any](lead []string, columns []column[T], rows []T, yield func([]string) bool) bool {
	cells := append(slices.Clone(lead), make([]string, len(columns))...)
	for i := range rows {
		for j := range columns {
			cells[len(lead)+j] = columns[j].format(&rows[i])
		}
		if !yield(cells) {
			return false
		}
	}
	return true
}
