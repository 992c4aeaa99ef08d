package auction

import (
	"github.com/gridledger/gridledger/clearing/internal/certificate"
	"github.com/gridledger/gridledger/clearing/market"
)

// SearchCounts say what became of the combinations of prices in the rational buyer's search.
// Those within bounds are Infeasible, Skipped or Solved. They are floats because they can be vast.
type SearchCounts struct {
	Combinations, WithinBounds, Infeasible, Skipped, Solved float64
}

// byName returns the counts by their names in a certificate.
func (c *SearchCounts) byName() map[string]*float64 {
	return map[string]*float64{
		"combinations":  &c.Combinations,
		"within_bounds": &c.WithinBounds,
		"infeasible":    &c.Infeasible,
		"skipped":       &c.Skipped,
		"solved":        &c.Solved,
	}
}

// CountSearch adds up the counts in some results' certificates.
func CountSearch(results []market.Result) SearchCounts {
	var total SearchCounts
	counts := total.byName()
	for _, r := range results {
		for _, e := range r.Certificate {
			if e.Kind == certificate.Search && counts[e.Name] != nil {
				*counts[e.Name] += e.Value
			}
		}
	}
	return total
}
