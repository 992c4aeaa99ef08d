package reconcile

import (
	"fmt"
	"io"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/internal/base/render"
	"github.com/gridledger/gridledger/internal/base/table"
)

// WriteWorkbook writes the dispute: a summary, the totals, each difference, and both sides' rows behind it.
func (r *Result) WriteWorkbook(w io.Writer) error {
	tables := []*render.Table{r.summaryTable(), r.totalsTable(), r.Table(), r.statementRowsTable(), r.ourLinesTable()}
	var sheets []table.Sheet
	for _, t := range tables {
		sheet, err := worksheetOf(t)
		if err != nil {
			return err
		}
		sheets = append(sheets, sheet)
	}
	return table.WriteWorkbook(w, sheets...)
}

// cellKinds says how a worksheet stores each kind of column. Any other kind is stored as text.
var cellKinds = map[render.Kind]table.Kind{
	render.Count:  table.Number,
	render.Number: table.Number,
	render.Money:  table.Number,
	render.Day:    table.Day,
	render.Time:   table.Time,
}

// worksheetOf turns a table into a worksheet, without the columns that are empty in every row.
func worksheetOf(t *render.Table) (table.Sheet, error) {
	var rows [][]string
	for row, err := range t.Rows {
		if err != nil {
			return table.Sheet{}, err
		}
		rows = append(rows, row)
	}

	sheet := table.Sheet{Name: t.Name}
	kept := make([][]string, len(rows))
	for i, c := range t.Columns {
		isFilled := func(row []string) bool { return row[i] != "" }
		if len(rows) > 0 && !slices.ContainsFunc(rows, isFilled) {
			continue
		}
		sheet.Columns = append(sheet.Columns, table.Column{Name: c.Name, Kind: cellKinds[c.Kind]})
		for j, row := range rows {
			kept[j] = append(kept[j], row[i])
		}
	}
	sheet.Rows = slices.Values(kept)
	return sheet, nil
}

// summaryTable says what was compared, how it came out, and how to read the other sheets.
func (r *Result) summaryTable() *render.Table {
	var rows [][]string
	add := func(label, text string) { rows = append(rows, []string{label, text}) }

	add("Participant", strings.Join(r.participants, ", "))
	add("Days", r.period().String())
	add("Statement", filepath.Base(r.Statement))
	add("Tolerance", r.withCurrency(r.Tolerance)+" for each item")
	if r.Stage != "" {
		add("Stage", string(r.Stage))
	}
	for _, run := range r.books.Settled(r.period()) {
		if slices.Contains(r.days, run.Day) {
			add("Settled", fmt.Sprintf("%s, version %d, as run %d", run.Day, run.Version, run.Number))
		}
	}
	for _, line := range r.Summary() {
		add("Result", line)
	}

	const signs = "Amounts are in %s. A positive one is owed to the operator. A positive quantity is bought."
	add("Signs", fmt.Sprintf(signs, r.books.Currency))
	add("difference", "The statement's amount less ours")
	add("from_quantity", "The statement's MWh less ours, at our price")
	add("from_price", "The statement's price less ours, on the statement's MWh")
	add("other", "Rounding, or an amount that is not the statement's own quantity × price")

	columns := []render.Column{{Name: "Reconciliation"}, {Name: r.books.Name}}
	return &render.Table{Name: "summary", Columns: columns, Rows: render.Listed(rows)}
}

// totalsTable sums all the items, whether they agree or not, by day, participant and charge.
func (r *Result) totalsTable() *render.Table {
	var totals []Item
	for _, item := range r.Items { // which are sorted, so those of one total are adjacent
		if len(totals) == 0 || !inSameTotal(totals[len(totals)-1], item) {
			totals = append(totals, Item{key: item.key, Finding: Agrees})
		}
		total := &totals[len(totals)-1]
		total.Stated = total.Stated.Add(item.Stated)
		total.Ours = total.Ours.Add(item.Ours)
		if item.Finding != Agrees {
			total.Finding = Differs
		}
	}

	return tabulate("totals", totals, []column[Item]{
		{"day", render.Day, func(i Item) string { return string(i.Day) }},
		{"participant", render.Text, func(i Item) string { return i.Participant }},
		{"charge", render.Text, func(i Item) string { return i.Charge }},
		{"finding", render.Text, func(i Item) string { return string(i.Finding) }},
		{"statement", render.Money, func(i Item) string { return r.money(i.Stated) }},
		{"ours", render.Money, func(i Item) string { return r.money(i.Ours) }},
		{"difference", render.Money, func(i Item) string { return r.money(i.Difference()) }},
	})
}

func inSameTotal(a, b Item) bool {
	return a.Day == b.Day && a.Participant == b.Participant && a.Charge == b.Charge
}

// A disputedEntry is a row or a line behind a difference.
type disputedEntry struct {
	entry
	item int // the difference's number
}

// disputedEntries returns one side's entries behind all the differences.
func (r *Result) disputedEntries(side func(Item) []entry) []disputedEntry {
	var entries []disputedEntry
	for i, item := range r.Differences() {
		for _, e := range side(item) {
			entries = append(entries, disputedEntry{entry: e, item: i + 1})
		}
	}
	return entries
}

// keyColumns say what an entry is for. Both sides' tables start with them.
var keyColumns = []column[disputedEntry]{
	{"item", render.Count, func(e disputedEntry) string { return strconv.Itoa(e.item) }},
	{"day", render.Day, func(e disputedEntry) string { return string(e.Day) }},
	{"stage", render.Text, func(e disputedEntry) string { return string(e.Stage) }},
	{"start", render.Time, func(e disputedEntry) string { return render.Instant(e.Start) }},
	{"minutes", render.Number, disputedEntry.minutes},
	{"resource", render.Text, func(e disputedEntry) string { return e.Resource }},
	{"product", render.Text, func(e disputedEntry) string { return string(e.Product) }},
}

func (r *Result) statementRowsTable() *render.Table {
	rows := r.disputedEntries(func(item Item) []entry { return item.rows })
	return tabulate("statement rows", rows, slices.Concat(keyColumns, []column[disputedEntry]{
		{"row", render.Count, func(e disputedEntry) string { return strconv.Itoa(e.row.number) }},
		{"code", render.Text, func(e disputedEntry) string { return e.row.Charge }},
		{"quantity", render.Number, func(e disputedEntry) string { return given(e.row.quantity) }},
		{"price", render.Number, func(e disputedEntry) string { return given(e.row.price) }},
		{"amount_as_stated", render.Money, func(e disputedEntry) string { return r.money(e.row.amount) }},
		{"amount", render.Money, func(e disputedEntry) string { return r.money(e.amount) }},
	}))
}

func (r *Result) ourLinesTable() *render.Table {
	price := func(e disputedEntry) string {
		return given(decimal.NullDecimal{Decimal: e.line.Price, Valid: e.hasMWh})
	}
	estimated := func(e disputedEntry) string {
		if e.line.Estimated {
			return "yes"
		}
		return ""
	}

	lines := r.disputedEntries(func(item Item) []entry { return item.lines })
	return tabulate("our lines", lines, slices.Concat(keyColumns, []column[disputedEntry]{
		{"charge", render.Text, func(e disputedEntry) string { return string(e.line.Charge) }},
		{"mwh", render.Number, func(e disputedEntry) string { return shown(e.mwh, e.hasMWh) }},
		{"price", render.Number, price},
		{"amount", render.Money, func(e disputedEntry) string { return r.money(e.amount) }},
		{"estimated", render.Text, estimated},
		{"version", render.Count, func(e disputedEntry) string { return strconv.Itoa(e.line.Version) }},
	}))
}
