package audit

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/internal/base/prose"
	"github.com/gridledger/gridledger/ledger"
)

// A Verdict is the outcome of a check, or the kind of one of its notes.
type Verdict string

// The verdicts.
const (
	Passed      Verdict = "passed"
	Information Verdict = "information" // it deviates for a known cause, or was done by hand
	NotChecked  Verdict = "not checked" // some or all of the data that it needs is missing
	Finding     Verdict = "finding"     // it deviates with no explanation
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

// A Check is one claim about the books, with what the audit found.
type Check struct {
	Name, Claim string
	HoldsFor    string // the market designs under which the claim should hold
	Verdict     Verdict
	Summary     string
	Notes       []Note // the findings first, and each kind from the largest down
	Omitted     int    // how many notes were dropped for being beyond maxNotes

	unit              string // what is checked one at a time, such as "interval" or "run"
	informationFormat string // replaces the usual summary for the verdict Information; %s is the count of units
	checked           int    // units
	findings          int
	unmerged          []Note // a day's findings, which Merge moves to Notes
	skipped           []skipReason
	caveats           []string // sentences that end the summary, mostly on what passing does not show
	totals            []summaryTotal
}

// A Note is a finding, or a piece of information. A finding is about one interval.
// Information with the same subject and text is added up over one stage of a day.
type Note struct {
	Verdict   Verdict
	Day       market.Day
	Interval  market.Interval // the first, if there are several; zero if there is none
	Intervals int
	Subject   string // the account, region, limit, resource or right
	Text      string
	Amount    decimal.NullDecimal
}

// A skipReason says why a check did not run, and in how many units.
type skipReason struct {
	reason       string
	times        int
	inapplicable bool // the check is not meant for such intervals, so nothing was missed
}

// A summaryTotal is a sum that a check's summary states. As a note it would count the notes' amounts twice.
type summaryTotal struct {
	sentence string // with %s for the amount
	amount   decimal.Decimal
}

// maxNotes is how many notes of each verdict a check keeps.
const maxNotes = 1000

// largestNotes sorts notes in place by the size of their amounts, and returns at most maxNotes of them.
func largestNotes(notes []Note) []Note {
	slices.SortStableFunc(notes, func(a, b Note) int { return b.Amount.Decimal.Abs().Cmp(a.Amount.Decimal.Abs()) })
	return notes[:min(len(notes), maxNotes)]
}

// Merge joins the audits of some days, given in order, into that of a period. It does not change them.
func Merge(period ledger.Period, parts ...*Report) *Report {
	whole := newReport(period, "")
	for _, part := range parts {
		whole.Currency = part.Currency
		whole.Days += part.Days
		whole.Intervals += part.Intervals
		for i, c := range part.Checks {
			whole.Checks[i].add(c)
		}
	}
	for i := range whole.Checks {
		whole.Checks[i].conclude(whole.Currency)
	}
	return whole
}

// add merges in the same check of another day.
func (c *Check) add(other Check) {
	c.checked += other.checked
	c.findings += other.findings
	c.Omitted += other.Omitted
	c.Notes = slices.Concat(c.Notes, other.Notes, other.unmerged)
	for _, skip := range other.skipped {
		c.addSkip(skip)
	}
	for _, text := range other.caveats {
		c.addCaveat(text)
	}
	for _, t := range other.totals {
		c.addToTotal(t.sentence, t.amount)
	}
}

func (c *Check) addToTotal(sentence string, amount decimal.Decimal) {
	i := slices.IndexFunc(c.totals, func(t summaryTotal) bool { return t.sentence == sentence })
	if i < 0 {
		c.totals = append(c.totals, summaryTotal{sentence, amount})
		return
	}
	c.totals[i].amount = c.totals[i].amount.Add(amount)
}

func (c *Check) addCaveat(text string) {
	if !slices.Contains(c.caveats, text) {
		c.caveats = append(c.caveats, text)
	}
}

func (c *Check) addSkip(skip skipReason) {
	i := slices.IndexFunc(c.skipped, func(known skipReason) bool { return known.reason == skip.reason })
	if i < 0 {
		c.skipped = append(c.skipped, skip)
		return
	}
	c.skipped[i].times += skip.times
}

// conclude fills in the exported fields from what has been recorded.
func (c *Check) conclude(currency market.Currency) {
	var kept []Note
	for _, verdict := range []Verdict{Finding, Information} {
		notes := slices.DeleteFunc(slices.Clone(c.Notes), func(n Note) bool { return n.Verdict != verdict })
		kept = append(kept, largestNotes(notes)...)
	}
	c.Omitted += len(c.Notes) - len(kept)
	c.Notes = kept
	c.Verdict = c.verdict()
	c.Summary = c.summary(currency)
}

func (c *Check) verdict() Verdict {
	switch {
	case c.findings > 0:
		return Finding
	case c.checked == 0 || len(c.skipped) > 0:
		return NotChecked
	case len(c.Notes) > 0:
		return Information
	}
	return Passed
}

// summary says what was found where the check ran, why it did not run elsewhere, and then its totals and caveats.
func (c *Check) summary(currency market.Currency) string {
	var sentences []string
	say := func(format string, args ...any) { sentences = append(sentences, fmt.Sprintf(format, args...)) }

	checked := prose.Count(c.checked, c.unit)
	switch {
	case c.findings > 0:
		say("%s in %s.", prose.Count(c.findings, "finding"), checked)
	case c.checked > 0 && len(c.Notes) > 0:
		say(cmp.Or(c.informationFormat, "Every deviation in %s is explained."), checked)
	case c.checked > 0:
		say("Holds in %s.", checked)
	case len(c.skipped) == 0:
		say("There is nothing to check.")
	}
	for _, skip := range c.skipped {
		say("Not checked in %s: %s.", prose.Count(skip.times, c.unit), skip.reason)
	}
	for _, t := range c.totals {
		if !t.amount.IsZero() {
			say(t.sentence, fmt.Sprintf("%s %s", currency, prose.Grouped(t.amount.StringFixed(currency.Digits()))))
		}
	}
	return strings.Join(append(sentences, c.caveats...), " ")
}
