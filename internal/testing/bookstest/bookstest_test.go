package bookstest

import (
	"bytes"
	"errors"
	"maps"
	"testing"

	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/ledger"
)

func TestASettledLedgerVerifiesUntilItIsAltered(t *testing.T) {
	l := Settled(t, Example(t, "cases/wu-2")).Closed()
	verified, err := l.Verify(t.Context(), ledger.Checks{})
	Must(t, err)
	if verified.Runs != 2 || verified.Lines == 0 {
		t.Errorf("got %+v, want a day with lines and its close", verified)
	}

	l.Alter("UPDATE lines SET amount = amount + 1")
	if _, err := l.Verify(t.Context(), ledger.Checks{}); !errors.Is(err, ledger.ErrDamaged) {
		t.Errorf("after a change, Verify gave %v", err)
	}
}

func TestASeedAlwaysGivesTheSameMarket(t *testing.T) {
	tablesOf := func(seed uint64) map[string][]byte {
		return maps.Collect(random(t, seed, market.DC, market.Cooptimized).Tables())
	}
	first := tablesOf(0)
	if !maps.EqualFunc(first, tablesOf(0), bytes.Equal) {
		t.Error("one seed gave two markets")
	}
	if maps.EqualFunc(first, tablesOf(1), bytes.Equal) {
		t.Error("two seeds gave one market")
	}
}
