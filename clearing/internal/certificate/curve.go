package certificate

import (
	"cmp"
	"math"
	"slices"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/clearing/internal/number"
)

// A curve is the blocks of one offer. A bid to buy is an offer with its prices negated.
type curve struct {
	firmMW float64 // self-scheduled
	blocks []block
}

type block struct{ mw, price float64 }

func (b block) compare(other block) int { return cmp.Compare(b.price, other.price) }

// add adds a block. The sign is 1 for an offer and −1 for a bid.
func (c *curve) add(mw decimal.Decimal, price decimal.NullDecimal, sign float64) {
	if price.Valid {
		c.blocks = append(c.blocks, block{number.Float(mw), sign * number.Float(price.Decimal)})
	} else {
		c.firmMW += number.Float(mw)
	}
}

func (c *curve) totalMW() float64 {
	total := c.firmMW
	for _, b := range c.blocks {
		total += b.mw
	}
	return total
}

// checkCurve checks stationarity in an award, given what each MW of it earns:
//
//	firm + Σ blocks priced below that  ≤  award  ≤  firm + Σ blocks priced at or below it
//
// It adds the award's cost to the total, filling the cheapest blocks first.
func (p *proof) checkCurve(owner, product string, c curve, mw, earns float64) {
	slices.SortFunc(c.blocks, block.compare)
	least, most := c.firmMW, c.firmMW
	unfilled := mw - c.firmMW
	for _, b := range c.blocks {
		if b.price < earns-p.tolerance.price() {
			least += b.mw
		}
		if b.price <= earns+p.tolerance.price() {
			most += b.mw
		}
		taken := max(0, min(unfilled, b.mw))
		unfilled -= taken
		p.addCost(taken * b.price)
	}
	if !between(mw, least, most, p.tolerance.mw()) {
		p.fail("%s clears %.6f MW of %s, but at these prices its blocks call for %.6f to %.6f MW",
			owner, mw, product, least, most)
	}
}

func (p *proof) addCost(cost float64) {
	p.cost += cost
	p.grossCost += math.Abs(cost)
}
