package ledger

import (
	"fmt"
	"strings"
	"time"

	"github.com/gridledger/gridledger/clearing/market"
)

// A Period is a range of trading days, both ends included. The zero Period holds every day.
type Period struct {
	First, Last market.Day
}

// ParsePeriod reads a month (2026-11), a day (2026-11-02) or a range of days (2026-11-02..2026-11-08).
func ParsePeriod(text string) (Period, error) {
	if month, err := market.ParseMonth(text); err == nil {
		return wholeMonth(month), nil
	}
	from, to, isRange := strings.Cut(text, "..")
	if !isRange {
		to = from
	}
	first, badFirst := market.ParseDay(from)
	last, badLast := market.ParseDay(to)
	switch {
	case badFirst != nil || badLast != nil:
		return Period{}, fmt.Errorf(
			"%q is not a period: write a month as 2026-11, or days as 2026-11-02..2026-11-08", text)
	case last < first:
		return Period{}, fmt.Errorf("the period %s ends before it starts", text)
	}
	return Period{first, last}, nil
}

func wholeMonth(month market.Month) Period { return Period{month.First(), month.Last()} }

// String writes the period as ParsePeriod reads it, in its shortest form.
func (p Period) String() string {
	switch {
	case p.First == p.Last:
		return string(p.First)
	case p == wholeMonth(p.First.Month()):
		return string(p.First.Month())
	}
	return string(p.First + ".." + p.Last)
}

// Holds reports whether a day is in the period.
func (p Period) Holds(day market.Day) bool { return p.First <= day && day <= p.last() }

func (p Period) last() market.Day {
	if p.Last == "" {
		return "9999-12-31"
	}
	return p.Last
}

// daysBetween counts the days from one date to another, which is negative if that is earlier.
func daysBetween(from, to market.Day) int {
	return int(to.Start(time.UTC).Sub(from.Start(time.UTC)) / (24 * time.Hour))
}

// dayRanges lists the days of a period for which pick is true, with consecutive days written as a range.
func dayRanges(period Period, pick func(market.Day) bool) string {
	var ranges []Period
	for i := range daysBetween(period.First, period.Last) + 1 {
		switch day := period.First.Add(i); {
		case !pick(day):
		case len(ranges) > 0 && ranges[len(ranges)-1].Last == day.Add(-1):
			ranges[len(ranges)-1].Last = day
		default:
			ranges = append(ranges, Period{day, day})
		}
	}
	texts := make([]string, len(ranges))
	for i, days := range ranges {
		texts[i] = days.String()
	}
	return strings.Join(texts, ", ")
}
