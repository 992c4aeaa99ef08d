package settlement

import (
	"slices"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/internal/base/exact"
)

// A claim is a line that waits for its part of a pool.
type claim struct {
	line   Line
	weight Fraction // above zero
}

// share divides a pool among claims, given in the order of their names, and
// returns their parts. With no claims, the amount is left unallocated.
func (s *Sheet) share(pool Pool, claims []claim, digits int32) []decimal.Decimal {
	weights := make([]Fraction, len(claims))
	for i, c := range claims {
		weights[i], pool.TotalWeight = c.weight, pool.TotalWeight.Add(c.weight)
	}
	parts := apportion(pool.Amount, weights, pool.TotalWeight, digits)
	if pool.Amount.IsZero() {
		return parts
	}

	s.Pools = append(s.Pools, pool)
	if len(claims) == 0 {
		s.add(Line{Charge: pool.Charge, Region: pool.Region, Product: pool.Product, Amount: pool.Amount})
	}
	for i, c := range claims {
		c.line.Charge, c.line.Region, c.line.Product = pool.Charge, pool.Region, pool.Product
		c.line.Share, c.line.Amount = &Share{Weight: c.weight, Pool: &pool}, parts[i]
		s.add(c.line)
	}
	return parts
}

// apportion gives each weight its part of amount, rounded toward zero, then hands
// out the minor units left over by largest remainder, ties to the earlier weight.
func apportion(amount decimal.Decimal, weights []Fraction, total Fraction, digits int32) []decimal.Decimal {
	result := make([]decimal.Decimal, len(weights))
	if amount.IsZero() || len(weights) == 0 {
		return result
	}
	whole := exact.Of(amount)
	left := whole
	parts, remainders, order := make([]Fraction, len(weights)), make([]Fraction, len(weights)), make([]int, len(weights))
	for i, weight := range weights {
		due := whole.Mul(weight.Quo(total))
		parts[i] = due.Truncate(digits)
		remainders[i], order[i] = due.Sub(parts[i]).Abs(), i
		left = left.Sub(parts[i])
	}
	slices.SortStableFunc(order, func(a, b int) int { return remainders[b].Cmp(remainders[a]) })

	unit := exact.Of(decimal.New(int64(amount.Sign()), -digits))
	for _, i := range order {
		if !left.IsZero() {
			parts[i], left = parts[i].Add(unit), left.Sub(unit)
		}
		result[i] = parts[i].Decimal(digits)
	}
	return result
}

func claimsOf(loads []Load) []claim {
	claims := make([]claim, len(loads))
	for i, load := range loads {
		claims[i] = claim{Line{Participant: load.Participant}, load.Quantity}
	}
	return claims
}
