package clearing

import (
	"slices"
	"sort"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/clearing/internal/certificate"
	"github.com/gridledger/gridledger/clearing/internal/number"
	"github.com/gridledger/gridledger/clearing/market"
)

// fill finds where the award ends, if it takes the self-schedules first and then the best prices.
func (m *Margin) fill() {
	slices.SortStableFunc(m.Blocks, func(a, b Block) int {
		switch {
		case a.Price.Valid != b.Price.Valid && b.Price.Valid:
			return -1
		case a.Price.Valid != b.Price.Valid:
			return 1
		case m.Buys():
			return b.Price.Decimal.Cmp(a.Price.Decimal)
		}
		return a.Price.Decimal.Cmp(b.Price.Decimal)
	})
	left := number.Float(m.MW)
	for k, b := range m.Blocks {
		size := number.Float(b.MW)
		if left >= size {
			m.Blocks[k].Cleared = b.MW
		} else if left > slackMW {
			m.Blocks[k].Cleared = number.Publish(left)
		}
		switch {
		case !b.Price.Valid || size == 0:
		case left > slackMW:
			m.Offer, m.Partial = b.Price, left < size-slackMW
		case m.Offer.Valid && m.Offer.Decimal.Equal(b.Price.Decimal):
			m.Partial = true
		case !m.next.Valid:
			m.next = b.Price
		}
		left -= size
	}
}

// costCurve returns the cost curve that stands in place of a margin's blocks, or nil.
func (x *Inspection) costCurve(m *Margin) []market.CostTerm {
	terms := x.c.market.Costs
	first := sort.Search(len(terms), func(k int) bool { return terms[k].Resource >= m.Resource.Name })
	end := sort.Search(len(terms), func(k int) bool { return terms[k].Resource > m.Resource.Name })
	if m.Product != market.Energy || first == end {
		return nil
	}
	return terms[first:end]
}

// follow is fill for a cost curve over a range. The award becomes one block, at the cost of its last MW.
func (m *Margin) follow(curve []market.CostTerm, leastMW, mostMW float64) {
	mw := number.Float(m.MW)
	slope := func(at float64) decimal.NullDecimal {
		if curve[0].Power.Valid {
			at = mw // a polynomial has no corners
		}
		_, slope := certificate.CostAt(curve, at)
		return decimal.NewNullDecimal(number.Publish(slope))
	}
	below, above := slope(mw-slackMW), slope(mw+slackMW)
	if mw > leastMW+slackMW {
		m.Offer = below
	}
	if mw < mostMW-slackMW {
		m.next = above
	}
	m.Partial, m.Curved = m.Offer.Valid && m.next.Valid && below.Decimal.Equal(above.Decimal), true
	m.Blocks = []Block{{MW: number.Publish(min(mw, mostMW)), Cleared: m.MW, Price: below}}
	if mw < 0 { // it draws power, and the last MW of that is the one above
		m.Blocks[0].Price = above
	}
}

// carryOffersDown adds to each reserve's blocks what the auctions before it left of the same seller's. The margins are in order.
func (x *Inspection) carryOffersDown(margins []Margin) {
	for len(margins) > 0 {
		count := sort.Search(len(margins), func(k int) bool { return margins[k].Resource != margins[0].Resource })
		var unused []Block
		for _, product := range x.c.market.Cascade {
			k := slices.IndexFunc(margins[:count], func(m Margin) bool { return m.Product == product })
			if k < 0 {
				continue
			}
			margins[k].Blocks = append(unused, margins[k].Blocks...)
			sold := margins[k]
			sold.fill()
			unused = nil
			for _, b := range sold.Blocks {
				if b.Cleared.LessThan(b.MW) {
					unused = append(unused, Block{MW: b.MW.Sub(b.Cleared), Price: b.Price})
				}
			}
		}
		margins = margins[count:]
	}
}
