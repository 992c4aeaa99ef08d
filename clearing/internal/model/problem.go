package model

import (
	"slices"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/clearing/internal/number"
	"github.com/gridledger/gridledger/clearing/internal/solver/simplex"
	"github.com/gridledger/gridledger/clearing/market"
)

// A Problem is one interval's market as an optimisation problem. [Cooptimize] states it.
type Problem struct {
	*Index
	Interval   market.Interval
	Conditions market.Conditions // the rows in force
	Commitment Commitment

	// LP has a column for each block of a bid, a cost curve or a requirement; column j
	// is Conditions.Bids[j], as far as those go. Its sums are the MW injected at each site.
	LP simplex.Problem

	Bids         [][]BidColumns // by resource, in order of product
	Requirements []Requirement

	// These are the parts of the cost that the LP leaves out.
	NonlinearCosts []NonlinearCost
	FixedCost      float64

	termBuffer []simplex.Term // backs the terms of the resources' rows, which saves an allocation for each
}

func newProblem(ix *Index, iv market.Interval, now market.Conditions) *Problem {
	return &Problem{
		Index:      ix,
		Interval:   iv,
		Conditions: now,
		Commitment: NewCommitment(now.Availability),
		LP: simplex.Problem{
			Columns: make([]simplex.Column, 0, len(now.Bids)+len(now.Requirements)),
			Rows:    make([]simplex.Row, 0, len(now.Bids)/2),
		},
		Bids:       make([][]BidColumns, len(ix.Resources)),
		termBuffer: make([]simplex.Term, 0, 3*len(now.Bids)),
	}
}

// A ColumnRange is the columns from First up to, but not including, End.
type ColumnRange struct{ First, End int }

// IsEmpty reports whether the range has no columns.
func (r ColumnRange) IsEmpty() bool { return r.End == r.First }

// AppendTerms appends factor × each column to a row's terms, unless the factor is zero.
func (r ColumnRange) AppendTerms(terms []simplex.Term, factor float64) []simplex.Term {
	for j := r.First; j < r.End && factor != 0; j++ {
		terms = append(terms, simplex.Term{Index: j, Value: factor})
	}
	return terms
}

func (r ColumnRange) total(x []float64) float64 {
	sum := 0.0
	for _, mw := range x[r.First:r.End] {
		sum += mw
	}
	return sum
}

// BidColumns are the blocks that one resource bids for one product. Their total is its award.
type BidColumns struct {
	Product market.Product
	ColumnRange
}

// Energy returns the columns of a resource's energy, which are empty if it bids none.
func (p *Problem) Energy(resource int) ColumnRange {
	for _, bid := range p.Bids[resource] {
		if bid.Product == market.Energy {
			return bid.ColumnRange
		}
	}
	return ColumnRange{}
}

// nextColumns returns an empty range, for addBlock to extend.
func (p *Problem) nextColumns() ColumnRange {
	return ColumnRange{First: len(p.LP.Columns), End: len(p.LP.Columns)}
}

// addBids adds a column for each block that is bid. The blocks come in order of resource and product.
func (p *Problem) addBids() {
	blocks := p.Conditions.Bids
	all := make([]BidColumns, 0, len(blocks)) // backs every resource's list
	var resource, firstOfResource int
	var key simplex.Key
	for i := range blocks {
		b := &blocks[i]
		isNewResource := i == 0 || b.Resource != blocks[i-1].Resource
		if isNewResource {
			resource = p.ResourceNames.Number[b.Resource]
			firstOfResource = len(all)
		}
		if isNewResource || b.Product != blocks[i-1].Product {
			all = append(all, BidColumns{b.Product, p.nextColumns()})
			p.Bids[resource] = all[firstOfResource:]
			key = p.firstBlockKey(resource, b.Product)
		}
		buys := b.Product == market.Energy && !p.Resources[resource].Kind.Sells()
		p.addBlock(&all[len(all)-1].ColumnRange, key, b.MW, b.Price, buys)
	}
}

// addBlock extends a bid or a requirement by a column from 0 to mw. With no price the block is firm, and fixed at mw.
func (p *Problem) addBlock(
	to *ColumnRange, firstKey simplex.Key, mw decimal.Decimal, price decimal.NullDecimal, buys bool,
) {
	c := simplex.Column{
		Key:   firstKey + simplex.Key(to.End-to.First),
		Cost:  number.FloatOr(price, 0),
		Upper: number.Float(mw),
	}
	if !price.Valid {
		c.Lower = c.Upper
	}
	if buys {
		c.Cost = -c.Cost
		// Of equally cheap awards, the solver takes those nearest the columns' targets: zero for an offer, and twice
		// its size for a bid. So blocks that tie share pro rata, and an offer and a bid that tie trade all they can.
		c.Target = 2 * min(c.Upper, simplex.MaxRange)
	}
	p.LP.Columns = append(p.LP.Columns, c)
	to.End++
}

// addInjections states the net injection at each site: the energy sold there, less the energy bought.
func (p *Problem) addInjections() {
	p.LP.Sums = make([][]simplex.Term, len(p.Sites))
	for i := range p.Resources {
		for node, sign := range p.Resources[i].Ends {
			site := p.siteOf[node]
			p.LP.Sums[site] = p.Energy(i).AppendTerms(p.LP.Sums[site], sign)
		}
	}
}

// InjectionTerms yields each node that has a resource, with the terms of its net injection.
func (p *Problem) InjectionTerms(yield func(node int, terms []simplex.Term) bool) {
	for site, node := range p.Sites {
		if !yield(node, p.LP.Sums[site]) {
			return
		}
	}
}

// NonNetworkRows returns a copy of the rows that are no part of a network: those of resources and reserves.
func (p *Problem) NonNetworkRows() []simplex.Row {
	return slices.DeleteFunc(slices.Clone(p.LP.Rows), func(r simplex.Row) bool {
		kind, _ := ParseKey(r.Key)
		return kind == BalanceRow || kind == LimitRow
	})
}
