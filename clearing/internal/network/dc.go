// Package network holds the physics of a grid: its islands, its power flow and
// its shift factors. Buses and branches are known by number.
package network

import (
	"errors"
	"slices"

	"gonum.org/v1/gonum/graph/simple"
	"gonum.org/v1/gonum/graph/topo"

	"github.com/gridledger/gridledger/clearing/internal/sparse"
)

// A Branch carries Susceptance × (the angle at From − the angle at To − Shift).
// Angles are in radians times the MVA base, so that flows are in MW.
type Branch struct {
	From, To    int
	Susceptance float64 // per unit; zero if the branch is out of service
	Shift       float64
}

// ErrSingular means that negative reactances cancel positive ones exactly.
var ErrSingular = errors.New("the reactances cancel out, so the flows are not determined")

// DC is a lossless linear network. Each island has a slack bus, which takes up
// any imbalance. It is not for concurrent use.
type DC struct {
	Islands  [][]int // the buses of each island in order; islands in order of their first bus
	IslandOf []int

	branches    []Branch
	slack       []bool
	susceptance sparse.Matrix // with the identity in the slack buses' rows and columns
	lu          sparse.LU
}

// NewDC finds the islands of a network and factorises it.
func NewDC(buses int, branches []Branch) (*DC, error) {
	n := &DC{Islands: islands(buses, branches), IslandOf: make([]int, buses), branches: branches, slack: make([]bool, buses)}
	columns := make([][]sparse.Entry, buses)
	for _, b := range branches {
		if b.Susceptance != 0 {
			columns[b.From] = append(columns[b.From], sparse.Entry{Index: b.From, Value: b.Susceptance}, sparse.Entry{Index: b.To, Value: -b.Susceptance})
			columns[b.To] = append(columns[b.To], sparse.Entry{Index: b.To, Value: b.Susceptance}, sparse.Entry{Index: b.From, Value: -b.Susceptance})
		}
	}
	for k, island := range n.Islands {
		// With the slack inside the mesh, a spur's shift factors are zero off the spur.
		n.slack[slices.MaxFunc(island, func(a, b int) int { return len(columns[a]) - len(columns[b]) })] = true
		for _, bus := range island {
			n.IslandOf[bus] = k
		}
	}
	n.susceptance.Reset(buses)
	for bus, column := range columns {
		column = slices.DeleteFunc(sparse.Merge(column), func(e sparse.Entry) bool { return n.slack[e.Index] })
		if n.slack[bus] {
			column = []sparse.Entry{{Index: bus, Value: 1}}
		}
		n.susceptance.AppendColumn(column)
	}
	if n.lu.Factor(&n.susceptance); n.lu.Rank() < buses {
		return nil, ErrSingular
	}
	return n, nil
}

func islands(buses int, branches []Branch) [][]int {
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
	for _, b := range n.branches {
		right[b.From] += b.Susceptance * b.Shift
		right[b.To] -= b.Susceptance * b.Shift
	}
	angles := n.solve(right)
	flows := make([]float64, len(n.branches))
	for k, b := range n.branches {
		flows[k] = b.Susceptance * (angles[b.From] - angles[b.To] - b.Shift)
	}
	return flows
}

// ShiftFactors returns, for each bus, how much a weighted sum of branch flows
// rises for one MW injected there and withdrawn at its island's slack bus.
func (n *DC) ShiftFactors(weights []sparse.Entry) []float64 {
	right := make([]float64, len(n.slack))
	for _, w := range weights {
		b := n.branches[w.Index]
		right[b.From] += w.Value * b.Susceptance
		right[b.To] -= w.Value * b.Susceptance
	}
	return n.solve(right) // the matrix is its own transpose
}

func (n *DC) solve(right []float64) []float64 {
	for bus, slack := range n.slack {
		if slack {
			right[bus] = 0
		}
	}
	return n.lu.SolveRefined(&n.susceptance, right)
}
