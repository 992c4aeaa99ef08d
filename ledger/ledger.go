// Package ledger keeps a market's books: an append-only double-entry ledger in
// an SQLite file or a PostgreSQL database, under a salted Merkle log.
//
// Settle prepares a trading day and Post records it. Posting a day again adds a
// version that holds only the differences. Read gives the books as they stand,
// or as they stood, and Verify checks that nothing has been changed since.
package ledger

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"io/fs"
	"regexp"
	"slices"
	"time"

	"github.com/pressly/goose/v3"

	"github.com/gridledger/gridledger/migrations"
)

const (
	format      = 1                   // the number of the latest migration
	formatTable = "gridledger_format" // lists the migrations applied, and marks a database as ours
)

// A Ledger is an open ledger. It is safe for concurrent use, by processes too:
// a second writer waits for the first.
type Ledger struct {
	// Waiting, if set, is called when a write has waited a while for another writer.
	Waiting func()

	db     *sql.DB
	engine engine
	now    func() time.Time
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

	// NeedsReason marks a settlement that lacked only a reason. Changes is what it would change.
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
	tables(ctx context.Context, db *sql.DB) ([]string, error)
	migrate(ctx context.Context, db *sql.DB) error
	// checkSchema reports an error if the tables or views are not as the migrations made them.
	checkSchema(ctx context.Context, q querier) error
	// openMonth makes ready to store a month's lines.
	openMonth(ctx context.Context, l *Ledger, month string) error
	// lock waits until no other transaction holds a period, or theLog, and gives it to t until t ends.
	lock(ctx context.Context, t *tx, what string) error
	insert(ctx context.Context, t *tx, rows bulk) error
}

// likeURL matches a mistyped URL too, which must not become the name of a file.
var likeURL = regexp.MustCompile(`(?i)://|password=|^\s*postgres\w*(:|/.*@)`)

// Open opens the ledger at a file path or a postgres:// URL, bringing its schema
// up to date if it may write.
func Open(ctx context.Context, location string, access Access) (*Ledger, error) {
	connect := connectSQLite
	if likeURL.MatchString(location) {
		connect = connectPostgres
	}
	db, engine, err := connect(location, access)
	if err != nil {
		return nil, err
	}
	l := &Ledger{db: db, engine: engine, now: time.Now}
	if err := l.bringUpToDate(ctx, access); err != nil {
		return nil, errors.Join(err, db.Close())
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
	if err := l.engine.migrate(ctx, l.db); err != nil {
		// Of two processes that migrate at once, one fails, and then finds it done.
		if found, _ := l.format(ctx); found != format {
			return fmt.Errorf("setting up %s: %w", l, err)
		}
	}
	return nil
}

// format returns the number of the last migration applied: 0 for an empty database.
func (l *Ledger) format(ctx context.Context) (found int64, err error) {
	tables, err := l.engine.tables(ctx, l.db)
	if err != nil || len(tables) == 0 {
		return 0, err
	}
	if !slices.Contains(tables, formatTable) {
		return 0, refuse("%s is not a gridledger ledger: it holds other tables, such as %q", l, tables[0])
	}
	err = l.db.QueryRowContext(ctx, "SELECT COALESCE(MAX(version_id), 0) FROM "+formatTable).Scan(&found)
	return found, err
}

func runMigrations(ctx context.Context, db *sql.DB, dialect goose.Dialect, folder string, options ...goose.ProviderOption) error {
	files, err := fs.Sub(migrations.Files, folder)
	if err != nil {
		return err
	}
	options = append(options, goose.WithTableName(formatTable), goose.WithDisableGlobalRegistry(true))
	provider, err := goose.NewProvider(dialect, db, files, options...)
	if err != nil {
		return err
	}
	_, err = provider.Up(ctx)
	return err
}
