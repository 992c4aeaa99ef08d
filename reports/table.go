package reports

import (
	"iter"

	"github.com/gridledger/gridledger/internal/base/render"
)

// A Table is a report's answer: its Name, its Columns, its Rows, which may be read more than once, and a Note for
// people, which CSV and JSON leave out. Its method Write(w, format) writes it out.
//
// Its cells are text in one plain form: decimals without separators, days as 2026-11-01, times in RFC 3339, and
// empty for none.
type Table = render.Table

// A Column is the Name and the Kind of one column.
type Column = render.Column

// A Kind says what a column holds.
type Kind = render.Kind

// The kinds of column.
const (
	Text   = render.Text
	Count  = render.Count  // a whole number, such as a version
	Number = render.Number // a decimal that is not summed, such as a price
	Money  = render.Money  // an amount, which a terminal sums
	Day    = render.Day
	Time   = render.Time
)

// A Format is a way of writing a table.
type Format = render.Format

// The formats. Only Terminal has totals and separators of thousands.
const (
	Terminal = render.Terminal
	CSV      = render.CSV
	JSON     = render.JSON
	Workbook = render.Workbook
)

// Listed makes a table's rows from a list of them.
func Listed(rows [][]string) iter.Seq2[[]string, error] { return render.Listed(rows) }
