package table

import (
	"cmp"
	"fmt"
	"strings"
	"time"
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
		s, ok := f.parseTimestamp("2026-11-01")
		if !ok {
			return ""
		}
		day = s.wall
		if !day.Equal(day.Truncate(24 * time.Hour)) {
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
	s, ok := f.parseTimestamp("2026-11-01T13:00:00-05:00 or 2026-11-01 13:00")
	if !ok {
		return nil
	}

	instants := s.instants(zone)
	switch {
	case s.wall.Year() > lastYear && !f.Exact():
		f.Refuse(fmt.Sprintf("is after the limit of the year %d", lastYear))
	case len(instants) > 0:
		f.checkZone(s, instants[0])
		f.checkFormatOffset(s, instants[0])
		if !f.failed {
			return instants
		}
	case s.zone != "":
		f.Refuse(fmt.Sprintf("names a zone that is not in force in %s at that time: "+
			"write the offset, such as -05:00", zone))
	default:
		f.Refuse(fmt.Sprintf("is skipped when the clocks go forward in %s: correct it, or add its offset", zone))
	}
	return nil
}

// checkZone warns of a time whose offset is not that of the style's zone. It suggests that the zone is wrong,
// and then the times that have no offset would be misread by hours.
func (f *Field) checkZone(s timestamp, t time.Time) {
	r := f.reader
	_, zoneOffset := t.Zone()
	writtenOffset := s.wall.Sub(t)
	isForeign := writtenOffset != 0 && writtenOffset != time.Duration(zoneOffset)*time.Second
	if r.InOwnZone && isForeign && r.firstTime("zone in "+f.name) {
		cause := fmt.Sprintf("%s has an offset that is not that of %s, in which days and local times are read: "+
			"check the setting timezone", Quote(f.cell), t.Location())
		r.Warn(r.record.row, f.name, cause)
	}
}

// checkFormatOffset refuses a summer offset on a winter date, or the reverse. A workbook's
// offset is part of the cell's format, so it stays behind when another date is typed there.
func (f *Field) checkFormatOffset(s timestamp, t time.Time) {
	if f.kind != dateCell || t.Format("-07:00") == s.zone {
		return
	}
	for _, months := range []int{-8, -4, 4, 8} {
		if t.AddDate(0, months, 0).Format("-07:00") == s.zone {
			f.refuseColumn(fmt.Sprintf("has an offset from its cell's format that %s has only in another season: "+
				"give the column a plain date and time format", t.Location()))
		}
	}
}

// LocalInstants returns the instants at which a zone's clocks show the date and time that wall has in UTC,
// earliest first. There are two when the clocks go back, and none when they go forward.
func LocalInstants(wall time.Time, zone *time.Location) []time.Time {
	return timestamp{wall: wall}.instants(zone)
}

// chooseRepeated picks one of the two instants that a local time can mean when the clocks go back.
// Under Style.RepeatedInOrder, the first row with a given key gets the first instant, and the next gets the second.
func (f *Field) chooseRepeated(first, second time.Time) time.Time {
	r := f.reader
	cause := fmt.Sprintf("happens twice in %s: add its offset, %s or %s",
		r.style.Zone, first.Format("-07:00"), second.Format("-07:00"))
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
	r.repeats[key]++

	followsLaterTime := f.lastTime.After(second) && f.lastTime.Sub(second) <= time.Hour
	switch {
	case r.repeats[key] == 1 && followsLaterTime:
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

// parseTimestamp reads the cell as a date with an optional time. The example is shown if the cell cannot be read.
func (f *Field) parseTimestamp(example string) (timestamp, bool) {
	if f.Exact() {
		return f.parseExactTimestamp()
	}
	date, clock, ok := splitTimestamp(f.cell)
	if !ok && isPlain(f.cell) {
		f.refuseColumn("is a number, not a date: format the cell as a date, or write it as " + example)
		return timestamp{}, false
	}
	byDay, byMonth, orders := date.readings()
	since, zone, clockOK := readClock(clock)
	if !ok || orders == 0 || !clockOK {
		f.Refuse("is not a date or time that can be read: write it as " + example)
		return timestamp{}, false
	}

	day := byDay
	if date.unordered() && f.decideOrder(orders, byDay.Equal(byMonth)) == MonthFirst {
		day = byMonth
	}
	if len(date.year) == 2 && !f.failed && f.reader.firstTime("year in "+f.name) {
		cause := fmt.Sprintf("%s has a two-digit year, and is read as %s", Quote(f.cell), day.Format("2 January 2006"))
		f.reader.Warn(f.reader.record.row, f.name, cause)
	}
	return timestamp{day.Add(since), zone}, !f.failed
}

func (f *Field) parseExactTimestamp() (timestamp, bool) {
	for _, layout := range []string{time.RFC3339, time.DateOnly} {
		if t, err := time.Parse(layout, f.cell); err == nil {
			return timestamp{t.UTC(), "Z"}, true
		}
	}
	f.Refuse("is not a date or time")
	return timestamp{}, false
}

// decideOrder decides whether a date such as 03/04/2026 has the day or the month first. It goes by the column's other
// dates, then the style, then the table's other columns, and then the neighbouring files.
// The date exists under the possible orders; same says that both give the same day.
func (f *Field) decideOrder(possible DateOrder, same bool) DateOrder {
	r := f.reader
	r.scanNotations()
	order := cmp.Or(f.orders, r.style.DateOrder)
	if order == 0 {
		for _, other := range r.fields {
			order |= other.orders
		}
	}

	const advice = "give the setting date_order, as day_first or month_first"
	switch {
	case same:
	case f.orders == DayFirst|MonthFirst:
		f.refuseColumn("stands among dates with the day first and dates with the month first: " +
			"write them all as 2026-11-01")
	case possible != DayFirst|MonthFirst:
		f.checkConvertedDates()
		return possible
	case order == 0 && r.neighbours().order() != 0:
		order = r.neighbours().order()
		if r.firstTime("order in " + f.name) {
			cause := fmt.Sprintf("%s is read with the %s first, as the other files have; if that is wrong, %s",
				Quote(f.cell), orderNames[order], advice)
			r.Warn(r.record.row, f.name, cause)
		}
	case order != DayFirst && order != MonthFirst:
		f.refuseColumn("may have the day or the month first, and the other dates do not tell: " +
			"write it as 2026-11-01, or " + advice)
	}
	return order
}
