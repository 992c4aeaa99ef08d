// Package dc is the DC power flow: a network's islands, its branch flows, and its
// power transfer and line outage distribution factors (PTDFs and LODFs). Buses
// and branches are known by number, and it knows nothing of markets.
//
// Start at [New], then [Network.Flows] and [Network.PTDF]. [Network.Without] takes
// a branch out without factorising again, and a [Loss] makes a branch lossy.
package dc

import (
	"errors"
	"slices"

	"gonum.org/v1/gonum/graph/simple"
	"gonum.org/v1/gonum/graph/topo"

	"github.com/gridledger/gridledger/clearing/internal/solver/sparse"
)

// A Branch carries Susceptance × (θ[From] − θ[To] − Shift).
// Angles are in radians times the MVA base, so that flows are in MW.
type Branch struct {
	From, To    int
	Susceptance float64 // per unit; zero if the branch is out of service
	Shift       float64
	Loss        Loss
}

// Negligible is the size below which a PTDF or a loss factor is only round-off.
const Negligible = 1e-12

// ErrSingular means that negative reactances cancel positive ones exactly.
var ErrSingular = errors.New("the reactances cancel out, so the flows are not determined")

// A Network is the factorised system B·θ = P, where B is the susceptance matrix, θ the
// bus angles and P the injections. Each island has a slack bus, whose angle is zero
// and which takes up any imbalance. A Network is not for concurrent use.
type Network struct {
	Islands  [][]int // the buses of each island in order; islands in order of their first bus
	IslandOf []int   // by bus

	branches   []Branch
	isSlack    []bool  // by bus
	matrix     *system // B
	transposed *system // Bᵀ, which is the same system unless there are losses
	outage     *outage // set by Without
}

// A system is a matrix with its LU factors.
type system struct {
	matrix sparse.Matrix
	lu     sparse.LU
}

// New finds the islands of a network and factorises its susceptance matrix.
func New(buses int, branches []Branch) (*Network, error) {
	n := &Network{
		Islands:  Islands(buses, branches),
		IslandOf: make([]int, buses),
		branches: branches,
		isSlack:  make([]bool, buses),
	}
	columns := susceptanceColumns(buses, branches)
	for k, island := range n.Islands {
		// The slack is the bus with most branches. With it inside the mesh, a
		// radial branch's PTDFs are zero except at the buses that it feeds.
		slack := slices.MaxFunc(island, func(a, b int) int { return len(columns[a]) - len(columns[b]) })
		n.isSlack[slack] = true
		for _, bus := range island {
			n.IslandOf[bus] = k
		}
	}
	n.factorise(columns)
	if min(n.matrix.lu.Rank(), n.transposed.lu.Rank()) < buses {
		return nil, ErrSingular
	}
	return n, nil
}

// susceptanceColumns returns the columns of B, with one pair of entries for each branch at the bus.
func susceptanceColumns(buses int, branches []Branch) [][]sparse.Entry {
	columns := make([][]sparse.Entry, buses)
	add := func(row, column int, value float64) {
		columns[column] = append(columns[column], sparse.Entry{Index: row, Value: value})
	}
	for _, b := range branches {
		if b.Susceptance == 0 {
			continue
		}
		sent := b.Loss.sent() * b.Susceptance
		received := b.Loss.received() * b.Susceptance
		add(b.From, b.From, sent)
		add(b.To, b.From, -received)
		add(b.To, b.To, received)
		add(b.From, b.To, -sent)
	}
	return columns
}

// factorise factorises B and Bᵀ, with the identity in the slack buses' rows and columns.
func (n *Network) factorise(columns [][]sparse.Entry) {
	n.matrix = new(system)
	n.matrix.matrix.Reset(len(columns))
	for bus, column := range columns {
		column = slices.DeleteFunc(sparse.Merge(column), func(e sparse.Entry) bool { return n.isSlack[e.Index] })
		if n.isSlack[bus] {
			column = []sparse.Entry{{Index: bus, Value: 1}}
		}
		n.matrix.matrix.AppendColumn(column)
	}
	n.matrix.lu.Factor(&n.matrix.matrix)

	n.transposed = n.matrix
	if slices.ContainsFunc(n.branches, func(b Branch) bool { return b.Loss.Slope != 0 }) {
		n.transposed = new(system)
		n.transposed.matrix.Transpose(&n.matrix.matrix)
		n.transposed.lu.Factor(&n.transposed.matrix)
	}
}

// Branches returns a copy of the branches that the network was made from.
func (n *Network) Branches() []Branch { return slices.Clone(n.branches) }

// Islands returns the sets of buses that branches in service join, in order.
func Islands(buses int, branches []Branch) [][]int {
	g := simple.NewUndirectedGraph()
	for bus := range buses {
		g.AddNode(simple.Node(bus))
	}
	for _, b := range branches {
		if b.Susceptance != 0 && b.From != b.To {
			g.SetEdge(simple.Edge{F: simple.Node(b.From), T: simple.Node(b.To)})
		}
	}
	var islands [][]int
	for _, component := range topo.ConnectedComponents(g) {
		island := make([]int, len(component))
		for k, node := range component {
			island[k] = int(node.ID())
		}
		slices.Sort(island)
		islands = append(islands, island)
	}
	slices.SortFunc(islands, func(a, b []int) int { return a[0] - b[0] })
	return islands
}

// Flows returns the MW on each branch, given the MW injected at each bus.
func (n *Network) Flows(injections []float64) []float64 {
	// A phase shift, or a fixed loss, acts as a pair of injections at the branch's ends.
	rhs := slices.Clone(injections)
	for k, b := range n.branches {
		rhs[b.From] += b.Susceptance*b.Shift*b.Loss.sent() - n.fixedLoss(k)
		rhs[b.To] -= b.Susceptance*b.Shift*b.Loss.received() + n.fixedLoss(k)
	}
	angles := n.solve(n.matrix, rhs)
	flows := make([]float64, len(n.branches))
	for k, b := range n.branches {
		flows[k] = b.Susceptance * (angles[b.From] - angles[b.To] - b.Shift)
	}
	n.applyOutage(flows)
	return flows
}

// PTDF returns, for each bus i, Σk weights[k]·PTDF[k,i]. PTDF[k,i], also called a shift
// factor, is the rise in branch k's flow for one MW injected at i and withdrawn at its
// island's slack bus. Any weighted sum of rows costs one solve, so the matrix is never formed.
func (n *Network) PTDF(weights []sparse.Entry) []float64 {
	rhs := make([]float64, len(n.isSlack))
	for _, w := range n.BeforeOutage(weights) {
		b := n.branches[w.Index]
		rhs[b.From] += w.Value * b.Susceptance
		rhs[b.To] -= w.Value * b.Susceptance
	}
	return n.solve(n.transposed, rhs)
}

// DistributeSlack changes PTDFs, in place, to those for a MW that is withdrawn not at the
// slack bus but at every bus j by its share: PTDF[i] − Σj shares[j]·PTDF[j], within each island.
func (n *Network) DistributeSlack(ptdf, shares []float64) []float64 {
	means := make([]float64, len(n.Islands))
	for bus, island := range n.IslandOf {
		means[island] += shares[bus] * ptdf[bus]
	}
	for bus, island := range n.IslandOf {
		ptdf[bus] -= means[island]
	}
	return ptdf
}

// solve solves a system with the slack buses held at zero. It overwrites rhs.
func (n *Network) solve(s *system, rhs []float64) []float64 {
	for bus, isSlack := range n.isSlack {
		if isSlack {
			rhs[bus] = 0
		}
	}
	return s.lu.SolveRefined(&s.matrix, rhs)
}
