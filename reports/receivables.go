package reports

import (
	"context"
	"fmt"
	"slices"
	"strconv"

	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/ledger"
)

// invoicesReport lists the invoices and payment advices that have been issued.
func invoicesReport(ctx context.Context, b *ledger.Books, q Query) (*Table, error) {
	issued, err := b.Invoices(ctx, q.Filter)
	amount := moneyFormatter(b.Currency)
	return &Table{
		Columns: []Column{
			column("number", Count),
			column("participant", Text),
			column("period", Text),
			column("kind", Text),
			column("issued", Day),
			column("due", Day),
			column("amount", Money),
		},
		Rows: rowsOf(issued, func(i ledger.Invoice) []string {
			return []string{
				countCell(i.Number), i.Participant, i.Period.String(), kindOf(i),
				string(i.IssuedOn), string(i.DueOn), amount(i.Amount),
			}
		}),
		Note: signNote(b.Currency),
	}, err
}

// kindOf names the document: a participant that is owed money gets a payment advice.
func kindOf(invoice ledger.Invoice) string {
	if invoice.Amount.IsNegative() {
		return "payment advice"
	}
	return "invoice"
}

// openReport lists the invoices that are not paid in full, and how overdue each is at the time of the books.
func openReport(ctx context.Context, b *ledger.Books, q Query) (*Table, error) {
	issued, err := b.Invoices(ctx, q.Filter)
	unpaid := slices.DeleteFunc(issued, func(i ledger.Invoice) bool { return i.Open().IsZero() })
	amount := moneyFormatter(b.Currency)
	today := market.DayOf(b.Time)
	return &Table{
		Columns: []Column{
			column("number", Count),
			column("participant", Text),
			column("period", Text),
			column("due", Day),
			column("amount", Money),
			column("paid", Money),
			column("open", Money),
			column("days_overdue", Count),
		},
		Rows: rowsOf(unpaid, func(i ledger.Invoice) []string {
			return []string{
				countCell(i.Number), i.Participant, i.Period.String(), string(i.DueOn),
				amount(i.Amount), amount(i.Paid), amount(i.Open()), strconv.Itoa(i.DaysOverdue(today)),
			}
		}),
		Note: fmt.Sprintf("As of %s. %s", today, signNote(b.Currency)),
	}, err
}

// paymentsReport lists the payments that have been recorded against invoices.
func paymentsReport(ctx context.Context, b *ledger.Books, q Query) (*Table, error) {
	recorded, err := b.Payments(ctx, q.Filter)
	amount := moneyFormatter(b.Currency)
	return &Table{
		Columns: []Column{
			column("reference", Text),
			column("day", Day),
			column("invoice", Count),
			column("participant", Text),
			column("amount", Money),
		},
		Rows: rowsOf(recorded, func(p ledger.Payment) []string {
			return []string{p.Reference, string(p.Day), countCell(p.Invoice), p.Participant, amount(p.Amount)}
		}),
		Note: fmt.Sprintf("In %s. A positive amount was paid by the participant, a negative one to it.", b.Currency),
	}, err
}
