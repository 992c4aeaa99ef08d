package reports

import (
	"context"

	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/internal/audit"
	"github.com/gridledger/gridledger/ledger"
)

func auditReport(ctx context.Context, b *ledger.Books, q Query) (*Table, error) {
	report, err := audit.Run(ctx, b, q.Period, audit.Options{})
	if err != nil {
		return nil, err
	}
	return Audit(report), nil
}

// An amount in a note is a Number, as the notes of a check are of different things and have no sum.
var noteColumns = []Column{{"day", Day}, {"stage", Text}, {"start", Time}, {"intervals", Count}, {"subject", Text}, {"amount", Number}, {"detail", Text}}

func noteCells(currency market.Currency, n audit.Note) []string {
	var amount string
	if n.Amount.Valid {
		amount = money(currency)(n.Amount.Decimal)
	}
	return []string{string(n.Day), string(n.Interval.Stage), instant(n.Interval.Start), count(n.Intervals), n.Subject, amount, n.Text}
}

// Audit lists a whole audit: for each check a row with its verdict and no day, and then its notes.
func Audit(report *audit.Report) *Table {
	var rows [][]string
	for _, c := range report.Checks {
		rows = append(rows, append([]string{c.Name, string(c.Verdict), c.HoldsFor}, noteCells(report.Currency, audit.Note{Text: c.Summary})...))
		for _, n := range c.Notes {
			rows = append(rows, append([]string{c.Name, string(n.Verdict), ""}, noteCells(report.Currency, n)...))
		}
	}
	return &Table{Name: "audit", Columns: append([]Column{{"check", Text}, {"verdict", Text}, {"holds_for", Text}}, noteColumns...), Rows: Listed(rows)}
}

// Verdicts has a row for each check of an audit.
func Verdicts(report *audit.Report) *Table {
	return &Table{
		Name:    "verdicts",
		Columns: []Column{{"check", Text}, {"verdict", Text}, {"holds_for", Text}, {"summary", Text}},
		Rows:    rowsOf(report.Checks, func(c audit.Check) []string { return []string{c.Name, string(c.Verdict), c.HoldsFor, c.Summary} }),
	}
}

// Notes lists some of a check's findings and information.
func Notes(currency market.Currency, notes []audit.Note) *Table {
	return &Table{
		Name:    "notes",
		Columns: append([]Column{{"verdict", Text}}, noteColumns...),
		Rows:    rowsOf(notes, func(n audit.Note) []string { return append([]string{string(n.Verdict)}, noteCells(currency, n)...) }),
	}
}
