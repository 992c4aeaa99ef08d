package table

import (
	"slices"
	"strings"
	"time"
)

// A title above the header, or a comment line anywhere, may give the unit, the currency or the time zone of a whole
// table. Both are called titles here.

// A titleUnit is a unit that a title gives.
type titleUnit struct {
	statedUnit
	row       int
	isCertain bool // the title says that the numbers are in it, and does not just mention it
}

// A titleZone is a time zone that a title gives.
type titleZone struct {
	name string
	row  int
}

// noteTitle keeps what a title says of the table, as in "Readings in kWh" or "All times are UTC".
func (r *Reader) noteTitle(title *record) {
	text := strings.Trim(strings.Join(title.cells, "\t"), "#/\t ")
	for _, unit := range unitsInTitle(text) {
		unit.row = title.row
		isSame := func(other titleUnit) bool { return other.text == unit.text && other.isCertain == unit.isCertain }
		if !slices.ContainsFunc(r.titleUnits, isSame) {
			r.titleUnits = append(r.titleUnits, unit)
		}
	}

	start := r.field("start")
	if start == nil || !start.Present() {
		return
	}
	zone := zoneInTitle(text)
	isSame := func(other titleZone) bool { return other.name == zone }
	if zone != "" && start.zone == "" && !slices.ContainsFunc(r.titleZones, isSame) {
		r.titleZones = append(r.titleZones, titleZone{zone, title.row})
	}
	if saysTimesEnd(text) && !slices.ContainsFunc(r.header.names, endWords.MatchString) {
		r.Fault(title.row, "", endsRefused+", or delete this line if it is wrong")
	}
}

// noteComment is noteTitle for a row below the header, if it is a comment.
func (r *Reader) noteComment(rec *record) {
	if rec.row > r.header.row && len(rec.cells) > 0 && r.isComment(rec) {
		r.noteTitle(rec)
	}
}

// checkAgainstTitles checks the current row against the units and time zones that the titles give.
func (r *Reader) checkAgainstTitles() {
	const orDelete = ", or delete this line if it is wrong"
	for _, stated := range r.titleUnits {
		conflict := r.conflictInRow(stated.statedUnit, r.fields)
		switch {
		case conflict == "":
		case stated.isCertain && r.firstTime("title "+stated.text):
			r.Fault(stated.row, "", "the title "+conflict+orDelete)
		case !stated.isCertain && r.firstTime("mention of "+stated.text):
			r.Warn(stated.row, "", "mentions "+Quote(stated.text)+", but no number is converted: check their unit")
		}
	}
	for _, zone := range r.titleZones {
		conflict := r.field("start").zoneConflict(zone.name)
		if conflict != "" && r.firstTime("title "+zone.name) {
			r.Fault(zone.row, "", "the title "+conflict+orDelete)
		}
	}
}

// recheckAgainstTitles reads the table once more, since a comment also speaks of the rows above it.
func (r *Reader) recheckAgainstTitles() {
	// An error here was met, and reported, by the pass that read the rows.
	_ = r.header.scan(func(rec *record) bool {
		if !r.isData(rec) || rec.flaw != "" || r.Faulty(rec.row) {
			return true
		}
		r.record = rec
		for _, f := range r.fields {
			f.load(rec)
		}
		if start := r.field("start"); start != nil {
			start.instant = r.roughStart(start)
		}
		r.checkAgainstTitles()
		return !r.Full()
	})
}

// roughStart returns some reading of the current row's start, which is enough to know the zone's offset then.
func (r *Reader) roughStart(start *Field) time.Time {
	var days []time.Time
	if day := r.field("day"); day != nil {
		for _, stamp := range timestampsIn(day.cell) {
			days = append(days, stamp.wall)
		}
	}
	for _, stamp := range timestampsIn(start.cell, days...) {
		if instants := stamp.instants(r.style.Zone); len(instants) > 0 {
			return instants[0]
		}
	}
	return time.Time{}
}
