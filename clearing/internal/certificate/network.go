package certificate

import (
	"math"

	"github.com/gridledger/gridledger/clearing/internal/number"
	"github.com/gridledger/gridledger/clearing/market"
)

// A limitKey is one direction of a limit, as its shadow price is published.
type limitKey struct {
	name        string
	contingency string // empty in the base case
	reverse     bool
}

func (k limitKey) String() string {
	name := k.name
	if k.contingency != "" {
		name += " after the contingency " + k.contingency
	}
	if k.reverse {
		name += " in reverse"
	}
	return name
}

type shadowPrice struct{ limitMW, price float64 }

// A networkCheck is what every network model has in one interval: ratings, flows and the limits on them.
type networkCheck struct {
	*proof
	circuit *circuit

	// By branch.
	susceptances []float64 // zero if it is out of service
	limitsMW     []float64
	flows        []float64
	flowCharges  []float64 // what the multipliers of its limits charge for each MW of forward flow

	// By tie, which is a branch or a constraint.
	tieReservesMW, tieCharges map[string]float64

	derated   bool // limits leave room for reactive flow
	sineFlows bool // a flow goes with the sine of its angle
}

func (p *proof) newNetworkCheck() *networkCheck {
	n := &networkCheck{
		proof:         p,
		flowCharges:   make([]float64, len(p.ends)),
		tieReservesMW: map[string]float64{},
		tieCharges:    map[string]float64{},
	}
	n.rateBranches()
	for i := range p.units {
		if u := &p.units[i]; u.Tie != "" {
			n.tieReservesMW[u.Tie] += u.upwardMW
		}
	}
	return n
}

// rateBranches finds each branch's susceptance and limit, after the interval's ratings.
func (n *networkCheck) rateBranches() {
	n.susceptances = make([]float64, len(n.ends))
	n.limitsMW = make([]float64, len(n.ends))
	for k := range n.market.Branches {
		b := &n.market.Branches[k]
		n.susceptances[k] = susceptanceOf(b, b.Out)
		n.limitsMW[k] = number.FloatOr(b.LimitMW, math.Inf(1))
	}
	for _, r := range n.now.Ratings {
		k := n.branches[r.Branch]
		n.limitsMW[k] = number.FloatOr(r.LimitMW, n.limitsMW[k])
		if r.Status != "" {
			n.susceptances[k] = susceptanceOf(&n.market.Branches[k], r.Status == market.OutOfService)
		}
	}
}

func susceptanceOf(b *market.Branch, out bool) float64 {
	if out {
		return 0
	}
	return 1 / (b.X * b.Tap)
}

// perDegree converts an angle to the unit in which angle × susceptance is MW.
func (n *networkCheck) perDegree() float64 { return n.market.BaseMVA * math.Pi / 180 }

// injections returns the net MW put in at each bus, and the load there.
// It counts shunts as losses. They draw nothing on an island where no seller bids energy.
func (n *networkCheck) injections() (injections, load []float64) {
	injections = make([]float64, len(n.busNames))
	load = make([]float64, len(n.busNames))
	energised := make([]bool, len(n.busNames)) // by island
	for i := range n.units {
		u := &n.units[i]
		bus := n.buses[u.Bus]
		if u.injects() {
			injections[bus] += u.energyMW
		}
		if u.Kind.Sells() {
			island := n.circuit.root[bus]
			energised[island] = energised[island] || u.bidsEnergy()
			continue
		}
		sink := n.sinkBus(u)
		injections[sink] -= u.energyMW
		if u.energyMW > LeastLoadMW {
			load[sink] += u.energyMW
		}
	}
	for i := range n.market.Buses {
		b := &n.market.Buses[i]
		if b.ShuntMW != 0 && energised[n.circuit.root[n.buses[b.Name]]] {
			injections[n.buses[b.Name]] -= b.ShuntMW
			n.lossesMW += b.ShuntMW
		}
	}
	return injections, load
}

// checkBalances checks that no island has a surplus. The case ends each finding.
func (n *networkCheck) checkBalances(surpluses []float64, inCase string) {
	for bus, surplus := range surpluses {
		if !within(surplus, 0, n.tolerance.mw()) {
			n.fail("supply exceeds demand by %.6f MW%s%s", surplus, n.onIsland(bus), inCase)
		}
	}
}

func (n *networkCheck) onIsland(root int) string {
	if !n.hasNetwork() {
		return ""
	}
	return " on the island of bus " + n.busNames[root]
}

// checkFlow checks one direction of a limit on the network, and returns its multiplier.
func (n *networkCheck) checkFlow(kind, name, direction string, mw, limitMW float64) float64 {
	if mw < limitMW-1 {
		return 0 // most limits are far off, and a multiplier on one is left to be reported as unused
	}
	multiplier := n.take(kind, name, direction)
	n.checkLimit("the "+direction+" "+kind+" limit", name, mw, limitMW, multiplier)
	if multiplier == 0 {
		return 0
	}
	n.checkMagnitude("the multiplier of the limit", name, multiplier)
	if kind == Angle {
		name = AnglePrefix + name
	}
	n.shadowPrices[limitKey{name: name, reverse: direction == Reverse}] = shadowPrice{limitMW, multiplier}
	return multiplier
}

// checkBranches checks each branch's limits, and finds what they charge for its flow:
//
//	flow + reserves on it as a tie ≤ limit,  −flow ≤ limit,  least angle ≤ angle ≤ greatest
func (n *networkCheck) checkBranches() {
	for k, flow := range n.flows {
		name := n.market.Branches[k].Name
		reservesMW, isTie := n.tieReservesMW[name]
		if n.susceptances[k] == 0 {
			if isTie { // it can carry no reserves
				n.tieCharges[name] = n.checkFlow(Branch, name, Forward, reservesMW, 0)
			}
			continue
		}
		forwardMW, reverseMW := n.limitsMW[k], n.limitsMW[k]
		if n.derated {
			forwardMW, reverseMW = n.deratedLimits(k)
		}
		forward := n.checkFlow(Branch, name, Forward, flow+reservesMW, forwardMW)
		reverse := n.checkFlow(Branch, name, Reverse, -flow, reverseMW)
		if isTie {
			n.tieCharges[name] = forward
		}
		lowMW, highMW := n.angleLimitsMW(k)
		angleForward := n.checkFlow(Angle, name, Forward, flow, highMW)
		angleReverse := n.checkFlow(Angle, name, Reverse, -flow, -lowMW)
		n.flowCharges[k] = forward - reverse + angleForward - angleReverse
	}
}

// angleLimitsMW returns the flows at which a branch's angle reaches its bounds.
func (n *networkCheck) angleLimitsMW(k int) (low, high float64) {
	b := &n.market.Branches[k]
	low = (b.MinAngleDeg - b.ShiftDeg) * n.perDegree() * n.susceptances[k]
	high = (b.MaxAngleDeg - b.ShiftDeg) * n.perDegree() * n.susceptances[k]
	if n.susceptances[k] < 0 {
		low, high = high, low
	}
	if n.sineFlows {
		return n.sineFlow(k, low), n.sineFlow(k, high)
	}
	return low, high
}

// sineFlow turns a flow of peak × δ into peak × sin δ. Beyond 90° an angle limits nothing.
func (n *networkCheck) sineFlow(k int, mw float64) float64 {
	peak := math.Abs(n.susceptances[k]) * n.market.BaseMVA
	if math.Abs(mw) < peak*math.Pi/2 {
		return peak * math.Sin(mw/peak)
	}
	return math.Copysign(math.Inf(1), mw)
}

// checkConstraints checks the branch groups and nomograms, and charges their multipliers to their terms:
//
//	Σ factor × (a branch's flow or a resource's energy) + reserves on it as a tie ≤ limit
func (n *networkCheck) checkConstraints() {
	loading := map[string]float64{}
	for _, t := range n.market.Constraints {
		if t.Branch != "" {
			loading[t.Constraint] += number.Float(t.Factor) * n.flows[n.branches[t.Branch]]
		} else {
			loading[t.Constraint] += number.Float(t.Factor) * n.unit(t.Resource).energyMW
		}
	}
	multipliers := map[string]float64{}
	for _, t := range n.market.Constraints {
		name := t.Constraint
		if _, checked := multipliers[name]; !checked {
			mw := loading[name] + n.tieReservesMW[name]
			multipliers[name] = n.checkFlow(Constraint, name, Forward, mw, number.Float(t.LimitMW))
			n.tieCharges[name] += multipliers[name]
		}
		charge := number.Float(t.Factor) * multipliers[name]
		n.checkMagnitude("a term of the constraint", name, charge)
		if t.Branch != "" {
			n.flowCharges[n.branches[t.Branch]] += charge
		} else {
			n.unit(t.Resource).nomogramCharge += charge
		}
	}
}

// chargeTies charges each unit's upward reserves the multiplier of its tie.
func (n *networkCheck) chargeTies() {
	for i := range n.units {
		n.units[i].tieCharge = n.tieCharges[n.units[i].Tie]
	}
}
