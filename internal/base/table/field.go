package table

import (
	"fmt"
	"slices"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"
)

// A Field is a declared column. Its methods read its cell in the current row,
// and give the zero value for a blank one.
type Field struct {
	reader    *Reader
	names     []string // its name, and then any others that it may go by
	required  bool
	nullable  bool     // required, but its cells may be blank
	key       bool     // see Key
	numeric   bool     // see Numeric
	unit      Unit     // see In
	zone      string   // the time zone that its heading states
	synonyms  []string // see MistakenFor
	positions []position

	// The current cell.
	name    string
	cell    string
	kind    cellKind
	failed  bool
	instant time.Time // what Time returned

	// The notations of the column's unambiguous cells. Reader.scanNotations fills them in.
	marks       DecimalMark
	orders      DateOrder
	converted   conversion
	lastScanned string

	// Cached results, since a column repeats its cells.
	texts      cellCache[string]
	times      cellCache[time.Time]
	lastNumber parsedNumber
	lastTime   time.Time // the last time read that was not in a repeated hour
}

// A position is the index of the column that has one of a field's names.
type position struct {
	name  string
	index int
}

// MayBeBlank lets the cells of a required column be blank.
func (f *Field) MayBeBlank() *Field {
	f.nullable = true
	return f
}

// Key marks the column as one of those that together identify a row. See Style.RepeatedInOrder.
func (f *Field) Key() *Field {
	f.key = true
	return f
}

// Numeric says that the column holds numbers, so that it may decide the decimal mark of the others.
func (f *Field) Numeric() *Field {
	f.numeric = true
	return f
}

// Name returns the name under which the current cell stands.
func (f *Field) Name() string { return f.name }

// Present reports whether the table has the column.
func (f *Field) Present() bool { return len(f.positions) > 0 }

// Cell returns the cell as it stands, for a notation that only the caller knows.
func (f *Field) Cell() string { return f.cell }

// Blank reports whether the cell is empty.
func (f *Field) Blank() bool { return f.cell == "" }

// Failed reports whether a fault was found in the cell.
func (f *Field) Failed() bool { return f.failed }

// Fault notes something wrong with the cell.
func (f *Field) Fault(cause string) {
	if !f.failed {
		f.reader.Fault(f.reader.record.row, f.name, cause)
	}
	f.failed = true
}

// Refuse notes a fault that starts by quoting the cell.
func (f *Field) Refuse(cause string) { f.Fault(Quote(f.cell) + " " + cause) }

// refuseColumn is Refuse for a fault that one correction removes from the whole column. It is recorded only once.
func (f *Field) refuseColumn(cause string) {
	if f.reader.firstTime(f.name + cause) {
		f.Refuse(cause)
	}
	f.failed = true
}

// Exact reports whether the table is read in the Exact style, as one that was checked before it was stored.
func (f *Field) Exact() bool { return f.reader.style.Exact }

// load makes the field's cell in rec the current one, and checks what can be checked without knowing its type.
func (f *Field) load(rec *record) {
	f.cell = ""
	f.kind = textCell
	f.failed = false
	f.instant = time.Time{}
	for i, p := range f.positions {
		var cell string
		if p.index < len(rec.cells) {
			cell = rec.cells[p.index]
		}
		if !f.Exact() {
			cell = trim(cell)
		}
		switch {
		case cell != "" && f.cell != "":
			f.Fault(fmt.Sprintf("%s is given too: fill in only one", p.name))
		case cell != "" || i == 0:
			f.name = p.name
			f.cell = cell
		}
	}

	if rec.kinds != nil {
		f.kind = f.kindIn(rec)
	}
	switch {
	case f.kind == brokenCell:
		f.Fault(f.cell)
		f.cell = ""
	case len(f.cell) > MaxCell && !f.Exact():
		f.Fault(fmt.Sprintf("is longer than the limit of %d bytes for a cell", MaxCell))
		f.cell = ""
	case f.cell == "" && f.required && !f.nullable:
		f.Fault("is blank, but needs a value")
	}
}

// cellIn returns the field's cell in a record, without making it the current one.
func (f *Field) cellIn(rec *record) string {
	for _, p := range f.positions {
		if p.index < len(rec.cells) && trim(rec.cells[p.index]) != "" {
			return trim(rec.cells[p.index])
		}
	}
	return ""
}

func (f *Field) kindIn(rec *record) cellKind {
	for _, p := range f.positions {
		if p.index < len(rec.cells) && rec.cells[p.index] != "" {
			return rec.kinds[p.index]
		}
	}
	return textCell
}

// spreadsheetErrors are what a spreadsheet saves for a formula that failed.
var spreadsheetErrors = []string{"#N/A", "#REF!", "#NAME?", "#VALUE!", "#DIV/0!", "#NUM!", "#NULL!", "#SPILL!"}

// Text returns the cell as text. Spellings that look the same are made the same.
func (f *Field) Text() string {
	if f.cell == "" {
		return ""
	}
	if f.kind == dateCell {
		f.Refuse("is a date, where text is wanted; a spreadsheet makes one of a name like 1-2: " +
			"format the column as text and type it again")
		return ""
	}
	if text, ok := f.texts.get(f.cell); ok {
		return text
	}

	text := f.cell
	if !f.Exact() {
		text = norm.NFC.String(lookAlikes.Replace(text))
		if strings.ContainsFunc(text, unreadable) {
			f.Refuse("holds a control character, or one that was lost in a change of encoding")
			return ""
		}
		if slices.Contains(spreadsheetErrors, text) {
			f.Refuse("is a spreadsheet's error, not a value")
			return ""
		}
	}
	if f.reader.header.separator != 0 {
		text = unescapeFormula(text)
	}
	// The cell is a substring of its row, so keeping a copy lets the row be freed.
	return f.texts.put(f.cell, strings.Clone(text))
}

var lookAlikes = strings.NewReplacer("\u00a0", " ", "\u202f", " ", "\r\n", "\n", "\r", "\n")

func unreadable(r rune) bool {
	return r == utf8.RuneError || r == 0xfffe || r == 0xffff || unicode.IsControl(r) && r != '\n' && r != '\t'
}

// Keyword returns the one of the choices that the cell spells, in any case or spacing.
func Keyword[K ~string](f *Field, choices ...K) K {
	if f.cell == "" {
		return ""
	}
	if i := slices.Index(choices, K(f.cell)); i >= 0 {
		return choices[i]
	}
	key := Key(f.cell)
	names := make([]string, len(choices))
	for i, choice := range choices {
		names[i] = string(choice)
		if !f.Exact() && Key(names[i]) == key && f.cell[0] != '#' {
			return choice
		}
	}
	f.Refuse("is not one of " + strings.Join(names, ", "))
	return ""
}

// trim drops the spaces and invisible padding around a cell.
func trim(cell string) string {
	if cell == "" || isVisibleASCII(cell[0]) && isVisibleASCII(cell[len(cell)-1]) {
		return cell
	}
	return strings.TrimFunc(cell, isPadding)
}

func isVisibleASCII(b byte) bool { return b > ' ' && b < utf8.RuneSelf }

// isPadding reports whether r is a space, a NUL, a byte order mark or a zero-width space.
func isPadding(r rune) bool { return unicode.IsSpace(r) || r == 0 || r == '\ufeff' || r == '\u200b' }

// A cellCache remembers what cells were read as, so that rows share the work and the memory. It is emptied when full.
type cellCache[V any] struct {
	values    map[string]V
	last      string
	lastValue V
}

func (m *cellCache[V]) get(cell string) (V, bool) {
	if cell == m.last {
		return m.lastValue, true
	}
	value, ok := m.values[cell]
	if ok {
		m.last = cell
		m.lastValue = value
	}
	return value, ok
}

func (m *cellCache[V]) put(cell string, value V) V {
	const most = 1 << 18
	if m.values == nil || len(m.values) == most {
		m.values = map[string]V{}
	}
	m.values[strings.Clone(cell)] = value
	return value
}
