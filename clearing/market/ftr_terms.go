package market

import (
	"fmt"
	"slices"

	"github.com/gridledger/gridledger/internal/base/table"
)

// checkFTRTerms handles an extra column, such as "Valid Until" or "Period", that confines a right to some days.
// That column is not read, so it is a fault if the market has another day on which the right would be paid.
func (ld *loader) checkFTRTerms() {
	in := ld.inputs[ftrLayout.name]
	if in == nil || len(in.Terms()) == 0 {
		return
	}
	days := mapped(slices.Concat(ld.toClear, ld.cleared), func(iv sourcedInterval) Day { return DayOf(iv.Start) })
	slices.Sort(days)
	days = slices.Compact(days)
	rights := map[int]FTR{}
	for _, right := range ld.FTRs {
		rights[right.Row] = right
	}

	for _, term := range in.Terms() {
		isWronglyPaid := func(day Day) bool { return rights[term.Row].heldOn(day) && !term.Covers(string(day)) }
		i := slices.IndexFunc(days, isWronglyPaid)
		if i < 0 {
			continue
		}
		column := "last_day"
		if string(days[i]) < term.First {
			column = "first_day"
		}
		const format = "%s is not read, so the right would be paid on %s too: give it in a column %s"
		in.Fault(term.Row, term.Column, fmt.Sprintf(format, table.Quote(term.Cell), days[i], column))
	}
}
