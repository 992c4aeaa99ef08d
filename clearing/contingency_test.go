package clearing

import (
	"errors"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/gridledger/gridledger/clearing/market"
)

// under returns the tables with a design, and any settings that they have already.
func (given tables) under(design market.Design) tables {
	all := maps.Clone(given)
	all["market"] += " reserves," + string(design)
	return all
}

// expectFacts checks some of a result's facts. A price at a security is
// written energy@1~0=20, and a limit after a contingency k/C=5.
func expectFacts(t *testing.T, name string, r market.Result, want string) {
	t.Helper()
	plain := r
	plain.Prices = slices.DeleteFunc(slices.Clone(r.Prices), func(p market.Price) bool { return p.Security.Valid })
	got := facts(plain)
	for _, p := range r.Prices {
		if p.Security.Valid {
			got = append(got, "energy@"+p.Location+"~"+p.Security.Decimal.String()+"="+p.Price.String())
		}
	}
	for _, s := range r.ShadowPrices {
		got = append(got, s.Constraint+"/"+s.Contingency+"="+s.Price.String())
	}
	for fact := range strings.FieldsSeq(want) {
		if !slices.Contains(got, fact) {
			t.Errorf("%s: %s is not among %v", name, fact, got)
		}
	}
}

const twinLines = "j,1,2,0.1,50 k,1,2,0.1,50"

func TestRulesOfTheContingencyDesign(t *testing.T) {
	for name, c := range map[string]struct {
		tables
		want string
	}{
		"a unit pays for the reserve that covers its own loss": {
			tables{"bids": plain + "A,spin,100,1 B,spin,100,4 L,energy,60", "contingencies": "C,A"},
			"A/energy=60 B/spin=60 spin@2=4 spin@resource:A=0 energy@1=24 energy@resource:A=20 " +
				"energy@2~0=20 energy@2~1=24"},
		"load that asks for less security needs less": {
			tables{"bids": plain + "B,spin,100,4 L,energy,60,,0.25", "contingencies": "C,A"}, "B/spin=15"},
		"a share of all generation is charged to every seller": {
			tables{"bids": plain + "B,spin,100,4 L,energy,60", "contingencies": "C,A,,,0.25,0"},
			"B/spin=15 energy@1=20 energy@2~1=21"},
		"only the reserves in met_by respond": {
			tables{"bids": plain + "B,spin,100,4 B,slow,100,1 L,energy,60", "contingencies": "C,A,,spin"},
			"B/spin=60 slow@2=0"},
		"a transaction is lost with its generator": {
			tables{
				"resources": "A,P,generator,1 B,P,generator,2 T,P,transaction,1,,,,,,2,A",
				"bids":      "B,energy,100,30 B,spin,100,4 T,energy,10,9", "contingencies": "C,A",
			}, "T/energy=10 B/spin=10"},
		"reserve behind a line lets more through": {
			tables{"branches": twinLines, "bids": plain + "B,spin,20,4 L,energy,100", "contingencies": "C,,j"},
			"A/energy=70 B/spin=20 k/C=10 spin@2=10 spin@1=0"},
		"every branch is lost in turn": {
			tables{"branches": "j,1,2,0.1,60 k,1,2,0.1,50", "bids": plain + "L,energy,100", "contingencies": "C,,*"},
			"A/energy=50 k/C:j=10"},
		"but not one that splits the network": {
			tables{"branches": "k,1,2,0.1", "bids": plain + "L,energy,100", "contingencies": "C,,*"}, "A/energy=100"},
		"a named outage that does leaves islands that each must balance": {
			tables{"branches": "k,1,2,0.1", "bids": plain + "B,spin,30,4 L,energy,100,,0.8", "contingencies": "C,,k"},
			"A/energy=50 B/energy=50 B/spin=30"},
		"a floor must get out too": {
			tables{
				"resources": "A,P,generator,1,,,,,,,,,,,40 B,P,generator,2 L,P,load,2 M,P,load,1",
				"branches":  "k,1,2,0.1",
				"bids":      plain + "L,energy,50,,0 M,energy,60,5", "contingencies": "C,,k",
			}, "M/energy=40 energy@1=20 energy@1~1=5"},
		"a zone has no limits inside it": {
			tables{
				"market": "post_contingency,zonal", "regions": "Z,1 Z,2", "branches": twinLines,
				"bids": plain + "L,energy,100", "contingencies": "C,,j",
			},
			"A/energy=100"},
		"but has between it and others": {
			tables{
				"market": "post_contingency,zonal", "regions": "Y,1 Z,2", "branches": twinLines,
				"bids": plain + "L,energy,100", "contingencies": "C,,j",
			},
			"A/energy=50"},
		"a load sells reserve from its priced blocks alone": {
			tables{"bids": plain + "B,spin,100,4 L,energy,50 L,energy,10,90 L,spin,100,1", "contingencies": "C,A"},
			"L/spin=10 B/spin=50"},
		"with no contingencies no reserve is bought": {
			tables{"bids": plain + "B,spin,100,4 L,energy,60,,0.5"},
			"energy@2=20 energy@2~0=20 energy@2~1=20 spin@2=0"},
	} {
		expectFacts(t, name, mustClear(t, c.under(market.Contingency).read(t))[0], c.want)
	}
}

// On one line, eq 42 can be solved by hand: bisect for the angle that delivers the load.
func TestFlowsOfEq42(t *testing.T) {
	const r, x, loadMW = 0.05, 0.25, 150
	m := tables{
		"market": "model,ac", "branches": "k,1,2,0.25", "bids": "A,energy,300,20 L,energy,150",
	}.under(market.Contingency).read(t)
	m.Branches[0].R = r
	end := func(angle, sign float64) float64 {
		return 100 * (x*math.Sin(angle) + sign*r*(1-math.Cos(angle))) / (r*r + x*x)
	}
	low := 0.0
	high := 1.0
	for range 60 {
		if middle := (low + high) / 2; end(middle, -1) < loadMW {
			low = middle
		} else {
			high = middle
		}
	}
	result := mustClear(t, m)[0]
	price := 20 * (x*math.Cos(low) + r*math.Sin(low)) / (x*math.Cos(low) - r*math.Sin(low))
	expectFactsNear(
		t, result, 2e-6, map[string]float64{"A/energy": end(low, 1), "losses": end(low, 1) - loadMW, "energy@2": price},
	)
}

// A standby unit must cover the losses of delivering its reserve, whether or not it also bids energy.
func TestReserveAloneCoversLosses(t *testing.T) {
	for _, model := range []market.Model{market.DCLosses, market.AC} {
		for _, energy := range []string{"", " B,energy,1,900"} {
			m := tables{
				"resources": "A,P,generator,1 B,P,generator,1 L,P,load,2", "branches": "k,1,2,0.1",
				"bids": "A,energy,200,20 B,spin,200,2 L,energy,100" + energy, "contingencies": "C,A",
			}.under(market.Contingency).read(t)
			m.Model = model
			m.Branches[0].R = 0.03
			r := mustClear(t, m)[0]
			if r.Summary.LossesMW.IntPart() != 3 {
				t.Errorf("under %s the losses are %s MW", model, r.Summary.LossesMW)
			}
			expectFactsNear(t, r, 1e-5, map[string]float64{"B/spin": 100 + float(r.Summary.LossesMW)})
		}
	}
}

// expectFactsNear compares the first fact of each name.
func expectFactsNear(t *testing.T, r market.Result, tolerance float64, want map[string]float64) {
	t.Helper()
	got := map[string]float64{"cost": float(r.Summary.Cost)}
	for _, fact := range slices.Backward(facts(r)) {
		name, text, _ := strings.Cut(fact, "=")
		got[name], _ = strconv.ParseFloat(text, 64)
	}
	for name, value := range want {
		if !(math.Abs(got[name]-value) <= tolerance) {
			t.Errorf("%s is %v, want %v", name, got[name], value)
		}
	}
}

// Its own lossless flows are not those of the paper's design, so its losses and cost differ too. The figure is HiGHS's.
func TestConventionalMarketIsLinearisedAboutItsOwnFlows(t *testing.T) {
	expectFactsNear(
		t, mustClear(t, mustRead(t, "../examples/conventional"))[0], 1e-5, map[string]float64{"cost": 4852.773824},
	)
}

func TestOnlyTheConventionalMarketOvercharges(t *testing.T) {
	for dir, want := range map[string][]string{"conventional": {"L3", "T1"}, "cases/sarkar-losses": nil} {
		m := mustRead(t, "../examples/"+dir)
		if got, _ := inconsistencies(m, mustClear(t, m)[0]); !slices.Equal(got, want) {
			t.Errorf("%s: %v are priced against their bids, want %v", dir, got, want)
		}
	}
}

func TestUnsurvivedContingencyIsNamed(t *testing.T) {
	for want, given := range map[string]tables{
		"C (generation and reserves for the secured load): 25 MW short": {
			"bids": "A,energy,100,20 B,spin,35,1 L,energy,60", "contingencies": "C,A",
		},
		"C:j (the limit of the branch k): 20 MW short": {
			"branches": "j,1,2,0.1,70 k,1,2,0.1,50", "bids": "A,energy,100,20 L,energy,70", "contingencies": "C,,*",
		},
		"C (generation and reserves for the secured load on the island that holds bus 2): 30 MW short": {
			"branches": "k,1,2,0.1", "bids": "A,energy,100,20 L,energy,60,,0.5", "contingencies": "C,,k",
		},
		"C (load to take the units' floors on the island that holds bus 1): 10 MW short": {
			"resources": "A,P,generator,1,10 L,P,load,2", "branches": "k,1,2,0.1",
			"bids": "A,energy,100,20 L,energy,60,,0", "contingencies": "C,,k",
		},
	} {
		for _, model := range models {
			m := given.under(market.Contingency).read(t)
			m.Model = model
			_, err := Clear(t.Context(), m, Options{})
			if e, ok := errors.AsType[*InfeasibleError](err); !ok ||
				!slices.Equal(e.Limits, []string{"surviving the contingency " + want}) {
				t.Errorf("under %s: got %v, want %s", model, err, want)
			}
		}
	}
}

func expectRefusals(t *testing.T, design market.Design, cases map[string]tables) {
	t.Helper()
	for want, given := range cases {
		_, err := Clear(t.Context(), given.under(design).read(t), Options{})
		if _, ok := errors.AsType[market.Faults](err); !ok || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want faults with %q", err, want)
		}
	}
}

func TestRefusalsOfTheContingencyDesign(t *testing.T) {
	expectRefusals(t, market.Contingency, map[string]tables{
		"cannot honour requirements":           {"requirements": "system,spin,10"},
		"cannot honour the setting spin_share": {"market": "spin_share,0.5"},
		"fixed_losses and reactive_limits":     {"market": "model,dc-losses fixed_losses,yes"},
		"row 2, column product":                {"bids": "A,reg_down,10,1"},
		"cannot honour a tie": {
			"resources": "A,P,import,1,,,,,k", "branches": "k,1,2,0.1", "bids": "A,spin,10,1",
		},
		"a branch has no generation":            {"branches": twinLines, "contingencies": "C,,j,,0.1"},
		"only upward reserves":                  {"contingencies": "C,A,,reg_down"},
		"could be taken for a case of C":        {"branches": twinLines, "contingencies": "C,,* C:j,A"},
		"regions that do not overlap":           {"market": "post_contingency,zonal", "regions": "Y,1 Z,1"},
		"after the contingency C, the reactanc": {"branches": twinLines + " l,1,2,-0.1", "contingencies": "C,,j"},
	})
}

func TestTooManyContingenciesAreRefused(t *testing.T) {
	for want, c := range map[string]struct {
		branches, named int
		lost            string
	}{
		"there are 10001 cases":              {10_001, 1, market.EveryBranch},
		"there are 21000 cases":              {7000, 3, market.EveryBranch},
		"there are 2001 named contingencies": {5000, 2001, "0"},
	} {
		m := tables{"branches": twinLines}.under(market.Contingency).read(t)
		for b := m.Branches[0]; len(m.Branches) < c.branches; m.Branches = append(m.Branches, b) {
			b.Name = strconv.Itoa(len(m.Branches) - 2)
		}
		for k := range c.named {
			m.Contingencies = append(m.Contingencies, market.Outage{Contingency: strconv.Itoa(k), Branch: c.lost})
		}
		_, cleared := Clear(t.Context(), m, Options{})
		_, checked := CheckRights(t.Context(), m)
		for _, err := range []error{cleared, checked} {
			if _, ok := errors.AsType[market.Faults](err); !ok || !strings.Contains(err.Error(), want) {
				t.Errorf("got %v, want faults with %q", err, want)
			}
		}
	}
}

func congestionSpread(r market.Result) float64 {
	var components []float64
	for _, p := range r.Prices {
		if p.Product == market.Energy && !p.Security.Valid && !strings.HasPrefix(p.Location, market.OwnLocation("")) {
			components = append(components, float(p.Congestion.Decimal))
		}
	}
	return stat.Variance(components, nil)
}

// Whatever the reference, the prices are the same; and no single bus is a better one.
func TestLeastCongestionBeatsEveryOtherReference(t *testing.T) {
	// Pham's dc-losses is not here: its loss factors, and so its prices, depend on the weights.
	for dir, lossy := range map[string][]market.Model{
		"pham-losses": {market.AC}, "sarkar-losses": {market.DCLosses, market.AC},
	} {
		for _, model := range lossy {
			m := mustRead(t, "../examples/cases/"+dir)
			m.Model = model
			m.LeastCongestion = true
			m.Contingencies = nil
			best := mustClear(t, m)[0]
			gained := false
			m.LeastCongestion = false
			for reference := range m.Buses {
				for bus := range m.Buses {
					m.Buses[bus].Reference = map[bool]float64{true: 1}[bus == reference]
				}
				other := mustClear(t, m)[0]
				if !slices.EqualFunc(best.Prices, other.Prices, func(a, b market.Price) bool {
					return math.Abs(float(a.Price.Sub(b.Price))) < 2e-6
				}) {
					t.Errorf("%s under %s: the reference %d changes the prices", dir, model, reference)
				}
				gained = gained || congestionSpread(best) < congestionSpread(other)-1e-5
				if congestionSpread(best) > congestionSpread(other)+1e-5 {
					t.Errorf(
						"%s under %s: the reference %d spreads congestion by %v, not %v", dir, model, reference,
						congestionSpread(other), congestionSpread(best),
					)
				}
			}
			if !gained {
				t.Errorf("%s under %s: the setting gains nothing", dir, model)
			}
		}
	}
}

func TestLeastCongestionChangesNoPrice(t *testing.T) {
	forEachVariant(t, func(t *testing.T, m *market.Market) {
		m.Intervals = m.Intervals[:1]
		weighted := mustClear(t, m)[0]
		m.LeastCongestion = true
		if !slices.EqualFunc(mustClear(t, m)[0].Prices, weighted.Prices, func(a, b market.Price) bool {
			return a.Price.Equal(b.Price)
		}) {
			t.Error("the setting changes a price")
		}
	}, everyModel...)
}
