// Package explain walks back from an amount to where it came from: an invoice to its
// charges, a charge to its lines, and a line to its rule, its input rows, its price, the
// limits behind that price and the offers that set it. It reads the ledger alone.
//
// An answer is data, so that a terminal and a browser show the same thing.
package explain

import (
	"context"
	"errors"
	"fmt"
	"maps"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/internal/base/prose"
	"github.com/gridledger/gridledger/internal/base/render"
	"github.com/gridledger/gridledger/ledger"
	"github.com/gridledger/gridledger/settlement"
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

// ErrUnknown is matched by the error for a target that the books lack, or that the view may not see. The two read alike.
var ErrUnknown = errors.New("no such target")

type unknownError struct{ cause string }

func (e unknownError) Error() string { return e.cause }
func (unknownError) Unwrap() error   { return ErrUnknown }

func unknown(format string, args ...any) error { return unknownError{fmt.Sprintf(format, args...)} }

// Explain answers for a target.
func Explain(ctx context.Context, books *ledger.Books, target Target, view View) (*Answer, error) {
	r, err := target.request()
	if err != nil {
		return nil, err
	}
	e := &explainer{Answer: Answer{Target: target}, books: books, view: view}
	if r.participant != "" {
		if err := e.checkParticipant(ctx, r.participant); err != nil {
			return nil, err
		}
	}
	answer := map[string]func(context.Context, request) error{
		"invoices": e.invoices, "invoice": e.invoice, "draft": e.draft, "statement": e.statement, "charge": e.charge,
		"line": e.line, "price": e.price, "constraint": e.constraint, "offer": e.offer,
	}[r.kind]
	if err := answer(ctx, r); err != nil {
		return nil, err
	}
	return &e.Answer, nil
}

// An explainer builds one answer.
type explainer struct {
	Answer
	books *ledger.Books
	view  View
}

func (e *explainer) auditor() bool { return e.view.Participant == "" }

func (e *explainer) sees(participant string) bool {
	return e.auditor() || e.view.Participant == participant
}

// step begins a step, to which say and show then add.
func (e *explainer) step(heading string) { e.Steps = append(e.Steps, Step{Heading: heading}) }

func (e *explainer) say(format string, args ...any) {
	s := &e.Steps[len(e.Steps)-1]
	s.Text = append(s.Text, fmt.Sprintf(format, args...))
}

func (e *explainer) show(l *list) {
	if len(l.rows) == 0 {
		return
	}
	s := &e.Steps[len(e.Steps)-1]
	s.Table = &render.Table{Name: "explain", Columns: l.columns, Rows: render.Listed(l.rows)}
	for _, t := range l.targets {
		if t != (Target{}) {
			s.Targets = l.targets
		}
	}
}

func (e *explainer) next(target Target, format string, args ...any) {
	for _, link := range e.Next {
		if link.Target == target {
			return
		}
	}
	if target != e.Target && target != (Target{}) {
		e.Next = append(e.Next, Link{fmt.Sprintf(format, args...), target})
	}
}

// A list is a step's table while it is being filled.
type list struct {
	columns []render.Column
	rows    [][]string
	targets []Target
}

func newList(columns ...render.Column) *list { return &list{columns: columns} }

func (l *list) add(cells ...string) { l.link(Target{}, cells...) }

func (l *list) link(target Target, cells ...string) {
	l.rows, l.targets = append(l.rows, cells), append(l.targets, target)
}

func text(name string) render.Column   { return render.Column{Name: name, Kind: render.Text} }
func whole(name string) render.Column  { return render.Column{Name: name, Kind: render.Count} }
func figure(name string) render.Column { return render.Column{Name: name, Kind: render.Number} }
func summed(name string) render.Column { return render.Column{Name: name, Kind: render.Money} }

var (
	dayColumn   = render.Column{Name: "day", Kind: render.Day}
	startColumn = render.Column{Name: "start", Kind: render.Time}
	chargeWords = maps.Collect(settlement.Charges())
)

// shownRows is how many rows of a long table are shown, unless the view asks for all.
const shownRows = 12

// mostOf cuts a ranked list down to what is shown, and says so.
func mostOf[T any](e *explainer, ranked []T, what string) []T {
	if e.view.All || len(ranked) <= shownRows {
		return ranked
	}
	e.say("These are the largest %d of %s %s.", shownRows, grouped(len(ranked)), what)
	return ranked[:shownRows]
}

// cell writes an amount for a table.
func (e *explainer) cell(amount decimal.Decimal) string {
	return amount.StringFixed(e.books.Currency.Digits())
}

// money writes an amount for a sentence.
func (e *explainer) money(amount decimal.Decimal) string {
	return fmt.Sprintf("%s %s", e.books.Currency, prose.Grouped(e.cell(amount)))
}

// owes says which way an amount goes.
func (e *explainer) owes(participant string, amount decimal.Decimal) string {
	if amount.IsNegative() {
		return fmt.Sprintf("%s is owed %s", participant, e.money(amount.Neg()))
	}
	return fmt.Sprintf("%s owes %s", participant, e.money(amount))
}

// named writes an interval for a sentence.
func named(iv market.Interval) string {
	return fmt.Sprintf("%s %s %s", iv.Stage, iv.Day(), clock(iv.Start))
}

func grouped(n int) string { return prose.Grouped(fmt.Sprint(n)) }
