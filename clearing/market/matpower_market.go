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
	isolated map[int]bool // by bus number
}

// addCaseMarket adds the interval, resources, bids and cost curves of a case that is cleared by itself.
func (ld *loader) addCaseMarket(c *matpower.Case, in *input) {
	for _, name := range []string{intervalLayout.name, resourceLayout.name, bidLayout.name, costLayout.name} {
		ld.inputs[name] = in
		ld.files[name] = in.File
	}
	ld.Name, _ = splitName(filepath.Base(in.File))
	ld.storeIntervals([]intervalRow{{Interval: caseHour}})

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

// finiteDecimal returns a case's number as the decimal that was written, or null for infinity.
func finiteDecimal(v float64) decimal.NullDecimal {
	if math.IsInf(v, 0) {
		return decimal.NullDecimal{}
	}
	return decimal.NewNullDecimal(decimal.NewFromFloat(v))
}

// addLoad adds a bus's fixed load as a self-scheduled resource. A negative load becomes a generator.
func (m caseMarket) addLoad(b matpower.Bus) {
	bus := strconv.Itoa(b.Number)
	idle := b.LoadMW == 0 && b.LoadMvar == 0
	m.isolated[b.Number] = b.Type == matpower.Isolated
	if idle {
		return
	}
	if m.isolated[b.Number] {
		m.in.Warn(b.Line, "", fmt.Sprintf("bus %s is isolated, so its load is left out", bus))
		return
	}

	r := Resource{Name: "L" + bus, Participant: "L" + bus, Kind: Load, Bus: bus, Row: b.Line}
	if b.LoadMvar != 0 {
		r.FixedMvar = finiteDecimal(b.LoadMvar)
	}
	if b.LoadMW < 0 {
		r.Kind = Generator
		r.MinMvar = finiteDecimal(0)
		r.MaxMvar = finiteDecimal(0)
	}
	m.Resources = append(m.Resources, r)
	if b.LoadMW != 0 {
		mw := finiteDecimal(math.Abs(b.LoadMW)).Decimal
		m.Bids = append(m.Bids, Bid{Resource: r.Name, Product: Energy, MW: mw, Row: b.Line})
	}
}

// addGenerators adds each generator and its cost curve. One that is out of service or isolated gets limits of zero.
func (m caseMarket) addGenerators(c *matpower.Case) {
	count := len(c.Generators)
	switch {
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
		r.MaxMW = finiteDecimal(0)
		r.MinMvar = finiteDecimal(0)
		r.MaxMvar = finiteDecimal(0)
		if g.InService && !m.isolated[g.Bus] {
			r.MinMW = finiteDecimal(g.MinMW)
			r.MaxMW = finiteDecimal(g.MaxMW)
			r.MinMvar = finiteDecimal(g.MinMvar)
			r.MaxMvar = finiteDecimal(g.MaxMvar)
			m.checkGenerator(g)
			m.addCost(name, c.Costs[i])
			if reactive := i + count; reactive < len(c.Costs) && !c.Costs[reactive].Free() {
				m.in.Fault(c.Costs[reactive].Line, "", "a cost of reactive power is not modelled")
			}
		}
		m.Resources = append(m.Resources, r)
	}
}

// warnOfPowerFactors warns of a dispatchable load, which MATPOWER and PGLib read differently. MATPOWER holds its
// power factor constant. PGLib, like gridledger, lets its reactive power vary within its limits.
func (m caseMarket) warnOfPowerFactors(generators []matpower.Generator) {
	for _, g := range generators {
		if g.InService && g.HoldsPowerFactor() {
			m.in.Warn(g.Line, "", "under the ac model this dispatchable load, and any other, has a reactive range: "+
				"MATPOWER would hold its power factor")
			return
		}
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
		point := CostTerm{Resource: resource, MW: finiteDecimal(p.MW), Cost: finiteDecimal(p.Cost).Decimal, Row: c.Line}
		m.Costs = append(m.Costs, point)
	}
	if len(c.Points) > 0 {
		return
	}

	// The constant term is kept even if it is zero: a unit with no cost curve would offer nothing.
	for i, coefficient := range slices.Backward(c.Coefficients) {
		power := len(c.Coefficients) - 1 - i
		if coefficient != 0 || power == 0 {
			m.Costs = append(m.Costs, CostTerm{
				Resource: resource,
				Power:    finiteDecimal(float64(power)),
				Cost:     finiteDecimal(coefficient).Decimal,
				Row:      c.Line,
			})
		}
	}
	if len(c.Coefficients) == 0 {
		m.in.Fault(c.Line, "", "the cost has no points and no coefficients")
	}
}
