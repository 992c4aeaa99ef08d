package reconcile

import (
	"fmt"
	"io"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/internal/base/exact"
	"github.com/gridledger/gridledger/internal/base/prose"
	"github.com/gridledger/gridledger/internal/base/table"
	"github.com/gridledger/gridledger/ledger"
	"github.com/gridledger/gridledger/reports"
)

// shownPlaces is where a quantity or a mean price is rounded for show.
const shownPlaces = 6

// A field is a column of a table of T.
type field[T any] struct {
	name string
	kind reports.Kind
	cell func(T) string
}

func tabulate[T any](name string, rows []T, fields []field[T]) *reports.Table {
	t := &reports.Table{Name: name}
	cells := make([][]string, len(rows))
	for _, f := range fields {
		t.Columns = append(t.Columns, reports.Column{Name: f.name, Kind: f.kind})
		for i, row := range rows {
			cells[i] = append(cells[i], f.cell(row))
		}
	}
	t.Rows = reports.Listed(cells)
	return t
}

// money keeps any digits beyond the currency's that a statement has.
func (r *Result) money(amount decimal.Decimal) string {
	if digits := r.books.Currency.Digits(); amount.Equal(amount.Truncate(digits)) {
		return amount.StringFixed(digits)
	}
	return amount.String()
}

func (r *Result) worded(amount decimal.Decimal) string {
	return fmt.Sprintf("%s %s", r.books.Currency, prose.Grouped(r.money(amount)))
}

func shown(x exact.Fraction, known bool) string {
	if !known {
		return ""
	}
	return x.Decimal(shownPlaces).String()
}

func given(d decimal.NullDecimal) string {
	if !d.Valid {
		return ""
	}
	return d.Decimal.String()
}

func instant(t time.Time) string {
	if t.IsZero() {
		return ""
	}
	return t.Format(time.RFC3339)
}

func (k key) minutes() string {
	return shown(hours(k.End.Sub(k.Start)).Mul(exact.Int(60)), k.End.Sub(k.Start) > time.Second && !k.Start.IsZero())
}

// A numbered item is a difference, with the number by which the sheets refer to it.
type numbered struct {
	Item
	number int

	fromQuantity, fromPrice, other string // empty if it cannot be split
}

func (r *Result) numbered() []numbered {
	var list []numbered
	for i, item := range r.Differences() {
		n := numbered{Item: item, number: i + 1}
		if s, ok := item.split(r.books.Currency.Digits()); ok {
			n.fromQuantity, n.fromPrice, n.other = r.money(s.quantity), r.money(s.price), r.money(s.other)
		}
		list = append(list, n)
	}
	return list
}

func (r *Result) differenceFields() []field[numbered] {
	return []field[numbered]{
		{"item", reports.Count, func(n numbered) string { return strconv.Itoa(n.number) }},
		{"day", reports.Day, func(n numbered) string { return string(n.Day) }},
		{"participant", reports.Text, func(n numbered) string { return n.Participant }},
		{"code", reports.Text, numbered.codes},
		{"charge", reports.Text, func(n numbered) string { return n.Charge }},
		{"stage", reports.Text, func(n numbered) string { return string(n.Stage) }},
		{"product", reports.Text, func(n numbered) string { return string(n.Product) }},
		{"resource", reports.Text, func(n numbered) string { return n.Resource }},
		{"start", reports.Time, func(n numbered) string { return instant(n.Start) }},
		{"minutes", reports.Number, numbered.minutes},
		{"finding", reports.Text, func(n numbered) string { return string(n.Finding) }},
		{"statement", reports.Money, func(n numbered) string { return r.money(n.Stated) }},
		{"ours", reports.Money, func(n numbered) string { return r.money(n.Ours) }},
		{"difference", reports.Money, func(n numbered) string { return r.money(n.Difference()) }},
		{"from_quantity", reports.Money, func(n numbered) string { return n.fromQuantity }},
		{"from_price", reports.Money, func(n numbered) string { return n.fromPrice }},
		{"other", reports.Money, func(n numbered) string { return n.other }},
		{"statement_mwh", reports.Number, func(n numbered) string { return shown(n.stated().mwh, n.stated().known) }},
		{"our_mwh", reports.Number, func(n numbered) string { return shown(total(n.lines).mwh, total(n.lines).known) }},
		{"statement_price", reports.Number, func(n numbered) string { return shown(n.stated().price()) }},
		{"our_price", reports.Number, func(n numbered) string { return shown(total(n.lines).price()) }},
	}
}

// Table returns the differences, with every column.
func (r *Result) Table() *reports.Table {
	return tabulate("differences", r.numbered(), r.differenceFields())
}

// Brief returns the differences with the columns that fit a terminal.
func (r *Result) Brief() *reports.Table {
	dropped := []string{"item", "code", "minutes", "other", "statement_mwh", "our_mwh", "statement_price", "our_price"}
	if len(r.participants) == 1 {
		dropped = append(dropped, "participant")
	}
	items := r.numbered()
	if !slices.ContainsFunc(items, func(n numbered) bool { return n.Start.IsZero() }) || len(r.days) == 1 {
		dropped = append(dropped, "day")
	}
	return tabulate("differences", items, slices.DeleteFunc(r.differenceFields(), func(f field[numbered]) bool { return slices.Contains(dropped, f.name) }))
}

func (r *Result) period() ledger.Period {
	return ledger.Period{First: r.days[0], Last: r.days[len(r.days)-1]}
}

// Summary says in a few sentences how the comparison came out.
func (r *Result) Summary() []string {
	stated, ours := sum(r.Items, func(i Item) decimal.Decimal { return i.Stated }), sum(r.Items, func(i Item) decimal.Decimal { return i.Ours })
	differences := r.Differences()
	lines := []string{
		fmt.Sprintf("%s, %s: the statement comes to %s, and our books to %s.", strings.Join(r.participants, ", "), r.period(), r.worded(stated), r.worded(ours)),
		fmt.Sprintf("Items that agree: %d of %d.", len(r.Items)-len(differences), len(r.Items)),
	}
	disputed := sum(differences, Item.Difference)
	if small := stated.Sub(ours).Sub(disputed); !small.IsZero() {
		lines[1] += fmt.Sprintf(" Their rounding and tolerated differences come to %s.", r.worded(small))
	}
	switch {
	case disputed.IsPositive():
		lines = append(lines, fmt.Sprintf("In the others, the statement is %s against us.", r.worded(disputed)))
	case disputed.IsNegative():
		lines = append(lines, fmt.Sprintf("In the others, the statement is %s in our favour.", r.worded(disputed.Neg())))
	}
	if len(r.ignored) > 0 {
		lines = append(lines, fmt.Sprintf("Ignored codes come to %s more.", r.worded(subtotalOf(r.ignored).amount)))
	}
	for _, rows := range r.omissions() {
		lines = append(lines, "Not compared: "+rows+".")
	}
	return lines
}

// WriteWorkbook writes the dispute: a summary, the totals, each difference, and both sides' rows behind it.
func (r *Result) WriteWorkbook(w io.Writer) error {
	var sheets []table.Sheet
	for _, t := range []*reports.Table{r.cover(), r.totals(), r.Table(), r.statementRows(), r.ownLines()} {
		sheet, err := sheetOf(t)
		if err != nil {
			return err
		}
		sheets = append(sheets, sheet)
	}
	return table.WriteWorkbook(w, sheets...)
}

// sheetOf leaves out the columns that are empty in every row.
func sheetOf(t *reports.Table) (table.Sheet, error) {
	kinds := map[reports.Kind]table.Kind{reports.Count: table.Number, reports.Number: table.Number, reports.Money: table.Number, reports.Day: table.Day, reports.Time: table.Time}
	var rows [][]string
	for row, err := range t.Rows {
		if err != nil {
			return table.Sheet{}, err
		}
		rows = append(rows, row)
	}
	sheet, kept := table.Sheet{Name: t.Name}, make([][]string, len(rows))
	for i, c := range t.Columns {
		if len(rows) > 0 && !slices.ContainsFunc(rows, func(row []string) bool { return row[i] != "" }) {
			continue
		}
		sheet.Columns = append(sheet.Columns, table.Column{Name: c.Name, Kind: kinds[c.Kind]})
		for j, row := range rows {
			kept[j] = append(kept[j], row[i])
		}
	}
	sheet.Rows = slices.Values(kept)
	return sheet, nil
}

func (r *Result) cover() *reports.Table {
	rows := [][]string{
		{"Participant", strings.Join(r.participants, ", ")}, {"Days", r.period().String()}, {"Statement", filepath.Base(r.Statement)},
		{"Tolerance", r.worded(r.Tolerance) + " for each item"},
	}
	if r.Stage != "" {
		rows = append(rows, []string{"Stage", string(r.Stage)})
	}
	for _, run := range r.books.Settled(r.period()) {
		if slices.Contains(r.days, run.Day) {
			rows = append(rows, []string{"Settled", fmt.Sprintf("%s, version %d, as run %d", run.Day, run.Version, run.Number)})
		}
	}
	for _, line := range r.Summary() {
		rows = append(rows, []string{"Result", line})
	}
	rows = append(rows,
		[]string{"Signs", fmt.Sprintf("Amounts are in %s. A positive one is owed to the operator. A positive quantity is bought.", r.books.Currency)},
		[]string{"difference", "The statement's amount less ours"},
		[]string{"from_quantity", "The statement's MWh less ours, at our price"},
		[]string{"from_price", "The statement's price less ours, on the statement's MWh"},
		[]string{"other", "Rounding, or an amount that is not the statement's own quantity × price"},
	)
	return &reports.Table{Name: "summary", Columns: []reports.Column{{Name: "Reconciliation"}, {Name: r.books.Name}}, Rows: reports.Listed(rows)}
}

// totals sums all the items, whether they agree or not, by day and charge.
func (r *Result) totals() *reports.Table {
	var sums []Item
	for _, item := range r.Items {
		if len(sums) == 0 || compareDays(sums[len(sums)-1], item) != 0 {
			sums = append(sums, Item{key: item.key, Finding: Agrees})
		}
		s := &sums[len(sums)-1]
		if s.Stated, s.Ours = s.Stated.Add(item.Stated), s.Ours.Add(item.Ours); item.Finding != Agrees {
			s.Finding = Differs
		}
	}
	return tabulate("totals", sums, []field[Item]{
		{"day", reports.Day, func(i Item) string { return string(i.Day) }},
		{"participant", reports.Text, func(i Item) string { return i.Participant }},
		{"charge", reports.Text, func(i Item) string { return i.Charge }},
		{"finding", reports.Text, func(i Item) string { return string(i.Finding) }},
		{"statement", reports.Money, func(i Item) string { return r.money(i.Stated) }},
		{"ours", reports.Money, func(i Item) string { return r.money(i.Ours) }},
		{"difference", reports.Money, func(i Item) string { return r.money(i.Difference()) }},
	})
}

// An exhibit is a row or a line behind a numbered difference.
type exhibit struct {
	entry
	item int
}

// exhibits tabulates one side's entries behind the differences: what each is for, and then the fields.
func (r *Result) exhibits(name string, of func(Item) []entry, fields ...field[exhibit]) *reports.Table {
	var list []exhibit
	for i, item := range r.Differences() {
		for _, e := range of(item) {
			list = append(list, exhibit{e, i + 1})
		}
	}
	return tabulate(name, list, append([]field[exhibit]{
		{"item", reports.Count, func(e exhibit) string { return strconv.Itoa(e.item) }},
		{"day", reports.Day, func(e exhibit) string { return string(e.Day) }},
		{"stage", reports.Text, func(e exhibit) string { return string(e.Stage) }},
		{"start", reports.Time, func(e exhibit) string { return instant(e.Start) }},
		{"minutes", reports.Number, exhibit.minutes},
		{"resource", reports.Text, func(e exhibit) string { return e.Resource }},
		{"product", reports.Text, func(e exhibit) string { return string(e.Product) }},
	}, fields...))
}

func (r *Result) statementRows() *reports.Table {
	return r.exhibits("statement rows", func(item Item) []entry { return item.rows }, []field[exhibit]{
		{"row", reports.Count, func(e exhibit) string { return strconv.Itoa(e.row.number) }},
		{"code", reports.Text, func(e exhibit) string { return e.row.Charge }},
		{"quantity", reports.Number, func(e exhibit) string { return given(e.row.quantity) }},
		{"price", reports.Number, func(e exhibit) string { return given(e.row.price) }},
		{"amount_as_stated", reports.Money, func(e exhibit) string { return r.money(e.row.amount) }},
		{"amount", reports.Money, func(e exhibit) string { return r.money(e.amount) }},
	}...)
}

func (r *Result) ownLines() *reports.Table {
	return r.exhibits("our lines", func(item Item) []entry { return item.lines }, []field[exhibit]{
		{"charge", reports.Text, func(e exhibit) string { return string(e.line.Charge) }},
		{"mwh", reports.Number, func(e exhibit) string { return shown(e.mwh, e.measured) }},
		{"price", reports.Number, func(e exhibit) string { return given(decimal.NullDecimal{Decimal: e.line.Price, Valid: e.measured}) }},
		{"amount", reports.Money, func(e exhibit) string { return r.money(e.amount) }},
		{"estimated", reports.Text, func(e exhibit) string { return map[bool]string{true: "yes"}[e.line.Estimated] }},
		{"version", reports.Count, func(e exhibit) string { return strconv.Itoa(e.line.Version) }},
	}...)
}
