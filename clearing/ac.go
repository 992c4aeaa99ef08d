package clearing

import (
	"context"
	"fmt"
	"math"

	"github.com/gridledger/gridledger/clearing/internal/acflow"
	"github.com/gridledger/gridledger/clearing/internal/network"
	"github.com/gridledger/gridledger/clearing/internal/number"
	"github.com/gridledger/gridledger/clearing/internal/solver/ipm"
	"github.com/gridledger/gridledger/clearing/internal/solver/simplex"
	"github.com/gridledger/gridledger/clearing/market"
)

const (
	degree = math.Pi / 180
	absent = -1
)

// usesAC reports whether there is a network, and it is to be modelled in full.
func (c *catalogue) usesAC() bool { return c.market.Model == market.AC && c.hasNetwork() }

func (c *clearer) solveAC(ctx context.Context, iv market.Interval, now market.Conditions) (market.Result, error) {
	net, err := newACNetwork(cooptimized(c.catalogue, now), now)
	if err != nil {
		return market.Result{}, err
	}
	o, err := net.solve(ctx, iv)
	if err != nil {
		return market.Result{}, err
	}
	s, err := o.leastMultipliers(ctx, net.linearRows(o))
	if err != nil {
		return market.Result{}, fmt.Errorf("clearing %s: %w", iv, err)
	}
	return net.publish(iv, o, s)
}

// An acNetwork is the AC network beneath one interval's model (Wu eqs 2 to 4 and 16 to 23).
// An island that nothing feeds is dead: it has no voltages, and is one node.
type acNetwork struct {
	*program
	grid     acflow.Grid
	topology *network.DC // only for its islands

	live, lossy []bool     // by island
	nodes       []acNode   // by node
	branches    []acBranch // by number
}

type acNode struct {
	bus     int // in the grid, or absent
	balance int // the row of its MW
	mvar    int // the column of its sellers' reactive output, or absent if they have no range
}

type acBranch struct {
	*market.Branch
	line    int // in the grid, or absent
	out     bool
	limitMW float64
}

func newACNetwork(m *model, now market.Conditions) (*acNetwork, error) {
	n := &acNetwork{program: newProgram(m)}
	if err := n.findIslands(now.Ratings); err != nil {
		return nil, err
	}
	n.addBuses()
	n.addReactive(newCommitment(now.Availability))
	for k := range n.branches {
		n.addBranch(k)
	}
	for k, c := range m.constraints {
		n.addFlowLimit(m.constraintLimit(k), c.limitMW)
	}
	n.Curves = &n.grid
	n.grid.Start(&n.Problem)
	return n, nil
}

func (n *acNetwork) findIslands(ratings []market.Rating) (err error) {
	m, out := n.m, n.m.outages(ratings)
	n.branches = make([]acBranch, len(out))
	var links []network.Branch
	for i := range m.market.Branches {
		b := &m.market.Branches[i]
		k := m.branches.number[b.Name]
		if n.branches[k] = (acBranch{b, absent, out[k], m.branchMW[k]}); !out[k] {
			links = append(links, network.Branch{From: m.node(b.From), To: m.node(b.To), Susceptance: 1})
		}
	}
	for _, r := range ratings {
		b := &n.branches[m.branches.number[r.Branch]]
		b.limitMW = number.FloatOr(r.LimitMW, b.limitMW)
	}
	if n.topology, err = network.NewDC(m.nodes, links); err != nil {
		return err
	}
	n.live, n.lossy = make([]bool, len(n.topology.Islands)), make([]bool, len(n.topology.Islands))
	for i := range m.resources {
		m.resources[i].eachEnd(func(node int, sign float64) {
			if offer := m.energy(i); sign > 0 && offer.end > offer.first {
				n.live[n.topology.IslandOf[node]] = true
			}
		})
	}
	return nil
}

func (n *acNetwork) addBuses() {
	data := make([]market.Bus, n.m.nodes)
	for node := range data {
		data[node] = market.Bus{MinVoltage: 0.9, MaxVoltage: 1.1}
	}
	for _, b := range n.m.market.Buses {
		data[n.m.node(b.Name)] = b
	}
	n.nodes = make([]acNode, n.m.nodes)
	for node, b := range data {
		island := n.topology.IslandOf[node]
		first := n.topology.Islands[island][0]
		if n.nodes[node] = (acNode{absent, n.nodes[first].balance, absent}); n.live[island] || node == first {
			n.nodes[node].balance = n.addRow(exactly(nodeRow.key(node), nil, 0))
		}
		if n.live[island] {
			n.nodes[node].bus, n.lossy[island] = len(n.grid.Buses), n.lossy[island] || b.ShuntMW != 0
			n.grid.Buses = append(n.grid.Buses, acflow.Bus{
				Angle: n.addFree(node == first), Magnitude: n.AddColumn(ipm.Column{Lower: b.MinVoltage, Upper: b.MaxVoltage}),
				Active: n.nodes[node].balance, Reactive: n.addRow(exactly(mvarRow.key(node), nil, 0)),
				Shunt: complex(b.ShuntMW/perUnit, b.ShuntMvar/perUnit),
			})
		}
	}
	for site, node := range n.m.sites {
		n.addTerms(n.nodes[node].balance, n.m.Sums[site])
	}
}

// addReactive gives each bus one reactive range, the sum of its sellers', and its buyers' reactive demand.
func (n *acNetwork) addReactive(committed commitment) {
	least, most := make([]float64, n.m.nodes), make([]float64, n.m.nodes)
	for i := range n.m.resources {
		r := &n.m.resources[i]
		node, ratio := r.node, r.MvarPerMW
		if r.Kind == market.Transaction {
			if node = r.sinkNode; !ratio.Valid && r.Load != "" {
				ratio = n.m.resources[n.m.resourceNames.number[r.Load]].MvarPerMW
			}
		}
		if n.nodes[node].bus == absent {
			continue
		}
		row := n.grid.Buses[n.nodes[node].bus].Reactive
		n.drawMvar(row, number.FloatOr(r.FixedMvar, 0))
		if !r.Kind.Sells() {
			n.addTerms(row, n.m.energy(i).appendTo(nil, -number.FloatOr(ratio, 0)))
		} else if _, maxMW := committed.limits(r); maxMW != 0 || r.maxMW == 0 { // it has not been switched off
			least[node] += number.FloatOr(r.MinMvar, math.Inf(-1))
			most[node] += number.FloatOr(r.MaxMvar, math.Inf(1))
		}
	}
	for node := range n.nodes {
		at := &n.nodes[node]
		if least[node] < most[node] {
			middle := (max(least[node], -perUnit) + min(most[node], perUnit)) / 2
			at.mvar = n.AddColumn(ipm.Column{Lower: least[node] / perUnit, Upper: most[node] / perUnit, Start: middle / perUnit})
			n.addTerm(n.grid.Buses[at.bus].Reactive, at.mvar, 1)
		} else if most[node] != 0 {
			n.drawMvar(n.grid.Buses[at.bus].Reactive, -most[node])
		}
	}
}

func (n *acNetwork) drawMvar(row int, mvar float64) {
	n.Rows[row].Lower += mvar / perUnit
	n.Rows[row].Upper = n.Rows[row].Lower
}

func (n *acNetwork) addBranch(k int) {
	b, tie := &n.branches[k], branchLimit(k, forward)
	from, to := n.nodes[n.m.node(b.From)].bus, n.nodes[n.m.node(b.To)].bus
	if !b.out && from != absent {
		island, toOurBase := n.topology.IslandOf[n.m.node(b.From)], perUnit/n.m.market.BaseMVA
		n.lossy[island] = n.lossy[island] || b.R != 0
		b.line = n.grid.AddBranch(acflow.Branch{
			From: from, To: to, R: b.R * toOurBase, X: b.X * toOurBase, Charging: b.Charging / toOurBase, Tap: b.Tap, Shift: b.ShiftDeg * degree,
		})
		n.addOwnLimits(k, n.grid.Buses[from].Angle, n.grid.Buses[to].Angle)
	}
	if b.out {
		b.limitMW = 0
	}
	if n.m.ties[tie] != nil && !math.IsInf(b.limitMW, 1) {
		n.addFlowLimit(tie, b.limitMW)
	}
}

// addOwnLimits limits a branch's apparent power at both ends, and the angle across it.
func (n *acNetwork) addOwnLimits(k, fromAngle, toAngle int) {
	b := &n.branches[k]
	if !math.IsInf(b.limitMW, 1) {
		n.grid.Limit(&n.Problem, b.line, acflow.From, b.limitMW/perUnit)
		n.grid.Limit(&n.Problem, b.line, acflow.To, b.limitMW/perUnit)
		n.keys = append(n.keys, apparentRow.key(int(branchLimit(k, forward))), apparentRow.key(int(branchLimit(k, reverse))))
	}
	if !math.IsInf(b.MinAngleDeg, -1) || !math.IsInf(b.MaxAngleDeg, 1) {
		n.addRow(simplex.Row{
			Key: limitRow.key(int(branchLimit(k, angleForward))), Lower: b.MinAngleDeg * degree * perUnit, Upper: b.MaxAngleDeg * degree * perUnit,
			Terms: []simplex.Term{{Index: fromAngle, Value: 1}, {Index: toAngle, Value: -1}},
		})
	}
}

// addFlowLimit states a constraint or a tie, in which a branch counts by the MW at its From end.
func (n *acNetwork) addFlowLimit(id limitID, limitMW float64) {
	limit, _ := n.m.limit(id)
	row := n.addRow(atMost(limitRow.key(int(id)), n.m.ownTerms(id, limit), limitMW))
	for _, b := range limit.branches {
		if line := n.branches[b.Index].line; line != absent {
			n.grid.Meter(row, line, acflow.From, b.Value)
		}
	}
}
