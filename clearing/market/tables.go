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

// A tableIO reads one table into a Market and writes it out again, whatever the type of its rows.
type tableIO struct {
	name string

	// read may run concurrently with the reads of other tables. The function that it returns, which stores the rows,
	// may not.
	read func(*input) (store func(*loader))

	// canonical returns the table as ledgers store it, and how many rows it has.
	canonical func(*Market) (sheet table.Sheet, rows int)

	// published returns a cleared table as WriteResults writes it. It is nil for the other tables.
	published func(*Market) table.Sheet
}

// marketTables are all but the settings and the cleared tables, in canonical order.
var marketTables = []tableIO{
	newTableIO(intervalLayout, listIntervals, (*loader).storeIntervals),
	fieldIO(participantLayout, func(m *Market) *[]Participant { return &m.Participants }),
	fieldIO(busLayout, func(m *Market) *[]Bus { return &m.Buses }),
	fieldIO(branchLayout, func(m *Market) *[]Branch { return &m.Branches }),
	fieldIO(ratingLayout, func(m *Market) *[]Rating { return &m.Ratings }),
	fieldIO(regionLayout, func(m *Market) *[]RegionBus { return &m.Regions }),
	fieldIO(hubLayout, func(m *Market) *[]HubBus { return &m.Hubs }),
	fieldIO(resourceLayout, func(m *Market) *[]Resource { return &m.Resources }),
	fieldIO(availabilityLayout, func(m *Market) *[]Availability { return &m.Availability }),
	fieldIO(bidLayout, func(m *Market) *[]Bid { return &m.Bids }),
	fieldIO(requirementLayout, func(m *Market) *[]Requirement { return &m.Requirements }),
	fieldIO(constraintLayout, func(m *Market) *[]ConstraintTerm { return &m.Constraints }),
	fieldIO(contingencyLayout, func(m *Market) *[]Outage { return &m.Contingencies }),
	fieldIO(ftrLayout, func(m *Market) *[]FTR { return &m.FTRs }),
	newTableIO(holidayLayout, listHolidays, (*loader).storeHolidays),
	fieldIO(adjustmentLayout, func(m *Market) *[]Adjustment { return &m.Adjustments }),
	fieldIO(meterLayout, func(m *Market) *[]Reading { return &m.Meters }),
	fieldIO(costLayout, func(m *Market) *[]CostTerm { return &m.Costs }),
}

var allTables = slices.Concat(marketTables, resultTables)

// fieldIO is newTableIO for a table whose rows are a slice in a Market.
func fieldIO[T any](l layout[T], field func(*Market) *[]T) tableIO {
	get := func(m *Market) []T { return *field(m) }
	store := func(ld *loader, rows []T) { *field(ld.Market) = rows }
	return newTableIO(l, get, store)
}

// newTableIO returns the tableIO of an input table, given how to get its rows from a Market and how to store them.
func newTableIO[T any](l layout[T], get func(*Market) []T, store func(*loader, []T)) tableIO {
	read := func(in *input) func(*loader) {
		var rows []T
		in.RefusesRepeats = l.keyColumns > 0
		fill := l.declare(in.Reader)
		for number := range in.Rows() {
			rows = l.appendRow(rows, number, fill, in)
		}
		l.sort(rows)
		if l.keyColumns > 0 && !in.exact {
			rows = l.dropRepeats(rows, in.Log)
		}
		return func(ld *loader) { store(ld, rows) }
	}
	canonical := func(m *Market) (table.Sheet, int) {
		rows := l.sorted(get(m))
		columns := l.usedColumns(rows)
		cells := func(yield func([]string) bool) { formatRows(nil, columns, rows, yield) }
		return table.Sheet{Name: l.name, Columns: headingsOf(columns), Rows: cells}, len(rows)
	}
	return tableIO{name: l.name, read: read, canonical: canonical}
}

func listIntervals(m *Market) []intervalRow {
	return mapped(m.Intervals, func(iv Interval) intervalRow { return intervalRow{Interval: iv} })
}

func (ld *loader) storeIntervals(rows []intervalRow) {
	ld.Intervals = mapped(rows, func(row intervalRow) Interval { return row.Interval })
	ld.toClear = mapped(rows, func(row intervalRow) sourcedInterval {
		return sourcedInterval{row, intervalLayout.name}
	})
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
		if !yield(settingsTable, encode(m.canonicalSheet(), len(settings))) {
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

// encode returns a table as CSV, or nil if it has no rows.
func encode(sheet table.Sheet, rows int) []byte {
	if rows == 0 {
		return nil
	}

	// Sizing the buffer by the first rows saves a large table from being copied as it grows.
	const (
		sampleRows     = 100
		maxRowEstimate = 200 // bytes
	)
	sampled := 0
	size := 0
	for row := range sheet.Rows {
		size += len(strings.Join(row, ",")) + 1
		sampled++
		if sampled == sampleRows {
			break
		}
	}
	rowSize := min(size/max(sampled, 1), maxRowEstimate) + len(sheet.Columns)
	buffer := bytes.NewBuffer(make([]byte, 0, rows*rowSize))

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
		isNamed := func(t tableIO) bool { return t.name == name }
		if name != settingsTable && !slices.ContainsFunc(allTables, isNamed) {
			ld.logFor(name).Fault(0, "", "is not a table that this release knows")
		}
		ld.sources[name] = table.Bytes(name, tables[name])
	}
	if _, ok := tables[settingsTable]; !ok {
		ld.logFor(settingsTable).Fault(0, "", "the table is missing")
	}
	ld.readSettings()
	ld.readTables(allTables)
	ld.files = nil // users have no such files, so a fault should name only the table
	return ld.finish()
}
