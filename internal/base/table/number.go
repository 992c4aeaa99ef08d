package table

import (
	"cmp"
	"fmt"
	"math"
	"math/big"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/shopspring/decimal"
	"golang.org/x/text/unicode/norm"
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
		n, ok := f.numeral()
		if !ok {
			return decimal.NullDecimal{}
		}
		if size := n.exponent + len(n.digits) - 1; (size > MaxExponent || size < -MaxExponent) && !f.Exact() {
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
		n, ok := f.numeral()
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
func (f *Field) pointIsCertain() bool {
	h := &f.reader.header
	return f.Exact() || f.kind == numberCell || h.separator == ',' && !h.quoted && f.reader.style.DecimalMark != DecimalComma ||
		len(f.cell) < 5 || f.cell[len(f.cell)-4] != '.'
}

// isPlain reports whether text is at most 18 digits, with perhaps a minus sign and a point.
func isPlain(text string) bool {
	text = strings.TrimPrefix(text, "-")
	points := 0
	for i := range len(text) {
		if c := text[i]; c == '.' {
			points++
		} else if c < '0' || c > '9' {
			return false
		}
	}
	return points <= 1 && len(text) > points && len(text)-points <= 18
}

// shortDecimal is the fast path for plain numbers.
func shortDecimal(text string) (decimal.Decimal, bool) {
	if !isPlain(text) {
		return decimal.Decimal{}, false
	}
	var coefficient int64
	var exponent int32
	for i := range len(text) {
		if c := text[i]; c == '.' {
			exponent = int32(i + 1 - len(text))
		} else if c != '-' {
			coefficient = coefficient*10 + int64(c-'0')
		}
	}
	for ; exponent < 0 && coefficient%10 == 0; exponent++ {
		coefficient /= 10
	}
	if text[0] == '-' {
		coefficient = -coefficient
	}
	return decimal.New(coefficient, exponent), true
}

// A numeral is ±digits × 10^exponent, with no zero at either end of digits.
type numeral struct {
	negative bool
	digits   string
	exponent int
}

func (n numeral) signed(negative bool) numeral {
	n.negative = negative && n.digits != ""
	return n
}

func (n numeral) String() string {
	sign := ""
	if n.negative {
		sign = "-"
	}
	return sign + cmp.Or(n.digits, "0") + "e" + strconv.Itoa(n.exponent)
}

func (n numeral) decimal() decimal.Decimal {
	if small, err := strconv.ParseInt(n.digits, 10, 64); err == nil && n.exponent <= 0 {
		if n.negative {
			small = -small
		}
		return decimal.New(small, int32(n.exponent))
	}
	coefficient, _ := new(big.Int).SetString(cmp.Or(n.digits, "0")+strings.Repeat("0", max(n.exponent, 0)), 10)
	if n.negative {
		coefficient.Neg(coefficient)
	}
	return decimal.NewFromBigInt(coefficient, int32(min(n.exponent, 0)))
}

// numeral reads the cell in any notation, and decides its decimal mark if it has to.
func (f *Field) numeral() (numeral, bool) {
	byPoint, byComma, marks := readings(f.cell)
	n := byPoint
	switch certain := f.Exact() || f.kind == numberCell; {
	case marks == 0, f.kind == dateCell, certain && marks&DecimalPoint == 0:
		f.Refuse("is not a number")
	case certain, marks == DecimalPoint, marks != DecimalComma && byPoint == byComma:
	case marks == DecimalComma:
		if f.reader.survey(); f.marks&DecimalPoint != 0 {
			f.refuseColumn("has a decimal comma, but other numbers in the column have a decimal point: write them all one way")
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

// decideMark settles 1,234 or 1.234: by the column, else by the table's other numbers, the style, or the other files.
func (f *Field) decideMark() DecimalMark {
	r := f.reader
	r.survey()
	shown := f.marks
	for _, other := range r.fields {
		if f.marks == 0 && other.numeric {
			shown |= other.marks
		}
	}
	if shown == DecimalPoint || shown == DecimalComma {
		return shown
	}
	const cure = "give the setting decimal_mark, as point or comma"
	hasComma, commaSeparated := strings.Contains(f.cell, ","), r.header.separator == ','
	switch {
	case !hasComma && commaSeparated && shown == 0:
		if r.style.DecimalMark == DecimalComma {
			f.doubtPoint()
		}
	case r.style.DecimalMark != 0:
		return r.style.DecimalMark
	case shown == 0 && r.neighbours().mark() != 0:
		mark := r.neighbours().mark()
		if r.firstTime("mark in " + f.name) {
			r.Warn(r.record.row, f.name, fmt.Sprintf("%s is read with a decimal %s, as the other files have; if that is wrong, %s", Quote(f.cell), markNames[mark], cure))
		}
		return mark
	default:
		f.refuseColumn("may have a decimal mark or a thousands separator, and the other numbers do not tell: " + cure)
	}
	return DecimalPoint
}

// doubtPoint deals with 1.234 where the style has a decimal comma, but the file's commas part its cells.
// Only a row as we write it, whatever the user's style, is known to have a decimal point.
func (f *Field) doubtPoint() {
	r := f.reader
	isWhole := !slices.ContainsFunc(r.fields, func(f *Field) bool { return !f.Present() })
	isOurs := r.MayBeOurs && isWhole && slices.ContainsFunc(r.record.cells, func(cell string) bool {
		_, err := time.Parse(time.RFC3339, cell)
		return err == nil
	})
	if !isOurs {
		f.refuseColumn("may have a decimal point, as the file is comma-separated, or a thousands separator, as decimal_mark is comma: " +
			"add a 0 after the decimals, or take out the separator")
	} else if r.firstTime("point in " + f.name) {
		r.Warn(r.record.row, f.name, Quote(f.cell)+" is read with a decimal point, as gridledger writes such a file")
	}
}

// markShown returns the decimal mark that a cell shows beyond doubt, if any.
func markShown(cell string) DecimalMark {
	if !strings.ContainsAny(cell, ".,") {
		return 0
	}
	if _, _, marks := readings(strings.TrimSuffix(cell, "%")); marks != DecimalPoint|DecimalComma {
		return marks
	}
	return 0
}

var (
	signs = strings.NewReplacer("−", "-", "–", "-", "’", "'")

	// A currency sign may stand at either end, inside or outside the number's own sign.
	currencySign = regexp.MustCompile(`^([-+(]? ?)(?:US|AU|CA|NZ|[ACR])?\p{Sc} ?| ?\p{Sc}( ?[-)]?)$`)
)

// readings returns a cell's value under each decimal mark, and the marks under which it has one.
func readings(cell string) (byPoint, byComma numeral, marks DecimalMark) {
	text, negative := unsigned(cell)
	if n, ok := readNumeral(text, ".", ","); ok {
		byPoint, marks = n.signed(negative), marks|DecimalPoint
	}
	if n, ok := readNumeral(text, ",", "."); ok {
		byComma, marks = n.signed(negative), marks|DecimalComma
	}
	return byPoint, byComma, marks
}

// unsigned takes off a cell its currency sign, and its minus sign or brackets.
func unsigned(cell string) (text string, negative bool) {
	text = cell
	if strings.Trim(text, "0123456789.,-") != "" {
		if strings.ContainsAny(text, "⁰¹²³⁴⁵⁶⁷⁸⁹¢") {
			return "", false // a footnote's mark is no digit, and cents are no currency
		}
		text = currencySign.ReplaceAllString(signs.Replace(norm.NFKC.String(text)), "$1$2")
	}
	switch last := len(text) - 1; {
	case last < 1:
	case text[0] == '(' && text[last] == ')':
		text, negative = text[1:last], true
	case text[0] == '-' || text[0] == '+':
		text, negative = text[1:], text[0] == '-'
	case text[last] == '-':
		text, negative = text[:last], true
	}
	return strings.TrimSpace(text), negative
}

// readNumeral reads a number with no sign, given its decimal mark and the other mark.
func readNumeral(text, mark, otherMark string) (numeral, bool) {
	exponent := 0
	if i := strings.IndexAny(text, "eE"); i >= 0 {
		power, err := strconv.ParseInt(text[i+1:], 10, 16)
		if err != nil {
			return numeral{}, false
		}
		text, exponent = text[:i], int(power)
	}
	whole, fraction, _ := strings.Cut(text, mark)
	for _, separator := range []string{otherMark, " ", "'"} {
		if strings.Contains(whole, separator) && grouped(whole, separator) {
			whole = strings.ReplaceAll(whole, separator, "")
			break
		}
	}
	all := whole + fraction
	if all == "" || strings.ContainsFunc(all, func(r rune) bool { return r < '0' || r > '9' }) {
		return numeral{}, false
	}
	padded := strings.TrimLeft(all, "0")
	digits := strings.TrimRight(padded, "0")
	if digits == "" {
		return numeral{}, true
	}
	return numeral{digits: digits, exponent: exponent - len(fraction) + len(padded) - len(digits)}, true
}

// grouped reports whether a separator stands between thousands, or between lakhs as in 12,34,567.
func grouped(whole, separator string) bool {
	first, rest, _ := strings.Cut(whole, separator)
	size := 3
	if separator == "," && strings.Index(rest, separator) == 2 {
		size = 2
	}
	for len(rest) > 3 && rest[size] == separator[0] && !strings.Contains(rest[:size], separator) {
		rest = rest[size+1:]
	}
	return first != "" && first[0] != '0' && len(first) <= size && len(rest) == 3 && !strings.Contains(rest, separator)
}
