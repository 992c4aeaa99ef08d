// Package audit checks whether what a ledger paid was right. It works from the ledger alone, and adds up the
// amounts again without the code that settled them. docs/reference/audit.md states each check.
//
// Start with Run. It audits a day at a time, and the method checkSettled lists what is checked in each interval.
// Most checks have a file of their name. They write their notes through a recorder, into a Report.
//
// ReadDay and Interval give the reports and the package explain the same view of a settled day.
package audit

import (
	"context"
	"slices"

	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/ledger"
	"github.com/gridledger/gridledger/settlement"
)

// The checks, in the order in which they are reported.
const (
	balanceCheck = iota
	poolsCheck
	roundingCheck
	neutralityCheck
	congestionCheck
	certificateCheck
	cascadeCheck
	bidsCheck
	rightsCheck
	marketCheck
	limitsCheck
	interventionsCheck
)

// newReport returns a report in which nothing has been checked yet.
func newReport(period ledger.Period, currency market.Currency) *Report {
	const everyDesign = "every design"
	return &Report{Period: period, Currency: currency, Checks: []Check{
		balanceCheck: {
			Name: "balance", HoldsFor: everyDesign, unit: "run",
			Claim: "Every entry balances and is the sum of its lines, " +
				"and the operator keeps nothing that it should pass on.",
		},
		poolsCheck: {
			Name: "pools", HoldsFor: everyDesign, unit: "interval",
			Claim: "Each pool is shared out in full, so that it nets to zero.",
		},
		roundingCheck: {
			Name: "rounding", HoldsFor: everyDesign, unit: "interval",
			Claim: "The rounding charge is at most half a minor unit for each amount that was rounded.",
		},
		neutralityCheck: {
			Name: "neutrality", HoldsFor: "all but rational-buyer", unit: "interval",
			Claim: "Reserve payments equal reserve charges, in each region.",
		},
		congestionCheck: {
			Name: "congestion", HoldsFor: everyDesign, unit: "interval",
			Claim: "Congestion revenue is the rent of the binding limits, apart from what has a known cause.",
		},
		certificateCheck: {
			Name: "certificate", HoldsFor: everyDesign, unit: "interval",
			Claim: "The stored certificate proves the published prices and awards optimal for the stored bids, " +
				"and ties were broken by the rules.",
		},
		cascadeCheck: {
			Name: "cascade", HoldsFor: string(market.Cooptimized), unit: "interval",
			Claim: "No reserve is priced below one that it can stand in for.",
		},
		bidsCheck: {
			Name: "bids", HoldsFor: everyDesign, unit: "interval",
			Claim: "Nobody is paid less than it offered, or charged more than it bid.",
		},
		rightsCheck: {
			Name: "rights", HoldsFor: everyDesign, unit: "day-ahead interval",
			Claim: "Transmission rights are paid their targets, as far as the funds go.",
		},
		marketCheck: {
			Name: "market", HoldsFor: everyDesign, unit: "interval",
			Claim: "The results are the market's own: of its network model, its reserve design and its intervals.",
		},
		limitsCheck: {
			Name: "limits", HoldsFor: everyDesign, unit: "interval",
			Claim: "No award is outside its resource's range, and no meter reading is far outside it.",
		},
		interventionsCheck: {
			Name: "interventions", HoldsFor: everyDesign, unit: "day",
			Claim: "Every adjustment, void and change to a settled day's bids or limits is listed.",

			informationFormat: "The notes list what was done by hand in %s.",
		},
	}}
}

// Options adjust how Run works. None of them changes a result.
type Options struct {
	// Progress, if set, is called before each day and after the last.
	Progress func(done, total int)

	// JustCleared numbers the runs whose results the caller has itself cleared from their bids, and then posted.
	// Clearing those bids again, to check the rules for ties, would only repeat that computation.
	JustCleared []int64
}

// Run audits the runs dated in a period, a day at a time. The checks of prices and awards cover only the standing
// version of each day, which is its last one unless that is a void.
func Run(ctx context.Context, books *ledger.Books, period ledger.Period, opts Options) (*Report, error) {
	var days []market.Day
	for _, run := range books.Runs(period) {
		days = append(days, run.Day)
	}
	slices.Sort(days)
	days = slices.Compact(days)

	progress := func(done int) {
		if opts.Progress != nil {
			opts.Progress(done, len(days))
		}
	}
	whole := Merge(period, newReport(period, books.Currency))
	for done, day := range days {
		progress(done)
		a := &auditor{Report: newReport(period, books.Currency), books: books, day: day, noteIndex: map[noteKey]int{}}
		a.justCleared = opts.JustCleared
		if err := a.audit(ctx); err != nil {
			return nil, err
		}
		whole = Merge(period, whole, a.Report)
	}
	progress(len(days))
	return whole, nil
}

// An auditor audits one day.
type auditor struct {
	*Report
	books *ledger.Books
	day   market.Day

	justCleared []int64 // see Options

	noteIndex map[noteKey]int                  // where each piece of information is among its check's notes
	outlines  map[int64]*settlement.Settlement // the totals, pools and rights of the last versions, by run number
}

// reasonOwnBooks is why most checks cannot be made on one firm's part of a market.
const reasonOwnBooks = "these are one participant's own books"

// audit runs every check on the day.
func (a *auditor) audit(ctx context.Context) error {
	today := ledger.Period{First: a.day, Last: a.day}
	if err := a.checkBooks(ctx, today); err != nil {
		return err
	}
	if err := a.checkInterventions(ctx, today); err != nil {
		return err
	}
	for _, run := range a.books.Settled(today) {
		if err := a.checkSettled(ctx, run); err != nil {
			return err
		}
	}
	return nil
}

// checkSettled checks the prices and awards of the day's standing version, and what was settled on them.
func (a *auditor) checkSettled(ctx context.Context, run ledger.Run) error {
	d, err := ReadDay(ctx, a.books, run, market.Sieve{})
	if err != nil {
		return err
	}
	d.posted = a.outlines[run.Number].Intervals
	a.Days++
	ranges := newResourceRanges(d.Market)
	feasibility := newFeasibilityTest(d.Market)
	var proved provedResults
	for iv := range d.Intervals() {
		if err := ctx.Err(); err != nil {
			return err
		}
		a.Intervals++
		a.checkNeutrality(iv)
		a.checkCongestion(iv)
		a.checkCascade(iv)
		a.checkBids(iv)
		a.checkRights(iv)
		a.checkOwnResult(iv)
		a.checkLimits(iv, ranges)
		if err := a.checkCertificate(ctx, iv, &proved); err != nil {
			return err
		}
		if err := a.checkFeasibility(ctx, iv, feasibility); err != nil {
			return err
		}
	}
	a.checkNoneUnsettled(d)
	return a.checkTieRules(ctx, d, proved)
}
