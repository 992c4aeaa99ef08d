// Package mps writes linear and separable quadratic problems in the free MPS format, so that another solver can
// check ours. Start with [Format].
package mps

import (
	"bytes"
	"fmt"
	"io"
	"math"
	"slices"

	"github.com/gridledger/gridledger/clearing/internal/solver/sparse"
)

// A Problem is to minimise Constant plus the columns' costs. Names hold no spaces.
type Problem struct {
	Constant float64
	Columns  []Column
	Rows     []Row
}

// A Column costs Cost·x + Square·x². Its bounds may be infinite.
type Column struct {
	Name         string
	Lower, Upper float64
	Cost, Square float64
}

// A Row has one finite bound, or two that are equal. Terms on one column add up.
type Row struct {
	Name         string
	Lower, Upper float64
	Terms        []sparse.Entry
}

// longestName is what the strictest of the common readers takes.
const longestName = 99

// Format returns the problem as a file, to 15 significant digits. The constant is the
// cost of a column fixed at 1, since readers disagree on the sign of the objective's RHS.
func Format(p *Problem) []byte {
	columns := slices.Clone(p.Columns)
	rows := slices.Clone(p.Rows)
	if p.Constant != 0 {
		columns = append(columns, Column{Name: "constant", Lower: 1, Upper: 1, Cost: p.Constant})
	}
	for j := range columns {
		columns[j].Name = shorten(columns[j].Name, j)
	}
	w := new(bytes.Buffer)
	fmt.Fprint(w, "NAME gridledger FREE\nROWS\n N cost\n")
	for i := range rows {
		rows[i].Name = shorten(rows[i].Name, i)
		sense, _ := rows[i].bound()
		fmt.Fprintf(w, " %s %s\n", sense, rows[i].Name)
	}
	writeColumns(w, columns, rows)
	fmt.Fprintln(w, "RHS")
	for _, r := range rows {
		if _, bound := r.bound(); bound != 0 {
			fmt.Fprintf(w, " RHS %s %.15g\n", r.Name, bound)
		}
	}
	writeBounds(w, columns)
	writeSquares(w, columns)
	fmt.Fprintln(w, "ENDATA")
	return w.Bytes()
}

func shorten(name string, number int) string {
	if len(name) <= longestName {
		return name
	}
	return fmt.Sprintf("%s#%d", name[:longestName-12], number)
}

func (r *Row) bound() (sense string, value float64) {
	switch {
	case r.Lower == r.Upper:
		return "E", r.Lower
	case math.IsInf(r.Upper, 1):
		return "G", r.Lower
	}
	return "L", r.Upper
}

func writeColumns(w io.Writer, columns []Column, rows []Row) {
	byColumn := make([][]sparse.Entry, len(columns))
	for i, r := range rows {
		for _, t := range r.Terms {
			byColumn[t.Index] = append(byColumn[t.Index], sparse.Entry{Index: i, Value: t.Value})
		}
	}
	fmt.Fprintln(w, "COLUMNS")
	for j, c := range columns {
		fmt.Fprintf(w, " %s cost %.15g\n", c.Name, c.Cost+0)
		for _, e := range sparse.Merge(byColumn[j]) {
			if e.Value != 0 {
				fmt.Fprintf(w, " %s %s %.15g\n", c.Name, rows[e.Index].Name, e.Value)
			}
		}
	}
}

func writeBounds(w io.Writer, columns []Column) {
	fmt.Fprintln(w, "BOUNDS")
	for _, c := range columns {
		switch {
		case c.Lower == c.Upper:
			fmt.Fprintf(w, " FX BOUND %s %.15g\n", c.Name, c.Lower)
			continue
		case math.IsInf(c.Lower, -1):
			fmt.Fprintf(w, " FR BOUND %s\n", c.Name)
		case c.Lower != 0:
			fmt.Fprintf(w, " LO BOUND %s %.15g\n", c.Name, c.Lower)
		}
		if !math.IsInf(c.Upper, 1) {
			fmt.Fprintf(w, " UP BOUND %s %.15g\n", c.Name, c.Upper)
		}
	}
}

// writeSquares writes the Q of ½·xᵀQx, if there is one.
func writeSquares(w io.Writer, columns []Column) {
	section := "QUADOBJ\n"
	for _, c := range columns {
		if c.Square != 0 {
			fmt.Fprintf(w, "%s %s %s %.15g\n", section, c.Name, c.Name, 2*c.Square)
			section = ""
		}
	}
}
