package market

import (
	"slices"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/internal/base/table"
)

// maxBuses is the largest network that is accepted.
const maxBuses = 200_000

func (c *checker) checkBuses() {
	const buses = "buses"
	if len(c.Buses) > maxBuses {
		c.fault(buses, 0, "", "has more than the limit of %d buses", maxBuses)
	}
	for _, b := range c.Buses {
		if b.Name == System {
			c.fault(buses, b.Row, "bus", "%q is the built-in region: give the bus another name", System)
		}
		if table.Key(b.Name) == "total" {
			c.warn(buses, b.Row, "bus", "%s is taken for a bus: delete the row if it is a sum", table.Quote(b.Name))
		}
		if b.MinVoltage > b.MaxVoltage && !c.faulty(buses, b.Row) {
			c.fault(buses, b.Row, "min_voltage", "%v is above max_voltage, %v", b.MinVoltage, b.MaxVoltage)
		}
	}
}

func (c *checker) checkBranches() {
	const branches = "branches"
	ends := c.buses
	if len(c.Buses) == 0 && c.faultFree(busLayout.name) {
		ends.incomplete = false // branches need buses
	}
	for _, b := range c.Branches {
		c.checkName(branches, b.Row, "from", b.From, ends)
		c.checkName(branches, b.Row, "to", b.To, ends)
		if b.From == b.To && b.To != "" {
			c.fault(branches, b.Row, "to", "the branch starts and ends at bus %s", table.Quote(b.To))
		}
		// A MATPOWER case may have a purely resistive branch. The AC model takes it, and the DC models refuse it later.
		isResistive := c.wholeCase && b.R != 0
		if b.X == 0 && !b.Out && !isResistive {
			c.fault(branches, b.Row, "x",
				"the reactance is zero: give a small one, such as 0.0001, or merge the two buses")
		}
		if b.MinAngleDeg > b.MaxAngleDeg && !c.faulty(branches, b.Row) {
			c.fault(branches, b.Row, "min_angle_deg", "%v is above max_angle_deg, %v", b.MinAngleDeg, b.MaxAngleDeg)
		}
		// The branches table's columns check these two, but a MATPOWER case is not read through them.
		if b.LimitMW.Decimal.Sign() < 0 {
			c.fault(branches, b.Row, "limit_mw", "the limit %s", cannotBeNegative)
		}
		if b.Tap < 0 {
			c.fault(branches, b.Row, "tap", "the turns ratio %s", cannotBeNegative)
		}
	}
}

func (c *checker) checkRatings() {
	const ratings = "ratings"
	zeroReactance := map[string]bool{}
	for _, b := range c.Branches {
		if b.X == 0 && b.Out && !c.faulty(branchLayout.name, b.Row) {
			zeroReactance[b.Name] = true
		}
	}
	for _, r := range c.Ratings {
		c.checkName(ratings, r.Row, "branch", r.Branch, c.branches)
		if r.Status == InService && zeroReactance[r.Branch] {
			c.fault(ratings, r.Row, "status", "branch %s has zero reactance, so it cannot be put in service",
				table.Quote(r.Branch))
		}
	}
}

// knownBuses returns the network's buses or, if there is no network, the buses that resources and regions name.
func (c *checker) knownBuses() map[string]bool {
	if len(c.Buses) > 0 {
		return c.buses.known
	}
	buses := map[string]bool{}
	for _, r := range c.Resources {
		buses[r.Bus] = true
	}
	for _, r := range c.Regions {
		buses[r.Bus] = true
	}
	return buses
}

func (c *checker) checkRegions() {
	const regions = "regions"
	buses := c.knownBuses()
	for _, rows := range groupAdjacent(c.Regions, func(r RegionBus) string { return r.Region }) {
		first := rows[0]
		containsItself := func(r RegionBus) bool { return r.Bus == r.Region }
		switch {
		case first.Region == System:
			c.fault(regions, first.Row, "region", "%q is built in and holds every bus: give this region another name",
				System)
		case c.Scope == OneParticipant && len(c.Buses) == 0 && !slices.ContainsFunc(rows, containsItself):
			// An operator's zone is both a location at which to settle and a region of other locations.
			// It has one price for both, so the shared name is allowed.
		case first.Region != "" && buses[first.Region]:
			c.fault(regions, first.Row, "region",
				"%s is also a bus, so their reserve prices could not be told apart: rename one",
				table.Quote(first.Region))
		}
		for _, r := range rows {
			c.checkName(regions, r.Row, "bus", r.Bus, c.buses)
		}
	}
}

func (c *checker) checkHubs() {
	const hubs = "hubs"
	// With no network a resource may stand at a hub, but a hub's own buses are still buses.
	members := namesIn(c.loader, hubs, "bus", c.Hubs, func(h HubBus) string { return h.Bus })
	buses := c.buses.with(members).known
	wasSound := c.faultFree(hubs)
	for _, rows := range groupAdjacent(c.Hubs, func(h HubBus) string { return h.Hub }) {
		sum := decimal.Zero
		for _, h := range rows {
			c.checkName(hubs, h.Row, "bus", h.Bus, c.buses)
			sum = sum.Add(h.Weight)
		}
		first := rows[0]
		if first.Hub != "" && buses[first.Hub] {
			c.fault(hubs, first.Row, "hub", "%s is also a bus, so their prices could not be told apart: rename one",
				table.Quote(first.Hub))
		}
		if sum.IsZero() && wasSound {
			c.fault(hubs, first.Row, "weight", "the weights of hub %s add up to zero", table.Quote(first.Hub))
		}
	}
}

func (c *checker) checkConstraints() {
	const constraints = "constraints"
	for _, terms := range groupAdjacent(c.Constraints, func(t ConstraintTerm) string { return t.Constraint }) {
		first := slices.MinFunc(terms, func(a, b ConstraintTerm) int { return a.Row - b.Row })
		hasLimit := !c.faulty(constraints, first.Row)
		if first.Constraint != "" && c.branches.known[first.Constraint] {
			c.fault(constraints, first.Row, "constraint",
				"%s is also a branch, so their shadow prices could not be told apart: rename one",
				table.Quote(first.Constraint))
		}
		for _, t := range terms {
			c.checkBranchOrResource(constraints, t.Row, t.Branch, t.Resource)
			if hasLimit && !t.LimitMW.Equal(first.LimitMW) {
				c.fault(constraints, t.Row, "limit_mw", "is %s, but row %d gives the same constraint a limit of %s",
					t.LimitMW, first.Row, first.LimitMW)
			}
		}
	}
}

func (c *checker) checkContingencies() {
	const contingencies = "contingencies"
	c.checkMetBy()
	for _, o := range c.Contingencies {
		if o.Branch != EveryBranch || o.Resource != "" {
			c.checkBranchOrResource(contingencies, o.Row, o.Branch, o.Resource)
		} else if c.branches.known[EveryBranch] {
			c.fault(contingencies, o.Row, "branch",
				"%s stands for every branch, but is also the name of one: rename that", EveryBranch)
		}
		r := c.resourceNamed[o.Resource]
		if o.Resource != "" && r != nil && r.Kind != "" && !r.Kind.Sells() {
			c.fault(contingencies, o.Row, "resource",
				"%s is of the kind %s, but only a generator or import can be lost", table.Quote(r.Name), r.Kind)
		}
	}
}

// checkMetBy warns of a reserve in a contingency's met_by that nobody bids, but that is spelt like one that is bid.
// If it is a misspelling, the contingency cannot use the reserve that was meant.
func (c *checker) checkMetBy() {
	if len(c.Contingencies) == 0 {
		return
	}
	bid := map[string]bool{}
	warned := map[Product]bool{}
	for i := range c.Bids {
		bid[string(c.Bids[i].Product)] = true
	}
	for _, o := range c.Contingencies {
		for _, p := range o.MetBy {
			if bid[string(p)] || warned[p] {
				continue
			}
			warned[p] = true
			if hint := c.suggest(string(p), bid); hint != "" {
				c.warn(contingencyLayout.name, o.Row, "met_by", "nobody bids %s%s", table.Quote(string(p)), hint)
			}
		}
	}
}

func (c *checker) checkBranchOrResource(tableName string, row int, branch, resource string) {
	if (branch == "") == (resource == "") && !c.faulty(tableName, row) {
		c.fault(tableName, row, "branch", "the row must name either a branch or a resource, and not both")
	}
	c.checkName(tableName, row, "branch", branch, c.branches)
	c.checkName(tableName, row, "resource", resource, c.resources)
}
