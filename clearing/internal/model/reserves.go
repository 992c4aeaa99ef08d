package model

import (
	"cmp"
	"slices"

	"github.com/gridledger/gridledger/clearing/internal/number"
	"github.com/gridledger/gridledger/clearing/internal/solver/simplex"
	"github.com/gridledger/gridledger/clearing/market"
)

// A Requirement is one region's demand for one reserve. Its columns are the MW procured: one
// firm block for a hard requirement, and priced blocks for a demand curve. It has one row.
type Requirement struct {
	Region  string
	Product market.Product
	ColumnRange

	metBy     []market.Product // the reserves that count towards it
	inCascade bool             // its row also covers the requirements for better reserves
}

// addRequirements states reserve substitution (Wu eqs 5 to 8). The market's cascade lists reserves from
// best to worst, and a better one may stand in for a worse. So each region's rows are cumulative:
//
//	reg_up                   ≥ R[reg_up]
//	reg_up + spin            ≥ R[reg_up] + R[spin]
//	reg_up + spin + non_spin ≥ R[reg_up] + R[spin] + R[non_spin]
//
// On the left are the awards of the resources in the region, and R is the MW procured for a requirement.
// A requirement outside the cascade, such as reg_down or one that has met_by, has only its own R on the right.
func (p *Problem) addRequirements() {
	p.addRequirementColumns()
	p.sortRequirements()
	offersIn := p.reserveOffersByRegion()
	for k := range p.Requirements {
		r := &p.Requirements[k]
		var terms []simplex.Term
		for _, offer := range offersIn[p.regions.Number[r.Region]] {
			if slices.Contains(r.metBy, offer.Product) {
				terms = offer.AppendTerms(terms, 1)
			}
		}
		for i := range p.Requirements {
			if other := &p.Requirements[i]; r.covers(other) {
				terms = other.AppendTerms(terms, -1)
			}
		}
		p.LP.Rows = append(p.LP.Rows, AtLeast(RequirementRow.Key(k), terms, 0))
	}
}

// MetBy returns the reserves that count towards a requirement: those that it names, or
// else its own product and all above that in the cascade. inCascade tells if it is the cascade's.
func (ix *Index) MetBy(r market.Requirement) (reserves []market.Product, inCascade bool) {
	if len(r.MetBy) > 0 {
		return r.MetBy, false
	}
	if level := slices.Index(ix.Market.Cascade, r.Product); level >= 0 {
		return ix.Market.Cascade[:level+1], true
	}
	return []market.Product{r.Product}, false
}

// covers reports whether other's MW are on the right of r's row: it is r, or is above r in the same region's cascade.
func (r *Requirement) covers(other *Requirement) bool {
	if r == other {
		return true
	}
	return r.Region == other.Region && r.inCascade && other.inCascade && len(other.metBy) < len(r.metBy)
}

// addRequirementColumns adds a column for each block of a requirement. The blocks come in order of region and product.
func (p *Problem) addRequirementColumns() {
	blocks := p.Conditions.Requirements
	for i, b := range blocks {
		if i == 0 || b.Region != blocks[i-1].Region || b.Product != blocks[i-1].Product {
			r := Requirement{Region: b.Region, Product: b.Product, ColumnRange: p.nextColumns()}
			r.metBy, r.inCascade = p.MetBy(b)
			p.Requirements = append(p.Requirements, r)
		}
		r := &p.Requirements[len(p.Requirements)-1]
		key := p.firstBlockKey(len(p.Resources)+p.regions.Number[r.Region], r.Product)
		p.addBlock(&r.ColumnRange, key, b.MW, b.Price, true)
	}
}

// sortRequirements puts the broadest first: the system's before a region's, and then those that more reserves can meet.
// Where the multipliers are not unique, the solver minimises them in this order. So if either of two requirements
// could carry a price, the narrower one does, and only the reserves that count towards it are paid that price.
func (p *Problem) sortRequirements() {
	locality := func(r Requirement) int {
		if r.Region == market.System {
			return 0
		}
		return 1
	}
	slices.SortStableFunc(p.Requirements, func(a, b Requirement) int {
		return cmp.Or(locality(a)-locality(b), len(b.metBy)-len(a.metBy))
	})
}

func (p *Problem) reserveOffersByRegion() [][]BidColumns {
	offersIn := make([][]BidColumns, len(p.regions.List))
	for i, bids := range p.Bids {
		for _, bid := range bids {
			if bid.Product == market.Energy {
				continue
			}
			for _, region := range p.Resources[i].regions {
				offersIn[region] = append(offersIn[region], bid)
			}
		}
	}
	return offersIn
}

// addSpinShare states the setting spin_share, over the whole system:
//
//	spin ≥ share·(spin + non_spin),  that is  (1 − share)·spin − share·non_spin ≥ 0
func (p *Problem) addSpinShare() {
	if !p.Market.SpinShare.IsPositive() {
		return
	}
	var terms []simplex.Term
	for _, bids := range p.Bids {
		for _, bid := range bids {
			terms = bid.AppendTerms(terms, p.SpinShareFactor(bid.Product))
		}
	}
	p.LP.Rows = append(p.LP.Rows, AtLeast(SpinShareRow.Key(0), terms, 0))
}

// SpinShareFactor returns a product's factor in the row (1 − share)·spin − share·non_spin ≥ 0.
func (ix *Index) SpinShareFactor(product market.Product) float64 {
	switch product {
	case market.Spin:
		return 1 - number.Float(ix.Market.SpinShare)
	case market.NonSpin:
		return -number.Float(ix.Market.SpinShare)
	default:
		return 0
	}
}
