// Package table is the one reader of users' tables and the one writer of ours.
//
// A Reader takes a table as people save it: in any common encoding, separator
// and notation, packed or not, as text or as a workbook. What a file leaves
// ambiguous is decided by the rest of the file or by a Style, and is otherwise
// a Fault that names the cure. So is whatever a file says that would change the
// meaning of its rows: another unit, currency or zone, or that a row is struck out.
package table

import "time"

// The limits on input, each well above real use.
const (
	MaxRows     = 100_000_000 // in one table
	MaxRowBytes = 1 << 20
	MaxCell     = 32_767 // bytes; a spreadsheet holds as many characters
	MaxColumns  = 1000   // that hold anything, in a sheet
	MaxDigits   = 30     // significant digits in a number
	MaxExponent = 30     // of a number's leading digit, up or down
	MaxUnpacked = 1 << 30
)

// A Style settles what a file cannot say for itself. The zero value guesses nothing.
type Style struct {
	Zone        *time.Location // of times without an offset, and of every time returned; nil means UTC
	DecimalMark DecimalMark
	DateOrder   DateOrder
	Encoding    string // of text that is not Unicode, such as windows-1251
	Currency    string // the ISO 4217 code of all money; if empty, any will do

	// Neighbours, if set, are the files that came with this one.
	Neighbours *Neighbours

	// RepeatedInOrder says that where the clocks go back, rows with the same
	// key and local time stand in the order in which they happened.
	RepeatedInOrder bool

	// Exact reads only what WriteCSV writes, cell for cell, and detects nothing.
	Exact bool
}

// A DecimalMark stands between a number's whole part and its fraction.
type DecimalMark uint8

// The decimal marks. They are bits, so that what a column shows can be collected.
const (
	DecimalPoint DecimalMark = 1 << iota
	DecimalComma
)

// A DateOrder says how to read 03/04/2026.
type DateOrder uint8

// The date orders. They are bits, so that what a column shows can be collected.
const (
	DayFirst DateOrder = 1 << iota
	MonthFirst
)

// A record is one row of a file, before any meaning is given to it.
type record struct {
	row    int
	cells  []string
	kinds  []cellKind // of a sheet's cells; nil in a text file
	flaw   string     // why the row cannot be trusted, if it cannot
	cutOff bool       // the file ends in this row, with no line end

	// How a sheet shows the row.
	visibility visibility
	looks      []cellLook // of the cells that are not plain
}

// A visibility says whether a sheet shows a row.
type visibility uint8

const (
	shownRow  visibility = iota
	hiddenRow            // by hand
	foldedRow            // by a filter or a closed group, which are only views of the data
)

// A cellLook is what a cell's format adds to its value.
type cellLook struct {
	index  int
	struck bool
	unit   string // the text that is shown beside a number
}

// A cellKind is what a spreadsheet knows of a cell.
type cellKind uint8

const (
	textCell   cellKind = iota
	numberCell          // in plain notation
	dateCell            // written 2026-11-01T13:00:00, or 13:00:00
	brokenCell          // holds no value; its text says why
)

// A grid is one way to take a file as rows: a sheet, or text split by a separator.
type grid struct {
	sheet     string
	hidden    bool // the workbook does not show the sheet
	separator byte // 0 for a sheet
	quoted    bool // the text has quotes, so a cell may hold the separator

	// scan calls visit for each row until it returns false. It reuses the record.
	scan func(visit func(*record) bool) error
}

// A rowError ends the reading of a file at a row.
type rowError struct {
	row   int
	cause string
}

func (e rowError) Error() string { return e.cause }
