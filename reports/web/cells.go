package web

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"github.com/gridledger/gridledger/internal/analysis/audit"
	"github.com/gridledger/gridledger/internal/pricelookup"
	"github.com/gridledger/gridledger/reports"
	"github.com/gridledger/gridledger/settlement"
)

// A cell is one cell of a grid, as page.html shows it: text that may be a link, or a bar.
type cell struct {
	Text, URL, Class string
	Bar              *bar
}

type bar struct {
	X, Width percent
	Class    string
}

// formatCells sets a grid's head, body and row of totals, a column at a time.
func (req *pageRequest) formatCells(g *grid, p tablePage) {
	g.Body = make([][]cell, len(p.rows))
	var foot []cell
	hasTotals := false
	for i, column := range g.Columns {
		if !g.showsColumn(column.Name, p.rows) {
			continue
		}
		class := columnClass(column, p.rows, i)
		decimals := columnDecimals(p.rows, i)
		g.Head = append(g.Head, cell{Text: columnHeading(column.Name), Class: class})
		for j, r := range p.rows {
			g.Body[j] = append(g.Body[j], req.formatCell(g, r, i, class, decimals))
		}
		total := cell{Class: class}
		if column.Kind == reports.Money && p.totals != nil && p.rowsRead > 1 && !g.noTotals {
			total.Text = req.formatAmount(p.totals[i])
			hasTotals = true
		}
		foot = append(foot, total)

		if column.Name == g.barColumn {
			g.Head = append(g.Head, cell{Class: "bar"})
			for j, b := range barsOf(p.rows, column.Name) {
				g.Body[j] = append(g.Body[j], cell{Class: "bar", Bar: &b})
			}
			foot = append(foot, cell{Class: "bar"})
		}
	}
	if !hasTotals {
		return
	}
	if foot[0].Text == "" {
		foot[0] = cell{Text: "Total"}
		if len(p.rows) < p.rowsRead {
			foot[0].Text = "Total of all rows"
		}
	}
	g.Foot = foot
}

// columnHeading writes a column's name for people. The columns of a month's prices are named by their dates.
func columnHeading(name string) string {
	if day, err := time.Parse(time.DateOnly, name); err == nil {
		return day.Format("2 Jan")
	}
	return humanize(name)
}

// showsColumn leaves out a column that is hidden or empty, and the day if every row has a start that includes it.
func (g *grid) showsColumn(column string, rows []row) bool {
	allHaveStarts := !slices.ContainsFunc(rows, func(r row) bool { return r.get("start") == "" })
	if slices.Contains(g.hide, column) || column == "day" && allHaveStarts {
		return false
	}
	return slices.ContainsFunc(rows, func(r row) bool { return r.get(column) != "" })
}

// columnClass returns the CSS class of column i. Short text stays on one line, and long text may wrap.
func columnClass(column reports.Column, rows []row, i int) string {
	switch column.Kind {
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

// columnDecimals returns the decimals to which the numbers of column i are padded, so that their points line up.
func columnDecimals(rows []row, i int) int32 {
	var most int32
	for _, r := range rows {
		most = max(most, decimalsOf(r.cells[i]))
	}
	return min(most, pricelookup.Places)
}

func decimalsOf(plain string) int32 {
	_, decimals, _ := strings.Cut(plain, ".")
	return int32(len(decimals))
}

var verdictTones = map[audit.Verdict]tone{
	audit.Passed:      good,
	audit.Finding:     bad,
	audit.Information: notable,
	audit.NotChecked:  unknown,
}

func (req *pageRequest) formatCell(g *grid, r row, i int, class string, decimals int32) cell {
	column := g.Columns[i]
	value := r.cells[i]
	c := cell{Text: value, Class: class}
	if value == "" {
		return c
	}
	if g.link != nil {
		c.URL = g.link(r, column.Name)
	}
	switch {
	case column.Kind == reports.Number && g.Heat:
		c.Text = formatNumber(value)
		c.Class += " " + g.shade(value)
	case column.Kind == reports.Number && decimalsOf(value) < decimals:
		c.Text = formatNumber(r.decimal(column.Name).StringFixed(decimals))
	case column.Kind == reports.Number || column.Kind == reports.Money:
		c.Text = formatNumber(value)
	case column.Kind == reports.Time:
		c.Text = formatTime(r.time(column.Name).In(req.books.Zone))
	case column.Name == "charge":
		c.Text = cmp.Or(chargeLabels[settlement.Charge(value)], humanize(value))
	case column.Name == "verdict":
		c.Text = humanize(value)
		c.Class = "verdict " + string(verdictTones[audit.Verdict(value)])
	case column.Name == "check":
		c.Text = humanize(value)
	}
	return c
}

// barsOf draws a column's amounts to one scale, from a common zero. Negative amounts get the second colour.
func barsOf(rows []row, column string) []bar {
	var s scale
	for _, r := range rows {
		s = s.including(r.decimal(column).InexactFloat64())
	}
	zero := s.at(0)
	bars := make([]bar, len(rows))
	for i, r := range rows {
		end := s.at(r.decimal(column).InexactFloat64())
		if end < zero {
			bars[i] = bar{X: end, Width: zero - end, Class: "s1"}
		} else {
			bars[i] = bar{X: zero, Width: end - zero, Class: "s0"}
		}
	}
	return bars
}
