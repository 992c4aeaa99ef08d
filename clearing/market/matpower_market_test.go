package market_test

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/gridledger/gridledger/clearing/market"
)

// readRidge reads the example case as a market, after replacing some pairs of texts.
func readRidge(t *testing.T, edits ...string) (*market.Market, error) {
	t.Helper()
	text := string(must(os.ReadFile("../../examples/ridge.m")))
	for edit := range slices.Chunk(edits, 2) {
		text = files{"ridge.m": text}.editing("ridge.m", edit[0], edit[1])["ridge.m"]
	}
	return market.Read(filepath.Join(files{"ridge.m": text}.folder(t), "ridge.m"))
}

func TestACaseIsAMarket(t *testing.T) {
	m, err := readRidge(t, "5   1    40", "5   1   -40")
	requireClean(t, m, err)
	requireRoundTrip(t, m)
	var got []string
	for _, r := range m.Resources {
		got = append(got, fmt.Sprintf("%s %s at %s, %s to %s, drawing %s", r.Name, r.Kind, r.Bus, r.MinMW.Decimal,
			r.MaxMW.Decimal, r.FixedMvar.Decimal))
	}
	for _, b := range m.Bids {
		got = append(got, fmt.Sprintf("%s bids %s, priced: %v", b.Resource, b.MW, b.Price.Valid))
	}
	for _, c := range m.Costs {
		got = append(got,
			fmt.Sprintf("%s costs %s, power %s, mw %s", c.Resource, c.Cost, c.Power.Decimal, c.MW.Decimal))
	}
	for _, want := range []string{
		"G1 generator at 1, 50 to 350, drawing 0",
		"G4 generator at 2, -30 to 30, drawing 0",
		"G5 generator at 5, 0 to 0, drawing 0",
		"L3 load at 3, 0 to 0, drawing 50", "L3 bids 150, priced: false",
		"L5 generator at 5, 0 to 0, drawing 10", "L5 bids 40, priced: false",
		"G1 costs 200, power 0, mw 0", "G1 costs 0.01, power 2, mw 0",
		"G2 costs 1560, power 0, mw 60", "G4 costs 28, power 1, mw 0",
	} {
		if !slices.Contains(got, want) {
			t.Errorf("want %q among %q", want, got)
		}
	}
	if m.Name != "ridge" || len(m.Intervals) != 1 ||
		slices.ContainsFunc(m.Costs, func(c market.CostTerm) bool { return c.Resource == "G5" }) {
		t.Errorf("got %q with the intervals %v and costs %v", m.Name, m.Intervals, m.Costs)
	}
}

func TestAnIsolatedBusTakesNoPart(t *testing.T) {
	m := must(readRidge(t, "4   2    90", "4   4    90"))
	if len(m.Warnings) != 1 ||
		!strings.Contains(market.Faults(m.Warnings).Error(), "line 11: bus 4 is isolated, so its load is left out") {
		t.Errorf("got the warnings %v", m.Warnings)
	}
	if peaker := m.Resources[2]; !peaker.MaxMW.Decimal.IsZero() || !m.Branches[3].Out || m.Branches[2].Out {
		t.Errorf("got %v on the branches %v", peaker, m.Branches)
	}
}

func TestAPowerFactorThatIsNotHeldIsWarnedOf(t *testing.T) {
	m := must(readRidge(t, "10  -10  1  100  1   30", "0  -10  1  100  1   0"))
	if len(m.Warnings) != 1 ||
		!strings.Contains(m.Warnings[0].String(), "line 21: under the ac model this dispatchable load") {
		t.Errorf("got the warnings %v", m.Warnings)
	}
}

func TestWhatACaseCannotSayIsRefusedAtItsLine(t *testing.T) {
	const last = "2  0  0  2  5    100    0    0    0     0;\n];"
	for want, edit := range map[string][2]string{
		`line 44: "mpc.bus(:, 3) = 0;" is not plain data`:         {last, last + "\nmpc.bus(:, 3) = 0;"},
		`line 10: "150*2" is not a number`:                        {"150  50", "150*2  50"},
		"line 44: a DC line in service is not modelled":           {last, last + "\nmpc.dcline = [1 2 1];"},
		"line 44: mpc.reserves.req is not modelled":               {last, last + "\nmpc.reserves.req = 10;"},
		"line 38: mpc.gencost has 4 rows for 5 generators":        {last, "];"},
		"line 39: the points of a cost curve must rise in MW":     {"120  3600", "60  3600"},
		"line 39, column cost: the curve of \"G2\" is not convex": {"120  3600", "120  2000"},
		"line 18, column min_mw: 400 is above max_mw":             {"350   50", "350  400"},
		"line 18: only a generator's maximums":                    {"350   50", "350 -Inf"},
		`line 19, column bus: unknown bus "9"`:                    {"2  0  0   40", "9  0  0   40"},
		"needs mpc.gen and mpc.gencost":                           {"mpc.gencost", "mpc.old_gencost"},
		"line 43: a cost of reactive power is not modelled": {last,
			last[:len(last)-2] + "2 0 0 2 1 0 0 0 0 0;\n" + strings.Repeat("2 0 0 1 0 0 0 0 0 0;\n", 4) + "];"},
	} {
		_, err := readRidge(t, edit[:]...)
		if faults, _ := errors.AsType[market.Faults](err); len(faults) != 1 || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v\nwant just: %s", err, want)
		}
	}
}

func TestEachBadCostCurveGivesOneFault(t *testing.T) {
	curved := whole.editing("bids.csv", "G,energy,100,-12.5\n", "")
	for want, rows := range map[string]string{
		"either a power or a point's mw": "G,1,10,5",
		"has both powers and points":     "G,1,,5\nG,,10,5",
		"a whole number, from 0 to 9":    "G,1.5,,5",
		"needs at least two points":      "G,,10,5",
		"only a generator or import":     "T,1,,5",
		"unknown resource":               "H,1,,5",
		"row 3":                          "G,1,,5\nG,1,,6",
	} {
		_, err := market.ReadFS(curved.with(files{"costs.csv": "resource,power,mw,cost\n" + rows + "\n"}).fs())
		if faults, _ := errors.AsType[market.Faults](err); len(faults) != 1 || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v\nwant just: %s", err, want)
		}
	}
	_, err := market.ReadFS(whole.with(files{"costs.csv": "resource,power,cost\nG,1,5\n"}).fs())
	if err == nil || !strings.Contains(err.Error(), "cannot bid energy too") {
		t.Errorf("with a curve and bids, got %v", err)
	}
}
