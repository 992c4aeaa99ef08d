package clearing

import (
	"cmp"
	"fmt"
	"runtime"
	"slices"
	"testing"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/internal/pricelookup"
	"github.com/gridledger/gridledger/internal/testing/markettest"
)

const operating market.Product = "operating"

// studied puts the bids of Sarkar's second case study on a PGLib network. Its reserve
// offers have the sizes of the first study's, as the networks have no ramp rates.
func studied(tb testing.TB, network string, loadPrice, security float64) *market.Market {
	tb.Helper()
	m := mustRead(tb, markettest.Shared(tb, "data/pglib/pglib_opf_case"+network+".m"))
	m.Design = market.Contingency
	for i := range m.Bids {
		if b := &m.Bids[i]; !resourceOf(m, market.Award{Resource: b.Resource}).Kind.Sells() {
			b.Price = given(loadPrice)
			b.Security = given(security)
		}
	}
	prices := map[string]decimal.Decimal{}
	for _, t := range m.Costs {
		if t.Power.Decimal.IntPart() == 1 {
			prices[t.Resource] = t.Cost
		}
	}
	for i := range m.Resources {
		if r := &m.Resources[i]; r.MaxMW.Decimal.IsPositive() {
			r.MinMW = given(0)
			offer := func(product market.Product, parts int64, shift int32) market.Bid {
				return market.Bid{
					Resource: r.Name, Product: product, MW: r.MaxMW.Decimal.DivRound(decimal.New(parts, 0), 3),
					Price: decimal.NewNullDecimal(prices[r.Name].Shift(shift)),
				}
			}
			m.Bids = append(m.Bids, offer(operating, 6, -2), offer(market.Spin, 12, -1))
		}
	}
	m.Costs = slices.DeleteFunc(m.Costs, func(t market.CostTerm) bool {
		return !resourceOf(m, market.Award{Resource: t.Resource}).MaxMW.Decimal.IsPositive()
	})
	slices.SortStableFunc(m.Bids, func(a, b market.Bid) int { return cmp.Compare(a.Resource, b.Resource) })
	return m
}

func requestedMW(m *market.Market) (mw float64) {
	for _, b := range m.Bids {
		if b.Security.Valid {
			mw += float(b.MW)
		}
	}
	return mw
}

// addTableXII adds the study's contingencies, with the shares of eqs 65 and 66. In PGLib
// the units 4 and 27 have no capacity, so the next that do stand in for them: 5 and 28.
func addTableXII(m *market.Market) {
	capacity := 0.0
	for _, r := range m.Resources {
		capacity += float(r.MaxMW.Decimal)
	}
	for k, lost := range [][2]string{
		{"128", ""}, {"45", ""}, {"", "G28"}, {"", "G5"}, {"", "G45"},
		{"128", "G28"}, {"45", "G5"}, {"128", "G5"}, {"45", "G28"}, {"128", "G45"},
	} {
		o := market.Outage{Contingency: fmt.Sprintf("C%02d", k+1), MetBy: []market.Product{market.Spin}}
		if lost[0] != "" && lost[1] != "" {
			o.MetBy = append(o.MetBy, operating)
		}
		branch := o
		unit := o
		branch.Branch = lost[0]
		if lost[0] != "" {
			m.Contingencies = append(m.Contingencies, branch)
		}
		unit.Resource = lost[1]
		if lost[1] != "" {
			mw := float(resourceOf(m, market.Award{Resource: lost[1]}).MaxMW.Decimal)
			unit.GenerationShare = given(mw / requestedMW(m))
			unit.ReserveShare = given(mw / capacity)
			m.Contingencies = append(m.Contingencies, unit)
		}
	}
}

// The shapes are those of the paper's figures 2 and 3.
func TestDemandResponseServesLoadAndClosesThePriceSplit(t *testing.T) {
	var unserved, splits []float64
	for _, response := range []float64{0, 0.05, 0.1, 0.2, 0.4} {
		m := studied(t, "118_ieee", 100, 1-response)
		m.Model = market.DCLosses
		addTableXII(m)
		r := mustClear(t, m)[0]
		left := requestedMW(m)
		for _, a := range r.Awards {
			if a.Security.Valid {
				left -= float(a.MW)
			}
		}
		prices := pricelookup.NewLocations(m).PricesOf(&r)
		full := prices.Row("1", market.Energy, given(1)).Price
		none := prices.Row("1", market.Energy, given(0)).Price
		unserved = append(unserved, 100*left/requestedMW(m))
		splits = append(splits, float(full.Sub(none)))
		t.Logf(
			"response %4.0f%%: %.3f%% unserved; bus 1 pays %s at full security and %s at none", 100*response,
			unserved[len(unserved)-1], full, none,
		)
	}
	for k := 1; k < len(unserved); k++ {
		if unserved[k] >= unserved[k-1] || splits[k] >= splits[0] || splits[k-1] <= 0 {
			t.Errorf(
				"at step %d the unserved load %v does not fall, or the split %v does not narrow from its widest", k,
				unserved, splits,
			)
		}
	}
	if last := len(unserved) - 1; unserved[last] > unserved[0]/5 || splits[last] != 0 {
		t.Errorf("in the end %v%% is unserved, and the split is %v", unserved[last], splits[last])
	}
}

// withEveryBranch adds N-1, and the loss of each of the largest units.
func withEveryBranch(m *market.Market, units int) *market.Market {
	largest := slices.Clone(m.Resources)
	slices.SortStableFunc(largest, func(a, b market.Resource) int { return b.MaxMW.Decimal.Cmp(a.MaxMW.Decimal) })
	m.Contingencies = []market.Outage{{Contingency: "line", Branch: market.EveryBranch}}
	for k, r := range largest[:units] {
		m.Contingencies = append(
			m.Contingencies, market.Outage{Contingency: fmt.Sprintf("unit %02d", k+1), Resource: r.Name},
		)
	}
	return m
}

func TestEveryBranchOf118Buses(t *testing.T) {
	for _, model := range models {
		m := withEveryBranch(studied(t, "118_ieee", 1000, 1), 10)
		m.Model = model
		r := mustClear(t, m)[0]
		if !slices.ContainsFunc(r.ShadowPrices, func(s market.ShadowPrice) bool { return s.Contingency != "" }) {
			t.Errorf("under %s, no limit binds after a contingency", model)
		}
	}
}

// BenchmarkEveryBranch clears and certifies one hour.
func BenchmarkEveryBranch(b *testing.B) {
	for _, c := range []struct {
		network string
		units   int
	}{{"118_ieee", 10}, {"1354_pegase", 0}} {
		for _, security := range []float64{1, 0.9} {
			b.Run(fmt.Sprint(c.network, "/security ", security), func(b *testing.B) {
				m := withEveryBranch(studied(b, c.network, 1000, security), c.units)
				for b.Loop() {
					mustClear(b, m)
				}
				var memory runtime.MemStats
				runtime.ReadMemStats(&memory)
				b.ReportMetric(float64(memory.Sys)/1e6, "MB-from-OS")
			})
		}
	}
}
