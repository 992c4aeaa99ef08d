package table

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/gridledger/gridledger/internal/base/zones"
)

// The extra columns that change when a row holds, in a table that has the field start.

var (
	zoneHeadings = wordSet("timezone tz tzname timezonename timezoneid utcoffset gmtoffset tzoffset")

	hourEndingHeadings    = wordSet("hourending he hourend endinghour endhour hrending hourendinglocal")
	hourBeginningHeadings = wordSet("hourbeginning hb hourstarting hourstart starthour")
	hourHeadings          = wordSet("hour hr hourofday deliveryhour tradehour tradinghour " +
		"operatinghour oprhr markethour")

	endHeadings = wordSet("end ending endtime enddate enddatetime endutc intervalend intervalending intervalendtime " +
		"periodend periodending until to validto stop")
)

// rowLength returns the length of the current row's interval, or 0 if it gives none.
func (r *Reader) rowLength() time.Duration {
	f := r.field("minutes")
	if f == nil || f.Blank() || f.Failed() {
		return 0
	}
	seconds := f.Decimal().InexactFloat64()
	if f.name == "minutes" {
		seconds *= 60
	}
	return time.Duration(seconds * float64(time.Second)).Round(time.Second)
}

// timestampsIn returns each way to read a cell as a date and time. A time alone is taken on the given days.
func timestampsIn(cell string, days ...time.Time) []timestamp {
	date, clock, hasDate := splitTimestamp(cell)
	if hasDate {
		byDay, byMonth, _ := date.readings()
		days = []time.Time{byDay}
		if date.unordered() {
			days = append(days, byMonth)
		}
	} else {
		clock = strings.ToUpper(cell)
	}
	since, zone, ok := readClock(clock)
	if !ok {
		return nil
	}
	stamps := make([]timestamp, len(days))
	for i, day := range days {
		midnight := time.Date(day.Year(), day.Month(), day.Day(), 0, 0, 0, 0, time.UTC)
		stamps[i] = timestamp{midnight.Add(since), zone}
	}
	return stamps
}

// zoneCheck refuses a local time that the row places in another zone than the style's.
func zoneCheck(c *extraColumn) func() {
	start := c.reader.field("start")
	// A column headed zone may as well hold load zones, so there only a time zone's own name counts.
	isCertain := zoneHeadings[c.key]
	if start == nil || !isCertain && c.key != "zone" && c.key != "offset" {
		return nil
	}
	c.understood = isCertain
	return func() {
		if c.cell != "" && (isCertain || zoneName.MatchString(c.cell)) {
			if conflict := start.zoneConflict(c.cell); conflict != "" {
				c.refuse(conflict)
			}
		}
	}
}

const zoneNamePattern = `UTC(?:[-+][\d:]+)?|GMT(?:[-+][\d:]+)?|[ECMP][SDP]T|CES?T|BST|AE[SD]T|` +
	`(?:America|Europe|Asia|Australia|Africa|Pacific|US|Etc)/[\w/+-]+|[-+]\d\d:\d\d`

const spelledZonePattern = `(?i:(?:(?:australian )?(?:eastern|central|western)(?: european)?|mountain|pacific|` +
	`atlantic|british|india|japan)(?: standard| daylight(?: savings?)?| prevailing| summer)? time|` +
	`greenwich mean time|(?:coordinated )?universal time)\b`

// abbreviateZone shortens a spelled-out zone to its initials, as Pacific Daylight Time to PDT.
// It returns any other name in upper case.
func abbreviateZone(name string) string {
	upper := strings.ToUpper(name)
	switch {
	case !strings.HasSuffix(upper, " TIME") || !zoneName.MatchString(name):
		return upper
	case strings.Contains(upper, "UNIVERSAL"):
		return "UTC"
	}
	var initials []byte
	for word := range strings.FieldsSeq(upper) {
		if !strings.HasPrefix(word, "SAVING") {
			initials = append(initials, word[0])
		}
	}
	return string(initials)
}

var (
	zoneName = regexp.MustCompile(`^(?:` + zoneNamePattern + `|` + spelledZonePattern + `)$`)

	// prevailingTime is an American zone, in whichever of standard and daylight time is in force.
	prevailingTime = regexp.MustCompile(
		`^(?:[AECMP]P?T|(?:EASTERN|CENTRAL|MOUNTAIN|PACIFIC)(?: PREVAILING)?)$`)
)

// zoneConflict returns why the time that was just read is not in the named zone, or nothing.
func (f *Field) zoneConflict(name string) string {
	t := f.instant
	if t.IsZero() || f.reader.showsSameClock(name, t) {
		return ""
	}
	if stamps := timestampsIn(f.cell); len(stamps) > 0 && stamps[0].zone != "" {
		return "" // the cell has its own offset, which decides
	}
	return fmt.Sprintf("says %s, but %s %s has no offset and would be read in %s: add its offset to each time, "+
		"as in 2026-11-01 13:00Z or 2026-11-01 13:00-05:00", Quote(name), f.name, Quote(f.cell), t.Location())
}

// showsSameClock reports whether the named zone has the offset that t has.
func (r *Reader) showsSameClock(name string, t time.Time) bool {
	abbreviation, offset := t.Zone()
	upper := abbreviateZone(name)
	isSeasonal := len(abbreviation) == len("CEST") && upper == abbreviation[:2]+"T" // as CET is of CEST
	switch {
	case upper == abbreviation, isSeasonal, upper == "LOCAL", upper == "LOCAL TIME":
		return true
	case prevailingTime.MatchString(upper):
		return abbreviation == upper[:1]+"ST" || abbreviation == upper[:1]+"DT"
	case offsetPattern.MatchString(upper):
		wall := t.UTC().Add(time.Duration(offset) * time.Second)
		return timestamp{wall, upper}.instants(time.UTC)[0].Equal(t)
	}

	zone, seen := r.zones.get(name)
	if !seen {
		zone, _ = zones.Load(name) // nil if there is none
		r.zones.put(name, zone)
	}
	if zone == nil {
		return false
	}
	_, named := t.In(zone).Zone()
	return named == offset
}

var hourNumber = regexp.MustCompile(`^(?i:H[EB]? ?)?(\d\d?)(?::?00(?::00)?)?(?i:[X*AB])?$`)

// hourCheck refuses an hour that the row's start is not in.
func hourCheck(c *extraColumn) func() {
	start := c.reader.field("start")
	isEnding := hourEndingHeadings[c.key] || strings.HasPrefix(c.key, "hourending")
	isBeginning := hourBeginningHeadings[c.key]
	if start == nil || !isEnding && !isBeginning && !hourHeadings[c.key] {
		return nil
	}
	c.understood = true
	return func() {
		if c.cell == "" || c.refuseWithoutStart(start) || start.instant.IsZero() {
			return
		}
		hour, ok := hourIn(c.cell)
		if !ok {
			c.reader.warnOnce(c.heading, "is not an hour that can be read, and is ignored")
			return
		}

		// An hour that begins at h is numbered h as an hour beginning, and h+1 as an hour ending.
		isOf := func(begun int) bool {
			return !isEnding && hour == begun || !isBeginning && (hour == begun+1 || hour == 0 && begun == 23)
		}
		if !slices.ContainsFunc(hoursBegun(start.instant), isOf) && !isOf(writtenHour(start.cell)) {
			c.refuse(fmt.Sprintf("%s is not the hour of start %s, which alone is read: "+
				"give in start the time at which each interval begins, as 00:00 for the hour ending 1",
				Quote(c.cell), Quote(start.cell)))
		}
	}
}

// hourIn reads an hour's number, such as 14 or HE14, or the hour of a time.
func hourIn(cell string) (int, bool) {
	if parts := hourNumber.FindStringSubmatch(cell); parts != nil {
		return atoi(parts[1]), true
	}
	hour := writtenHour(cell)
	return hour, hour >= 0
}

// writtenHour returns the hour that a time shows, whatever its offset, or -1.
func writtenHour(cell string) int {
	if stamps := timestampsIn(cell, time.Time{}); len(stamps) > 0 {
		return stamps[0].wall.Hour()
	}
	return -1
}

// hoursBegun returns the numbers, from 0, that t's hour may have: by the clock at its start or at its end,
// or counted from midnight. They differ only on a day when the clocks change.
func hoursBegun(t time.Time) []int {
	midnight := time.Date(t.Year(), t.Month(), t.Day(), 0, 0, 0, 0, t.Location())
	return []int{t.Hour(), (t.Add(time.Hour).Hour() + 23) % 24, int(t.Sub(midnight) / time.Hour)}
}

// refuseWithoutStart refuses a time in a row that has no start, and so would hold at all times.
// It reports whether the column has been refused.
func (c *extraColumn) refuseWithoutStart(start *Field) bool {
	if start.Blank() {
		c.refuse(Quote(c.cell) + " gives a time, but only the column start is read for that: " +
			"give there the date and time at which each interval begins" + orNote)
	}
	return c.refused
}

// endCheck refuses an end that the row's start and length do not give.
func endCheck(c *extraColumn) func() {
	r := c.reader
	start := r.field("start")
	if start == nil || !endHeadings[c.key] {
		return nil
	}
	return func() {
		t := start.instant
		length := r.rowLength()
		if c.cell == "" || c.key == "enddate" && (length != 0 || r.field("day") != nil) {
			return
		}
		ends := timestampsIn(c.cell, t, t.AddDate(0, 0, 1))
		if len(ends) == 0 || c.refuseWithoutStart(start) || t.IsZero() {
			return
		}

		// An end may be written 00:59. With no length, a row holds for one interval, which is seldom over an hour.
		shortest := length - time.Minute
		longest := length
		if length == 0 {
			shortest = time.Second
			longest = time.Hour
		}
		fits := func(span time.Duration) bool { return span >= shortest && span <= longest }
		starts := timestampsIn(start.cell)
		for _, end := range ends {
			byClock := slices.ContainsFunc(starts, func(s timestamp) bool { return fits(end.wall.Sub(s.wall)) })
			byZone := slices.ContainsFunc(end.instants(t.Location()), func(e time.Time) bool { return fits(e.Sub(t)) })
			if byClock || byZone {
				return
			}
		}
		c.refuse(fmt.Sprintf("%s is not the end that start %s and minutes give, and only those are read: "+
			"give when each row begins in start, and how long it holds in minutes", Quote(c.cell), Quote(start.cell)))
	}
}
