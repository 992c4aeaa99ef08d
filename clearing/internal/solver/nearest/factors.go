package nearest

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/gridledger/gridledger/clearing/internal/solver/sparse"
)

// longNormal is the number of entries above which a normal would fill sparse factors.
const longNormal = 24

// A activeFactors factorises the normals N of the active faces. Those with few entries (short) go into a sparse KKT
// system. The others (long) are projected onto the null space of the short ones, and get a dense QR factorisation.
type activeFactors struct {
	n           int
	constraints []Constraint
	short, long []face

	system sparse.Matrix // [I N; Nᵀ 0] for the short normals
	lu     sparse.LU
	q      [][]float64 // an orthonormal basis of the projected long normals
	r      [][]float64 // for each of those, its coordinates in q
}

// factor takes as many of the faces as are independent, and returns them in the order that solve uses.
func (f *activeFactors) factor(faces []face) []face {
	var short, long []face
	for _, face := range faces {
		if len(f.normal(face)) > longNormal {
			long = append(long, face)
		} else {
			short = append(short, face)
		}
	}
	f.factorShort(short)
	if f.lu.Rank() < f.system.Rows {
		// The KKT system squares the condition number of the normals, and QR does not.
		f.factorShort(nil)
		long = slices.Clone(faces)
	}
	f.factorLong(long)
	return slices.Concat(f.short, f.long)
}

func (f *activeFactors) normal(of face) []sparse.Entry { return f.constraints[of.index].Normal }

func (f *activeFactors) normals(faces []face) *sparse.Matrix {
	a := &sparse.Matrix{Rows: f.n}
	for _, face := range faces {
		for _, e := range f.normal(face) {
			a.Add(e.Index, face.sign*e.Value)
		}
		a.EndColumn()
	}
	return a
}

func (f *activeFactors) factorShort(faces []face) {
	f.lu.Factor(f.normals(faces))
	f.short = f.short[:0]
	for k, face := range faces {
		if f.lu.HasColumn(k) {
			f.short = append(f.short, face)
		}
	}
	normals := f.normals(f.short)
	rows := new(sparse.Matrix)
	rows.Transpose(normals)
	f.system.Reset(f.n + len(f.short))
	for j := range f.n {
		f.system.Add(j, 1)
		for _, e := range rows.Column(j) {
			f.system.Add(f.n+e.Index, e.Value)
		}
		f.system.EndColumn()
	}
	for k := range f.short {
		f.system.AppendColumn(normals.Column(k))
	}
	f.lu.Factor(&f.system)
}

// factorLong is QR by modified Gram–Schmidt, pivoting on the largest remaining norm.
func (f *activeFactors) factorLong(faces []face) {
	type remainder struct {
		face
		left, coordinates []float64
		squared           float64
	}
	var waiting []*remainder
	for _, face := range faces {
		left := make([]float64, f.n)
		sparse.AddScaled(left, face.sign, f.normal(face))
		left, _ = f.solveShort(left, nil)
		waiting = append(waiting, &remainder{face: face, left: left, squared: squared(left)})
	}
	f.long = nil
	f.q = nil
	f.r = nil
	for len(waiting) > 0 {
		best := 0
		for k, w := range waiting {
			if w.squared > waiting[best].squared {
				best = k
			}
		}
		next := waiting[best]
		waiting = slices.Delete(waiting, best, best+1)
		for k, q := range f.q { // a second pass, since rounding undoes some of the first
			next.coordinates[k] += remove(next.left, q)
		}
		length := math.Sqrt(squared(next.left))
		if length < parallel/10 {
			continue
		}
		floats.Scale(1/length, next.left)
		f.long = append(f.long, next.face)
		f.q = append(f.q, next.left)
		f.r = append(f.r, append(next.coordinates, length))
		for _, w := range waiting {
			along := remove(w.left, next.left)
			w.coordinates = append(w.coordinates, along)
			w.squared -= along * along
			if w.squared < 1e-12 {
				w.squared = squared(w.left)
			}
		}
	}
}

// remove sets v to v − (v·q)q for a unit vector q, and returns v·q.
func remove(v, q []float64) float64 {
	along := floats.Dot(v, q)
	floats.AddScaled(v, -along, q)
	return along
}

// solve returns z and r with z + Nr = top and Nᵀz = bottom. A nil right-hand side is zero.
func (f *activeFactors) solve(top, bottom []float64) (z, r []float64) {
	faces := slices.Concat(f.short, f.long)
	missing := make([]float64, len(faces))
	copy(missing, bottom)
	z, r = f.solveOnce(top, missing)
	for k, face := range faces {
		missing[k] -= face.sign * sparse.Dot(f.normal(face), z)
	}
	moreZ, moreR := f.solveOnce(nil, missing)
	floats.Add(z, moreZ)
	floats.Add(r, moreR)
	return z, r
}

func (f *activeFactors) solveOnce(top, bottom []float64) (z, r []float64) {
	z, _ = f.solveShort(top, bottom[:len(f.short)])
	long := make([]float64, len(f.long))
	for k, face := range f.long {
		excess := face.sign*sparse.Dot(f.normal(face), z) - bottom[len(f.short)+k]
		long[k] = excess / f.r[k][k]
		floats.AddScaled(z, -long[k], f.q[k])
	}
	rest := make([]float64, f.n)
	copy(rest, top)
	for k, face := range slices.Backward(f.long) {
		long[k] /= f.r[k][k]
		floats.AddScaled(long[:k], -long[k], f.r[k][:k])
		sparse.AddScaled(rest, -face.sign*long[k], f.normal(face))
	}
	_, short := f.solveShort(rest, bottom[:len(f.short)])
	return z, append(short, long...)
}

func (f *activeFactors) solveShort(top, bottom []float64) (z, r []float64) {
	right := make([]float64, f.system.Rows)
	copy(right, top)
	copy(right[f.n:], bottom)
	solution := f.lu.SolveRefined(&f.system, right)
	return solution[:f.n], solution[f.n:]
}

func squared(u []float64) float64 { return floats.Dot(u, u) }
