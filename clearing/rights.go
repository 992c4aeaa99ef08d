package clearing

import (
	"context"
	"fmt"
	"slices"

	"github.com/gridledger/gridledger/clearing/internal/model"
	"github.com/gridledger/gridledger/clearing/internal/sft"
	"github.com/gridledger/gridledger/clearing/market"
)

// A RightsPeriod is some Hours, from FirstDay to LastDay, in which the same rights hold on the same network. It has
// no Overloads if the network can carry them, and Share is the largest part of every right, up to 1, that it can.
type RightsPeriod = sft.RightsPeriod

// An Overload is a Constraint on which rights put FlowMW, beyond its LimitMW, before any
// Contingency or else after the one that is worst for it. Loads are the rights' parts in that flow.
type Overload = sft.Overload

// A RightLoad is the MW that one FTR, of some Holder, puts on a limit. Those of a counterflow are negative.
type RightLoad = sft.RightLoad

// CheckRights is the simultaneous feasibility test: whether the lossless network could carry all
// the rights of each period at once, after each contingency's branch outages too. It uses no bids.
//
// If the network cannot be tested, the error is a [market.Faults].
func CheckRights(ctx context.Context, m *market.Market) ([]RightsPeriod, error) {
	network := *m
	network.Model = market.DC
	network.Bids = nil
	network.Requirements = nil
	network.Availability = nil

	v := validator{market: &network}
	v.validateNetworkModel()
	v.validateReactances()
	v.validateContingencies()
	if err := v.faults.Err(); err != nil {
		return nil, err
	}
	return sft.Check(ctx, model.NewIndex(&network))
}

// FundingRisks says why m's congestion revenue may fall short of rights that pass [CheckRights].
// If it says nothing, they are paid in full.
func FundingRisks(m *market.Market) (risks []string) {
	add := func(format, name string) { risks = append(risks, fmt.Sprintf(format, name)) }
	if at := slices.IndexFunc(m.Constraints, func(t market.ConstraintTerm) bool { return t.Resource != "" }); at >= 0 {
		add("the constraint %s counts the MW of a resource, which no price charges for", m.Constraints[at].Constraint)
	}
	if m.Design == market.Contingency {
		risks = append(risks, "the contingency design pays for reserves out of congestion revenue")
	}
	if m.Model != market.DC {
		add("the market clears on the model %s, and the test is lossless", string(m.Model))
	}
	if at := slices.IndexFunc(m.Buses, func(b market.Bus) bool { return b.ShuntMW != 0 }); at >= 0 {
		add("the shunt at bus %s loads the network, and nobody pays congestion for it", m.Buses[at].Name)
	}
	return risks
}
