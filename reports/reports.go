// Package reports turns a ledger's books into tables and invoices.
//
// Start with [All], which lists the reports, or [Find], which finds one by name. [Report.Build] answers a [Query]
// with a [Table], which can be written in any [Format]. [WriteInvoice] writes an invoice's files.
package reports

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/internal/base/table"
	"github.com/gridledger/gridledger/ledger"
)

// A Query says what a report is to cover.
type Query struct {
	ledger.Filter
	Lines ledger.Match // narrows the report "lines"

	// From and To are the versions that "changes" compares. Zero means the last, and the one before it.
	From, To int

	Stage        market.Stage // empty: every stage
	Location     string       // for "prices": one bus, hub or region
	Source, Sink string       // for "paths": buses or hubs
	Zones        Zones        // for "congestion-costs"

	// Since is for "journal": only what was written after the books had this ledger.Books.Size.
	Since int64
}

// Access says who may be shown a report.
type Access int

// The kinds of access.
const (
	Auditors       Access = iota // it may hold anyone's data, whatever the query
	PerParticipant               // given a Participant, it holds only that one's data and what is public
	Public
)

// A Report is a named question to the books.
type Report struct {
	Name, About string

	// MarketWide reports have no rows for a single participant.
	MarketWide bool

	Access Access

	// Takes names, in lower case, the fields of a Query that the report uses besides the Filter.
	Takes []string

	build func(context.Context, *ledger.Books, Query) (*Table, error)
}

// All returns every report.
func All() []Report {
	staged := []string{"stage"}
	return []Report{
		{
			Name:   "statement",
			About:  "each participant's charges by day, net of all versions",
			Access: PerParticipant,
			build:  statementReport,
		},
		{
			Name:   "lines",
			About:  "every line, with the numbers that it came from",
			Access: PerParticipant,
			build:  linesReport,
		},
		{
			Name:   "balances",
			About:  "every account's balance",
			Access: PerParticipant,
			build:  balancesReport,
		},
		{
			Name:       "prices",
			About:      "the prices at buses, hubs and regions, with their components",
			MarketWide: true,
			Access:     Public,
			Takes:      []string{"stage", "location"},
			build:      pricesReport,
		},
		{
			Name:   "paths",
			About:  "the price of transmission from a source to a sink",
			Access: PerParticipant,
			Takes:  []string{"stage", "source", "sink"},
			build:  pathsReport,
		},
		{
			Name:       "neutrality",
			About:      "reserve payments against charges, by interval",
			MarketWide: true,
			Access:     Public,
			Takes:      staged,
			build:      neutralityReport,
		},
		{
			Name:       "reserves",
			About:      "reserve payments against charges, by product and region",
			MarketWide: true,
			Access:     Public,
			Takes:      staged,
			build:      reservesReport,
		},
		{
			Name:   "opportunity",
			About:  "each reserve award's price, split into offer, opportunity cost and the rest",
			Access: PerParticipant,
			Takes:  staged,
			build:  opportunityReport,
		},
		{
			Name:       "congestion",
			About:      "congestion revenue and the funding of rights, by interval",
			MarketWide: true,
			Access:     Public,
			Takes:      staged,
			build:      congestionReport,
		},
		{
			Name:       "constraints",
			About:      "the binding limits and their rent, by interval",
			MarketWide: true,
			Access:     Public,
			Takes:      staged,
			build:      constraintsReport,
		},
		{
			Name:       "constraint-totals",
			About:      "each limit's rent and hours binding",
			MarketWide: true,
			Access:     Public,
			Takes:      staged,
			build:      constraintTotalsReport,
		},
		{
			Name:       "congestion-gap",
			About:      "from rent to congestion revenue, cause by cause",
			MarketWide: true,
			Takes:      staged,
			build:      congestionGapReport,
		},
		{
			Name:   "congestion-costs",
			About:  "who paid for congestion, by participant and zone",
			Access: PerParticipant,
			Takes:  []string{"stage", "zones"},
			build:  congestionCostsReport,
		},
		{
			Name:   "ftrs",
			About:  "each right's target, payment, shortfall and true-up",
			Access: PerParticipant,
			build:  ftrsReport,
		},
		{
			Name:       "audit",
			About:      "the audit's verdicts, findings and information",
			MarketWide: true,
			build:      auditReport,
		},
		{
			Name:       "runs",
			About:      "the history: what was posted, when, by whom and why",
			MarketWide: true,
			build:      runsReport,
		},
		{
			Name:  "changes",
			About: "the inputs and amounts that differ between two versions",
			Takes: []string{"from", "to"},
			build: changesReport,
		},
		{
			Name:   "invoices",
			About:  "the invoices issued",
			Access: PerParticipant,
			build:  invoicesReport,
		},
		{
			Name:   "open",
			About:  "the invoices not yet paid in full, and how overdue they are",
			Access: PerParticipant,
			build:  openReport,
		},
		{
			Name:   "payments",
			About:  "the payments recorded",
			Access: PerParticipant,
			build:  paymentsReport,
		},
		{
			Name:   "journal",
			About:  "every posting, for a general ledger",
			Access: PerParticipant,
			build:  journalReport,
		},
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
	suggestion := table.Suggest(name, slices.Values(names))
	return Report{}, fmt.Errorf("there is no report %s%s\nThe reports are: %s",
		table.Quote(name), suggestion, strings.Join(names, ", "))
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
