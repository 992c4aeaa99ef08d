package settlement

import (
	"slices"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/internal/base/exact"
)

// A claim is one party's weight in a pool, with the line on which its part is to be written.
type claim struct {
	line   Line
	weight Fraction // above zero
}

// loadClaims returns a claim for each participant, weighted by its load.
func loadClaims(loads []Load) []claim {
	claims := make([]claim, len(loads))
	for i, load := range loads {
		claims[i] = claim{line: Line{Participant: load.Participant}, weight: load.Quantity}
	}
	return claims
}

// sharePool divides a pool among claims by weight, adds their lines, and returns their parts. The claims must be in
// the order of their names, which breaks ties. With no claims, the whole amount goes on a line with no participant.
func (s *Sheet) sharePool(pool Pool, claims []claim, digits int32) []decimal.Decimal {
	weights := make([]Fraction, len(claims))
	for i, c := range claims {
		weights[i] = c.weight
		pool.TotalWeight = pool.TotalWeight.Add(c.weight)
	}
	parts := apportion(pool.Amount, weights, pool.TotalWeight, digits)
	if pool.Amount.IsZero() {
		return parts
	}

	s.Pools = append(s.Pools, pool)
	if len(claims) == 0 {
		s.addLine(Line{Charge: pool.Charge, Region: pool.Region, Product: pool.Product, Amount: pool.Amount})
	}
	for i, c := range claims {
		c.line.Charge = pool.Charge
		c.line.Region = pool.Region
		c.line.Product = pool.Product
		c.line.Share = &Share{Weight: c.weight, Pool: &pool}
		c.line.Amount = parts[i]
		s.addLine(c.line)
	}
	return parts
}

// apportion divides an amount by the largest remainder method, so that the parts add up to it exactly.
//
// Each part starts as amount × weight / totalWeight, rounded toward zero. The minor units left over then go, one each,
// to the parts with the largest remainders. Between equal remainders, the earlier part comes first.
func apportion(amount decimal.Decimal, weights []Fraction, totalWeight Fraction, digits int32) []decimal.Decimal {
	result := make([]decimal.Decimal, len(weights))
	if amount.IsZero() || len(weights) == 0 {
		return result
	}

	whole := exact.Of(amount)
	leftover := whole
	parts := make([]Fraction, len(weights))
	remainders := make([]Fraction, len(weights))
	byRemainder := make([]int, len(weights))
	for i, weight := range weights {
		unrounded := whole.Mul(weight.Quo(totalWeight))
		parts[i] = unrounded.Truncate(digits)
		remainders[i] = unrounded.Sub(parts[i]).Abs()
		byRemainder[i] = i
		leftover = leftover.Sub(parts[i])
	}
	slices.SortStableFunc(byRemainder, func(a, b int) int { return remainders[b].Cmp(remainders[a]) })

	minorUnit := exact.Of(decimal.New(int64(amount.Sign()), -digits)) // with the amount's sign
	for _, i := range byRemainder {
		if !leftover.IsZero() {
			parts[i] = parts[i].Add(minorUnit)
			leftover = leftover.Sub(minorUnit)
		}
		result[i] = parts[i].Decimal(digits)
	}
	return result
}
