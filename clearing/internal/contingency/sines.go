package contingency

import (
	"math"

	"github.com/gridledger/gridledger/clearing/internal/model"
	"github.com/gridledger/gridledger/clearing/internal/nonlinear"
	"github.com/gridledger/gridledger/clearing/internal/powerflow/dc"
	"github.com/gridledger/gridledger/clearing/internal/solver/ipm"
	"github.com/gridledger/gridledger/clearing/internal/solver/simplex"
)

// A sineNLP is the problem as a nonlinear programme. The base case and some contingency cases
// each have their own angles, and branches that follow Sarkar's eq 42, which losses.go states.
type sineNLP struct {
	*nonlinear.NLP
	p             *scopf
	rOverX, kappa []float64 // by branch
	flowTerms     branchFlowTerms
}

func newSineNLP(p *scopf) *sineNLP {
	n := &sineNLP{NLP: nonlinear.NewNLP(p.Problem), p: p}
	n.rOverX, n.kappa = impedanceRatios(p.Index)
	n.Curves = &n.flowTerms
	return n
}

// A sineBranch is a branch in one state. Its flow is peak·sin δ, per unit.
type sineBranch struct {
	from, to    int // the columns of its ends' angles
	shift, peak float64
}

// angle returns δ = θ[from] − θ[to] − shift.
func (b *sineBranch) angle(point []float64) float64 { return point[b.from] - point[b.to] - b.shift }

// A sineState is the columns of the base case, or of one contingency case.
type sineState struct {
	branches        []*sineBranch // nil for one that is out
	headroomColumns []int         // by zone: the MW by which it stays below its ceiling; or absent
}

// angles returns each branch's δ.
func (s *sineState) angles(point []float64) []float64 {
	angles := make([]float64, len(s.branches))
	for k, b := range s.branches {
		if b != nil {
			angles[k] = b.angle(point)
		}
	}
	return angles
}

// addBaseCase states each node's balance, and the network's limits, before any contingency.
func (n *sineNLP) addBaseCase() *sineState {
	p := n.p
	balanceRows := make([]int, p.Nodes)
	for node := range balanceRows {
		balanceRows[node] = n.AddRowMW(model.Exactly(nonlinear.NodeRow.Key(node), nil, -p.ShuntsMW[node]))
	}
	for node, terms := range p.InjectionTerms {
		n.AddTerms(balanceRows[node], terms)
	}
	state := &sineState{branches: n.addBranches(p.base, balanceRows)}
	for k, b := range state.branches {
		n.limitFlow(b, math.Inf(1), "the stability of the branch "+p.Branches.List[k])
	}
	for i, limitMW := range p.LimitsMW {
		id := model.LimitID(i)
		if p.IsRedundant(id) {
			continue
		}
		row := n.AddRowMW(model.AtMost(model.LimitRow.Key(i), p.NonFlowTerms(id), limitMW))
		for _, factor := range p.Limit(id).Branches {
			if b := state.branches[factor.Index]; b != nil {
				n.flowTerms = append(n.flowTerms, branchFlowTerm{row: row, branch: b, sine: factor.Value * b.peak})
			}
		}
	}
	return state
}

// addCase states a contingency case (Sarkar eqs 22 to 25). Each zone injects its ceiling, less a headroom h:
//
//	ceiling − h = what the zone's branches take in
//	0 ≤ h ≤ ceiling − floor
//	each branch's flow is within its limit
func (n *sineNLP) addCase(c *contingencyCase) *sineState {
	p := n.p
	when := " after the contingency " + c.Name
	balanceRows := make([]int, p.Nodes)
	state := &sineState{headroomColumns: make([]int, p.Nodes)}
	for zone, ceiling := range c.after.ceilings {
		where := " at bus " + p.Buses.List[zone] + when
		balance := model.Exactly(0, ceiling.Terms, -ceiling.Constant)
		balanceRows[zone] = n.AddDescribedRow("the supply of energy"+where, balance)

		var width model.LinearExpr
		width.Add(ceiling, 1)
		width.Add(c.after.floors[zone], -1)
		width.Simplify()
		if len(width.Terms) == 0 && width.Constant == 0 {
			state.headroomColumns[zone] = absent
			continue
		}
		headroom := n.AddColumn(ipm.Column{Upper: math.Inf(1), Start: 0.01})
		aboveFloor := model.AtLeast(0, width.Terms, -width.Constant)
		floorRow := n.AddDescribedRow("the room above the units' floors"+where, aboveFloor)
		n.AddTerm(balanceRows[zone], headroom, -1)
		n.AddTerm(floorRow, headroom, -1)
		state.headroomColumns[zone] = headroom
	}
	state.branches = n.addBranches(c.liveNetwork(), balanceRows)
	for k, b := range state.branches {
		n.limitFlow(b, p.flowLimitsMW[2*k], "the limit of the branch "+p.Branches.List[k]+when)
	}
	return state
}

// addBranches adds a network's angles, and takes from each node's balance what its branches take in.
func (n *sineNLP) addBranches(live liveNetwork, balanceRows []int) []*sineBranch {
	angleColumns := make([]int, n.p.Nodes)
	for _, island := range dc.Islands(n.p.Nodes, live.branches) {
		for _, node := range island {
			angleColumns[node] = n.AddAngle(node == island[0])
		}
	}
	baseMVA := n.p.Market.BaseMVA
	branches := make([]*sineBranch, len(live.branches))
	for k, b := range live.branches {
		if b.Susceptance == 0 {
			continue
		}
		branch := &sineBranch{
			from:  angleColumns[b.From],
			to:    angleColumns[b.To],
			shift: b.Shift / baseMVA,
			peak:  b.Susceptance * baseMVA / nonlinear.BaseMW,
		}
		carried := branch.peak
		lost := 0.0
		if live.isLossy[k] {
			carried = branch.peak * n.kappa[k]
			lost = carried * n.rOverX[k]
		}
		n.flowTerms = append(n.flowTerms,
			branchFlowTerm{row: balanceRows[b.From], branch: branch, sine: -carried, versine: -lost},
			branchFlowTerm{row: balanceRows[b.To], branch: branch, sine: carried, versine: -lost},
		)
		branches[k] = branch
	}
	return branches
}

// widestAngle, in radians, keeps every branch on the rising side of its sine, where a power flow is stable.
const widestAngle = 1.5

// limitFlow holds a branch's flow within a limit by a linear row: |δ| ≤ asin(limit/peak), scaled by the peak.
func (n *sineNLP) limitFlow(b *sineBranch, limitMW float64, description string) {
	if b == nil {
		return
	}
	peak := math.Abs(b.peak)
	peakMW := peak * nonlinear.BaseMW
	maxAngle := min(math.Asin(min(limitMW/peakMW, 1)), widestAngle)
	n.AddDescribedRow(description, simplex.Row{
		Terms: []simplex.Term{{Index: b.from, Value: peak}, {Index: b.to, Value: -peak}},
		Lower: peakMW * (b.shift - maxAngle),
		Upper: peakMW * (b.shift + maxAngle),
	})
}

// A branchFlowTerm adds sine·sin δ + versine·(1 − cos δ) to a row, where δ is the angle across a branch.
type branchFlowTerm struct {
	row           int
	branch        *sineBranch
	sine, versine float64
}

// branchFlowTerms are all that is not linear in a sineNLP's rows. They implement [ipm.Curves].
type branchFlowTerms []branchFlowTerm

func (terms *branchFlowTerms) Add(point, rows []float64) {
	for _, t := range *terms {
		sin, cos := math.Sincos(t.branch.angle(point))
		rows[t.row] += t.sine*sin + t.versine*(1-cos)
	}
}

func (terms *branchFlowTerms) Jacobian(point []float64, into *ipm.Matrix) {
	for _, t := range *terms {
		sin, cos := math.Sincos(t.branch.angle(point))
		into.Add(t.row, t.branch.from, t.sine*cos+t.versine*sin)
		into.Add(t.row, t.branch.to, -t.sine*cos-t.versine*sin)
	}
}

func (terms *branchFlowTerms) Hessian(point, weights []float64, into *ipm.Matrix) {
	for _, t := range *terms {
		sin, cos := math.Sincos(t.branch.angle(point))
		curvature := weights[t.row] * (t.versine*cos - t.sine*sin)
		into.Add(t.branch.from, t.branch.from, curvature)
		into.Add(t.branch.from, t.branch.to, -curvature)
		into.Add(t.branch.to, t.branch.to, curvature)
	}
}
