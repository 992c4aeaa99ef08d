package clearing

import (
	"math"

	"github.com/gridledger/gridledger/clearing/internal/number"
	"github.com/gridledger/gridledger/clearing/internal/solver/simplex"
	"github.com/gridledger/gridledger/clearing/market"
)

// rampMinutes is the time in which upward reserves must be delivered.
const rampMinutes = 10

// addResourceLimits couples each resource's energy and reserves (Wu eqs 13 to 15).
func (m *model) addResourceLimits(availability []market.Availability) {
	committed := newCommitment(availability)
	for i := range m.resources {
		minMW, maxMW := committed.limits(&m.resources[i])
		m.addRamp(i)
		m.addMaximum(i, maxMW)
		m.addMinimum(i, minMW)
	}
}

// A commitment holds the limits that override resources' own, by name.
type commitment map[string]*market.Limits

func newCommitment(availability []market.Availability) commitment {
	c := make(commitment, len(availability))
	for i := range availability {
		c[availability[i].Resource] = &availability[i].Limits
	}
	return c
}

func (c commitment) limits(r *resource) (minMW, maxMW float64) {
	if l := c[r.Name]; l != nil {
		return number.FloatOr(l.MinMW, r.minMW), number.FloatOr(l.MaxMW, r.maxMW)
	}
	return r.minMW, r.maxMW
}

// swing returns the way in which calling a reserve moves r's own MW: a seller
// gives upward reserve by producing more, and a buyer by taking less.
func (r *resource) swing(p market.Product) float64 {
	if p.Upward() == r.Kind.Sells() {
		return 1
	}
	return -1
}

// reach returns the terms of a resource's MW once it has swung as far as it can one way.
func (m *model) reach(i int, way float64) (terms []simplex.Term, reserves bool) {
	r := &m.resources[i]
	terms = m.terms[len(m.terms):]
	for _, p := range m.positions[i] {
		if p.product == market.Energy {
			terms = p.appendTo(terms, 1)
		} else if r.swing(p.product) == way {
			terms, reserves = p.appendTo(terms, way), true
		}
	}
	for _, transaction := range r.carries {
		terms = m.energy(transaction).appendTo(terms, 1)
	}
	return terms, reserves
}

func (m *model) addMaximum(i int, maxMW float64) {
	if math.IsInf(maxMW, 1) {
		return
	}
	if terms, _ := m.reach(i, 1); len(terms) > 0 || maxMW < 0 {
		m.addResourceRow(atMost(maximumRow.key(i), terms, maxMW))
	}
}

func (m *model) addMinimum(i int, minMW float64) {
	if terms, reserves := m.reach(i, -1); reserves || minMW > 0 {
		m.addResourceRow(atLeast(minimumRow.key(i), terms, minMW))
	}
}

// addRamp shares the ten minutes among the upward reserves. A rate of zero allows none.
func (m *model) addRamp(i int) {
	r := &m.resources[i]
	minutes, stuck := m.terms[len(m.terms):], []simplex.Term(nil)
	for _, p := range m.positions[i] {
		rate := r.opRamp
		if p.product == market.RegUp {
			rate = r.regRamp
		}
		switch {
		case !p.product.Upward():
		case rate == 0:
			stuck = p.appendTo(stuck, 1)
		default:
			minutes = p.appendTo(minutes, 1/rate)
		}
	}
	if len(minutes) > 0 {
		m.addResourceRow(atMost(rampRow.key(i), minutes, rampMinutes))
	}
	if len(stuck) > 0 {
		m.addResourceRow(atMost(noRampRow.key(i), stuck, 0))
	}
}

func (m *model) addResourceRow(row simplex.Row) {
	// Once prices are set, resources that no transaction links have no bearing
	// on each other, so all their multipliers of a kind can be chosen at once.
	if kind, i := parseKey(row.Key); !m.resources[i].linked {
		row.Rank = (kind + 1).key(0) - 1
	}
	m.terms = append(m.terms, row.Terms...) // most were built there, so this only claims them
	m.Rows = append(m.Rows, row)
}
