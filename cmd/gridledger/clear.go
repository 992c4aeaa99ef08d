package main

import (
	"context"
	"fmt"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/gridledger/gridledger/clearing"
	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/internal/app/queue"
	"github.com/gridledger/gridledger/internal/app/workflow"
	"github.com/gridledger/gridledger/internal/base/prose"
	"github.com/gridledger/gridledger/ledger"
)

func (a *app) clearCommand() *cobra.Command {
	var source workflow.Source
	var out string
	var mps, queued bool
	cmd := &cobra.Command{
		Use:   "clear MARKET --out DIR",
		Short: "Clear a market, and write its prices and awards",
		Long: `Clear finds each interval's awards and prices, checks a certificate of their
optimality with separate code, and writes them as tables. It posts nothing.
The market is a folder of tables, a workbook, or a MATPOWER case.

An interval that cannot be cleared is exit status 1, with the limits in conflict.`,
		Example: `  gridledger clear examples/riverbend --out cleared
  gridledger clear examples/ridge.m --model ac --out cleared
  gridledger clear examples/riverbend --model dc-losses --price-cap 1000 --out cleared`,
		Args: exactArgs("a MARKET"),
		RunE: a.action(func(ctx context.Context, args []string) error {
			source.Market = args[0]
			m, err := a.readToClear(source, out)
			if err != nil {
				return err
			}
			if mps { // first, so that an infeasible problem can be looked into too
				if err := workflow.WriteProblems(ctx, m, filepath.Join(out, "mps"), a.console); err != nil {
					return err
				}
			}
			if err := a.clear(ctx, m, queued); err != nil {
				return err
			}
			if err := m.WriteResults(out); err != nil {
				return err
			}
			a.sayCleared(m)
			a.say("The results are in %s", out)
			return nil
		}),
	}
	cmd.Flags().StringVar(&out, "out", "", "the `folder` for the results")
	cmd.Flags().BoolVar(&mps, "mps", false,
		"also write each interval's whole problem, for another solver, in the folder mps of --out")
	designFlags(cmd, &source)
	queueFlag(cmd, &queued)
	requireFlags(cmd, "out")
	return cmd
}

// readToClear reads a market for clear or compare. First it checks the folder for their results, if they have one.
func (a *app) readToClear(source workflow.Source, out string) (*market.Market, error) {
	if err := checkFolder(out); err != nil {
		return nil, err
	}
	return workflow.Read(source, a.console)
}

// clear gives a market its results, in this process or through the workers' queue.
func (a *app) clear(ctx context.Context, m *market.Market, queued bool) error {
	if !queued {
		return workflow.Clear(ctx, m, a.console)
	}
	return a.withQueue(ctx, ledger.Create, func(_ *ledger.Ledger, q *queue.Queue) error {
		return workflow.ClearQueued(ctx, q, m, a.console)
	})
}

func (a *app) sayCleared(m *market.Market) {
	intervals := make(map[market.Stage]int)
	congested := 0
	for _, r := range m.Results {
		intervals[r.Stage]++
		if len(r.ShadowPrices) > 0 {
			congested++
		}
	}
	var counts []string
	for _, stage := range []market.Stage{market.DayAhead, market.HourAhead, market.RealTime} {
		if intervals[stage] > 0 {
			counts = append(counts, fmt.Sprintf("%d %s", intervals[stage], stage))
		}
	}
	a.say("Cleared and certified %s (%s); %d congested.",
		prose.Count(len(m.Results), "interval"), strings.Join(counts, ", "), congested)
	a.saySearch(clearing.CountSearch(m.Results))
}

// saySearch reports the rational buyer's search over combinations of prices, if there was one.
func (a *app) saySearch(c clearing.SearchCounts) {
	count := func(n float64) string { return prose.Grouped(fmt.Sprintf("%.0f", n)) }
	if c.Combinations > 0 {
		a.say("The rational buyer's search: %s combinations, %s within bounds; "+
			"of those %s infeasible, %s skipped and %s solved.",
			count(c.Combinations), count(c.WithinBounds), count(c.Infeasible), count(c.Skipped), count(c.Solved))
	}
}
