package certificate

import "math"

// The setting price_reference leaves alone an island whose loss factors vary by less
// than LeastVariance, or whose energy component is nearer zero than LeastReference.
const (
	LeastVariance  = 1e-12
	LeastReference = 1e-6
)

// referenceWeights returns the price reference's weights: those given on an island, or else its load, or else ones.
func (n *networkCheck) referenceWeights(load []float64) []float64 {
	weights := make([]float64, len(load))
	for i := range n.market.Buses {
		if b := &n.market.Buses[i]; b.Reference != 0 {
			weights[n.buses[b.Name]] = b.Reference
		}
	}
	islandWeight := n.circuit.sumByIsland(weights)
	islandLoad := n.circuit.sumByIsland(load)
	for bus, root := range n.circuit.root {
		switch {
		case islandWeight[root] > 0:
		case islandLoad[root] > 0:
			weights[bus] = load[bus]
		default:
			weights[bus] = 1
		}
	}
	return weights
}

// meanAtReference returns, for each bus, the mean of some values over its island, by the reference's weights.
func (n *networkCheck) meanAtReference(values, load []float64) []float64 {
	weights := n.referenceWeights(load)
	totals := n.circuit.sumByIsland(weights)
	sums := make([]float64, len(values))
	for bus, root := range n.circuit.root {
		sums[root] += weights[bus] * values[bus]
	}
	means := make([]float64, len(values))
	for bus, root := range n.circuit.root {
		means[bus] = sums[root] / totals[root]
	}
	return means
}

// splitStatedPrices finds the components of the LMPs that a certificate states, given each bus's
// delivery factor, 1 − LF (Wu eq 25). It checks that the certificate takes them against the right reference.
//
//	energy = the mean LMP at the reference,  loss = −energy × LF,  the mean LF at the reference = 0
func (n *networkCheck) splitStatedPrices(deliveryFactors, load []float64) {
	n.referencePrices = n.meanAtReference(n.prices, load)
	n.lossComponents = make([]float64, len(n.prices))
	for bus, mean := range n.meanAtReference(deliveryFactors, load) {
		n.lossComponents[bus] = n.referencePrices[bus] * (deliveryFactors[bus]/mean - 1)
		if bus != n.circuit.root[bus] {
			continue
		}
		stated := n.take(Reference, n.busNames[bus], "")
		if !within(mean, 1, 1e-9) || !within(stated, n.referencePrices[bus], n.tolerance.price()) {
			n.fail("the reference price or the loss factors%s are not those of its weights", n.onIsland(bus))
		}
	}
}

// lossFactorWorth returns what an error of 1 in a bus's loss factor does to its loss component, and at least 1.
func (p *proof) lossFactorWorth(bus int) float64 { return max(1, math.Abs(p.referencePrices[bus])) }

// checkReferenceShifts checks the setting price_reference = least_congestion on each island.
func (p *proof) checkReferenceShifts() {
	if !p.market.LeastCongestion || p.lossComponents == nil {
		return
	}
	c, _ := connect(len(p.busNames), p.ends, p.newNetworkCheck().susceptances)
	islands := make([][]int, len(c.root))
	for bus, root := range c.root {
		islands[root] = append(islands[root], bus)
	}
	for root, island := range islands {
		if island != nil && math.Abs(p.referencePrices[root]) >= LeastReference {
			p.checkReferenceShift(island, p.take(ReferenceShift, p.busNames[root], ""))
		}
	}
}

// checkReferenceShift splits an island's prices again, with its reference price λ shifted:
//
//	congestion[i] = LMP[i] − (λ + shift)·(1 − LF[i])
//
// It checks that the shift minimises the variance of the congestion components (Sarkar, section V),
// subject to their not all having one sign, which no weights could bring about.
func (p *proof) checkReferenceShift(island []int, shift float64) {
	name := p.busNames[island[0]]
	reference := p.referencePrices[island[0]]
	meanFactor := 0.0
	for _, bus := range island {
		meanFactor -= p.lossComponents[bus] / reference / float64(len(island))
	}

	var slope float64            // of the objective, as the shift rises
	var spread, variance float64 // of the loss factors: Σ |deviation| and Σ deviation²
	roomUp, roomDown := math.Inf(-1), math.Inf(-1)
	for _, bus := range island {
		factor := -p.lossComponents[bus] / reference
		p.referencePrices[bus] = reference + shift
		p.lossComponents[bus] = -(reference + shift) * factor
		congestion := p.prices[bus] - p.referencePrices[bus] - p.lossComponents[bus]

		deviation := factor - meanFactor
		slope += congestion * deviation
		spread += math.Abs(deviation)
		variance += deviation * deviation
		roomUp = max(roomUp, congestion/(1-factor))
		roomDown = max(roomDown, -congestion/(1-factor))
	}

	// A shift that is wrong by δ leaves a slope of δ × variance.
	tolerance := p.tolerance.price()
	flat := min(tolerance*spread, maxPriceRoundoff*variance)
	switch {
	case variance < 2*LeastVariance && shift == 0:
	case variance < LeastVariance/2:
		p.fail("the reference of the island of bus %s is shifted, though its loss factors are all alike", name)
	case !(min(roomUp, roomDown) >= -tolerance):
		p.fail("no weights give the price reference of the island of bus %s", name)
	case slope < -flat && roomUp > tolerance, slope > flat && roomDown > tolerance:
		p.fail("another reference gives less congestion on the island of bus %s", name)
	}
}
