package table

import (
	"regexp"
	"slices"
	"strings"
	"unicode"
)

// A heading may qualify a column's name, as "Price ($/MWh)" and start_utc do.

// A parsedHeading is a heading taken apart: one of a field's names, and its unit or its zone.
type parsedHeading struct {
	field *Field
	name  string
	unit  statedUnit
	zone  string
	isEnd bool // the times end their intervals
}

var endWords = regexp.MustCompile(`(?i)\b(?:hour|interval|period)[-_ ]?end(?:ing)?\b`)

// qualifiedHeading finds the field, among those that have no column yet, that a heading names and qualifies.
func (r *Reader) qualifiedHeading(heading string) (parsedHeading, bool) {
	const longest = 80
	if r.style.Exact || len(heading) > longest {
		return parsedHeading{}, false
	}
	for i := range heading {
		stem := Key(heading[:i])
		for _, f := range r.fields {
			for _, name := range f.names {
				if f.Present() || stem == "" || stem != Key(name) && stem != Key(withoutUnit(name)) {
					continue
				}
				if q, ok := f.parseQualifier(name, heading[i:]); ok {
					return q, true
				}
			}
		}
	}
	return parsedHeading{}, false
}

// withoutUnit removes the unit from the end of a name, so that limit_mw becomes limit.
func withoutUnit(name string) string {
	for _, unit := range []string{"_mw", "_mvar", "_deg"} {
		name = strings.TrimSuffix(name, unit)
	}
	return name
}

// parseQualifier reads the text that follows a field's name in a heading. It reports whether that is a unit
// of the field's kind or, after the name start, a time zone or words such as "hour ending".
func (f *Field) parseQualifier(name, text string) (parsedHeading, bool) {
	const padding = " _,()[]"
	text = strings.Trim(strings.TrimPrefix(strings.Trim(text, padding), "in "), padding)
	text = strings.TrimPrefix(text, "in_")
	q := parsedHeading{field: f, name: name}
	if name == "start" {
		q.zone = text
		q.isEnd = endWords.MatchString(text) || Key(text) == "he"
		isZone := Key(text) == "local" || zoneName.MatchString(text) || zoneName.MatchString(strings.ToUpper(text))
		return q, q.isEnd || isZone
	}
	var isUnit bool
	q.unit, isUnit = parseUnit(text)
	if alias := Key(text); name == "quantity" && slices.Contains(f.names, alias) {
		q.name = alias // "Quantity (MW)" is the column mw
	}
	return q, isUnit && q.unit.kind&f.unitAs(name) != 0
}

// placeQualified gives a field the column under a qualified heading. It refuses a unit that is not the field's,
// and times that end their intervals.
func (r *Reader) placeQualified(q parsedHeading, index int) {
	f := q.field
	heading := r.header.names[index]
	f.positions = append(f.positions, position{q.name, index})
	switch {
	case q.isEnd:
		r.Fault(r.header.row, heading, endsRefused)
	case q.zone != "":
		f.zone = q.zone
	case !q.unit.is(f.unitAs(q.name), r.style):
		r.Fault(r.header.row, heading, f.unitConflict(q.unit, q.name)+", and head the column "+q.name)
	}
}

const endsRefused = "says that the times end their intervals, but start must be when each begins: move the times back"

// checkHeadingSigns checks a unit that is only a sign, as in "Amount (€)" or "x (%)".
// Such a heading matches its field as a plain one, because Key drops the signs.
func (r *Reader) checkHeadingSigns(f *Field, name, heading string) {
	signs := strings.Map(func(c rune) rune {
		if c == '%' || unicode.Is(unicode.Sc, c) {
			return c
		}
		return -1
	}, heading)
	unit := f.unitAs(name)
	if stated, ok := parseUnit(signs); ok && unit != 0 && !stated.is(unit, r.style) {
		r.Fault(r.header.row, heading, f.unitConflict(stated, name)+", and head the column "+name)
	}
}

// checkQualifiers checks the row that was just read against the units and time zones
// that its cells' formats, the headings and the titles state.
func (r *Reader) checkQualifiers(rec *record) {
	for _, marking := range rec.markings {
		if f := r.fieldAt(marking.index); f != nil && rec.kinds[marking.index] == numberCell {
			f.checkShownUnit(marking.unit)
		}
	}
	for _, f := range r.fields {
		if f.zone == "" {
			continue
		}
		if conflict := f.zoneConflict(f.zone); conflict != "" && r.firstTime("zone of "+f.name) {
			f.Fault("the heading " + conflict)
		}
	}
	r.checkAgainstTitles()
}
