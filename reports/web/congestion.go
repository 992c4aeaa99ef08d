package web

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/internal/analysis/audit"
	"github.com/gridledger/gridledger/internal/analysis/explain"
	"github.com/gridledger/gridledger/internal/base/table"
	"github.com/gridledger/gridledger/ledger"
	"github.com/gridledger/gridledger/settlement"
)

// congestionUses are the charges that the congestion account pays.
var congestionUses = []settlement.Charge{settlement.FTRPayout, settlement.BalancingCongestion, settlement.FTRTrueUp, settlement.CongestionRefund}

func revenue(iv settlement.Interval) decimal.Decimal       { return iv.CongestionRevenue }
func rightsTarget(iv settlement.Interval) decimal.Decimal  { return iv.FTRTarget }
func rightsPayment(iv settlement.Interval) decimal.Decimal { return iv.FTRPaid }

func dayAheadRevenue(iv settlement.Interval) decimal.Decimal {
	if iv.Stage != market.DayAhead {
		return decimal.Zero
	}
	return iv.CongestionRevenue
}

func (v *visit) congestion(ctx context.Context) (*page, error) {
	p := v.newPage("Congestion", "Which limits earned the rent, and where it went.")
	if !v.pooled() {
		p.Lead = nothingPooled
		return p, nil
	}
	intervals, err := v.intervals(ctx, v.period)
	if err != nil {
		return nil, err
	}
	stage, field, err := v.chosenStage(ctx, v.period)
	p.Filters = append(p.Filters, field)
	p.Figures = []*figure{v.revenueFigure(intervals), v.fundingFigure(intervals)}
	p.Figures[0].URL = v.toReport("congestion")
	p.add(v.rents(stage, 15))
	if v.isAuditor() {
		p.add(v.gapSection(stage))
	}
	p.add(v.usesSection(), v.fundingChart(intervals), &section{
		Name: "recipients", Heading: "Who received it", fill: v.recipients, quiet: true,
		More: []link{{"Who paid it, by participant and zone", v.toReport("congestion-costs")}, {"Each right's funding", v.toReport("ftrs")}},
	})
	return p, err
}

func (v *visit) revenueFigure(intervals []settlement.Interval) *figure {
	all, dayAhead := sumOf(intervals, revenue), sumOf(intervals, dayAheadRevenue)
	detail := fmt.Sprintf("%s day-ahead, and %s in later stages.", figures(v.cell(dayAhead)), figures(v.cell(all.Sub(dayAhead))))
	return v.amountFigure("Congestion rent collected", all, detail, v.to("/congestion"))
}

// fundingFigure counts a close's true-up only if the period holds the whole of every month that it closes, as the report of rights does.
func (v *visit) fundingFigure(intervals []settlement.Interval) *figure {
	return &figure{Label: "Rights funded", URL: v.toReport("ftrs"), fill: func(ctx context.Context, f *figure) error {
		target, paid := sumOf(intervals, rightsTarget), sumOf(intervals, rightsPayment)
		if !target.IsPositive() {
			f.Value, f.Detail = "None due", "No transmission right had a positive target."
			return nil
		}
		t, err := v.postings(ctx)
		if err != nil {
			return err
		}
		f.Detail = fmt.Sprintf("%s paid of %s", v.money(paid), figures(v.cell(target)))
		partial := func(run ledger.Run) bool {
			return run.Kind == ledger.CloseRun && !v.period.Holds(run.Day.Month().First())
		}
		if trueUp := t.accounts[congestionAccount][string(settlement.FTRTrueUp)]; !trueUp.IsZero() && !slices.ContainsFunc(v.books.Runs(v.period), partial) {
			paid, f.Detail = paid.Add(trueUp), fmt.Sprintf("%s, and %s more at the close", f.Detail, figures(v.cell(trueUp)))
		}
		share, _ := paid.Shift(2).QuoRem(target, 1) // cut, so that a shortfall never shows as 100%
		f.Value, f.Detail = figures(share.String())+"%", f.Detail+"."
		return nil
	}}
}

func (v *visit) fundingChart(intervals []settlement.Interval) *section {
	return &section{Heading: "Day-ahead rent and rights", Chart: v.columns("day-ahead congestion revenue, and the targets and payments of rights",
		overTime("Rent collected", intervals, dayAheadRevenue), overTime("Rights' target", intervals, rightsTarget), overTime("Paid to rights", intervals, rightsPayment))}
}

// rents ranks one stage's constraints. Rents of different stages have no sum: each is of the whole limit.
func (v *visit) rents(stage market.Stage, perPage int) *section {
	return &section{Name: "constraints", Heading: stageWords[stage] + " rent by constraint", fill: func(ctx context.Context, s *section) error {
		totals, err := v.reported(ctx, v.memory.tables, "constraint-totals", v.marketWide(stage))
		if err != nil {
			return err
		}
		s.Grid = totals.grid()
		s.Grid.hide, s.Grid.bar, s.Grid.rows, s.Grid.link = []string{"stage"}, "rent", perPage, v.linksOf("constraint-totals")
		s.Grid.Empty = "The ledger holds no binding limit for this stage and period."
		if s.Half {
			s.Grid.hide, s.Grid.Note = append(s.Grid.hide, "mean_price", "max_price"), v.inCurrency()
		}
		return nil
	}}
}

// gapSection leads from a stage's rent to its revenue, over the intervals for which that can be done.
func (v *visit) gapSection(stage market.Stage) *section {
	return &section{Name: "gap", Heading: "From that rent to what was collected", fill: func(ctx context.Context, s *section) error {
		totals, err := v.reported(ctx, v.memory.tables, "constraint-totals", v.marketWide(stage))
		if err != nil || len(totals.rows) == 0 {
			return err
		}
		gaps, err := v.reported(ctx, v.memory.heavyTables, "congestion-gap", v.marketWide(stage))
		if err != nil {
			return err
		}
		rows := [][]string{{"Rent", "Shadow price × limit × hours", v.cell(gaps.sum("rent"))}}
		add := func(part, about string, amount decimal.Decimal) {
			if !amount.IsZero() {
				rows = append(rows, []string{inWords(part), capitalized(about), v.cell(amount)})
			}
		}
		for _, cause := range audit.Causes {
			add(string(cause.Name), cause.About, gaps.sum(string(cause.Name)))
		}
		add("rounding", "of each amount to the minor unit", gaps.sum("rounding"))
		add("unexplained", "a finding of the audit", gaps.sum("unexplained"))
		add("not split", "the revenue of intervals that lack the data", gaps.where(func(r row) bool { return r.get("rent") == "" }).sum("congestion_revenue"))
		s.Grid = newGrid(v.inCurrency()+" The total is the stage's congestion revenue.", rows, text("part"), text("meaning"), money("amount"))
		s.Grid.link = only("amount", func(row) string { return v.toReport("congestion-gap", "stage", string(stage)) })
		return nil
	}}
}

// usesSection is the congestion account's own postings, so it adds up to the revenue of all stages.
func (v *visit) usesSection() *section {
	return &section{Name: "uses", Heading: "Where the rent went", fill: func(ctx context.Context, s *section) error {
		t, err := v.postings(ctx)
		if err != nil {
			return err
		}
		var rows [][]string
		account := t.accounts[congestionAccount]
		for _, charge := range congestionUses {
			if amount := account[string(charge)]; !amount.IsZero() {
				rows = append(rows, []string{string(charge), useWords[charge], v.cell(amount)})
			}
		}
		if held := account.total().Neg(); !held.IsZero() {
			rows = append(rows, []string{"", "Left in the congestion account, which the month's close empties", v.cell(held)})
		}
		s.Grid = newGrid(v.inCurrency()+" The total is the rent collected in all stages. A negative amount came in.", rows, text("charge"), text("use"), money("amount"))
		s.Grid.hide, s.Grid.bar, s.Grid.Empty = []string{"charge"}, "amount", "No rent was collected for "+periodWords(v.period)+"."
		s.Grid.link = only("amount", func(r row) string {
			if r.get("charge") == "" {
				return v.toReport("congestion")
			}
			return v.toLines(r, "amount")
		})
		return nil
	}}
}

var useWords = map[settlement.Charge]string{
	settlement.FTRPayout:           "Paid to holders of rights, less what was collected from them",
	settlement.BalancingCongestion: "Handed back to load, from the later stages",
	settlement.FTRTrueUp:           "Made up to holders of rights at the close",
	settlement.CongestionRefund:    "Refunded to load at the close",
}

func (v *visit) recipients(ctx context.Context, s *section) error {
	t, err := v.postings(ctx)
	if err != nil {
		return err
	}
	net := t.byParticipant(congestionUses...)
	maps.DeleteFunc(net, func(name string, _ decimal.Decimal) bool { return v.participant != "" && name != v.participant })
	var rows [][]string
	for _, name := range net.largestFirst() {
		cells := []string{name}
		for _, charge := range congestionUses {
			var cell string
			if amount, posted := t.participants[name][string(charge)]; posted {
				cell = v.cell(amount.Neg())
			}
			cells = append(cells, cell)
		}
		rows = append(rows, append(cells, v.cell(net[name].Neg())))
	}
	s.Grid = newGrid(v.inCurrency()+" A negative amount was paid in.", rows, text("participant"))
	for _, charge := range congestionUses {
		s.Grid.Columns = append(s.Grid.Columns, money(string(charge)))
	}
	s.Grid.Columns, s.Grid.bar, s.Grid.rows = append(s.Grid.Columns, money("received")), "received", 15
	s.Grid.link = func(r row, column string) string {
		if charge := settlement.Charge(column); chargeWords[charge] != "" {
			return v.toExplain(explain.Charge(v.period, r.get("participant"), charge))
		}
		return only("received", func(r row) string { return v.toStatement(r.get("participant")) })(r, column)
	}
	return nil
}

// constraint is one limit over time.
func (v *visit) constraint(ctx context.Context) (*page, error) {
	name := v.query.Get("name")
	if name == "" {
		return nil, badRequest("Give the parameter name, or choose a constraint on the page of congestion.")
	}
	stage, choose, err := v.chosenStage(ctx, v.period)
	p := v.newPage("The constraint "+name, "Each rent leads to the offers that set its shadow price.")
	p.Filters = append(p.Filters, choose, field{Name: "name", Value: name, Hidden: true})
	p.add(&section{Name: "constraints", Heading: stageWords[stage] + " shadow prices", fill: func(ctx context.Context, s *section) error {
		all, err := v.reported(ctx, v.memory.tables, "constraints", v.marketWide(stage))
		if err != nil {
			return err
		}
		own := all.where(func(r row) bool { return r.get("constraint") == name })
		unit := string(v.books.Currency) + " an hour, per MW or other unit of the limit"
		s.Grid, s.Chart = own.grid(), v.timeline().steps("the shadow price", unit, shadowPrices(own))
		s.Grid.hide, s.Grid.bar, s.Grid.link = []string{"stage", "constraint"}, "rent", v.linksOf("constraints")
		s.Grid.Empty = fmt.Sprintf("No limit %s was binding in this stage for %s.", table.Quote(name), periodWords(v.period))
		return nil
	}})
	return p, err
}

// shadowPrices has a series for each direction and contingency, as far as the colours go.
func shadowPrices(limit listing) (all []series) {
	for _, r := range limit.rows {
		name := capitalized(strings.TrimSuffix(r.get("direction")+", after "+r.get("contingency"), ", after "))
		i := slices.IndexFunc(all, func(s series) bool { return s.name == name })
		if i < 0 {
			i, all = len(all), append(all, series{name: name})
		}
		length := time.Duration(r.amount("hours").Mul(decimal.NewFromInt(3600)).Round(0).IntPart()) * time.Second
		all[i].points = append(all[i].points, point{r.time("start"), r.time("start").Add(length), r.amount("shadow_price")})
	}
	slices.SortStableFunc(all, func(a, b series) int { return cmp.Compare(len(b.points), len(a.points)) })
	return all[:min(len(all), maxSeries)]
}
