package web

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"strconv"
	"time"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/internal/base/prose"
	"github.com/gridledger/gridledger/reports"
)

const (
	defaultPageSize = 100

	// lookaheadRows is how far past the page in view a table is read, to find its row count and its totals.
	lookaheadRows = 5000
)

// A grid is a table as a page shows it: one page of rows, formatted and linked. Its downloads have the whole table.
type grid struct {
	*reports.Table
	Empty string // what to say if it has no rows
	Heat  bool   // it is a heat map

	link      cellLink
	shade     func(cell string) string // the CSS class of a number in a heat map
	hide      []string                 // columns that only downloads have
	barColumn string                   // a column that is also drawn as bars
	pageSize  int                      // zero means defaultPageSize
	noTotals  bool                     // its amounts have no meaningful total
	inMemory  bool                     // its rows cost nothing to read, so they are all counted

	// These are set by layOutGrid.
	Label, Position  string
	Head, Foot       []cell
	Body             [][]cell
	Pager, Downloads []link
}

// newGrid makes a grid of rows that come from no report.
func newGrid(note string, rows [][]string, columns ...reports.Column) *grid {
	return &grid{Table: &reports.Table{Note: note, Columns: columns, Rows: reports.Listed(rows)}, inMemory: true}
}

// A tablePage is one page of a table's rows.
type tablePage struct {
	rows     []row
	rowsRead int               // from the start of the table
	totals   []decimal.Decimal // by column, of the whole table; nil if its end was not reached
}

// readPage returns the rows with first ≤ index < end. To find the totals it then reads
// on, but for no more than lookaheadRows and, unless it is zero, no longer than lookaheadTime.
func (g *grid) readPage(ctx context.Context, first, end int, lookaheadTime time.Duration) (tablePage, error) {
	var p tablePage
	var pageEndedAt time.Time
	totals := make([]decimal.Decimal, len(g.Columns))
	stopped := false
	err := eachRow(ctx, g.Table, func(r row) bool {
		if first <= r.index && r.index < end {
			p.rows = append(p.rows, r.clone())
			pageEndedAt = time.Now()
		}
		for i, c := range g.Columns {
			if c.Kind == reports.Money && r.cells[i] != "" {
				totals[i] = totals[i].Add(r.decimal(c.Name))
			}
		}
		p.rowsRead++
		if !g.inMemory && p.rowsRead > end {
			outOfTime := lookaheadTime > 0 && time.Since(pageEndedAt) >= lookaheadTime
			stopped = outOfTime || p.rowsRead > end+lookaheadRows
		}
		return !stopped
	})
	if !stopped {
		p.totals = totals
	}
	return p, err
}

// layOutGrid reads and formats one page of a table. Pages count from 1.
func (req *pageRequest) layOutGrid(ctx context.Context, g *grid, pageNumber int) error {
	size := cmp.Or(g.pageSize, defaultPageSize)
	if req.isAuditFile() {
		size = math.MaxInt32 - lookaheadRows
		g.link = nil
	}
	p, err := g.readPage(ctx, (pageNumber-1)*size, pageNumber*size, req.waitLimit/4)
	if err != nil {
		return err
	}
	if len(p.rows) == 0 && pageNumber > 1 {
		return notFound("This table ends before page %d: it has %s.", pageNumber, prose.Count(p.rowsRead, "row"))
	}
	g.Empty = cmp.Or(g.Empty, "There is nothing here for "+formatPeriod(req.period)+".")
	req.formatCells(g, p)
	if len(p.rows) > 0 && !req.isAuditFile() {
		req.addDownloads(g)
		req.addPager(g, p, pageNumber)
	}
	return nil
}

func (req *pageRequest) addDownloads(g *grid) {
	download := func(format string) string { return req.linkHere("page", "", "table", g.Name, "format", format) }
	g.Downloads = []link{{"CSV", download("csv")}, {"Excel", download("xlsx")}, {"JSON", download("json")}}
}

// addPager says which rows are in view and links to the pages beside them, if the table has more than one.
func (req *pageRequest) addPager(g *grid, p tablePage, pageNumber int) {
	if len(p.rows) == p.rowsRead {
		return
	}
	first := p.rows[0].index + 1
	last := p.rows[len(p.rows)-1].index + 1
	g.Position = fmt.Sprintf("Rows %s to %s", formatCount(first), formatCount(last))
	if p.totals != nil {
		g.Position += " of " + formatCount(p.rowsRead)
	}
	toPage := func(n int) string { return req.linkHere("table", g.Name, "page", strconv.Itoa(n)) + "#" + g.Name }
	if pageNumber > 1 {
		g.Pager = append(g.Pager, link{"Previous", toPage(pageNumber - 1)})
	}
	if last < p.rowsRead {
		g.Pager = append(g.Pager, link{"Next", toPage(pageNumber + 1)})
	}
}
