package exact

import (
	"fmt"
	"math/big"
	"slices"
	"strconv"
	"strings"

	"github.com/shopspring/decimal"
)

// powersOfTen holds every power that fits in an int64.
var powersOfTen = [...]int64{1, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15, 1e16, 1e17, 1e18}

func bigPowerOfTen(n int32) *big.Int {
	return new(big.Int).Exp(big.NewInt(10), big.NewInt(int64(n)), nil)
}

// Of returns d as a fraction.
func Of(d decimal.Decimal) Fraction {
	if places := -int(d.Exponent()); 0 <= places && places < len(powersOfTen) && d.NumDigits() < len(powersOfTen) {
		return Fraction{num: d.CoefficientInt64(), den: powersOfTen[places]}
	}
	return narrow(d.Rat())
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
	for places > 0 && r.num%10 == 0 {
		r.num, places = r.num/10, places-1
	}
	return plain(r.num, int(places))
}

// plain writes units × 10^-places.
func plain(units int64, places int) string {
	text := strconv.AppendUint(make([]byte, 0, 24), magnitude(units), 10)
	for len(text) <= places {
		text = slices.Insert(text, 0, '0')
	}
	if places > 0 {
		text = slices.Insert(text, len(text)-places, '.')
	}
	if units < 0 {
		text = slices.Insert(text, 0, '-')
	}
	return string(text)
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
	x, den := integer(whole+part), integer(below)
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
