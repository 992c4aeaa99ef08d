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

// An end is one end of a branch: a row of its admittance matrix. The current into it is own·V[near] + mutual·V[far].
type end struct {
	near, far   int
	own, mutual complex128
}

// ends returns the From end and the To end.
func (b Branch) ends() [2]end {
	series := 1 / complex(b.R, b.X)
	ratio := cmplx.Rect(b.Tap, b.Shift)
	own := series + complex(0, b.Charging/2)
	return [2]end{
		{near: b.From, far: b.To, own: own / complex(b.Tap*b.Tap, 0), mutual: -series / cmplx.Conj(ratio)},
		{near: b.To, far: b.From, own: own, mutual: -series / ratio},
	}
}

// The power into an end depends on three variables: δ, the angle of the near
// voltage less that of the far one; and the two magnitudes, u and w.
const (
	angle = iota
	near
	far
)

// derivatives are a function's value, with its first and second derivatives by those three variables.
type derivatives struct {
	value    float64
	gradient [3]float64
	hessian  [3][3]float64 // the upper triangle
}

// power returns the active and reactive power into the end. With own = G + jB and mutual = g + jb:
//
//	P =  G·u² + u·w·(g·cos δ + b·sin δ)
//	Q = −B·u² + u·w·(g·sin δ − b·cos δ)
func (e *end) power(delta, u, w float64) (p, q derivatives) {
	sin, cos := math.Sincos(delta)
	g, b := real(e.mutual), imag(e.mutual)
	inPhase := g*cos + b*sin
	quadrature := g*sin - b*cos
	p = differentiate(real(e.own), inPhase, -quadrature, u, w)
	q = differentiate(-imag(e.own), quadrature, inPhase, u, w)
	return p, q
}

// differentiate differentiates own·u² + u·w·f, where f is a sinusoid of δ whose slope is df.
func differentiate(own, f, df, u, w float64) derivatives {
	return derivatives{
		value:    u * (own*u + w*f),
		gradient: [3]float64{u * w * df, 2*own*u + w*f, u * f},
		hessian:  [3][3]float64{{-u * w * f, w * df, u * df}, {0, 2 * own, f}},
	}
}

// add adds factor × another function.
func (d *derivatives) add(factor float64, other *derivatives) {
	d.value += factor * other.value
	for a := range 3 {
		d.gradient[a] += factor * other.gradient[a]
		for b := a; b < 3; b++ {
			d.hessian[a][b] += factor * other.hessian[a][b]
		}
	}
}

// smoothApparentPower returns √(P² + Q² + floor²). Unlike the square of the apparent power it
// grows no faster than the flow, and unlike the apparent power itself it is smooth at zero.
func smoothApparentPower(p, q *derivatives, floor float64) derivatives {
	s := derivatives{value: math.Sqrt(p.value*p.value + q.value*q.value + floor*floor)}
	for a := range 3 {
		s.gradient[a] = (p.value*p.gradient[a] + q.value*q.gradient[a]) / s.value
	}
	for a := range 3 {
		for b := a; b < 3; b++ {
			products := p.gradient[a]*p.gradient[b] + q.gradient[a]*q.gradient[b] - s.gradient[a]*s.gradient[b]
			s.hessian[a][b] = (products + p.value*p.hessian[a][b] + q.value*q.hessian[a][b]) / s.value
		}
	}
	return s
}
