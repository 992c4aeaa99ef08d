package ledger

import (
	"context"
	"database/sql"
	"fmt"

	"github.com/gridledger/gridledger/internal/base/postgres"
)

// A querier is a database or a transaction. A transaction can have only one query open at a time.
type querier interface {
	QueryContext(ctx context.Context, query string, args ...any) (*sql.Rows, error)
}

// A tx is a transaction that writes.
type tx struct {
	*sql.Tx
	conn   *sql.Conn
	ledger *Ledger
}

// logLock is the lock for appending to the log. A writer that also needs a day's lock takes that first.
const logLock = "log"

// write runs do as the only writer of the log.
func (l *Ledger) write(ctx context.Context, do func(*tx) error) error {
	return l.writeUnder(ctx, logLock, do)
}

// writeUnder runs do with a lock held, and commits all that it wrote or nothing.
func (l *Ledger) writeUnder(ctx context.Context, lock string, do func(*tx) error) error {
	answered := l.warnIfSlow()
	conn, err := l.db.Conn(ctx)
	answered()
	if err != nil {
		return fmt.Errorf("opening %s: %w", l, err)
	}
	defer conn.Close()

	t := &tx{conn: conn, ledger: l}
	// Under read committed, each statement sees what the lock's previous holder committed.
	begin := func() (err error) {
		t.Tx, err = conn.BeginTx(ctx, &sql.TxOptions{Isolation: sql.LevelReadCommitted})
		return err
	}
	if err := l.waitForWriter(begin); err != nil {
		return err
	}
	defer t.Rollback() //nolint:errcheck // it fails after a commit, and a lost connection rolls back too

	if err := t.lock(ctx, lock); err != nil {
		return err
	}
	if err := do(t); err != nil {
		return err
	}
	return t.commit()
}

func (t *tx) lock(ctx context.Context, what string) error {
	return t.ledger.waitForWriter(func() error { return t.ledger.engine.lock(ctx, t, what) })
}

// QueryContext runs a query, and tells the user if it is slow: a writer's queries should all be short.
func (t *tx) QueryContext(ctx context.Context, query string, args ...any) (*sql.Rows, error) {
	defer t.ledger.warnIfSlow()()
	return t.Tx.QueryContext(ctx, query, args...)
}

// commit may have to wait for SQLite's readers, or for PostgreSQL's standby.
func (t *tx) commit() error {
	defer t.ledger.warnIfSlow()()
	err := t.Commit()
	switch {
	case err == nil:
		return nil
	case postgres.IsOutage(err):
		return fmt.Errorf("committing to %s, which may or may not have happened (it is safe to try again): %w",
			t.ledger, storageFailure(err))
	}
	return fmt.Errorf("committing to %s: %w", t.ledger, err)
}

// snapshot runs do on one unchanging view of the ledger.
func (l *Ledger) snapshot(ctx context.Context, do func(querier) error) error {
	answered := l.warnIfSlow()
	begun, err := l.db.BeginTx(ctx, &sql.TxOptions{Isolation: sql.LevelRepeatableRead, ReadOnly: true})
	answered()
	if err != nil {
		return fmt.Errorf("reading %s: %w", l, storageFailure(err))
	}
	defer begun.Rollback() //nolint:errcheck // nothing was written
	return do(reader{begun, l})
}

// A storageError is a failure to get an answer from the database. It says nothing of what the ledger holds.
type storageError struct{ cause error }

func storageFailure(err error) error {
	if err == nil {
		return nil
	}
	return storageError{err}
}

func (e storageError) Unwrap() error { return e.cause }

func (e storageError) Error() string {
	if postgres.IsOutage(e.cause) {
		return "lost the connection to the database: " + e.cause.Error()
	}
	return e.cause.Error()
}

// scan runs a query, and calls do each time it has read a row into cells.
func scan(ctx context.Context, q querier, cells []any, do func() error, query string, args ...any) error {
	rows, err := q.QueryContext(ctx, query, args...)
	if err != nil {
		return storageFailure(err)
	}
	defer rows.Close()
	for rows.Next() {
		if err := rows.Scan(cells...); err != nil {
			return storageFailure(err)
		}
		if err := do(); err != nil {
			return err
		}
	}
	return storageFailure(rows.Err())
}

// queryColumn returns the values of a query with one column.
func queryColumn[T string | int64](ctx context.Context, q querier, query string, args ...any) ([]T, error) {
	var values []T
	var value T
	keep := func() error { values = append(values, value); return nil }
	err := scan(ctx, q, []any{&value}, keep, query, args...)
	return values, err
}

// queryInt returns the value of a query that gives one integer.
func queryInt(ctx context.Context, q querier, query string, args ...any) (n int64, err error) {
	err = scan(ctx, q, []any{&n}, func() error { return nil }, query, args...)
	return n, err
}

// inTurn runs steps in order, and stops at the first error.
func inTurn(steps ...func() error) error {
	for _, step := range steps {
		if err := step(); err != nil {
			return err
		}
	}
	return nil
}
