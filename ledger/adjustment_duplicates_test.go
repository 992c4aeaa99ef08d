package ledger

import (
	"strings"
	"testing"
)

func TestAnAdjustmentIsNotDoubledInSilence(t *testing.T) {
	t.Parallel()
	fees := feeFolder.adjusted
	day := tradingDay(july14, "10")
	const fee, respelledFee = "0042,2026-07-14,500", "42,2026-07-14,500"
	for name, c := range map[string]struct {
		before                 []folder
		next                   folder
		refusal, warning, city string
	}{
		"zeros lost, on a trading day": {
			before: []folder{day, fees(fee)}, next: fees(respelledFee, "43,2026-07-14,1"),
			refusal: `"42" may be the adjustment "0042" (2026-07-14, City, 500.00)`,
		},
		"posted ahead of its day": {before: []folder{fees(fee)}, next: day.adjusted(respelledFee), refusal: `"0042"`},
		"another case and amount": {
			before: []folder{fees("D-1,2026-07-14,5")}, next: fees("d-1,2026-07-14,0"), refusal: `"D-1"`,
		},
		"rounded": {
			before: []folder{fees("471123456789,2026-07-14,5")}, next: fees("4.71123E+11,2026-07-14,5"),
			refusal: `"471123456789"`,
		},
		"rounded, with another amount": {
			before: []folder{fees("471123456789,2026-07-14,5")}, next: fees("4.71123E+11,2026-07-14,6"),
			warning: "a spreadsheet has shortened", city: "14 adjustment 11",
		},
		"made a date": {
			before: []folder{fees("1-2,2026-07-14,5")}, next: fees("2-Jan,2026-07-14,5"),
			warning: `looks like the adjustment "1-2"`, city: "14 adjustment 10",
		},
		"on another day": {
			before: []folder{fees(fee)}, next: fees("42,2026-07-15,500"),
			warning: `looks like the adjustment "0042"`, city: "14 adjustment 500, 15 adjustment 500",
		},
		"both in one table": {next: fees(fee, respelledFee), warning: "looks like", city: "14 adjustment 1000"},
		"in place of the day's own row": {
			before: []folder{day.adjusted(fee)}, next: day.adjusted(respelledFee),
			warning: `leaves out the adjustment "0042"`, city: "14 adjustment 500, 14 energy 300, 14 ftr_payout -15",
		},
		"a second fee beside the first": {
			before: []folder{fees(fee)}, next: fees(fee, "0043,2026-07-14,500"), city: "14 adjustment 1000",
		},
		"one of two that are posted, taken back": {
			before: []folder{fees(fee, respelledFee)}, next: fees(fee, "42,2026-07-14,0"), city: "14 adjustment 500",
		},
	} {
		t.Run(name, func(t *testing.T) {
			d := openTestLedger(t, places["sqlite"](t))
			d.settleAll(c.before...)
			warnings, err := d.settle(c.next, "corrected")
			if c.refusal != "" {
				refused(t, err, c.refusal)
				return
			}
			must(t, err)
			if !strings.Contains(warnings, c.warning) || c.warning == "" && warnings != "" {
				t.Errorf("got the warnings %q, want %q", warnings, c.warning)
			}
			equal(t, "City", statement(t, d.books(), "City"), c.city)
		})
	}
}
