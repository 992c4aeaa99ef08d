package reconcile

import (
	"maps"
	"slices"
	"strings"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/clearing/market"
)

// A Finding is how one item came out.
type Finding string

// The findings. All but Agrees count as differences.
const (
	Agrees         Finding = "agrees"
	Differs        Finding = "differs"
	OnlyStated     Finding = "not in our books"
	OnlyInOurBooks Finding = "not on statement"
	OnlyInSum      Finding = "agrees only in sum"
)

// An Item is a smallest group of the statement's rows and our lines that can be compared, with the key that they share.
type Item struct {
	key
	Finding      Finding
	Stated, Ours decimal.Decimal // both in our sign: positive is owed to the operator

	rows, lines []entry
}

// Difference returns how much more the statement charges than we do.
func (item Item) Difference() decimal.Decimal { return item.Stated.Sub(item.Ours) }

// codes lists the operator's codes that an item's rows have.
func (item Item) codes() string {
	var codes []string
	for _, e := range item.rows {
		codes = append(codes, e.row.Charge)
	}
	slices.Sort(codes)
	return strings.Join(slices.Compact(codes), ", ")
}

// A dimension is one part of a key.
type dimension struct {
	get func(*key) string
	set func(*key, string)
}

// dimensions are the parts by which entries are grouped, in order. Time comes after them all.
var dimensions = []dimension{
	{func(k *key) string { return string(k.Day) }, func(k *key, v string) { k.Day = market.Day(v) }},
	{func(k *key) string { return k.Participant }, func(k *key, v string) { k.Participant = v }},
	{func(k *key) string { return k.Charge }, func(k *key, v string) { k.Charge = v }},
	{func(k *key) string { return string(k.Stage) }, func(k *key, v string) { k.Stage = market.Stage(v) }},
	{func(k *key) string { return string(k.Product) }, func(k *key, v string) { k.Product = market.Product(v) }},
	{func(k *key) string { return k.Resource }, func(k *key, v string) { k.Resource = v }},
}

// requiredDimensions counts the first dimensions, which every entry has: day, participant and charge.
const requiredDimensions = 3

// groupIntoItems groups entries by dimensions[depth], and each group by the dimensions after it, until they are items.
// It skips a dimension that any of the entries leaves blank. common has the parts of the key that are already fixed.
func (r *Result) groupIntoItems(entries []entry, common key, depth int) {
	if depth == requiredDimensions {
		entries = withoutUnevenZeroRows(entries)
	}
	if depth >= requiredDimensions && !slices.ContainsFunc(entries, entry.isRow) {
		r.addItem(common, entries) // what the statement lacks is one item, however many lines we have for it
		return
	}
	if depth == len(dimensions) {
		r.groupByTime(entries, common)
		return
	}

	dim := dimensions[depth]
	if slices.ContainsFunc(entries, func(e entry) bool { return dim.get(&e.key) == "" }) {
		r.groupIntoItems(entries, common, depth+1)
		return
	}
	groups := map[string][]entry{}
	for _, e := range entries {
		value := dim.get(&e.key)
		groups[value] = append(groups[value], e)
	}
	for _, value := range slices.Sorted(maps.Keys(groups)) {
		dim.set(&common, value)
		r.groupIntoItems(groups[value], common, depth+1)
	}
}

// withoutUnevenZeroRows drops each row of zero that does not give the same parts of the key as the first other row.
// Such a row moves no money, but a blank in it would have all the others compared only as a sum.
func withoutUnevenZeroRows(entries []entry) []entry {
	first := slices.IndexFunc(entries, func(e entry) bool { return e.isRow() && !e.amount.IsZero() })
	if first < 0 {
		return entries
	}
	usual := entries[first].givenParts()
	return slices.DeleteFunc(entries, func(e entry) bool {
		return e.isRow() && e.amount.IsZero() && e.givenParts() != usual
	})
}

// groupByTime makes an item of each run of entries that overlap in time, so that an hourly row is compared with all
// our lines of that hour. If any entry has no start, they are all one item.
func (r *Result) groupByTime(entries []entry, common key) {
	if slices.ContainsFunc(entries, func(e entry) bool { return e.Start.IsZero() }) {
		r.addItem(common, entries)
		return
	}

	slices.SortStableFunc(entries, func(a, b entry) int { return a.Start.Compare(b.Start) })
	for len(entries) > 0 {
		common.Start = entries[0].Start
		common.End = entries[0].End
		count := 1
		for _, e := range entries[1:] {
			overlaps := e.Start.Before(common.End) || e.Start.Equal(common.Start)
			if !overlaps {
				break
			}
			if e.End.After(common.End) {
				common.End = e.End
			}
			count++
		}
		r.addItem(common, entries[:count])
		entries = entries[count:]
	}
}

// addItem sums each side of a group of entries, and adds the item with its finding.
func (r *Result) addItem(common key, entries []entry) {
	item := Item{key: common}
	for _, e := range entries {
		if e.isRow() {
			item.rows = append(item.rows, e)
			item.Stated = item.Stated.Add(e.amount)
		} else {
			item.lines = append(item.lines, e)
		}
	}
	item.lines = withoutReversals(item.lines)
	if len(item.rows)+len(item.lines) == 0 {
		return
	}
	ours := subtotalOf(item.lines)
	item.Ours = ours.amount

	// We round each interval's line. An operator that rounds only their sum is just as right.
	sumsOurLines := len(item.rows) > 0 && len(item.rows) < len(item.lines)
	roundedOnce := sumsOurLines && item.Stated.Equal(ours.unrounded.Decimal(r.books.Currency.Digits()))
	switch {
	case item.Difference().Abs().LessThanOrEqual(r.Tolerance), roundedOnce:
		item.Finding = r.checkNetting(item)
	case len(item.rows) == 0:
		item.Finding = OnlyInOurBooks
	case len(item.lines) == 0:
		item.Finding = OnlyStated
	default:
		item.Finding = Differs
	}
	r.Items = append(r.Items, item)
}

// withoutReversals returns the lines that are still in force. It drops each line that a later version of its day
// reversed, and the line that reversed it.
func withoutReversals(lines []entry) []entry {
	type identity struct {
		key
		version                  int
		region, security, amount string
	}
	reversals := map[identity]int{} // by the identity of the line that they reverse
	for _, e := range lines {
		if l := e.line; l.Reverses != 0 {
			reversals[identity{e.key, l.Reverses, l.Region, l.Security, l.Amount.Neg().String()}]++
		}
	}
	if len(reversals) == 0 {
		return lines
	}

	return slices.DeleteFunc(lines, func(e entry) bool {
		l := e.line
		if l.Reverses != 0 {
			return true
		}
		id := identity{e.key, l.Version, l.Region, l.Security, l.Amount.String()}
		if reversals[id] == 0 {
			return false
		}
		reversals[id]-- // each reversal cancels one line, even if several are alike
		return true
	})
}
