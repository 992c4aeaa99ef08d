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

// scopeCheck handles a column that gives a day, a stage or an interval to a row whose own start or stage is blank.
// Such a row is read as holding at all times or in all stages, which the column contradicts.
func scopeCheck(c *extraColumn) func() {
	r := c.reader
	start := r.field("start")
	stage := r.field("stage")
	switch {
	case start != nil && intervalHeadings[c.key]:
		return func() {
			if start.Blank() && intervalName.MatchString(c.cell) {
				c.refuseWithoutStart(start)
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

// Scopes returns the scopes that the extra columns give, once the rows have been read.
func (r *Reader) Scopes() []Scope { return r.scopes }

// Covers reports whether the scope may include the named day, written 2026-11-01, or stage.
// A scope that cannot be read as a date, such as "summer", may include any day.
func (s Scope) Covers(name string) bool {
	if s.Field == "stage" {
		return strings.EqualFold(Key(s.Cell)[:1], name[:1]) // the stages differ in their first letters
	}
	if monthName.MatchString(s.Cell) {
		return strings.HasPrefix(name, s.Cell)
	}
	days := timestampsIn(s.Cell)
	isNamed := func(day timestamp) bool { return day.wall.Format(time.DateOnly) == name }
	return days == nil || slices.ContainsFunc(days, isNamed)
}

// scopeOf returns a check that records the column's Scope, from the first row in which f is blank and narrows is true.
// It refuses a later such row that gives another scope, since only f can tell the rows apart.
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

// distinctionCheck finds rows about one thing that only this column tells apart. Under a heading such as version or
// hour they are alternatives, and are refused. Under an unknown heading, rows that are otherwise equal draw a warning.
func distinctionCheck(c *extraColumn) func() {
	r := c.reader
	isTime := intervalHeadings[c.key] || hourHeadings[c.key] || hourEndingHeadings[c.key] ||
		hourBeginningHeadings[c.key] || dayHeadings[c.key] && r.field("day") == nil
	separates := isTime || stageHeadings[c.key] || c.hasWord(versionWords)
	isHarmless := c.key == "" || c.isRemark() || c.hasWord(serialWords)
	if r.RefusesRepeats || r.IgnoreOtherColumns || !separates && isHarmless {
		return nil
	}

	type firstRow struct {
		row  int
		cell string
	}
	seen := map[uint64]firstRow{}
	var hash maphash.Hash
	return func() {
		hash.Reset()
		for _, f := range r.fields {
			if !f.numeric || !separates {
				_, _ = hash.WriteString(f.cell + "\x00") // it never fails
			}
		}

		first, ok := seen[hash.Sum64()]
		switch {
		case !ok:
			seen[hash.Sum64()] = firstRow{r.record.row, strings.Clone(c.cell)}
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
