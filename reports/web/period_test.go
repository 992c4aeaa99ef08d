package web

import (
	"maps"
	"net/http"
	"slices"
	"testing"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/internal/testing/bookstest"
)

func TestAMonthsTableHasTheRowsOfAllItsDays(t *testing.T) {
	t.Parallel()
	c := newClient(t, julyLedger(t), Options{})
	for _, page := range []string{
		"/prices?location=harbor", "/prices?location=coast-zone&stage=RT&of=congestion", "/neutrality?table=intervals",
		"/constraint?name=north-tie", "/statement?participant=Harbor&table=days",
	} {
		var days []record
		for _, day := range []string{"2026-07-15", "2026-07-17", "2026-07-31"} {
			if c.get(page+"&format=json&period="+day).status == http.StatusOK {
				days = append(days, c.records(page+"&period="+day)...)
			}
		}
		if month := c.records(page + "&period=2026-07"); len(days) < 2 || !slices.EqualFunc(month, days, maps.Equal) {
			t.Errorf("%s: the month has %d rows, and its days %d, or they differ", page, len(month), len(days))
		}
	}
}

func TestAMonthsAmountIsTheSumOfItsDays(t *testing.T) {
	t.Parallel()
	c := newClient(t, julyLedger(t), Options{})
	for page, column := range map[string]string{
		"/participants?table=participants":            "net",
		"/participants?table=charges":                 "net",
		"/statement?participant=Harbor&table=charges": "amount",
		"/congestion?table=constraints":               "rent",
		"/congestion?table=recipients":                "received",
	} {
		// The month's net amounts add up to zero once it is closed, so the close is left out.
		both := total(c.records(page+"&period=2026-07-01..2026-07-30"), column)
		first := total(c.records(page+"&period=2026-07-15"), column)
		second := total(c.records(page+"&period=2026-07-17"), column)
		if first.IsZero() || second.IsZero() || !both.Equal(first.Add(second)) {
			t.Errorf("%s: the days have %s and %s, and their period %s", page, first, second, both)
		}
	}
}

func TestThePricesOfAMonthAreEachDaysMean(t *testing.T) {
	t.Parallel()
	l := bookstest.Settled(t, riverbend(t, "2026-07-15"))
	l.Settle(riverbend(t, "2026-07-17", "Hillside,load,hillside", "Hillside,load,highland"), "")
	c := newClient(t, l.Closed().Ledger, Options{})

	const page = "/prices?period=2026-07&stage=RT"
	sheet := c.records(page)
	harbor := sheet[slices.IndexFunc(sheet, func(r record) bool { return r["location"] == "harbor" })]
	if len(harbor) != 3 || harbor["2026-07-15"] == harbor["2026-07-17"] {
		t.Fatalf("want a column for each of two days that differ: %v", harbor)
	}
	for _, day := range []string{"2026-07-15", "2026-07-17"} {
		intervals := c.records("/reports/prices?stage=RT&location=harbor&period=" + day)
		intervals = slices.DeleteFunc(intervals, func(r record) bool { return r["product"] != "energy" })
		if want := total(intervals, "price").DivRound(decimal.NewFromInt(96), 2).StringFixed(2); harbor[day] != want {
			t.Errorf("%s: the mean is %s, want %s", day, harbor[day], want)
		}
	}
	shown := c.expect(page, http.StatusOK, "July 2026", "By day and place Location 15 Jul 17 Jul")
	c.expect(shown.linkTo(t, harbor["2026-07-15"]), http.StatusOK, "15 July 2026 Prices at")
	c.expect("/prices", http.StatusOK, "17 July 2026 Prices By hour and place")
}
