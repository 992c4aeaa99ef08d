package main

import (
	"context"

	"github.com/spf13/cobra"

	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/ledger"
)

func (a *app) voidCommand() *cobra.Command {
	var day market.Day
	var note ledger.Note
	cmd := &cobra.Command{
		Use:   "void --day DAY --reason REASON",
		Short: "Reverse a day that was settled by mistake",
		Long: `Void posts a version that reverses every line of a day. Nothing is deleted, and
the day may then be settled afresh. If its month is closed, the close is corrected.`,
		Example: `  gridledger void --day 2026-07-15 --reason "settled from the test files"`,
		Args:    exactArgs(),
		RunE: a.action(func(ctx context.Context, _ []string) error {
			return a.withBooks(ctx, ledger.ReadWrite, func(l *ledger.Ledger, books *ledger.Books) error {
				outcomes, err := l.Void(ctx, day, note)
				if err != nil {
					return err
				}
				return a.sayOutcomes(outcomes, books.Currency)
			})
		}),
	}
	parsedFlag(cmd, &day, "day", market.ParseDay, "the trading `day`, as 2026-07-15")
	parsedFlag(cmd, &note.Reason, "reason", parseReason, "the `reason`, which invoices show")
	byFlag(cmd, &note.By)
	requireFlags(cmd, "day", "reason")
	return cmd
}
