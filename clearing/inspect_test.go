package clearing_test

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/clearing"
	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/internal/testing/bookstest"
)

func inspectFirst(m *market.Market) *clearing.Inspection {
	return clearing.NewInspector(m).Inspect(&m.Results[0])
}

func near(a, b decimal.Decimal, within float64) bool {
	return math.Abs(a.Sub(b).InexactFloat64()) <= within
}

func TestEveryCongestionComponentIsTheSumOfItsParts(t *testing.T) {
	t.Parallel()
	bookstest.EachRandom(t, 5, func(t *testing.T, m *market.Market) {
		x := inspectFirst(m)
		for _, p := range m.Results[0].Prices {
			if p.Product != market.Energy {
				continue
			}
			trace, err := x.Trace(
				clearing.Injection{Location: p.Location, Security: p.Security, MW: decimal.NewFromInt(-1)},
			)
			bookstest.Must(t, err)
			var sum decimal.Decimal
			for _, impact := range trace.Impacts {
				sum = sum.Add(impact.Cost)
			}
			for _, premium := range trace.Premiums {
				sum = sum.Add(premium.Cost)
			}
			if !near(sum, p.Congestion.Decimal, 1e-5) {
				t.Errorf(
					"at %s %v the congestion is %s, but its parts come to %s: %v", p.Location, p.Security,
					p.Congestion.Decimal, sum, trace,
				)
			}
		}
	})
}

func TestNoAwardLosesOnceItsLimitsAreCounted(t *testing.T) {
	t.Parallel()
	bookstest.EachRandom(t, 5, func(t *testing.T, m *market.Market) {
		for _, margin := range inspectFirst(m).Margins() {
			auctioned := margin.Product != market.Energy &&
				(m.Design == market.RationalBuyer || m.Design == market.Sequential)
			if surplus := margin.Surplus.InexactFloat64(); surplus < -1e-5 ||
				margin.Partial && !auctioned && surplus > 1e-5 {
				t.Errorf("%s has the surplus %v on %s: %+v", margin.Resource.Name, surplus, margin.Product, margin)
			}
		}
	})
}

// Where ties leave a price between two offers, no marginal block need stand behind it, so a few have no parts.
func TestMarginalBlocksAccountForPrices(t *testing.T) {
	t.Parallel()
	var prices, split atomic.Int64
	bookstest.EachRandom(t, 3, func(t *testing.T, m *market.Market) {
		x := inspectFirst(m)
		for _, p := range m.Results[0].Prices {
			if p.Price.IsZero() ||
				p.Product != market.Energy && m.Design != market.Cooptimized && m.Design != market.Contingency {
				continue
			}
			setters, err := x.Setters(p.Location, p.Product, p.Security)
			bookstest.Must(t, err)
			prices.Add(1)
			if len(setters) == 0 || !setters[0].Part.Valid {
				continue
			}
			split.Add(1)
			var sum decimal.Decimal
			for _, s := range setters {
				sum = sum.Add(s.Part.Decimal)
			}
			if !near(sum, p.Price, 1e-3) {
				t.Errorf("%s at %s is priced at %s, but its parts come to %s", p.Product, p.Location, p.Price, sum)
			}
		}
		for _, bought := range m.Results[0].Procurement {
			setters, err := x.RequirementSetters(bought)
			bookstest.Must(t, err)
			if !bought.Price.IsZero() && len(setters) == 0 {
				t.Errorf("no offer sets the price of %+v", bought)
			}
		}
	})
	if split.Load() < prices.Load()*99/100 {
		t.Errorf("only %d of %d prices were split", split.Load(), prices.Load())
	}
}

func describe(setters []clearing.Setter) string {
	var each []string
	for _, s := range setters {
		each = append(each, fmt.Sprintf("%s %s@%s×%s", s.Resource.Name, s.Product, s.Offer, s.Share.Decimal.Round(3)))
	}
	slices.Sort(each)
	return strings.Join(each, ", ")
}

func TestTheOffersBehindThePapersPrices(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		example, location string
		product           market.Product
		want              string
	}{
		{"wu-1", "2", market.Energy, "G1 energy@10×0.5, G3 energy@45×0.5"},
		// G1 is full, so its spin displaces its energy, which G2 and G3 replace within the line's limit.
		{"wu-2", market.System, market.Spin, "G1 energy@10×-1, G1 spin@5×1, G2 energy@30×2, G3 energy@45×-1"},
		{"wu-reg-down", market.System, market.RegDown, "A energy@20×-1, B energy@30×1, B reg_down@2×1"},
		{"wu-substitution", market.System, market.Spin, "A reg_up@4×1"},
		{"chicco", market.System, "a3", "S2 a3@4×0"},
	} {
		setters, err := inspectFirst(bookstest.Example(t, "cases/"+c.example)).Setters(
			c.location, c.product, decimal.NullDecimal{},
		)
		bookstest.Must(t, err)
		if describe(setters) != c.want {
			t.Errorf("%s: %s at %s is set by %s, want %s", c.example, c.product, c.location, describe(setters), c.want)
		}
	}
}

func TestCostCurvesSetAShadowPrice(t *testing.T) {
	t.Parallel()
	m := bookstest.Cleared(t, bookstest.Shared(t, "data/pglib/pglib_opf_case3_lmbd.m"))
	setters, err := inspectFirst(m).LimitSetters(m.Results[0].ShadowPrices[0])
	bookstest.Must(t, err)
	if len(setters) != 2 ||
		!near(setters[0].Part.Decimal.Add(setters[1].Part.Decimal), m.Results[0].ShadowPrices[0].Price, 1e-4) {
		t.Errorf("the shadow price %s is set by %s", m.Results[0].ShadowPrices[0].Price, describe(setters))
	}
}
