package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/spf13/cobra"

	"github.com/gridledger/gridledger/ledger"
	"github.com/gridledger/gridledger/reports"
)

// An app is what the commands have in common.
type app struct {
	stdout   io.Writer
	console  *console
	location string // of the ledger
	started  bool   // the arguments were accepted, so an error is no longer one of usage
}

// does makes a command's body from a function.
func (a *app) does(run func(ctx context.Context, args []string) error) func(*cobra.Command, []string) error {
	return func(cmd *cobra.Command, args []string) error {
		a.started = true
		return run(cmd.Context(), args)
	}
}

// A usageError is a mistake in the arguments.
type usageError struct{ error }

func misuse(format string, args ...any) error { return usageError{fmt.Errorf(format, args...)} }

func (a *app) ledgerLocation() string {
	return cmp.Or(a.location, os.Getenv("GRIDLEDGER_LEDGER"), "gridledger.db")
}

// withLedger opens the ledger for the length of a call.
func (a *app) withLedger(ctx context.Context, access ledger.Access, do func(*ledger.Ledger) error) error {
	return a.withLedgerAt(ctx, a.ledgerLocation(), access, do)
}

func (a *app) withLedgerAt(ctx context.Context, location string, access ledger.Access, do func(*ledger.Ledger) error) error {
	l, err := ledger.Open(ctx, location, access)
	if errors.Is(err, ledger.ErrNoLedger) {
		return fmt.Errorf("%w: name one with --ledger, or make one with run or settle", err)
	}
	if err != nil {
		return err
	}
	l.Waiting = func() { a.console.Warn("waiting for another user of " + l.String()) }
	return errors.Join(do(l), l.Close())
}

// say writes one line of results. Names in it cannot steer the terminal.
func (a *app) say(format string, args ...any) {
	a.console.clear()
	fmt.Fprintln(a.stdout, reports.Printable(fmt.Sprintf(format, args...)))
}

func (a *app) show(t *reports.Table) error {
	a.console.clear()
	return t.Write(a.stdout, reports.Terminal)
}

// checkFolder refuses, before any work is done, a place that cannot become a folder.
func checkFolder(flag, path string) error {
	if path == "" {
		return misuse("--%s needs a folder", flag)
	}
	for place := filepath.Clean(path); ; place = filepath.Dir(place) {
		switch info, err := os.Stat(place); {
		case err == nil && !info.IsDir():
			return misuse("--%s: %s is a file, not a folder", flag, place)
		case err == nil || errors.Is(err, fs.ErrPermission) || place == filepath.Dir(place):
			return nil
		}
	}
}

// counted writes a number with its noun.
func counted[N int | int64](n N, one, many string) string {
	if n == 1 {
		return "1 " + one
	}
	return reports.Grouped(fmt.Sprint(n)) + " " + many
}

// withBooks is withLedger for a command that also needs the books as they stand when it starts.
func (a *app) withBooks(ctx context.Context, access ledger.Access, do func(*ledger.Ledger, *ledger.Books) error) error {
	return a.withLedger(ctx, access, func(l *ledger.Ledger) error {
		books, err := l.Read(ctx, ledger.AsOf{})
		if err != nil {
			return err
		}
		return do(l, books)
	})
}

// checkOverwrite keeps a slip of --out from replacing the ledger itself.
func (a *app) checkOverwrite(path string) error {
	target, noTarget := os.Stat(path)
	books, noBooks := os.Stat(a.ledgerLocation())
	if noTarget == nil && noBooks == nil && os.SameFile(target, books) {
		return misuse("--out: %s is the ledger", path)
	}
	return nil
}
