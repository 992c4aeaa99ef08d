package clearing

import "github.com/gridledger/gridledger/clearing/market"

// Validate returns, as a [market.Faults], what [Clear] would refuse before it solved anything.
func Validate(m *market.Market) error { return refusals(m).Err() }
