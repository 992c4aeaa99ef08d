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

// A clockReader finds the instant that each row is stamped with.
type clockReader struct {
	*file
	stamp, zoneName, end, day, hour, quarter, repeated *table.Field

	titleDay time.Time
	known    map[stampKey][]time.Time
	latest   map[place]time.Time // for telling the two passes of the repeated hour apart
}

type stampKey struct {
	cell string
	zone *time.Location
}

var namedZones = map[string]*time.Location{"EST": time.FixedZone("EST", -5*3600), "EDT": time.FixedZone("EDT", -4*3600)}

func (f *file) readClock(c clock) *clockReader {
	r := &clockReader{
		file: f, stamp: f.required(c.stamp), zoneName: f.optional(c.zoneName), end: f.required(c.end),
		day: f.required(c.day), hour: f.required(c.hour), quarter: f.required(c.quarter), repeated: f.optional(c.repeated),
		known: map[stampKey][]time.Time{}, latest: map[place]time.Time{},
	}
	if c.stamp == "" && c.day == "" {
		r.titleDay = f.dayInTitles()
	}
	return r
}

func (f *file) dayInTitles() time.Time {
	for _, title := range f.titles {
		title, _, _ = strings.Cut(strings.TrimPrefix(title, "Report for: "), " - ")
		for _, form := range []string{"1/2/2006", "1/2/06", time.DateOnly, "2006-01-02T15:04:05", "2.1.2006"} {
			if day, err := time.Parse(form, title); err == nil {
				return day
			}
		}
	}
	f.Fault(0, "", "has no date above its header, and its rows give none: import the file as it was downloaded")
	return time.Time{}
}

// read returns the row's stamp, or the start of its first hour, and its length if the row gives it. After a fault the time is zero.
func (r *clockReader) read(at place) (time.Time, time.Duration) {
	switch c := r.prices.clock; {
	case c.end != "":
		start, end := r.stamped(r.stamp, at), r.stamped(r.end, at)
		if !start.IsZero() && !end.IsZero() && !end.After(start) {
			r.end.Refuse("is not after the interval's start")
		}
		return start, end.Sub(start)
	case c.stamp != "":
		return r.stamped(r.stamp, at), 0
	case c.hourColumns:
		if starts := table.LocalInstants(r.midnight(), r.zone); !r.midnight().IsZero() && len(starts) > 0 {
			return starts[0], 0
		}
		return time.Time{}, 0
	}
	return r.hourEnding(), 0
}

// midnight returns the start of the row's day, as a clock shows it.
func (r *clockReader) midnight() time.Time {
	if !r.day.Present() {
		return r.titleDay
	}
	day, _ := time.Parse(time.DateOnly, r.day.Day()) // zero after a fault
	return day
}

// instants returns what a stamp can mean. Each is parsed once, however many locations share it.
func (r *clockReader) instants(field *table.Field) []time.Time {
	key := stampKey{field.Cell(), r.zone}
	if r.prices.utc {
		key.zone = time.UTC
	} else if named := namedZones[table.Keyword(r.zoneName, "EST", "EDT")]; named != nil {
		key.zone = named
	}
	if r.known[key] == nil {
		r.known[stampKey{strings.Clone(key.cell), key.zone}] = r.parse(field, key.zone)
	}
	return r.known[key]
}

func (r *clockReader) parse(field *table.Field, zone *time.Location) []time.Time {
	clock, err := time.Parse(time.TimeOnly, field.Cell())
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
	instants := table.LocalInstants(clock.AddDate(year, int(month)-1, day-1), zone)
	if len(instants) == 0 {
		field.Refuse(fmt.Sprintf("is skipped when the clocks go forward in %s", zone))
	}
	return instants
}

// stamped reads a stamp. One in the repeated hour is the first that follows its location's row before.
func (r *clockReader) stamped(field *table.Field, at place) time.Time {
	instants := r.instants(field)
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
	field.Refuse("happens twice as the clocks go back, and only the order of the rows can tell which is meant: import the file as it was downloaded, not sorted")
	return time.Time{}
}

// An hour ending is written 2, 2.0, 02:00 or, for the second pass, 02X. A spreadsheet takes 24:00 for its day 1.
var hourPattern = regexp.MustCompile(`^(?:(\d\d?)(?:(?::00){1,2}|\.0)?([Xx*])?|(?:1899-12-31|1900-01-01)T00:00:00)$`)

// hourEnding returns the start of an interval that is given by day, hour ending and perhaps quarter.
func (r *clockReader) hourEnding() time.Time {
	day, written := r.midnight(), hourPattern.FindStringSubmatch(r.hour.Cell())
	ending := 0
	if written != nil {
		if ending = 24; written[1] != "" {
			ending, _ = strconv.Atoi(written[1]) // the pattern leaves nothing that could fail
		}
	}
	if ending < 1 || ending > 24 {
		r.hour.Refuse("is not an hour ending, from 1 to 24")
		return time.Time{}
	}
	quarter := r.quarter.Decimal()
	if !r.quarter.Blank() && (!quarter.IsInteger() || quarter.Sign() < 1 || quarter.GreaterThan(decimal.NewFromInt(4))) {
		r.quarter.Refuse("is not a quarter of the hour, from 1 to 4")
		return time.Time{}
	}
	second := isYes(r.repeated) || written[2] != ""
	if day.IsZero() {
		return day
	}
	start := r.hourStart(day.Add(time.Duration(ending-1)*time.Hour), second)
	if start.IsZero() {
		return start
	}
	return start.Add(time.Duration(max(quarter.IntPart()-1, 0)) * 15 * time.Minute)
}

func (r *clockReader) hourStart(wall time.Time, second bool) time.Time {
	starts := table.LocalInstants(wall, r.zone)
	switch {
	case len(starts) == 2 && second:
		return starts[1]
	case second:
		r.hour.Refuse(fmt.Sprintf("is marked as repeated, but the clocks of %s do not go back then", r.zone))
		return time.Time{}
	case len(starts) == 0:
		// As the clocks go forward, the hour from 01:00 ends at 02:00 by the old clock and 03:00 by the new. Either may name it.
		return table.LocalInstants(wall.Add(-time.Hour), r.zone)[0]
	}
	return starts[0]
}
