package certificate

import "math"

// ReferenceShift is the evidence, by an island's first bus, of how far the
// setting price_reference moves the energy component from that of the weights.
const ReferenceShift = "reference_shift"

// The setting leaves alone an island whose loss factors vary by less than
// LeastVariance, or whose energy component is nearer zero than LeastReference.
const (
	LeastVariance  = 1e-12
	LeastReference = 1e-6
)

// checkChosenReferences checks that no other reference leaves an island's
// congestion components closer together, and then splits the prices by it.
func (p *proof) checkChosenReferences() {
	if !p.market.LeastCongestion || p.losses == nil {
		return
	}
	c, _ := connect(len(p.busNames), p.ends, p.newFlowCheck().susceptances)
	islands := make([][]int, len(c.root))
	for bus, root := range c.root {
		islands[root] = append(islands[root], bus)
	}
	for root, island := range islands {
		if island != nil && math.Abs(p.references[root]) >= LeastReference {
			p.checkShift(island, p.take(ReferenceShift, p.busNames[root], ""))
		}
	}
}

func (p *proof) checkShift(island []int, shift float64) {
	reference, mean := p.references[island[0]], 0.0
	for _, bus := range island {
		mean += p.losses[bus] / reference / float64(len(island))
	}
	// The slope of the objective, and how far the shift could go each way.
	slope, size, variance, up, down := 0.0, 0.0, 0.0, math.Inf(-1), math.Inf(-1)
	for _, bus := range island {
		gain := p.losses[bus] / reference
		p.references[bus], p.losses[bus] = reference+shift, (reference+shift)*gain
		congestion := p.prices[bus] - p.references[bus] - p.losses[bus]
		slope, size, variance = slope-congestion*(gain-mean), size+math.Abs(gain-mean), variance+(gain-mean)*(gain-mean)
		up, down = max(up, congestion/(1+gain)), max(down, -congestion/(1+gain))
	}
	doubt := p.tolerance.price()
	// A shift that is wrong by δ leaves a slope of δ × variance.
	flat := min(doubt*size, maxPriceRoundoff*variance)
	switch {
	case variance < 2*LeastVariance && shift == 0:
	case variance < LeastVariance/2:
		p.fail("the reference of the island of bus %s is shifted, though its loss factors are all alike", p.busNames[island[0]])
	case !(min(up, down) >= -doubt):
		p.fail("no weights give the price reference of the island of bus %s", p.busNames[island[0]])
	case slope < -flat && up > doubt, slope > flat && down > doubt:
		p.fail("another reference gives less congestion on the island of bus %s", p.busNames[island[0]])
	}
}
