package reconcile

import (
	"slices"
	"time"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/internal/base/exact"
)

// checkNetting gives the finding of an item whose sums agree. If some of its rows could not be compared one by one,
// errors in them may have cancelled. It records such rows in r, for warnOfSums.
func (r *Result) checkNetting(item Item) Finding {
	rows := slices.DeleteFunc(slices.Clone(item.rows), func(e entry) bool { return e.amount.IsZero() })
	ambiguous := ambiguousRows(rows)
	if len(ambiguous) == 0 {
		return Agrees
	}
	matches, sameCount := r.matchOneForOne(rows, item.lines)
	if matches {
		return Agrees
	}

	// The rows may be just the parts of one amount. That is not assumed if they offset each other, if they look like
	// our lines with other amounts, or if they differ in detail or may differ in a column that is not read.
	hasCharge := slices.ContainsFunc(ambiguous, func(e entry) bool { return e.amount.IsPositive() })
	hasCredit := slices.ContainsFunc(ambiguous, func(e entry) bool { return e.amount.IsNegative() })
	offsets := hasCharge && hasCredit
	if offsets || sameCount || hasUnevenDetail(ambiguous) || len(r.unreadColumns) > 0 {
		r.onlyInSumRows = append(r.onlyInSumRows, ambiguous...)
		return OnlyInSum
	}
	r.summedRows = append(r.summedRows, ambiguous...)
	return Agrees
}

// ambiguousRows returns the rows of each code that has two rows with the same details, or rows of uneven detail.
// Rows that are only finer than our lines, or are a price's components under their own codes, are rightly added up.
func ambiguousRows(rows []entry) []entry {
	var ambiguous []entry
	for _, ofCode := range groupBy(rows, func(e entry) string { return e.row.Charge }) {
		distinct := groupBy(ofCode, func(e entry) details { return e.details(byEveryName, time.Second) })
		if len(distinct) < len(ofCode) || hasUnevenDetail(ofCode) {
			ambiguous = append(ambiguous, ofCode...)
		}
	}
	return ambiguous
}

// hasUnevenDetail reports whether some rows leave blank a part of the key that others give.
func hasUnevenDetail(rows []entry) bool { return len(groupBy(rows, entry.givenParts)) > 1 }

// optionalParts says which of the optional parts of a key are given.
type optionalParts struct{ stage, product, resource, start bool }

func (e entry) givenParts() optionalParts {
	return optionalParts{
		stage:    e.Stage != "",
		product:  e.Product != "",
		resource: e.Resource != "",
		start:    !e.Start.IsZero(),
	}
}

// details are what can tell the entries of an item apart.
type details struct {
	stage, product, resource, region string
	start                            int64 // in Unix seconds
}

// A nameSet is a set of the names in details, with a bit for each.
type nameSet int

const (
	byStage nameSet = 1 << iota
	byProduct
	byResource
	byRegion

	byEveryName = byStage | byProduct | byResource | byRegion
)

// details returns the chosen names of an entry, and its start rounded down to a multiple of step on the local clock.
// A step of 0 leaves the start out.
func (e entry) details(names nameSet, step time.Duration) details {
	var d details
	if names&byStage != 0 {
		d.stage = string(e.Stage)
	}
	if names&byProduct != 0 {
		d.product = string(e.Product)
	}
	if names&byResource != 0 {
		d.resource = e.Resource
	}
	if names&byRegion != 0 && e.line != nil {
		d.region = e.line.Region
	}
	if step > 0 {
		_, offset := e.Start.Zone()
		localSeconds := e.Start.Unix() + int64(offset)
		d.start = e.Start.Unix() - localSeconds%int64(step.Seconds())
	}
	return d
}

// matchOneForOne tries every way to subtotal our lines: by each set of names, and with each by hour, by start or over
// all times. It reports whether any way gives the rows' amounts, and whether any gives as many subtotals as there are
// rows. It sorts the rows by amount.
func (r *Result) matchOneForOne(rows, lines []entry) (matches, sameCount bool) {
	slices.SortFunc(rows, func(a, b entry) int { return a.amount.Cmp(b.amount) })
	digits := r.books.Currency.Digits()
	agrees := func(row entry, ours subtotal) bool {
		return row.amount.Sub(ours.amount).Abs().LessThanOrEqual(r.Tolerance) ||
			row.amount.Equal(ours.unrounded.Decimal(digits))
	}

	for names := range byEveryName + 1 {
		for _, step := range []time.Duration{0, time.Hour, time.Second} {
			groups := groupBy(lines, func(e entry) details { return e.details(names, step) })
			ours := sortedSubtotals(groups)
			if slices.EqualFunc(rows, ours, agrees) {
				return true, true
			}
			sameCount = sameCount || len(rows) == len(ours)
		}
	}
	return false, sameCount
}

// A subtotal is the sum of some entries, both as they were rounded and before.
type subtotal struct {
	amount    decimal.Decimal
	unrounded exact.Fraction
}

func subtotalOf(entries []entry) subtotal {
	var s subtotal
	for _, e := range entries {
		s.amount = s.amount.Add(e.amount)
		s.unrounded = s.unrounded.Add(e.unrounded)
	}
	return s
}

// sortedSubtotals returns the sums of the groups in ascending order, without those that are zero.
func sortedSubtotals(groups [][]entry) []subtotal {
	var sums []subtotal
	for _, lines := range groups {
		if s := subtotalOf(lines); !s.amount.IsZero() {
			sums = append(sums, s)
		}
	}
	slices.SortStableFunc(sums, func(a, b subtotal) int { return a.amount.Cmp(b.amount) })
	return sums
}

// groupBy groups the entries that have the same key. The groups are in the order of their first entries.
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
