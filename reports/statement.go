package reports

import (
	"context"
	"fmt"
	"iter"
	"time"

	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/internal/base/exact"
	"github.com/gridledger/gridledger/internal/base/render"
	"github.com/gridledger/gridledger/ledger"
)

func signNote(currency market.Currency) string {
	return fmt.Sprintf("In %s. A positive amount is owed by the participant, a negative one to it.", currency)
}

// statementReport shows each participant's total for each day and charge, net of all versions.
func statementReport(ctx context.Context, b *ledger.Books, q Query) (*Table, error) {
	totals, err := b.Statement(ctx, q.Filter)
	amount := moneyFormatter(b.Currency)
	return &Table{
		Columns: []Column{
			column("day", Day),
			column("participant", Text),
			column("charge", Text),
			column("amount", Money),
		},
		Rows: rowsOf(totals, func(t ledger.Total) []string {
			return []string{string(t.Day), t.Participant, string(t.Charge), amount(t.Amount)}
		}),
		Note: signNote(b.Currency),
	}, err
}

// linesReport lists the settlement lines, each with the numbers that its amount was computed from.
func linesReport(ctx context.Context, b *ledger.Books, q Query) (*Table, error) {
	return linesTable(b.Currency, b.LinesMatching(ctx, q.Filter, q.Lines)), nil
}

// Lines shows some lines as the report of that name does.
func Lines(currency market.Currency, lines []ledger.Line) *Table {
	return linesTable(currency, sequenceOf(lines))
}

func linesTable(currency market.Currency, lines iter.Seq2[ledger.Line, error]) *Table {
	amount := moneyFormatter(currency)
	return &Table{
		Name: "lines",
		Columns: []Column{
			column("day", Day),
			column("version", Count),
			column("stage", Text),
			column("start", Time),
			column("minutes", Number),
			column("participant", Text),
			column("resource", Text),
			column("charge", Text),
			column("product", Text),
			column("region", Text),
			column("security", Number),
			column("quantity", Number),
			column("price", Number),
			column("pool", Number),
			column("weight", Number),
			column("total_weight", Number),
			column("amount", Money),
			column("estimated", Text),
			column("reverses", Count),
			column("reason", Text),
			column("exact_quantity", Text),
			column("run", Count),
			column("line", Count),
		},
		Rows: mapRows(lines, func(l ledger.Line) []string {
			var minutes, quantity, exactQuantity, price, pool, weight, totalWeight, estimated string
			if l.Interval.Length > 0 {
				minutes = render.Fraction(exact.Ratio(int64(l.Interval.Length/time.Second), 60))
			}
			if !l.Quantity.IsZero() {
				quantity = render.Fraction(l.Quantity)
				if _, ends := l.Quantity.Places(); !ends { // the quantity shown is rounded
					exactQuantity = l.Quantity.String()
				}
				price = l.Price.String()
			}
			if l.Share != nil {
				pool = amount(l.Share.Pool.Amount)
				weight = render.Fraction(l.Share.Weight)
				totalWeight = render.Fraction(l.Share.Pool.TotalWeight)
			}
			if l.Estimated {
				estimated = "yes"
			}
			return []string{
				string(l.Day), countCell(l.Version),
				string(l.Interval.Stage), render.Instant(l.Interval.Start), minutes,
				l.Participant, l.Resource, string(l.Charge), string(l.Product), l.Region, l.Security,
				quantity, price, pool, weight, totalWeight, amount(l.Amount),
				estimated, countCell(l.Reverses), l.Reason, exactQuantity, countCell(l.Run), countCell(l.Number),
			}
		}),
		Note: signNote(currency) + " Quantities are MW, positive if bought.",
	}
}

// balancesReport lists the balance of every account.
func balancesReport(ctx context.Context, b *ledger.Books, q Query) (*Table, error) {
	accounts, err := b.Balances(ctx, q.Filter)
	amount := moneyFormatter(b.Currency)
	return &Table{
		Columns: []Column{column("account", Text), column("balance", Money)},
		Rows:    rowsOf(accounts, func(a ledger.Balance) []string { return []string{a.Account, amount(a.Amount)} }),
		Note: fmt.Sprintf("In %s. A participant's balance is what it owes; "+
			"a negative one is owed to it.", b.Currency),
	}, err
}

// journalReport lists every posting as a debit or a credit, for import into a general ledger.
func journalReport(ctx context.Context, b *ledger.Books, q Query) (*Table, error) {
	amount := moneyFormatter(b.Currency)
	return &Table{
		Columns: []Column{
			column("day", Day),
			column("entry", Text),
			column("run", Count),
			column("participant", Text),
			column("charge", Text),
			column("account", Text),
			column("debit", Money),
			column("credit", Money),
			column("amount", Money),
			column("currency", Text),
			column("reason", Text),
		},
		Rows: mapRows(b.JournalSince(ctx, q.Filter, q.Since), func(p ledger.Posting) []string {
			entry := fmt.Sprintf("run %d", p.Run.Number)
			switch {
			case p.Run.Number == 0:
				entry = "payment " + p.Reference
			case p.Participant != "":
				entry += " " + p.Participant
			}
			debit := amount(p.Amount)
			credit := ""
			if p.Amount.IsNegative() {
				debit = ""
				credit = amount(p.Amount.Neg())
			}
			return []string{
				string(p.Day), entry, countCell(p.Run.Number), p.Participant, p.Charge, p.Account,
				debit, credit, amount(p.Amount), string(b.Currency), p.Run.Reason,
			}
		}),
	}, nil
}
