package explain

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/ledger"
	"github.com/gridledger/gridledger/settlement"
)

func (e *explainer) explainInvoices(ctx context.Context, _ request) error {
	issued, err := e.books.Invoices(ctx, ledger.Filter{Participant: e.view.Participant})
	if err != nil {
		return err
	}
	drafts, err := e.books.Drafts(ctx, e.settledDays())
	if err != nil {
		return err
	}
	drafts = slices.DeleteFunc(drafts, func(d ledger.Invoice) bool { return !e.sees(d.Participant) })
	e.Title = "The invoices of " + e.books.Name
	e.showInvoices("Issued", "invoices", issued)
	e.showInvoices("Not yet billed", "drafts", drafts)
	if len(e.Steps) == 0 {
		e.step("Nothing is billed")
		e.say("There is no invoice, and nothing to bill.")
	}
	return nil
}

func (e *explainer) showInvoices(heading, plural string, invoices []ledger.Invoice) {
	if len(invoices) == 0 {
		return
	}
	e.step(heading)
	e.say("In %s. A positive amount is owed by the participant, a negative one to it.", e.books.Currency)
	slices.SortStableFunc(invoices, func(a, b ledger.Invoice) int { return b.Amount.Abs().Cmp(a.Amount.Abs()) })
	t := newTable(textColumn("participant"), textColumn("period"), numberColumn("amount"))
	for _, invoice := range topRows(e, invoices, plural) {
		t.addLinked(targetOf(invoice), invoice.Participant, invoice.Period.String(), e.cell(invoice.Amount))
	}
	e.show(t)
	e.suggest(t.targets[0], "The largest of the %s", plural)
}

func targetOf(invoice ledger.Invoice) Target {
	if invoice.Number == 0 {
		return Draft(invoice.Period, invoice.Participant)
	}
	return Invoice(invoice.Number)
}

func (e *explainer) explainInvoice(ctx context.Context, r request) error {
	issued, err := e.books.Invoices(ctx, ledger.Filter{Participant: e.view.Participant})
	if err != nil {
		return err
	}
	i := slices.IndexFunc(issued, func(invoice ledger.Invoice) bool { return invoice.Number == r.number })
	if i < 0 {
		return unknown("there is no invoice %d to explain: the target %s lists them", r.number, Invoices())
	}
	e.Title = fmt.Sprintf("Invoice %d, to %s for %s", r.number, issued[i].Participant, issued[i].Period)
	return e.showInvoice(ctx, issued[i], r.charge)
}

func (e *explainer) explainDraft(ctx context.Context, r request) error {
	r.period = cmp.Or(r.period, e.settledDays())
	drafts, err := e.books.Drafts(ctx, r.period)
	if err != nil {
		return err
	}
	i := slices.IndexFunc(drafts, func(d ledger.Invoice) bool { return d.Participant == r.participant })
	if i < 0 {
		statement := Statement(r.period, r.participant)
		const format = "nothing is left to bill %s for %s: see %s, or %s"
		return unknown(format, r.participant, r.period, Invoices(), statement)
	}
	e.Title = fmt.Sprintf("The draft invoice to %s for %s", r.participant, r.period)
	return e.showInvoice(ctx, drafts[i], r.charge)
}

// showInvoice explains an invoice, or if only is set, that one of its charges.
// An invoice bills versions of days, so it lists each version by itself.
func (e *explainer) showInvoice(ctx context.Context, invoice ledger.Invoice, only settlement.Charge) error {
	items, err := e.books.Items(ctx, invoice)
	if err != nil {
		return err
	}
	if only != "" {
		e.showInvoiceCharge(invoice, items, only)
		return e.warnOfDays(ctx, e.runsBilled(itemsOf(items, only)))
	}
	var totals []ledger.Total
	versions := newVersionTable()
	for _, item := range items {
		totals = append(totals, item.Charges...)
		e.addVersion(versions, Statement(oneDay(item.Run.Day), invoice.Participant), item)
	}
	e.step("The total")
	e.say("%s.", e.owes(invoice.Participant, invoice.Amount))
	e.showByCharge(totals, func(own []ledger.Total) Target { return Billed(e.books, invoice, items, own[0].Charge) })
	if len(items) > 1 || len(items) == 1 && items[0].Run.Version > 1 {
		e.step("What it bills")
		e.say("A version after the first holds only its differences from the one before.")
		e.show(versions)
	}
	return e.warnOfDays(ctx, e.runsBilled(items))
}

func (e *explainer) showInvoiceCharge(invoice ledger.Invoice, items []ledger.Item, charge settlement.Charge) {
	items = itemsOf(items, charge)
	var amount decimal.Decimal
	versions := newVersionTable()
	for _, item := range items {
		amount = amount.Add(item.Amount)
		e.addVersion(versions, itemTarget(e.books, item), item)
	}
	e.Title = fmt.Sprintf("%s: %s", e.Title, charge)
	e.step("The charge")
	e.say("%s for %s, in the versions that this invoice bills.", e.owes(invoice.Participant, amount), charge)
	e.show(versions)
	if len(items) > 0 {
		largest := slices.MaxFunc(items, func(a, b ledger.Item) int { return a.Amount.Abs().Cmp(b.Amount.Abs()) })
		e.suggest(itemTarget(e.books, largest), "The largest day, %s", largest.Run.Day)
	}
}

func newVersionTable() *tableBuilder {
	return newTable(dayColumn, countColumn("version"), textColumn("reason"), moneyColumn("amount"))
}

func (e *explainer) addVersion(t *tableBuilder, target Target, item ledger.Item) {
	t.addLinked(target, string(item.Run.Day), fmt.Sprint(item.Run.Version), reasonOf(item.Run), e.cell(item.Amount))
}

// Billed is the target for one charge of an invoice that has these items.
// A charge that one run posted leads straight to that run's lines.
func Billed(books *ledger.Books, invoice ledger.Invoice, items []ledger.Item, charge settlement.Charge) Target {
	items = itemsOf(items, charge)
	if len(items) == 1 {
		return itemTarget(books, items[0])
	}
	return targetOf(invoice).then(string(charge))
}

// itemsOf narrows items to one charge.
func itemsOf(items []ledger.Item, charge settlement.Charge) (narrowed []ledger.Item) {
	for _, item := range items {
		if i := slices.IndexFunc(item.Charges, func(t ledger.Total) bool { return t.Charge == charge }); i >= 0 {
			item.Amount = item.Charges[i].Amount
			item.Charges = item.Charges[i : i+1]
			narrowed = append(narrowed, item)
		}
	}
	return narrowed
}

// itemTarget leads to the lines of an item's first charge.
// It names the version if there are others, whose lines were billed apart.
func itemTarget(books *ledger.Books, item ledger.Item) Target {
	day := oneDay(item.Run.Day)
	t := item.Charges[0]
	isCorrection := func(run ledger.Run) bool { return run.Period == item.Run.Period && run.Version > 1 }
	if slices.ContainsFunc(books.Runs(day), isCorrection) {
		return postedBy(item.Run, t.Participant, t.Charge)
	}
	return Charge(day, t.Participant, t.Charge)
}

func reasonOf(run ledger.Run) string {
	if run.Kind == ledger.CloseRun && run.Version == 1 {
		return "the close of " + run.Period
	}
	return run.Reason
}
