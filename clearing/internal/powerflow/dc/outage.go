package dc

import (
	"math"
	"slices"

	"github.com/gridledger/gridledger/clearing/internal/solver/sparse"
)

// An outage is a branch taken out of a network that is already factorised.
type outage struct {
	branch int
	lodf   []float64 // by branch: the share of the lost branch's flow that it takes on
}

// Without returns the network less one branch m, for the cost of one solve. It uses
// line outage distribution factors, with T[k] the flow on k for a MW sent across m's ends:
//
//	flow after[k] = flow before[k] + LODF[k]·flow before[m],  LODF[k] = T[k] / (1 − T[m])
//
// The branch must not be a bridge, and n must not itself come from Without.
func (n *Network) Without(branch int) (*Network, error) {
	lost := n.branches[branch]
	transfer := make([]float64, len(n.isSlack))
	transfer[lost.From] += lost.Loss.sent()
	transfer[lost.To] -= lost.Loss.received()
	angles := n.solve(n.matrix, transfer)

	byOtherPaths := 1 - lost.Susceptance*(angles[lost.From]-angles[lost.To])
	if math.Abs(byOtherPaths) < Negligible {
		return nil, ErrSingular
	}
	lodf := make([]float64, len(n.branches))
	for k, b := range n.branches {
		lodf[k] = b.Susceptance * (angles[b.From] - angles[b.To]) / byOtherPaths
	}
	lodf[branch] = -1

	after := *n
	after.outage = &outage{branch, lodf}
	return &after, nil
}

// applyOutage turns the flows before the outage, if there is one, into those after it.
func (n *Network) applyOutage(flows []float64) {
	if n.outage == nil {
		return
	}
	lostMW := flows[n.outage.branch]
	for k, lodf := range n.outage.lodf {
		flows[k] += lodf * lostMW
	}
}

// BeforeOutage restates a weighted sum of n's flows as a sum, of equal value, of the
// flows of the network that n came from by Without. With no outage it changes nothing.
func (n *Network) BeforeOutage(weights []sparse.Entry) []sparse.Entry {
	if n.outage == nil {
		return weights
	}
	onLostBranch := sparse.Entry{Index: n.outage.branch, Value: sparse.Dot(weights, n.outage.lodf)}
	return append(slices.Clip(weights), onLostBranch)
}

// Bridges tells which branches in service are the only path between their
// ends, so that their loss would split an island. It is Tarjan's depth-first search.
func Bridges(buses int, branches []Branch) []bool {
	branchesAt := make([][]int, buses)
	for k, b := range branches {
		if b.Susceptance != 0 {
			branchesAt[b.From] = append(branchesAt[b.From], k)
			branchesAt[b.To] = append(branchesAt[b.To], k)
		}
	}
	isBridge := make([]bool, len(branches))
	depths := make([]int, buses) // zero until the bus is visited

	// visit returns the least depth that can be reached from a bus or below it, other than by the branch it came by.
	var visit func(bus, cameBy, depth int) int
	visit = func(bus, cameBy, depth int) int {
		if depths[bus] > 0 {
			return depths[bus]
		}
		depths[bus] = depth
		least := depth
		for _, k := range branchesAt[bus] {
			if k != cameBy {
				farEnd := branches[k].From + branches[k].To - bus
				least = min(least, visit(farEnd, k, depth+1))
			}
		}
		if cameBy >= 0 {
			isBridge[cameBy] = least == depth
		}
		return least
	}
	for bus := range buses {
		visit(bus, -1, 1)
	}
	return isBridge
}
