package web

import (
	"context"
	"fmt"

	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/internal/base/prose"
	"github.com/gridledger/gridledger/ledger"
)

// glanceRows is how much of a ranked table the first page shows.
const glanceRows = 6

// overviewPage is the first page. A participant's is its statement.
func (req *pageRequest) overviewPage(ctx context.Context) (*page, error) {
	if !req.isAuditor() {
		return req.statementPage(ctx)
	}
	p := req.newPage("The market at a glance", req.coverage())
	if len(req.days()) == 0 {
		return p, nil
	}
	p.Figures = []*figure{req.booksFigure(), req.auditFigure()}
	verdicts := &section{
		Name:    "verdicts",
		Heading: "The audit",
		fill:    req.fillVerdicts,
		More:    []link{{"The findings and information", req.linkTo("/audit")}},
	}
	largest := &section{
		Name:    "participants",
		Heading: "The largest amounts",
		More:    []link{{"All participants", req.linkTo("/participants")}},
	}
	largest.fill = func(ctx context.Context, s *section) error { return req.fillNetAmounts(ctx, s, glanceRows) }
	if !req.pooled() {
		p.add(verdicts, largest)
		return p, nil
	}
	intervals, err := req.intervals(ctx, req.period)
	if err != nil {
		return nil, err
	}
	p.Figures = append(p.Figures, req.revenueFigure(intervals), req.fundingFigure(intervals))
	stage, _, err := req.chosenStage(ctx, req.period)
	rents := req.rentSection(stage, glanceRows)
	rents.Half = true
	rents.More = []link{{"Where the rent went", req.linkTo("/congestion")}}
	funding := req.fundingChart(intervals)
	funding.Half = true
	p.add(funding, rents, verdicts, largest)
	return p, err
}

// pooled reports whether the books are a whole market's, not one participant's own.
func (req *pageRequest) pooled() bool { return req.books.Scope != market.OneParticipant }

// coverage says how much of the period has been settled.
func (req *pageRequest) coverage() string {
	runs := req.books.Runs(req.period)
	if len(runs) == 0 {
		return "Nothing has been settled for " + formatPeriod(req.period) + "."
	}
	var closed string
	for _, run := range runs {
		if run.Kind == ledger.CloseRun {
			closed = fmt.Sprintf(" %s is closed.", formatPeriod(monthOf(run.Day)))
		}
	}
	return fmt.Sprintf("%s settled, in %s.%s",
		prose.Count(len(req.books.Settled(req.period)), "trading day"), prose.Count(len(runs), "run"), closed)
}

// booksFigure says whether the postings to all accounts add up to zero.
func (req *pageRequest) booksFigure() *figure {
	return &figure{Label: "The books", URL: req.toReport("balances"), fill: func(ctx context.Context, f *figure) error {
		t, err := req.postings(ctx)
		if err != nil {
			return err
		}
		accounts := sums{}
		for account, charges := range t.accounts {
			accounts[account] = charges.total()
		}
		postings := "The postings to " + prose.Count(len(accounts), "account")
		switch sum := accounts.total(); {
		case len(accounts) == 0:
			f.Value = "Nothing posted"
			f.Tone = unknown
		case sum.IsZero():
			f.Value = "Balanced"
			f.Tone = good
			f.Detail = postings + " add up to zero."
		default:
			f.Value = "Not balanced"
			f.Tone = bad
			f.Detail = fmt.Sprintf("%s add up to %s.", postings, req.formatMoney(sum))
		}
		return nil
	}}
}
