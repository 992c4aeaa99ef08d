package ledger

import (
	"context"
	"time"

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

// postings returns the payment's two sides: a debit to the operator's cash and a credit to the participant.
func (p Payment) postings() []Posting {
	received := Posting{
		Day:         p.Day,
		Reference:   p.Reference,
		Participant: p.Participant,
		Charge:      "payment",
		Account:     cashAccount,
		Amount:      p.Amount,
	}
	settled := received
	settled.Account = accountOf(p.Participant)
	settled.Amount = p.Amount.Neg()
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
	return b.paymentsSince(ctx, f, 0)
}

func (b *Books) paymentsSince(ctx context.Context, f Filter, size int64) ([]Payment, error) {
	var payments []Payment
	err := paymentTable.each(ctx, b.db, func(row paymentRow) error {
		payments = append(payments, Payment{
			Reference:   row.Reference,
			Invoice:     row.Invoice,
			Participant: row.Participant,
			Day:         market.Day(row.Day),
			Amount:      b.market.money(row.Amount),
		})
		return nil
	}, "leaf < $1 AND day BETWEEN $2 AND $3 AND $4 IN ('', participant) AND leaf >= $5",
		b.size, string(f.Period.First), string(f.Period.last()), f.Participant, size)
	return payments, err
}

// RecordPayments is ImportPayments for a caller that wants only the number recorded.
func (l *Ledger) RecordPayments(ctx context.Context, payments []Payment, by string) (recorded int, err error) {
	imported, err := l.ImportPayments(ctx, payments, by)
	return imported.Recorded, err
}

// Imported says what became of some payments.
type Imported struct {
	Recorded int // now
	Known    int // recorded before
	Repeated int // given more than once, and counted once
	Warnings []market.Fault
}

// ImportPayments records those payments that are new. One is known again by its invoice, day, amount and reference,
// even if a spreadsheet has rewritten that. If any is wrong none is recorded, and the error is a market.Faults.
func (l *Ledger) ImportPayments(ctx context.Context, payments []Payment, by string) (Imported, error) {
	if err := (Note{By: by}).Check(); err != nil {
		return Imported{}, err
	}
	var book *cashBook
	err := l.write(ctx, func(t *tx) error {
		b, err := readBooks(ctx, t, AsOf{})
		if err != nil {
			return err
		}
		now, err := l.writeTime(ctx, t)
		if err != nil {
			return err
		}
		b.Time = now.In(b.Zone)
		book, err = b.classifyPayments(ctx, payments)
		if err != nil {
			return err
		}
		return insertPayments(ctx, t, b.market, book.newPayments, now, by)
	})
	if err != nil {
		return Imported{}, err
	}
	return book.Imported, nil
}

// insertPayments writes payments that have been checked, and adds a leaf to the log for each.
func insertPayments(ctx context.Context, t *tx, m marketRow, payments []Payment, now time.Time, by string) error {
	log, err := openLog(ctx, t)
	if err != nil {
		return err
	}
	rows := make([]paymentRow, len(payments))
	for i, p := range payments {
		rows[i] = paymentRow{
			stamp:       log.stamp(),
			Reference:   p.Reference,
			Invoice:     p.Invoice,
			Participant: p.Participant,
			Day:         string(p.Day),
			Amount:      m.minorUnits().units(p.Amount),
			RecordedAt:  now.Format(timeLayout),
			RecordedBy:  by,
		}
		log.append(paymentHash(log.previous, rows[i]))
	}
	if err := paymentTable.insert(ctx, t, rows...); err != nil {
		return err
	}
	return log.flush(ctx, t)
}

// CheckPayments returns the faults for which RecordPayments would refuse these payments, and records nothing.
func (b *Books) CheckPayments(ctx context.Context, payments []Payment) error {
	_, err := b.classifyPayments(ctx, payments)
	return err
}
