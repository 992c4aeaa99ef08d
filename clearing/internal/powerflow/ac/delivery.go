package ac

import (
	"errors"

	"github.com/gridledger/gridledger/clearing/internal/solver/ipm"
	"github.com/gridledger/gridledger/clearing/internal/solver/ldl"
)

// A BusType says what a bus holds fixed in a power flow. Each island needs one slack.
type BusType struct{ Slack, HoldsVoltage bool }

// ErrCollapse means that the power flow's Jacobian is singular.
var ErrCollapse = errors.New("the network is at the point of voltage collapse, where losses have no factors")

// DeliveryFactors returns how much active power reaches the slack bus, at the
// margin, for a unit of active or of reactive power put in at each bus.
//
// Those are the weights under which the buses' balances add up to something
// that no free voltage changes: one solve with the transposed Jacobian.
func (g *Grid) DeliveryFactors(x []float64, roles []BusType) (active, reactive []float64, err error) {
	// The system A·w = b is solved as the symmetric [0 Aᵀ; A 0]·[w; 0] = [0; b].
	size := 2 * len(g.Buses)
	var entries, pairs []ldl.Entry
	var values []float64
	add := func(equation, unknown int, v float64) {
		entries, values = append(entries, ldl.Entry{Row: size + equation, Col: unknown}), append(values, v)
	}
	unknown, equation := map[int]int{}, map[int]int{} // by row, and by free column
	weights := make([]float64, 2*size)
	for i, b := range g.Buses {
		unknown[b.Active], unknown[b.Reactive] = 2*i, 2*i+1
		pairs = append(pairs, ldl.Entry{Row: size + 2*i, Col: 2 * i}, ldl.Entry{Row: size + 2*i + 1, Col: 2*i + 1})
		if roles[i].Slack {
			add(2*i, 2*i, 1)
			weights[size+2*i] = 1
		} else {
			equation[b.Angle] = 2 * i
		}
		if roles[i].HoldsVoltage {
			add(2*i+1, 2*i+1, 1)
		} else {
			equation[b.Magnitude] = 2*i + 1
		}
	}
	var jacobian ipm.Matrix
	g.Jacobian(x, &jacobian)
	jacobian.Each(func(row, column int, v float64) {
		j, isBalance := unknown[row]
		if i, isFree := equation[column]; isBalance && isFree {
			add(i, j, v)
		}
	})
	solver := ldl.New(2*size, entries, pairs)
	if solver.Factor(values).Zero > 0 || !(solver.Solve(weights) < 1e-9) {
		return nil, nil, ErrCollapse
	}
	for i := range g.Buses {
		if roles[i].HoldsVoltage {
			weights[2*i+1] = 0 // but for rounding it is already
		}
		active, reactive = append(active, weights[2*i]), append(reactive, weights[2*i+1])
	}
	return active, reactive, nil
}
