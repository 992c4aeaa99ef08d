package table

import (
	"fmt"
	"hash/maphash"
	"regexp"
	"slices"
	"strings"
	"time"
)

// The extra columns that tell rows apart, where rows that are alike would be added up.

var (
	dayHeadings = wordSet("date day tradedate tradeday tradingdate tradingday deliverydate deliveryday operatingdate " +
		"operatingday oprdt marketdate marketday startdate effectivedate validfrom month weekday daytype season")
	intervalHeadings = wordSet("interval period time timestamp datetime starttime begin from intervalstart " +
		"intervalbeginning periodstart settlementperiod tradingperiod tradinginterval deliveryinterval quarter")
	stageHeadings = wordSet("market markettype marketrun marketrunid run runtype auction")
	versionWords  = wordSet("version revision rev scenario case variant alternative submission")
	serialWords   = wordSet("block segment step tranche band id no nr number ref reference row line index unit")

	stageName    = regexp.MustCompile(`^(?:dam?|ham?|hasp|rtm?|dayahead|hourahead|realtime)$`)
	monthName    = regexp.MustCompile(`^\d{4}-\d\d$`)
	intervalName = regexp.MustCompile(`^\d{1,3}$|\d:\d\d`)
)

// scopeCheck sees to a day, a stage or an interval that is given in a row which would hold in all of them.
func scopeCheck(c *extraColumn) func() {
	r := c.reader
	start, stage := r.field("start"), r.field("stage")
	switch {
	case start != nil && intervalHeadings[c.key]:
		return func() {
			if start.Blank() && intervalName.MatchString(c.cell) {
				c.refusedWithoutStart(start)
			}
		}
	case start != nil && dayHeadings[c.key] && r.field("day") == nil:
		return c.scopeOf(start, func() bool { return c.cell != "" })
	case stage != nil && stageHeadings[c.key]:
		return c.scopeOf(stage, func() bool { return stageName.MatchString(Key(c.cell)) })
	}
	return nil
}

// A Scope is the one day or stage that an extra column gives to all the rows that have none of their own.
// They are read as holding always, which is right only if there is no other day or stage.
type Scope struct {
	Field  string // start or stage
	Column string
	Row    int
	Cell   string
}

// Scopes returns them, once the rows have been read.
func (r *Reader) Scopes() []Scope { return r.scopes }

// Covers reports whether the scope may hold a day, written 2026-11-01, or a stage. One such as "summer" may hold any.
func (s Scope) Covers(name string) bool {
	if s.Field == "stage" {
		return strings.EqualFold(Key(s.Cell)[:1], name[:1]) // the stages differ in their first letters
	}
	if monthName.MatchString(s.Cell) {
		return strings.HasPrefix(name, s.Cell)
	}
	days := stampsIn(s.Cell)
	return days == nil || slices.ContainsFunc(days, func(day stamp) bool { return day.wall.Format(time.DateOnly) == name })
}

// scopeOf refuses a column that narrows different rows differently, in place of the field that is read for that.
func (c *extraColumn) scopeOf(f *Field, narrows func() bool) func() {
	r := c.reader
	var first Scope
	return func() {
		switch {
		case !f.Blank() || !narrows():
		case first.Row == 0:
			first = Scope{f.names[0], c.heading, r.record.row, c.cell}
			r.scopes = append(r.scopes, first)
		case c.cell != first.Cell:
			c.refuse(fmt.Sprintf("%s differs from %s in row %d, but only the column %s is read: give it there%s",
				Quote(c.cell), Quote(first.Cell), first.Row, first.Field, orNote))
		}
	}
}

// apartCheck finds rows about one thing that only this column tells apart. Under a heading such as version or
// hour they are alternatives, and are refused. Under one that is not known, rows that are equal draw a warning.
func apartCheck(c *extraColumn) func() {
	r := c.reader
	isTime := intervalHeadings[c.key] || hourHeadings[c.key] || hourEndingHeadings[c.key] ||
		hourBeginningHeadings[c.key] || dayHeadings[c.key] && r.field("day") == nil
	separates := isTime || stageHeadings[c.key] || c.hasWord(versionWords)
	isHarmless := c.key == "" || c.isRemark() || c.hasWord(serialWords)
	if r.RefusesRepeats || r.IgnoreOtherColumns || !separates && isHarmless {
		return nil
	}
	type sighting struct {
		row  int
		cell string
	}
	seen := map[uint64]sighting{}
	var hash maphash.Hash
	return func() {
		hash.Reset()
		for _, f := range r.fields {
			if !f.numeric || !separates {
				_, _ = hash.WriteString(f.cell + "\x00") // it never fails
			}
		}
		switch first, ok := seen[hash.Sum64()]; {
		case !ok:
			seen[hash.Sum64()] = sighting{r.record.row, strings.Clone(c.cell)}
		case first.cell == c.cell:
		case separates:
			c.refuse(fmt.Sprintf("%s tells this row from row %d, which has %s, but the two would be added up: "+
				"keep only the rows that count%s", Quote(c.cell), first.row, Quote(first.cell), orNote))
		case r.firstTime("apart by " + c.heading):
			cause := fmt.Sprintf("only this ignored column tells the row from row %d, and both count", first.row)
			r.Warn(r.record.row, c.heading, cause)
		}
	}
}
