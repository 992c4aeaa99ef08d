package model

import (
	"math"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/clearing/internal/certificate"
	"github.com/gridledger/gridledger/clearing/internal/number"
	"github.com/gridledger/gridledger/clearing/internal/powerflow/dc"
	"github.com/gridledger/gridledger/clearing/internal/solver/sparse"
	"github.com/gridledger/gridledger/clearing/market"
)

// LMPs returns the locational marginal price at each node i of the lossless network (Wu eq 25):
//
//	LMP[i] = λ − Σk μ[k]·PTDF[k,i]
//
// λ is the multiplier of the island's power balance, and μ[k] ≥ 0 the shadow price of limit k. These PTDFs are
// taken against the island's slack bus, so λ is the LMP there, and need not be the published energy component.
func (n *Network) LMPs(balanceDuals []float64, shadowPrices []sparse.Entry) []float64 {
	var branchWeights []sparse.Entry
	for _, price := range shadowPrices {
		for _, b := range n.Limit(LimitID(price.Index)).Branches {
			branchWeights = append(branchWeights, sparse.Entry{Index: b.Index, Value: b.Value * price.Value})
		}
	}
	lmps := n.Topology.PTDF(branchWeights)
	for node, congestion := range lmps {
		lmps[node] = balanceDuals[n.Topology.IslandOf[node]] - congestion
	}
	return lmps
}

// SplitLMPs returns each bus's row of prices, with its LMP split into three components:
//
//	LMP[i]        = energy + loss[i] + congestion[i]
//	energy        = λ, the reference price: a weighted mean of the LMPs on i's island
//	loss[i]       = −λ·LF[i], where LF is the loss factor against that reference
//	congestion[i] = LMP[i] − λ·(1 − LF[i]), which is −Σk μ[k]·PTDF[k,i] with PTDFs against that reference
//
// The choice of reference moves money between the components, and never changes an LMP. Every network
// model and design splits its prices here. lossFactors is by node, and nil on a lossless network.
func (pub *Publisher) SplitLMPs(network *dc.Network, lmps, lossFactors []float64) []market.Price {
	p := pub.problem
	references := pub.referencePrices(network.Islands, lmps, lossFactors)
	energies := make([]decimal.Decimal, len(references))
	for island, reference := range references {
		energies[island] = number.Publish(reference)
	}
	rows := make([]market.Price, 0, len(p.Buses.List)+4*len(p.Requirements)) // with room for the reserves' prices
	for bus, name := range p.Buses.List {
		node := min(bus, p.Nodes-1) // with no network, every bus is node 0
		island := network.IslandOf[node]

		// One component is found by subtraction, so that the three add up to the LMP exactly once rounded.
		// With losses that is the loss, so that congestion is exactly zero where no limit binds.
		lmp := number.Publish(lmps[node])
		energy := energies[island]
		loss := number.Publish(0)
		congestion := lmp.Sub(energy)
		if lossFactors != nil && math.Abs(lossFactors[node]) > dc.Negligible {
			congestion = number.Publish(lmps[node] - references[island]*(1-lossFactors[node]))
			loss = lmp.Sub(energy).Sub(congestion)
		}
		rows = append(rows, market.Price{
			Location:   name,
			Product:    market.Energy,
			Price:      lmp,
			Energy:     decimal.NewNullDecimal(energy),
			Loss:       decimal.NewNullDecimal(loss),
			Congestion: decimal.NewNullDecimal(congestion),
		})
	}
	return rows
}

// referencePrices returns the energy component of each island, and records it in the certificate.
func (pub *Publisher) referencePrices(islands [][]int, lmps, lossFactors []float64) []float64 {
	p := pub.problem
	weights := p.WeightsAt(pub.x)
	references := make([]float64, len(islands))
	for k, island := range islands {
		name := p.NodeName(island[0])
		references[k] = weights.Mean(island, lmps)
		pub.AddToCertificate(certificate.Reference, name, "", references[k])
		if p.Market.LeastCongestion && lossFactors != nil {
			shift := leastCongestionShift(island, lmps, lossFactors, references[k])
			pub.AddToCertificate(certificate.ReferenceShift, name, "", shift)
			references[k] += shift
		}
	}
	return references
}
