package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/internal/app/workflow"
	"github.com/gridledger/gridledger/internal/base/table"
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
		Args:      takes("the NAME of a report"),
		ValidArgs: names,
		RunE: a.does(func(ctx context.Context, args []string) error {
			report, err := reports.Find(args[0])
			switch {
			case err != nil:
				return usageError{err}
			case report.MarketWide && query.Participant != "":
				return misuse("the report %s is of the whole market, and takes no --participant", report.Name)
			case since != nil && report.Name != journalReport:
				return misuse("the report %s takes no --since, which is for %s", report.Name, journalReport)
			}
			if err := checkTaken(cmd, report); err != nil {
				return err
			}
			return a.withLedgerAsOf(ctx, asOf, query.Filter, func(l *ledger.Ledger, books *ledger.Books) error {
				if report.Name == journalReport {
					start := since.in(books.Zone)
					query.Since, err = workflow.JournalStart(ctx, l, books, query.Filter, start, a.console)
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
	choiceFlag(cmd, &query.Stage, "stage", "for reports of the market: only this `stage`", market.DayAhead, market.HourAhead, market.RealTime)
	cmd.Flags().StringVar(&query.Location, "location", "", "for prices: only the bus, hub or region of this `name`")
	cmd.Flags().StringVar(&query.Source, "source", "", "for paths: from the bus or hub of this `name`")
	cmd.Flags().StringVar(&query.Sink, "sink", "", "for paths: to the bus or hub of this `name`")
	choiceFlag(cmd, &query.Zones, "zones", "for congestion-costs: the `grouping` of buses", reports.ByRegion, reports.ByHub, reports.ByBus)
	return cmd
}

// checkTaken refuses a flag that belongs to other reports.
func checkTaken(cmd *cobra.Command, report reports.Report) error {
	takers := map[string][]string{}
	for _, r := range reports.All() {
		for _, flag := range r.Takes {
			takers[flag] = append(takers[flag], r.Name)
		}
	}
	for _, flag := range slices.Sorted(maps.Keys(takers)) {
		if cmd.Flags().Changed(flag) && !slices.Contains(report.Takes, flag) {
			return misuse("the report %s takes no --%s, which is for %s", report.Name, flag, strings.Join(takers[flag], ", "))
		}
	}
	return nil
}

// withBooksAsOf opens the books for reading, and checks that the filter names something that they know.
func (a *app) withBooksAsOf(ctx context.Context, asOf moment, filter ledger.Filter, do func(*ledger.Books) error) error {
	return a.withLedgerAsOf(ctx, asOf, filter, func(_ *ledger.Ledger, books *ledger.Books) error { return do(books) })
}

func (a *app) withLedgerAsOf(
	ctx context.Context, asOf moment, filter ledger.Filter, do func(*ledger.Ledger, *ledger.Books) error,
) error {
	return a.withBooks(ctx, ledger.ReadOnly, func(l *ledger.Ledger, books *ledger.Books) (err error) {
		if filter.Participant != "" {
			known, err := books.Participants(ctx)
			if err != nil {
				return err
			}
			if !slices.Contains(known, filter.Participant) {
				return misuse("the ledger has no participant %s%s", table.Quote(filter.Participant), table.Suggest(filter.Participant, slices.Values(known)))
			}
		}
		if asOf != nil {
			if books, err = l.Read(ctx, asOf(books.Zone)); err != nil {
				return err
			}
		}
		if filter.Period != (ledger.Period{}) && len(books.Runs(filter.Period)) == 0 {
			a.console.Warn(fmt.Sprintf("nothing has been settled for %s", filter.Period))
		}
		return do(l, books)
	})
}

func filterFlags(cmd *cobra.Command, filter *ledger.Filter, asOf *moment) {
	periodFlags(cmd, &filter.Period)
	cmd.Flags().StringVar(&filter.Participant, "participant", "", "only the participant of this `name`")
	asOfFlag(cmd, asOf)
}

func periodFlags(cmd *cobra.Command, period *ledger.Period) {
	oneDay := func(text string) (ledger.Period, error) {
		day, err := market.ParseDay(text)
		return ledger.Period{First: day, Last: day}, err
	}
	parsedFlag(cmd, period, "day", oneDay, "only this trading `day`, as 2026-07-15")
	parsedFlag(cmd, period, "period", ledger.ParsePeriod, "only this `period`: a month, as 2026-07, or days, as 2026-07-13..2026-07-19")
	cmd.MarkFlagsMutuallyExclusive("day", "period")
}

func asOfFlag(cmd *cobra.Command, asOf *moment) {
	parsedFlag(cmd, asOf, "as-of", parseMoment, "the books as they stood `then`: after a run, by its number; at a time; or at the end of a day")
}

// A moment is a point in the ledger's past, which may depend on the market's zone.
type moment func(*time.Location) ledger.AsOf

// in returns the moment in a zone, or the zero AsOf if none was given.
func (m moment) in(zone *time.Location) ledger.AsOf {
	if m == nil {
		return ledger.AsOf{}
	}
	return m(zone)
}

func parseMoment(text string) (moment, error) {
	if run, err := strconv.ParseInt(text, 10, 64); err == nil && run > 0 {
		return func(*time.Location) ledger.AsOf { return ledger.AsOf{Run: run} }, nil
	}
	if day, err := market.ParseDay(text); err == nil {
		return func(zone *time.Location) ledger.AsOf {
			return ledger.AsOf{Time: day.Add(1).Start(zone).Add(-time.Microsecond)}
		}, nil
	}
	if t, err := time.Parse(time.RFC3339, text); err == nil {
		return func(*time.Location) ledger.AsOf { return ledger.AsOf{Time: t} }, nil
	}
	return nil, errors.New("give a run's number, a day such as 2026-08-03, or a time with its offset, such as 2026-08-03T14:30:00-05:00")
}

// An output says how and where a table is written.
type output struct {
	format reports.Format
	file   string
}

func outputFlags(cmd *cobra.Command, to *output) {
	choiceFlag(cmd, &to.format, "format", "the `format`, if not a table or what --out ends in", reports.Terminal, reports.CSV, reports.JSON, reports.Workbook)
	cmd.Flags().StringVar(&to.file, "out", "", "write to this `file`, not to standard output")
}

func (a *app) write(t *reports.Table, to output) error {
	for _, format := range []reports.Format{reports.CSV, reports.JSON, reports.Workbook, reports.Terminal} {
		if to.format == "" && (format == reports.Terminal || strings.HasSuffix(strings.ToLower(to.file), "."+string(format))) {
			to.format = format
		}
	}
	switch {
	case to.file != "":
		if err := checkOverwrite(to.file); err != nil {
			return err
		}
		return table.WriteFile(to.file, func(w io.Writer) error { return t.Write(w, to.format) })
	case to.format == reports.Workbook && isTerminal(a.stdout):
		return misuse("a workbook is not for a terminal: name a file with --out")
	}
	a.console.clear()
	return t.Write(a.stdout, to.format)
}
