package model

import (
	"cmp"
	"fmt"
	"math"
	"math/cmplx"

	"github.com/gridledger/gridledger/clearing/market"
)

// derateForReactiveFlow applies the setting reactive_limits. It reads each branch's limit as
// MVA, and narrows it to the MW that the branch's reactive flow leaves room for at the buses' given voltages.
func (n *Network) derateForReactiveFlow() error {
	m := n.Market
	if m.Model != market.DCLosses || !m.ReactiveLimits {
		return nil
	}
	voltages := make([]float64, n.Nodes)
	for _, b := range m.Buses {
		voltages[n.Node(b.Name)] = b.Voltage
	}
	voltageAt := func(bus string) float64 { return cmp.Or(voltages[n.Node(bus)], 1) }

	var faults market.Faults
	for _, b := range m.Branches {
		k := n.Branches.Number[b.Name]
		limitMVA := n.LimitsMW[BranchLimit(k, Forward)]
		if n.Topology.Out[k] || math.IsInf(limitMVA, 1) {
			continue
		}
		least, most, ok := activePowerRange(b, voltageAt(b.From), voltageAt(b.To), limitMVA/m.BaseMVA)
		if !ok {
			cause := fmt.Sprintf("in %s, reactive flow alone overloads the branch %s: "+
				"check its buses' voltage, or turn reactive_limits off", n.Interval, b.Name)
			faults = append(faults, m.Fault("branches", b.Row, "limit_mw", cause))
		}
		n.LimitsMW[BranchLimit(k, Forward)] = most * m.BaseMVA
		n.LimitsMW[BranchLimit(k, Reverse)] = -least * m.BaseMVA
	}
	return faults.Err()
}

// activePowerRange returns the range of active power P that a branch can take in at its From end within an
// apparent-power limit S, all per unit (Pham et al. 2017, eqs 25 to 32). ok is false if there is no such P.
//
// At fixed voltages the flow (P, Q) lies on a circle, with centre (P0, Q0) and radius S0. The range
// ends where that crosses the circle P² + Q² = S², which is at the roots of
//
//	(P0² + Q0²)·P² − P0·K·P + K²/4 − Q0²·S² = 0,  K = S² + P0² + Q0² − S0²
//
// The paper's eq 28 lacks the square on K. A transformer's tap ratio is ignored.
func activePowerRange(b market.Branch, fromVoltage, toVoltage, limit float64) (least, most float64, ok bool) {
	admittance := 1 / complex(b.R, b.X)
	p0 := fromVoltage * fromVoltage * real(admittance)
	q0 := -fromVoltage * fromVoltage * (imag(admittance) + b.Charging/2)
	radius := fromVoltage * toVoltage * cmplx.Abs(admittance)
	distance := math.Hypot(p0, q0)
	if distance+radius <= limit {
		return -limit, limit, true // no angle loads the branch that far
	}
	k := limit*limit + (distance-radius)*(distance+radius)
	discriminant := 4*distance*distance*limit*limit - k*k
	spread := math.Abs(q0) * math.Sqrt(discriminant)
	divisor := 2 * distance * distance
	return (p0*k - spread) / divisor, (p0*k + spread) / divisor, discriminant >= 0
}
