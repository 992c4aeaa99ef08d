package explain

import (
	"fmt"
	"maps"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/internal/base/exact"
	"github.com/gridledger/gridledger/internal/base/prose"
	"github.com/gridledger/gridledger/internal/base/render"
	"github.com/gridledger/gridledger/internal/pricelookup"
	"github.com/gridledger/gridledger/ledger"
	"github.com/gridledger/gridledger/settlement"
)

// An explainer builds one answer.
type explainer struct {
	Answer
	books *ledger.Books
	view  View
}

// seesAll reports whether the view is an auditor's, which includes every firm's bids and the network.
func (e *explainer) seesAll() bool { return e.view.Participant == "" }

// sees reports whether the view includes a participant's private data.
func (e *explainer) sees(participant string) bool {
	return e.seesAll() || e.view.Participant == participant
}

// step begins a step, to which say and show then add.
func (e *explainer) step(heading string) { e.Steps = append(e.Steps, Step{Heading: heading}) }

// say adds a paragraph to the current step.
func (e *explainer) say(format string, args ...any) {
	s := &e.Steps[len(e.Steps)-1]
	s.Text = append(s.Text, fmt.Sprintf(format, args...))
}

// show gives the current step its table, unless that has no rows.
func (e *explainer) show(t *tableBuilder) {
	if len(t.rows) == 0 {
		return
	}
	s := &e.Steps[len(e.Steps)-1]
	s.Table = &render.Table{Name: "explain", Columns: t.columns, Rows: render.Listed(t.rows)}
	for _, target := range t.targets {
		if target != (Target{}) {
			s.Targets = t.targets
		}
	}
}

// suggest adds a link to Next, unless its target is empty, is there already, or is the answer's own.
func (e *explainer) suggest(target Target, format string, args ...any) {
	for _, link := range e.Next {
		if link.Target == target {
			return
		}
	}
	if target != e.Target && target != (Target{}) {
		e.Next = append(e.Next, Link{fmt.Sprintf(format, args...), target})
	}
}

// A tableBuilder is a step's table while it is being filled.
type tableBuilder struct {
	columns []render.Column
	rows    [][]string
	targets []Target
}

func newTable(columns ...render.Column) *tableBuilder { return &tableBuilder{columns: columns} }

func (t *tableBuilder) add(cells ...string) { t.addLinked(Target{}, cells...) }

// addLinked adds a row that leads to a target.
func (t *tableBuilder) addLinked(target Target, cells ...string) {
	t.rows = append(t.rows, cells)
	t.targets = append(t.targets, target)
}

func textColumn(name string) render.Column { return render.Column{Name: name, Kind: render.Text} }

func countColumn(name string) render.Column { return render.Column{Name: name, Kind: render.Count} }

func numberColumn(name string) render.Column { return render.Column{Name: name, Kind: render.Number} }

// moneyColumn is a column that gets a total, so a table that is cut to its largest rows uses numberColumn instead.
func moneyColumn(name string) render.Column { return render.Column{Name: name, Kind: render.Money} }

var (
	dayColumn      = render.Column{Name: "day", Kind: render.Day}
	startColumn    = render.Column{Name: "start", Kind: render.Time}
	chargeMeanings = maps.Collect(settlement.Charges())
)

// shownRows is how many rows of a long table are shown, unless the view asks for all.
const shownRows = 12

// topRows cuts a ranked list down to what is shown, and says so in the current step.
func topRows[T any](e *explainer, ranked []T, what string) []T {
	if e.view.All || len(ranked) <= shownRows {
		return ranked
	}
	e.say("These are the largest %d of %s %s.", shownRows, formatCount(len(ranked)), what)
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

// intervalName writes an interval for a sentence.
func intervalName(iv market.Interval) string {
	return fmt.Sprintf("%s %s %s", iv.Stage, iv.Day(), formatClock(iv.Start))
}

func formatCount(n int) string { return prose.Grouped(fmt.Sprint(n)) }

// operand writes a number exactly, in brackets if it is a fraction.
func operand(x exact.Fraction) string {
	if _, ends := x.Places(); !ends {
		return "(" + x.String() + ")"
	}
	return prose.Grouped(x.String())
}

// unrounded writes a result with enough places to see how it rounds.
func unrounded(x exact.Fraction) string {
	if cut := x.Truncate(pricelookup.Places); cut.Cmp(x) != 0 {
		return prose.Grouped(cut.Decimal(pricelookup.Places).StringFixed(pricelookup.Places)) + "…"
	}
	return prose.Grouped(x.String())
}

func minutes(iv market.Interval) string {
	return render.Fraction(pricelookup.Hours(iv).Mul(exact.Int(60)))
}
