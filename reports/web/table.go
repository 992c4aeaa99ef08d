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

// A row is one row of a report's table, whose cells are found by the names of their columns.
type row struct {
	columns []reports.Column
	cells   []string
	index   int // in the table, from 0
}

// get returns a cell, or "" if the table has no such column.
func (r row) get(name string) string {
	if i := slices.IndexFunc(r.columns, func(c reports.Column) bool { return c.Name == name }); i >= 0 {
		return r.cells[i]
	}
	return ""
}

func (r row) isMoney(name string) bool {
	return slices.Contains(r.columns, moneyColumn(name)) || name == "amount"
}

// decimal returns a cell as a number. An empty cell gives zero.
func (r row) decimal(name string) decimal.Decimal {
	value, _ := decimal.NewFromString(r.get(name))
	return value
}

func (r row) time(name string) time.Time {
	t, _ := time.Parse(time.RFC3339, r.get(name))
	return t
}

func (r row) interval(zone *time.Location) market.Interval {
	return market.Interval{Stage: market.Stage(r.get("stage")), Start: r.time("start").In(zone)}
}

// clone returns a row that can be kept. A table may reuse its cells for the next row.
func (r row) clone() row { return row{r.columns, slices.Clone(r.cells), r.index} }

// eachRow calls do for the rows of a table in turn, until it returns false.
func eachRow(ctx context.Context, t *reports.Table, do func(row) (more bool)) error {
	index := 0
	for cells, err := range t.Rows {
		if err := cmp.Or(err, ctx.Err()); err != nil {
			return err
		}
		if !do(row{t.Columns, cells, index}) {
			return ctx.Err()
		}
		index++
	}
	return nil
}

// A loadedTable is a table whose rows have been read into memory.
type loadedTable struct {
	header *reports.Table // without its rows, so that what they were made from can be freed
	rows   []row
}

func loadTable(ctx context.Context, t *reports.Table) (loadedTable, error) {
	loaded := loadedTable{header: withRows(t, nil)}
	err := eachRow(ctx, t, func(r row) bool {
		loaded.rows = append(loaded.rows, r.clone())
		return true
	})
	return loaded, err
}

func (t loadedTable) where(keep func(row) bool) loadedTable {
	return loadedTable{t.header, filtered(t.rows, keep)}
}

func (t loadedTable) sum(column string) decimal.Decimal {
	var sum decimal.Decimal
	for _, r := range t.rows {
		sum = sum.Add(r.decimal(column))
	}
	return sum
}

func (t loadedTable) grid() *grid {
	rows := make([][]string, len(t.rows))
	for i, r := range t.rows {
		rows[i] = r.cells
	}
	return &grid{Table: withRows(t.header, rows), inMemory: true}
}

// withRows returns a copy of a table that has other rows.
func withRows(t *reports.Table, rows [][]string) *reports.Table {
	return &reports.Table{Name: t.Name, Note: t.Note, Columns: t.Columns, Rows: reports.Listed(rows)}
}

// filtered returns a new slice with the items to keep.
func filtered[T any](items []T, keep func(T) bool) []T {
	return slices.DeleteFunc(slices.Clone(items), func(item T) bool { return !keep(item) })
}

func textColumn(name string) reports.Column  { return reports.Column{Name: name, Kind: reports.Text} }
func countColumn(name string) reports.Column { return reports.Column{Name: name, Kind: reports.Count} }
func numberColumn(name string) reports.Column {
	return reports.Column{Name: name, Kind: reports.Number}
}
func moneyColumn(name string) reports.Column { return reports.Column{Name: name, Kind: reports.Money} }
func dayColumn(name string) reports.Column   { return reports.Column{Name: name, Kind: reports.Day} }
