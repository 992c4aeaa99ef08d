package table

import (
	"fmt"
	"iter"
	"regexp"
	"strconv"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"
)

// Key reduces a file name, header or keyword to its letters and digits in lower
// case, so that "Limit (MW)" and "limit_mw" are the same.
func Key(name string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) || unicode.IsDigit(r) {
			return unicode.ToLower(r)
		}
		return -1
	}, norm.NFKC.String(name))
}

// Quote shows a user's text in a message, shortened if it is long.
func Quote(text string) string {
	const most = 60
	if runes := []rune(text); len(runes) > most {
		text = string(runes[:most]) + "…"
	}
	return strconv.Quote(text)
}

// Nearest returns the known name of which name is most likely a misspelling, if any.
// That is the one at the least edit distance, if no more than about a third of the letters differ.
func Nearest(name string, known iter.Seq[string]) (nearest string, found bool) {
	const longest = 100 // bounds the quadratic work
	key := []rune(Key(name))
	if len(key) > longest {
		return "", false
	}
	least := 1 + (len(key)+1)/3
	for candidate := range known {
		other := []rune(Key(candidate))
		distance := least + 1
		if max(len(key)-len(other), len(other)-len(key)) <= least {
			distance = editDistance(key, other)
		}
		if shared := min(len(key), len(other)); shared >= 3 && string(key[:shared]) == string(other[:shared]) {
			distance = min(distance, 2) // one only adds to the other, as "price ($/MWh)" does
		}
		if distance < least || distance == least && found && candidate < nearest {
			nearest = candidate
			least = distance
			found = true
		}
	}
	return nearest, found
}

// Suggest returns the end of a message that offers the Nearest name, or nothing.
func Suggest(name string, known iter.Seq[string]) string {
	if nearest, found := Nearest(name, known); found {
		return fmt.Sprintf("; did you mean %s?", Quote(nearest))
	}
	return ""
}

var unitSuffix = regexp.MustCompile(`[kmg](?:wh?|var)$`)

// unitCaution returns a warning to add to a suggested name whose unit is not the heading's.
// Without it, the suggestion could lead someone to rename a column of kWh to mwh.
func unitCaution(heading, name string) string {
	has := unitSuffix.FindString(Key(heading))
	wants := unitSuffix.FindString(Key(name))
	if has != "" && wants != "" && has != wants {
		return " Its unit differs, so convert its numbers too"
	}
	return ""
}

// editDistance counts the letters to add, drop, change or swap to turn a into b: the optimal string alignment
// distance. It keeps only the last three rows of the dynamic programme's matrix.
func editDistance(a, b []rune) int {
	older := make([]int, len(b)+1)
	last := make([]int, len(b)+1)
	row := make([]int, len(b)+1)
	for j := range row {
		row[j] = j
	}
	for i := range a {
		older, last, row = last, row, older
		row[0] = i + 1
		for j := range b {
			change := last[j]
			if a[i] != b[j] {
				change++
			}
			row[j+1] = min(change, last[j+1]+1, row[j]+1)
			if i > 0 && j > 0 && a[i] == b[j-1] && a[i-1] == b[j] {
				row[j+1] = min(row[j+1], older[j-1]+1)
			}
		}
	}
	return row[len(b)]
}
