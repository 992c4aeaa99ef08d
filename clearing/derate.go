package clearing

import (
	"cmp"
	"fmt"
	"math"
	"math/cmplx"

	"github.com/gridledger/gridledger/clearing/market"
)

// leaveRoomForMvar reads each branch's limit as MVA, and narrows it to the MW
// that its reactive flow leaves room for, if the market's settings ask for that.
func (n *dcNetwork) leaveRoomForMvar(iv market.Interval) error {
	m := n.m.market
	if m.Model != market.DCLosses || !m.ReactiveLimits {
		return nil
	}
	voltages := make([]float64, n.m.nodes)
	for _, b := range m.Buses {
		voltages[n.m.node(b.Name)] = b.Voltage
	}
	var faults market.Faults
	for _, b := range m.Branches {
		k := n.m.branches.number[b.Name]
		ahead, back := &n.limitsMW[branchLimit(k, forward)], &n.limitsMW[branchLimit(k, reverse)]
		if n.grid.out[k] || math.IsInf(*ahead, 1) {
			continue
		}
		least, most, ok := activeRange(b, cmp.Or(voltages[n.m.node(b.From)], 1), cmp.Or(voltages[n.m.node(b.To)], 1), *ahead/m.BaseMVA)
		if !ok {
			cause := fmt.Sprintf("in %s, reactive flow alone overloads the branch %s: check its buses' voltage, or turn reactive_limits off", iv, b.Name)
			faults = append(faults, m.Fault("branches", b.Row, "limit_mw", cause))
		}
		*ahead, *back = most*m.BaseMVA, -least*m.BaseMVA
	}
	return faults.Err()
}

// activeRange returns the active power that a branch can take in at its From
// end within an apparent-power limit, all per unit (Pham eqs 25 to 32, with the
// square that eq 28 lacks). At fixed voltages its flow lies on a circle, and the
// range ends where that crosses the limit's.
func activeRange(b market.Branch, near, far, limit float64) (least, most float64, ok bool) {
	y := 1 / complex(b.R, b.X)
	p, q, radius := near*near*real(y), -near*near*(imag(y)+b.Charging/2), near*far*cmplx.Abs(y)
	distance := math.Hypot(p, q)
	if distance+radius <= limit {
		return -limit, limit, true // no angle loads it that far
	}
	k := limit*limit + (distance-radius)*(distance+radius)
	discriminant := 4*distance*distance*limit*limit - k*k
	spread, divisor := math.Abs(q)*math.Sqrt(discriminant), 2*distance*distance
	return (p*k - spread) / divisor, (p*k + spread) / divisor, discriminant >= 0
}
