package table

import (
	"errors"
	"fmt"
	"iter"
	"slices"
	"strings"
	"time"
)

// A Reader reads one table. Declare its columns, range over its rows, then ask for its faults:
//
//	r := table.NewReader(table.File("payments.csv"), table.Style{})
//	payer := r.Required("participant")
//	amount := r.Required("amount")
//	for range r.Rows() {
//		payments = append(payments, Payment{payer.Text(), amount.Decimal()})
//	}
//	return payments, r.Err()
//
// A cell that cannot be read gives a zero value and a fault.
type Reader struct {
	*Log

	// IgnoreOtherColumns turns off the warning about columns that were not declared.
	IgnoreOtherColumns bool

	// Only, if set, picks the table's own rows, header included, from a file that holds others too.
	// It may be asked about a row more than once.
	Only func(row int, cells []string) bool

	// MayBeCutOff is for downloads: a last row that is incomplete is left out with a warning, not refused.
	MayBeCutOff bool

	// MayBeOurs says that gridledger writes this table too, with every column, and a decimal point whatever the style.
	MayBeOurs bool

	// InOwnZone says that offsets other than UTC's should be those of the style's zone, and draw a warning if not.
	InOwnZone bool

	// RefusesRepeats says that the caller refuses two rows about one thing, so none are added up.
	RefusesRepeats bool

	// OnlyDescribes says that the rows bill nothing by themselves, so one that is marked inactive only draws a warning.
	OnlyDescribes bool

	// DebitSign, if not 0, is the sign of an amount that a column such as Dr/Cr marks as a debit.
	// It may be set anew for each row.
	DebitSign int

	// HoldsPayments says that the rows are payments, so that the reader notes their Reversals.
	HoldsPayments bool

	source Source
	style  Style
	fields []*Field

	header           header
	width            int             // the number of columns up to the last heading
	unnamed          []int           // the columns with no heading
	firstWidth       int             // the number of cells in the first row of data
	record           *record         // the current row
	partial          bool            // see Partial
	warned           map[string]bool // see firstTime
	notationsScanned bool
	repeats          map[string]int // how often each key was seen in a repeated hour

	// What the file says beyond its fields.
	extras       []*extraColumn
	columns      int // how many columns have been given to a field or made an extra
	titleUnits   []titleUnit
	titleZones   []titleZone
	scopes       []Scope
	terms        []Term
	reversals    []Reversal
	plainNumbers bool // some row starts with a digit
	units        cellCache[statedUnit]
	zones        cellCache[*time.Location]
}

// NewReader returns a reader of the table in source.
func NewReader(source Source, style Style) *Reader {
	if style.Zone == nil {
		style.Zone = time.UTC
	}
	return &Reader{
		Log:     &Log{File: source.Name},
		source:  source,
		style:   style,
		warned:  map[string]bool{},
		repeats: map[string]int{},
	}
}

// Required declares a column that must be there, and filled in every row.
// It may go by other names; Field.Name tells which one a row used.
func (r *Reader) Required(name string, others ...string) *Field {
	f := r.Optional(name, others...)
	f.required = true
	return f
}

// Optional declares a column that may be blank or absent.
func (r *Reader) Optional(name string, others ...string) *Field {
	f := &Field{reader: r, names: append([]string{name}, others...), name: name}
	r.fields = append(r.fields, f)
	return f
}

// Rows moves the fields from one row of data to the next, and yields each row's number.
func (r *Reader) Rows() iter.Seq[int] {
	return func(yield func(int) bool) {
		if !r.readHeader() {
			return
		}

		// A file with this many faults is the wrong file, so reading stops.
		const maxCountedFaults = 100_000
		statedAbove := len(r.titleUnits) + len(r.titleZones)
		err := r.header.scan(func(rec *record) bool {
			if r.faults.more >= maxCountedFaults {
				r.partial = true
				r.faults.stopped = rec.row
				return false
			}
			if !r.isData(rec) {
				r.noteComment(rec)
				return true
			}
			if !r.load(rec) {
				return true
			}
			more := yield(rec.row)
			r.checkQualifiers(rec)
			r.checkExtras(rec)
			return more
		})
		r.fail(err)
		if len(r.titleUnits)+len(r.titleZones) > statedAbove {
			r.recheckAgainstTitles()
		}
	}
}

// Partial reports whether a fault kept some rows from being read at all.
func (r *Reader) Partial() bool { return r.partial }

// Records yields every row of a file as it stands, for layouts that are no plain
// table. It takes the first sheet, or the separator that gives the most cells.
// The slice is reused.
func (r *Reader) Records() iter.Seq2[int, []string] {
	return func(yield func(int, []string) bool) {
		tables, err := r.source.rawTables(r.style, r.Log)
		r.fail(err)
		if err != nil {
			return
		}
		err = widest(tables).scan(func(rec *record) bool {
			if rec.flaw != "" {
				r.fail(rowError{rec.row, rec.flaw})
				return true
			}
			return yield(rec.row, rec.cells)
		})
		r.fail(err)
	}
}

// widest returns the text whose separator gives the most cells in the first rows, or else the first sheet.
func widest(tables []rawTable) rawTable {
	best := tables[0]
	most := 0
	for _, g := range tables {
		cells := 0
		err := g.scan(func(rec *record) bool {
			cells += len(rec.cells)
			return rec.row < maxTitleRows
		})
		if err == nil && g.separator != 0 && cells > most {
			best = g
			most = cells
		}
	}
	return best
}

// readHeader finds the header and matches it to the fields. It reports whether the rows can be read.
func (r *Reader) readHeader() bool {
	tables, err := r.source.rawTables(r.style, r.Log)
	if err == nil {
		r.header, err = r.findHeader(r.filterRows(tables))
	}
	r.fail(err)
	if err != nil {
		return false
	}
	r.partial = !r.bindColumns()
	return !r.partial
}

// filterRows returns the tables without the rows that Only passes over.
func (r *Reader) filterRows(tables []rawTable) []rawTable {
	if r.Only == nil {
		return tables
	}
	narrow := slices.Clone(tables)
	for i, g := range tables {
		narrow[i].scan = func(visit func(*record) bool) error {
			return g.scan(func(rec *record) bool {
				if len(rec.cells) > 0 && !r.Only(rec.row, rec.cells) {
					return true
				}
				return visit(rec)
			})
		}
	}
	return narrow
}

// fail records an error that kept rows from being read. It does nothing if err is nil.
func (r *Reader) fail(err error) {
	if err != nil {
		at, _ := errors.AsType[rowError](err)
		r.Fault(at.row, "", Cause(err))
		r.partial = true
	}
}

// isData reports whether a row holds data. Titles, blank rows and comments do not,
// and nor does a header that is repeated where two files were joined.
func (r *Reader) isData(rec *record) bool {
	switch {
	case rec.row <= r.header.row:
		return false
	case r.style.Exact, rec.flaw != "":
		return true
	case blank(rec.cells), isFence(rec), r.isComment(rec):
		return false
	}
	isHeading := func(cell, heading string) bool { return trim(cell) == heading }
	return r.header.known < 2 || !slices.EqualFunc(rec.cells, r.header.names, isHeading)
}

// isFence reports whether a row is the code fence around a table that was copied from a page.
func isFence(rec *record) bool { return len(rec.cells) == 1 && strings.HasPrefix(rec.cells[0], "```") }

// load makes rec the current row of every field. It reports false for a row that is left out or refused whole.
func (r *Reader) load(rec *record) bool {
	r.record = rec
	if r.MayBeCutOff && rec.cutOff && r.endsEarly(rec) {
		return false
	}
	if flaw := r.checkShape(rec); flaw != "" {
		r.fail(rowError{rec.row, flaw})
		return false
	}
	if cause := r.struckOut(rec); cause != "" {
		r.fail(rowError{rec.row, cause})
		return false
	}
	for _, f := range r.fields {
		f.load(rec)
	}
	return true
}

// endsEarly warns of a last row with no line end, and reports whether it is plainly incomplete.
func (r *Reader) endsEarly(rec *record) bool {
	lastIsEmpty := len(rec.cells) == r.width && strings.Trim(rec.cells[r.width-1], " -.") == ""
	if len(rec.cells) < r.width || rec.flaw != "" || lastIsEmpty {
		r.Warn(rec.row, "", "the file is cut off in this row, which is left out: download it again")
		return true
	}
	r.Warn(rec.row, "", "the file has no line end after this row, so its last cell may be cut off")
	return false
}

// checkShape returns why a row does not fit the header, or nothing. It warns of a row that fits but looks wrong.
func (r *Reader) checkShape(rec *record) string {
	cells := len(rec.cells)
	isText := r.header.separator != 0
	if r.firstWidth == 0 {
		r.firstWidth = cells
	}

	overflows := cells > r.width && !blank(rec.cells[r.width:])
	switch {
	case rec.flaw != "":
		return rec.flaw
	case isText && overflows, r.style.Exact && cells != r.width:
		return fmt.Sprintf("has %d cells, but the header has %d: put quotes around a cell that holds %q",
			cells, r.width, r.header.separator)
	case isText && cells < r.width && rec.cutOff:
		return fmt.Sprintf("has %d of %d cells and no line end: the file may be cut off", cells, r.width)
	case isText && cells < r.width:
		r.warnOnce("", "has fewer cells than the header; "+
			"here and below, the last columns of such a row are taken as blank")
	case isText && cells != r.firstWidth && max(cells, r.firstWidth) > len(r.header.names):
		r.warnOnce("", "differs in length from the rows above: check that no cell holds a separator without quotes")
	}

	isFilled := func(i int) bool { return i < cells && trim(rec.cells[i]) != "" }
	if overflows || slices.ContainsFunc(r.unnamed, isFilled) {
		r.warnOnce("", "a column with no heading is ignored")
	}
	return ""
}

func (r *Reader) warnOnce(column, cause string) {
	if r.firstTime(column + cause) {
		r.Warn(r.record.row, column, cause)
	}
}

// firstTime reports whether this is the first call with the topic, so that a message is given once for a file.
func (r *Reader) firstTime(topic string) bool {
	seen := r.warned[topic]
	r.warned[topic] = true
	return !seen
}

// scanNotations reads the table once more, to learn the decimal marks and date orders of each column's unambiguous
// cells. It is called only when an ambiguous cell is met, so most tables are not read again.
func (r *Reader) scanNotations() {
	if r.notationsScanned {
		return
	}
	r.notationsScanned = true
	// An error here is met again, and reported, by the pass that reads the rows.
	_ = r.header.scan(func(rec *record) bool {
		if !r.isData(rec) {
			return true
		}
		for _, f := range r.fields {
			f.scanNotation(rec)
		}
		return true
	})
}

func (f *Field) scanNotation(rec *record) {
	cell := f.cellIn(rec)
	kind := textCell
	if rec.kinds != nil {
		kind = f.kindIn(rec)
		f.converted.observe(cell, kind)
	}
	if kind == textCell && cell != f.lastScanned {
		f.lastScanned = cell
		f.marks |= markShown(cell)
		f.orders |= orderShown(cell)
	}
}

func blank(cells []string) bool {
	return !slices.ContainsFunc(cells, func(cell string) bool { return trim(cell) != "" })
}
