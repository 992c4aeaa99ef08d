package clearing

import (
	"context"
	"fmt"
	"slices"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/clearing/market"
)

// A RightsPeriod is some hours in which the same rights hold on the same network, and whether it can carry them.
type RightsPeriod struct {
	FirstDay, LastDay market.Day         // empty: no bound
	Hours             []market.TimeOfUse // some of Peak, WeekendPeak and Night
	Rated             *market.Interval   // if dated ratings make its network differ, the first interval that has them
	Rights            int

	Overloads []Overload      // the worst first; none if the rights are feasible
	Share     decimal.Decimal // the largest part of every right, up to 1, that is feasible
}

// An Overload is a limit that rights pass, before any contingency or else after the one that is worst for it.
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

// CheckRights is the simultaneous feasibility test: whether the lossless network could carry all
// the rights of each period at once, after each contingency's branch outages too. It uses no bids.
//
// If the network cannot be tested, the error is a [market.Faults].
func CheckRights(ctx context.Context, m *market.Market) ([]RightsPeriod, error) {
	bare := *m
	bare.Model, bare.Bids, bare.Requirements, bare.Availability = market.DC, nil, nil, nil
	if err := slices.Concat(refusedNetwork(&bare), refusedBranches(m), refusedOutages(m)).Err(); err != nil {
		return nil, err
	}
	c := newCatalogue(&bare)
	var periods []RightsPeriod
	var g *grid
	for _, p := range c.rightsPeriods() {
		var err error
		if g, err = c.gridFor(p.ratings, g); err != nil {
			return nil, market.Faults{m.Fault("branches", 0, "x", err.Error())}
		}
		t := newRightsTest(addDCNetwork(newModel(c, market.Conditions{}), g, p.ratings, nil), p.rights)
		if p.Overloads, p.Share, err = t.run(ctx); err != nil {
			return nil, err
		}
		periods = append(periods, p.RightsPeriod)
	}
	return periods, nil
}

// FundingRisks says why m's congestion revenue may fall short of rights that pass [CheckRights].
// If it says nothing, they are paid in full.
func FundingRisks(m *market.Market) (risks []string) {
	if at := slices.IndexFunc(m.Constraints, func(t market.ConstraintTerm) bool { return t.Resource != "" }); at >= 0 {
		risks = append(risks, fmt.Sprintf("the constraint %s counts the MW of a resource, which no price charges for", m.Constraints[at].Constraint))
	}
	if m.Design == market.Contingency {
		risks = append(risks, "the contingency design pays for reserves out of congestion revenue")
	}
	if m.Model != market.DC {
		risks = append(risks, fmt.Sprintf("the market clears on the model %s, and the test is lossless", m.Model))
	}
	if at := slices.IndexFunc(m.Buses, func(b market.Bus) bool { return b.ShuntMW != 0 }); at >= 0 {
		risks = append(risks, fmt.Sprintf("the shunt at bus %s loads the network, and nobody pays congestion for it", m.Buses[at].Name))
	}
	return risks
}
