package main

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/internal/app/workflow"
	"github.com/gridledger/gridledger/ledger"
	"github.com/gridledger/gridledger/reports"
)

const journalReport = "journal"

func (a *app) reportCommand() *cobra.Command {
	var query reports.Query
	var asOf, since moment
	var to output
	var list strings.Builder
	var names []string
	for _, r := range reports.All() {
		fmt.Fprintf(&list, "\n  %-19s%s", r.Name, r.About)
		names = append(names, cobra.CompletionWithDesc(r.Name, r.About))
	}
	var cmd *cobra.Command
	cmd = &cobra.Command{
		Use:   "report NAME",
		Short: "Print a report from the ledger",
		Long:  "Report reads the ledger, and never changes it. The reports are:\n" + list.String(),
		Example: `  gridledger report statement --period 2026-07
  gridledger report lines --day 2026-07-15 --participant Hillside --format csv
  gridledger report congestion --format xlsx --out congestion.xlsx
  gridledger report constraint-totals --period 2026-07 --stage DA
  gridledger report balances --as-of 3
  gridledger report journal --since 2026-07-31 --as-of 2026-08-31 --out august.csv`,
		Args:      exactArgs("the NAME of a report"),
		ValidArgs: names,
		RunE: a.action(func(ctx context.Context, args []string) error {
			report, err := reports.Find(args[0])
			switch {
			case err != nil:
				return usageError{err}
			case report.MarketWide && query.Participant != "":
				return usageErrorf("the report %s is of the whole market, and takes no --participant", report.Name)
			case since != nil && report.Name != journalReport:
				return usageErrorf("the report %s takes no --since, which is for %s", report.Name, journalReport)
			}
			if err := checkFlagsApply(cmd, report); err != nil {
				return err
			}
			return a.withLedgerAsOf(ctx, asOf, query.Filter, func(l *ledger.Ledger, books *ledger.Books) error {
				if report.Name == journalReport {
					start := since.in(books.Zone)
					end := asOf.in(books.Zone)
					query.Since, err = workflow.JournalStart(ctx, l, books, query.Filter, start, end, a.console)
					if err != nil {
						return err
					}
				}
				t, err := report.Build(ctx, books, query)
				if err != nil {
					return err
				}
				return a.write(t, to)
			})
		}),
	}
	filterFlags(cmd, &query.Filter, &asOf)
	parsedFlag(cmd, &since, "since", parseMoment,
		"for journal: only what was posted after `then`, the --as-of of the last export")
	outputFlags(cmd, &to)
	cmd.Flags().IntVar(&query.From, "from", 0, "for changes: the earlier `version` (default the one before --to)")
	cmd.Flags().IntVar(&query.To, "to", 0, "for changes: the later `version` (default the last)")
	choiceFlag(cmd, &query.Stage, "stage", "for reports of the market: only this `stage`",
		market.DayAhead, market.HourAhead, market.RealTime)
	cmd.Flags().StringVar(&query.Location, "location", "", "for prices: only the bus, hub or region of this `name`")
	cmd.Flags().StringVar(&query.Source, "source", "", "for paths: from the bus or hub of this `name`")
	cmd.Flags().StringVar(&query.Sink, "sink", "", "for paths: to the bus or hub of this `name`")
	choiceFlag(cmd, &query.Zones, "zones", "for congestion-costs: the `grouping` of buses",
		reports.ByRegion, reports.ByHub, reports.ByBus)
	return cmd
}

// checkFlagsApply refuses a flag that belongs to other reports.
func checkFlagsApply(cmd *cobra.Command, report reports.Report) error {
	reportsWith := map[string][]string{}
	for _, r := range reports.All() {
		for _, flag := range r.Takes {
			reportsWith[flag] = append(reportsWith[flag], r.Name)
		}
	}
	for _, flag := range slices.Sorted(maps.Keys(reportsWith)) {
		if cmd.Flags().Changed(flag) && !slices.Contains(report.Takes, flag) {
			return usageErrorf("the report %s takes no --%s, which is for %s",
				report.Name, flag, strings.Join(reportsWith[flag], ", "))
		}
	}
	return nil
}
