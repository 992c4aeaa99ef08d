package web

import (
	"maps"
	"slices"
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
	chargeWords = maps.Collect(reports.Charges())
	stageWords  = map[market.Stage]string{"": "All", market.DayAhead: "Day-ahead", market.HourAhead: "Hour-ahead", market.RealTime: "Real-time"}
	stages      = []market.Stage{market.DayAhead, market.HourAhead, market.RealTime}
	anyStage    = append([]market.Stage{""}, stages...)
	capitals    = map[string]string{"ftr": "FTR", "ftrs": "FTRs", "mw": "MW", "mwh": "MWh"}
)

func capitalized(text string) string {
	first, size := utf8.DecodeRuneInString(text)
	if size == 0 {
		return ""
	}
	return string(unicode.ToUpper(first)) + text[size:]
}

// sentence makes one of an error's text.
func sentence(text string) string {
	if !strings.HasSuffix(text, ".") && !strings.HasSuffix(text, "?") {
		text += "."
	}
	return capitalized(text)
}

// inWords turns the name of a column or a report into a heading.
func inWords(name string) string {
	words := strings.FieldsFunc(name, func(r rune) bool { return r == '_' || r == '-' || r == ' ' })
	for i, word := range words {
		if capitals[word] != "" {
			words[i] = capitals[word]
		}
	}
	return capitalized(strings.Join(words, " "))
}

// figures writes a plain decimal for people.
func figures(number string) string { return strings.Replace(prose.Grouped(number), "-", "−", 1) }

// cell writes an amount as a table holds it.
func (v *visit) cell(amount decimal.Decimal) string {
	return amount.StringFixed(v.books.Currency.Digits())
}

// money writes an amount in a sentence.
func (v *visit) money(amount decimal.Decimal) string {
	return string(v.books.Currency) + "\u00a0" + figures(v.cell(amount))
}

func (v *visit) inCurrency() string { return "In " + string(v.books.Currency) + "." }

func (v *visit) signNote() string {
	return v.inCurrency() + " A positive amount is owed by the participant, a negative one to it."
}

func dayWords(day market.Day) string { return day.Start(time.UTC).Format("2 January 2006") }

func periodWords(p ledger.Period) string {
	if p == (ledger.Period{}) {
		return "all days"
	}
	switch p {
	case oneDay(p.First):
		return dayWords(p.First)
	case monthOf(p.First):
		return p.First.Start(time.UTC).Format("January 2006")
	}
	return dayWords(p.First) + " to " + dayWords(p.Last)
}

// allDays stands in an address for the period that has no bounds.
const allDays = "all"

func periodText(p ledger.Period) string {
	if p == (ledger.Period{}) {
		return allDays
	}
	return p.String()
}

// timeWords names the zone, since a clock shows one hour twice a year.
func timeWords(t time.Time) string {
	if t.Second() != 0 {
		return t.Format("2006-01-02 15:04:05 MST")
	}
	return t.Format("2006-01-02 15:04 MST")
}

func oneDay(day market.Day) ledger.Period { return ledger.Period{First: day, Last: day} }

func monthOf(day market.Day) ledger.Period {
	return ledger.Period{First: day.Month().First(), Last: day.Month().Last()}
}

func dayNow(books *ledger.Books) market.Day { return market.DayOf(books.Time) }

// daysOf returns the days of some runs, in order.
func daysOf(runs []ledger.Run) []market.Day {
	var days []market.Day
	for _, run := range runs {
		days = append(days, run.Day)
	}
	slices.Sort(days)
	return slices.Compact(days)
}

// spanOf returns the period from the first of some days to the last.
func spanOf(days []market.Day) ledger.Period {
	if len(days) == 0 {
		return ledger.Period{}
	}
	return ledger.Period{First: days[0], Last: days[len(days)-1]}
}
