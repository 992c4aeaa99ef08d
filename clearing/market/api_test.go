package market_test

import (
	"fmt"

	"github.com/gridledger/gridledger/clearing/market"
)

// Fault and Faults are aliases of internal types, into which apidiff does not look.
// This compiles only while they have every field and method that was released.
var (
	_ fmt.Stringer = market.Fault(struct {
		File   string
		Row    int
		Column string
		Cause  string
	}{})
	_ interface {
		error
		Err() error
	} = market.Faults([]market.Fault{})
)
