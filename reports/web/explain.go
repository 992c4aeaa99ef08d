package web

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"strconv"

	"github.com/gridledger/gridledger/internal/analysis/explain"
	"github.com/gridledger/gridledger/reports"
)

// stepRows is how many rows of a step's table make a page. They come largest first.
const stepRows = 12

// explainPage shows the explanation of the amount or price that the parameter "target" names, a section for each step.
func (req *pageRequest) explainPage(ctx context.Context) (*page, error) {
	target, err := explain.Parse(cmp.Or(req.query.Get("target"), explain.Invoices().String()))
	if err != nil {
		return nil, badRequest("%s", sentence(err.Error()))
	}
	answer, err := explain.Explain(ctx, req.books, target, explain.View{Participant: req.participant, All: true})
	if errors.Is(err, explain.ErrUnknown) {
		return nil, notFound("%s", sentence(err.Error()))
	}
	if err != nil {
		return nil, err
	}
	p := &page{Title: answer.Title, Eyebrow: "Explanation", Lead: "Amounts are in " + string(req.books.Currency) + "."}
	p.documents = map[string]func(context.Context) (reports.Document, error){
		string(reports.JSON): func(context.Context) (reports.Document, error) {
			return reports.Document{Name: "explain.json", Write: answer.WriteJSON}, nil
		},
	}
	p.add(&section{Name: "warning", Heading: "Warning", Text: answer.Warnings})
	for i, step := range answer.Steps {
		p.add(&section{
			Name:    "step-" + strconv.Itoa(i+1),
			Heading: step.Heading,
			Text:    step.Text,
			Grid:    req.stepGrid(step),
			Step:    true,
		})
	}
	for _, next := range answer.Next {
		p.Actions = append(p.Actions, link{next.Text + " →", req.toNextTarget(next.Target)})
	}
	return p, nil
}

// toNextTarget leads to a further target in the same view.
func (req *pageRequest) toNextTarget(target explain.Target) string {
	if target == (explain.Target{}) {
		return ""
	}
	return req.linkHere("target", target.String(), "table", "", "page", "")
}

// stepGrid links each row by its amount, or else by its first cell.
func (req *pageRequest) stepGrid(step explain.Step) *grid {
	if step.Table == nil {
		return nil
	}
	g := &grid{Table: step.Table, inMemory: true, pageSize: stepRows}
	has := func(name string) bool {
		return slices.ContainsFunc(g.Columns, func(c reports.Column) bool { return c.Name == name })
	}
	if has("charge") {
		g.hide = []string{"meaning"} // the charge's own cell already gives it
	}
	if step.Targets != nil {
		linked := g.Columns[0].Name
		if has("amount") {
			linked = "amount"
		}
		g.link = linkColumn(linked, func(r row) string { return req.toNextTarget(step.Targets[r.index]) })
	}
	return g
}
