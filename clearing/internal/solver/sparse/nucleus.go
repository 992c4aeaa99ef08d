package sparse

import (
	"math"
	"slices"
)

// A nucleus is what is left of a matrix once its singletons are gone. It is eliminated by Markowitz's rule: of the
// pivots that are large enough, take the one with the least (entries in its row − 1) × (entries in its column − 1).
type nucleus struct {
	columns [][]Entry
	rows    [][]int // the columns in each row, including some that have since gone

	rowsByCount, columnsByCount buckets

	multipliers []Entry
	slot        []int // for each row, 1 + its place in multipliers
	met         []bool
}

// searchLimit is the number of rows and columns searched for each pivot.
const searchLimit = 4

func (n *nucleus) eliminate(f *LU, a *Matrix) {
	if f.Rank() == min(a.Rows, a.Columns()) {
		return
	}
	n.load(f, a)
	for {
		row, column, ok := n.choosePivot()
		if !ok {
			return
		}
		n.pivot(f, row, column)
	}
}

func (n *nucleus) load(f *LU, a *Matrix) {
	n.columns = emptied(n.columns, a.Columns())
	n.rows = emptied(n.rows, a.Rows)
	n.slot = filled(n.slot, a.Rows, 0)
	n.rowsByCount.reset(a.Rows, a.Columns())
	n.columnsByCount.reset(a.Columns(), a.Rows)
	for j := range n.columns {
		if f.HasColumn(j) {
			continue
		}
		for _, e := range a.Column(j) {
			if !f.HasRow(e.Index) {
				n.columns[j] = append(n.columns[j], e)
				n.rows[e.Index] = append(n.rows[e.Index], j)
			}
		}
		n.columnsByCount.set(j, len(n.columns[j]))
	}
	for i, row := range n.rows {
		n.rowsByCount.set(i, len(row))
	}
}

// emptied returns n empty lists, in the memory of the old ones.
func emptied[T int | Entry](lists [][]T, n int) [][]T {
	lists = slices.Grow(lists[:0], n)[:n]
	for i := range lists {
		lists[i] = lists[i][:0]
	}
	return lists
}

// A candidate is the best pivot seen so far.
type candidate struct {
	row, column int
	fill        int
	share       float64 // of its column's largest entry; 0 if there is no candidate
}

func (n *nucleus) choosePivot() (row, column int, ok bool) {
	best := candidate{fill: math.MaxInt}
	searched := 0
	enough := func(count int) bool {
		searched++
		return best.share > 0 && (searched >= searchLimit || best.fill <= (count-1)*(count-1))
	}
	for count := 1; n.columnsByCount.size > 0 && count <= max(len(n.rows), len(n.columns)); count++ {
		for j := n.columnsByCount.first(count); j >= 0; {
			next := n.columnsByCount.next[j]
			n.consider(&best, j, -1)
			if enough(count) {
				return best.row, best.column, true
			}
			j = next
		}
		for i := n.rowsByCount.first(count); i >= 0; i = n.rowsByCount.next[i] {
			for _, j := range n.rows[i] {
				if (len(n.columns[j])-1)*(count-1) < best.fill {
					n.consider(&best, j, i)
				}
			}
			if enough(count) {
				return best.row, best.column, true
			}
		}
	}
	return best.row, best.column, best.share > 0
}

// consider offers the entries of column j as pivots: all, or just that in onlyRow.
func (n *nucleus) consider(best *candidate, j, onlyRow int) {
	column := n.columns[j]
	top := 0.0
	for _, e := range column {
		if size := math.Abs(e.Value); size > top {
			top = size
		}
	}
	if top < dependent {
		if onlyRow < 0 {
			n.dropColumn(j)
		}
		return
	}
	for _, e := range column {
		if onlyRow >= 0 && e.Index != onlyRow || math.Abs(e.Value) < threshold*top {
			continue
		}
		fill := (len(column) - 1) * (n.rowsByCount.count[e.Index] - 1)
		share := math.Abs(e.Value) / top
		if fill < best.fill || fill == best.fill && share > best.share {
			*best = candidate{e.Index, j, fill, share}
		}
	}
}

func (n *nucleus) dropColumn(j int) {
	for _, e := range n.columns[j] {
		n.rowsByCount.set(e.Index, n.rowsByCount.count[e.Index]-1)
	}
	n.columns[j] = n.columns[j][:0]
	n.columnsByCount.set(j, 0)
}

func (n *nucleus) pivot(f *LU, row, column int) {
	pivot := n.take(row, column)
	n.multipliers = n.multipliers[:0]
	for _, e := range n.columns[column] {
		n.multipliers = append(n.multipliers, Entry{e.Index, e.Value / pivot})
		n.slot[e.Index] = len(n.multipliers)
		f.lowerColumns.Add(e.Index, e.Value/pivot)
	}
	n.met = filled(n.met, len(n.multipliers), false)
	n.dropColumn(column)
	for _, j := range n.rows[row] {
		if len(n.columns[j]) > 0 {
			value := n.take(row, j)
			f.upperRows.Add(j, value)
			n.subtract(j, value)
		}
	}
	for _, e := range n.multipliers {
		n.slot[e.Index] = 0
	}
	n.rowsByCount.set(row, 0)
	f.endStep(row, column, pivot)
}

// take removes an entry from its column, and returns its value.
func (n *nucleus) take(row, j int) float64 {
	column := n.columns[j]
	at := slices.IndexFunc(column, func(e Entry) bool { return e.Index == row })
	value := column[at].Value
	column[at] = column[len(column)-1]
	n.columns[j] = column[:len(column)-1]
	return value
}

// subtract takes value times the multipliers from column j.
func (n *nucleus) subtract(j int, value float64) {
	column := n.columns[j]
	for at, e := range column {
		if slot := n.slot[e.Index]; slot > 0 {
			column[at].Value -= value * n.multipliers[slot-1].Value
			n.met[slot-1] = true
		}
	}
	for at, e := range n.multipliers {
		if !n.met[at] {
			column = append(column, Entry{e.Index, -value * e.Value})
			n.rows[e.Index] = append(n.rows[e.Index], j)
			n.rowsByCount.set(e.Index, n.rowsByCount.count[e.Index]+1)
		}
		n.met[at] = false
	}
	n.columns[j] = column
	n.columnsByCount.set(j, len(column))
}

// buckets keep rows or columns in lists by their number of entries. Empty ones are in no list.
type buckets struct {
	head, next, previous, count []int
	size                        int
}

func (b *buckets) reset(items, maxCount int) {
	b.head = filled(b.head, maxCount+1, -1)
	b.next = filled(b.next, items, -1)
	b.previous = filled(b.previous, items, -1)
	b.count = filled(b.count, items, 0)
	b.size = 0
}

func (b *buckets) first(count int) int {
	if count >= len(b.head) {
		return -1
	}
	return b.head[count]
}

func (b *buckets) set(item, count int) {
	if old := b.count[item]; old > 0 {
		previous := b.previous[item]
		next := b.next[item]
		if previous >= 0 {
			b.next[previous] = next
		} else {
			b.head[old] = next
		}
		if next >= 0 {
			b.previous[next] = previous
		}
		b.size--
	}
	b.count[item] = count
	if count > 0 {
		next := b.head[count]
		b.head[count] = item
		b.previous[item] = -1
		b.next[item] = next
		if next >= 0 {
			b.previous[next] = item
		}
		b.size++
	}
}
