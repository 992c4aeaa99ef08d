package explain

import (
	"context"
	"slices"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/internal/analysis/audit"
	"github.com/gridledger/gridledger/internal/pricelookup"
	"github.com/gridledger/gridledger/ledger"
	"github.com/gridledger/gridledger/settlement"
)

// showRight shows a transmission right's target, the funds that paid it, and the prices behind it.
func (c intervalContext) showRight(l ledger.Line) error {
	held := c.Market.FTRsAt(c.at.Interval)
	i := slices.IndexFunc(held, func(f market.FTR) bool { return f.Name == l.Resource })
	if i < 0 {
		const format = "the stored inputs have no right %s in %s: run gridledger verify"
		return unknown(format, l.Resource, intervalName(c.at.Interval))
	}
	f := held[i]
	kind := "obligation"
	if f.Option {
		kind = "option"
	}
	hours := pricelookup.Hours(l.Interval)
	c.step("The right")
	c.say("%s is an %s for %s MW from %s to %s. Its target is %s × %s × %s, which comes to %s.",
		f.Name, kind, f.MW, f.Source, f.Sink, f.MW, l.Price, operand(hours), c.money(c.TargetOf(f)))

	posted := c.Posted
	if c.Market.Scope == market.WholeMarket {
		c.say("The funds are %s of congestion revenue and %s collected from rights. "+
			"Of targets of %s in all, they paid %s.",
			c.money(posted.CongestionRevenue), c.money(posted.FTRCollected),
			c.money(posted.FTRTarget), c.money(posted.FTRPaid))
	}
	if posted.FTRPaid.LessThan(posted.FTRTarget) && c.seesAll() {
		c.showShortfall()
	}
	return c.showPathPrice(f.Source, f.Sink, f.Security)
}

// showShortfall traces the rights' shortfall to the limits on which they were oversold.
func (c intervalContext) showShortfall() {
	c.step("The constraints behind the shortfall")
	d, err := c.Deficit()
	if err != nil {
		c.say("It cannot be traced to limits: %v.", err)
		return
	}
	c.say("As schedules, all the rights would put so much loading on each binding limit. " +
		"What is beyond the limit has no rent to pay it.")
	if !d.Uncollected.IsZero() {
		c.say("Besides, congestion revenue was %s less than the limits' rent.", c.money(d.Uncollected))
	}
	for _, premium := range d.Premiums {
		c.say("The rights also claim %s for %s, which is no limit's rent.", c.money(premium.Cost), premium.For)
	}

	slices.SortStableFunc(d.Limits, func(a, b audit.LimitClaim) int { return b.Excess.Cmp(a.Excess) })
	t := newTable(textColumn("constraint"),
		numberColumn("limit"), numberColumn("loading"), numberColumn("shadow_price"), numberColumn("shortfall"))
	for _, claim := range topRows(c.explainer, d.Limits, "limits") {
		t.addLinked(c.at.target("constraint", claim.Constraint), audit.LimitName(claim.ShadowPrice),
			claim.Limit.String(), claim.Loading.String(), claim.Price.String(), c.cell(claim.Excess))
	}
	c.show(t)
}

// showClose explains a line of a month's close, which shares out the congestion account.
func (e *explainer) showClose(ctx context.Context, run ledger.Run, l ledger.Line) error {
	month := ledger.Period{First: run.Day.Month().First(), Last: run.Day.Month().Last()}
	e.step("The share")
	if l.Share != nil {
		weight := operand(l.Share.Weight)
		total := operand(l.Share.Pool.TotalWeight)
		if l.Charge == settlement.FTRTrueUp {
			e.say("%s was paid %s less than its targets over the month, and all rights together %s less.",
				l.Resource, weight, total)
			payouts := Charge(month, l.Participant, settlement.FTRPayout).then(l.Resource)
			e.suggest(payouts, "What %s was paid over the month", l.Resource)
		} else {
			e.say("%s has %s MWh of the month's %s MWh of day-ahead load.", l.Participant, weight, total)
		}
	}

	outline, err := e.books.Outline(ctx, run)
	if err != nil {
		return err
	}
	e.step("The pool")
	for _, pool := range outline.Pools {
		e.say("This close shares %s as %s.", e.money(pool.Amount.Neg()), pool.Charge)
	}
	return e.showCongestionAccount(ctx, month)
}

// showCongestionAccount lists what each day left of its day-ahead congestion revenue, once the rights were settled.
func (e *explainer) showCongestionAccount(ctx context.Context, month ledger.Period) error {
	intervals, err := e.books.Intervals(ctx, month)
	if err != nil {
		return err
	}
	intervals = slices.DeleteFunc(intervals, func(iv settlement.Interval) bool { return iv.Stage != market.DayAhead })

	e.say("In their standing versions, the days left these amounts in the congestion account.")
	t := newTable(dayColumn,
		moneyColumn("congestion_revenue"), moneyColumn("ftr_collected"), moneyColumn("ftr_paid"), moneyColumn("left"))
	var revenue, collected, paid decimal.Decimal
	for i, iv := range intervals {
		revenue = revenue.Add(iv.CongestionRevenue)
		collected = collected.Add(iv.FTRCollected)
		paid = paid.Add(iv.FTRPaid)
		endsDay := i+1 == len(intervals) || intervals[i+1].Day() != iv.Day()
		if endsDay {
			left := revenue.Add(collected).Sub(paid)
			t.add(string(iv.Day()), e.cell(revenue), e.cell(collected), e.cell(paid), e.cell(left))
			revenue = decimal.Zero
			collected = decimal.Zero
			paid = decimal.Zero
		}
	}
	e.show(t)
	return nil
}
