package reports

import (
	"fmt"
	"io"
	"iter"

	"github.com/gridledger/gridledger/internal/base/table"
)

// A Table is a report's answer. Its cells are text in one plain form: decimals
// without separators, days as 2026-11-01, times in RFC 3339, and empty for none.
type Table struct {
	Name    string
	Columns []Column
	Rows    iter.Seq2[[]string, error] // may be read more than once
	Note    string                     // for people; CSV and JSON leave it out

	splitBy string // a terminal starts a new table wherever this column changes
	hidden  string // a column that a terminal leaves out
}

// A Column is the heading and the kind of one column.
type Column struct {
	Name string
	Kind Kind
}

// A Kind says what a column holds.
type Kind int

// The kinds of column.
const (
	Text   Kind = iota
	Count       // a whole number, such as a version
	Number      // a decimal that is not summed, such as a price
	Money       // an amount, which a terminal sums
	Day
	Time
)

// A Format is a way of writing a table.
type Format string

// The formats. Only Terminal has totals and separators of thousands.
const (
	Terminal Format = "table"
	CSV      Format = "csv"
	JSON     Format = "json"
	Workbook Format = "xlsx"
)

// Write writes the table in a format.
func (t *Table) Write(w io.Writer, format Format) error {
	var failure error
	var err error
	switch rows := t.rowsUntil(&failure); format {
	case Terminal:
		err = writeTerminal(w, t, rows)
	case CSV:
		err = table.WriteCSV(w, t.fileColumns(), rows)
	case JSON:
		err = writeJSON(w, t.Columns, rows)
	case Workbook:
		err = table.WriteWorkbook(w, t.sheet(&failure))
	default:
		err = fmt.Errorf("there is no format %q", format)
	}
	if failure != nil {
		return failure
	}
	return err
}

// rowsUntil yields the rows up to any error, which it leaves in failure.
func (t *Table) rowsUntil(failure *error) iter.Seq[[]string] {
	return func(yield func([]string) bool) {
		for row, err := range t.Rows {
			if err != nil {
				*failure = err
			}
			if err != nil || !yield(row) {
				return
			}
		}
	}
}

func (t *Table) sheet(failure *error) table.Sheet {
	return table.Sheet{Name: t.Name, Columns: t.fileColumns(), Rows: t.rowsUntil(failure)}
}

func (t *Table) fileColumns() []table.Column {
	kinds := map[Kind]table.Kind{Text: table.Text, Count: table.Number, Number: table.Number, Money: table.Number, Day: table.Day, Time: table.Time}
	columns := make([]table.Column, len(t.Columns))
	for i, c := range t.Columns {
		columns[i] = table.Column{Name: c.Name, Kind: kinds[c.Kind]}
	}
	return columns
}

// Listed makes a table's rows from a list of them.
func Listed(rows [][]string) iter.Seq2[[]string, error] { return each(rows) }

func rowsOf[T any](items []T, cells func(T) []string) iter.Seq2[[]string, error] {
	return mapRows(each(items), cells)
}

func each[T any](items []T) iter.Seq2[T, error] {
	return func(yield func(T, error) bool) {
		for _, item := range items {
			if !yield(item, nil) {
				return
			}
		}
	}
}

func mapRows[T any](items iter.Seq2[T, error], cells func(T) []string) iter.Seq2[[]string, error] {
	return func(yield func([]string, error) bool) {
		for item, err := range items {
			if err != nil {
				yield(nil, err)
				return
			}
			if !yield(cells(item), nil) {
				return
			}
		}
	}
}
