package market_test

import (
	"strings"
	"testing"

	"github.com/gridledger/gridledger/clearing/market"
)

func TestAColumnThatLimitsARightOrScalesAReadingIsHeeded(t *testing.T) {
	right := func(headings, cells string) files {
		return files{"ftrs.csv": "ftr,holder,source,sink,mw," + headings + "\nF,City,A,B,1," + cells + "\n"}
	}
	reading := func(heading, cell string) files {
		return files{"meters.csv": "start,minutes,resource,mwh," + heading + "\n2026-07-15 00:00,60,L,5," + cell + "\n"}
	}
	for _, test := range []struct {
		table files
		fault string
	}{
		{right("Valid Until", "2026-06-30"), "would be paid on 2026-07-15 too: give it in a column last_day"},
		{right("Valid Until", "6/30/2026"), "would be paid"},
		{right("Valid Until", "03/04/2026"), "would be ignored"},
		{right("Valid Until", "2026-07-15"), ""},
		{right("Valid Until,last_day", "2026-06-30,2026-06-30"), ""},
		{right("End Date", "46203"), "would be ignored"},
		{right("Effective", "1 Aug 2026"), "give it in a column first_day"},
		{right("Period", "2026-06"), "would be paid"},
		{right("Period", "JUL 2026"), ""},
		{right("Period", "Q2 2026"), "would be ignored"},
		{right("Period,first_day,last_day", "Q3 2026,2026-07-01,2026-09-30"), ""},
		{right("Auction Month", "2026-06"), ""},
		{right("Class", "Off-Peak"), "give it in a column hours"},
		{right("Class,hours", "Off-Peak,peak"), "give it in a column hours"},
		{right("Class,hours", "Off-Peak,off_peak"), ""},
		{right("Class", "24H"), ""},
		{right("Instrument", "Option"), "give it in a column type"},
		{right("Trade Type", "Sell"), "paid as if bought"},
		{right("Trade Type", "Buy"), ""},
		{reading("ct_ratio", "40"), "would not be applied"},
		{reading("PT Ratio", "200:5"), "would not be applied"},
		{reading("ct_ratio", "1:1"), ""},
		{reading("power factor", "0.9"), ""},
	} {
		_, err := market.ReadFS(oneHour.with(test.table).fs())
		if (err == nil) != (test.fault == "") || err != nil && !strings.Contains(err.Error(), test.fault) {
			t.Errorf("%s: got %v, want %q", test.table, err, test.fault)
		}
	}
}
