package render

import (
	"time"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/internal/base/exact"
)

// shownPlaces is where a number whose digits never end is rounded for show.
const shownPlaces = 9

// Fraction writes a fraction as a decimal: exactly if its digits end, and else to nine places.
func Fraction(x exact.Fraction) string {
	if _, ends := x.Places(); ends {
		return x.String()
	}
	return x.Round(shownPlaces).String()
}

// Optional writes a decimal, or nothing if there is none.
func Optional(d decimal.NullDecimal) string {
	if !d.Valid {
		return ""
	}
	return d.Decimal.String()
}

// Instant writes a time in RFC 3339, with a fraction of a second only if it has one. The zero time is empty.
func Instant(t time.Time) string {
	if t.IsZero() {
		return ""
	}
	return t.Format(time.RFC3339Nano)
}
