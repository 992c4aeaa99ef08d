package market_test

import (
	"testing"

	"github.com/gridledger/gridledger/clearing/market"
)

func TestASievePicksWholeRows(t *testing.T) {
	const (
		header    = "stage,start,seconds,resource,product,mw\n"
		energy    = "DA,2026-07-15T14:00:00Z,3600,G,energy,1\n"
		namedSo   = "DA,2026-07-15T14:00:00Z,3600,energy,spin,1\n"
		twoLines  = "DA,2026-07-15T14:00:00Z,3600,\"a,energy,\"\"\nRT,2026-07-15T14:00:00Z,300,\",spin,1\n"
		realTime  = "RT,2026-07-15T14:00:00Z,300,G,spin,1\n"
		damaged   = "RT,yesterday,300,G,spin,1\n"
		awards    = header + energy + namedSo + twoLines + realTime + damaged
		firstHour = "start,seconds,resource,mwh\n2026-07-15T14:00:00Z,3600,G,1\n"
	)
	dayAhead := func(iv market.Interval) bool { return iv.Stage == market.DayAhead }
	for _, c := range []struct {
		sieve           market.Sieve
		name, csv, want string
	}{
		{market.Sieve{}, "awards", awards, awards},
		{market.Sieve{Keep: dayAhead}, "awards", awards, header + energy + namedSo + twoLines + damaged},
		{market.Sieve{NoEnergy: true}, "awards", awards, header + namedSo + twoLines + realTime + damaged},
		{market.Sieve{Keep: dayAhead, NoEnergy: true}, "bids", awards, awards},
		{market.Sieve{Keep: func(iv market.Interval) bool { return iv.End().Hour() == 15 }}, "meters",
			firstHour + "2026-07-15T15:00:00Z,3600,G,1\n", firstHour},
	} {
		if got := string(c.sieve.Sift(c.name, []byte(c.csv))); got != c.want {
			t.Errorf("of %s it picks\n%swant\n%s", c.name, got, c.want)
		}
	}
}
