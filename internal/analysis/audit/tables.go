package audit

import (
	"slices"
	"strconv"
	"time"

	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/internal/base/render"
)

// noteColumns head a note's cells. Notes are about different things, so their amounts are not summed as Money is.
var noteColumns = []render.Column{
	{Name: "day", Kind: render.Day},
	{Name: "stage"},
	{Name: "start", Kind: render.Time},
	{Name: "intervals", Kind: render.Count},
	{Name: "subject"},
	{Name: "amount", Kind: render.Number},
	{Name: "detail"},
}

// verdictColumns head a check's verdict.
var verdictColumns = []render.Column{{Name: "check"}, {Name: "verdict"}, {Name: "holds_for"}}

// Table lists every verdict and every note. It is the report "audit".
func (r *Report) Table() *render.Table {
	columns := slices.Concat(verdictColumns, noteColumns)
	return &render.Table{Name: "audit", Columns: columns, Rows: render.Listed(r.Rows())}
}

// VerdictTable has a row for each check.
func (r *Report) VerdictTable() *render.Table {
	var rows [][]string
	for _, c := range r.Checks {
		rows = append(rows, []string{c.Name, string(c.Verdict), c.HoldsFor, c.Summary})
	}
	columns := slices.Concat(verdictColumns, []render.Column{{Name: "summary"}})
	return &render.Table{Name: "verdicts", Columns: columns, Rows: render.Listed(rows)}
}

// NoteTable lists some of a check's findings and information.
func NoteTable(currency market.Currency, notes []Note) *render.Table {
	var rows [][]string
	for _, n := range notes {
		rows = append(rows, append([]string{string(n.Verdict)}, n.Cells(currency)...))
	}
	columns := slices.Concat([]render.Column{{Name: "verdict"}}, noteColumns)
	return &render.Table{Name: "notes", Columns: columns, Rows: render.Listed(rows)}
}

// Cells writes a note's day, stage, start, intervals, subject, amount and text, for a table.
func (n Note) Cells(currency market.Currency) []string {
	var start, intervals, amount string
	if n.Intervals > 0 {
		start = n.Interval.Start.Format(time.RFC3339)
		intervals = strconv.Itoa(n.Intervals)
	}
	if n.Amount.Valid {
		amount = n.Amount.Decimal.StringFixed(currency.Digits())
	}
	return []string{string(n.Day), string(n.Interval.Stage), start, intervals, n.Subject, amount, n.Text}
}

// Rows lists the whole audit: for each check a row with its verdict and no day, and then its notes.
// A row has the check, a verdict and the designs, before the Cells of a note.
func (r *Report) Rows() (rows [][]string) {
	for _, c := range r.Checks {
		summary := Note{Text: c.Summary}.Cells(r.Currency)
		rows = append(rows, append([]string{c.Name, string(c.Verdict), c.HoldsFor}, summary...))
		for _, n := range c.Notes {
			rows = append(rows, append([]string{c.Name, string(n.Verdict), ""}, n.Cells(r.Currency)...))
		}
	}
	return rows
}
