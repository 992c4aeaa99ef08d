package settlement

import (
	"cmp"
	"slices"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/clearing/market"
)

// A holding is a resource's MW of one product at one security level. Lists of holdings are kept sorted by compare.
type holding struct {
	product  market.Product
	security decimal.NullDecimal
	mw       Fraction
}

// compare orders holdings by product, and then by security level. A blank level is the same as 1.
func (h holding) compare(other holding) int {
	hasLevel := h.security.Valid || other.security.Valid
	if h.product != other.product || !hasLevel {
		return cmp.Compare(h.product, other.product)
	}
	return securityLevel(h.security).Cmp(securityLevel(other.security))
}

// addHolding adds h's MW to the holding of the same product and level, or inserts h if the list has none.
// Like append, it may change the list that it is given.
func addHolding(holdings []holding, h holding) []holding {
	i, found := slices.BinarySearchFunc(holdings, h, holding.compare)
	if found {
		holdings[i].mw = holdings[i].mw.Add(h.mw)
		return holdings
	}
	return slices.Insert(holdings, i, h)
}

// deltas returns Δ = after − before for each product and level whose MW changed. The result reuses buffer's memory.
func deltas(buffer, before, after []holding) []holding {
	changes := buffer[:0]
	changes = append(changes, after...)
	for _, h := range before {
		h.mw = h.mw.Neg()
		changes = addHolding(changes, h)
	}
	return slices.DeleteFunc(changes, func(h holding) bool { return h.mw.IsZero() })
}

func totalMW(holdings []holding) Fraction {
	var sum Fraction
	for _, h := range holdings {
		sum = sum.Add(h.mw)
	}
	return sum
}
