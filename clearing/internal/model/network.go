package model

import (
	"cmp"
	"math"
	"slices"

	"github.com/gridledger/gridledger/clearing/internal/powerflow/dc"
	"github.com/gridledger/gridledger/clearing/internal/solver/simplex"
	"github.com/gridledger/gridledger/clearing/internal/solver/sparse"
	"github.com/gridledger/gridledger/clearing/market"
)

// limitsPerRound is the most violated limits that are added between two solves.
// Relieving the worst usually relieves many others.
const limitsPerRound = 40

// A Network is a problem with the DC network beneath it. With P[i] the net injection at node i, it adds:
//
//	Σi P[i] = the shunts' demand                   for each island
//	Σi PTDF[k,i]·P[i] + fixed flow[k] ≤ limit[k]   for each limit k
//
// The fixed flow is that of shunts and phase shifters. Few limits bind, so
// they are lazy constraints: each becomes a row only once a solution reaches it.
type Network struct {
	*Problem
	Topology *Topology
	LimitsMW []float64 // by LimitID
	ShuntsMW []float64 // by node: what its shunt injects, which is negative if it draws power

	fixedFlows []float64 // by branch
	hasRow     []bool    // by LimitID
}

// addNetwork puts the network beneath p, with rows from the start for the limits that are likely to bind.
func addNetwork(p *Problem, t *Topology, likely []LimitID) *Network {
	n := &Network{Problem: p, Topology: t, LimitsMW: t.LimitsMW(p.Conditions.Ratings)}
	n.hasRow = make([]bool, len(n.LimitsMW))
	n.ShuntsMW = n.energisedShunts()
	n.fixedFlows = t.Flows(n.ShuntsMW)
	n.addBalances()
	for _, id := range likely {
		if !math.IsInf(n.LimitsMW[id], 1) {
			p.LP.Rows = append(p.LP.Rows, n.limitRow(id))
		}
	}
	p.LP.Lazy = n.ViolatedLimits
	return n
}

// energisedShunts returns each node's shunt injection. An island where no seller bids energy is dead, and has none.
func (n *Network) energisedShunts() []float64 {
	islandOf := n.Topology.IslandOf
	isEnergised := make([]bool, len(n.Topology.Islands))
	for i := range n.Resources {
		if r := &n.Resources[i]; r.Kind.Sells() && !n.Energy(i).IsEmpty() {
			isEnergised[islandOf[r.Node]] = true
		}
	}
	shuntsMW := make([]float64, n.Nodes)
	for i := range n.Market.Buses {
		if b := &n.Market.Buses[i]; b.ShuntMW != 0 && isEnergised[islandOf[n.Node(b.Name)]] {
			shuntsMW[n.Node(b.Name)] = -b.ShuntMW
		}
	}
	return shuntsMW
}

// ShuntDemandMW returns what all the shunts draw. It is billed to nobody, and so is published as losses.
func (n *Network) ShuntDemandMW() float64 {
	mw := 0.0
	for _, injected := range n.ShuntsMW {
		mw -= injected
	}
	return mw
}

// addBalances adds each island's power balance. Its multiplier is the LMP at the island's slack bus.
func (n *Network) addBalances() {
	islandOf := n.Topology.IslandOf
	terms := make([][]simplex.Term, len(n.Topology.Islands))
	for i := range n.Resources {
		r := &n.Resources[i]
		if r.Kind == market.Transaction && islandOf[r.Node] == islandOf[r.SinkNode] {
			continue // its two ends cancel
		}
		for node, sign := range r.Ends {
			terms[islandOf[node]] = n.Energy(i).AppendTerms(terms[islandOf[node]], sign)
		}
	}
	for k, island := range n.Topology.Islands {
		shuntDemandMW := 0.0
		for _, node := range island {
			shuntDemandMW -= n.ShuntsMW[node]
		}
		n.LP.Rows = append(n.LP.Rows, Exactly(BalanceRow.Key(k), terms[k], shuntDemandMW))
	}
}

// limitRow states limit k in terms of the injections P (Wu eqs 16 and 23), and notes that it has a row:
//
//	Σi PTDF[k,i]·P[i] + its NonFlowTerms ≤ limit[k] − fixed flow[k]
func (n *Network) limitRow(id LimitID) simplex.Row {
	n.hasRow[id] = true
	limit := n.Limit(id)
	roomMW := n.LimitsMW[id] - sparse.Dot(limit.Branches, n.fixedFlows)
	row := AtMost(LimitRow.Key(int(id)), n.NonFlowTerms(id), roomMW)
	row.Weights = n.Topology.ptdfRow(id, limit.Branches)
	return row
}

// NonFlowTerms returns what a limit counts besides branch flows: a nomogram's resources, and reserves on an intertie.
func (p *Problem) NonFlowTerms(id LimitID) []simplex.Term {
	var terms []simplex.Term
	for _, r := range p.Limit(id).Resources {
		terms = p.Energy(r.Index).AppendTerms(terms, r.Value)
	}
	return sparse.Merge(p.appendIntertieReserves(terms, id))
}

// appendIntertieReserves appends the upward reserves that must be able to flow over a limit when they are called.
func (p *Problem) appendIntertieReserves(terms []simplex.Term, id LimitID) []simplex.Term {
	for _, resource := range p.interties[id] {
		for _, bid := range p.Bids[resource] {
			if bid.Product.Upward() {
				terms = bid.AppendTerms(terms, 1)
			}
		}
	}
	return terms
}

// Injections returns the MW that the awards x and the shunts inject at each node.
func (n *Network) Injections(x []float64) []float64 {
	injections := slices.Clone(n.ShuntsMW)
	for node, terms := range n.InjectionTerms {
		injections[node] += sparse.Dot(terms, x)
	}
	return injections
}

// Flows returns the MW on each branch under the awards x.
func (n *Network) Flows(x []float64) []float64 { return n.Topology.Flows(n.Injections(x)) }

// Loading returns the MW that the awards x, with some branch flows, put on every limit, by LimitID.
func (n *Network) Loading(x, flows []float64) []float64 {
	loading := make([]float64, 0, len(n.LimitsMW))
	for _, flow := range flows {
		loading = append(loading, flow, -flow, flow, -flow) // in the order of the sides
	}
	for _, c := range n.Constraints {
		mw := sparse.Dot(c.Branches, flows)
		for _, r := range c.Resources {
			mw += r.Value * n.Energy(r.Index).total(x)
		}
		loading = append(loading, mw)
	}
	for id := range n.interties {
		loading[id] += sparse.Dot(sparse.Merge(n.appendIntertieReserves(nil, id)), x)
	}
	return loading
}

// ViolatedLimits returns rows for the limits that x violates or comes within margin of, the worst for their
// size first. It returns no limit twice, until [Network.ForgetLimits]. It is the LP's [simplex.Problem.Lazy].
func (n *Network) ViolatedLimits(x []float64, margin float64) []simplex.Row {
	var violations []sparse.Entry
	for id, mw := range n.Loading(x, n.Flows(x)) {
		if limitMW := n.LimitsMW[id]; mw > limitMW-margin && !n.hasRow[id] {
			violations = append(violations, sparse.Entry{Index: id, Value: (mw - limitMW) / (1 + math.Abs(limitMW))})
		}
	}
	slices.SortStableFunc(violations, func(a, b sparse.Entry) int { return cmp.Compare(b.Value, a.Value) })
	var rows []simplex.Row
	for _, v := range violations[:min(len(violations), limitsPerRound)] {
		rows = append(rows, n.limitRow(LimitID(v.Index)))
	}
	return rows
}

// ForgetLimits lets ViolatedLimits return every limit again, for a new solve.
func (n *Network) ForgetLimits() { clear(n.hasRow) }

// IsRedundant reports whether a limit can be left out, as another on the same flow is at least as tight.
func (n *Network) IsRedundant(id LimitID) bool {
	const toAngle = LimitID(AngleForward - Forward)
	switch limit := n.Limit(id); {
	case limit.IsConstraint || n.IsIntertie(id):
		return false
	case limit.IsAngle():
		return !(n.LimitsMW[id] < n.LimitsMW[id-toAngle])
	default:
		return !(n.LimitsMW[id] <= n.LimitsMW[id+toAngle])
	}
}

// SetBranches puts other branches, such as ones with linearised losses, beneath the problem. No limit may have a row
// yet. It returns each node's delivery factor DF, which is 1 − its loss factor, and makes each island's balance
//
//	Σi DF[i]·(P[i] + shunt[i]) = the island's fixed losses
func (n *Network) SetBranches(branches []dc.Branch) (deliveryFactors []float64, err error) {
	if !slices.Equal(branches, n.Topology.Branches()) {
		own := *n.Topology // other intervals share the original
		own.Network, err = dc.New(n.Nodes, branches)
		if err != nil {
			return nil, err
		}
		own.ptdfRows = map[LimitID][]float64{}
		n.Topology = &own
		n.fixedFlows = own.Flows(n.ShuntsMW)
	}
	deliveryFactors, demandMW := n.Topology.Balance()
	delivered := make([]LinearExpr, len(demandMW))
	for node, terms := range n.InjectionTerms {
		delivered[n.Topology.IslandOf[node]].Add(LinearExpr{Terms: terms}, deliveryFactors[node])
	}
	for node, island := range n.Topology.IslandOf {
		demandMW[island] -= deliveryFactors[node] * n.ShuntsMW[node]
	}
	for i, row := range n.LP.Rows {
		if kind, island := ParseKey(row.Key); kind == BalanceRow {
			delivered[island].Simplify()
			n.LP.Rows[i] = Exactly(row.Key, delivered[island].Terms, demandMW[island])
		}
	}
	return deliveryFactors, nil
}
