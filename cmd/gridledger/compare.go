package main

import (
	"context"
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/internal/app/compare"
	"github.com/gridledger/gridledger/internal/app/workflow"
	"github.com/gridledger/gridledger/internal/base/prose"
	"github.com/gridledger/gridledger/internal/base/table"
)

func (a *app) compareCommand() *cobra.Command {
	var source workflow.Source
	var out string
	against := market.AC
	cmd := &cobra.Command{
		Use:   "compare MARKET",
		Short: "Clear a market under each network model, and set the results side by side",
		Long: `Compare clears and settles a market under dc, dc-losses and ac, and prints costs,
losses, prices, awards and each participant's revenue side by side, with their
percentage differences from one of them. It posts nothing, and uses no ledger.

With --reserves it compares co-optimisation, the rational buyer and sequential
auctions instead: their prices, payments, offer cost and imbalance.

With --out it also writes every row as CSV, and a chart.`,
		Example: `  gridledger compare examples/cases/pham-losses
  gridledger compare examples/ridge.m --against dc-losses --out comparison
  gridledger compare examples/cases/chicco --reserves`,
		Args: exactArgs("a MARKET"),
	}
	reserves := cmd.Flags().Bool("reserves", false, "compare the ways of buying reserves, not the network models")
	cmd.RunE = a.action(func(ctx context.Context, args []string) error {
		source.Market = args[0]
		m, err := a.readToClear(source, out)
		if err != nil {
			return err
		}
		if *reserves {
			return a.compareDesigns(ctx, m, out)
		}
		c, err := compare.Run(ctx, m, compare.Models(against), a.console)
		if err != nil {
			return err
		}
		return a.showComparison(c, out)
	})
	cmd.Flags().StringVar(&out, "out", "", "a `folder` for the full tables and the chart")
	choiceFlag(cmd, &against, "against", "take the differences from this `model`",
		market.DC, market.DCLosses, market.AC)
	priceCapFlag(cmd, &source)
	cmd.MarkFlagsMutuallyExclusive("against", "reserves")
	return cmd
}

// shownReasons is how many lines say why a design cannot run.
const shownReasons = 5

// compareDesigns compares the ways of buying reserves, and first says why any of them cannot clear this market.
func (a *app) compareDesigns(ctx context.Context, m *market.Market, out string) error {
	c, leftOut, err := compare.Designs(ctx, m, a.console)
	if err != nil {
		return err
	}
	for _, reason := range leftOut {
		lines := strings.Split("Nothing is compared "+reason.Error(), "\n")
		for k, line := range lines[:min(len(lines), shownReasons)] {
			a.say("%s%s", strings.Repeat("  ", min(k, 1)), line)
		}
		if more := len(lines) - shownReasons; more > 0 {
			a.say("  and %s: see clear --reserves", prose.Count(more, "more line"))
		}
		a.say("")
	}
	if counts := c.Search(); counts.Combinations > 0 {
		a.saySearch(counts)
		a.say("")
	}
	return a.showComparison(c, out)
}

// showComparison prints the summary. Given a folder, it also writes the full tables and the chart there.
func (a *app) showComparison(c *compare.Comparison, out string) error {
	for _, section := range c.Summary() {
		a.say("%s", section.Title)
		if err := a.show(section.Table); err != nil {
			return err
		}
		a.say("")
	}
	if out == "" {
		if !c.Alone() {
			a.say("For every row, and a chart, give --out DIR.")
		}
		return nil
	}
	if err := os.MkdirAll(out, 0o777); err != nil {
		return err
	}
	// The prefix keeps these from replacing a market's own prices and awards, or being read as them.
	for _, t := range c.Tables() {
		if err := writeCSVFile(filepath.Join(out, "compare-"+t.Name+".csv"), t); err != nil {
			return err
		}
	}
	if c.Alone() {
		a.say("Every row is in %s", out)
		return nil
	}
	if err := table.WriteFile(filepath.Join(out, "compare.png"), c.WriteChart); err != nil {
		return err
	}
	a.say("Every row, and the chart, are in %s", out)
	return nil
}
