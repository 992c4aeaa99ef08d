package main

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/spf13/cobra"

	"github.com/gridledger/gridledger/internal/app/workflow"
	"github.com/gridledger/gridledger/internal/base/prose"
	"github.com/gridledger/gridledger/ledger"
	"github.com/gridledger/gridledger/reports"
)

type invoiceOptions struct {
	period           ledger.Period
	number           int64
	issue            bool
	allowRefuted     bool
	out, keyFile, by string
}

func (a *app) invoiceCommand() *cobra.Command {
	var o invoiceOptions
	cmd := &cobra.Command{
		Use:   "invoice --period PERIOD --out DIR",
		Short: "Write draft invoices, or issue them",
		Long: `Invoice bills everything not yet billed whose day is in the period or before it:
an invoice for each net debtor, and a payment advice for each net creditor. Each is
a PDF, with its lines as CSV and as a workbook.

Without --issue they are drafts, and the ledger is not changed. With it they get
numbers, a place in the signed log and a receipt each, and never change again.
Issuing again bills only what is new, and writes all the period's invoices out.

Both warn of days and stages that are not settled, and of a month that is not closed.
Issuing refuses a day whose prices or awards are refuted by their own certificate.`,
		Example: `  gridledger invoice --period 2026-07 --out drafts
  gridledger invoice --period 2026-07-13..2026-07-19 --out invoices --issue
  gridledger invoice --number 12 --out copies`,
		Args: exactArgs(),
		RunE: a.action(func(ctx context.Context, _ []string) error { return a.invoice(ctx, o) }),
	}
	parsedFlag(cmd, &o.period, "period", ledger.ParsePeriod,
		"the `period`: a month, as 2026-07, or days, as 2026-07-13..2026-07-19")
	cmd.Flags().StringVar(&o.out, "out", "", "the `folder` for the documents")
	cmd.Flags().BoolVar(&o.issue, "issue", false, "number the invoices and record them, for good")
	cmd.Flags().Int64Var(&o.number, "number", 0, "write the issued invoice of this `number` out again")
	cmd.Flags().BoolVar(&o.allowRefuted, "allow-refuted", false, "issue even if a certificate refutes a day's results")
	keyFlag(cmd, &o.keyFile)
	byFlag(cmd, &o.by)
	requireFlags(cmd, "out")
	cmd.MarkFlagsOneRequired("period", "number")
	cmd.MarkFlagsMutuallyExclusive("period", "number")
	cmd.MarkFlagsMutuallyExclusive("issue", "number")
	return cmd
}

// invoice issues invoices, writes an issued one out again, or writes drafts.
func (a *app) invoice(ctx context.Context, o invoiceOptions) error {
	if err := checkFolder(o.out); err != nil {
		return err
	}
	if o.issue {
		return a.withKey(ctx, o.keyFile, func(l *ledger.Ledger, key *ledger.Key) error {
			return a.issue(ctx, l, key, o)
		})
	}
	return a.withBooks(ctx, ledger.ReadOnly, func(_ *ledger.Ledger, books *ledger.Books) error {
		if o.period == (ledger.Period{}) { // --number was given in its place
			return a.writeIssuedAgain(ctx, books, o)
		}
		return a.draft(ctx, books, o)
	})
}

func (a *app) draft(ctx context.Context, books *ledger.Books, o invoiceOptions) error {
	drafts, paths, err := workflow.WriteDrafts(ctx, books, o.period, o.out, a.console)
	if err != nil {
		return err
	}
	if len(drafts) == 0 {
		a.say("Nothing is left to bill up to %s.", o.period.Last)
		return nil
	}
	if err := a.warnOfGaps(ctx, books, o.period); err != nil {
		return err
	}
	a.say("Drafted %s for %s. To issue them, add --issue.", prose.Count(len(drafts), "invoice"), o.period)
	return a.listInvoices(books, drafts, paths)
}

// warnOfGaps warns of the period's days and stages that are not settled, and of a month that is not closed.
func (a *app) warnOfGaps(ctx context.Context, books *ledger.Books, period ledger.Period) error {
	gaps, err := books.Gaps(ctx, period)
	for _, gap := range gaps {
		a.console.Warn(gap)
	}
	return err
}

// refuseRefuted keeps prices that are known to be wrong off invoices, which can never change.
func (a *app) refuseRefuted(ctx context.Context, books *ledger.Books, o invoiceOptions) error {
	err := workflow.CheckBillable(ctx, books, o.period, a.console)
	if !errors.Is(err, workflow.ErrRefuted) {
		return err
	}
	if o.allowRefuted {
		a.console.Warn(err.Error())
		return nil
	}
	return fmt.Errorf("nothing was issued, as %w\nClear those days again and settle them with --resettle, "+
		"or void them. To bill them as they are, add --allow-refuted", err)
}

// issue numbers and signs the invoices, and writes them. It writes out the period's earlier invoices too, so that
// running it again finishes a job that was cut short.
func (a *app) issue(ctx context.Context, l *ledger.Ledger, key *ledger.Key, o invoiceOptions) error {
	before, err := l.Read(ctx, ledger.AsOf{})
	if err != nil {
		return err
	}
	if err := a.warnOfGaps(ctx, before, o.period); err != nil {
		return err
	}
	if err := a.refuseRefuted(ctx, before, o); err != nil {
		return err
	}
	numbers, err := l.Issue(ctx, o.period, key, o.by)
	if err != nil {
		return err
	}
	switch len(numbers) {
	case 0:
		a.say("Nothing is left to bill up to %s.", o.period.Last)
	case 1:
		a.say("Issued invoice %d for %s.", numbers[0], o.period)
	default:
		a.say("Issued invoices %d to %d for %s.", numbers[0], numbers[len(numbers)-1], o.period)
	}
	books, err := l.Read(ctx, ledger.AsOf{})
	if err != nil {
		return err
	}
	issued, err := books.Invoices(ctx, ledger.Filter{Period: o.period})
	if err != nil {
		return err
	}
	issued = slices.DeleteFunc(issued, func(i ledger.Invoice) bool { return i.Period != o.period })
	if err := a.writeInvoices(ctx, books, issued, o.out); err != nil {
		return fmt.Errorf("the invoices are issued, but not all written; run the command again: %w", err)
	}
	if len(numbers) > 0 {
		a.say("")
		a.say("Their receipts verify with the public key %s", key.Public())
	}
	return nil
}

func (a *app) writeIssuedAgain(ctx context.Context, books *ledger.Books, o invoiceOptions) error {
	issued, err := books.Invoices(ctx, ledger.Filter{})
	if err != nil {
		return err
	}
	issued = slices.DeleteFunc(issued, func(i ledger.Invoice) bool { return i.Number != o.number })
	if len(issued) == 0 {
		return usageErrorf("no invoice %d has been issued", o.number)
	}
	a.say("Writing invoice %d out again.", o.number)
	return a.writeInvoices(ctx, books, issued, o.out)
}

func (a *app) writeInvoices(ctx context.Context, books *ledger.Books, invoices []ledger.Invoice, dir string) error {
	paths, err := workflow.WriteInvoices(ctx, books, invoices, dir, a.console)
	if err != nil || len(paths) == 0 {
		return err
	}
	return a.listInvoices(books, invoices, paths)
}

func (a *app) listInvoices(books *ledger.Books, invoices []ledger.Invoice, paths []string) error {
	lacksInstructions := func(i ledger.Invoice) bool { return i.Amount.IsPositive() && i.PaymentInstructions == "" }
	if slices.ContainsFunc(invoices, lacksInstructions) {
		a.console.Warn("the invoices do not say where to pay: the market has no setting payment_instructions")
	}
	var rows [][]string
	for i, invoice := range invoices {
		amount := invoice.Amount.StringFixed(books.Currency.Digits())
		rows = append(rows, []string{invoice.Participant, amount, paths[i]})
	}
	a.say("")
	return a.show(&reports.Table{
		Columns: []reports.Column{{Name: "participant"}, {Name: "amount", Kind: reports.Money}, {Name: "file"}},
		Rows:    reports.Listed(rows),
	})
}
