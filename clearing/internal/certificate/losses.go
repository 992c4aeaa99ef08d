package certificate

import (
	"cmp"
	"math"
	"math/cmplx"
)

// drawFictitiousDemand takes each island's surplus, which is to cover its losses,
// out of its injections: in proportion to load, or with no load by the reference's weights.
func (n *networkCheck) drawFictitiousDemand(injections, surpluses, load []float64) {
	weights := n.referenceWeights(load)
	islandLoad := n.circuit.sumByIsland(load)
	for bus, root := range n.circuit.root {
		if islandLoad[root] > 0 {
			weights[bus] = load[bus]
		}
	}
	totals := n.circuit.sumByIsland(weights)
	for bus, root := range n.circuit.root {
		injections[bus] -= surpluses[root] * weights[bus] / totals[root]
	}
}

// deductLosses takes from each island's surplus what its branches lose: r·flow², per unit (Pham eq 21).
func (n *networkCheck) deductLosses(surpluses []float64) {
	for k, flow := range n.flows {
		lost := n.market.Branches[k].R * flow * flow / n.market.BaseMVA
		surpluses[n.circuit.root[n.ends[k][0]]] -= lost
		n.lossesMW += lost
	}
}

// addLossComponents adds to each LMP its loss component, with λ the reference price:
//
//	−λ·LF[i],  where  LF[i] = Σk 2·r[k]·flow[k]·PTDF[k,i]
//
// So marginal losses act as one more charge on each branch's flow.
func (n *networkCheck) addLossComponents(load []float64) {
	charges := make([]float64, len(n.flows))
	for k, flow := range n.flows {
		charges[k] = n.referencePrices[n.ends[k][0]] * 2 * n.market.Branches[k].R * flow / n.market.BaseMVA
	}
	components, ok := n.priceFlowCharges(charges, load)
	if !ok {
		n.fail("the losses give no prices")
	}
	n.lossComponents = components
	for bus := range n.prices {
		n.prices[bus] += components[bus]
	}
}

// deratedLimits returns the MW, each way, at which a branch's apparent power reaches its limit.
//
// As its angle turns, its complex power runs round a circle. That meets the circle
// |power| = limit at an angle α to either side of its centre, where by the law of cosines
//
//	cos α = (limit² + |centre|² − radius²) / (2·limit·|centre|)
func (n *networkCheck) deratedLimits(k int) (forward, reverse float64) {
	b := &n.market.Branches[k]
	limit := n.limitsMW[k]
	near := cmp.Or(n.busRows[n.ends[k][0]].Voltage, 1)
	far := cmp.Or(n.busRows[n.ends[k][1]].Voltage, 1)
	series := complex(n.market.BaseMVA, 0) / complex(b.R, b.X)
	charging := complex(0, n.market.BaseMVA*b.Charging/2)
	distance, bearing := cmplx.Polar(complex(near*near, 0) * cmplx.Conj(series+charging))
	radius := near * far * cmplx.Abs(series)
	if distance+radius <= limit {
		return limit, limit
	}
	if limit == 0 && distance == radius {
		return 0, 0
	}
	alpha := math.Acos((limit*limit + (distance-radius)*(distance+radius)) / (2 * limit * distance))
	if math.IsNaN(alpha) {
		n.fail("reactive flow alone overloads the branch %s", b.Name)
	}
	one := limit * math.Cos(bearing-alpha)
	other := limit * math.Cos(bearing+alpha)
	return max(one, other), -min(one, other)
}
