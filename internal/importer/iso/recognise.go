package iso

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/gridledger/gridledger/internal/base/table"
)

// maxTitleRows is how far down a file its header is looked for, unless its rows are tagged.
const maxTitleRows = 50

// recognise looks for the header of a known report. It sets the file's layout, titles, header and first row.
// If f.header is still nil afterwards, the result says why the file cannot be imported.
func (f *file) recognise(probe *table.Reader) (cause string) {
	for row, cells := range probe.Records() {
		if countFilled(cells) == 0 {
			continue
		}
		if f.header != nil {
			f.firstRow = slices.Clone(cells)
			if f.tagCells > 0 && hasTag(cells, "H") {
				continue // ISO-NE has a second header, of the columns' types
			}
			break
		}

		// A holder's own awards also have the columns of its bids, and must not be refused as a report of bids.
		_, isRights := matchLayout(rightsLayouts, cells)
		if refused, found := matchLayout(refusedReports, cells); found && !isRights {
			return fmt.Sprintf("is %s, %s", refused.report, refused.reason)
		}
		if f.chooseLayout(cells) {
			f.setHeader(row, cells)
			continue
		}
		f.addTitle(cells)
		if row > maxTitleRows && !hasTag(cells, "C", "I", "D") {
			break
		}
	}
	return "is not a report that can be imported: " + f.whyUnknown()
}

// chooseLayout gives the file the first layout whose header the cells are, and reports whether there is one.
func (f *file) chooseLayout(cells []string) bool {
	if layout, found := matchLayout(priceLayouts, cells); found {
		f.prices = layout
		f.report = layout.report
		return true
	}
	if layout, found := matchLayout(rightsLayouts, cells); found {
		f.rights = layout
		f.report = layout.report
		return true
	}
	return false
}

func (f *file) setHeader(row int, cells []string) {
	f.header = slices.Clone(cells)
	f.headerRow = row
	if !hasTag(cells, "H", "I") {
		f.tagCells = 0 // someone has tidied the file into a plain table
	}
}

// addTitle keeps the first text of a row above the header.
func (f *file) addTitle(cells []string) {
	if hasTag(cells, "C") {
		cells = cells[1:]
	}
	if len(f.titles) < maxTitleRows {
		f.titles = append(f.titles, strings.TrimSpace(cmp.Or(cells...)))
	}
}

// whyUnknown gives the likeliest reason that a file has no known header.
func (f *file) whyUnknown() string {
	if len(f.titles) == 0 {
		return "it is empty"
	}
	first := f.titles[0]
	switch {
	case f.titlesMention("datetime_beginning_ept"):
		return "PJM's local times repeat, so download it with the column datetime_beginning_utc"
	case f.titlesMention("No data exists"):
		return "the operator had no data for that day"
	case strings.HasPrefix(first, "<"), strings.HasPrefix(first, "{"), strings.HasPrefix(first, "["):
		return "it is a web page, XML or JSON; download the report as CSV"
	}
	return "no row has the columns of a price or auction report that is known from " +
		"AEMO, CAISO, ERCOT, ISO-NE, MISO, NYISO, PJM or SPP"
}

// matchLayout returns the first of the layouts whose signature's columns are all among the cells.
func matchLayout[L interface{ signature() []heading }](layouts []L, cells []string) (layout L, found bool) {
	present := map[string]bool{"": true} // an empty heading asks for no column
	for _, cell := range cells {
		present[table.Key(cell)] = true
	}
	isMissing := func(h heading) bool {
		return !slices.ContainsFunc(h.names(), func(name string) bool { return present[table.Key(name)] })
	}

	for _, l := range layouts {
		if !slices.ContainsFunc(l.signature(), isMissing) {
			return l, true
		}
	}
	return layout, false
}
