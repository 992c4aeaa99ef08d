package main

import (
	"context"

	"github.com/spf13/cobra"

	"github.com/gridledger/gridledger/ledger"
)

func (a *app) ledgerCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "ledger",
		Short: "Move a whole ledger between a file and PostgreSQL",
		Args:  exactArgs(),
		RunE:  showHelp,
	}
	cmd.AddCommand(&cobra.Command{
		Use:   "copy [FROM] TO",
		Short: "Copy a ledger into an empty file or database",
		Long: `Copy writes every row of a ledger into an empty one on either engine, in one
transaction, and then verifies the copy. Checkpoints and receipts hold for it too.
Without FROM, it copies the ledger that --ledger names.`,
		Example: `  gridledger ledger copy gridledger.db postgres://clerk@db.example/market
  gridledger ledger copy postgres://monitor@db.example/market audit.db`,
		Args: cobra.RangeArgs(1, 2),
		RunE: a.action(func(ctx context.Context, args []string) error {
			if len(args) == 1 {
				args = []string{a.ledgerLocation(), args[0]}
			}
			return a.withLedgerAt(ctx, args[0], ledger.ReadOnly, func(from *ledger.Ledger) error {
				return a.withLedgerAt(ctx, args[1], ledger.Create, func(to *ledger.Ledger) error {
					if err := from.CopyTo(ctx, to); err != nil {
						return err
					}
					a.say("Copied %s to %s.", from, to)
					return a.verify(ctx, to, ledger.Checks{})
				})
			})
		}),
	})
	return cmd
}
