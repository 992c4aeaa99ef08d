package table

import (
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"golang.org/x/text/unicode/norm"
)

// A timestamp is a date and time as they were written.
type timestamp struct {
	wall time.Time // what the clock showed, held as UTC
	zone string    // an offset, an abbreviation, or nothing
}

var offsetPattern = regexp.MustCompile(`^(?:Z|UTC|GMT|(?:UTC|GMT)?([-+])(0?\d|1[0-4])(?::?([0-5]\d))?)$`)

// instants returns each time that the timestamp can mean, earliest first.
func (s timestamp) instants(zone *time.Location) []time.Time {
	if parts := offsetPattern.FindStringSubmatch(s.zone); parts != nil {
		offset := time.Duration(atoi(parts[2]))*time.Hour + time.Duration(atoi(parts[3]))*time.Minute
		if parts[1] == "-" {
			offset = -offset
		}
		return []time.Time{s.wall.Add(-offset).In(zone)}
	}

	// Try the zone's offset of the day before and of the day after, and keep each that is in force at the result.
	var instants []time.Time
	for _, days := range []int{-1, 1} {
		_, offset := s.wall.AddDate(0, 0, days).In(zone).Zone()
		t := s.wall.Add(-time.Duration(offset) * time.Second).In(zone)
		if name, actual := t.Zone(); actual == offset && (s.zone == "" || s.zone == name) {
			instants = append(instants, t)
		}
	}
	return slices.CompactFunc(instants, time.Time.Equal)
}

// orderShown returns the date order of a cell that has only one, as 13/04/2026 does, and otherwise 0.
func orderShown(cell string) DateOrder {
	if strings.Count(cell, "/") < 2 && strings.Count(cell, ".") < 2 && strings.Count(cell, "-") < 2 {
		return 0
	}
	if date, _, ok := splitTimestamp(cell); ok && date.unordered() {
		if _, _, orders := date.readings(); orders != DayFirst|MonthFirst {
			return orders
		}
	}
	return 0
}

// A writtenDate is the parts of a date as text. Where the order is unknown, as in 03/04/2026, month is empty,
// day holds the first number and other the second.
type writtenDate struct{ year, month, day, other string }

func (d writtenDate) unordered() bool { return d.other != "" }

// readings returns the date under each order, and the orders under which it exists.
func (d writtenDate) readings() (byDay, byMonth time.Time, orders DateOrder) {
	year := atoi(d.year)
	if len(d.year) == 2 {
		year += 2000
	}
	exists := func(month, day int) (time.Time, bool) {
		t := time.Date(year, time.Month(month), day, 0, 0, 0, 0, time.UTC)
		return t, year >= firstYear && int(t.Month()) == month && t.Day() == day
	}
	byDay, ok := exists(monthNumber(d.month+d.other), atoi(d.day))
	if ok {
		orders |= DayFirst
	}
	byMonth, ok = exists(atoi(d.day), atoi(d.other))
	if ok {
		orders |= MonthFirst
	}
	return byDay, byMonth, orders
}

// monthNumber reads a month given as a number, or as three or more letters of its English name in upper case.
func monthNumber(text string) int {
	for month := time.January; month <= time.December; month++ {
		if len(text) >= 3 && strings.HasPrefix(strings.ToUpper(month.String()), text) {
			return int(month)
		}
	}
	return atoi(text)
}

var datePatterns = []*regexp.Regexp{
	datePattern(`(?P<year>\d{4})[-/.](?P<month>\d\d?|[A-Z]{3})[-/.](?P<day>\d\d?)`),
	datePattern(`(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)`),
	datePattern(`(?P<day>\d\d?)[-/.](?P<other>\d\d?)[-/.](?P<year>\d{4})`),
	datePattern(`(?P<day>\d\d?)[/.](?P<other>\d\d?)[/.](?P<year>\d\d)`),
	datePattern(`(?P<day>\d\d?)\.?[-/ ]?(?P<month>[A-Z]{3,9})\.?,?[-/ ]?(?P<year>\d{4}|\d\d)`),
	datePattern(`(?P<month>[A-Z]{3,9})\.? (?P<day>\d\d?),? (?P<year>\d{4})`),
}

// datePattern matches a date with an optional weekday before it and an optional time of day after it.
func datePattern(date string) *regexp.Regexp {
	return regexp.MustCompile(`^(?:(?:MON|TUE|WED|THU|FRI|SAT|SUN)[A-Z]*,? )?` + date + `(?:(?:T|,? )(?P<clock>.+))?$`)
}

// splitTimestamp splits a cell into the parts of its date and the text of its time of day.
func splitTimestamp(cell string) (date writtenDate, clock string, ok bool) {
	text := strings.Join(strings.Fields(strings.ToUpper(plainPunctuation.Replace(norm.NFKC.String(cell)))), " ")
	for _, pattern := range datePatterns {
		if parts := pattern.FindStringSubmatch(text); parts != nil {
			part := func(name string) string {
				if i := pattern.SubexpIndex(name); i >= 0 {
					return parts[i]
				}
				return ""
			}
			return writtenDate{part("year"), part("month"), part("day"), part("other")}, part("clock"), true
		}
	}
	return writtenDate{}, "", false
}

var clockPattern = regexp.MustCompile(
	`^(\d\d?)(?::([0-5]\d)(?::([0-5]\d)(?:[.,]0+)?)?)?` + // hour, minute and second
		` ?(?:([AP])\.?M\.?)?` + // AM or PM
		` ?([A-Z]{0,5}(?:[-+][\d:]+)?)$`) // zone

// readClock reads a time of day, to the second, and the zone after it.
func readClock(text string) (since time.Duration, zone string, ok bool) {
	if text == "" {
		return 0, "", true
	}
	parts := clockPattern.FindStringSubmatch(text)
	if parts == nil || parts[2] == "" && parts[4] == "" { // a bare number might be an hour ending
		return 0, "", false
	}

	hour := atoi(parts[1])
	if parts[4] != "" {
		if hour < 1 || hour > 12 {
			return 0, "", false
		}
		hour %= 12
		if parts[4] == "P" {
			hour += 12
		}
	}
	since = time.Duration(hour*3600+atoi(parts[2])*60+atoi(parts[3])) * time.Second
	return since, parts[5], since <= 24*time.Hour
}

// atoi reads digits that a pattern has matched, and gives zero for anything else.
func atoi(digits string) int {
	n, _ := strconv.Atoi(digits)
	return n
}
