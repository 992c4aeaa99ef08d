// Package verdicts lays out an audit that has been run as tables, for the terminal and the console.
package verdicts

import (
	"slices"

	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/internal/analysis/audit"
	"github.com/gridledger/gridledger/reports"
)

// kinds are those of the columns that are not text. The notes are of different things, so their amounts have no sum.
var kinds = map[string]reports.Kind{"day": reports.Day, "start": reports.Time, "intervals": reports.Count, "amount": reports.Number}

var ofNotes = []string{"day", "stage", "start", "intervals", "subject", "amount", "detail"}

func table(name string, rows [][]string, headings ...[]string) *reports.Table {
	t := &reports.Table{Name: name, Rows: reports.Listed(rows)}
	for _, heading := range slices.Concat(headings...) {
		kind, special := kinds[heading]
		if !special {
			kind = reports.Text
		}
		t.Columns = append(t.Columns, reports.Column{Name: heading, Kind: kind})
	}
	return t
}

// Whole lists every verdict and note, as the report "audit" does.
func Whole(report *audit.Report) *reports.Table {
	return table("audit", report.Rows(), []string{"check", "verdict", "holds_for"}, ofNotes)
}

// Checks has a row for each check.
func Checks(report *audit.Report) *reports.Table {
	var rows [][]string
	for _, c := range report.Checks {
		rows = append(rows, []string{c.Name, string(c.Verdict), c.HoldsFor, c.Summary})
	}
	return table("verdicts", rows, []string{"check", "verdict", "holds_for", "summary"})
}

// Notes lists some of a check's findings and information.
func Notes(currency market.Currency, notes []audit.Note) *reports.Table {
	var rows [][]string
	for _, n := range notes {
		rows = append(rows, append([]string{string(n.Verdict)}, n.Cells(currency)...))
	}
	return table("notes", rows, []string{"verdict"}, ofNotes)
}
