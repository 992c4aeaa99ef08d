package certificate

import (
	"math"
	"slices"

	"github.com/gridledger/gridledger/clearing/internal/number"
	"github.com/gridledger/gridledger/clearing/market"
)

// A direction is one way of a limit, by its published name.
type direction struct {
	name, contingency string
	reverse           bool
}

func (d direction) String() string {
	name := d.name
	if d.contingency != "" {
		name += " after the contingency " + d.contingency
	}
	if d.reverse {
		name += " in reverse"
	}
	return name
}

type binding struct{ limitMW, price float64 }

// numberBuses numbers the buses in order of name. With no network, all are bus 0.
func (c *Checker) numberBuses() {
	var names []string
	for _, b := range c.market.Buses {
		names = append(names, b.Name)
	}
	if len(names) == 0 {
		for _, b := range c.market.Branches {
			names = append(names, b.From, b.To)
		}
	}
	if len(names) == 0 {
		c.busNames = []string{""}
		return
	}
	slices.Sort(names)
	c.busNames, c.buses = slices.Compact(names), make(map[string]int, len(names))
	for i, name := range c.busNames {
		c.buses[name] = i
	}
	c.busRows = slices.Repeat([]market.Bus{{MinVoltage: 0.9, MaxVoltage: 1.1}}, len(c.busNames))
	for _, b := range c.market.Buses {
		c.busRows[c.buses[b.Name]] = b
	}
	c.branches = make(map[string]int, len(c.market.Branches))
	for k, b := range c.market.Branches {
		c.branches[b.Name], c.ends = k, append(c.ends, [2]int{c.buses[b.From], c.buses[b.To]})
	}
}

// A flowCheck is the state of the network in one interval.
type flowCheck struct {
	*proof
	susceptances, limitsMW []float64 // by branch
	flows                  []float64
	tolls                  []float64 // what the limits charge for each MW of forward flow
	tieMW, tieCharges      map[string]float64
	lossy                  bool
	sines                  bool // flows go with the sine of the angle
}

// checkNetwork checks the balances and every limit, and works out the price at each bus.
func (p *proof) checkNetwork(lossy bool) {
	f := p.newFlowCheck()
	f.lossy = lossy
	if p.circuit == nil || !slices.Equal(p.circuit.susceptances, f.susceptances) {
		p.circuit = newCircuit(len(p.busNames), p.ends, f.susceptances)
	}
	injections, load := f.injections()
	surpluses := f.drawLosses(injections, load)
	if !f.findFlows(injections) {
		return
	}
	f.checkBalances(surpluses)
	f.checkBranches()
	f.checkConstraints()
	f.chargeTies()
	f.findPrices(load)
	if lossy && f.prices != nil && !f.market.FixedLosses {
		f.priceLosses(load)
	}
}

func (p *proof) newFlowCheck() *flowCheck {
	f := &flowCheck{proof: p, tolls: make([]float64, len(p.ends)), tieMW: map[string]float64{}, tieCharges: map[string]float64{}}
	f.rateBranches()
	for i := range p.units {
		if u := &p.units[i]; u.Tie != "" {
			f.tieMW[u.Tie] += u.upwardMW
		}
	}
	return f
}

func (f *flowCheck) chargeTies() {
	for i := range f.units {
		f.units[i].tieCharge = f.tieCharges[f.units[i].Tie]
	}
}

func (f *flowCheck) rateBranches() {
	f.susceptances, f.limitsMW = make([]float64, len(f.ends)), make([]float64, len(f.ends))
	set := func(k int, out bool) {
		if b := &f.market.Branches[k]; out {
			f.susceptances[k] = 0
		} else {
			f.susceptances[k] = 1 / (b.X * b.Tap)
		}
	}
	for k := range f.market.Branches {
		set(k, f.market.Branches[k].Out)
		f.limitsMW[k] = number.FloatOr(f.market.Branches[k].LimitMW, math.Inf(1))
	}
	for _, r := range f.now.Ratings {
		k := f.branches[r.Branch]
		if f.limitsMW[k] = number.FloatOr(r.LimitMW, f.limitsMW[k]); r.Status != "" {
			set(k, r.Status == market.OutOfService)
		}
	}
}

// injections returns the MW put in at each bus and the load there.
func (f *flowCheck) injections() (injections, load []float64) {
	n, root := len(f.busNames), f.circuit.root
	injections, load = make([]float64, n), make([]float64, n)
	live := make([]bool, n)
	for i := range f.units {
		u := &f.units[i]
		bus := f.buses[u.Bus]
		if u.Kind.Sells() {
			injections[bus] += u.energyMW
			live[root[bus]] = live[root[bus]] || u.offer(market.Energy) != nil
			continue
		}
		if u.Kind == market.Transaction {
			injections[bus] += u.energyMW
			bus = f.buses[u.SinkBus]
		}
		if injections[bus] -= u.energyMW; u.energyMW > LeastLoadMW {
			load[bus] += u.energyMW
		}
	}
	for i := range f.market.Buses {
		if b := &f.market.Buses[i]; b.ShuntMW != 0 && live[root[f.buses[b.Name]]] {
			injections[f.buses[b.Name]] -= b.ShuntMW
			f.lossesMW += b.ShuntMW
		}
	}
	return injections, load
}

// checkBalances checks that each island's surplus is what its branches lose (Pham eq 21).
func (f *flowCheck) checkBalances(surpluses []float64) {
	for k, flow := range f.flows {
		if f.lossy {
			lost := f.market.Branches[k].R * flow * flow / f.market.BaseMVA
			surpluses[f.circuit.root[f.ends[k][0]]] -= lost
			f.lossesMW += lost
		}
	}
	for bus, surplus := range surpluses {
		if !(math.Abs(surplus) <= f.tolerance.mw()) {
			f.fail("supply exceeds demand by %.6f MW%s", surplus, f.onIsland(bus))
		}
	}
}

func (f *flowCheck) onIsland(first int) string {
	if f.buses == nil {
		return ""
	}
	return " on the island of bus " + f.busNames[first]
}

// perDegree converts an angle to the unit in which angle × susceptance is MW.
func (f *flowCheck) perDegree() float64 { return f.market.BaseMVA * math.Pi / 180 }

func (f *flowCheck) findFlows(injections []float64) bool {
	shifts := make([]float64, len(f.ends))
	for k := range shifts {
		shifts[k] = f.market.Branches[k].ShiftDeg * f.perDegree()
	}
	var ok bool
	if _, f.flows, ok = f.circuit.solve(injections, shifts); !ok {
		f.fail("the network has no power flow")
	}
	return ok
}

// checkFlow checks one way of a limit on the network, and returns its multiplier.
func (f *flowCheck) checkFlow(kind, name, way string, mw, limitMW float64) float64 {
	price := 0.0
	if mw >= limitMW-1 { // any other's multiplier is reported as belonging to nothing
		price = f.take(kind, name, way)
		f.checkLimit("the "+way+" "+kind+" limit", name, mw, limitMW, price)
	}
	if price != 0 {
		f.checkMagnitude("the multiplier of the limit", name, price)
		if kind == Angle {
			name = AnglePrefix + name
		}
		f.shadowPrices[direction{name, "", way == Reverse}] = binding{limitMW, price}
	}
	return price
}

func (f *flowCheck) checkBranches() {
	for k, flow := range f.flows {
		b, limitMW, susceptance := &f.market.Branches[k], f.limitsMW[k], f.susceptances[k]
		reserves, isTie := f.tieMW[b.Name]
		if susceptance == 0 {
			if isTie {
				f.tieCharges[b.Name] = f.checkFlow(Branch, b.Name, Forward, reserves, 0)
			}
			continue
		}
		ahead, back := limitMW, limitMW
		if f.lossy && f.market.ReactiveLimits {
			ahead, back = f.activeLimits(k)
		}
		forward := f.checkFlow(Branch, b.Name, Forward, flow+reserves, ahead)
		if isTie {
			f.tieCharges[b.Name] = forward
		}
		low, high := (b.MinAngleDeg-b.ShiftDeg)*f.perDegree()*susceptance, (b.MaxAngleDeg-b.ShiftDeg)*f.perDegree()*susceptance
		if susceptance < 0 {
			low, high = high, low
		}
		if f.sines {
			low, high = f.sineLimit(k, low), f.sineLimit(k, high)
		}
		f.tolls[k] = forward - f.checkFlow(Branch, b.Name, Reverse, -flow, back) +
			f.checkFlow(Angle, b.Name, Forward, flow, high) - f.checkFlow(Angle, b.Name, Reverse, -flow, -low)
	}
}

func (f *flowCheck) checkConstraints() {
	loading, prices := map[string]float64{}, map[string]float64{}
	for _, t := range f.market.Constraints {
		if t.Branch != "" {
			loading[t.Constraint] += number.Float(t.Factor) * f.flows[f.branches[t.Branch]]
		} else {
			loading[t.Constraint] += number.Float(t.Factor) * f.unit(t.Resource).energyMW
		}
	}
	for _, t := range f.market.Constraints {
		name := t.Constraint
		if _, done := prices[name]; !done {
			prices[name] = f.checkFlow(Constraint, name, Forward, loading[name]+f.tieMW[name], number.Float(t.LimitMW))
			f.tieCharges[name] += prices[name]
		}
		charge := number.Float(t.Factor) * prices[name]
		f.checkMagnitude("a term of the constraint", name, charge)
		if t.Branch != "" {
			f.tolls[f.branches[t.Branch]] += charge
		} else {
			f.unit(t.Resource).nomogramCharge += charge
		}
	}
}

// findPrices works out the prices at which no circulation of power could gain:
// they stand to the tolls as angles stand to phase shifts, with the sign changed.
func (f *flowCheck) findPrices(load []float64) {
	n := len(f.busNames)
	congestion, _, ok := f.circuit.solve(make([]float64, n), f.tolls)
	if !ok {
		f.fail("the multipliers give no prices")
		return
	}
	weights := f.referenceWeights(load)
	totals := f.circuit.byIsland(func(bus int) float64 { return weights[bus] })
	sums := f.circuit.byIsland(func(bus int) float64 { return weights[bus] * congestion[bus] })
	f.prices, f.references = make([]float64, n), make([]float64, n)
	for bus, root := range f.circuit.root {
		if bus == root {
			f.references[bus] = f.take(Reference, f.busNames[bus], "")
		}
		f.references[bus] = f.references[root]
		f.prices[bus] = f.references[root] + sums[root]/totals[root] - congestion[bus]
	}
}

// referenceWeights returns the weights given on an island, or else its load, or else ones.
func (f *flowCheck) referenceWeights(load []float64) []float64 {
	weights := make([]float64, len(load))
	for i := range f.market.Buses {
		if b := &f.market.Buses[i]; b.Reference != 0 {
			weights[f.buses[b.Name]] = b.Reference
		}
	}
	given := f.circuit.byIsland(func(bus int) float64 { return weights[bus] })
	loaded := f.circuit.byIsland(func(bus int) float64 { return load[bus] })
	for bus, root := range f.circuit.root {
		switch {
		case given[root] > 0:
		case loaded[root] > 0:
			weights[bus] = load[bus]
		default:
			weights[bus] = 1
		}
	}
	return weights
}
