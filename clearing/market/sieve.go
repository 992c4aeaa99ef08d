package market

import (
	"bytes"
	"slices"
	"strings"
	"time"
)

// A Sieve picks some of a market's cleared rows and meter readings, which are most of it. The zero value picks all.
type Sieve struct {
	Keep     func(Interval) bool // the interval of a reading has no stage
	NoEnergy bool                // leave out the prices and awards of energy
}

// Sift returns what the sieve picks of one of the tables that Tables yields, so that FromTables need not parse the rest.
func (s Sieve) Sift(name string, csv []byte) []byte {
	cells, noEnergy := 3, s.NoEnergy && (name == priceLayout.name || name == awardLayout.name) // so many cells give a row's time
	if name == meterLayout.name {
		cells = 2
	} else if !slices.ContainsFunc(resultTables, func(t tableForm) bool { return t.name == name }) {
		return csv
	}
	if s.Keep == nil && !noEnergy {
		return csv
	}
	kept := slices.Clone(upTo('\n', csv))
	var lead []byte
	var wanted bool
	for rest := csv[len(kept):]; len(rest) > 0; {
		row := upTo('\n', rest)
		if rest = rest[len(row):]; lead == nil || !bytes.HasPrefix(row, lead) {
			parts := bytes.SplitAfterN(row, []byte(","), cells+1)
			lead = row[:len(row)-len(parts[len(parts)-1])]
			iv, ok := leadingInterval(string(lead))
			wanted = !ok || s.Keep == nil || s.Keep(iv) // a damaged row is for FromTables to report
		}
		if wanted && (!noEnergy || !isOfEnergy(row[len(lead):])) {
			kept = append(kept, row...)
		}
	}
	return kept
}

// upTo returns the text up to and with the first separator that is outside quotes.
func upTo(separator byte, csv []byte) []byte {
	for end, quotes := 0, 0; ; {
		length := bytes.IndexByte(csv[end:], separator) + 1
		if length == 0 {
			return csv
		}
		if quotes, end = quotes+bytes.Count(csv[end:end+length], []byte(`"`)), end+length; quotes%2 == 0 {
			return csv[:end]
		}
	}
}

// isOfEnergy reports whether some cells are a name and then the product energy.
func isOfEnergy(cells []byte) bool {
	return bytes.HasPrefix(cells[len(upTo(',', cells)):], []byte(Energy+","))
}

// leadingInterval reads "stage,start,seconds," or "start,seconds,".
func leadingInterval(lead string) (Interval, bool) {
	cells := append([]string{""}, strings.Split(strings.TrimSuffix(lead, ","), ",")...)
	if len(cells) < 3 {
		return Interval{}, false
	}
	cells = cells[len(cells)-3:]
	start, badStart := time.Parse(time.RFC3339, cells[1])
	length, badLength := time.ParseDuration(cells[2] + "s")
	return Interval{Stage: Stage(cells[0]), Start: start, Length: length}, badStart == nil && badLength == nil
}
