// Package number converts between the exact decimals of the tables and the floats of the solvers.
//
// Start at [Float], for what goes in, and [Publish], for what comes out.
package number

import (
	"math"
	"strconv"

	"github.com/shopspring/decimal"
)

// Places is the number of decimal places that are published.
const Places = 6

// Float returns the float nearest d. It is InexactFloat64, without the big
// fractions that make that too slow for every bid of every interval.
func Float(d decimal.Decimal) float64 {
	// Up to 15 digits, and powers of ten up to 22, are exact floats, so the one division rounds correctly.
	places := -int(d.Exponent())
	if places < 0 || places > 22 || d.NumDigits() > 15 {
		return d.InexactFloat64()
	}
	return float64(d.CoefficientInt64()) / math.Pow10(places)
}

// FloatOr returns the float nearest d, or otherwise if d is null.
func FloatOr(d decimal.NullDecimal, otherwise float64) float64 {
	if !d.Valid {
		return otherwise
	}
	return Float(d.Decimal)
}

var zero = decimal.New(0, -Places)

// Publish rounds a finite v to six places, half away from zero. It rounds to
// nine first, so that a true half goes that way whichever side of it v fell.
func Publish(v float64) decimal.Decimal {
	if math.Abs(v) >= 1e6 {
		return decimal.RequireFromString(strconv.FormatFloat(v, 'f', 9, 64)).Round(Places)
	}
	billionths := int64(math.Abs(v)*1e9 + 0.5)
	millionths := (billionths + 500) / 1000
	switch {
	case millionths == 0:
		return zero
	case v < 0:
		millionths = -millionths
	}
	return decimal.New(millionths, -Places)
}
