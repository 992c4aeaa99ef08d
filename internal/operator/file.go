package operator

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/gridledger/gridledger/internal/table"
)

// maxTitleRows is how far down a file its header is looked for, unless its rows are tagged.
const maxTitleRows = 50

// A file is one downloaded table, once it has been recognised.
type file struct {
	*table.Reader
	report

	prices *priceLayout // one of these two is set
	rights *rightsLayout

	titles    []string // the first cell of each row above the header that has any
	header    []string
	headerRow int
	trailer   []string // the last row, if rows are tagged
	tagged    int      // the number of that row
}

// A batch is the files of one import, and all that is found wrong with them.
type batch struct {
	operator *operator
	logs     []*table.Log
}

func (b *batch) log(name string) *table.Log {
	b.logs = append(b.logs, &table.Log{File: name})
	return b.logs[len(b.logs)-1]
}

func (b *batch) faults() (faults table.Faults) {
	for _, log := range b.logs {
		faults = append(faults, log.Faults()...)
	}
	return faults
}

func (b *batch) warnings() (warnings []table.Fault) {
	for _, log := range b.logs {
		warnings = append(warnings, log.Warnings()...)
	}
	return warnings
}

// eachFile reads every table at the paths that is a known report of the batch's one operator.
func (b *batch) eachFile(paths []string, style table.Style, read func(*file)) {
	for _, path := range paths {
		parts, err := table.Parts(path)
		if err != nil {
			b.log(path).Fault(0, "", table.Cause(err))
		}
		for _, source := range parts {
			f := b.recognise(source, style)
			if f == nil {
				continue
			}
			b.logs = append(b.logs, f.Log)
			if b.operator = cmp.Or(b.operator, f.operator); b.operator != f.operator {
				f.Fault(0, "", fmt.Sprintf("is from %s, but the files before it are from %s: a market has one operator", f.name, b.operator.name))
				continue
			}
			read(f)
		}
	}
}

// recognise finds the first row that is the header of a known report. If there is none, it notes why and returns nil.
func (b *batch) recognise(source table.Source, style table.Style) *file {
	f, scout := &file{}, table.NewReader(source, style)
	var firstRow []string
	for row, cells := range scout.Records() {
		if strings.TrimSpace(strings.Join(cells, "")) == "" {
			continue
		}
		if f.header != nil {
			if firstRow = slices.Clone(cells); f.tags == 0 || !isTag(cells, "H") {
				break
			}
			continue
		}
		if other, found := match(otherReports, cells); found {
			b.log(source.Name).Fault(0, "", fmt.Sprintf("is %s, %s", other.report, other.why))
			return nil
		}
		if !f.takeHeader(row, cells) && row > maxTitleRows && !isTag(cells, "C", "I", "D") {
			break
		}
	}
	switch {
	case f.header != nil:
		f.open(source, style, firstRow)
		return f
	case scout.Err() != nil:
		b.logs = append(b.logs, scout.Log)
	default:
		b.log(source.Name).Fault(0, "", "is not a report that can be imported: "+f.whyUnknown())
	}
	return nil
}

// takeHeader reports whether a row is a known header, and otherwise keeps it as a title.
func (f *file) takeHeader(row int, cells []string) bool {
	var found bool
	if f.prices, found = match(priceLayouts, cells); found {
		f.report = f.prices.report
	} else if f.rights, found = match(rightsLayouts, cells); found {
		f.report = f.rights.report
	} else {
		if isTag(cells, "C") {
			cells = cells[1:]
		}
		if len(f.titles) < maxTitleRows {
			f.titles = append(f.titles, strings.TrimSpace(cmp.Or(cells...)))
		}
		return false
	}
	f.header, f.headerRow = slices.Clone(cells), row
	if !isTag(cells, "H", "I") {
		f.tags = 0 // someone has tidied the file into a plain table
	}
	return true
}

func (f *file) whyUnknown() string {
	switch {
	case len(f.titles) == 0:
		return "it is empty"
	case strings.HasPrefix(f.titles[0], "<"), strings.HasPrefix(f.titles[0], "{"), strings.HasPrefix(f.titles[0], "["):
		return "it is a web page, XML or JSON; download the report as CSV"
	}
	return "no row has the columns of a price or auction report that is known from AEMO, CAISO, ERCOT, ISO-NE, MISO, NYISO, PJM or SPP"
}

// match returns the first of the layouts whose columns are all among the cells.
func match[L interface{ signature() []heading }](layouts []L, cells []string) (layout L, found bool) {
	keys := map[string]bool{"": true}
	for _, cell := range cells {
		keys[table.Key(cell)] = true
	}
	lacks := func(h heading) bool {
		return !slices.ContainsFunc(h.names(), func(name string) bool { return keys[table.Key(name)] })
	}
	for _, l := range layouts {
		if !slices.ContainsFunc(l.signature(), lacks) {
			return l, true
		}
	}
	return layout, false
}

func isTag(cells []string, tags ...string) bool {
	return len(cells) > 1 && slices.Contains(tags, strings.ToUpper(strings.TrimSpace(cells[0])))
}

func (r report) String() string { return r.name + "'s " + r.title }

var slashedDate = regexp.MustCompile(`^\s*\d\d?/\d\d?/\d\d`)

func (f *file) open(source table.Source, style table.Style, firstRow []string) {
	// The American operators write 03/04/2026 with the month first. A date written any other way has been through a spreadsheet.
	if style.DateOrder == 0 && f.operator != aemo && slices.ContainsFunc(firstRow, slashedDate.MatchString) {
		style.DateOrder = table.MonthFirst
	}
	style.Zone = f.zone
	f.Reader = table.NewReader(source, style)
	f.IgnoreOtherColumns, f.MayBeCutOff, f.Only = true, true, f.holds
}

// holds reports whether a row belongs to the report's table.
func (f *file) holds(row int, cells []string) bool {
	switch {
	case row <= f.headerRow:
		return row == f.headerRow
	case f.tags > 0:
		if row > f.tagged && isTag(cells, "C", "D", "T") {
			f.tagged, f.trailer = row, append(f.trailer[:0], cells...)
		}
		return isTag(cells, "D") && len(cells) >= f.tags && slices.Equal(cells[1:f.tags], f.header[1:f.tags])
	case f.notes:
		return len(cells) > 2 && strings.TrimSpace(strings.Join(cells[2:], "")) != ""
	}
	return true
}

// checkTrailer warns if a file of tagged rows does not end as a whole one does.
func (f *file) checkTrailer(rows int) {
	switch {
	case f.tags == 0 || f.Partial():
	case !isTag(f.trailer, "C", "T"):
		f.Warn(0, "", "has no closing row, so it may be cut off")
	case isTag(f.trailer, "T"):
		count, _, _ := strings.Cut(strings.TrimSpace(f.trailer[1]), " ")
		if promised, err := strconv.Atoi(count); err == nil && promised != rows {
			f.Warn(f.tagged, "", fmt.Sprintf("counts %d rows of data, but the file has %d: it may be cut off", promised, rows))
		}
	}
}

// titled reports whether any of the words stands above the header.
func (f *file) titled(words ...string) bool {
	titles := table.Key(strings.Join(f.titles, ""))
	return slices.ContainsFunc(words, func(word string) bool { return strings.Contains(titles, table.Key(word)) })
}

// required declares a column, if the layout has it. A column that it does not have is always blank.
func (f *file) required(h heading) *table.Field {
	if h == "" {
		return f.optional(h)
	}
	return f.Required(h.names()[0], h.names()[1:]...)
}

func (f *file) optional(h heading) *table.Field {
	names := cmp.Or(h, "no such column").names()
	return f.Optional(names[0], names[1:]...)
}

// isYes reads a flag, as any operator spells it.
func isYes(f *table.Field) bool {
	return slices.Contains([]string{"Y", "Yes", "True", "1"}, table.Keyword(f, "Y", "N", "Yes", "No", "True", "False", "1", "0"))
}
