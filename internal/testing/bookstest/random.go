package bookstest

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/clearing"
	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/internal/testing/markettest"
)

// Models and Designs list every network model and every market design.
var (
	Models  = []market.Model{market.DC, market.DCLosses, market.AC}
	Designs = []market.Design{market.Cooptimized, market.Contingency, market.RationalBuyer, market.Sequential}
)

// EachRandom runs a test on cleared random markets: for each model and design, as many as seeds
// or as GRIDLEDGER_TEST_SEEDS says. It returns when all are done.
func EachRandom(t *testing.T, seeds int, test func(*testing.T, *market.Market)) {
	t.Helper()
	if more, err := strconv.Atoi(os.Getenv("GRIDLEDGER_TEST_SEEDS")); err == nil {
		seeds = more
	}
	t.Run("random", func(t *testing.T) {
		for i, design := range Designs {
			for j, model := range Models {
				for k := range seeds {
					seed := uint64((k*len(Designs)+i)*len(Models) + j)
					t.Run(fmt.Sprint(design, ",", model, ",", seed), func(t *testing.T) {
						t.Parallel()
						test(t, random(t, seed, model, design))
					})
				}
			}
		}
	})
}

// A marketVariation changes a random market from markettest, so that it uses the features of a model and a design.
type marketVariation struct {
	*market.Market
	random *rand.Rand
}

func random(t *testing.T, seed uint64, model market.Model, design market.Design) *market.Market {
	t.Helper()
	v := marketVariation{markettest.Read(t, markettest.Tables(seed)), rand.New(rand.NewPCG(seed, 7))}
	v.Model = model
	v.Design = design
	v.keepFirstHour()
	v.addImpedances()
	if design != market.Cooptimized {
		v.SpinShare = decimal.Zero
		for i := range v.Resources {
			v.Resources[i].Tie = ""
		}
	}
	if design == market.Contingency {
		v.addContingencies()
	} else if design != market.Cooptimized {
		v.Requirements = slices.DeleteFunc(v.Requirements, func(r market.Requirement) bool {
			return r.Region != market.System || r.Price.Valid || r.MetBy != nil || r.Product == market.RegDown
		})
	}
	var err error
	v.Results, err = clearing.Clear(t.Context(), v.Market, clearing.Options{})
	_, unsolved := errors.AsType[*clearing.UnsolvedError](err)
	_, infeasible := errors.AsType[*clearing.InfeasibleError](err)
	if unsolved || infeasible {
		t.Skip("the variation has left the market with no solution")
	}
	Must(t, err)
	return v.Market
}

func (v marketVariation) pick(choices ...float64) float64 {
	return choices[v.random.IntN(len(choices))]
}

func (v marketVariation) pickDecimal(choices ...float64) decimal.NullDecimal {
	return decimal.NewNullDecimal(decimal.NewFromFloat(v.pick(choices...)))
}

func (v marketVariation) keepFirstHour() {
	end := v.Intervals[0].End()
	v.Intervals = slices.DeleteFunc(v.Intervals, func(iv market.Interval) bool { return !iv.Start.Before(end) })
	v.Meters = slices.DeleteFunc(v.Meters, func(r market.Reading) bool { return !r.Start.Before(end) })
}

func (v marketVariation) addImpedances() {
	v.LeastCongestion = v.Model != market.DC && v.random.IntN(4) == 0
	v.FixedLosses = v.Model == market.DCLosses && v.Design != market.Contingency && v.random.IntN(4) == 0
	for i := range v.Branches {
		v.Branches[i].R = v.Branches[i].X * v.pick(0, 0.1, 0.1, 0.2)
		v.Branches[i].Charging = v.pick(0, 0.02)
	}
	for i := range v.Buses {
		v.Buses[i].MinVoltage = v.pick(0.9, 0.97)
		v.Buses[i].MaxVoltage = v.pick(1.03, 1.1)
	}
	for i := range v.Resources {
		switch r := &v.Resources[i]; {
		case !r.Kind.Sells() && !strings.HasPrefix(r.Name, markettest.Backstop) && v.random.IntN(2) == 0:
			r.MvarPerMW = v.pickDecimal(0.1, 0.3)
		case r.Kind.Sells() && v.random.IntN(5) > 0:
			r.MaxMvar = v.pickDecimal(0, 0, 15, 40)
			r.MinMvar = decimal.NewNullDecimal(r.MaxMvar.Decimal.Neg())
		}
	}
}

func (v marketVariation) addContingencies() {
	v.Requirements = nil
	v.Zonal = v.random.IntN(4) == 0
	// One region is kept, since zones may not overlap.
	v.Regions = slices.DeleteFunc(v.Regions, func(r market.RegionBus) bool { return r.Region != "north" })
	v.Bids = slices.DeleteFunc(v.Bids, func(b market.Bid) bool { return b.Product == market.RegDown })
	levels := map[string]decimal.NullDecimal{} // one for each resource, so that its blocks stay in order
	for _, r := range v.Resources {
		if !r.Kind.Sells() && !strings.HasPrefix(r.Name, markettest.Backstop) && v.random.IntN(3) > 0 {
			levels[r.Name] = v.pickDecimal(0, 0.5, 0.9)
		}
	}
	for i := range v.Bids {
		if b := &v.Bids[i]; b.Product == market.Energy {
			b.Security = levels[b.Resource]
		}
	}
	if len(v.Branches) > 0 {
		v.Contingencies = append(v.Contingencies, market.Outage{Contingency: "line", Branch: market.EveryBranch})
	}
	v.Contingencies = append(v.Contingencies,
		market.Outage{
			Contingency: "share", Resource: "G2",
			GenerationShare: v.pickDecimal(0.15), ReserveShare: v.pickDecimal(0.1),
		},
		market.Outage{Contingency: "unit", Resource: "G1", MetBy: []market.Product{market.Spin}})
}
