package clearing

import (
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/clearing/internal/certificate"
	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/internal/testing/markettest"
	"github.com/gridledger/gridledger/settlement"
)

// withdrawals returns the MW that the awards take from each bus, net.
func withdrawals(m *market.Market, r market.Result) map[string]float64 {
	taken := map[string]float64{}
	for _, resource := range m.Resources {
		switch mw := energyOf(r, resource.Name); {
		case resource.Kind == market.Transaction:
			taken[resource.Bus] -= mw
			taken[resource.SinkBus] += mw
		case resource.Kind.Sells():
			taken[resource.Bus] -= mw
		default:
			taken[resource.Bus] += mw
		}
	}
	return taken
}

// lossSurplus adds up what is collected on the energy and loss components.
func lossSurplus(m *market.Market, r market.Result) (surplus tally) {
	for bus, mw := range withdrawals(m, r) {
		p := energyPrice(r, bus)
		surplus.add(mw, float(p.Energy.Decimal))
		surplus.add(mw, float(p.Loss.Decimal))
	}
	return surplus
}

// marginalLessActualLosses is λ(Σ LᵢPᵢ − losses), worked out from the branches' flows.
// Of the marginal losses 2·r·f, the awards pay only for the flow that they cause.
func marginalLessActualLosses(t *testing.T, m *market.Market, r market.Result) (sum tally) {
	all, unsettled := publishedFlows(t, m, r)
	for _, b := range m.Branches {
		if flow, price := all[b.Name], float(energyPrice(r, b.From).Energy.Decimal); m.Model == market.DCLosses {
			sum.add(-b.R*flow*flow/m.BaseMVA, price)
			if !m.FixedLosses {
				sum.add(2*b.R*flow*(flow-unsettled[b.Name])/m.BaseMVA, price)
			}
		}
	}
	net := stated(t, m, r)
	for _, b := range m.Buses {
		sum.add(net.ShuntsMW[net.Node(b.Name)], float(energyPrice(r, b.Name).Energy.Decimal))
	}
	return sum
}

// acRent is the whole surplus on the AC network. Flows are of the second degree in
// the voltages, so scaling them all shows that a voltage limit earns half its rent, and
// an angle limit none. Reactive power is not billed, so its demand pays nothing in.
func acRent(m *market.Market, r market.Result) (sum tally) {
	for _, s := range r.ShadowPrices {
		mw := float(s.Limit)
		if strings.HasPrefix(s.Constraint, certificate.VoltagePrefix) {
			mw /= 2
		} else if strings.HasPrefix(s.Constraint, certificate.AnglePrefix) {
			continue
		}
		for _, term := range m.Constraints {
			if term.Constraint == s.Constraint {
				mw -= float(term.Factor) * energyOf(r, term.Resource)
			}
		}
		sum.add(mw, float(s.Price))
	}
	for _, e := range r.Certificate {
		if e.Kind == certificate.Price && e.Detail == certificate.Reactive {
			sum.add(-reactiveDemand(m, r, e.Name), e.Value)
		}
	}
	return sum
}

func reactiveDemand(m *market.Market, r market.Result, bus string) (mvar float64) {
	for _, resource := range m.Resources {
		ratio := resource.MvarPerMW
		if resource.Kind == market.Transaction {
			resource.Bus = resource.SinkBus
		}
		if resource.Bus == bus {
			mvar += float(resource.FixedMvar.Decimal) + float(ratio.Decimal)*energyOf(r, resource.Name)
		}
	}
	return mvar
}

func expectEqual(t *testing.T, what string, got, want tally) {
	t.Helper()
	expectNear(t, what, got.sum, want.sum, got.tolerance+want.tolerance)
}

func TestSurplusOnTheDCNetwork(t *testing.T) {
	check := func(t *testing.T, m *market.Market) {
		for _, r := range mustClear(t, m) {
			expectEqual(t, "the congestion revenue", congestionRevenue(m, r), rent(t, m, r))
			expectEqual(t, "the loss surplus", lossSurplus(m, r), marginalLessActualLosses(t, m, r))
		}
	}
	check(t, readUnder(t, ridge, market.DCLosses))
	forEachVariant(t, check, onDC...)
}

func TestSurplusOnTheACNetwork(t *testing.T) {
	check := func(t *testing.T, m *market.Market) {
		for _, r := range mustClear(t, m) {
			congestion := congestionRevenue(m, r)
			losses := lossSurplus(m, r)
			expectEqual(
				t,
				"the surplus",
				tally{congestion.sum + losses.sum, congestion.tolerance + losses.tolerance},
				acRent(m, r),
			)

			// The loss surplus by itself is λ(Σ LᵢPᵢ − losses), where the losses are Σ Pᵢ.
			var want tally
			for bus, mw := range withdrawals(m, r) {
				factor := NewInspector(m).Inspect(&r).certified(certificate.LossFactor, bus, certificate.Active)
				want.add(mw*(1-factor), float(energyPrice(r, bus).Energy.Decimal))
			}
			expectEqual(t, "the loss surplus", losses, want)
		}
	}
	check(t, readUnder(t, ridge, market.AC))
	forEachVariant(t, check, "ac")
}

// Whatever the model, the lines of an interval leave the operator its congestion revenue and no more.
func TestEveryModelSettlesToZero(t *testing.T) {
	forEachVariant(t, func(t *testing.T, m *market.Market) {
		m.Intervals = slices.DeleteFunc(m.Intervals, func(iv market.Interval) bool {
			return iv.Stage != market.DayAhead
		})
		m.Meters = nil
		m.FTRs = nil
		m.Results = mustClear(t, m)
		settled, err := settlement.Settle(m, markettest.Day)
		if err != nil {
			t.Fatal(err)
		}
		for i, iv := range settled.Intervals {
			left := decimal.Zero
			for _, line := range iv.Lines {
				left = left.Add(line.Amount)
			}
			if !left.Equal(iv.CongestionRevenue) {
				t.Errorf("the lines leave %s, and the congestion revenue is %s", left, iv.CongestionRevenue)
			}
			want := lossSurplus(m, m.Results[i])
			expectNear(t, "the loss surplus", float(iv.LossSurplus), want.sum, 0.005+math.Abs(want.tolerance))
		}
	}, everyModel...)
}
