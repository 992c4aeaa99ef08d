package clearing

import (
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/internal/pricelookup"
	"github.com/gridledger/gridledger/internal/testing/markettest"
	"github.com/gridledger/gridledger/settlement"
)

// secured returns the first interval of a random market, under the contingency design.
func secured(t *testing.T, seed uint64, model market.Model) *market.Market {
	t.Helper()
	m := markettest.Read(t, markettest.Tables(seed))
	random := rand.New(rand.NewPCG(seed, 3))
	pick := func(choices ...float64) float64 { return choices[random.IntN(len(choices))] }
	m.Design = market.Contingency
	m.Model = model
	m.Intervals = m.Intervals[:1]
	m.Meters = nil
	m.Requirements = nil
	m.SpinShare = decimal.Zero
	m.LeastCongestion = random.IntN(3) == 0
	m.Bids = slices.DeleteFunc(m.Bids, func(b market.Bid) bool { return b.Product == market.RegDown })
	m.Regions = slices.DeleteFunc(m.Regions, func(r market.RegionBus) bool { return r.Region != "north" })
	m.Zonal = random.IntN(4) == 0
	for i := range m.Branches {
		m.Branches[i].R = m.Branches[i].X * pick(0, 0.1, 0.1, 0.2)
	}
	var units []string
	for i := range m.Resources {
		r := &m.Resources[i]
		r.Tie = ""
		if strings.HasPrefix(r.Name, "G") {
			units = append(units, r.Name)
		}
	}
	for i := range m.Bids {
		if b := &m.Bids[i]; b.Product == market.Energy && strings.ContainsAny(b.Resource[:1], "LT") &&
			random.IntN(3) > 0 {
			b.Security = given(pick(0, 0.5, 0.8, 0.9, 1))
		}
	}
	for _, name := range []string{"a", "b", "c", "d"}[:1+random.IntN(4)] {
		m.Contingencies = append(m.Contingencies, randomOutages(m, name, units, random)...)
	}
	return m
}

// randomOutages loses a branch, a unit or both. The branch may stand for every one.
func randomOutages(m *market.Market, name string, units []string, random *rand.Rand) (outages []market.Outage) {
	o := market.Outage{
		Contingency: name, MetBy: [][]market.Product{nil, {market.Spin}, {market.Spin, market.NonSpin}}[random.IntN(3)],
	}
	if len(m.Branches) > 0 && random.IntN(3) > 0 {
		branch := o
		branch.Branch = m.Branches[random.IntN(len(m.Branches))].Name
		if random.IntN(3) == 0 {
			branch.Branch = market.EveryBranch
		}
		outages = append(outages, branch)
		if random.IntN(2) == 0 {
			return outages
		}
	}
	o.Resource = units[random.IntN(len(units))]
	if random.IntN(2) == 0 {
		o.GenerationShare = given(0.15)
		o.ReserveShare = given(0.1)
	}
	return append(outages, o)
}

var models = []market.Model{market.DC, market.DCLosses, market.AC}

func forEachModel(t *testing.T, test func(t *testing.T, seed uint64, model market.Model)) {
	for _, model := range models {
		t.Run(string(model), func(t *testing.T) {
			forEachSeed(t, func(t *testing.T, seed uint64) { test(t, seed, model) })
		})
	}
}

// Clear returns nothing that has not passed the certificate's check, and Settle nothing that does not balance.
func TestSecureMarketsClearAndSettle(t *testing.T) {
	forEachModel(t, func(t *testing.T, seed uint64, model market.Model) {
		m := secured(t, seed, model)
		m.Results = mustClear(t, m)
		if _, err := settlement.Settle(m, markettest.Day); err != nil {
			t.Fatal(err)
		}
	})
}

func TestSecureResultsOweNothingToOtherIntervals(t *testing.T) {
	forEachModel(t, func(t *testing.T, seed uint64, model market.Model) {
		if seed%8 == 0 {
			m := secured(t, seed, model)
			all := markettest.Read(t, markettest.Tables(seed)).Intervals
			m.Intervals = all[:min(3, len(all))]
			matchColdStarts(t, m)
		}
	})
}

// withoutSideLimits removes what the paper's claim about bids excludes:
// loads' reserves, minimums and resources in constraints.
func withoutSideLimits(m *market.Market) *market.Market {
	m.Bids = slices.DeleteFunc(m.Bids, func(b market.Bid) bool {
		return b.Product != market.Energy && b.Resource[0] == 'L'
	})
	m.Constraints = slices.DeleteFunc(m.Constraints, func(c market.ConstraintTerm) bool { return c.Resource != "" })
	for i := range m.Resources {
		r := &m.Resources[i]
		r.FloorMW = r.MinMW
		r.MinMW = (decimal.NullDecimal{})
		if !r.Kind.Sells() {
			r.MaxMW = decimal.NullDecimal{}
		}
	}
	return m
}

// inconsistencies lists the awards that are priced against their own bids,
// and counts the loads that are partly cleared.
func inconsistencies(m *market.Market, r market.Result) (resources []string, partial int) {
	for _, margin := range NewInspector(m).Inspect(&r).Margins() {
		gain := float(margin.Price.Sub(margin.Offer.Decimal))
		if margin.Buys() {
			gain = -gain
		}
		setsPrice := margin.Partial && margin.Buys() && margin.Resource.Kind != market.Transaction
		if setsPrice {
			partial++
		}
		if margin.Offer.Valid && (gain < -2e-6 || setsPrice && gain > 2e-6) {
			resources = append(resources, margin.Resource.Name)
		}
	}
	return resources, partial
}

func TestSecurityPricesAgreeWithBids(t *testing.T) {
	partlyCleared := 0
	forEachModel(t, func(t *testing.T, seed uint64, model market.Model) {
		m := withoutSideLimits(secured(t, seed, model))
		resources, partial := inconsistencies(m, mustClear(t, m)[0])
		partlyCleared += partial
		if resources != nil {
			t.Errorf("%v are priced against their bids", resources)
		}
	})
	if partlyCleared == 0 {
		t.Error("no load was partly cleared")
	}
}

// The optimal cost is convex in a fixed load, so its price lies between the slopes on either side (eq 35).
func TestLoadPricesAreMarginalCosts(t *testing.T) {
	forEachSeed(t, func(t *testing.T, seed uint64) {
		const step = 0.5
		m := withoutSideLimits(secured(t, seed, market.DC))
		at := slices.IndexFunc(m.Bids, func(b market.Bid) bool {
			return b.Resource == "L1" && !b.Price.Valid && b.Stage == market.DayAhead &&
				b.Start.Equal(m.Intervals[0].Start)
		})
		r := mustClear(t, m)[0]
		bid := &m.Bids[at]
		load := resourceOf(m, market.Award{Resource: "L1"})
		price, _ := pricelookup.NewLocations(m).PricesOf(&r).AwardPrice(&load, market.Energy, bid.Security)
		mw := bid.MW
		for _, change := range []float64{step, -step} {
			bid.MW = mw.Add(decimal.NewFromFloat(change))
			rise := float(mustClear(t, m)[0].Summary.Cost.Sub(r.Summary.Cost))
			if rise < change*float(price.Price.Decimal(6))-1e-5 {
				t.Errorf("%v MW more cost %v, at a price of %s", change, rise, price.Price.Decimal(6))
			}
		}
	})
}

func TestEveryUnsurvivedContingencyIsExplained(t *testing.T) {
	const firstSeed = 16 // few markets fail for a contingency alone, and none before this
	named := 0
	forEachModel(t, func(t *testing.T, seed uint64, model market.Model) {
		seed += firstSeed
		m := secured(t, seed, model)
		m.Bids = slices.DeleteFunc(m.Bids, func(b market.Bid) bool {
			return strings.HasPrefix(b.Resource, markettest.Backstop) && (b.Product != market.Energy || seed%2 == 0)
		})
		_, err := Clear(t.Context(), m, Options{})
		if _, unsolved := errors.AsType[*UnsolvedError](err); err == nil || unsolved && model == market.AC {
			return
		}
		e, ok := errors.AsType[*InfeasibleError](err)
		if !ok || !strings.HasSuffix(e.Limits[0], "MW short") {
			t.Fatal(err)
		}
		if strings.Contains(e.Limits[0], "the contingency") {
			named++
		}
	})
	if named == 0 {
		t.Error("no contingency was named")
	}
}

func TestCheckFindsAnyChangedNumberInSecureResults(t *testing.T) {
	forEachModel(t, func(t *testing.T, seed uint64, model market.Model) {
		if seed%8 > 0 {
			return
		}
		m := secured(t, seed, model)
		r := mustClear(t, m)[0]
		// What only has to lie within a range is moved out of any.
		checkChanges(t, m, r, "max_mw", "min_mw", "ramp", "no_ramp", "priced", "secured", "tangent")
	})
}

func checkChanges(t *testing.T, m *market.Market, r market.Result, ranged ...string) {
	t.Helper()
	for i, e := range r.Certificate {
		changes := []float64{e.Value + 0.01, e.Value - 0.01}
		if slices.Contains(ranged, e.Kind) {
			changes = []float64{math.Inf(1)}
		}
		for _, r.Certificate[i].Value = range changes {
			if Check(m, r) == nil {
				t.Errorf("%v passes in place of %v", r.Certificate[i], e.Value)
			}
		}
		r.Certificate[i] = e
	}
	checkPublishedChanges(t, m, r)
}
