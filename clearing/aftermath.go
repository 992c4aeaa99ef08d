package clearing

import (
	"fmt"
	"slices"

	"github.com/gridledger/gridledger/clearing/internal/network"
	"github.com/gridledger/gridledger/clearing/internal/number"
	"github.com/gridledger/gridledger/clearing/internal/recourse"
	"github.com/gridledger/gridledger/clearing/internal/solver/simplex"
	"github.com/gridledger/gridledger/clearing/internal/solver/sparse"
	"github.com/gridledger/gridledger/clearing/market"
)

// A form is a linear function of the awards.
type form struct {
	terms    []simplex.Term
	constant float64
}

func (f *form) add(b blocks, factor float64) { f.terms = b.appendTo(f.terms, factor) }

func (f *form) addForm(other form, factor float64) {
	for _, t := range other.terms {
		f.terms = append(f.terms, simplex.Term{Index: t.Index, Value: factor * t.Value})
	}
	f.constant += factor * other.constant
}

// merged returns the terms with each column once, and without those that cancel.
func (f *form) merged() []simplex.Term {
	return slices.DeleteFunc(sparse.Merge(f.terms), func(t simplex.Term) bool { return -dustFactor < t.Value && t.Value < dustFactor })
}

func valuesAt(forms []form, x []float64) []float64 {
	values := make([]float64, len(forms))
	for k, f := range forms {
		values[k] = f.constant + sparse.Dot(f.terms, x)
	}
	return values
}

// An aftermath is what a contingency leaves: a network between places, and the
// range within which the awards let each place's injection be set.
type aftermath struct {
	*contingency
	wiring
	network          *network.DC
	floors, ceilings []form // by place
}

// A state is one case of a contingency.
type state struct {
	*aftermath
	name   string
	branch int // also lost, or absent

	moves   []sparse.Entry // by place: the redispatch with which it was last survived, which is tried first
	tangent *network.DC    // under the AC model, its network linearised where it has settled
}

// addStates states what each contingency leaves.
func (s *security) addStates(linearise func(wiring) []network.Branch) error {
	for _, k := range s.contingencies() {
		branches, inTurn := k.remains(s.wiring, s.places)
		a := &aftermath{contingency: k, wiring: s.wire(branches, s.places, k)}
		var err error
		if a.network, err = network.NewDC(s.nodes, linearise(a.wiring)); err != nil {
			return s.singular(k.name, err)
		}
		s.addRanges(a)
		for _, branch := range inTurn {
			s.states = append(s.states, &state{aftermath: a, name: s.caseName(k, branch), branch: branch})
		}
	}
	return nil
}

func (c *catalogue) singular(contingency string, err error) error {
	return market.Faults{c.market.Fault("branches", 0, "x", fmt.Sprintf("after the contingency %s, %v", contingency, err))}
}

// addRanges states Sarkar's eqs 12 and 15. At its floor, a place serves all its load with every
// unit turned down. At its ceiling it calls the reserves, and serves just the secured load.
func (s *security) addRanges(a *aftermath) {
	a.floors, a.ceilings = make([]form, s.nodes), make([]form, s.nodes)
	for place, mw := range a.shunts {
		a.floors[place].constant, a.ceilings[place].constant = mw, mw
	}
	var generation, reserves form // the system's
	for i := range s.resources {
		r, place := &s.resources[i], s.places[s.resources[i].node]
		r.eachEnd(func(node int, sign float64) {
			if sign < 0 {
				s.addDemand(a, s.energy(i), s.places[node])
			} else if generation.add(s.energy(i), 1); !a.losesOwn(s.supplier(i), market.Energy) {
				a.ceilings[place].add(s.energy(i), 1)
			}
		})
		for _, p := range s.positions[i] {
			if !a.uses(p.product) {
				continue
			}
			if reserves.add(p.blocks, 1); !a.losesOwn(i, p.product) {
				a.ceilings[place].add(p.blocks, 1)
			}
		}
		if !a.loses(i) {
			a.floors[place].constant += s.floorsMW[i]
		}
	}
	for _, i := range a.lost {
		ceiling := &a.ceilings[s.places[s.resources[i].node]]
		ceiling.addForm(generation, -number.Float(a.units[i].GenerationShare.Decimal))
		ceiling.addForm(reserves, -number.Float(a.units[i].ReserveShare.Decimal))
		ceiling.terms = ceiling.merged()
	}
}

func (s *security) addDemand(a *aftermath, b blocks, place int) {
	a.floors[place].add(b, -1)
	for j := b.first; j < b.end; j++ {
		a.ceilings[place].add(blocks{j, j + 1}, -s.level(j))
	}
}

// A posture is the problem of surviving each state from one set of awards.
type posture struct {
	*security
	x, start []float64

	ranged           *aftermath // the last one, which the next state usually shares
	floors, ceilings []float64
}

func (s *security) at(x []float64) *posture {
	return &posture{security: s, x: x, start: gathered(s.places, s.net.injections(x))}
}

func (p *posture) problem(st *state) (_ *recourse.Problem, err error) {
	if p.ranged != st.aftermath {
		p.ranged, p.floors, p.ceilings = st.aftermath, valuesAt(st.floors, p.x), valuesAt(st.ceilings, p.x)
	}
	problem := &recourse.Problem{Network: st.tangent, LimitsMW: p.limitsMW, Start: p.start, Floors: p.floors, Ceilings: p.ceilings}
	if problem.Network == nil {
		if problem.Network, err = without(st.network, st.branch); err != nil {
			return nil, p.singular(st.name, err)
		}
	}
	return problem, nil
}

// A wiring is the branches of one state, and which of them and of its shunts are live.
type wiring struct {
	branches []network.Branch // without losses
	lossy    []bool
	shunts   []float64 // the MW that they inject at each place
}

// wire finds what is live once k has happened. Shunts draw on an island where a seller is
// left that bids energy or a reserve that k uses, and branches lose power if a buyer is there too.
func (m *model) wire(branches []network.Branch, places []int, k *contingency) wiring {
	islandOf := make([]int, m.nodes)
	for island, nodes := range network.Islands(m.nodes, branches) {
		for _, node := range nodes {
			islandOf[node] = island
		}
	}
	supplied, loaded := map[int]bool{}, map[int]bool{}
	for i := range m.resources {
		r, bid := &m.resources[i], m.energy(i)
		energy := bid.end > bid.first
		reserves := slices.ContainsFunc(m.positions[i], func(p position) bool { return k.uses(p.product) })
		r.eachEnd(func(node int, sign float64) {
			switch island := islandOf[places[node]]; {
			case sign < 0 && energy:
				loaded[island] = true
			case r.Kind.Sells() && !k.loses(i) && (energy || reserves):
				supplied[island] = true
			}
		})
	}
	w := wiring{branches, make([]bool, len(branches)), make([]float64, m.nodes)}
	for k, b := range branches {
		w.lossy[k] = b.Susceptance != 0 && supplied[islandOf[b.From]] && loaded[islandOf[b.From]]
	}
	for _, b := range m.market.Buses {
		if place := places[m.node(b.Name)]; supplied[islandOf[place]] {
			w.shunts[place] -= b.ShuntMW
		}
	}
	return w
}

func lossless(w wiring) []network.Branch { return w.branches }

// impedances returns each branch's r/x, and its x²/(r² + x²) of eq 42.
func (c *catalogue) impedances() (ratios, through []float64) {
	ratios, through = make([]float64, len(c.branchMW)), make([]float64, len(c.branchMW))
	for _, b := range c.market.Branches {
		if k := c.branches.number[b.Name]; b.X != 0 {
			ratios[k] = b.R / b.X
			through[k] = 1 / (1 + ratios[k]*ratios[k])
		}
	}
	return ratios, through
}

// linearLosses makes each branch lose the tangent of r·f² at some flows.
func (c *catalogue) linearLosses(flows []float64) func(wiring) []network.Branch {
	_, through := c.impedances()
	return func(w wiring) []network.Branch {
		branches := slices.Clone(w.branches)
		for _, b := range c.market.Branches {
			if k := c.branches.number[b.Name]; w.lossy[k] {
				slope := b.R * flows[k] / c.market.BaseMVA
				branches[k].Loss = network.Loss{Shrink: 1 - through[k], Slope: slope, Fixed: -slope * flows[k] / 2}
			}
		}
		return branches
	}
}
