package table

import (
	"cmp"
	"math/big"
	"regexp"
	"strconv"
	"strings"

	"github.com/shopspring/decimal"
	"golang.org/x/text/unicode/norm"
)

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

// markShown returns the decimal mark of a cell that is a number under only one, as 1,5 is, and otherwise 0.
func markShown(cell string) DecimalMark {
	if !strings.ContainsAny(cell, ".,") {
		return 0
	}
	if _, _, marks := parseByEachMark(strings.TrimSuffix(cell, "%")); marks != DecimalPoint|DecimalComma {
		return marks
	}
	return 0
}

var (
	plainPunctuation = strings.NewReplacer("−", "-", "–", "-", "’", "'")

	// A currency sign may stand at either end, inside or outside the number's own sign.
	currencySign = regexp.MustCompile(`^([-+(]? ?)(?:US|AU|CA|NZ|[ACR])?\p{Sc} ?| ?\p{Sc}( ?[-)]?)$`)
)

// parseByEachMark returns a cell's value under each decimal mark, and the marks under which it has one.
func parseByEachMark(cell string) (byPoint, byComma numeral, marks DecimalMark) {
	text, negative := stripSigns(cell)
	if n, ok := readNumeral(text, ".", ","); ok {
		byPoint = n.signed(negative)
		marks |= DecimalPoint
	}
	if n, ok := readNumeral(text, ",", "."); ok {
		byComma = n.signed(negative)
		marks |= DecimalComma
	}
	return byPoint, byComma, marks
}

// stripSigns removes a cell's currency sign, and its plus sign, minus sign or accountant's brackets.
func stripSigns(cell string) (text string, negative bool) {
	text = cell
	if strings.Trim(text, "0123456789.,-") != "" {
		if strings.ContainsAny(text, "⁰¹²³⁴⁵⁶⁷⁸⁹¢") {
			return "", false // a footnote's mark is no digit, and cents are no currency
		}
		text = currencySign.ReplaceAllString(plainPunctuation.Replace(norm.NFKC.String(text)), "$1$2")
	}
	switch last := len(text) - 1; {
	case last < 1:
	case text[0] == '(' && text[last] == ')':
		text = text[1:last]
		negative = true
	case text[0] == '-' || text[0] == '+':
		negative = text[0] == '-'
		text = text[1:]
	case text[last] == '-':
		text = text[:last]
		negative = true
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
		text = text[:i]
		exponent = int(power)
	}

	whole, fraction, _ := strings.Cut(text, mark)
	for _, separator := range []string{otherMark, " ", "'"} {
		if strings.Contains(whole, separator) && isDigitGrouping(whole, separator) {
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

// isDigitGrouping reports whether a separator stands between thousands, or between lakhs as in 12,34,567.
func isDigitGrouping(whole, separator string) bool {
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
