package certificate

import (
	"cmp"
	"math"
	"math/cmplx"
)

// drawLosses returns what each island is given beyond its demand. With losses,
// it draws that from the injections as fictitious demand, in proportion to load.
func (f *flowCheck) drawLosses(injections, load []float64) (surpluses []float64) {
	surpluses = f.circuit.byIsland(func(bus int) float64 { return injections[bus] })
	if !f.lossy {
		return surpluses
	}
	weights, loaded := f.referenceWeights(load), f.circuit.byIsland(func(bus int) float64 { return load[bus] })
	for bus, root := range f.circuit.root {
		if loaded[root] > 0 {
			weights[bus] = load[bus]
		}
	}
	totals := f.circuit.byIsland(func(bus int) float64 { return weights[bus] })
	for bus, root := range f.circuit.root {
		injections[bus] -= surpluses[root] * weights[bus] / totals[root]
	}
	return surpluses
}

// priceLosses adds the loss components to the prices. Marginal losses are one
// more toll on each branch, paid in energy at the reference's price.
func (f *flowCheck) priceLosses(load []float64) {
	tolls := make([]float64, len(f.flows))
	for k, flow := range f.flows {
		tolls[k] = f.references[f.ends[k][0]] * 2 * f.market.Branches[k].R * flow / f.market.BaseMVA
	}
	paid, _, ok := f.circuit.solve(make([]float64, len(load)), tolls)
	if !ok {
		f.fail("the losses give no prices")
	}
	f.losses = f.meanAtReference(paid, load)
	for bus := range f.prices {
		f.losses[bus] -= paid[bus]
		f.prices[bus] += f.losses[bus]
	}
}

// meanAtReference returns, for each bus, the mean of some values over its island's reference.
func (f *flowCheck) meanAtReference(values, load []float64) []float64 {
	weights, means := f.referenceWeights(load), make([]float64, len(values))
	totals := f.circuit.byIsland(func(bus int) float64 { return weights[bus] })
	sums := f.circuit.byIsland(func(bus int) float64 { return weights[bus] * values[bus] })
	for bus, root := range f.circuit.root {
		means[bus] = sums[root] / totals[root]
	}
	return means
}

// activeLimits returns the MW, each way, at which a branch's apparent power
// reaches its limit. Its flow circles a centre; the law of cosines says how far
// to either side of the centre's direction that circle meets the limit's.
func (f *flowCheck) activeLimits(k int) (ahead, back float64) {
	b, limit := &f.market.Branches[k], f.limitsMW[k]
	near, far := cmp.Or(f.busRows[f.ends[k][0]].Voltage, 1), cmp.Or(f.busRows[f.ends[k][1]].Voltage, 1)
	series := complex(f.market.BaseMVA, 0) / complex(b.R, b.X)
	distance, direction := cmplx.Polar(complex(near*near, 0) * cmplx.Conj(series+complex(0, f.market.BaseMVA*b.Charging/2)))
	radius := near * far * cmplx.Abs(series)
	if distance+radius <= limit {
		return limit, limit
	}
	aside := math.Acos((limit*limit + (distance-radius)*(distance+radius)) / (2 * limit * distance))
	if math.IsNaN(aside) && limit == 0 && distance == radius {
		return 0, 0
	} else if math.IsNaN(aside) {
		f.fail("reactive flow alone overloads the branch %s", b.Name)
	}
	one, other := limit*math.Cos(direction-aside), limit*math.Cos(direction+aside)
	return max(one, other), -min(one, other)
}
