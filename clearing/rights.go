package clearing

import (
	"context"
	"fmt"
	"slices"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/clearing/internal/model"
	"github.com/gridledger/gridledger/clearing/internal/sft"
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
	tested, err := sft.Check(ctx, model.NewIndex(&network))
	if err != nil {
		return nil, err
	}
	var periods []RightsPeriod
	for _, p := range tested {
		period := RightsPeriod{
			FirstDay: p.FirstDay, LastDay: p.LastDay, Hours: p.Hours, Rated: p.Rated, Rights: p.Rights, Share: p.Share,
		}
		for _, o := range p.Overloads {
			period.Overloads = append(period.Overloads, exportOverload(o))
		}
		periods = append(periods, period)
	}
	return periods, nil
}

func exportOverload(o sft.Overload) Overload {
	overload := Overload{
		Constraint: o.Constraint, Contingency: o.Contingency, Reverse: o.Reverse, FlowMW: o.FlowMW, LimitMW: o.LimitMW,
	}
	for _, load := range o.Loads {
		overload.Loads = append(overload.Loads, RightLoad(load))
	}
	return overload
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
