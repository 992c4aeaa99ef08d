package settlement

import (
	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/internal/base/exact"
)

// In the contingency design, a buyer chooses a security level ρ from 0 to 1: the part of its demand that must still be
// served after a contingency. A higher level has a higher price. The other designs have no levels.

// noSecurity selects the price that is published without a level. Sellers are paid that price in every design.
var noSecurity decimal.NullDecimal

// buyerSecurity returns the level at which a buyer is priced, given the level on its award or right.
func (d *daySettler) buyerSecurity(given decimal.NullDecimal) decimal.NullDecimal {
	switch {
	case d.Design != market.Contingency:
		return noSecurity
	case !given.Valid:
		return decimal.NewNullDecimal(decimal.NewFromInt(1))
	}
	return given
}

// securityLevel returns ρ, which is 1 unless it is given.
func securityLevel(security decimal.NullDecimal) Fraction {
	if !security.Valid {
		return exact.Int(1)
	}
	return exact.Of(security.Decimal)
}

// securityText writes a level as Line.Security has it.
func securityText(security decimal.NullDecimal) string {
	if !security.Valid {
		return ""
	}
	return security.Decimal.String()
}
