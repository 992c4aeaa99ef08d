package web

import (
	"context"
	"slices"
)

// versionsPage lists the period's runs, the latest first.
func (req *pageRequest) versionsPage(ctx context.Context) (*page, error) {
	runs, err := req.readReport(ctx, "runs", req.marketQuery(""))
	if err != nil {
		return nil, err
	}
	slices.Reverse(runs.rows)
	g := runs.grid()
	g.link = req.toRun
	g.hide = []string{"rules"}
	g.Note = "The latest comes first. " +
		"A run's number leads to its lines, and a later version's number to what it changed."
	p := req.newPage("Versions",
		"Nothing posted is ever changed. A correction is a new version, which holds only the differences.")
	p.add(&section{Name: "runs", Grid: g})
	return p, nil
}
