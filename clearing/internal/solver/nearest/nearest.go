// Package nearest finds the point of a polyhedron that is nearest the origin,
// by the dual active-set method of Goldfarb and Idnani on sparse factors.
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
	// A polyhedron with no interior can be emptied by rounding. A constraint
	// that cannot be met is let go if it is missed by no more than this.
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
	s.u, s.active = s.settle(equalities)
	for range 100 + 20*len(constraints) {
		violated := s.violated()
		if len(violated) == 0 {
			return s.u, nil
		}
		if len(violated) > 1 && s.leap(violated) {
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

// A search keeps u nearest the origin on the active faces, with multipliers of
// the right sign. Each move takes it further out, so no active set comes twice.
type search struct {
	frame             // its constraints have unit normals
	lengths []float64 // of the normals as given
	waived  []bool
	active  []face
	u       []float64
}

func newSearch(n int, constraints []Constraint) *search {
	s := &search{frame: frame{n: n}, u: make([]float64, n), waived: make([]bool, len(constraints))}
	s.constraints, s.lengths = make([]Constraint, 0, len(constraints)), make([]float64, 0, len(constraints))
	for _, c := range constraints {
		length := 0.0
		for _, e := range c.Normal {
			length += e.Value * e.Value
		}
		if length = math.Sqrt(length); length < parallel {
			length, c.Normal = 1, nil
		}
		c.Normal, c.Bound = slices.Clone(c.Normal), c.Bound/length
		for k := range c.Normal {
			c.Normal[k].Value /= length
		}
		s.constraints, s.lengths = append(s.constraints, c), append(s.lengths, length)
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
			f.sign, gap = -1, -gap
		}
		if skip[i] || gap*s.lengths[i] <= tolerance {
			continue
		}
		if faces = append(faces, f); gap > furthest {
			furthest, faces[0], faces[len(faces)-1] = gap, f, faces[0]
		}
	}
	return faces
}

// leap tries to take in all the violated faces at once, which saves a
// factorisation for each. It reports whether that made progress.
func (s *search) leap(violated []face) bool {
	u, active := s.settle(slices.Concat(s.active, violated))
	if squared(u) <= squared(s.u)*(1+1e-9) {
		return false
	}
	s.u, s.active = u, active
	return true
}

// settle returns the nearest point on as many of the faces as are independent
// and push outwards, and those faces.
func (s *search) settle(faces []face) ([]float64, []face) {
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

// step moves u onto one violated face, letting go of those that stop pushing on the way.
func (s *search) step(target face) error {
	for {
		normal := make([]float64, len(s.u))
		sparse.AddScaled(normal, target.sign, s.constraints[target.index].Normal)
		s.active = s.factor(s.active)
		direction, rates := s.solve(normal, nil)
		length, blocker := math.Inf(1), -1
		if squared(direction) > parallel*parallel {
			length = s.gap(target) / squared(direction)
		} else if clear(direction); target.multiplier == 0 && s.gap(target)*s.lengths[target.index] <= rounding {
			s.waived[target.index] = true
			return nil
		}
		for k, f := range s.active {
			if !s.constraints[f.index].Equal && rates[k] > parallel && f.multiplier/rates[k] < length {
				length, blocker = f.multiplier/rates[k], k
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
		if target.multiplier += length; blocker < 0 {
			s.active = append(s.active, target)
			return nil
		}
		s.active = slices.Delete(s.active, blocker, blocker+1)
	}
}
