package main

import (
	"context"
	"io"
	"os"
	"path/filepath"

	"github.com/spf13/cobra"

	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/internal/compare"
	"github.com/gridledger/gridledger/internal/table"
	"github.com/gridledger/gridledger/internal/workflow"
	"github.com/gridledger/gridledger/reports"
)

func (a *app) compareCommand() *cobra.Command {
	out, against := "", market.AC
	cmd := &cobra.Command{
		Use:   "compare MARKET",
		Short: "Clear a market under each network model, and set the results side by side",
		Long: `Compare clears and settles a market under dc, dc-losses and ac, and prints costs,
losses, prices, awards and each participant's revenue side by side, with their
percentage differences from one of them. It posts nothing, and uses no ledger.

With --out it also writes every row as CSV, and a chart.`,
		Example: `  gridledger compare examples/cases/pham-losses
  gridledger compare examples/ridge.m --against dc-losses --out comparison`,
		Args: takes("a MARKET"),
	}
	cmd.RunE = a.does(func(ctx context.Context, args []string) error {
		if cmd.Flags().Changed("out") {
			if err := checkFolder(out); err != nil {
				return err
			}
		}
		m, err := workflow.Read(workflow.Source{Market: args[0]}, a.console)
		if err != nil {
			return err
		}
		c, err := compare.Run(ctx, m, compare.Models(against), a.console)
		if err != nil {
			return err
		}
		return a.showComparison(c, out)
	})
	cmd.Flags().StringVar(&out, "out", "", "a `folder` for the full tables and the chart")
	choiceFlag(cmd, &against, "against", "take the differences from this `model`", market.DC, market.DCLosses, market.AC)
	return cmd
}

func (a *app) showComparison(c *compare.Comparison, out string) error {
	for _, section := range c.Summary() {
		a.say("%s", section.Title)
		if err := a.show(section.Table); err != nil {
			return err
		}
		a.say("")
	}
	if out == "" {
		a.say("For every row, and a chart, give --out DIR.")
		return nil
	}
	if err := os.MkdirAll(out, 0o777); err != nil {
		return err
	}
	// The prefix keeps these from replacing a market's own prices and awards, or being read as them.
	for _, t := range c.Tables() {
		if err := table.WriteFile(filepath.Join(out, "compare-"+t.Name+".csv"), func(w io.Writer) error { return t.Write(w, reports.CSV) }); err != nil {
			return err
		}
	}
	if err := table.WriteFile(filepath.Join(out, "compare.png"), c.WriteChart); err != nil {
		return err
	}
	a.say("Every row, and the chart, are in %s", out)
	return nil
}
