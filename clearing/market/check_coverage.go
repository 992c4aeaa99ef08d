package market

import (
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/gridledger/gridledger/internal/base/prose"
	"github.com/gridledger/gridledger/internal/base/table"
)

// A coverage holds, for each name and each interval of a timeline, the number of a row that covers it, or 0.
type coverage map[string][]int32

// add notes that a row covers a range of the timeline's intervals.
func (c coverage) add(line timeline, name string, row, first, end int) {
	if first >= end {
		return
	}
	rows := c[name]
	if rows == nil {
		rows = make([]int32, len(line))
		c[name] = rows
	}
	for i := first; i < end; i++ {
		rows[i] = int32(max(row, 1))
	}
}

func (c coverage) has(name string, interval int) bool {
	rows := c[name]
	return rows != nil && rows[interval] != 0
}

func (c coverage) hasAny(name string, intervals []int) bool {
	return slices.ContainsFunc(intervals, func(i int) bool { return c.has(name, i) })
}

func (c coverage) names() []string { return slices.Sorted(maps.Keys(c)) }

// rowBeside returns the row that covers the last interval before a time, or else the first one after it.
func (c coverage) rowBeside(line timeline, name string, t time.Time) int {
	nearest := 0
	for i, row := range c[name] {
		if row != 0 && (nearest == 0 || line[i].Start.Before(t)) {
			nearest = int(row)
		}
	}
	return nearest
}

// A missingRowText is the wording of the warning about a kind of row whose absence changes what is settled.
type missingRowText struct {
	table  string
	what   string // such as "DA energy award"
	effect string // what happens without the row, and what to do about it
}

// warnOfMissing warns of the intervals in which each name lacks a row that it needs.
// Names that lack the same intervals share a warning, since a file that was cut short is a single mistake.
func (c *checker) warnOfMissing(o missingRowText, line timeline, has coverage, needs func(name string, i int) bool) {
	var times []string               // each different description of missing time, in the order found
	lacking := map[string][]string{} // the names, by that description
	rows := map[string]int{}         // the row to point at, by that description
	for _, name := range has.names() {
		missing := line.spans(func(i int) bool { return !has.has(name, i) && needs(name, i) })
		if len(missing) == 0 {
			continue
		}
		when := describeSpans(missing)
		if lacking[when] == nil {
			times = append(times, when)
			rows[when] = has.rowBeside(line, name, missing[0].from)
		}
		lacking[when] = append(lacking[when], name)
	}

	for _, when := range times {
		c.warn(o.table, rows[when], "start", "there is no %s for %s %s, %s",
			o.what, listNames(lacking[when]), when, o.effect)
	}
}

// listNames quotes the first few names, and counts the rest.
func listNames(names []string) string {
	const shown = 5
	list := strings.Join(mapped(names[:min(len(names), shown)], table.Quote), ", ")
	if len(names) > shown {
		list += " and " + prose.Count(len(names)-shown, "other")
	}
	return list
}
