package market

import (
	"errors"
	"io"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"sync"
	"time"

	"github.com/gridledger/gridledger/internal/base/table"
)

// resultTables are the cleared tables, in canonical order.
var resultTables = []tableIO{
	resultFieldIO(priceLayout, func(r *Result) *[]Price { return &r.Prices }),
	resultFieldIO(awardLayout, func(r *Result) *[]Award { return &r.Awards }),
	resultFieldIO(procurementLayout, func(r *Result) *[]Procurement { return &r.Procurement }),
	resultFieldIO(shadowPriceLayout, func(r *Result) *[]ShadowPrice { return &r.ShadowPrices }),
	newResultIO(summaryLayout, listSummary, func(r *Result, rows []Summary) { r.Summary = &rows[0] }),
	resultFieldIO(certificateLayout, func(r *Result) *[]Evidence { return &r.Certificate }),
}

func isResultTable(name string) bool {
	return slices.ContainsFunc(resultTables, func(t tableIO) bool { return t.name == name })
}

func listSummary(r *Result) []Summary {
	if r.Summary == nil {
		return nil
	}
	return []Summary{*r.Summary}
}

// resultFieldIO is newResultIO for a table whose rows are a slice in a Result.
func resultFieldIO[T any](l layout[T], field func(*Result) *[]T) tableIO {
	get := func(r *Result) []T { return *field(r) }
	set := func(r *Result, rows []T) { *field(r) = rows }
	return newResultIO(l, get, set)
}

// newResultIO returns the tableIO of a cleared table, given how to get and set one interval's rows in a Result.
func newResultIO[T any](l layout[T], get func(*Result) []T, set func(*Result, []T)) tableIO {
	read := func(in *input) func(*loader) {
		batches := readBatches(l, in)
		return func(ld *loader) {
			for _, b := range batches {
				result := ld.resultFor(sourcedInterval{b.intervalRow, l.name})
				set(&result.Result, b.rows)
			}
		}
	}
	canonical := func(m *Market) (table.Sheet, int) {
		results := sortedResults(m)
		rows := 0
		for _, r := range results {
			rows += len(get(r))
		}
		columns := l.usedColumns(mapped(results, get)...)
		return resultSheet(l, intervalLayout.columns, columns, results, get), rows
	}
	published := func(m *Market) table.Sheet {
		return resultSheet(l, m.publishedIntervalColumns(), l.columns, sortedResults(m), get)
	}
	return tableIO{l.name, read, canonical, published}
}

// A batch is one interval's rows of one cleared table.
type batch[T any] struct {
	intervalRow
	rows []T
}

// An intervalKey is an Interval that can be compared with ==.
type intervalKey struct {
	stage  Stage
	start  int64
	length time.Duration
}

func (iv Interval) key() intervalKey { return intervalKey{iv.Stage, iv.Start.Unix(), iv.Length} }

// readBatches reads a cleared table, and returns its rows by interval, each batch sorted.
func readBatches[T any](l layout[T], in *input) map[intervalKey]*batch[T] {
	batches := map[intervalKey]*batch[T]{}
	in.RefusesRepeats = l.rowNumber != nil
	fillInterval := intervalLayout.declare(in.Reader)
	fill := l.declare(in.Reader)

	var at intervalRow
	current := &batch[T]{}
	for at.Row = range in.Rows() {
		if !fillInterval(&at) {
			fill(new(T)) // the row is dropped, but its other cells may have faults to report
			in.partial = true
			continue
		}
		if key := at.key(); key != current.key() {
			if batches[key] == nil {
				// In a file ordered by time, each interval has about as many rows as the last.
				batches[key] = &batch[T]{at, make([]T, 0, runLength(current, at.Row))}
			}
			current = batches[key]
		}
		current.rows = l.appendRow(current.rows, at.Row, fill, in)
	}
	maps.DeleteFunc(batches, func(_ intervalKey, b *batch[T]) bool { return len(b.rows) == 0 })

	// Repeats are reported in a fixed order, since only the first faults are kept.
	byInterval := func(a, b *batch[T]) int { return a.Compare(b.Interval) }
	for _, b := range slices.SortedFunc(maps.Values(batches), byInterval) {
		l.sort(b.rows)
		if !in.exact {
			b.rows = l.dropRepeats(b.rows, in.Log)
		}
	}
	return batches
}

// runLength returns the size of a batch if it was read in one run that ends before row, and else 0.
func runLength[T any](b *batch[T], row int) int {
	if b.Row+len(b.rows) == row {
		return len(b.rows)
	}
	return 0
}

// A sourcedInterval is an interval, and the table and row that first gave it.
type sourcedInterval struct {
	intervalRow
	table string
}

type sourcedResult struct {
	Result
	source sourcedInterval
}

// resultFor returns the result of an interval, which it adds if this is the first table to give the interval.
func (ld *loader) resultFor(source sourcedInterval) *sourcedResult {
	key := source.key()
	if ld.results[key] == nil {
		ld.results[key] = &sourcedResult{Result{Interval: source.Interval}, source}
	}
	return ld.results[key]
}

// gatherResults puts the cleared intervals in order.
func (ld *loader) gatherResults() {
	byInterval := func(a, b *sourcedResult) int { return a.Compare(b.Interval) }
	results := slices.SortedFunc(maps.Values(ld.results), byInterval)
	ld.Results = mapped(results, func(r *sourcedResult) Result { return r.Result })
	ld.cleared = mapped(results, func(r *sourcedResult) sourcedInterval { return r.source })
}

func sortedResults(m *Market) []*Result {
	results := make([]*Result, len(m.Results))
	for i := range m.Results {
		results[i] = &m.Results[i]
	}
	slices.SortFunc(results, func(a, b *Result) int { return a.Compare(b.Interval) })
	return results
}

// resultSheet returns one cleared table for writing. Each row has the columns of its interval, and then its own.
func resultSheet[T any](
	l layout[T], interval []column[intervalRow], columns []column[T], results []*Result, get func(*Result) []T,
) table.Sheet {
	rows := func(yield func([]string) bool) {
		for _, r := range results {
			at := intervalRow{Interval: r.Interval}
			lead := mapped(interval, func(c column[intervalRow]) string { return c.format(&at) })
			if !formatRows(lead, columns, l.sorted(get(r)), yield) {
				return
			}
		}
	}
	headings := append(headingsOf(interval), headingsOf(columns)...)
	return table.Sheet{Name: l.name, Columns: headings, Rows: rows}
}

// publishedIntervalColumns returns the interval's columns as WriteResults writes them: the start in the market's
// zone, and the length in minutes unless some interval needs seconds.
func (m *Market) publishedIntervalColumns() []column[intervalRow] {
	columns := slices.Clone(intervalLayout.columns)
	start := &columns[1]
	length := &columns[2]
	start.format = func(iv *intervalRow) string { return iv.Start.In(m.zone()).Format(time.RFC3339) }
	if !slices.ContainsFunc(m.Results, func(r Result) bool { return r.Length%time.Minute != 0 }) {
		length.Name = "minutes"
		length.format = func(iv *intervalRow) string { return strconv.Itoa(int(iv.Length / time.Minute)) }
	}
	return columns
}

// WriteResults writes the six cleared tables to a folder, which it makes if need be.
// Even an empty one is written, so that none is left from an earlier clearing.
// Each file is written whole or not at all.
func (m *Market) WriteResults(dir string) error {
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return err
	}
	errs := make([]error, len(resultTables))
	var group sync.WaitGroup
	for i, t := range resultTables {
		group.Go(func() {
			sheet := t.published(m)
			errs[i] = table.WriteFile(filepath.Join(dir, t.name+".csv"), func(w io.Writer) error {
				return table.WriteCSV(w, sheet.Columns, sheet.Rows)
			})
		})
	}
	group.Wait()
	return errors.Join(errs...)
}
