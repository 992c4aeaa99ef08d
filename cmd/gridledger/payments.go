package main

import (
	"context"

	"github.com/spf13/cobra"

	"github.com/gridledger/gridledger/internal/app/workflow"
	"github.com/gridledger/gridledger/internal/base/prose"
	"github.com/gridledger/gridledger/internal/base/table"
	"github.com/gridledger/gridledger/ledger"
)

func (a *app) paymentsCommand() *cobra.Command {
	var by string
	var style table.Style
	cmd := &cobra.Command{
		Use:   "payments FILE",
		Short: "Record payments against issued invoices",
		Long: `Payments reads a table with the columns reference, invoice, day and amount, and
optionally participant, as a check. An amount has its invoice's sign: positive from
the participant, negative to it. It may be part of the invoice; the other sign
takes a payment back.

A payment that is recorded already is passed over, so the same table can be given
again as it grows, even if a spreadsheet has rewritten its references.
If any row is wrong, none is recorded.`,
		Example: `  gridledger payments bank.csv
  gridledger report open`,
		Args: exactArgs("a FILE"),
		RunE: a.action(func(ctx context.Context, args []string) error {
			return a.withBooks(ctx, ledger.ReadWrite, func(l *ledger.Ledger, books *ledger.Books) error {
				imported, err := workflow.RecordPayments(ctx, l, books, args[0], style, by, a.console)
				if err != nil {
					return err
				}
				var repeats string
				if imported.Repeated > 0 {
					repeats = "; " + prose.Count(imported.Repeated, "repeated row") + " left out"
				}
				a.say("Recorded %s; %d recorded before%s.",
					prose.Count(imported.Recorded, "payment"), imported.Known, repeats)
				return nil
			})
		}),
	}
	styleFlags(cmd, &style)
	byFlag(cmd, &by)
	return cmd
}
