// Package render writes a table of results for a terminal, or as CSV, JSON or a workbook. Reports, audits and
// explanations all answer with one. Start with [Table]. cells.go spells the values that go into its cells.
package render

import (
	"cmp"
	"fmt"
	"io"
	"iter"

	"github.com/gridledger/gridledger/internal/base/table"
)

// A Table holds rows of results. Its cells are text in one plain form: decimals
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
	rows := t.rowsUntil(&failure)
	switch format {
	case Terminal:
		err = writeTerminal(w, t, rows)
	case CSV:
		err = table.WriteCSV(w, t.fileColumns(), rows)
	case JSON:
		err = writeJSON(w, t.Columns, rows)
	case Workbook:
		err = WriteWorkbook(w, t)
	default:
		err = fmt.Errorf("there is no format %q", format)
	}
	return cmp.Or(failure, err)
}

// rowsUntil yields the rows until one cannot be read, and then stores that error in *failure. It lets the writers
// of each format take plain rows.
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

// fileColumns describes the columns as the writers of CSV and workbooks need them.
func (t *Table) fileColumns() []table.Column {
	kinds := map[Kind]table.Kind{
		Text:   table.Text,
		Count:  table.Number,
		Number: table.Number,
		Money:  table.Number,
		Day:    table.Day,
		Time:   table.Time,
	}
	columns := make([]table.Column, len(t.Columns))
	for i, c := range t.Columns {
		columns[i] = table.Column{Name: c.Name, Kind: kinds[c.Kind]}
	}
	return columns
}

// Listed makes a table's rows from a list of them.
func Listed(rows [][]string) iter.Seq2[[]string, error] {
	return func(yield func([]string, error) bool) {
		for _, row := range rows {
			if !yield(row, nil) {
				return
			}
		}
	}
}

// The rest are functions, not methods, so that they stay out of the API of package reports, which exports Table.

// SplitBy has a terminal start a new table wherever a column's value changes. It returns t.
func SplitBy(t *Table, column string) *Table {
	t.splitBy = column
	return t
}

// Hide has a terminal leave out a column. It returns t.
func Hide(t *Table, column string) *Table {
	t.hidden = column
	return t
}

// WriteWorkbook writes several tables as the sheets of one workbook.
func WriteWorkbook(w io.Writer, tables ...*Table) error {
	var failure error
	var sheets []table.Sheet
	for _, t := range tables {
		sheets = append(sheets, table.Sheet{Name: t.Name, Columns: t.fileColumns(), Rows: t.rowsUntil(&failure)})
	}
	err := table.WriteWorkbook(w, sheets...)
	return cmp.Or(failure, err)
}
