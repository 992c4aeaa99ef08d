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

func (req *pageRequest) mayRead(r reports.Report) bool {
	return req.isAuditor() || r.Access != reports.Auditors
}

// reportIndexPage lists the reports that the viewer may read.
func (req *pageRequest) reportIndexPage(context.Context) (*page, error) {
	var rows [][]string
	for _, r := range filtered(reports.All(), req.mayRead) {
		rows = append(rows, []string{r.Name, sentence(r.About)})
	}
	g := newGrid("", rows, textColumn("report"), textColumn("shows"))
	g.link = linkColumn("report", func(r row) string { return req.toReport(r.get("report")) })
	p := req.newPage("Reports", "The same reports as the command line gives, each with its filters and downloads.")
	p.add(&section{Name: "reports", Grid: g})
	return p, nil
}

// reportPage shows any report of the command line, with a filter for each of its flags.
func (req *pageRequest) reportPage(ctx context.Context) (*page, error) {
	report, err := reports.Find(req.pathName)
	switch {
	case err != nil:
		return nil, notFound("There is no report %s.", table.Quote(req.pathName))
	case !req.mayRead(report):
		return nil, errForbidden
	case report.MarketWide && req.isAuditor() && req.participant != "":
		return nil, badRequest("The report %s is of the whole market, and takes no participant.", report.Name)
	}
	p := req.newPage(humanize(report.Name), sentence(report.About))
	q := req.marketQuery("")
	if !report.MarketWide {
		participantFilter, err := req.participantField(ctx, true)
		if err != nil {
			return nil, err
		}
		q.Participant = req.participant
		p.Filters = append(p.Filters, participantFilter...)
	}
	if err := errors.Join(req.readReportParams(report, &q, p), req.readLineParams(report, &q, p)); err != nil {
		return nil, err
	}
	t, err := report.Build(ctx, req.books, q)
	if err != nil {
		return nil, err
	}

	// Each stage's rent is that of the whole limit, so rents must not be added across stages.
	mixesStages := slices.Contains(report.Takes, "stage") && q.Stage == ""
	hasRent := slices.Contains(t.Columns, moneyColumn("rent"))
	g := &grid{Table: t, link: req.linksOf(report.Name), noTotals: mixesStages && hasRent}
	if report.Name == "lines" {
		g.hide = []string{"minutes", "exact_quantity", "run", "line", "weight", "total_weight"}
		if q.Participant != "" {
			p.Title = "Lines of " + q.Participant
			g.hide = append(g.hide, "participant")
		}
	}
	p.add(&section{Name: report.Name, Grid: g})
	return p, nil
}

// readReportParams reads the parameters that a report takes into q, and gives the page a field for each.
func (req *pageRequest) readReportParams(report reports.Report, q *reports.Query, p *page) error {
	for _, name := range report.Takes {
		var err error
		f := req.textField(name)
		switch name {
		case "stage":
			q.Stage, err = enumParam(req, name, stages...)
			f = stageField(q.Stage, anyStage...)
		case "zones":
			q.Zones, err = enumParam(req, name, reports.ByRegion, reports.ByHub, reports.ByBus)
			f.offer("", "The market's own")
			f.offer(string(reports.ByRegion), "Regions")
			f.offer(string(reports.ByHub), "Hubs")
			f.offer(string(reports.ByBus), "Buses")
		case "location":
			q.Location = f.Value
		case "source":
			q.Source = f.Value
		case "sink":
			q.Sink = f.Value
		case "from":
			q.From, err = req.positiveParam(name)
			f.Label = "From version"
		case "to":
			q.To, err = req.positiveParam(name)
			f.Label = "To version"
		}
		if err != nil {
			return err
		}
		p.Filters = append(p.Filters, f)
	}
	return nil
}

// readLineParams does the same for the parameters that narrow the report of lines.
func (req *pageRequest) readLineParams(report reports.Report, q *reports.Query, p *page) error {
	if report.Name != "lines" {
		return nil
	}
	charge, badCharge := enumParam(req, "charge", slices.Sorted(maps.Keys(chargeLabels))...)
	stage, badStage := enumParam(req, "stage", stages...)
	run, badRun := req.positiveParam("run")
	q.Lines = ledger.Match{Charge: charge, Stage: stage, Resource: req.query.Get("resource")}
	p.Filters = append(p.Filters, req.chargeField(), stageField(stage, anyStage...), req.textField("resource"))
	if run > 0 {
		q.Lines.Runs = []int64{int64(run)}
		p.Filters = append(p.Filters, req.textField("run"))
	} else if charge == settlement.FTRTrueUp || charge == settlement.CongestionRefund {
		q.Lines.Runs = req.closeRuns() // only a close has these charges, so no day's lines need be searched
	}
	if value := req.query.Get("start"); value != "" {
		start, err := time.Parse(time.RFC3339, value)
		if err != nil {
			return badRequest("The parameter start must be a time such as 2026-07-15T18:00:00-05:00, not %s.",
				table.Quote(value))
		}
		q.Lines.Start = start
		f := req.textField("start")
		f.offer("", "Any")
		f.offer(value, formatTime(start.In(req.books.Zone)))
		p.Filters = append(p.Filters, f)
	}
	return errors.Join(badCharge, badStage, badRun)
}

// closeRuns returns the numbers of the period's closes. As an empty list would match every run, it
// always includes 0, which matches none.
func (req *pageRequest) closeRuns() []int64 {
	runs := []int64{0}
	for _, run := range req.books.Runs(req.period) {
		if run.Kind == ledger.CloseRun {
			runs = append(runs, run.Number)
		}
	}
	return runs
}
