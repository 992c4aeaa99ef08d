package clearing

import (
	"math"

	"github.com/gridledger/gridledger/clearing/internal/certificate"
)

// leastCongestion returns the change in an island's reference price that makes
// its congestion components differ least, in the sense of least squares.
//
// A price is reference × (1 − loss factor) + congestion, so this is a quadratic
// programme in one variable (Sarkar's section V). Its two constraints keep the
// congestion from having the same sign at every bus, as no weights could make it so.
func leastCongestion(island []int, prices, lossFactors []float64, reference float64) float64 {
	mean := sumAt(island, lossFactors) / float64(len(island))
	least, most, covariance, variance := 0.0, 0.0, 0.0, 0.0
	for _, node := range island {
		delivered, deviation := 1-lossFactors[node], mean-lossFactors[node]
		congestion := prices[node] - reference*delivered
		least, most = min(least, congestion/delivered), max(most, congestion/delivered)
		covariance, variance = covariance+congestion*deviation, variance+deviation*deviation
	}
	if variance < certificate.LeastVariance || math.Abs(reference) < certificate.LeastReference {
		return 0
	}
	return min(max(covariance/variance, least), most)
}
