package explain

import (
	"context"
	"fmt"
	"slices"

	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/internal/analysis/audit"
	"github.com/gridledger/gridledger/internal/base/exact"
	"github.com/gridledger/gridledger/internal/base/prose"
	"github.com/gridledger/gridledger/internal/base/render"
	"github.com/gridledger/gridledger/internal/pricelookup"
	"github.com/gridledger/gridledger/ledger"
	"github.com/gridledger/gridledger/settlement"
)

func (e *explainer) run(number int64) (ledger.Run, bool) {
	runs := e.books.Runs(ledger.Period{})
	if i := slices.IndexFunc(runs, func(r ledger.Run) bool { return r.Number == number }); i >= 0 {
		return runs[i], true
	}
	return ledger.Run{}, false
}

func (e *explainer) line(ctx context.Context, r request) error {
	run, ok := e.run(r.run)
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
	e.rule(l)
	original, err := e.versions(ctx, l)
	if err != nil || l.Charge == settlement.Adjustment {
		return err
	}
	if l.Reverses != 0 {
		e.next(lineTarget(original), "The line that this one takes back")
		return nil
	}
	if run.Kind == ledger.CloseRun {
		if err := e.warnOfDays(ctx, e.runsBehind([]ledger.Total{{Day: l.Day, Charge: l.Charge}})); err != nil {
			return err
		}
		return e.closing(ctx, run, l)
	}
	s, err := e.sceneOf(ctx, run, func(iv market.Interval) bool { return iv.Compare(l.Interval) == 0 })
	if err != nil {
		return err
	}
	if s.Interval == nil {
		return fmt.Errorf("the stored inputs of %s lack %s: run gridledger verify", run, l.Interval)
	}
	return s.behind(l)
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
	return fmt.Sprintf("%s, %s", title, named(l.Interval))
}

// rule states the line's rule with its own numbers.
func (e *explainer) rule(l ledger.Line) {
	e.step("The rule")
	e.say("%s", rules[l.Charge])
	switch {
	case l.Charge == settlement.Adjustment:
		e.say("The row %s of the table adjustments gives the reason: %s", l.Resource, l.Reason)
	case l.Share != nil && !l.Share.Pool.TotalWeight.IsZero():
		pool := l.Share.Pool
		e.say("pool × weight ÷ total weight = %s × %s ÷ %s = %s", prose.Grouped(e.cell(pool.Amount)), operand(l.Share.Weight), operand(pool.TotalWeight),
			unrounded(exact.Of(pool.Amount).Mul(l.Share.Weight).Quo(pool.TotalWeight)))
		e.say("Shares are cut toward zero, and the minor units left over go to the largest remainders.")
	default:
		hours := pricelookup.Hours(l.Interval)
		e.say("MW × price × hours = %s × %s × %s = %s", operand(l.Quantity), l.Price, operand(hours), unrounded(l.Quantity.Mul(exact.Of(l.Price)).Mul(hours)))
	}
	e.say("So %s.", e.owes(l.Participant, l.Amount))
}

// operand writes a number exactly, in brackets if it is a fraction.
func operand(x exact.Fraction) string {
	if _, ends := x.Places(); !ends {
		return "(" + x.String() + ")"
	}
	return prose.Grouped(x.String())
}

// unrounded writes a result with enough places to see how it rounds.
func unrounded(x exact.Fraction) string {
	if cut := x.Truncate(pricelookup.Places); cut.Cmp(x) != 0 {
		return prose.Grouped(cut.Decimal(pricelookup.Places).StringFixed(pricelookup.Places)) + "…"
	}
	return prose.Grouped(x.String())
}

// versions lists every line that was posted for the same thing, and returns the one that l takes back, if any.
func (e *explainer) versions(ctx context.Context, l ledger.Line) (original ledger.Line, err error) {
	filter := ledger.Filter{Period: ledger.Period{First: l.Day, Last: l.Day}, Participant: l.Participant}
	var posted []ledger.Line
	for other, err := range e.books.LinesMatching(ctx, filter, ledger.Match{Charge: l.Charge, Resource: l.Resource, Stage: l.Interval.Stage, Start: l.Interval.Start}) {
		if err != nil {
			return original, err
		}
		if keyOf(other) == keyOf(l) {
			posted = append(posted, other)
		}
	}
	e.step("Its versions")
	if len(posted) == 1 {
		e.say("It was posted in version %d, and no version has changed it.", l.Version)
		return original, nil
	}
	versions := newList(whole("version"), text("reason"), text("line"), figure("mw"), figure("price"), figure("weight"), summed("amount"))
	for _, other := range posted {
		run, _ := e.run(other.Run)
		what, mw, price, weight := "posted", "", "", ""
		if other.Reverses != 0 {
			what = fmt.Sprintf("takes back version %d", other.Reverses)
		} else if other.Version == l.Reverses {
			original = other
		}
		if !other.Quantity.IsZero() {
			mw, price = render.Fraction(other.Quantity), other.Price.String()
		}
		if other.Share != nil {
			weight = render.Fraction(other.Share.Weight)
		}
		versions.link(lineTarget(other), fmt.Sprint(other.Version), reasonOf(run), what, mw, price, weight, e.cell(other.Amount))
	}
	switch last := posted[len(posted)-1]; {
	case last.Reverses != 0:
		e.say("This line is of version %d. Version %d took the amount back, and none stands.", l.Version, last.Version)
	case lineTarget(last) == lineTarget(l):
		e.say("This line, of version %d, is the one that stands.", l.Version)
	default:
		e.say("This line is of version %d. The one that stands is of version %d.", l.Version, last.Version)
		e.next(lineTarget(last), "The line that stands")
	}
	e.show(versions)
	return original, nil
}

// behind goes on from a line's rule to the interval that it was settled on.
func (s scene) behind(l ledger.Line) error {
	if l.Charge == settlement.FTRPayout {
		return s.right(l)
	}
	if l.Share != nil {
		return s.pool(l)
	}
	r := resourceNamed(s.Market, l.Resource)
	if r == nil {
		return fmt.Errorf("the stored inputs lack the resource %s: run gridledger verify", l.Resource)
	}
	s.quantity(r, l)
	s.bid(r, l.Product)
	defer s.next(s.when.target("offer", r.Name), "All that %s bid and was awarded", r.Name)
	location, security := s.List.Place(r, securityOf(l))
	switch l.Charge {
	case settlement.TransmissionUsage:
		return s.path(location, r.SinkBus, securityOf(l))
	case settlement.ReservePayment:
		return s.reservePrice(r.Name, r.Bus, l.Product)
	case settlement.ReserveImportCongestion:
		return s.limit(r.Tie)
	}
	return s.energyPrice(location, security)
}

// quantity lists the input rows that a direct line's MW come from.
func (s scene) quantity(r *market.Resource, l ledger.Line) {
	s.step("The quantity")
	place := "at " + r.Bus
	if r.Kind == market.Transaction {
		place = fmt.Sprintf("from %s to %s", r.Bus, r.SinkBus)
	}
	for _, p := range s.Positions {
		if p.Resource != r || p.Product != l.Product || pricelookup.Level(s.List.Buyers(p.Security)) != pricelookup.Level(s.List.Buyers(securityOf(l))) {
			continue
		}
		s.say("The %s %s, %s, holds %s MW of %s after this stage, and held %s MW before it.", r.Kind, r.Name, place, render.Fraction(p.After), p.Product, render.Fraction(p.Before))
		if p.Metered {
			s.say("Its meter readings replace its award, less any transactions that name it. A reading is spread evenly over its time.")
		} else if l.Estimated {
			s.say("It has no meter reading here, so its award stands as an estimate.")
		}
	}
	rows := newList(text("table"), text("resource"), text("stage"), startColumn, figure("minutes"), figure("security"), figure("mw"), figure("mwh"))
	for _, result := range append(s.Earlier(), s.Result) {
		for _, a := range result.Awards {
			if a.Resource == r.Name && a.Product == l.Product {
				rows.add("awards", r.Name, string(result.Stage), render.Instant(result.Start), minutes(result.Interval), render.Optional(a.Security), a.MW.String(), "")
			}
		}
	}
	if s.Stage == market.RealTime && l.Product == market.Energy {
		s.addReadings(rows, r)
	}
	s.show(rows)
}

// addReadings adds a resource's meter readings, and what the transactions that name it carry.
func (s scene) addReadings(rows *list, r *market.Resource) {
	metered := false
	for _, reading := range s.Market.Meters {
		if reading.Resource == r.Name && reading.Start.Before(s.End()) && reading.End().After(s.Start) {
			rows.add("meters", r.Name, "", render.Instant(reading.Start), minutes(market.Interval{Length: reading.Length}), "", "", reading.MWh.String())
			metered = true
		}
	}
	for _, p := range s.Positions {
		if t := p.Resource; metered && t.Kind == market.Transaction && (t.Generator == r.Name || t.Load == r.Name) && s.sees(t.Participant) {
			rows.add("taken off", t.Name, string(s.Stage), render.Instant(s.Start), minutes(s.Result.Interval), render.Optional(p.Security), render.Fraction(p.After), "")
		}
	}
}

func minutes(iv market.Interval) string {
	return render.Fraction(pricelookup.Hours(iv).Mul(exact.Int(60)))
}

// A scene is an explainer at work on one interval.
type scene struct {
	*explainer
	*audit.Interval
	when when
}

// sceneOf reads one interval of a run's day, and checks its prices. The scene's Interval is nil if none matches.
func (e *explainer) sceneOf(ctx context.Context, run ledger.Run, matches func(market.Interval) bool) (scene, error) {
	day, err := audit.ReadDay(ctx, e.books, run, market.Sieve{Keep: matches})
	if err != nil {
		return scene{}, err
	}
	s := scene{explainer: e}
	for s.Interval = range day.Intervals() {
		s.when.Interval = s.Result.Interval
	}
	if !slices.Contains(e.books.Settled(ledger.Period{First: run.Day, Last: run.Day}), run) {
		s.when.version = run.Version
	}
	if s.Interval == nil {
		return s, nil
	}
	return s, s.warnOfInterval(ctx)
}

// sceneAt finds the interval that a target names.
func (e *explainer) sceneAt(ctx context.Context, r request) (scene, error) {
	day := ledger.Period{First: r.day, Last: r.day}
	runs := e.books.Settled(day)
	if r.version > 0 {
		runs = slices.DeleteFunc(e.books.Runs(day), func(run ledger.Run) bool { return run.Kind != ledger.SettleRun || run.Version != r.version })
	}
	if r.version == 0 && len(runs) == 0 && slices.ContainsFunc(e.books.Runs(day), func(run ledger.Run) bool { return run.Kind == ledger.VoidRun }) {
		return scene{}, unknown("%s was voided: name an earlier version, such as %s", r.day, versioned(r.day, 1))
	}
	if len(runs) == 0 {
		return scene{}, unknown("%s has not been settled, or not in that version", r.day)
	}
	var twice []string
	s, err := e.sceneOf(ctx, runs[0], func(iv market.Interval) bool {
		written := clock(iv.Start)
		if iv.Stage == r.stage && written == r.clock+iv.Start.Format("-07:00") {
			twice = append(twice, written)
		}
		return iv.Stage == r.stage && (written == r.clock || written+iv.Start.Format("-07:00") == r.clock)
	})
	switch {
	case err != nil || s.Interval != nil:
		return s, err
	case len(twice) > 0:
		return s, unknown("%s has the time %s twice: write it with its offset, as %s", r.day, r.clock, twice[0])
	}
	return s, unknown("no %s interval of %s starts at %s", r.stage, r.day, r.clock)
}
