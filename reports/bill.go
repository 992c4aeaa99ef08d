package reports

import (
	"cmp"
	"context"
	"fmt"
	"iter"
	"strings"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/ledger"
	"github.com/gridledger/gridledger/settlement"
)

// A bill is an invoice with all that its documents show.
type bill struct {
	ledger.Invoice
	market   string
	currency market.Currency
	items    []ledger.Item
	lines    []ledger.Line
}

func readBill(ctx context.Context, books *ledger.Books, invoice ledger.Invoice) (b *bill, err error) {
	b = &bill{Invoice: invoice, market: books.Name, currency: books.Currency}
	b.items, err = books.Items(ctx, invoice)
	if err != nil {
		return nil, err
	}
	for line, err := range books.InvoiceLines(ctx, invoice) {
		if err != nil {
			return nil, err
		}
		b.lines = append(b.lines, line)
	}
	return b, nil
}

// A subtotal is one row of an invoice's tables.
type subtotal struct {
	label, detail string
	amount        decimal.Decimal
}

// Charges yields every charge with its name in words, in the order in which an invoice lists them.
func Charges() iter.Seq2[settlement.Charge, string] { return settlement.Charges() }

// byCharge sums the bill for each charge that it has.
func (b *bill) byCharge() []subtotal {
	sums := make(map[settlement.Charge]decimal.Decimal)
	for _, item := range b.items {
		for _, total := range item.Charges {
			sums[total.Charge] = sums[total.Charge].Add(total.Amount)
		}
	}
	var rows []subtotal
	for charge, words := range Charges() {
		if sum, billed := sums[charge]; billed {
			rows = append(rows, subtotal{words, string(charge), sum})
		}
	}
	return rows
}

// byDay divides the bill into the period's own days, and adjustments: whatever
// belongs to an earlier period, or revises a day that an earlier invoice billed.
func (b *bill) byDay() (days, adjustments []subtotal) {
	rowOf := make(map[string]int) // the index in days of each day or close
	for _, item := range b.items {
		run := item.Run
		var what string
		if run.Kind == ledger.CloseRun {
			what = "Close of " + run.Period
		}
		_, listed := rowOf[run.Period]
		if !listed && (item.Revises || run.Day < b.Period.First) {
			why := fmt.Sprintf("%s (version %d)", cmp.Or(run.Reason, "not billed before"), run.Version)
			detail := strings.TrimPrefix(what+": "+why, ": ")
			adjustments = append(adjustments, subtotal{string(run.Day), detail, item.Amount})
			continue
		}
		if !item.Revises {
			rowOf[run.Period] = len(days)
			days = append(days, subtotal{label: string(run.Day), detail: what})
		}
		row := &days[rowOf[run.Period]]
		row.amount = row.amount.Add(item.Amount)
		if item.Revises {
			detail := fmt.Sprintf("%s; includes version %d (%s)", row.detail, run.Version, run.Reason)
			row.detail = strings.TrimPrefix(detail, "; ")
		}
	}
	return days, adjustments
}

// oneOffs lists the adjustments that were entered by hand, each with its reference and reason.
func (b *bill) oneOffs() []subtotal {
	var rows []subtotal
	for _, line := range b.lines {
		if line.Charge == settlement.Adjustment {
			detail := line.Resource + ": " + line.Reason
			if line.Reverses != 0 {
				detail += " (reversed)"
			}
			rows = append(rows, subtotal{string(line.Day), detail, line.Amount})
		}
	}
	return rows
}

// estimated counts the lines that have no meter reading behind them, less those that this invoice also reverses.
func (b *bill) estimated() int {
	type version struct {
		day    market.Day
		number int
	}
	standing := make(map[version]int)
	for _, line := range b.lines {
		switch reversed := (version{line.Day, line.Reverses}); {
		case line.Estimated && line.Reverses == 0:
			standing[version{line.Day, line.Version}]++
		case line.Estimated && standing[reversed] > 0:
			standing[reversed]--
		}
	}
	var n int
	for _, lines := range standing {
		n += lines
	}
	return n
}

// summary is the workbook's first sheet: the totals by day, version and charge.
func (b *bill) summary() *Table {
	amount := moneyFormatter(b.currency)
	var rows [][]string
	for _, item := range b.items {
		for _, total := range item.Charges {
			rows = append(rows, []string{
				countCell(b.Number), b.Participant, string(total.Day), countCell(item.Run.Version),
				string(total.Charge), amount(total.Amount), item.Run.Reason,
			})
		}
	}
	return &Table{
		Name: "totals",
		Columns: []Column{
			column("invoice", Count),
			column("participant", Text),
			column("day", Day),
			column("version", Count),
			column("charge", Text),
			column("amount", Money),
			column("reason", Text),
		},
		Rows: Listed(rows),
	}
}
