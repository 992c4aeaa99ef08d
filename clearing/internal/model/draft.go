package model

import (
	"cmp"
	"maps"
	"math"
	"slices"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/clearing/internal/number"
	"github.com/gridledger/gridledger/clearing/market"
)

// leastPublishedMW is one in the last published place.
const leastPublishedMW = 1e-6

// A Draft is a result that is being written, with its rows in any order.
type Draft struct{ Result market.Result }

// AddToCertificate records one value in the certificate, which leaves out zeros.
func (d *Draft) AddToCertificate(kind, name, detail string, value float64) {
	if value != 0 {
		evidence := market.Evidence{Kind: kind, Name: name, Detail: detail, Value: value}
		d.Result.Certificate = append(d.Result.Certificate, evidence)
	}
}

// AddShadowPrice publishes a binding limit, unless its price rounds to zero. The contingency is empty
// for the base case. The flow is as large as the limit, and its sign tells only the direction.
func (d *Draft) AddShadowPrice(name, contingency string, reverse bool, limit, price float64) {
	published := number.Publish(price)
	if !published.IsPositive() {
		return
	}
	flow := math.Abs(limit)
	if reverse {
		flow = -max(flow, leastPublishedMW) // so that a reverse limit of zero keeps its sign
	}
	d.Result.ShadowPrices = append(d.Result.ShadowPrices, market.ShadowPrice{
		Constraint:  name,
		Contingency: contingency,
		Flow:        number.Publish(flow),
		Limit:       number.Publish(limit),
		Price:       published,
	})
}

// Sorted returns the result with its rows in the order in which they would be read back. Awards must be in it already.
func (d *Draft) Sorted() market.Result {
	r := &d.Result
	slices.SortFunc(r.Prices, func(a, b market.Price) int {
		if a.Location != b.Location {
			return cmp.Compare(a.Location, b.Location)
		}
		return cmp.Or(cmp.Compare(a.Product, b.Product), CompareSecurity(a.Security, b.Security))
	})
	slices.SortFunc(r.Procurement, func(a, b market.Procurement) int {
		return cmp.Or(cmp.Compare(a.Region, b.Region), cmp.Compare(a.Product, b.Product))
	})
	slices.SortFunc(r.ShadowPrices, func(a, b market.ShadowPrice) int {
		return cmp.Or(
			cmp.Compare(a.Constraint, b.Constraint),
			cmp.Compare(a.Contingency, b.Contingency),
			a.Flow.Cmp(b.Flow),
		)
	})
	r.Certificate = sortedEvidence(r.Certificate)
	return *r
}

// CompareSecurity orders levels of security as tables do, with a blank first.
func CompareSecurity(a, b decimal.NullDecimal) int {
	return cmp.Compare(number.FloatOr(a, -1), number.FloatOr(b, -1))
}

// sortedEvidence sorts by kind, name and detail. It takes one kind at a time, as the long ones are nearly sorted.
func sortedEvidence(evidence []market.Evidence) []market.Evidence {
	kinds := map[string]bool{}
	for _, e := range evidence {
		kinds[e.Kind] = true
	}
	sorted := make([]market.Evidence, 0, len(evidence))
	for _, kind := range slices.Sorted(maps.Keys(kinds)) {
		first := len(sorted)
		for _, e := range evidence {
			if e.Kind == kind {
				sorted = append(sorted, e)
			}
		}
		slices.SortFunc(sorted[first:], func(a, b market.Evidence) int {
			return cmp.Or(cmp.Compare(a.Name, b.Name), cmp.Compare(a.Detail, b.Detail))
		})
	}
	return sorted
}
