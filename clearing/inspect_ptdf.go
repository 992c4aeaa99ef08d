package clearing

import (
	"gonum.org/v1/gonum/floats"

	"github.com/gridledger/gridledger/clearing/internal/model"
	"github.com/gridledger/gridledger/clearing/internal/number"
	"github.com/gridledger/gridledger/clearing/internal/solver/sparse"
	"github.com/gridledger/gridledger/clearing/market"
)

// ptdfSensitivities are those of the DC network. They need only a result's published rows, and no certificate.
type ptdfSensitivities struct {
	x               *Inspection
	topology        *model.Topology
	referenceShares []float64 // by node
	idleFlows       []float64 // with no injections: those of the phase shifters
	lossFactors     []float64 // by node, once they are needed
}

func newPTDFSensitivities(x *Inspection, t *model.Topology) *ptdfSensitivities {
	return &ptdfSensitivities{
		x:               x,
		topology:        t,
		referenceShares: x.weights().ReferenceShares(t.Islands),
		idleFlows:       t.Flows(make([]float64, x.index.Nodes)),
	}
}

func (s *ptdfSensitivities) trace(injections []nodeInjection) ([]float64, []Premium) {
	byNode := make([]float64, s.x.index.Nodes)
	for _, in := range injections {
		byNode[in.node] += in.mw
	}
	return s.loading(s.flowsCausedBy(byNode)), nil
}

func (s *ptdfSensitivities) delivered(injections []nodeInjection) []float64 {
	if s.lossFactors == nil {
		s.lossFactors = s.findLossFactors()
	}
	deliveredMW := make([]float64, s.x.index.Nodes)
	for _, in := range injections {
		firstNode := s.topology.Islands[s.topology.IslandOf[in.node]][0]
		deliveredMW[firstNode] += in.mw * (1 - s.lossFactors[in.node])
	}
	return deliveredMW
}

func (s *ptdfSensitivities) addToColumn(c lpColumn, injections []nodeInjection) {
	if injections[0].product != market.Energy {
		return
	}
	loading, _ := s.trace(injections)
	for k, limit := range s.x.result.ShadowPrices {
		c[limitLabel(limit)] += loading[k]
	}
	c.addSupply("", s.delivered(injections))
}

func (*ptdfSensitivities) freeColumns() []lpColumn { return nil }

func (s *ptdfSensitivities) addUncollected(parts map[Cause]float64) {
	if len(s.x.result.ShadowPrices) == 0 {
		return
	}
	parts[PhaseShifts] = s.rentOf(s.idleFlows)
	parts[Shunts] = s.rentOf(s.flowsCausedBy(s.shuntInjections()))
	if s.x.Model() == market.DCLosses {
		parts[FictitiousDemand] = s.rentOf(s.flowsCausedBy(s.lossInjections()))
	}
}

// flowsCausedBy returns the flows that some injections cause when the reference balances them. It overwrites them.
func (s *ptdfSensitivities) flowsCausedBy(injections []float64) []float64 {
	for _, island := range s.topology.Islands {
		surplusMW := model.SumAt(island, injections)
		for _, node := range island {
			injections[node] -= surplusMW * s.referenceShares[node]
		}
	}
	flows := s.topology.Flows(injections)
	floats.Sub(flows, s.idleFlows)
	return flows
}

// loading returns what some flows put on each binding limit.
func (s *ptdfSensitivities) loading(flows []float64) []float64 {
	loading := make([]float64, len(s.x.result.ShadowPrices))
	for k, limit := range s.x.result.ShadowPrices {
		loading[k] = sparse.Dot(s.x.limitOf(limit).Branches, flows)
	}
	return loading
}

// rentOf returns what some flows would pay at the shadow prices, per hour.
func (s *ptdfSensitivities) rentOf(flows []float64) float64 {
	rent := 0.0
	for k, mw := range s.loading(flows) {
		rent += mw * number.Float(s.x.result.ShadowPrices[k].Price)
	}
	return rent
}

// findLossFactors works from the awards, since the published loss components say nothing where energy is free.
func (s *ptdfSensitivities) findLossFactors() []float64 {
	if s.x.Model() != market.DCLosses || s.x.index.Market.FixedLosses {
		return make([]float64, s.x.index.Nodes)
	}
	injections := s.awardAndShuntInjections()
	floats.Add(injections, s.lossInjections())
	return s.topology.LossFactors(s.topology.Flows(injections), s.referenceShares)
}

func (s *ptdfSensitivities) awardAndShuntInjections() []float64 {
	injections := s.shuntInjections()
	for _, in := range s.x.awardedInjections() {
		injections[in.node] += in.mw
	}
	return injections
}

// lossInjections returns the fictitious demand, as negative injections. An
// island's losses are what it is given beyond its demand, and they are drawn where its load is.
func (s *ptdfSensitivities) lossInjections() []float64 {
	surplusMW := s.awardAndShuntInjections()
	injections := s.x.weights().LossShares(s.topology.Islands)
	for _, island := range s.topology.Islands {
		lossesMW := model.SumAt(island, surplusMW)
		for _, node := range island {
			injections[node] *= -lossesMW
		}
	}
	return injections
}

// shuntInjections returns what each node's shunt injects. One draws nothing on an island where no seller bids energy.
func (s *ptdfSensitivities) shuntInjections() []float64 {
	ix := s.x.index
	islandOf := s.topology.IslandOf
	isEnergised := make([]bool, len(s.topology.Islands))
	for _, b := range s.x.Bids {
		if r := &ix.Resources[ix.ResourceNames.Number[b.Resource]]; b.Product == market.Energy && r.Kind.Sells() {
			isEnergised[islandOf[r.Node]] = true
		}
	}
	for i, mw := range s.x.energyMW() { // for results that came without their bids
		if r := &ix.Resources[i]; mw != 0 && r.Kind.Sells() {
			isEnergised[islandOf[r.Node]] = true
		}
	}
	injections := make([]float64, ix.Nodes)
	for _, b := range ix.Market.Buses {
		if node := ix.Node(b.Name); isEnergised[islandOf[node]] {
			injections[node] = -b.ShuntMW
		}
	}
	return injections
}
