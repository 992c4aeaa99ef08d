package explain

import (
	"context"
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

// pool shows the participant's share of a pool, and where its total came from.
func (s scene) pool(l ledger.Line) error {
	s.weight(l)
	s.step("The pool")
	s.say("It comes to %s.", s.money(l.Share.Pool.Amount))
	if l.Charge == settlement.ReserveCharge {
		return s.requirement(l)
	}
	if !s.auditor() {
		return nil // what makes up the other pools is the other participants' quantities
	}
	switch l.Charge {
	case settlement.ReserveNeutrality:
		s.imbalance()
	case settlement.UnaccountedEnergy:
		s.unaccounted()
	case settlement.LossSurplus:
		s.collected("price less congestion", s.Posted.LossSurplus, func(q pricelookup.Quote) exact.Fraction { return q.Price.Sub(q.Congestion) })
	case settlement.BalancingCongestion:
		s.collected("congestion component", s.Posted.CongestionRevenue, func(q pricelookup.Quote) exact.Fraction { return q.Congestion })
		s.step("The constraints behind it")
		s.bindingLimits()
	case settlement.Rounding:
		s.say("The interval has %s, each of which may be off by half a minor unit.", prose.Count(s.Posted.Roundings, "rounded amount"))
	}
	return nil
}

// weight lists the load by which a participant shares.
func (s scene) weight(l ledger.Line) {
	s.step("The share")
	s.say("%s has %s MW of the %s MW of load that bears this pool.", l.Participant, render.Fraction(l.Share.Weight), render.Fraction(l.Share.Pool.TotalWeight))
	loads := slices.DeleteFunc(slices.Clone(s.Positions), func(p settlement.Position) bool {
		return p.Product != market.Energy || p.Resource.Kind.Sells() || p.After.Sign() <= 0
	})
	inside := func(p settlement.Position) bool { return s.List.Holds(l.Region, sinkOf(p.Resource)) }
	regional := slices.ContainsFunc(loads, inside) // otherwise all load bears it
	loads = slices.DeleteFunc(loads, func(p settlement.Position) bool {
		return p.Resource.Participant != l.Participant || regional && !inside(p)
	})
	slices.SortStableFunc(loads, func(a, b settlement.Position) int { return b.After.Cmp(a.After) })
	rows := newList(text("resource"), text("bus"), figure("security"), figure("mw"))
	for _, p := range mostOf(s.explainer, loads, "loads") {
		rows.add(p.Resource.Name, sinkOf(p.Resource), render.Optional(p.Security), render.Fraction(p.After))
	}
	s.show(rows)
}

func sinkOf(r *market.Resource) string {
	if r.Kind == market.Transaction {
		return r.SinkBus
	}
	return r.Bus
}

func (s scene) requirement(l ledger.Line) error {
	i := slices.IndexFunc(s.Procurement, func(p market.Procurement) bool { return p.Region == l.Region && p.Product == l.Product })
	if i < 0 {
		return fmt.Errorf("the stored inputs lack the procurement of %s for %s: run gridledger verify", l.Product, l.Region)
	}
	bought, hours := s.Procurement[i], pricelookup.Hours(l.Interval)
	for _, r := range s.Reserves() {
		if r.Region == l.Region && r.Product == l.Product {
			s.say("The table procurement has %s MW of %s for %s, and the earlier stages had %s MW.", render.Fraction(r.Required.After), r.Product, r.Region, render.Fraction(r.Required.Before))
			s.say("MW × price × hours = %s × %s × %s = %s", operand(r.Required.Delta()), bought.Price, operand(hours), unrounded(r.Charges.Mul(hours)))
		}
	}
	return s.setBy("One more MW of the requirement", func() ([]clearing.Setter, error) { return s.Inspection().RequirementSetters(bought) })
}

func (s scene) imbalance() {
	s.say("Suppliers were paid %s, and requirements were charged %s.", s.money(s.Posted.ReservePayments), s.money(s.Posted.ReservePayments.Sub(s.Posted.ReserveImbalance)))
	l := newList(text("region"), text("cause"), figure("mw"), figure("price"), summed("amount"))
	reserves := s.Reserves()
	for _, i := range s.Imbalances(reserves) {
		l.add(i.Region, i.String(), render.Fraction(i.MW), render.Fraction(i.Price), s.cell(s.Money(i.PerHour())))
	}
	for _, r := range reserves {
		if r.Region == "" && !r.Payments.IsZero() {
			l.add("", string(r.Product)+" was paid at local prices", "", "", s.cell(s.Money(r.Payments)))
		}
	}
	s.show(l)
}

func (s scene) unaccounted() {
	var in, out, energy exact.Fraction
	for _, p := range s.Positions {
		switch {
		case p.Product != market.Energy || p.Resource.Kind == market.Transaction:
		case p.Resource.Kind.Sells():
			in = in.Add(p.After)
		default:
			out = out.Add(p.After)
		}
	}
	var count int64
	for i, row := range s.Prices {
		if row.Product == market.Energy {
			energy, count = energy.Add(pricelookup.Of(&s.Prices[i]).Energy()), count+1
		}
	}
	if s.Summary == nil || count == 0 {
		return
	}
	lost, hours, mean := exact.Of(s.Summary.LossesMW), pricelookup.Hours(s.when.Interval), energy.Quo(exact.Int(count))
	s.say("(MW in − MW out − losses) × mean energy component × hours = (%s − %s − %s) × %s × %s = %s",
		operand(in), operand(out), operand(lost), operand(mean), operand(hours), unrounded(in.Sub(out).Sub(lost).Mul(mean).Mul(hours)))
}

// collected shows who paid the total that a pool hands back: each quantity × one part of its price.
func (s scene) collected(part string, posted decimal.Decimal, of func(pricelookup.Quote) exact.Fraction) {
	s.say("That hands back the %s that the interval collected: each quantity settled × its %s × hours.", s.money(posted), part)
	var buyers, sellers exact.Fraction
	for _, p := range s.Positions {
		if p.Product != market.Energy {
			continue
		}
		q, _ := s.List.Award(p.Resource, p.Product, p.Security)
		if paid := audit.Bought(p, p.After.Sub(p.Before)).Mul(of(q)); p.Resource.Kind.Sells() {
			sellers = sellers.Add(paid)
		} else {
			buyers = buyers.Add(paid)
		}
	}
	l := newList(text("from"), summed("amount"))
	l.add("loads, exports and transactions", s.cell(s.Money(buyers)))
	l.add("generators and imports", s.cell(s.Money(sellers)))
	if rest := posted.Sub(s.Money(buyers)).Sub(s.Money(sellers)); !rest.IsZero() {
		others := "reserves and rounding"
		if part != "congestion component" {
			others = "unaccounted energy and rounding"
		}
		l.add(others, s.cell(rest))
	}
	s.show(l)
}

// right shows a right's target, the funds that paid it, and the prices behind it.
func (s scene) right(l ledger.Line) error {
	held := s.Market.FTRsAt(s.when.Interval)
	i := slices.IndexFunc(held, func(f market.FTR) bool { return f.Name == l.Resource })
	if i < 0 {
		return unknown("the stored inputs have no right %s in %s: run gridledger verify", l.Resource, named(s.when.Interval))
	}
	f, kind, posted := held[i], "obligation", s.Posted
	if f.Option {
		kind = "option"
	}
	s.step("The right")
	s.say("%s is an %s for %s MW from %s to %s. Its target is %s × %s × %s, which comes to %s.",
		f.Name, kind, f.MW, f.Source, f.Sink, f.MW, l.Price, operand(pricelookup.Hours(l.Interval)), s.money(s.TargetOf(f)))
	if s.Market.Scope == market.WholeMarket {
		s.say("The funds are %s of congestion revenue and %s collected from rights. Of targets of %s in all, they paid %s.",
			s.money(posted.CongestionRevenue), s.money(posted.FTRCollected), s.money(posted.FTRTarget), s.money(posted.FTRPaid))
	}
	if posted.FTRPaid.LessThan(posted.FTRTarget) && s.auditor() {
		s.deficit()
	}
	return s.path(f.Source, f.Sink, f.Security)
}

func (s scene) deficit() {
	s.step("The constraints behind the shortfall")
	d, err := s.Deficit()
	if err != nil {
		s.say("It cannot be traced to limits: %v.", err)
		return
	}
	s.say("As schedules, all the rights would put so much loading on each binding limit. What is beyond the limit has no rent to pay it.")
	if !d.Uncollected.IsZero() {
		s.say("Besides, congestion revenue was %s less than the limits' rent.", s.money(d.Uncollected))
	}
	for _, premium := range d.Premiums {
		s.say("The rights also claim %s for %s, which is no limit's rent.", s.money(premium.Cost), premium.For)
	}
	slices.SortStableFunc(d.Limits, func(a, b audit.Oversold) int { return b.Excess.Cmp(a.Excess) })
	l := newList(text("constraint"), figure("limit"), figure("loading"), figure("shadow_price"), figure("shortfall"))
	for _, limit := range mostOf(s.explainer, d.Limits, "limits") {
		l.link(s.when.target("constraint", limit.Constraint), audit.LimitName(limit.ShadowPrice), limit.Limit.String(), limit.Loading.String(), limit.Price.String(), s.cell(limit.Excess))
	}
	s.show(l)
}

// closing shows the congestion account that a line of the close shares.
func (e *explainer) closing(ctx context.Context, run ledger.Run, l ledger.Line) error {
	month := ledger.Period{First: run.Day.Month().First(), Last: run.Day.Month().Last()}
	e.step("The share")
	if l.Share != nil && l.Charge == settlement.FTRTrueUp {
		e.say("%s was paid %s less than its targets over the month, and all rights together %s less.", l.Resource, operand(l.Share.Weight), operand(l.Share.Pool.TotalWeight))
		e.next(Charge(month, l.Participant, settlement.FTRPayout).then(l.Resource), "What %s was paid over the month", l.Resource)
	} else if l.Share != nil {
		e.say("%s has %s MWh of the month's %s MWh of day-ahead load.", l.Participant, operand(l.Share.Weight), operand(l.Share.Pool.TotalWeight))
	}
	outline, err := e.books.Outline(ctx, run)
	if err != nil {
		return err
	}
	e.step("The pool")
	for _, pool := range outline.Pools {
		e.say("This close shares %s as %s.", e.money(pool.Amount.Neg()), pool.Charge)
	}
	intervals, err := e.books.Intervals(ctx, month)
	e.say("In their standing versions, the days left these amounts in the congestion account.")
	days := newList(dayColumn, summed("congestion_revenue"), summed("ftr_collected"), summed("ftr_paid"), summed("left"))
	intervals = slices.DeleteFunc(intervals, func(iv settlement.Interval) bool { return iv.Stage != market.DayAhead })
	var revenue, collected, paid decimal.Decimal
	for i, iv := range intervals {
		revenue, collected, paid = revenue.Add(iv.CongestionRevenue), collected.Add(iv.FTRCollected), paid.Add(iv.FTRPaid)
		if i+1 == len(intervals) || intervals[i+1].Day() != iv.Day() {
			days.add(string(iv.Day()), e.cell(revenue), e.cell(collected), e.cell(paid), e.cell(revenue.Add(collected).Sub(paid)))
			revenue, collected, paid = decimal.Zero, decimal.Zero, decimal.Zero
		}
	}
	e.show(days)
	return err
}
