package explain

import (
	"context"
	"fmt"
	"slices"

	"github.com/gridledger/gridledger/clearing"
	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/internal/base/table"
)

func (e *explainer) constraint(ctx context.Context, r request) error {
	s, err := e.sceneAt(ctx, r)
	if err != nil {
		return err
	}
	var binding []string
	for _, limit := range s.ShadowPrices {
		binding = append(binding, limit.Constraint)
	}
	if !slices.Contains(binding, r.name) {
		return unknown("no limit %s was binding in %s%s", table.Quote(r.name), named(s.when.Interval), table.Suggest(r.name, slices.Values(binding)))
	}
	e.Title = fmt.Sprintf("The constraint %s, %s", r.name, named(s.when.Interval))
	return s.limit(r.name)
}

// limit goes from a binding limit to what it bounds, and to the offers that set its shadow price.
func (s scene) limit(name string) error {
	limits := slices.DeleteFunc(slices.Clone(s.ShadowPrices), func(l market.ShadowPrice) bool { return l.Constraint != name })
	if len(limits) == 0 {
		return nil
	}
	s.step("The shadow price")
	s.say("It is what one more unit of the limit would save each hour. The rent is shadow price × limit × hours.")
	s.show(s.limitList(limits, false))
	if s.auditor() {
		s.bounded(name)
	}
	highest := slices.MaxFunc(limits, func(a, b market.ShadowPrice) int { return a.Price.Cmp(b.Price) })
	return s.setBy("One unit less of the limit", func() ([]clearing.Setter, error) { return s.Inspection().LimitSetters(highest) })
}

// bounded lists the input rows that state a limit.
func (s scene) bounded(name string) {
	terms := newList(figure("factor"), text("branch"), text("resource"))
	for _, t := range s.Market.Constraints {
		if t.Constraint == name {
			terms.add(t.Factor.String(), t.Branch, t.Resource)
		}
	}
	if len(terms.rows) > 0 {
		s.step("What it limits")
		s.say("The sum of each factor × a branch's flow or a resource's MW, from the table constraints.")
		s.show(terms)
	} else if i := slices.IndexFunc(s.Market.Branches, func(b market.Branch) bool { return b.Name == name }); i >= 0 {
		s.step("What it limits")
		s.say("The flow on the branch %s, which is forward from %s to %s.", name, s.Market.Branches[i].From, s.Market.Branches[i].To)
		for _, r := range s.Inspection().Ratings {
			if r.Branch == name && r.LimitMW.Valid {
				s.say("A row of the table ratings sets its limit to %s MW here.", r.LimitMW.Decimal)
			}
		}
	}
}
