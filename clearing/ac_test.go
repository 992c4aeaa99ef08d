package clearing

import (
	"errors"
	"maps"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/gridledger/gridledger/clearing/market"
)

const ridge = "../examples/ridge.m"

func readUnder(tb testing.TB, path string, model market.Model) *market.Market {
	tb.Helper()
	m := mustRead(tb, path)
	m.Model = model
	return m
}

// Both ends are held at 1 per unit unless a case says otherwise, so a line of
// reactance 0.1 carries 1000·sin δ MW and takes 1000·(1 − cos δ) Mvar at each end.
func TestACLimitsBindAndArePriced(t *testing.T) {
	const held = "bus,min_voltage,max_voltage,shunt_mw | 1,1,1 2,1,1"
	const line = "branch,from,to,x,limit_mw,max_angle_deg,shift_deg,tap | k,1,2,0.1"
	for name, c := range map[string]struct {
		tables
		want string
	}{
		"apparent power, at 2000·sin(δ/2)": {
			tables{"branches": line + ",50"}, "A/energy=49.984373 k[50/50]=9.990623 energy@1=20 energy@2=30",
		},
		"an angle, priced by the degree": {
			tables{"branches": line + ",,2"}, "A/energy=34.899497 angle:k[2/2]=174.426604",
		},
		"a phase shift adds to the angle": {tables{"branches": line + ",,1,-1"}, "A/energy=34.899497"},
		"a tap divides the voltage":       {tables{"branches": line + ",,2,,1.25"}, "A/energy=27.919597"},
		"a reactive range, at 2 Mvar": {
			tables{
				"resources": "resource,participant,kind,bus,max_mvar | A,P,generator,1,2 B,P,generator,2 L,P,load,2",
			},
			"A/energy=63.213923 mvar:1[2/2]=157.876613",
		},
		"a load's reactive demand uses it up": {
			tables{
				"resources": "resource,participant,kind,bus,max_mvar,mvar_per_mw | " +
					"A,P,generator,1 B,P,generator,2,10 L,P,load,2,,0.1",
			},
			"A/energy=63.213923 mvar:2[10/10]=157.876613 energy@2=30",
		},
		"a voltage, which a shunt's draw keeps low": {
			tables{"buses": "bus,min_voltage,max_voltage,shunt_mw | 1,0.9,1.1 2,0.95,1.05,10"},
			"losses=9.025 voltage:2[-0.95/-0.95]=380",
		},
		"a nomogram": {tables{"constraints": "c,30,1,k c,30,-0.25,,B"}, "A/energy=40 c[30/30]=8"},
		"a tie, by its MW and the reserves on it": {
			tables{
				"resources": "A,P,import,1,,,,,k B,P,generator,2 L,P,load,2", "branches": line + ",50",
				"bids": plain + "A,spin,30,1 B,spin,30,15 L,energy,80", "requirements": "system,spin,20",
			},
			"A/energy=30 A/spin=20 k[50/50]=10 spin@system=11",
		},
		"a unit that is off gives no reactive power": {tables{"availability": "B,0,0"}, "unsolved"},
		"an island that nothing feeds": {
			tables{"buses": held + " 3,1,1,5"}, "A/energy=80 losses=0 energy@3=0",
		},
	} {
		t.Run(name, func(t *testing.T) {
			all := tables{"market": "model,ac", "buses": held, "branches": line, "bids": plain + "L,energy,80"}
			maps.Copy(all, c.tables)
			results, err := Clear(t.Context(), all.read(t), Options{})
			if _, ok := errors.AsType[*UnsolvedError](err); ok && c.want == "unsolved" &&
				strings.Contains(err.Error(), "reactive power at bus 2") {
				return
			} else if err != nil {
				t.Fatal(err)
			}
			for want := range strings.FieldsSeq(c.want) {
				if got := facts(results[0]); !slices.Contains(got, want) {
					t.Errorf("want %s among %v", want, got)
				}
			}
		})
	}
}

// withLoad returns m with some more fixed load at a bus, or with less.
func withLoad(m *market.Market, bus string, mw float64) *market.Market {
	more := *m
	probe := market.Resource{Name: "~probe", Participant: "P", Kind: market.Load, Bus: bus}
	if mw < 0 {
		probe.Kind = market.Generator
		probe.MinMvar = given(0)
		probe.MaxMvar = given(0)
	}
	more.Resources = append(slices.Clone(m.Resources), probe)
	more.Bids = append(
		slices.Clone(m.Bids), market.Bid{Resource: probe.Name, Product: market.Energy, MW: given(math.Abs(mw)).Decimal},
	)
	return &more
}

func TestCostMovesByThePrice(t *testing.T) {
	const stepMW = 0.01
	for _, c := range []struct {
		path  string
		model market.Model
	}{
		{ridge, market.DC}, {ridge, market.AC}, {"../examples/cases/pham-losses", market.AC},
		{"../examples/cases/wu-2", market.AC}, {"../examples/riverbend", market.AC},
	} {
		m := readUnder(t, c.path, c.model)
		m.Intervals = m.Intervals[min(17, len(m.Intervals)-1):][:1] // in a whole day, a congested hour
		r := mustClear(t, m)[0]
		for _, bus := range m.Buses[:min(5, len(m.Buses))] {
			rise := mustClear(t, withLoad(m, bus.Name, stepMW))[0].Summary.Cost.Sub(
				mustClear(t, withLoad(m, bus.Name, -stepMW))[0].Summary.Cost,
			)
			expectNear(
				t, c.path+": the cost of a MW at "+bus.Name, float(rise)/(2*stepMW),
				float(energyPrice(r, bus.Name).Price), 1e-4,
			)
		}
	}
}

func TestACShadowPricesAreSavings(t *testing.T) {
	const step = 1e-3
	base := mustClear(t, readUnder(t, ridge, market.AC))[0]
	kinds := map[string]bool{}
	for _, s := range base.ShadowPrices {
		kind, name, _ := strings.Cut(s.Constraint, ":")
		costEased := func(by float64) float64 {
			m := readUnder(t, ridge, market.AC)
			switch kinds[kind] = true; kind {
			case "voltage":
				bus := &m.Buses[slices.IndexFunc(m.Buses, func(b market.Bus) bool { return b.Name == name })]
				bus.MaxVoltage += by / 100
				bus.MinVoltage -= by / 100
				return 100 * float(mustClear(t, m)[0].Summary.Cost)
			case "mvar":
				unit := &m.Resources[slices.IndexFunc(m.Resources, func(r market.Resource) bool {
					return r.Bus == name
				})]
				unit.MaxMvar = given(float(unit.MaxMvar.Decimal) + by)
				unit.MinMvar = given(float(unit.MinMvar.Decimal) - by)
			default:
				m.Ratings = []market.Rating{{Branch: s.Constraint, LimitMW: given(float(s.Limit) + by)}}
			}
			return float(mustClear(t, m)[0].Summary.Cost)
		}
		expectNear(
			t, "the saving from "+s.Constraint, (costEased(-step)-costEased(step))/(2*step), float(s.Price),
			1e-3*(1+float(s.Price)),
		)
	}
	if len(kinds) < 3 {
		t.Errorf("only %v bind", kinds)
	}
}

func TestACPricesDoNotDependOnTheReference(t *testing.T) {
	spread := mustClear(t, readUnder(t, ridge, market.AC))[0]
	for i := range 5 {
		m := readUnder(t, ridge, market.AC)
		m.Buses[i].Reference = 1
		r := mustClear(t, m)[0]
		if p := energyPrice(r, m.Buses[i].Name); !p.Energy.Decimal.Equal(p.Price) || !p.Loss.Decimal.IsZero() ||
			!p.Congestion.Decimal.IsZero() {
			t.Errorf("the reference has the price %v", p)
		}
		for k, p := range r.Prices {
			if !p.Price.Equal(spread.Prices[k].Price) ||
				!p.Price.Equal(p.Energy.Decimal.Add(p.Loss.Decimal).Add(p.Congestion.Decimal)) {
				t.Errorf(
					"against bus %s the price is %v, and against the load %v", m.Buses[i].Name, p, spread.Prices[k],
				)
			}
		}
	}
}

// With voltages held and one supplier, at the reference, a bus's
// loss component is the cost of the losses that its load causes.
func TestACLossComponentIsTheCostOfMarginalLosses(t *testing.T) {
	const stepMW = 0.1
	m := tables{
		"market": "model,ac", "buses": "bus,reference,min_voltage,max_voltage | 1,1,1,1 2,,0.5,1.5 3,,0.5,1.5",
		"branches":  "branch,from,to,x,r,charging | a,1,2,0.1,0.02,0.05 b,2,3,0.2,0.05 c,1,3,0.3,0.04",
		"resources": "resource,participant,kind,bus,mvar_per_mw | A,P,generator,1 L,P,load,2,0.3 M,P,load,3",
		"bids":      "A,energy,300,20 L,energy,90 M,energy,50",
	}.read(t)
	r := mustClear(t, m)[0]
	for _, bus := range []string{"2", "3"} {
		more := mustClear(t, withLoad(m, bus, stepMW))[0].Summary.LossesMW.Sub(
			mustClear(t, withLoad(m, bus, -stepMW))[0].Summary.LossesMW,
		)
		expectNear(
			t, "the loss component at "+bus, float(energyPrice(r, bus).Loss.Decimal), 20*float(more)/(2*stepMW), 2e-4,
		)
		expectNear(t, "the congestion at "+bus, float(energyPrice(r, bus).Congestion.Decimal), 0, 0)
	}
}
