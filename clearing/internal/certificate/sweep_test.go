package certificate_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/clearing/internal/certificate"
	"github.com/gridledger/gridledger/clearing/market"
)

const cent = 0.01

var (
	smallAndLarge = []float64{cent, -cent, 1e6, -1e6}

	// These reach to either side of the largest value that a certificate may hold.
	disguiseSizes = []float64{cent, 1e3, 1e9, 9e11, 1e15, 1e20, math.MaxFloat64}
)

// withDearIsland gives a market an honest price of 10⁸ on its island, which must not loosen the check of the rest.
// Under the AC model it is 10⁷, as beside a larger price the solver finds the others only to about half a cent.
func withDearIsland(m *market.Market) *market.Market {
	dear := decimal.New(1, 8)
	if m.Model == market.AC {
		dear = decimal.New(1, 7)
	}
	return withBidPrices(m, func(_ int, b market.Bid) decimal.Decimal {
		if b.Resource == "far" {
			return dear
		}
		return b.Price.Decimal
	})
}

// inSmallCurrency multiplies every price by 10⁶, which takes them to 10⁸.
func inSmallCurrency(m *market.Market) *market.Market {
	return withBidPrices(m, func(_ int, b market.Bid) decimal.Decimal { return b.Price.Decimal.Shift(6) })
}

// forEachScale runs a test in every design and model, with ordinary prices and with very large ones.
func forEachScale(t *testing.T, test func(t *testing.T, m *market.Market, random *rand.Rand)) {
	forEachMarket(t, func(t *testing.T, m *market.Market, random *rand.Rand) {
		t.Run("ordinary", func(t *testing.T) { test(t, m, random) })
		t.Run("dear island", func(t *testing.T) { test(t, withDearIsland(m), random) })
		t.Run("small currency", func(t *testing.T) { test(t, inSmallCurrency(m), random) })
	})
}

// publishedNumbers returns a result's numbers in groups. The numbers of a group could offset each other.
func publishedNumbers(r *market.Result) (groups [][]*decimal.Decimal) {
	for i := range r.Prices {
		p := &r.Prices[i]
		group := []*decimal.Decimal{&p.Price}
		if p.Product == market.Energy {
			group = append(group, &p.Energy.Decimal, &p.Loss.Decimal, &p.Congestion.Decimal)
		}
		groups = append(groups, group)
	}
	for i := range r.Awards {
		next := (i + 1) % len(r.Awards)
		groups = append(groups, []*decimal.Decimal{&r.Awards[i].MW, &r.Awards[next].MW})
	}
	for i := range r.Procurement {
		groups = append(groups, []*decimal.Decimal{&r.Procurement[i].MW, &r.Procurement[i].Price})
	}
	for i := range r.ShadowPrices {
		s := &r.ShadowPrices[i]
		groups = append(groups, []*decimal.Decimal{&s.Price}, []*decimal.Decimal{&s.Flow, &s.Limit})
	}
	return groups
}

func TestEveryChangeToAPublishedNumberIsCaught(t *testing.T) {
	forEachScale(t, func(t *testing.T, m *market.Market, random *rand.Rand) {
		r, check := mustClear(t, m), checkerOf(m)
		for g, group := range publishedNumbers(&r) {
			for i, number := range group {
				other := group[(i+1+random.IntN(3))%len(group)]
				was, otherWas := *number, *other
				change := smallAndLarge[random.IntN(len(smallAndLarge))]
				add(number, math.Copysign(cent, change))
				if check(r) == nil {
					t.Errorf("in group %d, %s passes in place of %s", g, number, was)
				}
				*number = was
				if other == number {
					continue
				}
				// A component offsets another by falling, and the price by rising.
				add(number, change)
				add(other, change*float64(2*random.IntN(2)-1))
				if check(r) == nil {
					t.Errorf("in group %d, %s and %s pass in place of %s and %s", g, number, other, was, otherWas)
				}
				*number, *other = was, otherWas
			}
		}
		if err := check(r); err != nil {
			t.Errorf("the honest result fails: %v", err)
		}
	})
}

// hasRange reports whether a row may honestly take other values, with no published number changed.
func hasRange(e market.Evidence) bool {
	return e.Name == "spare" || slices.Contains([]string{
		certificate.Search, certificate.Tangent, certificate.Redispatch,
		certificate.AuctionNeed, certificate.AuctionLimit, certificate.AuctionRamp,
	}, e.Kind) || e.Kind == certificate.State && e.Name == "far"
}

func TestEveryChangeToTheCertificateIsCaught(t *testing.T) {
	forEachMarket(t, func(t *testing.T, m *market.Market, random *rand.Rand) {
		r, check := mustClear(t, m), checkerOf(m)
		unique := slices.DeleteFunc(slices.Clone(r.Certificate), hasRange)
		for _, e := range r.Certificate {
			for _, change := range []float64{math.NaN(), math.Inf(1), math.Inf(-1)} {
				if check(plus(r, valued(e, change))) == nil {
					t.Errorf("%v passes as %v", e, change)
				}
			}
			for _, first := range []float64{0, e.Value} {
				repeated := r
				repeated.Certificate = append([]market.Evidence{valued(e, first)}, r.Certificate...)
				if check(repeated) == nil {
					t.Errorf("%v passes after a row of %v", e, first)
				}
			}
		}
		for _, e := range unique {
			for _, change := range smallAndLarge {
				if check(plus(r, valued(e, change))) == nil {
					t.Errorf("%v passes with %v more", e, change)
				}
				other := unique[random.IntN(len(unique))]
				if other != e && check(plus(r, valued(e, change), valued(other, -change))) == nil {
					t.Errorf("%v passes with %v more, and %v with as much less", e, change, other)
				}
			}
		}
	})
}

// cancellingPairs are multipliers of limits that meet in the test market, so that both are reached.
var cancellingPairs = [][2]market.Evidence{
	{evidence(certificate.Maximum, "spare", "", 0), evidence(certificate.Minimum, "spare", "", 0)},
	{evidence(certificate.Voltage, "stub", "forward", 0), evidence(certificate.Voltage, "stub", "reverse", 0)},
	{evidence(certificate.Ceiling, "unit", "stub", 0), evidence(certificate.Floor, "unit", "stub", 0)},
	{evidence(certificate.Ceiling, "line", "tip", 0), evidence(certificate.Floor, "line", "tip", 0)},
	{evidence(certificate.AuctionLimit, "spare", "", 0), evidence(certificate.NoRamp, "spare", "", 0)},
	{evidence(certificate.Model, "ac", "", 0), evidence(certificate.Model, "dc-losses", "", 0)},
}

// disguises returns changes to a certificate that a forger might try: the cancelling
// pairs at every size, and each of some rows at a random size, alone or against another.
func disguises(rows []market.Evidence, random *rand.Rand) (all [][]market.Evidence) {
	for _, pair := range cancellingPairs {
		for _, size := range disguiseSizes {
			all = append(all, []market.Evidence{valued(pair[0], size), valued(pair[1], size)})
		}
		rows = slices.Concat(rows, pair[:])
	}
	for _, e := range rows {
		size := disguiseSizes[random.IntN(len(disguiseSizes))]
		changes := []market.Evidence{valued(e, size), valued(rows[random.IntN(len(rows))], -size)}
		all = append(all, changes[:1+random.IntN(2)])
	}
	return all
}

// differs reports whether two results have a price nearly a cent apart.
func differs(a, b market.Result) bool {
	return !slices.EqualFunc(a.Prices, b.Prices, func(p, q market.Price) bool {
		return p.Price.Sub(q.Price).Abs().LessThan(decimal.NewFromFloat(0.9 * cent))
	})
}

// Each forgery is the true result of other bids, so its prices, awards and certificate all agree with each other.
func TestNoCertificateProvesAPriceThatIsWrongByACent(t *testing.T) {
	forEachScale(t, func(t *testing.T, m *market.Market, random *rand.Rand) {
		honest, check := mustClear(t, m), checkerOf(m)
		var forgeries []market.Result
		for _, resource := range []string{"hydro", "coal", "gas", "far"} {
			change := decimal.NewFromFloat(cent * float64(2*random.IntN(2)-1))
			forged := mustClear(t, withBidPrices(m, func(_ int, b market.Bid) decimal.Decimal {
				if b.Resource == resource {
					return b.Price.Decimal.Add(change)
				}
				return b.Price.Decimal
			}))
			if !differs(forged, honest) {
				continue // the resource sets no price
			}
			forgeries = append(forgeries, forged)
			if !refutes(check(forged)) {
				t.Errorf("the prices pass that %s would set if it bid %s more", resource, change)
			}
		}
		if len(forgeries) < 2 {
			t.Fatalf("only %d resources set a price", len(forgeries))
		}
		for _, disguise := range disguises(honest.Certificate, random) {
			if !refutes(check(plus(forgeries[random.IntN(len(forgeries))], disguise...))) {
				t.Errorf("wrong prices pass with %v", disguise)
			}
		}
	})
}

// Here the certificate states each bus's price, and only the network's equations can refute one.
func TestStatedPricesMustFollowFromTheNetwork(t *testing.T) {
	forEachScale(t, func(t *testing.T, m *market.Market, random *rand.Rand) {
		if m.Model != market.AC && m.Design != market.Contingency {
			return
		}
		forged, check := mustClear(t, m), checkerOf(m)
		for _, bus := range []string{"stub", "tip"} {
			forged = plus(forged, evidence(certificate.Price, bus, certificate.Active, cent))
			for i := range forged.Prices {
				if p := &forged.Prices[i]; p.Location == bus && p.Product == market.Energy {
					add(&p.Price, cent)
					add(&p.Congestion.Decimal, cent)
				}
			}
		}
		for _, disguise := range append(disguises(nil, random), nil) {
			if !refutes(check(plus(forged, disguise...))) {
				t.Errorf("a cent more behind a stiff branch passes with %v", disguise)
			}
		}
	})
}

func TestEveryRowLeftOutOrRepeatedIsCaught(t *testing.T) {
	forEachMarket(t, func(t *testing.T, m *market.Market, _ *rand.Rand) {
		r, check := mustClear(t, m), checkerOf(m)
		r.Awards = slices.DeleteFunc(r.Awards, func(a market.Award) bool { return a.MW.IsZero() })
		if err := check(r); err != nil {
			t.Fatalf("awards of zero may be left out: %v", err)
		}
		passes := func() bool { return check(r) == nil }
		dropAndRepeat(t, &r.Prices, passes)
		dropAndRepeat(t, &r.Awards, passes)
		dropAndRepeat(t, &r.Procurement, passes)
		dropAndRepeat(t, &r.ShadowPrices, passes)
	})
}

func dropAndRepeat[Row any](t *testing.T, rows *[]Row, passes func() bool) {
	t.Helper()
	all := *rows
	for i, row := range all {
		*rows = slices.Delete(slices.Clone(all), i, i+1)
		if passes() {
			t.Errorf("%v may be left out", row)
		}
		*rows = append(slices.Clone(all), row)
		if passes() {
			t.Errorf("%v may be repeated", row)
		}
	}
	*rows = all
}
