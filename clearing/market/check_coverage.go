package market

import (
	"fmt"
	"maps"
	"slices"
	"sort"
	"strings"
	"time"

	"github.com/gridledger/gridledger/internal/base/prose"
	"github.com/gridledger/gridledger/internal/base/table"
)

// A timeline is one stage's intervals, in order.
type timeline []Interval

func timelineOf(stage Stage, placed []placedInterval) timeline {
	var line timeline
	for _, p := range placed {
		if p.Stage == stage {
			line = append(line, p.Interval)
		}
	}
	return line
}

// starting returns the range of the intervals that start from one time up to another.
func (line timeline) starting(from, until time.Time) (first, end int) {
	first = sort.Search(len(line), func(i int) bool { return !line[i].Start.Before(from) })
	end = sort.Search(len(line), func(i int) bool { return !line[i].Start.Before(until) })
	return first, end
}

// overlapping returns the range of the intervals that share any time with a span.
func (line timeline) overlapping(from, until time.Time) (first, end int) {
	first = sort.Search(len(line), func(i int) bool { return line[i].End().After(from) })
	end = sort.Search(len(line), func(i int) bool { return !line[i].Start.Before(until) })
	return first, end
}

// dayEdges returns the positions of each day's first and last interval.
func (line timeline) dayEdges() []int {
	var edges []int
	position := 0
	for _, day := range runs(line, func(iv Interval) string { return string(iv.Day()) }) {
		edges = append(edges, position, position+len(day)-1)
		position += len(day)
	}
	return edges
}

// A timeSpan runs from one instant up to another.
type timeSpan struct{ from, until time.Time }

func (s timeSpan) String() string {
	return fmt.Sprintf("from %s to %s", s.from.Format(time.RFC3339), s.until.Format(time.RFC3339))
}

// spans joins the chosen intervals into unbroken spans.
func (line timeline) spans(chosen func(i int) bool) []timeSpan {
	var spans []timeSpan
	for i, iv := range line {
		last := len(spans) - 1
		switch {
		case !chosen(i):
		case last >= 0 && spans[last].until.Equal(iv.Start):
			spans[last].until = iv.End()
		default:
			spans = append(spans, timeSpan{iv.Start, iv.End()})
		}
	}
	return spans
}

func (line timeline) unbroken() []timeSpan { return line.spans(func(int) bool { return true }) }

func describeSpans(spans []timeSpan) string {
	if len(spans) == 1 {
		return spans[0].String()
	}
	return fmt.Sprintf("%s and in %s", spans[0], prose.Count(len(spans)-1, "later span"))
}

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

// An omission is a kind of row whose absence changes the money.
type omission struct {
	table  string
	what   string // such as "DA energy award"
	effect string // what is done for want of it, and the remedy
}

// warnOfMissing warns of the intervals in which each name lacks a row that it needs.
// Names that lack the same time share a warning, since a file that was cut short is one slip.
func (c *checker) warnOfMissing(o omission, line timeline, has coverage, needs func(name string, i int) bool) {
	var times []string
	lacking := map[string][]string{}
	rows := map[string]int{}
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
