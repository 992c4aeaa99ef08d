// Package reports turns a ledger's books into tables and invoices.
//
// A report is a query that gives a Table, and any Table can be written in any Format.
package reports

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/gridledger/gridledger/internal/table"
	"github.com/gridledger/gridledger/ledger"
)

// A Query says what a report is to cover.
type Query struct {
	ledger.Filter
	Lines ledger.Match // narrows the report "lines"

	// From and To are the versions that "changes" compares. Zero means the last, and the one before it.
	From, To int
}

// A Report is a named question to the books.
type Report struct {
	Name, About string

	// MarketWide reports have no rows for a single participant.
	MarketWide bool

	build func(context.Context, *ledger.Books, Query) (*Table, error)
}

// All returns every report.
func All() []Report {
	return []Report{
		{Name: "statement", About: "each participant's charges by day, net of all versions", build: statement},
		{Name: "lines", About: "every line, with the numbers that it came from", build: lines},
		{Name: "balances", About: "every account's balance", build: balances},
		{Name: "neutrality", About: "reserve payments against charges, by interval", MarketWide: true, build: neutrality},
		{Name: "congestion", About: "congestion revenue and the funding of rights, by interval", MarketWide: true, build: congestion},
		{Name: "runs", About: "the history: what was posted, when, by whom and why", MarketWide: true, build: runs},
		{Name: "changes", About: "the inputs and amounts that differ between two versions", build: changes},
		{Name: "invoices", About: "the invoices issued", build: invoices},
		{Name: "open", About: "the invoices not yet paid in full, and how overdue they are", build: open},
		{Name: "payments", About: "the payments recorded", build: payments},
		{Name: "journal", About: "every posting, for a general ledger", build: journal},
	}
}

// Find returns the report of a name.
func Find(name string) (Report, error) {
	var names []string
	for _, r := range All() {
		if r.Name == name {
			return r, nil
		}
		names = append(names, r.Name)
	}
	return Report{}, fmt.Errorf("there is no report %s%s\nThe reports are: %s", table.Quote(name), table.Suggest(name, slices.Values(names)), strings.Join(names, ", "))
}

// Build runs the report.
func (r Report) Build(ctx context.Context, books *ledger.Books, q Query) (*Table, error) {
	t, err := r.build(ctx, books, q)
	if err != nil {
		return nil, err
	}
	t.Name = r.Name
	return t, nil
}
