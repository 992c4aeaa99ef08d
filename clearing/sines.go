package clearing

import (
	"math"

	"github.com/gridledger/gridledger/clearing/internal/network"
	"github.com/gridledger/gridledger/clearing/internal/solver/ipm"
	"github.com/gridledger/gridledger/clearing/internal/solver/simplex"
)

// sineNetworks states, for the interior-point method, the network before any
// contingency and some of those after one, all by eq 42. It implements ipm.Curves.
type sineNetworks struct {
	*program
	s               *security
	ratios, through []float64
	waves           []wave
}

// A wave counts sine × sin δ + versine × (1 − cos δ) in a row, where δ is the angle across a branch.
type wave struct {
	row int
	*span
	sine, versine float64
}

// A span is a branch between two columns of angles. It carries peak × sin δ, per unit.
type span struct {
	from, to    int
	shift, peak float64
}

func (s *span) across(point []float64) float64 { return point[s.from] - point[s.to] - s.shift }

// A sineState is the part of the problem for one network.
type sineState struct {
	spans []*span // by branch; nil if it is out
	spare []int   // by place: the column for the MW by which it stays below its ceiling, or absent
}

func (st *sineState) across(point []float64) []float64 {
	angles := make([]float64, len(st.spans))
	for k, s := range st.spans {
		if s != nil {
			angles[k] = s.across(point)
		}
	}
	return angles
}

func newSineNetworks(s *security) *sineNetworks {
	n := &sineNetworks{program: newProgram(s.model), s: s}
	n.ratios, n.through = s.impedances()
	n.Curves = n
	return n
}

// addBranches makes each node's row balance what its branches draw.
func (n *sineNetworks) addBranches(w wiring, rows []int) *sineState {
	st, angles, base := &sineState{spans: make([]*span, len(w.branches))}, make([]int, n.m.nodes), n.m.market.BaseMVA
	for _, island := range network.Islands(n.m.nodes, w.branches) {
		for _, node := range island {
			angles[node] = n.addFree(node == island[0])
		}
	}
	for k, b := range w.branches {
		if b.Susceptance == 0 {
			continue
		}
		s := &span{angles[b.From], angles[b.To], b.Shift / base, b.Susceptance * base / perUnit}
		sent, lost := s.peak, 0.0
		if w.lossy[k] {
			sent, lost = s.peak*n.through[k], s.peak*n.through[k]*n.ratios[k]
		}
		st.spans[k], n.waves = s, append(n.waves, wave{rows[b.From], s, -sent, -lost}, wave{rows[b.To], s, sent, -lost})
	}
	return st
}

func (n *sineNetworks) addFlow(row int, s *span, factor float64) {
	if s != nil {
		n.waves = append(n.waves, wave{row: row, span: s, sine: factor * s.peak})
	}
}

func (n *sineNetworks) addBase() *sineState {
	net, rows := n.s.net, make([]int, n.m.nodes)
	for node := range rows {
		rows[node] = n.addRow(exactly(nodeRow.key(node), nil, -net.shunts[node]))
	}
	for site, node := range n.m.sites {
		n.addTerms(rows[node], n.m.Sums[site])
	}
	st := n.addBranches(n.s.wiring, rows)
	for k, s := range st.spans {
		n.limitAngle(s, math.Inf(1), "the stability of the branch "+n.m.branches.list[k])
	}
	for i, limitMW := range net.limitsMW {
		if limit, _ := n.m.limit(limitID(i)); (&angleNetwork{dcNetwork: net}).matters(limitID(i)) {
			row := n.addRow(atMost(limitRow.key(i), n.m.ownTerms(limitID(i), limit), limitMW))
			for _, b := range limit.branches {
				n.addFlow(row, st.spans[b.Index], b.Value)
			}
		}
	}
	return st
}

// addState states eqs 22 to 25. Each place injects its ceiling, less what it keeps spare.
func (n *sineNetworks) addState(after *state) *sineState {
	rows, spare, when := make([]int, n.m.nodes), make([]int, n.m.nodes), " after the contingency "+after.name
	for place, ceiling := range after.ceilings {
		bus := " at bus " + n.m.buses.list[place] + when
		rows[place] = n.addTitled("the supply of energy"+bus, exactly(0, ceiling.terms, -ceiling.constant))
		var room form
		room.addForm(ceiling, 1)
		room.addForm(after.floors[place], -1)
		if room.terms, spare[place] = room.merged(), absent; len(room.terms) == 0 && room.constant == 0 {
			continue
		}
		spare[place] = n.AddColumn(ipm.Column{Upper: math.Inf(1), Start: 0.01})
		n.addTerm(rows[place], spare[place], -1)
		n.addTerm(n.addTitled("the room above the units' floors"+bus, atLeast(0, room.terms, -room.constant)), spare[place], -1)
	}
	st := n.addBranches(wiringOf(after), rows)
	st.spare = spare
	for k, s := range st.spans {
		n.limitAngle(s, n.s.limitsMW[2*k], "the limit of the branch "+n.m.branches.list[k]+when)
	}
	return st
}

// widestAngle keeps every branch on the rising side of its sine, where a power flow is stable.
const widestAngle = 1.5

// limitAngle holds a branch's flow within a limit, by the angle at which it reaches that.
func (n *sineNetworks) limitAngle(s *span, limitMW float64, title string) {
	if s == nil {
		return
	}
	peakMW := math.Abs(s.peak) * perUnit
	reach := min(math.Asin(min(limitMW/peakMW, 1)), widestAngle)
	terms := []simplex.Term{{Index: s.from, Value: math.Abs(s.peak)}, {Index: s.to, Value: -math.Abs(s.peak)}}
	n.addTitled(title, simplex.Row{Terms: terms, Lower: peakMW * (s.shift - reach), Upper: peakMW * (s.shift + reach)})
}

func (n *sineNetworks) addTitled(title string, row simplex.Row) int {
	row.Key, n.titles = titledRow.key(len(n.titles)), append(n.titles, title)
	return n.addRow(row)
}

// Add implements ipm.Curves.
func (n *sineNetworks) Add(point, rows []float64) {
	for _, w := range n.waves {
		sin, cos := math.Sincos(w.across(point))
		rows[w.row] += w.sine*sin + w.versine*(1-cos)
	}
}

// Jacobian implements ipm.Curves.
func (n *sineNetworks) Jacobian(point []float64, into *ipm.Matrix) {
	for _, w := range n.waves {
		sin, cos := math.Sincos(w.across(point))
		into.Add(w.row, w.from, w.sine*cos+w.versine*sin)
		into.Add(w.row, w.to, -w.sine*cos-w.versine*sin)
	}
}

// Hessian implements ipm.Curves.
func (n *sineNetworks) Hessian(point, weights []float64, into *ipm.Matrix) {
	for _, w := range n.waves {
		sin, cos := math.Sincos(w.across(point))
		bend := weights[w.row] * (w.versine*cos - w.sine*sin)
		into.Add(w.from, w.from, bend)
		into.Add(w.from, w.to, -bend)
		into.Add(w.to, w.to, bend)
	}
}
