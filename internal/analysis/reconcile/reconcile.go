// Package reconcile compares an operator's statement with our own settlement of the same days, which is a market
// participant's shadow settlement. Start reading at [Compare], which takes these steps:
//
//  1. It reads the statement (statement.go), and the table that maps the operator's codes to our charges (codes.go).
//  2. It turns the statement's rows and our ledger's lines into entries of one form and one sign (entry.go).
//  3. It groups the entries into items as finely as both sides allow, and gives each a [Finding] (compare.go).
//     Where an item's sums agree, it checks that errors in its rows cannot have cancelled (netting.go).
//  4. It warns of the likely causes of differences, and of what was not compared (warnings.go, omitted.go),
//     and of amounts that agree though their quantity or price does not (determinants.go).
//
// The [Result] then splits each difference into a quantity and a price variance (variance.go), and is written as
// sentences (summary.go), a table (dispute.go) or a workbook to send to the operator (workbook.go).
//
// Throughout, a row is the statement's and a line is ours. A positive amount is owed to the operator.
package reconcile

import (
	"context"
	"slices"
	"strings"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/internal/base/table"
	"github.com/gridledger/gridledger/ledger"
)

// Options say what is compared, and how closely.
type Options struct {
	Statement   string          // the path of the operator's statement
	Charges     string          // the path of the table of the operator's codes, if it has its own
	Participant string          // needed if neither the statement nor the ledger names just one
	Stage       market.Stage    // of a statement that covers only one
	Tolerance   decimal.Decimal // the largest difference at which an item still agrees
	Style       table.Style     // how the two files write numbers and dates
}

// A Result is what a comparison found.
type Result struct {
	Options
	Items    []Item // all that were compared, by day, participant and charge
	Warnings []string

	books         *ledger.Books
	days          []market.Day // those that the statement covers, sorted
	participants  []string     // those that the statement covers, sorted
	unreadColumns []string     // the statement's columns that this package does not know

	ignoredRows   []entry      // those whose code the table of charges says to ignore
	omittedRows   []omittedRow // those of another participant or stage than was asked for
	onlyInSumRows []entry      // those that gave their item the finding OnlyInSum
	summedRows    []entry      // those that nothing tells apart, and that were accepted as parts of one amount
}

// Compare reads a statement and compares it with the books. If a file is at fault, the error is a table.Faults.
func Compare(ctx context.Context, books *ledger.Books, options Options) (*Result, error) {
	r := &Result{Options: options, books: books}
	r.Style.Zone = books.Zone
	r.Style.Currency = string(books.Currency)
	ledgerParticipants, err := books.Participants(ctx)
	if err != nil {
		return nil, err
	}

	codes, codeFaults := r.readCodes()
	rows, rowFaults := r.readStatement(codes, ledgerParticipants)
	if err := append(codeFaults, rowFaults...).Err(); err != nil {
		return nil, err
	}

	stated := r.statementEntries(rows, codes)
	if len(r.days) == 0 {
		clauses := append([]string{"has no rows to compare"}, r.describeOmittedRows()...)
		return nil, table.Faults{{File: r.Statement, Cause: strings.Join(clauses, "; it has ")}}
	}
	ours, err := r.ledgerEntries(ctx, codes)
	if err != nil {
		return nil, err
	}
	r.warnOfUnknownResources(stated, ours)

	r.groupIntoItems(append(stated, ours...), key{}, 0)

	r.warnOfReversedSigns()
	r.warnOfSkippedDays()
	r.warnOfSums()
	r.warnOfOtherDeterminants()
	r.warnOfOmittedRows()
	return r, nil
}

// Differences returns the items that do not agree.
func (r *Result) Differences() []Item {
	return slices.DeleteFunc(slices.Clone(r.Items), func(item Item) bool { return item.Finding == Agrees })
}

// period runs from the statement's first day to its last.
func (r *Result) period() ledger.Period {
	return ledger.Period{First: r.days[0], Last: r.days[len(r.days)-1]}
}
