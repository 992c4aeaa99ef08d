package clearing

import (
	"math"

	"github.com/gridledger/gridledger/clearing/internal/solver/ipm"
	"github.com/gridledger/gridledger/clearing/internal/solver/simplex"
)

// An angleNetwork is the DC network in terms of its angles, which is sparse
// with every limit stated. With losses it implements ipm.Curves.
type angleNetwork struct {
	*dcNetwork
	program *program
	angles  []int // each node's column; its row has its own number

	// Each island's losses beyond those that are held as demand have a column and a row.
	extra, extraRows []int
	lines            []line
	held             fictitious
}

// A line is a branch in service, per unit. Its flow is susceptance × (from − to − shift).
type line struct {
	from, to           int // columns
	susceptance, shift float64
	resistance         float64
	island             int
}

func (l *line) flow(point []float64) float64 {
	return l.susceptance * (point[l.from] - point[l.to] - l.shift)
}

// newAngleNetwork leaves out the limits that can never be the first to bind, unless it is to be whole.
func newAngleNetwork(net *dcNetwork, whole bool) *angleNetwork {
	n := &angleNetwork{dcNetwork: net, program: newProgram(net.m)}
	for node, island := range net.grid.IslandOf {
		n.angles = append(n.angles, n.program.addFree(node == net.grid.Islands[island][0]))
		n.program.addRow(exactly(nodeRow.key(node), nil, -net.shunts[node]))
	}
	for site, node := range net.m.sites {
		n.program.addTerms(node, net.m.Sums[site])
	}
	n.addLines()
	for id, mw := range net.limitsMW {
		if !math.IsInf(mw, 1) && (whole || n.matters(limitID(id))) {
			n.addLimit(limitID(id))
		}
	}
	if net.m.hasLosses() {
		n.addLosses()
	}
	return n
}

func (n *angleNetwork) addLines() {
	n.lines = make([]line, len(n.grid.out))
	toOurBase := perUnit / n.m.market.BaseMVA
	for _, b := range n.m.market.Branches {
		k, from, to := n.m.branches.number[b.Name], n.m.node(b.From), n.m.node(b.To)
		if !n.grid.out[k] {
			n.lines[k] = line{n.angles[from], n.angles[to], 1 / (b.X * b.Tap * toOurBase), b.ShiftDeg * math.Pi / 180, b.R * toOurBase, n.grid.IslandOf[from]}
			n.addFlow(from, k, -1)
			n.addFlow(to, k, 1)
		}
	}
}

// addFlow counts a multiple of a branch's flow in a row.
func (n *angleNetwork) addFlow(row, branch int, factor float64) {
	if l := &n.lines[branch]; l.susceptance != 0 {
		n.program.addTerm(row, l.from, factor*l.susceptance)
		n.program.addTerm(row, l.to, -factor*l.susceptance)
		r, shifted := &n.program.Rows[row], factor*l.susceptance*l.shift
		r.Lower, r.Upper = r.Lower+shifted, r.Upper+shifted
	}
}

// matters reports whether a limit could bind before the other on the same flow does.
func (n *angleNetwork) matters(id limitID) bool {
	switch _, s := n.m.limit(id); {
	case id >= n.m.constraintLimit(0) || n.m.ties[id] != nil:
		return true
	case s >= angleForward:
		return n.limitsMW[id] < n.limitsMW[id-limitID(angleForward)]
	}
	return n.limitsMW[id] <= n.limitsMW[id+limitID(angleForward)]
}

func (n *angleNetwork) addLimit(id limitID) {
	limit, _ := n.m.limit(id)
	row := n.program.addRow(atMost(limitRow.key(int(id)), n.m.ownTerms(id, limit), n.limitsMW[id]))
	for _, b := range limit.branches {
		n.addFlow(row, b.Index, b.Value)
	}
}

// addLosses states Pham's iteration. The losses of the last revision are fixed
// demand, and what they have changed by since is drawn at the reference. So a
// change is priced by its loss factors, and at the end there is none.
//
// Keeping the losses' curvature is what stops two marginal offers taking turns.
func (n *angleNetwork) addLosses() {
	for k := range n.grid.Islands {
		n.extra = append(n.extra, n.program.addFree(false))
		n.extraRows = append(n.extraRows, n.program.addRow(exactly(lossRow.key(k), []simplex.Term{{Index: n.extra[k], Value: 1}}, 0)))
	}
	start := make([]float64, len(n.m.Columns))
	for j := range start {
		start[j] = n.program.Columns[j].Start * perUnit
	}
	n.held = n.spread(start, make([]float64, len(n.grid.Islands)))
	n.program.Curves, n.program.Revise = n, n.revise
}

func (n *angleNetwork) revise(point []float64) {
	lossesMW := make([]float64, len(n.grid.Islands))
	for k := range n.lines {
		l := &n.lines[k]
		lossesMW[l.island] += l.resistance * l.flow(point) * l.flow(point) * perUnit
	}
	n.held = n.spread(n.program.megawatts(point), lossesMW)
}

// priced returns the lines whose losses move with their flows between revisions.
func (n *angleNetwork) priced(yield func(l *line, row int) bool) {
	for k := range n.lines {
		if l := &n.lines[k]; l.resistance != 0 && !n.m.market.FixedLosses && !yield(l, n.extraRows[l.island]) {
			return
		}
	}
}

// Add implements ipm.Curves.
func (n *angleNetwork) Add(point, rows []float64) {
	for node, island := range n.grid.IslandOf {
		rows[node] -= n.held.demandMW[node]/perUnit + n.held.weights[node]*point[n.extra[island]]
	}
	for island, row := range n.extraRows {
		if !n.m.market.FixedLosses {
			rows[row] += n.held.lossesMW[island] / perUnit
		}
	}
	for l, row := range n.priced {
		rows[row] -= l.resistance * l.flow(point) * l.flow(point)
	}
}

// Jacobian implements ipm.Curves.
func (n *angleNetwork) Jacobian(point []float64, into *ipm.Matrix) {
	for node, island := range n.grid.IslandOf {
		into.Add(node, n.extra[island], -n.held.weights[node])
	}
	for l, row := range n.priced {
		slope := 2 * l.resistance * l.flow(point) * l.susceptance
		into.Add(row, l.from, -slope)
		into.Add(row, l.to, slope)
	}
}

// Hessian implements ipm.Curves.
func (n *angleNetwork) Hessian(_, weights []float64, into *ipm.Matrix) {
	for l, row := range n.priced {
		bend := -2 * weights[row] * l.resistance * l.susceptance * l.susceptance
		into.Add(l.from, l.from, bend)
		into.Add(l.from, l.to, -bend)
		into.Add(l.to, l.to, bend)
	}
}
