package table

import (
	"regexp"
	"slices"
	"strings"
	"time"
)

// The extra columns that limit when, or which way, a financial transmission right holds.

var (
	peakClass = regexp.MustCompile(
		`^(?:(?:on|off|non|weekend|weekday)?peak\w{0,7}|[257]x(?:8|16)|wrap|night|weekend)$`)
	optionType = regexp.MustCompile(`^(?:ptp|ftr|crr)?opt(?:ion)?$`)
	saleWords  = wordSet("sell sale sold")
)

// rightCheck refuses a class of hours or a type that the right's own columns do not give, and a right that was sold.
// Operators head these in too many ways to list, so they are known by their cells.
func rightCheck(c *extraColumn) func() {
	r := c.reader
	hours := r.field("hours")
	kind := r.field("type")
	if r.field("ftr") == nil || hours == nil || kind == nil || c.isRemark() {
		return nil
	}
	isClass := slices.Contains(c.words, "class")
	isSide := c.hasWord(directionHeadings) || c.key == "position"
	return func() {
		key := Key(c.cell)
		limitsHours := peakClass.MatchString(key) || isClass && (key == "on" || key == "off")
		switch {
		case limitsHours && !agreeOnPeak(key, Key(hours.cell)):
			c.refuse(Quote(c.cell) + " would be ignored: give it in a column hours" + orNote)
		case optionType.MatchString(key) && Key(kind.cell) != "option":
			c.refuse(Quote(c.cell) + " would be ignored: give it in a column type" + orNote)
		case saleWords[key], isSide && (key == "s" || key == "short"):
			c.refuse(Quote(c.cell) + " would be ignored, and the right paid as if bought: take its MW off the right " +
				"that was sold, or swap the source and sink of an obligation, and clear this cell" + orNote)
		}
	}
}

// agreeOnPeak reports whether a right's hours can be what an operator's class of hours means. Both are keys.
func agreeOnPeak(class, hours string) bool {
	switch class {
	case "peak", "onpeak", "on":
		return hours == "peak" || hours == "weekendpeak"
	case "offpeak", "off":
		return hours == "offpeak" || hours == "night"
	}
	return hours != "" && hours != "all"
}

// A Term is the days to which an extra column confines a right. It is not read, so the caller
// must check that the right is not paid on any other day.
type Term struct {
	Row         int
	Column      string
	Cell        string
	First, Last string // written 2026-11-01; empty for no bound
}

// Terms returns the terms that the extra columns give, once the rows have been read.
func (r *Reader) Terms() []Term { return r.terms }

// Covers reports whether the term includes a day, written 2026-11-01.
func (t Term) Covers(day string) bool { return t.First <= day && (t.Last == "" || day <= t.Last) }

var (
	lastDayWords = wordSet("until till to through thru end ends ending last stop expiry expires expire expiration " +
		"maturity termination validuntil validto enddate")
	firstDayWords = wordSet("from since start starts starting begin beginning first effective commencement " +
		"validfrom startdate")
	termWords = wordSet("period month term season quarter year validity valid delivery tenor strip")

	// otherDateWords head the dates of something else than the right's term, or no dates at all.
	otherDateWords = wordSet("auction trade traded award awarded purchase purchased acquired created updated update " +
		"modified changed paid payment invoice bus node zone point location user mw price cost amount id")

	// Under the calendarWords any number is a date or a part of one. Elsewhere it may be a bus's.
	calendarWords = wordSet("date day month quarter until expiry expires expiration start end")

	mayBeDays = regexp.MustCompile(`(?i)\d[-/.]\d+[-/.]\d|\b(?:(?:19|20)\d\d|q[1-4]|spring|summer|autumn|fall|winter|` +
		monthWords + `)\b`)
)

// termCheck records the Term of each right. It refuses one that cannot be read, unless the right has its own.
func termCheck(c *extraColumn) func() {
	r := c.reader
	firstDay := r.field("first_day")
	lastDay := r.field("last_day")
	givesFirst := c.hasWord(firstDayWords)
	givesLast := c.hasWord(lastDayWords)
	if !givesFirst && !givesLast && c.hasWord(termWords) {
		givesFirst = true
		givesLast = true
	}
	if firstDay == nil || lastDay == nil || !givesFirst && !givesLast || c.hasWord(otherDateWords) {
		return nil
	}
	return func() {
		first, last, ok := r.daysIn(c.cell)
		if !ok {
			isUnbounded := givesFirst && firstDay.Blank() || givesLast && lastDay.Blank()
			isNumbered := c.hasWord(calendarWords) && strings.ContainsAny(c.cell, "0123456789")
			if isUnbounded && (isNumbered || mayBeDays.MatchString(c.cell)) {
				c.refuse(Quote(c.cell) + " would be ignored: give it in the columns first_day and last_day" + orNote)
			}
			return
		}
		term := Term{Row: r.record.row, Column: c.heading, Cell: strings.Clone(c.cell)}
		if givesFirst {
			term.First = first.Format(time.DateOnly)
		}
		if givesLast {
			term.Last = last.Format(time.DateOnly)
		}
		r.terms = append(r.terms, term)
	}
}

var monthLayouts = []string{"2006-01", "2006/01", "200601", "01/2006", "1/2006", "Jan 2006", "January 2006", "Jan-2006"}

// daysIn returns the first and last day of a cell that is a month or a date, and can be read in only one way.
func (r *Reader) daysIn(cell string) (first, last time.Time, ok bool) {
	for _, layout := range monthLayouts {
		if month, err := time.Parse(layout, cell); err == nil {
			return month, month.AddDate(0, 1, -1), true
		}
	}
	date, _, isDate := splitTimestamp(cell)
	if !isDate {
		return first, last, false
	}
	byDay, byMonth, orders := date.readings()
	if orders == DayFirst|MonthFirst && r.style.DateOrder != 0 {
		orders = r.style.DateOrder
	}
	switch {
	case !date.unordered(), orders == DayFirst, byDay.Equal(byMonth):
		return byDay, byDay, orders != 0
	case orders == MonthFirst:
		return byMonth, byMonth, true
	}
	return first, last, false
}
