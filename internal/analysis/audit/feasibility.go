package audit

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/gridledger/gridledger/clearing"
	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/internal/base/render"
)

// A feasibilityTest runs the simultaneous feasibility test once for each set of rights and ratings in a day.
type feasibilityTest struct {
	market *market.Market
	done   map[string][]clearing.Overload // by the rights' names and the ratings
}

func newFeasibilityTest(m *market.Market) *feasibilityTest {
	return &feasibilityTest{market: m, done: map[string][]clearing.Overload{}}
}

// overloads returns the limits that the rights of an interval would exceed together.
func (t *feasibilityTest) overloads(ctx context.Context, iv *Interval) ([]clearing.Overload, error) {
	// The market is cut down to this interval's rights and ratings, which then hold at all times.
	m := *t.market
	m.Intervals = nil
	m.FTRs = slices.Clone(t.market.FTRsAt(iv.Interval))
	m.Ratings = slices.Clone(iv.Inspection().Ratings)
	var key strings.Builder
	for i := range m.FTRs {
		f := &m.FTRs[i]
		f.FirstDay = ""
		f.LastDay = ""
		f.Hours = market.AllHours
		fmt.Fprintf(&key, "%q\n", f.Name)
	}
	for i := range m.Ratings {
		r := &m.Ratings[i]
		r.When = market.When{}
		fmt.Fprintf(&key, "%q %s %s\n", r.Branch, r.Status, render.Optional(r.LimitMW))
	}
	if known, ok := t.done[key.String()]; ok {
		return known, nil
	}

	periods, err := clearing.CheckRights(ctx, &m)
	if err != nil {
		return nil, err
	}
	var overloads []clearing.Overload
	for _, p := range periods {
		overloads = append(overloads, p.Overloads...)
	}
	t.done[key.String()] = overloads
	return overloads, nil
}

// checkFeasibility lists the limits on which rights were oversold, whether or not those limits bound that day.
func (a *auditor) checkFeasibility(ctx context.Context, iv *Interval, test *feasibilityTest) error {
	if iv.Stage != market.DayAhead || len(iv.Market.FTRsAt(iv.Interval)) == 0 {
		return nil
	}
	check := &a.Checks[rightsCheck]
	if !hasNetwork(iv.Market) || iv.Market.Scope == market.OneParticipant {
		check.addCaveat("Their feasibility was not tested: that needs the network and everyone's rights.")
		return nil
	}
	overloads, err := test.overloads(ctx, iv)
	if faults, ok := errors.AsType[market.Faults](err); ok {
		a.skip(rightsCheck, "their feasibility cannot be tested on the stored network: "+faults[0].Cause)
		return nil
	}
	if err != nil {
		return err
	}
	for _, o := range overloads {
		check.addCaveat("The rights are not feasible.")
		limit := LimitName(market.ShadowPrice{Constraint: o.Constraint, Contingency: o.Contingency})
		text := fmt.Sprintf("the rights are not feasible: they put %s MW on this limit of %s MW", o.FlowMW, o.LimitMW)
		recorder{a, rightsCheck, iv.Interval}.addInfo(limit, noAmount, text)
	}
	return nil
}
