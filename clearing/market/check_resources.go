package market

import (
	"slices"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/internal/base/table"
)

func (c *checker) checkResources() {
	const resources = "resources"
	var buses spellings
	for _, r := range c.Resources {
		c.checkName(resources, r.Row, "bus", r.Bus, c.buses)
		if other, found := buses.otherSpelling(r.Bus); found && len(c.Buses) == 0 {
			c.warn(resources, r.Row, "bus", "%s and %s are taken as different buses",
				table.Quote(r.Bus), table.Quote(other))
		}
		c.checkOutputRange(resources, r.Row, r.MinMW, r.MaxMW)
		c.checkNotAbove(resources, r.Row, "floor_mw", r.FloorMW, "max_mw", r.MaxMW)
		c.checkNotAbove(resources, r.Row, "min_mvar", r.MinMvar, "max_mvar", r.MaxMvar)
		if r.Kind == Transaction {
			c.checkTransaction(r)
			continue
		}
		transactionColumns := []string{"sink_bus", "generator", "load"}
		for i, value := range []string{r.SinkBus, r.Generator, r.Load} {
			if value != "" && r.Kind != "" {
				c.fault(resources, r.Row, transactionColumns[i],
					"is only for a transaction, and this is of the kind %s", r.Kind)
			}
		}
	}
}

func (c *checker) checkOutputRange(tableName string, row int, least, most decimal.NullDecimal) {
	if !least.Valid && most.Decimal.Sign() < 0 {
		c.fault(tableName, row, "max_mw", "%s %s: MW are positive in the resource's own direction",
			most.Decimal, cannotBeNegative)
	}
	c.checkNotAbove(tableName, row, "min_mw", least, "max_mw", most)
}

// checkNotAbove records a fault if a cell's value is above a bound. Either may be blank.
func (c *checker) checkNotAbove(
	tableName string, row int,
	column string, value decimal.NullDecimal,
	boundName string, bound decimal.NullDecimal,
) {
	if value.Valid && bound.Valid && value.Decimal.GreaterThan(bound.Decimal) {
		c.fault(tableName, row, column, "%s is above %s, %s", value.Decimal, boundName, bound.Decimal)
	}
}

func (c *checker) checkTransaction(r Resource) {
	const resources = "resources"
	if r.SinkBus == "" {
		c.fault(resources, r.Row, "sink_bus", "is blank, but a transaction needs a sink")
	}
	c.checkName(resources, r.Row, "sink_bus", r.SinkBus, c.buses)
	checkEnd := func(column, name string, kinds ...Kind) {
		c.checkName(resources, r.Row, column, name, c.resources)
		end := c.resourceNamed[name]
		if name != "" && end != nil && end.Kind != "" && !slices.Contains(kinds, end.Kind) {
			c.fault(resources, r.Row, column, "%s is of the kind %s, not %s or %s",
				table.Quote(name), end.Kind, kinds[0], kinds[1])
		}
	}
	checkEnd("generator", r.Generator, Generator, Import)
	checkEnd("load", r.Load, Load, Export)
}

// checkTies checks that each resource's intertie is a branch, a constraint, or a limit that has a shadow price.
func (c *checker) checkTies() {
	const resources = "resources"
	constraintOf := func(t ConstraintTerm) string { return t.Constraint }
	constraints := namesIn(c.loader, constraintLayout.name, "constraint", c.Constraints, constraintOf)
	limits := c.branches.with(constraints)
	priced := publishedNames(c, shadowPriceLayout,
		func(r *Result) []ShadowPrice { return r.ShadowPrices },
		func(s *ShadowPrice) string { return s.Constraint })

	for _, r := range c.Resources {
		switch {
		case r.Tie == "" || priced.incomplete || priced.known[r.Tie]:
		case len(c.Buses) > 0:
			c.checkName(resources, r.Row, "tie", r.Tie, limits)
		case len(c.Bids) > 0 && !limits.incomplete && !limits.known[r.Tie]:
			// With no network, a tie may be an operator's name for a limit that never binds.
			c.warn(resources, r.Row, "tie", "%s is no branch or constraint, so clearing cannot limit it%s",
				table.Quote(r.Tie), c.suggest(r.Tie, limits.known))
		}
	}
}

func (c *checker) checkAvailability() {
	const availability = "availability"
	for _, a := range c.Availability {
		c.checkName(availability, a.Row, "resource", a.Resource, c.resources)

		// A row that overrides only one limit is compared with the resource's other limit, if both can be trusted.
		r := c.resourceNamed[a.Resource]
		overridesOne := r != nil && a.MinMW.Valid != a.MaxMW.Valid
		switch {
		case !overridesOne || c.faulty(availability, a.Row) || c.faulty(resourceLayout.name, r.Row):
			c.checkOutputRange(availability, a.Row, a.MinMW, a.MaxMW)
		case a.MinMW.Valid:
			c.checkNotAbove(availability, a.Row, "min_mw", a.MinMW, "the resource's max_mw", r.MaxMW)
		case a.MaxMW.Decimal.LessThan(r.MinMW.Decimal):
			c.fault(availability, a.Row, "max_mw", "%s is below the resource's min_mw, %s: give min_mw here too",
				a.MaxMW.Decimal, r.MinMW.Decimal)
		}
	}
}
