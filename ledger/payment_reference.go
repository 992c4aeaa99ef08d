package ledger

import (
	"regexp"
	"strings"
	"unicode"

	"github.com/shopspring/decimal"
)

// A spreadsheet rewrites a reference if it looks like a number. These are the ways
// in which two references may be one, from the surest to the least sure.

func identical(a, b string) bool { return a == b }

// respelled reports whether two references differ only in case, in spaces or in how a number is written.
func respelled(a, b string) bool { return plainReference(a) == plainReference(b) }

// rounded reports whether one reference is the other with its last digits lost.
func rounded(a, b string) bool {
	x, xUnit, xIsNumber := referenceNumber(a)
	y, yUnit, yIsNumber := referenceNumber(b)
	if !xIsNumber || !yIsNumber {
		return false
	}
	if xUnit.LessThan(yUnit) {
		x, y = y, x
		xUnit = yUnit
	}
	// Digits are rounded away when a number is shown, and cut off when it is typed.
	lost := y.Sub(x)
	return lost.LessThan(xUnit) && lost.Add(lost).GreaterThanOrEqual(xUnit.Neg())
}

// mayBeRounded reports whether a reference is a number that may have lost its last digits in a spreadsheet.
func mayBeRounded(reference string) bool {
	_, unit, isNumber := referenceNumber(reference)
	return isNumber && unit.GreaterThan(decimal.New(1, 0))
}

var (
	wholeNumber   = regexp.MustCompile(`^\+?(\d+)(?:[.,]0{1,2})?$`)
	groupedNumber = regexp.MustCompile(`^(\d{1,3}(?:[,.']\d{3})+)(?:[.,]0{1,2})?$`)
	scientific    = regexp.MustCompile(`^\d+(?:[.,]\d+)?E\+?\d{1,2}$`)
	separators    = strings.NewReplacer(",", "", ".", "", "'", "")
)

// plainReference returns a reference in capitals and without spaces, or as its digits if it is a number.
func plainReference(reference string) string {
	if number, _, isNumber := referenceNumber(reference); isNumber {
		return number.String()
	}
	return bareReference(reference)
}

// bareReference also drops the marks that keep a spreadsheet from converting a cell: '0047 and ="0047".
func bareReference(reference string) string {
	bare := strings.Map(func(r rune) rune {
		if unicode.IsSpace(r) {
			return -1
		}
		return unicode.ToUpper(r)
	}, reference)
	return strings.Trim(bare, `'="`)
}

func inScientificNotation(reference string) bool {
	bare := bareReference(reference)
	return scientific.MatchString(bare) && strings.Contains(bare, "E+")
}

// referenceNumber reads a reference as a number, as a spreadsheet would. The unit is the place value of the last
// digit that can be trusted: 1 if all can, and 1000000 for 1.23457E+11.
func referenceNumber(reference string) (number, unit decimal.Decimal, isNumber bool) {
	const (
		keptDigits     = 15 // by a spreadsheet
		shownDigits    = 6  // in scientific notation
		scientificFrom = 12 // digits
	)
	bare := bareReference(reference)
	if scientific.MatchString(bare) {
		number = decimal.RequireFromString(strings.Replace(bare, ",", ".", 1))
		if !inScientificNotation(bare) {
			return number, decimal.New(1, 0), true // a code such as 12E3, as the bank wrote it
		}
		return number, decimal.New(1, number.Exponent()), true
	}
	found := wholeNumber.FindStringSubmatch(bare)
	if found == nil {
		found = groupedNumber.FindStringSubmatch(bare)
	}
	if found == nil {
		return number, unit, false
	}
	number = decimal.RequireFromString(separators.Replace(found[1]))
	digits := number.String()
	trusted := len(digits)
	switch significant := len(strings.TrimRight(digits, "0")); {
	case len(digits) >= scientificFrom && significant <= shownDigits:
		trusted = shownDigits // scientific notation, written out again
	case significant <= keptDigits:
		trusted = min(trusted, keptDigits)
	}
	return number, decimal.New(1, int32(len(digits)-trusted)), true
}
