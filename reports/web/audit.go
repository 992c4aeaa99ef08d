package web

import (
	"context"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/gridledger/gridledger/internal/analysis/audit"
	"github.com/gridledger/gridledger/internal/analysis/explain"
	"github.com/gridledger/gridledger/internal/app/token"
	"github.com/gridledger/gridledger/internal/base/prose"
	"github.com/gridledger/gridledger/ledger"
	"github.com/gridledger/gridledger/settlement"
)

// noteRows is how many of a check's notes make a page.
const noteRows = 10

// auditPage shows each check's verdict, and then the notes of those that have any.
func (req *pageRequest) auditPage(context.Context) (*page, error) {
	p := req.newPage("Audit", "Whether what was paid was right, checked from the ledger alone.")
	p.Figures = []*figure{req.auditFigure(), req.booksFigure()}
	p.Figures[0].URL = "" // it would link to this page
	p.add(&section{Name: "verdicts", Heading: "Verdicts", fill: req.fillVerdicts})
	p.add(req.noteSections()...)
	return p, nil
}

// WriteAudit is [WriteAuditPage] for a caller that needs only the number of findings.
func WriteAudit(
	ctx context.Context, w io.Writer, books *ledger.Books, period ledger.Period, progress func(done, total int),
) (findings int, err error) {
	outcome, err := WriteAuditPage(ctx, w, books, period, AuditOptions{Progress: progress})
	return outcome.Findings, err
}

// An AuditOutcome is what an audit comes to. It is clean only if it is the zero value.
type AuditOutcome struct {
	Findings  int
	Unchecked string // says what could not be checked, if anything
}

// AuditOptions adjust how [WriteAuditPage] works.
type AuditOptions struct {
	// Progress, if set, is called before each day and after the last.
	Progress func(done, total int)

	// JustCleared numbers the runs whose results the caller has itself cleared and posted. They are not cleared again.
	JustCleared []int64
}

// WriteAuditPage audits a period, and writes that as one HTML file that needs nothing else, with the charts of
// congestion and of reserves. The same books give the same bytes.
func WriteAuditPage(
	ctx context.Context, w io.Writer, books *ledger.Books, period ledger.Period, opts AuditOptions,
) (AuditOutcome, error) {
	report, err := audit.Run(ctx, books, period, audit.Options(opts))
	if err != nil {
		return AuditOutcome{}, err
	}
	return AuditOutcome{report.Findings(), report.Unchecked()}, writeAudit(ctx, w, books, report)
}

// writeAudit lays out a finished audit with the console's own sections, as an auditor would see them.
func writeAudit(ctx context.Context, w io.Writer, books *ledger.Books, report *audit.Report) error {
	req := &pageRequest{
		caches:    newCaches(ctx),
		viewer:    token.Token{Role: token.Auditor},
		books:     books,
		period:    report.Period,
		fileAudit: report,
	}
	p := &page{
		Title:   "Audit of settlements",
		Eyebrow: formatPeriod(req.settledSpan()),
		Lead:    req.coverage() + " Each check is made from the ledger alone.",
	}
	p.Figures = []*figure{req.booksFigure(), req.auditFigure()}
	p.add(&section{Name: "verdicts", Heading: "Verdicts", fill: req.fillVerdicts})
	if req.pooled() && report.Intervals > 0 {
		if err := req.addMarketSections(ctx, p); err != nil {
			return err
		}
	}
	p.add(req.noteSections()...)
	if err := req.layOut(ctx, p); err != nil {
		return err
	}
	return writePage(w, frame{Market: books.Name, Foot: req.frame().Foot, Policy: contentPolicy}, p)
}

// addMarketSections adds the figures and charts of congestion and reserves, which only a whole market's books have.
func (req *pageRequest) addMarketSections(ctx context.Context, p *page) error {
	intervals, err := req.intervals(ctx, req.period)
	if err != nil {
		return err
	}
	p.Figures = append(p.Figures, req.revenueFigure(intervals), req.fundingFigure(intervals))
	for _, stage := range stages {
		if slices.ContainsFunc(intervals, func(iv settlement.Interval) bool { return iv.Stage == stage }) {
			rents := req.rentSection(stage, 0)
			gap := req.gapSection(stage)
			rents.Name += "-" + string(stage)
			gap.Name += "-" + string(stage)
			p.add(rents, gap)
		}
	}
	p.add(req.usesSection(), req.fundingChart(intervals), req.reserveChart(intervals), req.imbalanceChart(intervals))
	return nil
}

// auditFigure sums up the audit in a few words. It says "No findings" only if everything could be checked.
func (req *pageRequest) auditFigure() *figure {
	return &figure{Label: "The audit", URL: req.linkTo("/audit"), fill: func(ctx context.Context, f *figure) error {
		report, err := req.auditReport(ctx)
		if err != nil {
			return err
		}
		f.Detail = verdictCounts(report)
		unchecked := report.Unchecked()
		if unchecked != "" {
			f.Detail = report.Headline() + " " + f.Detail
		}
		switch {
		case report.Failed():
			f.Value = prose.Count(report.Findings(), "finding")
			f.Tone = bad
		case unchecked != "" && report.Intervals == 0:
			f.Value = "Not checked"
			f.Tone = unknown
		case unchecked != "":
			f.Value = "Not fully checked"
			f.Tone = unknown
		default:
			f.Value = "No findings"
			f.Tone = good
		}
		return nil
	}}
}

// verdictCounts says how many checks came to each verdict.
func verdictCounts(report *audit.Report) string {
	const nothingToCheck audit.Verdict = ""
	counts := map[audit.Verdict]int{}
	for _, c := range report.Checks {
		if c.Verdict == audit.NotChecked && c.Unchecked() == 0 {
			counts[nothingToCheck]++
		} else {
			counts[c.Verdict]++
		}
	}
	var said []string
	for _, verdict := range []struct {
		audit.Verdict
		words string
	}{
		{audit.Finding, "failed"},
		{audit.Passed, "passed"},
		{audit.Information, "with information"},
		{audit.NotChecked, "not checked"},
		{nothingToCheck, "with nothing to check"},
	} {
		if n := counts[verdict.Verdict]; n > 0 {
			said = append(said, fmt.Sprintf("%d %s", n, verdict.words))
		}
	}
	return fmt.Sprintf("Of %d checks, %s.", len(report.Checks), strings.Join(said, ", "))
}

// fillVerdicts lists the checks, and links each that has notes to them.
func (req *pageRequest) fillVerdicts(ctx context.Context, s *section) error {
	report, err := req.auditReport(ctx)
	if err != nil {
		return err
	}
	var rows [][]string
	for _, c := range report.Checks {
		rows = append(rows, []string{c.Name, string(c.Verdict), c.Claim, c.HoldsFor, c.Summary})
	}
	s.Grid = newGrid("Information is a deviation with a known cause, or something that was done by hand.", rows,
		textColumn("check"), textColumn("verdict"), textColumn("claim"), textColumn("holds_for"), textColumn("summary"))
	s.Grid.link = linkColumn("check", func(r row) string {
		if len(report.Checks[r.index].Notes) == 0 {
			return ""
		}
		return req.linkTo("/audit") + "#" + r.get("check")
	})
	return nil
}

// noteSections returns a section for each check. An empty report supplies their names, so this need not wait for
// the audit to run.
func (req *pageRequest) noteSections() (sections []*section) {
	for _, c := range audit.Merge(req.period).Checks {
		sections = append(sections, req.noteSection(c.Name, "Notes on the check of "+c.Name))
	}
	return sections
}

// noteSection lists a check's notes, if it has any.
func (req *pageRequest) noteSection(check, heading string) *section {
	fill := func(ctx context.Context, s *section) error {
		report, err := req.auditReport(ctx)
		if err != nil {
			return err
		}
		c := report.Checks[slices.IndexFunc(report.Checks, func(c audit.Check) bool { return c.Name == check })]
		if len(c.Notes) == 0 && req.format() == "" {
			return nil
		}
		s.Text = []string{c.Claim + " " + c.Summary}
		s.Grid = &grid{
			Table:    audit.NoteTable(req.books.Currency, c.Notes),
			inMemory: true,
			pageSize: noteRows,
			link:     req.noteLinks(check),
		}
		s.Grid.Note = req.currencyNote()
		if c.Omitted > 0 {
			s.Grid.Note += fmt.Sprintf(
				" These are the largest, and there are %s besides: audit a shorter period to see more.",
				prose.Count(c.Omitted, "note"))
		}
		return nil
	}
	return &section{Name: check, Heading: heading, hideWhilePending: true, fill: fill}
}

// noteLinks leads from a note to the numbers behind it, which for most checks are its interval's lines.
func (req *pageRequest) noteLinks(check string) func(row, string) string {
	toReport := func(name string) func(row, string) string {
		return linkColumn("amount", func(r row) string {
			return req.toReport(name, "period", r.get("day"), "stage", r.get("stage"))
		})
	}
	switch check {
	case "congestion":
		return toReport("congestion-gap")
	case "neutrality":
		return toReport("reserves")
	case "bids":
		return linkColumn("subject", func(r row) string {
			return req.toExplain(explain.Offer(r.interval(req.books.Zone), r.get("subject")))
		})
	}
	return req.toLines
}
