// Package ac holds the AC power flow equations in polar form, with their
// exact derivatives, as rows of an optimisation problem. All is per unit.
package ac

import (
	"math"
	"math/cmplx"
)

// A Branch is a π-section behind an ideal transformer at its From end.
type Branch struct {
	From, To       int
	R, X, Charging float64
	Tap, Shift     float64 // Shift in radians
}

// An end is one end of a branch. The current into it is own × near + mutual × far voltage.
type end struct {
	near, far   int
	own, mutual complex128
}

func (b Branch) ends() [2]end {
	series, ratio := 1/complex(b.R, b.X), cmplx.Rect(b.Tap, b.Shift)
	own := series + complex(0, b.Charging/2)
	return [2]end{
		{b.From, b.To, own / complex(b.Tap*b.Tap, 0), -series / cmplx.Conj(ratio)},
		{b.To, b.From, own, -series / ratio},
	}
}

// What flows into an end depends on three numbers: the angle of the near
// voltage less that of the far one, and the two magnitudes.
const (
	angle = iota
	near
	far
)

// A jet is a function's value with its first and second derivatives by those three.
type jet struct {
	value float64
	slope [3]float64
	curve [3][3]float64 // the upper triangle
}

// power returns the active and reactive power into the end.
func (e *end) power(difference, u, w float64) (p, q jet) {
	sin, cos := math.Sincos(difference)
	g, b := real(e.mutual), imag(e.mutual)
	inPhase, quadrature := g*cos+b*sin, g*sin-b*cos
	return wave(real(e.own), inPhase, -quadrature, u, w), wave(-imag(e.own), quadrature, inPhase, u, w)
}

// wave is own·u² + u·w·f, where f is a sinusoid of the angle with the slope df.
func wave(own, f, df, u, w float64) jet {
	return jet{
		value: u * (own*u + w*f),
		slope: [3]float64{u * w * df, 2*own*u + w*f, u * f},
		curve: [3][3]float64{{-u * w * f, w * df, u * df}, {0, 2 * own, f}},
	}
}

// add adds a multiple of another function.
func (j *jet) add(factor float64, other *jet) {
	j.value += factor * other.value
	for a := range 3 {
		j.slope[a] += factor * other.slope[a]
		for b := a; b < 3; b++ {
			j.curve[a][b] += factor * other.curve[a][b]
		}
	}
}

// loading returns √(p² + q² + floor²). Unlike the square of the apparent power
// it grows no faster than the flow, and unlike its root it is smooth at zero.
func loading(p, q *jet, floor float64) (s jet) {
	s.value = math.Sqrt(p.value*p.value + q.value*q.value + floor*floor)
	for a := range 3 {
		s.slope[a] = (p.value*p.slope[a] + q.value*q.slope[a]) / s.value
	}
	for a := range 3 {
		for b := a; b < 3; b++ {
			products := p.slope[a]*p.slope[b] + q.slope[a]*q.slope[b] - s.slope[a]*s.slope[b]
			s.curve[a][b] = (products + p.value*p.curve[a][b] + q.value*q.curve[a][b]) / s.value
		}
	}
	return s
}
