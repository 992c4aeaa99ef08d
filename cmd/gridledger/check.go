package main

import (
	"context"
	"strings"

	"github.com/spf13/cobra"

	"github.com/gridledger/gridledger/internal/app/workflow"
	"github.com/gridledger/gridledger/internal/base/prose"
)

func (a *app) checkCommand() *cobra.Command {
	var source workflow.Source
	cmd := &cobra.Command{
		Use:   "check MARKET",
		Short: "Find the faults in a market's files, and write nothing",
		Long: `Check reads a market and lists every fault that run would refuse it for, short of
solving: in its cells, between its tables, in what it asks of its design, and in
what settling needs, such as a price or a reading. It uses no ledger.

It warns of results that their own certificate refutes, as after a bid is corrected.`,
		Example: `  gridledger check examples/riverbend
  gridledger check books.xlsx --cleared prices`,
		Args: exactArgs("a MARKET"),
		RunE: a.action(func(_ context.Context, args []string) error {
			source.Market = args[0]
			checked, err := workflow.Check(source, a.console)
			if err != nil {
				return err
			}
			a.sayChecked(checked)
			return nil
		}),
	}
	cmd.Flags().StringVar(&source.Cleared, "cleared", "", "check it with the results in this `folder`")
	designFlags(cmd, &source)
	return cmd
}

func (a *app) sayChecked(checked workflow.Checked) {
	m := checked.Market
	holds := strings.Join([]string{
		prose.Count(len(m.Resources), "resource"),
		prose.Count(len(m.Meters), "meter reading"),
		prose.Count(len(m.FTRs), "right"),
	}, ", ")
	verdict := "has no faults"
	if checked.Refuted {
		verdict = "has results that their certificate refutes, and no other faults"
	}
	if !checked.ToClear {
		a.say("%s %s: %s, and %s to settle.", m.Name, verdict, holds, prose.Count(len(m.Results), "interval"))
		return
	}
	a.say("%s %s: %s, and %s to clear.", m.Name, verdict, holds, prose.Count(len(m.Intervals), "interval"))
	a.say("Only clearing can show whether each interval is feasible.")
}
