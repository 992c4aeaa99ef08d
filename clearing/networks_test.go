package clearing

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/internal/testing/markettest"
)

// variants are the ways of clearing that, with a curved cost, go through the interior-point method.
var variants = map[string]func(*market.Settings){
	"dc":        func(s *market.Settings) { s.Model = market.DC },
	"dc-losses": func(s *market.Settings) { s.Model = market.DCLosses },
	"fixed_losses": func(s *market.Settings) {
		s.Model = market.DCLosses
		s.FixedLosses = true
	},
	"reactive_limits": func(s *market.Settings) {
		s.Model = market.DCLosses
		s.ReactiveLimits = true
	},
	"ac": func(s *market.Settings) { s.Model = market.AC },
}

func given(v float64) decimal.NullDecimal { return decimal.NewNullDecimal(decimal.NewFromFloat(v)) }

// electrified returns a random market's first two intervals, with resistance,
// reactive data and a few cost curves. The backstops keep their unlimited reactive range.
func electrified(t *testing.T, seed uint64, variant string) *market.Market {
	t.Helper()
	m := markettest.Read(t, markettest.Tables(seed))
	random := rand.New(rand.NewPCG(seed, 2))
	pick := func(choices ...float64) float64 { return choices[random.IntN(len(choices))] }
	variants[variant](&m.Settings)
	m.Intervals = m.Intervals[:min(2, len(m.Intervals))]
	for i := range m.Branches {
		b := &m.Branches[i]
		b.R = b.X * pick(0, 0.1, 0.1, 0.3)
		b.Charging = pick(0, 0.04)
		b.MaxAngleDeg = pick(4, 30, 30)
		b.Tap = min(b.Tap, 1.01) // more would drive reactive power round a loop past its limits
	}
	for i := range m.Resources {
		switch r := &m.Resources[i]; {
		case strings.HasPrefix(r.Name, markettest.Backstop):
			if r.Kind.Sells() && random.IntN(2) == 0 {
				r.MinMvar = given(-15)
				r.MaxMvar = given(15)
			}
		case !r.Kind.Sells():
			r.MvarPerMW = given(pick(0, 0.1, 0.2))
		default:
			r.MinMvar = given(pick(0, -10))
			r.MaxMvar = given(pick(0, 20))
			if r.Name == "G1" || random.IntN(4) == 0 {
				giveCurve(m, r.Name, r.Name == "G1" || random.IntN(2) == 0, pick(0, 10, 20))
			}
		}
	}
	return m
}

func giveCurve(m *market.Market, name string, polynomial bool, price float64) {
	m.Bids = slices.DeleteFunc(m.Bids, func(b market.Bid) bool {
		return b.Resource == name && b.Product == market.Energy
	})
	for k, cost := range []float64{100, price, 0.05} {
		term := market.CostTerm{Resource: name, Power: given(float64(k)), Cost: given(cost).Decimal}
		if mw := float64(5 + 25*k); !polynomial {
			term = market.CostTerm{Resource: name, MW: given(mw), Cost: given(price*mw + 125*float64(k*k)).Decimal}
		}
		m.Costs = append(m.Costs, term)
	}
}

var (
	onDC       = []string{"dc", "dc-losses", "fixed_losses", "reactive_limits"}
	everyModel = append([]string{"ac"}, onDC...)
)

// forEachVariant tests a quarter of the usual number of markets under each of some variants.
func forEachVariant(t *testing.T, test func(t *testing.T, m *market.Market), names ...string) {
	for i, variant := range names {
		for k := range *seeds / 4 {
			seed := k*uint64(len(names)) + uint64(i)
			t.Run(fmt.Sprint(variant, " seed ", seed), func(t *testing.T) { test(t, electrified(t, seed, variant)) })
		}
	}
}

func TestEveryModelIsDeterministic(t *testing.T) {
	forEachVariant(t, matchColdStarts, everyModel...)
}

func TestEveryModelsCertificateIsReadBack(t *testing.T) {
	forEachVariant(t, func(t *testing.T, m *market.Market) {
		stored := clearAndReadBack(t, m)
		stored.Model = market.DC // as when a flag chose the model
		for _, r := range stored.Results {
			if err := Check(stored, r); err != nil {
				t.Error(err)
			}
		}
	}, "dc-losses", "ac")
}

func TestCheckFindsAnyChangeUnderEveryModel(t *testing.T) {
	for _, model := range []market.Model{market.DC, market.DCLosses, market.AC} {
		m := readUnder(t, ridge, model)
		r := mustClear(t, m)[0]
		for i, e := range r.Certificate {
			for _, r.Certificate[i].Value = range []float64{e.Value + 0.01, e.Value - 0.01, math.NaN()} {
				if Check(m, r) == nil {
					t.Errorf("under %s, %v passes in place of %v", model, r.Certificate[i], e.Value)
				}
			}
			r.Certificate[i] = e
		}
		checkPublishedChanges(t, m, r)
	}
}

// Each result here is true to its own certificate, but was cleared on another network.
func TestCheckFindsAnotherNetwork(t *testing.T) {
	for name, c := range map[string]struct {
		model  market.Model
		change func(*market.Market)
	}{
		"resistance":         {market.DCLosses, func(m *market.Market) { m.Branches[0].R *= 1.01 }},
		"no loss factors":    {market.DCLosses, func(m *market.Market) { m.FixedLosses = true }},
		"room for Mvar":      {market.DCLosses, func(m *market.Market) { m.ReactiveLimits = true }},
		"a steeper cost":     {market.DC, func(m *market.Market) { m.Costs[2].Cost = given(0.011).Decimal }},
		"AC resistance":      {market.AC, func(m *market.Market) { m.Branches[0].R *= 1.01 }},
		"charging":           {market.AC, func(m *market.Market) { m.Branches[2].Charging = 0 }},
		"a tap":              {market.AC, func(m *market.Market) { m.Branches[5].Tap = 1 }},
		"a shift":            {market.AC, func(m *market.Market) { m.Branches[4].ShiftDeg = 0 }},
		"a shunt":            {market.AC, func(m *market.Market) { m.Buses[2].ShuntMvar = 14 }},
		"a higher voltage":   {market.AC, func(m *market.Market) { m.Buses[0].MaxVoltage = 1.06 }},
		"a lower voltage":    {market.AC, func(m *market.Market) { m.Buses[4].MaxVoltage = 0.96 }},
		"an angle limit":     {market.AC, func(m *market.Market) { m.Branches[0].MaxAngleDeg = 1 }},
		"a limit in MVA":     {market.AC, func(m *market.Market) { m.Branches[5].LimitMW = given(41) }},
		"less reactive room": {market.AC, func(m *market.Market) { m.Resources[0].MinMvar = given(119) }},
	} {
		m := readUnder(t, ridge, c.model)
		r := mustClear(t, m)[0]
		c.change(m)
		if Check(m, r) == nil {
			t.Errorf("a result passes with %s", name)
		}
	}
}

func TestCostCurves(t *testing.T) {
	const header = "resource,power,mw,cost | "
	for name, c := range map[string]struct{ costs, limits, want string }{
		"a square is not chopped into steps": {
			"A,1,,10 A,2,,0.15", "0,100", "A/energy=66.666667 energy@1=30 cost=1733.333333",
		},
		"a cube":                              {"A,3,,0.004", "0,100", "A/energy=50 cost=1400"},
		"a constant is in the cost":           {"A,0,,70 A,1,,40", "0,100", "A/energy=0 cost=2470"},
		"a minimum holds":                     {"A,1,,40 A,2,,0.1", "20,100", "A/energy=20 energy@1=30"},
		"a negative minimum lets a unit pump": {"A,1,,33 A,2,,0.1", "-40,100", "A/energy=-15"},
		"a range may be all negative":         {"A,1,,20", "-40,-10", "A/energy=-10"},
		"points":                              {"A,,0,0 A,,30,600 A,,60,1800", "0,100", "A/energy=30 cost=2100"},
		"the last segment goes on":            {"A,,10,300 A,,20,400", "0,100", "A/energy=80 energy@1=10 cost=1000"},
		"points below zero":                   {"A,,-20,-700 A,,0,0 A,,20,900", "-20,20", "A/energy=-20 cost=2300"},
	} {
		t.Run(name, func(t *testing.T) {
			r := mustClear(t, tables{
				"resources": "A,P,generator,1," + c.limits + " B,P,generator,2 L,P,load,2", "costs": header + c.costs,
				"bids": "B,energy,200,30 L,energy,80",
			}.read(t))[0]
			for want := range strings.FieldsSeq(c.want) {
				if got := append(facts(r), "cost="+r.Summary.Cost.String()); !slices.Contains(got, want) {
					t.Errorf("want %s among %v", want, got)
				}
			}
		})
	}
}

// The interior-point method must break ties as the simplex method does. An idle unit's curve sends a market its way.
func TestBothSolversFollowTheRules(t *testing.T) {
	for _, c := range ruleCases {
		t.Run(c.name, func(t *testing.T) {
			m := c.tables.read(t)
			m.Resources = append(
				m.Resources,
				market.Resource{
					Name: "~idle", Kind: market.Generator, Bus: "1", Limits: market.Limits{MaxMW: given(0)},
				},
			)
			m.Costs = []market.CostTerm{{Resource: "~idle", Power: given(2), Cost: given(1).Decimal}}
			got := facts(mustClear(t, m)[0])
			for want := range strings.FieldsSeq(c.want) {
				if !slices.Contains(got, want) {
					t.Errorf("want %s among %v", want, got)
				}
			}
		})
	}
}
