package market

import (
	"fmt"
	"sort"
	"time"

	"github.com/gridledger/gridledger/internal/base/prose"
)

// A timeline is one stage's intervals, in order.
type timeline []Interval

func timelineOf(stage Stage, placed []sourcedInterval) timeline {
	var line timeline
	for _, p := range placed {
		if p.Stage == stage {
			line = append(line, p.Interval)
		}
	}
	return line
}

// starting returns the indexes, from first up to end, of the intervals that start from one time up to another.
func (line timeline) starting(from, until time.Time) (first, end int) {
	first = sort.Search(len(line), func(i int) bool { return !line[i].Start.Before(from) })
	end = sort.Search(len(line), func(i int) bool { return !line[i].Start.Before(until) })
	return first, end
}

// overlapping returns the indexes, from first up to end, of the intervals that share any time with a span.
func (line timeline) overlapping(from, until time.Time) (first, end int) {
	first = sort.Search(len(line), func(i int) bool { return line[i].End().After(from) })
	end = sort.Search(len(line), func(i int) bool { return !line[i].Start.Before(until) })
	return first, end
}

// dayEdges returns the positions of each day's first and last interval.
func (line timeline) dayEdges() []int {
	var edges []int
	position := 0
	for _, day := range groupAdjacent(line, func(iv Interval) string { return string(iv.Day()) }) {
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
