// Package bookstest clears and settles markets into a ledger, for the tests of packages that read one.
// Start reading at [Settled], which is usually given an [Example] or a market from [EachRandom].
package bookstest

import (
	"database/sql"
	"path/filepath"
	"runtime"
	"testing"

	"github.com/gridledger/gridledger/clearing"
	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/internal/testing/markettest"
	"github.com/gridledger/gridledger/ledger"
)

// A Ledger is a ledger in a file, whose methods stop the test at any error.
type Ledger struct {
	*ledger.Ledger
	tb   testing.TB
	path string
}

// Must stops the test at an error.
func Must(tb testing.TB, err error) {
	tb.Helper()
	if err != nil {
		tb.Fatal(err)
	}
}

// Example reads a market under examples/, such as "cases/wu-2", and clears it unless it comes with results.
func Example(tb testing.TB, name string) *market.Market {
	tb.Helper()
	return Cleared(tb, Uncleared(tb, name))
}

// Uncleared reads a market under examples/.
func Uncleared(tb testing.TB, name string) *market.Market {
	tb.Helper()
	_, here, _, _ := runtime.Caller(0)
	m, err := market.Read(filepath.Join(filepath.Dir(here), "../../../examples", name))
	Must(tb, err)
	return m
}

// Shared reads a market in the folder shared beside the project, and skips the test if that is absent.
func Shared(tb testing.TB, name string) *market.Market {
	tb.Helper()
	m, err := market.Read(markettest.Shared(tb, name))
	Must(tb, err)
	return m
}

// Cleared gives a market its results, unless it has some.
func Cleared(tb testing.TB, m *market.Market) *market.Market {
	tb.Helper()
	if len(m.Results) == 0 {
		var err error
		m.Results, err = clearing.Clear(tb.Context(), m, clearing.Options{})
		Must(tb, err)
	}
	return m
}

// Settled returns a new ledger that holds a market's days.
func Settled(tb testing.TB, m *market.Market) Ledger {
	tb.Helper()
	path := filepath.Join(tb.TempDir(), "ledger.db")
	l, err := ledger.Open(tb.Context(), path, ledger.Create)
	Must(tb, err)
	tb.Cleanup(func() { Must(tb, l.Close()) })
	settled := Ledger{l, tb, path}
	settled.Settle(m, "")
	return settled
}

// Settle posts a market's days.
func (l Ledger) Settle(m *market.Market, reason string) {
	l.tb.Helper()
	for date, slice := range m.ByDay() {
		day, err := ledger.Settle(slice, date)
		Must(l.tb, err)
		_, err = l.Post(l.tb.Context(), day, ledger.Note{Reason: reason})
		Must(l.tb, err)
	}
}

// Closed closes the month of the first run.
func (l Ledger) Closed() Ledger {
	l.tb.Helper()
	_, err := l.CloseMonth(l.tb.Context(), l.Books().Runs(ledger.Period{})[0].Day.Month(), ledger.Note{})
	Must(l.tb, err)
	return l
}

// Books returns the books as they stand.
func (l Ledger) Books() *ledger.Books {
	l.tb.Helper()
	books, err := l.Read(l.tb.Context(), ledger.AsOf{})
	Must(l.tb, err)
	return books
}

// Alter drops the ledger's triggers and runs SQL, as an administrator could. Each statement must change a row.
func (l Ledger) Alter(statements ...string) {
	l.tb.Helper()
	ctx := l.tb.Context()
	db, err := sql.Open("sqlite", l.path)
	Must(l.tb, err)
	defer func() { Must(l.tb, db.Close()) }()

	const listDrops = "SELECT group_concat('DROP TRIGGER ' || name, ';') FROM sqlite_schema WHERE type = 'trigger'"
	var drops sql.NullString
	Must(l.tb, db.QueryRowContext(ctx, listDrops).Scan(&drops))
	_, err = db.ExecContext(ctx, "BEGIN;"+drops.String+";COMMIT")
	Must(l.tb, err)
	for _, statement := range statements {
		result, err := db.ExecContext(ctx, statement)
		Must(l.tb, err)
		if rows, _ := result.RowsAffected(); rows == 0 {
			l.tb.Fatalf("%s changed no row", statement)
		}
	}
}
