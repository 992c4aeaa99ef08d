package ledger

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"io/fs"
	"slices"
	"time"

	"github.com/pressly/goose/v3"

	"github.com/gridledger/gridledger/internal/base/postgres"
	"github.com/gridledger/gridledger/internal/base/waiting"
	"github.com/gridledger/gridledger/migrations"
)

const (
	format      = 1                   // the number of the latest migration
	formatTable = "gridledger_format" // lists the migrations applied, and marks a database as ours
)

// A Ledger is an open ledger. It is safe for concurrent use, by processes too:
// a second writer waits for the first.
type Ledger struct {
	// Waiting, if set, is called when a read or a write has waited a while for another user.
	Waiting func()

	db     *sql.DB
	engine engine
	now    func() time.Time
	onWait func(text string) // told of every wait, in words for the user
}

// Access says what may be done with a ledger.
type Access int

// The kinds of access. Only Create makes a ledger where there is none.
const (
	ReadOnly Access = iota
	ReadWrite
	Create
)

// ErrNoLedger is wrapped by the error from Open when there is no ledger to open.
var ErrNoLedger = errors.New("there is no ledger")

// A Refusal is the error for a request that the ledger will not carry out. Nothing was written.
type Refusal struct {
	Cause string

	// NeedsReason marks a correction that was refused only for want of a reason. Changes is what it would change.
	NeedsReason bool
	Changes     []Change

	wrapped error
}

// Unwrap returns ErrDamaged if that is why the ledger was refused.
func (r *Refusal) Unwrap() error { return r.wrapped }

func (r *Refusal) Error() string { return r.Cause }

func refuse(format string, args ...any) error {
	return &Refusal{Cause: fmt.Sprintf(format, args...)}
}

// An engine is what differs between SQLite and PostgreSQL.
type engine interface {
	// String names the ledger in messages. It never holds a password.
	String() string
	// tables lists the tables that exist, or says why the place cannot hold a ledger.
	tables(ctx context.Context, q querier) ([]string, error)
	migrate(ctx context.Context, db *sql.DB) error
	// readersBlocked reports whether another user is keeping readers waiting.
	readersBlocked(ctx context.Context, db *sql.DB) bool
	// checkSchema reports an error if the tables or views are not as the migrations made them.
	checkSchema(ctx context.Context, q querier) error
	// openMonth prepares the storage for a month's lines.
	openMonth(ctx context.Context, l *Ledger, month string) error
	// lock waits for a lock, named by a period or by logLock, and holds it until t ends.
	lock(ctx context.Context, t *tx, what string) error
	insert(ctx context.Context, t *tx, rows bulk) error
}

// Open opens the ledger at a file path, a postgres:// URL or libpq's keyword/value string,
// bringing its schema up to date if it may write.
func Open(ctx context.Context, location string, access Access) (l *Ledger, err error) {
	l = &Ledger{now: time.Now, onWait: waiting.Listener(ctx)}
	if postgres.IsLocation(location) {
		l.db, l.engine, err = connectPostgres(ctx, location, access)
	} else {
		l.db, l.engine, err = connectSQLite(location, access)
	}
	if err != nil {
		return nil, err
	}
	if err := l.bringUpToDate(ctx, access); err != nil {
		return nil, errors.Join(err, l.Close())
	}
	return l, nil
}

// Close releases the ledger's connections. To close a month's books, see CloseMonth.
func (l *Ledger) Close() error { return l.db.Close() }

// String names the ledger, without any password.
func (l *Ledger) String() string { return l.engine.String() }

func (l *Ledger) bringUpToDate(ctx context.Context, access Access) error {
	found, err := l.format(ctx)
	switch {
	case err != nil || found == format:
		return err
	case found > format:
		return refuse("%s is in format %d, from a newer release; this one reads up to format %d", l, found, format)
	case found == 0 && access != Create:
		return fmt.Errorf("%w at %s", ErrNoLedger, l)
	}

	defer l.warnIfSlow()()
	if err := l.engine.migrate(ctx, l.db); err != nil {
		if _, refused := errors.AsType[*Refusal](err); refused {
			return err
		}
		// Of two processes that migrate at once, one fails, and then finds it done.
		if found, _ := l.format(ctx); found != format {
			return fmt.Errorf("setting up %s: %w", l, err)
		}
	}
	return nil
}

// format returns the number of the last migration applied: 0 for an empty database.
func (l *Ledger) format(ctx context.Context) (found int64, err error) {
	tables, err := l.engine.tables(ctx, l.reader())
	if err != nil || len(tables) == 0 {
		return 0, err
	}
	if !slices.Contains(tables, formatTable) {
		return 0, refuse("%s is not a gridledger ledger: it holds other tables, such as %q", l, tables[0])
	}
	return queryInt(ctx, l.reader(), "SELECT COALESCE(MAX(version_id), 0) FROM "+formatTable)
}

func runMigrations(ctx context.Context, db *sql.DB, dialect goose.Dialect, folder string) error {
	files, err := fs.Sub(migrations.Files, folder)
	if err != nil {
		return err
	}
	provider, err := goose.NewProvider(dialect, db, files,
		goose.WithTableName(formatTable), goose.WithDisableGlobalRegistry(true))
	if err != nil {
		return err
	}
	_, err = provider.Up(ctx)
	return err
}
