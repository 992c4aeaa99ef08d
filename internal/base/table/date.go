package table

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"golang.org/x/text/unicode/norm"
)

// The years that a time may lie in. A day may lie later, as 9999-12-31 does for "no end".
const firstYear, lastYear = 1900, 2999

// Day returns the cell as a date written 2026-11-01.
func (f *Field) Day() string {
	if f.cell == "" {
		return ""
	}
	day, ok := f.times.get(f.cell)
	if !ok {
		s, ok := f.stamp("2026-11-01")
		if !ok {
			return ""
		}
		if day = s.wall; !day.Equal(day.Truncate(24 * time.Hour)) {
			f.Refuse("has a time of day, where only a date is wanted")
			return ""
		}
		f.times.put(f.cell, day)
	}
	return day.Format(time.DateOnly)
}

// Time returns the cell as an instant, in the style's zone.
func (f *Field) Time() time.Time {
	f.instant = f.readTime()
	return f.instant
}

func (f *Field) readTime() time.Time {
	if f.cell == "" {
		return time.Time{}
	}
	if t, ok := f.times.get(f.cell); ok {
		f.lastTime = t
		return t
	}
	switch instants := f.Instants(f.reader.style.Zone); len(instants) {
	case 1:
		f.lastTime = instants[0]
		return f.times.put(f.cell, instants[0])
	case 2:
		return f.chooseRepeated(instants[0], instants[1])
	}
	return time.Time{}
}

// TimeOn is Time for a cell that may hold only a time of day, which is then on the given day.
func (f *Field) TimeOn(day string) time.Time {
	if _, _, isClock := readClock(strings.ToUpper(f.cell)); isClock && f.cell != "" && day != "" {
		f.cell = day + " " + f.cell
	}
	return f.Time()
}

// Instants returns what the cell can mean in a zone: one instant, two as the clocks go back, or none after a fault.
func (f *Field) Instants(zone *time.Location) []time.Time {
	if f.cell == "" {
		return nil
	}
	s, ok := f.stamp("2026-11-01T13:00:00-05:00 or 2026-11-01 13:00")
	if !ok {
		return nil
	}
	switch instants := s.instants(zone); {
	case s.wall.Year() > lastYear && !f.Exact():
		f.Refuse(fmt.Sprintf("is after the limit of the year %d", lastYear))
	case len(instants) > 0:
		f.checkZone(s, instants[0])
		if f.checkFormatOffset(s, instants[0]); !f.failed {
			return instants
		}
	case s.zone != "":
		f.Refuse(fmt.Sprintf("names a zone that is not in force in %s at that time: write the offset, such as -05:00", zone))
	default:
		f.Refuse(fmt.Sprintf("is skipped when the clocks go forward in %s: correct it, or add its offset", zone))
	}
	return nil
}

// checkZone warns of a time from another zone, since local times beside it would then be hours out.
func (f *Field) checkZone(s stamp, t time.Time) {
	_, offset := t.Zone()
	written := s.wall.Sub(t)
	if r := f.reader; r.InOwnZone && written != 0 && written != time.Duration(offset)*time.Second && r.firstTime("zone in "+f.name) {
		r.Warn(r.record.row, f.name, fmt.Sprintf("%s has an offset that is not that of %s, in which days and local times are read: check the setting timezone",
			Quote(f.cell), t.Location()))
	}
}

// checkFormatOffset refuses a summer offset on a winter date, or the reverse. A workbook's
// offset is part of the cell's format, so it stays behind when another date is typed there.
func (f *Field) checkFormatOffset(s stamp, t time.Time) {
	if f.kind != dateCell || t.Format("-07:00") == s.zone {
		return
	}
	for _, months := range []int{-8, -4, 4, 8} {
		if t.AddDate(0, months, 0).Format("-07:00") == s.zone {
			f.refuseColumn(fmt.Sprintf("has an offset from its cell's format that %s has only in another season: give the column a plain date and time format", t.Location()))
		}
	}
}

// LocalInstants returns the instants at which a zone's clocks show what wall does in UTC, earliest first.
func LocalInstants(wall time.Time, zone *time.Location) []time.Time {
	return stamp{wall: wall}.instants(zone)
}

// chooseRepeated decides a local time in the hour that is repeated when the clocks go back.
func (f *Field) chooseRepeated(first, second time.Time) time.Time {
	r := f.reader
	cause := fmt.Sprintf("happens twice in %s: add its offset, %s or %s", r.style.Zone, first.Format("-07:00"), second.Format("-07:00"))
	if f.key && !r.style.RepeatedInOrder {
		cause += ", or give the setting repeated_hour as in_order"
	}
	if !f.key || !r.style.RepeatedInOrder {
		f.Refuse(cause)
		return time.Time{}
	}
	key := first.String()
	for _, other := range r.fields {
		if other.key && other != f {
			key += "\x00" + other.cell
		}
	}
	switch r.repeats[key]++; {
	case r.repeats[key] == 1 && f.lastTime.After(second) && f.lastTime.Sub(second) <= time.Hour:
		f.refuseColumn(cause + ", or sort the rows with the oldest first")
	case r.repeats[key] == 1:
		return first
	case r.repeats[key] == 2:
		return second
	default:
		f.Refuse(cause + ", since this is the third such row")
	}
	return time.Time{}
}

// A stamp is a date and time as they were written.
type stamp struct {
	wall time.Time // what the clock showed, held as UTC
	zone string    // an offset, an abbreviation, or nothing
}

var offsetPattern = regexp.MustCompile(`^(?:Z|UTC|GMT|(?:UTC|GMT)?([-+])(0?\d|1[0-4])(?::?([0-5]\d))?)$`)

// instants returns each time that the stamp can mean, earliest first.
func (s stamp) instants(zone *time.Location) []time.Time {
	if parts := offsetPattern.FindStringSubmatch(s.zone); parts != nil {
		offset := time.Duration(atoi(parts[2]))*time.Hour + time.Duration(atoi(parts[3]))*time.Minute
		if parts[1] == "-" {
			offset = -offset
		}
		return []time.Time{s.wall.Add(-offset).In(zone)}
	}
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

// stamp reads the cell as a date with perhaps a time, and decides the date's order if it has to.
func (f *Field) stamp(example string) (stamp, bool) {
	if f.Exact() {
		return f.exactStamp()
	}
	date, clock, ok := splitStamp(f.cell)
	if !ok && isPlain(f.cell) {
		f.refuseColumn("is a number, not a date: format the cell as a date, or write it as " + example)
		return stamp{}, false
	}
	byDay, byMonth, orders := date.readings()
	since, zone, clockOK := readClock(clock)
	if !ok || orders == 0 || !clockOK {
		f.Refuse("is not a date or time that can be read: write it as " + example)
		return stamp{}, false
	}
	day := byDay
	if date.unordered() && f.decideOrder(orders, byDay.Equal(byMonth)) == MonthFirst {
		day = byMonth
	}
	if len(date.year) == 2 && !f.failed && f.reader.firstTime("year in "+f.name) {
		f.reader.Warn(f.reader.record.row, f.name, fmt.Sprintf("%s has a two-digit year, and is read as %s", Quote(f.cell), day.Format("2 January 2006")))
	}
	return stamp{day.Add(since), zone}, !f.failed
}

func (f *Field) exactStamp() (stamp, bool) {
	for _, layout := range []string{time.RFC3339, time.DateOnly} {
		if t, err := time.Parse(layout, f.cell); err == nil {
			return stamp{t.UTC(), "Z"}, true
		}
	}
	f.Refuse("is not a date or time")
	return stamp{}, false
}

// decideOrder settles 03/04/2026: by the column, else by the style, the table's other dates, or the other files.
func (f *Field) decideOrder(possible DateOrder, same bool) DateOrder {
	r := f.reader
	r.survey()
	order := cmp.Or(f.orders, r.style.DateOrder)
	if order == 0 {
		for _, other := range r.fields {
			order |= other.orders
		}
	}
	const cure = "give the setting date_order, as day_first or month_first"
	switch {
	case same:
	case f.orders == DayFirst|MonthFirst:
		f.refuseColumn("stands among dates with the day first and dates with the month first: write them all as 2026-11-01")
	case possible != DayFirst|MonthFirst:
		f.checkConvertedDates()
		return possible
	case order == 0 && r.neighbours().order() != 0:
		order = r.neighbours().order()
		if r.firstTime("order in " + f.name) {
			r.Warn(r.record.row, f.name, fmt.Sprintf("%s is read with the %s first, as the other files have; if that is wrong, %s", Quote(f.cell), orderNames[order], cure))
		}
	case order != DayFirst && order != MonthFirst:
		f.refuseColumn("may have the day or the month first, and the other dates do not tell: write it as 2026-11-01, or " + cure)
	}
	return order
}

// orderShown returns the date order that a cell shows beyond doubt, if any.
func orderShown(cell string) DateOrder {
	if strings.Count(cell, "/") < 2 && strings.Count(cell, ".") < 2 && strings.Count(cell, "-") < 2 {
		return 0
	}
	if date, _, ok := splitStamp(cell); ok && date.unordered() {
		if _, _, orders := date.readings(); orders != DayFirst|MonthFirst {
			return orders
		}
	}
	return 0
}

// A writtenDate is a date's parts. Either month is known, or it is one of day and other.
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
	if byMonth, ok = exists(atoi(d.day), atoi(d.other)); ok {
		orders |= MonthFirst
	}
	return byDay, byMonth, orders
}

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

func datePattern(date string) *regexp.Regexp {
	return regexp.MustCompile(`^(?:(?:MON|TUE|WED|THU|FRI|SAT|SUN)[A-Z]*,? )?` + date + `(?:(?:T|,? )(?P<clock>.+))?$`)
}

func splitStamp(cell string) (date writtenDate, clock string, ok bool) {
	text := strings.Join(strings.Fields(strings.ToUpper(signs.Replace(norm.NFKC.String(cell)))), " ")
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

var clockPattern = regexp.MustCompile(`^(\d\d?)(?::([0-5]\d)(?::([0-5]\d)(?:[.,]0+)?)?)? ?(?:([AP])\.?M\.?)? ?([A-Z]{0,5}(?:[-+][\d:]+)?)$`)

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
		if hour %= 12; parts[4] == "P" {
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
