package market

import (
	"bytes"
	"slices"
	"strings"
	"time"
)

// A Sieve filters a stored market's cleared rows and meter readings, which are most of its size.
// The zero value keeps them all.
type Sieve struct {
	Keep     func(Interval) bool // which intervals to keep; nil keeps all. For a meter reading, Stage is blank.
	NoEnergy bool                // leave out the prices and awards of energy
}

// Sift returns the rows that s keeps of one of the tables that [Market.Tables] yields, with its header, so that
// [FromTables] need not parse the rest. A table of any other kind is returned whole.
func (s Sieve) Sift(name string, csv []byte) []byte {
	timeCells := 3 // stage, start and seconds
	if name == meterLayout.name {
		timeCells = 2 // a reading has no stage
	} else if !isResultTable(name) {
		return csv
	}
	noEnergy := s.NoEnergy && (name == priceLayout.name || name == awardLayout.name)
	if s.Keep == nil && !noEnergy {
		return csv
	}

	// Rows are sorted by time, so the leading cells are parsed only when they differ from the last row's.
	kept := slices.Clone(upTo('\n', csv))
	var lead []byte
	var wanted bool
	for rest := csv[len(kept):]; len(rest) > 0; {
		row := upTo('\n', rest)
		rest = rest[len(row):]
		if lead == nil || !bytes.HasPrefix(row, lead) {
			parts := bytes.SplitAfterN(row, []byte(","), timeCells+1)
			lead = row[:len(row)-len(parts[len(parts)-1])]
			iv, ok := leadingInterval(string(lead))
			wanted = !ok || s.Keep == nil || s.Keep(iv) // a damaged row is kept, for FromTables to report
		}
		if wanted && (!noEnergy || !isOfEnergy(row[len(lead):])) {
			kept = append(kept, row...)
		}
	}
	return kept
}

// upTo returns the text up to and including the first separator that is outside quotes.
func upTo(separator byte, csv []byte) []byte {
	end := 0
	quotes := 0
	for {
		length := bytes.IndexByte(csv[end:], separator) + 1
		if length == 0 {
			return csv
		}
		quotes += bytes.Count(csv[end:end+length], []byte(`"`))
		end += length
		if quotes%2 == 0 {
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
