package web

import (
	"cmp"
	"maps"
	"strconv"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/internal/base/prose"
	"github.com/gridledger/gridledger/ledger"
	"github.com/gridledger/gridledger/reports"
)

var (
	stages   = []market.Stage{market.DayAhead, market.HourAhead, market.RealTime}
	anyStage = append([]market.Stage{""}, stages...)

	stageLabels = map[market.Stage]string{
		"":               "All",
		market.DayAhead:  "Day-ahead",
		market.HourAhead: "Hour-ahead",
		market.RealTime:  "Real-time",
	}
	chargeLabels  = maps.Collect(reports.Charges())
	abbreviations = map[string]string{"ftr": "FTR", "ftrs": "FTRs", "mw": "MW", "mwh": "MWh"}
)

func capitalized(s string) string {
	first, size := utf8.DecodeRuneInString(s)
	if size == 0 {
		return ""
	}
	return string(unicode.ToUpper(first)) + s[size:]
}

// sentence gives a phrase, such as an error's text, a capital and a full stop.
func sentence(phrase string) string {
	if !strings.HasSuffix(phrase, ".") && !strings.HasSuffix(phrase, "?") {
		phrase += "."
	}
	return capitalized(phrase)
}

// humanize turns the name of a column or a report into a heading: ftr_paid becomes "FTR paid".
func humanize(name string) string {
	words := strings.FieldsFunc(name, func(r rune) bool { return r == '_' || r == '-' || r == ' ' })
	for i, word := range words {
		words[i] = cmp.Or(abbreviations[word], word)
	}
	return capitalized(strings.Join(words, " "))
}

// formatNumber gives a plain decimal thousands separators and a true minus sign.
func formatNumber(plain string) string { return strings.Replace(prose.Grouped(plain), "-", "−", 1) }

func formatCount(n int) string { return formatNumber(strconv.Itoa(n)) }

// amountCell writes an amount as tables and downloads hold it: -1234.50.
func (req *pageRequest) amountCell(amount decimal.Decimal) string {
	return amount.StringFixed(req.books.Currency.Digits())
}

// formatAmount writes an amount for people: −1,234.50.
func (req *pageRequest) formatAmount(amount decimal.Decimal) string {
	return formatNumber(req.amountCell(amount))
}

// formatMoney writes an amount with its currency: USD −1,234.50.
func (req *pageRequest) formatMoney(amount decimal.Decimal) string {
	return string(req.books.Currency) + "\u00a0" + req.formatAmount(amount)
}

func (req *pageRequest) currencyNote() string { return "In " + string(req.books.Currency) + "." }

func (req *pageRequest) signConventionNote() string {
	return req.currencyNote() + " A positive amount is owed by the participant, a negative one to it."
}

func formatDay(day market.Day) string { return day.Start(time.UTC).Format("2 January 2006") }

func formatPeriod(p ledger.Period) string {
	if p == (ledger.Period{}) {
		return "all days"
	}
	switch p {
	case oneDay(p.First):
		return formatDay(p.First)
	case monthOf(p.First):
		return p.First.Start(time.UTC).Format("January 2006")
	}
	return formatDay(p.First) + " to " + formatDay(p.Last)
}

// formatTime includes the zone, which tells apart the two hours that share a name when daylight saving ends.
func formatTime(t time.Time) string {
	if t.Second() != 0 {
		return t.Format("2006-01-02 15:04:05 MST")
	}
	return t.Format("2006-01-02 15:04 MST")
}
