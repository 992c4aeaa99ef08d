package workflow

import (
	"fmt"
	"path/filepath"
	"testing"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/internal/testing/markettest"
	"github.com/gridledger/gridledger/ledger"
)

type quiet struct{}

func (quiet) Warn(string)               {}
func (quiet) Progress(string, int, int) {}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// closedBooks takes a random market from its bids to a closed month.
func closedBooks(t *testing.T, seed uint64) *ledger.Books {
	t.Helper()
	ctx := t.Context()
	m := markettest.Read(t, markettest.Tables(seed))
	must(t, Clear(ctx, m, quiet{}))
	plan, err := NewPlan(m, quiet{})
	must(t, err)
	l, err := ledger.Open(ctx, filepath.Join(t.TempDir(), "ledger.db"), ledger.Create)
	must(t, err)
	t.Cleanup(func() { must(t, l.Close()) })
	_, err = plan.Post(ctx, l, ledger.Note{})
	must(t, err)
	_, err = l.CloseMonth(ctx, markettest.Day.Month(), ledger.Note{})
	must(t, err)
	_, err = l.Verify(ctx, ledger.Checks{Replay: true})
	must(t, err)
	books, err := l.Read(ctx, ledger.AsOf{})
	must(t, err)
	return books
}

func TestRandomMarketsBalanceToTheCent(t *testing.T) {
	for seed := range uint64(40) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			t.Parallel()
			books := closedBooks(t, seed)
			checkEntriesSumToZero(t, books)
			checkNothingIsKept(t, books)
			checkSharesAddUp(t, books)
		})
	}
}

func checkEntriesSumToZero(t *testing.T, books *ledger.Books) {
	entries := make(map[string]decimal.Decimal)
	for p, err := range books.Journal(t.Context(), ledger.Filter{}) {
		must(t, err)
		entry := fmt.Sprint(p.Run, " ", p.Participant)
		entries[entry] = entries[entry].Add(p.Amount)
	}
	for entry, sum := range entries {
		if !sum.IsZero() {
			t.Errorf("%s sums to %s", entry, sum)
		}
	}
	if len(entries) < 2 {
		t.Errorf("there are only %d entries", len(entries))
	}
}

// After the close, what participants owe and are owed cancels, but for what had no load to bear it.
func checkNothingIsKept(t *testing.T, books *ledger.Books) {
	var left decimal.Decimal
	for line, err := range books.Lines(t.Context(), ledger.Filter{}) {
		must(t, err)
		left = left.Add(line.Amount)
	}
	balances, err := books.Balances(t.Context(), ledger.Filter{})
	must(t, err)
	var sum decimal.Decimal
	for _, b := range balances {
		sum = sum.Add(b.Amount)
		switch {
		case b.Account == "operator:unallocated":
			left = left.Add(b.Amount)
		case b.Account[0] == 'o' && !b.Amount.IsZero():
			t.Errorf("%s holds %s", b.Account, b.Amount)
		}
	}
	if !sum.IsZero() || !left.IsZero() {
		t.Errorf("the accounts sum to %s, and the lines to %s", sum, left)
	}
}

func checkSharesAddUp(t *testing.T, books *ledger.Books) {
	type pool struct {
		interval, charge, region string
		product                  market.Product
	}
	unshared := make(map[pool]decimal.Decimal)
	for line, err := range books.Lines(t.Context(), ledger.Filter{}) {
		must(t, err)
		if line.Share != nil {
			key := pool{line.Interval.String(), string(line.Charge), line.Region, line.Product}
			if _, seen := unshared[key]; !seen {
				unshared[key] = line.Share.Pool.Amount
			}
			unshared[key] = unshared[key].Sub(line.Amount)
		}
	}
	for key, amount := range unshared {
		if !amount.IsZero() {
			t.Errorf("%s of %v was not shared", amount, key)
		}
	}
}
