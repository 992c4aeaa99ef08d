package explain

import (
	"context"
	"fmt"
	"slices"

	"github.com/gridledger/gridledger/clearing"
	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/internal/analysis/audit"
	"github.com/gridledger/gridledger/internal/base/exact"
	"github.com/gridledger/gridledger/internal/base/render"
	"github.com/gridledger/gridledger/internal/base/table"
	"github.com/gridledger/gridledger/internal/pricelookup"
)

func (e *explainer) explainConstraint(ctx context.Context, r request) error {
	c, err := e.findInterval(ctx, r)
	if err != nil {
		return err
	}
	var binding []string
	for _, limit := range c.ShadowPrices {
		binding = append(binding, limit.Constraint)
	}
	if !slices.Contains(binding, r.name) {
		hint := table.Suggest(r.name, slices.Values(binding))
		return unknown("no limit %s was binding in %s%s", table.Quote(r.name), intervalName(c.at.Interval), hint)
	}
	e.Title = fmt.Sprintf("The constraint %s, %s", r.name, intervalName(c.at.Interval))
	return c.showLimit(r.name)
}

// showLimit shows a binding limit's shadow price, what it bounds, and the offers that set that price.
// It may bind in several contingencies, and the offers are those behind the highest shadow price.
func (c intervalContext) showLimit(name string) error {
	isAnother := func(limit market.ShadowPrice) bool { return limit.Constraint != name }
	limits := slices.DeleteFunc(slices.Clone(c.ShadowPrices), isAnother)
	if len(limits) == 0 {
		return nil
	}
	c.step("The shadow price")
	c.say("It is what one more unit of the limit would save each hour. The rent is shadow price × limit × hours.")
	c.show(c.limitTable(limits, false))
	if c.seesAll() {
		c.showLimitDefinition(name)
	}
	highest := slices.MaxFunc(limits, func(a, b market.ShadowPrice) int { return a.Price.Cmp(b.Price) })
	return c.showMarginalOffers("One unit less of the limit", func() ([]clearing.Setter, error) {
		return c.Inspection().LimitSetters(highest)
	})
}

// showLimitDefinition shows the input rows that state a limit: the terms of a nomogram, or a branch and its rating.
func (c intervalContext) showLimitDefinition(name string) {
	terms := newTable(numberColumn("factor"), textColumn("branch"), textColumn("resource"))
	for _, term := range c.Market.Constraints {
		if term.Constraint == name {
			terms.add(term.Factor.String(), term.Branch, term.Resource)
		}
	}
	if len(terms.rows) > 0 {
		c.step("What it limits")
		c.say("The sum of each factor × a branch's flow or a resource's MW, from the table constraints.")
		c.show(terms)
		return
	}

	i := slices.IndexFunc(c.Market.Branches, func(b market.Branch) bool { return b.Name == name })
	if i < 0 {
		return
	}
	branch := c.Market.Branches[i]
	c.step("What it limits")
	c.say("The flow on the branch %s, which is forward from %s to %s.", name, branch.From, branch.To)
	for _, r := range c.Inspection().Ratings {
		if r.Branch == name && r.LimitMW.Valid {
			c.say("A row of the table ratings sets its limit to %s MW here.", r.LimitMW.Decimal)
		}
	}
}

// showCongestion splits the congestion component of a price among the binding limits:
//
//	congestion = Σk μ[k]·loading[k] + the premiums
//
// μ[k] is the shadow price of limit k, and loading[k] = Σ PTDF × MW is what the injections add to it. A premium is a
// part that comes from no published limit. The words in moved describe the injections, and follow "A MW".
func (c intervalContext) showCongestion(moved string, lmp pricelookup.LMP, injections ...clearing.Injection) {
	c.step("The constraints behind its congestion")
	if len(c.ShadowPrices) == 0 && lmp.Congestion.IsZero() {
		c.say("No limit was binding.")
		return
	}
	if !c.seesAll() || len(c.ShadowPrices)+len(c.Certificate) == 0 {
		c.showBindingLimits()
		return
	}
	trace, err := c.Inspection().Trace(injections...)
	if err != nil {
		c.say("It cannot be traced to limits: %v.", err)
		c.showBindingLimits()
		return
	}

	impacts := slices.DeleteFunc(trace.Impacts, func(i clearing.Impact) bool { return i.Cost.IsZero() })
	slices.SortStableFunc(impacts, func(a, b clearing.Impact) int { return b.Cost.Abs().Cmp(a.Cost.Abs()) })
	if len(impacts) > 0 {
		c.say("A MW %s adds so much loading to each binding limit. "+
			"That × the limit's shadow price is its part of the congestion component, %s.",
			moved, render.Fraction(lmp.Congestion))
	} else if len(c.ShadowPrices) > 0 {
		c.say("A MW %s loads no binding limit.", moved)
	}

	untraced := lmp.Congestion
	for _, i := range impacts {
		untraced = untraced.Sub(exact.Of(i.Cost))
	}
	for _, premium := range trace.Premiums {
		untraced = untraced.Sub(exact.Of(premium.Cost))
	}
	parts := int64(len(c.ShadowPrices) + len(trace.Premiums))
	tolerance := exact.Ratio(parts+10, 1e6) // each part is rounded to six places
	if untraced.Abs().Cmp(tolerance) > 0 {
		c.say("Of the congestion component, %s comes from no stored limit.", render.Fraction(untraced))
	}
	c.showCongestionParts(impacts, trace.Premiums)
}

// showCongestionParts lists the limits' parts of a congestion component, given from the largest down, and the premiums.
func (c intervalContext) showCongestionParts(impacts []clearing.Impact, premiums []clearing.Premium) {
	t := newTable(textColumn("constraint"), textColumn("direction"),
		numberColumn("limit"), numberColumn("shadow_price"), numberColumn("loading"), numberColumn("part"))
	for _, i := range topRows(c.explainer, impacts, "parts") {
		target := c.at.target("constraint", i.Constraint)
		t.addLinked(target, audit.LimitName(i.ShadowPrice), audit.Direction(i.ShadowPrice),
			i.Limit.String(), i.Price.String(), i.Loading.String(), i.Cost.String())
	}
	for _, premium := range premiums {
		t.add(premium.For, "", "", "", "", premium.Cost.String())
	}
	if len(premiums) > 0 {
		c.say("A part with no shadow price is not a limit's, and is named for its cause.")
	}
	c.show(t)
	if len(impacts) > 0 {
		c.suggest(t.targets[0], "The constraint with the largest part, %s", impacts[0].Constraint)
	}
}

// showBindingLimits lists only what is published of the limits, so any view may see it.
func (c intervalContext) showBindingLimits() {
	if len(c.ShadowPrices) == 0 {
		c.say("No shadow price was stored for the interval.")
		return
	}
	c.say("These limits were binding.")
	limits := slices.Clone(c.ShadowPrices)
	slices.SortStableFunc(limits, func(a, b market.ShadowPrice) int { return b.Price.Cmp(a.Price) })
	c.show(c.limitTable(topRows(c.explainer, limits, "shadow prices"), true))
	highest := limits[0].Constraint
	c.suggest(c.at.target("constraint", highest), "The constraint with the highest shadow price, %s", highest)
}

// limitTable lists some binding limits with their rents. If linked is set, each row leads to its constraint.
func (c intervalContext) limitTable(limits []market.ShadowPrice, linked bool) *tableBuilder {
	t := newTable(textColumn("constraint"), textColumn("direction"),
		numberColumn("limit"), numberColumn("shadow_price"), numberColumn("rent"))
	for _, limit := range limits {
		var target Target
		if linked {
			target = c.at.target("constraint", limit.Constraint)
		}
		rent := audit.Rent(limit, c.at.Interval, c.books.Currency)
		t.addLinked(target, audit.LimitName(limit), audit.Direction(limit),
			limit.Limit.String(), limit.Price.String(), c.cell(rent))
	}
	return t
}
