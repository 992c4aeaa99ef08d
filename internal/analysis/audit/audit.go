// Package audit asks of a ledger's books whether what was paid was right. It
// works from the ledger alone. docs/audit.md states each check.
package audit

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/internal/base/prose"
	"github.com/gridledger/gridledger/ledger"
)

// A Verdict is what a check, or one of its notes, comes to.
type Verdict string

// The verdicts.
const (
	Passed      Verdict = "passed"
	Information Verdict = "information" // it deviates for a known cause, or was done by hand
	NotChecked  Verdict = "not checked" // some or all of the data that it needs is lacking
	Finding     Verdict = "finding"
)

// A Report is the audit of a period.
type Report struct {
	Period          ledger.Period
	Currency        market.Currency
	Days, Intervals int // that are settled
	Checks          []Check
}

// Failed reports whether any check has a finding.
func (r *Report) Failed() bool { return r.Findings() > 0 }

// Findings counts the findings of all the checks.
func (r *Report) Findings() (n int) {
	for _, c := range r.Checks {
		n += c.findings
	}
	return n
}

// A Check is one claim about the books, and how it fared.
type Check struct {
	Name, Claim string
	HoldsFor    string // the designs
	Verdict     Verdict
	Summary     string
	Notes       []Note // the findings first, and each kind from the largest down
	Omitted     int    // the notes beyond mostNotes

	unit              string // what it is made on, in the singular
	informs           string // its summary when it has information, if not the usual one
	checked, findings int
	found             []Note // a day's findings, which Merge moves to Notes
	lacking           []lack
	caveats           []string // what passing does not show
	totals            []total
}

// A lack is a reason for not checking, and how often it held.
type lack struct {
	reason       string
	times        int
	inapplicable bool // the check is not meant for such intervals, so nothing was missed
}

// A total is a sum that a check's summary states. It is no note, since the notes hold its parts.
type total struct {
	sentence string // with %s for the amount
	amount   decimal.Decimal
}

// mostNotes is how many notes of each verdict a check keeps.
const mostNotes = 1000

// largest ranks notes by the size of their amounts, and drops those beyond mostNotes.
func largest(notes []Note) []Note {
	slices.SortStableFunc(notes, func(a, b Note) int { return b.Amount.Decimal.Abs().Cmp(a.Amount.Decimal.Abs()) })
	return notes[:min(len(notes), mostNotes)]
}

// A Note is a finding, or a piece of information. A finding is of one interval; information is added up over a day's stage.
type Note struct {
	Verdict   Verdict
	Day       market.Day
	Interval  market.Interval // the first, if there are several; zero if there is none
	Intervals int
	Subject   string // the account, region, limit, resource or right
	Text      string
	Amount    decimal.NullDecimal
}

// The checks, in the order in which they are reported.
const (
	balance = iota
	pools
	rounding
	neutrality
	congestion
	certificate
	cascade
	bids
	rights
	ownResults
	limits
	interventions
)

func newReport(period ledger.Period, currency market.Currency) *Report {
	const all, interval = "every design", "interval"
	return &Report{Period: period, Currency: currency, Checks: []Check{
		balance:     {Name: "balance", HoldsFor: all, unit: "run", Claim: "Every entry balances and is the sum of its lines, and the operator keeps nothing that it should pass on."},
		pools:       {Name: "pools", HoldsFor: all, unit: interval, Claim: "Each pool is shared out in full, so that it nets to zero."},
		rounding:    {Name: "rounding", HoldsFor: all, unit: interval, Claim: "The rounding charge is at most half a minor unit for each amount that was rounded."},
		neutrality:  {Name: "neutrality", HoldsFor: "all but rational-buyer", unit: interval, Claim: "Reserve payments equal reserve charges, in each region."},
		congestion:  {Name: "congestion", HoldsFor: all, unit: interval, Claim: "Congestion revenue is the rent of the binding limits, apart from what has a known cause."},
		certificate: {Name: "certificate", HoldsFor: all, unit: interval, Claim: "The stored certificate proves the published prices and awards optimal for the stored bids, and ties were broken by the rules."},
		cascade:     {Name: "cascade", HoldsFor: string(market.Cooptimized), unit: interval, Claim: "No reserve is priced below one that it can stand in for."},
		bids:        {Name: "bids", HoldsFor: all, unit: interval, Claim: "Nobody is paid less than it offered, or charged more than it bid."},
		rights:      {Name: "rights", HoldsFor: all, unit: "day-ahead interval", Claim: "Transmission rights are paid their targets, as far as the funds go."},
		ownResults: {
			Name: "market", HoldsFor: all, unit: interval,
			Claim: "The results are the market's own: of its network model, its reserve design and its intervals.",
		},
		limits: {
			Name: "limits", HoldsFor: all, unit: interval,
			Claim: "No award is outside its resource's range, and no meter reading is far outside it.",
		},
		interventions: {
			Name: "interventions", HoldsFor: all, unit: "day",
			informs: "The notes list what was done by hand in %s.",
			Claim:   "Every adjustment, void and change to a settled day's bids or limits is listed.",
		},
	}}
}

// Options adjust how Run works. None of them changes a result.
type Options struct {
	// Progress, if set, is called before each day and after the last.
	Progress func(done, total int)
}

// Run audits the runs dated in a period, a day at a time. The market's checks are of each day's standing version.
func Run(ctx context.Context, books *ledger.Books, period ledger.Period, opts Options) (*Report, error) {
	var days []market.Day
	for _, run := range books.Runs(period) {
		days = append(days, run.Day)
	}
	slices.Sort(days)
	days = slices.Compact(days)

	whole := Merge(period, newReport(period, books.Currency))
	for i := 0; ; i++ {
		if opts.Progress != nil {
			opts.Progress(i, len(days))
		}
		if i == len(days) {
			return whole, nil
		}
		a := &auditor{Report: newReport(period, books.Currency), books: books, day: days[i], noted: map[topic]int{}}
		if err := a.audit(ctx); err != nil {
			return nil, err
		}
		whole = Merge(period, whole, a.Report)
	}
}

// Merge joins the audits of some days, given in order, into that of a period. It does not change them.
func Merge(period ledger.Period, parts ...*Report) *Report {
	whole := newReport(period, "")
	for _, part := range parts {
		whole.Currency, whole.Days, whole.Intervals = part.Currency, whole.Days+part.Days, whole.Intervals+part.Intervals
		for i, c := range part.Checks {
			whole.Checks[i].add(c)
		}
	}
	for i := range whole.Checks {
		whole.Checks[i].conclude(whole.Currency)
	}
	return whole
}

func (c *Check) add(other Check) {
	c.checked, c.findings, c.Omitted = c.checked+other.checked, c.findings+other.findings, c.Omitted+other.Omitted
	c.Notes = slices.Concat(c.Notes, other.Notes, other.found)
	for _, l := range other.lacking {
		c.lack(l)
	}
	for _, text := range other.caveats {
		c.caveat(text)
	}
	for _, t := range other.totals {
		c.addToTotal(t.sentence, t.amount)
	}
}

func (c *Check) addToTotal(sentence string, amount decimal.Decimal) {
	i := slices.IndexFunc(c.totals, func(t total) bool { return t.sentence == sentence })
	if i < 0 {
		c.totals = append(c.totals, total{sentence, amount})
		return
	}
	c.totals[i].amount = c.totals[i].amount.Add(amount)
}

func (c *Check) caveat(text string) {
	if !slices.Contains(c.caveats, text) {
		c.caveats = append(c.caveats, text)
	}
}

func (c *Check) lack(l lack) {
	if i := slices.IndexFunc(c.lacking, func(known lack) bool { return known.reason == l.reason }); i >= 0 {
		c.lacking[i].times += l.times
	} else {
		c.lacking = append(c.lacking, l)
	}
}

func (c *Check) conclude(currency market.Currency) {
	var kept []Note
	for _, verdict := range []Verdict{Finding, Information} {
		notes := slices.DeleteFunc(slices.Clone(c.Notes), func(n Note) bool { return n.Verdict != verdict })
		kept = append(kept, largest(notes)...)
	}
	c.Notes, c.Omitted = kept, c.Omitted+len(c.Notes)-len(kept)

	var said []string
	switch over := prose.Count(c.checked, c.unit); {
	case c.findings > 0:
		c.Verdict, said = Finding, []string{fmt.Sprintf("%s in %s.", prose.Count(c.findings, "finding"), over)}
	case c.checked > 0 && len(c.Notes) > 0:
		c.Verdict = Information
		said = []string{fmt.Sprintf(cmp.Or(c.informs, "Every deviation in %s is explained."), over)}
	case c.checked > 0:
		c.Verdict, said = Passed, []string{fmt.Sprintf("Holds in %s.", over)}
	case len(c.lacking) == 0:
		said = []string{"There is nothing to check."}
	}
	if c.findings == 0 && (c.checked == 0 || len(c.lacking) > 0) {
		c.Verdict = NotChecked
	}
	for _, l := range c.lacking {
		said = append(said, fmt.Sprintf("Not checked in %s: %s.", prose.Count(l.times, c.unit), l.reason))
	}
	for _, t := range c.totals {
		if !t.amount.IsZero() {
			amount := fmt.Sprintf("%s %s", currency, prose.Grouped(t.amount.StringFixed(currency.Digits())))
			said = append(said, fmt.Sprintf(t.sentence, amount))
		}
	}
	c.Summary = strings.Join(append(said, c.caveats...), " ")
}
