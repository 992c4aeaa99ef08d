package table

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/shopspring/decimal"
)

// A parsedNumber is a cell and its value. A column often repeats the last one.
type parsedNumber struct {
	cell  string
	kind  cellKind
	value decimal.Decimal
}

// Decimal returns the cell as an exact number.
func (f *Field) Decimal() decimal.Decimal { return f.NullDecimal().Decimal }

// NullDecimal returns the cell as an exact number, or null if it is blank.
func (f *Field) NullDecimal() decimal.NullDecimal {
	if f.cell == "" {
		return decimal.NullDecimal{}
	}
	if f.cell == f.lastNumber.cell && f.kind == f.lastNumber.kind {
		return decimal.NewNullDecimal(f.lastNumber.value)
	}
	if f.kind == textCell {
		f.checkConvertedNumbers()
	}

	value, ok := shortDecimal(f.cell)
	if !ok || !f.pointIsCertain() {
		n, ok := f.parseNumeral()
		if !ok {
			return decimal.NullDecimal{}
		}
		magnitude := n.exponent + len(n.digits) - 1 // the power of ten of the leading digit
		if (magnitude > MaxExponent || magnitude < -MaxExponent) && !f.Exact() {
			f.Refuse(fmt.Sprintf("is beyond the limit of 1e%d, or 1e-%[1]d, on the size of a number", MaxExponent))
			return decimal.NullDecimal{}
		}
		value = n.decimal()
	}
	f.lastNumber = parsedNumber{f.cell, f.kind, value}
	return decimal.NewNullDecimal(value)
}

// Share is NullDecimal for a part of a whole, which may be written 40%.
func (f *Field) Share() decimal.NullDecimal {
	number, isPercent := strings.CutSuffix(f.cell, "%")
	if !isPercent || trim(number) == "" {
		return f.NullDecimal()
	}
	f.cell = trim(number)
	share := f.NullDecimal()
	share.Decimal = share.Decimal.Shift(-2)
	return share
}

// Float returns the cell as a finite float, for physical data. Money is never read so.
func (f *Field) Float() float64 {
	if f.cell == "" {
		return 0
	}
	if f.kind == textCell {
		f.checkConvertedNumbers()
	}
	text := f.cell
	if !isPlain(text) || !f.pointIsCertain() {
		n, ok := f.parseNumeral()
		if !ok {
			return 0
		}
		text = n.String()
	}
	value, err := strconv.ParseFloat(text, 64)
	if err != nil || math.IsInf(value, 0) {
		f.Refuse("is too large a number")
		return 0
	}
	return value + 0 // the sum turns -0 into 0
}

// pointIsCertain reports whether a point in a plain number can only be a decimal point.
// It could be a thousands separator only with a digit before it and exactly three after it.
func (f *Field) pointIsCertain() bool {
	if f.Exact() || f.kind == numberCell {
		return true
	}
	h := &f.reader.header
	if h.separator == ',' && !h.quoted && f.reader.style.DecimalMark != DecimalComma {
		return true // no cell can hold a decimal comma
	}
	return len(f.cell) < 5 || f.cell[len(f.cell)-4] != '.'
}

// parseNumeral reads the cell in any notation, and decides its decimal mark if it has to.
func (f *Field) parseNumeral() (numeral, bool) {
	byPoint, byComma, marks := parseByEachMark(f.cell)
	n := byPoint
	certain := f.Exact() || f.kind == numberCell // the mark can only be a point
	switch {
	case marks == 0, f.kind == dateCell, certain && marks&DecimalPoint == 0:
		f.Refuse("is not a number")
	case certain, marks == DecimalPoint, marks != DecimalComma && byPoint == byComma:
	case marks == DecimalComma:
		f.reader.scanNotations()
		if f.marks&DecimalPoint != 0 {
			f.refuseColumn("has a decimal comma, but other numbers in the column have a decimal point: " +
				"write them all one way")
		}
		n = byComma
	case f.decideMark() == DecimalComma:
		n = byComma
	}

	f.checkCurrencySigns()
	if len(n.digits) > MaxDigits && !f.Exact() {
		f.Refuse(fmt.Sprintf("has more than the limit of %d digits", MaxDigits))
	}
	return n, !f.failed
}

// decideMark decides the decimal mark of a number such as 1,234 or 1.234. It goes by the column's other numbers,
// then the table's other numeric columns, then the style, and then the neighbouring files.
func (f *Field) decideMark() DecimalMark {
	r := f.reader
	r.scanNotations()
	shown := f.marks
	for _, other := range r.fields {
		if f.marks == 0 && other.numeric {
			shown |= other.marks
		}
	}
	if shown == DecimalPoint || shown == DecimalComma {
		return shown
	}

	const advice = "give the setting decimal_mark, as point or comma"
	hasComma := strings.Contains(f.cell, ",")
	commaSeparated := r.header.separator == ','
	switch {
	case !hasComma && commaSeparated && shown == 0:
		if r.style.DecimalMark == DecimalComma {
			f.checkAmbiguousPoint()
		}
	case r.style.DecimalMark != 0:
		return r.style.DecimalMark
	case shown == 0 && r.neighbours().mark() != 0:
		mark := r.neighbours().mark()
		if r.firstTime("mark in " + f.name) {
			cause := fmt.Sprintf("%s is read with a decimal %s, as the other files have; if that is wrong, %s",
				Quote(f.cell), markNames[mark], advice)
			r.Warn(r.record.row, f.name, cause)
		}
		return mark
	default:
		f.refuseColumn("may have a decimal mark or a thousands separator, and the other numbers do not tell: " + advice)
	}
	return DecimalPoint
}

// checkAmbiguousPoint handles 1.234 in a comma-separated file when the style has a decimal comma.
// It refuses the column, unless gridledger seems to have written the file, which it always does with a decimal point.
// Such a file has every column, and times in RFC 3339.
func (f *Field) checkAmbiguousPoint() {
	r := f.reader
	isWhole := !slices.ContainsFunc(r.fields, func(f *Field) bool { return !f.Present() })
	isOurs := r.MayBeOurs && isWhole && slices.ContainsFunc(r.record.cells, func(cell string) bool {
		_, err := time.Parse(time.RFC3339, cell)
		return err == nil
	})
	if !isOurs {
		f.refuseColumn("may have a decimal point, as the file is comma-separated, " +
			"or a thousands separator, as decimal_mark is comma: " +
			"add a 0 after the decimals, or take out the separator")
	} else if r.firstTime("point in " + f.name) {
		r.Warn(r.record.row, f.name, Quote(f.cell)+" is read with a decimal point, as gridledger writes such a file")
	}
}
