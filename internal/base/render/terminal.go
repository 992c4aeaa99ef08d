package render

import (
	"bufio"
	"fmt"
	"io"
	"iter"
	"slices"
	"strings"
	"time"

	"github.com/rivo/uniseg"
	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/internal/base/prose"
)

// measuredRows is how many rows are held back to size the columns. Longer tables stream.
const measuredRows = 20_000

// A grid lays out one table on a terminal. It holds rows back until it can size the columns, and then streams them.
type grid struct {
	out     *bufio.Writer
	columns []Column
	hidden  int // a column that is never shown, or -1

	held   [][]string            // the rows that wait for the columns to be sized
	widths []int                 // set once the heading is written; 0 leaves a column out
	totals []decimal.NullDecimal // the running sum of each Money column
	rows   int
}

// writeTerminal writes aligned columns with totals, in a new grid wherever the column t.splitBy changes its value.
func writeTerminal(w io.Writer, t *Table, rows iter.Seq[[]string]) error {
	out := bufio.NewWriter(w)
	split := t.index(t.splitBy)
	hidden := t.index(t.hidden)
	var g *grid
	var group string
	for row := range rows {
		if g != nil && split >= 0 && row[split] != group {
			g.finish()
			fmt.Fprintln(out)
			g = nil
		}
		if g == nil {
			g = &grid{out: out, columns: t.Columns, hidden: hidden, totals: make([]decimal.NullDecimal, len(t.Columns))}
			group = row[max(split, 0)]
		}
		g.add(row)
	}
	if g == nil {
		fmt.Fprintln(out, "No rows.")
	} else {
		g.finish()
	}
	if t.Note != "" {
		fmt.Fprintf(out, "\n%s\n", t.Note)
	}
	return out.Flush()
}

// index returns the position of a column, or -1 if the table has none of that name.
func (t *Table) index(column string) int {
	return slices.IndexFunc(t.Columns, func(c Column) bool { return c.Name == column })
}

func (g *grid) add(row []string) {
	shown := make([]string, len(row))
	for i, cell := range row {
		if g.columns[i].Kind == Money {
			g.addToTotal(i, cell)
		}
		shown[i] = readable(g.columns[i].Kind, cell)
	}
	g.rows++

	if g.widths != nil {
		g.print(shown)
		return
	}
	g.held = append(g.held, shown)
	if len(g.held) == measuredRows {
		g.start(nil)
	}
}

// addToTotal adds a cell to its column's total, unless it is blank or not a number.
func (g *grid) addToTotal(column int, cell string) {
	if amount, err := decimal.NewFromString(cell); err == nil {
		g.totals[column] = decimal.NewNullDecimal(g.totals[column].Decimal.Add(amount))
	}
}

// start sizes the columns, and writes the headings and the held rows. The total row is nil if more rows are to come.
// Only when it is not can a column be known to be empty, and left out.
func (g *grid) start(total []string) {
	headings := make([]string, len(g.columns))
	g.widths = make([]int, len(g.columns))
	for i, c := range g.columns {
		for _, row := range g.held {
			g.widths[i] = max(g.widths[i], uniseg.StringWidth(row[i]))
		}
		if total != nil && g.widths[i] == 0 || i == g.hidden {
			g.widths[i] = 0
			continue
		}
		headings[i] = c.Name
		g.widths[i] = max(g.widths[i], len(c.Name))
		if total != nil {
			g.widths[i] = max(g.widths[i], len(total[i]))
		}
	}
	g.print(headings)
	g.rule()
	for _, row := range g.held {
		g.print(row)
	}
	g.held = nil
}

// finish writes any rows still held, and then the totals if there is more than one row to add up.
func (g *grid) finish() {
	total := make([]string, len(g.columns))
	summed := false
	for i, sum := range g.totals {
		if sum.Valid && g.rows > 1 {
			total[i] = prose.Grouped(sum.Decimal.StringFixed(-sum.Decimal.Exponent()))
			summed = true
		}
	}
	if summed {
		total[0] = "total"
	}
	if g.widths == nil {
		g.start(total)
	}
	if summed {
		g.rule()
		g.print(total)
	}
}

func (g *grid) rule() {
	dashes := make([]string, len(g.widths))
	for i, width := range g.widths {
		dashes[i] = strings.Repeat("-", width)
	}
	g.print(dashes)
}

// print writes one row, with numbers aligned to the right and text to the left.
func (g *grid) print(cells []string) {
	var padded []string
	for i, cell := range cells {
		padding := strings.Repeat(" ", max(g.widths[i]-uniseg.StringWidth(cell), 0))
		switch kind := g.columns[i].Kind; {
		case g.widths[i] == 0:
		case kind == Count || kind == Number || kind == Money:
			padded = append(padded, padding+cell)
		default:
			padded = append(padded, cell+padding)
		}
	}
	fmt.Fprintln(g.out, strings.TrimRight(strings.Join(padded, "  "), " "))
}

// readable formats a cell for people: numbers get separators of thousands, and times lose seconds that are zero.
func readable(kind Kind, cell string) string {
	switch kind {
	case Money, Number:
		return prose.Grouped(cell)
	case Time:
		t, err := time.Parse(time.RFC3339, cell)
		if err != nil {
			break
		}
		if t.Equal(t.Truncate(time.Minute)) {
			return t.Format("2006-01-02 15:04 Z07:00")
		}
		return t.Format("2006-01-02 15:04:05 Z07:00")
	}
	return prose.Printable(cell)
}
