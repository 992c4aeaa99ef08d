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
var resultTables = []tableForm{
	resultField(priceLayout, func(r *Result) *[]Price { return &r.Prices }),
	resultField(awardLayout, func(r *Result) *[]Award { return &r.Awards }),
	resultField(procurementLayout, func(r *Result) *[]Procurement { return &r.Procurement }),
	resultField(shadowPriceLayout, func(r *Result) *[]ShadowPrice { return &r.ShadowPrices }),
	resultForm(summaryLayout, listSummary, func(r *Result, rows []Summary) { r.Summary = &rows[0] }),
	resultField(certificateLayout, func(r *Result) *[]Evidence { return &r.Certificate }),
}

func listSummary(r *Result) []Summary {
	if r.Summary == nil {
		return nil
	}
	return []Summary{*r.Summary}
}

func resultField[T any](l layout[T], field func(*Result) *[]T) tableForm {
	return resultForm(l, func(r *Result) []T { return *field(r) }, func(r *Result, rows []T) { *field(r) = rows })
}

func resultForm[T any](l layout[T], get func(*Result) []T, set func(*Result, []T)) tableForm {
	read := func(in *input) func(*loader) {
		batches := readBatches(l, in)
		return func(ld *loader) {
			for _, b := range batches {
				set(&ld.resultFor(placedInterval{b.listedInterval, l.name}).Result, b.rows)
			}
		}
	}
	canonical := func(m *Market) (table.Sheet, int) {
		results := sortedResults(m)
		rows := 0
		for _, r := range results {
			rows += len(get(r))
		}
		return resultSheet(l, intervalLayout.columns, l.used(mapped(results, get)...), results, get), rows
	}
	published := func(m *Market) table.Sheet {
		return resultSheet(l, m.publishedInterval(), l.columns, sortedResults(m), get)
	}
	return tableForm{l.name, read, canonical, published}
}

// A batch is one interval's rows of one cleared table.
type batch[T any] struct {
	listedInterval
	rows []T
}

// An intervalKey is an Interval that can be compared with ==.
type intervalKey struct {
	stage  Stage
	start  int64
	length time.Duration
}

func (iv Interval) key() intervalKey { return intervalKey{iv.Stage, iv.Start.Unix(), iv.Length} }

func readBatches[T any](l layout[T], in *input) map[intervalKey]*batch[T] {
	batches := map[intervalKey]*batch[T]{}
	in.RefusesRepeats = l.row != nil
	fillInterval, fill := intervalLayout.declare(in.Reader), l.declare(in.Reader)
	var at listedInterval
	current := &batch[T]{}
	for at.Row = range in.Rows() {
		if !fillInterval(&at) {
			fill(new(T)) // for its faults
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
	// Repeats are noted in a fixed order, since only the first faults are kept.
	for _, b := range slices.SortedFunc(maps.Values(batches), func(a, b *batch[T]) int { return a.Compare(b.Interval) }) {
		if l.sort(b.rows); !in.exact {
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

// A placedInterval is an interval, and the table and row that first gave it.
type placedInterval struct {
	listedInterval
	table string
}

type placedResult struct {
	Result
	place placedInterval
}

func (ld *loader) resultFor(place placedInterval) *placedResult {
	key := place.key()
	if ld.results[key] == nil {
		ld.results[key] = &placedResult{Result{Interval: place.Interval}, place}
	}
	return ld.results[key]
}

// gatherResults puts the cleared intervals in order.
func (ld *loader) gatherResults() {
	results := slices.SortedFunc(maps.Values(ld.results), func(a, b *placedResult) int { return a.Compare(b.Interval) })
	ld.Results = mapped(results, func(r *placedResult) Result { return r.Result })
	ld.cleared = mapped(results, func(r *placedResult) placedInterval { return r.place })
}

func sortedResults(m *Market) []*Result {
	results := make([]*Result, len(m.Results))
	for i := range m.Results {
		results[i] = &m.Results[i]
	}
	slices.SortFunc(results, func(a, b *Result) int { return a.Compare(b.Interval) })
	return results
}

func resultSheet[T any](l layout[T], interval []column[listedInterval], columns []column[T], results []*Result, get func(*Result) []T) table.Sheet {
	return table.Sheet{Name: l.name, Columns: append(headingsOf(interval), headingsOf(columns)...), Rows: func(yield func([]string) bool) {
		for _, r := range results {
			lead := mapped(interval, func(c column[listedInterval]) string { return c.format(&listedInterval{Interval: r.Interval}) })
			if !spell(lead, columns, l.sorted(get(r)), yield) {
				return
			}
		}
	}}
}

// publishedInterval returns the leading columns as users get them: in the market's zone, and in minutes if that will do.
func (m *Market) publishedInterval() []column[listedInterval] {
	columns := slices.Clone(intervalLayout.columns)
	start, length := &columns[1], &columns[2]
	start.format = func(iv *listedInterval) string { return iv.Start.In(m.zone()).Format(time.RFC3339) }
	if !slices.ContainsFunc(m.Results, func(r Result) bool { return r.Length%time.Minute != 0 }) {
		length.Name = "minutes"
		length.format = func(iv *listedInterval) string { return strconv.Itoa(int(iv.Length / time.Minute)) }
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
