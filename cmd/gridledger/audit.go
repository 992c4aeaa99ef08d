package main

import (
	"context"
	"fmt"
	"io"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/gridledger/gridledger/internal/analysis/audit"
	"github.com/gridledger/gridledger/internal/base/prose"
	"github.com/gridledger/gridledger/ledger"
	"github.com/gridledger/gridledger/reports/web"
)

// shownNotes is how many of a check's notes a terminal gets, unless it asks for all.
const shownNotes = 5

func (a *app) auditCommand() *cobra.Command {
	var period ledger.Period
	var asOf moment
	var to output
	var all, strict bool
	cmd := &cobra.Command{
		Use:   "audit",
		Short: "Check that what was paid was right",
		Long: `Audit checks the books, reserve neutrality, congestion revenue, prices, bids,
transmission rights, intervals and meter readings, from the ledger alone. It also
lists what was done by hand: adjustments, voids, and bids or limits that were changed.

Each check passes, has a finding, gives information, or says that it was not checked
for lack of data. It exits 1 on a finding, and with --strict on a lack of data too.
That the ledger itself has not been changed is for verify to show.`,
		Example: `  gridledger audit --day 2026-07-15
  gridledger audit --period 2026-07 --strict --out audit.xlsx
  gridledger audit --period 2026-07 --out audit.html`,
		Args: exactArgs(),
		RunE: a.action(func(ctx context.Context, _ []string) error {
			return a.withBooksAsOf(ctx, asOf, ledger.Filter{Period: period}, func(books *ledger.Books) error {
				outcome, err := a.audit(ctx, books, period, to, all)
				if err != nil {
					return err
				}
				return auditFailure(outcome, strict)
			})
		}),
	}
	periodFlags(cmd, &period)
	asOfFlag(cmd, &asOf)
	outputFlags(cmd, &to)
	cmd.Flags().BoolVar(&all, "all", false, "list every note, not only each check's largest")
	cmd.Flags().BoolVar(&strict, "strict", false, "exit 1 also if anything was not checked for lack of data")
	return cmd
}

func (a *app) auditProgress(done, total int) { a.console.Progress("auditing", done, total) }

// auditFailure returns the error that makes an audit exit 1, if it should.
func auditFailure(outcome web.AuditOutcome, strict bool) error {
	switch {
	case outcome.Findings > 0:
		return fmt.Errorf("the audit has %s", prose.Count(outcome.Findings, "finding"))
	case strict && outcome.Unchecked != "":
		return fmt.Errorf("the audit is incomplete: %s", outcome.Unchecked)
	}
	return nil
}

// audit runs the audit, and writes it as a web page, as text for people or as one table.
func (a *app) audit(
	ctx context.Context, books *ledger.Books, period ledger.Period, to output, all bool,
) (web.AuditOutcome, error) {
	if to.format == "" && strings.EqualFold(filepath.Ext(to.file), ".html") {
		outcome, err := a.auditToPage(ctx, books, period, to.file)
		a.warnIfIncomplete(outcome)
		return outcome, err
	}
	report, err := audit.Run(ctx, books, period, audit.Options{Progress: a.auditProgress})
	if err != nil {
		return web.AuditOutcome{}, err
	}
	outcome := web.AuditOutcome{Findings: report.Findings(), Unchecked: report.Unchecked()}
	if to.isPlainText() {
		return outcome, a.showAudit(books, report, all)
	}
	a.warnIfIncomplete(outcome)
	return outcome, a.write(report.Table(), to)
}

// warnIfIncomplete stands in for the headline, where the audit goes to a file or a program.
func (a *app) warnIfIncomplete(outcome web.AuditOutcome) {
	if outcome.Unchecked != "" {
		a.console.Warn("the audit is incomplete: " + outcome.Unchecked)
	}
}

func (a *app) auditToPage(
	ctx context.Context, books *ledger.Books, period ledger.Period, path string, justCleared ...int64,
) (outcome web.AuditOutcome, err error) {
	opts := web.AuditOptions{Progress: a.auditProgress, JustCleared: justCleared}
	err = writeOutFile(path, func(w io.Writer) (err error) {
		outcome, err = web.WriteAuditPage(ctx, w, books, period, opts)
		return err
	})
	return outcome, err
}

// showAudit prints the verdicts, and then each check's largest notes, or all of them.
func (a *app) showAudit(books *ledger.Books, report *audit.Report, all bool) error {
	covered := report.Period
	if days := books.Settled(covered); len(days) > 0 {
		covered = ledger.Period{First: days[0].Day, Last: days[len(days)-1].Day}
	}
	a.say("%s, %s: %s, %s. Amounts are in %s.", books.Name, covered,
		prose.Count(report.Days, "day"), prose.Count(report.Intervals, "interval"), report.Currency)
	a.say("%s", report.Headline())
	a.say("")
	if err := a.show(report.VerdictTable()); err != nil {
		return err
	}
	for _, c := range report.Checks {
		if len(c.Notes) == 0 {
			continue
		}
		notes := c.Notes
		if !all {
			notes = notes[:min(len(notes), shownNotes)]
		}
		a.say("")
		a.say("%s: %s", c.Name, c.Claim)
		a.say("")
		if err := a.show(audit.NoteTable(report.Currency, notes)); err != nil {
			return err
		}
		switch hidden := len(c.Notes) - len(notes); {
		case hidden > 0:
			a.say("and %s more: see --all", prose.Grouped(fmt.Sprint(hidden+c.Omitted)))
		case c.Omitted > 0:
			a.say("and %s more: audit a shorter period to see them", prose.Grouped(fmt.Sprint(c.Omitted)))
		}
	}
	return nil
}
