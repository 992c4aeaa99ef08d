package settlement

import (
	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/internal/base/exact"
)

// An lmp is a locational marginal price of energy, with its congestion component:
//
//	price = energy + loss + congestion
//
// The energy and loss components end in the same pool, so they are not kept apart. Differences and multiples of
// prices divide in the same way, and have this type too.
type lmp struct {
	price, congestion Fraction
	noComponents      bool // none were published, so the whole price counts as congestion
}

// lmpOf reads a published price. A blank congestion component is the price less whichever components are given.
func lmpOf(row *market.Price) lmp {
	p := lmp{price: exact.Of(row.Price), congestion: orZero(row.Congestion)}
	if !row.Congestion.Valid {
		p.congestion = p.price.Sub(orZero(row.Energy)).Sub(orZero(row.Loss))
		p.noComponents = !row.Energy.Valid
	}
	return p
}

func (p lmp) add(other lmp) lmp {
	return lmp{
		price:        p.price.Add(other.price),
		congestion:   p.congestion.Add(other.congestion),
		noComponents: p.noComponents || other.noComponents,
	}
}

func (p lmp) sub(other lmp) lmp { return p.add(other.times(exact.Int(-1))) }

func (p lmp) times(factor Fraction) lmp {
	return lmp{price: p.price.Mul(factor), congestion: p.congestion.Mul(factor), noComponents: p.noComponents}
}

// lessCongestion returns the sum of the energy and loss components.
func (p lmp) lessCongestion() Fraction { return p.price.Sub(p.congestion) }

func orZero(d decimal.NullDecimal) Fraction {
	if !d.Valid {
		return Fraction{}
	}
	return exact.Of(d.Decimal)
}

// priceDecimal writes a price as a decimal. That is exact, since prices are only ever sums and products of decimals.
func priceDecimal(price Fraction) decimal.Decimal {
	places, _ := price.Places()
	return price.Decimal(places)
}
