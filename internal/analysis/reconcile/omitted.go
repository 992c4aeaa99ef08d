package reconcile

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/internal/base/prose"
)

// An omission is a row of the statement that is for another stage or participant than was asked for.
type omission struct {
	entry
	whose string // such as "the stage RT"
}

// omissions describes the rows that were left out, a sentence for each stage or participant.
// Charges and credits are summed apart, so that they cannot cancel.
func (r *Result) omissions() []string {
	var order []string
	rows := map[string][]entry{}
	for _, o := range r.omitted {
		if rows[o.whose] == nil {
			order = append(order, o.whose)
		}
		rows[o.whose] = append(rows[o.whose], o.entry)
	}
	sentences := make([]string, len(order))
	for i, whose := range order {
		var charges, credits decimal.Decimal
		for _, e := range rows[whose] {
			charges = charges.Add(decimal.Max(e.amount, decimal.Zero))
			credits = credits.Sub(decimal.Min(e.amount, decimal.Zero))
		}
		sentences[i] = fmt.Sprintf("%s for %s (%s), with charges of %s and credits of %s",
			prose.Count(len(rows[whose]), "row"), whose, listRows(rows[whose]), r.worded(charges), r.worded(credits))
	}
	return sentences
}

// listRows gives the first few of the rows' numbers, and counts the rest.
func listRows(rows []entry) string {
	const shown = 5
	numbers := make([]int, len(rows))
	for i, e := range rows {
		numbers[i] = e.row.number
	}
	slices.Sort(numbers)
	var list []string
	for _, number := range numbers[:min(len(numbers), shown)] {
		list = append(list, strconv.Itoa(number))
	}
	switch {
	case len(rows) == 1:
		return "row " + list[0]
	case len(rows) <= shown:
		return "rows " + strings.Join(list, ", ")
	}
	return fmt.Sprintf("rows %s and %s", strings.Join(list, ", "), prose.Count(len(rows)-shown, "other"))
}
