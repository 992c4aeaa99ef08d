package sparse

// A Vector is a dense array that remembers where it has been written, so that
// reading and clearing it cost no more than filling it did.
type Vector struct {
	Values  []float64
	Pattern []int // holds the index of every nonzero, once
	listed  []bool
}

// Resize makes v a vector of n zeros.
func (v *Vector) Resize(n int) {
	v.Values = filled(v.Values, n, 0)
	v.Pattern = v.Pattern[:0]
	v.listed = filled(v.listed, n, false)
}

// Add adds value to element i.
func (v *Vector) Add(i int, value float64) {
	if !v.listed[i] {
		v.listed[i] = true
		v.Pattern = append(v.Pattern, i)
	}
	v.Values[i] += value
}

// AddScaled adds a multiple of a sparse vector to v.
func (v *Vector) AddScaled(factor float64, entries []Entry) {
	for _, e := range entries {
		v.Add(e.Index, factor*e.Value)
	}
}

// Clear sets every element to zero.
func (v *Vector) Clear() {
	for _, i := range v.Pattern {
		v.Values[i] = 0
		v.listed[i] = false
	}
	v.Pattern = v.Pattern[:0]
}
