package table

import (
	"slices"
	"strings"
)

// A row that is struck out may be withdrawn, or only marked as done.
// Either guess could pay wrong money, so it is refused.

// commentedOut reports whether a row's first cell starts as a comment does. A name such as #1042 does not.
func commentedOut(cell string) bool {
	cell = trim(cell)
	if !strings.HasPrefix(cell, "#") && !strings.HasPrefix(cell, "//") {
		return false
	}
	rest := strings.TrimLeft(cell, "#/")
	return rest == "" || rest != trim(rest) || cell[0] == '/'
}

// isComment reports whether a row is a remark, and nothing more.
func (r *Reader) isComment(rec *record) bool {
	if rec.kinds == nil && len(rec.cells) == 1 && r.width > 1 && strings.HasPrefix(rec.cells[0], "#") {
		return true
	}
	return commentedOut(rec.cells[0]) && blank(rec.cells[1:])
}

// struckOut returns why a row may not be meant to count, or nothing.
func (r *Reader) struckOut(rec *record) string {
	switch {
	case r.style.Exact:
	case commentedOut(rec.cells[0]):
		return "starts with " + Quote(trim(rec.cells[0])) + ", as if struck out: delete the row, " +
			"or take the mark off. If the mark is part of a name, put another column first"
	case rec.visibility == hiddenRow:
		return "is hidden, as if struck out: delete the row, or unhide it"
	case slices.ContainsFunc(rec.markings, func(l cellMarking) bool { return l.struck && r.fieldAt(l.index) != nil }):
		return "is struck through: delete what is struck out, or take the line off"
	case rec.visibility == foldedRow:
		r.warnOnce("", "is hidden by a filter or a closed group, but counts, as do any others below: "+
			"delete those that should not")
	default:
		r.warnOfNumberSign(rec)
	}
	return ""
}

// warnOfNumberSign warns of a row that starts with # and no space, which may be meant as struck out.
// A name such as #1042 draws no warning, unless earlier rows start with a plain number.
func (r *Reader) warnOfNumberSign(rec *record) {
	first := trim(rec.cells[0])
	rest, marked := strings.CutPrefix(first, "#")
	isNumber := rest != "" && rest[0] >= '0' && rest[0] <= '9'
	switch {
	case !marked:
		r.plainNumbers = r.plainNumbers || isNumber
	case slices.Contains(spreadsheetErrors, first):
	case !isNumber || r.plainNumbers:
		r.warnOnce("", "starts with #, but is no comment and counts, as do any others below: "+
			"delete those that are struck out")
	}
}

// fieldAt returns the field that reads a column, if any does.
func (r *Reader) fieldAt(index int) *Field {
	for _, f := range r.fields {
		if slices.ContainsFunc(f.positions, func(p position) bool { return p.index == index }) {
			return f
		}
	}
	return nil
}

var (
	statusHeadings = wordSet("status state action flag")
	voidWords      = wordSet("void voided cancel cancelled canceled delete deleted withdrawn rejected superseded " +
		"reversed returned bounced failed declined invalid inactive disabled ignore ignored exclude excluded skip")

	// otherSubjects are what a status may be of, other than the row itself.
	otherSubjects = wordSet("dispute appeal claim complaint query inquiry enquiry objection ticket case invoice " +
		"email mail letter notice notification reminder previous prior old former original")

	liveWords = wordSet("active valid enabled include included approved inservice")
	yesWords  = wordSet("y yes true 1 x")
	noWords   = wordSet("n no false 0")
)

// voidCheck refuses the rows that a column such as status or deleted withdraws.
func voidCheck(c *extraColumn) func() {
	var withdrawing map[string]bool
	switch flag := strings.TrimPrefix(c.key, "is"); {
	case voidWords[flag]:
		withdrawing = yesWords
	case liveWords[flag]:
		withdrawing = noWords
	case c.hasWord(statusHeadings):
		withdrawing = voidWords
	default:
		return nil
	}
	return func() {
		r := c.reader
		switch {
		case !withdrawing[Key(c.cell)]:
		case c.hasWord(otherSubjects):
			r.warnOnce(c.heading, "is taken to be about something else than the row, which counts like any other")
		case r.OnlyDescribes:
			r.warnOnce(c.heading, "marks the row as not in use, but it counts like any other")
		default:
			r.Fault(r.record.row, c.heading,
				Quote(c.cell)+" marks the row as struck out: delete the row, or clear this cell if it counts")
		}
	}
}
