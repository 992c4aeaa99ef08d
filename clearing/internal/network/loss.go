package network

import "github.com/gridledger/gridledger/clearing/internal/solver/sparse"

// A Loss makes a branch lose power, linearly. Of a flow f, (1 − Shrink) × f gets
// through, and each end gives up Slope × f + Fixed besides. The zero value loses nothing.
type Loss struct{ Shrink, Slope, Fixed float64 }

func (l Loss) sent() float64     { return 1 - l.Shrink + l.Slope }
func (l Loss) received() float64 { return 1 - l.Shrink - l.Slope }

func (n *DC) fixedLoss(branch int) float64 {
	if n.lost != nil && n.lost.branch == branch {
		return 0
	}
	return n.branches[branch].Loss.Fixed
}

// Balance returns the condition on each island's injections: weighted by what
// each bus delivers to the slack, they must add up to what the island draws.
func (n *DC) Balance() (delivered, drawnMW []float64) {
	delivered, drawnMW = make([]float64, len(n.slack)), make([]float64, len(n.Islands))
	if n.adjoint != n.forward {
		var slopes []sparse.Entry
		for k, idle := range n.Flows(delivered) {
			b := n.branches[k]
			slopes = append(slopes, sparse.Entry{Index: k, Value: 2 * b.Loss.Slope})
			drawnMW[n.IslandOf[b.From]] += 2 * b.Loss.Slope * idle
		}
		delivered = n.ShiftFactors(slopes)
	}
	for bus, lost := range delivered {
		delivered[bus] = 1 - lost
	}
	for k, b := range n.branches {
		drawnMW[n.IslandOf[b.From]] += 2 * n.fixedLoss(k)
	}
	return delivered, drawnMW
}
