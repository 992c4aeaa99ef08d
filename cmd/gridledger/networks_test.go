package main

import (
	"bytes"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/internal/testing/markettest"
)

// runsToInvoices runs a market under a model with losses, and checks its books.
func runsToInvoices(t *testing.T, market, model string, flags ...string) (out string) {
	t.Helper()
	out = t.TempDir()
	location := ledgers["sqlite"](t)
	args := []string{"run", market, "--model", model, "--out", out, "--ledger", location}
	said := gridledger(t, append(args, flags...)...)
	if !strings.Contains(said, "the audit, with no findings") {
		t.Errorf("the audit has findings:\n%s", said)
	}
	if invoices, _ := filepath.Glob(out + "/invoices/*.pdf"); len(invoices) == 0 {
		t.Error("there are no invoices")
	}
	sum := func(report, column string) (total decimal.Decimal) {
		for _, r := range records(t, gridledger(t, "report", report, "--format=csv", "--ledger", location)) {
			total = total.Add(decimal.RequireFromString(r[column]))
		}
		return total
	}
	balance := sum("balances", "balance")
	surplus := sum("congestion", "loss_surplus")
	if !balance.IsZero() || !surplus.IsPositive() {
		t.Errorf("the accounts add up to %s, and the loss surplus to %s", balance, surplus)
	}
	gridledger(t, "verify", "--replay", "--ledger", location)
	return out
}

func TestACaseRunsToInvoices(t *testing.T) {
	t.Parallel()
	runsToInvoices(t, root+"/examples/ridge.m", "dc-losses")
	runsToInvoices(t, root+"/examples/ridge.m", "ac")
}

// The day's commitment was made without losses. At 18:00 it leaves 89 MW beyond the
// firm demand for 187 MW of them, so that hour clears only with a price cap.
func TestRTSRunsToInvoicesWithLosses(t *testing.T) {
	t.Parallel()
	const peak = "DA,2020-07-15T18:00:00-07:00,60"
	market := t.TempDir()
	check(t, os.CopyFS(market, os.DirFS(markettest.Shared(t, "cases/rts-day"))))
	write := func(name, text string) { check(t, os.WriteFile(filepath.Join(market, name), []byte(text), 0o666)) }

	day := readFile(t, market, "intervals.csv")
	write("intervals.csv", "stage,start,minutes\n"+peak+"\n")
	var said bytes.Buffer
	status := execute([]string{"clear", market, "--model=dc-losses", "--out", t.TempDir()}, &said, &said)
	namesShortage := strings.Contains(said.String(), "need 98.5 MW more than all the energy offered")
	if status != 1 || !namesShortage || !strings.Contains(said.String(), "--price-cap") {
		t.Errorf("the peak hour gives exit status %d and %s", status, &said)
	}

	if os.Getenv("GRIDLEDGER_TEST_ALL") == "" { // to be quick, real time stops at 04:00
		day, _, _ = strings.Cut(day, "RT,2020-07-15T04:00")
	}
	write("intervals.csv", day)
	out := runsToInvoices(t, market, "dc-losses", "--price-cap=1000")
	if !regexp.MustCompile(`(?m)^` + peak + `,\w+,energy,,1000,`).MatchString(readFile(t, out, "cleared/prices.csv")) {
		t.Error("at the peak, the cap sets no bus's price")
	}
}

func TestADayWithReservesRunsToInvoicesOnTheACNetwork(t *testing.T) {
	t.Parallel()
	market := markettest.SyntheticDay(t, "118_ieee")
	if os.Getenv("GRIDLEDGER_TEST_ALL") == "" { // to be quick, only the first three hours
		rows := strings.SplitAfter(readFile(t, market, "intervals.csv"), "\n")
		check(t, os.WriteFile(filepath.Join(market, "intervals.csv"), []byte(strings.Join(rows[:4], "")), 0o666))
	}
	runsToInvoices(t, market, "ac")
}
