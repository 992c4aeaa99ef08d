package web

import (
	"context"
	"fmt"
	"maps"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/internal/analysis/audit"
	"github.com/gridledger/gridledger/internal/analysis/explain"
	"github.com/gridledger/gridledger/ledger"
	"github.com/gridledger/gridledger/reports"
	"github.com/gridledger/gridledger/settlement"
)

// congestionUses are the charges that the congestion account pays out.
var congestionUses = []settlement.Charge{
	settlement.FTRPayout, settlement.BalancingCongestion, settlement.FTRTrueUp, settlement.CongestionRefund,
}

var congestionUseLabels = map[settlement.Charge]string{
	settlement.FTRPayout:           "Paid to holders of rights, less what was collected from them",
	settlement.BalancingCongestion: "Handed back to load, from the later stages",
	settlement.FTRTrueUp:           "Made up to holders of rights at the close",
	settlement.CongestionRefund:    "Refunded to load at the close",
}

// congestionPage follows the congestion rent from the constraints that earned it to the participants that got it.
func (req *pageRequest) congestionPage(ctx context.Context) (*page, error) {
	p := req.newPage("Congestion", "Which limits earned the rent, and where it went.")
	if !req.pooled() {
		p.Lead = nothingPooled
		return p, nil
	}
	intervals, err := req.intervals(ctx, req.period)
	if err != nil {
		return nil, err
	}
	stage, stageFilter, err := req.chosenStage(ctx, req.period)
	if err != nil {
		return nil, err
	}
	p.Filters = append(p.Filters, stageFilter)
	revenue := req.revenueFigure(intervals)
	revenue.URL = req.toReport("congestion")
	p.Figures = []*figure{revenue, req.fundingFigure(intervals)}

	p.add(req.rentSection(stage, 15))
	if req.isAuditor() {
		p.add(req.gapSection(stage))
	}
	p.add(req.usesSection(), req.fundingChart(intervals), req.recipientSection())
	return p, nil
}

func (req *pageRequest) revenueFigure(intervals []settlement.Interval) *figure {
	all := sumOf(intervals, congestionRevenue)
	dayAhead := sumOf(intervals, dayAheadRevenue)
	detail := fmt.Sprintf("%s day-ahead, and %s in later stages.",
		req.formatAmount(dayAhead), req.formatAmount(all.Sub(dayAhead)))
	return req.amountFigure("Congestion rent collected", all, detail, req.linkTo("/congestion"))
}

// fundingFigure shows the FTR funding level: (paid + true-up) ÷ target.
func (req *pageRequest) fundingFigure(intervals []settlement.Interval) *figure {
	return &figure{Label: "Rights funded", URL: req.toReport("ftrs"), fill: func(ctx context.Context, f *figure) error {
		target := sumOf(intervals, ftrTarget)
		if !target.IsPositive() {
			f.Value = "None due"
			f.Detail = "No transmission right had a positive target."
			return nil
		}
		trueUp, err := req.ftrTrueUp(ctx)
		if err != nil {
			return err
		}
		paid := sumOf(intervals, ftrPaid)
		f.Detail = fmt.Sprintf("%s paid of %s", req.formatMoney(paid), req.formatAmount(target))
		if !trueUp.IsZero() {
			f.Detail += fmt.Sprintf(", and %s more at the close", req.formatAmount(trueUp))
		}
		f.Detail += "."
		// The level is truncated, not rounded, so that a shortfall never shows as 100%.
		level, _ := paid.Add(trueUp).Shift(2).QuoRem(target, 1)
		f.Value = formatNumber(level.String()) + "%"
		return nil
	}}
}

// ftrTrueUp returns what the period's closes paid towards the shortfalls of FTRs. A true-up belongs to
// its whole month, so, as in the report ftrs, it is zero if the period has a close without all of its month.
func (req *pageRequest) ftrTrueUp(ctx context.Context) (decimal.Decimal, error) {
	posted, err := req.postings(ctx)
	if err != nil {
		return decimal.Zero, err
	}
	for _, run := range req.books.Runs(req.period) {
		if run.Kind == ledger.CloseRun && !req.period.Holds(run.Day.Month().First()) {
			return decimal.Zero, nil
		}
	}
	return posted.accounts[congestionAccount][string(settlement.FTRTrueUp)], nil
}

func (req *pageRequest) fundingChart(intervals []settlement.Interval) *section {
	return &section{
		Heading: "Day-ahead rent and rights",
		Chart: req.columnChart("day-ahead congestion revenue, and the targets and payments of rights",
			nonZeroSeries("Rent collected", intervals, dayAheadRevenue),
			nonZeroSeries("Rights' target", intervals, ftrTarget),
			nonZeroSeries("Paid to rights", intervals, ftrPaid),
		),
	}
}

// rentSection ranks one stage's constraints by rent: shadow price × limit × hours.
// Each stage's rent is that of the whole limit, so the rents of different stages cannot be added.
func (req *pageRequest) rentSection(stage market.Stage, pageSize int) *section {
	fill := func(ctx context.Context, s *section) error {
		rents, err := req.cachedReport(ctx, req.caches.tables, "constraint-totals", req.marketQuery(stage))
		if err != nil {
			return err
		}
		s.Grid = rents.grid()
		s.Grid.hide = []string{"stage"}
		s.Grid.barColumn = "rent"
		s.Grid.pageSize = pageSize
		s.Grid.link = req.linksOf("constraint-totals")
		s.Grid.Empty = "The ledger holds no binding limit for this stage and period."
		if s.Half {
			s.Grid.hide = append(s.Grid.hide, "mean_price", "max_price")
			s.Grid.Note = req.currencyNote()
		}
		return nil
	}
	return &section{Name: "constraints", Heading: stageLabels[stage] + " rent by constraint", fill: fill}
}

// gapSection reconciles a stage's rent with the congestion revenue that was collected, cause by cause.
func (req *pageRequest) gapSection(stage market.Stage) *section {
	fill := func(ctx context.Context, s *section) error {
		rents, err := req.cachedReport(ctx, req.caches.tables, "constraint-totals", req.marketQuery(stage))
		if err != nil || len(rents.rows) == 0 {
			return err
		}
		gaps, err := req.cachedReport(ctx, req.caches.heavyTables, "congestion-gap", req.marketQuery(stage))
		if err != nil {
			return err
		}
		s.Grid = newGrid(req.currencyNote()+" The total is the stage's congestion revenue.", req.gapRows(gaps),
			textColumn("part"), textColumn("meaning"), moneyColumn("amount"))
		s.Grid.link = linkColumn("amount", func(row) string {
			return req.toReport("congestion-gap", "stage", string(stage))
		})
		return nil
	}
	return &section{Name: "gap", Heading: "From that rent to what was collected", fill: fill}
}

// gapRows adds up the report congestion-gap over its intervals: the rent, and then each cause that is not zero.
func (req *pageRequest) gapRows(gaps loadedTable) [][]string {
	rows := [][]string{{"Rent", "Shadow price × limit × hours", req.amountCell(gaps.sum("rent"))}}
	add := func(part, meaning string, amount decimal.Decimal) {
		if !amount.IsZero() {
			rows = append(rows, []string{humanize(part), capitalized(meaning), req.amountCell(amount)})
		}
	}
	for _, cause := range audit.Causes {
		add(string(cause.Name), cause.About, gaps.sum(string(cause.Name)))
	}
	add("rounding", "of each amount to the minor unit", gaps.sum("rounding"))
	add("unexplained", "a finding of the audit", gaps.sum("unexplained"))
	withoutRent := gaps.where(func(r row) bool { return r.get("rent") == "" })
	add("not split", "the revenue of intervals that lack the data", withoutRent.sum("congestion_revenue"))
	return rows
}

// usesSection lists what the congestion account paid out and what it still holds.
// Together they are the congestion revenue of all stages.
func (req *pageRequest) usesSection() *section {
	return &section{Name: "uses", Heading: "Where the rent went", fill: req.fillUses}
}

func (req *pageRequest) fillUses(ctx context.Context, s *section) error {
	posted, err := req.postings(ctx)
	if err != nil {
		return err
	}
	var rows [][]string
	account := posted.accounts[congestionAccount]
	for _, charge := range congestionUses {
		if amount := account[string(charge)]; !amount.IsZero() {
			rows = append(rows, []string{string(charge), congestionUseLabels[charge], req.amountCell(amount)})
		}
	}
	if held := account.total().Neg(); !held.IsZero() {
		const label = "Left in the congestion account, which the month's close empties"
		rows = append(rows, []string{"", label, req.amountCell(held)})
	}
	note := req.currencyNote() + " The total is the rent collected in all stages. A negative amount came in."
	s.Grid = newGrid(note, rows, textColumn("charge"), textColumn("use"), moneyColumn("amount"))
	s.Grid.hide = []string{"charge"}
	s.Grid.barColumn = "amount"
	s.Grid.Empty = "No rent was collected for " + formatPeriod(req.period) + "."
	s.Grid.link = linkColumn("amount", func(r row) string {
		if r.get("charge") == "" {
			return req.toReport("congestion")
		}
		return req.toLines(r, "amount")
	})
	return nil
}

// recipientSection lists what each participant received from the congestion account, use by use.
func (req *pageRequest) recipientSection() *section {
	return &section{
		Name:             "recipients",
		Heading:          "Who received it",
		fill:             req.fillRecipients,
		hideWhilePending: true,
		More: []link{
			{"Who paid it, by participant and zone", req.toReport("congestion-costs")},
			{"Each right's funding", req.toReport("ftrs")},
		},
	}
}

func (req *pageRequest) fillRecipients(ctx context.Context, s *section) error {
	posted, err := req.postings(ctx)
	if err != nil {
		return err
	}
	owed := posted.byParticipant(congestionUses...)
	if req.participant != "" {
		maps.DeleteFunc(owed, func(name string, _ decimal.Decimal) bool { return name != req.participant })
	}
	var rows [][]string
	for _, name := range owed.largestFirst() {
		cells := []string{name}
		for _, charge := range congestionUses {
			var received string
			if amount, found := posted.participants[name][string(charge)]; found {
				received = req.amountCell(amount.Neg())
			}
			cells = append(cells, received)
		}
		rows = append(rows, append(cells, req.amountCell(owed[name].Neg())))
	}

	columns := []reports.Column{textColumn("participant")}
	for _, charge := range congestionUses {
		columns = append(columns, moneyColumn(string(charge)))
	}
	columns = append(columns, moneyColumn("received"))
	s.Grid = newGrid(req.currencyNote()+" A negative amount was paid in.", rows, columns...)
	s.Grid.barColumn = "received"
	s.Grid.pageSize = 15
	s.Grid.link = func(r row, column string) string {
		switch column {
		case "participant":
			return ""
		case "received":
			return req.toStatement(r.get("participant"))
		}
		return req.toExplain(explain.Charge(req.period, r.get("participant"), settlement.Charge(column)))
	}
	return nil
}
