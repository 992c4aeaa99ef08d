package ledger

import (
	"bytes"
	"fmt"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/gridledger/gridledger/internal/base/exact"
	"github.com/gridledger/gridledger/settlement"
)

func (d testLedger) receipt(number int64) []byte {
	d.t.Helper()
	data, err := d.books().Receipt(d.t.Context(), number)
	must(d.t, err)
	return data
}

// checkEveryReceipt checks that each invoice's receipt proves just that invoice and its lines.
func checkEveryReceipt(d testLedger) {
	d.t.Helper()
	b := d.books()
	describe := func(l Line) string {
		return fmt.Sprint(l.Run, l.Number, l.Interval, l.Charge, l.Quantity, l.Amount, l.Reverses)
	}
	for _, invoice := range invoicesOf(d, "") {
		data, err := b.Receipt(d.t.Context(), invoice.Number)
		must(d.t, err)
		proven, err := CheckReceipt(data, d.key.Public())
		must(d.t, err)
		equal(d.t, "amount", proven.Invoice.Amount.String(), invoice.Amount.String())
		var got, want []string
		for _, line := range proven.Lines {
			got = append(got, describe(line))
		}
		for line, err := range b.InvoiceLines(d.t.Context(), invoice) {
			must(d.t, err)
			want = append(want, describe(line))
		}
		equal(d.t, "lines", strings.Join(got, "\n"), strings.Join(want, "\n"))
	}
}

func TestAReceiptStaysTheSameAndShowsNobodyElse(t *testing.T) {
	onEachEngine(t, func(t *testing.T, d testLedger) {
		d.writeSampleMonth()
		checkEveryReceipt(d)
		first := d.receipt(1)
		d.post(sample{day: july16, rightMW: 7}, "")
		d.issue(wholeMonth(july))
		equal(t, "the receipt, later", string(d.receipt(1)), string(first))

		secrets, err := queryColumn[string](t.Context(), d.db, `
			SELECT salt FROM entries WHERE participant <> 'City'
			UNION SELECT salt FROM invoices WHERE participant <> 'City'
			UNION SELECT seal_salt FROM runs UNION SELECT digest FROM inputs`)
		must(t, err)
		for _, invoice := range invoicesOf(d, "City") {
			data := d.receipt(invoice.Number)
			for _, secret := range append(secrets, `"Gen"`, ":Gen", "Über", `"F"`, `"G"`, `"M"`) {
				if bytes.Contains(data, []byte(secret)) {
					t.Errorf("City's receipt %d holds %s", invoice.Number, secret)
				}
			}
		}
	})
}

func TestEveryValueOfAReceiptIsProven(t *testing.T) {
	t.Parallel()
	d := openTestLedger(t, places["sqlite"](t))
	d.writeSampleMonth()
	data := d.receipt(invoicesOf(d, "City")[1].Number) // it has reversals of lines billed before
	values := regexp.MustCompile(`"(?:[^"\\]|\\.)*":?|-?\d+`).FindAllIndex(data, -1)
	if len(values) < 500 || bytes.Contains(data, []byte(`"earlier":null`)) {
		t.Fatalf("the receipt has only %d values, or no earlier entries", len(values))
	}
	for _, at := range values {
		value := string(data[at[0]:at[1]])
		changed := value + "1"
		switch {
		case strings.HasSuffix(value, ":"):
			continue
		case value == `""` || value[:min(2, len(value))] == `"B`:
			changed = `"C` + value[min(2, len(value)-1):]
		case value[0] == '"':
			changed = `"B` + value[2:]
		case value == "0":
			changed = "1"
		}
		forged := slices.Concat(data[:at[0]], []byte(changed), data[at[1]:])
		if _, err := CheckReceipt(forged, d.key.Public()); err == nil {
			t.Errorf("the receipt holds with %s in place of %s, after %s", changed, value, data[max(at[0]-60, 0):at[0]])
		}
	}
	if _, err := CheckReceipt(data, openTestLedger(t, places["sqlite"](t)).key.Public()); err == nil {
		t.Error("the receipt holds under another key")
	}
}

func TestAReceiptExposesTheOperatorsOwnArithmetic(t *testing.T) {
	t.Parallel()
	for want, alter := range map[string]func(*settlement.Interval){
		"(energy) is 2101, but its quantity × price × hours is 2100": moveOneDollar(settlement.Energy),
		"(reserve_charge) is 8, but its share of the pool is 7":      moveOneDollar(settlement.ReserveCharge),

		"is a share of a pool that the run did not publish": func(iv *settlement.Interval) {
			iv.Pools[0].TotalWeight = exact.Int(200)
		},
	} {
		d := openTestLedger(t, places["sqlite"](t))
		d.forge(sample{day: july15}, alter)
		d.issue(wholeMonth(july))
		if _, err := CheckReceipt(d.receipt(1), d.key.Public()); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("the receipt gave %v, want %q", err, want)
		}
	}
}

func TestAReversalMustUndoAPostedLineOnce(t *testing.T) {
	original := lineRow{
		entryKey: entryKey{runKey{"2026-07-15", 1}, "City"},
		lineBody: lineBody{Quantity: "-2", Price: "5", Amount: -1000},
	}
	reversal := lineRow{entryKey: entryKey{runKey{"2026-07-15", 2}, "City"}, lineBody: original.reversal()}
	reversible := map[lineBody]bool{original.reversal(): true}
	inflated := reversal
	inflated.Quantity = "4"
	inflated.Amount = 2000
	equal(t, "an inflated reversal fails", inflated.checkSource(nil, reversible) != nil, true)
	must(t, reversal.checkSource(nil, reversible))
	equal(t, "a second reversal fails", reversal.checkSource(nil, reversible) != nil, true)
}

func FuzzCheckReceipt(f *testing.F) {
	seed, err := os.ReadFile(fixture + "receipt.json")
	must(f, err)
	key := fixtureKey(f)
	want, err := CheckReceipt(seed, key)
	must(f, err)
	f.Add(seed)
	f.Add([]byte(`{"format":"gridledger/1","entries":[{"lines":[[]]}]}`))
	f.Fuzz(func(t *testing.T, data []byte) {
		got, err := CheckReceipt(data, key)
		if err == nil && (!got.Invoice.Amount.Equal(want.Invoice.Amount) || len(got.Lines) != len(want.Lines)) {
			t.Errorf("a changed receipt proves %+v", got.Invoice)
		}
	})
}
