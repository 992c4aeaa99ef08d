package exact

import (
	"fmt"
	"math"
	"math/big"
	"strconv"
	"strings"

	"github.com/shopspring/decimal"
)

// powersOfTen holds every power that fits in an int64.
var powersOfTen = [...]int64{
	1, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15, 1e16, 1e17, 1e18,
}

func bigPowerOfTen(n int32) *big.Int {
	return new(big.Int).Exp(big.NewInt(10), big.NewInt(int64(n)), nil)
}

// smallest[p] and largest[p] bound the decimals of p places whose digits fit in an int64. Comparing two decimals
// of the same exponent is the quickest test of that which package decimal offers.
var smallest, largest = bounds(-1), bounds(+1)

func bounds(sign int64) (byPlaces [len(powersOfTen)]decimal.Decimal) {
	for places := range byPlaces {
		byPlaces[places] = decimal.New(sign*math.MaxInt64, -int32(places))
	}
	return byPlaces
}

// Units returns d as units × 10^-places, if it is held that way with at most 18 places, and the units fit.
func Units(d decimal.Decimal) (units int64, places int32, ok bool) {
	places = -d.Exponent()
	if places < 0 || int(places) >= len(powersOfTen) {
		return 0, 0, false
	}
	switch sign := d.Sign(); {
	case sign == 0:
		return 0, places, true
	case sign > 0 && d.Cmp(largest[places]) > 0, sign < 0 && d.Cmp(smallest[places]) < 0:
		return 0, 0, false
	}
	return d.CoefficientInt64(), places, true
}

// Of returns d as a fraction.
func Of(d decimal.Decimal) Fraction {
	if units, places, ok := Units(d); ok {
		return Fraction{num: units, den: powersOfTen[places]}
	}
	return narrow(d.Rat())
}

// Text is d.String, but several times as fast: a plain decimal with no trailing zeros.
func Text(d decimal.Decimal) string {
	if units, places, ok := Units(d); ok {
		return plain(units, places)
	}
	return d.String()
}

// Decimal returns x rounded to so many places, halves away from zero.
func (x Fraction) Decimal(places int32) decimal.Decimal {
	r := x.Round(places)
	if r.wide == nil && int(places) < len(powersOfTen) && r.den == powersOfTen[places] {
		return decimal.New(r.num, -places)
	}
	return decimal.NewFromBigRat(r.Rat(), places)
}

// Places returns a number of decimal places that is enough to write x exactly,
// or false if its digits never end.
func (x Fraction) Places() (int32, bool) {
	if x.wide == nil {
		for places, power := range powersOfTen {
			if power >= x.denom() && power%x.denom() == 0 {
				return int32(places), true
			}
		}
	}
	places, ends := x.Rat().FloatPrec()
	return int32(places), ends
}

// String writes x in the one form that its value has: a plain decimal with no
// trailing zeros or, if the digits never end, a fraction in lowest terms such as 100/3.
func (x Fraction) String() string {
	places, ends := x.Places()
	if !ends {
		return x.Rat().String()
	}
	r := x.Round(places)
	if r.wide != nil || int(places) >= len(powersOfTen) || r.den != powersOfTen[places] {
		return x.Decimal(places).String()
	}
	return plain(r.num, places)
}

// plain writes units × 10^-places, with no trailing zeros.
func plain(units int64, places int32) string {
	digits := magnitude(units)
	for ; places > 0 && digits%10 == 0; places-- {
		digits /= 10
	}
	var text [24]byte
	at := len(text)
	prepend := func(c byte) {
		at--
		text[at] = c
	}
	for written := int32(0); digits > 0 || written <= places; written++ {
		if written == places && places > 0 {
			prepend('.')
		}
		prepend('0' + byte(digits%10))
		digits /= 10
	}
	if units < 0 {
		prepend('-')
	}
	return string(text[at:])
}

// maxText bounds what Parse takes: a receipt to be checked may come from anyone.
const maxText = 2000

// Parse reads what String writes.
func Parse(text string) (Fraction, error) {
	above, below, isRatio := strings.Cut(strings.TrimPrefix(text, "-"), "/")
	whole, part, hasPoint := strings.Cut(above, ".")
	if len(text) > maxText || !digits(whole) || hasPoint && (isRatio || !digits(part)) || isRatio && !digits(below) {
		return Fraction{}, fmt.Errorf("%.40q is not an exact number", text)
	}
	if !isRatio {
		below = "1" + strings.Repeat("0", len(part))
	}
	x := integer(whole + part)
	den := integer(below)
	if den.IsZero() {
		return Fraction{}, fmt.Errorf("%.40q divides by zero", text)
	}
	if text[0] == '-' {
		x = x.Neg()
	}
	return x.Quo(den), nil
}

func digits(text string) bool {
	return text != "" && !strings.ContainsFunc(text, func(r rune) bool { return r < '0' || r > '9' })
}

func integer(digits string) Fraction {
	if n, err := strconv.ParseInt(digits, 10, 64); err == nil {
		return Int(n)
	}
	n, _ := new(big.Int).SetString(digits, 10)
	return Fraction{wide: new(big.Rat).SetInt(n)}
}
