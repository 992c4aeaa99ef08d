package contingency

import (
	"maps"
	"slices"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/clearing/internal/certificate"
	"github.com/gridledger/gridledger/clearing/internal/number"
	"github.com/gridledger/gridledger/clearing/internal/solver/sparse"
	"github.com/gridledger/gridledger/clearing/market"
)

// addPrices publishes the prices at each bus (Sarkar eqs 36, 39 and 40). With ceiling[c] and floor[c]
// the multipliers of the bounds on the bus's zone in case c, and λ the bus's LMP in the base case:
//
//	generator's price         = λ + Σc ceiling[c]
//	reserve's price           = Σc ceiling[c], over the cases that may call it
//	load's price, security ρ  = λ + Σc (ρ·ceiling[c] − floor[c])
//
// An outage's generation_share or reserve_share lowers the first two: see contingencyValue. A load's price is linear
// in ρ, so it is published at 0 and at 1. All that the contingencies add to an energy price counts as congestion.
func (pub *publisher) addPrices(shadowPrices []sparse.Entry) {
	p := pub.p
	base := pub.baseCasePrices(shadowPrices)
	products := p.productsBid()
	for bus, name := range p.Buses.List {
		node := base.node(bus)
		for _, product := range products {
			row := base.sellersRow(bus, product, pub.contingencyValue(product, node, absent))
			pub.addPrice(name, row, decimal.NullDecimal{})
		}
		var ceilings, floors float64
		for _, c := range pub.duals {
			ceilings += c.ceilingDuals[p.zoneOf[node]]
			floors += c.floorDuals[p.zoneOf[node]]
		}
		pub.addPrice(name, base.energyRow(bus, -floors), decimal.NewNullDecimal(decimal.New(0, 0)))
		pub.addPrice(name, base.energyRow(bus, ceilings-floors), decimal.NewNullDecimal(decimal.New(1, 0)))
	}
	pub.addOwnPrices(base, products)
}

// addOwnPrices gives a price of its own to each resource whose award some
// contingency loses. It is no help in those cases, so they pay it nothing.
func (pub *publisher) addOwnPrices(base basePrices, products []market.Product) {
	p := pub.p
	contingencies := List(p.Index)
	for i, r := range p.Resources {
		unit := p.supplier(i)
		for _, product := range products {
			losesAward := func(k *Contingency) bool { return k.losesOwnAward(unit, product) }
			canSell := product == market.Energy || r.Kind != market.Transaction
			if canSell && slices.ContainsFunc(contingencies, losesAward) {
				row := base.sellersRow(p.Buses.Number[r.Bus], product, pub.contingencyValue(product, r.Node, unit))
				pub.addPrice(market.OwnLocation(r.Name), row, decimal.NullDecimal{})
			}
		}
	}
}

func (pub *publisher) addPrice(location string, row market.Price, security decimal.NullDecimal) {
	row.Location = location
	row.Security = security
	pub.Result.Prices = append(pub.Result.Prices, row)
}

// contingencyValue returns what a MW of a product at a node is worth, summed over the cases. unit is the resource
// that sells it, or absent for the bus's general price. The MW raises the ceiling of its own zone, except in the
// cases that lose that unit's award. Where an outage has a generation_share or a reserve_share, the MW also
// enlarges the outage, and so lowers the ceiling of the lost unit's zone by that share.
func (pub *publisher) contingencyValue(product market.Product, node, unit int) float64 {
	p := pub.p
	value := 0.0
	for _, c := range pub.duals {
		k := c.after.Contingency
		if product != market.Energy && !k.calls(product) {
			continue
		}
		if !k.losesOwnAward(unit, product) {
			value += c.ceilingDuals[p.zoneOf[node]]
		}
		for _, lost := range k.Units {
			share := k.outages[lost].ReserveShare
			if product == market.Energy {
				share = k.outages[lost].GenerationShare
			}
			value -= number.Float(share.Decimal) * c.ceilingDuals[p.zoneOf[p.Resources[lost].Node]]
		}
	}
	return value
}

// productsBid returns energy and the reserves that are bid, in order.
func (p *scopf) productsBid() []market.Product {
	isBid := map[market.Product]bool{market.Energy: true}
	for i := range p.Conditions.Bids {
		isBid[p.Conditions.Bids[i].Product] = true
	}
	return slices.Sorted(maps.Keys(isBid))
}

// basePrices are the prices of energy in the base case alone.
type basePrices struct {
	lmps []float64      // by node
	rows []market.Price // by bus, split into their components
}

// baseCasePrices computes the base case's LMPs (Sarkar eqs 54, 58 and 59), with DF the delivery factors:
//
//	LMP[i] = λ·DF[i] − Σk μ[k]·PTDF[k,i]
//	LF[i]  = 1 − DF[i] / DF[the price reference]
func (pub *publisher) baseCasePrices(shadowPrices []sparse.Entry) basePrices {
	p := pub.p
	weights := p.WeightsAt(pub.x)
	lmps := p.LMPs(make([]float64, len(p.Topology.Islands)), shadowPrices) // the last term alone
	lossFactors := make([]float64, p.Nodes)
	for k, island := range p.Topology.Islands {
		atReference := weights.Mean(island, p.deliveryFactors)
		for _, node := range island {
			lmps[node] += pub.BalanceDuals[k] * p.deliveryFactors[node]
			lossFactors[node] = 1 - p.deliveryFactors[node]/atReference
			pub.AddToCertificate(certificate.Price, p.NodeName(node), certificate.Active, lmps[node])
			pub.AddToCertificate(certificate.LossFactor, p.NodeName(node), certificate.Active, lossFactors[node])
		}
	}
	return basePrices{lmps: lmps, rows: pub.SplitLMPs(p.Topology.Network, lmps, lossFactors)}
}

// node returns a bus's node. With no network, that is 0 for all.
func (b basePrices) node(bus int) int { return min(bus, len(b.lmps)-1) }

// energyRow returns a bus's energy price with a premium added to its congestion component.
func (b basePrices) energyRow(bus int, premium float64) market.Price {
	row := b.rows[bus]
	row.Price = number.Publish(b.lmps[b.node(bus)] + premium)
	row.Congestion.Decimal = row.Price.Sub(row.Energy.Decimal).Sub(row.Loss.Decimal)
	return row
}

// sellersRow returns the price of a product that is worth some value to the cases. A reserve has no other worth.
func (b basePrices) sellersRow(bus int, product market.Product, value float64) market.Price {
	if product == market.Energy {
		return b.energyRow(bus, value)
	}
	return market.Price{Product: product, Price: number.Publish(value)}
}
