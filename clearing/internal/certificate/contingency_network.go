package certificate

import (
	"math"
	"slices"

	"github.com/gridledger/gridledger/clearing/market"
)

// A caseNetwork is the network of the contingency design in one case: the base case, or after one contingency.
// Its ends, susceptances, circuit and flows are its own, and hide those of the base case.
type caseNetwork struct {
	*securityCheck
	name    string // empty in the base case
	nodes   []int  // by bus: the bus that stands for it in this case
	circuit *circuit

	shuntsMW []float64 // by bus

	// By branch.
	ends                    [][2]int
	susceptances            []float64
	hasLosses               []bool
	angleDifferences, flows []float64 // once the power flow is solved
}

// newCaseNetwork takes over the susceptances. Shunts draw only on an island that
// some seller supplies, and branches have losses only if it has a buyer too.
func (s *securityCheck) newCaseNetwork(
	name string, nodes []int, susceptances []float64, supplies func(*unit) bool,
) *caseNetwork {
	n := &caseNetwork{
		securityCheck: s,
		name:          name,
		nodes:         nodes,
		shuntsMW:      make([]float64, len(nodes)),
		ends:          make([][2]int, len(s.ends)),
		susceptances:  susceptances,
		hasLosses:     make([]bool, len(s.ends)),
	}
	for k, e := range s.ends {
		n.ends[k] = [2]int{nodes[e[0]], nodes[e[1]]}
		if nodes[e[0]] == nodes[e[1]] {
			susceptances[k] = 0
		}
	}
	c, links := connect(len(nodes), n.ends, susceptances)
	supplied := make([]bool, len(nodes)) // by island, like the next
	loaded := make([]bool, len(nodes))
	for i := range s.units {
		u := &s.units[i]
		if u.Kind.Sells() && supplies(u) {
			supplied[c.root[nodes[s.buses[u.Bus]]]] = true
		} else if !u.Kind.Sells() && u.bidsEnergy() {
			loaded[c.root[nodes[s.sinkBus(u)]]] = true
		}
	}
	for bus := range s.busRows {
		if supplied[c.root[nodes[bus]]] {
			n.shuntsMW[nodes[bus]] += s.busRows[bus].ShuntMW
		}
	}
	if s.model != market.DC {
		effective := slices.Clone(susceptances)
		for k, e := range n.ends {
			n.hasLosses[k] = supplied[c.root[e[0]]] && loaded[c.root[e[0]]]
			effective[k] *= n.transferRatio(k)
		}
		c, links = connect(len(nodes), n.ends, effective)
	}
	c.factorCore(links, c.reduce(links))
	n.circuit = c
	return n
}

// inCase ends a finding.
func (n *caseNetwork) inCase() string {
	if n.name == "" {
		return ""
	}
	return " after the contingency " + n.name
}

// transferRatio returns the share of its flow that a branch passes: x² / (r² + x²), or all if it has no losses.
func (n *caseNetwork) transferRatio(k int) float64 {
	if !n.hasLosses[k] {
		return 1
	}
	b := &n.market.Branches[k]
	return b.X * b.X / (b.R*b.R + b.X*b.X)
}

// A branchPower is a branch's flow and the MW that it draws at each end, or the slopes of those by its angle.
type branchPower struct{ flow, from, to float64 }

// branchPower evaluates a branch at an angle δ, which is given in radians × the MVA base. Each end draws half
// the loss, plus or minus the flow × the transfer ratio. Per unit, with susceptance b and conductance g:
//
//	dc         flow = b·δ       half the loss = 0
//	dc-losses  flow = b·δ       half the loss = r·(2·f₀·flow − f₀²) / 2
//	ac         flow = b·sin δ   half the loss = g·(1 − cos δ)            (Sarkar eq 42)
func (n *caseNetwork) branchPower(k int, angle float64) (value, slope branchPower) {
	b := &n.market.Branches[k]
	base := n.market.BaseMVA
	susceptance := n.susceptances[k]
	if susceptance == 0 {
		return branchPower{}, branchPower{}
	}
	if n.model == market.AC {
		value.flow = base * susceptance * math.Sin(angle/base)
		slope.flow = susceptance * math.Cos(angle/base)
	} else {
		value.flow = susceptance * angle
		slope.flow = susceptance
	}

	var halfLoss, halfLossSlope float64
	switch {
	case !n.hasLosses[k]:
	case n.model == market.AC:
		conductance := b.R / (b.R*b.R + b.X*b.X) / b.Tap
		halfLoss = base * conductance * (1 - math.Cos(angle/base))
		halfLossSlope = conductance * math.Sin(angle/base)
	default:
		f0 := n.tangentFlows[k]
		halfLoss = b.R * (2*f0*value.flow - f0*f0) / base / 2
		halfLossSlope = b.R * f0 * susceptance / base
	}

	ratio := n.transferRatio(k)
	value.from = halfLoss + ratio*value.flow
	value.to = halfLoss - ratio*value.flow
	slope.from = halfLossSlope + ratio*slope.flow
	slope.to = halfLossSlope - ratio*slope.flow
	return value, slope
}

// checkPowerFlow finds the flows for some injections, and checks that each island then balances.
// It uses the chord method: Newton's, with the susceptance matrix as a constant Jacobian.
func (n *caseNetwork) checkPowerFlow(injections []float64) {
	const maxRounds = 2000
	angles := make([]float64, len(injections))
	n.angleDifferences = make([]float64, len(n.ends))
	n.flows = make([]float64, len(n.ends))
	previous := math.Inf(1)
	for range maxRounds {
		mismatches, largestTerm := n.mismatchesAt(angles, injections)
		surpluses := n.circuit.sumByIsland(mismatches)
		for bus := range mismatches {
			mismatches[bus] -= surpluses[bus]
		}
		worst := largestSize(mismatches)
		if math.IsNaN(worst) {
			break
		}
		isImproving := worst > 1e-11 && worst <= previous/1.05
		if isSolved(worst, largestTerm) && !isImproving {
			n.checkBalances(surpluses, n.inCase())
			return
		}
		previous = worst
		for bus, change := range n.circuit.angles(mismatches) {
			angles[bus] += change
		}
	}
	n.fail("the network has no power flow%s", n.inCase())
}

// mismatchesAt sets the flows from some angles, and returns each bus's injection less what its branches draw.
func (n *caseNetwork) mismatchesAt(angles, injections []float64) (mismatches []float64, largestTerm float64) {
	mismatches = slices.Clone(injections)
	largestTerm = 1
	for k, e := range n.ends {
		n.angleDifferences[k] = angles[e[0]] - angles[e[1]] - n.market.Branches[k].ShiftDeg*n.perDegree()
		power, _ := n.branchPower(k, n.angleDifferences[k])
		n.flows[k] = power.flow
		mismatches[e[0]] -= power.from
		mismatches[e[1]] -= power.to
		largestTerm = max(largestTerm, math.Abs(n.susceptances[k]*angles[e[0]]))
	}
	return mismatches, largestTerm
}

// checkStationary checks that nodal prices follow from the charges on the flows (Sarkar eq 44). For each angle θ:
//
//	Σi price[i]·∂drawn[i]/∂θ + Σk charge[k]·∂flow[k]/∂θ = 0
func (n *caseNetwork) checkStationary(what string, prices, flowCharges []float64) {
	residuals := make([]float64, len(prices))
	for k, e := range n.ends {
		_, slope := n.branchPower(k, n.angleDifferences[k])
		term := prices[e[0]]*slope.from + prices[e[1]]*slope.to + flowCharges[k]*slope.flow
		residuals[e[0]] += term
		residuals[e[1]] -= term
	}
	worst, bus := n.circuit.worstError(residuals)
	if !n.tolerate(worst) {
		n.fail("%s at bus %s%s is %.6g from what its neighbours' and the shadow prices give",
			what, n.busNames[bus], n.inCase(), worst)
	}
}
