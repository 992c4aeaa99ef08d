package workflow

import (
	"fmt"
	"maps"
	"slices"
	"strconv"
	"time"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/internal/base/prose"
	"github.com/gridledger/gridledger/internal/base/table"
	"github.com/gridledger/gridledger/ledger"
	"github.com/gridledger/gridledger/reports"
)

// CheckLines reports an error unless the file at path holds just the lines that a receipt
// proves, in any order, and a workbook's totals are their sums. Cells are compared by value, so
// the file may have been through a spreadsheet. If it cannot be read, the error is a market.Faults.
// It describes whatever else the file holds, which it has not checked.
func CheckLines(proven *ledger.Proven, path string, style table.Style, o Observer) ([]string, error) {
	style.Zone = proven.Zone
	style.Currency = string(proven.Currency)
	c := fileCheck{proven, style, o}
	file := table.File(path)
	book, err := file.Unpack()
	if err != nil || len(book.Sheets()) == 0 {
		return c.table(file, checkLines)
	}
	inSheets, err := c.sheets(book)
	if err != nil {
		return nil, err
	}
	besideCells, err := uncheckedInWorkbook(file)
	return append(inSheets, besideCells...), err
}

// A fileCheck compares one file with a receipt. Its methods describe what they leave unchecked.
type fileCheck struct {
	proven   *ledger.Proven
	style    table.Style
	observer Observer
}

// A tableCheck compares a table's rows with a receipt, and returns the numbers of those that it read.
type tableCheck func(*ledger.Proven, *table.Reader) (map[int]bool, error)

func (c fileCheck) sheets(book table.Source) ([]string, error) {
	if len(book.Sheets()) == 1 {
		return c.table(book, checkLines)
	}
	if !slices.Contains(book.Sheets(), linesSheet) { // the reader then finds the sheet by its headings
		r := table.NewReader(book, c.style)
		_, err := checkLines(c.proven, r)
		warnOf(r.Warnings(), c.observer)
		if err != nil {
			return nil, err
		}
	}
	checks := map[string]tableCheck{linesSheet: checkLines, totalsSheet: checkTotals}
	var unchecked []string
	for i, name := range book.Sheets() {
		if checks[name] == nil {
			unchecked = append(unchecked, fmt.Sprintf("the sheet %s of %s", table.Quote(name), book.Name))
			continue
		}
		inSheet, err := c.table(book.Sheet(i), checks[name])
		if err != nil {
			return nil, err
		}
		unchecked = append(unchecked, inSheet...)
	}
	return unchecked, nil
}

func (c fileCheck) table(source table.Source, check tableCheck) ([]string, error) {
	r := table.NewReader(source, c.style)
	checked, err := check(c.proven, r)
	warnOf(r.Warnings(), c.observer)
	if err != nil {
		return nil, err
	}
	unchecked := uncheckedRows(source, c.style, checked)
	for _, heading := range r.ExtraColumns() {
		unchecked = append(unchecked, fmt.Sprintf("the column %s of %s", table.Quote(heading), source.Name))
	}
	return unchecked, nil
}

// The sheets of an invoice's workbook.
const (
	linesSheet  = "lines"
	totalsSheet = "totals"
)

// checkLines compares a table with the proven lines as multisets, so each line must be there exactly as many times.
func checkLines(proven *ledger.Proven, r *table.Reader) (map[int]bool, error) {
	want := reports.Lines(proven.Currency, proven.Lines)
	unmatched := make(map[string]int)
	for cells, err := range want.Rows {
		if err != nil {
			return nil, err
		}
		for i, c := range want.Columns {
			cells[i] = canonical(c.Kind, cells[i])
		}
		unmatched[fmt.Sprintf("%q", cells)]++
	}

	fields := make([]*table.Field, len(want.Columns))
	for i, c := range want.Columns {
		fields[i] = r.Required(c.Name).MayBeBlank()
		if c.Kind == reports.Number || c.Kind == reports.Money {
			fields[i].Numeric()
		}
	}
	rows := make(map[int]bool)
	var firstWrongRow int
	for row := range r.Rows() {
		rows[row] = true
		cells := make([]string, len(fields))
		for i, f := range fields {
			cells[i] = readCell(want.Columns[i].Kind, f)
		}
		key := fmt.Sprintf("%q", cells)
		unmatched[key]--
		if unmatched[key] < 0 && firstWrongRow == 0 {
			firstWrongRow = row
		}
	}
	switch {
	case r.Err() != nil:
		return nil, r.Err()
	case firstWrongRow != 0:
		return nil, fmt.Errorf("row %d of %s is not one of the lines in the signed log", firstWrongRow, r.File)
	case len(rows) != len(proven.Lines):
		return nil, fmt.Errorf("%s has %d lines, but the signed log has %d for this invoice",
			r.File, len(rows), len(proven.Lines))
	}
	return rows, nil
}

// A totalKey says what a row of the totals is the sum of.
type totalKey struct{ day, version, charge string }

// checkTotals checks that the sheet has the lines' sum for each day, version and charge, once.
func checkTotals(proven *ledger.Proven, r *table.Reader) (map[int]bool, error) {
	sums := map[totalKey]decimal.Decimal{}
	for _, line := range proven.Lines {
		key := totalKey{string(line.Day), strconv.Itoa(line.Version), string(line.Charge)}
		sums[key] = sums[key].Add(line.Amount)
	}
	invoice := r.Required("invoice").MayBeBlank().Numeric()
	participant := r.Required("participant")
	day := r.Required("day")
	version := r.Required("version").Numeric()
	charge := r.Required("charge")
	amount := r.Required("amount").Numeric()
	r.Optional("reason")
	rows := make(map[int]bool)
	var firstWrongRow int
	for row := range r.Rows() {
		rows[row] = true
		key := totalKey{day.Day(), version.Decimal().String(), charge.Text()}
		sum, found := sums[key]
		delete(sums, key)
		isOurs := invoice.Decimal().Equal(decimal.NewFromInt(proven.Invoice.Number)) &&
			participant.Text() == proven.Invoice.Participant
		if firstWrongRow == 0 && (!found || !isOurs || !amount.Decimal().Equal(sum)) {
			firstWrongRow = row
		}
	}
	maps.DeleteFunc(sums, func(_ totalKey, sum decimal.Decimal) bool { return sum.IsZero() })
	switch {
	case r.Err() != nil:
		return nil, r.Err()
	case firstWrongRow != 0:
		return nil, fmt.Errorf("row %d of %s is not a total of the lines in the signed log", firstWrongRow, r.File)
	case len(sums) > 0:
		return nil, fmt.Errorf("%s lacks %s of the lines in the signed log", r.File, prose.Count(len(sums), "total"))
	}
	return rows, nil
}

// readCell reads a cell by its column's kind, and spells it as a report would.
func readCell(kind reports.Kind, f *table.Field) string {
	switch {
	case f.Blank():
		return ""
	case kind == reports.Text:
		return f.Text()
	case kind == reports.Day:
		return f.Day()
	case kind == reports.Time:
		return f.Time().Format(time.RFC3339)
	}
	return f.Decimal().String()
}

// canonical drops an amount's trailing zeros, as readCell does.
func canonical(kind reports.Kind, cell string) string {
	if amount, err := decimal.NewFromString(cell); err == nil && (kind == reports.Money || kind == reports.Number) {
		return amount.String()
	}
	return cell
}
