package reconcile

import (
	"fmt"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/internal/base/prose"
	"github.com/gridledger/gridledger/internal/base/table"
)

// An omittedRow is a row of the statement that is for another stage or participant than was asked for.
type omittedRow struct {
	entry
	scope string // what it is for, such as "the stage RT"
}

// otherScope names an entry's participant or stage, if that is not the one that was asked for. Otherwise it returns "".
func (r *Result) otherScope(e entry) string {
	switch {
	case r.Participant != "" && e.Participant != r.Participant:
		return "the participant " + table.Quote(e.Participant)
	case r.Stage != "" && e.Stage != r.Stage:
		return "the stage " + string(e.Stage)
	}
	return ""
}

// describeOmittedRows describes the rows that were left out, with a phrase for each stage or participant.
// Charges and credits are summed apart, so that they cannot cancel.
func (r *Result) describeOmittedRows() []string {
	var scopes []string // in the order of their first rows
	rowsOf := map[string][]entry{}
	for _, row := range r.omittedRows {
		if rowsOf[row.scope] == nil {
			scopes = append(scopes, row.scope)
		}
		rowsOf[row.scope] = append(rowsOf[row.scope], row.entry)
	}

	descriptions := make([]string, len(scopes))
	for i, scope := range scopes {
		rows := rowsOf[scope]
		var charges, credits decimal.Decimal
		for _, e := range rows {
			charges = charges.Add(decimal.Max(e.amount, decimal.Zero))
			credits = credits.Sub(decimal.Min(e.amount, decimal.Zero))
		}
		descriptions[i] = fmt.Sprintf("%s for %s (%s), with charges of %s and credits of %s",
			prose.Count(len(rows), "row"), scope, listRows(rows), r.withCurrency(charges), r.withCurrency(credits))
	}
	return descriptions
}
