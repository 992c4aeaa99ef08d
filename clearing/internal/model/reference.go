package model

import (
	"math"
	"slices"

	"github.com/gridledger/gridledger/clearing/internal/certificate"
)

// Weights place each island's price reference, and the demand that stands for its losses. There is one for each node.
type Weights struct {
	Given []float64 // the column reference of the buses' table
	Load  []float64 // the MW cleared for buyers
}

// Weights returns the weights under some energy awards, which energyMW gives by resource.
func (ix *Index) Weights(energyMW func(resource int) float64) Weights {
	w := Weights{Given: make([]float64, ix.Nodes), Load: make([]float64, ix.Nodes)}
	for i := range ix.Market.Buses {
		if b := &ix.Market.Buses[i]; b.Reference != 0 {
			w.Given[ix.Node(b.Name)] = b.Reference
		}
	}
	for i := range ix.Resources {
		for node, sign := range ix.Resources[i].Ends {
			if sign > 0 {
				continue
			}
			if mw := energyMW(i); mw > certificate.LeastLoadMW {
				w.Load[node] += mw
			}
		}
	}
	return w
}

// WeightsAt returns the weights at the point x.
func (p *Problem) WeightsAt(x []float64) Weights {
	return p.Weights(func(resource int) float64 { return p.Energy(resource).total(x) })
}

// ReferenceShares returns each node's share of its island's price reference:
// by the given weights if the island has any, or else by load, or else evenly.
func (w Weights) ReferenceShares(islands [][]int) []float64 { return shares(islands, w.Given, w.Load) }

// LossShares returns each node's share of its island's losses:
// by load if the island has any, or else by the given weights, or else evenly.
func (w Weights) LossShares(islands [][]int) []float64 { return shares(islands, w.Load, w.Given) }

func shares(islands [][]int, preferred, fallback []float64) []float64 {
	shares := make([]float64, len(preferred))
	even := slices.Repeat([]float64{1}, len(preferred))
	for _, island := range islands {
		for _, weights := range [][]float64{preferred, fallback, even} {
			if total := SumAt(island, weights); total > 0 {
				for _, node := range island {
					shares[node] = weights[node] / total
				}
				break
			}
		}
	}
	return shares
}

// Mean returns the value at an island's price reference: the mean of its nodes' values, by their reference shares.
func (w Weights) Mean(island []int, values []float64) float64 {
	// Summing differences from one of the values keeps the mean exact where all are the same.
	base := values[island[0]]
	var sum, total float64
	for _, weights := range [][]float64{w.Given, w.Load} {
		for _, node := range island {
			sum += weights[node] * (values[node] - base)
			total += weights[node]
		}
		if total > 0 {
			return base + sum/total
		}
	}
	for _, node := range island {
		sum += values[node] - base
	}
	return base + sum/float64(len(island))
}

// SumAt returns the sum of the values at some nodes.
func SumAt(nodes []int, values []float64) float64 {
	sum := 0.0
	for _, node := range nodes {
		sum += values[node]
	}
	return sum
}

// leastCongestionShift returns the change s in an island's reference price that makes its congestion
// components differ least (Sarkar and Khaparde 2013, section V). With DF = 1 − the loss factor:
//
//	minimise the variance over nodes i of  congestion[i] − s·DF[i]
//
// That is a regression: s = cov(congestion, DF) / var(DF). It is then held to the range in which
// the congestion does not have one sign at every bus, as no weights could make it so.
func leastCongestionShift(island []int, lmps, lossFactors []float64, reference float64) float64 {
	meanLossFactor := SumAt(island, lossFactors) / float64(len(island))
	var least, most, covariance, variance float64
	for _, node := range island {
		deliveryFactor := 1 - lossFactors[node]
		deviation := meanLossFactor - lossFactors[node]
		congestion := lmps[node] - reference*deliveryFactor
		least = min(least, congestion/deliveryFactor)
		most = max(most, congestion/deliveryFactor)
		covariance += congestion * deviation
		variance += deviation * deviation
	}
	if variance < certificate.LeastVariance || math.Abs(reference) < certificate.LeastReference {
		return 0
	}
	return min(max(covariance/variance, least), most)
}
