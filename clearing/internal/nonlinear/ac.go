package nonlinear

import (
	"math"

	"github.com/gridledger/gridledger/clearing/internal/model"
	"github.com/gridledger/gridledger/clearing/internal/number"
	"github.com/gridledger/gridledger/clearing/internal/powerflow/ac"
	"github.com/gridledger/gridledger/clearing/internal/powerflow/dc"
	"github.com/gridledger/gridledger/clearing/internal/solver/ipm"
	"github.com/gridledger/gridledger/clearing/internal/solver/simplex"
	"github.com/gridledger/gridledger/clearing/market"
)

// An acNetwork is a problem with the AC network beneath it (Wu eqs 2 to 4 and 16 to 23). It adds a
// voltage, V and θ, for each bus, and a reactive output Q for each bus that has sellers:
//
//	P[i] = the MW that leave bus i by its branches and its shunt
//	Q[i] − reactive demand[i] = the Mvar that do
//	V, Q and the angle across each branch are within their bounds
//	the MVA at each end of a branch are within its limit
//
// An island that nothing feeds is dead: it has no voltages, and all its nodes share one balance.
type acNetwork struct {
	*NLP
	grid     ac.Grid
	topology *dc.Network // only for its islands

	isEnergised, isLossy []bool     // by island
	nodes                []acNode   // by node
	branches             []acBranch // by number
}

type acNode struct {
	bus        int // in the grid; absent on a dead island
	balanceRow int // of its MW
	mvarColumn int // of its sellers' reactive output; absent if they have no range
}

type acBranch struct {
	*market.Branch
	line    int // in the grid; absent if it is out, or on a dead island
	isOut   bool
	limitMW float64 // under the interval's ratings
}

func newACNetwork(p *model.Problem) (*acNetwork, error) {
	n := &acNetwork{NLP: NewNLP(p)}
	n.rateBranches()
	if err := n.findIslands(); err != nil {
		return nil, err
	}
	n.addBuses()
	n.addReactivePower()
	for k := range n.branches {
		n.addBranch(k)
	}
	for k, c := range p.Constraints {
		n.addFlowLimit(p.ConstraintLimit(k), c.MW)
	}
	n.Curves = &n.grid
	n.grid.Start(&n.Problem)
	return n, nil
}

// rateBranches gives each branch its status and its limit in the interval.
func (n *acNetwork) rateBranches() {
	p := n.problem
	out := p.Outages(p.Conditions.Ratings)
	n.branches = make([]acBranch, len(out))
	for i := range p.Market.Branches {
		b := &p.Market.Branches[i]
		k := p.Branches.Number[b.Name]
		n.branches[k] = acBranch{Branch: b, line: absent, isOut: out[k], limitMW: p.BranchLimitsMW[k]}
	}
	for _, r := range p.Conditions.Ratings {
		b := &n.branches[p.Branches.Number[r.Branch]]
		b.limitMW = number.FloatOr(r.LimitMW, b.limitMW)
	}
}

// findIslands finds the islands, and those that some bid could inject energy into.
func (n *acNetwork) findIslands() error {
	p := n.problem
	var links []dc.Branch
	for _, b := range n.branches {
		if !b.isOut {
			links = append(links, dc.Branch{From: p.Node(b.From), To: p.Node(b.To), Susceptance: 1})
		}
	}
	topology, err := dc.New(p.Nodes, links)
	if err != nil {
		return err
	}
	n.topology = topology
	n.isEnergised = make([]bool, len(topology.Islands))
	n.isLossy = make([]bool, len(topology.Islands))
	for i := range p.Resources {
		for node, sign := range p.Resources[i].Ends {
			if sign > 0 && !p.Energy(i).IsEmpty() {
				n.isEnergised[topology.IslandOf[node]] = true
			}
		}
	}
	return nil
}

// addBuses adds each node's balances and its voltage.
func (n *acNetwork) addBuses() {
	p := n.problem
	buses := make([]market.Bus, p.Nodes)
	for node := range buses {
		buses[node] = market.Bus{MinVoltage: 0.9, MaxVoltage: 1.1} // if no table lists it
	}
	for _, b := range p.Market.Buses {
		buses[p.Node(b.Name)] = b
	}
	n.nodes = make([]acNode, p.Nodes)
	for node, b := range buses {
		n.addBus(node, b)
	}
	for node, terms := range p.InjectionTerms {
		n.AddTerms(n.nodes[node].balanceRow, terms)
	}
}

func (n *acNetwork) addBus(node int, b market.Bus) {
	island := n.topology.IslandOf[node]
	first := n.topology.Islands[island][0]
	at := &n.nodes[node]
	*at = acNode{bus: absent, balanceRow: n.nodes[first].balanceRow, mvarColumn: absent}
	if n.isEnergised[island] || node == first {
		at.balanceRow = n.AddRowMW(model.Exactly(NodeRow.Key(node), nil, 0))
	}
	if !n.isEnergised[island] {
		return
	}
	if b.ShuntMW != 0 {
		n.isLossy[island] = true
	}
	bus := ac.Bus{Active: at.balanceRow, Shunt: complex(b.ShuntMW/BaseMW, b.ShuntMvar/BaseMW)}
	bus.Angle = n.AddAngle(node == first)
	bus.Magnitude = n.AddColumn(ipm.Column{Lower: b.MinVoltage, Upper: b.MaxVoltage})
	bus.Reactive = n.AddRowMW(model.Exactly(mvarRow.Key(node), nil, 0))
	at.bus = len(n.grid.Buses)
	n.grid.Buses = append(n.grid.Buses, bus)
}

// addReactivePower gives each bus its buyers' reactive demand, and one reactive range: the sum of its sellers'.
func (n *acNetwork) addReactivePower() {
	p := n.problem
	minMvar := make([]float64, p.Nodes)
	maxMvar := make([]float64, p.Nodes)
	for i := range p.Resources {
		r := &p.Resources[i]
		node := r.Node
		if r.Kind == market.Transaction {
			node = r.SinkNode
		}
		if n.nodes[node].bus == absent {
			continue
		}
		n.addMvarDemand(node, number.FloatOr(r.FixedMvar, 0))
		switch {
		case !r.Kind.Sells():
			n.AddTerms(n.mvarBalanceRow(node), p.Energy(i).AppendTerms(nil, -p.MvarPerMW(r.Resource)))
		case !isSwitchedOff(r, p.Commitment):
			minMvar[node] += number.FloatOr(r.MinMvar, math.Inf(-1))
			maxMvar[node] += number.FloatOr(r.MaxMvar, math.Inf(1))
		}
	}
	for node := range n.nodes {
		n.addMvarOutput(node, minMvar[node], maxMvar[node])
	}
}

// isSwitchedOff reports whether the commitment takes a seller's max_mw to
// zero. One whose own is zero, such as a synchronous condenser, stays on.
func isSwitchedOff(r *model.Resource, c model.Commitment) bool {
	_, maxMW := c.Range(r)
	return maxMW == 0 && number.FloatOr(r.MaxMW, math.Inf(1)) != 0
}

func (n *acNetwork) mvarBalanceRow(node int) int { return n.grid.Buses[n.nodes[node].bus].Reactive }

func (n *acNetwork) addMvarDemand(node int, mvar float64) {
	row := &n.Rows[n.mvarBalanceRow(node)]
	row.Lower += mvar / BaseMW
	row.Upper = row.Lower
}

func (n *acNetwork) addMvarOutput(node int, minMvar, maxMvar float64) {
	switch {
	case minMvar < maxMvar:
		start := (max(minMvar, -BaseMW) + min(maxMvar, BaseMW)) / 2
		column := n.AddColumn(ipm.Column{Lower: minMvar / BaseMW, Upper: maxMvar / BaseMW, Start: start / BaseMW})
		n.AddTerm(n.mvarBalanceRow(node), column, 1)
		n.nodes[node].mvarColumn = column
	case maxMvar != 0: // the output is fixed
		n.addMvarDemand(node, -maxMvar)
	}
}

// addBranch adds a branch that is in service, with its limits. As an intertie it
// also has a limit in MW, which energy shares with reserves, and which is zero if it is out.
func (n *acNetwork) addBranch(k int) {
	p := n.problem
	b := &n.branches[k]
	from, to := n.nodes[p.Node(b.From)].bus, n.nodes[p.Node(b.To)].bus
	switch {
	case b.isOut:
		b.limitMW = 0
	case from != absent:
		if b.R != 0 {
			n.isLossy[n.topology.IslandOf[p.Node(b.From)]] = true
		}
		toOurBase := BaseMW / p.Market.BaseMVA
		b.line = n.grid.AddBranch(ac.Branch{
			From: from, To: to,
			R: b.R * toOurBase, X: b.X * toOurBase, Charging: b.Charging / toOurBase,
			Tap: b.Tap, Shift: b.ShiftDeg * degree,
		})
		n.addApparentLimits(k)
		n.addAngleLimit(k, n.grid.Buses[from].Angle, n.grid.Buses[to].Angle)
	}
	if id := model.BranchLimit(k, model.Forward); p.IsIntertie(id) && !math.IsInf(b.limitMW, 1) {
		n.addFlowLimit(id, b.limitMW)
	}
}

// branchKey returns the key of a row about one side of a branch.
func branchKey(kind model.RowKind, branch int, side model.Side) simplex.Key {
	return kind.Key(int(model.BranchLimit(branch, side)))
}

// addApparentLimits reads a branch's limit as MVA, and applies it at both ends.
func (n *acNetwork) addApparentLimits(k int) {
	b := &n.branches[k]
	if math.IsInf(b.limitMW, 1) {
		return
	}
	n.grid.Limit(&n.Problem, b.line, ac.From, b.limitMW/BaseMW)
	n.grid.Limit(&n.Problem, b.line, ac.To, b.limitMW/BaseMW)
	n.Keys = append(n.Keys, branchKey(apparentRow, k, model.Forward), branchKey(apparentRow, k, model.Reverse))
}

// addAngleLimit bounds θ[from] − θ[to] both ways, in one row.
func (n *acNetwork) addAngleLimit(k, fromAngle, toAngle int) {
	b := &n.branches[k]
	if math.IsInf(b.MinAngleDeg, -1) && math.IsInf(b.MaxAngleDeg, 1) {
		return
	}
	n.AddRowMW(simplex.Row{
		Key:   branchKey(model.LimitRow, k, model.AngleForward),
		Terms: []simplex.Term{{Index: fromAngle, Value: 1}, {Index: toAngle, Value: -1}},
		Lower: b.MinAngleDeg * degree * BaseMW,
		Upper: b.MaxAngleDeg * degree * BaseMW,
	})
}

// addFlowLimit states a constraint or an intertie, in which a branch counts by the MW at its From end.
func (n *acNetwork) addFlowLimit(id model.LimitID, limitMW float64) {
	row := n.AddRowMW(model.AtMost(model.LimitRow.Key(int(id)), n.problem.NonFlowTerms(id), limitMW))
	for _, b := range n.problem.Limit(id).Branches {
		if line := n.branches[b.Index].line; line != absent {
			n.grid.AddFlow(row, line, ac.From, b.Value)
		}
	}
}
