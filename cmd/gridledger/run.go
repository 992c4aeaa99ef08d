package main

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/shopspring/decimal"
	"github.com/spf13/cobra"

	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/internal/app/workflow"
	"github.com/gridledger/gridledger/internal/base/prose"
	"github.com/gridledger/gridledger/ledger"
	"github.com/gridledger/gridledger/reports"
	"github.com/gridledger/gridledger/reports/web"
)

// runReports are the reports that run writes.
var runReports = []string{"statement", "lines", "balances", "neutrality", "congestion"}

func (a *app) runCommand() *cobra.Command {
	var source workflow.Source
	var note ledger.Note
	var out string
	cmd := &cobra.Command{
		Use:   "run MARKET --out DIR",
		Short: "Do it all: clear, settle, post, and write draft invoices and reports",
		Long: `Run takes a market from bids to invoices. It clears it, settles each day, posts to
the ledger, and writes under --out: cleared, invoices, reports and audit.html.
A market that has prices and no bids is settled on those prices.

Running it again on the same data posts nothing, and writes the same files.`,
		Example: `  gridledger run examples/riverbend --out out
  gridledger run examples/cases/wu-2 --out out --ledger wu.db`,
		Args: exactArgs("a MARKET"),
		RunE: a.action(func(ctx context.Context, args []string) error {
			source.Market = args[0]
			return a.run(ctx, source, note, out)
		}),
	}
	cmd.Flags().StringVar(&out, "out", "", "the `folder` for results, invoices and reports")
	resettleFlags(cmd, &note)
	designFlags(cmd, &source)
	requireFlags(cmd, "out")
	return cmd
}

// A writtenFile is a file or folder that run leaves, with a description of what it holds.
type writtenFile struct{ path, holds string }

func (a *app) run(ctx context.Context, source workflow.Source, note ledger.Note, out string) error {
	if err := checkFolder(out); err != nil {
		return err
	}
	plan, m, cleared, err := a.planSettlement(ctx, source, workflow.FreshResults)
	if err != nil {
		return err
	}
	return a.withLedger(ctx, ledger.Create, func(l *ledger.Ledger) error {
		a.say("%s, %s", m.Name, plan.Period())
		if cleared {
			a.sayCleared(m)
		}
		outcomes, err := a.post(ctx, l, plan, m.Currency, note)
		if err != nil {
			return err
		}
		books, err := l.Read(ctx, ledger.AsOf{})
		if err != nil {
			return err
		}
		files := []writtenFile{{l.String(), "the ledger"}}
		var justCleared []int64
		if cleared {
			for _, o := range outcomes {
				justCleared = append(justCleared, o.Run)
			}
			clearedDir := filepath.Join(out, "cleared")
			files = append(files, writtenFile{clearedDir, "prices, awards and their certificates"})
			if err := m.WriteResults(clearedDir); err != nil {
				return err
			}
		}
		written, err := a.writeDocuments(ctx, books, plan.Period(), out, justCleared)
		if err != nil {
			return err
		}
		return a.summarize(ctx, books, plan.Period(), append(files, written...))
	})
}

// writeDocuments writes the draft invoices, the reports and the audit.
func (a *app) writeDocuments(
	ctx context.Context, books *ledger.Books, period ledger.Period, out string, justCleared []int64,
) (files []writtenFile, err error) {
	invoiceDir := filepath.Join(out, "invoices")
	reportDir := filepath.Join(out, "reports")
	drafts, _, err := workflow.WriteDrafts(ctx, books, period, invoiceDir, a.console)
	if err != nil {
		return nil, err
	}
	if len(drafts) > 0 {
		holds := prose.Count(len(drafts), "draft invoice") + " as PDF, with lines as CSV and xlsx"
		files = append(files, writtenFile{invoiceDir, holds})
	}

	if err := os.MkdirAll(reportDir, 0o777); err != nil {
		return nil, err
	}
	for _, name := range runReports {
		report, err := reports.Find(name)
		if err != nil {
			return nil, err
		}
		t, err := report.Build(ctx, books, reports.Query{Filter: ledger.Filter{Period: period}})
		if err != nil {
			return nil, err
		}
		if err := writeCSVFile(filepath.Join(reportDir, name+".csv"), t); err != nil {
			return nil, err
		}
	}
	files = append(files, writtenFile{reportDir, strings.Join(runReports, ", ")})

	auditFile := filepath.Join(out, "audit.html")
	// Findings do not fail the run, which is posted by now.
	outcome, err := a.auditToPage(ctx, books, period, auditFile, justCleared...)
	return append(files, writtenFile{auditFile, auditWords(outcome)}), err
}

// auditWords describes an audit in the list of what run wrote.
func auditWords(outcome web.AuditOutcome) string {
	switch findings := prose.Count(outcome.Findings, "finding"); {
	case outcome.Findings > 0 && outcome.Unchecked != "":
		return fmt.Sprintf("the audit, with %s, and incomplete: %s", findings, outcome.Unchecked)
	case outcome.Findings > 0:
		return "the audit, with " + findings
	case outcome.Unchecked != "":
		return "the audit, which is incomplete: " + outcome.Unchecked
	}
	return "the audit, with no findings"
}

// summarize prints who owes what, whether the books balance, and the files that were written.
func (a *app) summarize(ctx context.Context, books *ledger.Books, period ledger.Period, files []writtenFile) error {
	owing, err := reports.Owing(ctx, books, period)
	if err != nil {
		return err
	}
	a.say("")
	if err := a.show(owing); err != nil {
		return err
	}
	a.say("")
	if err := a.sayBalanced(ctx, books); err != nil {
		return err
	}
	a.say("")
	var width int
	for _, file := range files {
		width = max(width, len(file.path))
	}
	for _, file := range files {
		a.say("%-*s  %s", width, file.path, file.holds)
	}
	return nil
}

// sayBalanced adds up the accounts as the database has them, and says what the operator is left holding.
func (a *app) sayBalanced(ctx context.Context, books *ledger.Books) error {
	balances, err := books.Balances(ctx, ledger.Filter{})
	if err != nil {
		return err
	}
	var sum decimal.Decimal
	var held []ledger.Balance
	for _, b := range balances {
		sum = sum.Add(b.Amount)
		if strings.HasPrefix(b.Account, "operator:") && !b.Amount.IsZero() {
			held = append(held, b)
		}
	}
	if !sum.IsZero() {
		return fmt.Errorf("the books do not balance: the accounts add up to %s. Run gridledger verify",
			amountIn(books.Currency, sum))
	}
	a.say("The books balance: the %d accounts add up to zero.", len(balances))
	for _, b := range held {
		switch amount := amountIn(books.Currency, b.Amount.Abs()); {
		case b.Account != "operator:congestion":
			a.say("The account %s stands at %s.", b.Account, amountIn(books.Currency, b.Amount))
		case b.Amount.IsNegative():
			a.say("The operator holds %s of congestion revenue until the month is closed.", amount)
		default:
			a.say("The congestion account is %s short until the month is closed.", amount)
		}
	}
	return nil
}

func amountIn(currency market.Currency, amount decimal.Decimal) string {
	return fmt.Sprintf("%s %s", currency, prose.Grouped(amount.StringFixed(currency.Digits())))
}
