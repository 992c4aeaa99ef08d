package web

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/reports"
)

// A row is a table's cells, found by the names of their columns.
type row struct {
	columns []reports.Column
	cells   []string
	index   int
}

// get returns a cell, which is empty if the table lacks its column.
func (r row) get(name string) string {
	if i := slices.IndexFunc(r.columns, func(c reports.Column) bool { return c.Name == name }); i >= 0 {
		return r.cells[i]
	}
	return ""
}

func (r row) isMoney(name string) bool {
	return slices.Contains(r.columns, money(name)) || name == "amount"
}

func (r row) amount(name string) decimal.Decimal {
	amount, _ := decimal.NewFromString(r.get(name)) // an empty cell counts as zero
	return amount
}

func (r row) time(name string) time.Time {
	t, _ := time.Parse(time.RFC3339, r.get(name))
	return t
}

func (r row) interval(zone *time.Location) market.Interval {
	return market.Interval{Stage: market.Stage(r.get("stage")), Start: r.time("start").In(zone)}
}

// eachRow calls do for every row of a table, for as long as the rows are wanted.
func eachRow(ctx context.Context, t *reports.Table, do func(row) (more bool)) error {
	r := row{columns: t.Columns}
	for cells, err := range t.Rows {
		if r.cells = cells; cmp.Or(err, ctx.Err()) != nil || !do(r) {
			return cmp.Or(err, ctx.Err())
		}
		r.index++
	}
	return nil
}

// A listing is a table that has been read into memory.
type listing struct {
	table *reports.Table
	rows  []row
}

func readAll(ctx context.Context, t *reports.Table) (listing, error) {
	l := listing{table: t}
	err := eachRow(ctx, t, func(r row) bool {
		l.rows = append(l.rows, row{r.columns, slices.Clone(r.cells), r.index})
		return true
	})
	l.table = withRows(t, nil) // to let go of whatever the rows were made from
	return l, err
}

func (l listing) where(keep func(row) bool) listing {
	return listing{l.table, slices.DeleteFunc(slices.Clone(l.rows), func(r row) bool { return !keep(r) })}
}

func (l listing) sum(column string) (sum decimal.Decimal) {
	for _, r := range l.rows {
		sum = sum.Add(r.amount(column))
	}
	return sum
}

func (l listing) grid() *grid {
	rows := make([][]string, len(l.rows))
	for i, r := range l.rows {
		rows[i] = r.cells
	}
	return &grid{Table: withRows(l.table, rows), inMemory: true}
}

func withRows(t *reports.Table, rows [][]string) *reports.Table {
	return &reports.Table{Name: t.Name, Note: t.Note, Columns: t.Columns, Rows: reports.Listed(rows)}
}

// newGrid makes a table of the console's own.
func newGrid(note string, rows [][]string, columns ...reports.Column) *grid {
	return &grid{Table: &reports.Table{Note: note, Columns: columns, Rows: reports.Listed(rows)}, inMemory: true}
}

func text(name string) reports.Column   { return reports.Column{Name: name, Kind: reports.Text} }
func count(name string) reports.Column  { return reports.Column{Name: name, Kind: reports.Count} }
func number(name string) reports.Column { return reports.Column{Name: name, Kind: reports.Number} }
func money(name string) reports.Column  { return reports.Column{Name: name, Kind: reports.Money} }
func date(name string) reports.Column   { return reports.Column{Name: name, Kind: reports.Day} }
