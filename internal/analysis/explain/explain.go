// Package explain walks back from an amount to where it came from: an invoice to its
// charges, a charge to its lines, and a line to its rule, its input rows, its price, the
// limits behind that price and the offers that set it. It reads the ledger alone.
//
// An Answer is data, so that a terminal and a browser show the same thing.
//
// Start with Forms, which lists the kinds of Target, and Explain, which calls a method for each kind. Those methods
// are in the files named for the kinds. They write their steps with the helpers in builder.go.
package explain

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/internal/base/render"
	"github.com/gridledger/gridledger/internal/base/table"
	"github.com/gridledger/gridledger/ledger"
)

// A View says who is asking.
type View struct {
	// Participant, if set, sees only its own amounts and bids, and the published prices, limits and pools.
	Participant string

	// All lists every row where a table would show only the largest.
	All bool
}

// An Answer explains one target.
type Answer struct {
	Target Target
	Title  string
	Steps  []Step
	Next   []Link // where to go from here, the likeliest first

	// Warnings say where the prices that the answer rests on are refuted, or were not checked.
	Warnings []string
}

// A Step is one part of an answer.
type Step struct {
	Heading string
	Text    []string      // paragraphs, which come before the table
	Table   *render.Table // nil if there is none
	Targets []Target      // nil, or one for each row; the zero Target is no link
}

// A Link leads to a further target.
type Link struct {
	Text   string
	Target Target
}

// ErrUnknown is matched by the error for a target that is not in the books, or that the view may not see.
// The two read alike, so that a participant cannot learn what exists.
var ErrUnknown = errors.New("no such target")

type unknownError struct{ cause string }

func (e unknownError) Error() string { return e.cause }
func (unknownError) Unwrap() error   { return ErrUnknown }

func unknown(format string, args ...any) error { return unknownError{fmt.Sprintf(format, args...)} }

// Explain returns the answer for a target, as the view may see it.
func Explain(ctx context.Context, books *ledger.Books, target Target, view View) (*Answer, error) {
	r, err := target.parse()
	if err != nil {
		return nil, err
	}
	e := &explainer{Answer: Answer{Target: target}, books: books, view: view}
	if r.participant != "" {
		if err := e.checkParticipant(ctx, r.participant); err != nil {
			return nil, err
		}
	}
	byKind := map[string]func(context.Context, request) error{
		"invoices":   e.explainInvoices,
		"invoice":    e.explainInvoice,
		"draft":      e.explainDraft,
		"statement":  e.explainStatement,
		"charge":     e.explainCharge,
		"line":       e.explainLine,
		"price":      e.explainPrice,
		"constraint": e.explainConstraint,
		"offer":      e.explainOffer,
	}
	if err := byKind[r.kind](ctx, r); err != nil {
		return nil, err
	}
	return &e.Answer, nil
}

// checkParticipant returns an ErrUnknown unless the ledger has the participant and the view may see it.
func (e *explainer) checkParticipant(ctx context.Context, name string) error {
	known, err := e.books.Participants(ctx)
	known = slices.DeleteFunc(known, func(p string) bool { return !e.sees(p) })
	if err != nil || slices.Contains(known, name) {
		return err
	}
	if !e.seesAll() {
		return unknown("the view of %s has no participant %s", e.view.Participant, table.Quote(name))
	}
	return unknown("the ledger has no participant %s%s", table.Quote(name), table.Suggest(name, slices.Values(known)))
}

// settledDays returns the range from the first day with a run to the last.
func (e *explainer) settledDays() (period ledger.Period) {
	for _, run := range e.books.Runs(ledger.Period{}) {
		period = ledger.Period{First: min(cmp.Or(period.First, run.Day), run.Day), Last: max(period.Last, run.Day)}
	}
	return period
}

func oneDay(day market.Day) ledger.Period { return ledger.Period{First: day, Last: day} }
