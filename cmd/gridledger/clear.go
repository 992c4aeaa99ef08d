package main

import (
	"context"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/internal/workflow"
)

func (a *app) clearCommand() *cobra.Command {
	var source workflow.Source
	var out string
	cmd := &cobra.Command{
		Use:   "clear MARKET --out DIR",
		Short: "Clear a market, and write its prices and awards",
		Long: `Clear finds each interval's awards and prices, checks a certificate of their
optimality with separate code, and writes them as tables. It uses no ledger.

An interval that cannot be cleared is exit status 1, with the limits in conflict.`,
		Example: "  gridledger clear examples/riverbend --out cleared",
		Args:    takes("a MARKET"),
		RunE: a.does(func(ctx context.Context, args []string) error {
			if err := checkFolder("out", out); err != nil {
				return err
			}
			source.Market = args[0]
			m, err := workflow.Clear(ctx, source, a.console)
			if err != nil {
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
	designFlags(cmd, &source)
	required(cmd, "out")
	return cmd
}

func (a *app) sayCleared(m *market.Market) {
	intervals, congested := make(map[market.Stage]int), 0
	for _, r := range m.Results {
		if intervals[r.Stage]++; len(r.ShadowPrices) > 0 {
			congested++
		}
	}
	var counts []string
	for _, stage := range []market.Stage{market.DayAhead, market.HourAhead, market.RealTime} {
		if intervals[stage] > 0 {
			counts = append(counts, fmt.Sprintf("%d %s", intervals[stage], stage))
		}
	}
	a.say("Cleared and certified %s (%s); %d congested.", counted(len(m.Results), "interval", "intervals"), strings.Join(counts, ", "), congested)
}
