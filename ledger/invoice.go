package ledger

import (
	"cmp"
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
	dir, err := readDirectory(ctx, b.db, b.size)
	if err != nil {
		return nil, err
	}
	if err := b.addReminders(ctx, drafts); err != nil {
		return nil, err
	}
	for _, participant := range slices.Sorted(maps.Keys(drafts)) {
		dir.fill(drafts[participant], b.Name)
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
		d.Amount, d.unbilled = d.Amount.Add(b.market.money(units)), append(d.unbilled, key.runKey)
		return nil
	}, `SELECT e.period, e.version, e.participant, (
			SELECT CAST(COALESCE(SUM(amount), 0) AS BIGINT) FROM postings p
			WHERE p.period = e.period AND p.version = e.version AND p.participant = e.participant AND p.account = 'participant:' || p.participant)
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

// reminderMark sets an invoice's reminder off from the payment instructions, with which it is stored
// and signed. No table can hold this character.
const reminderMark = "\x1e"

func (invoice Invoice) storedInstructions() string {
	if invoice.Reminder == "" {
		return invoice.PaymentInstructions
	}
	return invoice.PaymentInstructions + reminderMark + invoice.Reminder
}

// Issue numbers and records the period's Drafts, all in one transaction, and
// signs the checkpoint that their receipts lead to. Numbers have no gaps.
func (l *Ledger) Issue(ctx context.Context, period Period, key *Key, by string) (numbers []int64, err error) {
	if err := (Note{By: by}).Check(); err != nil {
		return nil, err
	}
	if period.First == "" || period.Last == "" {
		return nil, refuse("an invoice needs a period")
	}
	err = l.write(ctx, func(t *tx) error {
		b, err := readBooks(ctx, t, AsOf{})
		if err != nil {
			return err
		}
		drafts, err := b.Drafts(ctx, period)
		if err != nil || len(drafts) == 0 {
			return err
		}
		if b.Time, err = l.clock(ctx, t); err != nil {
			return err
		}
		numbers, err = b.issue(ctx, t, drafts, key, by)
		return err
	})
	if err != nil {
		return nil, err
	}
	return numbers, nil
}

func (b *Books) issue(ctx context.Context, t *tx, drafts []Invoice, key *Key, by string) (numbers []int64, err error) {
	last, err := number(ctx, t, "SELECT COALESCE(MAX(number), 0) FROM invoices")
	if err != nil {
		return nil, err
	}
	log, err := openLog(ctx, t)
	if err := cmp.Or(err, b.prover.load(ctx, t)); err != nil {
		return nil, err
	}
	if err := recordSigner(ctx, t, log, key, b.Time); err != nil {
		return nil, err
	}
	c, today, size := b.market.counter(), market.DayOf(b.Time.In(b.Zone)), log.size+int64(len(drafts))
	var invoices []invoiceRow
	var allBilled []billedRow
	for i, d := range drafts {
		row := invoiceRow{
			stamp: log.stamp(), Number: last + int64(i) + 1, Participant: d.Participant, Period: d.Period.String(), Amount: c.units(d.Amount),
			IssuedAt: b.Time.Format(timeLayout), IssuedBy: by, IssuedOn: string(today), DueOn: string(today.Add(d.DueDays)),
			Name: d.Name, Address: d.Address, Operator: d.Operator, OperatorAddress: d.OperatorAddress,
			PaymentInstructions: d.storedInstructions(), Checkpoint: size,
		}
		billed, err := b.bill(ctx, row, d.unbilled)
		if err := cmp.Or(err, c.err); err != nil {
			return nil, err
		}
		log.append(invoiceHash(log.previous, row, billed))
		invoices, allBilled, numbers = append(invoices, row), append(allBilled, billed...), append(numbers, row.Number)
	}
	signed, err := signLog(ctx, t, log, b.market, key)
	return numbers, inTurn(
		func() error { return err },
		func() error { return invoiceTable.insert(ctx, t, invoices...) },
		func() error { return billedTable.insert(ctx, t, allBilled...) },
		func() error { return checkpointTable.insert(ctx, t, checkpointRow{size, string(signed)}) },
	)
}

// bill ties an invoice to the very leaves of its entries, once it has seen that they are as they were posted.
func (b *Books) bill(ctx context.Context, invoice invoiceRow, runs []runKey) ([]billedRow, error) {
	var billed []billedRow
	for _, run := range runs {
		key := entryKey{run, invoice.Participant}
		e, err := b.proveEntry(ctx, key, b.size)
		if err != nil {
			return nil, err
		}
		hash := e.hash()
		if hash != b.prover.log.leaf(e.Leaf) {
			return nil, damaged("%s in %s does not match its hash, so it cannot be billed", key.whose(), run)
		}
		billed = append(billed, billedRow{key, invoice.Number, hash})
	}
	return billed, nil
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
		if invoice.Paid = paid[row.Number]; f.Period.First <= invoice.Period.Last && invoice.Period.First <= f.Period.last() {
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
	issued, due := market.Day(row.IssuedOn), market.Day(row.DueOn)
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
		earlier, err := number(ctx, b.db, "SELECT COUNT(*) FROM entries WHERE period = $1 AND version < $2 AND participant = $3", args...)
		if err != nil {
			return nil, err
		}
		items[i].Revises = earlier > 0
		for _, p := range postings {
			total := Total{run.Day, p.Participant, settlement.Charge(p.Charge), b.market.money(p.Amount)}
			items[i].Charges, items[i].Amount = append(items[i].Charges, total), items[i].Amount.Add(total.Amount)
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
	err := billedTable.each(ctx, b.db, func(row billedRow) error { billed[row.runKey] = true; return nil }, "invoice = $1", invoice.Number)
	return slices.DeleteFunc(b.runsByDay(Period{}), func(run Run) bool { return !billed[run.key()] }), err
}
