// Package prose writes numbers and users' text for people to read.
package prose

import (
	"strconv"
	"strings"
	"unicode"
)

// Grouped puts commas between the thousands of a plain decimal.
func Grouped(number string) string {
	digits := strings.TrimPrefix(number, "-")
	whole, _, _ := strings.Cut(digits, ".")
	sign := number[:len(number)-len(digits)]
	rest := digits[len(whole):]
	for len(whole) > 3 {
		rest = "," + whole[len(whole)-3:] + rest
		whole = whole[:len(whole)-3]
	}
	return sign + whole + rest
}

// Count writes a number with its noun, which must have a regular plural.
func Count[N int | int64](n N, noun string) string {
	switch stem, endsInY := strings.CutSuffix(noun, "y"); {
	case n == 1:
	case endsInY && strings.TrimRight(stem, "aeiou") == stem:
		noun = stem + "ies"
	default:
		noun += "s"
	}
	return Grouped(strconv.FormatInt(int64(n), 10)) + " " + noun
}

// Printable makes a user's text safe to show on a terminal: one line, with no control codes.
func Printable(text string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsControl(r) || unicode.Is(unicode.Bidi_Control, r) {
			return ' '
		}
		return r
	}, text)
}
