package audit

import (
	"strconv"
	"time"

	"github.com/gridledger/gridledger/clearing/market"
)

// Cells writes a note's day, stage, start, intervals, subject, amount and text, for a table.
func (n Note) Cells(currency market.Currency) []string {
	var start, intervals, amount string
	if n.Intervals > 0 {
		start, intervals = n.Interval.Start.Format(time.RFC3339), strconv.Itoa(n.Intervals)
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
		rows = append(rows, append([]string{c.Name, string(c.Verdict), c.HoldsFor}, Note{Text: c.Summary}.Cells(r.Currency)...))
		for _, n := range c.Notes {
			rows = append(rows, append([]string{c.Name, string(n.Verdict), ""}, n.Cells(r.Currency)...))
		}
	}
	return rows
}
