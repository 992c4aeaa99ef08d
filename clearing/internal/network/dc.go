// Package network holds the physics of a grid: its islands, its power flow and
// its shift factors. Buses and branches are known by number.
package network

import (
	"errors"
	"slices"

	"gonum.org/v1/gonum/graph/simple"
	"gonum.org/v1/gonum/graph/topo"

	"github.com/gridledger/gridledger/clearing/internal/solver/sparse"
)

// A Branch carries Susceptance × (the angle at From − the angle at To − Shift).
// Angles are in radians times the MVA base, so that flows are in MW.
type Branch struct {
	From, To    int
	Susceptance float64 // per unit; zero if the branch is out of service
	Shift       float64
	Loss        Loss
}

// ErrSingular means that negative reactances cancel positive ones exactly.
var ErrSingular = errors.New("the reactances cancel out, so the flows are not determined")

// DC is a linear network. Each island has a slack bus, which takes up
// any imbalance. It is not for concurrent use.
type DC struct {
	Islands  [][]int // the buses of each island in order; islands in order of their first bus
	IslandOf []int

	branches         []Branch
	slack            []bool
	forward, adjoint *system // the same unless there are losses
	lost             *outage
}

// A system gives the MW that leave each bus for some angles, or is the transpose
// of that. It has the identity in the slack buses' rows and columns.
type system struct {
	matrix sparse.Matrix
	lu     sparse.LU
}

// NewDC finds the islands of a network and factorises it.
func NewDC(buses int, branches []Branch) (*DC, error) {
	n := &DC{Islands: Islands(buses, branches), IslandOf: make([]int, buses), branches: branches, slack: make([]bool, buses), forward: new(system)}
	columns := make([][]sparse.Entry, buses)
	for _, b := range branches {
		if from, to := b.Loss.sent()*b.Susceptance, b.Loss.received()*b.Susceptance; b.Susceptance != 0 {
			columns[b.From] = append(columns[b.From], sparse.Entry{Index: b.From, Value: from}, sparse.Entry{Index: b.To, Value: -to})
			columns[b.To] = append(columns[b.To], sparse.Entry{Index: b.To, Value: to}, sparse.Entry{Index: b.From, Value: -from})
		}
	}
	for k, island := range n.Islands {
		// With the slack inside the mesh, a spur's shift factors are zero off the spur.
		n.slack[slices.MaxFunc(island, func(a, b int) int { return len(columns[a]) - len(columns[b]) })] = true
		for _, bus := range island {
			n.IslandOf[bus] = k
		}
	}
	n.forward.matrix.Reset(buses)
	for bus, column := range columns {
		column = slices.DeleteFunc(sparse.Merge(column), func(e sparse.Entry) bool { return n.slack[e.Index] })
		if n.slack[bus] {
			column = []sparse.Entry{{Index: bus, Value: 1}}
		}
		n.forward.matrix.AppendColumn(column)
	}
	n.forward.lu.Factor(&n.forward.matrix)
	if n.adjoint = n.forward; slices.ContainsFunc(branches, func(b Branch) bool { return b.Loss.Slope != 0 }) {
		n.adjoint = new(system)
		n.adjoint.matrix.Transpose(&n.forward.matrix)
		n.adjoint.lu.Factor(&n.adjoint.matrix)
	}
	if min(n.forward.lu.Rank(), n.adjoint.lu.Rank()) < buses {
		return nil, ErrSingular
	}
	return n, nil
}

// Branches returns a copy of the branches that the network was made from.
func (n *DC) Branches() []Branch { return slices.Clone(n.branches) }

// Islands returns the buses that are joined by branches in service, in order.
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
	var found [][]int
	for _, component := range topo.ConnectedComponents(g) {
		island := make([]int, len(component))
		for k, node := range component {
			island[k] = int(node.ID())
		}
		slices.Sort(island)
		found = append(found, island)
	}
	slices.SortFunc(found, func(a, b []int) int { return a[0] - b[0] })
	return found
}

// Flows returns the MW on each branch, given the MW injected at each bus.
func (n *DC) Flows(injections []float64) []float64 {
	right := slices.Clone(injections)
	for k, b := range n.branches {
		right[b.From] += b.Susceptance*b.Shift*b.Loss.sent() - n.fixedLoss(k)
		right[b.To] -= b.Susceptance*b.Shift*b.Loss.received() + n.fixedLoss(k)
	}
	angles := n.solve(n.forward, right)
	flows := make([]float64, len(n.branches))
	for k, b := range n.branches {
		flows[k] = b.Susceptance * (angles[b.From] - angles[b.To] - b.Shift)
	}
	return n.reroute(flows)
}

// ShiftFactors returns, for each bus, how much a weighted sum of branch flows
// rises for one MW injected there and withdrawn at its island's slack bus.
func (n *DC) ShiftFactors(weights []sparse.Entry) []float64 {
	right := make([]float64, len(n.slack))
	for _, w := range n.Reweigh(weights) {
		b := n.branches[w.Index]
		right[b.From] += w.Value * b.Susceptance
		right[b.To] -= w.Value * b.Susceptance
	}
	return n.solve(n.adjoint, right)
}

func (n *DC) solve(s *system, right []float64) []float64 {
	for bus, slack := range n.slack {
		if slack {
			right[bus] = 0
		}
	}
	return s.lu.SolveRefined(&s.matrix, right)
}
