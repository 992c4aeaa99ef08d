// Package ldl solves sparse symmetric systems that need not be definite.
//
// It factors P·S·A·S·Pᵀ = L·D·Lᵀ by the multifrontal method of Duff and Reid: S
// equilibrates, P keeps L sparse, and D has 1×1 and 2×2 blocks that are chosen
// by threshold pivoting. The signs of D are the inertia of A.
//
// The interior-point method uses it for its Newton steps. Start with [New], and then [Solver.Factor].
package ldl

import (
	"math"
	"slices"
)

const none = -1

// The threshold bounds each multiplier by its inverse. A low one keeps to the
// sparse order; it is raised when refinement cannot make up for that.
const (
	firstThreshold = 1e-3
	lastThreshold  = 0.1
)

// An Entry is a position in a symmetric matrix, in either triangle.
type Entry struct{ Row, Col int }

// Inertia counts a matrix's eigenvalues by sign.
type Inertia struct{ Positive, Negative, Zero int }

func (in *Inertia) count(pivot float64) {
	if pivot > 0 {
		in.Positive++
	} else {
		in.Negative++
	}
}

// A Solver factors matrices of one pattern, and solves with the latest.
type Solver struct {
	positions []Entry
	slot      []int32
	plans     []frontPlan
	threshold float64

	values, scale []float64 // the equilibrated matrix, and S

	// The factors, front after front.
	blocks   []block
	unknowns []int
	l        []float64
	pivots   []pivot

	front   front
	waiting stack
	local   []int
	work    [4][]float64
}

// A block is the shape of one front's part of the factors.
type block struct{ size, done int }

// A stack holds the contribution blocks (Schur complements) of the fronts whose parents are yet to come.
type stack struct {
	shapes   []contribution
	unknowns []int
	values   []float64 // packed upper triangles
}

// A contribution says where a front's contribution block starts on the stack, and how many
// of its unknowns were fully summed but found no stable pivot.
type contribution struct{ unknowns, values, size, delayed int }

// New prepares for n×n matrices with the given entries; those that share a
// position add up. The two unknowns of each of the disjoint pairs are kept
// together, which saves work where one has a zero diagonal and needs the other.
func New(n int, entries, pairs []Entry) *Solver {
	s := &Solver{threshold: firstThreshold, scale: make([]float64, n), local: make([]int, n)}
	s.positions, s.slot = distinct(n, entries)
	s.plans = analyse(n, s.positions, pairs)
	s.values = make([]float64, len(s.positions))
	for k := range s.work {
		s.work[k] = make([]float64, n)
	}
	return s
}

// Factor factors the matrix with a value for each entry. A row with no usable
// pivot counts as a zero eigenvalue.
func (s *Solver) Factor(values []float64) Inertia {
	clear(s.values)
	for k, v := range values {
		s.values[s.slot[k]] += v
	}
	s.equilibrate()
	s.blocks = s.blocks[:0]
	s.unknowns = s.unknowns[:0]
	s.l = s.l[:0]
	s.pivots = s.pivots[:0]
	var inertia Inertia
	for i := range s.plans {
		p := &s.plans[i]
		s.assemble(p)
		s.front.eliminate(s.threshold, &inertia)
		s.keep()
		if p.own < len(p.unknowns) {
			s.waiting.push(&s.front)
		} else {
			inertia.Zero += s.front.fullySummed - s.front.done
		}
	}
	return inertia
}

// Tighten raises the pivot threshold for later factorisations, and reports whether it could.
func (s *Solver) Tighten() bool {
	if s.threshold >= lastThreshold {
		return false
	}
	s.threshold = min(100*s.threshold, lastThreshold)
	return true
}

// equilibrate brings each row's largest entry near 1, by Ruiz's iteration.
func (s *Solver) equilibrate() {
	for i := range s.scale {
		s.scale[i] = 1
	}
	factor := s.work[0]
	for range 2 {
		clear(factor)
		for k, p := range s.positions {
			v := math.Abs(s.values[k])
			if v > factor[p.Row] {
				factor[p.Row] = v
			}
			if v > factor[p.Col] {
				factor[p.Col] = v
			}
		}
		for i, largest := range factor {
			factor[i] = 1
			if largest > 0 {
				factor[i] = 1 / math.Sqrt(largest)
			}
			s.scale[i] *= factor[i]
		}
		for k, p := range s.positions {
			s.values[k] *= factor[p.Row] * factor[p.Col]
		}
	}
}

// assemble sums a front from the matrix's entries and its children's
// contribution blocks. Delayed unknowns go first, so that every list keeps its order.
func (s *Solver) assemble(p *frontPlan) {
	f := &s.front
	w := &s.waiting
	children := w.shapes[len(w.shapes)-p.children:]
	f.unknowns = f.unknowns[:0]
	f.pivots = f.pivots[:0]
	f.done = 0
	for _, c := range children {
		f.unknowns = append(f.unknowns, w.unknowns[c.unknowns:][:c.delayed]...)
	}
	delayed := len(f.unknowns)
	f.unknowns = append(f.unknowns, p.unknowns...)
	f.fullySummed = delayed + p.own
	n := len(f.unknowns)
	f.a = slices.Grow(f.a[:0], n*n)[:n*n]
	clear(f.a)
	for _, e := range p.entries {
		f.a[(delayed+int(e.row))*n+delayed+int(e.col)] = s.values[e.entry]
	}
	if len(children) == 0 {
		return
	}
	for k, i := range f.unknowns {
		s.local[i] = k
	}
	for _, c := range children {
		s.extend(w.unknowns[c.unknowns:][:c.size], w.values[c.values:])
	}
	w.unknowns = w.unknowns[:children[0].unknowns]
	w.values = w.values[:children[0].values]
	w.shapes = w.shapes[:len(w.shapes)-p.children]
}

// extend adds a child's contribution block to the front. It overwrites unknowns.
func (s *Solver) extend(unknowns []int, values []float64) {
	for k, i := range unknowns {
		unknowns[k] = s.local[i]
	}
	for k, i := range unknowns {
		row := s.front.row(i)
		columns := unknowns[k:]
		for c, v := range values[:len(columns)] {
			row[columns[c]] += v
		}
		values = values[len(columns):]
	}
}

// keep stores the front's part of the factors, and completes its contribution block.
func (s *Solver) keep() {
	f := &s.front
	start := len(s.l)
	if f.done == 0 {
		return
	}
	count := f.done * len(f.unknowns)
	s.l = slices.Grow(s.l, count)[:start+count]
	f.multipliers(s.l[start:])
	f.updateRest(s.l[start:])
	s.blocks = append(s.blocks, block{len(f.unknowns), f.done})
	s.unknowns = append(s.unknowns, f.unknowns...)
	s.pivots = append(s.pivots, f.pivots...)
}

func (w *stack) push(f *front) {
	w.shapes = append(
		w.shapes,
		contribution{len(w.unknowns), len(w.values), len(f.unknowns) - f.done, f.fullySummed - f.done},
	)
	w.unknowns = append(w.unknowns, f.unknowns[f.done:]...)
	for i := f.done; i < len(f.unknowns); i++ {
		w.values = append(w.values, f.row(i)[i:]...)
	}
}
