package iso

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/gridledger/gridledger/internal/base/table"
)

// A file is one downloaded table that has been recognised as a report. Its Reader yields only the rows of data.
type file struct {
	*table.Reader
	report

	// Exactly one of these is set.
	prices *priceLayout
	rights *rightsLayout

	// These are found by recognise.
	titles    []string // the first text of each row above the header
	header    []string
	headerRow int
	firstRow  []string // of data

	// These are found as the rows are read, for checkEnd.
	lastTagged    []string // the last row that is tagged C, D or T
	lastTaggedRow int
	trailerCount  int // the rows of data that the trailers say there are
	hasFooter     bool
	joinedAtRow   int // where a second report starts, if two were pasted together
}

// openEachSeries opens a recognised file, and opens it again if it also has the columns of its layout's second series.
func (f *file) openEachSeries(source table.Source, style table.Style) []*file {
	files := []*file{f}
	if f.prices != nil && f.prices.secondSeries != nil {
		if layout, found := matchLayout([]*priceLayout{f.prices.secondSeries}, f.header); found {
			second := *f
			second.prices = layout
			files = append(files, &second)
		}
	}
	for _, f := range files {
		f.open(source, style)
	}
	return files
}

var slashedDate = regexp.MustCompile(`^\s*\d\d?/\d\d?/\d\d`)

// open gives the file its Reader, with the operator's conventions.
func (f *file) open(source table.Source, style table.Style) {
	// The American operators write 03/04/2026 with the month first. A date that is written any other way has been
	// through a spreadsheet, so its order is not assumed.
	if style.DateOrder == 0 && f.operator != aemo && slices.ContainsFunc(f.firstRow, slashedDate.MatchString) {
		style.DateOrder = table.MonthFirst
	}
	style.Zone = f.zone
	style.Currency = f.currency()

	f.Reader = table.NewReader(source, style)
	f.IgnoreOtherColumns = true
	f.MayBeCutOff = true
	f.Only = f.filterRow
}

// filterRow reports whether a row is the report's header or one of its rows of data. It also records what checkEnd
// needs. The Reader may ask about a row more than once, so tagged rows up to lastTaggedRow are not recorded again.
func (f *file) filterRow(row int, cells []string) bool {
	switch {
	case row <= f.headerRow:
		return row == f.headerRow
	case f.joinedAtRow > 0 && row >= f.joinedAtRow:
		return false
	case row > f.lastTaggedRow && f.startsAnotherReport(cells):
		f.joinedAtRow = row
		return false
	case f.tagCells > 0:
		if row > f.lastTaggedRow && hasTag(cells, "C", "D", "T") {
			f.recordTaggedRow(row, cells)
		}
		isData := hasTag(cells, "D") && len(cells) >= f.tagCells
		return isData && slices.Equal(cells[1:f.tagCells], f.header[1:f.tagCells]) // and not of another table
	case f.hasRemarks:
		if f.footer != "" && strings.HasPrefix(cells[0], f.footer) {
			f.hasFooter = true
		}
		return countFilled(cells) > 2
	}
	return true
}

// startsAnotherReport reports whether a row is the title of a second report that cannot be read as more of the first.
// Titles give the stage and may give the day, so it can be only if it has the same title and its rows give their days.
func (f *file) startsAnotherReport(cells []string) bool {
	if f.prices == nil || len(f.titles) == 0 {
		return false
	}
	rowsGiveDays := f.prices.day != ""
	if f.tagCells == 1 {
		isTitleAfterData := hasTag(cells, "C") && hasTag(f.lastTagged, "D", "T")
		return isTitleAfterData && (!rowsGiveDays || strings.TrimSpace(cells[1]) != f.titles[0])
	}
	if !f.prices.hourColumns || rowsGiveDays {
		return false
	}
	return countFilled(cells) == 1 && strings.TrimSpace(cells[0]) == f.titles[0]
}

// recordTaggedRow keeps the latest tagged row, and adds up the counts in trailers such as "T,24 lines".
func (f *file) recordTaggedRow(row int, cells []string) {
	f.lastTaggedRow = row
	f.lastTagged = append(f.lastTagged[:0], cells...)
	if hasTag(cells, "T") {
		firstWord, _, _ := strings.Cut(strings.TrimSpace(cells[1]), " ")
		count, _ := strconv.Atoi(firstWord) // zero if it gives no count
		f.trailerCount += count
	}
}

// checkEnd checks that a file, from which so many rows were read, ends as one complete report does.
func (f *file) checkEnd(rows int) {
	missesTrailer := f.tagCells > 0 && !hasTag(f.lastTagged, "C", "T")
	missesFooter := f.footer != "" && len(f.titles) > 0 && !f.hasFooter // a file that was tidied has neither
	switch {
	case f.joinedAtRow > 0:
		f.Fault(f.joinedAtRow, "", "another report starts here, under its own titles: "+
			"import the files as they were downloaded, not joined")
	case f.Partial(): // a fault stopped the reading, so the end was not seen
	case missesTrailer, missesFooter:
		f.Warn(0, "", "has no closing row, so it may be cut off")
	case f.trailerCount > 0 && f.trailerCount != rows:
		const format = "counts %d rows of data, but the file has %d: it may be cut off"
		f.Warn(f.lastTaggedRow, "", fmt.Sprintf(format, f.trailerCount, rows))
	}
}

// titlesMention reports whether any of the words stands above the header.
func (f *file) titlesMention(words ...string) bool {
	titles := table.Key(strings.Join(f.titles, ""))
	return slices.ContainsFunc(words, func(word string) bool { return strings.Contains(titles, table.Key(word)) })
}

// required declares a column that the file must have. For an empty heading, it returns a field that is always blank.
func (f *file) required(h heading) *table.Field {
	if h == "" {
		return f.optional(h)
	}
	names := h.names()
	return f.Required(names[0], names[1:]...)
}

// optional declares a column that the file may have. For an empty heading, it returns a field that is always blank.
func (f *file) optional(h heading) *table.Field {
	names := cmp.Or(h, "no such column").names()
	return f.Optional(names[0], names[1:]...)
}

// countFilled counts the cells that hold anything.
func countFilled(cells []string) (n int) {
	for _, cell := range cells {
		if strings.TrimSpace(cell) != "" {
			n++
		}
	}
	return n
}

// hasTag reports whether a row starts with one of the tags. See report.tagCells.
func hasTag(cells []string, tags ...string) bool {
	return len(cells) > 1 && slices.Contains(tags, strings.ToUpper(strings.TrimSpace(cells[0])))
}

// isYes reads a flag, as any operator spells it.
func isYes(f *table.Field) bool {
	flag := table.Keyword(f, "Y", "N", "Yes", "No", "True", "False", "1", "0")
	return slices.Contains([]string{"Y", "Yes", "True", "1"}, flag)
}
