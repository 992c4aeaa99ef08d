package main

import (
	"context"
	"errors"
	"strings"

	"github.com/spf13/cobra"

	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/internal/app/queue"
	"github.com/gridledger/gridledger/internal/app/workflow"
	"github.com/gridledger/gridledger/internal/base/prose"
	"github.com/gridledger/gridledger/internal/base/table"
	"github.com/gridledger/gridledger/ledger"
)

func (a *app) verifyCommand() *cobra.Command {
	var checks ledger.Checks
	var queued bool
	cmd := &cobra.Command{
		Use:   "verify",
		Short: "Check that the ledger balances and has not been changed",
		Long: `Verify checks every row against the ledger's hashes, and that every entry balances.
It names the first record that fails, and exits 1.

The ledger alone shows a changed, deleted or inserted row. That it was rewritten
whole, or cut short, shows only against a checkpoint kept from before.`,
		Example: `  gridledger verify
  gridledger verify --replay
  gridledger verify --checkpoint july.checkpoint --public-key operator.pub`,
		Args: exactArgs(),
		RunE: a.action(func(ctx context.Context, _ []string) error {
			var err error
			switch {
			case checks.PublicKeys != nil && checks.Checkpoint == nil:
				return usageErrorf("--public-key goes with --checkpoint")
			case queued && !checks.Replay:
				return usageErrorf("--queue goes with --replay")
			case queued:
				err = a.verifyQueued(ctx, checks)
			default:
				err = a.withLedger(ctx, ledger.ReadOnly, func(l *ledger.Ledger) error {
					return a.verify(ctx, l, checks)
				})
			}
			if errors.Is(err, ledger.ErrDamaged) {
				// Dropping the error's type makes even a file too damaged to open a failed check, not bad input.
				return errors.New(err.Error())
			}
			return err
		}),
	}
	cmd.Flags().BoolVar(&checks.Replay, "replay", false,
		"also settle each run again from its stored inputs, and compare")
	parsedFlag(cmd, &checks.Checkpoint, "checkpoint", readCheckpoint,
		"also prove that the ledger extends the checkpoint in this `file`")
	publicKeyFlag(cmd, &checks.PublicKeys)
	queueFlag(cmd, &queued)
	return cmd
}

func (a *app) verify(ctx context.Context, l *ledger.Ledger, checks ledger.Checks) error {
	limitHeapGrowth()
	checks.Progress = func(done, total int) { a.console.Progress("verifying", done, total) }
	v, err := l.Verify(ctx, checks)
	if err == nil {
		a.sayVerified(l, checks, v)
	}
	return err
}

func (a *app) verifyQueued(ctx context.Context, checks ledger.Checks) error {
	return a.withQueue(ctx, ledger.ReadWrite, func(l *ledger.Ledger, q *queue.Queue) error {
		v, err := workflow.VerifyQueued(ctx, q, l, checks, a.console)
		if err == nil {
			a.sayVerified(l, checks, v)
		}
		return err
	})
}

func (a *app) sayVerified(l *ledger.Ledger, checks ledger.Checks, v ledger.Verified) {
	a.say("Verified %s: %s, %s, %s, %s and %s.", l, prose.Count(v.Runs, "run"), prose.Count(v.Entries, "entry"),
		prose.Count(v.Lines, "line"), prose.Count(v.Invoices, "invoice"), prose.Count(v.Payments, "payment"))
	a.say("Every entry balances, and every row matches the log.")
	if checks.Replay {
		a.say("Every run, settled again from its stored inputs, gives the same lines.")
	}
	if checks.Checkpoint != nil {
		a.say("The log extends the checkpoint, which signed %d of its %d leaves.", v.Checkpointed, v.Leaves)
	}
}

// readText reads a small file as it was before any editor or mail program changed its encoding or line ends.
func readText(path string) (string, error) {
	text, err := table.File(path).Text()
	if err != nil {
		return "", market.Faults{{File: path, Cause: table.Cause(err)}}
	}
	return strings.TrimSpace(strings.ReplaceAll(strings.TrimPrefix(text, "\ufeff"), "\r\n", "\n")), nil
}

func readCheckpoint(path string) ([]byte, error) {
	text, err := readText(path)
	return []byte(text + "\n"), err
}
