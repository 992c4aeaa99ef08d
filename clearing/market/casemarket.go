package market

import (
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"strconv"
	"time"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/clearing/market/internal/matpower"
)

// caseHour is the one interval of a MATPOWER case, which has no date of its own.
var caseHour = Interval{Stage: DayAhead, Start: time.Date(2000, 1, 1, 0, 0, 0, 0, time.UTC), Length: time.Hour}

// A caseMarket makes a whole market of a MATPOWER case. Each generator and each
// bus's load is a resource, and a participant of the same name.
type caseMarket struct {
	*loader
	in       *input
	isolated map[int]bool
}

func (ld *loader) addCaseMarket(c *matpower.Case, in *input) {
	for _, name := range []string{intervalLayout.name, resourceLayout.name, bidLayout.name, costLayout.name} {
		ld.inputs[name], ld.files[name] = in, in.File
	}
	ld.Name, _ = splitName(filepath.Base(in.File))
	ld.storeIntervals([]listedInterval{{Interval: caseHour}})
	m := caseMarket{ld, in, map[int]bool{}}
	for _, u := range c.Unread {
		in.Fault(u.Line, "", u.Cause)
	}
	for _, b := range c.Buses {
		m.addLoad(b)
	}
	m.addGenerators(c)
	m.warnOfPowerFactors(c.Generators)
	resourceLayout.sort(ld.Resources)
	bidLayout.sort(ld.Bids)
	costLayout.sort(ld.Costs)
}

// given returns a case's number as it was written, or null for infinity.
func given(v float64) decimal.NullDecimal {
	if math.IsInf(v, 0) {
		return decimal.NullDecimal{}
	}
	return decimal.NewNullDecimal(decimal.NewFromFloat(v))
}

// addLoad adds a bus's fixed load. One that is negative sells.
func (m caseMarket) addLoad(b matpower.Bus) {
	bus, idle := strconv.Itoa(b.Number), b.LoadMW == 0 && b.LoadMvar == 0
	if m.isolated[b.Number] = b.Type == matpower.Isolated; idle {
		return
	}
	if m.isolated[b.Number] {
		m.in.Warn(b.Line, "", fmt.Sprintf("bus %s is isolated, so its load is left out", bus))
		return
	}
	r := Resource{Name: "L" + bus, Participant: "L" + bus, Kind: Load, Bus: bus, Row: b.Line}
	if b.LoadMvar != 0 {
		r.FixedMvar = given(b.LoadMvar)
	}
	if b.LoadMW < 0 {
		r.Kind, r.MinMvar, r.MaxMvar = Generator, given(0), given(0)
	}
	m.Resources = append(m.Resources, r)
	if b.LoadMW != 0 {
		m.Bids = append(m.Bids, Bid{Resource: r.Name, Product: Energy, MW: given(math.Abs(b.LoadMW)).Decimal, Row: b.Line})
	}
}

func (m caseMarket) addGenerators(c *matpower.Case) {
	switch count := len(c.Generators); {
	case count == 0 || len(c.Costs) == 0:
		m.in.Fault(0, "", "needs mpc.gen and mpc.gencost to be cleared by itself")
		return
	case len(c.Costs) != count && len(c.Costs) != 2*count:
		m.in.Fault(c.Costs[0].Line, "", fmt.Sprintf("mpc.gencost has %d rows for %d generators", len(c.Costs), count))
		return
	}
	for i, g := range c.Generators {
		name := "G" + strconv.Itoa(i+1)
		r := Resource{Name: name, Participant: name, Kind: Generator, Bus: strconv.Itoa(g.Bus), Row: g.Line}
		r.MaxMW, r.MinMvar, r.MaxMvar = given(0), given(0), given(0)
		if g.InService && !m.isolated[g.Bus] {
			r.MinMW, r.MaxMW, r.MinMvar, r.MaxMvar = given(g.MinMW), given(g.MaxMW), given(g.MinMvar), given(g.MaxMvar)
			m.checkGenerator(g)
			m.addCost(name, c.Costs[i])
			if reactive := i + len(c.Generators); reactive < len(c.Costs) && !c.Costs[reactive].Free() {
				m.in.Fault(c.Costs[reactive].Line, "", "a cost of reactive power is not modelled")
			}
		}
		m.Resources = append(m.Resources, r)
	}
}

// warnOfPowerFactors says where MATPOWER and PGLib read one file differently. We read it as PGLib does.
func (m caseMarket) warnOfPowerFactors(generators []matpower.Generator) {
	if at := slices.IndexFunc(generators, func(g matpower.Generator) bool { return g.InService && g.HoldsPowerFactor() }); at >= 0 {
		m.in.Warn(generators[at].Line, "", "under the ac model this dispatchable load, and any other, has a reactive range: MATPOWER would hold its power factor")
	}
}

func (m caseMarket) checkGenerator(g matpower.Generator) {
	if math.IsInf(g.MinMW, 0) || math.IsInf(g.MaxMW, -1) || math.IsInf(g.MinMvar, 1) || math.IsInf(g.MaxMvar, -1) {
		m.in.Fault(g.Line, "", "only a generator's maximums and its reactive minimum may be without limit")
	}
	if g.CapabilityCurve {
		m.in.Fault(g.Line, "", "a generator's capability curve (columns 11 to 16) is not modelled")
	}
}

func (m caseMarket) addCost(resource string, c matpower.Cost) {
	for i, p := range c.Points {
		if i > 0 && p.MW <= c.Points[i-1].MW {
			m.in.Fault(c.Line, "", "the points of a cost curve must rise in MW")
			return
		}
		m.Costs = append(m.Costs, CostTerm{Resource: resource, MW: given(p.MW), Cost: given(p.Cost).Decimal, Row: c.Line})
	}
	if len(c.Points) > 0 {
		return
	}
	// The constant is listed even if it is zero, as a curve is what offers the unit's range.
	for i, coefficient := range slices.Backward(c.Coefficients) {
		if power := len(c.Coefficients) - 1 - i; coefficient != 0 || power == 0 {
			m.Costs = append(m.Costs, CostTerm{Resource: resource, Power: given(float64(power)), Cost: given(coefficient).Decimal, Row: c.Line})
		}
	}
	if len(c.Coefficients) == 0 {
		m.in.Fault(c.Line, "", "the cost has no points and no coefficients")
	}
}
