package clearing

import (
	"fmt"
	"math"
	"slices"

	"github.com/gridledger/gridledger/clearing/internal/acflow"
	"github.com/gridledger/gridledger/clearing/internal/certificate"
	"github.com/gridledger/gridledger/clearing/internal/solver/simplex"
	"github.com/gridledger/gridledger/clearing/internal/solver/sparse"
	"github.com/gridledger/gridledger/clearing/market"
)

// linearRows returns the network's rows whose multipliers can change without
// the voltages' doing so: the balances of islands that lose nothing, and reached
// limits that count no flow. It gives o the balances' multipliers.
func (n *acNetwork) linearRows(o *optimum) []simplex.Row {
	terms := make([][]simplex.Term, len(n.lossy))
	for site, node := range n.m.sites {
		terms[n.topology.IslandOf[node]] = append(terms[n.topology.IslandOf[node]], n.m.Sums[site]...)
	}
	var rows []simplex.Row
	for k, island := range n.topology.Islands {
		if !n.lossy[k] {
			o.y[balanceRow.key(k)] = o.y[nodeRow.key(island[0])]
			rows = append(rows, exactly(balanceRow.key(k), sparse.Merge(terms[k]), 0))
		}
	}
	for i, key := range n.keys {
		if kind, id := parseKey(key); kind == limitRow && !n.countsFlow(limitID(id)) {
			if own := n.termsOf(i); o.y[key] != 0 || sparse.Dot(own, o.x) >= n.Rows[i].Upper*perUnit-reachedMW {
				rows = append(rows, atMost(key, own, 0))
			}
		}
	}
	return rows
}

func (n *acNetwork) countsFlow(id limitID) bool {
	limit, _ := n.m.limit(id)
	return slices.ContainsFunc(limit.branches, func(b sparse.Entry) bool { return n.branches[b.Index].line != absent })
}

// An acPublisher adds the network's part to a result.
type acPublisher struct {
	*publisher
	net *acNetwork
	o   *optimum
}

func (n *acNetwork) publish(iv market.Interval, o *optimum, s *simplex.Solution) (market.Result, error) {
	p := acPublisher{newPublisher(iv, n.m, len(n.lossy), s), n, o}
	p.attest(certificate.Model, string(market.AC), "", 1)
	prices, lossesMW := make([]float64, n.m.nodes), 0.0
	for node, island := range n.topology.IslandOf {
		if prices[node] = o.y[n.keys[n.nodes[node].balance]]; !n.lossy[island] {
			prices[node] += p.balances[island] - o.y[balanceRow.key(island)]
		}
		p.attest(certificate.Price, n.m.buses.list[node], certificate.Active, prices[node])
		p.addBus(node)
	}
	lossFactors, err := p.lossFactors()
	if err != nil {
		return market.Result{}, fmt.Errorf("clearing %s: %w", iv, err)
	}
	p.addEnergyPrices(n.topology, prices, lossFactors)
	for i, row := range s.Rows {
		o.y[row.Key] = s.Y[i]
	}
	for k := range n.branches {
		p.addBranch(k)
	}
	for k, c := range n.m.constraints {
		p.addLimit(certificate.Constraint, "", c.name, o.y[limitRow.key(int(n.m.constraintLimit(k)))], 0, c.limitMW)
	}
	for _, injected := range n.m.Sums {
		lossesMW += sparse.Dot(injected, o.x)
	}
	return p.finish(lossesMW), nil
}

// addLimit publishes whichever bound of a quantity has a multiplier, y: the
// upper one as its forward limit, or the lower as the reverse limit on its negative.
func (p acPublisher) addLimit(kind, prefix, name string, y, lower, upper float64) {
	if y > 0 {
		p.attest(kind, name, certificate.Reverse, y)
		p.addShadowPrice(prefix+name, true, -lower, y)
	} else if y < 0 {
		p.attest(kind, name, certificate.Forward, -y)
		p.addShadowPrice(prefix+name, false, upper, -y)
	}
}

func (p acPublisher) addBus(node int) {
	at, name := p.net.nodes[node], p.buses.list[node]
	if at.bus == absent {
		return
	}
	bus := p.net.grid.Buses[at.bus]
	p.attest(certificate.State, name, certificate.Magnitude, p.o.point[bus.Magnitude])
	p.attest(certificate.State, name, certificate.Radians, p.o.point[bus.Angle])
	voltage, mvarPrice := p.net.Columns[bus.Magnitude], p.o.y[mvarRow.key(node)]
	p.addLimit(certificate.Voltage, certificate.VoltagePrefix, name, p.o.reduced[bus.Magnitude]*perUnit, voltage.Lower, voltage.Upper)
	if at.mvar != absent {
		mvarPrice = -p.o.reduced[at.mvar] // the same but for dust: within its range it is exactly free
		mvar := p.net.Columns[at.mvar]
		p.addLimit(certificate.Mvar, certificate.MvarPrefix, name, p.o.reduced[at.mvar], mvar.Lower*perUnit, mvar.Upper*perUnit)
	}
	p.attest(certificate.Price, name, certificate.Reactive, mvarPrice)
}

func (p acPublisher) addBranch(k int) {
	b, y := &p.net.branches[k], p.o.y
	ahead, back := int(branchLimit(k, forward)), int(branchLimit(k, reverse))
	p.addLimit(certificate.Branch, "", b.Name, y[limitRow.key(ahead)], 0, b.limitMW)
	p.addLimit(certificate.Angle, certificate.AnglePrefix, b.Name, y[limitRow.key(int(branchLimit(k, angleForward)))]*perUnit*degree, b.MinAngleDeg, b.MaxAngleDeg)

	from, to := -y[apparentRow.key(ahead)], -y[apparentRow.key(back)]
	if from+to == 0 {
		return
	}
	p.attest(certificate.Apparent, b.Name, certificate.FromEnd, from)
	p.attest(certificate.Apparent, b.Name, certificate.ToEnd, to)
	name := b.Name
	if p.ties[limitID(ahead)] != nil { // there the branch's own name is for the limit that reserves pay for
		name = certificate.ApparentPrefix + name
	}
	p.addShadowPrice(name, real(p.net.grid.Power(p.o.point, b.line, acflow.From))*perUnit < -certificate.LeastFlowMW, b.limitMW, from+to)
}

// lossFactors returns the rise in losses for a MW put in at each node and taken
// out at its island's reference, while each bus with a reactive range holds its voltage.
func (p acPublisher) lossFactors() ([]float64, error) {
	n := p.net
	roles := make([]acflow.Role, len(n.grid.Buses))
	for _, island := range n.topology.Islands {
		if first := n.nodes[island[0]].bus; first != absent {
			for _, node := range island {
				roles[n.nodes[node].bus].HoldsVoltage = n.nodes[node].mvar != absent
			}
			held := slices.ContainsFunc(island, func(node int) bool { return n.nodes[node].mvar != absent })
			roles[first] = acflow.Role{Slack: true, HoldsVoltage: roles[first].HoldsVoltage || !held}
		}
	}
	active, reactive, err := n.grid.Delivery(p.o.point, roles)
	if err != nil {
		return nil, err
	}
	given, load := p.referenceWeights(p.x)
	weights, factors := shares(n.topology.Islands, given, load), make([]float64, p.nodes)
	for k, island := range n.topology.Islands {
		if !n.lossy[k] {
			continue
		}
		reference := 0.0
		for _, node := range island {
			reference += weights[node] * active[n.nodes[node].bus]
		}
		if math.Abs(reference) < dustFactor {
			return nil, acflow.ErrCollapse
		}
		for _, node := range island {
			factors[node] = 1 - active[n.nodes[node].bus]/reference
			p.attest(certificate.LossFactor, p.buses.list[node], certificate.Active, factors[node])
			p.attest(certificate.LossFactor, p.buses.list[node], certificate.Reactive, -reactive[n.nodes[node].bus]/reference)
		}
	}
	return factors, nil
}
