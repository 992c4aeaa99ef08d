package table

import (
	"fmt"
	"strings"
)

// A Fault is one thing wrong with a user's input, and where to find it.
type Fault struct {
	File   string
	Row    int    // as an editor or spreadsheet numbers it; 0 if no one row is at fault
	Column string // empty if no one column is at fault
	Cause  string
}

func (f Fault) String() string {
	var place []string
	if f.File != "" {
		place = append(place, f.File)
	}
	if f.Row > 0 {
		place = append(place, fmt.Sprintf("%s %d", rowWord(f.File), f.Row))
	}
	if f.Column != "" {
		place = append(place, "column "+f.Column)
	}
	if len(place) == 0 {
		return f.Cause
	}
	return strings.Join(place, ", ") + ": " + f.Cause
}

// rowWord returns what a file's rows are called. In a MATPOWER case, "row" would be taken for a row of a matrix.
func rowWord(file string) string {
	if strings.HasSuffix(strings.ToLower(file), ".m") {
		return "line"
	}
	return "row"
}

// Faults is the error for bad input: everything found wrong with it.
type Faults []Fault

func (fs Faults) Error() string {
	lines := make([]string, len(fs))
	for i, f := range fs {
		lines[i] = f.String()
	}
	return strings.Join(lines, "\n")
}

// Err returns fs as an error, or nil if it is empty.
func (fs Faults) Err() error {
	if len(fs) == 0 {
		return nil
	}
	return fs
}
