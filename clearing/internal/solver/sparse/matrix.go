// Package sparse holds the sparse linear algebra beneath the simplex solver and the DC power flow: [Matrix],
// [Vector], and a rank-revealing [LU] factorisation with product-form updates. Start with [LU.Factor].
package sparse

import "slices"

// An Entry is one nonzero of a row or a column.
type Entry struct {
	Index int
	Value float64
}

// A Matrix is stored by columns, and is built one column at a time.
// The zero value has no rows and no columns.
type Matrix struct {
	Rows    int
	ends    []int // where each column ends in entries
	entries []Entry
}

// Reset leaves a with the given number of rows and no columns, keeping its memory.
func (a *Matrix) Reset(rows int) {
	a.Rows = rows
	a.ends = a.ends[:0]
	a.entries = a.entries[:0]
}

// Add puts a value in the column being built. A row may be named once a column.
func (a *Matrix) Add(row int, value float64) {
	if value != 0 {
		a.entries = append(a.entries, Entry{row, value})
	}
}

// EndColumn closes the column being built.
func (a *Matrix) EndColumn() { a.ends = append(a.ends, len(a.entries)) }

// AppendColumn adds a whole column.
func (a *Matrix) AppendColumn(entries []Entry) {
	for _, e := range entries {
		a.Add(e.Index, e.Value)
	}
	a.EndColumn()
}

// Columns returns the number of columns.
func (a *Matrix) Columns() int { return len(a.ends) }

// Column returns the entries of column j, which still belong to a.
func (a *Matrix) Column(j int) []Entry {
	if j == 0 {
		return a.entries[:a.ends[0]]
	}
	return a.entries[a.ends[j-1]:a.ends[j]]
}

// Transpose sets a to the transpose of b.
func (a *Matrix) Transpose(b *Matrix) {
	a.Rows = b.Columns()
	a.ends = filled(a.ends, b.Rows, 0)
	a.entries = slices.Grow(a.entries[:0], len(b.entries))[:len(b.entries)]
	for _, e := range b.entries {
		a.ends[e.Index]++
	}
	start := 0
	for i, count := range a.ends {
		a.ends[i] = start
		start += count
	}
	for j := range b.ends {
		for _, e := range b.Column(j) {
			a.entries[a.ends[e.Index]] = Entry{j, e.Value}
			a.ends[e.Index]++
		}
	}
}

// renumber gives each row its new index, and drops those whose index is negative.
func (a *Matrix) renumber(index []int, rows int) {
	kept := 0
	start := 0
	for j, end := range a.ends {
		for _, e := range a.entries[start:end] {
			if i := index[e.Index]; i >= 0 {
				a.entries[kept] = Entry{i, e.Value}
				kept++
			}
		}
		a.ends[j] = kept
		start = end
	}
	a.Rows = rows
	a.entries = a.entries[:kept]
}

// Dot returns the product of a sparse vector and a dense one.
func Dot(entries []Entry, x []float64) float64 {
	sum := 0.0
	for _, e := range entries {
		sum += e.Value * x[e.Index]
	}
	return sum
}

// AddScaled adds a multiple of a sparse vector to a dense one.
func AddScaled(x []float64, factor float64, entries []Entry) {
	for _, e := range entries {
		x[e.Index] += factor * e.Value
	}
}

// Merge sorts entries by index and adds up those that share one, in place.
func Merge(entries []Entry) []Entry {
	slices.SortStableFunc(entries, func(a, b Entry) int { return a.Index - b.Index })
	merged := entries[:0]
	for _, e := range entries {
		if last := len(merged) - 1; last >= 0 && merged[last].Index == e.Index {
			merged[last].Value += e.Value
		} else {
			merged = append(merged, e)
		}
	}
	return merged
}

// filled returns n copies of value, in the memory of s if it has room.
func filled[T int | bool | float64 | uint64](s []T, n int, value T) []T {
	s = slices.Grow(s[:0], n)[:n]
	for i := range s {
		s[i] = value
	}
	return s
}
