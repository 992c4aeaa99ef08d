package main

import (
	"cmp"
	"context"
	"fmt"
	"io"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/gridledger/gridledger/internal/base/prose"
	"github.com/gridledger/gridledger/reports"
)

// An app is what the commands have in common.
type app struct {
	stdout    io.Writer
	console   *console
	location  string // the flag --ledger
	outputErr error  // the first failure to write a line of results
	started   bool   // the arguments were accepted, so an error is no longer one of usage
}

// action makes a command's RunE from a function. It refuses empty flags, and fails if any output was lost.
func (a *app) action(run func(ctx context.Context, args []string) error) func(*cobra.Command, []string) error {
	return func(cmd *cobra.Command, args []string) error {
		// An empty value is most likely a script's unset variable, and must not fall back to a default.
		var err error
		cmd.Flags().Visit(func(f *pflag.Flag) {
			if f.Value.String() == "" {
				err = usageErrorf("--%s is empty", f.Name)
			}
		})
		a.started = true
		if err == nil {
			err = run(cmd.Context(), args)
		}
		return cmp.Or(err, a.outputErr)
	}
}

// A usageError is a mistake in the arguments.
type usageError struct{ error }

func usageErrorf(format string, args ...any) error { return usageError{fmt.Errorf(format, args...)} }

// say writes one line of results. It replaces control characters, so that no name can send escape codes.
func (a *app) say(format string, args ...any) {
	a.console.clear()
	_, err := fmt.Fprintln(a.stdout, prose.Printable(fmt.Sprintf(format, args...)))
	a.outputErr = cmp.Or(a.outputErr, err)
}

// show writes a table of results for a terminal.
func (a *app) show(t *reports.Table) error {
	a.console.clear()
	return t.Write(a.stdout, reports.Terminal)
}

// showHelp is the RunE of a command that only groups others.
func showHelp(cmd *cobra.Command, _ []string) error { return cmd.Help() }
