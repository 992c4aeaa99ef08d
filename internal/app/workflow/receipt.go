package workflow

import (
	"fmt"
	"time"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/internal/base/table"
	"github.com/gridledger/gridledger/ledger"
	"github.com/gridledger/gridledger/reports"
)

// CheckLines reports an error unless the table at path holds just the lines that
// a receipt proves, in any order. Cells are compared by value, so the file may have
// been through a spreadsheet. If it cannot be read, the error is a market.Faults.
func CheckLines(proven *ledger.Proven, path string, style table.Style) error {
	want := reports.Lines(proven.Currency, proven.Lines)
	unmatched := make(map[string]int)
	for cells, err := range want.Rows {
		if err != nil {
			return err
		}
		for i, c := range want.Columns {
			cells[i] = canonical(c.Kind, cells[i])
		}
		unmatched[fmt.Sprintf("%q", cells)]++
	}

	style.Zone = proven.Zone
	r := table.NewReader(linesSource(path), style)
	fields := make([]*table.Field, len(want.Columns))
	for i, c := range want.Columns {
		if fields[i] = r.Required(c.Name).MayBeBlank(); c.Kind == reports.Number || c.Kind == reports.Money {
			fields[i].Numeric()
		}
	}
	var rows, firstStranger int
	for row := range r.Rows() {
		cells := make([]string, len(fields))
		for i, f := range fields {
			cells[i] = readCell(want.Columns[i].Kind, f)
		}
		key := fmt.Sprintf("%q", cells)
		if unmatched[key]--; unmatched[key] < 0 && firstStranger == 0 {
			firstStranger = row
		}
		rows++
	}
	switch {
	case r.Err() != nil:
		return r.Err()
	case firstStranger != 0:
		return fmt.Errorf("row %d of %s is not one of the lines in the signed log", firstStranger, path)
	case rows != len(proven.Lines):
		return fmt.Errorf("%s has %d lines, but the signed log has %d for this invoice", path, rows, len(proven.Lines))
	}
	return nil
}

// linesSource finds the lines in an invoice's CSV or workbook.
func linesSource(path string) table.Source {
	source := table.File(path)
	if unpacked, err := source.Unpack(); err == nil {
		for i, name := range unpacked.Sheets() {
			if name == "lines" {
				return unpacked.Sheet(i)
			}
		}
	}
	return source
}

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
