package clearing

import (
	"slices"
	"sort"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/clearing/internal/certificate"
	"github.com/gridledger/gridledger/clearing/internal/number"
	"github.com/gridledger/gridledger/clearing/market"
)

// fillInMeritOrder sorts a margin's blocks, spreads its award over them, and finds the block in which that ends.
func (m *Margin) fillInMeritOrder() {
	slices.SortStableFunc(m.Blocks, m.compareMerit)
	leftMW := number.Float(m.MW)
	for k, b := range m.Blocks {
		sizeMW := number.Float(b.MW)
		switch {
		case leftMW >= sizeMW:
			m.Blocks[k].Cleared = b.MW
		case leftMW > awardToleranceMW:
			m.Blocks[k].Cleared = number.Publish(leftMW)
		}
		switch {
		case !b.Price.Valid || sizeMW == 0:
		case leftMW > awardToleranceMW:
			m.Offer = b.Price
			m.Partial = leftMW < sizeMW-awardToleranceMW
		case m.Offer.Valid && m.Offer.Decimal.Equal(b.Price.Decimal): // more is left at the same price
			m.Partial = true
		case !m.nextOffer.Valid:
			m.nextOffer = b.Price
		}
		leftMW -= sizeMW
	}
}

// compareMerit puts self-schedules first, and then the cheapest offers or the dearest bids.
func (m *Margin) compareMerit(a, b Block) int {
	switch {
	case !a.Price.Valid && b.Price.Valid:
		return -1
	case a.Price.Valid && !b.Price.Valid:
		return 1
	case m.Buys():
		return b.Price.Decimal.Cmp(a.Price.Decimal)
	default:
		return a.Price.Decimal.Cmp(b.Price.Decimal)
	}
}

// costCurve returns the cost curve that stands in place of a margin's blocks, or nil.
func (x *Inspection) costCurve(m *Margin) []market.CostTerm {
	terms := x.index.Market.Costs // in order of resource
	first := sort.Search(len(terms), func(k int) bool { return terms[k].Resource >= m.Resource.Name })
	end := sort.Search(len(terms), func(k int) bool { return terms[k].Resource > m.Resource.Name })
	if m.Product != market.Energy || first == end {
		return nil
	}
	return terms[first:end]
}

// fillFromCostCurve is fillInMeritOrder for a cost curve over a range.
// The award becomes one block, priced at the marginal cost of its last MW.
func (m *Margin) fillFromCostCurve(curve []market.CostTerm, minMW, maxMW float64) {
	mw := number.Float(m.MW)
	marginalCost := func(atMW float64) decimal.NullDecimal {
		if curve[0].Power.Valid {
			atMW = mw // a polynomial has no corners
		}
		_, slope := certificate.CostAt(curve, atMW)
		return decimal.NewNullDecimal(number.Publish(slope))
	}
	below := marginalCost(mw - awardToleranceMW)
	above := marginalCost(mw + awardToleranceMW)
	if mw > minMW+awardToleranceMW {
		m.Offer = below
	}
	if mw < maxMW-awardToleranceMW {
		m.nextOffer = above
	}
	m.Partial = m.Offer.Valid && m.nextOffer.Valid && below.Decimal.Equal(above.Decimal)
	m.Curved = true
	m.Blocks = []Block{{MW: number.Publish(min(mw, maxMW)), Cleared: m.MW, Price: below}}
	if mw < 0 { // it draws power, and the last MW of that is the one above
		m.Blocks[0].Price = above
	}
}

// carryOffersDown adds to each reserve's blocks what the sequential auctions
// before it left of the same seller's offers. The margins must be in order of resource.
func (x *Inspection) carryOffersDown(margins []Margin) {
	for len(margins) > 0 {
		count := sort.Search(len(margins), func(k int) bool { return margins[k].Resource != margins[0].Resource })
		own := margins[:count]
		var unsold []Block
		for _, product := range x.index.Market.Cascade {
			if k := slices.IndexFunc(own, func(m Margin) bool { return m.Product == product }); k >= 0 {
				own[k].Blocks = append(unsold, own[k].Blocks...)
				unsold = own[k].unsoldBlocks()
			}
		}
		margins = margins[count:]
	}
}

// unsoldBlocks returns what the award leaves of each block.
func (m Margin) unsoldBlocks() []Block {
	m.fillInMeritOrder()
	var unsold []Block
	for _, b := range m.Blocks {
		if b.Cleared.LessThan(b.MW) {
			unsold = append(unsold, Block{MW: b.MW.Sub(b.Cleared), Price: b.Price})
		}
	}
	return unsold
}
