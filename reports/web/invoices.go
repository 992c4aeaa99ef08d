package web

import (
	"context"
	"strconv"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/internal/base/prose"
	"github.com/gridledger/gridledger/ledger"
)

// invoicesPage lists the period's issued invoices and its drafts.
func (req *pageRequest) invoicesPage(ctx context.Context) (*page, error) {
	participantFilter, err := req.participantField(ctx, true)
	if err != nil {
		return nil, err
	}
	ofAnyPeriod, err := req.books.Invoices(ctx, ledger.Filter{Participant: req.participant})
	if err != nil {
		return nil, err
	}
	p := req.newPage("Invoices", "An invoice with a negative amount is a payment advice.")
	p.Filters = append(participantFilter, p.Filters...)
	p.Figures = req.openFigures(ofAnyPeriod)
	p.add(
		&section{Name: "invoices", Heading: "Issued", fill: req.fillIssuedInvoices},
		&section{Name: "drafts", Heading: "Not yet billed", fill: req.fillDraftInvoices},
	)
	return p, nil
}

// openFigures adds up what is still to be paid on some invoices: receivable, payable and overdue.
func (req *pageRequest) openFigures(issued []ledger.Invoice) []*figure {
	if len(issued) == 0 {
		return nil
	}
	openReport := req.toReport("open", "period", allDays, "participant", req.participant)
	openFigure := func(label string, include func(ledger.Invoice) bool) *figure {
		included := filtered(issued, include)
		var sum decimal.Decimal
		for _, invoice := range included {
			sum = sum.Add(invoice.Open().Abs())
		}
		return req.amountFigure(label, sum, prose.Count(len(included), "invoice")+", of any period", openReport)
	}
	return []*figure{
		openFigure("Still to be paid to the operator", func(i ledger.Invoice) bool { return i.Open().IsPositive() }),
		openFigure("Still to be paid by the operator", func(i ledger.Invoice) bool { return i.Open().IsNegative() }),
		openFigure("Overdue, either way", req.isOverdue),
	}
}

func (req *pageRequest) isOverdue(invoice ledger.Invoice) bool {
	return !invoice.Open().IsZero() && invoice.DaysOverdue(today(req.books)) > 0
}

func (req *pageRequest) fillIssuedInvoices(ctx context.Context, s *section) error {
	issued, err := req.books.Invoices(ctx, req.filter())
	if err != nil {
		return err
	}
	var rows [][]string
	for _, i := range issued {
		rows = append(rows, []string{
			strconv.FormatInt(i.Number, 10), i.Participant, i.Period.String(),
			string(i.IssuedOn), string(i.DueOn),
			req.amountCell(i.Amount), req.amountCell(i.Paid), req.amountCell(i.Open()),
		})
	}
	s.Grid = newGrid(req.signConventionNote(), rows,
		countColumn("number"), textColumn("participant"), textColumn("period"),
		dayColumn("issued"), dayColumn("due"),
		moneyColumn("amount"), moneyColumn("paid"), moneyColumn("open"))
	s.Grid.Empty = "No invoice has been issued for " + formatPeriod(req.period) + "."
	s.Grid.link = req.invoiceLinks(issued)
	return nil
}

func (req *pageRequest) fillDraftInvoices(ctx context.Context, s *section) error {
	drafts, err := req.drafts(ctx)
	if err != nil {
		return err
	}
	if req.participant != "" {
		drafts = filtered(drafts, func(d ledger.Invoice) bool { return d.Participant == req.participant })
	}
	var rows [][]string
	for _, d := range drafts {
		rows = append(rows, []string{d.Participant, d.Name, d.Period.String(), req.amountCell(d.Amount)})
	}
	s.Grid = newGrid(req.signConventionNote()+" A draft holds all that is unbilled up to the period's end.", rows,
		textColumn("participant"), textColumn("name"), textColumn("period"), moneyColumn("amount"))
	s.Grid.Empty = "Nothing is left to bill."
	s.Grid.link = req.invoiceLinks(drafts)
	return nil
}

// invoiceLinks links the participant and the amounts of each row to that row's invoice.
func (req *pageRequest) invoiceLinks(invoices []ledger.Invoice) cellLink {
	return func(r row, column string) string {
		if column != "participant" && !r.isMoney(column) {
			return ""
		}
		return req.toInvoice(invoices[r.index])
	}
}
