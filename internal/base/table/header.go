package table

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
)

// maxTitleRows is how far down a file its header is looked for.
const maxTitleRows = 50

// A header is the row of a raw table that names the columns.
type header struct {
	rawTable
	row   int
	names []string // trimmed; some may be blank
	known int      // how many of the reader's fields it names
	above []record // the title rows
	err   error    // what ended the search early
}

// findHeader returns the row that names the most fields, in any of the raw tables. Two sheets that tie are an error.
func (r *Reader) findHeader(tables []rawTable) (header, error) {
	var best header
	var tiedSheet string
	for i, g := range tables {
		h := r.headerIn(g)
		switch {
		case i == 0, h.known > best.known, best.names == nil && best.err == nil:
			best = h
			tiedSheet = ""
		case h.known < best.known || h.known == 0:
		case h.separator == 0:
			tiedSheet = h.sheet
		case len(h.names) > len(best.names): // "day;" names a column under any separator
			best = h
		}
	}
	if tiedSheet != "" {
		const format = "the sheets %s and %s both look like this table: keep one"
		return best, fmt.Errorf(format, Quote(best.sheet), Quote(tiedSheet))
	}
	if best.known == 0 {
		return best, best.err
	}
	return best, nil
}

// headerIn returns the row, among the first of a raw table, that names the most fields.
func (r *Reader) headerIn(g rawTable) header {
	best := header{rawTable: g}
	var seen []record
	err := g.scan(func(rec *record) bool {
		if blank(rec.cells) || isFence(rec) {
			return rec.row <= maxTitleRows
		}
		names := make([]string, len(rec.cells))
		keys := map[string]bool{}
		for i, cell := range rec.cells {
			names[i] = trim(cell)
			keys[Key(cell)] = true
		}
		isNamed := func(name string) bool { return keys[Key(name)] }
		known := 0
		for _, f := range r.fields {
			if rec.flaw == "" && slices.ContainsFunc(f.names, isNamed) {
				known++
			}
		}

		if known > best.known || best.names == nil {
			best.row = rec.row
			best.names = names
			best.known = known
			best.above = seen
		}
		seen = append(seen, record{row: rec.row, cells: names})

		// A row that names three fields, or all of them, cannot be a title, so the search ends there.
		return rec.row <= maxTitleRows && known < min(3, len(r.fields)) && !r.style.Exact
	})
	best.err = err
	return best
}

// bindColumns matches the header's columns to the fields, and reports whether the rows can be read.
func (r *Reader) bindColumns() bool {
	h := &r.header
	if h.known == 0 {
		r.Fault(h.row, "", "has no header row: it needs the columns "+strings.Join(r.requiredNames(), ", "))
		return false
	}

	r.placeFields()
	for _, f := range r.fields {
		if f.required && len(f.positions) == 0 {
			cause := "the column is missing"
			if nearest, found := nearestHeading(f.names[0], r.ExtraColumns()); found {
				cause += fmt.Sprintf("; is it the one headed %s?%s", Quote(nearest), unitCaution(nearest, f.names[0]))
			}
			r.Fault(h.row, f.names[0], cause)
		}
	}

	for _, c := range r.extras {
		switch {
		case c.heading == "":
		case r.style.Exact:
			r.Fault(h.row, "", "unknown column "+Quote(c.heading))
		case !c.understood:
			r.warnIgnored(c.heading)
		}
	}
	if h.hidden {
		r.Warn(0, "", "the sheet "+Quote(h.sheet)+" is hidden, but counts: delete it if it should not")
	}
	if r.Err() != nil {
		return false
	}
	r.checkTitles()
	return true
}

// warnIgnored warns of an unknown column, and suggests the absent field that it may be meant for.
func (r *Reader) warnIgnored(heading string) {
	if r.IgnoreOtherColumns {
		return
	}
	var absent []string
	for _, f := range r.fields {
		if !f.Present() {
			absent = append(absent, f.names...)
		}
	}
	cause := fmt.Sprintf("the unknown column %s is ignored", Quote(heading))
	if nearest, found := nearestHeading(heading, absent); found {
		cause += fmt.Sprintf("; did you mean %s?%s", Quote(nearest), unitCaution(heading, nearest))
	}
	r.Warn(r.header.row, "", cause)
}

// nearestHeading is Nearest, but also sees that "Trading Day" ends in day.
func nearestHeading(name string, others []string) (string, bool) {
	if nearest, found := Nearest(name, slices.Values(others)); found {
		return nearest, true
	}
	key := Key(name)
	for _, other := range others {
		otherKey := Key(other)
		isSuffix := strings.HasSuffix(key, otherKey) || strings.HasSuffix(otherKey, key)
		if isSuffix && min(len(key), len(otherKey)) >= 3 {
			return other, true
		}
	}
	return "", false
}

// placeFields gives each column to the field that it names, plainly or else with a qualifier. The rest are extras.
func (r *Reader) placeFields() {
	h := &r.header
	for i, heading := range h.names {
		if heading == "" {
			r.unnamed = append(r.unnamed, i)
			continue
		}
		r.width = i + 1
		f, name := r.fieldHeaded(heading)
		switch {
		case f == nil:
		case slices.ContainsFunc(f.positions, func(p position) bool { return p.name == name }):
			r.Fault(h.row, name, "the column appears twice")
		default:
			f.positions = append(f.positions, position{name, i})
			r.checkHeadingSigns(f, name, heading)
		}
	}

	// Qualified headings come second, so that a plain heading of the same field wins wherever it stands.
	var extras []int
	for i, heading := range h.names {
		if f, _ := r.fieldHeaded(heading); f != nil {
			continue
		}
		if q, ok := r.qualifiedHeading(heading); ok {
			r.placeQualified(q, i)
		} else {
			extras = append(extras, i)
		}
	}
	for _, i := range extras {
		r.addExtra(i, h.names[i])
	}
	r.columns = len(h.names)
}

// fieldHeaded returns the field that a plain heading names, and which of its names that is, or nil.
func (r *Reader) fieldHeaded(heading string) (*Field, string) {
	key := Key(heading)
	for _, f := range r.fields {
		for _, name := range f.names {
			if name == heading || !r.style.Exact && Key(name) == key {
				return f, name
			}
		}
	}
	return nil, ""
}

// checkTitles reads the rows above the header. It reports any that looks like data,
// as happens when a sheet is sorted together with its header.
func (r *Reader) checkTitles() {
	for _, title := range r.header.above {
		r.noteTitle(&title)
		isData := !strings.HasPrefix(title.cells[0], "#") && !strings.HasPrefix(title.cells[0], "sep=")
		for _, f := range r.fields {
			if f.required && f.cellIn(&title) == "" {
				isData = false
			}
		}
		switch {
		case isData && len(r.requiredNames()) > 2:
			cause := fmt.Sprintf("looks like data, but stands above the header in row %d: move or delete it",
				r.header.row)
			r.Fault(title.row, "", cause)
		case isData:
			text := cmp.Or(title.cells...)
			r.Warn(title.row, "", Quote(text)+" stands above the header, and is taken for a title")
		}
	}
}

func (r *Reader) requiredNames() []string {
	var names []string
	for _, f := range r.fields {
		if f.required {
			names = append(names, f.names[0])
		}
	}
	return names
}
