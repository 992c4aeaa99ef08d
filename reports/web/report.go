package web

import (
	"context"
	"errors"
	"maps"
	"slices"
	"time"

	"github.com/gridledger/gridledger/internal/base/table"
	"github.com/gridledger/gridledger/ledger"
	"github.com/gridledger/gridledger/reports"
	"github.com/gridledger/gridledger/settlement"
)

// lightReports are quick even over a month, and hold no more than one small table of a day's inputs.
var lightReports = []string{
	"statement", "lines", "balances", "neutrality", "congestion", "constraints", "constraint-totals",
	"runs", "invoices", "open", "payments", "journal",
}

func (v *visit) mayRead(r reports.Report) bool { return v.isAuditor() || r.Access != reports.Auditors }

func (v *visit) catalogue(context.Context) (*page, error) {
	var rows [][]string
	for _, r := range reports.All() {
		if v.mayRead(r) {
			rows = append(rows, []string{r.Name, sentence(r.About)})
		}
	}
	g := newGrid("", rows, text("report"), text("shows"))
	g.link = only("report", func(r row) string { return v.toReport(r.get("report")) })
	p := v.newPage("Reports", "The same reports as the command line gives, each with its filters and downloads.")
	p.add(&section{Name: "reports", Grid: g})
	return p, nil
}

func (v *visit) report(ctx context.Context) (*page, error) {
	report, err := reports.Find(v.name)
	switch {
	case err != nil:
		return nil, notFound("There is no report %s.", table.Quote(v.name))
	case !v.mayRead(report):
		return nil, errNotYours
	case report.MarketWide && v.isAuditor() && v.participant != "":
		return nil, badRequest("The report %s is of the whole market, and takes no participant.", report.Name)
	}
	p := v.newPage(inWords(report.Name), sentence(report.About))
	q := v.marketWide("")
	if !report.MarketWide {
		whose, err := v.participantField(ctx, true)
		if err != nil {
			return nil, err
		}
		q.Participant, p.Filters = v.participant, append(p.Filters, whose...)
	}
	if err := errors.Join(v.readTaken(report, &q, p), v.readMatch(report, &q, p)); err != nil {
		return nil, err
	}
	t, err := report.Build(ctx, v.books, q)
	if err != nil {
		return nil, err
	}
	g := &grid{Table: t, link: v.linksOf(report.Name), unsummed: slices.Contains(report.Takes, "stage") && hasRent(t) && q.Stage == ""}
	if report.Name == "lines" {
		g.hide = []string{"minutes", "exact_quantity", "run", "line", "weight", "total_weight"}
		if q.Participant != "" {
			p.Title, g.hide = "Lines of "+q.Participant, append(g.hide, "participant")
		}
	}
	p.add(&section{Name: report.Name, Grid: g})
	return p, nil
}

// hasRent reports whether a table has rents, which must not be added across stages.
func hasRent(t *reports.Table) bool { return slices.Contains(t.Columns, money("rent")) }

// readTaken reads the parameters that a report takes, and gives the page a field for each.
func (v *visit) readTaken(report reports.Report, q *reports.Query, p *page) (err error) {
	for _, name := range report.Takes {
		f := v.textField(name)
		switch name {
		case "stage":
			q.Stage, err = oneOf(v, name, stages...)
			f = stageField(q.Stage, anyStage...)
		case "zones":
			q.Zones, err = oneOf(v, name, reports.ByRegion, reports.ByHub, reports.ByBus)
			f.Choices = []choice{{"", "The market's own"}, {string(reports.ByRegion), "Regions"}, {string(reports.ByHub), "Hubs"}, {string(reports.ByBus), "Buses"}}
		case "location":
			q.Location = f.Value
		case "source":
			q.Source = f.Value
		case "sink":
			q.Sink = f.Value
		case "from":
			q.From, err = v.whole(name)
			f.Label = "From version"
		case "to":
			q.To, err = v.whole(name)
			f.Label = "To version"
		}
		if p.Filters = append(p.Filters, f); err != nil {
			return err
		}
	}
	return nil
}

// readMatch reads the parameters that pick lines.
func (v *visit) readMatch(report reports.Report, q *reports.Query, p *page) error {
	if report.Name != "lines" {
		return nil
	}
	charge, badCharge := oneOf(v, "charge", slices.Sorted(maps.Keys(chargeWords))...)
	stage, badStage := oneOf(v, "stage", stages...)
	run, badRun := v.whole("run")
	q.Lines = ledger.Match{Charge: charge, Stage: stage, Resource: v.query.Get("resource")}
	p.Filters = append(p.Filters, v.chargeField(), stageField(stage, anyStage...), v.textField("resource"))
	if run > 0 {
		q.Lines.Runs = []int64{int64(run)}
		p.Filters = append(p.Filters, v.textField("run"))
	} else if charge == settlement.FTRTrueUp || charge == settlement.CongestionRefund {
		q.Lines.Runs = v.closes()
	}
	if text := v.query.Get("start"); text != "" {
		start, err := time.Parse(time.RFC3339, text)
		if err != nil {
			return badRequest("The parameter start must be a time such as 2026-07-15T18:00:00-05:00, not %s.", table.Quote(text))
		}
		q.Lines.Start = start
		p.Filters = append(p.Filters, field{Name: "start", Label: "Start", Value: text, Choices: []choice{{"", "Any"}, {text, timeWords(start.In(v.books.Zone))}}})
	}
	return errors.Join(badCharge, badStage, badRun)
}

// closes returns the runs that can hold a close's charges, so that no day's lines are searched for them. There is no run 0.
func (v *visit) closes() []int64 {
	runs := []int64{0}
	for _, run := range v.books.Runs(v.period) {
		if run.Kind == ledger.CloseRun {
			runs = append(runs, run.Number)
		}
	}
	return runs
}
