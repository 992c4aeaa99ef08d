package settlement

import (
	"fmt"
	"slices"

	"github.com/gridledger/gridledger/clearing/market"
)

// maxFindings limits the faults, and the warnings, that are kept. One missing file can cause millions of faults.
const maxFindings = 100

// findings are the faults and warnings of a day or of one interval. A fault stops the day from being settled.
type findings struct {
	faults        market.Faults
	omittedFaults int // how many came after the first maxFindings, repeats included

	warnings []warning
}

// A warning is a message, with the intervals in which it arose.
type warning struct {
	text        string
	first, last market.Interval
	intervals   int
}

// addFault records a fault, unless it is already recorded.
func (f *findings) addFault(fault market.Fault) {
	switch {
	case len(f.faults) == maxFindings:
		f.omittedFaults++
	case !slices.Contains(f.faults, fault):
		f.faults = append(f.faults, fault)
	}
}

// warn records a warning once, and counts the intervals that repeat it.
func (f *findings) warn(interval market.Interval, text string) {
	i := slices.IndexFunc(f.warnings, func(w warning) bool { return w.text == text })
	switch {
	case i < 0 && len(f.warnings) < maxFindings:
		f.warnings = append(f.warnings, warning{text: text, first: interval, last: interval, intervals: 1})
	case i >= 0 && f.warnings[i].last.Compare(interval) != 0:
		f.warnings[i].last = interval
		f.warnings[i].intervals++
	}
}

// merge adds the findings of one interval.
func (f *findings) merge(other findings) {
	for _, fault := range other.faults {
		f.addFault(fault)
	}
	f.omittedFaults += other.omittedFaults
	for _, w := range other.warnings {
		f.warn(w.first, w.text)
	}
}

// faultsErr returns the faults as a market.Faults, or nil if there are none.
func (f *findings) faultsErr() error {
	if f.omittedFaults > 0 {
		cause := fmt.Sprintf("and up to %d more faults on this day", f.omittedFaults)
		return append(f.faults, market.Fault{Cause: cause})
	}
	return f.faults.Err()
}

// warningTexts returns each warning, headed by the intervals in which it arose.
func (f *findings) warningTexts() []string {
	var texts []string
	for _, w := range f.warnings {
		where := w.first.String()
		if w.intervals > 1 {
			where = fmt.Sprintf("%d intervals from %s", w.intervals, where)
		}
		texts = append(texts, where+": "+w.text)
	}
	return texts
}
