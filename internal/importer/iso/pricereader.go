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

// A priceReader turns the rows of one file into records.
type priceReader struct {
	into   *priceImport
	layout *priceLayout
	log    *table.Log
	times  *timeReader

	name, id, kind, run, current, version *table.Field

	kindNames, runNames []string // the values that kind and run may have
	numbers             []numberColumn
	rowFilter           map[*table.Field]string
	provisional         bool

	records     []priceRecord
	stamps      map[int64]bool // of the rows for locations that are not wanted, which still show the file's cadence
	warnedOfIDs bool
}

// A numberColumn is a column of prices or components.
type numberColumn struct {
	*table.Field
	figure figure        // what it holds; if this is unused, each row's kind says
	offset time.Duration // from the row's time to this column's, where a row has a whole day
}

func (p *priceImport) newPriceReader(f *file) *priceReader {
	l := f.prices
	r := &priceReader{
		into:        p,
		layout:      l,
		log:         f.Log,
		times:       newTimeReader(f),
		name:        f.required(l.location),
		id:          f.optional(l.id),
		kind:        f.required(l.kind),
		run:         f.required(l.run),
		current:     f.optional(l.current),
		version:     f.optional(l.version),
		kindNames:   slices.Sorted(maps.Keys(l.kinds)),
		runNames:    slices.Sorted(maps.Keys(l.runs)),
		rowFilter:   map[*table.Field]string{},
		provisional: f.titlesMention("prelim", "ex-ante"),
		stamps:      map[int64]bool{},
	}
	if r.provisional {
		f.Warn(0, "", "holds provisional prices; import the final ones with --replace")
	}
	for h, value := range l.rowFilter {
		r.rowFilter[f.optional(h)] = table.Key(value)
	}
	r.numbers = declareNumberColumns(f)
	return r
}

func declareNumberColumns(f *file) (columns []numberColumn) {
	l := f.prices
	for _, h := range slices.Sorted(maps.Keys(l.figures)) {
		field := f.optional(h).Numeric().In(table.Price)
		columns = append(columns, numberColumn{Field: field, figure: l.figures[h]})
	}
	if l.value != "" {
		field := f.required(l.value).MayBeBlank().Numeric().In(table.Price)
		columns = append(columns, numberColumn{Field: field})
	}
	if l.hourColumns {
		for hour := range 24 {
			field := f.Required("HE " + strconv.Itoa(hour+1)).MayBeBlank().Numeric().In(table.Price)
			columns = append(columns, numberColumn{Field: field, offset: time.Duration(hour) * time.Hour})
		}
	}
	return columns
}

// readRow adds a record for each time and product that the current row has.
func (r *priceReader) readRow(row int) {
	if !r.passesFilter() {
		return
	}
	if !r.current.Blank() && !isYes(r.current) {
		r.into.superseded++
		return
	}

	key := r.readLocation()
	record := priceRecord{
		location: r.into.locationFor(key, r.layout),
		version:  int32(r.version.Decimal().IntPart()),
		row:      int32(row),
		log:      r.log,
	}
	if record.location == nil {
		if r.layout.stamp != "" {
			stamp, _ := r.times.read(key)
			r.stamps[stamp.Unix()] = true
		}
		return
	}

	stamp, length := r.times.read(key)
	record.seconds = seconds(length)
	record.stage = r.layout.runs[table.Keyword(r.run, r.runNames...)]
	if record.stage == ha && r.into.Stage == rt {
		record.stage = rt // the user's books settle on these prices alone, with no later stage
	}
	if r.provisional {
		record.version = provisionalVersion
	}

	rowFigure := r.layout.kinds[table.Keyword(r.kind, r.kindNames...)]
	firstOfRow := len(r.records)
	for _, column := range r.numbers {
		figure := cmp.Or(column.figure, rowFigure)
		if figure == unused || !column.Present() {
			continue
		}
		record.start = stamp.Add(column.offset).Unix()
		record.product = figure.product
		r.addComponent(record, firstOfRow, figure.component, column.Field)
	}
}

// passesFilter reports whether the current row has, or leaves blank, each value that the layout asks for.
func (r *priceReader) passesFilter() bool {
	for field, wanted := range r.rowFilter {
		if !field.Blank() && table.Key(field.Cell()) != wanted {
			return false
		}
	}
	return true
}

// readLocation returns the row's location. One that has only an id takes its name from the import's other files,
// or else is named by its id.
func (r *priceReader) readLocation() locationKey {
	if !r.layout.idsOnly() {
		return locationKey{name: cmp.Or(r.name.Text(), market.System), id: r.id.Text()}
	}

	id := r.id.Text()
	if id == "" {
		r.id.Fault("is blank, but needs a value")
	}
	name := cmp.Or(r.into.namesByID[id], id)
	if name == id && !r.warnedOfIDs {
		r.warnedOfIDs = true
		const remedy = "to have their names, import it together with a day-ahead report"
		r.log.Warn(0, "", fmt.Sprintf("has only ids for locations, such as %s: %s", table.Quote(id), remedy))
	}
	return locationKey{name: name, id: id}
}

// addComponent puts a cell's value in the current row's record for the time and product of blank. If the row, whose
// records start at firstOfRow, has no such record yet, then blank becomes it.
func (r *priceReader) addComponent(blank priceRecord, firstOfRow int, c component, cell *table.Field) {
	if cell.Blank() && blank.product != market.Energy {
		return // a reserve that was not bought then
	}
	i := slices.IndexFunc(r.records[firstOfRow:], func(other priceRecord) bool {
		return other.start == blank.start && other.product == blank.product
	})
	if i < 0 {
		i = len(r.records) - firstOfRow
		r.records = append(r.records, blank)
	}

	value := exact.Of(cell.Decimal())
	if c == congestionComponent && r.layout.subtractsCongestion {
		value = value.Neg()
	}
	record := &r.records[firstOfRow+i]
	record.values[c] = value
	record.given[c] = !cell.Blank()
}
