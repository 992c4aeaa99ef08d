package ledger

import (
	"context"
	"fmt"
	"reflect"
	"strings"
)

// A table is an SQL table whose rows are R. R's fields are its columns, named by
// their json tags; the same order serves SQL, the hashes and the receipts.
type table[R any] struct {
	name  string
	order string // the columns that put its rows in the order in which they are hashed
}

// cellsOf returns a pointer to each field of a row: a *string, an *int64 or a *[]byte.
func cellsOf[R any](row *R) []any {
	value := reflect.ValueOf(row).Elem()
	var cells []any
	for _, field := range reflect.VisibleFields(value.Type()) {
		if !field.Anonymous {
			cells = append(cells, value.FieldByIndex(field.Index).Addr().Interface())
		}
	}
	return cells
}

func (table[R]) columns() []string {
	var names []string
	for _, field := range reflect.VisibleFields(reflect.TypeFor[R]()) {
		if !field.Anonymous {
			names = append(names, field.Tag.Get("json"))
		}
	}
	return names
}

// typeChecked wraps cells so that scanning a value of another type is an error. In SQLite, a text rewritten as a
// blob would keep its hash but no longer equal the text, which would change the results of queries unnoticed.
func typeChecked(table string, cells []any) []any {
	for i, cell := range cells {
		switch to := cell.(type) {
		case *string:
			cells[i] = strictCell[string]{table, to}
		case *int64:
			cells[i] = strictCell[int64]{table, to}
		}
	}
	return cells
}

type strictCell[T string | int64] struct {
	table string
	to    *T
}

func (c strictCell[T]) Scan(stored any) error {
	value, ok := stored.(T)
	*c.to = value
	if !ok {
		return damaged("the table %s holds a value of the wrong type", c.table)
	}
	return nil
}

// each calls do for every row that meets a condition, in order.
func (t table[R]) each(ctx context.Context, q querier, do func(R) error, where string, args ...any) error {
	var row R
	columns := strings.Join(t.columns(), ", ")
	query := fmt.Sprintf("SELECT %s FROM %s WHERE %s ORDER BY %s", columns, t.name, where, t.order)
	return scan(ctx, q, typeChecked(t.name, cellsOf(&row)), func() error { return do(row) }, query, args...)
}

// all returns the rows that meet a condition, in order.
func (t table[R]) all(ctx context.Context, q querier, where string, args ...any) ([]R, error) {
	var rows []R
	err := t.each(ctx, q, func(row R) error { rows = append(rows, row); return nil }, where, args...)
	return rows, err
}

// of returns the rows of one run.
func (t table[R]) of(ctx context.Context, q querier, run runKey) ([]R, error) {
	return t.all(ctx, q, "period = $1 AND version = $2", run.Period, run.Version)
}

// A bulk is some rows for an engine to insert. After load(i), cells point to row i.
type bulk struct {
	table   string
	columns []string
	rows    int
	cells   []any
	load    func(i int)
}

func (t table[R]) insert(ctx context.Context, to *tx, rows ...R) error {
	if len(rows) == 0 {
		return nil
	}
	var row R
	b := bulk{
		table:   t.name,
		columns: t.columns(),
		rows:    len(rows),
		cells:   cellsOf(&row),
		load:    func(i int) { row = rows[i] },
	}
	defer to.ledger.warnIfSlow()()
	if err := to.ledger.engine.insert(ctx, to, b); err != nil {
		return fmt.Errorf("writing %s to %s: %w", t.name, to.ledger, storageFailure(err))
	}
	return nil
}

func (t table[R]) String() string { return t.name }

// batchRows is how many rows are gathered for one bulk insert.
const batchRows = 50_000

// A batch gathers rows for a table, so that many small inserts become a few large ones.
type batch[R any] struct {
	table table[R]
	to    *tx
	size  int
	rows  []R
}

func (b *batch[R]) add(ctx context.Context, rows ...R) error {
	b.rows = append(b.rows, rows...)
	if len(b.rows) < b.size {
		return nil
	}
	return b.flush(ctx)
}

func (b *batch[R]) flush(ctx context.Context) error {
	rows := b.rows
	b.rows = b.rows[:0]
	return b.table.insert(ctx, b.to, rows...)
}
