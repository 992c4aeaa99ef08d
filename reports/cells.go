package reports

import (
	"strconv"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/internal/base/render"
)

// moneyFormatter returns the function that writes amounts of a currency as cells.
func moneyFormatter(currency market.Currency) func(decimal.Decimal) string {
	digits := currency.Digits()
	return func(amount decimal.Decimal) string { return amount.StringFixed(digits) }
}

// countCell writes a whole number as a cell. Zero means that there is none, and gives a blank.
func countCell[N int | int64](n N) string {
	if n == 0 {
		return ""
	}
	return strconv.FormatInt(int64(n), 10)
}

// intervalColumns returns the columns stage and start, followed by some others.
func intervalColumns(columns ...Column) []Column {
	return append([]Column{column("stage", Text), column("start", Time)}, columns...)
}

// intervalRow returns an interval's stage and start, followed by some other cells.
func intervalRow(iv market.Interval, cells ...string) []string {
	return append([]string{string(iv.Stage), render.Instant(iv.Start)}, cells...)
}

func column(name string, kind Kind) Column { return Column{Name: name, Kind: kind} }
