package model

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/clearing/internal/solver/simplex"
	"github.com/gridledger/gridledger/clearing/market"
)

func readCase(t *testing.T, name string) *market.Market {
	t.Helper()
	m, err := market.Read("../../../examples/cases/" + name)
	if err != nil {
		t.Fatal(err)
	}
	return m
}

func buildFirst(t *testing.T, m *market.Market) *Network {
	t.Helper()
	net, err := NewWorkspace(NewIndex(m)).BuildProblem(m.Intervals[0], m.Calendar().At(m.Intervals[0]))
	if err != nil {
		t.Fatal(err)
	}
	return net
}

func clearFirst(t *testing.T, m *market.Market) market.Result {
	t.Helper()
	r, err := NewWorkspace(NewIndex(m)).Clear(t.Context(), m.Intervals[0], m.Calendar().At(m.Intervals[0]))
	if err != nil {
		t.Fatal(err)
	}
	return r
}

// components spells each energy price as LMP = energy + loss + congestion.
func components(prices []market.Price) []string {
	var list []string
	for _, p := range prices {
		if p.Product == market.Energy {
			const format = "%s = %s + %s + %s"
			list = append(list, fmt.Sprintf(format, p.Price, p.Energy.Decimal, p.Loss.Decimal, p.Congestion.Decimal))
		}
	}
	return list
}

// The LMPs and the shadow price are those of Wu's table I. All the load is at the third bus.
func TestLMPsOfWusExample(t *testing.T) {
	r := clearFirst(t, readCase(t, "wu-1"))
	want := []string{"10 = 45 + 0 + -35", "27.5 = 45 + 0 + -17.5", "45 = 45 + 0 + 0"}
	if got := components(r.Prices); !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
	if len(r.ShadowPrices) != 1 || r.ShadowPrices[0].Price.String() != "52.5" {
		t.Errorf("got the shadow prices %v, want one of 52.5", r.ShadowPrices)
	}
}

func TestLossesAreSplitFromCongestion(t *testing.T) {
	m := readCase(t, "wu-1")
	for i := range m.Buses {
		m.Buses[i].Reference = 0
	}
	m.Buses[0].Reference = 1
	net := buildFirst(t, m)
	pub := NewPublisher(net.Problem, 1, &simplex.Solution{X: make([]float64, len(net.LP.Columns))})

	got := components(pub.SplitLMPs(net.Topology.Network, []float64{20, 21, 25}, []float64{0, -0.05, 0.1}))
	want := []string{"20 = 20 + 0 + 0", "21 = 20 + 1 + 0", "25 = 20 + -2 + 7"}
	if !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

// Regulation is offered at 4 and the last spin at 7, so 8 MW more of regulation are bought than its own 10.
func TestABetterReserveStandsInForAWorse(t *testing.T) {
	r := clearFirst(t, readCase(t, "wu-substitution"))
	boughtMW := map[market.Product]decimal.Decimal{}
	for _, a := range r.Awards {
		boughtMW[a.Product] = boughtMW[a.Product].Add(a.MW)
	}
	var got []string
	for _, p := range r.Procurement {
		got = append(got, fmt.Sprintf("%s: %s for %s at %s", p.Product, boughtMW[p.Product], p.MW, p.Price))
	}
	want := []string{
		"non_spin: 15 for 15 at 1", "reg_down: 8 for 8 at 3", "reg_up: 18 for 10 at 4", "spin: 12 for 20 at 4",
	}
	if !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestDiagnosisTellsWhetherFirmDemandIsInConflict(t *testing.T) {
	tooMuch := decimal.NewFromInt(5000)

	demand := readCase(t, "wu-1")
	firm := slices.IndexFunc(demand.Bids, func(b market.Bid) bool { return !b.Price.Valid })
	demand.Bids[firm].MW = tooMuch

	// With demand priced, it is the requirement that cannot be met, whatever its region is called.
	reserves := readCase(t, "wu-1")
	reserves.Bids[firm].Price = decimal.NewNullDecimal(tooMuch)
	reserves.Requirements[0].Region = "self-scheduled demand"

	for m, want := range map[*market.Market]bool{demand: true, reserves: false} {
		err := Diagnose(t.Context(), buildFirst(t, m))
		if e, infeasible := errors.AsType[*InfeasibleError](err); !infeasible || e.ListsFirmDemand != want {
			t.Errorf("want an InfeasibleError in which ListsFirmDemand is %v, got: %v", want, err)
		}
	}
}

// The limits were confirmed by solving the branch's AC equation for the angle.
func TestActivePowerRangeWithinAnMVALimit(t *testing.T) {
	least, most, ok := activePowerRange(market.Branch{R: 0.02, X: 0.1, Charging: 0.1}, 1.05, 0.95, 1.5)
	if !ok || math.Abs(least+0.859388) > 1e-6 || math.Abs(most-1.267746) > 1e-6 {
		t.Errorf("got %v to %v, %v; want -0.859388 to 1.267746", least, most, ok)
	}
	if _, _, ok := activePowerRange(market.Branch{X: 0.01}, 1.1, 0.9, 1); ok {
		t.Error("a branch that its reactive flow alone overloads has a range")
	}
}
