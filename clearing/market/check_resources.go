package market

import (
	"cmp"
	"maps"
	"slices"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/internal/base/table"
)

func (c *checker) checkResources() {
	const resources = "resources"
	var buses spellings
	for _, r := range c.Resources {
		c.refer(resources, r.Row, "bus", r.Bus, c.buses)
		if other, found := buses.rival(r.Bus); found && len(c.Buses) == 0 {
			c.warn(resources, r.Row, "bus", "%s and %s are taken as different buses", table.Quote(r.Bus), table.Quote(other))
		}
		c.checkOutputRange(resources, r.Row, r.MinMW, r.MaxMW)
		c.checkNotAbove(resources, r.Row, "floor_mw", r.FloorMW, "max_mw", r.MaxMW)
		c.checkNotAbove(resources, r.Row, "min_mvar", r.MinMvar, "max_mvar", r.MaxMvar)
		if r.Kind == Transaction {
			c.checkTransaction(r)
			continue
		}
		for i, value := range []string{r.SinkBus, r.Generator, r.Load} {
			if value != "" && r.Kind != "" {
				c.fault(resources, r.Row, []string{"sink_bus", "generator", "load"}[i], "is only for a transaction, and this is of the kind %s", r.Kind)
			}
		}
	}
}

func (c *checker) checkOutputRange(tableName string, row int, least, most decimal.NullDecimal) {
	if !least.Valid && most.Decimal.Sign() < 0 {
		c.fault(tableName, row, "max_mw", "%s %s: MW are positive in the resource's own direction", most.Decimal, negative)
	}
	c.checkNotAbove(tableName, row, "min_mw", least, "max_mw", most)
}

func (c *checker) checkNotAbove(tableName string, row int, column string, value decimal.NullDecimal, boundName string, bound decimal.NullDecimal) {
	if value.Valid && bound.Valid && value.Decimal.GreaterThan(bound.Decimal) {
		c.fault(tableName, row, column, "%s is above %s, %s", value.Decimal, boundName, bound.Decimal)
	}
}

func (c *checker) checkTransaction(r Resource) {
	const resources = "resources"
	if r.SinkBus == "" {
		c.fault(resources, r.Row, "sink_bus", "is blank, but a transaction needs a sink")
	}
	c.refer(resources, r.Row, "sink_bus", r.SinkBus, c.buses)
	checkEnd := func(column, name string, kinds ...Kind) {
		c.refer(resources, r.Row, column, name, c.resources)
		if end := c.resourceNamed[name]; name != "" && end != nil && end.Kind != "" && !slices.Contains(kinds, end.Kind) {
			c.fault(resources, r.Row, column, "%s is of the kind %s, not %s or %s", table.Quote(name), end.Kind, kinds[0], kinds[1])
		}
	}
	checkEnd("generator", r.Generator, Generator, Import)
	checkEnd("load", r.Load, Load, Export)
}

// published returns the names in one of the cleared tables.
func published[T any](c *checker, l layout[T], rows func(*Result) []T, name func(*T) string) names {
	n := declared(c.loader, l.name, "", nil, func(T) string { return "" })
	for i := range c.Results {
		for j, rows := 0, rows(&c.Results[i]); j < len(rows); j++ {
			n.known[name(&rows[j])] = true
		}
	}
	return n
}

func (c *checker) checkTies() {
	const resources = "resources"
	limits := c.branches.with(declared(c.loader, constraintLayout.name, "constraint", c.Constraints, func(t ConstraintTerm) string { return t.Constraint }))
	bound := published(c, shadowPriceLayout, func(r *Result) []ShadowPrice { return r.ShadowPrices }, func(s *ShadowPrice) string { return s.Constraint })
	for _, r := range c.Resources {
		switch {
		case r.Tie == "" || bound.open || bound.known[r.Tie]:
		case len(c.Buses) > 0:
			c.refer(resources, r.Row, "tie", r.Tie, limits)
		case len(c.Bids) > 0 && !limits.open && !limits.known[r.Tie]:
			// With no network, a tie may be an operator's name for a limit that never binds.
			c.warn(resources, r.Row, "tie", "%s is no branch or constraint, so clearing cannot limit it%s", table.Quote(r.Tie), c.suggest(r.Tie, limits.known))
		}
	}
}

func (c *checker) checkAvailability() {
	const availability = "availability"
	for _, a := range c.Availability {
		c.refer(availability, a.Row, "resource", a.Resource, c.resources)
		r := c.resourceNamed[a.Resource]
		switch {
		case r == nil || a.MinMW.Valid == a.MaxMW.Valid || c.faulty(availability, a.Row) || c.faulty(resourceLayout.name, r.Row):
			c.checkOutputRange(availability, a.Row, a.MinMW, a.MaxMW)
		case a.MinMW.Valid:
			c.checkNotAbove(availability, a.Row, "min_mw", a.MinMW, "the resource's max_mw", r.MaxMW)
		case a.MaxMW.Decimal.LessThan(r.MinMW.Decimal):
			c.fault(availability, a.Row, "max_mw", "%s is below the resource's min_mw, %s: give min_mw here too", a.MaxMW.Decimal, r.MinMW.Decimal)
		}
	}
}

func (c *checker) checkBids() {
	const bids = "bids"
	wanted := c.wantedProducts()
	canTell := c.sound(settingsTable, requirementLayout.name, contingencyLayout.name)
	warned := map[Product]bool{"": true}
	for _, b := range c.Bids {
		c.refer(bids, b.Row, "resource", b.Resource, c.resources)
		if canTell && !wanted[string(b.Product)] && !warned[b.Product] {
			warned[b.Product] = true
			c.warn(bids, b.Row, "product", "no requirement or contingency can use %s, so its bids will not clear%s",
				table.Quote(string(b.Product)), c.suggest(string(b.Product), wanted))
		}
	}
}

// wantedProducts returns the products that something in the market can buy.
func (c *checker) wantedProducts() map[string]bool {
	wanted := map[string]bool{string(Energy): true}
	want := func(products ...Product) {
		for _, p := range products {
			wanted[string(p)] = true
		}
	}
	for _, r := range c.Requirements {
		if want(r.MetBy...); r.MetBy == nil {
			want(r.Product)
			want(c.Cascade[:slices.Index(c.Cascade, r.Product)+1]...)
		}
	}
	for _, o := range c.Contingencies {
		if want(o.MetBy...); o.MetBy == nil {
			want(mapped(c.Bids, func(b Bid) Product { return b.Product })...)
			break
		}
	}
	return wanted
}

func (c *checker) checkRequirements() {
	const requirements = "requirements"
	for i, r := range c.Requirements {
		c.refer(requirements, r.Row, "region", r.Region, c.regions)
		if i == 0 {
			continue
		}
		last := c.Requirements[i-1]
		sameCurve := compareBy(requirementLayout.columns[:whenColumns+2], &last, &r) == 0
		if sameCurve && !slices.Equal(r.MetBy, last.MetBy) && !c.faulty(requirements, r.Row) && !c.faulty(requirements, last.Row) {
			c.fault(requirements, r.Row, "met_by", "differs from row %d, which is a block of the same requirement", last.Row)
		}
	}
}

func (c *checker) checkFTRs() {
	const ftrs = "ftrs"
	ends := c.buses.with(declared(c.loader, hubLayout.name, "hub", c.Hubs, func(h HubBus) string { return h.Hub }))
	if !ends.open && len(c.FTRs) > 0 {
		// An operator may price a hub without saying what it is made of.
		priced := published(c, priceLayout, func(r *Result) []Price { return r.Prices }, func(p *Price) string { return p.Location })
		maps.Copy(ends.known, priced.known)
		ends.open = priced.open
	}
	for _, f := range c.FTRs {
		c.refer(ftrs, f.Row, "source", f.Source, ends)
		c.refer(ftrs, f.Row, "sink", f.Sink, ends)
		if f.FirstDay > cmp.Or(f.LastDay, f.FirstDay) {
			c.fault(ftrs, f.Row, "last_day", "%s is before first_day, %s", f.LastDay, f.FirstDay)
		}
	}
}

func (c *checker) checkAdjustments() {
	digits := c.Currency.Digits()
	for _, a := range c.Adjustments {
		if c.Currency != "" && !a.Amount.Equal(a.Amount.Truncate(digits)) {
			c.fault(adjustmentLayout.name, a.Row, "amount", "%s is finer than %s allows: %d decimal places", a.Amount, c.Currency, digits)
		}
	}
}

// checkParticipants warns of a name that may be a slip, since each name gets an account of its own.
func (c *checker) checkParticipants() {
	listed := declared(c.loader, participantLayout.name, "", c.Participants, func(p Participant) string { return p.ID })
	mustBeListed := len(c.Participants) > 0 && !listed.open
	var seen spellings
	check := func(tableName string, row int, column, name string) {
		isNew := !seen.seen[name] && name != ""
		other, found := seen.rival(name)
		switch {
		case isNew && mustBeListed && !listed.known[name]:
			c.warn(tableName, row, column, "%s is not in the participants table%s", table.Quote(name), c.suggest(name, listed.known))
		case found && !mustBeListed:
			c.warn(tableName, row, column, "%s and %s are billed as different participants", table.Quote(name), table.Quote(other))
		}
	}
	for _, r := range c.Resources {
		check(resourceLayout.name, r.Row, "participant", r.Participant)
	}
	for _, f := range c.FTRs {
		check(ftrLayout.name, f.Row, "holder", f.Holder)
	}
	trading := maps.Clone(seen.seen)
	for _, a := range c.Adjustments {
		if mustBeListed || len(trading) == 0 || !c.sound(resourceLayout.name, ftrLayout.name) {
			check(adjustmentLayout.name, a.Row, "participant", a.Participant)
		} else if !trading[a.Participant] && a.Participant != "" {
			c.warn(adjustmentLayout.name, a.Row, "participant", "%s has no resource or right, and gets an account of its own%s",
				table.Quote(a.Participant), c.suggest(a.Participant, trading))
		}
	}
}

func (c *checker) checkResults() {
	c.checkIntervals(c.cleared)
	c.checkMeterGaps()
	for i := range c.Results {
		r := &c.Results[i]
		for _, a := range r.Awards {
			c.refer(awardLayout.name, a.Row, "resource", a.Resource, c.resources)
		}
		for _, p := range r.Procurement {
			c.refer(procurementLayout.name, p.Row, "region", p.Region, c.regions)
		}
		c.respellSystem(r)
	}
	if len(c.Results) > 0 && len(c.Resources) > 0 && c.inputs[priceLayout.name] != nil && c.inputs[awardLayout.name] == nil {
		c.warn(priceLayout.name, 0, "", "has no awards table beside it, so no resource has a position")
	}
}

// respellSystem takes a reserve's price at "System" for one in the built-in region.
func (c *checker) respellSystem(r *Result) {
	changed := false
	for i := range r.Prices {
		if p := &r.Prices[i]; p.Product != Energy && p.Location != regionNamed(p.Location) && !c.buses.known[p.Location] {
			p.Location, changed = System, true
		}
	}
	if changed {
		priceLayout.sort(r.Prices)
		r.Prices = priceLayout.dropRepeats(r.Prices, c.inputs[priceLayout.name].Log)
	}
}
