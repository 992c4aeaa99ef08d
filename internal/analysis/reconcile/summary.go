package reconcile

import (
	"fmt"
	"slices"
	"strings"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/internal/base/prose"
)

// Summary says in a few sentences how the comparison came out.
func (r *Result) Summary() []string {
	stated := sumOver(r.Items, func(item Item) decimal.Decimal { return item.Stated })
	ours := sumOver(r.Items, func(item Item) decimal.Decimal { return item.Ours })
	totals := fmt.Sprintf("%s, %s: the statement comes to %s, and our books to %s.",
		strings.Join(r.participants, ", "), r.period(), r.withCurrency(stated), r.withCurrency(ours))

	// The small differences that were let pass are summed too, so that they cannot add up unseen.
	differences := r.Differences()
	disputed := sumOver(differences, Item.Difference)
	tolerated := stated.Sub(ours).Sub(disputed)
	agreement := fmt.Sprintf("Items that agree: %d of %d.", len(r.Items)-len(differences), len(r.Items))
	if !tolerated.IsZero() {
		agreement += fmt.Sprintf(" Their rounding and tolerated differences come to %s.", r.withCurrency(tolerated))
	}
	lines := []string{totals, agreement}
	if count, codes := r.summedCodes(); count > 0 {
		lines = append(lines, fmt.Sprintf("Items that agree only as the sum of several codes: %d (%s).",
			count, strings.Join(codes, ", ")))
	}

	if !disputed.IsZero() {
		direction := "against us"
		if disputed.IsNegative() {
			direction = "in our favour"
		}
		size := r.withCurrency(disputed.Abs())
		lines = append(lines, fmt.Sprintf("In the others, the statement is %s %s.", size, direction))
	}
	if len(r.ignoredRows) > 0 {
		ignored := subtotalOf(r.ignoredRows).amount
		lines = append(lines, fmt.Sprintf("Ignored codes come to %s more.", r.withCurrency(ignored)))
	}
	for _, description := range r.describeOmittedRows() {
		lines = append(lines, "Not compared: "+description+".")
	}
	return lines
}

// summedCodes counts the items that agree once several codes are added up, and returns those codes, sorted.
// We have no amount for each code alone, so errors in them may cancel.
func (r *Result) summedCodes() (items int, codes []string) {
	for _, item := range r.Items {
		rows := slices.DeleteFunc(slices.Clone(item.rows), func(e entry) bool { return e.amount.IsZero() })
		byCode := groupBy(rows, func(e entry) string { return strings.ToLower(e.row.Charge) })
		if item.Finding != Agrees || len(byCode) < 2 {
			continue
		}
		items++
		for _, ofCode := range byCode {
			codes = append(codes, ofCode[0].row.Charge)
		}
	}
	slices.Sort(codes)
	return items, slices.Compact(codes)
}

func sumOver(items []Item, amountOf func(Item) decimal.Decimal) decimal.Decimal {
	var sum decimal.Decimal
	for _, item := range items {
		sum = sum.Add(amountOf(item))
	}
	return sum
}

// withCurrency writes an amount for a sentence, as in "USD 1,250.00".
func (r *Result) withCurrency(amount decimal.Decimal) string {
	return fmt.Sprintf("%s %s", r.books.Currency, prose.Grouped(r.money(amount)))
}
