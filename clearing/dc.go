package clearing

import (
	"cmp"
	"math"
	"slices"

	"github.com/gridledger/gridledger/clearing/internal/number"
	"github.com/gridledger/gridledger/clearing/internal/solver/simplex"
	"github.com/gridledger/gridledger/clearing/internal/solver/sparse"
	"github.com/gridledger/gridledger/clearing/market"
)

// limitsPerRound is the most violated limits that are added between two solves.
// Relieving the worst usually relieves many others.
const limitsPerRound = 40

// A dcNetwork is the lossless network beneath one interval's model: a balance
// for each island, and limits that become rows only once they are reached.
type dcNetwork struct {
	m        *model
	grid     *grid
	limitsMW []float64 // by limitID
	stated   []bool

	shunts    []float64 // the MW that each node's shunt injects
	baseFlows []float64 // with no awards: those of shunts and phase shifts
}

// addDCNetwork puts the network under m, starting with the limits that are likely to bind.
func addDCNetwork(m *model, g *grid, ratings []market.Rating, likely []limitID) *dcNetwork {
	n := &dcNetwork{m: m, grid: g, limitsMW: slices.Clone(g.limitsMW), stated: make([]bool, len(g.limitsMW))}
	n.applyRatings(ratings)
	n.findShunts()
	n.addBalances()
	for _, id := range likely {
		if !math.IsInf(n.limitsMW[id], 1) {
			m.Rows = append(m.Rows, n.limitRow(id))
		}
	}
	m.Lazy = n.reached
	return n
}

func (n *dcNetwork) applyRatings(ratings []market.Rating) {
	for _, r := range ratings {
		if b := n.m.branches.number[r.Branch]; r.LimitMW.Valid {
			mw := number.Float(r.LimitMW.Decimal)
			n.limitsMW[branchLimit(b, forward)], n.limitsMW[branchLimit(b, reverse)] = mw, mw
		}
	}
	// A branch that is out has no flow to limit, and as a tie it carries no reserves.
	for b, out := range n.grid.out {
		if id := branchLimit(b, forward); out {
			n.limitsMW[id], n.limitsMW[branchLimit(b, reverse)] = math.Inf(1), math.Inf(1)
			if n.m.ties[id] != nil {
				n.limitsMW[id] = 0
			}
		}
	}
}

// findShunts counts the shunts of the islands that are live: those where a seller bids energy.
func (n *dcNetwork) findShunts() {
	live := make([]bool, len(n.grid.Islands))
	for i := range n.m.resources {
		if r, offer := &n.m.resources[i], n.m.energy(i); r.Kind.Sells() && offer.end > offer.first {
			live[n.grid.IslandOf[r.node]] = true
		}
	}
	n.shunts = make([]float64, n.m.nodes)
	for i := range n.m.market.Buses {
		if b := &n.m.market.Buses[i]; b.ShuntMW != 0 && live[n.grid.IslandOf[n.m.node(b.Name)]] {
			n.shunts[n.m.node(b.Name)] = -b.ShuntMW
		}
	}
	n.baseFlows = n.grid.Flows(n.shunts)
}

func (n *dcNetwork) addBalances() {
	terms, islandOf := make([][]simplex.Term, len(n.grid.Islands)), n.grid.IslandOf
	for i := range n.m.resources {
		if r := &n.m.resources[i]; r.Kind != market.Transaction || islandOf[r.node] != islandOf[r.sinkNode] {
			r.eachEnd(func(node int, sign float64) {
				terms[islandOf[node]] = n.m.energy(i).appendTo(terms[islandOf[node]], sign)
			})
		}
	}
	for k, island := range n.grid.Islands {
		drawn := 0.0
		for _, node := range island {
			drawn -= n.shunts[node]
		}
		row := atMost(balanceRow.key(k), terms[k], drawn)
		row.Lower = drawn
		n.m.Rows = append(n.m.Rows, row)
	}
}

// limitRow states a limit in terms of the injections (Wu eqs 16 and 23).
func (n *dcNetwork) limitRow(id limitID) simplex.Row {
	n.stated[id] = true
	limit, _ := n.m.limit(id)
	row := atMost(limitRow.key(int(id)), n.m.ownTerms(id, limit), n.limitsMW[id]-sparse.Dot(limit.branches, n.baseFlows))
	row.Weights = n.grid.siteFactors(id, limit.branches, n.m.sites)
	return row
}

// ownTerms returns what a limit counts besides flows: a nomogram's resources, and the reserves on a tie.
func (m *model) ownTerms(id limitID, limit constraint) (terms []simplex.Term) {
	for _, r := range limit.resources {
		terms = m.energy(r.Index).appendTo(terms, r.Value)
	}
	for _, user := range m.ties[id] {
		for _, p := range m.positions[user] {
			if p.product.Upward() {
				terms = p.appendTo(terms, 1)
			}
		}
	}
	return sparse.Merge(terms)
}

// loading returns the MW that x puts on every limit.
func (n *dcNetwork) loading(x []float64) []float64 {
	return n.loadingOf(n.grid.Flows(n.injections(x)), x)
}

// injections returns the MW that x and the shunts put in at each node.
func (n *dcNetwork) injections(x []float64) []float64 {
	injections := slices.Clone(n.shunts)
	for site, node := range n.m.sites {
		injections[node] += sparse.Dot(n.m.Sums[site], x)
	}
	return injections
}

func (n *dcNetwork) loadingOf(flows, x []float64) []float64 {
	loading := make([]float64, 0, len(n.limitsMW))
	for _, flow := range flows {
		loading = append(loading, flow, -flow, flow, -flow)
	}
	for _, k := range n.m.constraints {
		loading = append(loading, sparse.Dot(k.branches, flows))
		for _, r := range k.resources {
			loading[len(loading)-1] += r.Value * n.m.energy(r.Index).total(x)
		}
	}
	for id := range n.m.ties {
		loading[id] += sparse.Dot(n.m.ownTerms(id, constraint{}), x)
	}
	return loading
}

// reached returns rows for the limits, not yet stated, that x violates or is within margin of.
func (n *dcNetwork) reached(x []float64, margin float64) []simplex.Row {
	var over []sparse.Entry
	for id, mw := range n.loading(x) {
		if limit := n.limitsMW[id]; mw > limit-margin && !n.stated[id] {
			over = append(over, sparse.Entry{Index: id, Value: (mw - limit) / (1 + math.Abs(limit))})
		}
	}
	slices.SortStableFunc(over, func(a, b sparse.Entry) int { return cmp.Compare(b.Value, a.Value) })
	var rows []simplex.Row
	for _, e := range over[:min(len(over), limitsPerRound)] {
		rows = append(rows, n.limitRow(limitID(e.Index)))
	}
	return rows
}

// tight returns the limits that a solution is at.
func (n *dcNetwork) tight(s *simplex.Solution) (ids []limitID) {
	for i := range s.Rows {
		if kind, id := parseKey(s.Rows[i].Key); kind == limitRow && s.Tight[i] {
			ids = append(ids, limitID(id))
		}
	}
	return ids
}

// shadowPrices returns the multiplier of each binding limit, by limitID. Limits
// that nothing tells apart, such as identical parallel lines, share theirs equally.
func (n *dcNetwork) shadowPrices(s *simplex.Solution) []sparse.Entry {
	var tight []int
	for i := range s.Rows {
		if kind, _ := parseKey(s.Rows[i].Key); kind == limitRow && s.Tight[i] {
			tight = append(tight, i)
		}
	}
	slices.SortFunc(tight, func(a, b int) int { return cmp.Compare(s.Rows[a].Key, s.Rows[b].Key) })
	var prices []sparse.Entry
	for _, i := range tight {
		if s.Y[i] >= 0 {
			continue
		}
		twins := slices.DeleteFunc(slices.Clone(tight), func(k int) bool { return !alike(&s.Rows[i], &s.Rows[k]) })
		for _, k := range twins {
			_, id := parseKey(s.Rows[k].Key)
			prices = append(prices, sparse.Entry{Index: id, Value: -s.Y[i] / float64(len(twins))})
		}
	}
	return sparse.Merge(prices)
}

func alike(a, b *simplex.Row) bool {
	return slices.Equal(a.Terms, b.Terms) && slices.EqualFunc(a.Weights, b.Weights, func(x, y float64) bool { return math.Abs(x-y) < 10*dustFactor })
}

// nodalPrices returns the price at each node, from the multipliers of the
// islands' balances and of the limits (Wu eq 25).
func (n *dcNetwork) nodalPrices(balances []float64, shadowPrices []sparse.Entry) []float64 {
	var branches []sparse.Entry
	for _, price := range shadowPrices {
		limit, _ := n.m.limit(limitID(price.Index))
		for _, b := range limit.branches {
			branches = append(branches, sparse.Entry{Index: b.Index, Value: b.Value * price.Value})
		}
	}
	prices := n.grid.ShiftFactors(branches)
	for node, congestion := range prices {
		prices[node] = balances[n.grid.IslandOf[node]] - congestion
	}
	return prices
}

// lossesMW returns what the network itself draws.
func (n *dcNetwork) lossesMW() (mw float64) {
	for _, injected := range n.shunts {
		mw -= injected
	}
	return mw
}
