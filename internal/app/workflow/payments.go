package workflow

import (
	"context"
	"fmt"
	"regexp"
	"slices"
	"strconv"

	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/internal/base/table"
	"github.com/gridledger/gridledger/ledger"
)

// RecordPayments records the new payments in a user's table.
func RecordPayments(
	ctx context.Context, l *ledger.Ledger, books *ledger.Books, path string, style table.Style, by string, o Observer,
) (ledger.Imported, error) {
	style.Currency = string(books.Currency)
	source := table.File(path)
	heading := invoiceHeading(source, style)
	r := table.NewReader(source, style)
	payments := readPayments(r, heading)
	checksNumbers := heading == numberHeading && r.Err() == nil
	if checksNumbers || len(r.Reversals()) > 0 {
		invoices, err := books.Invoices(ctx, ledger.Filter{})
		if err != nil {
			return ledger.Imported{}, err
		}
		if checksNumbers {
			checkNumbers(r, table.NewReader(source, style), payments, invoices)
		}
		checkReversals(r, payments, invoices)
	}

	var imported ledger.Imported
	var err error
	if r.Err() == nil {
		imported, err = l.ImportPayments(ctx, payments, by)
	} else { // nothing is recorded, but the rows that could be read are checked, to report every fault at once
		readable := slices.DeleteFunc(payments, func(p ledger.Payment) bool { return r.Faulty(p.Row) })
		err = books.CheckPayments(ctx, readable)
	}
	for _, w := range imported.Warnings {
		r.Warn(w.Row, w.Column, w.Cause)
	}
	warnOf(r.Warnings(), o)
	var faults market.Faults
	if err := collectFaults(&faults, err); err != nil {
		return ledger.Imported{}, err
	}
	for _, f := range faults {
		r.Fault(f.Row, f.Column, f.Cause)
	}
	return imported, r.Err()
}

// numberHeading is ambiguous: our reports head invoice numbers with it, and a bank may head its row numbers with it.
const numberHeading = "number"

// invoiceHeadings may head the invoices' numbers. The least ambiguous comes first.
var invoiceHeadings = []string{
	"invoice", "invoice_number", "invoice_no", "invoice_nr", "invoice_num", "inv_no", "inv", numberHeading,
}

// invoiceHeading returns the first of the invoiceHeadings that a table has, or else the first of all.
func invoiceHeading(source table.Source, style table.Style) string {
	r := table.NewReader(source, style)
	r.Optional("reference")
	r.Optional("day", "date")
	r.Optional("amount")
	fields := make([]*table.Field, len(invoiceHeadings))
	for i, heading := range invoiceHeadings {
		fields[i] = r.Optional(heading)
	}
	for range r.Rows() {
		break // the header is read by now
	}
	return invoiceHeadings[max(slices.IndexFunc(fields, (*table.Field).Present), 0)]
}

func readPayments(r *table.Reader, invoiceHeading string) []ledger.Payment {
	r.HoldsPayments = true
	reference := r.Required("reference")
	invoice := r.Required(invoiceHeading)
	day := r.Required("day", "date")
	amount := r.Required("amount").Numeric()
	participant := r.Optional("participant")
	var payments []ledger.Payment
	for row := range r.Rows() {
		number := invoice.Decimal()
		if !number.IsInteger() || !number.BigInt().IsInt64() {
			invoice.Refuse("is not an invoice's number")
		}
		payments = append(payments, ledger.Payment{
			Reference: reference.Text(), Invoice: number.IntPart(), Participant: participant.Text(),
			Day: market.Day(day.Day()), Amount: amount.Decimal(), Row: row,
		})
	}
	return payments
}

// checkReversals refuses a row that is marked as a refund, a reversal or unpaid, but has its invoice's sign, and so
// would be recorded as paying it. Paying a participant what it is owed may well be called a refund, so that passes.
func checkReversals(r *table.Reader, payments []ledger.Payment, issued []ledger.Invoice) {
	signs := make(map[int64]int)
	for _, invoice := range issued {
		signs[invoice.Number] = invoice.Amount.Sign()
	}
	byRow := make(map[int]ledger.Payment)
	for _, p := range payments {
		byRow[p.Row] = p
	}
	for _, reversal := range r.Reversals() {
		p := byRow[reversal.Row]
		sign := p.Amount.Sign()
		if sign == 0 || sign != signs[p.Invoice] || reversal.IsRefund && sign < 0 {
			continue
		}
		const format = "%s is not read, so the amount would be recorded as paying invoice %d: give it the other sign " +
			"to take a payment back, delete the row if no money moved, or clear this cell if it is a payment"
		r.Fault(reversal.Row, reversal.Column, fmt.Sprintf(format, table.Quote(reversal.Cell), p.Invoice))
	}
}

// checkNumbers objects to a column "number" that may only count the rows, and so would pay the wrong invoices.
// It accepts the column if each row names its participant, or pays its invoice in full. Faults go to r, and
// fresh is a second reader of the same table.
func checkNumbers(r, fresh *table.Reader, payments []ledger.Payment, issued []ledger.Invoice) {
	invoices := make(map[int64]ledger.Invoice)
	for _, invoice := range issued {
		invoices[invoice.Number] = invoice
	}
	confirmed := true
	consecutive := true
	for i, p := range payments {
		invoice := invoices[p.Invoice]
		inFull := p.Amount.Equal(invoice.Amount) || p.Amount.Equal(invoice.Open())
		confirmed = confirmed && (p.Participant != "" || inFull)
		consecutive = consecutive && p.Invoice == payments[0].Invoice+int64(i)
	}
	if confirmed {
		return
	}
	const advice = `head the column of the invoices' numbers "invoice"`
	const onlyCounts = "may only count the rows, and not name invoices: " + advice
	fromOne := consecutive && payments[0].Invoice == 1
	switch other := otherInvoiceColumn(fresh, payments, invoices); {
	case other != "":
		cause := fmt.Sprintf("the column %s may hold the invoices too: %s", table.Quote(other), advice)
		r.Fault(0, numberHeading, cause)
	case fromOne && len(payments) > 1:
		r.Fault(0, numberHeading, onlyCounts)
	case fromOne, consecutive && len(payments) > 1:
		r.Warn(0, numberHeading, onlyCounts)
	}
}

// numberInCell finds the number in a cell such as 12 or INV-0012.
var numberInCell = regexp.MustCompile(`^\D*(\d+)\D*$`)

// otherInvoiceColumn returns the heading of an unread column that names an issued
// invoice in every row, and not always the payment's. It is empty if there is none.
func otherInvoiceColumn(r *table.Reader, payments []ledger.Payment, invoices map[int64]ledger.Invoice) string {
	var header []string
	rows := make(map[int][]string)
	for row, cells := range r.Records() {
		rows[row] = slices.Clone(cells)
		isHeader := slices.ContainsFunc(cells, func(cell string) bool { return table.Key(cell) == numberHeading })
		if isHeader && row < payments[0].Row {
			header = rows[row]
		}
	}
	read := []string{numberHeading, "reference", "day", "date", "amount", "participant"}
	for i, heading := range header {
		allInvoices := !slices.Contains(read, table.Key(heading))
		differs := false
		for _, p := range payments {
			number := numberIn(rows[p.Row], i)
			allInvoices = allInvoices && invoices[number].Number != 0
			differs = differs || number != p.Invoice
		}
		if allInvoices && differs {
			return heading
		}
	}
	return ""
}

// numberIn returns the one number in a row's cell, or 0.
func numberIn(cells []string, column int) int64 {
	if column >= len(cells) {
		return 0
	}
	found := numberInCell.FindStringSubmatch(cells[column])
	if found == nil {
		return 0
	}
	number, _ := strconv.ParseInt(found[1], 10, 64) // one that is too large is no invoice's
	return number
}
