package web

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/ledger"
)

func TestLevelsAreRoundAndHoldEveryValue(t *testing.T) {
	for s, want := range map[scale]string{
		{0, 0}:         "0 0.2 0.4 0.6 0.8 1",
		{0, 0.03}:      "0 0.01 0.02 0.03",
		{-20, 42}:      "−20 0 20 40 60",
		{-9000, 0}:     "−10k −8k −6k −4k −2k 0",
		{0, 2_400_000}: "0 0.5m 1m 1.5m 2m 2.5m",
		{0, 3e9}:       "0 1bn 2bn 3bn",
	} {
		wider, ticks := s.withRoundTicks()
		var texts []string
		for _, tick := range ticks {
			texts = append(texts, tick.Text)
		}
		if got := strings.Join(texts, " "); got != want || wider.low > s.low || wider.high < s.high {
			t.Errorf("%v has the levels %s in %v, want %s", s, got, wider, want)
		}
	}
}

func TestColumnsAddUpByTheLocalHour(t *testing.T) {
	zone, err := time.LoadLocation("Asia/Kolkata")
	must(t, err)
	at := func(hour, minute int, amount int64) point {
		return point{start: time.Date(2026, 7, 15, hour, minute, 0, 0, zone), value: decimal.NewFromInt(amount)}
	}
	rent := series{"Rent", []point{at(6, 0, 10), at(6, 45, 20), at(7, 0, -20)}}
	c := timeline{oneDay("2026-07-15"), zone}.columnChart("rent", "INR", rent)
	up := c.Series[0].Columns[0]
	down := c.Series[0].Columns[1]
	if len(c.Series[0].Columns) != 2 || up.Title != "Rent, 15 Jul 06:00 IST: INR 30.00" || c.Unit != "INR an hour" {
		t.Errorf("the chart is %+v", c)
	}
	if got := fmt.Sprint(up.X, up.Y, up.Height, down.Y, down.Height); got != "25.5 0 60 60 40" {
		t.Errorf("the columns are at %s", got)
	}
}

func TestStepsLeaveAGapWhereThereIsNoValue(t *testing.T) {
	during := func(from, to int, price int64) point {
		day := time.Date(2026, 7, 15, 0, 0, 0, 0, time.UTC)
		start := day.Add(time.Duration(from) * time.Hour)
		end := day.Add(time.Duration(to) * time.Hour)
		return point{start, end, decimal.NewFromInt(price)}
	}
	prices := series{"A", []point{during(0, 6, 50), during(6, 12, 100), during(18, 24, 0)}}
	c := timeline{oneDay("2026-07-15"), time.UTC}.stepChart("price", "USD per MWh", []series{prices})
	if got := c.Series[0].Path; got != "M0 50H25V0H50M75 100H100" {
		t.Errorf("the path is %s", got)
	}
}

func TestANarrowChartOfAFewDaysNamesThemAll(t *testing.T) {
	t.Parallel()
	ticks := timeline{ledger.Period{First: "2026-07-14", Last: "2026-07-15"}, time.UTC}.ticks()
	if len(ticks) != 2 || ticks[1].Text != "15 Jul" || ticks[1].Class != "" {
		t.Errorf("the ticks are %v", ticks)
	}
}
