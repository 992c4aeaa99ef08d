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
	firmMW float64
	steps  []step
}

type step struct{ mw, price float64 }

func (c *curve) add(mw decimal.Decimal, price decimal.NullDecimal, sign float64) {
	if price.Valid {
		c.steps = append(c.steps, step{number.Float(mw), sign * number.Float(price.Decimal)})
	} else {
		c.firmMW += number.Float(mw)
	}
}

func (c *curve) totalMW() float64 {
	total := c.firmMW
	for _, s := range c.steps {
		total += s.mw
	}
	return total
}

func (s step) compare(other step) int { return cmp.Compare(s.price, other.price) }

// checkCurve checks that mw is what the owner of a curve would choose if each
// MW earned it so much, and adds what it offered for them to the cost.
func (p *proof) checkCurve(owner, product string, c curve, mw, earns float64) {
	least, most, doubt := c.firmMW, c.firmMW, p.tolerance.price()
	slices.SortFunc(c.steps, func(a, b step) int { return cmp.Compare(a.price, b.price) })
	left := mw - c.firmMW
	for _, s := range c.steps {
		if s.price < earns-doubt {
			least += s.mw
		}
		if s.price <= earns+doubt {
			most += s.mw
		}
		taken := max(0, min(left, s.mw))
		left -= taken
		p.cost, p.grossCost = p.cost+taken*s.price, p.grossCost+math.Abs(taken*s.price)
	}
	if allowed := p.tolerance.mw(); !(least-allowed <= mw && mw <= most+allowed) {
		p.fail("%s clears %.6f MW of %s, but at these prices its blocks call for %.6f to %.6f MW", owner, mw, product, least, most)
	}
}
