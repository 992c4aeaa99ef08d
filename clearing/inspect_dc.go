package clearing

import (
	"gonum.org/v1/gonum/floats"

	"github.com/gridledger/gridledger/clearing/internal/certificate"
	"github.com/gridledger/gridledger/clearing/internal/number"
	"github.com/gridledger/gridledger/clearing/internal/solver/sparse"
	"github.com/gridledger/gridledger/clearing/market"
)

// dcPhysics is the DC network of one result, as its published rows give it.
type dcPhysics struct {
	x         *Inspection
	grid      *grid
	reference []float64 // each node's share of its island's price reference
	shifted   []float64 // the flows with no injections

	lossFactors []float64 // by node, once they are needed
}

func newDCPhysics(x *Inspection, g *grid) *dcPhysics {
	given, load := x.referenceWeights()
	return &dcPhysics{x: x, grid: g, reference: shares(g.Islands, given, load), shifted: g.Flows(make([]float64, x.c.nodes))}
}

// referenceWeights returns, for each node, its given weight and its published load.
func (x *Inspection) referenceWeights() (given, load []float64) {
	given, load = make([]float64, x.c.nodes), make([]float64, x.c.nodes)
	for _, b := range x.c.market.Buses {
		given[x.c.node(b.Name)] = b.Reference
	}
	for i, mw := range x.energyMW() {
		x.c.resources[i].eachEnd(func(node int, sign float64) {
			if sign < 0 && mw > certificate.LeastLoadMW {
				load[node] += mw
			}
		})
	}
	return given, load
}

func (p *dcPhysics) trace(injections []nodeInjection) ([]float64, []Premium) {
	atNodes := make([]float64, p.x.c.nodes)
	for _, in := range injections {
		atNodes[in.node] += in.mw
	}
	return p.onLimits(p.flows(atNodes)), nil
}

func (p *dcPhysics) addColumn(c column, injections []nodeInjection) {
	if injections[0].product != market.Energy {
		return
	}
	loading, _ := p.trace(injections)
	for k, limit := range p.x.result.ShadowPrices {
		c[rowOf(limit)] += loading[k]
	}
	c.supply("", p.delivered(injections))
}

func (p *dcPhysics) delivered(injections []nodeInjection) []float64 {
	if p.lossFactors == nil {
		p.lossFactors = p.findLossFactors()
	}
	reached := make([]float64, p.x.c.nodes)
	for _, in := range injections {
		reached[p.grid.Islands[p.grid.IslandOf[in.node]][0]] += in.mw * (1 - p.lossFactors[in.node])
	}
	return reached
}

// findLossFactors works from the awards, since the published components say nothing of them where energy is free.
func (p *dcPhysics) findLossFactors() []float64 {
	m := p.x.c.market
	if p.x.Model() != market.DCLosses || m.FixedLosses {
		return make([]float64, p.x.c.nodes)
	}
	injections := p.unbalanced()
	floats.Add(injections, p.fictitiousDemand())
	flows := p.grid.Flows(injections)
	var marginal []sparse.Entry
	for _, b := range m.Branches {
		k := p.x.c.branches.number[b.Name]
		marginal = append(marginal, sparse.Entry{Index: k, Value: 2 * b.R * flows[k] / m.BaseMVA})
	}
	weighed := linearisation{dcNetwork: &dcNetwork{grid: p.grid}, fictitious: fictitious{weights: p.reference}}
	return weighed.fromReference(p.grid.ShiftFactors(marginal))
}

// unbalanced returns what the awards and the shunts inject at each node.
func (p *dcPhysics) unbalanced() []float64 {
	injections := p.shunts()
	for _, in := range p.x.injections() {
		injections[in.node] += in.mw
	}
	return injections
}

func (*dcPhysics) freeColumns() []column { return nil }

// flows returns the flows that some injections cause when the reference balances them. It overwrites them.
func (p *dcPhysics) flows(injections []float64) []float64 {
	for _, island := range p.grid.Islands {
		surplus := sumAt(island, injections)
		for _, node := range island {
			injections[node] -= surplus * p.reference[node]
		}
	}
	flows := p.grid.Flows(injections)
	for k := range flows {
		flows[k] -= p.shifted[k]
	}
	return flows
}

func (p *dcPhysics) onLimits(flows []float64) []float64 {
	loading := make([]float64, len(p.x.result.ShadowPrices))
	for k, limit := range p.x.result.ShadowPrices {
		loading[k] = sparse.Dot(p.x.terms(limit).branches, flows)
	}
	return loading
}

// rentOf returns what some flows would pay at the shadow prices.
func (p *dcPhysics) rentOf(flows []float64) (perHour float64) {
	for k, mw := range p.onLimits(flows) {
		perHour += mw * number.Float(p.x.result.ShadowPrices[k].Price)
	}
	return perHour
}

func (p *dcPhysics) addUncollected(parts map[Cause]float64) {
	if len(p.x.result.ShadowPrices) == 0 {
		return
	}
	parts[PhaseShifts] = p.rentOf(p.shifted)
	parts[Shunts] = p.rentOf(p.flows(p.shunts()))
	if p.x.Model() == market.DCLosses {
		parts[FictitiousDemand] = p.rentOf(p.flows(p.fictitiousDemand()))
	}
}

// fictitiousDemand returns, as injections, each island's losses: what it is given beyond its demand, drawn where its load is.
func (p *dcPhysics) fictitiousDemand() []float64 {
	injections := p.unbalanced()
	given, load := p.x.referenceWeights()
	drawn := shares(p.grid.Islands, load, given)
	for _, island := range p.grid.Islands {
		lost := sumAt(island, injections)
		for _, node := range island {
			drawn[node] *= -lost
		}
	}
	return drawn
}

// shunts returns what each node's shunt injects. One draws nothing on an island where no seller bids energy.
func (p *dcPhysics) shunts() []float64 {
	c := p.x.c
	live := make([]bool, len(p.grid.Islands))
	for _, b := range p.x.Bids {
		if r := &c.resources[c.resourceNames.number[b.Resource]]; b.Product == market.Energy && r.Kind.Sells() {
			live[p.grid.IslandOf[r.node]] = true
		}
	}
	for i, mw := range p.x.energyMW() { // for results that came without their bids
		if r := &c.resources[i]; mw != 0 && r.Kind.Sells() {
			live[p.grid.IslandOf[r.node]] = true
		}
	}
	injections := make([]float64, c.nodes)
	for _, b := range c.market.Buses {
		if node := c.node(b.Name); live[p.grid.IslandOf[node]] {
			injections[node] = -b.ShuntMW
		}
	}
	return injections
}
