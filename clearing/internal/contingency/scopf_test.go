package contingency

import (
	"math"
	"testing"

	"github.com/gridledger/gridledger/clearing/internal/certificate"
	"github.com/gridledger/gridledger/clearing/internal/model"
	"github.com/gridledger/gridledger/clearing/market"
)

// The figures are HiGHS's, which were found with losses linearised about the flows of the paper's own design.
func TestConventionalMarketMatchesHiGHS(t *testing.T) {
	m, err := market.Read("../../../examples/conventional")
	if err != nil {
		t.Fatal(err)
	}
	iv := m.Intervals[0]
	now := m.Calendar().At(iv)
	flows := []float64{312.0015, 83.7149, 374.4276, 171.2149, 250, 234.0011}
	r, err := clearWithLosses(t.Context(), model.NewWorkspace(model.NewIndex(m)), iv, now, flows)
	if err != nil {
		t.Fatal(err)
	}
	if err := certificate.NewChecker(m).Check(r, now); err != nil {
		t.Fatal(err)
	}

	got := map[string]float64{"cost": r.Summary.Cost.InexactFloat64()}
	for _, a := range r.Awards {
		got[a.Resource+"/"+string(a.Product)] += a.MW.InexactFloat64()
	}
	for _, p := range r.Prices {
		if !p.Security.Valid {
			got[string(p.Product)+"@"+p.Location] = p.Price.InexactFloat64()
		}
	}
	for name, want := range map[string]float64{
		"cost":      4843.5105,
		"G7/energy": 8.75 + 23.333, "L3/energy": 87.5 + 43.2644, "T1/energy": 100 + 48.786,
		"G7/spin": 2.917, "L1/spin": 28.9636, "L2/spin": 0, "L3/spin": 92.0504,
		"G3/operating": 5, "G6/operating": 11.5864,
		"energy@1": 21.9, "energy@2": 22.6377, "energy@3": 24.5211, "energy@4": 27.8211,
		"spin@1": 2.669, "spin@2": 2.9081, "spin@3": 3, "spin@4": 3.2883,
		"operating@1": 0.2019, "operating@4": 0.2488,
	} {
		if !(math.Abs(got[name]-want) <= 1e-3) {
			t.Errorf("%s is %v, want %v", name, got[name], want)
		}
	}
}
