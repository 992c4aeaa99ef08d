package clearing

import (
	"cmp"
	"maps"
	"math"
	"slices"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/clearing/internal/certificate"
	"github.com/gridledger/gridledger/clearing/internal/network"
	"github.com/gridledger/gridledger/clearing/internal/number"
	"github.com/gridledger/gridledger/clearing/internal/solver/simplex"
	"github.com/gridledger/gridledger/clearing/internal/solver/sparse"
	"github.com/gridledger/gridledger/clearing/market"
)

// A publisher turns one solution into a result: values rounded to be settled,
// and beside them, at full precision, the certificate.
type publisher struct {
	*model
	result market.Result
	x      []float64

	// The multipliers that make prices.
	balances, requirements []float64
	spinShare              float64
}

func publish(iv market.Interval, m *model, net *dcNetwork, s *simplex.Solution) market.Result {
	p, shadowPrices := newPublisher(iv, m, len(net.grid.Islands), s), net.shadowPrices(s)
	p.addEnergyPrices(net.grid.DC, net.nodalPrices(p.balances, shadowPrices), nil)
	p.addShadowPrices(shadowPrices, net.limitsMW)
	return p.finish(net.lossesMW())
}

func newPublisher(iv market.Interval, m *model, islands int, s *simplex.Solution) *publisher {
	p := &publisher{
		model: m, result: market.Result{Interval: iv}, x: s.X,
		balances: make([]float64, islands), requirements: make([]float64, len(m.needs)),
	}
	p.result.Certificate = make([]market.Evidence, 0, 2*len(m.resources))
	p.attest(certificate.Version, "", "", certificate.CurrentVersion)
	p.readMultipliers(s)
	return p
}

// finish adds all that is the same on every network.
func (p *publisher) finish(lossesMW float64) market.Result {
	p.addAwards()
	p.addReservePrices()
	p.addProcurement()
	p.addSummary(lossesMW)
	p.sort()
	return p.result
}

// attest adds a number to the certificate, which leaves out zeros.
func (p *publisher) attest(kind, name, detail string, value float64) {
	if value != 0 {
		p.result.Certificate = append(p.result.Certificate, market.Evidence{Kind: kind, Name: name, Detail: detail, Value: value})
	}
}

var resourceEvidence = map[rowKind]string{
	maximumRow: certificate.Maximum, minimumRow: certificate.Minimum, rampRow: certificate.Ramp, noRampRow: certificate.NoRamp,
	pricedRow: certificate.Priced, securedRow: certificate.Secured,
}

func (p *publisher) readMultipliers(s *simplex.Solution) {
	for i, y := range s.Y {
		if y == 0 {
			continue
		}
		switch kind, subject := parseKey(s.Rows[i].Key); kind {
		case limitRow, cutRow: // the network and the contingencies read these
		case balanceRow:
			p.balances[subject] = y
		case spinShareRow:
			p.spinShare = y
			p.attest(certificate.SpinShare, "", "", y)
		case requirementRow:
			p.requirements[subject] = y
			p.attest(certificate.Requirement, p.regions.list[p.needs[subject].region], string(p.needs[subject].product), y)
		default:
			p.attest(resourceEvidence[kind], p.resources[subject].Name, "", math.Abs(y))
		}
	}
}

// addAwards publishes every position, and energy even for a resource that bid none.
func (p *publisher) addAwards() {
	p.result.Awards = make([]market.Award, 0, 2*len(p.resources))
	for i, positions := range p.positions {
		if p.energy(i) == (blocks{}) {
			positions = append([]position{{product: market.Energy}}, positions...)
			slices.SortFunc(positions, func(a, b position) int { return cmp.Compare(a.product, b.product) })
		}
		for _, position := range positions {
			mw := position.total(p.x)
			p.attest(certificate.Award, p.resources[i].Name, string(position.product), mw)
			if award := number.Publish(mw); position.product == market.Energy || !award.IsZero() {
				p.result.Awards = append(p.result.Awards, market.Award{Resource: p.resources[i].Name, Product: position.product, MW: award})
			}
		}
	}
}

// addEnergyPrices splits each bus's price into the price at its island's reference,
// losses and congestion (Wu eq 25). With no losses, there are no loss factors.
func (p *publisher) addEnergyPrices(g *network.DC, prices, lossFactors []float64) {
	references, energy := make([]float64, len(g.Islands)), make([]decimal.Decimal, len(g.Islands))
	given, load := p.referenceWeights(p.x)
	for k, island := range g.Islands {
		reference, name := meanPrice(island, prices, given, load), ""
		if p.hasNetwork() {
			name = p.buses.list[island[0]]
		}
		p.attest(certificate.Reference, name, "", reference)
		if p.market.LeastCongestion && lossFactors != nil {
			shift := leastCongestion(island, prices, lossFactors, reference)
			p.attest(certificate.ReferenceShift, name, "", shift)
			reference += shift
		}
		references[k], energy[k] = reference, number.Publish(reference)
	}
	p.result.Prices = make([]market.Price, 0, len(p.buses.list)+4*len(p.needs))
	for bus, name := range p.buses.list {
		node := min(bus, p.nodes-1)
		price, energy := number.Publish(prices[node]), energy[g.IslandOf[node]]
		loss, congestion := number.Publish(0), price.Sub(energy)
		if lossFactors != nil && math.Abs(lossFactors[node]) > dustFactor {
			// The loss takes up the rounding, so that where no limit binds congestion is exactly zero.
			congestion = number.Publish(prices[node] - references[g.IslandOf[node]]*(1-lossFactors[node]))
			loss = price.Sub(energy).Sub(congestion)
		}
		p.result.Prices = append(p.result.Prices, market.Price{
			Location: name, Product: market.Energy, Price: price,
			Energy: decimal.NewNullDecimal(energy), Loss: decimal.NewNullDecimal(loss), Congestion: decimal.NewNullDecimal(congestion),
		})
	}
}

// referenceWeights returns, for each node, its given weight and its cleared load.
func (m *model) referenceWeights(x []float64) (given, load []float64) {
	given, load = make([]float64, m.nodes), make([]float64, m.nodes)
	for i := range m.market.Buses {
		if b := &m.market.Buses[i]; b.Reference != 0 {
			given[m.node(b.Name)] = b.Reference
		}
	}
	for i := range m.resources {
		m.resources[i].eachEnd(func(node int, sign float64) {
			if mw := m.energy(i).total(x); sign < 0 && mw > certificate.LeastLoadMW {
				load[node] += mw
			}
		})
	}
	return given, load
}

// meanPrice averages an island's prices by the first weights that it has any of, or else evenly.
func meanPrice(island []int, prices []float64, choices ...[]float64) float64 {
	// Summing differences keeps the mean exact where all the prices are the same.
	base, sum, total := prices[island[0]], 0.0, 0.0
	for _, weights := range choices {
		for _, node := range island {
			sum, total = sum+weights[node]*(prices[node]-base), total+weights[node]
		}
		if total > 0 {
			return base + sum/total
		}
	}
	for _, node := range island {
		sum += prices[node] - base
	}
	return base + sum/float64(len(island))
}

// addReservePrices gives each reserve, in each region, the sum of the
// multipliers of the rows that it counts in there (Wu eqs 26 to 29).
func (p *publisher) addReservePrices() {
	type place struct {
		region  string
		product market.Product
	}
	prices := map[place]float64{}
	for _, positions := range p.positions {
		for _, position := range positions {
			if position.product != market.Energy {
				prices[place{market.System, position.product}] = 0
			}
		}
	}
	for k, n := range p.needs {
		for _, product := range n.metBy {
			prices[place{market.System, product}] += 0
			prices[place{p.regions.list[n.region], product}] += p.requirements[k]
		}
	}
	for at, price := range prices {
		if at.region == market.System {
			price += p.spinShare * p.spinShareFactor(at.product)
		}
		p.result.Prices = append(p.result.Prices, market.Price{Location: at.region, Product: at.product, Price: number.Publish(price)})
	}
}

func (p *publisher) addProcurement() {
	for i := range p.needs {
		n, price := &p.needs[i], 0.0
		for k := range p.needs {
			if p.needs[k].covers(n) {
				price += p.requirements[k]
			}
		}
		region, mw := p.regions.list[n.region], n.total(p.x)
		p.attest(certificate.Procured, region, string(n.product), mw)
		p.result.Procurement = append(p.result.Procurement, market.Procurement{
			Region: region, Product: n.product, MW: number.Publish(mw), Price: number.Publish(price),
		})
	}
}

// addShadowPrices publishes the binding limits. Each is loaded to its limit, so
// that is the size of its flow; the flow's sign tells the direction, and nothing else.
func (p *publisher) addShadowPrices(prices []sparse.Entry, limitsMW []float64) {
	for _, price := range prices {
		id := limitID(price.Index)
		limit, s := p.limit(id)
		kind, name, way := certificate.Branch, limit.name, certificate.Forward
		if s.sign() < 0 {
			way = certificate.Reverse
		}
		if id >= p.constraintLimit(0) {
			kind = certificate.Constraint
		} else if s >= angleForward {
			kind, name = certificate.Angle, certificate.AnglePrefix+name
		}
		p.attest(kind, limit.name, way, price.Value)
		p.addShadowPrice(name, s.sign() < 0, limitsMW[id], price.Value)
	}
}

func (p *publisher) addShadowPrice(name string, reversed bool, limit, price float64) {
	flow := math.Abs(limit)
	if reversed {
		flow = -max(flow, 1e-6)
	}
	if published := number.Publish(price); published.IsPositive() {
		p.result.ShadowPrices = append(p.result.ShadowPrices, market.ShadowPrice{
			Constraint: name, Flow: number.Publish(flow), Limit: number.Publish(limit), Price: published,
		})
	}
}

func (p *publisher) addSummary(lossesMW float64) {
	p.result.Summary = &market.Summary{Cost: number.Publish(p.cost(p.x)), LossesMW: number.Publish(lossesMW)}
}

// sort puts the rows in the order in which they would be read back. Awards are in it already.
func (p *publisher) sort() {
	r := &p.result
	slices.SortFunc(r.Prices, func(a, b market.Price) int {
		if a.Location != b.Location {
			return cmp.Compare(a.Location, b.Location)
		}
		return cmp.Or(cmp.Compare(a.Product, b.Product), compareSecurity(a.Security, b.Security))
	})
	slices.SortFunc(r.Procurement, func(a, b market.Procurement) int {
		return cmp.Or(cmp.Compare(a.Region, b.Region), cmp.Compare(a.Product, b.Product))
	})
	slices.SortFunc(r.ShadowPrices, func(a, b market.ShadowPrice) int {
		return cmp.Or(cmp.Compare(a.Constraint, b.Constraint), cmp.Compare(a.Contingency, b.Contingency), a.Flow.Cmp(b.Flow))
	})
	r.Certificate = sortedEvidence(r.Certificate)
}

// sortedEvidence sorts by kind first, which leaves the long runs in order already.
func sortedEvidence(evidence []market.Evidence) []market.Evidence {
	counts := map[string]int{}
	for _, e := range evidence {
		counts[e.Kind]++
	}
	sorted := make([]market.Evidence, 0, len(evidence))
	for _, kind := range slices.Sorted(maps.Keys(counts)) {
		first := len(sorted)
		for _, e := range evidence {
			if e.Kind == kind {
				sorted = append(sorted, e)
			}
		}
		slices.SortFunc(sorted[first:], func(a, b market.Evidence) int {
			return cmp.Or(cmp.Compare(a.Name, b.Name), cmp.Compare(a.Detail, b.Detail))
		})
	}
	return sorted
}
