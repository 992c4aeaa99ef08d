package main

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/gridledger/gridledger/internal/base/prose"
	"github.com/gridledger/gridledger/ledger"
	"github.com/gridledger/gridledger/reports"
)

// An app is what the commands have in common.
type app struct {
	stdout   io.Writer
	console  *console
	location string // of the ledger
	unsaid   error  // from the first result that could not be written
	started  bool   // the arguments were accepted, so an error is no longer one of usage
}

// does makes a command's body from a function.
func (a *app) does(run func(ctx context.Context, args []string) error) func(*cobra.Command, []string) error {
	return func(cmd *cobra.Command, args []string) error {
		// An empty value is most likely a script's unset variable, and must not fall back to a default.
		var err error
		cmd.Flags().Visit(func(f *pflag.Flag) {
			if f.Value.String() == "" {
				err = misuse("--%s is empty", f.Name)
			}
		})
		if a.started = true; err == nil {
			err = run(cmd.Context(), args)
		}
		return cmp.Or(err, a.unsaid)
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
	return errors.Join(do(l), l.Close())
}

// say writes one line of results. Names in it cannot steer the terminal.
func (a *app) say(format string, args ...any) {
	a.console.clear()
	_, err := fmt.Fprintln(a.stdout, prose.Printable(fmt.Sprintf(format, args...)))
	a.unsaid = cmp.Or(a.unsaid, err)
}

func (a *app) show(t *reports.Table) error {
	a.console.clear()
	return t.Write(a.stdout, reports.Terminal)
}

// checkFolder refuses, before any work is done, a place that cannot become a folder.
func checkFolder(path string) error {
	for place := filepath.Clean(path); ; place = filepath.Dir(place) {
		switch info, err := os.Stat(place); {
		case err == nil && !info.IsDir():
			return misuse("--out: %s is a file, not a folder", place)
		case err == nil || errors.Is(err, fs.ErrPermission) || place == filepath.Dir(place):
			return nil
		}
	}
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

// checkOverwrite keeps a slip of --out from replacing what cannot be made again.
func checkOverwrite(path string) error {
	if info, err := os.Stat(path); err == nil && info.Mode().IsRegular() {
		if file, err := os.Open(path); err == nil {
			defer file.Close()
			start, _ := io.ReadAll(io.LimitReader(file, 16))
			for mark, what := range map[string]string{"SQLite format 3": "a ledger", "PRIVATE+KEY+": "a signing key"} {
				if bytes.HasPrefix(start, []byte(mark)) {
					return misuse("--out: %s is %s", path, what)
				}
			}
		}
	}
	return nil
}
