// Package nearest finds the point of a polyhedron that is nearest the origin:
//
//	minimise ‖u‖²  subject to  Nᵀu ≥ b, with equality in some rows
//
// It uses the dual active-set method of Goldfarb and Idnani (1983) on sparse factors. The simplex solver calls it
// to choose among equally cheap solutions. Start with [Point].
package nearest

import (
	"errors"
	"math"
	"slices"

	"github.com/gridledger/gridledger/clearing/internal/solver/sparse"
)

// A Constraint holds where Normal·u is at least Bound, or equals it.
type Constraint struct {
	Normal []sparse.Entry
	Bound  float64
	Equal  bool
}

// These apply in the units of each constraint's Bound.
const (
	tolerance = 1e-9
	// Rounding can make a polyhedron with no interior empty. A constraint
	// that cannot be met is waived if it is missed by no more than this.
	rounding = 1e-6
)

// parallel is the length below which a unit normal has no part outside the active ones.
const parallel = 1e-9

// The ways in which Point fails.
var (
	ErrEmpty   = errors.New("no point meets every constraint")
	ErrStalled = errors.New("the search for the nearest point does not end")
)

// Point returns the u of n elements with least |u| that meets every constraint.
func Point(n int, constraints []Constraint) ([]float64, error) {
	s := newSearch(n, constraints)
	var equalities []face
	for i, c := range s.constraints {
		if c.Equal && len(c.Normal) > 0 {
			equalities = append(equalities, face{index: i, sign: 1})
		}
	}
	s.u, s.active = s.project(equalities)
	for range 100 + 20*len(constraints) {
		violated := s.violated()
		if len(violated) == 0 {
			return s.u, nil
		}
		if len(violated) > 1 && s.activateAll(violated) {
			continue
		}
		if err := s.step(violated[0]); err != nil {
			return nil, err
		}
	}
	return nil, ErrStalled
}

// A face is a constraint that is, or is about to be, held at its bound.
type face struct {
	index      int
	sign       float64 // -1 for an equality approached from above
	multiplier float64
}

// A search keeps u at the point of the active faces that is nearest the origin, with nonnegative multipliers.
// Each move increases ‖u‖, so no active set comes twice and the method ends.
type search struct {
	activeFactors           // its constraints have unit normals
	lengths       []float64 // of the normals as given
	waived        []bool
	active        []face
	u             []float64
}

func newSearch(n int, constraints []Constraint) *search {
	s := &search{activeFactors: activeFactors{n: n}, u: make([]float64, n), waived: make([]bool, len(constraints))}
	s.constraints = make([]Constraint, 0, len(constraints))
	s.lengths = make([]float64, 0, len(constraints))
	for _, c := range constraints {
		length := 0.0
		for _, e := range c.Normal {
			length += e.Value * e.Value
		}
		length = math.Sqrt(length)
		if length < parallel {
			length = 1
			c.Normal = nil
		}
		c.Normal = slices.Clone(c.Normal)
		c.Bound /= length
		for k := range c.Normal {
			c.Normal[k].Value /= length
		}
		s.constraints = append(s.constraints, c)
		s.lengths = append(s.lengths, length)
	}
	return s
}

// gap returns the distance from u to a face, positive if it is violated.
func (s *search) gap(f face) float64 {
	c := s.constraints[f.index]
	return f.sign * (c.Bound - sparse.Dot(c.Normal, s.u))
}

// violated lists the faces that u is on the wrong side of, the furthest first.
func (s *search) violated() []face {
	skip := slices.Clone(s.waived)
	for _, f := range s.active {
		skip[f.index] = true
	}
	var faces []face
	furthest := 0.0
	for i, c := range s.constraints {
		f := face{index: i, sign: 1}
		gap := s.gap(f)
		if c.Equal && gap < 0 {
			f.sign = -1
			gap = -gap
		}
		if skip[i] || gap*s.lengths[i] <= tolerance {
			continue
		}
		faces = append(faces, f)
		if gap > furthest {
			furthest = gap
			last := len(faces) - 1
			faces[0], faces[last] = faces[last], faces[0]
		}
	}
	return faces
}

// activateAll tries to make all the violated faces active at once, which saves a
// factorisation for each. It reports whether that made progress.
func (s *search) activateAll(violated []face) bool {
	u, active := s.project(slices.Concat(s.active, violated))
	if squared(u) <= squared(s.u)*(1+1e-9) {
		return false
	}
	s.u = u
	s.active = active
	return true
}

// project projects the origin onto some faces. It drops those that are linearly dependent or get a negative
// multiplier, and returns the projection with the faces that remain.
func (s *search) project(faces []face) ([]float64, []face) {
	for {
		faces = s.factor(faces)
		bounds := make([]float64, len(faces))
		for k, f := range faces {
			bounds[k] = f.sign * s.constraints[f.index].Bound
		}
		u, multipliers := s.solve(nil, bounds)
		for k := range faces {
			faces[k].multiplier = -multipliers[k]
		}
		faces = slices.DeleteFunc(faces, func(f face) bool { return f.multiplier < 0 && !s.constraints[f.index].Equal })
		if len(faces) == len(bounds) {
			return u, faces
		}
	}
}

// step is one iteration of Goldfarb and Idnani: it moves u onto a violated face, and drops each active face whose
// multiplier falls to zero on the way.
func (s *search) step(target face) error {
	for {
		normal := make([]float64, len(s.u))
		sparse.AddScaled(normal, target.sign, s.constraints[target.index].Normal)
		s.active = s.factor(s.active)
		direction, rates := s.solve(normal, nil)
		length := math.Inf(1)
		blocker := -1
		if squared(direction) > parallel*parallel {
			length = s.gap(target) / squared(direction)
		} else { // the face depends on the active ones, so only the multipliers can move
			clear(direction)
			if target.multiplier == 0 && s.gap(target)*s.lengths[target.index] <= rounding {
				s.waived[target.index] = true
				return nil
			}
		}
		for k, f := range s.active {
			if !s.constraints[f.index].Equal && rates[k] > parallel && f.multiplier/rates[k] < length {
				length = f.multiplier / rates[k]
				blocker = k
			}
		}
		if math.IsInf(length, 1) {
			return ErrEmpty
		}
		for j, v := range direction {
			s.u[j] += length * v
		}
		for k := range s.active {
			s.active[k].multiplier -= length * rates[k]
		}
		target.multiplier += length
		if blocker < 0 {
			s.active = append(s.active, target)
			return nil
		}
		s.active = slices.Delete(s.active, blocker, blocker+1)
	}
}
