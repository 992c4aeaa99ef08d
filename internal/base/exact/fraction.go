// Package exact computes with fractions, so that nothing is rounded before the
// one place where the rules say so. A third of a meter reading stays a third.
//
// Nearly every number in a market fits in two int64s, and is computed there
// without allocating. One that would overflow moves to math/big.
//
// Start with [Fraction]. [Of] makes one from a decimal, and [Fraction.Decimal] rounds it back.
package exact

import (
	"cmp"
	"math"
	"math/big"
	"math/bits"
)

// A Fraction is an immutable rational number. The zero value is 0.
type Fraction struct {
	num, den int64    // not always in lowest terms; a den of 0 stands for 1
	wide     *big.Rat // if set, this is the value
}

// Int returns n as a fraction.
func Int(n int64) Fraction { return Ratio(n, 1) }

// Ratio returns num/den. It panics if den is zero.
func Ratio(num, den int64) Fraction {
	if den <= 0 || num == math.MinInt64 {
		return narrow(big.NewRat(num, den))
	}
	return Fraction{num: num, den: den}
}

// narrow returns r as a fraction, in int64s if it fits. MinInt64 is kept out, because negating it overflows.
func narrow(r *big.Rat) Fraction {
	if r.Num().IsInt64() && r.Denom().IsInt64() && r.Num().Int64() != math.MinInt64 {
		return Fraction{num: r.Num().Int64(), den: r.Denom().Int64()}
	}
	return Fraction{wide: r}
}

func (x Fraction) denom() int64 { return max(x.den, 1) }

// Rat returns x as a new big.Rat.
func (x Fraction) Rat() *big.Rat {
	if x.wide != nil {
		return new(big.Rat).Set(x.wide)
	}
	return big.NewRat(x.num, x.denom())
}

// Sign returns -1, 0 or +1.
func (x Fraction) Sign() int {
	if x.wide != nil {
		return x.wide.Sign()
	}
	return cmp.Compare(x.num, 0)
}

// IsZero reports whether x is 0.
func (x Fraction) IsZero() bool { return x.Sign() == 0 }

// Neg returns -x.
func (x Fraction) Neg() Fraction {
	if x.wide != nil {
		return Fraction{wide: new(big.Rat).Neg(x.wide)}
	}
	return Fraction{num: -x.num, den: x.den}
}

// Abs returns x without its sign.
func (x Fraction) Abs() Fraction {
	if x.Sign() < 0 {
		return x.Neg()
	}
	return x
}

// Add returns x + y.
func (x Fraction) Add(y Fraction) Fraction {
	if x.wide == nil && y.wide == nil {
		forY, forX := cofactors(x.denom(), y.denom())
		a, okA := mul(x.num, forX)
		b, okB := mul(y.num, forY)
		den, okDen := mul(x.denom(), forX)
		if sum, okSum := add(a, b); okA && okB && okDen && okSum {
			return Fraction{num: sum, den: den}
		}
	}
	r := x.Rat()
	return narrow(r.Add(r, y.Rat()))
}

// Sub returns x - y.
func (x Fraction) Sub(y Fraction) Fraction { return x.Add(y.Neg()) }

// Mul returns x × y.
func (x Fraction) Mul(y Fraction) Fraction {
	if x.wide == nil && y.wide == nil {
		num, okNum := mul(x.num, y.num)
		if den, okDen := mul(x.denom(), y.denom()); okNum && okDen {
			return Fraction{num: num, den: den}
		}
	}
	r := x.Rat()
	return narrow(r.Mul(r, y.Rat()))
}

// Quo returns x ÷ y. It panics if y is zero.
func (x Fraction) Quo(y Fraction) Fraction {
	if x.wide == nil && y.wide == nil {
		below, above := cofactors(x.denom(), y.denom())
		num, okNum := mul(x.num, above)
		if den, okDen := mul(y.num, below); okNum && okDen && den > 0 {
			return Fraction{num: num, den: den}
		}
	}
	r := x.Rat()
	return narrow(r.Quo(r, y.Rat()))
}

// Cmp returns -1, 0 or +1 as x is less than, equal to or greater than y.
func (x Fraction) Cmp(y Fraction) int {
	if x.wide != nil || y.wide != nil {
		return x.Rat().Cmp(y.Rat())
	}
	if x.Sign() != y.Sign() {
		return cmp.Compare(x.Sign(), y.Sign())
	}
	xHigh, xLow := bits.Mul64(magnitude(x.num), uint64(y.denom()))
	yHigh, yLow := bits.Mul64(magnitude(y.num), uint64(x.denom()))
	return x.Sign() * cmp.Or(cmp.Compare(xHigh, yHigh), cmp.Compare(xLow, yLow))
}

// Round returns x to the nearest of so many decimal places, halves away from zero.
func (x Fraction) Round(places int32) Fraction { return x.quantize(places, true) }

// Truncate returns x cut toward zero at so many decimal places.
func (x Fraction) Truncate(places int32) Fraction { return x.quantize(places, false) }

func (x Fraction) quantize(places int32, nearest bool) Fraction {
	if x.wide == nil && int(places) < len(powersOfTen) {
		scale := powersOfTen[places]
		den := uint64(x.denom())
		if high, low := bits.Mul64(magnitude(x.num), uint64(scale)); high < den {
			if units, rest := bits.Div64(high, low, den); units < math.MaxInt64 {
				if nearest && 2*rest >= den {
					units++
				}
				return Fraction{num: int64(x.Sign()) * int64(units), den: scale}
			}
		}
	}
	r := x.Rat()
	scale := bigPowerOfTen(places)
	units, rest := new(big.Int).QuoRem(new(big.Int).Mul(r.Num(), scale), r.Denom(), new(big.Int))
	if nearest && rest.Lsh(rest, 1).CmpAbs(r.Denom()) >= 0 {
		units.Add(units, big.NewInt(int64(r.Sign())))
	}
	return narrow(r.SetFrac(units, scale))
}

// cofactors returns a and b, each divided by their greatest common divisor.
func cofactors(a, b int64) (int64, int64) {
	if a == b {
		return 1, 1
	}
	divisor := a
	rest := b
	for rest != 0 {
		divisor, rest = rest, divisor%rest // Euclid's algorithm
	}
	return a / divisor, b / divisor
}

func mul(a, b int64) (product int64, ok bool) {
	high, low := bits.Mul64(magnitude(a), magnitude(b))
	return a * b, high == 0 && low <= math.MaxInt64
}

func add(a, b int64) (sum int64, ok bool) {
	sum = a + b
	return sum, (sum > a) == (b > 0) && sum != math.MinInt64
}

func magnitude(n int64) uint64 { return uint64(max(n, -n)) }
