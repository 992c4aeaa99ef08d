package web

import (
	"context"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/gridledger/gridledger/internal/analysis/explain"
	"github.com/gridledger/gridledger/internal/base/prose"
	"github.com/gridledger/gridledger/internal/base/table"
	"github.com/gridledger/gridledger/ledger"
	"github.com/gridledger/gridledger/reports"
)

// invoicePage shows one invoice or draft, with its payments and its files.
func (req *pageRequest) invoicePage(ctx context.Context) (*page, error) {
	invoice, err := req.findInvoice(ctx)
	if err != nil {
		return nil, err
	}
	items, err := req.books.Items(ctx, invoice)
	if err != nil {
		return nil, err
	}
	var totals []ledger.Total
	for _, item := range items {
		totals = append(totals, item.Charges...)
	}

	p := &page{
		Title:   invoiceTitle(invoice),
		Eyebrow: formatPeriod(invoice.Period),
		Lead:    "It has not been issued, and may still change.",
	}
	explanation := req.toExplain(invoiceTarget(invoice))
	p.Figures = []*figure{req.amountFigure(owesLabel(invoice.Amount), invoice.Amount.Abs(), "", explanation)}
	explainCharge := func(ofCharge []ledger.Total) explain.Target {
		return explain.Billed(req.books, invoice, items, ofCharge[0].Charge)
	}
	p.add(
		req.chargeSection(totals, explainCharge),
		&section{Name: "items", Heading: "What it bills", Grid: req.itemGrid(items, invoice.Participant)},
	)
	if invoice.Number != 0 {
		p.Lead = fmt.Sprintf("Issued on %s, and due on %s.", formatDay(invoice.IssuedOn), formatDay(invoice.DueOn))
		p.Figures = append(p.Figures, req.paymentFigures(invoice)...)
		p.add(req.paymentSection(invoice))
	}
	req.addDocuments(p, invoice)
	return p, nil
}

// findInvoice searches only the invoices that the viewer may see, so another's gets the same answer as none.
func (req *pageRequest) findInvoice(ctx context.Context) (ledger.Invoice, error) {
	if req.pathName == "draft" {
		return req.findDraft(ctx)
	}
	issued, err := req.books.Invoices(ctx, ledger.Filter{Participant: req.participant})
	if err != nil {
		return ledger.Invoice{}, err
	}
	for _, invoice := range issued {
		if strconv.FormatInt(invoice.Number, 10) == req.pathName {
			return invoice, nil
		}
	}
	return ledger.Invoice{}, notFound("There is no invoice %s to show.", table.Quote(req.pathName))
}

func (req *pageRequest) findDraft(ctx context.Context) (ledger.Invoice, error) {
	unlimited := *req
	unlimited.waitLimit = 0 // no part of the page can be shown without the draft
	drafts, err := unlimited.drafts(ctx)
	if err != nil {
		return ledger.Invoice{}, err
	}
	for _, draft := range drafts {
		if draft.Participant == req.participant {
			return draft, nil
		}
	}
	period := formatPeriod(req.period)
	return ledger.Invoice{}, notFound("There is no such draft for %s: it may have been issued.", period)
}

func invoiceTarget(invoice ledger.Invoice) explain.Target {
	if invoice.Number == 0 {
		return explain.Draft(invoice.Period, invoice.Participant)
	}
	return explain.Invoice(invoice.Number)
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

func (req *pageRequest) paymentFigures(invoice ledger.Invoice) []*figure {
	var overdue string
	if req.isOverdue(invoice) {
		overdue = prose.Count(invoice.DaysOverdue(today(req.books)), "day") + " overdue"
	}
	return []*figure{
		req.amountFigure("Paid", invoice.Paid.Abs(), "", "#payments"),
		req.amountFigure("Open", invoice.Open().Abs(), overdue, "#payments"),
	}
}

func (req *pageRequest) paymentSection(invoice ledger.Invoice) *section {
	return &section{Name: "payments", Heading: "Payments", fill: func(ctx context.Context, s *section) error {
		query := reports.Query{Filter: ledger.Filter{Participant: invoice.Participant}}
		payments, err := req.readReport(ctx, "payments", query)
		if err != nil {
			return err
		}
		s.Grid = payments.where(func(r row) bool { return r.decimal("invoice").IntPart() == invoice.Number }).grid()
		s.Grid.hide = []string{"invoice", "participant"}
		s.Grid.Empty = "No payment has been recorded."
		return nil
	}}
}

// addDocuments offers the same files as "gridledger invoice" writes.
func (req *pageRequest) addDocuments(p *page, invoice ledger.Invoice) {
	p.documents = map[string]func(context.Context) (reports.Document, error){}
	offer := func(format, suffix, label string) {
		p.Actions = append(p.Actions, link{label, req.toInvoice(invoice, "format", format)})
		p.documents[format] = func(ctx context.Context) (reports.Document, error) {
			ignoreWarning := func(string) {} // "gridledger invoice" gives them to the clerk
			documents, err := reports.Documents(ctx, req.books, invoice, ignoreWarning)
			if err != nil {
				return reports.Document{}, err
			}
			i := slices.IndexFunc(documents, func(d reports.Document) bool { return strings.HasSuffix(d.Name, suffix) })
			return documents[i], nil
		}
	}
	offer("pdf", ".pdf", "Download the PDF")
	offer("lines.csv", ".csv", "Its lines as CSV")
	offer("lines.xlsx", ".xlsx", "Its lines for Excel")
	if invoice.Number != 0 {
		offer("receipt", reports.ReceiptSuffix, "Its signed receipt")
	}
}
