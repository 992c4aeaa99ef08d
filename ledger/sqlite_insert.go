package ledger

import (
	"context"
	"database/sql/driver"
	"fmt"
	"slices"
	"strings"
)

const (
	rowsPerStatement = 40   // more gains nothing
	manyRows         = 2000 // from this many, it pays to drop the table's trigger for the insert
)

func (sqliteFile) insert(ctx context.Context, t *tx, b bulk) error {
	if b.rows < manyRows {
		return insertValues(ctx, t, b)
	}

	// The trigger that stops INSERT OR REPLACE would double the time. It is dropped and made again within the
	// transaction, so no other connection ever finds it missing.
	triggers, err := queryColumn[string](ctx, t, "SELECT sql FROM sqlite_schema WHERE name = $1", b.table+"_no_rewrite")
	if err != nil {
		return err
	}
	if len(triggers) == 0 {
		return insertValues(ctx, t, b)
	}
	return inTurn(
		func() error { _, err := t.ExecContext(ctx, "DROP TRIGGER "+b.table+"_no_rewrite"); return err },
		func() error { return insertValues(ctx, t, b) },
		func() error { _, err := t.ExecContext(ctx, triggers[0]); return err },
	)
}

// insertValues goes to the driver itself, since database/sql would convert every cell by reflection.
func insertValues(ctx context.Context, t *tx, b bulk) error {
	return t.conn.Raw(func(conn any) error {
		in := inserter{bulk: b, conn: conn.(driver.Conn), statements: make(map[statementShape]driver.Stmt)}
		defer in.close()
		unwatched := context.WithoutCancel(ctx) // or the driver starts a goroutine for each statement
		for from := 0; from < b.rows && ctx.Err() == nil; from += rowsPerStatement {
			if err := in.insert(unwatched, from, min(rowsPerStatement, b.rows-from)); err != nil {
				return err
			}
		}
		return ctx.Err()
	})
}

// An inserter puts a bulk into SQLite, some rows to a statement. Binding a value costs about
// as much as storing it, so a column that is the same in all of those rows is bound once.
type inserter struct {
	bulk
	conn       driver.Conn
	statements map[statementShape]driver.Stmt
	values     []driver.Value // of the rows in hand, one after another
	args       []driver.NamedValue
}

// A statementShape identifies a prepared INSERT: its number of rows, and which columns differ among them.
type statementShape struct {
	rows    int
	varying uint64 // a bit for each column
}

func (s statementShape) varies(column int) bool { return s.varying&(1<<column) != 0 }

func (in *inserter) insert(ctx context.Context, from, rows int) error {
	s := in.loadRows(from, rows)
	width := len(in.cells)
	statement, err := in.prepared(s)
	if err != nil {
		return err
	}
	in.args = in.args[:0]
	bind := func(row []driver.Value, varying bool) {
		for column, value := range row {
			if s.varies(column) == varying {
				in.args = append(in.args, driver.NamedValue{Ordinal: len(in.args) + 1, Value: value})
			}
		}
	}
	bind(in.values[:width], false)
	for row := range slices.Chunk(in.values, width) {
		bind(row, true)
	}
	_, err = statement.(driver.StmtExecContext).ExecContext(ctx, in.args)
	return err
}

// loadRows reads rows into values, and returns their shape.
func (in *inserter) loadRows(from, rows int) statementShape {
	width := len(in.cells)
	s := statementShape{rows: rows, varying: 1 << (width - 1)} // VALUES needs at least one column
	in.values = in.values[:0]
	for row := range rows {
		in.load(from + row)
		for column, cell := range in.cells {
			var above driver.Value
			if row > 0 {
				above = in.values[len(in.values)-width]
			}
			value, same := valueOf(cell, above)
			in.values = append(in.values, value)
			if row > 0 && !same {
				s.varying |= 1 << column
			}
		}
	}
	return s
}

// valueOf returns the value that a cell points to, and whether it equals the value in the row above.
// If it does, that one is returned, which saves an allocation.
func valueOf(cell any, above driver.Value) (value driver.Value, same bool) {
	switch value := cell.(type) {
	case *string:
		if text, ok := above.(string); ok && text == *value {
			return above, true
		}
		return *value, false
	case *int64:
		if n, ok := above.(int64); ok && n == *value {
			return above, true
		}
		return *value, false
	}
	return *cell.(*[]byte), false
}

func (in *inserter) prepared(s statementShape) (statement driver.Stmt, err error) {
	statement = in.statements[s]
	if statement != nil {
		return statement, nil
	}
	var constant, varying []string
	for column, name := range in.columns {
		if s.varies(column) {
			varying = append(varying, name)
		} else {
			constant = append(constant, name)
		}
	}

	columns := strings.Join(slices.Concat(constant, varying), ", ")
	constants := strings.Repeat("?, ", len(constant))
	row := "(" + strings.Repeat(", ?", len(varying))[2:] + ")"
	rows := strings.Repeat(", "+row, s.rows)[2:]
	// OR FAIL spares SQLite a journal for each statement; any error rolls the whole transaction back.
	query := fmt.Sprintf("INSERT OR FAIL INTO %s (%s) SELECT %s* FROM (VALUES %s)", in.table, columns, constants, rows)
	statement, err = in.conn.Prepare(query)
	if err == nil {
		in.statements[s] = statement
	}
	return statement, err
}

func (in *inserter) close() {
	for _, statement := range in.statements {
		_ = statement.Close() // any failure has been reported by its Exec
	}
}
