package web

import (
	"context"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/internal/analysis/explain"
	"github.com/gridledger/gridledger/internal/base/prose"
	"github.com/gridledger/gridledger/internal/base/table"
	"github.com/gridledger/gridledger/ledger"
	"github.com/gridledger/gridledger/reports"
)

func (v *visit) invoices(ctx context.Context) (*page, error) {
	whose, err := v.participantField(ctx, true)
	if err != nil {
		return nil, err
	}
	issued, err := v.books.Invoices(ctx, ledger.Filter{Participant: v.participant})
	p := v.newPage("Invoices", "An invoice with a negative amount is a payment advice.")
	p.Filters = append(whose, p.Filters...)
	p.Figures = v.openFigures(issued)
	p.add(
		&section{Name: "invoices", Heading: "Issued", fill: v.issuedInvoices},
		&section{Name: "drafts", Heading: "Not yet billed", fill: v.draftInvoices},
	)
	return p, err
}

func (v *visit) openFigures(issued []ledger.Invoice) []*figure {
	if len(issued) == 0 {
		return nil
	}
	open := func(label string, counts func(ledger.Invoice) bool) *figure {
		var sum decimal.Decimal
		var n int
		for _, invoice := range issued {
			if counts(invoice) {
				sum, n = sum.Add(invoice.Open().Abs()), n+1
			}
		}
		return v.amountFigure(label, sum, prose.Count(n, "invoice")+", of any period", v.toReport("open", "period", allDays, "participant", v.participant))
	}
	return []*figure{
		open("Still to be paid to the operator", func(i ledger.Invoice) bool { return i.Open().IsPositive() }),
		open("Still to be paid by the operator", func(i ledger.Invoice) bool { return i.Open().IsNegative() }),
		open("Overdue, either way", func(i ledger.Invoice) bool { return !i.Open().IsZero() && i.DaysOverdue(dayNow(v.books)) > 0 }),
	}
}

func (v *visit) issuedInvoices(ctx context.Context, s *section) error {
	issued, err := v.books.Invoices(ctx, v.filter())
	var rows [][]string
	for _, i := range issued {
		rows = append(rows, []string{
			strconv.FormatInt(i.Number, 10), i.Participant, i.Period.String(), string(i.IssuedOn), string(i.DueOn), v.cell(i.Amount), v.cell(i.Paid), v.cell(i.Open()),
		})
	}
	s.Grid = newGrid(v.signNote(), rows, count("number"), text("participant"), text("period"), date("issued"), date("due"), money("amount"), money("paid"), money("open"))
	s.Grid.Empty, s.Grid.link = "No invoice has been issued for "+periodWords(v.period)+".", v.invoiceLinks(issued)
	return err
}

func (v *visit) draftInvoices(ctx context.Context, s *section) error {
	drafts, err := v.drafts(ctx)
	drafts = slices.DeleteFunc(slices.Clone(drafts), func(d ledger.Invoice) bool { return v.participant != "" && d.Participant != v.participant })
	var rows [][]string
	for _, d := range drafts {
		rows = append(rows, []string{d.Participant, d.Name, d.Period.String(), v.cell(d.Amount)})
	}
	s.Grid = newGrid(v.signNote()+" A draft holds all that is unbilled up to the period's end.", rows, text("participant"), text("name"), text("period"), money("amount"))
	s.Grid.Empty, s.Grid.link = "Nothing is left to bill.", v.invoiceLinks(drafts)
	return err
}

func (v *visit) invoiceLinks(invoices []ledger.Invoice) func(row, string) string {
	return func(r row, column string) string {
		if column != "participant" && !r.isMoney(column) {
			return ""
		}
		return v.toInvoice(invoices[r.index])
	}
}

// findInvoice looks only among those that the visit may see, so another's invoice is as unknown as none.
func (v *visit) findInvoice(ctx context.Context) (none ledger.Invoice, target explain.Target, err error) {
	if v.name == "draft" {
		patient := *v
		patient.patience = 0 // there is no page without it
		drafts, err := patient.drafts(ctx)
		if err != nil {
			return none, target, err
		}
		if i := slices.IndexFunc(drafts, func(d ledger.Invoice) bool { return d.Participant == v.participant }); i >= 0 {
			return drafts[i], explain.Draft(drafts[i].Period, v.participant), nil
		}
		return none, target, notFound("There is no such draft for %s: it may have been issued.", periodWords(v.period))
	}
	issued, err := v.books.Invoices(ctx, ledger.Filter{Participant: v.participant})
	if err != nil {
		return none, target, err
	}
	if i := slices.IndexFunc(issued, func(i ledger.Invoice) bool { return strconv.FormatInt(i.Number, 10) == v.name }); i >= 0 {
		return issued[i], explain.Invoice(issued[i].Number), nil
	}
	return none, target, notFound("There is no invoice %s to show.", table.Quote(v.name))
}

func (v *visit) invoice(ctx context.Context) (*page, error) {
	invoice, target, err := v.findInvoice(ctx)
	if err != nil {
		return nil, err
	}
	items, err := v.books.Items(ctx, invoice)
	var totals []ledger.Total
	for _, item := range items {
		totals = append(totals, item.Charges...)
	}
	p := &page{Title: invoiceTitle(invoice), Eyebrow: periodWords(invoice.Period), Lead: "It has not been issued, and may still change."}
	p.Figures = []*figure{v.amountFigure(owing(invoice.Amount), invoice.Amount.Abs(), "", v.toExplain(target))}
	p.add(
		v.chargeSection(totals, func(own []ledger.Total) explain.Target { return explain.Billed(v.books, invoice, items, own[0].Charge) }),
		&section{Name: "items", Heading: "What it bills", Grid: v.itemGrid(items, invoice.Participant)},
	)
	if invoice.Number != 0 {
		p.Lead = fmt.Sprintf("Issued on %s, and due on %s.", dayWords(invoice.IssuedOn), dayWords(invoice.DueOn))
		var late string
		if days := invoice.DaysOverdue(dayNow(v.books)); days > 0 && !invoice.Open().IsZero() {
			late = prose.Count(days, "day") + " overdue"
		}
		p.Figures = append(p.Figures, v.amountFigure("Paid", invoice.Paid.Abs(), "", "#payments"), v.amountFigure("Open", invoice.Open().Abs(), late, "#payments"))
		p.add(v.paymentSection(invoice))
	}
	v.addDocuments(p, invoice)
	return p, err
}

func invoiceTitle(invoice ledger.Invoice) string {
	kind := "invoice"
	if invoice.Amount.IsNegative() {
		kind = "payment advice"
	}
	if invoice.Number == 0 {
		return fmt.Sprintf("Draft %s to %s", kind, invoice.Participant)
	}
	return fmt.Sprintf("%s %d, to %s", capitalized(kind), invoice.Number, invoice.Participant)
}

func (v *visit) paymentSection(invoice ledger.Invoice) *section {
	return &section{Name: "payments", Heading: "Payments", fill: func(ctx context.Context, s *section) error {
		payments, err := v.list(ctx, "payments", reports.Query{Filter: ledger.Filter{Participant: invoice.Participant}})
		if err == nil {
			s.Grid = payments.where(func(r row) bool { return r.amount("invoice").IntPart() == invoice.Number }).grid()
			s.Grid.hide, s.Grid.Empty = []string{"invoice", "participant"}, "No payment has been recorded."
		}
		return err
	}}
}

// addDocuments offers the very files that "gridledger invoice" writes.
func (v *visit) addDocuments(p *page, invoice ledger.Invoice) {
	files := []struct{ format, ending, text string }{
		{"pdf", ".pdf", "Download the PDF"}, {"lines.csv", ".csv", "Its lines as CSV"}, {"lines.xlsx", ".xlsx", "Its lines for Excel"},
		{"receipt", reports.ReceiptSuffix, "Its signed receipt"},
	}
	p.documents = map[string]func(context.Context) (reports.Document, error){}
	for _, file := range files {
		if file.ending == reports.ReceiptSuffix && invoice.Number == 0 {
			continue
		}
		p.Actions = append(p.Actions, link{file.text, v.toInvoice(invoice, "format", file.format)})
		p.documents[file.format] = func(ctx context.Context) (reports.Document, error) {
			documents, err := reports.Documents(ctx, v.books, invoice, func(string) {}) // the clerk was warned on writing it
			if err != nil {
				return reports.Document{}, err
			}
			return documents[slices.IndexFunc(documents, func(d reports.Document) bool { return strings.HasSuffix(d.Name, file.ending) })], nil
		}
	}
}
