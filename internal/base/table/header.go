package table

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
)

// maxTitleRows is how far down a file its header is looked for.
const maxTitleRows = 50

// A header is the row of a grid that names the columns.
type header struct {
	grid
	row   int
	names []string // trimmed; some may be blank
	known int      // how many of the reader's fields it names
	above []record // the title rows
	err   error    // what ended the search early
}

// findHeader returns the row that names the most fields, in the grid where that is most.
func (r *Reader) findHeader(grids []grid) (header, error) {
	var best header
	var rival string
	for i, g := range grids {
		switch h := r.headerIn(g); {
		case i == 0, h.known > best.known, best.names == nil && best.err == nil:
			best, rival = h, ""
		case h.known < best.known || h.known == 0:
		case h.separator == 0:
			rival = h.sheet
		case len(h.names) > len(best.names): // "day;" names a column under any separator
			best = h
		}
	}
	if rival != "" {
		return best, fmt.Errorf("the sheets %s and %s both look like this table: keep one", Quote(best.sheet), Quote(rival))
	}
	if best.known == 0 {
		return best, best.err
	}
	return best, nil
}

func (r *Reader) headerIn(g grid) header {
	best := header{grid: g}
	var seen []record
	err := g.scan(func(rec *record) bool {
		if blank(rec.cells) || isFence(rec) {
			return rec.row <= maxTitleRows
		}
		names, keys := make([]string, len(rec.cells)), map[string]bool{}
		for i, cell := range rec.cells {
			names[i] = trim(cell)
			keys[Key(cell)] = true
		}
		known := 0
		for _, f := range r.fields {
			if rec.flaw == "" && slices.ContainsFunc(f.names, func(name string) bool { return keys[Key(name)] }) {
				known++
			}
		}
		if known > best.known || best.names == nil {
			best.row, best.names, best.known, best.above = rec.row, names, known, seen
		}
		seen = append(seen, record{row: rec.row, cells: names})
		// A header that names several fields is no title; only after a weaker one is it worth looking on.
		return rec.row <= maxTitleRows && known < min(3, len(r.fields)) && !r.style.Exact
	})
	best.err = err
	return best
}

// bind gives each field its place in the header, and reports whether rows can be read.
func (r *Reader) bind() bool {
	h := &r.header
	if h.known == 0 {
		r.Fault(h.row, "", "has no header row: it needs the columns "+strings.Join(r.requiredNames(), ", "))
		return false
	}
	r.placeFields()
	for _, f := range r.fields {
		if f.required && len(f.places) == 0 {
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
	for _, other := range others {
		if a, b := Key(name), Key(other); min(len(a), len(b)) >= 3 && (strings.HasSuffix(a, b) || strings.HasSuffix(b, a)) {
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
		case slices.ContainsFunc(f.places, func(p place) bool { return p.name == name }):
			r.Fault(h.row, name, "the column appears twice")
		default:
			f.places = append(f.places, place{name, i})
			r.checkSigns(f, name, heading)
		}
	}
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

// checkTitles keeps data from passing as a title, as it would if a sheet were sorted with its header.
func (r *Reader) checkTitles() {
	for _, title := range r.header.above {
		r.noteTitle(title)
		isData := !strings.HasPrefix(title.cells[0], "#") && !strings.HasPrefix(title.cells[0], "sep=")
		for _, f := range r.fields {
			if f.required && f.find(&title) == "" {
				isData = false
			}
		}
		switch {
		case isData && len(r.requiredNames()) > 2:
			r.Fault(title.row, "", fmt.Sprintf("looks like data, but stands above the header in row %d: move or delete it", r.header.row))
		case isData:
			r.Warn(title.row, "", fmt.Sprintf("%s stands above the header, and is taken for a title", Quote(cmp.Or(title.cells...))))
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
