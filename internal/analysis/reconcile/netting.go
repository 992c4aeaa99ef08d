package reconcile

import (
	"slices"
	"time"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/internal/base/exact"
	"github.com/gridledger/gridledger/internal/base/table"
)

// judgeSum gives the finding of an item whose sums agree. Where one code has
// rows that the item should have kept apart, errors in them may have cancelled.
func (r *Result) judgeSum(item Item) Finding {
	rows := slices.DeleteFunc(slices.Clone(item.rows), func(e entry) bool { return e.amount.IsZero() })
	merged := mergedRows(rows)
	if len(merged) == 0 {
		return Agrees
	}
	matches, pairsUp := r.matchOneForOne(rows, item.lines)
	if matches {
		return Agrees
	}
	isOwed := func(e entry) bool { return e.amount.IsPositive() }
	isOwing := func(e entry) bool { return e.amount.IsNegative() }
	offsets := slices.ContainsFunc(merged, isOwed) && slices.ContainsFunc(merged, isOwing)
	if offsets || pairsUp || isUneven(merged) || len(r.unread) > 0 {
		r.netted = append(r.netted, merged...)
		return OnlyInSum
	}
	r.added = append(r.added, merged...)
	return Agrees
}

// mergedRows returns the rows of each code that has two for one thing, or rows of uneven detail.
// Rows that are just finer than our lines, or are components under their own codes, have to be added up.
func mergedRows(rows []entry) []entry {
	var merged []entry
	for _, own := range groupBy(rows, func(e entry) string { return e.row.Charge }) {
		things := groupBy(own, func(e entry) detail { return e.detail(everyDetail, time.Second) })
		if len(things) < len(own) || isUneven(own) {
			merged = append(merged, own...)
		}
	}
	return merged
}

// isUneven reports whether some rows leave blank what others give, so that none can be compared by it.
func isUneven(rows []entry) bool { return len(groupBy(rows, entry.given)) > 1 }

// given says which of its optional parts an entry has.
func (e entry) given() [4]bool {
	return [4]bool{e.Stage != "", e.Product != "", e.Resource != "", !e.Start.IsZero()}
}

// A detail is what tells the entries of an item apart.
type detail struct {
	names [4]string
	start int64
}

const everyDetail = 0b1111

// detail keeps the names whose bits are set, and the start to a step. A step of 0 leaves time out.
func (e entry) detail(bits int, step time.Duration) detail {
	var d detail
	names := [4]string{string(e.Stage), string(e.Product), e.Resource}
	if e.line != nil {
		names[3] = e.line.Region
	}
	for i, name := range names {
		if bits&(1<<i) != 0 {
			d.names[i] = name
		}
	}
	if step > 0 {
		_, offset := e.Start.Zone()
		d.start = e.Start.Unix() - (e.Start.Unix()+int64(offset))%int64(step.Seconds())
	}
	return d
}

// matchOneForOne looks for a way to divide our lines, such as by resource or
// by hour, that gives just the rows' amounts. It also reports whether any gives as many.
func (r *Result) matchOneForOne(rows, lines []entry) (matches, pairsUp bool) {
	slices.SortFunc(rows, func(a, b entry) int { return a.amount.Cmp(b.amount) })
	digits := r.books.Currency.Digits()
	isEqual := func(row entry, ours subtotal) bool {
		return row.amount.Sub(ours.amount).Abs().LessThanOrEqual(r.Tolerance) ||
			row.amount.Equal(ours.unrounded.Decimal(digits))
	}
	for bits := range everyDetail + 1 {
		for _, step := range []time.Duration{0, time.Hour, time.Second} {
			ours := subtotals(groupBy(lines, func(e entry) detail { return e.detail(bits, step) }))
			if slices.EqualFunc(rows, ours, isEqual) {
				return true, true
			}
			pairsUp = pairsUp || len(rows) == len(ours)
		}
	}
	return false, pairsUp
}

// A subtotal is the sum of some of our lines, as they were posted and before they were rounded.
type subtotal struct {
	amount    decimal.Decimal
	unrounded exact.Fraction
}

func subtotalOf(lines []entry) subtotal {
	var s subtotal
	for _, e := range lines {
		s.amount = s.amount.Add(e.amount)
		s.unrounded = s.unrounded.Add(e.value)
	}
	return s
}

// subtotals returns the groups' sums that are not zero, from the least.
func subtotals(groups [][]entry) []subtotal {
	var sums []subtotal
	for _, lines := range groups {
		if s := subtotalOf(lines); !s.amount.IsZero() {
			sums = append(sums, s)
		}
	}
	slices.SortStableFunc(sums, func(a, b subtotal) int { return a.amount.Cmp(b.amount) })
	return sums
}

// groupBy keeps the groups in the order of their first entries.
func groupBy[K comparable](entries []entry, keyOf func(entry) K) [][]entry {
	var groups [][]entry
	positions := map[K]int{}
	for _, e := range entries {
		k := keyOf(e)
		if _, found := positions[k]; !found {
			positions[k] = len(groups)
			groups = append(groups, nil)
		}
		groups[positions[k]] = append(groups[positions[k]], e)
	}
	return groups
}

// warnOfSums names the rows that were compared only as a sum.
func (r *Result) warnOfSums() {
	const remedy = "give each row its own start, stage, product or resource"
	if len(r.netted) > 0 {
		var unread string
		if len(r.unread) > 0 {
			unread = "; the column " + table.Quote(r.unread[0]) + " is not read"
		}
		r.warn("%s, %s: these agree with our books only in sum, so errors in them may cancel: %s%s",
			r.Statement, listRows(r.netted), remedy, unread)
	}
	if len(r.added) > 0 {
		r.warn("%s, %s: nothing tells these apart, so only their sum is compared: %s",
			r.Statement, listRows(r.added), remedy)
	}
}
