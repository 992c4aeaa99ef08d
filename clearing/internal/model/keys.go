package model

import (
	"fmt"
	"math"

	"github.com/gridledger/gridledger/clearing/internal/certificate"
	"github.com/gridledger/gridledger/clearing/internal/solver/simplex"
	"github.com/gridledger/gridledger/clearing/market"
)

// A RowKind says what a row of the problem limits. A row's key is its kind and
// its subject: the number of the limit, island or resource that it is about.
type RowKind int

// The kinds of row. Where multipliers are not unique, they are made least in this order, and within a kind by subject.
const (
	CutRow         RowKind = iota // a Benders cut, by number
	LimitRow                      // a network limit, by LimitID
	BalanceRow                    // an island's power balance
	SpinShareRow                  // the least share of spinning reserve; it has no subject
	RequirementRow                // a reserve requirement, by place in Problem.Requirements
	RampRow                       // a resource's ten-minute ramp
	NoRampRow                     // a resource's reserves whose ramp rate is zero
	MaximumRow                    // a resource's capacity
	MinimumRow                    // a resource's minimum output
	PricedRow                     // a buyer's reserves, which are at most what it clears of its priced blocks
	SecuredRow                    // a buyer's reserves, which are at most the load that it asks to have secured
)

const (
	subjectBits = 32 // in a row's key
	blockBits   = 28 // in a column's key
)

// Key returns the key of the row of this kind about a subject.
func (k RowKind) Key(subject int) simplex.Key {
	return simplex.Key(k)<<subjectBits | simplex.Key(subject)
}

// ParseKey is the inverse of [RowKind.Key].
func ParseKey(key simplex.Key) (kind RowKind, subject int) {
	return RowKind(key >> subjectBits), int(key & (1<<subjectBits - 1))
}

// CertificateKind returns what the certificate calls the multiplier of a resource's row of this kind.
func (k RowKind) CertificateKind() string { return certificateKinds[k] }

var certificateKinds = map[RowKind]string{
	RampRow:    certificate.Ramp,
	NoRampRow:  certificate.NoRamp,
	MaximumRow: certificate.Maximum,
	MinimumRow: certificate.Minimum,
	PricedRow:  certificate.Priced,
	SecuredRow: certificate.Secured,
}

// DescribeRow names in a message a network limit, a reserve requirement or a resource's own limit.
func (p *Problem) DescribeRow(key simplex.Key) string {
	kind, subject := ParseKey(key)
	switch kind {
	case LimitRow:
		return p.Limit(LimitID(subject)).String()
	case SpinShareRow:
		return "the spin_share"
	case RequirementRow:
		r := &p.Requirements[subject]
		return fmt.Sprintf("the %s requirement of the region %s", r.Product, r.Region)
	case MaximumRow:
		return "the max_mw of " + p.Resources[subject].Name
	case MinimumRow:
		return "the min_mw of " + p.Resources[subject].Name
	default:
		return "the ten-minute ramp of " + p.Resources[subject].Name
	}
}

// firstBlockKey returns the key of the first column that an owner has for a product. Resources are the first
// owners, and regions follow them. A block keeps its key from one interval to the next, which allows a warm start.
func (ix *Index) firstBlockKey(owner int, product market.Product) simplex.Key {
	return simplex.Key(owner*len(ix.products.List)+ix.products.Number[string(product)]) << blockBits
}

// AtMost returns the row Σ terms ≤ bound.
func AtMost(key simplex.Key, terms []simplex.Term, bound float64) simplex.Row {
	return simplex.Row{Key: key, Rank: key, Terms: terms, Lower: math.Inf(-1), Upper: bound}
}

// AtLeast returns the row Σ terms ≥ bound.
func AtLeast(key simplex.Key, terms []simplex.Term, bound float64) simplex.Row {
	return simplex.Row{Key: key, Rank: key, Terms: terms, Lower: bound, Upper: math.Inf(1)}
}

// Exactly returns the row Σ terms = value.
func Exactly(key simplex.Key, terms []simplex.Term, value float64) simplex.Row {
	return simplex.Row{Key: key, Rank: key, Terms: terms, Lower: value, Upper: value}
}
