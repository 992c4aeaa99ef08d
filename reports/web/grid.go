package web

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/internal/analysis/audit"
	"github.com/gridledger/gridledger/internal/base/prose"
	"github.com/gridledger/gridledger/internal/pricelookup"
	"github.com/gridledger/gridledger/reports"
	"github.com/gridledger/gridledger/settlement"
)

const (
	pageRows = 100
	// countedRows is how far past its page a table is read, to find its end and its totals.
	countedRows = 5000
)

// A grid is a table on a page. Its downloads have the whole table; the page shows a part, set for reading.
type grid struct {
	*reports.Table
	Empty string // what to say if it has no rows
	Heat  bool   // its numbers are shaded by size

	link     func(r row, column string) string
	shade    func(cell string) string // the class of a number in a Heat grid
	hide     []string
	bar      string // a column to draw as bars
	rows     int    // on a page, if not pageRows
	unsummed bool   // its amounts have no meaningful total
	inMemory bool   // its rows cost nothing to read, so they are all counted

	// These are set by layOut.
	Label, Position  string
	Head, Foot       []cell
	Body             [][]cell
	Pager, Downloads []link
}

type cell struct {
	Text, URL, Class string
	Bar              *bar
}

type bar struct {
	X, Width percent
	Class    string
}

// An excerpt is one page of a table's rows.
type excerpt struct {
	rows   []row
	seen   int
	totals []decimal.Decimal // of the whole table; nil if its end was not reached
}

// read returns the rows from first to before end. It goes on for the totals, but not far, nor for longer than spare if that is set.
func (g *grid) read(ctx context.Context, first, end int, spare time.Duration) (e excerpt, err error) {
	totals := make([]decimal.Decimal, len(g.Columns))
	var pageRead time.Time
	more := true
	err = eachRow(ctx, g.Table, func(r row) bool {
		if first <= r.index && r.index < end {
			e.rows, pageRead = append(e.rows, row{r.columns, slices.Clone(r.cells), r.index}), time.Now()
		}
		for i, c := range g.Columns {
			if c.Kind == reports.Money && r.cells[i] != "" {
				totals[i] = totals[i].Add(r.amount(c.Name))
			}
		}
		e.seen++
		more = g.inMemory || e.seen <= end || e.seen <= end+countedRows && (spare == 0 || time.Since(pageRead) < spare)
		return more
	})
	if more {
		e.totals = totals
	}
	return e, err
}

// layOutGrid reads and sets one page of a table.
func (v *visit) layOutGrid(ctx context.Context, g *grid, number int) error {
	size := cmp.Or(g.rows, pageRows)
	if v.inFile() {
		size, g.link = math.MaxInt32-countedRows, nil
	}
	e, err := g.read(ctx, (number-1)*size, number*size, v.patience/4)
	if err != nil {
		return err
	}
	if len(e.rows) == 0 && number > 1 {
		return notFound("This table ends before page %d: it has %s.", number, prose.Count(e.seen, "row"))
	}
	g.Empty = cmp.Or(g.Empty, "There is nothing here for "+periodWords(v.period)+".")
	v.set(g, e)
	if !v.inFile() {
		v.addControls(g, e, number)
	}
	return nil
}

func (v *visit) addControls(g *grid, e excerpt, number int) {
	if len(e.rows) == 0 {
		return
	}
	for _, f := range []choice{{"csv", "CSV"}, {"xlsx", "Excel"}, {"json", "JSON"}} {
		g.Downloads = append(g.Downloads, link{f.Text, v.here("page", "", "table", g.Name, "format", f.Value)})
	}
	if len(e.rows) == e.seen {
		return
	}
	first, last := e.rows[0].index+1, e.rows[len(e.rows)-1].index+1
	g.Position = fmt.Sprintf("Rows %s to %s", figures(strconv.Itoa(first)), figures(strconv.Itoa(last)))
	if e.totals != nil {
		g.Position += " of " + figures(strconv.Itoa(e.seen))
	}
	turn := func(text string, to int) {
		g.Pager = append(g.Pager, link{text, v.here("table", g.Name, "page", strconv.Itoa(to)) + "#" + g.Name})
	}
	if number > 1 {
		turn("Previous", number-1)
	}
	if last < e.seen {
		turn("Next", number+1)
	}
}

// set fills in the cells, a column at a time.
func (v *visit) set(g *grid, e excerpt) {
	g.Body = make([][]cell, len(e.rows))
	var foot []cell
	var summed bool
	for i, c := range g.Columns {
		if !g.shows(c.Name, e.rows) {
			continue
		}
		class, places := classOf(c, e.rows, i), placesOf(e.rows, i)
		g.Head, foot = append(g.Head, cell{Text: columnHeading(c.Name), Class: class}), append(foot, cell{Class: class})
		for j, r := range e.rows {
			g.Body[j] = append(g.Body[j], v.cellOf(g, r, i, class, places))
		}
		if c.Kind == reports.Money && e.totals != nil && e.seen > 1 && !g.unsummed {
			foot[len(foot)-1].Text, summed = figures(v.cell(e.totals[i])), true
		}
		if c.Name == g.bar {
			g.Head, foot = append(g.Head, cell{Class: "bar"}), append(foot, cell{Class: "bar"})
			for j, b := range barsOf(e.rows, c.Name) {
				g.Body[j] = append(g.Body[j], cell{Class: "bar", Bar: &b})
			}
		}
	}
	if summed && foot[0].Text == "" {
		foot[0] = cell{Text: "Total"}
		if len(e.rows) < e.seen {
			foot[0].Text = "Total of all rows"
		}
	}
	if summed {
		g.Foot = foot
	}
}

// columnHeading writes a column's name for people. The columns of a month's prices are named by their dates.
func columnHeading(name string) string {
	if day, err := time.Parse(time.DateOnly, name); err == nil {
		return day.Format("2 Jan")
	}
	return inWords(name)
}

// shows leaves out a column with nothing in it, and days that the rows' times give already.
func (g *grid) shows(column string, rows []row) bool {
	if column == "day" && !slices.ContainsFunc(rows, func(r row) bool { return r.get("start") == "" }) {
		return false
	}
	return !slices.Contains(g.hide, column) && slices.ContainsFunc(rows, func(r row) bool { return r.get(column) != "" })
}

// classOf keeps short text on one line, and gives long text room to wrap.
func classOf(c reports.Column, rows []row, i int) string {
	switch c.Kind {
	case reports.Count, reports.Number, reports.Money:
		return "number"
	case reports.Day, reports.Time:
		return "time"
	}
	if slices.ContainsFunc(rows, func(r row) bool { return len(r.cells[i]) > 40 }) {
		return "prose"
	}
	return "word"
}

// placesOf returns the decimals to which a column's numbers are padded, so that their points line up.
func placesOf(rows []row, i int) (places int32) {
	for _, r := range rows {
		places = max(places, decimalsOf(r.cells[i]))
	}
	return min(places, pricelookup.Places)
}

func decimalsOf(number string) int32 {
	_, decimals, _ := strings.Cut(number, ".")
	return int32(len(decimals))
}

var tones = map[audit.Verdict]tone{audit.Passed: good, audit.Finding: bad, audit.Information: notable, audit.NotChecked: unknown}

func (v *visit) cellOf(g *grid, r row, i int, class string, places int32) cell {
	column, c := g.Columns[i], cell{Text: r.cells[i], Class: class}
	if c.Text == "" {
		return c
	}
	if g.link != nil {
		c.URL = g.link(r, column.Name)
	}
	switch {
	case column.Kind == reports.Number && g.Heat:
		c.Text, c.Class = figures(c.Text), class+" "+g.shade(c.Text)
	case column.Kind == reports.Number && decimalsOf(c.Text) < places:
		c.Text = figures(r.amount(column.Name).StringFixed(places))
	case column.Kind == reports.Number || column.Kind == reports.Money:
		c.Text = figures(c.Text)
	case column.Kind == reports.Time:
		c.Text = timeWords(r.time(column.Name).In(v.books.Zone))
	case column.Name == "charge":
		c.Text = cmp.Or(chargeWords[settlement.Charge(c.Text)], inWords(c.Text))
	case column.Name == "verdict":
		c.Text, c.Class = inWords(c.Text), "verdict "+string(tones[audit.Verdict(c.Text)])
	case column.Name == "check":
		c.Text = inWords(c.Text)
	}
	return c
}

// barsOf draws a column's amounts to one scale, from a common zero.
func barsOf(rows []row, column string) []bar {
	var s scale
	for _, r := range rows {
		s = s.including(r.amount(column).InexactFloat64())
	}
	bars := make([]bar, len(rows))
	for i, r := range rows {
		zero, end := s.at(0), s.at(r.amount(column).InexactFloat64())
		bars[i] = bar{zero, end - zero, "s0"}
		if end < zero {
			bars[i] = bar{end, zero - end, "s1"}
		}
	}
	return bars
}
