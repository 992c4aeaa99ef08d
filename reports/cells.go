package reports

import (
	"strconv"
	"strings"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/settlement"
)

// shownPlaces is where a number whose digits never end is rounded for show.
const shownPlaces = 9

// money returns the function that writes amounts of a currency as cells.
func money(currency market.Currency) func(decimal.Decimal) string {
	digits := currency.Digits()
	return func(amount decimal.Decimal) string { return amount.StringFixed(digits) }
}

// plain writes a fraction as a decimal, and reports whether that is exact.
func plain(x settlement.Fraction) (cell string, exact bool) {
	if text := x.String(); !strings.Contains(text, "/") {
		return text, true
	}
	return x.Decimal(shownPlaces).String(), false
}

// count writes a number of which zero means none.
func count[N int | int64](n N) string {
	if n == 0 {
		return ""
	}
	return strconv.FormatInt(int64(n), 10)
}
