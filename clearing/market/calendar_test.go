package market_test

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"testing"
	"time"

	"github.com/shopspring/decimal"
	"pgregory.net/rapid"

	"github.com/gridledger/gridledger/clearing/market"
)

// rank states the rule plainly: -1 if a row does not hold in an interval, and else how specific it is.
func rank(w market.When, iv market.Interval) int {
	inSpan := iv.Start.Equal(w.Start) || iv.Start.After(w.Start) && iv.Start.Before(w.Start.Add(w.Length))
	switch {
	case w.Stage != "" && w.Stage != iv.Stage, !w.Start.IsZero() && !inSpan:
		return -1
	case w.Stage != "" && !w.Start.IsZero():
		return 3
	case !w.Start.IsZero():
		return 2
	case w.Stage != "":
		return 1
	}
	return 0
}

func TestCalendarKeepsTheMostSpecificRows(t *testing.T) {
	hour := func(n int) time.Time { return time.Date(2026, 7, 15, n, 0, 0, 0, time.UTC) }
	rapid.Check(t, func(t *rapid.T) {
		var m market.Market
		for i := range rapid.IntRange(0, 40).Draw(t, "bids") {
			b := market.Bid{
				Resource: rapid.SampledFrom([]string{"A", "B"}).Draw(t, "resource"),
				Product:  rapid.SampledFrom([]market.Product{market.Energy, market.Spin}).Draw(t, "product"),
				MW:       decimal.NewFromInt(int64(100 - i)),
			}
			b.Price.Valid = rapid.Bool().Draw(t, "priced")
			b.Stage = rapid.SampledFrom([]market.Stage{"", market.DayAhead, market.RealTime}).Draw(t, "stage")
			if rapid.Bool().Draw(t, "dated") {
				b.Start = hour(rapid.IntRange(0, 8).Draw(t, "hour"))
				b.Length = time.Duration(rapid.IntRange(0, 5).Draw(t, "hours")) * time.Hour
			}
			m.Bids = append(m.Bids, b)
		}
		calendar := m.Calendar()
		for h := range 10 {
			iv := market.Interval{Stage: market.RealTime, Start: hour(h), Length: time.Hour}
			want := slices.DeleteFunc(slices.Clone(m.Bids), func(b market.Bid) bool {
				return rank(b.When, iv) < 0 || slices.ContainsFunc(m.Bids, func(other market.Bid) bool {
					return other.Resource == b.Resource && other.Product == b.Product &&
						rank(other.When, iv) > rank(b.When, iv)
				})
			})
			slices.SortFunc(want, func(a, b market.Bid) int {
				return cmp.Or(cmp.Compare(fmt.Sprint(a.Resource, a.Product, a.Price.Valid),
					fmt.Sprint(b.Resource, b.Product, b.Price.Valid)), a.MW.Cmp(b.MW))
			})
			if got := calendar.At(iv).Bids; !slices.Equal(got, want) {
				t.Fatalf("at %s got %v, want %v", iv, got, want)
			}
		}
	})
}

func TestAnotherDayChangesNothing(t *testing.T) {
	const next = "2026-07-16T00:00:00-04:00"
	longer := whole.
		adding("intervals.csv", "DA,"+next+",60").
		adding("ratings.csv", next+",1-2,70,").
		adding("ftrs.csv", "F2,City,1,2,5,,2026-07-16,,").
		adding("holidays.csv", "2026-07-16").
		adding("adjustments.csv", "A2,2026-07-18,City,5,fee").
		adding("meters.csv", next+",60,L,1").
		adding("awards.csv", "DA,"+next+",60,G,energy,1").
		adding("prices.csv", "DA,"+next+",60,1,energy,5,").read(t)
	var order []market.Day
	for day := range longer.ByDay() {
		order = append(order, day)
	}
	if got := fmt.Sprint(order); got != "[2026-07-15 2026-07-16 2026-07-18]" {
		t.Errorf("the days are %s", got)
	}
	days := maps.Collect(longer.ByDay())
	requireSame(t, days["2026-07-15"], whole.read(t))
	m := days["2026-07-16"]
	got := fmt.Sprint(len(m.Intervals), len(m.Ratings), len(m.Availability), len(m.Bids), len(m.FTRs), len(m.Meters),
		len(m.Adjustments), m.Holidays)
	if got != "1 1 0 3 2 1 0 [2026-07-16]" {
		t.Errorf("the second day holds %s", got)
	}
	if got := m.Fault("meters", m.Meters[0].Row, "mwh", "x").String(); got != "meters.csv, row 4, column mwh: x" {
		t.Errorf("a fault reads %s", got)
	}
}

func TestDaysAroundMidnight(t *testing.T) {
	base := files{
		"resources.csv": "resource,participant,kind,bus\nL,A,load,1\n",
		"awards.csv": "stage,start,minutes,resource,product,mw\nRT,2026-07-15 23:00,30,L,energy,1\n" +
			"RT,2026-07-15 23:30,60,L,energy,1\n",
		"meters.csv": "start,minutes,resource,mwh\n2026-07-15 23:00,75,L,1\n2026-07-16 00:15,15,L,0.25\n",
	}
	for _, test := range []struct {
		files
		want string // each day, with how many results and readings it holds
	}{
		{base, "2026-07-15:2,2 "},
		{base.editing("meters.csv", ",15,", ",16,"), "2026-07-15:2,2 2026-07-16:1,2 "},
		{base.adding("awards.csv", "RT,2026-07-16 00:30,30,L,energy,1").editing("meters.csv", ",15,", ",45,"),
			"2026-07-15:2,2 2026-07-16:2,2 "},
		{base.with(files{"awards.csv": ""}), "2026-07-15:0,1 2026-07-16:0,2 "},
	} {
		var got string
		for day, m := range test.read(t).ByDay() {
			got += fmt.Sprintf("%s:%d,%d ", day, len(m.Results), len(m.Meters))
		}
		if got != test.want {
			t.Errorf("got %s, want %s", got, test.want)
		}
	}
}
