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
	"github.com/gridledger/gridledger/internal/base/table"
	"github.com/gridledger/gridledger/internal/verdicts"
	"github.com/gridledger/gridledger/ledger"
	"github.com/gridledger/gridledger/reports"
	"github.com/gridledger/gridledger/reports/web"
)

// shownNotes is how many of a check's notes a terminal gets, unless it asks for all.
const shownNotes = 5

func (a *app) auditCommand() *cobra.Command {
	var period ledger.Period
	var asOf moment
	var to output
	var all bool
	cmd := &cobra.Command{
		Use:   "audit",
		Short: "Check that what was paid was right",
		Long: `Audit checks the books, reserve neutrality, congestion revenue, prices, bids and
transmission rights, from the ledger alone and without solving again.

Each check passes, has a finding, gives information on a deviation that the design
explains, or says that it was not checked for lack of data. It exits 1 on a finding.
That the ledger itself has not been changed is for verify to show.`,
		Example: `  gridledger audit --day 2026-07-15
  gridledger audit --period 2026-07 --out audit.xlsx
  gridledger audit --period 2026-07 --out audit.html`,
		Args: takes(),
		RunE: a.does(func(ctx context.Context, _ []string) error {
			return a.withBooksAsOf(ctx, asOf, ledger.Filter{Period: period}, func(books *ledger.Books) error {
				return a.audit(ctx, books, period, to, all)
			})
		}),
	}
	periodFlags(cmd, &period)
	asOfFlag(cmd, &asOf)
	outputFlags(cmd, &to)
	cmd.Flags().BoolVar(&all, "all", false, "list every note, not only each check's largest")
	return cmd
}

func (a *app) auditProgress(done, total int) { a.console.Progress("auditing", done, total) }

func (a *app) audit(ctx context.Context, books *ledger.Books, period ledger.Period, to output, all bool) (err error) {
	var findings int
	if to.format == "" && strings.EqualFold(filepath.Ext(to.file), ".html") {
		findings, err = a.auditToPage(ctx, books, period, to.file)
	} else {
		findings, err = a.auditToTable(ctx, books, period, to, all)
	}
	if err == nil && findings > 0 {
		return fmt.Errorf("the audit has %s", prose.Count(findings, "finding"))
	}
	return err
}

func (a *app) auditToPage(ctx context.Context, books *ledger.Books, period ledger.Period, path string) (findings int, err error) {
	if err := checkOverwrite(path); err != nil {
		return 0, err
	}
	err = table.WriteFile(path, func(w io.Writer) (err error) {
		findings, err = web.WriteAudit(ctx, w, books, period, a.auditProgress)
		return err
	})
	return findings, err
}

func (a *app) auditToTable(ctx context.Context, books *ledger.Books, period ledger.Period, to output, all bool) (findings int, err error) {
	report, err := audit.Run(ctx, books, period, audit.Options{Progress: a.auditProgress})
	switch {
	case err != nil:
		return 0, err
	case to.file == "" && (to.format == "" || to.format == reports.Terminal):
		return report.Findings(), a.showAudit(books, report, all)
	}
	return report.Findings(), a.write(verdicts.Whole(report), to)
}

func (a *app) showAudit(books *ledger.Books, report *audit.Report, all bool) error {
	covered := report.Period
	if days := books.Settled(covered); len(days) > 0 {
		covered = ledger.Period{First: days[0].Day, Last: days[len(days)-1].Day}
	}
	a.say("%s, %s: %s, %s. Amounts are in %s.", books.Name, covered, prose.Count(report.Days, "day"), prose.Count(report.Intervals, "interval"), report.Currency)
	a.say("")
	if err := a.show(verdicts.Checks(report)); err != nil {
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
		if err := a.show(verdicts.Notes(report.Currency, notes)); err != nil {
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
