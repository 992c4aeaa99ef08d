package web

import (
	"cmp"
	"slices"

	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/ledger"
)

// allDays is the value of the parameter period that stands for the zero Period, which has no bounds.
const allDays = "all"

// periodParam writes a period as the value of the parameter period.
func periodParam(p ledger.Period) string {
	if p == (ledger.Period{}) {
		return allDays
	}
	return p.String()
}

func oneDay(day market.Day) ledger.Period { return ledger.Period{First: day, Last: day} }

func monthOf(day market.Day) ledger.Period {
	return ledger.Period{First: day.Month().First(), Last: day.Month().Last()}
}

func today(books *ledger.Books) market.Day { return market.DayOf(books.Time) }

// daysOf returns the distinct days of some runs, in order.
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

// latestPeriod is the default period: the last month with runs, or its day if it has only one.
func latestPeriod(books *ledger.Books) ledger.Period {
	days := daysOf(books.Runs(ledger.Period{}))
	if len(days) == 0 {
		return monthOf(today(books))
	}
	last := days[len(days)-1]
	if len(days) == 1 || days[len(days)-2].Month() != last.Month() {
		return oneDay(last)
	}
	return monthOf(last)
}

// days returns the days of the request's period that have runs.
func (req *pageRequest) days() []market.Day { return daysOf(req.books.Runs(req.period)) }

// settledSpan narrows the request's period to the days of its first and last runs, if it has any.
func (req *pageRequest) settledSpan() ledger.Period { return cmp.Or(spanOf(req.days()), req.period) }

// billingPeriod is the period of the request's draft invoices. Unlike the request's own, it always has bounds.
func (req *pageRequest) billingPeriod() ledger.Period {
	if req.period == (ledger.Period{}) {
		return req.settledSpan()
	}
	return req.period
}

// timeline spans the period's trading days. It leaves out a day that has only a month's close, and so no intervals.
func (req *pageRequest) timeline() timeline {
	return timeline{spanOf(daysOf(req.books.Settled(req.period))), req.books.Zone}
}
