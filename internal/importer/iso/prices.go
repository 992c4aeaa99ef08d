package iso

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"time"

	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/internal/base/exact"
	"github.com/gridledger/gridledger/internal/base/table"
)

// PriceOptions say what price files cannot, and what is wanted of them.
type PriceOptions struct {
	Stage     market.Stage
	Length    time.Duration // of an interval; where they are uneven, of the longest
	Locations []string      // by name or id; empty means all
	Replace   bool          // new prices replace those in the table, where they differ
	Style     table.Style
}

// An Outcome says what an import did.
type Outcome struct {
	Path     string   // of the table
	Rows     int      // that it now has
	Notes    []string // what was read, for people
	Warnings []table.Fault
}

var stageWords = map[market.Stage]string{da: "day-ahead", ha: "hour-ahead", rt: "real-time"}

// A place is a location as a report gives it.
type place struct{ name, id string }

// A location is a place, and its name in the prices table.
type location struct {
	place
	apart bool
	label string
}

// A quote is some or all of the figures of one price.
type quote struct {
	stage          market.Stage
	start, seconds int64 // until the file's cadence is known, start is its stamp
	location       *location
	product        market.Product

	values [parts]exact.Fraction
	given  [parts]bool

	version int32 // the highest counts
	row     int32
	from    *table.Log
}

// provisional is the version of prices that are published before the final ones.
const provisional = -1

// A priceImport gathers the quotes of some files.
type priceImport struct {
	batch
	PriceOptions
	locations map[place]*location
	nameOf    map[string]string // by id
	asked     map[string]bool   // the Locations, and whether each was met
	quotes    []quote
	kept      *table.Log // of the table that was there before

	reports    []string       // in the order met
	files      map[string]int // by report
	superseded int
	replaced   int
}

// ImportPrices reads price reports, and adds them to the table prices.csv in a folder.
// If the files are at fault, the error is a table.Faults and nothing is written.
func ImportPrices(paths []string, folder string, options PriceOptions) (Outcome, error) {
	p := newPriceImport(options)
	p.eachFile(paths, p.Style, p.read)
	if faults := p.faults(); len(faults) > 0 {
		return Outcome{}, faults
	}
	p.checkOptions()
	if faults := p.faults(); len(faults) > 0 {
		return Outcome{}, faults
	}
	return p.addTo(folder)
}

func newPriceImport(options PriceOptions) *priceImport {
	p := &priceImport{PriceOptions: options, locations: map[place]*location{}, nameOf: map[string]string{}, asked: map[string]bool{}, files: map[string]int{}}
	for _, name := range options.Locations {
		p.asked[name] = false
	}
	return p
}

// read adds the quotes of one file.
func (p *priceImport) read(f *file) {
	if f.prices == nil {
		f.Fault(0, "", fmt.Sprintf("is %s, which hold rights and no prices: use import ftrs", f.report))
		return
	}
	r := p.newPriceReader(f)
	rows := 0
	for row := range f.Rows() {
		r.readRow(row)
		rows++
	}
	f.checkEnd(rows)
	switch {
	case f.Err() != nil:
		return
	case rows == 0:
		f.Warn(0, "", fmt.Sprintf("has the header of %s, but no rows", f.report))
	case f.prices.run == "" && len(r.quotes) > 0:
		r.quotes = p.placeInTime(f, r.quotes, r.stamps)
	}
	if len(r.quotes) > 0 {
		report := fmt.Sprintf("%s's %s %s", f.name, stageWords[r.quotes[0].stage], f.title)
		if p.files[report]++; p.files[report] == 1 {
			p.reports = append(p.reports, report)
		}
	}
	if p.quotes == nil {
		p.quotes = r.quotes // a single large file is not copied
	} else {
		p.quotes = append(p.quotes, r.quotes...)
	}
}

// checkOptions refuses a flag that the files contradict, and an import of nothing.
func (p *priceImport) checkOptions() {
	log := p.log("")
	for _, name := range slices.Sorted(maps.Keys(p.asked)) {
		if !p.asked[name] {
			var names []string
			for at := range p.locations {
				names = append(names, at.name)
			}
			log.Fault(0, "", fmt.Sprintf("--location: the files have no %s%s", table.Quote(name), table.Suggest(name, slices.Values(names))))
		}
	}
	switch {
	case log.Err() != nil:
	case len(p.quotes) == 0:
		log.Fault(0, "", "the files hold no current prices")
	case p.Stage != "" && !slices.ContainsFunc(p.quotes, func(q quote) bool { return q.stage == p.Stage }):
		p.quotes[0].from.Fault(0, "", fmt.Sprintf("holds %s prices by its own account, but --stage says %s", stageWords[p.quotes[0].stage], p.Stage))
	case p.Length != 0 && !slices.ContainsFunc(p.quotes, func(q quote) bool { return q.seconds == seconds(p.Length) }):
		p.quotes[0].from.Fault(0, "", fmt.Sprintf("has no interval of the %v minutes that --minutes says", p.Length.Minutes()))
	}
}

// locate returns the one location for a place, or nil if it is not wanted.
func (p *priceImport) locate(at place, l *priceLayout) *location {
	found, known := p.locations[at]
	if known {
		return found
	}
	wanted := len(p.asked) == 0 || at.name == market.System
	p.nameOf[at.id] = at.name
	for _, name := range []string{at.name, at.id, at.qualified()} {
		if _, asked := p.asked[name]; asked {
			p.asked[name], wanted = true, true
		}
	}
	if wanted {
		found = &location{place: at, apart: slices.Contains(l.apart, at.id) || p.asked[at.qualified()]}
	}
	p.locations[at] = found
	return found
}

func (at place) qualified() string { return at.name + " (" + at.id + ")" }

// A priceReader turns the rows of one file into quotes.
type priceReader struct {
	*priceImport
	layout *priceLayout
	log    *table.Log
	clock  *clockReader

	name, id, kind, run, current, version *table.Field

	kindNames, runNames []string
	numbers             []numberColumn
	only                map[*table.Field]string
	provisional         bool

	quotes  []quote
	stamps  map[int64]bool
	unnamed bool // some location has only an id
}

// A numberColumn holds one figure or, if that is unused, the one that each row names.
type numberColumn struct {
	*table.Field
	figure figure
	after  time.Duration // from the row's time to this column's
}

func (p *priceImport) newPriceReader(f *file) *priceReader {
	l := f.prices
	r := &priceReader{
		priceImport: p, layout: l, log: f.Log, clock: f.readClock(l.clock),
		name: f.required(l.location), id: f.optional(l.id), kind: f.required(l.kind), run: f.required(l.run),
		current: f.optional(l.current), version: f.optional(l.version),
		kindNames: slices.Sorted(maps.Keys(l.kinds)), runNames: slices.Sorted(maps.Keys(l.runs)), only: map[*table.Field]string{},
		stamps:      map[int64]bool{},
		provisional: f.titled("prelim", "ex-ante"),
	}
	if r.provisional {
		f.Warn(0, "", "holds provisional prices; import the final ones with --replace")
	}
	for h, value := range l.only {
		r.only[f.optional(h)] = table.Key(value)
	}
	for _, h := range slices.Sorted(maps.Keys(l.figures)) {
		r.numbers = append(r.numbers, numberColumn{Field: f.optional(h).Numeric().In(table.Price), figure: l.figures[h]})
	}
	if l.value != "" {
		r.numbers = append(r.numbers, numberColumn{Field: f.required(l.value).MayBeBlank().Numeric().In(table.Price)})
	}
	for i := 0; l.hourColumns && i < 24; i++ {
		hour := f.Required("HE " + strconv.Itoa(i+1)).MayBeBlank().Numeric().In(table.Price)
		r.numbers = append(r.numbers, numberColumn{Field: hour, after: time.Duration(i) * time.Hour})
	}
	return r
}

func (r *priceReader) readRow(row int) {
	if !r.counts() {
		return
	}
	at := r.place()
	q := quote{location: r.locate(at, r.layout), version: int32(r.version.Decimal().IntPart()), row: int32(row), from: r.log}
	if q.location == nil {
		if r.layout.stamp != "" {
			stamp, _ := r.clock.read(at)
			r.stamps[stamp.Unix()] = true
		}
		return
	}
	stamp, length := r.clock.read(at)
	q.stage, q.seconds = r.layout.runs[table.Keyword(r.run, r.runNames...)], seconds(length)
	if q.stage == ha && r.Stage == rt {
		q.stage = rt // for books that settle on these alone, with no later stage
	}
	if r.provisional {
		q.version = provisional
	}
	named, first := r.layout.kinds[table.Keyword(r.kind, r.kindNames...)], len(r.quotes)
	for _, column := range r.numbers {
		figure := cmp.Or(column.figure, named)
		if figure == unused || !column.Present() {
			continue
		}
		q.start, q.product = stamp.Add(column.after).Unix(), figure.product
		r.addFigure(q, first, figure.part, column.Field)
	}
}

// place returns the row's location. One that has only an id takes its name from the import's other files, if it can.
func (r *priceReader) place() place {
	if !r.layout.idsOnly() {
		return place{cmp.Or(r.name.Text(), market.System), r.id.Text()}
	}
	id := r.id.Text()
	if id == "" {
		r.id.Fault("is blank, but needs a value")
	}
	name := cmp.Or(r.nameOf[id], id)
	if name == id && !r.unnamed {
		r.unnamed = true
		r.log.Warn(0, "", fmt.Sprintf("has only ids for locations, such as %s: to have their names, import it together with a day-ahead report", table.Quote(id)))
	}
	return place{name, id}
}

// counts reports whether a row is one that is settled on.
func (r *priceReader) counts() bool {
	for field, wanted := range r.only {
		if !field.Blank() && table.Key(field.Cell()) != wanted {
			return false
		}
	}
	if !r.current.Blank() && !isYes(r.current) {
		r.superseded++
		return false
	}
	return true
}

// addFigure puts a cell in the row's quote for its time and product. The row's quotes start at first.
func (r *priceReader) addFigure(q quote, first int, which part, cell *table.Field) {
	if cell.Blank() && q.product != market.Energy {
		return // a reserve that was not bought then
	}
	i := slices.IndexFunc(r.quotes[first:], func(other quote) bool { return other.start == q.start && other.product == q.product })
	if i < 0 {
		i, r.quotes = len(r.quotes)-first, append(r.quotes, q)
	}
	value := exact.Of(cell.Decimal())
	if which == congestionPart && r.layout.subtractsCongestion {
		value = value.Neg()
	}
	r.quotes[first+i].values[which], r.quotes[first+i].given[which] = value, !cell.Blank()
}
