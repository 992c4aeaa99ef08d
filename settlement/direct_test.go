package settlement_test

import (
	"errors"
	"strings"
	"testing"

	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/settlement"
)

func TestEachStageSettlesItsChange(t *testing.T) {
	s := tables{
		"market": ownBooks,
		"prices": prices + `DA,@14:00Z,60,a,energy,20,,, DA,@14:00Z,60,b,energy,30,,,
			HA,@14:00Z,30,a,energy,22,,, RT,@14:00Z,30,a,energy,-5,,, RT,@14:00Z,30,b,energy,40,,,
			RT,@14:30Z,30,a,energy,10,,, RT,@14:30Z,30,b,energy,10,,,`,
		"awards": awards + `DA,@14:00Z,60,G,energy,100 DA,@14:00Z,60,L,energy,100 HA,@14:00Z,30,G,energy,110
			RT,@14:00Z,30,G,energy,104 RT,@14:00Z,30,L,energy,104
			RT,@14:30Z,30,G,energy,104 RT,@14:30Z,30,L,energy,100`,
	}.settle(t)
	expect(t, describe(s),
		"DA 14:00 Gen G energy -100 x 20 = -2000",
		"DA 14:00 City L energy 100 x 30 = 3000",
		"HA 14:00 Gen G energy -10 x 22 = -110",
		"RT 14:00 Gen G energy 6 x -5 = -15 estimated", // against HA
		"RT 14:00 City L energy 4 x 40 = 80 estimated", // against DA, which HA left standing
		"RT 14:30 Gen G energy -4 x 10 = -20 estimated",
	)
}

func TestAReadingIsSpreadWithoutRounding(t *testing.T) {
	s := tables{
		"market": ownBooks,
		"prices": prices + "RT,@14:00Z,20,b,energy,3000000,,, RT,@14:20Z,25,b,energy,12,,,",
		"awards": awards + "RT,@14:00Z,20,L,energy,999",
		"meters": meters + "@14:00Z,35,L,1 @14:35Z,10,L,2",
	}.settle(t)
	expect(t, describe(s),
		"RT 14:00 City L energy 12/7 x 3000000 = 1714285.71",
		"RT 14:20 City L energy 204/35 x 12 = 29.14", // 3/7 of the first reading and all of the second
	)
}

func TestAmountsRoundToTheCurrency(t *testing.T) {
	for currency, want := range map[string]string{"JPY": "-3", "USD": "-2.51", "KWD": "-2.505"} {
		s := tables{
			"market": ownBooks + " currency," + currency,
			"prices": prices + "DA,@14:00Z,60,a,energy,2.505,,,",
			"awards": awards + "DA,@14:00Z,60,G,energy,1",
		}.settle(t)
		expect(t, describe(s), "DA 14:00 Gen G energy -1 x 2.505 = "+want)
	}
}

func TestReservesSettleOnlyWherePriced(t *testing.T) {
	s := tables{
		"market":  ownBooks,
		"regions": "region,bus north,a",
		"prices": prices + `DA,@14:00Z,60,system,spin,4,,, DA,@14:00Z,60,north,spin,2,,, DA,@14:00Z,60,a,spin,0.5,,,
			HA,@14:00Z,60,a,energy,20,,, RT,@14:00Z,60,resource:G,spin,9,,, RT,@14:00Z,60,system,spin,1,,,`,
		"awards": awards + "DA,@14:00Z,60,G,spin,10 HA,@14:00Z,60,G,spin,25",
	}.settle(t)
	expect(t, describe(s),
		"DA 14:00 Gen G reserve_payment -10 x 6.5 = -65",
		"RT 14:00 Gen G reserve_payment 10 x 9 = 90", // no award is zero, at its own price
	)
	expectWarning(t, s, "HA 2026-07-15T14:00:00Z: awards of spin are ignored")
}

func TestBuyersPayForTheirSecurity(t *testing.T) {
	var rows string
	for _, when := range []string{"DA,@14:00Z,60,", "RT,@14:00Z,60,"} {
		rows += when + "a,energy,,20,20,0,0 "
		rows += when + "b,energy,0,22,20,0,2 "
		rows += when + "b,energy,1,32,20,0,12 "
		rows += when + "system,spin,,3,,, "
	}
	s := tables{
		"market": "setting,value reserves,contingency",
		"prices": "stage,start,minutes,location,product,security,price,energy,loss,congestion " + rows,
		"awards": `stage,start,minutes,resource,product,security,mw DA,@14:00Z,60,G,energy,,40 DA,@14:00Z,60,G,spin,,10
			DA,@14:00Z,60,L,energy,0.5,30 DA,@14:00Z,60,L,energy,,10
			RT,@14:00Z,60,G,energy,,44 RT,@14:00Z,60,G,spin,,10`,
		"meters": meters + "@14:00Z,60,L,44",
		"ftrs":   "ftr,holder,source,sink,mw,security F,City,a,b,10,0.8",
	}.settle(t)
	expect(t, describe(s),
		"DA 14:00 Gen G energy -40 x 20 = -800",
		"DA 14:00 Gen G reserve_payment -10 x 3 = -30",
		"DA 14:00 City L energy 0.5 30 x 27 = 810",
		"DA 14:00 City L energy 10 x 32 = 320",
		"DA 14:00 City F ftr_payout 0.8 -10 x 10 = -100",
		"RT 14:00 Gen G energy -4 x 20 = -80 estimated",
		"RT 14:00 City L energy 0.5 3 x 27 = 81", // the reading is split as the awards were
		"RT 14:00 City L energy 1 x 32 = 32",
		"RT 14:00 City balancing_congestion = -33",
	)
	if da := s.Intervals[0]; da.CongestionRevenue.String() != "300" || !da.ReserveImbalance.IsZero() {
		t.Errorf("congestion revenue is %s and the imbalance %s, want 330 less the reserves' 30, and 0",
			da.CongestionRevenue, da.ReserveImbalance)
	}
}

func TestAPositionIsCarriedOverMidnight(t *testing.T) {
	m, err := tables{
		"market": ownBooks,
		"prices": prices + `DA,@23:30Z,60,b,energy,30,,,
			RT,@23:30Z,30,b,energy,50,,, RT,2026-07-16T00:00Z,30,b,energy,40,,,`,
		"awards": awards + "DA,@23:30Z,60,L,energy,10",
		"meters": meters + "@23:30Z,60,L,12",
	}.read()
	if err != nil {
		t.Fatal(err)
	}
	var got []string
	for date, slice := range m.ByDay() {
		s, err := settlement.Settle(slice, date)
		if err != nil {
			t.Fatal(err)
		}
		got = append(got, string(date))
		got = append(got, describe(s)...)
	}
	expect(t, got,
		"2026-07-15", "DA 23:30 City L energy 10 x 30 = 300", "RT 23:30 City L energy 2 x 50 = 50",
		"2026-07-16", "RT 00:00 City L energy 2 x 40 = 40",
	)
}

func TestMissingDataIsNeverTakenForZero(t *testing.T) {
	const bothStages = prices + "DA,@14:00Z,60,b,energy,30,,, RT,@14:00Z,60,b,energy,30,,, "
	for want, given := range map[string]tables{
		"prices.csv, column location: no energy price at a in DA 2026-07-15T14:00:00Z": {
			"prices": bothStages, "awards": awards + "DA,@14:00Z,60,G,energy,1 RT,@14:00Z,60,G,energy,1",
		},
		"no spin price at a, or a region that holds it,": {
			"regions": "region,bus south,b",
			"prices":  prices + "DA,@14:00Z,60,south,spin,3,,,",
			"awards":  awards + "DA,@14:00Z,60,G,spin,1",
		},
		"no energy price at a (part of hub H)": {
			"hubs": "hub,bus,weight H,a,1 H,b,1", "ftrs": "ftr,holder,source,sink,mw F,City,b,H,1",
			"prices": prices + "DA,@14:00Z,60,b,energy,30,,,", "awards": awards + "DA,@14:00Z,60,L,energy,5",
		},
		"L holds 5 MW from DA, but has neither an energy award nor a meter reading in RT": {
			"prices": bothStages, "awards": awards + "DA,@14:00Z,60,L,energy,5",
		},
		"meters.csv, row 2, column start: the readings of L cover 45m0s of the 1h0m0s of RT": {
			"prices": bothStages, "awards": awards + "DA,@14:00Z,60,L,energy,5", "meters": meters + "@14:15Z,45,L,1",
		},
		"meters.csv, row 2, column start: this reading of L covers 2026-07-15T15:00:00Z, which is in no RT interval": {
			"prices": bothStages, "awards": awards + "DA,@14:00Z,60,L,energy,5", "meters": meters + "@14:00Z,90,L,1",
		},
	} {
		m, err := given.read()
		if err == nil {
			_, err = settlement.Settle(m, day)
		}
		if faults, _ := errors.AsType[market.Faults](err); len(faults) != 1 || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want just the fault %q", err, want)
		}
	}
}
