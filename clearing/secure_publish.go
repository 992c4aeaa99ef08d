package clearing

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"

	"github.com/shopspring/decimal"
	"gonum.org/v1/gonum/floats"

	"github.com/gridledger/gridledger/clearing/internal/certificate"
	"github.com/gridledger/gridledger/clearing/internal/number"
	"github.com/gridledger/gridledger/clearing/internal/solver/simplex"
	"github.com/gridledger/gridledger/clearing/internal/solver/sparse"
	"github.com/gridledger/gridledger/clearing/market"
)

// A stress is the multipliers of one state: those of its cuts, spread over what each stands for.
type stress struct {
	*state
	up, down []float64 // by place: of the ceilings and the floors, μ₄ and μ₃ in the paper
	tolls    []sparse.Entry
}

// A securePublisher publishes a solution of the contingency design.
type securePublisher struct {
	*publisher
	s        *security
	stresses []*stress
}

// surviveAndPublish first brings every state's moves up to the final awards.
func (s *security) surviveAndPublish(ctx context.Context, solution *simplex.Solution, model ...market.Evidence) (market.Result, error) {
	p := s.at(solution.X)
	for _, st := range s.states {
		c, err := p.survive(ctx, st)
		if c != nil {
			err = fmt.Errorf("the contingency %s is still %g MW short", st.name, c.ShortMW)
		}
		if err != nil {
			return market.Result{}, fmt.Errorf("clearing %s: %w", s.interval, err)
		}
	}
	return s.publish(solution, model...), nil
}

// publish makes a result, whose certificate starts with some evidence of the network model.
func (s *security) publish(solution *simplex.Solution, model ...market.Evidence) market.Result {
	p := securePublisher{publisher: newPublisher(s.interval, s.model, len(s.net.grid.Islands), solution), s: s}
	p.attest(certificate.Design, string(market.Contingency), "", 1)
	for _, e := range model {
		p.attest(e.Kind, e.Name, e.Detail, e.Value)
	}
	for _, st := range s.states {
		for _, move := range st.moves {
			p.attest(certificate.Redispatch, st.name, p.busName(move.Index), move.Value)
		}
	}
	p.addStresses(solution)
	shadowPrices := s.net.shadowPrices(solution)
	p.addShadowPrices(shadowPrices, s.net.limitsMW)
	p.addPrices(p.basePrices(shadowPrices))
	p.addAwards()
	p.splitAwards()
	p.addSummary(floats.Sum(s.net.injections(p.x)) + s.net.lossesMW())
	p.sort()
	return p.result
}

// busName names a node in the certificate.
func (c *catalogue) busName(node int) string {
	if !c.hasNetwork() {
		return ""
	}
	return c.buses.list[node]
}

func (p *securePublisher) addStresses(solution *simplex.Solution) {
	found := map[*state]*stress{}
	for i, y := range solution.Y {
		if kind, k := parseKey(solution.Rows[i].Key); kind == cutRow && y > 0 {
			c := p.s.cuts[k]
			if found[c.state] == nil {
				found[c.state] = &stress{state: c.state, up: make([]float64, p.nodes), down: make([]float64, p.nodes)}
				p.stresses = append(p.stresses, found[c.state])
			}
			st := found[c.state]
			floats.AddScaled(st.up, y, c.Up)
			floats.AddScaled(st.down, y, c.Down)
			for _, toll := range c.Tolls {
				st.tolls = append(st.tolls, sparse.Entry{Index: toll.Index, Value: y * toll.Value})
			}
		}
	}
	for _, st := range p.stresses {
		for place := range p.nodes {
			p.attest(certificate.Ceiling, st.name, p.busName(place), st.up[place])
			p.attest(certificate.Floor, st.name, p.busName(place), st.down[place])
		}
		first := len(p.result.ShadowPrices)
		for _, toll := range sparse.Merge(st.tolls) {
			limit, way := p.limit(flowLimit(toll.Index))
			p.attest([...]string{forward: certificate.ForwardAfter, reverse: certificate.ReverseAfter}[way], st.name, limit.name, toll.Value)
			p.addShadowPrice(limit.name, way == reverse, p.s.limitsMW[toll.Index], toll.Value)
		}
		for k := first; k < len(p.result.ShadowPrices); k++ {
			p.result.ShadowPrices[k].Contingency = st.name
		}
	}
}

// basePrices returns the worth of energy at each node before any contingency,
// and for each bus a row of it, split into its components (eqs 54, 58 and 59).
func (p *securePublisher) basePrices(shadowPrices []sparse.Entry) (prices []float64, rows []market.Price) {
	g, delivered := p.s.net.grid, p.s.delivered
	given, load := p.referenceWeights(p.x)
	prices, lossFactors := p.s.net.nodalPrices(make([]float64, len(g.Islands)), shadowPrices), make([]float64, p.nodes)
	for k, island := range g.Islands {
		reference := meanPrice(island, delivered, given, load)
		for _, node := range island {
			prices[node] += p.balances[k] * delivered[node]
			lossFactors[node] = 1 - delivered[node]/reference
			p.attest(certificate.Price, p.busName(node), certificate.Active, prices[node])
			p.attest(certificate.LossFactor, p.busName(node), certificate.Active, lossFactors[node])
		}
	}
	p.addEnergyPrices(g.DC, prices, lossFactors)
	rows, p.result.Prices = p.result.Prices, nil
	return prices, rows
}

// worth returns what the contingencies pay for a MW of a product at a node
// (eqs 36 and 39). If it is some unit's, that unit's own outages pay nothing.
func (p *securePublisher) worth(product market.Product, node, unit int) (price float64) {
	for _, st := range p.stresses {
		if product != market.Energy && !st.uses(product) {
			continue
		}
		if !st.losesOwn(unit, product) {
			price += st.up[p.s.places[node]]
		}
		for _, i := range st.lost {
			share := st.units[i].ReserveShare
			if product == market.Energy {
				share = st.units[i].GenerationShare
			}
			price -= number.Float(share.Decimal) * st.up[p.s.places[p.resources[i].node]]
		}
	}
	return price
}

// addPrices publishes eqs 36, 39 and 40. All that the contingencies add to an energy price is congestion.
func (p *securePublisher) addPrices(base []float64, rows []market.Price) {
	add := func(location string, product market.Product, bus int, security decimal.NullDecimal, price float64) {
		row := market.Price{Price: number.Publish(price)}
		if product == market.Energy {
			row = rows[bus]
			row.Price = number.Publish(base[min(bus, p.nodes-1)] + price)
			row.Congestion.Decimal = row.Price.Sub(row.Energy.Decimal).Sub(row.Loss.Decimal)
		}
		row.Location, row.Product, row.Security = location, product, security
		p.result.Prices = append(p.result.Prices, row)
	}
	products := p.products()
	for bus, name := range p.buses.list {
		node, up, down := min(bus, p.nodes-1), 0.0, 0.0
		for _, product := range products {
			add(name, product, bus, decimal.NullDecimal{}, p.worth(product, node, absent))
		}
		for _, st := range p.stresses {
			up, down = up+st.up[p.s.places[node]], down+st.down[p.s.places[node]]
		}
		add(name, market.Energy, bus, decimal.NewNullDecimal(decimal.New(0, 0)), -down)
		add(name, market.Energy, bus, decimal.NewNullDecimal(decimal.New(1, 0)), up-down)
	}
	contingencies := p.contingencies()
	for i, r := range p.resources {
		for _, product := range products {
			own := slices.ContainsFunc(contingencies, func(k *contingency) bool { return k.losesOwn(p.supplier(i), product) })
			if own && (product == market.Energy || r.Kind != market.Transaction) {
				add(market.OwnLocation(r.Name), product, p.buses.number[r.Bus], decimal.NullDecimal{}, p.worth(product, r.node, p.supplier(i)))
			}
		}
	}
}

// products returns energy and the reserves that are bid.
func (p *securePublisher) products() []market.Product {
	bid := map[market.Product]bool{market.Energy: true}
	for i := range p.s.bids {
		bid[p.s.bids[i].Product] = true
	}
	return slices.Sorted(maps.Keys(bid))
}

// splitAwards gives each buyer an energy award for each security that it bid.
func (p *securePublisher) splitAwards() {
	var split []market.Award
	for _, a := range p.result.Awards {
		i := p.resourceNames.number[a.Resource]
		if a.Product != market.Energy || p.resources[i].Kind.Sells() || p.energy(i) == (blocks{}) {
			split = append(split, a)
			continue
		}
		mw, written := map[float64]float64{}, map[float64]decimal.NullDecimal{}
		for j := p.energy(i).first; j < p.energy(i).end; j++ {
			mw[p.s.level(j)] += p.x[j]
			written[p.s.level(j)] = cmp.Or(written[p.s.level(j)], p.s.bids[j].Security)
		}
		first := len(split)
		for _, level := range slices.Sorted(maps.Keys(mw)) {
			p.attest(certificate.Served, a.Resource, fmt.Sprint(level), mw[level])
			a.Security, a.MW = written[level], number.Publish(mw[level])
			split = append(split, a)
		}
		slices.SortFunc(split[first:], func(a, b market.Award) int { return compareSecurity(a.Security, b.Security) })
	}
	p.result.Awards = split
}

// compareSecurity puts a blank first, as tables do.
func compareSecurity(a, b decimal.NullDecimal) int {
	return cmp.Compare(number.FloatOr(a, -1), number.FloatOr(b, -1))
}
