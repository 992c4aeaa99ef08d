package certificate

import (
	"slices"

	"github.com/gridledger/gridledger/clearing/market"
)

// checkDC solves the DC power flow of the awards, checks the balances and every limit, and works out the LMPs.
// It leaves the prices nil if there is no solution.
func (p *proof) checkDC(model market.Model) {
	hasLosses := model == market.DCLosses
	n := p.newNetworkCheck()
	n.derated = hasLosses && p.market.ReactiveLimits
	if p.dcCircuit == nil || !slices.Equal(p.dcCircuit.susceptances, n.susceptances) {
		p.dcCircuit = newCircuit(len(p.busNames), p.ends, n.susceptances)
	}
	n.circuit = p.dcCircuit

	injections, load := n.injections()
	surpluses := n.circuit.sumByIsland(injections)
	if hasLosses {
		n.drawFictitiousDemand(injections, surpluses, load)
	}
	if !n.findFlows(injections) {
		return
	}
	if hasLosses {
		n.deductLosses(surpluses)
	}
	n.checkBalances(surpluses, "")
	n.checkBranches()
	n.checkConstraints()
	n.chargeTies()
	n.findLMPs(load)
	if hasLosses && n.prices != nil && !n.market.FixedLosses {
		n.addLossComponents(load)
	}
}

// findFlows solves for flow = susceptance × (angle difference − phase shift), and reports whether it could.
func (n *networkCheck) findFlows(injections []float64) bool {
	shifts := make([]float64, len(n.ends))
	for k := range shifts {
		shifts[k] = n.market.Branches[k].ShiftDeg * n.perDegree()
	}
	_, flows, ok := n.circuit.solve(injections, shifts)
	if !ok {
		n.fail("the network has no power flow")
	}
	n.flows = flows
	return ok
}

// findLMPs works out the price at each bus i, from the reference price λ and the charge μ on each branch k:
//
//	LMP[i] = λ − Σk μ[k]·PTDF[k,i]
func (n *networkCheck) findLMPs(load []float64) {
	congestion, ok := n.priceFlowCharges(n.flowCharges, load)
	if !ok {
		n.fail("the multipliers give no prices")
		return
	}
	n.prices = make([]float64, len(n.busNames))
	n.referencePrices = make([]float64, len(n.busNames))
	for bus, root := range n.circuit.root {
		if bus == root {
			n.referencePrices[root] = n.take(Reference, n.busNames[root], "")
		}
		n.referencePrices[bus] = n.referencePrices[root]
		n.prices[bus] = n.referencePrices[root] + congestion[bus]
	}
}

// priceFlowCharges returns −Σk charge[k]·PTDF[k,i] for each bus i, with PTDFs taken against the price reference.
//
// No PTDF is formed. With B the susceptance matrix, A the incidence matrix and b the susceptances, the sum
// is B⁻¹·Aᵀ·b·charge: the angles that the charges would cause if they were phase shifts.
func (n *networkCheck) priceFlowCharges(charges, load []float64) (components []float64, ok bool) {
	angles, _, ok := n.circuit.solve(make([]float64, len(load)), charges)
	components = n.meanAtReference(angles, load)
	for bus := range components {
		components[bus] -= angles[bus]
	}
	return components, ok
}
