package main

import (
	"context"
	"io"

	"github.com/spf13/cobra"

	"github.com/gridledger/gridledger/internal/base/table"
	"github.com/gridledger/gridledger/ledger"
)

func (a *app) checkpointCommand() *cobra.Command {
	var out, keyFile string
	cmd := &cobra.Command{
		Use:   "checkpoint",
		Short: "Sign the ledger as it stands",
		Long: `Checkpoint writes a few signed lines that commit to everything in the ledger. Give
them to an auditor, or publish them: from then on, verify --checkpoint shows if
anything up to here is rewritten or removed.`,
		Example: "  gridledger checkpoint --out july.checkpoint",
		Args:    exactArgs(),
		RunE: a.action(func(ctx context.Context, _ []string) error {
			return a.withKey(ctx, keyFile, func(l *ledger.Ledger, key *ledger.Key) error {
				if err := checkOverwrite(out); err != nil {
					return err
				}
				signed, err := l.Checkpoint(ctx, key)
				if err != nil {
					return err
				}
				write := func(w io.Writer) error {
					_, err := w.Write(signed)
					return err
				}
				if out == "" {
					return write(a.stdout)
				}
				if err := table.WriteFile(out, write); err != nil {
					return err
				}
				a.say("Wrote %s, which verifies with the public key %s", out, key.Public())
				return nil
			})
		}),
	}
	cmd.Flags().StringVar(&out, "out", "", "write to this `file`, not to standard output")
	keyFlag(cmd, &keyFile)
	return cmd
}
