package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"slices"

	"github.com/gridledger/gridledger/internal/base/table"
	"github.com/gridledger/gridledger/ledger"
)

// ledgerLocation returns the ledger's file or URL: from --ledger, or the environment, or else the default.
func (a *app) ledgerLocation() string {
	return cmp.Or(a.location, os.Getenv("GRIDLEDGER_LEDGER"), "gridledger.db")
}

// withLedger opens the ledger for the length of a call.
func (a *app) withLedger(ctx context.Context, access ledger.Access, do func(*ledger.Ledger) error) error {
	return a.withLedgerAt(ctx, a.ledgerLocation(), access, do)
}

func (a *app) withLedgerAt(
	ctx context.Context, location string, access ledger.Access, do func(*ledger.Ledger) error,
) error {
	l, err := ledger.Open(ctx, location, access)
	if errors.Is(err, ledger.ErrNoLedger) {
		return fmt.Errorf("%w: name one with --ledger, or make one with run or settle", err)
	}
	if err != nil {
		return err
	}
	return errors.Join(do(l), l.Close())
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

// withBooksAsOf opens the books for reading, and checks that the filter names something that they know.
func (a *app) withBooksAsOf(
	ctx context.Context, asOf moment, filter ledger.Filter, do func(*ledger.Books) error,
) error {
	return a.withLedgerAsOf(ctx, asOf, filter, func(_ *ledger.Ledger, books *ledger.Books) error { return do(books) })
}

// withLedgerAsOf is withBooksAsOf for a command that needs the ledger too.
func (a *app) withLedgerAsOf(
	ctx context.Context, asOf moment, filter ledger.Filter, do func(*ledger.Ledger, *ledger.Books) error,
) error {
	return a.withBooks(ctx, ledger.ReadOnly, func(l *ledger.Ledger, books *ledger.Books) (err error) {
		if filter.Participant != "" {
			known, err := books.Participants(ctx)
			if err != nil {
				return err
			}
			if !slices.Contains(known, filter.Participant) {
				suggestion := table.Suggest(filter.Participant, slices.Values(known))
				return usageErrorf("the ledger has no participant %s%s", table.Quote(filter.Participant), suggestion)
			}
		}
		if asOf != nil {
			books, err = l.Read(ctx, asOf(books.Zone))
			if err != nil {
				return err
			}
		}
		if filter.Period != (ledger.Period{}) && len(books.Runs(filter.Period)) == 0 {
			a.console.Warn(fmt.Sprintf("nothing has been settled for %s", filter.Period))
		}
		return do(l, books)
	})
}
