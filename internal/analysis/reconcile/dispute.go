package reconcile

import (
	"slices"
	"strconv"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/internal/base/exact"
	"github.com/gridledger/gridledger/internal/base/render"
)

// Table returns the differences, with every column.
func (r *Result) Table() *render.Table {
	return tabulate("differences", r.disputedItems(), r.differenceColumns())
}

// Brief returns the differences with the columns that fit a terminal.
func (r *Result) Brief() *render.Table {
	items := r.disputedItems()
	dropped := []string{"item", "code", "minutes", "other", "statement_mwh", "our_mwh", "statement_price", "our_price"}
	if len(r.participants) == 1 {
		dropped = append(dropped, "participant")
	}
	allHaveStarts := !slices.ContainsFunc(items, func(d disputedItem) bool { return d.Start.IsZero() })
	if allHaveStarts || len(r.days) == 1 {
		dropped = append(dropped, "day")
	}

	isDropped := func(c column[disputedItem]) bool { return slices.Contains(dropped, c.name) }
	return tabulate("differences", items, slices.DeleteFunc(r.differenceColumns(), isDropped))
}

// A disputedItem is an item that does not agree, ready to be tabulated.
type disputedItem struct {
	Item
	number int // by which the workbook's other sheets refer to it

	stated, ours                   volume
	fromQuantity, fromPrice, other string // the parts of its variance; empty if it has none
}

func (r *Result) disputedItems() []disputedItem {
	var items []disputedItem
	for i, item := range r.Differences() {
		d := disputedItem{Item: item, number: i + 1, stated: item.statedVolume(), ours: item.ourVolume()}
		if v, ok := item.variance(r.books.Currency.Digits()); ok {
			d.fromQuantity = r.money(v.quantity)
			d.fromPrice = r.money(v.price)
			d.other = r.money(v.other)
		}
		items = append(items, d)
	}
	return items
}

func (r *Result) differenceColumns() []column[disputedItem] {
	return []column[disputedItem]{
		{"item", render.Count, func(d disputedItem) string { return strconv.Itoa(d.number) }},
		{"day", render.Day, func(d disputedItem) string { return string(d.Day) }},
		{"participant", render.Text, func(d disputedItem) string { return d.Participant }},
		{"code", render.Text, disputedItem.codes},
		{"charge", render.Text, func(d disputedItem) string { return d.Charge }},
		{"stage", render.Text, func(d disputedItem) string { return string(d.Stage) }},
		{"product", render.Text, func(d disputedItem) string { return string(d.Product) }},
		{"resource", render.Text, func(d disputedItem) string { return d.Resource }},
		{"start", render.Time, func(d disputedItem) string { return render.Instant(d.Start) }},
		{"minutes", render.Number, disputedItem.minutes},
		{"finding", render.Text, func(d disputedItem) string { return string(d.Finding) }},
		{"statement", render.Money, func(d disputedItem) string { return r.money(d.Stated) }},
		{"ours", render.Money, func(d disputedItem) string { return r.money(d.Ours) }},
		{"difference", render.Money, func(d disputedItem) string { return r.money(d.Difference()) }},
		{"from_quantity", render.Money, func(d disputedItem) string { return d.fromQuantity }},
		{"from_price", render.Money, func(d disputedItem) string { return d.fromPrice }},
		{"other", render.Money, func(d disputedItem) string { return d.other }},
		{"statement_mwh", render.Number, func(d disputedItem) string { return shown(d.stated.mwh, d.stated.known) }},
		{"our_mwh", render.Number, func(d disputedItem) string { return shown(d.ours.mwh, d.ours.known) }},
		{"statement_price", render.Number, func(d disputedItem) string { return shown(d.stated.meanPrice()) }},
		{"our_price", render.Number, func(d disputedItem) string { return shown(d.ours.meanPrice()) }},
	}
}

// A column belongs to a table that has a row for each T.
type column[T any] struct {
	name string
	kind render.Kind
	cell func(T) string
}

func tabulate[T any](name string, rows []T, columns []column[T]) *render.Table {
	t := &render.Table{Name: name}
	cells := make([][]string, len(rows))
	for _, c := range columns {
		t.Columns = append(t.Columns, render.Column{Name: c.name, Kind: c.kind})
		for i, row := range rows {
			cells[i] = append(cells[i], c.cell(row))
		}
	}
	t.Rows = render.Listed(cells)
	return t
}

// money writes an amount with the currency's decimal places, or with more if the statement has more.
func (r *Result) money(amount decimal.Decimal) string {
	digits := r.books.Currency.Digits()
	if amount.Equal(amount.Truncate(digits)) {
		return amount.StringFixed(digits)
	}
	return amount.String()
}

// minutes writes the length of a key's interval, if it is known.
func (k key) minutes() string {
	length := k.End.Sub(k.Start)
	known := !k.Start.IsZero() && length > unknownLength
	return shown(hours(length).Mul(exact.Int(60)), known)
}

// shownPlaces is the most decimal places with which a quantity or a mean price is written.
const shownPlaces = 6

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
