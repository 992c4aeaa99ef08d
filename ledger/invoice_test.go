package ledger

import (
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/clearing/market"
)

func invoicesOf(d testLedger, participant string) []Invoice {
	d.t.Helper()
	invoices, err := d.books().Invoices(d.t.Context(), Filter{Participant: participant})
	must(d.t, err)
	return invoices
}

func TestAnInvoiceBillsWhatIsNotYetBilled(t *testing.T) {
	onEachEngine(t, func(t *testing.T, d testLedger) {
		d.now = func() time.Time { return time.Date(2026, 7, 20, 9, 0, 0, 0, time.UTC) }
		d.post(sample{day: july14, rightMW: 50}, "")
		d.post(sample{day: july16, rightMW: 50, settings: "due_days,30"}, "")
		equal(t, "numbers", fmt.Sprint(d.issue(Period{july14, july15})), "[1 2 3]")
		equal(t, "numbers when issued again", fmt.Sprint(d.issue(Period{july14, july15})), "[]")
		first := invoicesOf(d, "City")[0]
		heading := fmt.Sprint(first.Amount, " ", first.Name, " ", first.Operator, " ", first.DueOn)
		equal(t, "City's invoice", heading, "2107 City Light Sample Grid 2026-08-19")

		d.post(sample{day: july14, rightMW: 60}, "a larger right")
		d.post(sample{day: july14, rightMW: 50}, "it was right before")
		equal(t, "numbers, for lines that net to zero", fmt.Sprint(d.issue(Period{july15, july15})), "[4]")
		equal(t, "its amount", invoicesOf(d, "Gen")[1].Amount.String(), "0")
		items, err := d.books().Items(t.Context(), invoicesOf(d, "Gen")[1])
		must(t, err)
		firstItem := fmt.Sprint(items[0].Run.Day, " ", items[0].Run.Reason, " ", items[0].Amount)
		equal(t, "its first item", firstItem, "2026-07-14 a larger right -100")

		equal(t, "the first invoice, later", fmt.Sprint(invoicesOf(d, "City")[0]), fmt.Sprint(first))
		equal(t, "numbers for the rest", fmt.Sprint(d.issue(wholeMonth(july))), "[5 6 7]")
		d.verify()
	})
}

func TestPayments(t *testing.T) {
	onEachEngine(t, func(t *testing.T, d testLedger) {
		d.post(sample{day: july15, rightMW: 50}, "")
		d.issue(wholeMonth(july)) // 1: City owes 2107; 2: Gen is owed 2510
		record := func(rows ...string) (int, error) {
			var payments []Payment
			for i, row := range rows {
				p := Payment{Day: "2026-08-03", Row: i + 2}
				amount := ""
				_, err := fmt.Sscan(row, &p.Reference, &p.Invoice, &amount)
				must(t, err)
				p.Amount = decimal.RequireFromString(amount)
				payments = append(payments, p)
			}
			return d.RecordPayments(t.Context(), payments, "clerk")
		}
		for _, want := range []int{3, 0} {
			recorded, err := record("a 1 2000", "b 2 -2510", "c 1 -500")
			must(t, err)
			equal(t, "recorded", recorded, want)
		}

		_, err := record("good 3 1", "a 1 2001", "d 9 1", "e 1 607.01", "f 1 0.001", "g 2 2511")
		faults, _ := errors.AsType[market.Faults](err)
		for _, want := range []string{
			"row 3, column reference: a already names a payment of 2000",
			"row 4, column invoice: no invoice 9",
			"row 5, column amount: invoice 1 is for 2107",
			"row 6, column amount: the amount 0.001 is finer",
			"row 7, column amount: invoice 2 is for -2510, and its payments would come to 1: " +
				"a payment has its invoice's sign",
		} {
			if !strings.Contains(faults.Error(), want) {
				t.Errorf("the faults lack %q:\n%v", want, err)
			}
		}
		equal(t, "payments", d.verify().Payments, 3)

		city := invoicesOf(d, "City")[0]
		gen := invoicesOf(d, "Gen")[0]
		equal(t, "open", city.Open().String(), "607")
		equal(t, "City's days overdue when due", city.DaysOverdue(city.DueOn), 0)
		equal(t, "City's days overdue later", city.DaysOverdue(city.DueOn.Add(3)), 3)
		equal(t, "Gen's days overdue later", gen.DaysOverdue(gen.DueOn.Add(3)), 0)
		for period, want := range map[Period]string{
			{}:               "[{participant:City 607}]",
			wholeMonth(july): "[{participant:City 2107}]",
		} {
			balances, err := d.books().Balances(t.Context(), Filter{period, "City"})
			must(t, err)
			equal(t, "balance", fmt.Sprint(balances), want)
		}
	})
}

func TestPeriods(t *testing.T) {
	for text, want := range map[string]string{
		"2028-02":                "2028-02",
		"2028-02-01..2028-02-29": "2028-02",
		"2026-07-15..2026-07-15": "2026-07-15",
		"2026-06-29..2026-07-05": "2026-06-29..2026-07-05",
	} {
		p, err := ParsePeriod(text)
		must(t, err)
		equal(t, text, p.String(), want)
	}
	for _, text := range []string{"", "2026", "2026-13", "2026-02-30", "2026-07-15..", "2026-07-15..2026-07-14"} {
		if p, err := ParsePeriod(text); err == nil {
			t.Errorf("%q was read as %s", text, p)
		}
	}
}

func TestAnInvoiceHasTheLatestDaysDetails(t *testing.T) {
	d := openTestLedger(t, places["sqlite"](t))
	d.post(sample{day: july14, settings: "payment_instructions,OLD"}, "")
	d.post(sample{day: july15, settings: "payment_instructions,NEW\ndue_days,10"}, "")
	d.post(sample{day: july14, rightMW: 5, settings: "payment_instructions,OLD"}, "a forgotten right")
	_, err := d.postTables(july16, adjustmentAlone("fee", july16))
	must(t, err)
	d.issue(wholeMonth(july))
	invoice := invoicesOf(d, "City")[0]
	got := fmt.Sprint(invoice.Operator, " ", invoice.PaymentInstructions, " ", invoice.DueDays, " ", invoice.Name)
	equal(t, "details", got, "Sample Grid NEW 10 City Light")
}
