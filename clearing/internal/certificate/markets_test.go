package certificate_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/clearing"
	"github.com/gridledger/gridledger/clearing/internal/certificate"
	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/internal/testing/markettest"
)

// tables holds CSV text by table name, with white space between the rows.
type tables map[string]string

func (given tables) read(t *testing.T, design market.Design, model market.Model) *market.Market {
	t.Helper()
	files := fstest.MapFS{"intervals.csv": {Data: []byte("stage,start,minutes\nDA,2026-07-15T14:00:00Z,60\n")}}
	for name, rows := range given {
		files[name+".csv"] = &fstest.MapFile{Data: []byte(strings.Join(strings.Fields(rows), "\n") + "\n")}
	}
	m := markettest.Read(t, files)
	m.Design = design
	m.Model = model
	return m
}

// testMarket returns a congested market whose bids are ragged, so that its prices and awards are unique.
//
// It also has what a forger would look for. The unit "spare" and the bus "stub" have limits that meet, whose
// multipliers can grow together. The buses "stub" and "tip" are joined by a very stiff branch, and have no marginal
// unit. The bus "far" is an island with a price of its own.
func testMarket(t *testing.T, seed uint64, design market.Design, model market.Model) *market.Market {
	t.Helper()
	random := rand.New(rand.NewPCG(seed, 0))
	bids := `resource,product,mw,price town,energy,150, tip,energy,10,
		spare,energy,10,90 far,energy,10,70 cabin,energy,4,`
	bid := func(resource, product string, mw, price float64) {
		bids += fmt.Sprintf(" %s,%s,%.2f,%.2f", resource, product, mw+5*random.Float64(), price+2*random.Float64())
	}
	for i, resource := range []string{"hydro", "coal", "gas"} {
		bid(resource, "energy", 30, 10+15*float64(i))
		bid(resource, "energy", 200, 18+15*float64(i))
		bid(resource, "spin", 12, 2+3*float64(i))
		bid(resource, "non_spin", 150, 11+3*float64(i))
	}
	bid("town", "energy", 20, 80)

	given := tables{
		"buses": `bus,reference,min_voltage,max_voltage hill,,0.95,1.05 pit,,0.95,1.05 town,1,0.95,1.05
			stub,,1,1 tip,,0.9,1.1 far,,0.95,1.05`,
		"branches": `branch,from,to,r,x,limit_mw a,hill,town,0.01,0.1,70 b,hill,pit,0.01,0.1,200
			c,pit,town,0.01,0.1,200 d,town,stub,0.02,0.2, e,stub,tip,0,0.00001,`,
		"resources": `resource,participant,kind,bus,min_mw,max_mw,op_ramp hydro,P,generator,hill,,120,
			coal,P,generator,pit,,60,2 gas,P,generator,town,,, spare,P,generator,stub,0,0,
			far,P,generator,far,,, town,Q,load,town,,, tip,Q,load,tip,,, cabin,Q,load,far,,,`,
		"hubs": "hub,bus,weight zone,hill,1 zone,town,2",
		"bids": bids,
	}
	if design == market.Contingency {
		given["contingencies"] = "contingency,resource,branch unit,coal, line,,c"
	} else {
		given["requirements"] = "region,product,mw system,spin,20 system,non_spin,25"
	}
	return given.read(t, design, model)
}

// forEachMarket runs a test in every design and network model.
func forEachMarket(t *testing.T, test func(t *testing.T, m *market.Market, random *rand.Rand)) {
	seed := uint64(0)
	designs := []market.Design{market.Cooptimized, market.Sequential, market.RationalBuyer, market.Contingency}
	for _, design := range designs {
		for _, model := range []market.Model{market.DC, market.DCLosses, market.AC} {
			seed++
			t.Run(fmt.Sprint(design, "/", model), func(t *testing.T) {
				test(t, testMarket(t, seed, design, model), rand.New(rand.NewPCG(seed, 1)))
			})
		}
	}
}

func mustClear(t *testing.T, m *market.Market) market.Result {
	t.Helper()
	results, err := clearing.Clear(t.Context(), m, clearing.Options{})
	if err != nil {
		t.Fatal(err)
	}
	return results[0]
}

// checkerOf returns a function that checks results of a market's first interval.
func checkerOf(m *market.Market) func(market.Result) error {
	checker := certificate.NewChecker(m)
	now := m.Calendar().At(m.Intervals[0])
	return func(r market.Result) error { return checker.Check(r, now) }
}

// refutes reports whether a check found more than a wrong total cost, which a forger could simply correct.
func refutes(err error) bool {
	return err != nil && slices.ContainsFunc(strings.Split(err.Error(), "\n"), func(finding string) bool {
		return !strings.HasPrefix(finding, "the cost of the interval")
	})
}

func clone(r market.Result) market.Result {
	r.Prices = slices.Clone(r.Prices)
	r.Awards = slices.Clone(r.Awards)
	r.Procurement = slices.Clone(r.Procurement)
	r.ShadowPrices = slices.Clone(r.ShadowPrices)
	r.Certificate = slices.Clone(r.Certificate)
	return r
}

// withBidPrices returns a copy of a market in which each priced block has the price that reprice gives it.
func withBidPrices(m *market.Market, reprice func(i int, b market.Bid) decimal.Decimal) *market.Market {
	other := *m
	other.Bids = slices.Clone(m.Bids)
	for i, b := range m.Bids {
		if b.Price.Valid {
			other.Bids[i].Price.Decimal = reprice(i, b)
		}
	}
	return &other
}

// plus returns a result with some values added to its certificate's rows, which are made if they are absent.
func plus(r market.Result, changes ...market.Evidence) market.Result {
	r.Certificate = slices.Clone(r.Certificate)
	for _, change := range changes {
		i := slices.IndexFunc(r.Certificate, func(e market.Evidence) bool {
			return e.Kind == change.Kind && e.Name == change.Name && e.Detail == change.Detail
		})
		if i < 0 {
			r.Certificate = append(r.Certificate, change)
		} else {
			r.Certificate[i].Value += change.Value
		}
	}
	return r
}

func evidence(kind, name, detail string, value float64) market.Evidence {
	return market.Evidence{Kind: kind, Name: name, Detail: detail, Value: value}
}

func valued(e market.Evidence, value float64) market.Evidence {
	e.Value = value
	return e
}

func add(to *decimal.Decimal, amount float64) { *to = to.Add(decimal.NewFromFloat(amount)) }
