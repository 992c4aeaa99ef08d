package table

import (
	"slices"
	"strings"
	"unicode"
)

// An extraColumn is one that no field declares. Most are notes, but one may change what the fields mean, as
// a unit, a time zone or a version does. So each row is checked against it, and refused if the two disagree.
type extraColumn struct {
	reader  *Reader
	index   int
	heading string   // may be blank
	key     string   // Key(heading)
	words   []string // wordsOf(heading)

	checks     []func() // run on each row, once its fields have been read
	understood bool     // the checks cover all that the column says, so no warning calls it ignored
	refused    bool     // the column has had its one fault
	cell       string   // in the current row
}

// extraChecks each look at a column's heading, and return a check to run on every row, or nil if none applies.
var extraChecks = []func(*extraColumn) func(){
	unitCheck, multiplierCheck, directionCheck, voidCheck, synonymCheck,
	zoneCheck, hourCheck, endCheck, lengthCheck, basisCheck, scopeCheck, distinctionCheck,
	rightCheck, termCheck, reversalCheck,
}

func (r *Reader) addExtra(index int, heading string) {
	c := &extraColumn{reader: r, index: index, heading: heading, key: Key(heading), words: wordsOf(heading)}
	for _, checkOf := range extraChecks {
		if check := checkOf(c); check != nil && !r.style.Exact {
			c.checks = append(c.checks, check)
		}
	}
	r.extras = append(r.extras, c)
}

// ExtraColumns returns the headings that no field declares, once the rows have been read.
func (r *Reader) ExtraColumns() []string {
	var headings []string
	for _, c := range r.extras {
		if c.heading != "" {
			headings = append(headings, c.heading)
		}
	}
	return headings
}

// checkExtras runs the checks of the extra columns on the row that was just read.
func (r *Reader) checkExtras(rec *record) {
	// A sheet's rows may run on past its last heading.
	for ; r.columns < len(rec.cells); r.columns++ {
		r.addExtra(r.columns, "")
	}
	for _, c := range r.extras {
		c.cell = ""
		if c.index < len(rec.cells) {
			c.cell = trim(rec.cells[c.index])
		}
		for _, check := range c.checks {
			if !c.refused {
				check()
			}
		}
	}
}

// refuse records a fault and ends the column's checks, since the same correction would apply to every row.
func (c *extraColumn) refuse(cause string) {
	c.reader.Fault(c.reader.record.row, c.heading, cause)
	c.refused = true
}

func (c *extraColumn) hasWord(words map[string]bool) bool {
	return words[c.key] || slices.ContainsFunc(c.words, func(word string) bool { return words[word] })
}

var remarkWords = wordSet("note notes comment comments remark remarks memo description name label text original source")

// isRemark reports whether the heading says that the column is for people to read.
func (c *extraColumn) isRemark() bool { return c.hasWord(remarkWords) }

// wordsOf splits a heading such as "Bid version" or BidVersion into words in lower case.
func wordsOf(heading string) []string {
	var spaced strings.Builder
	var last rune
	for _, r := range heading {
		if unicode.IsUpper(r) && unicode.IsLower(last) {
			spaced.WriteByte(' ')
		}
		spaced.WriteRune(unicode.ToLower(r))
		last = r
	}
	return strings.FieldsFunc(spaced.String(), func(r rune) bool { return !unicode.IsLetter(r) })
}

func wordSet(words string) map[string]bool {
	set := map[string]bool{}
	for word := range strings.FieldsSeq(words) {
		set[word] = true
	}
	return set
}

// field returns the declared field that has the name, or nil.
func (r *Reader) field(name string) *Field {
	for _, f := range r.fields {
		if slices.Contains(f.names, name) {
			return f
		}
	}
	return nil
}

// MistakenFor lists other headings for what an optional column says. Without the column,
// a filled cell under one of them is refused, as the default would be taken in its place.
func (f *Field) MistakenFor(headings ...string) *Field {
	f.synonyms = headings
	return f
}

// synonymCheck refuses a filled cell under a heading that Field.MistakenFor lists, if that field has no column.
func synonymCheck(c *extraColumn) func() {
	isHeading := func(synonym string) bool { return Key(synonym) == c.key }
	for _, f := range c.reader.fields {
		if !f.Present() && slices.ContainsFunc(f.synonyms, isHeading) {
			return func() {
				if c.cell != "" {
					c.refuse(Quote(c.cell) + " would be ignored: give it in a column " + f.names[0] + orNote)
				}
			}
		}
	}
	return nil
}

// orNote ends a fault's advice, for the case that the column does not in fact change the meaning of the rows.
const orNote = `, or head this column "note" if it changes nothing`
