package reconcile

import (
	"slices"
	"strings"
	"testing"

	"github.com/gridledger/gridledger/clearing/market"
)

func TestAnAmountThatAgreesByOtherFiguresIsNamed(t *testing.T) {
	const (
		plant   = "@,DA,plant,energy,4,20,-80\n"
		mill    = "@,DA,mill,energy,10,30,300\n"
		halves  = "@,RT,mill,energy,2,45.00,90\n"
		charges = "code,charge\nLMP,energy\nLOSS,energy"
	)
	books := settledBooks(t)
	for name, test := range map[string]struct{ rows, warning string }{
		"our figures":      {rows: mill + halves},
		"other signs":      {rows: "@,DA,mill,energy,-10,30,300\n" + halves},
		"no figures":       {rows: "@,DA,mill,energy,,,300\n" + halves},
		"a rounded price":  {rows: mill + "@,RT,mill,energy,2,45,90"},
		"price components": {rows: "@,DA,mill,LMP,10,31,310\n@,DA,mill,LOSS,10,-1,-10\n" + halves},
		"two equal trades": {rows: "@,DA,mill,LMP,5,30,150\n@,DA,mill,LOSS,5,30,150\n" + halves},
		"errors that cancel": {
			rows: "@,DA,mill,energy,20,15,300\n" + halves,
			warning: "row 3: the amount agrees with our books, but the quantity does not: " +
				"in row 3 the statement has 20 MWh, and our lines have 10",
		},
		"a small excess": {rows: "@,DA,mill,energy,10.01,,300\n" + halves, warning: "10.01 MWh"},
		"a price alone": {
			rows:    "@,DA,mill,energy,,30.01,300\n@,RT,mill,energy,2,50,90",
			warning: "rows 3, 4: the amount agrees with our books, but the price does not: in row 3",
		},
		"a component's price": {
			rows:    "@,DA,mill,LMP,10,31,310\n@,DA,mill,LOSS,10,-4,-10\n" + halves,
			warning: "row 4: the amount agrees with our books, but the price",
		},
	} {
		statement := "day,stage,resource,charge,mwh,price,amount\n" + plant + test.rows
		r := must(inputs{statement: statement, charges: charges}.compare(t, books))
		warnings := strings.Join(r.Warnings, "\n")
		warnsAsWanted := strings.Contains(warnings, test.warning) && (warnings == "") == (test.warning == "")
		if len(r.Differences()) > 0 || !warnsAsWanted {
			t.Errorf("%s: got %q and %q, want agreement and %q", name, differences(r), warnings, test.warning)
		}
	}
}

func TestTheSummaryNamesCodesThatWereAddedUp(t *testing.T) {
	const want = "Items that agree only as the sum of several codes: 1 (A, B)."
	books := settledBooks(t)
	for rows, isSaid := range map[string]bool{
		"@,A,790\n@,B,-700": true,
		"@,A,90\n@,B,0":     false,
		"@,A,40\n@,a,50":    false,
		"@,A,790\n@,B,-600": false,
	} {
		r := must(inputs{
			statement: "day,charge,amount\n" + rows,
			charges:   "code,charge\nA,energy\nB,energy",
			options:   Options{Stage: market.RealTime},
		}.compare(t, books))
		if slices.Contains(r.Summary(), want) != isSaid {
			t.Errorf("for %q the summary is %q", rows, r.Summary())
		}
	}
}
