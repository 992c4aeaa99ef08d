package certificate_test

import (
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/clearing/internal/certificate"
	"github.com/gridledger/gridledger/clearing/market"
)

func expectFinding(t *testing.T, err error, want string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), want) {
		t.Errorf("got %v, want a finding with %q", err, want)
	}
}

func TestAddedRowsAreCaught(t *testing.T) {
	one := decimal.NewFromInt(1)
	forEachMarket(t, func(t *testing.T, m *market.Market, _ *rand.Rand) {
		honest, check := mustClear(t, m), checkerOf(m)
		for _, price := range []market.Price{
			{Location: market.OwnLocation("hydro"), Product: market.Spin}, // this would replace what hydro is paid
			{Location: market.OwnLocation("hydro"), Product: market.Energy},
			{Location: "nowhere", Product: market.Spin, Price: one},
			{Location: "nowhere", Product: market.Energy},
		} {
			r := clone(honest)
			r.Prices = append(r.Prices, price)
			expectFinding(t, check(r), price.Location)
		}
		for _, award := range []market.Award{
			{Resource: "nobody", Product: market.Spin},
			{Resource: "spare", Product: market.Spin, MW: one},
		} {
			r := clone(honest)
			r.Awards = append(r.Awards, award)
			expectFinding(t, check(r), award.Resource)
		}
		for _, e := range []market.Evidence{
			evidence("bonus", "hydro", "", 1),
			evidence(certificate.Maximum, "spare", "again", 1),
			evidence(certificate.Branch, "b", certificate.Forward, 1e-9),
			evidence(certificate.SpinShare, "", "", 1e-9),
			evidence(certificate.Model, "ac", "", 2),
			evidence(certificate.Model, "dc-losses", "", 1),
			evidence(certificate.Design, "sequential", "", 1),
		} {
			if check(plus(honest, e)) == nil {
				t.Errorf("%v passes", e)
			}
		}
		r := clone(honest)
		r.ShadowPrices[0].Contingency = "another"
		expectFinding(t, check(r), "after the contingency another")
	})
}

// hubRow returns the row of the test market's hub: one part of "hill" to two of "town".
func hubRow(r market.Result, security decimal.NullDecimal) market.Price {
	var loss, congestion, energy decimal.Decimal
	for _, p := range r.Prices {
		atLevel := p.Security.Valid == security.Valid && p.Security.Decimal.Equal(security.Decimal)
		if p.Product == market.Energy && atLevel {
			weight := decimal.NewFromInt(map[string]int64{"hill": 1, "town": 2}[p.Location])
			energy = energy.Add(weight.Mul(p.Energy.Decimal))
			loss = loss.Add(weight.Mul(p.Loss.Decimal))
			congestion = congestion.Add(weight.Mul(p.Congestion.Decimal))
		}
	}
	mean := func(sum decimal.Decimal) decimal.NullDecimal {
		return decimal.NewNullDecimal(sum.DivRound(decimal.NewFromInt(3), 6))
	}
	return market.Price{
		Location: "zone", Product: market.Energy, Security: security,
		Price:  mean(energy.Add(loss).Add(congestion)).Decimal,
		Energy: mean(energy), Loss: mean(loss), Congestion: mean(congestion),
	}
}

func TestAHubsPriceIsTheWeightedMeanOfItsBuses(t *testing.T) {
	forEachScale(t, func(t *testing.T, m *market.Market, _ *rand.Rand) {
		honest, check := mustClear(t, m), checkerOf(m)
		with := func(rows ...market.Price) error {
			r := honest
			r.Prices = slices.Concat(rows, honest.Prices)
			return check(r)
		}
		levels := []decimal.NullDecimal{{}}
		if m.Design == market.Contingency {
			levels = append(levels, decimal.NewNullDecimal(decimal.NewFromInt(1)))
		}
		for _, security := range levels {
			right := hubRow(honest, security)
			implied := right
			implied.Congestion = decimal.NullDecimal{}
			for _, row := range []market.Price{right, implied} {
				if err := with(row); err != nil {
					t.Errorf("the right price fails: %v", err)
				}
			}
			expectFinding(t, with(right, right), "twice")

			dearer, resplit := right, right
			add(&dearer.Price, cent)
			add(&dearer.Congestion.Decimal, cent)
			expectFinding(t, with(dearer), "the price of the hub zone")
			add(&resplit.Energy.Decimal, -cent)
			add(&resplit.Congestion.Decimal, cent)
			expectFinding(t, with(resplit), "the congestion component of the hub zone")

			// Rights would be settled as if the whole price were congestion.
			bare := market.Price{Location: "zone", Product: market.Energy, Security: security, Price: right.Price}
			expectFinding(t, with(bare), "the congestion component of the hub zone")
		}
	})
}

// The first offer meets the need exactly, so only the auction's own rule keeps the price from rising.
func TestAnAuctionsPriceIsThatOfTheLastOfferTaken(t *testing.T) {
	for _, design := range []market.Design{market.Sequential, market.RationalBuyer} {
		m := tables{
			"resources":    "resource,participant,kind,bus A,P,generator,1 B,P,generator,1",
			"bids":         "resource,product,mw,price A,spin,10,-5 B,spin,10,9",
			"requirements": "region,product,mw system,spin,10",
		}.read(t, design, market.DC)
		honest, check := mustClear(t, m), checkerOf(m)
		for _, rise := range []float64{cent, 5, 13} {
			r := plus(clone(honest),
				evidence(certificate.AuctionPrice, "spin", "", rise), evidence(certificate.Sold, "A", "spin", 4e-7))
			for i := range r.Prices {
				if r.Prices[i].Product == market.Spin {
					add(&r.Prices[i].Price, rise)
				}
			}
			add(&r.Procurement[0].Price, rise)
			expectFinding(t, check(r), "the price of spin is that of no offer taken")
		}
	}
}

// A huge multiplier on a limit that is reached must not excuse one on a limit that is not.
func TestSlackLimitsAfterAContingencyHaveNoMultipliers(t *testing.T) {
	m := testMarket(t, 1, market.Contingency, market.DC)
	r := plus(mustClear(t, m),
		evidence(certificate.Ceiling, "unit", "stub", 1e11), evidence(certificate.Floor, "unit", "stub", 1e11),
		evidence(certificate.ForwardAfter, "unit", "b", cent))
	expectFinding(t, checkerOf(m)(r), "the forward limit of b after the contingency unit has the multiplier 0.01")
}

// A block that stands for no limit must not loosen the check of other awards.
func TestHugeBlocksDoNotHideAnImbalance(t *testing.T) {
	m := tables{
		"resources": "resource,participant,kind,bus A,P,generator,1 L,Q,load,1",
		"bids":      "resource,product,mw,price A,energy,1000000000,20 L,energy,900000000,",
	}.read(t, market.Cooptimized, market.DC)
	r := plus(mustClear(t, m), evidence(certificate.Award, "A", "energy", 0.001))
	add(&r.Awards[0].MW, 0.001)
	expectFinding(t, checkerOf(m)(r), "supply exceeds demand by 0.001")
}

func TestANegativeAwardMustBePublished(t *testing.T) {
	m := tables{
		"resources": "resource,participant,kind,bus,min_mw,max_mw A,P,generator,1,, pump,P,generator,1,-10,10",
		"bids":      "resource,product,mw,price A,energy,100,20",
		"costs":     "resource,power,cost pump,1,50",
	}.read(t, market.Cooptimized, market.DC)
	r := mustClear(t, m)
	r.Awards = slices.DeleteFunc(r.Awards, func(a market.Award) bool { return a.MW.IsNegative() })
	expectFinding(t, checkerOf(m)(r), "the energy award of pump is not published")
}
