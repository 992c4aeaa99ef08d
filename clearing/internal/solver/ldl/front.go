package ldl

import "math"

// negligible is the size below which a row of the equilibrated matrix counts as zero.
const negligible = 1e-20

// A front is a dense symmetric block, of which the upper triangle is held by rows.
type front struct {
	unknowns    []int
	a           []float64
	fullySummed int // how many leading unknowns are fully summed, and so may be eliminated
	done        int // how many of those have been
	pivots      []pivot
}

// A pivot is the inverse of a 1×1 block of D, or of the 2×2 block [a b; b c].
type pivot struct {
	a, b, c float64
	size    int
}

func (f *front) row(i int) []float64 {
	n := len(f.unknowns)
	return f.a[i*n : (i+1)*n]
}

func (f *front) at(i, j int) float64 { return f.a[min(i, j)*len(f.unknowns)+max(i, j)] }

// eliminate takes every pivot that is stable, and counts their signs. What it
// cannot take is delayed to the parent, where there are more unknowns to pair with.
func (f *front) eliminate(threshold float64, inertia *Inertia) {
	for k, refused := 0, 0; refused < f.fullySummed-f.done; k++ {
		if k < f.done || k >= f.fullySummed {
			k = f.done
		}
		if f.tryPivot(k, threshold, inertia) {
			refused = 0
		} else {
			refused++
		}
	}
}

func (f *front) tryPivot(k int, threshold float64, inertia *Inertia) bool {
	a := f.at(k, k)
	largest, mate := f.largest(k, none)
	switch {
	case max(math.Abs(a), largest) <= negligible:
		inertia.Zero++
		f.takeSingle(k, 0)
		return true
	case math.Abs(a) >= threshold*largest:
		inertia.count(a)
		f.takeSingle(k, 1/a)
		return true
	case mate == none:
		return false
	}
	b := f.at(k, mate)
	c := f.at(mate, mate)
	det := a*c - b*b
	restK, _ := f.largest(k, mate)
	restMate, _ := f.largest(mate, k)
	growth := max(math.Abs(c)*restK+math.Abs(b)*restMate, math.Abs(b)*restK+math.Abs(a)*restMate)
	if stable := math.Abs(det) > b*b/2 && math.Abs(det) >= threshold*growth; !stable {
		return false
	}
	larger := math.Copysign(1, a+c) // the sign of the larger eigenvalue; det is the product of both
	inertia.count(larger)
	inertia.count(det * larger)
	f.takePair(k, mate, pivot{c / det, -b / det, a / det, 2})
	return true
}

// largest returns the greatest magnitude off the diagonal of row k, leaving out
// column skip, and the fully summed unknown that k is most strongly coupled with.
func (f *front) largest(k, skip int) (most float64, mate int) {
	mate = none
	for j := f.done; j < f.fullySummed; j++ {
		if v := math.Abs(f.at(k, j)); v > most && j != k && j != skip {
			most = v
			mate = j
		}
	}
	for _, v := range f.row(k)[f.fullySummed:] {
		v = math.Abs(v)
		if v > most {
			most = v
		}
	}
	return most, mate
}

// swap exchanges two fully summed unknowns, i ≤ j.
func (f *front) swap(i, j int) {
	if i == j {
		return
	}
	f.unknowns[i], f.unknowns[j] = f.unknowns[j], f.unknowns[i]
	upper := f.row(i)
	lower := f.row(j)
	for k := range i {
		row := f.row(k)
		row[i], row[j] = row[j], row[i]
	}
	for k := i + 1; k < j; k++ {
		row := f.row(k)
		upper[k], row[j] = row[j], upper[k]
	}
	upper[i], lower[j] = lower[j], upper[i]
	for k := j + 1; k < len(upper); k++ {
		upper[k], lower[k] = lower[k], upper[k]
	}
}

// takeSingle and takePair update only the fully summed rows; updateRest does the others in one sweep.
func (f *front) takeSingle(k int, inverse float64) {
	f.swap(f.done, k)
	u := f.row(f.done)
	f.done++
	f.pivots = append(f.pivots, pivot{a: inverse, size: 1})
	for i := f.done; i < f.fullySummed; i++ {
		subtract(f.row(i)[i:], u[i]*inverse, u[i:])
	}
}

func (f *front) takePair(k, mate int, p pivot) {
	f.swap(f.done, min(k, mate))
	f.swap(f.done+1, max(k, mate))
	if mate < k {
		p.a, p.c = p.c, p.a
	}
	u := f.row(f.done)
	v := f.row(f.done + 1)
	f.done += 2
	f.pivots = append(f.pivots, p)
	for i := f.done; i < f.fullySummed; i++ {
		subtract(f.row(i)[i:], p.a*u[i]+p.b*v[i], u[i:])
		subtract(f.row(i)[i:], p.b*u[i]+p.c*v[i], v[i:])
	}
}

// multipliers writes the eliminated rows of Lᵀ to l, as a dense block.
func (f *front) multipliers(l []float64) {
	n := len(f.unknowns)
	k := 0
	for _, p := range f.pivots {
		u := f.row(k)
		first := l[k*n : (k+1)*n]
		if p.size == 1 {
			for j := k + 1; j < n; j++ {
				first[j] = p.a * u[j]
			}
		} else {
			v := f.row(k + 1)
			second := l[(k+1)*n : (k+2)*n]
			first[k+1] = 0
			for j := k + 2; j < n; j++ {
				first[j] = p.a*u[j] + p.b*v[j]
				second[j] = p.b*u[j] + p.c*v[j]
			}
		}
		k += p.size
	}
}

// updateRest applies the pivots to the rows that are not fully summed, four at a time.
func (f *front) updateRest(l []float64) {
	n := len(f.unknowns)
	for i := f.fullySummed; i < n; i++ {
		row := f.row(i)[i:]
		k := 0
		for ; k+4 <= f.done; k += 4 {
			l0 := l[k*n+i]
			l1 := l[(k+1)*n+i]
			l2 := l[(k+2)*n+i]
			l3 := l[(k+3)*n+i]
			u0 := f.a[k*n+i:][:len(row)]
			u1 := f.a[(k+1)*n+i:][:len(row)]
			u2 := f.a[(k+2)*n+i:][:len(row)]
			u3 := f.a[(k+3)*n+i:][:len(row)]
			for j := range row {
				row[j] -= l0*u0[j] + l1*u1[j] + (l2*u2[j] + l3*u3[j])
			}
		}
		for ; k < f.done; k++ {
			subtract(row, l[k*n+i], f.row(k)[i:])
		}
	}
}

// subtract takes factor × u from row.
func subtract(row []float64, factor float64, u []float64) {
	if factor == 0 {
		return
	}
	u = u[:len(row)]
	for j := range row {
		row[j] -= factor * u[j]
	}
}
