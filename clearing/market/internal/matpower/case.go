// Package matpower reads a MATPOWER case file, version 2, as data. The file is MATLAB code, but none of it is run.
//
// Start at [Parse]. It uses parse.go to find the file's matrices, and then turns their rows into a [Case].
package matpower

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
)

// A Case is a power system in MATPOWER's own units and conventions.
// Line fields give the line of the file on which a row stands.
type Case struct {
	BaseMVA    float64
	Buses      []Bus
	Generators []Generator
	Branches   []Branch
	Costs      []Cost // one for each generator; if twice as many, the rest are for reactive power
	DCLines    int    // how many there are; they are not read

	// Unread lists, by line, the data that would change the case's optimal power flow but is not read.
	Unread []Error
}

// A BusType is a bus's role in a power flow.
type BusType int

// The types of bus.
const (
	PQ BusType = iota + 1
	PV
	Reference
	Isolated
)

// A Bus is a row of mpc.bus. Voltages are per unit.
type Bus struct {
	Number                 int
	Type                   BusType
	LoadMW, LoadMvar       float64
	ShuntMW, ShuntMvar     float64
	Voltage, AngleDeg      float64
	MaxVoltage, MinVoltage float64

	Line int
}

// A Generator is a row of mpc.gen. Its limits may be infinite.
type Generator struct {
	Bus              int
	MW, Mvar         float64
	MaxMvar, MinMvar float64
	Voltage          float64
	InService        bool
	MaxMW, MinMW     float64
	CapabilityCurve  bool // its reactive range depends on its MW

	Line int
}

// HoldsPowerFactor reports whether MATPOWER takes g for a dispatchable load whose Mvar follow its MW.
func (g Generator) HoldsPowerFactor() bool {
	return g.MinMW < 0 && g.MaxMW == 0 && (g.MinMvar == 0) != (g.MaxMvar == 0)
}

// A Branch is a row of mpc.branch.
type Branch struct {
	From, To  int
	R, X, B   float64
	RateA     float64 // 0 or infinite: no limit
	Ratio     float64 // 0: a line
	ShiftDeg  float64
	InService bool

	// Both 0 means no limit, and so does either at or beyond a full turn.
	MinAngleDeg, MaxAngleDeg float64

	Line int
}

// A Cost is a row of mpc.gencost. It has either Points or Coefficients.
type Cost struct {
	Points       []Point   // of a piecewise linear curve
	Coefficients []float64 // of a polynomial in MW, the highest power first

	Line int
}

// Free reports whether the cost is zero at every output.
func (c Cost) Free() bool {
	return !slices.ContainsFunc(c.Points, func(p Point) bool { return p.Cost != 0 }) &&
		!slices.ContainsFunc(c.Coefficients, func(v float64) bool { return v != 0 })
}

// A Point is the cost per hour of an output.
type Point struct{ MW, Cost float64 }

// An Error says why a line of a case cannot be read. Line is 0 if no one line is at fault.
type Error struct {
	Line  int
	Cause string
}

func (e Error) Error() string { return fmt.Sprintf("line %d: %s", e.Line, e.Cause) }

// Parse reads the text of a case file. Only baseMVA, bus and branch have to be there.
// If it cannot, it returns the first fault of syntax, or else that of every faulty row.
func Parse(text string) (*Case, []Error) {
	fields, err := parseFields(text)
	if fault, ok := errors.AsType[Error](err); ok {
		return nil, []Error{fault}
	}
	for _, name := range []string{"baseMVA", "bus", "branch"} {
		if _, ok := fields[name]; !ok {
			cause := fmt.Sprintf("has no mpc.%s, so it is not a whole MATPOWER case of version 2", name)
			return nil, []Error{{0, cause}}
		}
	}

	base := fields["baseMVA"]
	isScalar := len(base) == 1 && len(base[0].values) == 1
	if !isScalar || !(base[0].values[0] > 0) || math.IsInf(base[0].values[0], 0) {
		return nil, []Error{{0, "mpc.baseMVA must be one number above zero"}}
	}

	var faults []Error
	c := &Case{
		BaseMVA:    base[0].values[0],
		Buses:      convert(fields["bus"], readBus, &faults),
		Generators: convert(fields["gen"], readGenerator, &faults),
		Branches:   convert(fields["branch"], readBranch, &faults),
		Costs:      convert(fields["gencost"], readCost, &faults),
		DCLines:    len(fields["dcline"]),
		Unread:     unread(fields),
	}
	if faults != nil {
		return nil, faults
	}
	return c, nil
}

// extensions are the fields by which MATPOWER and PowerModels add to the optimal power flow.
var extensions = []string{"A", "N", "if", "reserves", "softlims", "userfcn", "storage", "switch", "convdc", "branchdc"}

// unread returns the extensions and the DC lines in service that the fields hold, by line.
func unread(fields map[string][]row) (found []Error) {
	for name, rows := range fields {
		if root, _, _ := strings.Cut(name, "."); slices.Contains(extensions, root) && len(rows) > 0 {
			found = append(found, Error{rows[0].line, "mpc." + name + " is not modelled"})
		}
	}
	for _, r := range fields["dcline"] {
		if len(r.values) < 3 || r.values[2] > 0 { // column 3 is the status
			found = append(found, Error{r.line, "a DC line in service is not modelled"})
		}
	}
	slices.SortFunc(found, func(a, b Error) int { return cmp.Or(a.Line-b.Line, cmp.Compare(a.Cause, b.Cause)) })
	return found
}

// convert reads each row of a matrix, and notes those that are flawed.
func convert[T any](matrix []row, read func(*row) T, faults *[]Error) []T {
	items := make([]T, len(matrix))
	for i := range matrix {
		r := &matrix[i]
		items[i] = read(r)
		if r.flaw != "" {
			*faults = append(*faults, Error{r.line, r.flaw})
		}
	}
	return items
}

// The readers number columns from 1, as MATPOWER's manual does.

func readBus(r *row) Bus {
	bus := Bus{
		Number: r.whole(1), Type: BusType(r.whole(2)),
		LoadMW: r.finite(3), LoadMvar: r.finite(4), ShuntMW: r.finite(5), ShuntMvar: r.finite(6),
		Voltage: r.finite(8), AngleDeg: r.finite(9), MaxVoltage: r.finite(12), MinVoltage: r.finite(13),
		Line: r.line,
	}
	if bus.Type < PQ || bus.Type > Isolated {
		r.fail("a bus's type must be 1, 2, 3 or 4")
	}
	return bus
}

func readGenerator(r *row) Generator {
	return Generator{
		Bus: r.whole(1), MW: r.finite(2), Mvar: r.finite(3), MaxMvar: r.limit(4), MinMvar: r.limit(5),
		Voltage: r.finite(6), InService: r.finite(8) > 0, MaxMW: r.limit(9), MinMW: r.limit(10),
		CapabilityCurve: len(r.values) >= 16 && r.values[10] != r.values[11],
		Line:            r.line,
	}
}

func readBranch(r *row) Branch {
	branch := Branch{
		From: r.whole(1), To: r.whole(2), R: r.finite(3), X: r.finite(4), B: r.finite(5), RateA: r.limit(6),
		Ratio: r.finite(9), ShiftDeg: r.finite(10), InService: r.finite(11) != 0,
		Line: r.line,
	}
	if len(r.values) > 11 {
		branch.MinAngleDeg = r.limit(12)
		branch.MaxAngleDeg = r.limit(13)
	}
	return branch
}

func readCost(r *row) Cost {
	const (
		piecewise  = 1
		polynomial = 2
	)
	cost := Cost{Line: r.line}
	model := r.whole(1)
	count := r.whole(4) // of points or coefficients
	if model != piecewise && model != polynomial {
		r.fail("a cost's model must be 1 or 2")
	}
	for i := 0; i < count && r.flaw == ""; i++ {
		if model == piecewise {
			cost.Points = append(cost.Points, Point{r.finite(5 + 2*i), r.finite(6 + 2*i)})
		} else {
			cost.Coefficients = append(cost.Coefficients, r.finite(5+i))
		}
	}
	return cost
}

// A row is one row of a matrix, and the first thing found wrong with it.
type row struct {
	line   int
	values []float64
	flaw   string
}

func (r *row) fail(flaw string) {
	if r.flaw == "" {
		r.flaw = flaw
	}
}

// limit returns the value in a column, which may be infinite but not NaN.
func (r *row) limit(column int) float64 {
	if column > len(r.values) {
		r.fail(fmt.Sprintf("has %d columns, but needs at least %d", len(r.values), column))
		return 0
	}
	if math.IsNaN(r.values[column-1]) {
		r.fail(fmt.Sprintf("column %d is NaN", column))
	}
	return r.values[column-1] + 0 // the sum turns -0 into 0
}

func (r *row) finite(column int) float64 {
	value := r.limit(column)
	if math.IsInf(value, 0) {
		r.fail(fmt.Sprintf("column %d is infinite", column))
	}
	return value
}

func (r *row) whole(column int) int {
	value := r.finite(column)
	if value != math.Trunc(value) || value < 0 || value > math.MaxInt32 {
		r.fail(fmt.Sprintf("column %d must be a whole number, from 0 to %d", column, math.MaxInt32))
		return 0
	}
	return int(value)
}
