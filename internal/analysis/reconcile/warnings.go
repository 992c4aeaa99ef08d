package reconcile

import (
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/gridledger/gridledger/internal/base/prose"
	"github.com/gridledger/gridledger/internal/base/table"
)

func (r *Result) warn(format string, args ...any) {
	r.Warnings = append(r.Warnings, fmt.Sprintf(format, args...))
}

// addReaderWarnings passes on the warnings that came of reading a file.
func (r *Result) addReaderWarnings(in *table.Reader) {
	for _, warning := range in.Warnings() {
		r.warn("%s", warning)
	}
}

// warnOfUnknownResources warns once of each resource that the statement names and our lines do not.
// The likely cause is that the operator has its own name for it.
func (r *Result) warnOfUnknownResources(stated, ours []entry) {
	if len(ours) == 0 {
		return
	}
	known := map[string]bool{}
	for _, e := range ours {
		known[e.Resource] = true
	}

	warned := map[string]bool{}
	for _, e := range stated {
		if e.Resource == "" || known[e.Resource] || warned[e.Resource] {
			continue
		}
		warned[e.Resource] = true
		r.warn("%s, row %d: our books have no line for a resource named %s on these days%s",
			r.Statement, e.row.number, table.Quote(e.Resource), table.Suggest(e.Resource, maps.Keys(known)))
	}
}

// warnOfReversedSigns warns of each code that has our amount with the opposite sign.
// The likely cause is that the operator's sign convention is not ours.
func (r *Result) warnOfReversedSigns() {
	reversed := map[string]bool{}
	for _, item := range r.Items {
		if item.Finding == Differs && item.Stated.Equal(item.Ours.Neg()) {
			reversed[item.codes()] = true
		}
	}
	const remedy = `if that is the operator's convention, give it the sign "reversed" in the table of --charges`
	for _, code := range slices.Sorted(maps.Keys(reversed)) {
		r.warn("%s has our amounts with the opposite sign: %s", table.Quote(code), remedy)
	}
}

// warnOfSkippedDays warns of each settled day that lies between the statement's days but is not one of them.
func (r *Result) warnOfSkippedDays() {
	for _, run := range r.books.Settled(r.period()) {
		if !slices.Contains(r.days, run.Day) {
			r.warn("%s is settled in the ledger, but the statement skips it, so it is not compared", run.Day)
		}
	}
}

// warnOfSums names the rows that were compared only as a sum.
func (r *Result) warnOfSums() {
	const remedy = "give each row its own start, stage, product or resource"
	if len(r.onlyInSumRows) > 0 {
		var unread string
		if len(r.unreadColumns) > 0 {
			unread = "; the column " + table.Quote(r.unreadColumns[0]) + " is not read"
		}
		r.warn("%s, %s: these agree with our books only in sum, so errors in them may cancel: %s%s",
			r.Statement, listRows(r.onlyInSumRows), remedy, unread)
	}
	if len(r.summedRows) > 0 {
		r.warn("%s, %s: nothing tells these apart, so only their sum is compared: %s",
			r.Statement, listRows(r.summedRows), remedy)
	}
}

func (r *Result) warnOfOmittedRows() {
	for _, description := range r.describeOmittedRows() {
		r.warn("%s: not compared: %s", r.Statement, description)
	}
}

// listRows gives the first few of the rows' numbers, and counts the rest.
func listRows(rows []entry) string {
	const maxListed = 5
	numbers := make([]int, len(rows))
	for i, e := range rows {
		numbers[i] = e.row.number
	}
	slices.Sort(numbers)
	var list []string
	for _, number := range numbers[:min(len(numbers), maxListed)] {
		list = append(list, strconv.Itoa(number))
	}
	switch {
	case len(rows) == 1:
		return "row " + list[0]
	case len(rows) <= maxListed:
		return "rows " + strings.Join(list, ", ")
	}
	return fmt.Sprintf("rows %s and %s", strings.Join(list, ", "), prose.Count(len(rows)-maxListed, "other"))
}
