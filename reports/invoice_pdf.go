package reports

import (
	"fmt"
	"io"
	"strings"
	"time"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/internal/base/prose"
)

// writePDF lays the invoice out, from the top of its first page.
func (b *bill) writePDF(w io.Writer) (warnings []string, err error) {
	dated := b.Period.Last
	if b.Number != 0 {
		dated = b.IssuedOn
	}
	d, err := newDocument(b.title()+", "+b.Name, b.Operator, dated.Start(time.UTC))
	if err != nil {
		return nil, err
	}
	d.masthead(b.title(), b.market)
	d.columns(
		block{"From", b.Operator, b.OperatorAddress},
		block{"To", b.Name, strings.TrimSpace(b.Address + "\nParticipant: " + b.Participant)},
	)
	d.columns(b.dates()...)
	d.callout(b.paymentRequest())
	b.tables(d)
	d.notes(b.notes())
	d.footers(b.title() + "  ·  " + b.Name)

	if missing := d.unprintable(); missing != "" {
		warnings = append(warnings, fmt.Sprintf(
			"the invoice font cannot print %s in the PDF for %s; its CSV and workbook have the text whole",
			missing, b.Participant))
	}
	return warnings, d.pdf.Output(w)
}

func (b *bill) title() string {
	kind := kindOf(b.Invoice)
	if b.Number == 0 {
		return "Draft " + kind
	}
	return fmt.Sprintf("%s%s no. %d", strings.ToUpper(kind[:1]), kind[1:], b.Number)
}

func longDate(day market.Day) string { return day.Start(time.UTC).Format("2 January 2006") }

func (b *bill) dates() []block {
	period := longDate(b.Period.First)
	if b.Period.Last != b.Period.First {
		const day = "2 Jan 2006"
		period = b.Period.First.Start(time.UTC).Format(day) + " to " + b.Period.Last.Start(time.UTC).Format(day)
	}
	issued := "Not yet issued"
	due := fmt.Sprintf("%d days after issue", b.DueDays)
	if b.Number != 0 {
		issued = longDate(b.IssuedOn)
		due = longDate(b.DueOn)
	}
	return []block{
		{heading: "Trading days", body: period},
		{heading: "Date of issue", body: issued},
		{heading: "Due date", body: due},
	}
}

func (b *bill) formatAmount(amount decimal.Decimal) string {
	return strings.Replace(prose.Grouped(moneyFormatter(b.currency)(amount)), "-", "−", 1)
}

// paymentRequest says who pays whom, how much, and how.
func (b *bill) paymentRequest() (label, amount, how string) {
	amount = fmt.Sprintf("%s %s", b.currency, b.formatAmount(b.Amount.Abs()))
	deadline := fmt.Sprintf("within %d days of issue", b.DueDays)
	reference := "the invoice's number"
	if b.Number != 0 {
		deadline = "by " + longDate(b.DueOn)
		reference = fmt.Sprintf("invoice no. %d", b.Number)
	}
	switch sign := b.Amount.Sign(); {
	case sign == 0 && b.Reminder != "":
		return "No new amount due", amount, "The lines of this invoice net to zero.\n" + b.Reminder
	case sign == 0:
		return "Nothing to pay", amount, "The lines of this invoice net to zero."
	case sign < 0 && b.Reminder != "":
		const apart = "%s will pay this %s. It is not set off against earlier invoices.\n%s"
		return "Amount owed to you", amount, fmt.Sprintf(apart, b.Operator, deadline, b.Reminder)
	case sign < 0:
		how = fmt.Sprintf("%s will pay this %s. You have nothing to pay.", b.Operator, deadline)
		return "Amount owed to you", amount, how
	}
	how = fmt.Sprintf("Please pay %s %s, quoting %s.\n%s", b.Operator, deadline, reference, b.PaymentInstructions)
	return "Amount due", amount, strings.TrimSpace(how)
}

func (b *bill) tables(d *document) {
	section := func(heading, first, second, totalLabel string, firstWidth float64, subtotals []subtotal) {
		if len(subtotals) == 0 {
			return
		}
		var sum decimal.Decimal
		var rows [][3]string
		for _, s := range subtotals {
			sum = sum.Add(s.amount)
			rows = append(rows, [3]string{s.label, s.detail, b.formatAmount(s.amount)})
		}
		headings := [3]string{first, second, fmt.Sprintf("Amount (%s)", b.currency)}
		d.table(heading, firstWidth, headings, rows, [3]string{totalLabel, "", b.formatAmount(sum)})
	}
	days, adjustments := b.byDay()
	dayTotal := "Total"
	if len(adjustments) > 0 {
		dayTotal = "Subtotal"
	}
	section("By charge", "Charge", "Code", "Total", 72, b.byCharge())
	section("By day", "Day", "", dayTotal, 30, days)
	section("Adjustments to earlier days", "Day", "Reason", "Subtotal", 30, adjustments)
	section("One-off adjustments, included above", "Day", "Reference and reason", "Subtotal", 30, b.oneOffs())
}

func (b *bill) notes() []string {
	notes := []string{
		"A positive amount is owed by you to the operator. A negative amount is owed to you.",
		fmt.Sprintf("The CSV file and the workbook of the same name list the lines behind these totals (%s in all).",
			prose.Grouped(fmt.Sprint(len(b.lines)))),
	}
	if n := b.estimated(); n > 0 {
		notes = append(notes, fmt.Sprintf(
			"Real-time energy with no meter reading is estimated from its award (%s of the lines). "+
				"A later invoice bills any difference.",
			prose.Grouped(fmt.Sprint(n))))
	}
	if b.Number == 0 {
		return append(notes, "This is a draft. It has no number, and its amounts may change until it is issued.")
	}
	return append(notes, "With the receipt of the same name and the operator's public key, "+
		"the command “gridledger receipt” checks these amounts against the operator's signed ledger.")
}
