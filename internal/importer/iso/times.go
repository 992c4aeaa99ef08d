package iso

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/internal/base/table"
)

// A timeReader finds the instant of each row of a file, by the file's timeLayout.
// After a fault, its methods return the zero time.
type timeReader struct {
	*file
	stamp, zoneName, end, day, hour, quarter, repeated *table.Field

	titleDay time.Time                 // the day above the header, where the rows give none
	parsed   map[stampKey][]time.Time  // each timestamp is parsed once, however many locations share it
	latest   map[locationKey]time.Time // each location's last instant, to tell the passes of the repeated hour apart
}

type stampKey struct {
	cell string
	zone *time.Location
}

var namedZones = map[string]*time.Location{
	"EST": time.FixedZone("EST", -5*3600),
	"EDT": time.FixedZone("EDT", -4*3600),
}

func newTimeReader(f *file) *timeReader {
	l := f.prices.timeLayout
	r := &timeReader{
		file:     f,
		stamp:    f.required(l.stamp),
		zoneName: f.optional(l.zoneName),
		end:      f.required(l.end),
		day:      f.required(l.day),
		hour:     f.required(l.hour),
		quarter:  f.required(l.quarter),
		repeated: f.optional(l.repeated),
		parsed:   map[stampKey][]time.Time{},
		latest:   map[locationKey]time.Time{},
	}
	if l.stamp == "" && l.day == "" {
		r.titleDay = f.dayInTitles()
	}
	return r
}

// dayInTitles returns the first date above the header, and records a fault if there is none.
func (f *file) dayInTitles() time.Time {
	for _, title := range f.titles {
		date, _, _ := strings.Cut(strings.TrimPrefix(title, "Report for: "), " - ")
		for _, format := range []string{"1/2/2006", "1/2/06", time.DateOnly, "2006-01-02T15:04:05", "2.1.2006"} {
			if day, err := time.Parse(format, date); err == nil {
				return day
			}
		}
	}
	f.Fault(0, "", "has no date above its header, and its rows give none: import the file as it was downloaded")
	return time.Time{}
}

// read returns the current row's timestamp, or else the start of its first interval.
// The length is zero unless the row gives its end.
func (r *timeReader) read(at locationKey) (stamp time.Time, length time.Duration) {
	l := &r.prices.timeLayout
	switch {
	case l.end != "":
		start := r.readStamp(r.stamp, at)
		end := r.readStamp(r.end, at)
		if !start.IsZero() && !end.IsZero() && !end.After(start) {
			r.end.Refuse("is not after the interval's start")
		}
		return start, end.Sub(start)
	case l.stamp != "":
		return r.readStamp(r.stamp, at), 0
	case l.hourColumns:
		return r.startOfDay(), 0
	}
	return r.readIntervalStart(), 0
}

// readDay returns the row's day, as a wall-clock time with no zone.
func (r *timeReader) readDay() time.Time {
	if !r.day.Present() {
		return r.titleDay
	}
	day, _ := time.Parse(time.DateOnly, r.day.Day()) // zero after a fault
	return day
}

// startOfDay returns the instant at which the row's day starts in the operator's zone.
func (r *timeReader) startOfDay() time.Time {
	day := r.readDay()
	starts := table.LocalInstants(day, r.zone)
	if day.IsZero() || len(starts) == 0 {
		return time.Time{}
	}
	return starts[0]
}

// readStamp reads a timestamp. In the hour that repeats as the clocks go back, a local time can mean two instants.
// It is taken as the first of them that is after the same location's previous row.
func (r *timeReader) readStamp(field *table.Field, at locationKey) time.Time {
	instants := r.possibleInstants(field)
	if len(instants) == 0 {
		return time.Time{}
	}
	if r.prices.utc {
		return instants[0]
	}
	for _, t := range instants {
		if len(instants) == 1 || t.After(r.latest[at]) {
			r.latest[at] = t
			return t
		}
	}
	field.Refuse("happens twice as the clocks go back, and only the order of the rows can tell which is meant: " +
		"import the file as it was downloaded, not sorted")
	return time.Time{}
}

// possibleInstants returns what a timestamp can mean: one instant, two as the clocks go back, or none after a fault.
func (r *timeReader) possibleInstants(field *table.Field) []time.Time {
	key := stampKey{cell: field.Cell(), zone: r.zone}
	if r.prices.utc {
		key.zone = time.UTC
	} else if named := namedZones[table.Keyword(r.zoneName, "EST", "EDT")]; named != nil {
		key.zone = named
	}
	if r.parsed[key] == nil {
		key.cell = strings.Clone(key.cell) // the map outlives the row that the cell is part of
		r.parsed[key] = r.parseStamp(field, key.zone)
	}
	return r.parsed[key]
}

// parseStamp parses a date and time, or a time of day that is on the day above the header.
func (r *timeReader) parseStamp(field *table.Field, zone *time.Location) []time.Time {
	timeOfDay, err := time.Parse(time.TimeOnly, field.Cell())
	if err != nil {
		return field.Instants(zone)
	}

	if r.titleDay.IsZero() && r.Err() == nil {
		r.titleDay = r.dayInTitles()
	}
	if r.titleDay.IsZero() {
		return nil
	}
	year, month, day := r.titleDay.Date()
	wall := timeOfDay.AddDate(year, int(month)-1, day-1) // timeOfDay is on 1 January of the year 0
	instants := table.LocalInstants(wall, zone)
	if len(instants) == 0 {
		field.Refuse(fmt.Sprintf("is skipped when the clocks go forward in %s", zone))
	}
	return instants
}

// readIntervalStart returns the start of an interval that is given by day, hour ending and perhaps quarter.
func (r *timeReader) readIntervalStart() time.Time {
	day := r.readDay()
	ending, markedRepeated := parseHourEnding(r.hour.Cell())
	if ending < 1 || ending > 24 {
		r.hour.Refuse("is not an hour ending, from 1 to 24")
		return time.Time{}
	}
	quarter := r.quarter.Decimal()
	if !r.quarter.Blank() && !isQuarter(quarter) {
		r.quarter.Refuse("is not a quarter of the hour, from 1 to 4")
		return time.Time{}
	}
	secondPass := isYes(r.repeated) || markedRepeated
	if day.IsZero() {
		return time.Time{}
	}

	start := r.hourStart(day.Add(time.Duration(ending-1)*time.Hour), secondPass)
	if start.IsZero() {
		return time.Time{}
	}
	quartersPast := max(quarter.IntPart()-1, 0)
	return start.Add(time.Duration(quartersPast) * 15 * time.Minute)
}

func isQuarter(n decimal.Decimal) bool {
	return n.IsInteger() && n.IsPositive() && n.LessThanOrEqual(decimal.NewFromInt(4))
}

// hourPattern matches an hour ending that is written 2, 2.0, 02:00 or, for the second pass of the repeated hour, 02X.
// It also matches what a spreadsheet makes of 24:00, which is midnight on the first day of its calendar.
var hourPattern = regexp.MustCompile(`^(?:(\d\d?)(?:(?::00){1,2}|\.0)?([Xx*])?|(?:1899-12-31|1900-01-01)T00:00:00)$`)

// parseHourEnding returns the hour that a cell gives, or 0 if it gives none, and whether it is marked as repeated.
func parseHourEnding(cell string) (hour int, repeated bool) {
	groups := hourPattern.FindStringSubmatch(cell)
	switch {
	case groups == nil:
		return 0, false
	case groups[1] == "": // a spreadsheet's 24:00
		return 24, false
	}
	hour, _ = strconv.Atoi(groups[1]) // the pattern leaves nothing that could fail
	return hour, groups[2] != ""
}

// hourStart returns the instant at which an hour starts, given its wall-clock time in the operator's zone.
func (r *timeReader) hourStart(wall time.Time, secondPass bool) time.Time {
	starts := table.LocalInstants(wall, r.zone)
	switch {
	case len(starts) == 2 && secondPass:
		return starts[1]
	case secondPass:
		r.hour.Refuse(fmt.Sprintf("is marked as repeated, but the clocks of %s do not go back then", r.zone))
		return time.Time{}
	case len(starts) == 0:
		// As the clocks go forward, the hour from 01:00 ends at 02:00 by the old clock and at 03:00 by the new.
		// A report may call it by either.
		return table.LocalInstants(wall.Add(-time.Hour), r.zone)[0]
	}
	return starts[0]
}
