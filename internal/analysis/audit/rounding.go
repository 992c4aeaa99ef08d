package audit

import (
	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/internal/base/exact"
	"github.com/gridledger/gridledger/internal/pricelookup"
)

// A roundingBound is the most by which rounding the published values to six places can have moved a sum of
// MW × price. Each factor is right to ε = 0.000002, since it may be the difference of rounded values. So
//
//	error per hour ≤ ε·Σ (|MW| + |price|)
type roundingBound struct {
	magnitude exact.Fraction // the sum, with each factor raised to the next whole number
}

// add allows for one more term of the sum.
func (b *roundingBound) add(mw, price exact.Fraction) {
	b.magnitude = b.magnitude.Add(mw.Abs().Truncate(0)).Add(price.Abs().Truncate(0)).Add(exact.Int(2))
}

func (b roundingBound) perHour() exact.Fraction { return b.magnitude.Mul(exact.Ratio(2, 1e6)) }

// agrees reports whether a posted amount equals perHour × the interval's hours. It allows for the bound,
// and for so many roundings to the minor unit.
func (iv *Interval) agrees(posted decimal.Decimal, perHour exact.Fraction, bound roundingBound, roundings int) bool {
	hours := pricelookup.Hours(iv.Interval)
	allowed := bound.perHour().Mul(hours).Add(exact.Of(halfMinorUnits(roundings, iv.Market.Currency)))
	difference := exact.Of(posted).Sub(perHour.Mul(hours))
	return difference.Abs().Cmp(allowed) <= 0
}

// halfMinorUnits returns n halves of a minor unit, which is the most by which n roundings can move a sum.
func halfMinorUnits(n int, currency market.Currency) decimal.Decimal {
	return decimal.New(5*int64(n), -currency.Digits()-1)
}

// priceTolerance is how far the rounding of a price, and of the multipliers in it, can move a comparison.
var priceTolerance = exact.Ratio(1, 100_000)

// awardTolerance is how far the rounding of some awards can move their sum.
var awardTolerance = exact.Ratio(1, 10_000)

// sixPlaces writes a number to the places that are published.
func sixPlaces(x exact.Fraction) string { return x.Round(pricelookup.Places).String() }
