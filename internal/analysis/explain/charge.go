package explain

import (
	"cmp"
	"context"
	"fmt"
	"maps"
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

// chargeRules says in words how each charge is made. docs/reference/rules.md has them in full.
var chargeRules = map[settlement.Charge]string{
	settlement.Energy: "Each stage settles its change in MW from the earlier stages, at its own price. " +
		"MW bought are positive, and MW sold negative.",
	settlement.TransmissionUsage: "A transaction pays, on each stage's change in its MW, " +
		"the price at its sink less that at its source.",
	settlement.ReservePayment: "Each stage pays for its change in a reserve's MW, " +
		"at a price that already holds any opportunity cost.",
	settlement.ReserveImportCongestion: "An upward reserve pays for the room that it holds on its tie, " +
		"at the tie's forward shadow price.",
	settlement.ReserveCharge:     "What each requirement cost is shared by the load in its region.",
	settlement.ReserveNeutrality: "Reserve payments less reserve charges are shared by load.",
	settlement.UnaccountedEnergy: "Energy that went in, and neither came out nor was lost, " +
		"is priced and shared by load.",
	settlement.LossSurplus: "What energy collected apart from congestion is handed back to load.",
	settlement.BalancingCongestion: "The congestion revenue of the later stages, " +
		"of either sign, is handed back to load.",
	settlement.Rounding: "What rounding left of an interval's lines is shared by load.",
	settlement.FTRPayout: "A right's target is MW × (congestion at its sink − at its source) × hours. " +
		"It is paid as far as the day-ahead funds go.",
	settlement.FTRTrueUp: "At the close, a surplus in the congestion account makes up the month's shortfalls, " +
		"shared by shortfall.",
	settlement.CongestionRefund: "At the close, what is left in the congestion account " +
		"is shared by the month's day-ahead load.",
	settlement.Adjustment: "An adjustment is an amount that was given, with its reason.",
}

// explainCharge breaks one day's charge down to its largest lines. For a longer period it lists the days.
func (e *explainer) explainCharge(ctx context.Context, r request) error {
	e.Title = fmt.Sprintf("The charge %s of %s for %s", r.charge, r.participant, cmp.Or(r.period, e.settledDays()))
	if r.version > 0 {
		e.Title += fmt.Sprintf(", version %d", r.version)
	}
	if r.name != "" {
		e.Title += ": " + r.name
	}
	filter := ledger.Filter{Period: r.period, Participant: r.participant}
	if r.period.First == "" || r.period.First != r.period.Last {
		return e.explainChargeByDay(ctx, filter, r)
	}

	var posted []ledger.Line
	for line, err := range e.books.LinesMatching(ctx, filter, ledger.Match{Charge: r.charge, Resource: r.name}) {
		if err != nil {
			return err
		}
		posted = append(posted, line)
	}
	lines, err := e.chosenLines(r, posted)
	if err != nil {
		return err
	}
	e.say("%s", chargeRules[r.charge])
	e.showByStage(lines)
	e.showByVersion(r, posted)
	if r.name == "" {
		e.showByResource(lines)
	}
	e.showLargestLines(lines)
	if err := e.warnOfDays(ctx, e.runsCharged(r)); err != nil {
		return err
	}
	return e.suggestMostCongested(ctx, lines)
}

// chosenLines returns the lines that stand, or those of the version asked for, and says what they come to.
func (e *explainer) chosenLines(r request, posted []ledger.Line) ([]ledger.Line, error) {
	e.step("The charge")
	if r.version == 0 {
		lines := standingLines(posted)
		if len(lines) == 0 && len(posted) > 0 {
			e.say("Nothing stands: every line that was posted has been taken back.")
		} else {
			e.say("%s, in %s.", e.owes(r.participant, sumLines(lines)), prose.Count(len(lines), "line"))
		}
		return lines, nil
	}
	if !slices.ContainsFunc(e.books.Runs(r.period), func(run ledger.Run) bool { return run.Version == r.version }) {
		return nil, unknown("%s has no version %d", r.day, r.version)
	}
	lines := slices.DeleteFunc(slices.Clone(posted), func(l ledger.Line) bool { return l.Version != r.version })
	owes := e.owes(r.participant, sumLines(lines))
	e.say("By what version %d posted, %s, in %s.", r.version, owes, prose.Count(len(lines), "line"))
	return lines, nil
}

func (e *explainer) explainChargeByDay(ctx context.Context, filter ledger.Filter, r request) error {
	totals, err := e.books.Statement(ctx, filter)
	if err != nil {
		return err
	}
	totals = slices.DeleteFunc(totals, func(t ledger.Total) bool { return t.Charge != r.charge })
	target := func(day ledger.Period) Target { return Charge(day, r.participant, r.charge) }
	if r.name != "" {
		totals = nil
		target = func(day ledger.Period) Target { return Charge(day, r.participant, r.charge).then(r.name) }
		for line, err := range e.books.LinesMatching(ctx, filter, ledger.Match{Charge: r.charge, Resource: r.name}) {
			if err != nil {
				return err
			}
			total := ledger.Total{Day: line.Day, Participant: r.participant, Charge: r.charge, Amount: line.Amount}
			totals = append(totals, total)
		}
	}
	e.step("The charge")
	e.say("%s, net of all versions.", e.owes(r.participant, sumTotals(totals)))
	e.say("%s", chargeRules[r.charge])
	e.showByDay(totals, target)
	e.suggestLargestDay(totals)
	return e.warnOfDays(ctx, e.runsBehind(totals))
}

// A lineKey tells apart the lines of one participant's charge on one day.
type lineKey struct {
	stage                      market.Stage
	start                      int64
	resource, region, security string
	product                    market.Product
}

func keyOf(l ledger.Line) lineKey {
	return lineKey{l.Interval.Stage, l.Interval.Start.Unix(), l.Resource, l.Region, l.Security, l.Product}
}

// standingLines returns the lines, given in the order posted, that no later version takes back.
func standingLines(posted []ledger.Line) (lines []ledger.Line) {
	last := make(map[lineKey]int, len(posted))
	for i, l := range posted {
		last[keyOf(l)] = i
	}
	for i, l := range posted {
		if l.Reverses == 0 && last[keyOf(l)] == i {
			lines = append(lines, l)
		}
	}
	return lines
}

func sumLines(lines []ledger.Line) (amount decimal.Decimal) {
	for _, l := range lines {
		amount = amount.Add(l.Amount)
	}
	return amount
}

// A group is some lines that have one thing in common.
type group[K cmp.Ordered] struct {
	key    K
	lines  int
	amount decimal.Decimal
}

func groupBy[K cmp.Ordered](lines []ledger.Line, key func(ledger.Line) K) []group[K] {
	groups := map[K]group[K]{}
	for _, l := range lines {
		g := groups[key(l)]
		groups[key(l)] = group[K]{key(l), g.lines + 1, g.amount.Add(l.Amount)}
	}
	return slices.SortedFunc(maps.Values(groups), func(a, b group[K]) int { return cmp.Compare(a.key, b.key) })
}

func (e *explainer) showByStage(lines []ledger.Line) {
	stages := groupBy(lines, func(l ledger.Line) market.Stage { return l.Interval.Stage })
	if len(stages) < 2 {
		return
	}
	t := newTable(textColumn("stage"), countColumn("lines"), moneyColumn("amount"))
	for _, g := range stages {
		t.add(string(g.key), fmt.Sprint(g.lines), e.cell(g.amount))
	}
	e.show(t)
}

func (e *explainer) showByVersion(r request, posted []ledger.Line) {
	runs := groupBy(posted, func(l ledger.Line) int64 { return l.Run })
	if len(runs) == 0 || len(runs) == 1 && posted[0].Version == 1 {
		return
	}
	e.step("Its versions")
	t := newTable(countColumn("version"), textColumn("reason"), countColumn("lines"), moneyColumn("amount"))
	for _, g := range runs {
		run, _ := e.findRun(g.key)
		target := postedBy(run, r.participant, r.charge)
		if r.name != "" {
			target = target.then(r.name)
		}
		t.addLinked(target, fmt.Sprint(run.Version), reasonOf(run), fmt.Sprint(g.lines), e.cell(g.amount))
	}
	e.show(t)
}

func (e *explainer) showByResource(lines []ledger.Line) {
	resources := groupBy(lines, func(l ledger.Line) string { return l.Resource })
	if len(resources) < 2 || len(resources) == len(lines) {
		return
	}
	e.step("By resource")
	slices.SortStableFunc(resources, func(a, b group[string]) int { return b.amount.Abs().Cmp(a.amount.Abs()) })
	t := newTable(textColumn("resource"), countColumn("lines"), numberColumn("amount"))
	for _, g := range topRows(e, resources, "resources") {
		t.addLinked(e.Target.then(g.key), g.key, fmt.Sprint(g.lines), e.cell(g.amount))
	}
	e.show(t)
}

func lineTarget(l ledger.Line) Target { return Line(l.Run, l.Participant, l.Number) }

// showLargestLines lists the largest lines, and leaves lines sorted from the largest down.
func (e *explainer) showLargestLines(lines []ledger.Line) {
	if len(lines) == 0 {
		return
	}
	e.step("Its lines")
	slices.SortStableFunc(lines, func(a, b ledger.Line) int { return b.Amount.Abs().Cmp(a.Amount.Abs()) })
	t := newTable(textColumn("stage"), startColumn, textColumn("resource"), textColumn("region"), textColumn("product"),
		numberColumn("mw"), numberColumn("price"), numberColumn("pool"), numberColumn("amount"))
	for _, l := range topRows(e, lines, "lines") {
		var product, pool string
		if l.Product != market.Energy {
			product = string(l.Product)
		}
		if l.Share != nil {
			pool = e.cell(l.Share.Pool.Amount)
		}
		mw, price := quantityCells(l)
		t.addLinked(lineTarget(l), string(l.Interval.Stage), render.Instant(l.Interval.Start),
			l.Resource, l.Region, product, mw, price, pool, e.cell(l.Amount))
	}
	e.show(t)
	e.suggest(lineTarget(lines[0]), "The largest line")
}

// suggestMostCongested leads to the energy line with the most congestion in it, among those of the first line's stage.
// A line that takes another back is left out, since its version may have other prices, or none.
func (e *explainer) suggestMostCongested(ctx context.Context, lines []ledger.Line) error {
	lines = slices.DeleteFunc(lines, func(l ledger.Line) bool {
		return l.Charge != settlement.Energy || l.Reverses != 0
	})
	if len(lines) == 0 {
		return nil
	}
	newest := slices.MaxFunc(lines, func(a, b ledger.Line) int { return cmp.Compare(a.Run, b.Run) })
	run, _ := e.findRun(newest.Run)
	stage := lines[0].Interval.Stage
	ofStage := func(iv market.Interval) bool { return iv.Stage == stage }
	m, err := e.books.Sifted(ctx, run, market.Sieve{Keep: ofStage}, "prices", "resources")
	if err != nil {
		return err
	}

	line, congestion := mostCongested(m, lines)
	if !congestion.IsZero() {
		amount := e.money(congestion.Decimal(e.books.Currency.Digits()))
		e.suggest(lineTarget(line), "The %s line with the most congestion in it, %s", stage, amount)
	}
	return nil
}

// mostCongested returns the energy line with the largest |MW × congestion component × hours|, and that amount.
// It considers only the lines whose interval the market has prices for.
func mostCongested(m *market.Market, lines []ledger.Line) (line ledger.Line, most exact.Fraction) {
	byInterval := map[lineKey][]ledger.Line{}
	for _, l := range lines {
		key := lineKey{stage: l.Interval.Stage, start: l.Interval.Start.Unix()}
		byInterval[key] = append(byInterval[key], l)
	}
	locations := pricelookup.NewLocations(m)
	for i, result := range m.Results {
		prices := locations.PricesOf(&m.Results[i])
		for _, l := range byInterval[lineKey{stage: result.Stage, start: result.Start.Unix()}] {
			r := resourceNamed(m, l.Resource)
			if r == nil {
				continue
			}
			lmp, _ := prices.AwardPrice(r, market.Energy, securityOf(l))
			congestion := l.Quantity.Mul(lmp.Congestion).Mul(pricelookup.Hours(l.Interval))
			if congestion.Abs().Cmp(most.Abs()) > 0 {
				line = l
				most = congestion
			}
		}
	}
	return line, most
}

// resourceNamed finds a resource of a market that was read from the ledger, and so has them sorted. It may return nil.
func resourceNamed(m *market.Market, name string) *market.Resource {
	compare := func(r market.Resource, name string) int { return cmp.Compare(r.Name, name) }
	i, found := slices.BinarySearchFunc(m.Resources, name, compare)
	if !found {
		return nil
	}
	return &m.Resources[i]
}

// securityOf returns a line's security level, which is null if it has none.
func securityOf(l ledger.Line) decimal.NullDecimal {
	level, err := decimal.NewFromString(l.Security)
	return decimal.NullDecimal{Decimal: level, Valid: err == nil}
}
