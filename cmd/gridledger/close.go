package main

import (
	"context"

	"github.com/spf13/cobra"

	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/ledger"
)

func (a *app) closeCommand() *cobra.Command {
	var month market.Month
	var note ledger.Note
	cmd := &cobra.Command{
		Use:   "close --period MONTH",
		Short: "Close a month: make up rights' shortfalls, and refund the rest",
		Long: `Close empties the month's congestion account. A surplus first makes up the rights'
shortfalls; the rest, of either sign, is shared by day-ahead load.

Closing again changes nothing. A day that is settled or corrected after the close
corrects the close too.`,
		Example: "  gridledger close --period 2026-07",
		Args:    exactArgs(),
		RunE: a.action(func(ctx context.Context, _ []string) error {
			return a.withBooks(ctx, ledger.ReadWrite, func(l *ledger.Ledger, books *ledger.Books) error {
				if books.Scope == market.OneParticipant {
					a.say("Nothing to close: in one participant's own books nothing is pooled.")
					return nil
				}
				outcome, err := l.CloseMonth(ctx, month, note)
				if err != nil {
					return err
				}
				return a.sayOutcomes([]ledger.Outcome{outcome}, books.Currency)
			})
		}),
	}
	parsedFlag(cmd, &month, "period", market.ParseMonth, "the `month`, as 2026-07")
	byFlag(cmd, &note.By)
	requireFlags(cmd, "period")
	return cmd
}
