package reports

import (
	"context"
	"fmt"
	"slices"
	"strconv"

	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/ledger"
)

func invoices(ctx context.Context, b *ledger.Books, q Query) (*Table, error) {
	issued, err := b.Invoices(ctx, q.Filter)
	amount := money(b.Currency)
	return &Table{
		Columns: []Column{column("number", Count), column("participant", Text), column("period", Text), column("kind", Text), column("issued", Day), column("due", Day), column("amount", Money)},
		Rows: rowsOf(issued, func(i ledger.Invoice) []string {
			return []string{count(i.Number), i.Participant, i.Period.String(), kindOf(i), string(i.IssuedOn), string(i.DueOn), amount(i.Amount)}
		}),
		Note: signNote(b.Currency),
	}, err
}

func kindOf(invoice ledger.Invoice) string {
	if invoice.Amount.IsNegative() {
		return "payment advice"
	}
	return "invoice"
}

func open(ctx context.Context, b *ledger.Books, q Query) (*Table, error) {
	issued, err := b.Invoices(ctx, q.Filter)
	unpaid := slices.DeleteFunc(issued, func(i ledger.Invoice) bool { return i.Open().IsZero() })
	amount, today := money(b.Currency), market.DayOf(b.Time)
	return &Table{
		Columns: []Column{
			column("number", Count), column("participant", Text), column("period", Text), column("due", Day),
			column("amount", Money), column("paid", Money), column("open", Money), column("days_overdue", Count),
		},
		Rows: rowsOf(unpaid, func(i ledger.Invoice) []string {
			return []string{
				count(i.Number), i.Participant, i.Period.String(), string(i.DueOn),
				amount(i.Amount), amount(i.Paid), amount(i.Open()), strconv.Itoa(i.DaysOverdue(today)),
			}
		}),
		Note: fmt.Sprintf("As of %s. %s", today, signNote(b.Currency)),
	}, err
}

func payments(ctx context.Context, b *ledger.Books, q Query) (*Table, error) {
	recorded, err := b.Payments(ctx, q.Filter)
	amount := money(b.Currency)
	return &Table{
		Columns: []Column{column("reference", Text), column("day", Day), column("invoice", Count), column("participant", Text), column("amount", Money)},
		Rows: rowsOf(recorded, func(p ledger.Payment) []string {
			return []string{p.Reference, string(p.Day), count(p.Invoice), p.Participant, amount(p.Amount)}
		}),
		Note: fmt.Sprintf("In %s. A positive amount was paid by the participant, a negative one to it.", b.Currency),
	}, err
}
