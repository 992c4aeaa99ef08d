package explain

import (
	"fmt"
	"slices"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/clearing"
	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/internal/analysis/audit"
	"github.com/gridledger/gridledger/internal/base/exact"
	"github.com/gridledger/gridledger/internal/base/prose"
	"github.com/gridledger/gridledger/internal/base/render"
	"github.com/gridledger/gridledger/internal/pricelookup"
	"github.com/gridledger/gridledger/ledger"
	"github.com/gridledger/gridledger/settlement"
)

// showPool shows the participant's share of a pool, and where its total came from.
func (c intervalContext) showPool(l ledger.Line) error {
	c.showShare(l)
	c.step("The pool")
	c.say("It comes to %s.", c.money(l.Share.Pool.Amount))
	if l.Charge == settlement.ReserveCharge {
		return c.showRequirement(l)
	}
	if !c.seesAll() {
		return nil // what makes up the other pools is the other participants' quantities
	}
	switch l.Charge {
	case settlement.ReserveNeutrality:
		c.showReserveImbalance()
	case settlement.UnaccountedEnergy:
		c.showUnaccountedEnergy()
	case settlement.LossSurplus:
		c.showCollected(c.Posted.LossSurplus, energyAndLossPart)
	case settlement.BalancingCongestion:
		c.showCollected(c.Posted.CongestionRevenue, congestionPart)
		c.step("The constraints behind it")
		c.showBindingLimits()
	case settlement.Rounding:
		amounts := prose.Count(c.Posted.Roundings, "rounded amount")
		c.say("The interval has %s, each of which may be off by half a minor unit.", amounts)
	}
	return nil
}

// showShare lists the participant's load, which is its weight in the pool.
func (c intervalContext) showShare(l ledger.Line) {
	c.step("The share")
	c.say("%s has %s MW of the %s MW of load that bears this pool.",
		l.Participant, render.Fraction(l.Share.Weight), render.Fraction(l.Share.Pool.TotalWeight))

	loads := slices.DeleteFunc(slices.Clone(c.Positions), func(p settlement.Position) bool {
		return p.Product != market.Energy || p.Resource.Kind.Sells() || p.After.Sign() <= 0
	})
	inRegion := func(p settlement.Position) bool { return c.Lookup.Contains(l.Region, sinkOf(p.Resource)) }
	regionHasLoad := slices.ContainsFunc(loads, inRegion) // otherwise all load bears the pool
	loads = slices.DeleteFunc(loads, func(p settlement.Position) bool {
		return p.Resource.Participant != l.Participant || regionHasLoad && !inRegion(p)
	})
	slices.SortStableFunc(loads, func(a, b settlement.Position) int { return b.After.Cmp(a.After) })

	t := newTable(textColumn("resource"), textColumn("bus"), numberColumn("security"), numberColumn("mw"))
	for _, p := range topRows(c.explainer, loads, "loads") {
		t.add(p.Resource.Name, sinkOf(p.Resource), render.Optional(p.Security), render.Fraction(p.After))
	}
	c.show(t)
}

// sinkOf returns the bus at which a buyer takes its energy.
func sinkOf(r *market.Resource) string {
	if r.Kind == market.Transaction {
		return r.SinkBus
	}
	return r.Bus
}

// showRequirement shows what a reserve requirement cost, and the offers that set its price.
func (c intervalContext) showRequirement(l ledger.Line) error {
	i := slices.IndexFunc(c.Procurement, func(p market.Procurement) bool {
		return p.Region == l.Region && p.Product == l.Product
	})
	if i < 0 {
		const format = "the stored inputs lack the procurement of %s for %s: run gridledger verify"
		return fmt.Errorf(format, l.Product, l.Region)
	}
	bought := c.Procurement[i]
	hours := pricelookup.Hours(l.Interval)
	for _, r := range c.Reserves() {
		if r.Region == l.Region && r.Product == l.Product {
			c.say("The table procurement has %s MW of %s for %s, and the earlier stages had %s MW.",
				render.Fraction(r.Required.After), r.Product, r.Region, render.Fraction(r.Required.Before))
			c.say("MW × price × hours = %s × %s × %s = %s",
				operand(r.Required.Delta()), bought.Price, operand(hours), unrounded(r.Charges.Mul(hours)))
		}
	}
	return c.showMarginalOffers("One more MW of the requirement", func() ([]clearing.Setter, error) {
		return c.Inspection().RequirementSetters(bought)
	})
}

// showReserveImbalance lists the causes of the difference between reserve payments and reserve charges.
func (c intervalContext) showReserveImbalance() {
	paid := c.Posted.ReservePayments
	charged := paid.Sub(c.Posted.ReserveImbalance)
	c.say("Suppliers were paid %s, and requirements were charged %s.", c.money(paid), c.money(charged))

	t := newTable(textColumn("region"), textColumn("cause"),
		numberColumn("mw"), numberColumn("price"), moneyColumn("amount"))
	reserves := c.Reserves()
	for _, i := range c.Imbalances(reserves) {
		t.add(i.Region, i.String(), render.Fraction(i.MW), render.Fraction(i.Price), c.cell(c.Money(i.PerHour())))
	}
	for _, r := range reserves {
		if r.Region == "" && !r.Payments.IsZero() {
			t.add("", string(r.Product)+" was paid at local prices", "", "", c.cell(c.Money(r.Payments)))
		}
	}
	c.show(t)
}

// showUnaccountedEnergy works out the worth of the energy that went in, and neither came out nor was lost.
func (c intervalContext) showUnaccountedEnergy() {
	var in, out exact.Fraction
	for _, p := range c.Positions {
		switch {
		case p.Product != market.Energy || p.Resource.Kind == market.Transaction:
		case p.Resource.Kind.Sells():
			in = in.Add(p.After)
		default:
			out = out.Add(p.After)
		}
	}
	var sumOfComponents exact.Fraction
	var count int64
	for i, row := range c.Prices {
		if row.Product == market.Energy {
			sumOfComponents = sumOfComponents.Add(pricelookup.FromRow(&c.Prices[i]).Energy())
			count++
		}
	}
	if c.Summary == nil || count == 0 {
		return
	}

	losses := exact.Of(c.Summary.LossesMW)
	hours := pricelookup.Hours(c.at.Interval)
	mean := sumOfComponents.Quo(exact.Int(count))
	amount := in.Sub(out).Sub(losses).Mul(mean).Mul(hours)
	c.say("(MW in − MW out − losses) × mean energy component × hours = (%s − %s − %s) × %s × %s = %s",
		operand(in), operand(out), operand(losses), operand(mean), operand(hours), unrounded(amount))
}

// A pricePart is the part of the LMP whose takings a pool hands back.
type pricePart struct {
	name      string
	of        func(pricelookup.LMP) exact.Fraction
	remainder string // what the posted total holds besides energy at this part
}

var (
	congestionPart = pricePart{
		name:      "congestion component",
		of:        func(lmp pricelookup.LMP) exact.Fraction { return lmp.Congestion },
		remainder: "reserves and rounding",
	}
	energyAndLossPart = pricePart{
		name:      "price less congestion",
		of:        func(lmp pricelookup.LMP) exact.Fraction { return lmp.Price.Sub(lmp.Congestion) },
		remainder: "unaccounted energy and rounding",
	}
)

// showCollected shows who paid the total that a pool hands back: each quantity × one part of its price.
func (c intervalContext) showCollected(posted decimal.Decimal, part pricePart) {
	c.say("That hands back the %s that the interval collected: each quantity settled × its %s × hours.",
		c.money(posted), part.name)
	var buyers, sellers exact.Fraction
	for _, p := range c.Positions {
		if p.Product != market.Energy {
			continue
		}
		lmp, _ := c.Lookup.AwardPrice(p.Resource, p.Product, p.Security)
		paid := audit.SignedMW(p, p.After.Sub(p.Before)).Mul(part.of(lmp))
		if p.Resource.Kind.Sells() {
			sellers = sellers.Add(paid)
		} else {
			buyers = buyers.Add(paid)
		}
	}

	t := newTable(textColumn("from"), moneyColumn("amount"))
	t.add("loads, exports and transactions", c.cell(c.Money(buyers)))
	t.add("generators and imports", c.cell(c.Money(sellers)))
	if rest := posted.Sub(c.Money(buyers)).Sub(c.Money(sellers)); !rest.IsZero() {
		t.add(part.remainder, c.cell(rest))
	}
	c.show(t)
}
