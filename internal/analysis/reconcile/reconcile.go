// Package reconcile compares an operator's statement with our own settlement of the same days.
//
// Both sides become entries. They are compared as finely as both allow: by
// day and charge, and then by stage, product, resource and time wherever all the entries give them.
package reconcile

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/internal/base/exact"
	"github.com/gridledger/gridledger/internal/base/table"
	"github.com/gridledger/gridledger/ledger"
)

// Options say what is compared, and how closely.
type Options struct {
	Statement   string
	Charges     string       // the table of the operator's codes, if it has its own
	Participant string       // needed if neither the statement nor the ledger names just one
	Stage       market.Stage // of a statement that covers only one
	Tolerance   decimal.Decimal
	Style       table.Style
}

// A key says what an amount is for. Whatever is blank or zero is not said.
type key struct {
	Day         market.Day
	Participant string
	Charge      string // ours; several, joined by +, where one code stands for them all
	Stage       market.Stage
	Product     market.Product
	Resource    string
	Start, End  time.Time
}

// An entry is a row of the statement or a line of ours, in our sign.
type entry struct {
	key
	amount decimal.Decimal

	// mwh is positive if bought, and value is mwh × the price, unrounded. Without a quantity, value is the amount.
	mwh, value exact.Fraction
	measured   bool

	row  *statementRow // one of these two is set
	line *ledger.Line
}

// A Result is what a comparison found.
type Result struct {
	Options
	Items    []Item // all that were compared, in order
	Warnings []string

	books        *ledger.Books
	days         []market.Day
	participants []string
	unread       []string // the statement's columns that we have no use for

	ignored []entry // the rows that the table of charges leaves out
	omitted []omission
	netted  []entry // the rows of the items that agree only in sum
	added   []entry // the rows that agree, but were compared only as a sum
}

// Compare reads a statement and compares it with the books. If a file is at fault, the error is a table.Faults.
func Compare(ctx context.Context, books *ledger.Books, options Options) (*Result, error) {
	r := &Result{Options: options, books: books}
	known, err := books.Participants(ctx)
	if err != nil {
		return nil, err
	}
	r.Style.Zone = books.Zone
	r.Style.Currency = string(books.Currency)
	codes, badCodes := r.readCodes()
	rows, badRows := r.readStatement(known)
	if err := append(badCodes, badRows...).Err(); err != nil {
		return nil, err
	}
	entries := r.translate(rows, codes)
	if len(r.days) == 0 {
		cause := strings.Join(append([]string{"has no rows to compare"}, r.omissions()...), "; it has ")
		return nil, table.Faults{{File: r.Statement, Cause: cause}}
	}
	ours, err := r.ownEntries(ctx, codes)
	if err != nil {
		return nil, err
	}
	r.warnOfUnknownResources(entries, ours)
	r.compare(append(entries, ours...), key{}, 0)
	r.warnOfReversedSigns()
	r.warnOfSkippedDays()
	r.warnOfSums()
	for _, rows := range r.omissions() {
		r.warn("%s: not compared: %s", r.Statement, rows)
	}
	return r, nil
}

func (r *Result) warn(format string, args ...any) {
	r.Warnings = append(r.Warnings, fmt.Sprintf(format, args...))
}

// ownEntries returns our lines, of every version, for the statement's days and participants.
func (r *Result) ownEntries(ctx context.Context, codes *codes) ([]entry, error) {
	var entries []entry
	for _, day := range r.days {
		period := ledger.Period{First: day, Last: day}
		if len(r.books.Settled(period)) == 0 {
			r.warn("%s is on the statement, but has not been settled in the ledger", day)
		}
		for _, participant := range r.participants {
			for line, err := range r.books.Lines(ctx, ledger.Filter{Period: period, Participant: participant}) {
				if err != nil {
					return nil, err
				}
				if r.Stage == "" || line.Interval.Stage == r.Stage {
					entries = append(entries, entryOf(&line, codes))
				}
			}
		}
	}
	return entries, nil
}

func entryOf(l *ledger.Line, codes *codes) entry {
	e := entry{
		key:    key{l.Day, l.Participant, codes.group(l.Charge), l.Interval.Stage, l.Product, l.Resource, l.Interval.Start, l.Interval.End()},
		amount: l.Amount, value: exact.Of(l.Amount), line: l,
	}
	if e.measured = l.Share == nil && !l.Quantity.IsZero(); e.measured {
		e.mwh = l.Quantity.Mul(hours(l.Interval.Length))
		e.value = e.mwh.Mul(exact.Of(l.Price))
	}
	return e
}

func hours(length time.Duration) exact.Fraction { return exact.Ratio(int64(length/time.Second), 3600) }

// warnOfUnknownResources points to the likely cause where the operator has its own name for a resource.
func (r *Result) warnOfUnknownResources(stated, ours []entry) {
	known, warned := map[string]bool{}, map[string]bool{"": true}
	for _, e := range ours {
		known[e.Resource] = true
	}
	for _, e := range stated {
		if len(ours) > 0 && !known[e.Resource] && !warned[e.Resource] {
			warned[e.Resource] = true
			r.warn("%s, row %d: our books have no line for a resource named %s on these days%s",
				r.Statement, e.row.number, table.Quote(e.Resource), table.Suggest(e.Resource, maps.Keys(known)))
		}
	}
}

// warnOfSkippedDays speaks of the settled days that lie between the statement's own, since they are not compared.
func (r *Result) warnOfSkippedDays() {
	for _, run := range r.books.Settled(r.period()) {
		if !slices.Contains(r.days, run.Day) {
			r.warn("%s is settled in the ledger, but the statement skips it, so it is not compared", run.Day)
		}
	}
}

// warnOfReversedSigns points to the likely cause where a code's amounts are just ours, turned round.
func (r *Result) warnOfReversedSigns() {
	reversed := map[string]bool{}
	for _, item := range r.Items {
		if item.Finding == Differs && item.Stated.Equal(item.Ours.Neg()) {
			reversed[item.codes()] = true
		}
	}
	for _, code := range slices.Sorted(maps.Keys(reversed)) {
		r.warn("%s has our amounts with the opposite sign: if that is the operator's convention, give it the sign \"reversed\" in the table of --charges", table.Quote(code))
	}
}
