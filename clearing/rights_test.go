package clearing

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/internal/testing/markettest"
	"github.com/gridledger/gridledger/settlement"
)

func mustCheckRights(tb testing.TB, m *market.Market) []RightsPeriod {
	tb.Helper()
	periods, err := CheckRights(tb.Context(), m)
	if err != nil {
		tb.Fatal(err)
	}
	return periods
}

func verdict(p RightsPeriod) string {
	text := p.Share.String()
	for _, o := range p.Overloads {
		text += fmt.Sprintf(
			" %s%s/%s=%s>%s", map[bool]string{true: "-"}[o.Reverse], o.Constraint, o.Contingency, o.FlowMW, o.LimitMW,
		)
		for _, l := range o.Loads {
			text += fmt.Sprintf(",%s:%s", l.FTR, l.MW)
		}
	}
	return text
}

func TestFeasibilityOfRights(t *testing.T) {
	const line, twins, triangle = "k,1,2,0.1,50", "j,1,2,0.1,50 k,1,2,0.1,50", "a,1,2,0.1 b,2,3,0.1 c,1,3,0.1,40"
	for name, c := range map[string]struct {
		tables
		want string
	}{
		"a limit just reached": {tables{"branches": line, "ftrs": "F,P,1,2,50"}, "1"},
		"an overload": {
			tables{"branches": line, "ftrs": "F,P,1,2,30 G,P,1,2,50"}, "0.625 k/=80>50,G:50,F:30",
		},
		"in reverse":             {tables{"branches": line, "ftrs": "F,P,2,1,100"}, "0.5 -k/=100>50,F:100"},
		"an obligation relieves": {tables{"branches": line, "ftrs": "F,P,1,2,80 G,P,2,1,30"}, "1"},
		"an option does not": {
			tables{"branches": line, "ftrs": "F,P,1,2,80 G,P,2,1,30,option"}, "0.625 k/=80>50,F:80",
		},
		"but is relieved": {
			tables{"branches": line, "ftrs": "F,P,1,2,80,option G,P,2,1,20"}, "0.833333 k/=60>50,F:80,G:-20",
		},
		"a hub": {
			tables{"buses": "1 2 3", "branches": triangle, "hubs": "H,2,3 H,3,3", "ftrs": "F,P,1,H,100"},
			"0.8 c/=50>40,F:50",
		},
		"a branch group": {
			tables{"branches": twins, "constraints": "g,60,1,j g,60,1,k", "ftrs": "F,P,1,2,80"}, "0.75 g/=80>60,F:80",
		},
		"an angle limit": {
			tables{"branches": "k,1,2,0.1,,,1", "ftrs": "F,P,1,2,20"}, "0.872664 angle:k/=20>17.453293,F:20",
		},
		"a phase shift takes its room": {
			tables{"branches": "j,1,2,0.1,,1 k,1,2,0.1,30", "ftrs": "F,P,1,2,50"}, "0.850934 k/=33.726646>30,F:25",
		},
		"or all of it": {
			tables{"branches": "j,1,2,0.1,,1 k,1,2,0.1,5", "ftrs": "F,P,2,1,2"}, "0 k/=7.726646>5,F:-1",
		},
		"a rating": {
			tables{"branches": twins, "ratings": "j,,out", "ftrs": "F,P,1,2,80"}, "0.625 k/=80>50,F:80",
		},
		"between islands": {tables{"buses": "1 2", "ftrs": "F,P,1,2,10"}, "0 island:1/=10>0,F:10"},
		"a branch outage": {
			tables{"branches": twins, "contingencies": "C,,j", "ftrs": "F,P,1,2,80"}, "0.625 k/C=80>50,F:80",
		},
		"every branch": {
			tables{"branches": twins, "contingencies": "C,,*", "ftrs": "F,P,1,2,80,option"},
			"0.625 k/C:j=80>50,F:80 j/C:k=80>50,F:80",
		},
		"no unit outage": {tables{"branches": line, "contingencies": "C,A", "ftrs": "F,P,1,2,50"}, "1"},
		"an outage that strands a right": {
			tables{"branches": line, "contingencies": "C,,k", "ftrs": "F,P,1,2,10"}, "0 island:1/C=10>0,F:10",
		},
		"unless it asks for no security": {
			tables{"branches": line, "contingencies": "C,,k", "ftrs": "F,P,1,2,10,,0"}, "1",
		},
		"a right is cut to its security": {
			tables{"branches": twins, "contingencies": "C,,j", "ftrs": "F,P,1,2,80,,0.75"}, "0.833333 k/C=60>50,F:60",
		},
		"but not if it gives counterflow": {
			tables{"branches": twins, "contingencies": "C,,j", "ftrs": "F,P,1,2,80 G,P,2,1,30,,0"}, "1",
		},
		"and sources may be redispatched": {
			tables{
				"buses": "1 2 3", "branches": "j,1,3,0.1,30 k,1,3,0.1,30 l,2,3,0.1", "contingencies": "C,,j",
				"ftrs": "F,P,1,3,60 G,P,2,3,30,,0",
			},
			"1",
		},
		"as far as their own rights allow": {
			tables{
				"buses": "1 2 3", "branches": "j,1,3,0.1,30 k,1,3,0.1,30 l,2,3,0.1", "contingencies": "C,,j",
				"ftrs": "F,P,1,3,60 G,P,2,3,20,,0",
			},
			"0.75 k/C=60>30,F:60",
		},
		"a zone has no limits inside it": {tables{
			"market": "post_contingency,zonal", "regions": "Z,1 Z,2", "branches": twins, "contingencies": "C,,j",
			"ftrs": "F,P,1,2,80",
		}, "1"},
	} {
		if periods := mustCheckRights(t, c.read(t)); len(periods) != 1 || verdict(periods[0]) != c.want {
			t.Errorf("%s: got %d periods, and %q; want %q", name, len(periods), verdict(periods[0]), c.want)
		}
	}
}

func TestRightsAreTestedInEachPeriod(t *testing.T) {
	m := tables{"branches": "k,1,2,0.1,50",
		"ftrs": "A,P,1,2,40,,,,2026-07-31 B,P,1,2,40,,,2026-07-15,2026-07-16,peak " +
			"C,P,1,2,20,,,2026-07-18,2026-07-19,peak D,P,1,2,60,,,2026-09-01,9999-12-31,night"}.read(t)
	m.Ratings = []market.Rating{{When: market.When{Start: m.Intervals[0].Start}, Branch: "k", LimitMW: given(20)}}
	var got []string
	for _, p := range mustCheckRights(t, m) {
		got = append(
			got, fmt.Sprintf("%s..%s %v %v: %d at %s", p.FirstDay, p.LastDay, p.Hours, p.Rated, p.Rights, p.Share),
		)
	}
	want := []string{
		"..2026-07-14 [peak weekend_peak night] <nil>: 1 at 1",
		"2026-07-15..2026-07-16 [peak] DA 2026-07-15T14:00:00Z: 2 at 0.25",
		"2026-07-15..2026-07-16 [peak] <nil>: 2 at 0.625",
		"2026-07-15..2026-07-16 [night] <nil>: 1 at 1",
		"2026-07-17..2026-07-17 [peak night] <nil>: 1 at 1",
		"2026-07-18..2026-07-19 [weekend_peak night] <nil>: 1 at 1", // a weekend, so C never holds
		"2026-07-20..2026-07-31 [peak weekend_peak night] <nil>: 1 at 1",
		"2026-09-01.. [night] <nil>: 1 at 0.833333",
	}
	if !slices.Equal(got, want) {
		t.Errorf("got\n%s\nwant\n%s", strings.Join(got, "\n"), strings.Join(want, "\n"))
	}
}

func TestDatedRatingsNeedNoIntervals(t *testing.T) {
	const friday = "2026-07-17T22:00:00Z"
	start, _ := time.Parse(time.RFC3339, friday)
	for name, c := range map[string]struct {
		when market.When
		want string
	}{
		"an hour":        {market.When{Start: start}, "[peak] DA " + friday},
		"into the night": {market.When{Start: start, Length: 2 * time.Hour}, "[peak night] DA " + friday},
		"into the weekend": {
			market.When{Start: start, Length: 10 * time.Hour}, "[peak weekend_peak night] DA " + friday,
		},
		"from within an interval": {
			market.When{Start: start.Add(-55*time.Hour - 30*time.Minute), Length: time.Hour},
			"[peak] DA 2026-07-15T15:00:00Z",
		},
		"in another stage":     {market.When{Stage: market.RealTime, Start: start}, ""},
		"after the right ends": {market.When{Start: start.AddDate(0, 1, 0)}, ""},
	} {
		m := tables{"branches": "k,1,2,0.1,50", "ftrs": "F,P,1,2,40,,,,2026-07-31"}.read(t)
		m.Ratings = []market.Rating{{When: c.when, Branch: "k", LimitMW: given(20)}}
		got := ""
		for _, p := range mustCheckRights(t, m) {
			if len(p.Overloads) > 0 {
				got += fmt.Sprint(p.Hours, p.Rated)
			}
		}
		if got != c.want {
			t.Errorf("%s: the right fails in %q, want %q", name, got, c.want)
		}
	}
}

func leastShare(periods []RightsPeriod) decimal.Decimal {
	share := decimal.New(1, 0)
	for _, p := range periods {
		share = decimal.Min(share, p.Share)
	}
	return share
}

func scaleRights(m *market.Market, by decimal.Decimal) {
	for i := range m.FTRs {
		m.FTRs[i].MW = m.FTRs[i].MW.Mul(by)
	}
}

// Each market's rights are first made too large, and then cut to the share that just passes.
func TestRightsThatPassAreFullyFunded(t *testing.T) {
	paid := 0
	forEachSeed(t, func(t *testing.T, seed uint64) {
		m := markettest.Read(t, markettest.Tables(seed))
		m.Constraints = slices.DeleteFunc(m.Constraints, func(c market.ConstraintTerm) bool { return c.Resource != "" })
		for i := range m.Buses {
			m.Buses[i].ShuntMW = 0
		}
		scaleRights(m, decimal.New(10, 0))
		scaleRights(m, leastShare(mustCheckRights(t, m)))
		if risks := FundingRisks(m); risks != nil || leastShare(mustCheckRights(t, m)).IntPart() != 1 {
			t.Fatalf("the feasible share is not feasible, or there are the risks %v", risks)
		}
		m.Results = mustClear(t, m)
		settled, err := settlement.Settle(m, markettest.Day)
		if err != nil {
			t.Fatal(err)
		}
		for _, iv := range settled.Intervals {
			paid += iv.FTRPaid.Sign()
			if iv.FTRTarget.Sub(iv.FTRPaid).GreaterThan(decimal.New(int64(len(m.FTRs)), -2)) {
				t.Errorf("%s: %s is paid of %s", iv.Interval, iv.FTRPaid, iv.FTRTarget)
			}
		}
	})
	if paid == 0 {
		t.Error("no right was paid")
	}
}

// Obligations are feasible just if they could all clear as firm transactions, in a market with nothing else.
func TestFeasibleShareAgreesWithClearing(t *testing.T) {
	forEachSeed(t, func(t *testing.T, seed uint64) {
		m := secured(t, seed, market.DC)
		random := rand.New(rand.NewPCG(seed, 4))
		m.Resources = nil
		m.Bids = nil
		m.Availability = nil
		m.Ratings = nil
		m.Constraints = nil
		m.Contingencies = slices.DeleteFunc(m.Contingencies, func(o market.Outage) bool { return o.Resource != "" })
		m.FTRs = slices.DeleteFunc(m.FTRs, func(f market.FTR) bool { return f.Source == "hub" || f.Sink == "hub" })
		for i := range m.FTRs {
			f := &m.FTRs[i]
			f.Option = false
			f.MW = f.MW.Shift(1)
			f.Security = given(float64(random.IntN(5)) / 4)
			m.Resources = append(
				m.Resources, market.Resource{Name: f.Name, Kind: market.Transaction, Bus: f.Source, SinkBus: f.Sink},
			)
		}
		clears := func(share decimal.Decimal) bool {
			m.Bids = nil
			for _, f := range m.FTRs {
				m.Bids = append(
					m.Bids,
					market.Bid{Resource: f.Name, Product: market.Energy, MW: f.MW.Mul(share), Security: f.Security},
				)
			}
			_, err := Clear(t.Context(), m, Options{})
			if _, infeasible := errors.AsType[*InfeasibleError](err); err != nil && !infeasible {
				t.Fatal(err)
			}
			return err == nil
		}
		if share := leastShare(mustCheckRights(t, m)); !clears(share) ||
			share.IntPart() < 1 && clears(share.Add(decimal.New(1, -5))) {
			t.Errorf("%s is not the largest share that clears", share)
		}
	})
}

func TestFundingRisks(t *testing.T) {
	for want, given := range map[string]tables{
		"the constraint c counts":  {"constraints": "c,10,1,,B"},
		"pays for reserves out of": {"market": "reserves,contingency"},
		"the model dc-losses":      {"market": "model,dc-losses"},
		"the shunt at bus 2":       {"buses": "1 2,,3"},
	} {
		if risks := FundingRisks(given.read(t)); len(risks) != 1 || !strings.Contains(risks[0], want) {
			t.Errorf("got %q, want %q", risks, want)
		}
	}
}

// BenchmarkCheckRights tests 2,000 rights, a quarter of them options, against the loss of every branch.
func BenchmarkCheckRights(b *testing.B) {
	m := withEveryBranch(studied(b, "1354_pegase", 1000, 1), 0)
	random := rand.New(rand.NewPCG(1, 0))
	bus := func() string { return m.Buses[random.IntN(len(m.Buses))].Name }
	for k := range 2000 {
		m.FTRs = append(
			m.FTRs,
			market.FTR{
				Name: fmt.Sprint(k), Source: bus(), Sink: bus(), MW: decimal.New(20, 0), Option: k%4 == 0,
				Hours: market.AllHours,
			},
		)
	}
	for b.Loop() {
		mustCheckRights(b, m)
	}
}
