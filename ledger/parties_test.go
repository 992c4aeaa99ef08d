package ledger

import (
	"fmt"
	"strings"
	"testing"

	"github.com/gridledger/gridledger/clearing/market"
)

func TestDetailsResolveFieldByField(t *testing.T) {
	t.Parallel()
	giving := func(f folder, settings, city string) folder {
		return f.with("market", f["market"]+settings).with("participants", "participant,name,address\nCity,"+city+"\n")
	}
	day := func(on market.Day, account string) folder {
		return giving(
			tradingDay(on, "10"),
			"operator,Grid\ndue_days,30\npayment_instructions,"+account,
			"Light,Main St",
		)
	}
	fee := func(on market.Day, settings, city string) folder {
		return giving(feeFolder.adjusted(fmt.Sprintf("F-%s,%[1]s,5", on)), settings, city)
	}
	const ahead = "2027-12-31"
	corrected := day(july14, "OLD").with("meters", tradingDay(july14, "11")["meters"])
	for name, c := range map[string]struct {
		folders []folder
		want    string
	}{
		"a fee that gives only names": {
			[]folder{day(july14, "OLD"), fee(july15, "operator,Grid", "Light Ltd,")}, "Grid|OLD|30|Light Ltd|Main St"},
		"a day that gives only an account and an address": {
			[]folder{day(july14, "OLD"), giving(tradingDay(july15, "10"), "payment_instructions,NEW", ",High St")},
			"Grid|NEW|30|Light|High St"},
		"a whole table with the default days": {
			[]folder{day(july14, "OLD"),
				giving(tradingDay(july15, "10"), "operator,Grid\npayment_instructions,OLD\ndue_days,14", ",")},
			"Grid|OLD|14|Light|Main St"},
		"a fee dated ahead": {
			[]folder{day(july14, "OLD"), fee(ahead, "payment_instructions,FEE", ","), day(july15, "NEW")},
			"Grid|NEW|30|Light|Main St"},
		"a fee on an old day, which is then corrected": {
			[]folder{day(july14, "OLD"), day(july15, "OLD"),
				fee(july14, "payment_instructions,NEW\ndue_days,7", ",High St"), corrected},
			"Grid|NEW|7|Light|High St"},
		"a fee on the latest day, which is then corrected": {
			[]folder{day(july14, "OLD"), fee(july14, "payment_instructions,NEW", ","), corrected},
			"Grid|NEW|30|Light|Main St"},
		"fees with a copy of an old table": {
			[]folder{day(july14, "OLD"), day(july15, "NEW"),
				fee(july15, "payment_instructions,OLD", ","), fee(ahead, "payment_instructions,OLD", ",")},
			"Grid|NEW|30|Light|Main St"},
		"a slip that is put right": {
			[]folder{day(july14, "OLD"), day(july15, "SLIP"), day(july15, "OLD")}, "Grid|OLD|30|Light|Main St"},
	} {
		t.Run(name, func(t *testing.T) {
			d := openTestLedger(t, places["sqlite"](t))
			d.settleAll(c.folders...)
			drafts, err := d.books().Drafts(t.Context(), wholeMonth(july))
			must(t, err)
			i := drafts[0]
			got := fmt.Sprintf("%s|%s|%d|%s|%s", i.Operator, i.PaymentInstructions, i.DueDays, i.Name, i.Address)
			equal(t, "details", got, c.want)
			d.verify()
		})
	}

	d := openTestLedger(t, places["sqlite"](t))
	d.settleAll(day(july14, "OLD"), day(july15, "NEW"), day(july16, "TEST"))
	_, err := d.Void(t.Context(), july16, Note{Reason: "a test"})
	must(t, err)
	warnings, err := d.settle(fee(ahead, "payment_instructions,OLD", ","), "")
	must(t, err)
	equal(t, "an old account is warned of, and a void day's is gone",
		strings.HasPrefix(warnings,
			`the setting payment_instructions is "OLD" with these adjustments, but invoices keep "NEW"`), true)
}

func TestGaps(t *testing.T) {
	onEachEngine(t, func(t *testing.T, d testLedger) {
		expect := func(period Period, want ...string) {
			t.Helper()
			gaps, err := d.books().Gaps(t.Context(), period)
			must(t, err)
			if len(gaps) != len(want) {
				t.Fatalf("%s: got %q, want %q", period, gaps, want)
			}
			for i, gap := range gaps {
				equal(t, gap, strings.Contains(gap, want[i]), true)
			}
		}
		d.post(sample{day: july14}, "")
		expect(Period{july14, july14}, "RT stage is absent from all or part of 2026-07-14;")
		d.issue(Period{july14, july14})
		expect(Period{july14, july14}) // nothing is left to bill
		d.post(sample{day: july15}, "")
		expect(Period{july15, july15}) // this market has no real time

		d.post(sample{day: july16, cityMWh: "55"}, "") // for 45 minutes of its hour
		const days, stages = "(2026-07-01..2026-07-13, 2026-07-17..2026-07-31)", "of 2026-07-14..2026-07-16;"
		expect(wholeMonth(july), days, stages, "2026-07 is not closed")
		d.close()
		expect(wholeMonth(july), days, stages)

		runs, err := d.books().Unbilled(t.Context(), Period{july16, july16})
		must(t, err)
		equal(t, "unbilled", fmt.Sprint(runs), "[run 2 (2026-07-15, version 1) run 3 (2026-07-16, version 1)]")
	})
}

func TestALaterDayDoesNotPinDetailsInSilence(t *testing.T) {
	t.Parallel()
	day := func(on market.Day, account string) folder {
		f := tradingDay(on, "10")
		return f.with("market", f["market"]+"payment_instructions,"+account)
	}
	const mistyped = "2152-07-16"
	for name, c := range map[string]struct {
		folders []folder
		account string
		warns   bool
	}{
		"a day far ahead, settled first": {[]folder{day(mistyped, "OLD"), day(july14, "NEW")}, "NEW", false},
		"a day far ahead, settled last":  {[]folder{day(july14, "NEW"), day(mistyped, "OLD")}, "NEW", false},
		"only a day far ahead gives it":  {[]folder{day(mistyped, "OLD"), tradingDay(july14, "10")}, "OLD", false},
		"a past day, settled first":      {[]folder{day(july16, "OLD"), day(july14, "NEW")}, "OLD", true},
		"a past day, settled last":       {[]folder{day(july14, "OLD"), day(july16, "NEW")}, "NEW", false},
	} {
		t.Run(name, func(t *testing.T) {
			d := openTestLedger(t, places["sqlite"](t))
			d.settleAll(c.folders...)
			period := Period{july14, july14}
			gaps, err := d.books().Gaps(t.Context(), period)
			must(t, err)
			warning := `last settled as "NEW", but these invoices keep "OLD", from the later day 2026-07-16`
			equal(t, fmt.Sprint(gaps), strings.Contains(fmt.Sprint(gaps), warning), c.warns)
			d.issue(period)
			invoices, err := d.books().Invoices(t.Context(), Filter{})
			must(t, err)
			equal(t, "account", invoices[0].PaymentInstructions, c.account)
		})
	}
}
