package acflow

import (
	"errors"

	"github.com/gridledger/gridledger/clearing/internal/ipm"
	"github.com/gridledger/gridledger/clearing/internal/sparse"
)

// A Role says what a bus holds fixed in a power flow. Each island needs one slack.
type Role struct{ Slack, HoldsVoltage bool }

// ErrCollapse means that the power flow's Jacobian is singular.
var ErrCollapse = errors.New("the network is at the point of voltage collapse, where losses have no factors")

// Delivery returns how much active power reaches the slack bus, at the
// margin, for a unit of active or of reactive power put in at each bus.
//
// Those are the weights under which the buses' balances add up to something
// that no free voltage changes: one solve with the transposed Jacobian.
func (g *Grid) Delivery(x []float64, roles []Role) (active, reactive []float64, err error) {
	size := 2 * len(g.Buses)
	unknown, equation := map[int]int{}, map[int]int{} // by row, and by free column
	columns, right := make([][]sparse.Entry, size), make([]float64, size)
	for i, b := range g.Buses {
		unknown[b.Active], unknown[b.Reactive] = 2*i, 2*i+1
		if equation[b.Angle] = 2 * i; roles[i].Slack {
			delete(equation, b.Angle)
			columns[2*i], right[2*i] = []sparse.Entry{{Index: 2 * i, Value: 1}}, 1
		}
		if equation[b.Magnitude] = 2*i + 1; roles[i].HoldsVoltage {
			delete(equation, b.Magnitude)
			columns[2*i+1] = []sparse.Entry{{Index: 2*i + 1, Value: 1}}
		}
	}
	var jacobian ipm.Matrix
	g.Jacobian(x, &jacobian)
	jacobian.Each(func(row, column int, v float64) {
		j, isBalance := unknown[row]
		if i, isFree := equation[column]; isBalance && isFree {
			columns[j] = append(columns[j], sparse.Entry{Index: i, Value: v})
		}
	})
	var a sparse.Matrix
	a.Reset(size)
	for _, column := range columns {
		a.AppendColumn(sparse.Merge(column))
	}
	var lu sparse.LU
	if lu.Factor(&a); lu.Rank() < size {
		return nil, nil, ErrCollapse
	}
	weights := lu.SolveRefined(&a, right)
	for i := range g.Buses {
		if roles[i].HoldsVoltage {
			weights[2*i+1] = 0 // but for rounding it is already
		}
		active, reactive = append(active, weights[2*i]), append(reactive, weights[2*i+1])
	}
	return active, reactive, nil
}
