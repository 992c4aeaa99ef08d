package reconcile

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/internal/base/exact"
)

// A Finding is how one item came out.
type Finding string

// The findings.
const (
	Agrees         Finding = "agrees"
	Differs        Finding = "differs"
	OnlyStated     Finding = "not in our books"
	OnlyInOurBooks Finding = "not on statement"
	OnlyInSum      Finding = "agrees only in sum"
)

// An Item is the finest thing that both sides can be compared on.
type Item struct {
	key
	Finding      Finding
	Stated, Ours decimal.Decimal // both in our sign: positive is owed to the operator

	rows, lines []entry
}

// Difference returns how much more the statement charges than we do.
func (item Item) Difference() decimal.Decimal { return item.Stated.Sub(item.Ours) }

// A dimension is one part of a key.
type dimension struct {
	of  func(*key) string
	set func(*key, string)
}

// dimensions are the parts by which entries are divided, in order, before time.
var dimensions = []dimension{
	{func(k *key) string { return string(k.Day) }, func(k *key, v string) { k.Day = market.Day(v) }},
	{func(k *key) string { return k.Participant }, func(k *key, v string) { k.Participant = v }},
	{func(k *key) string { return k.Charge }, func(k *key, v string) { k.Charge = v }},
	{func(k *key) string { return string(k.Stage) }, func(k *key, v string) { k.Stage = market.Stage(v) }},
	{func(k *key) string { return string(k.Product) }, func(k *key, v string) { k.Product = market.Product(v) }},
	{func(k *key) string { return k.Resource }, func(k *key, v string) { k.Resource = v }},
}

// compare divides entries by each of the dimensions that all of them give.
// Where the statement has no rows, it is one item that is missing, however many lines we have for it.
func (r *Result) compare(entries []entry, common key, depth int) {
	const alwaysGiven = 3
	if depth == alwaysGiven {
		entries = withoutIdleRows(entries)
	}
	switch {
	case depth >= alwaysGiven && !slices.ContainsFunc(entries, func(e entry) bool { return e.row != nil }):
		r.add(common, entries)
	case depth == len(dimensions) && slices.ContainsFunc(entries, func(e entry) bool { return e.Start.IsZero() }):
		r.add(common, entries)
	case depth == len(dimensions):
		r.compareInTime(entries, common)
	case slices.ContainsFunc(entries, func(e entry) bool { return dimensions[depth].of(&e.key) == "" }):
		r.compare(entries, common, depth+1)
	default:
		groups := map[string][]entry{}
		for _, e := range entries {
			value := dimensions[depth].of(&e.key)
			groups[value] = append(groups[value], e)
		}
		for _, value := range slices.Sorted(maps.Keys(groups)) {
			dimensions[depth].set(&common, value)
			r.compare(groups[value], common, depth+1)
		}
	}
}

// withoutIdleRows drops a row of nothing that gives less detail than the others, since it would have them all summed.
func withoutIdleRows(entries []entry) []entry {
	isIdle := func(e entry) bool { return e.row != nil && e.amount.IsZero() }
	detailed := slices.DeleteFunc(slices.Clone(entries), func(e entry) bool { return e.row == nil || isIdle(e) })
	return slices.DeleteFunc(entries, func(e entry) bool {
		return isIdle(e) && len(detailed) > 0 && e.given() != detailed[0].given()
	})
}

// compareInTime makes an item of each run of entries that overlap, so an hourly row meets all our lines of that hour.
func (r *Result) compareInTime(entries []entry, common key) {
	slices.SortStableFunc(entries, func(a, b entry) int { return a.Start.Compare(b.Start) })
	for len(entries) > 0 {
		common.Start, common.End = entries[0].Start, entries[0].End
		n := 1
		for ; n < len(entries) && (entries[n].Start.Before(common.End) || entries[n].Start.Equal(common.Start)); n++ {
			if entries[n].End.After(common.End) {
				common.End = entries[n].End
			}
		}
		r.add(common, entries[:n])
		entries = entries[n:]
	}
}

func (r *Result) add(common key, entries []entry) {
	item := Item{key: common}
	for _, e := range entries {
		if e.row != nil {
			item.rows, item.Stated = append(item.rows, e), item.Stated.Add(e.amount)
		} else {
			item.lines = append(item.lines, e)
		}
	}
	item.lines = standing(item.lines)
	ours := subtotalOf(item.lines)
	item.Ours = ours.amount
	// We round each interval's line. An operator that rounds only their sum is as right.
	roundedOnce := len(item.rows) > 0 && len(item.rows) < len(item.lines) &&
		item.Stated.Equal(ours.unrounded.Decimal(r.books.Currency.Digits()))
	switch {
	case len(item.rows)+len(item.lines) == 0:
		return
	case item.Difference().Abs().LessThanOrEqual(r.Tolerance), roundedOnce:
		item.Finding = r.judgeSum(item)
	case len(item.rows) == 0:
		item.Finding = OnlyInOurBooks
	case len(item.lines) == 0:
		item.Finding = OnlyStated
	default:
		item.Finding = Differs
	}
	r.Items = append(r.Items, item)
}

// standing leaves out the lines that a later version took back, with those that took them back.
func standing(lines []entry) []entry {
	type identity struct {
		key
		version                  int
		region, security, amount string
	}
	reversed := map[identity]int{}
	for _, e := range lines {
		if l := e.line; l.Reverses != 0 {
			reversed[identity{e.key, l.Reverses, l.Region, l.Security, l.Amount.Neg().String()}]++
		}
	}
	if len(reversed) == 0 {
		return lines
	}
	return slices.DeleteFunc(lines, func(e entry) bool {
		l := e.line
		if l.Reverses != 0 {
			return true
		}
		id := identity{e.key, l.Version, l.Region, l.Security, l.Amount.String()}
		reversed[id]--
		return reversed[id] >= 0
	})
}

// codes lists the operator's codes that an item's rows have.
func (item Item) codes() string {
	var codes []string
	for _, e := range item.rows {
		codes = append(codes, e.row.Charge)
	}
	slices.Sort(codes)
	return strings.Join(slices.Compact(codes), ", ")
}

// A side is the MWh that one party has for an item, and what they come to before rounding.
type side struct {
	mwh, value exact.Fraction
	known      bool
}

func total(entries []entry) side {
	s := side{known: len(entries) > 0}
	for _, e := range entries {
		s.mwh, s.value, s.known = s.mwh.Add(e.mwh), s.value.Add(e.value), s.known && e.measured
	}
	return s
}

func (s side) price() (exact.Fraction, bool) {
	if !s.known || s.mwh.IsZero() {
		return exact.Fraction{}, false
	}
	return s.value.Quo(s.mwh), true
}

// stated returns the statement's side. Codes with equal quantities are the components of one
// price, as energy, losses and congestion are, so the quantity counts once.
func (item Item) stated() side {
	byCode := map[string][]entry{}
	for _, e := range item.rows {
		byCode[e.row.Charge] = append(byCode[e.row.Charge], e)
	}
	whole, largest := total(item.rows), side{}
	for i, code := range slices.Sorted(maps.Keys(byCode)) {
		part := total(byCode[code])
		if i > 0 && part.mwh.Abs().Cmp(largest.mwh.Abs()) != 0 {
			return side{} // they may be components or separate trades, and nothing tells which
		}
		if i == 0 || part.value.Abs().Cmp(largest.value.Abs()) > 0 {
			largest = part
		}
	}
	whole.mwh = largest.mwh
	return whole
}

// A split says where a difference comes from. Its three parts add up to the difference.
type split struct{ quantity, price, other decimal.Decimal }

// split values the difference in quantity at our price, and the difference in price on the statement's quantity.
// What is left is rounding, or an amount that is not the statement's own quantity × price.
func (item Item) split(digits int32) (split, bool) {
	theirs, ours := item.stated(), total(item.lines)
	ourPrice, priced := ours.price()
	if !theirs.known {
		theirs = item.impliedByPrice(ours, digits)
	}
	if !theirs.known || !priced {
		return split{}, false
	}
	atOurPrice := theirs.mwh.Mul(ourPrice)
	s := split{quantity: atOurPrice.Sub(ours.value).Decimal(digits), price: theirs.value.Sub(atOurPrice).Decimal(digits)}
	s.other = item.Difference().Sub(s.quantity).Sub(s.price)
	return s, true
}

// impliedByPrice works out the quantity of a single row that gives only its price.
func (item Item) impliedByPrice(ours side, digits int32) side {
	if len(item.rows) != 1 || item.rows[0].row.price.Decimal.IsZero() {
		return side{}
	}
	price, amount := exact.Of(item.rows[0].row.price.Decimal), exact.Of(item.Stated)
	if ours.mwh.Mul(price).Decimal(digits).Equal(item.Stated) {
		return side{ours.mwh, amount, true}
	}
	return side{amount.Quo(price), amount, true}
}

// Differences returns the items that do not agree.
func (r *Result) Differences() []Item {
	return slices.DeleteFunc(slices.Clone(r.Items), func(item Item) bool { return item.Finding == Agrees })
}

func sum(items []Item, of func(Item) decimal.Decimal) (total decimal.Decimal) {
	for _, item := range items {
		total = total.Add(of(item))
	}
	return total
}

func compareDays(a, b Item) int {
	return cmp.Or(cmp.Compare(a.Day, b.Day), cmp.Compare(a.Participant, b.Participant), cmp.Compare(a.Charge, b.Charge))
}
