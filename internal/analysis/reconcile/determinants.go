package reconcile

import (
	"fmt"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/internal/base/exact"
	"github.com/gridledger/gridledger/internal/base/prose"
)

// warnOfOtherDeterminants warns of the items whose amounts agree, though the statement gives another quantity or price
// than ours. Two errors may have cancelled in them. There is one warning for quantities, and one for prices.
func (r *Result) warnOfOtherDeterminants() {
	var quantities, prices mismatches
	for _, item := range r.Items {
		if item.Finding != Agrees || !item.ourVolume().known {
			continue
		}
		if r.hasOtherQuantity(item) {
			quantities.add(item.rows, "%s MWh, and our lines have %s",
				figure(item.statedVolume().mwh.Abs()), figure(item.ourVolume().mwh.Abs()))
		} else if ourPrice, ok := item.ourVolume().meanPrice(); ok {
			r.findOtherPrices(item, ourPrice, &prices)
		}
	}
	r.warnOfMismatches("quantity", quantities)
	r.warnOfMismatches("price", prices)
}

// mismatches are rows that differ from our lines in one way, with the figures of the first that was found.
type mismatches struct {
	rows    []entry
	example string
}

func (m *mismatches) add(rows []entry, format string, args ...any) {
	if len(m.rows) == 0 {
		m.example = fmt.Sprintf("in %s the statement has %s", listRows(rows), fmt.Sprintf(format, args...))
	}
	m.rows = append(m.rows, rows...)
}

func (r *Result) warnOfMismatches(what string, m mismatches) {
	if len(m.rows) > 0 {
		r.warn("%s, %s: the amount agrees with our books, but the %s does not: %s",
			r.Statement, listRows(m.rows), what, m.example)
	}
}

// hasOtherQuantity reports whether an item's MWh differ from ours by more than the statement's own rounding, and by
// more than the tolerance is worth.
func (r *Result) hasOtherQuantity(item Item) bool {
	ours := item.ourVolume()
	theirs := item.statedVolume()
	if !theirs.known {
		return false
	}
	var allowed exact.Fraction
	for _, e := range item.rows {
		allowed = allowed.Add(e.mwhRounding())
	}
	if price, ok := ours.meanPrice(); ok && !price.IsZero() {
		allowed = allowed.Add(exact.Of(r.Tolerance).Quo(price.Abs()))
	}

	// Codes with equal quantities may be the components of one price, or separate trades.
	asTrades := volumeOf(item.rows)
	return !sizesAgree(theirs.mwh, ours.mwh, allowed) && !sizesAgree(asTrades.mwh, ours.mwh, allowed)
}

// findOtherPrices adds the rows of an item whose price does not give their amount, beyond rounding and the tolerance.
// A row that stands alone needs no quantity, as ours will do, and it may show the mean of our prices over time.
func (r *Result) findOtherPrices(item Item, ourPrice exact.Fraction, found *mismatches) {
	isAlone := len(item.rows) == 1
	minorUnit := decimal.New(1, -r.books.Currency.Digits())
	for _, e := range item.rows {
		if !e.row.price.Valid || !e.hasMWh && !isAlone {
			continue
		}
		price := exact.Of(e.row.price.Decimal)
		priceRounding := halfOfLastPlace(e.row.price.Decimal)
		if isAlone && sizesAgree(price, meanPriceOverTime(item.lines), priceRounding) {
			continue
		}

		mwh := e.mwh
		allowed := exact.Of(r.Tolerance.Add(minorUnit.Mul(decimal.NewFromInt(int64(len(item.lines))))))
		if isAlone {
			mwh = item.ourVolume().mwh
		} else {
			allowed = allowed.Add(e.mwhRounding().Mul(price.Abs()))
		}
		allowed = allowed.Add(priceRounding.Mul(mwh.Abs()))
		if !sizesAgree(mwh.Mul(price), exact.Of(e.amount), allowed) {
			found.add([]entry{e}, "a price of %s, and our lines have %s", figure(price), figure(ourPrice))
		}
	}
}

// meanPriceOverTime returns the mean of some lines' prices, weighted by the lengths of their intervals.
func meanPriceOverTime(lines []entry) exact.Fraction {
	var sum, total exact.Fraction
	for _, e := range lines {
		length := hours(e.End.Sub(e.Start))
		sum = sum.Add(exact.Of(e.line.Price).Mul(length))
		total = total.Add(length)
	}
	return sum.Quo(total)
}

// mwhRounding returns how far the rounding of a row's quantity may have moved its MWh.
func (e entry) mwhRounding() exact.Fraction {
	quantity := e.row.quantity.Decimal
	if quantity.IsZero() {
		return halfOfLastPlace(quantity)
	}
	return halfOfLastPlace(quantity).Mul(e.mwh.Quo(exact.Of(quantity)).Abs())
}

// halfOfLastPlace returns the most by which a number may have been rounded, such as 0.005 for 12.34.
func halfOfLastPlace(d decimal.Decimal) exact.Fraction {
	return exact.Of(decimal.New(5, min(d.Exponent(), 0)-1))
}

// sizesAgree compares two numbers without their signs, on which operators differ.
func sizesAgree(a, b, allowed exact.Fraction) bool {
	return a.Abs().Sub(b.Abs()).Abs().Cmp(allowed) <= 0
}

// figure writes a quantity or a price for a sentence.
func figure(f exact.Fraction) string { return prose.Grouped(f.Decimal(6).String()) }
