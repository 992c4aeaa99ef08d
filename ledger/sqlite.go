package ledger

import (
	"cmp"
	"context"
	"database/sql"
	"errors"
	"fmt"
	"io/fs"
	"math"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/pressly/goose/v3"
	"modernc.org/sqlite"
	sqlitecode "modernc.org/sqlite/lib"
)

// sqliteFile is a ledger in one file. It keeps SQLite's rollback journal, not a
// write-ahead log, so that the file alone is the whole ledger, even on read-only media.
type sqliteFile string

func connectSQLite(path string, access Access) (*sql.DB, engine, error) {
	switch info, err := os.Stat(path); {
	case path == "":
		return nil, nil, refuse("the ledger's name is empty")
	case errors.Is(err, fs.ErrNotExist) && access != Create:
		return nil, nil, fmt.Errorf("%w at %s", ErrNoLedger, path)
	case errors.Is(err, fs.ErrNotExist):
		if err := makeFolder(filepath.Dir(path), 0o777); err != nil {
			return nil, nil, err
		}
	case err != nil:
		return nil, nil, refuse("cannot open the ledger: %v", err)
	case !info.Mode().IsRegular():
		return nil, nil, refuse("%s is not a gridledger ledger: it is not a file", path)
	}

	// A reader opens the file for writing where it may, to roll back after a killed writer.
	options := url.Values{
		"mode":          {map[Access]string{ReadOnly: "rw", ReadWrite: "rw", Create: "rwc"}[access]},
		"_query_only":   {strconv.FormatBool(access == ReadOnly)},
		"_busy_timeout": {strconv.Itoa(math.MaxInt32)},
		"_foreign_keys": {"true"},
		"_txlock":       {"immediate"},
		// Deleting the journal is the commit, and only EXTRA syncs that. On macOS only fullfsync reaches the disk.
		"_synchronous": {"EXTRA"},
		"_pragma":      {"cache_size(-65536)", "page_size(16384)", "fullfsync(true)"},
	}
	db, err := sqliteFile(path).open(options)
	return db, sqliteFile(path), err
}

func (f sqliteFile) open(options url.Values) (*sql.DB, error) {
	absolute, err := filepath.Abs(string(f))
	if err != nil {
		return nil, err
	}
	path := "/" + strings.TrimPrefix(filepath.ToSlash(absolute), "/")
	source := url.URL{Scheme: "file", Path: path, RawQuery: options.Encode()}
	return sql.Open("sqlite", source.String())
}

func (f sqliteFile) String() string { return string(f) }

func (f sqliteFile) tables(ctx context.Context, q querier) ([]string, error) {
	names, err := queryColumn[string](ctx, q, "SELECT name FROM sqlite_schema WHERE type = 'table' ORDER BY name")
	if failure, ok := errors.AsType[*sqlite.Error](err); ok {
		switch failure.Code() {
		case sqlitecode.SQLITE_NOTADB:
			return nil, refuse("%s is not a gridledger ledger: it is not an SQLite database", f)
		case sqlitecode.SQLITE_CORRUPT:
			return nil, &Refusal{Cause: fmt.Sprintf("%s is damaged or cut short: %v", f, err), wrapped: ErrDamaged}
		}
	}
	if err != nil {
		return nil, fmt.Errorf("opening %s: %w", f, err)
	}
	// SQLite takes a file of one byte for an empty database, and would write over it.
	if info, err := os.Stat(string(f)); err == nil && info.Size() == 1 {
		return nil, refuse("%s is not a gridledger ledger: it is not an SQLite database", f)
	}
	return names, nil
}

// readersBlocked tries to read without waiting.
func (f sqliteFile) readersBlocked(ctx context.Context, _ *sql.DB) bool {
	db, err := f.open(url.Values{"mode": {"ro"}, "_busy_timeout": {"0"}})
	if err != nil {
		return false
	}
	defer db.Close()
	_, err = queryInt(ctx, db, "PRAGMA schema_version")
	failure, ok := errors.AsType[*sqlite.Error](err)
	return ok && failure.Code() == sqlitecode.SQLITE_BUSY
}

func (sqliteFile) migrate(ctx context.Context, db *sql.DB) error {
	return runMigrations(ctx, db, goose.DialectSQLite3, "sqlite")
}

// checkSchema compares the file's definitions with a new ledger's, and its indexes with their tables.
// Triggers are left out, since a missing one changes the result of no query.
func (f sqliteFile) checkSchema(ctx context.Context, q querier) error {
	fresh, err := sql.Open("sqlite", ":memory:")
	if err != nil {
		return err
	}
	defer fresh.Close()
	fresh.SetMaxOpenConns(1) // each connection would have a database of its own
	if err := f.migrate(ctx, fresh); err != nil {
		return err
	}

	const definitions = `SELECT name || ' ' || sql FROM sqlite_schema
		WHERE type <> 'trigger' AND sql NOT NULL AND name NOT IN ('sqlite_sequence', $1)`
	want, badWant := queryColumn[string](ctx, fresh, definitions, formatTable)
	got, badGot := queryColumn[string](ctx, q, definitions, formatTable)
	verdicts, badCheck := queryColumn[string](ctx, q, `
		SELECT integrity_check
		FROM (SELECT DISTINCT tbl_name FROM sqlite_schema WHERE type = 'index'), pragma_integrity_check(tbl_name)
		WHERE integrity_check <> 'ok'`)
	if err := cmp.Or(badWant, badGot, badCheck); err != nil {
		return err
	}
	for _, definition := range want {
		if name, _, _ := strings.Cut(definition, " "); !slices.Contains(got, definition) {
			return damaged("the definition of %s has been changed", name)
		}
	}
	if len(verdicts) > 0 {
		return damaged("SQLite finds the file unsound: %s", verdicts[0])
	}
	return nil
}

func (sqliteFile) openMonth(context.Context, *Ledger, string) error { return nil }

// lock has nothing to do: the transaction began with BEGIN IMMEDIATE.
func (sqliteFile) lock(context.Context, *tx, string) error { return nil }
