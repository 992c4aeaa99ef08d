package settlement_test

import (
	"math/big"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/settlement"
)

// Fraction is an alias of an internal type, into which apidiff does not look.
// This compiles only while it has every method that was released.
var _ interface {
	Abs() settlement.Fraction
	Add(settlement.Fraction) settlement.Fraction
	Cmp(settlement.Fraction) int
	Decimal(places int32) decimal.Decimal
	IsZero() bool
	Mul(settlement.Fraction) settlement.Fraction
	Neg() settlement.Fraction
	Places() (int32, bool)
	Quo(settlement.Fraction) settlement.Fraction
	Rat() *big.Rat
	Round(places int32) settlement.Fraction
	Sign() int
	String() string
	Sub(settlement.Fraction) settlement.Fraction
	Truncate(places int32) settlement.Fraction
} = settlement.Fraction{}
