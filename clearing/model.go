package clearing

import (
	"math"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/clearing/internal/number"
	"github.com/gridledger/gridledger/clearing/internal/solver/simplex"
	"github.com/gridledger/gridledger/clearing/market"
)

// cooptimized states one interval's problem of buying energy and reserves
// together (Wu et al., 2004). A network then adds its balances and limits.
func cooptimized(c *catalogue, now market.Conditions) *model {
	m := newModel(c, now)
	m.addBids(now.Bids)
	m.addCostCurves(now.Availability)
	m.addResourceLimits(now.Availability)
	m.addRequirements(now.Requirements)
	m.addSpinShare()
	m.addInjections()
	return m
}

// A model is one interval's problem. Each block of a bid or a requirement is a
// column, and the problem's sums are the MW injected at each site.
type model struct {
	*catalogue
	simplex.Problem

	positions [][]position // by resource, in order of product
	needs     []need
	curves    []curve
	fixedCost float64        // what cost curves charge that is in no column
	terms     []simplex.Term // the memory of the rows' terms
}

func newModel(c *catalogue, now market.Conditions) *model {
	m := &model{catalogue: c, positions: make([][]position, len(c.resources))}
	m.Columns = make([]simplex.Column, 0, len(now.Bids)+len(now.Requirements))
	m.Rows = make([]simplex.Row, 0, len(now.Bids)/2)
	m.terms = make([]simplex.Term, 0, 3*len(now.Bids))
	return m
}

// blocks are the columns from first up to end.
type blocks struct{ first, end int }

// appendTo adds the blocks to a row's terms, each with the same factor.
func (b blocks) appendTo(terms []simplex.Term, factor float64) []simplex.Term {
	for j := b.first; j < b.end && factor != 0; j++ {
		terms = append(terms, simplex.Term{Index: j, Value: factor})
	}
	return terms
}

func (b blocks) total(x []float64) float64 {
	sum := 0.0
	for _, mw := range x[b.first:b.end] {
		sum += mw
	}
	return sum
}

// A position is all that one resource bids for one product.
type position struct {
	product market.Product
	blocks
}

func (m *model) energy(resource int) blocks {
	for _, p := range m.positions[resource] {
		if p.product == market.Energy {
			return p.blocks
		}
	}
	return blocks{}
}

func (m *model) addBids(bids []market.Bid) {
	all := make([]position, 0, len(bids))
	r, first := 0, 0
	var key simplex.Key
	for i := range bids {
		b := &bids[i]
		newResource := i == 0 || b.Resource != bids[i-1].Resource
		if newResource {
			r, first = m.resourceNames.number[b.Resource], len(all)
		}
		if newResource || b.Product != bids[i-1].Product {
			all = append(all, position{b.Product, blocks{len(m.Columns), len(m.Columns)}})
			m.positions[r], key = all[first:], m.blockKey(r, b.Product)
		}
		buys := b.Product == market.Energy && !m.resources[r].Kind.Sells()
		m.addBlock(&all[len(all)-1].blocks, key, b.MW, b.Price, buys)
	}
}

// addBlock adds a column to those of a position or a need. With no price, it is firm.
func (m *model) addBlock(to *blocks, key simplex.Key, mw decimal.Decimal, price decimal.NullDecimal, buys bool) {
	c := simplex.Column{Key: key + simplex.Key(to.end-to.first), Cost: number.FloatOr(price, 0), Upper: number.Float(mw)}
	if !price.Valid {
		c.Lower = c.Upper
	}
	if buys {
		// Offers aim at nothing and bids at twice their size. So blocks that tie
		// share pro rata, and an offer and a bid that tie trade all they can.
		c.Cost, c.Target = -c.Cost, 2*min(c.Upper, simplex.MaxRange)
	}
	m.Columns = append(m.Columns, c)
	to.end++
}

// addInjections states the MW that the energy blocks put into each site.
func (m *model) addInjections() {
	m.Sums = make([][]simplex.Term, len(m.sites))
	for i := range m.resources {
		m.resources[i].eachEnd(func(node int, sign float64) {
			m.Sums[m.siteOf[node]] = m.energy(i).appendTo(m.Sums[m.siteOf[node]], sign)
		})
	}
}

// eachEnd calls visit with each node at which r's energy enters (+1) or leaves (−1) the network.
func (r *resource) eachEnd(visit func(node int, sign float64)) {
	switch {
	case r.Kind == market.Transaction:
		visit(r.node, 1)
		visit(r.sinkNode, -1)
	case r.Kind.Sells():
		visit(r.node, 1)
	default:
		visit(r.node, -1)
	}
}

func atMost(key simplex.Key, terms []simplex.Term, bound float64) simplex.Row {
	return simplex.Row{Key: key, Rank: key, Terms: terms, Lower: math.Inf(-1), Upper: bound}
}

func atLeast(key simplex.Key, terms []simplex.Term, bound float64) simplex.Row {
	return simplex.Row{Key: key, Rank: key, Terms: terms, Lower: bound, Upper: math.Inf(1)}
}
