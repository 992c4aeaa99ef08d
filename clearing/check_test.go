package clearing

import (
	"errors"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/internal/testing/markettest"
)

// clearAndReadBack gives m its results, and returns the market that is read from the files of both.
func clearAndReadBack(t *testing.T, m *market.Market) *market.Market {
	t.Helper()
	dir := t.TempDir()
	for name, text := range m.Tables() {
		if err := os.WriteFile(filepath.Join(dir, name+".csv"), text, 0o600); err != nil {
			t.Fatal(err)
		}
	}
	m.Results = mustClear(t, m)
	if err := m.WriteResults(dir); err != nil {
		t.Fatal(err)
	}
	return mustRead(t, dir)
}

func TestCheckPassesResultsReadBack(t *testing.T) {
	forEachSeed(t, func(t *testing.T, seed uint64) {
		m := markettest.Read(t, markettest.Tables(seed))
		stored := clearAndReadBack(t, m)
		for i, r := range stored.Results {
			if err := Check(stored, r); err != nil {
				t.Error(err)
			}
			if !slices.Equal(r.Certificate, m.Results[i].Certificate) || !slices.Equal(facts(r), facts(m.Results[i])) {
				t.Errorf("%s is not read back as it was cleared", r.Interval)
			}
		}
	})
}

func TestCheckWithoutCertificate(t *testing.T) {
	m := mustRead(t, "../examples/cases/wu-1")
	r := mustClear(t, m)[0]
	r.Certificate = nil
	if err := Check(m, r); !errors.Is(err, ErrNoCertificate) {
		t.Errorf("got %v", err)
	}
}

func TestCheckFindsAnyChangedNumber(t *testing.T) {
	forEachSeed(t, func(t *testing.T, seed uint64) {
		m := markettest.Read(t, markettest.Tables(seed))
		m.Intervals = m.Intervals[:1]
		r := mustClear(t, m)[0]
		for i, e := range r.Certificate {
			// A unit's own multipliers can have a range, so those are moved out of any.
			changes := []float64{e.Value + 0.001, e.Value - 0.001, math.NaN()}
			if slices.Contains([]string{"max_mw", "min_mw", "ramp", "no_ramp"}, e.Kind) {
				changes = []float64{-e.Value}
			}
			for _, r.Certificate[i].Value = range changes {
				if Check(m, r) == nil {
					t.Errorf("%v passes in place of %v", r.Certificate[i], e.Value)
				}
			}
			r.Certificate[i] = e
		}
		checkPublishedChanges(t, m, r)
	})
}

func checkPublishedChanges(t *testing.T, m *market.Market, r market.Result) {
	t.Helper()
	for _, published := range publishedNumbers(&r) {
		was := *published
		if *published = was.Add(decimal.New(3, -6)); Check(m, r) == nil {
			t.Errorf("under %s, %s passes in place of %s", m.Model, published, was)
		}
		*published = was
	}
}

func publishedNumbers(r *market.Result) []*decimal.Decimal {
	numbers := []*decimal.Decimal{&r.Summary.LossesMW}
	for i := range r.Awards {
		numbers = append(numbers, &r.Awards[i].MW)
	}
	for i := range r.Prices {
		if p := &r.Prices[i]; p.Product == market.Energy {
			numbers = append(numbers, &p.Energy.Decimal, &p.Loss.Decimal, &p.Congestion.Decimal)
		}
		numbers = append(numbers, &r.Prices[i].Price)
	}
	for i := range r.Procurement {
		numbers = append(numbers, &r.Procurement[i].MW, &r.Procurement[i].Price)
	}
	for i := range r.ShadowPrices {
		numbers = append(numbers, &r.ShadowPrices[i].Flow, &r.ShadowPrices[i].Limit, &r.ShadowPrices[i].Price)
	}
	return numbers
}

// Each result here is true to its own certificate, but was cleared from another market.
func TestCheckFindsResultsOfOtherRules(t *testing.T) {
	cleared := tables{
		"resources": "A,P,generator,1,,70 B,P,generator,2 L,P,load,2", "branches": "k,1,2,0.1,50",
		"bids": plain + "A,spin,50,1 B,spin,50,9 L,energy,80", "requirements": "system,spin,30",
	}
	r := mustClear(t, cleared.read(t))[0]
	for _, c := range []struct{ table, rows, want string }{
		{"branches", "k,1,2,0.1,45", "the forward branch limit k is exceeded by 5.0"},
		{"branches", "k,1,2,0.1,50.5", "is 0.500000 from being reached"},
		{"branches", "k,1,2,0.1,90", "branch k forward belongs to no bid, and to no limit that is reached"},
		{"branches", "k,1,2,0.1,50,,1", "the forward angle limit k is exceeded"},
		{"ratings", "k,,out", "supply exceeds demand by 50.000000 MW on the island of bus 1"},
		{"buses", "1 2,,4", "supply exceeds demand by -4.0"},
		{"constraints", "c,10,1,,B", "the forward constraint limit c is exceeded by 20.0"},
		{"availability", "A,,60", "the max_mw of A is exceeded by 10.0"},
		{"availability", "A,,75", "the max_mw of A has the multiplier 8"},
		{"availability", "B,35", "the min_mw of B is exceeded by 5.0"},
		{
			"resources", "A,P,generator,1,,70,,1 B,P,generator,2 L,P,load,2",
			"the ten-minute ramp of A is exceeded by 10.0",
		},
		{"resources", "A,P,generator,1,,70,,,k B,P,generator,2 L,P,load,2", "limit k is exceeded by 20.0"},
		{"requirements", "system,spin,35", "the region system clears 30.000000 MW of spin"},
		{
			"requirements", "system,spin,30,,non_spin",
			"the cover for the spin requirement of system is exceeded by 30.0",
		},
		{"bids", plain + "A,spin,50,1 B,spin,50,9 L,energy,80 B,energy,40,29", "B clears 30.000000 MW of energy"},
		{"bids", plain + "A,spin,50,1 B,spin,50,9 L,energy,80,25", "L clears 80.000000 MW of energy"},
		{"bids", plain + "A,spin,50,1 B,spin,50,9 L,energy,80,35", "the cost of the interval is published as 2010"},
	} {
		other := tables{c.table: c.rows}
		for name, rows := range cleared {
			if name != c.table {
				other[name] = rows
			}
		}
		if err := Check(other.read(t), r); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("with %s %q: got %v, want %q", c.table, c.rows, err, c.want)
		}
	}
}

func TestCheckFindsRowsLeftOutOrRepeated(t *testing.T) {
	m := mustRead(t, "../examples/cases/wu-2")
	for name, change := range map[string]func(*market.Result){
		"no award":          func(r *market.Result) { r.Awards = r.Awards[1:] },
		"no energy price":   func(r *market.Result) { r.Prices = r.Prices[1:] },
		"no reserve price":  func(r *market.Result) { r.Prices = r.Prices[:len(r.Prices)-1] },
		"no procurement":    func(r *market.Result) { r.Procurement = nil },
		"no shadow price":   func(r *market.Result) { r.ShadowPrices = nil },
		"no summary":        func(r *market.Result) { r.Summary = nil },
		"a reversed flow":   func(r *market.Result) { r.ShadowPrices[0].Flow = r.ShadowPrices[0].Flow.Neg() },
		"an award twice":    func(r *market.Result) { r.Awards = append(r.Awards, r.Awards[0]) },
		"a price twice":     func(r *market.Result) { r.Prices = append(r.Prices, r.Prices[len(r.Prices)-1]) },
		"evidence twice":    func(r *market.Result) { r.Certificate = append(r.Certificate, r.Certificate[0]) },
		"evidence left out": func(r *market.Result) { r.Certificate = r.Certificate[1:] },
	} {
		r := mustClear(t, m)[0]
		if change(&r); Check(m, r) == nil {
			t.Errorf("a result with %s passes", name)
		}
	}
}
