package market

import (
	"bytes"
	"slices"
	"strings"
	"time"
)

// Narrow returns one of the tables that Tables yields without the cleared rows and meter readings that
// keep rejects, so that FromTables need not parse them. The interval of a reading has no stage.
func Narrow(name string, csv []byte, keep func(Interval) bool) []byte {
	cells := 3 // that give a row's time
	if name == meterLayout.name {
		cells = 2
	} else if !slices.ContainsFunc(resultTables, func(t tableForm) bool { return t.name == name }) {
		return csv
	}
	kept := slices.Clone(firstRow(csv))
	var lead []byte
	var wanted bool
	for rest := csv[len(kept):]; len(rest) > 0; {
		row := firstRow(rest)
		if rest = rest[len(row):]; lead == nil || !bytes.HasPrefix(row, lead) {
			parts := bytes.SplitAfterN(row, []byte(","), cells+1)
			lead = row[:len(row)-len(parts[len(parts)-1])]
			iv, ok := leadingInterval(string(lead))
			wanted = !ok || keep(iv) // a damaged row is for FromTables to report
		}
		if wanted {
			kept = append(kept, row...)
		}
	}
	return kept
}

// firstRow returns the text up to the first line end that is outside quotes.
func firstRow(csv []byte) []byte {
	end, quotes := 0, 0
	for line := range bytes.Lines(csv) {
		if end, quotes = end+len(line), quotes+bytes.Count(line, []byte(`"`)); quotes%2 == 0 {
			break
		}
	}
	return csv[:end]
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
