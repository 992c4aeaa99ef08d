package network

import (
	"math"
	"slices"

	"github.com/gridledger/gridledger/clearing/internal/solver/sparse"
)

// An outage is a branch taken out of a factorised network. It stays in the
// factors, and what it would draw is injected at its ends instead.
type outage struct {
	branch int
	onto   []float64 // the part of its flow that each branch takes on
}

// Without returns the network less one branch, for the cost of one solve. The
// branch must not be a bridge, and n must not itself come from Without.
func (n *DC) Without(branch int) (*DC, error) {
	b, right := n.branches[branch], make([]float64, len(n.slack))
	right[b.From] += b.Loss.sent()
	right[b.To] -= b.Loss.received()
	angles, onto := n.solve(n.forward, right), make([]float64, len(n.branches))
	elsewhere := 1 - b.Susceptance*(angles[b.From]-angles[b.To])
	if math.Abs(elsewhere) < 1e-12 {
		return nil, ErrSingular
	}
	for k, other := range n.branches {
		onto[k] = other.Susceptance * (angles[other.From] - angles[other.To]) / elsewhere
	}
	onto[branch] = -1
	less := *n
	less.lost = &outage{branch, onto}
	return &less, nil
}

// reroute moves the flow of the branch that Without took out onto the others, in place.
func (n *DC) reroute(flows []float64) []float64 {
	if n.lost != nil {
		mw := flows[n.lost.branch]
		for k, part := range n.lost.onto {
			flows[k] += part * mw
		}
	}
	return flows
}

// Reweigh turns weights on the flows of n into weights on those of the network that it came from by Without.
func (n *DC) Reweigh(weights []sparse.Entry) []sparse.Entry {
	o := n.lost
	if o == nil {
		return weights
	}
	return append(slices.Clip(weights), sparse.Entry{Index: o.branch, Value: sparse.Dot(weights, o.onto)})
}

// Bridges tells which branches in service are the only path between their ends.
func Bridges(buses int, branches []Branch) []bool {
	touching := make([][]int, buses)
	for k, b := range branches {
		if b.Susceptance != 0 {
			touching[b.From], touching[b.To] = append(touching[b.From], k), append(touching[b.To], k)
		}
	}
	bridges, depths := make([]bool, len(branches)), make([]int, buses)
	// visit returns the least depth that can be reached from below a bus, other than by the way it came.
	var visit func(bus, cameBy, depth int) int
	visit = func(bus, cameBy, depth int) int {
		if depths[bus] > 0 {
			return depths[bus]
		}
		depths[bus] = depth
		least := depth
		for _, k := range touching[bus] {
			if k != cameBy {
				reached := visit(branches[k].From+branches[k].To-bus, k, depth+1)
				least = min(least, reached)
			}
		}
		if cameBy >= 0 {
			bridges[cameBy] = least == depth
		}
		return least
	}
	for bus := range buses {
		visit(bus, -1, 1)
	}
	return bridges
}
