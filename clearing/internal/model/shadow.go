package model

import (
	"cmp"
	"math"
	"slices"

	"github.com/gridledger/gridledger/clearing/internal/certificate"
	"github.com/gridledger/gridledger/clearing/internal/powerflow/dc"
	"github.com/gridledger/gridledger/clearing/internal/solver/simplex"
	"github.com/gridledger/gridledger/clearing/internal/solver/sparse"
)

// ShadowPrices returns μ ≥ 0 for each binding limit, by LimitID: what one more MW of the limit would save.
// Limits that nothing tells apart, such as identical parallel lines, share theirs equally.
func ShadowPrices(s *simplex.Solution) []sparse.Entry {
	binding := bindingRows(s)
	slices.SortFunc(binding, func(a, b int) int { return cmp.Compare(s.Rows[a].Key, s.Rows[b].Key) })
	var prices []sparse.Entry
	for _, i := range binding {
		if s.Y[i] >= 0 {
			continue
		}
		differs := func(k int) bool { return !haveSameFactors(&s.Rows[i], &s.Rows[k]) }
		identical := slices.DeleteFunc(slices.Clone(binding), differs)
		for _, k := range identical {
			_, id := ParseKey(s.Rows[k].Key)
			prices = append(prices, sparse.Entry{Index: id, Value: -s.Y[i] / float64(len(identical))})
		}
	}
	return sparse.Merge(prices)
}

// bindingRows returns the places, among a solution's rows, of the network limits that it is at.
func bindingRows(s *simplex.Solution) []int {
	var rows []int
	for i := range s.Rows {
		if kind, _ := ParseKey(s.Rows[i].Key); kind == LimitRow && s.Tight[i] {
			rows = append(rows, i)
		}
	}
	return rows
}

func bindingLimits(s *simplex.Solution) []LimitID {
	var ids []LimitID
	for _, i := range bindingRows(s) {
		_, id := ParseKey(s.Rows[i].Key)
		ids = append(ids, LimitID(id))
	}
	return ids
}

func haveSameFactors(a, b *simplex.Row) bool {
	samePTDF := func(x, y float64) bool { return math.Abs(x-y) < 10*dc.Negligible }
	return slices.Equal(a.Terms, b.Terms) && slices.EqualFunc(a.Weights, b.Weights, samePTDF)
}

// AddShadowPrices publishes the binding limits of the DC network, and records their multipliers in the certificate.
func (pub *Publisher) AddShadowPrices(prices []sparse.Entry, limitsMW []float64) {
	for _, price := range prices {
		limit := pub.problem.Limit(LimitID(price.Index))
		kind := certificate.Branch
		switch {
		case limit.IsConstraint:
			kind = certificate.Constraint
		case limit.IsAngle():
			kind = certificate.Angle
		}
		direction := certificate.Forward
		if limit.IsReverse() {
			direction = certificate.Reverse
		}
		pub.AddToCertificate(kind, limit.Name, direction, price.Value)
		pub.AddShadowPrice(limit.PublishedName(), "", limit.IsReverse(), limitsMW[price.Index], price.Value)
	}
}
