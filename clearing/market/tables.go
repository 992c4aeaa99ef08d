package market

import (
	"bytes"
	"iter"
	"maps"
	"slices"
	"strings"
	"sync"

	"github.com/gridledger/gridledger/internal/base/table"
)

// A tableForm is how one table, whatever its type of row, goes into and out of a Market.
type tableForm struct {
	name string

	// read may run beside the reads of other tables; the function that it returns may not.
	read func(*input) (store func(*loader))

	canonical func(*Market) (sheet table.Sheet, rows int)

	// published is set for a cleared table.
	published func(*Market) table.Sheet
}

// marketTables are all but the settings and the cleared tables, in canonical order.
var marketTables = []tableForm{
	form(intervalLayout, listIntervals, (*loader).storeIntervals),
	fieldForm(participantLayout, func(m *Market) *[]Participant { return &m.Participants }),
	fieldForm(busLayout, func(m *Market) *[]Bus { return &m.Buses }),
	fieldForm(branchLayout, func(m *Market) *[]Branch { return &m.Branches }),
	fieldForm(ratingLayout, func(m *Market) *[]Rating { return &m.Ratings }),
	fieldForm(regionLayout, func(m *Market) *[]RegionBus { return &m.Regions }),
	fieldForm(hubLayout, func(m *Market) *[]HubBus { return &m.Hubs }),
	fieldForm(resourceLayout, func(m *Market) *[]Resource { return &m.Resources }),
	fieldForm(availabilityLayout, func(m *Market) *[]Availability { return &m.Availability }),
	fieldForm(bidLayout, func(m *Market) *[]Bid { return &m.Bids }),
	fieldForm(requirementLayout, func(m *Market) *[]Requirement { return &m.Requirements }),
	fieldForm(constraintLayout, func(m *Market) *[]ConstraintTerm { return &m.Constraints }),
	fieldForm(contingencyLayout, func(m *Market) *[]Outage { return &m.Contingencies }),
	fieldForm(ftrLayout, func(m *Market) *[]FTR { return &m.FTRs }),
	form(holidayLayout, listHolidays, (*loader).storeHolidays),
	fieldForm(adjustmentLayout, func(m *Market) *[]Adjustment { return &m.Adjustments }),
	fieldForm(meterLayout, func(m *Market) *[]Reading { return &m.Meters }),
	fieldForm(costLayout, func(m *Market) *[]CostTerm { return &m.Costs }),
}

var allTables = slices.Concat(marketTables, resultTables)

func fieldForm[T any](l layout[T], field func(*Market) *[]T) tableForm {
	return form(l, func(m *Market) []T { return *field(m) }, func(ld *loader, rows []T) { *field(ld.Market) = rows })
}

func form[T any](l layout[T], get func(*Market) []T, store func(*loader, []T)) tableForm {
	read := func(in *input) func(*loader) {
		var rows []T
		in.RefusesRepeats = l.key > 0
		fill := l.declare(in.Reader)
		for number := range in.Rows() {
			rows = l.appendRow(rows, number, fill, in)
		}
		if l.sort(rows); l.key > 0 && !in.exact {
			rows = l.dropRepeats(rows, in.Log)
		}
		return func(ld *loader) { store(ld, rows) }
	}
	canonical := func(m *Market) (table.Sheet, int) {
		rows := l.sorted(get(m))
		columns := l.used(rows)
		return table.Sheet{Name: l.name, Columns: headingsOf(columns), Rows: func(yield func([]string) bool) { spell(nil, columns, rows, yield) }}, len(rows)
	}
	return tableForm{name: l.name, read: read, canonical: canonical}
}

func listIntervals(m *Market) []listedInterval {
	return mapped(m.Intervals, func(iv Interval) listedInterval { return listedInterval{Interval: iv} })
}

func (ld *loader) storeIntervals(rows []listedInterval) {
	ld.Intervals = mapped(rows, func(row listedInterval) Interval { return row.Interval })
	ld.toClear = mapped(rows, func(row listedInterval) placedInterval { return placedInterval{row, intervalLayout.name} })
}

func listHolidays(m *Market) []holiday {
	return mapped(m.Holidays, func(day Day) holiday { return holiday{Day: day} })
}

func (ld *loader) storeHolidays(rows []holiday) {
	ld.Holidays = mapped(rows, func(row holiday) Day { return row.Day })
}

func mapped[A, B any](from []A, convert func(A) B) []B {
	to := slices.Grow([]B(nil), len(from))
	for _, a := range from {
		to = append(to, convert(a))
	}
	return to
}

// Tables yields the market in its canonical form: the name and the CSV bytes of
// each table that has rows, in a fixed order. Equal values give equal bytes,
// however the files were written and in every release. Times are in UTC, lengths
// in seconds, and a column or setting that only holds its default is left out.
func (m *Market) Tables() iter.Seq2[string, []byte] {
	return func(yield func(string, []byte) bool) {
		if !yield(settingsTable, encode(m.sheet(), len(settings))) {
			return
		}
		encoded := make([][]byte, len(allTables))
		var group sync.WaitGroup
		for i, t := range allTables {
			group.Go(func() { encoded[i] = encode(t.canonical(m)) })
		}
		group.Wait()
		for i, t := range allTables {
			if encoded[i] != nil && !yield(t.name, encoded[i]) {
				return
			}
		}
	}
}

// encode returns nil for a table with no rows.
func encode(sheet table.Sheet, rows int) []byte {
	if rows == 0 {
		return nil
	}
	// Sizing the buffer by the first rows saves a large table from being copied as it grows.
	const sampleRows, typicalRow = 100, 200
	sampled, size := 0, 0
	for row := range sheet.Rows {
		size += len(strings.Join(row, ",")) + 1
		if sampled++; sampled == sampleRows {
			break
		}
	}
	buffer := bytes.NewBuffer(make([]byte, 0, rows*(min(size/max(sampled, 1), typicalRow)+len(sheet.Columns))))
	if err := table.WriteCSV(buffer, sheet.Columns, sheet.Rows); err != nil {
		panic(err) // a buffer takes every write, and a layout's rows fit its columns
	}
	return buffer.Bytes()
}

// FromTables reads back what Tables yielded. It detects nothing, and does not check
// rows against each other again, so that stricter rules never lock out an old ledger.
// Any error is a Faults.
func FromTables(tables map[string][]byte) (*Market, error) {
	ld := newLoader(&Market{style: table.Style{Exact: true}})
	for _, name := range slices.Sorted(maps.Keys(tables)) {
		if name != settingsTable && !slices.ContainsFunc(allTables, func(t tableForm) bool { return t.name == name }) {
			ld.logFor(name).Fault(0, "", "is not a table that this release knows")
		}
		ld.sources[name] = table.Bytes(name, tables[name])
	}
	if _, ok := tables[settingsTable]; !ok {
		ld.logFor(settingsTable).Fault(0, "", "the table is missing")
	}
	ld.readSettings()
	ld.readTables(allTables)
	ld.files = nil // no user has these rows to look up
	return ld.finish()
}
