package audit

import (
	"errors"
	"maps"
	"slices"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/clearing"
	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/internal/base/exact"
	"github.com/gridledger/gridledger/internal/pricelookup"
	"github.com/gridledger/gridledger/settlement"
)

// TargetOf returns what a financial transmission right (FTR) should be paid in the interval:
//
//	target = MW × (congestion at the sink − congestion at the source) × hours
//
// The holder of an obligation owes a negative target. An option's target is never below zero.
func (iv *Interval) TargetOf(f market.FTR) decimal.Decimal {
	path, _ := iv.Lookup.PathPrice(f.Source, f.Sink, f.Security)
	if f.Option && path.Congestion.Sign() < 0 {
		return decimal.Zero
	}
	return iv.Money(exact.Of(f.MW).Mul(path.Congestion))
}

// checkRights checks each right's target and payment. The positive targets are paid from the congestion revenue and
// from what the negative targets bring in. If those funds fall short, all are cut in proportion.
func (a *auditor) checkRights(iv *Interval) {
	if iv.Stage != market.DayAhead || len(iv.Market.FTRs)+len(iv.Posted.Rights) == 0 {
		return
	}
	rec := a.begin(rightsCheck, iv.Interval)
	posted := iv.Posted
	targets := sums{}
	for _, f := range iv.Market.FTRsAt(iv.Interval) {
		targets[f.Name] = iv.TargetOf(f)
	}
	var owed, collected decimal.Decimal
	for _, target := range targets {
		owed = owed.Add(decimal.Max(target, decimal.Zero))
		collected = collected.Sub(decimal.Min(target, decimal.Zero))
	}
	funded := owed
	if iv.Market.Scope == market.WholeMarket {
		funded = decimal.Min(owed, decimal.Max(posted.CongestionRevenue.Add(collected), decimal.Zero))
		rec.expectEqual("targets", posted.FTRTarget, owed, "the ledger has %s, but the prices give %s")
		rec.expectEqual("collected", posted.FTRCollected, collected, "the ledger has %s, but the prices give %s")
		rec.expectEqual("paid", posted.FTRPaid, funded, "the rights were paid %s, but the funds allowed %s")
	}
	for _, r := range posted.Rights {
		rec.expectEqual(r.FTR, r.Target, targets[r.FTR], "its target is stored as %s, but the prices give %s")
		rec.checkPaid(r, funded, owed)
		delete(targets, r.FTR)
	}
	for _, name := range targets.names() {
		rec.expectEqual(name, decimal.Zero, targets[name], "it was settled at %s, but its target is %s")
	}
	if funded.LessThan(owed) {
		rec.traceShortfall(iv, owed.Sub(funded))
	}
}

// checkPaid checks that a right got target × funded ÷ owed, to within a minor unit.
func (rec recorder) checkPaid(r settlement.Right, funded, owed decimal.Decimal) {
	if r.Target.IsNegative() || funded.Equal(owed) {
		rec.expectEqual(r.FTR, r.Paid, r.Target, "it was paid %s, but its target is %s")
		return
	}
	due := exact.Of(r.Target).Mul(exact.Of(funded).Quo(exact.Of(owed)))
	minorUnit := exact.Of(halfMinorUnits(2, rec.Currency))
	if exact.Of(r.Paid).Sub(due).Abs().Cmp(minorUnit) >= 0 {
		rounded := due.Decimal(rec.Currency.Digits())
		rec.expectEqual(r.FTR, r.Paid, rounded, "it was paid %s, but its share of the funds is %s")
	}
}

// traceShortfall splits a shortfall into notes that add up to it.
func (rec recorder) traceShortfall(iv *Interval, shortfall decimal.Decimal) {
	rec.Checks[rightsCheck].addToTotal("The funds fell short of the targets by %s.", shortfall)
	d, err := iv.Deficit()
	if err != nil {
		text := "the funds fell short of the targets, which cannot be traced to limits: " + err.Error()
		rec.addInfo("shortfall", someAmount(shortfall), text)
		return
	}
	listed := d.Unexplained
	list := func(subject string, amount decimal.Decimal, cause string) {
		effect := "adds to the shortfall: "
		if amount.IsNegative() {
			effect = "eases the shortfall: "
		}
		rec.addInfo(subject, someAmount(amount), effect+cause)
		listed = listed.Add(amount)
	}
	for _, l := range d.Limits {
		if l.Excess.IsPositive() {
			list(LimitName(l.ShadowPrice), l.Excess, "the rights put more on this limit than it allows")
		} else {
			list(LimitName(l.ShadowPrice), l.Excess, "the rights put less on this limit than it allows")
		}
	}
	for _, premium := range d.Premiums {
		list(premium.For, premium.Cost, "the rights claim this part of congestion, which is no limit's rent")
	}
	list("uncollected rent", d.Uncollected, "rent less congestion revenue, as the check congestion splits it")
	if funds := iv.Posted.CongestionRevenue.Add(iv.Posted.FTRCollected); funds.IsNegative() {
		list("negative funds", funds, "the congestion account bears them, not the rights")
	}
	if !d.Unexplained.IsZero() {
		rec.addFinding("shortfall", someAmount(d.Unexplained), "this much of the targets comes from no binding limit")
	}
	rec.addRoundingInfo(shortfall.Sub(listed))
}

// A Deficit splits the rights' net targets less the congestion revenue into its causes:
//
//	net targets − revenue = Σ Limits' Excess + Σ Premiums + Uncollected + Unexplained
type Deficit struct {
	Limits      []LimitClaim
	Premiums    []clearing.Premium // what else the rights claim, with each Cost for the interval and not per hour
	Uncollected decimal.Decimal    // the rent less the revenue
	Unexplained decimal.Decimal    // the rest, if it is more than rounding can explain
}

// A LimitClaim is what the rights together would put on a binding limit.
type LimitClaim struct {
	clearing.Impact
	Excess decimal.Decimal // what they claim of it, less its rent; positive if the limit was oversold
}

// exercised describes the rights that take effect in an interval: every obligation, and each option with a target.
type exercised struct {
	injections []clearing.Injection // netted by location and security
	netTarget  decimal.Decimal
	bound      roundingBound // of netTarget
	count      int
}

func (iv *Interval) exercisedRights() (rights exercised) {
	byPlace := map[string]clearing.Injection{}
	inject := func(location string, security decimal.NullDecimal, mw decimal.Decimal) {
		place := pricelookup.LevelText(security) + " " + location
		byPlace[place] = clearing.Injection{Location: location, Security: security, MW: byPlace[place].MW.Add(mw)}
	}
	for _, f := range iv.Market.FTRsAt(iv.Interval) {
		target := iv.TargetOf(f)
		if f.Option && target.IsZero() {
			continue
		}
		inject(f.Source, pricelookup.SellerLevel, f.MW)
		inject(f.Sink, iv.Lookup.BuyerLevel(f.Security), f.MW.Neg())
		rights.netTarget = rights.netTarget.Add(target)
		rights.count++
		rights.bound.add(exact.Of(f.MW.Add(f.MW)), exact.Fraction{}) // twice, as a hub's price is rounded again
	}
	for _, place := range slices.Sorted(maps.Keys(byPlace)) {
		rights.injections = append(rights.injections, byPlace[place])
	}
	return rights
}

// Deficit loads the network with the rights that were settled, as if they were schedules.
func (iv *Interval) Deficit() (d Deficit, err error) {
	if reason := iv.whyRentIsUnknown(); reason != "" {
		return d, errors.New(reason)
	}
	rights := iv.exercisedRights()
	trace, err := iv.Inspection().Trace(rights.injections...)
	if err != nil {
		return d, err
	}

	var claimed exact.Fraction // per hour
	bound := rights.bound
	d.Uncollected = iv.Posted.CongestionRevenue.Neg()
	for _, impact := range trace.Impacts {
		rent := Rent(impact.ShadowPrice, iv.Interval, iv.Market.Currency)
		d.Limits = append(d.Limits, LimitClaim{Impact: impact, Excess: iv.Money(exact.Of(impact.Cost)).Sub(rent)})
		d.Uncollected = d.Uncollected.Add(rent)
		claimed = claimed.Add(exact.Of(impact.Cost))
		bound.add(exact.Of(impact.Loading), exact.Of(impact.Price))
	}
	for _, premium := range trace.Premiums {
		claimed = claimed.Add(exact.Of(premium.Cost))
		premium.Cost = iv.Money(exact.Of(premium.Cost))
		d.Premiums = append(d.Premiums, premium)
		bound.add(exact.Fraction{}, exact.Fraction{}) // the least allowance, for one rounded value
	}
	if !iv.agrees(rights.netTarget, claimed, bound, rights.count) {
		d.Unexplained = rights.netTarget.Sub(iv.Money(claimed))
	}
	return d, nil
}
