package settlement

import (
	"fmt"
	"slices"

	"github.com/gridledger/gridledger/clearing/market"
)

// maxFindings bounds each list: one missing file can leave millions of prices missing.
const maxFindings = 100

// findings are a day's faults and warnings.
type findings struct {
	found   market.Faults
	further int // faults beyond maxFindings

	doubts []doubt
}

// A doubt is a warning, with the intervals in which it arose.
type doubt struct {
	text        string
	first, last market.Interval
	intervals   int
}

func (f *findings) fault(fault market.Fault) {
	switch {
	case len(f.found) == maxFindings:
		f.further++
	case !slices.Contains(f.found, fault):
		f.found = append(f.found, fault)
	}
}

func (f *findings) faults() error {
	if f.further > 0 {
		return append(f.found, market.Fault{Cause: fmt.Sprintf("and up to %d more faults on this day", f.further)})
	}
	return f.found.Err()
}

// warn records a warning once, however many intervals repeat it.
func (f *findings) warn(iv market.Interval, text string) {
	i := slices.IndexFunc(f.doubts, func(d doubt) bool { return d.text == text })
	switch {
	case i < 0 && len(f.doubts) < maxFindings:
		f.doubts = append(f.doubts, doubt{text: text, first: iv, last: iv, intervals: 1})
	case i >= 0 && f.doubts[i].last.Compare(iv) != 0:
		f.doubts[i].last = iv
		f.doubts[i].intervals++
	}
}

// merge adds the findings of one interval.
func (f *findings) merge(other findings) {
	for _, fault := range other.found {
		f.fault(fault)
	}
	f.further += other.further
	for _, d := range other.doubts {
		f.warn(d.first, d.text)
	}
}

func (f *findings) warnings() []string {
	var texts []string
	for _, d := range f.doubts {
		where := d.first.String()
		if d.intervals > 1 {
			where = fmt.Sprintf("%d intervals from %s", d.intervals, where)
		}
		texts = append(texts, where+": "+d.text)
	}
	return texts
}
