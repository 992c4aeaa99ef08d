package contingency

import (
	"math"
	"slices"

	"github.com/gridledger/gridledger/clearing/internal/model"
	"github.com/gridledger/gridledger/clearing/internal/powerflow/dc"
)

// This design's branches are those of an AC network whose voltages are all 1 per unit
// (Sarkar eq 42). With δ the angle across a branch, its two ends take in
//
//	κ·(± sin δ + (r/x)·(1 − cos δ)) / x,  κ = x²/(r² + x²)
//
// The AC model keeps that whole, in sines.go. A lossModel is a linear form of it.

// A lossModel returns a network's branches with their losses.
type lossModel func(liveNetwork) []dc.Branch

func lossless(live liveNetwork) []dc.Branch { return live.branches }

// impedanceRatios returns each branch's r/x and κ.
func impedanceRatios(ix *model.Index) (rOverX, kappa []float64) {
	rOverX = make([]float64, len(ix.BranchLimitsMW))
	kappa = make([]float64, len(ix.BranchLimitsMW))
	for _, b := range ix.Market.Branches {
		if k := ix.Branches.Number[b.Name]; b.X != 0 {
			rOverX[k] = b.R / b.X
			kappa[k] = 1 / (1 + rOverX[k]*rOverX[k])
		}
	}
	return rOverX, kappa
}

// lossesAbout replaces each branch's loss r·f² by its tangent at a flow f0, which is r·(2·f0·f − f0²).
func lossesAbout(ix *model.Index, flows []float64) lossModel {
	_, kappa := impedanceRatios(ix)
	return func(live liveNetwork) []dc.Branch {
		branches := slices.Clone(live.branches)
		for _, b := range ix.Market.Branches {
			if k := ix.Branches.Number[b.Name]; live.isLossy[k] {
				slope := b.R * flows[k] / ix.Market.BaseMVA
				branches[k].Loss = dc.Loss{Shrink: 1 - kappa[k], Slope: slope, Fixed: -slope * flows[k] / 2}
			}
		}
		return branches
	}
}

// tangentsAt replaces both sin δ and cos δ by their tangents at some angles, given by branch.
func tangentsAt(ix *model.Index, angles []float64) lossModel {
	rOverX, kappa := impedanceRatios(ix)
	baseMVA := ix.Market.BaseMVA
	return func(live liveNetwork) []dc.Branch {
		branches := slices.Clone(live.branches)
		for k := range branches {
			b := &branches[k]
			sin, cos := math.Sincos(angles[k])
			if live.isLossy[k] {
				peakMW := baseMVA * b.Susceptance
				lossRatio := kappa[k] * rOverX[k]
				slope := lossRatio * sin / cos
				b.Loss = dc.Loss{Shrink: 1 - kappa[k], Slope: slope, Fixed: lossRatio*peakMW*(1-cos) - slope*peakMW*sin}
			}
			b.Susceptance *= cos
			b.Shift += baseMVA * (angles[k] - sin/cos)
		}
		return branches
	}
}
