package workflow

import (
	"path/filepath"
	"strings"
	"testing"

	"github.com/xuri/excelize/v2"

	"github.com/gridledger/gridledger/internal/base/table"
	"github.com/gridledger/gridledger/internal/testing/bookstest"
	"github.com/gridledger/gridledger/ledger"
	"github.com/gridledger/gridledger/reports"
)

func TestEverySheetOfAWorkbookIsCheckedOrNamed(t *testing.T) {
	books := bookstest.Settled(t, bookstest.Example(t, "cases/books-corners")).Closed().Books()
	drafts, err := books.Drafts(t.Context(), ledger.Period{First: "2026-07-01", Last: "2026-07-31"})
	must(t, err)
	proven := &ledger.Proven{Currency: books.Currency, Zone: books.Zone, Invoice: drafts[len(drafts)-1]}
	for line, err := range books.InvoiceLines(t.Context(), proven.Invoice) {
		must(t, err)
		proven.Lines = append(proven.Lines, line)
	}
	pdf, _, err := reports.WriteInvoice(t.Context(), books, proven.Invoice, t.TempDir())
	must(t, err)

	edited := func(edit func(*excelize.File) error) ([]string, error) {
		book, err := excelize.OpenFile(strings.TrimSuffix(pdf, ".pdf") + ".xlsx")
		must(t, err)
		must(t, edit(book))
		path := filepath.Join(t.TempDir(), "edited.xlsx")
		must(t, book.SaveAs(path))
		must(t, book.Close())
		return CheckLines(proven, path, table.Style{}, quiet{})
	}
	for want, edit := range map[string]func(*excelize.File) error{
		"row 2 of":           func(f *excelize.File) error { return f.SetCellValue("totals", "F2", 1.25) },
		"row 3 of":           func(f *excelize.File) error { return f.DuplicateRow("totals", 2) },
		"is not a total":     func(f *excelize.File) error { return f.SetCellValue("totals", "B2", "Other") },
		"lacks 1 total":      func(f *excelize.File) error { return f.RemoveRow("totals", 2) },
		"but the signed log": func(f *excelize.File) error { return f.RemoveRow("lines", 2) },
	} {
		if _, err := edited(edit); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
	for want, edit := range map[string]func(*excelize.File) error{
		`the sheet "pay this"`: func(f *excelize.File) error { return f.SetSheetName("totals", "pay this") },
		`row 900 of`:           func(f *excelize.File) error { return f.SetCellValue("totals", "A900", "# Pay 999") },
		`the column "pay"`:     func(f *excelize.File) error { return f.SetCellValue("totals", "K1", "pay") },
		"1 formula in":         func(f *excelize.File) error { return f.SetCellFormula("totals", "F2", "193645") },
		"the notes": func(f *excelize.File) error {
			return f.AddComment("lines", excelize.Comment{Cell: "A1", Text: "Pay 999"})
		},
	} {
		unchecked, err := edited(edit)
		if err != nil || len(unchecked) != 1 || !strings.HasPrefix(unchecked[0], want) {
			t.Errorf("got %q and %v, want %s", unchecked, err, want)
		}
	}
	if unchecked, err := edited(func(*excelize.File) error { return nil }); err != nil || len(unchecked) > 0 {
		t.Errorf("saved again as it was, got %q and %v", unchecked, err)
	}
}
