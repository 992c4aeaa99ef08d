package market_test

import (
	"fmt"
	"maps"
	"strings"
	"testing"

	"github.com/gridledger/gridledger/clearing/market"
)

// oneHour is a market in euros with a single interval.
var oneHour = files{
	"market.csv":    "setting,value\ncurrency,EUR\n",
	"intervals.csv": "stage,start,minutes\nDA,2026-07-15 00:00,60\n",
	"resources.csv": "resource,participant,kind,bus\nG,Alder,generator,A\nL,City,load,A\n",
	"bids.csv":      "resource,product,mw,price\nG,energy,10,€20\nL,energy,5,\n",
}

func TestWhatAFileSaysOfItsMeaningIsHeeded(t *testing.T) {
	const adjustment = "reference,day,participant,amount,reason,type\nF,2026-07-15,City,"
	bids := func(heading, cell string) string {
		return fmt.Sprintf("resource,product,mw,price,%s\nG,energy,10,20,%s\nL,energy,5,,%[2]s\n", heading, cell)
	}
	for _, test := range []struct{ file, text, fault string }{
		{"bids.csv", bids("currency", "EUR"), ""},
		{"bids.csv", bids("currency", "USD"), "must be in the currency EUR"},
		{"bids.csv", bids("date", "15 Jul 2026"), ""},
		{"bids.csv", bids("date", "2026-07-16"), "would hold in 2026-07-15 too"},
		{"bids.csv", bids("month", "2026-07"), ""},
		{"bids.csv", bids("month", "2026-08"), "would hold in 2026-07-15 too"},
		{"bids.csv", bids("season", "summer"), ""},
		{"bids.csv", "resource,product,mw,price,side\nL,energy,5,,buy\nL,spin,1,2,sell\n", ""},
		{"participants.csv", "participant,status\nAlder,active\nCity,active\nElm,inactive\n", ""},
		{"bids.csv", bids("market", "Day-ahead"), ""},
		{"bids.csv", bids("market", "RTM"), "would hold in DA too"},
		{"bids.csv", "stage,resource,product,mw\n#DA,L,energy,5\n", `"#DA" is not one of`},
		{"adjustments.csv", adjustment + "-5,Refund,credit\n", ""},
		{"adjustments.csv", adjustment + "5,Refund,credit\n", "goes against the sign of amount"},
		{"adjustments.csv", adjustment + "$5,Fee,\n", `says "$"`},
		{"availability.csv", "resource,hourly_ramp (MW/min)\nG,1\n", "must be in MW an hour"},
		{"ftrs.csv", "ftr,holder,source,sink,mw,End Date\nF,City,A,B,1,2026-06-30\n", "give it in a column last_day"},
	} {
		_, err := market.ReadFS(oneHour.with(files{test.file: test.text}).fs())
		if (err == nil) != (test.fault == "") || err != nil && !strings.Contains(err.Error(), test.fault) {
			t.Errorf("%s: got %v, want %q", test.text, err, test.fault)
		}
	}
}

func TestAUnitInAHeadingIsRead(t *testing.T) {
	requireSame(t, oneHour.editing("bids.csv", "price", "Price (€/MWh)").read(t), oneHour.read(t))
}

func TestStoredNamesMayLookLikeComments(t *testing.T) {
	tables := maps.Collect(oneHour.read(t).Tables())
	tables["participants"] = []byte("participant\n#\n# 1\n#A\n// B\n")
	m := must(market.FromTables(tables))
	got := maps.Collect(m.Tables())["participants"]
	if string(got) != string(tables["participants"]) || len(m.Warnings) > 0 {
		t.Errorf("read back as %q, with the warnings %v", got, m.Warnings)
	}
}

func TestASubfolderWithAMissingInputIsNamed(t *testing.T) {
	for file, warns := range map[string]bool{
		"received/meters.csv": true, "in/july/Meters-0715.xlsx": true, "meters/0715.csv": true, "grid/network.m": true,
		"old/bids.csv": false, "out/prices.csv": false, "notes/plan.csv": false, ".trash/meters.csv": false,
	} {
		m := must(market.ReadFS(oneHour.with(files{file: "never read"}).fs()))
		folder, _, _ := strings.Cut(file, "/")
		if warns != (len(m.Warnings) == 1) || warns && !strings.HasPrefix(m.Warnings[0].File, folder) {
			t.Errorf("%s drew the warnings %v", file, m.Warnings)
		}
	}
}
