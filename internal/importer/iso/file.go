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
	firstRow  []string // of data
	trailer   []string // the last row, if rows are tagged
	tagged    int      // the number of that row
	promised  int      // the rows of data that its closing rows count
	hasFooter bool
	joinedAt  int // the row at which another report starts, if one does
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
	var named, unnamed []*file
	for _, path := range paths {
		for _, f := range b.filesAt(path, style) {
			b.logs = append(b.logs, f.Log)
			switch b.operator = cmp.Or(b.operator, f.operator); {
			case b.operator != f.operator:
				f.Fault(0, "", fmt.Sprintf("is from %s, but the files before it are from %s: a market has one operator", f.name, b.operator.name))
			case f.prices != nil && f.prices.idsOnly():
				unnamed = append(unnamed, f) // last, so that the others can name their locations
			default:
				named = append(named, f)
			}
		}
	}
	for _, f := range append(named, unnamed...) {
		read(f)
	}
}

func (b *batch) filesAt(path string, style table.Style) []*file {
	parts, err := table.Parts(path)
	if err != nil {
		b.log(path).Fault(0, "", table.Cause(err))
	}
	return b.knownAmong(parts, style)
}

// knownAmong returns the known reports in a download. Operators pack other files beside those, so the rest then only draw a warning.
func (b *batch) knownAmong(parts []table.Source, style table.Style) (files []*file) {
	var unknown []table.Fault
	for _, source := range parts {
		f, scout := &file{}, table.NewReader(source, style)
		switch why := f.recognise(scout); {
		case f.header != nil:
			files = append(files, f.series(source, style)...)
		case scout.Err() != nil:
			b.logs = append(b.logs, scout.Log)
		default:
			unknown = append(unknown, table.Fault{File: source.Name, Cause: why})
		}
	}
	for _, u := range unknown {
		if len(files) == 0 {
			b.log(u.File).Fault(0, "", u.Cause)
		} else {
			b.log(u.File).Warn(0, "", "is left out: it "+u.Cause)
		}
	}
	return files
}

// recognise finds the first row that is the header of a known report, or else says what the file is.
func (f *file) recognise(scout *table.Reader) (why string) {
	for row, cells := range scout.Records() {
		if filled(cells) == 0 {
			continue
		}
		if f.header != nil {
			if f.firstRow = slices.Clone(cells); f.tags == 0 || !isTag(cells, "H") {
				break
			}
			continue
		}
		_, isRights := match(rightsLayouts, cells) // a holder's own awards show its bids too
		if other, found := match(otherReports, cells); found && !isRights {
			return fmt.Sprintf("is %s, %s", other.report, other.why)
		}
		if !f.takeHeader(row, cells) && row > maxTitleRows && !isTag(cells, "C", "I", "D") {
			break
		}
	}
	return "is not a report that can be imported: " + f.whyUnknown()
}

// series opens a recognised file once for each series that it holds.
func (f *file) series(source table.Source, style table.Style) []*file {
	files := []*file{f}
	if f.prices != nil && f.prices.beside != nil {
		if second, found := match([]*priceLayout{f.prices.beside}, f.header); found {
			twin := *f
			twin.prices = second
			files = append(files, &twin)
		}
	}
	for _, f := range files {
		f.open(source, style)
	}
	return files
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
	case f.titled("datetime_beginning_ept"):
		return "PJM's local times repeat, so download it with the column datetime_beginning_utc"
	case f.titled("No data exists"):
		return "the operator had no data for that day"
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

// filled counts the cells that hold anything.
func filled(cells []string) (n int) {
	for _, cell := range cells {
		if strings.TrimSpace(cell) != "" {
			n++
		}
	}
	return n
}

func isTag(cells []string, tags ...string) bool {
	return len(cells) > 1 && slices.Contains(tags, strings.ToUpper(strings.TrimSpace(cells[0])))
}

// currency returns the code of the currency that an operator's prices are in.
func (o *operator) currency() string {
	if o == aemo {
		return "AUD"
	}
	return "USD"
}

func (r report) String() string { return r.name + "'s " + r.title }

var slashedDate = regexp.MustCompile(`^\s*\d\d?/\d\d?/\d\d`)

func (f *file) open(source table.Source, style table.Style) {
	// The American operators write 03/04/2026 with the month first. A date written any other way has been through a spreadsheet.
	if style.DateOrder == 0 && f.operator != aemo && slices.ContainsFunc(f.firstRow, slashedDate.MatchString) {
		style.DateOrder = table.MonthFirst
	}
	style.Zone = f.zone
	style.Currency = f.currency()
	f.Reader = table.NewReader(source, style)
	f.IgnoreOtherColumns, f.MayBeCutOff, f.Only = true, true, f.holds
}

// holds reports whether a row belongs to the report's table.
func (f *file) holds(row int, cells []string) bool {
	switch {
	case row <= f.headerRow:
		return row == f.headerRow
	case f.joinedAt > 0 && row >= f.joinedAt:
		return false
	case row > f.tagged && f.startsAnother(cells):
		f.joinedAt = row
		return false
	case f.tags > 0:
		if row > f.tagged && isTag(cells, "C", "D", "T") {
			f.noteTagged(row, cells)
		}
		return isTag(cells, "D") && len(cells) >= f.tags && slices.Equal(cells[1:f.tags], f.header[1:f.tags])
	case f.notes:
		f.hasFooter = f.hasFooter || f.footer != "" && strings.HasPrefix(cells[0], f.footer)
		return filled(cells) > 2
	}
	return true
}

// startsAnother reports whether a row is the title of a second report in the file. Titles
// give the stage and may give the day, so its rows cannot be read under the first one's.
func (f *file) startsAnother(cells []string) bool {
	if f.prices == nil || len(f.titles) == 0 {
		return false
	}
	hasOwnDays := f.prices.day != ""
	if f.tags == 1 {
		return isTag(cells, "C") && isTag(f.trailer, "D", "T") && (!hasOwnDays || strings.TrimSpace(cells[1]) != f.titles[0])
	}
	return f.prices.hourColumns && !hasOwnDays && filled(cells) == 1 && strings.TrimSpace(cells[0]) == f.titles[0]
}

func (f *file) noteTagged(row int, cells []string) {
	f.tagged, f.trailer = row, append(f.trailer[:0], cells...)
	if isTag(cells, "T") {
		count, _, _ := strings.Cut(strings.TrimSpace(cells[1]), " ")
		promised, _ := strconv.Atoi(count) // zero if it gives no count
		f.promised += promised
	}
}

// checkEnd sees that a file ends as one whole report does.
func (f *file) checkEnd(rows int) {
	switch {
	case f.joinedAt > 0:
		f.Fault(f.joinedAt, "", "another report starts here, under its own titles: import the files as they were downloaded, not joined")
	case f.Partial():
	case f.tags > 0 && !isTag(f.trailer, "C", "T"), f.footer != "" && len(f.titles) > 0 && !f.hasFooter:
		f.Warn(0, "", "has no closing row, so it may be cut off")
	case f.promised > 0 && f.promised != rows:
		f.Warn(f.tagged, "", fmt.Sprintf("counts %d rows of data, but the file has %d: it may be cut off", f.promised, rows))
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
