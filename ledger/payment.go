package ledger

import (
	"context"
	"fmt"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/clearing/market"
)

// A Payment is money that moved against an invoice. It has the invoice's sign:
// positive from the participant, negative to it. The other sign takes a payment back.
type Payment struct {
	Reference   string // the bank's, or any name used only once
	Invoice     int64
	Participant string // may be left empty when recording; if given, it must be the invoice's
	Day         market.Day
	Amount      decimal.Decimal

	Row int // where it was read, for faults
}

func (p Payment) postings() []Posting {
	received := Posting{Day: p.Day, Reference: p.Reference, Participant: p.Participant, Charge: "payment", Account: cashAccount, Amount: p.Amount}
	settled := received
	settled.Account, settled.Amount = accountOf(p.Participant), p.Amount.Neg()
	return []Posting{received, settled}
}

// Open returns what is still to be paid, with the invoice's sign.
func (invoice Invoice) Open() decimal.Decimal { return invoice.Amount.Sub(invoice.Paid) }

// DaysOverdue returns for how many days an open invoice has been past its due date.
func (invoice Invoice) DaysOverdue(today market.Day) int {
	if invoice.Open().IsZero() || invoice.DueOn == "" {
		return 0
	}
	return max(daysBetween(invoice.DueOn, today), 0)
}

// Payments returns the payments made in the filter's period, in the order recorded.
func (b *Books) Payments(ctx context.Context, f Filter) ([]Payment, error) {
	var payments []Payment
	err := paymentTable.each(ctx, b.db, func(row paymentRow) error {
		payments = append(payments, Payment{
			Reference: row.Reference, Invoice: row.Invoice, Participant: row.Participant, Day: market.Day(row.Day), Amount: b.market.money(row.Amount),
		})
		return nil
	}, "leaf < $1 AND day BETWEEN $2 AND $3 AND $4 IN ('', participant)", b.size, string(f.Period.First), string(f.Period.last()), f.Participant)
	return payments, err
}

// RecordPayments records those payments whose references are new, and returns how
// many they were. If any is wrong none is recorded, and the error is a market.Faults.
func (l *Ledger) RecordPayments(ctx context.Context, payments []Payment, by string) (recorded int, err error) {
	if err := (Note{By: by}).Check(); err != nil {
		return 0, err
	}
	err = l.write(ctx, func(t *tx) error {
		b, err := readBooks(ctx, t, AsOf{})
		if err != nil {
			return err
		}
		now, err := l.clock(ctx, t)
		if err != nil {
			return err
		}
		b.Time = now.In(b.Zone)
		fresh, err := b.newPayments(ctx, payments)
		if err != nil {
			return err
		}
		log, err := openLog(ctx, t)
		if err != nil {
			return err
		}
		rows := make([]paymentRow, len(fresh))
		for i, p := range fresh {
			rows[i] = paymentRow{log.stamp(), p.Reference, p.Invoice, p.Participant, string(p.Day), b.market.counter().units(p.Amount), now.Format(timeLayout), by}
			log.append(paymentHash(log.previous, rows[i]))
		}
		if err := paymentTable.insert(ctx, t, rows...); err != nil {
			return err
		}
		recorded = len(rows)
		return log.flush(ctx, t)
	})
	return recorded, err
}

// CheckPayments returns the faults for which RecordPayments would refuse these payments, and records nothing.
func (b *Books) CheckPayments(ctx context.Context, payments []Payment) error {
	_, err := b.newPayments(ctx, payments)
	return err
}

// A cashBook checks new payments against the invoices and the payments before them.
type cashBook struct {
	market   marketRow
	today    market.Day
	invoices map[int64]*Invoice
	known    map[string]Payment
	faults   market.Faults
}

func (b *Books) newPayments(ctx context.Context, payments []Payment) ([]Payment, error) {
	invoices, err := b.Invoices(ctx, Filter{})
	if err != nil {
		return nil, err
	}
	earlier, err := b.Payments(ctx, Filter{})
	if err != nil {
		return nil, err
	}
	book := cashBook{market: b.market, today: market.DayOf(b.Time), invoices: make(map[int64]*Invoice), known: make(map[string]Payment)}
	for i := range invoices {
		book.invoices[invoices[i].Number] = &invoices[i]
	}
	for _, p := range earlier {
		book.known[p.Reference] = p
	}

	var fresh []Payment
	for _, p := range payments {
		if book.admit(&p) {
			fresh = append(fresh, p)
		}
	}
	// Totals are checked last, so that the order of the rows does not matter.
	for _, p := range fresh {
		book.checkTotal(p)
	}
	return fresh, book.faults.Err()
}

// admit reports whether a payment is sound and new, and if so counts it against its invoice.
func (book *cashBook) admit(p *Payment) bool {
	invoice, c := book.invoices[p.Invoice], book.market.counter()
	known, repeated := book.known[p.Reference]
	_, badDay := market.ParseDay(string(p.Day))
	switch c.units(p.Amount); {
	case p.Reference == "" || Note{Reason: p.Reference}.Check() != nil:
		book.fault(*p, "reference", "a payment needs a reference of one line")
	case badDay != nil:
		book.fault(*p, "day", badDay.Error())
	case c.err != nil:
		book.fault(*p, "amount", c.err.Error())
	case p.Amount.IsZero():
		book.fault(*p, "amount", "a payment cannot be zero")
	case invoice == nil:
		book.fault(*p, "invoice", fmt.Sprintf("no invoice %d has been issued", p.Invoice))
	case p.Day > book.today.Add(1): // the bank may be a zone ahead
		book.fault(*p, "day", fmt.Sprintf("%s is in the future", p.Day))
	case p.Day < min(invoice.Period.First, invoice.IssuedOn):
		book.fault(*p, "day", fmt.Sprintf("%s is before the period of invoice %d, %s", p.Day, p.Invoice, invoice.Period))
	case p.Participant != "" && p.Participant != invoice.Participant:
		book.fault(*p, "participant", fmt.Sprintf("invoice %d is to %s, not %s", p.Invoice, invoice.Participant, p.Participant))
	case repeated && (known.Invoice != p.Invoice || known.Day != p.Day || !known.Amount.Equal(p.Amount)):
		book.fault(*p, "reference", fmt.Sprintf("%s already names a payment of %s on %s against invoice %d", p.Reference, known.Amount, known.Day, known.Invoice))
	case !repeated:
		p.Participant, invoice.Paid = invoice.Participant, invoice.Paid.Add(p.Amount)
		book.known[p.Reference] = *p
		return true
	}
	return false
}

func (book *cashBook) checkTotal(p Payment) {
	switch invoice := book.invoices[p.Invoice]; {
	case invoice.Paid.Sign()*invoice.Amount.Sign() < 0:
		book.fault(p, "amount", fmt.Sprintf("invoice %d is for %s, and its payments would come to %s: a payment has its invoice's sign, "+
			"positive from the participant and negative to it", p.Invoice, invoice.Amount, invoice.Paid))
	case invoice.Paid.Abs().GreaterThan(invoice.Amount.Abs()):
		book.fault(p, "amount", fmt.Sprintf("invoice %d is for %s, and its payments would come to %s", p.Invoice, invoice.Amount, invoice.Paid))
	}
}

func (book *cashBook) fault(p Payment, column, cause string) {
	book.faults = append(book.faults, market.Fault{Row: p.Row, Column: column, Cause: cause})
}
