package table

import (
	"cmp"
	"fmt"
	"slices"
)

// MaxFaults is the most faults, and the most warnings, that are kept for one file.
const MaxFaults = 100

// A Log collects what is wrong with one file. It keeps one fault for a cell,
// because any other would follow from the first.
type Log struct {
	File string

	faults, warnings faultList
}

// A faultList keeps the first MaxFaults faults and counts the rest.
type faultList struct {
	kept    Faults
	more    int
	stopped int // the row at which counting was given up, if it was
}

// Fault notes something that makes the file unfit for use.
func (l *Log) Fault(row int, column, cause string) {
	inSameCell := func(f Fault) bool { return row > 0 && column != "" && f.Row == row && f.Column == column }
	if !slices.ContainsFunc(l.faults.kept, inSameCell) {
		l.faults.add(Fault{l.File, row, column, cause})
	}
}

// Warn notes something that may be wrong, but does not stop the file being used.
func (l *Log) Warn(row int, column, cause string) { l.warnings.add(Fault{l.File, row, column, cause}) }

// Faulty reports whether a fault has been kept for the row.
func (l *Log) Faulty(row int) bool {
	return slices.ContainsFunc(l.faults.kept, func(f Fault) bool { return f.Row == row })
}

// Full reports whether further faults will only be counted.
func (l *Log) Full() bool { return len(l.faults.kept) == MaxFaults }

// Faults returns the faults in row order.
func (l *Log) Faults() Faults { return l.faults.list(l.File, "faults") }

// Warnings returns the warnings in row order.
func (l *Log) Warnings() []Fault { return l.warnings.list(l.File, "warnings") }

// Err returns the faults as an error, or nil if there are none.
func (l *Log) Err() error { return l.Faults().Err() }

func (t *faultList) add(f Fault) {
	if len(t.kept) == MaxFaults {
		t.more++
		return
	}
	t.kept = append(t.kept, f)
}

func (t *faultList) list(file, noun string) Faults {
	list := slices.Clone(t.kept)
	slices.SortStableFunc(list, func(a, b Fault) int { return cmp.Compare(a.Row, b.Row) })
	if t.more > 0 {
		cause := fmt.Sprintf("further %s not listed: %d", noun, t.more)
		if t.stopped > 0 {
			cause += fmt.Sprintf(", before reading stopped at row %d", t.stopped)
		}
		list = append(list, Fault{File: file, Cause: cause})
	}
	return list
}
