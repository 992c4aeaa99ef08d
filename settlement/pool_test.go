package settlement_test

import (
	"slices"
	"testing"

	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/settlement"
)

func TestALeftoverCentGoesToTheLowerName(t *testing.T) {
	s := tables{
		"regions": "region,bus north,a",
		"prices": prices + `DA,@14:00Z,60,a,energy,0,0,0,0 DA,@14:00Z,60,b,energy,0,0,0,0
			DA,@14:00Z,60,north,spin,0.01,,,`,
		"awards": awards + `DA,@14:00Z,60,G,energy,2 DA,@14:00Z,60,G,spin,5
			DA,@14:00Z,60,M,energy,1 DA,@14:00Z,60,L,energy,1`,
		"procurement": procurement + "DA,@14:00Z,60,north,spin,2,0.015",
	}.settle(t)
	expect(t, describe(s),
		"DA 14:00 Gen G reserve_payment -5 x 0.01 = -0.05",
		"DA 14:00 City reserve_charge = 0.02", // north has no load, so all load shares
		"DA 14:00 Town reserve_charge = 0.01",
		"DA 14:00 City reserve_neutrality = 0.01",
		"DA 14:00 Town reserve_neutrality = 0.01",
	)
}

func TestUnaccountedEnergyIsChargedToLoad(t *testing.T) {
	s := tables{
		"prices":  prices + "RT,@14:00Z,60,a,energy,29,30,-1,0 RT,@14:00Z,60,b,energy,33,30,1,2",
		"awards":  awards + "RT,@14:00Z,60,G,energy,100",
		"meters":  meters + "@14:00Z,60,L,95",
		"summary": "stage,start,minutes,cost,losses_mw RT,@14:00Z,60,0,3",
	}.settle(t)
	expect(t, describe(s),
		"RT 14:00 Gen G energy -100 x 29 = -2900 estimated",
		"RT 14:00 City L energy 95 x 33 = 3135",
		"RT 14:00 City unaccounted_energy = 60", // 100 − 95 − 3 MW at 30
		"RT 14:00 City loss_surplus = -105",     // 95 × 31 − 2900 + 60
		"RT 14:00 City balancing_congestion = -190",
	)
}

func TestWithNoLoadAnAmountIsUnallocated(t *testing.T) {
	s := tables{
		"prices": prices + "DA,@14:00Z,60,system,spin,4,,,",
		"awards": awards + "DA,@14:00Z,60,G,spin,5",
	}.settle(t)
	expect(t, describe(s), "DA 14:00 Gen G reserve_payment -5 x 4 = -20", "DA 14:00 reserve_neutrality = 20")
	expectWarning(t, s, "no load to share reserve_neutrality")
}

// rights settles an hour in which 10 MW flow from a to b, across the given difference in congestion.
func rights(t *testing.T, hour, spread, ftrs string) *settlement.Settlement {
	t.Helper()
	when := "DA,@" + hour + "Z,60,"
	return tables{
		"prices": prices + when + "a,energy,0,0,0,0 " + when + "b,energy," + spread + ",0,0," + spread,
		"awards": awards + when + "G,energy,10 " + when + "L,energy,7 " + when + "M,energy,3",
		"ftrs":   "ftr,holder,source,sink,mw,type " + ftrs,
	}.settle(t)
}

func TestRightsShareWhatFundsThereAre(t *testing.T) {
	s := rights(t, "14:00", "1", "F1,Town,a,b,10, F2,City,a,b,10, F3,City,a,b,10, F4,City,b,a,1, F5,City,b,a,50,option")
	expect(t, describe(s, settlement.FTRPayout),
		"DA 14:00 City F4 ftr_payout -1 x -1 = 1",
		"DA 14:00 Town F1 ftr_payout -10 x 1 = -3.67", // ties go by the right's name, not the holder's
		"DA 14:00 City F2 ftr_payout -10 x 1 = -3.67",
		"DA 14:00 City F3 ftr_payout -10 x 1 = -3.66",
	)
}

func TestTheCloseMakesUpShortfallsFirst(t *testing.T) {
	short := rights(t, "14:00", "1", "F1,Gen,a,b,12, F2,Town,a,b,4,").Intervals // 10 for targets of 16
	for spread, want := range map[string][]string{
		"0.2": {"Gen F1 ftr_true_up = -1.5", "Town F2 ftr_true_up = -0.5"},
		"1": {
			"Gen F1 ftr_true_up = -4.5", "Town F2 ftr_true_up = -1.5",
			"City congestion_refund = -2.8", "Town congestion_refund = -1.2",
		},
		"-0.5": {"City congestion_refund = 3.5", "Town congestion_refund = 1.5"},
	} {
		month := slices.Concat(rights(t, "15:00", spread, "F3,Gen,a,b,0,").Intervals, short)
		closed := settlement.Close("2026-07", market.Currency("USD"), month)
		expect(t, describe(closed), want...)
		if closed.Day != "2026-07-31" {
			t.Errorf("the close is dated %s", closed.Day)
		}
	}
}

func TestRightsOnBarePricesWarn(t *testing.T) {
	s := tables{
		"market": ownBooks,
		"hubs":   "hub,bus,weight H,a,1 H,b,2",
		"prices": prices + "DA,@14:00Z,60,a,energy,10,,, DA,@14:00Z,60,b,energy,11,,,",
		"awards": awards + "DA,@14:00Z,60,G,energy,0",
		"ftrs":   "ftr,holder,source,sink,mw F,City,a,H,3000000",
	}.settle(t)
	expect(t, describe(s), "DA 14:00 City F ftr_payout -3000000 x 0.666667 = -2000001") // a hub's price has six places
	expectWarning(t, s, "prices have no components")
}
