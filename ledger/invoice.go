package ledger

import (
	"context"
	"fmt"
	"iter"
	"maps"
	"slices"
	"strings"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/internal/base/prose"
	"github.com/gridledger/gridledger/settlement"
)

// An Invoice bills a participant's entries. If its amount is negative, it is a payment advice.
type Invoice struct {
	Number      int64 // 0 in a draft
	Participant string
	Period      Period
	Amount      decimal.Decimal
	Paid        decimal.Decimal // with the sign of Amount

	IssuedOn, DueOn market.Day // empty in a draft
	DueDays         int

	Name, Address             string // the participant's
	Operator, OperatorAddress string
	PaymentInstructions       string

	// Reminder says what the participant owed on earlier invoices when this one, which asks for no payment, was issued.
	Reminder string

	unbilled []runKey // what a draft would bill
}

// An Item is one entry on an invoice: what one run posted for the participant.
type Item struct {
	Run     Run
	Charges []Total
	Amount  decimal.Decimal
	Revises bool // the participant has an entry in an earlier version
}

// Drafts returns the invoices that Issue would issue for a period: one for each
// participant with entries not yet billed, dated in the period or before it.
func (b *Books) Drafts(ctx context.Context, period Period) ([]Invoice, error) {
	drafts, err := b.unbilled(ctx, period)
	if err != nil {
		return nil, err
	}
	invoices := make([]Invoice, 0, len(drafts))
	if len(drafts) == 0 {
		return invoices, nil
	}
	dir, err := b.directoryFor(ctx, period)
	if err != nil {
		return nil, err
	}
	if err := b.addReminders(ctx, drafts); err != nil {
		return nil, err
	}
	for _, participant := range slices.Sorted(maps.Keys(drafts)) {
		dir.fillInvoice(drafts[participant], b.Name)
		invoices = append(invoices, *drafts[participant])
	}
	return invoices, nil
}

// Unbilled returns the runs whose entries Issue would bill for a period, by day.
func (b *Books) Unbilled(ctx context.Context, period Period) ([]Run, error) {
	drafts, err := b.unbilled(ctx, period)
	if err != nil {
		return nil, err
	}
	unbilled := make(map[runKey]bool)
	for _, d := range drafts {
		for _, run := range d.unbilled {
			unbilled[run] = true
		}
	}
	return slices.DeleteFunc(b.runsByDay(Period{}), func(run Run) bool { return !unbilled[run.key()] }), nil
}

// unbilled returns the drafts by participant, with their entries and amounts alone.
func (b *Books) unbilled(ctx context.Context, period Period) (map[string]*Invoice, error) {
	drafts := make(map[string]*Invoice)
	var key entryKey
	var units int64
	err := scan(ctx, b.db, append(cellsOf(&key), &units), func() error {
		if drafts[key.Participant] == nil {
			drafts[key.Participant] = &Invoice{Participant: key.Participant, Period: period}
		}
		d := drafts[key.Participant]
		d.Amount = d.Amount.Add(b.market.money(units))
		d.unbilled = append(d.unbilled, key.runKey)
		return nil
	}, `SELECT e.period, e.version, e.participant, (
			SELECT CAST(COALESCE(SUM(amount), 0) AS BIGINT) FROM postings p
			WHERE p.period = e.period AND p.version = e.version AND p.participant = e.participant
				AND p.account = 'participant:' || p.participant)
		FROM runs r JOIN entries e ON e.period = r.period AND e.version = r.version
		WHERE r.leaf < $1 AND r.day <= $2 AND e.participant <> '' AND NOT EXISTS (
			SELECT 1 FROM billed b JOIN invoices i ON i.number = b.invoice
			WHERE b.period = e.period AND b.version = e.version AND b.participant = e.participant AND i.leaf < $1)
		ORDER BY 1, 2`, b.size, string(period.last()))
	return drafts, err
}

// addReminders notes the open debts of each participant whose draft asks for no payment.
func (b *Books) addReminders(ctx context.Context, drafts map[string]*Invoice) error {
	issued, err := b.Invoices(ctx, Filter{})
	if err != nil {
		return err
	}
	owed := make(map[string]decimal.Decimal)
	numbers := make(map[string][]string)
	for _, invoice := range issued {
		if p := invoice.Participant; invoice.Open().IsPositive() {
			owed[p] = owed[p].Add(invoice.Open())
			numbers[p] = append(numbers[p], fmt.Sprintf("no. %d", invoice.Number))
		}
	}
	for p, d := range drafts {
		if d.Amount.IsPositive() || numbers[p] == nil {
			continue
		}
		noun := "invoice"
		if len(numbers[p]) > 1 {
			noun = "invoices"
		}
		amount := prose.Grouped(owed[p].StringFixed(b.Currency.Digits()))
		d.Reminder = fmt.Sprintf("You still owe %s %s on %s %s.", b.Currency, amount, noun, firstFew(numbers[p]))
	}
	return nil
}

// reminderMark separates an invoice's reminder from its payment instructions, which are stored and signed as one text.
// No input table can hold this character.
const reminderMark = "\x1e"

func (invoice Invoice) storedInstructions() string {
	if invoice.Reminder == "" {
		return invoice.PaymentInstructions
	}
	return invoice.PaymentInstructions + reminderMark + invoice.Reminder
}

// Invoices returns the issued invoices whose periods overlap the filter's, by number.
func (b *Books) Invoices(ctx context.Context, f Filter) ([]Invoice, error) {
	payments, err := b.Payments(ctx, Filter{Participant: f.Participant})
	if err != nil {
		return nil, err
	}
	paid := make(map[int64]decimal.Decimal)
	for _, p := range payments {
		paid[p.Invoice] = paid[p.Invoice].Add(p.Amount)
	}
	var invoices []Invoice
	err = invoiceTable.each(ctx, b.db, func(row invoiceRow) error {
		invoice, err := b.invoice(row)
		invoice.Paid = paid[row.Number]
		if f.Period.First <= invoice.Period.Last && invoice.Period.First <= f.Period.last() {
			invoices = append(invoices, invoice)
		}
		return err
	}, "leaf < $1 AND $2 IN ('', participant)", b.size, f.Participant)
	return invoices, err
}

func (b *Books) invoice(row invoiceRow) (Invoice, error) {
	period, err := ParsePeriod(row.Period)
	if err != nil {
		return Invoice{}, damaged("invoice %d: %v", row.Number, err)
	}
	issued := market.Day(row.IssuedOn)
	due := market.Day(row.DueOn)
	instructions, reminder, _ := strings.Cut(row.PaymentInstructions, reminderMark)
	return Invoice{
		Number: row.Number, Participant: row.Participant, Period: period, Amount: b.market.money(row.Amount),
		IssuedOn: issued, DueOn: due, DueDays: daysBetween(issued, due),
		Name: row.Name, Address: row.Address, Operator: row.Operator, OperatorAddress: row.OperatorAddress,
		PaymentInstructions: instructions, Reminder: reminder,
	}, nil
}

// Items returns what an invoice or a draft bills, by day and run.
func (b *Books) Items(ctx context.Context, invoice Invoice) ([]Item, error) {
	runs, err := b.runsBilled(ctx, invoice)
	if err != nil {
		return nil, err
	}
	items := make([]Item, len(runs))
	for i, run := range runs {
		items[i].Run = run
		where, args := ofEntries(run.key(), invoice.Participant)
		postings, err := postingTable.all(ctx, b.db, where+" AND account = 'participant:' || participant", args...)
		if err != nil {
			return nil, err
		}
		const countEarlier = "SELECT COUNT(*) FROM entries WHERE period = $1 AND version < $2 AND participant = $3"
		earlier, err := queryInt(ctx, b.db, countEarlier, args...)
		if err != nil {
			return nil, err
		}
		items[i].Revises = earlier > 0
		for _, p := range postings {
			total := Total{run.Day, p.Participant, settlement.Charge(p.Charge), b.market.money(p.Amount)}
			items[i].Charges = append(items[i].Charges, total)
			items[i].Amount = items[i].Amount.Add(total.Amount)
		}
	}
	return items, nil
}

// InvoiceLines returns the lines behind an invoice or a draft, in the order of its Items.
func (b *Books) InvoiceLines(ctx context.Context, invoice Invoice) iter.Seq2[Line, error] {
	runs, err := b.runsBilled(ctx, invoice)
	if err != nil {
		return stream(func(func(Line) error) error { return err })
	}
	return b.linesOf(ctx, runs, invoice.Participant)
}

func (b *Books) runsBilled(ctx context.Context, invoice Invoice) ([]Run, error) {
	billed := make(map[runKey]bool)
	for _, run := range invoice.unbilled {
		billed[run] = true
	}
	err := billedTable.each(ctx, b.db, func(row billedRow) error {
		billed[row.runKey] = true
		return nil
	}, "invoice = $1", invoice.Number)
	return slices.DeleteFunc(b.runsByDay(Period{}), func(run Run) bool { return !billed[run.key()] }), err
}
