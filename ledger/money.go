package ledger

import (
	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/internal/base/exact"
)

// maxUnits bounds every stored amount, in minor units. It leaves room to add many in an int64.
const maxUnits = 1e17

// A minorUnits converts amounts to whole numbers of the currency's minor unit, such as cents.
// It keeps the error for the first amount that is too large or too fine, so that callers can check once at the end.
type minorUnits struct {
	digits int32
	err    error
}

func (c *minorUnits) units(amount decimal.Decimal) int64 {
	if units, places, ok := exact.Units(amount); ok && places == c.digits && max(units, -units) < maxUnits {
		return units
	}
	units := amount.Shift(c.digits)
	switch {
	case c.err != nil:
	case !units.IsInteger():
		c.err = refuse("the amount %s is finer than the currency's minor unit", amount)
	case units.Abs().Cmp(decimal.NewFromInt(maxUnits)) >= 0:
		c.err = tooLarge(amount, c.digits)
	}
	return units.IntPart()
}

// add returns a + b, and records an error if the sum is too large to store.
func (c *minorUnits) add(a, b int64) int64 {
	sum := a + b
	if c.err == nil && max(sum, -sum) >= maxUnits {
		c.err = tooLarge(decimal.New(sum, -c.digits), c.digits)
	}
	return sum
}

func tooLarge(amount decimal.Decimal, digits int32) error {
	limit := decimal.New(maxUnits, -digits)
	return refuse("the amount %s is too large: a ledger holds amounts below %s", amount, limit)
}

// money turns a count of minor units back into an amount.
func (m marketRow) money(units int64) decimal.Decimal { return decimal.New(units, -int32(m.Digits)) }

// parseFraction reads a stored quantity, price or weight, which is zero where it is blank.
func parseFraction(text string) (exact.Fraction, error) {
	if text == "" {
		return exact.Fraction{}, nil
	}
	return exact.Parse(text)
}

func (m marketRow) minorUnits() *minorUnits { return &minorUnits{digits: int32(m.Digits)} }
