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

// overview is the first page. A participant's is its statement.
func (v *visit) overview(ctx context.Context) (*page, error) {
	if !v.isAuditor() {
		return v.statement(ctx)
	}
	p := v.newPage("The market at a glance", v.coverage())
	if len(v.days()) == 0 {
		return p, nil
	}
	p.Figures = []*figure{v.booksFigure(), v.auditFigure()}
	verdicts := &section{Name: "verdicts", Heading: "The audit", fill: v.verdicts, More: []link{{"The findings and information", v.to("/audit")}}}
	largest := &section{Name: "participants", Heading: "The largest amounts", More: []link{{"All participants", v.to("/participants")}}}
	largest.fill = func(ctx context.Context, s *section) error { return v.netAmounts(ctx, s, glanceRows) }
	if !v.pooled() {
		p.add(verdicts, largest)
		return p, nil
	}
	intervals, err := v.intervals(ctx, v.period)
	if err != nil {
		return nil, err
	}
	p.Figures = append(p.Figures, v.revenueFigure(intervals), v.fundingFigure(intervals))
	stage, _, err := v.chosenStage(ctx, v.period)
	rents := v.rents(stage, glanceRows)
	rents.Half, rents.More = true, []link{{"Where the rent went", v.to("/congestion")}}
	funding := v.fundingChart(intervals)
	funding.Half = true
	p.add(funding, rents, verdicts, largest)
	return p, err
}

// pooled reports whether the books are a whole market's, not one participant's own.
func (v *visit) pooled() bool { return v.books.Scope != market.OneParticipant }

// coverage says how much of the period has been settled.
func (v *visit) coverage() string {
	runs := v.books.Runs(v.period)
	if len(runs) == 0 {
		return "Nothing has been settled for " + periodWords(v.period) + "."
	}
	var closed string
	for _, run := range runs {
		if run.Kind == ledger.CloseRun {
			closed = fmt.Sprintf(" %s is closed.", periodWords(monthOf(run.Day)))
		}
	}
	return fmt.Sprintf("%s settled, in %s.%s", prose.Count(len(v.books.Settled(v.period)), "trading day"), prose.Count(len(runs), "run"), closed)
}

func (v *visit) booksFigure() *figure {
	return &figure{Label: "The books", URL: v.toReport("balances"), fill: func(ctx context.Context, f *figure) error {
		t, err := v.postings(ctx)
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
			f.Value, f.Tone = "Nothing posted", unknown
		case sum.IsZero():
			f.Value, f.Tone, f.Detail = "Balanced", good, postings+" add up to zero."
		default:
			f.Value, f.Tone, f.Detail = "Not balanced", bad, fmt.Sprintf("%s add up to %s.", postings, v.money(sum))
		}
		return nil
	}}
}
