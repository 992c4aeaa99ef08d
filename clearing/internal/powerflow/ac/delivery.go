package ac

import (
	"errors"

	"github.com/gridledger/gridledger/clearing/internal/solver/ipm"
	"github.com/gridledger/gridledger/clearing/internal/solver/ldl"
)

// A BusType says what a bus holds fixed in a power flow. Each island needs one
// slack. Any other is a PV bus if it holds its voltage, and otherwise a PQ bus.
type BusType struct{ Slack, HoldsVoltage bool }

// ErrCollapse means that the power flow's Jacobian is singular.
var ErrCollapse = errors.New("the network is at the point of voltage collapse, where losses have no factors")

// DeliveryFactors returns how much active power reaches the slack bus, at the
// margin, for a unit of active or of reactive power injected at each bus.
//
// They are the weights w under which the buses' balances add up to something that no free voltage changes:
//
//	Σ balances w[balance]·∂balance/∂v = 0   for each free angle or magnitude v
//	w = 1 for the slack's active balance, and 0 for the reactive balance of a bus that holds its voltage
//
// That is one solve with the transposed Jacobian.
func (g *Grid) DeliveryFactors(x []float64, types []BusType) (active, reactive []float64, err error) {
	system := newSquareSystem(2 * len(g.Buses))
	unknownOf := map[int]int{}  // by balance row
	equationOf := map[int]int{} // by the column of a free voltage
	for i, b := range g.Buses {
		p, q := 2*i, 2*i+1
		unknownOf[b.Active] = p
		unknownOf[b.Reactive] = q
		if types[i].Slack {
			system.fix(p, 1)
		} else {
			equationOf[b.Angle] = p
		}
		if types[i].HoldsVoltage {
			system.fix(q, 0)
		} else {
			equationOf[b.Magnitude] = q
		}
	}
	var jacobian ipm.Matrix
	g.Jacobian(x, &jacobian)
	jacobian.Each(func(row, column int, v float64) {
		unknown, isBalance := unknownOf[row]
		equation, isFree := equationOf[column]
		if isBalance && isFree {
			system.add(equation, unknown, v)
		}
	})
	weights, ok := system.solve()
	if !ok {
		return nil, nil, ErrCollapse
	}
	for i := range g.Buses {
		if types[i].HoldsVoltage {
			weights[2*i+1] = 0 // but for round-off it is already
		}
		active = append(active, weights[2*i])
		reactive = append(reactive, weights[2*i+1])
	}
	return active, reactive, nil
}

// A squareSystem is A·w = b. It is held as the symmetric [0 Aᵀ; A 0]·[w; 0] = [0; b], which package ldl can solve.
type squareSystem struct {
	size    int
	pattern []ldl.Entry
	values  []float64
	rhs     []float64
}

func newSquareSystem(size int) *squareSystem {
	return &squareSystem{size: size, rhs: make([]float64, 2*size)}
}

// add adds v to an entry of A.
func (s *squareSystem) add(equation, unknown int, v float64) {
	s.pattern = append(s.pattern, ldl.Entry{Row: s.size + equation, Col: unknown})
	s.values = append(s.values, v)
}

// fix makes equation i say that w[i] has some value.
func (s *squareSystem) fix(i int, value float64) {
	s.add(i, i, 1)
	s.rhs[s.size+i] = value
}

// solve returns w, unless A is singular.
func (s *squareSystem) solve() (w []float64, ok bool) {
	pivotPairs := make([]ldl.Entry, s.size)
	for i := range pivotPairs {
		pivotPairs[i] = ldl.Entry{Row: s.size + i, Col: i}
	}
	solver := ldl.New(2*s.size, s.pattern, pivotPairs)
	if solver.Factor(s.values).Zero > 0 {
		return nil, false
	}
	residual := solver.Solve(s.rhs)
	return s.rhs[:s.size], residual < 1e-9
}
