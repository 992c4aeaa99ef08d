package model

import (
	"math"

	"github.com/gridledger/gridledger/clearing/internal/number"
	"github.com/gridledger/gridledger/clearing/internal/solver/simplex"
	"github.com/gridledger/gridledger/clearing/market"
)

// RampMinutes is the time within which upward reserves must be delivered.
const RampMinutes = 10

// A Resource is one of the market's, with its names resolved to numbers.
type Resource struct {
	*market.Resource
	Node, SinkNode int
	Transactions   []int // those that name it as their generator or load, whose energy counts against its limits

	regions         []int // those in which its reserves count
	isLinked        bool  // it names another resource, or another names it
	minMW, maxMW    float64
	regRamp, opRamp float64 // infinite if it has none
}

// Ends yields each node at which r's energy enters the network, with +1, or leaves it, with −1.
func (r *Resource) Ends(yield func(node int, sign float64) bool) {
	switch {
	case r.Kind == market.Transaction:
		if yield(r.Node, 1) {
			yield(r.SinkNode, -1)
		}
	case r.Kind.Sells():
		yield(r.Node, 1)
	default:
		yield(r.Node, -1)
	}
}

// ReserveDirection returns +1 if calling a reserve raises r's own MW, and −1 if it lowers them.
// A seller gives upward reserve by producing more, and a buyer by taking less.
func (r *Resource) ReserveDirection(reserve market.Product) float64 {
	if reserve.Upward() == r.Kind.Sells() {
		return 1
	}
	return -1
}

// RampRate returns the MW a minute at which r delivers an upward reserve. It is infinite if there is no limit.
func (r *Resource) RampRate(reserve market.Product) float64 {
	if reserve == market.RegUp {
		return r.regRamp
	}
	return r.opRamp
}

// A Commitment is an interval's unit commitment: by resource name, the limits that override the resource's own.
type Commitment map[string]*market.Limits

// NewCommitment indexes the availability rows that are in force.
func NewCommitment(availability []market.Availability) Commitment {
	c := make(Commitment, len(availability))
	for i := range availability {
		c[availability[i].Resource] = &availability[i].Limits
	}
	return c
}

// Range returns a resource's least and most MW in the interval.
func (c Commitment) Range(r *Resource) (minMW, maxMW float64) {
	if l := c[r.Name]; l != nil {
		return number.FloatOr(l.MinMW, r.minMW), number.FloatOr(l.MaxMW, r.maxMW)
	}
	return r.minMW, r.maxMW
}

// addResourceLimits couples each resource's energy P with its reserves (Wu eqs 13 to 15). For a seller:
//
//	P + reg_up + other upward reserves ≤ max_mw
//	P − reg_down ≥ min_mw
//	reg_up/reg_ramp + other upward reserves/op_ramp ≤ 10 minutes
//
// For a buyer, the upward and downward reserves change places in the first two.
// The multipliers of those two are the opportunity cost of holding a reserve.
func (p *Problem) addResourceLimits() {
	for i := range p.Resources {
		minMW, maxMW := p.Commitment.Range(&p.Resources[i])
		p.addRamp(i)
		p.addMaximum(i, maxMW)
		p.addMinimum(i, minMW)
	}
}

func (p *Problem) addMaximum(resource int, maxMW float64) {
	if math.IsInf(maxMW, 1) {
		return
	}
	terms, _ := p.deployedMWTerms(resource, 1)
	if len(terms) > 0 || maxMW < 0 {
		p.AddResourceRow(AtMost(MaximumRow.Key(resource), terms, maxMW))
	}
}

func (p *Problem) addMinimum(resource int, minMW float64) {
	terms, hasReserves := p.deployedMWTerms(resource, -1)
	if hasReserves || minMW > 0 {
		p.AddResourceRow(AtLeast(MinimumRow.Key(resource), terms, minMW))
	}
}

// deployedMWTerms returns the terms of a resource's MW once all its reserves of one direction, +1 or −1, are called.
func (p *Problem) deployedMWTerms(resource int, direction float64) (terms []simplex.Term, hasReserves bool) {
	r := &p.Resources[resource]
	terms = p.spareTerms()
	for _, bid := range p.Bids[resource] {
		switch {
		case bid.Product == market.Energy:
			terms = bid.AppendTerms(terms, 1)
		case r.ReserveDirection(bid.Product) == direction:
			terms = bid.AppendTerms(terms, direction)
			hasReserves = true
		}
	}
	for _, transaction := range r.Transactions {
		terms = p.Energy(transaction).AppendTerms(terms, 1)
	}
	return terms, hasReserves
}

// addRamp shares the ten minutes among a resource's upward reserves. A rate of zero allows none, by a row of its own.
func (p *Problem) addRamp(resource int) {
	minutes := p.spareTerms()
	var undeliverable []simplex.Term
	for _, bid := range p.Bids[resource] {
		if !bid.Product.Upward() {
			continue
		}
		if rate := p.Resources[resource].RampRate(bid.Product); rate == 0 {
			undeliverable = bid.AppendTerms(undeliverable, 1)
		} else {
			minutes = bid.AppendTerms(minutes, 1/rate)
		}
	}
	if len(minutes) > 0 {
		p.AddResourceRow(AtMost(RampRow.Key(resource), minutes, RampMinutes))
	}
	if len(undeliverable) > 0 {
		p.AddResourceRow(AtMost(NoRampRow.Key(resource), undeliverable, 0))
	}
}

// spareTerms returns an empty list in the unused part of the term buffer. It is valid until the next row is added.
func (p *Problem) spareTerms() []simplex.Term { return p.termBuffer[len(p.termBuffer):] }

// AddResourceRow adds a row whose subject is a resource.
func (p *Problem) AddResourceRow(row simplex.Row) {
	// Once prices are set, resources that no transaction links have no bearing on each other.
	// So their rows of one kind share the last rank of that kind, and their multipliers are chosen at once.
	kind, resource := ParseKey(row.Key)
	if !p.Resources[resource].isLinked {
		row.Rank = (kind + 1).Key(0) - 1
	}
	p.termBuffer = append(p.termBuffer, row.Terms...) // terms built in spareTerms are only marked as used
	p.LP.Rows = append(p.LP.Rows, row)
}

// MvarPerMW returns the reactive power that a buyer draws with each MW.
// A transaction that gives none takes that of the load that it names.
func (ix *Index) MvarPerMW(r *market.Resource) float64 {
	if load, named := ix.ResourceNames.Number[r.Load]; named && r.Kind == market.Transaction && !r.MvarPerMW.Valid {
		r = ix.Resources[load].Resource
	}
	return number.FloatOr(r.MvarPerMW, 0)
}
