// Package table reads the tables that users supply, and writes those that gridledger stores and reports.
//
// A [Reader] takes a table as people save it: in any common encoding, separator and notation, compressed or not, as
// text or as a workbook. An ambiguous cell, such as 1,234 or 03/04/2026, is decided by the rest of the file or by a
// [Style]. If neither decides it, it is a [Fault] that says how to correct the file. So is anything in a file that
// would change the meaning of its rows: another unit, currency or time zone, or a mark that strikes a row out.
//
// Start at Reader.Rows in reader.go. Reading goes through these steps:
//
//  1. source.go opens and unpacks the file.
//  2. encoding.go and csv.go, or xlsx_read.go, turn it into rows of cells.
//  3. header.go finds the header, and matches its headings to the columns that the caller declared.
//  4. field.go, number.go and date.go read each cell.
//  5. qualifier.go, title.go, struck_out.go and the extra files check the row against what else the file says.
//
// Writing is in write.go and xlsx_write.go.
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

	// Neighbours, if set, are the files that came with this one. Their notation decides what it leaves ambiguous.
	Neighbours *Neighbours

	// RepeatedInOrder says that where the clocks go back, rows with the same
	// key and local time stand in the order in which they happened.
	RepeatedInOrder bool

	// Exact reads only what WriteCSV writes, cell for cell, and detects nothing.
	Exact bool
}

// A DecimalMark separates a number's whole part from its fraction.
type DecimalMark uint8

// The decimal marks. They are bits, so that one value can hold all the marks that a column uses.
const (
	DecimalPoint DecimalMark = 1 << iota
	DecimalComma
)

// A DateOrder says how to read 03/04/2026.
type DateOrder uint8

// The date orders. They are bits, so that one value can hold all the orders that a column uses.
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
	markings   []cellMarking // of the cells that are struck through or show a unit
}

// A visibility says whether a sheet shows a row.
type visibility uint8

const (
	shownRow  visibility = iota
	hiddenRow            // by hand
	foldedRow            // by a filter or a closed group, which are only views of the data
)

// A cellMarking is what a cell's format adds to its value.
type cellMarking struct {
	index  int
	struck bool
	unit   string // the text that is shown beside a number
}

// A cellKind is the type that a spreadsheet gives to a cell.
type cellKind uint8

const (
	textCell   cellKind = iota
	numberCell          // in plain notation
	dateCell            // written 2026-11-01T13:00:00, or 13:00:00
	brokenCell          // holds no value; its text says why
)

// A rawTable is one way to split a file into rows of cells: a sheet of a workbook, or text with a given separator.
type rawTable struct {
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
