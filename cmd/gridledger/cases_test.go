package main

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/internal/testing/markettest"
)

// keyColumns say which row is which in a table of expected results.
var keyColumns = []string{
	"day", "stage", "start", "participant", "charge", "location",
	"region", "resource", "product", "security", "constraint", "contingency",
}

func (r record) key(like record) string {
	var parts []string
	for _, column := range keyColumns {
		if _, used := like[column]; used {
			cell := r[column]
			if t, err := time.Parse(time.RFC3339, cell); err == nil {
				cell = t.UTC().Format(time.RFC3339)
			}
			parts = append(parts, cell)
		}
	}
	return strings.Join(parts, " ")
}

// matchRows checks each expected row against the sum of the rows like it, and returns the rows left over.
func matchRows(t *testing.T, table string, expected, actual []record, tolerance string) map[string][]record {
	t.Helper()
	like := record{"participant": "", "charge": ""}
	if len(expected) > 0 {
		like = expected[0]
	}
	found := make(map[string][]record)
	for _, r := range actual {
		found[r.key(like)] = append(found[r.key(like)], r)
	}
	for _, want := range expected {
		key := want.key(like)
		for column, cell := range want {
			if slices.Contains(keyColumns, column) {
				continue
			}
			var got decimal.Decimal
			for _, r := range found[key] {
				got = got.Add(decimal.RequireFromString(r[column]))
			}
			if got.Sub(decimal.RequireFromString(cell)).Abs().GreaterThan(decimal.RequireFromString(tolerance)) {
				t.Errorf("%s: %s of %s is %s, want %s", table, column, key, got, cell)
			}
		}
		delete(found, key)
	}
	return found
}

func TestCasesGiveTheirExpectedResults(t *testing.T) {
	t.Parallel()
	cases, err := filepath.Glob(root + "/examples/cases/*")
	check(t, err)
	for _, dir := range cases {
		t.Run(filepath.Base(dir), func(t *testing.T) {
			t.Parallel()
			checkCase(t, dir, ledgers["sqlite"](t))
		})
	}
	t.Run("rts-day", func(t *testing.T) {
		t.Parallel()
		checkCase(t, markettest.Shared(t, "cases/rts-day"), ledgers["sqlite"](t))
	})
	t.Run("postgres", func(t *testing.T) {
		t.Parallel()
		checkCase(t, root+"/examples/cases/books-corners", ledgers["postgres"](t))
	})
}

func checkCase(t *testing.T, dir, location string) {
	expected := func(table string) ([]record, bool) {
		data, err := os.ReadFile(filepath.Join(dir, "expected", table+".csv"))
		if err != nil {
			return nil, false
		}
		return records(t, string(data)), true
	}
	report := func(name string) []record {
		return records(t, gridledger(t, "report", name, "--format=csv", "--ledger", location))
	}

	settle := []string{"settle", dir, "--ledger", location}
	cents := "0"
	if _, err := os.Stat(filepath.Join(dir, "prices.csv")); err != nil {
		out := t.TempDir()
		gridledger(t, "clear", dir, "--out", out)
		for _, table := range []string{"summary", "prices", "awards", "procurement", "shadow_prices"} {
			want, _ := expected(table)
			tolerance := "0.001"
			if table == "summary" {
				tolerance = "0.01"
			}
			matchRows(t, table, want, records(t, readFile(t, out, table+".csv")), tolerance)
		}
		settle = append(settle, "--cleared", out)
		cents = "0.02" // a cleared price may differ in its sixth place
	}
	gridledger(t, settle...)
	if again := gridledger(t, settle...); strings.Contains(again, "Posted") {
		t.Errorf("settling again: %s", again)
	}
	for _, table := range []string{"neutrality", "congestion"} {
		want, _ := expected(table)
		matchRows(t, table, want, report(table), cents)
	}
	statement := report("statement")
	if want, ok := expected("statement"); ok {
		expectNoMore(t, matchRows(t, "statement", want, statement, cents), cents)
	}
	if want, ok := expected("close"); ok {
		gridledger(t, "close", "--period", statement[0]["day"][:7], "--ledger", location)
		closing := slices.DeleteFunc(report("statement"), func(r record) bool {
			return r["charge"] != "ftr_true_up" && r["charge"] != "congestion_refund"
		})
		expectNoMore(t, matchRows(t, "close", want, closing, cents), cents)
	}
	gridledger(t, "verify", "--replay", "--ledger", location)
}

func expectNoMore(t *testing.T, leftOver map[string][]record, tolerance string) {
	t.Helper()
	for key, rows := range leftOver {
		if decimal.RequireFromString(rows[0]["amount"]).Abs().GreaterThan(decimal.RequireFromString(tolerance)) {
			t.Errorf("unexpected: %s %s", key, rows[0]["amount"])
		}
	}
}
