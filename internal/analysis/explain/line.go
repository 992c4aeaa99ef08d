package explain

import (
	"context"
	"fmt"
	"slices"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/internal/base/exact"
	"github.com/gridledger/gridledger/internal/base/prose"
	"github.com/gridledger/gridledger/internal/base/render"
	"github.com/gridledger/gridledger/internal/pricelookup"
	"github.com/gridledger/gridledger/ledger"
	"github.com/gridledger/gridledger/settlement"
)

func (e *explainer) findRun(number int64) (ledger.Run, bool) {
	runs := e.books.Runs(ledger.Period{})
	if i := slices.IndexFunc(runs, func(r ledger.Run) bool { return r.Number == number }); i >= 0 {
		return runs[i], true
	}
	return ledger.Run{}, false
}

// explainLine shows a ledger line's rule and versions, and then traces it to the interval or close that it came from.
func (e *explainer) explainLine(ctx context.Context, r request) error {
	run, ok := e.findRun(r.run)
	if !ok {
		return unknown("there is no run %d", r.run)
	}
	l, found, err := e.books.Line(ctx, run, r.participant, int(r.number))
	if err != nil {
		return err
	}
	if !found {
		return unknown("%s has no line %d in %s", r.participant, r.number, run)
	}
	e.Title = titleOf(l)
	e.showRule(l)
	original, err := e.showLineVersions(ctx, l)
	if err != nil || l.Charge == settlement.Adjustment {
		return err
	}

	if l.Reverses != 0 {
		e.suggest(lineTarget(original), "The line that this one takes back")
		return nil
	}
	if run.Kind == ledger.CloseRun {
		if err := e.warnOfDays(ctx, e.runsBehind([]ledger.Total{{Day: l.Day, Charge: l.Charge}})); err != nil {
			return err
		}
		return e.showClose(ctx, run, l)
	}
	c, err := e.loadInterval(ctx, run, func(iv market.Interval) bool { return iv.Compare(l.Interval) == 0 })
	if err != nil {
		return err
	}
	if c.Interval == nil {
		return fmt.Errorf("the stored inputs of %s lack %s: run gridledger verify", run, l.Interval)
	}
	return c.traceLine(l)
}

func titleOf(l ledger.Line) string {
	title := fmt.Sprintf("%s: %s", l.Participant, l.Charge)
	if l.Product != "" && l.Product != market.Energy {
		title += " for " + string(l.Product)
	}
	if l.Resource != "" {
		title += " of " + l.Resource
	}
	if l.Region != "" {
		title += " in " + l.Region
	}
	if l.Interval.Stage == "" {
		return fmt.Sprintf("%s, %s", title, l.Day)
	}
	return fmt.Sprintf("%s, %s", title, intervalName(l.Interval))
}

// showRule states the line's rule with its own numbers.
func (e *explainer) showRule(l ledger.Line) {
	e.step("The rule")
	e.say("%s", chargeRules[l.Charge])
	switch {
	case l.Charge == settlement.Adjustment:
		e.say("The row %s of the table adjustments gives the reason: %s", l.Resource, l.Reason)
	case l.Share != nil && !l.Share.Pool.TotalWeight.IsZero():
		pool := l.Share.Pool
		share := exact.Of(pool.Amount).Mul(l.Share.Weight).Quo(pool.TotalWeight)
		e.say("pool × weight ÷ total weight = %s × %s ÷ %s = %s",
			prose.Grouped(e.cell(pool.Amount)), operand(l.Share.Weight), operand(pool.TotalWeight), unrounded(share))
		e.say("Shares are cut toward zero, and the minor units left over go to the largest remainders.")
	default:
		hours := pricelookup.Hours(l.Interval)
		amount := l.Quantity.Mul(exact.Of(l.Price)).Mul(hours)
		e.say("MW × price × hours = %s × %s × %s = %s", operand(l.Quantity), l.Price, operand(hours), unrounded(amount))
	}
	e.say("So %s.", e.owes(l.Participant, l.Amount))
}

// showLineVersions lists every line that was posted for the same thing as l.
// It returns the one that l takes back, if any.
func (e *explainer) showLineVersions(ctx context.Context, l ledger.Line) (original ledger.Line, err error) {
	posted, err := e.versionsOf(ctx, l)
	if err != nil {
		return original, err
	}
	e.step("Its versions")
	if len(posted) == 1 {
		e.say("It was posted in version %d, and no version has changed it.", l.Version)
		return original, nil
	}

	t := newTable(countColumn("version"), textColumn("reason"), textColumn("line"),
		numberColumn("mw"), numberColumn("price"), numberColumn("weight"), moneyColumn("amount"))
	for _, other := range posted {
		action := "posted"
		if other.Reverses != 0 {
			action = fmt.Sprintf("takes back version %d", other.Reverses)
		} else if other.Version == l.Reverses {
			original = other
		}
		var weight string
		if other.Share != nil {
			weight = render.Fraction(other.Share.Weight)
		}
		mw, price := quantityCells(other)
		run, _ := e.findRun(other.Run)
		version := fmt.Sprint(other.Version)
		t.addLinked(lineTarget(other), version, reasonOf(run), action, mw, price, weight, e.cell(other.Amount))
	}

	switch last := posted[len(posted)-1]; {
	case last.Reverses != 0:
		e.say("This line is of version %d. Version %d took the amount back, and none stands.", l.Version, last.Version)
	case lineTarget(last) == lineTarget(l):
		e.say("This line, of version %d, is the one that stands.", l.Version)
	default:
		e.say("This line is of version %d. The one that stands is of version %d.", l.Version, last.Version)
		e.suggest(lineTarget(last), "The line that stands")
	}
	e.show(t)
	return original, nil
}

// versionsOf returns the lines with the same participant, charge and lineKey as l, in the order posted.
func (e *explainer) versionsOf(ctx context.Context, l ledger.Line) (posted []ledger.Line, err error) {
	filter := ledger.Filter{Period: oneDay(l.Day), Participant: l.Participant}
	match := ledger.Match{Charge: l.Charge, Resource: l.Resource, Stage: l.Interval.Stage, Start: l.Interval.Start}
	for other, err := range e.books.LinesMatching(ctx, filter, match) {
		if err != nil {
			return nil, err
		}
		if keyOf(other) == keyOf(l) {
			posted = append(posted, other)
		}
	}
	return posted, nil
}

// quantityCells writes a line's MW and price. Both are empty if it has no quantity.
func quantityCells(l ledger.Line) (mw, price string) {
	if l.Quantity.IsZero() {
		return "", ""
	}
	return render.Fraction(l.Quantity), l.Price.String()
}

// traceLine shows the quantity, bid and price behind a line, or the right or pool that it is a share of.
func (c intervalContext) traceLine(l ledger.Line) error {
	if l.Charge == settlement.FTRPayout {
		return c.showRight(l)
	}
	if l.Share != nil {
		return c.showPool(l)
	}
	r := resourceNamed(c.Market, l.Resource)
	if r == nil {
		return fmt.Errorf("the stored inputs lack the resource %s: run gridledger verify", l.Resource)
	}
	c.showQuantity(r, l)
	c.showBid(r, l.Product)
	// This link is deferred so that it comes after those that the price adds.
	defer c.suggest(c.at.target("offer", r.Name), "All that %s bid and was awarded", r.Name)
	location, security := c.Lookup.PricedAt(r, securityOf(l))
	switch l.Charge {
	case settlement.TransmissionUsage:
		return c.showPathPrice(location, r.SinkBus, securityOf(l))
	case settlement.ReservePayment:
		return c.showReservePrice(r.Name, r.Bus, l.Product)
	case settlement.ReserveImportCongestion:
		return c.showLimit(r.Tie)
	}
	return c.showLMP(location, security)
}

// showQuantity shows the position that a line settles, and the awards and meter readings that it comes from.
func (c intervalContext) showQuantity(r *market.Resource, l ledger.Line) {
	c.step("The quantity")
	c.describePosition(r, l)

	t := newTable(textColumn("table"), textColumn("resource"), textColumn("stage"), startColumn,
		numberColumn("minutes"), numberColumn("security"), numberColumn("mw"), numberColumn("mwh"))
	for _, result := range append(c.Earlier(), c.Result) {
		for _, a := range result.Awards {
			if a.Resource == r.Name && a.Product == l.Product {
				t.add("awards", r.Name, string(result.Stage), render.Instant(result.Start),
					minutes(result.Interval), render.Optional(a.Security), a.MW.String(), "")
			}
		}
	}
	if c.Stage == market.RealTime && l.Product == market.Energy {
		c.addReadings(t, r)
	}
	c.show(t)
}

func (c intervalContext) describePosition(r *market.Resource, l ledger.Line) {
	place := "at " + r.Bus
	if r.Kind == market.Transaction {
		place = fmt.Sprintf("from %s to %s", r.Bus, r.SinkBus)
	}
	levelOf := func(asked decimal.NullDecimal) string { return pricelookup.LevelText(c.Lookup.BuyerLevel(asked)) }
	for _, p := range c.Positions {
		if p.Resource != r || p.Product != l.Product || levelOf(p.Security) != levelOf(securityOf(l)) {
			continue
		}
		c.say("The %s %s, %s, holds %s MW of %s after this stage, and held %s MW before it.",
			r.Kind, r.Name, place, render.Fraction(p.After), p.Product, render.Fraction(p.Before))
		if p.Metered {
			c.say("Its meter readings replace its award, less any transactions that name it. " +
				"A reading is spread evenly over its time.")
		} else if l.Estimated {
			c.say("It has no meter reading here, so its award stands as an estimate.")
		}
	}
}

// addReadings adds a resource's meter readings, and the MW of the transactions that are taken off them.
func (c intervalContext) addReadings(t *tableBuilder, r *market.Resource) {
	metered := false
	for _, reading := range c.Market.Meters {
		if reading.Resource == r.Name && reading.Start.Before(c.End()) && reading.End().After(c.Start) {
			length := minutes(market.Interval{Length: reading.Length})
			t.add("meters", r.Name, "", render.Instant(reading.Start), length, "", "", reading.MWh.String())
			metered = true
		}
	}
	if !metered {
		return
	}
	for _, p := range c.Positions {
		other := p.Resource
		namesResource := other.Kind == market.Transaction && (other.Generator == r.Name || other.Load == r.Name)
		if namesResource && c.sees(other.Participant) {
			t.add("taken off", other.Name, string(c.Stage), render.Instant(c.Start),
				minutes(c.Result.Interval), render.Optional(p.Security), render.Fraction(p.After), "")
		}
	}
}
