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

// TargetOf returns what a right should be paid in the interval, which is negative if its holder owes.
func (iv *Interval) TargetOf(f market.FTR) decimal.Decimal {
	q, _ := iv.List.Path(f.Source, f.Sink, f.Security)
	if f.Option && q.Congestion.Sign() < 0 {
		return decimal.Zero
	}
	return iv.Money(exact.Of(f.MW).Mul(q.Congestion))
}

func (a *auditor) checkRights(iv *Interval) {
	if iv.Stage != market.DayAhead || len(iv.Market.FTRs)+len(iv.Posted.Rights) == 0 {
		return
	}
	s, posted := a.begin(rights, iv.Interval), iv.Posted
	targets := sums{}
	for _, f := range iv.Market.FTRsAt(iv.Interval) {
		targets[f.Name] = iv.TargetOf(f)
	}
	var owed, collected decimal.Decimal
	for _, target := range targets {
		owed, collected = owed.Add(decimal.Max(target, decimal.Zero)), collected.Sub(decimal.Min(target, decimal.Zero))
	}
	funded := owed
	if iv.Market.Scope == market.WholeMarket {
		funded = decimal.Min(owed, decimal.Max(posted.CongestionRevenue.Add(collected), decimal.Zero))
		s.expect("targets", posted.FTRTarget, owed, "the ledger has %s, but the prices give %s")
		s.expect("collected", posted.FTRCollected, collected, "the ledger has %s, but the prices give %s")
		s.expect("paid", posted.FTRPaid, funded, "the rights were paid %s, but the funds allowed %s")
	}
	for _, r := range posted.Rights {
		s.expect(r.FTR, r.Target, targets[r.FTR], "its target is stored as %s, but the prices give %s")
		s.checkPaid(r, funded, owed)
		delete(targets, r.FTR)
	}
	for _, name := range targets.names() {
		s.expect(name, decimal.Zero, targets[name], "it was settled at %s, but its target is %s")
	}
	if funded.LessThan(owed) {
		s.traceShortfall(iv, owed.Sub(funded))
	}
}

// checkPaid checks that a right got its share of the funds, to the minor unit.
func (s sheet) checkPaid(r settlement.Right, funded, owed decimal.Decimal) {
	if r.Target.IsNegative() || funded.Equal(owed) {
		s.expect(r.FTR, r.Paid, r.Target, "it was paid %s, but its target is %s")
		return
	}
	due := exact.Of(r.Target).Mul(exact.Of(funded).Quo(exact.Of(owed)))
	if exact.Of(r.Paid).Sub(due).Abs().Cmp(exact.Of(halfUnits(2, s.Currency))) >= 0 {
		s.expect(r.FTR, r.Paid, due.Decimal(s.Currency.Digits()), "it was paid %s, but its share of the funds is %s")
	}
}

// traceShortfall splits a shortfall into notes that add up to it.
func (s sheet) traceShortfall(iv *Interval, shortfall decimal.Decimal) {
	s.Checks[rights].addToTotal("The funds fell short of the targets by %s.", shortfall)
	d, err := iv.Deficit()
	if err != nil {
		s.inform("shortfall", of(shortfall), "the funds fell short of the targets, which cannot be traced to limits: "+err.Error())
		return
	}
	listed := d.Unexplained
	list := func(subject string, amount decimal.Decimal, cause string) {
		effect := "adds to the shortfall: "
		if amount.IsNegative() {
			effect = "eases the shortfall: "
		}
		s.inform(subject, of(amount), effect+cause)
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
		s.find("shortfall", of(d.Unexplained), "this much of the targets comes from no binding limit")
	}
	s.informOfRounding(shortfall.Sub(listed))
}

// LimitName names a binding limit, with its contingency if it has one.
func LimitName(limit market.ShadowPrice) string {
	if limit.Contingency == "" {
		return limit.Constraint
	}
	return limit.Constraint + " after " + limit.Contingency
}

// Direction says which way a limit binds.
func Direction(limit market.ShadowPrice) string {
	if limit.Flow.IsNegative() {
		return "reverse"
	}
	return "forward"
}

// A Deficit splits the rights' net targets less the congestion revenue into its causes.
type Deficit struct {
	Limits      []Oversold
	Premiums    []clearing.Premium // what else the rights claim, in the interval's money
	Uncollected decimal.Decimal    // the rent less the revenue
	Unexplained decimal.Decimal    // the rest, if it is more than rounding can explain
}

// Oversold is what the rights together would put on a binding limit.
type Oversold struct {
	clearing.Impact
	Excess decimal.Decimal // what they claim of it, less its rent
}

// Deficit loads the network with the rights that were settled, as if they were schedules.
func (iv *Interval) Deficit() (d Deficit, err error) {
	if lacking := iv.lacksRent(); lacking != "" {
		return d, errors.New(lacking)
	}
	injections, net, doubt, count := iv.rightsAsInjections()
	trace, err := iv.Inspection().Trace(injections...)
	if err != nil {
		return d, err
	}
	var claimed exact.Fraction
	d.Uncollected = iv.Posted.CongestionRevenue.Neg()
	for _, impact := range trace.Impacts {
		rent := Rent(impact.ShadowPrice, iv.Interval, iv.Market.Currency)
		d.Limits = append(d.Limits, Oversold{impact, iv.Money(exact.Of(impact.Cost)).Sub(rent)})
		claimed, d.Uncollected = claimed.Add(exact.Of(impact.Cost)), d.Uncollected.Add(rent)
		doubt.add(exact.Of(impact.Loading), exact.Of(impact.Price))
	}
	for _, premium := range trace.Premiums {
		claimed = claimed.Add(exact.Of(premium.Cost))
		premium.Cost = iv.Money(exact.Of(premium.Cost))
		d.Premiums = append(d.Premiums, premium)
		doubt.add(exact.Fraction{}, exact.Fraction{})
	}
	if !iv.agrees(net, claimed, doubt, count) {
		d.Unexplained = net.Sub(iv.Money(claimed))
	}
	return d, nil
}

// rightsAsInjections nets by place the rights that are exercised, and adds up their targets.
func (iv *Interval) rightsAsInjections() (injections []clearing.Injection, net decimal.Decimal, d doubt, count int) {
	byPlace := map[string]clearing.Injection{}
	add := func(location string, security decimal.NullDecimal, mw decimal.Decimal) {
		place := pricelookup.Level(security) + " " + location
		byPlace[place] = clearing.Injection{Location: location, Security: security, MW: byPlace[place].MW.Add(mw)}
	}
	for _, f := range iv.Market.FTRsAt(iv.Interval) {
		if target := iv.TargetOf(f); !f.Option || !target.IsZero() {
			add(f.Source, pricelookup.Sellers, f.MW)
			add(f.Sink, iv.List.Buyers(f.Security), f.MW.Neg())
			net, count = net.Add(target), count+1
			d.add(exact.Of(f.MW.Add(f.MW)), exact.Fraction{}) // a hub's price is rounded again
		}
	}
	for _, place := range slices.Sorted(maps.Keys(byPlace)) {
		injections = append(injections, byPlace[place])
	}
	return injections, net, d, count
}
