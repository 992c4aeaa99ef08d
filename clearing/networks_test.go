package clearing

import (
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/internal/markettest"
)

// variants are the ways of clearing that go through the interior-point method.
var variants = map[string]func(*market.Settings){
	"dc":              func(s *market.Settings) { s.Model = market.DC },
	"dc-losses":       func(s *market.Settings) { s.Model = market.DCLosses },
	"fixed_losses":    func(s *market.Settings) { s.Model, s.FixedLosses = market.DCLosses, true },
	"reactive_limits": func(s *market.Settings) { s.Model, s.ReactiveLimits = market.DCLosses, true },
	"ac":              func(s *market.Settings) { s.Model = market.AC },
}

func given(v float64) decimal.NullDecimal { return decimal.NewNullDecimal(decimal.NewFromFloat(v)) }

// electrified returns a random market's first two intervals, with resistance,
// reactive data and a few cost curves. The backstops keep their unlimited reactive range.
func electrified(t *testing.T, seed uint64, variant string) *market.Market {
	t.Helper()
	m, random := markettest.Read(t, markettest.Tables(seed)), rand.New(rand.NewPCG(seed, 2))
	pick := func(choices ...float64) float64 { return choices[random.IntN(len(choices))] }
	variants[variant](&m.Settings)
	m.Intervals = m.Intervals[:min(2, len(m.Intervals))]
	for i := range m.Branches {
		b := &m.Branches[i]
		b.R, b.Charging, b.MaxAngleDeg = b.X*pick(0, 0.1, 0.1, 0.3), pick(0, 0.04), pick(4, 30, 30)
		b.Tap = min(b.Tap, 1.01) // more would drive reactive power round a loop past its limits
	}
	for i := range m.Resources {
		switch r := &m.Resources[i]; {
		case strings.HasPrefix(r.Name, markettest.Backstop):
			if r.Kind.Sells() && random.IntN(2) == 0 {
				r.MinMvar, r.MaxMvar = given(-15), given(15)
			}
		case !r.Kind.Sells():
			r.MvarPerMW = given(pick(0, 0.1, 0.2))
		default:
			r.MinMvar, r.MaxMvar = given(pick(0, -10)), given(pick(0, 20))
			if r.Name == "G1" || random.IntN(4) == 0 {
				giveCurve(m, r.Name, r.Name == "G1" || random.IntN(2) == 0, pick(0, 10, 20))
			}
		}
	}
	return m
}

func giveCurve(m *market.Market, name string, polynomial bool, price float64) {
	m.Bids = slices.DeleteFunc(m.Bids, func(b market.Bid) bool { return b.Resource == name && b.Product == market.Energy })
	for k, cost := range []float64{100, price, 0.05} {
		term := market.CostTerm{Resource: name, Power: given(float64(k)), Cost: given(cost).Decimal}
		if mw := float64(5 + 25*k); !polynomial {
			term = market.CostTerm{Resource: name, MW: given(mw), Cost: given(price*mw + 125*float64(k*k)).Decimal}
		}
		m.Costs = append(m.Costs, term)
	}
}

func forEachVariant(t *testing.T, test func(t *testing.T, seed uint64, variant string)) {
	for variant := range variants {
		t.Run(variant, func(t *testing.T) {
			forEachSeed(t, func(t *testing.T, seed uint64) { test(t, seed, variant) })
		})
	}
}

// Clear returns nothing that has not passed the certificate's check.
func TestEveryModelClearsRandomMarkets(t *testing.T) {
	forEachVariant(t, func(t *testing.T, seed uint64, variant string) { mustClear(t, electrified(t, seed, variant)) })
}
