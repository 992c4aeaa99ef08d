package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"time"

	"github.com/spf13/cobra"

	"github.com/gridledger/gridledger/internal/app/token"
	"github.com/gridledger/gridledger/ledger"
	"github.com/gridledger/gridledger/reports"
	"github.com/gridledger/gridledger/reports/web"
)

func (a *app) tokenCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "token",
		Short: "Add, list and revoke the console's access tokens",
		Long: `Tokens let others into the console. Their hashes are kept in a file of their own,
never in the ledger. A running console follows the file: it needs no restart.`,
		Args: exactArgs(),
		RunE: showHelp,
	}
	cmd.AddCommand(a.addTokenCommand(), a.listTokensCommand(), a.revokeTokenCommand())
	return cmd
}

func (a *app) addTokenCommand() *cobra.Command {
	var auditor bool
	var participant string
	cmd := &cobra.Command{
		Use:   "add NAME (--auditor | --participant P)",
		Short: "Make a token, and print it this once",
		Example: `  gridledger token add commission --auditor --tokens console.tokens
  gridledger token add harbor-billing --participant Harbor --tokens console.tokens`,
		Args: exactArgs("a NAME for the token"),
	}
	a.setTokenAction(cmd, func(ctx context.Context, file token.File, args []string) error {
		role := token.Auditor
		if !auditor {
			role = token.Participant
			warn := func(books *ledger.Books) error { return a.warnOfExposedLoads(ctx, books, participant) }
			if err := a.withBooksAsOf(ctx, nil, ledger.Filter{Participant: participant}, warn); err != nil {
				return err
			}
		}
		secret, err := file.Add(args[0], role, participant)
		if err != nil {
			return err
		}
		a.say("%s", secret)
		a.console.print("Hand this token to its holder now. Only its hash is kept, so it cannot be shown again.")
		return nil
	})
	cmd.Flags().BoolVar(&auditor, "auditor", false, "the token sees everything")
	cmd.Flags().StringVar(&participant, "participant", "",
		"the token sees what is public, and the data of the participant of this `name`")
	cmd.MarkFlagsOneRequired("auditor", "participant")
	cmd.MarkFlagsMutuallyExclusive("auditor", "participant")
	return cmd
}

// warnOfExposedLoads names each firm whose load a participant's token would give away.
// To be quick on a long ledger it reads only the latest days. The console checks them all.
func (a *app) warnOfExposedLoads(ctx context.Context, books *ledger.Books, participant string) error {
	const latestDays = 31
	var period ledger.Period
	if settled := books.Settled(ledger.Period{}); len(settled) > latestDays {
		period.First = settled[len(settled)-latestDays].Day
		period.Last = settled[len(settled)-1].Day.Month().Last()
	}
	warnings, err := web.LoadWarnings(ctx, books, period, participant)
	if err != nil && ctx.Err() == nil {
		a.console.Warn(fmt.Sprintf("could not check whether this token shows another firm's load: %v", err))
	}
	for _, warning := range warnings {
		a.console.Warn(warning)
	}
	return ctx.Err()
}

func (a *app) listTokensCommand() *cobra.Command {
	var to output
	cmd := &cobra.Command{
		Use:     "list",
		Short:   "List the tokens, revoked ones too",
		Example: "  gridledger token list --tokens console.tokens",
		Args:    exactArgs(),
	}
	a.setTokenAction(cmd, func(_ context.Context, file token.File, _ []string) error {
		tokens, err := file.Read()
		if err != nil {
			return err
		}
		var rows [][]string
		for _, t := range tokens {
			var revoked string
			if !t.Revoked.IsZero() {
				revoked = t.Revoked.Format(time.RFC3339)
			}
			rows = append(rows, []string{t.Name, string(t.Role), t.Participant, t.Added.Format(time.RFC3339), revoked})
		}
		columns := []reports.Column{
			{Name: "name"},
			{Name: "role"},
			{Name: "participant"},
			{Name: "added", Kind: reports.Time},
			{Name: "revoked", Kind: reports.Time},
		}
		return a.write(&reports.Table{Name: "tokens", Columns: columns, Rows: reports.Listed(rows)}, to)
	})
	choiceFlag(cmd, &to.format, "format", "the `format`, if not a table", reports.Terminal, reports.CSV, reports.JSON)
	return cmd
}

func (a *app) revokeTokenCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "revoke NAME",
		Short:   "End a token, and sign out whoever has used it",
		Example: "  gridledger token revoke harbor-billing --tokens console.tokens",
		Args:    exactArgs("the NAME of a token"),
	}
	a.setTokenAction(cmd, func(_ context.Context, file token.File, args []string) error {
		if err := file.Revoke(args[0]); err != nil {
			return err
		}
		a.say("Revoked %s.", args[0])
		return nil
	})
	return cmd
}

// setTokenAction gives a command the flag --tokens, and has it call run with that file.
func (a *app) setTokenAction(cmd *cobra.Command, run func(context.Context, token.File, []string) error) {
	file := tokensFlag(cmd)
	cmd.RunE = a.action(func(ctx context.Context, args []string) error {
		if file() == "" {
			return usageErrorf("name the file of tokens with --tokens, or in GRIDLEDGER_TOKENS")
		}
		return asUsageError(run(ctx, file(), args))
	})
}

// tokensFlag adds --tokens. The function that it returns gives the file, from the flag or else the environment.
func tokensFlag(cmd *cobra.Command) func() token.File {
	var path string
	parsedFlag(cmd, &path, "tokens", func(text string) (string, error) {
		if text == "" { // an unset variable in a script must not open the console
			return "", errors.New("name a file")
		}
		return text, nil
	}, "the `file` of access tokens (default $GRIDLEDGER_TOKENS)")
	return func() token.File { return token.File(cmp.Or(path, os.Getenv("GRIDLEDGER_TOKENS"))) }
}

// asUsageError turns a refusal, or a missing file of tokens, into a usage error.
func asUsageError(err error) error {
	if _, refused := errors.AsType[token.Refusal](err); refused || errors.Is(err, fs.ErrNotExist) {
		return usageError{err}
	}
	return err
}
