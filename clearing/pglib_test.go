package clearing

import (
	"encoding/csv"
	"errors"
	"flag"
	"math"
	"os"
	"runtime"
	"strconv"
	"strings"
	"testing"

	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/internal/testing/markettest"
)

func pglib(tb testing.TB, network string) string {
	return markettest.Shared(tb, "data/pglib/pglib_opf_case"+network+".m")
}

func readRows(t *testing.T, path string) [][]string {
	t.Helper()
	text, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	rows, err := csv.NewReader(strings.NewReader(string(text))).ReadAll()
	if err != nil {
		t.Fatal(err)
	}
	return rows[1:]
}

func parse(t *testing.T, text string) float64 {
	t.Helper()
	v, err := strconv.ParseFloat(text, 64)
	if err != nil {
		t.Fatal(err)
	}
	return v
}

var allCases = flag.Bool("pglib", false, "clear the largest PGLib cases too")

// The DC costs are HiGHS's, the AC costs those published with PGLib-OPF, to five digits, and the prices MATPOWER's.
func TestPGLib(t *testing.T) {
	for _, row := range readRows(t, markettest.Shared(t, "data/pglib/reference.csv")) {
		network := strings.TrimPrefix(row[0], "pglib_opf_case")
		buses, _ := strconv.Atoi(network[:strings.IndexAny(network, "_w")])
		if buses > 600 && network != "1888_rte" && !*allCases {
			continue
		}
		t.Run(network, func(t *testing.T) {
			matchReference(t, network, market.DC, row[1], 1e-8, 0.001)
			matchReference(t, network, market.AC, row[2], 5e-5, 0.01)
			if strings.Contains(network, "__") {
				return // these are at the edge of what the network can carry, and losses may tip them over
			}
			if r := mustClear(t, readUnder(t, pglib(t, network), market.DCLosses))[0]; math.Abs(
				float(r.Summary.Cost)/parse(t, row[2])-1,
			) > 0.05 {
				t.Errorf("with losses the cost is %s, far from the AC network's %s", r.Summary.Cost, row[2])
			}
		})
	}
}

func matchReference(t *testing.T, network string, model market.Model, cost string, share, priceTolerance float64) {
	t.Helper()
	results, err := Clear(t.Context(), readUnder(t, pglib(t, network), model), Options{})
	if _, infeasible := errors.AsType[*InfeasibleError](err); infeasible != (cost == "infeasible") ||
		err != nil && !infeasible {
		t.Fatalf("under %s: got %v, want %s", model, err, cost)
	} else if infeasible {
		return
	}
	expectNear(t, string(model)+" cost", float(results[0].Summary.Cost), parse(t, cost), share*parse(t, cost))
	prices := markettest.Shared(t, "data/pglib/prices") + "/pglib_opf_case" + network + "." + string(model) + ".csv"
	if _, err := os.Stat(prices); err == nil {
		for _, row := range readRows(t, prices) {
			expectNear(
				t, string(model)+" price at "+row[0], float(energyPrice(results[0], row[0]).Price),
				parse(t, row[len(row)-1]), priceTolerance,
			)
		}
	}
}

// Each angle is within 0.1% of the least that its network can be held to, which leaves hardly any inside to move in.
func TestACClearsAtTheEdgeOfFeasibility(t *testing.T) {
	for network, least := range map[string]float64{
		"24_ieee_rts": 7.0287, "118_ieee": 9.9148, "300_ieee": 14.8551, "500_goc": 5.2323,
	} {
		m := readUnder(t, pglib(t, network), market.AC)
		limitAngles := func(degrees float64) {
			for i := range m.Branches {
				m.Branches[i].MinAngleDeg = -degrees
				m.Branches[i].MaxAngleDeg = degrees
			}
		}
		limitAngles(1.001 * least)
		mustClear(t, m)
		if len(m.Buses) < 200 {
			limitAngles(0.99 * least)
			if _, err := Clear(t.Context(), m, Options{}); err == nil ||
				!strings.Contains(err.Error(), "appears to be infeasible") {
				t.Errorf("%s: got %v", network, err)
			}
		}
	}
}

// BenchmarkCase times reading, clearing, certifying and writing a MATPOWER case.
func BenchmarkCase(b *testing.B) {
	for _, model := range []market.Model{market.AC, market.DCLosses, market.DC} {
		for _, network := range []string{"118_ieee", "1354_pegase", "1888_rte", "2000_goc", "6468_rte", "10000_goc"} {
			b.Run(string(model)+"/"+network, func(b *testing.B) {
				path := pglib(b, network)
				out := b.TempDir()
				for b.Loop() {
					m := readUnder(b, path, model)
					m.Results = mustClear(b, m)
					if err := m.WriteResults(out); err != nil {
						b.Fatal(err)
					}
				}
				var memory runtime.MemStats
				runtime.ReadMemStats(&memory)
				b.ReportMetric(float64(memory.Sys)/1e6, "MB-from-OS")
			})
		}
	}
}
