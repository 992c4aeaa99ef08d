package nonlinear

import (
	"context"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/gridledger/gridledger/clearing/internal/model"
	"github.com/gridledger/gridledger/clearing/internal/solver/ipm"
	"github.com/gridledger/gridledger/clearing/internal/solver/simplex"
)

// An AngleNetwork is a problem on the DC network, stated in the bus angles θ (the B-θ form).
// Unlike the form in PTDFs, it stays sparse with every limit spelled out:
//
//	flow[k] = susceptance[k]·(θ[from] − θ[to] − shift[k])      for each branch k
//	P[i] − Σ the flows that leave i − losses drawn at i = 0    for each node i, as row i
//	flow[k] ≤ limit[k]                                         for each limit
type AngleNetwork struct {
	*NLP
	AngleColumns []int // by node
	LossColumns  []int // by island, if there are losses: those beyond the fictitious demand

	net        *model.Network
	branches   []angleBranch
	lossRows   []int            // by island
	fictitious fictitiousDemand // as last revised
}

// An angleBranch is a branch, per unit. One that is out of service is all zeros.
type angleBranch struct {
	from, to           int // the columns of its ends' angles
	susceptance, shift float64
	resistance         float64
	island             int
}

func (b *angleBranch) flow(point []float64) float64 {
	return b.susceptance * (point[b.from] - point[b.to] - b.shift)
}

// A limitChoice says which limits get a row.
type limitChoice bool

const (
	withEveryLimit         limitChoice = true
	withoutRedundantLimits limitChoice = false
)

func newAngleNetwork(net *model.Network, limits limitChoice) *AngleNetwork {
	n := &AngleNetwork{NLP: NewNLP(net.Problem), net: net}
	n.addNodes()
	n.addBranches()
	n.addLimits(limits)
	if net.HasLosses() {
		n.addLosses()
	}
	return n
}

// WholeProblem states an interval with all its rows and every limit, and with
// no curve but the costs: any losses are linearised about the interval's awards.
func WholeProblem(ctx context.Context, net *model.Network) (*AngleNetwork, error) {
	n := newAngleNetwork(net, withEveryLimit)
	for _, r := range net.NonNetworkRows() {
		n.AddRowMW(r)
	}
	if !net.HasLosses() {
		return n, nil
	}
	optimum, err := newAngleNetwork(net, withoutRedundantLimits).Solve(ctx)
	if err != nil {
		return nil, err
	}
	n.reviseFictitiousDemand(optimum.Point)
	n.Problem = *n.Linearised(optimum.Point)
	return n, nil
}

func (n *AngleNetwork) addNodes() {
	topology := n.net.Topology
	for node, island := range topology.IslandOf {
		n.AngleColumns = append(n.AngleColumns, n.AddAngle(node == topology.Islands[island][0]))
		n.AddRowMW(model.Exactly(NodeRow.Key(node), nil, -n.net.ShuntsMW[node]))
	}
	for node, terms := range n.net.InjectionTerms {
		n.AddTerms(node, terms)
	}
}

func (n *AngleNetwork) addBranches() {
	net := n.net
	n.branches = make([]angleBranch, len(net.Topology.Out))
	toOurBase := BaseMW / net.Market.BaseMVA
	for _, b := range net.Market.Branches {
		k := net.Branches.Number[b.Name]
		if net.Topology.Out[k] {
			continue
		}
		from, to := net.Node(b.From), net.Node(b.To)
		n.branches[k] = angleBranch{
			from:        n.AngleColumns[from],
			to:          n.AngleColumns[to],
			susceptance: 1 / (b.X * b.Tap * toOurBase),
			shift:       b.ShiftDeg * math.Pi / 180,
			resistance:  b.R * toOurBase,
			island:      net.Topology.IslandOf[from],
		}
		n.addFlow(from, k, -1)
		n.addFlow(to, k, 1)
	}
}

// addFlow adds factor × a branch's flow to a row. The part due to a phase shift is constant, and moves the bounds.
func (n *AngleNetwork) addFlow(row, branch int, factor float64) {
	b := &n.branches[branch]
	if b.susceptance == 0 {
		return
	}
	n.AddTerm(row, b.from, factor*b.susceptance)
	n.AddTerm(row, b.to, -factor*b.susceptance)
	shifted := factor * b.susceptance * b.shift
	n.Rows[row].Lower += shifted
	n.Rows[row].Upper += shifted
}

func (n *AngleNetwork) addLimits(limits limitChoice) {
	for i, limitMW := range n.net.LimitsMW {
		id := model.LimitID(i)
		if math.IsInf(limitMW, 1) || limits == withoutRedundantLimits && n.net.IsRedundant(id) {
			continue
		}
		row := n.AddRowMW(model.AtMost(model.LimitRow.Key(i), n.net.NonFlowTerms(id), limitMW))
		for _, b := range n.net.Limit(id).Branches {
			n.addFlow(row, b.Index, b.Value)
		}
	}
}

// addLosses states Pham's iteration on fictitious nodal demand (FND). An island's losses at the last revision are
// fixed demand, shared among its nodes by load. What they have changed by since, ΔL, is drawn at the price reference:
//
//	losses drawn at node i = FND[i] + reference share[i]·ΔL
//	ΔL = Σk r[k]·flow[k]² − Σi FND[i]
//
// So a change is priced by its loss factors, and at the last revision ΔL is zero. Keeping the square, and not its
// tangent, keeps the dispatch from oscillating between two marginal offers from one revision to the next.
// The setting fixed_losses holds ΔL at zero throughout.
func (n *AngleNetwork) addLosses() {
	islands := n.net.Topology.Islands
	for k := range islands {
		change := n.addFreeColumn()
		row := n.AddRowMW(model.Exactly(LossRow.Key(k), []simplex.Term{{Index: change, Value: 1}}, 0))
		n.LossColumns = append(n.LossColumns, change)
		n.lossRows = append(n.lossRows, row)
	}
	start := make([]float64, len(n.net.LP.Columns))
	for j := range start {
		start[j] = n.Columns[j].Start * BaseMW
	}
	n.fictitious = spreadLosses(n.net, start, make([]float64, len(islands)))
	n.Curves = lossCurves{n}
	n.Revise = n.reviseFictitiousDemand
	n.failureNote = n.describeLosses
}

// reviseFictitiousDemand is one step of the iteration: the losses at a point become the fixed demand.
func (n *AngleNetwork) reviseFictitiousDemand(point []float64) {
	lossesMW := make([]float64, len(n.net.Topology.Islands))
	for k := range n.branches {
		b := &n.branches[k]
		lossesMW[b.island] += b.resistance * b.flow(point) * b.flow(point) * BaseMW
	}
	n.fictitious = spreadLosses(n.net, n.Megawatts(point), lossesMW)
}

func (n *AngleNetwork) describeLosses() string {
	if mw := floats.Sum(n.fictitious.lossesMW); mw != 0 {
		return fmt.Sprintf(" (losses are %.1f MW)", mw)
	}
	return ""
}

// lossCurves gives the losses' part in an AngleNetwork's rows. It implements [ipm.Curves].
type lossCurves struct{ *AngleNetwork }

// lossyBranches yields the branches whose losses move with their flows between revisions, each with its island's row.
func (n lossCurves) lossyBranches(yield func(b *angleBranch, row int) bool) {
	if n.net.Market.FixedLosses {
		return
	}
	for k := range n.branches {
		if b := &n.branches[k]; b.resistance != 0 && !yield(b, n.lossRows[b.island]) {
			return
		}
	}
}

func (n lossCurves) Add(point, rows []float64) {
	f := &n.fictitious
	for node, island := range n.net.Topology.IslandOf {
		rows[node] -= f.demandMW[node]/BaseMW + f.referenceShares[node]*point[n.LossColumns[island]]
	}
	if !n.net.Market.FixedLosses {
		for island, row := range n.lossRows {
			rows[row] += f.lossesMW[island] / BaseMW
		}
	}
	for b, row := range n.lossyBranches {
		rows[row] -= b.resistance * b.flow(point) * b.flow(point)
	}
}

func (n lossCurves) Jacobian(point []float64, into *ipm.Matrix) {
	for node, island := range n.net.Topology.IslandOf {
		into.Add(node, n.LossColumns[island], -n.fictitious.referenceShares[node])
	}
	for b, row := range n.lossyBranches {
		slope := 2 * b.resistance * b.flow(point) * b.susceptance
		into.Add(row, b.from, -slope)
		into.Add(row, b.to, slope)
	}
}

func (n lossCurves) Hessian(_, weights []float64, into *ipm.Matrix) {
	for b, row := range n.lossyBranches {
		curvature := -2 * weights[row] * b.resistance * b.susceptance * b.susceptance
		into.Add(b.from, b.from, curvature)
		into.Add(b.from, b.to, -curvature)
		into.Add(b.to, b.to, curvature)
	}
}
