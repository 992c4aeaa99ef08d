package explain

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/internal/base/table"
	"github.com/gridledger/gridledger/ledger"
	"github.com/gridledger/gridledger/settlement"
)

func (e *explainer) checkParticipant(ctx context.Context, name string) error {
	known, err := e.books.Participants(ctx)
	if known = slices.DeleteFunc(known, func(p string) bool { return !e.sees(p) }); err != nil || slices.Contains(known, name) {
		return err
	}
	if !e.auditor() {
		return unknown("the view of %s has no participant %s", e.view.Participant, table.Quote(name))
	}
	return unknown("the ledger has no participant %s%s", table.Quote(name), table.Suggest(name, slices.Values(known)))
}

// settledDays returns the range from the first day with a run to the last.
func (e *explainer) settledDays() (period ledger.Period) {
	for _, run := range e.books.Runs(ledger.Period{}) {
		period = ledger.Period{First: min(cmp.Or(period.First, run.Day), run.Day), Last: max(period.Last, run.Day)}
	}
	return period
}

func (e *explainer) invoices(ctx context.Context, _ request) error {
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
	e.listInvoices("Issued", "invoices", issued)
	e.listInvoices("Not yet billed", "drafts", drafts)
	if len(e.Steps) == 0 {
		e.step("Nothing is billed")
		e.say("There is no invoice, and nothing to bill.")
	}
	return nil
}

func (e *explainer) listInvoices(heading, plural string, invoices []ledger.Invoice) {
	if len(invoices) == 0 {
		return
	}
	e.step(heading)
	e.say("In %s. A positive amount is owed by the participant, a negative one to it.", e.books.Currency)
	slices.SortStableFunc(invoices, func(a, b ledger.Invoice) int { return b.Amount.Abs().Cmp(a.Amount.Abs()) })
	l := newList(text("participant"), text("period"), figure("amount"))
	for _, invoice := range mostOf(e, invoices, plural) {
		l.link(targetOf(invoice), invoice.Participant, invoice.Period.String(), e.cell(invoice.Amount))
	}
	e.show(l)
	e.next(l.targets[0], "The largest of the %s", plural)
}

func targetOf(invoice ledger.Invoice) Target {
	if invoice.Number == 0 {
		return Draft(invoice.Period, invoice.Participant)
	}
	return Invoice(invoice.Number)
}

func (e *explainer) invoice(ctx context.Context, r request) error {
	issued, err := e.books.Invoices(ctx, ledger.Filter{Participant: e.view.Participant})
	if err != nil {
		return err
	}
	i := slices.IndexFunc(issued, func(invoice ledger.Invoice) bool { return invoice.Number == r.number })
	if i < 0 {
		return unknown("there is no invoice %d to explain: the target %s lists them", r.number, Invoices())
	}
	e.Title = fmt.Sprintf("Invoice %d, to %s for %s", r.number, issued[i].Participant, issued[i].Period)
	return e.billed(ctx, issued[i], r.charge)
}

func (e *explainer) draft(ctx context.Context, r request) error {
	r.period = cmp.Or(r.period, e.settledDays())
	drafts, err := e.books.Drafts(ctx, r.period)
	if err != nil {
		return err
	}
	i := slices.IndexFunc(drafts, func(d ledger.Invoice) bool { return d.Participant == r.participant })
	if i < 0 {
		return unknown("nothing is left to bill %s for %s: see %s, or %s", r.participant, r.period, Invoices(), Statement(r.period, r.participant))
	}
	e.Title = fmt.Sprintf("The draft invoice to %s for %s", r.participant, r.period)
	return e.billed(ctx, drafts[i], r.charge)
}

// billed explains an invoice, or just one of its charges. It bills versions, so those are listed apart.
func (e *explainer) billed(ctx context.Context, invoice ledger.Invoice, only settlement.Charge) error {
	items, err := e.books.Items(ctx, invoice)
	if err != nil {
		return err
	}
	if only != "" {
		e.billedCharge(invoice, items, only)
		return e.warnOfDays(ctx, e.runsBilled(itemsOf(items, only)))
	}
	var totals []ledger.Total
	versions := versionList()
	for _, item := range items {
		totals = append(totals, item.Charges...)
		e.addVersion(versions, Statement(dayOf(item.Run), invoice.Participant), item)
	}
	e.step("The total")
	e.say("%s.", e.owes(invoice.Participant, invoice.Amount))
	e.byCharge(totals, func(own []ledger.Total) Target { return Billed(e.books, invoice, items, own[0].Charge) })
	if len(items) > 1 || len(items) == 1 && items[0].Run.Version > 1 {
		e.step("What it bills")
		e.say("A version after the first holds only its differences from the one before.")
		e.show(versions)
	}
	return e.warnOfDays(ctx, e.runsBilled(items))
}

func (e *explainer) billedCharge(invoice ledger.Invoice, items []ledger.Item, charge settlement.Charge) {
	items = itemsOf(items, charge)
	var amount decimal.Decimal
	versions := versionList()
	for _, item := range items {
		amount = amount.Add(item.Amount)
		e.addVersion(versions, itemTarget(e.books, item), item)
	}
	e.Title = fmt.Sprintf("%s: %s", e.Title, charge)
	e.step("The charge")
	e.say("%s for %s, in the versions that this invoice bills.", e.owes(invoice.Participant, amount), charge)
	if e.show(versions); len(items) > 0 {
		largest := slices.MaxFunc(items, func(a, b ledger.Item) int { return a.Amount.Abs().Cmp(b.Amount.Abs()) })
		e.next(itemTarget(e.books, largest), "The largest day, %s", largest.Run.Day)
	}
}

func versionList() *list {
	return newList(dayColumn, whole("version"), text("reason"), summed("amount"))
}

func (e *explainer) addVersion(l *list, target Target, item ledger.Item) {
	l.link(target, string(item.Run.Day), fmt.Sprint(item.Run.Version), reasonOf(item.Run), e.cell(item.Amount))
}

// Billed is one charge of an invoice that has these items. A charge that one run posted leads straight to that run's lines.
func Billed(books *ledger.Books, invoice ledger.Invoice, items []ledger.Item, charge settlement.Charge) Target {
	if items = itemsOf(items, charge); len(items) == 1 {
		return itemTarget(books, items[0])
	}
	return targetOf(invoice).then(string(charge))
}

// itemsOf narrows items to one charge.
func itemsOf(items []ledger.Item, charge settlement.Charge) (narrowed []ledger.Item) {
	for _, item := range items {
		if i := slices.IndexFunc(item.Charges, func(t ledger.Total) bool { return t.Charge == charge }); i >= 0 {
			item.Charges, item.Amount = item.Charges[i:i+1], item.Charges[i].Amount
			narrowed = append(narrowed, item)
		}
	}
	return narrowed
}

// itemTarget leads to the lines of an item's first charge. It names the version if there are others, whose lines were billed apart.
func itemTarget(books *ledger.Books, item ledger.Item) Target {
	day, t := dayOf(item.Run), item.Charges[0]
	if slices.ContainsFunc(books.Runs(day), func(run ledger.Run) bool { return run.Period == item.Run.Period && run.Version > 1 }) {
		return postedBy(item.Run, t.Participant, t.Charge)
	}
	return Charge(day, t.Participant, t.Charge)
}

func dayOf(run ledger.Run) ledger.Period { return ledger.Period{First: run.Day, Last: run.Day} }

// Stated is one charge of a statement, given its totals in order of day. One that lies in a single day leads straight to that day's lines.
func Stated(period ledger.Period, totals []ledger.Total) Target {
	first := totals[0]
	if first.Day == totals[len(totals)-1].Day {
		period = ledger.Period{First: first.Day, Last: first.Day}
	}
	return Charge(period, first.Participant, first.Charge)
}

func reasonOf(run ledger.Run) string {
	if run.Kind == ledger.CloseRun && run.Version == 1 {
		return "the close of " + run.Period
	}
	return run.Reason
}

func sum(totals []ledger.Total) (amount decimal.Decimal) {
	for _, t := range totals {
		amount = amount.Add(t.Amount)
	}
	return amount
}

// byCharge lists some totals by charge.
func (e *explainer) byCharge(totals []ledger.Total, targetOf func([]ledger.Total) Target) {
	l := newList(text("charge"), text("meaning"), summed("amount"))
	var largest Link
	var most decimal.Decimal
	for charge, words := range settlement.Charges() {
		own := slices.DeleteFunc(slices.Clone(totals), func(t ledger.Total) bool { return t.Charge != charge })
		if len(own) == 0 {
			continue
		}
		target := targetOf(own)
		if l.link(target, string(charge), words, e.cell(sum(own))); sum(own).Abs().GreaterThan(most) {
			largest, most = Link{string(charge), target}, sum(own).Abs()
		}
	}
	e.show(l)
	e.next(largest.Target, "The largest charge, %s", largest.Text)
}

func byDay(totals []ledger.Total) (days []market.Day, amounts map[market.Day]decimal.Decimal) {
	amounts = map[market.Day]decimal.Decimal{}
	for _, t := range totals {
		amounts[t.Day] = amounts[t.Day].Add(t.Amount)
	}
	return slices.Sorted(maps.Keys(amounts)), amounts
}

// nextLargestDay leads on from the totals of one charge.
func (e *explainer) nextLargestDay(totals []ledger.Total) {
	if days, amounts := byDay(totals); len(days) > 0 {
		day := slices.MaxFunc(days, func(a, b market.Day) int { return amounts[a].Abs().Cmp(amounts[b].Abs()) })
		e.next(Charge(ledger.Period{First: day, Last: day}, totals[0].Participant, totals[0].Charge), "The largest day, %s", day)
	}
}

func (e *explainer) listDays(totals []ledger.Total, target func(ledger.Period) Target) {
	l := newList(dayColumn, summed("amount"))
	days, amounts := byDay(totals)
	for _, day := range days {
		l.link(target(ledger.Period{First: day, Last: day}), string(day), e.cell(amounts[day]))
	}
	e.show(l)
}

func (e *explainer) statement(ctx context.Context, r request) error {
	totals, err := e.books.Statement(ctx, ledger.Filter{Period: r.period, Participant: r.participant})
	if err != nil {
		return err
	}
	e.Title = fmt.Sprintf("The statement of %s for %s", r.participant, cmp.Or(r.period, e.settledDays()))
	e.step("The total")
	e.say("%s, net of all versions.", e.owes(r.participant, sum(totals)))
	e.byCharge(totals, func(own []ledger.Total) Target { return Stated(r.period, own) })
	if days, _ := byDay(totals); len(days) > 1 {
		e.step("By day")
		e.listDays(totals, func(day ledger.Period) Target { return Statement(day, r.participant) })
	}
	return e.warnOfDays(ctx, e.runsBehind(totals))
}
