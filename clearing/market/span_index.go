package market

import (
	"cmp"
	"math"
	"slices"
	"time"
)

// A span is a value and the stretch of time that it covers. Times are in Unix seconds, and until is excluded.
type span[V any] struct {
	from, until int64
	value       V
}

// A spanIndex finds the spans that overlap a stretch of time. It is an augmented interval tree, laid out in a slice
// that is sorted by start: the root of the subtree spans[low:high] is its middle element.
type spanIndex[V any] struct {
	spans  []span[V]
	maxEnd []int64 // the latest end in the subtree whose root is at the same index
}

func indexSpans[V any](spans []span[V]) spanIndex[V] {
	slices.SortFunc(spans, func(a, b span[V]) int { return cmp.Compare(a.from, b.from) })
	x := spanIndex[V]{spans, make([]int64, len(spans))}
	x.fillMaxEnd(0, len(spans))
	return x
}

// indexRows indexes the positions in rows by the time that each covers.
func indexRows[T any](rows []T, covers func(*T) (from, until time.Time)) spanIndex[int] {
	spans := make([]span[int], len(rows))
	for i := range rows {
		from, until := covers(&rows[i])
		spans[i] = span[int]{from.Unix(), until.Unix(), i}
	}
	return indexSpans(spans)
}

// fillMaxEnd computes maxEnd throughout the subtree spans[low:high], and returns that of its root.
func (x spanIndex[V]) fillMaxEnd(low, high int) int64 {
	if low == high {
		return math.MinInt64
	}
	root := (low + high) / 2
	x.maxEnd[root] = max(x.spans[root].until, x.fillMaxEnd(low, root), x.fillMaxEnd(root+1, high))
	return x.maxEnd[root]
}

// at returns the values of the spans that hold an instant.
func (x spanIndex[V]) at(t time.Time) []V { return x.overlapping(t, t.Add(time.Second)) }

func (x spanIndex[V]) overlapping(from, until time.Time) []V {
	return x.collect(nil, 0, len(x.spans), from.Unix(), until.Unix())
}

// collect appends the values of the spans in the subtree spans[low:high] that overlap the time from from up to until.
// It skips a subtree whose spans all end before that time, or all start after it.
func (x spanIndex[V]) collect(found []V, low, high int, from, until int64) []V {
	root := (low + high) / 2
	if low == high || x.maxEnd[root] <= from || x.spans[low].from >= until {
		return found
	}
	found = x.collect(found, low, root, from, until)
	if s := x.spans[root]; s.from < until && from < s.until {
		found = append(found, s.value)
	}
	return x.collect(found, root+1, high, from, until)
}

// pick returns the rows at some positions, each once and in their own order.
func pick[T any](rows []T, positions []int) []T {
	slices.Sort(positions)
	return mapped(slices.Compact(positions), func(i int) T { return rows[i] })
}
