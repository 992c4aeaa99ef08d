package table

import (
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
	"time"
)

// The extra columns that say how long a row's interval is, and which end of it the row's time gives.

var (
	lengthHeading = regexp.MustCompile(`^(?:interval|period|reading|read|meter|time)?` +
		`(?:(?:duration|length|resolution|granularity)(?:in)?(?:` + lengthUnits + `)?|minutes|mins?|seconds|secs)$`)
	lengthPattern = regexp.MustCompile(`^(?:pt)?(\d+(?:[.,]\d+)?)[ -]?(` + lengthUnits + `)?$`)
	clockLength   = regexp.MustCompile(`^(\d\d?):(\d\d)(?::00)?$`)

	namedLengths = map[string]time.Duration{
		"hourly": time.Hour, "hour": time.Hour, "halfhourly": 30 * time.Minute, "halfhour": 30 * time.Minute,
		"quarterhourly": 15 * time.Minute, "quarterhour": 15 * time.Minute,
	}
	lengthsByInitial = map[string]time.Duration{"h": time.Hour, "m": time.Minute, "s": time.Second}
)

const lengthUnits = `h|hrs?|hours?|m|mins?|minutes?|s|secs?|seconds?`

// lengthCheck refuses a duration that is not the row's own length.
func lengthCheck(c *extraColumn) func() {
	r := c.reader
	if r.field("minutes") == nil || !lengthHeading.MatchString(c.key) {
		return nil
	}
	return func() {
		length := r.rowLength()
		stated := lengthsIn(c.cell)
		if length == 0 || len(stated) == 0 {
			return
		}
		for _, other := range stated {
			// A length in hours may be rounded, as 0.083 is for five minutes.
			if math.Abs(other.Seconds()/length.Seconds()-1) < 0.05 {
				return
			}
		}
		f := r.field("minutes")
		c.refuse(fmt.Sprintf("%s is not the length that %s %s gives, which alone is read: correct one of them%s",
			Quote(c.cell), f.name, Quote(f.cell), orNote))
	}
}

// lengthsIn returns each way to read a cell such as 15, 15 min, PT15M or 00:15 as a length of time.
func lengthsIn(cell string) []time.Duration {
	if length, ok := namedLengths[Key(cell)]; ok {
		return []time.Duration{length}
	}
	if parts := clockLength.FindStringSubmatch(cell); parts != nil {
		return []time.Duration{time.Duration(atoi(parts[1])*60+atoi(parts[2])) * time.Minute}
	}
	parts := lengthPattern.FindStringSubmatch(strings.ToLower(cell))
	if parts == nil {
		return nil
	}
	count, _ := strconv.ParseFloat(strings.Replace(parts[1], ",", ".", 1), 64) // the pattern admits only numbers
	var lengths []time.Duration
	for initial, unit := range lengthsByInitial {
		if parts[2] == "" || strings.HasPrefix(parts[2], initial) {
			lengths = append(lengths, time.Duration(count*float64(unit)))
		}
	}
	return lengths
}

var (
	basisWords = wordSet("basis convention alignment time timestamp stamp timebasis interval hour period")
	endingCell = regexp.MustCompile(
		`^(?:(?:hour|interval|period)?end(?:ing)?|endof(?:the)?(?:hour|interval|period)|he)$`)
)

// basisCheck refuses what a column such as time_basis says of the row's start: that it is an end, or in another zone.
func basisCheck(c *extraColumn) func() {
	start := c.reader.field("start")
	if start == nil || !c.hasWord(basisWords) || c.isRemark() {
		return nil
	}
	return func() {
		switch {
		case c.cell == "" || start.Blank() || c.cell[0] >= '0' && c.cell[0] <= '9':
		case endingCell.MatchString(Key(c.cell)):
			c.refuse(Quote(c.cell) + " " + endsRefused + " and delete this column")
		case zoneName.MatchString(c.cell):
			if conflict := start.zoneConflict(c.cell); conflict != "" {
				c.refuse(conflict)
			}
		}
	}
}
