package clearing

import (
	"cmp"
	"errors"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/internal/testing/markettest"
	"github.com/gridledger/gridledger/settlement"
)

var auctionDesigns = []market.Design{market.RationalBuyer, market.Sequential}

func TestRulesOfBothAuctions(t *testing.T) {
	const (
		bids     = plain + "A,spin,100,1 B,spin,100,4 L,energy,60"
		others   = " B,P,generator,2 L,P,load,2"
		twoHours = "DA,2026-07-15T14:00:00Z,60 DA,2026-07-15T15:00:00Z,60"
	)
	for name, c := range map[string]struct {
		tables
		want string // of the last interval
	}{
		"energy comes first": {
			tables{"resources": "A,P,generator,1,,70" + others},
			"A/energy=60 A/spin=10 B/spin=40 spin@system=4 energy@1=20",
		},
		"an interzonal limit":      {tables{"availability": "A,,,75"}, "A/spin=15"},
		"below the energy is none": {tables{"availability": "A,,,50"}, "A/energy=60 B/spin=50"},
		"the ten-minute ramp":      {tables{"resources": "A,P,generator,1,,,,2" + others}, "A/spin=20"},
		"an hourly ramp":           {tables{"resources": "A,P,generator,1,,,,,,,,,15,50" + others}, "A/spin=5"},
		"from the hour before": {
			tables{"resources": "A,P,generator,1,,,,,,,,,15,50" + others, "intervals": twoHours}, "A/spin=20",
		},
		"but not the day before": {
			tables{
				"resources": "A,P,generator,1,,,,,,,,,15,50" + others,
				"intervals": "DA,2026-07-15T23:00:00Z,60 DA,2026-07-16T00:00:00Z,60",
			},
			"A/spin=5"},
		"half an hour allows half": {
			tables{"resources": "A,P,generator,1,,,,,,,,,30,50" + others, "intervals": "DA,2026-07-15T14:00:00Z,30"},
			"A/spin=5",
		},
		"a product outside the cascade has what is left": {
			tables{
				"resources": "A,P,generator,1,,120" + others, "bids": bids + " A,slow,50,1 B,slow,50,2",
				"requirements": "system,spin,50 system,slow,30",
			},
			"A/spin=50 A/slow=10 B/slow=20 slow@system=2"},
		"reg_down comes from above the minimum": {
			tables{
				"resources": "A,P,generator,1,45" + others, "bids": bids + " A,reg_down,50,1 L,reg_down,50,7",
				"requirements": "system,reg_down,20",
			},
			"A/reg_down=15 L/reg_down=5 system:reg_down=20x7"},
		"a better offer stands in": {
			tables{
				"bids":         plain + "A,reg_up,100,3 B,spin,100,4 L,energy,60",
				"requirements": "system,reg_up,10 system,spin,50",
			},
			"reg_up@system=3 system:spin=50x3"},
	} {
		for _, design := range auctionDesigns {
			given := c.under(design)
			given["bids"], given["requirements"] = cmp.Or(given["bids"], bids), cmp.Or(
				given["requirements"], "system,spin,50",
			)
			results := mustClear(t, given.read(t))
			expectFacts(t, name+" under "+string(design), results[len(results)-1], c.want)
		}
	}
}

func TestUncoveredRequirementIsNamed(t *testing.T) {
	for _, design := range auctionDesigns {
		given := tables{
			"resources": "A,P,generator,1,,70 L,P,load,1", "bids": "A,energy,100,20 A,spin,100,1 L,energy,60",
			"requirements": "system,spin,25",
		}
		_, err := Clear(t.Context(), given.under(design).read(t), Options{})
		if e, ok := errors.AsType[*InfeasibleError](err); !ok ||
			e.Limits[0] != "the spin requirement of the region system (25 MW): 15 MW short" {
			t.Errorf("under %s: got %v", design, err)
		}
	}
}

func TestRefusalsOfTheAuctions(t *testing.T) {
	expectRefusals(t, market.RationalBuyer, map[string]tables{
		"the requirement of south": {"regions": "south,2", "requirements": "south,spin,10"},
		"a demand curve":           {"requirements": "system,spin,10,5"},
		"cannot honour met_by":     {"requirements": "system,any,10,,spin+non_spin"},
		"self-scheduled reserve":   {"bids": "A,spin,10"},
		"the setting spin_share":   {"market": "spin_share,0.5"},
		"more than 8 services":     {"market": "cascade,a>b>c>d>e>f>g>h>i"},
		"more than 5000 offers":    {"bids": strings.Repeat("A,spin,1,1 ", 5001)},
		"this limit on L":          {"availability": "L,,,5"},
		"cannot honour a tie": {
			"resources": "A,P,import,1,,,,,k", "branches": "k,1,2,0.1", "bids": "A,spin,10,1",
		},
		"cannot honour contingenci": {"contingencies": "C,A"},
	})
}

// auctioned returns a random market with only what the auctions can honour, and with their own limits on sellers.
func auctioned(t *testing.T, seed uint64, design market.Design) *market.Market {
	t.Helper()
	m := electrified(t, seed, string(models[seed%4%3]))
	random := rand.New(rand.NewPCG(seed, 5))
	m.Design = design
	m.SpinShare = decimal.Zero
	m.Meters = nil
	m.Requirements = slices.DeleteFunc(m.Requirements, func(r market.Requirement) bool {
		return r.Region != market.System || r.Price.Valid || r.MetBy != nil || r.Product == market.RegDown
	})
	for i := range m.Resources {
		r := &m.Resources[i]
		r.Tie = ""
		if strings.HasPrefix(r.Name, "G") && random.IntN(2) == 0 {
			r.TransferMW = given(float64(20 + random.IntN(60)))
			r.HourlyRamp = given(float64(random.IntN(30)))
			r.InitialMW = given(float64(random.IntN(60)))
		}
	}
	return m
}

func TestAuctionsClearAndSettle(t *testing.T) {
	imbalances := 0
	forEachSeed(t, func(t *testing.T, seed uint64) {
		for _, design := range auctionDesigns {
			m := auctioned(t, seed, design)
			m.Results = mustClear(t, m)
			for _, r := range m.Results {
				if err := Check(m, r); err != nil { // now against the results of the hour before
					t.Fatal(err)
				}
			}
			m.Results = slices.DeleteFunc(m.Results, func(r market.Result) bool { return r.Stage != market.DayAhead })
			settled, err := settlement.Settle(m, markettest.Day)
			if err != nil {
				t.Fatal(err)
			}
			for _, iv := range settled.Intervals {
				imbalances += iv.ReserveImbalance.Abs().Sign()
				if design == market.Sequential && !iv.ReserveImbalance.IsZero() {
					t.Errorf("%s: sequential auctions are out by %s", iv.Interval, iv.ReserveImbalance)
				}
			}
		}
	})
	if imbalances == 0 {
		t.Error("the rational buyer caused no imbalance")
	}
}

func TestCheckFindsAnyChangedNumberInAuctions(t *testing.T) {
	for _, dir := range []string{"chicco", "chicco-121-sensitivity", "chicco-sequential"} {
		m := mustRead(t, "../examples/cases/"+dir)
		checkChanges(t, m, mustClear(t, m)[0], "search")
	}
}

func TestSearchCountsAddUp(t *testing.T) {
	c := CountSearch(mustClear(t, mustRead(t, "../examples/cases/chicco")))
	if c.Combinations != 100 || c.Solved == 0 || c.Infeasible+c.Skipped+c.Solved != c.WithinBounds {
		t.Errorf("got %+v", c)
	}
}
