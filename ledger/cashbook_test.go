package ledger

import (
	"fmt"
	"strings"
	"testing"

	"github.com/shopspring/decimal"
)

func TestReferencesThroughASpreadsheet(t *testing.T) {
	for original, saved := range map[string][]string{
		"00471100":            {"471100", "471100.00", "471,100", "471 100", "'00471100", `="00471100"`},
		"471123456789":        {"4.711E+11", "4,71123E+11", "4.71123e+11", "471123000000"},
		"471129999999":        {"4.7113E+11", "471130000000"},
		"1234567890123456789": {"1234567890123450000", "1234567890123460000", "1.23456789012346E+18"},
		"12E3":                {"1.20E+04", "12000"},
		"Inv 3 a":             {"INV3A", "inv  3 A"},
	} {
		for _, s := range saved {
			equal(t, original+" is "+s, respelled(original, s) || rounded(original, s) && rounded(s, original), true)
		}
	}
	for a, b := range map[string]string{
		"471100": "471101", "471123456789": "471123456788", "4.711E+11": "471223456789", "W-01": "W-1", "1.5": "15",
		"1234567890123456789": "1234567890123456788", "471100000000": "471123456789", "123456789010": "123456789011",
	} {
		equal(t, a+" is "+b, respelled(a, b) || rounded(a, b), false)
	}
}

func TestAPaymentIsCountedOnce(t *testing.T) {
	d := openTestLedger(t, places["sqlite"](t))
	d.post(sample{day: july15, rightMW: 50}, "")
	d.issue(wholeMonth(july))
	for _, step := range []struct{ rows, counts, says string }{
		{"0047 1; 471100000001 2; 471100000002 2; a 3", "4 0 0", ""},
		{"47 1; A 3; b 4", "1 2 0", ""},
		{"4.711E+11 2; 4.711E+11 2", "0 2 0", "is taken for 471100000002"},
		{"4.711E+11 2; 471100000001 2", "0 2 0", "is taken for 471100000002"},
		{"4.711E+11 2; 4.711E+11 2; 4.711E+11 2", "0 0 0", "row 4, column reference: 4.711E+11 may be"},
		{"c 5; c 5", "1 0 1", "row 3, column reference: c repeats row 2"},
		{"c 5; c 5", "0 1 1", "c repeats row 2"},
		{"47 1; 0047 1", "0 0 0", "47 may be 0047 of row 3 again"},
		{"47 6", "0 0 0", "47 is another spelling of 0047"},
		{"5.5E+11 7; 5.5E+11 8", "0 0 0", "give it in full"},
		{"5.5E+11 7", "1 0 0", "format the column as text"},
		{"550000000123 7", "0 1 0", "is taken for 5.5E+11"},
		{"1234567890123450 9; 1234567890123451 9", "2 0 0", ""},
		{"02-Jan 3", "1 0 0", "though a has the same invoice, day and amount"},
	} {
		var payments []Payment
		for i, row := range strings.Split(step.rows, "; ") {
			reference, amount, _ := strings.Cut(row, " ")
			payments = append(payments, Payment{
				Reference: reference, Invoice: 1, Day: "2026-08-03",
				Amount: decimal.RequireFromString(amount), Row: i + 2,
			})
		}
		imported, err := d.ImportPayments(t.Context(), payments, "clerk")
		equal(t, step.rows, fmt.Sprint(imported.Recorded, imported.Known, imported.Repeated), step.counts)
		said := fmt.Sprint(imported.Warnings, err)
		if !strings.Contains(said, step.says) || step.says == "" && said != "[] <nil>" {
			t.Errorf("%s: got %s, want %q", step.rows, said, step.says)
		}
	}
	equal(t, "paid", invoicesOf(d, "City")[0].Paid.String(), "45")
}

func TestSuccessiveJournalsAddUpToTheBalances(t *testing.T) {
	onEachEngine(t, func(t *testing.T, d testLedger) {
		var size int64
		sums := make(map[string]decimal.Decimal)
		for _, step := range []func(){
			func() { d.post(sample{day: july15, rightMW: 50}, "") },
			func() { d.close(); d.issue(wholeMonth(july)); d.payFirstInvoice("a", "100") },
			func() { d.payFirstInvoice("b", "7") },
			func() { d.post(sample{day: july15, rightMW: 60}, "a larger right") },
		} {
			step()
			books := d.books()
			for p, err := range books.JournalSince(t.Context(), Filter{}, size) {
				must(t, err)
				sums[p.Account] = sums[p.Account].Add(p.Amount)
			}
			size = books.Size()
			balances, err := books.Balances(t.Context(), Filter{})
			must(t, err)
			equal(t, "accounts", len(sums), len(balances))
			for _, b := range balances {
				equal(t, b.Account, sums[b.Account].String(), b.Amount.String())
			}
		}
	})
}
