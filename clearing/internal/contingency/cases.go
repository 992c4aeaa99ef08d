package contingency

import (
	"slices"

	"github.com/gridledger/gridledger/clearing/internal/model"
	"github.com/gridledger/gridledger/clearing/internal/number"
	"github.com/gridledger/gridledger/clearing/internal/powerflow/dc"
	"github.com/gridledger/gridledger/clearing/internal/solver/sparse"
	"github.com/gridledger/gridledger/clearing/market"
)

// A postContingencyNetwork is what a contingency leaves: a network between zones, and the
// floor and ceiling, as functions of the awards, between which each zone's injection may be redispatched.
type postContingencyNetwork struct {
	*Contingency
	live             liveNetwork
	network          *dc.Network
	floors, ceilings []model.LinearExpr // by zone
}

// A contingencyCase is one case, with what has been found about it. The cases of a contingency share its network.
type contingencyCase struct {
	Case
	after *postContingencyNetwork

	redispatch []sparse.Entry // by zone: the changes with which it was last survived, which are tried first
	tangent    *dc.Network    // under the AC model: its network, linearised at the solution
}

// addContingencyCases states what must hold after each contingency.
func (p *scopf) addContingencyCases(losses lossModel) error {
	for _, k := range List(p.Index) {
		branches, cases := k.Apply(p.base.branches, p.zoneOf)
		live := p.energise(branches, p.zoneOf, k)
		network, err := k.Factorise(losses(live))
		if err != nil {
			return err
		}
		after := &postContingencyNetwork{Contingency: k, live: live, network: network}
		p.addInjectionBounds(after)
		for _, c := range cases {
			p.cases = append(p.cases, &contingencyCase{Case: c, after: after})
		}
	}
	return nil
}

// addInjectionBounds states the range of each zone's injection after a contingency (Sarkar eqs 12 and 15):
//
//	floor   = Σ the minimum outputs of the units that are left − Σ load
//	ceiling = Σ their energy + Σ the reserves that may be called − Σ ρ·load
//
// So at its floor a zone serves all its load with every unit turned down, and at its ceiling it serves only
// the secured share ρ. Both count the shunts. If a unit's outage has a generation_share or a reserve_share, its
// zone's ceiling loses that fraction of the system's generation or reserves, in place of the unit's own awards.
func (p *scopf) addInjectionBounds(after *postContingencyNetwork) {
	after.floors = make([]model.LinearExpr, p.Nodes)
	after.ceilings = make([]model.LinearExpr, p.Nodes)
	for zone, mw := range after.live.shuntsMW {
		after.floors[zone].Constant = mw
		after.ceilings[zone].Constant = mw
	}
	var systemGeneration, systemReserves model.LinearExpr
	for i := range p.Resources {
		zone := p.zoneOf[p.Resources[i].Node]
		for node, sign := range p.Resources[i].Ends {
			if sign < 0 {
				p.addLoad(after, p.Energy(i), p.zoneOf[node])
				continue
			}
			systemGeneration.AddColumns(p.Energy(i), 1)
			if !after.losesOwnAward(p.supplier(i), market.Energy) {
				after.ceilings[zone].AddColumns(p.Energy(i), 1)
			}
		}
		for _, bid := range p.Bids[i] {
			if !after.calls(bid.Product) {
				continue
			}
			systemReserves.AddColumns(bid.ColumnRange, 1)
			if !after.losesOwnAward(i, bid.Product) {
				after.ceilings[zone].AddColumns(bid.ColumnRange, 1)
			}
		}
		if !after.loses(i) {
			after.floors[zone].Constant += p.minimumsMW[i]
		}
	}
	for _, unit := range after.Units {
		ceiling := &after.ceilings[p.zoneOf[p.Resources[unit].Node]]
		ceiling.Add(systemGeneration, -number.Float(after.outages[unit].GenerationShare.Decimal))
		ceiling.Add(systemReserves, -number.Float(after.outages[unit].ReserveShare.Decimal))
		ceiling.Simplify()
	}
}

func (p *scopf) addLoad(after *postContingencyNetwork, blocks model.ColumnRange, zone int) {
	after.floors[zone].AddColumns(blocks, -1)
	for j := blocks.First; j < blocks.End; j++ {
		after.ceilings[zone].AddColumn(j, -p.security(j))
	}
}

// A liveNetwork is the branches of one state, and which of them and of the shunts draw power.
type liveNetwork struct {
	branches []dc.Branch // without losses
	isLossy  []bool      // by branch
	shuntsMW []float64   // by zone: what its shunts inject
}

// energise finds what draws power once k has happened. Shunts do on an island where a seller is left
// that bids energy, or a reserve that k calls. Branches have losses if a buyer is there too.
func (p *scopf) energise(branches []dc.Branch, zoneOf []int, k *Contingency) liveNetwork {
	islandOf := make([]int, p.Nodes)
	for island, nodes := range dc.Islands(p.Nodes, branches) {
		for _, node := range nodes {
			islandOf[node] = island
		}
	}
	hasSupply := map[int]bool{}
	hasLoad := map[int]bool{}
	for i := range p.Resources {
		r := &p.Resources[i]
		bidsEnergy := !p.Energy(i).IsEmpty()
		bidsReserve := slices.ContainsFunc(p.Bids[i], func(bid model.BidColumns) bool { return k.calls(bid.Product) })
		for node, sign := range r.Ends {
			island := islandOf[zoneOf[node]]
			switch {
			case sign < 0 && bidsEnergy:
				hasLoad[island] = true
			case r.Kind.Sells() && !k.loses(i) && (bidsEnergy || bidsReserve):
				hasSupply[island] = true
			}
		}
	}
	live := liveNetwork{branches: branches, isLossy: make([]bool, len(branches)), shuntsMW: make([]float64, p.Nodes)}
	for i, b := range branches {
		island := islandOf[b.From]
		live.isLossy[i] = b.Susceptance != 0 && hasSupply[island] && hasLoad[island]
	}
	for _, b := range p.Market.Buses {
		if zone := zoneOf[p.Node(b.Name)]; hasSupply[islandOf[zone]] {
			live.shuntsMW[zone] -= b.ShuntMW
		}
	}
	return live
}

// liveNetwork returns the case's own network: its contingency's, less the branch that it also loses.
func (c *contingencyCase) liveNetwork() liveNetwork {
	live := c.after.live
	if c.branch != absent {
		live.branches = slices.Clone(live.branches)
		live.branches[c.branch].Susceptance = 0
		live.isLossy = slices.Clone(live.isLossy)
		live.isLossy[c.branch] = false
	}
	return live
}
