package ledger_test

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"

	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/ledger"
)

// Post each day of a cleared market, then have the ledger settle them again from what it stored.
func Example() {
	ctx := context.Background()
	dir, _ := os.MkdirTemp("", "example")
	l, err := ledger.Open(ctx, filepath.Join(dir, "market.db"), ledger.Create)
	check(err)
	defer func() { check(errors.Join(l.Close(), os.RemoveAll(dir))) }()

	m, err := market.Read("../examples/cases/books-corners")
	check(err)
	for date, tables := range m.ByDay() {
		day, err := ledger.Settle(tables, date)
		check(err)
		outcomes, err := l.Post(ctx, day, ledger.Note{By: "night shift"})
		check(err)
		fmt.Printf("%s, version %d: %d lines\n", outcomes[0].Period, outcomes[0].Version, outcomes[0].Lines)
	}

	verified, err := l.Verify(ctx, ledger.Checks{Replay: true})
	check(err)
	fmt.Println("verified:", verified.Lines, "lines")
	// Output:
	// 2026-07-14, version 1: 149 lines
	// 2026-07-15, version 1: 152 lines
	// verified: 301 lines
}

func check(err error) {
	if err != nil {
		panic(err)
	}
}
