package nonlinear

import (
	"fmt"
	"math"
	"slices"

	"github.com/gridledger/gridledger/clearing/internal/certificate"
	"github.com/gridledger/gridledger/clearing/internal/model"
	"github.com/gridledger/gridledger/clearing/internal/powerflow/ac"
	"github.com/gridledger/gridledger/clearing/internal/powerflow/dc"
	"github.com/gridledger/gridledger/clearing/internal/solver/simplex"
	"github.com/gridledger/gridledger/clearing/internal/solver/sparse"
	"github.com/gridledger/gridledger/clearing/market"
)

// linearRows returns the network's rows whose multipliers can change with no effect on the voltages' optimality, for
// [Solution.leastMultipliers]. They are the balances of lossless islands, and the binding limits that count no flow.
// It gives the optimum a multiplier for each such balance: that of the island's first node.
func (n *acNetwork) linearRows(optimum *Solution) []simplex.Row {
	injected := make([][]simplex.Term, len(n.topology.Islands))
	for node, terms := range n.problem.InjectionTerms {
		island := n.topology.IslandOf[node]
		injected[island] = append(injected[island], terms...)
	}
	var rows []simplex.Row
	for k, island := range n.topology.Islands {
		if !n.isLossy[k] {
			optimum.duals[model.BalanceRow.Key(k)] = optimum.duals[NodeRow.Key(island[0])]
			rows = append(rows, model.Exactly(model.BalanceRow.Key(k), sparse.Merge(injected[k]), 0))
		}
	}
	for i, key := range n.Keys {
		kind, id := model.ParseKey(key)
		if kind != model.LimitRow || n.countsFlow(model.LimitID(id)) {
			continue
		}
		terms := n.Terms(i)
		if optimum.duals[key] != 0 || sparse.Dot(terms, optimum.X) >= n.Rows[i].Upper*BaseMW-bindingMW {
			rows = append(rows, model.AtMost(key, terms, 0))
		}
	}
	return rows
}

func (n *acNetwork) countsFlow(id model.LimitID) bool {
	carriesPower := func(b sparse.Entry) bool { return n.branches[b.Index].line != absent }
	return slices.ContainsFunc(n.problem.Limit(id).Branches, carriesPower)
}

// An acPublisher adds the AC network's part to a result.
type acPublisher struct {
	*model.Publisher
	net     *acNetwork
	optimum *Solution
}

// publish makes the result of an optimum, with the multipliers that s has chosen in place of its own.
func (n *acNetwork) publish(optimum *Solution, s *simplex.Solution) (market.Result, error) {
	p := n.problem
	pub := acPublisher{model.NewPublisher(p, len(n.topology.Islands), s), n, optimum}
	pub.AddToCertificate(certificate.Model, string(market.AC), "", 1)

	lmps := pub.lmps()
	for node, lmp := range lmps {
		pub.AddToCertificate(certificate.Price, p.Buses.List[node], certificate.Active, lmp)
		pub.addBus(node)
	}
	lossFactors, err := pub.lossFactors()
	if err != nil {
		return market.Result{}, fmt.Errorf("clearing %s: %w", p.Interval, err)
	}
	pub.Result.Prices = pub.SplitLMPs(n.topology, lmps, lossFactors)

	for i, row := range s.Rows {
		optimum.duals[row.Key] = s.Y[i]
	}
	for k := range n.branches {
		pub.addBranch(k)
	}
	for k, c := range p.Constraints {
		dual := optimum.duals[model.LimitRow.Key(int(p.ConstraintLimit(k)))]
		pub.addLimit(certificate.Constraint, "", c.Name, dual, 0, c.MW)
	}

	lossesMW := 0.0
	for _, terms := range p.InjectionTerms {
		lossesMW += sparse.Dot(terms, optimum.X)
	}
	return pub.Finish(lossesMW), nil
}

// lmps returns each node's LMP: the multiplier of its balance of MW. On
// a lossless island, all move by as much as the island's multiplier has.
func (pub acPublisher) lmps() []float64 {
	n := pub.net
	duals := pub.optimum.duals
	lmps := make([]float64, len(n.nodes))
	for node, island := range n.topology.IslandOf {
		lmps[node] = duals[n.Keys[n.nodes[node].balanceRow]]
		if !n.isLossy[island] {
			lmps[node] += pub.BalanceDuals[island] - duals[model.BalanceRow.Key(island)]
		}
	}
	return lmps
}

// addLimit publishes whichever bound of a quantity has the multiplier dual: the
// upper as its forward limit, or the lower as the reverse limit on its negative.
func (pub acPublisher) addLimit(kind, prefix, name string, dual, lower, upper float64) {
	switch {
	case dual > 0:
		pub.AddToCertificate(kind, name, certificate.Reverse, dual)
		pub.AddShadowPrice(prefix+name, "", true, -lower, dual)
	case dual < 0:
		pub.AddToCertificate(kind, name, certificate.Forward, -dual)
		pub.AddShadowPrice(prefix+name, "", false, upper, -dual)
	}
}

// addBus records a bus's voltage and its price of reactive power, and publishes the limits on both.
func (pub acPublisher) addBus(node int) {
	n := pub.net
	at := n.nodes[node]
	if at.bus == absent {
		return
	}
	name := n.problem.Buses.List[node]
	bus := n.grid.Buses[at.bus]
	pub.AddToCertificate(certificate.State, name, certificate.Magnitude, pub.optimum.Point[bus.Magnitude])
	pub.AddToCertificate(certificate.State, name, certificate.Radians, pub.optimum.Point[bus.Angle])

	voltage := n.Columns[bus.Magnitude]
	voltageDual := pub.optimum.reducedCosts[bus.Magnitude] * BaseMW
	pub.addLimit(certificate.Voltage, certificate.VoltagePrefix, name, voltageDual, voltage.Lower, voltage.Upper)

	mvarPrice := pub.optimum.duals[mvarRow.Key(node)]
	if at.mvarColumn != absent {
		output := n.Columns[at.mvarColumn]
		outputDual := pub.optimum.reducedCosts[at.mvarColumn]
		minMvar, maxMvar := output.Lower*BaseMW, output.Upper*BaseMW
		pub.addLimit(certificate.Mvar, certificate.MvarPrefix, name, outputDual, minMvar, maxMvar)
		mvarPrice = -outputDual // the same but for round-off, and exactly zero while the output is within its range
	}
	pub.AddToCertificate(certificate.Price, name, certificate.Reactive, mvarPrice)
}

// addBranch publishes a branch's limits: as an intertie, on its angle, and on its MVA, whose two ends share one row.
func (pub acPublisher) addBranch(k int) {
	n := pub.net
	b := &n.branches[k]
	dual := func(kind model.RowKind, side model.Side) float64 { return pub.optimum.duals[branchKey(kind, k, side)] }

	pub.addLimit(certificate.Branch, "", b.Name, dual(model.LimitRow, model.Forward), 0, b.limitMW)
	perDegree := dual(model.LimitRow, model.AngleForward) * BaseMW * degree
	pub.addLimit(certificate.Angle, certificate.AnglePrefix, b.Name, perDegree, b.MinAngleDeg, b.MaxAngleDeg)

	atFrom := -dual(apparentRow, model.Forward)
	atTo := -dual(apparentRow, model.Reverse)
	if atFrom+atTo == 0 {
		return
	}
	pub.AddToCertificate(certificate.Apparent, b.Name, certificate.FromEnd, atFrom)
	pub.AddToCertificate(certificate.Apparent, b.Name, certificate.ToEnd, atTo)
	name := b.Name
	if n.problem.IsIntertie(model.BranchLimit(k, model.Forward)) {
		name = certificate.ApparentPrefix + name // its own name is for the limit that reserves pay for
	}
	flowMW := real(n.grid.Power(pub.optimum.Point, b.line, ac.From)) * BaseMW
	pub.AddShadowPrice(name, "", flowMW < -certificate.LeastFlowMW, b.limitMW, atFrom+atTo)
}

// lossFactors returns the rise in losses for a MW injected at each node i and withdrawn at its island's
// price reference, and records them in the certificate. With DF the delivery factors to the slack bus:
//
//	LF[i] = 1 − DF[i] / Σj reference share[j]·DF[j]
func (pub acPublisher) lossFactors() ([]float64, error) {
	n := pub.net
	active, reactive, err := n.grid.DeliveryFactors(pub.optimum.Point, n.busTypes())
	if err != nil {
		return nil, err
	}
	referenceShares := n.problem.WeightsAt(pub.optimum.X).ReferenceShares(n.topology.Islands)
	lossFactors := make([]float64, len(n.nodes))
	for k, island := range n.topology.Islands {
		if !n.isLossy[k] {
			continue
		}
		atReference := 0.0
		for _, node := range island {
			atReference += referenceShares[node] * active[n.nodes[node].bus]
		}
		if math.Abs(atReference) < dc.Negligible {
			return nil, ac.ErrCollapse
		}
		for _, node := range island {
			bus := n.nodes[node].bus
			name := n.problem.Buses.List[node]
			lossFactors[node] = 1 - active[bus]/atReference
			pub.AddToCertificate(certificate.LossFactor, name, certificate.Active, lossFactors[node])
			pub.AddToCertificate(certificate.LossFactor, name, certificate.Reactive, -reactive[bus]/atReference)
		}
	}
	return lossFactors, nil
}

// busTypes makes each island's first bus its slack. Each bus with a reactive
// range holds its voltage (a PV bus), and on an island with none the slack does.
func (n *acNetwork) busTypes() []ac.BusType {
	hasRange := func(node int) bool { return n.nodes[node].mvarColumn != absent }
	types := make([]ac.BusType, len(n.grid.Buses))
	for k, island := range n.topology.Islands {
		if !n.isEnergised[k] {
			continue
		}
		for _, node := range island {
			types[n.nodes[node].bus].HoldsVoltage = hasRange(node)
		}
		slack := &types[n.nodes[island[0]].bus]
		slack.Slack = true
		if !slices.ContainsFunc(island, hasRange) {
			slack.HoldsVoltage = true
		}
	}
	return types
}
