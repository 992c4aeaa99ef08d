package dc

import "github.com/gridledger/gridledger/clearing/internal/solver/sparse"

// A Loss is a branch's losses as a linear function of its flow f:
//
//	MW leaving the From bus = (1 − Shrink)·f + (Slope·f + Fixed)
//	MW reaching the To bus  = (1 − Shrink)·f − (Slope·f + Fixed)
//
// So each end bears half of the loss. The zero value is a lossless branch.
type Loss struct{ Shrink, Slope, Fixed float64 }

func (l Loss) sent() float64     { return 1 - l.Shrink + l.Slope }
func (l Loss) received() float64 { return 1 - l.Shrink - l.Slope }

// fixedLoss returns the constant part of the loss at each end of a branch, unless the branch is out.
func (n *Network) fixedLoss(branch int) float64 {
	if n.outage != nil && n.outage.branch == branch {
		return 0
	}
	return n.branches[branch].Loss.Fixed
}

// Balance returns the power balance that each island's injections P must meet:
//
//	Σi deliveryFactors[i]·P[i] = fixedLossesMW[island]
//
// A delivery factor is 1 − the loss factor: how much of a MW injected at the bus reaches the slack.
func (n *Network) Balance() (deliveryFactors, fixedLossesMW []float64) {
	fixedLossesMW = make([]float64, len(n.Islands))
	lossFactors := make([]float64, len(n.isSlack))
	if n.transposed != n.matrix {
		var slopes []sparse.Entry
		for k, idleFlow := range n.Flows(make([]float64, len(n.isSlack))) {
			b := n.branches[k]
			slopes = append(slopes, sparse.Entry{Index: k, Value: 2 * b.Loss.Slope})
			fixedLossesMW[n.IslandOf[b.From]] += 2 * b.Loss.Slope * idleFlow
		}
		lossFactors = n.PTDF(slopes)
	}
	for k, b := range n.branches {
		fixedLossesMW[n.IslandOf[b.From]] += 2 * n.fixedLoss(k)
	}
	deliveryFactors = lossFactors
	for bus, lossFactor := range lossFactors {
		deliveryFactors[bus] = 1 - lossFactor
	}
	return deliveryFactors, fixedLossesMW
}
