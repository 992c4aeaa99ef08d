// Package sft is the simultaneous feasibility test (SFT) of financial transmission rights (FTRs): could the
// lossless network carry all the rights at once, as if each were a transaction, before and after each
// contingency? If so, congestion revenue is enough to pay them (Sarkar and Khaparde 2013, section V).
//
// Start at [Check]. periods.go divides time into the periods that need a test,
// flows.go turns a period's rights into flows, and feasibility.go compares those with the limits.
package sft

import (
	"context"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/clearing/internal/model"
	"github.com/gridledger/gridledger/clearing/market"
)

// A RightsPeriod is some hours in which the same rights hold on the same network, and whether it can carry them.
// Package clearing hands it on, with its overloads, as types of its own.
type RightsPeriod struct {
	FirstDay, LastDay market.Day         // empty: no bound
	Hours             []market.TimeOfUse // some of Peak, WeekendPeak and Night
	Rated             *market.Interval   // if dated ratings make its network differ, the first interval that has them
	Rights            int

	Overloads []Overload      // the worst first; none if the rights are feasible
	Share     decimal.Decimal // the largest part of every right, up to 1, that is feasible
}

// An Overload is a limit that rights exceed, before any contingency or else after the one that is worst for it.
type Overload struct {
	Constraint  string // as in a shadow price; or island:BUS, for what must leave an island that has no way out
	Contingency string
	Reverse     bool

	FlowMW, LimitMW decimal.Decimal
	Loads           []RightLoad // the largest first
}

// A RightLoad is what one right puts on a limit. That of a counterflow is negative.
type RightLoad struct {
	FTR, Holder string
	MW          decimal.Decimal
}

// Check tests the market's rights in each period. If a network has no power flow, the error is a [market.Faults].
func Check(ctx context.Context, ix *model.Index) ([]RightsPeriod, error) {
	var results []RightsPeriod
	var topology *model.Topology
	for _, p := range findPeriods(ix) {
		var err error
		topology, err = ix.TopologyUnder(p.ratings, topology)
		if err != nil {
			return nil, market.Faults{ix.Market.Fault("branches", 0, "x", err.Error())}
		}
		t := newFeasibilityTest(ix, topology, p)
		if err := t.run(ctx); err != nil {
			return nil, err
		}
		p.Overloads = t.overloads()
		p.Share = t.feasibleShare()
		results = append(results, p.RightsPeriod)
	}
	return results, nil
}
