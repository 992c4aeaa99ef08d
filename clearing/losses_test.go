package clearing

import (
	"errors"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/gridledger/gridledger/clearing/internal/nonlinear"
	"github.com/gridledger/gridledger/clearing/internal/solver/ipm"
	"github.com/gridledger/gridledger/clearing/market"
)

func energyPrice(r market.Result, bus string) market.Price {
	return r.Prices[slices.IndexFunc(r.Prices, func(p market.Price) bool {
		return p.Location == bus && p.Product == market.Energy
	})]
}

func expectNear(t *testing.T, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance) {
		t.Errorf("%s is %v, want %v", what, got, want)
	}
}

// The expected values were found with HiGHS, by plain repetition.
func TestPhamsExampleInEachForm(t *testing.T) {
	type outcome struct{ g1, g2, losses, cost, shadowPrice, price3, loss2, congestion2 float64 }
	for name, c := range map[string]struct {
		fixed   bool
		limitMW float64
		outcome
	}{
		"with loss factors": {
			false, 200, outcome{294.4430, 233.8292, 8.2722, -4113.2651, 1.1067, 7.4510, 0.3360, 0.6640},
		},
		"without them":      {true, 200, outcome{294.4430, 233.8292, 8.2722, -4113.2651, 1.6667, 7.5, 0, 1}},
		"and a lower limit": {true, 191.7, outcome{280.5226, 247.1006, 7.6232, -4104.5367, 1.6667, 7.5, 0, 1}},
	} {
		t.Run(name, func(t *testing.T) {
			m := mustRead(t, "../examples/cases/pham-losses")
			m.FixedLosses = c.fixed
			m.Branches[0].LimitMW = given(c.limitMW)
			r := mustClear(t, m)[0]
			for what, pair := range map[string][2]float64{
				"G1": {energyOf(r, "G1"), c.g1}, "G2": {energyOf(r, "G2"), c.g2},
				"losses": {float(r.Summary.LossesMW), c.losses}, "cost": {float(r.Summary.Cost), c.cost},
				"the shadow price":    {float(r.ShadowPrices[0].Price), c.shadowPrice},
				"the price at 3":      {float(energyPrice(r, "3").Price), c.price3},
				"the loss at 2":       {float(energyPrice(r, "2").Loss.Decimal), c.loss2},
				"the congestion at 2": {float(energyPrice(r, "2").Congestion.Decimal), c.congestion2},
			} {
				expectNear(t, what, pair[0], pair[1], 1e-4)
			}
		})
	}
}

// The expected limits were confirmed by solving the branch's AC equation for the angle.
func TestReactiveFlowNarrowsALimit(t *testing.T) {
	for _, c := range []struct {
		branch, buses string
		back, ahead   float64
	}{
		{"0.012,0.12,0,200", "1,1 2,1", 195.1550, 199.9550},
		{"0.012,0.12,0.04,200", "1,1.05 2,0.98", 175.0512, 190.7686},
		{"0.02,0.1,0.1,150", "1,1.05 2,0.95", 85.9388, 126.7746},
	} {
		for resources, want := range map[string]float64{
			"A,P,generator,1 B,P,generator,2 L,P,load,2": c.ahead,
			"A,P,generator,2 B,P,generator,1 L,P,load,1": -c.back,
		} {
			r := mustClear(t, tables{
				"market": "model,dc-losses reactive_limits,yes", "resources": resources,
				"bids":     "A,energy,400,20 B,energy,400,30 L,energy,300",
				"buses":    "bus,voltage | " + c.buses,
				"branches": "branch,from,to,r,x,charging,limit_mw | k,1,2," + c.branch,
			}.read(t))[0]
			expectNear(t, "the flow on "+c.branch, float(r.ShadowPrices[0].Flow), want, 1e-4)
		}
	}
}

const lossyLine = "branch,from,to,x,r,limit_mw | k,1,2,0.1,0.05"

// With no flow A is the cheaper, and with all of it B is: plain repetition would swap them for ever.
func TestMarginalOffersDoNotTakeTurns(t *testing.T) {
	r := mustClear(t, tables{
		"market": "model,dc-losses", "branches": lossyLine, "bids": "A,energy,300,20 B,energy,300,22 L,energy,200",
	}.read(t))[0]
	expectNear(t, "the flow", energyOf(r, "A"), (1-20.0/22)/(2*0.05)*100, 1e-6)
	for bus, want := range map[string][2]float64{"1": {20, -2}, "2": {22, 0}} {
		if p := energyPrice(r, bus); float(p.Price) != want[0] || float(p.Loss.Decimal) != want[1] ||
			!p.Congestion.Decimal.IsZero() {
			t.Errorf("bus %s has %v, want the price and loss %v", bus, p, want)
		}
	}
}

// Under a negative price it would pay to invent losses. The certificate holds them to the flows.
func TestLossesStayPhysicalAtNegativePrices(t *testing.T) {
	r := mustClear(t, tables{
		"market": "model,dc-losses", "branches": lossyLine, "bids": "A,energy,300,-20 L,energy,95",
	}.read(t))[0]
	expectNear(t, "the supply", energyOf(r, "A"), 100, 1e-6)
	expectNear(t, "the price at 2", float(energyPrice(r, "2").Price), -20/0.9, 1e-6)
}

func TestLossesThatCannotBeSuppliedGiveNoResult(t *testing.T) {
	for _, model := range []string{"dc-losses", "ac"} {
		for want, given := range map[string]tables{
			"MW more than all the energy offered": {"branches": lossyLine, "bids": "A,energy,101,20 L,energy,100"},
			"The worst violations:\n  the ": {
				"branches": lossyLine + ",101", "bids": "A,energy,300,20 L,energy,100",
			},
		} {
			given["market"] = "model," + model
			results, err := Clear(t.Context(), given.read(t), Options{})
			_, unsolved := errors.AsType[*UnsolvedError](err)
			if !unsolved || results != nil || !strings.Contains(err.Error(), want) ||
				strings.Contains(err.Error(), "offered") != strings.Contains(want, "offered") {
				t.Errorf("under %s: got %v, want %q", model, err, want)
			}
		}
	}
}

// The linearised problem is convex, so a true price lies between its slopes on either side.
func TestLinearisedPricesAreMarginalCosts(t *testing.T) {
	const stepMW = 0.01
	unique := 0
	forEachVariant(t, func(t *testing.T, m *market.Market) {
		r := mustClear(t, m)[0]
		net := stated(t, m, r)
		n, err := nonlinear.WholeProblem(t.Context(), net)
		if err != nil {
			t.Fatal(err)
		}
		bus := m.Resources[0].Bus
		costWith := func(mw float64) float64 {
			p := n.Problem
			p.Rows = slices.Clone(p.Rows)
			row := &p.Rows[net.Node(bus)]
			row.Lower += mw / nonlinear.BaseMW
			row.Upper += mw / nonlinear.BaseMW
			s, err := ipm.Solve(t.Context(), &p)
			if err != nil {
				t.Fatal(err)
			}
			return net.Cost(n.Megawatts(s.X))
		}
		cost := float(r.Summary.Cost)
		price := float(energyPrice(r, bus).Price)
		expectNear(t, "the linearised problem's cost", costWith(0), cost, 1e-5)
		below := (cost - costWith(-stepMW)) / stepMW
		above := (costWith(stepMW) - cost) / stepMW
		if price < below-1e-3 || price > above+1e-3 {
			t.Errorf("the price at %s is %v, but the cost's slopes are %v and %v", bus, price, below, above)
		}
		if above-below < 0.01 {
			unique++
		}
	}, onDC...)
	if unique == 0 {
		t.Error("no price was unique")
	}
}
