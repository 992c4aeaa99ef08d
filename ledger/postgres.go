package ledger

import (
	"context"
	"database/sql"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/pressly/goose/v3"

	"github.com/gridledger/gridledger/internal/base/postgres"
	"github.com/gridledger/gridledger/internal/base/waiting"
)

// postgresSchema is a ledger in one schema of a PostgreSQL database.
type postgresSchema struct{ *postgres.Database }

func connectPostgres(ctx context.Context, location string, access Access) (*sql.DB, engine, error) {
	if _, err := os.Stat(location); err == nil {
		return nil, nil, refuse("the ledger's name is a connection string, and also the name of a file here: " +
			"put ./ before it to mean the file, or rename the file")
	}
	database, err := postgres.Find(ctx, location)
	if _, unusable := errors.AsType[postgres.Unusable](err); unusable {
		return nil, nil, refuse("%v", err)
	}
	if err != nil {
		return nil, nil, err
	}
	if database.PassedOver != "" && access != ReadOnly {
		return nil, nil, refuse("the search path of %s starts with the schema %s, which is missing or closed "+
			"to this role: say which ledger you mean, with search_path=%[2]s or search_path=%s",
			database, database.PassedOver, database.Schema)
	}
	if err := keepStoredEncoding(ctx, database); err != nil {
		return nil, nil, fmt.Errorf("opening %s: %w", database, err)
	}
	return database.Open(access == ReadOnly), postgresSchema{database}, nil
}

func (p postgresSchema) tables(ctx context.Context, q querier) ([]string, error) {
	const query = "SELECT tablename FROM pg_tables WHERE schemaname = $1 ORDER BY 1"
	names, err := queryColumn[string](ctx, q, query, p.Schema)
	if err != nil {
		return nil, fmt.Errorf("opening %s: %w", p, err)
	}
	return names, nil
}

func (p postgresSchema) migrate(ctx context.Context, db *sql.DB) error {
	if !p.HoldsUTF8() {
		return refuse("%s has the encoding %s, which cannot hold every name, or sort names as the ledger does: "+
			"use a database made with ENCODING 'UTF8'", p, p.Encoding)
	}
	if !p.exists(ctx, db) {
		_, err := db.ExecContext(ctx, "CREATE SCHEMA "+pgx.Identifier{p.Schema}.Sanitize())
		if err != nil && !p.exists(ctx, db) { // another process may have made it just then
			return err
		}
	}
	return runMigrations(ctx, db, goose.DialectPostgres, "postgres")
}

func (p postgresSchema) exists(ctx context.Context, q querier) bool {
	found, err := queryInt(ctx, q, "SELECT COUNT(*) FROM pg_namespace WHERE nspname = $1", p.Schema)
	return err == nil && found > 0
}

// readersBlocked looks for a wait on one of the schema's tables. No command causes one, but an administrator's VACUUM
// FULL does.
func (p postgresSchema) readersBlocked(ctx context.Context, db *sql.DB) bool {
	waits, _ := queryInt(ctx, db, `
		SELECT COUNT(*) FROM pg_locks
		JOIN pg_class ON pg_class.oid = relation
		JOIN pg_namespace ON pg_namespace.oid = relnamespace
		JOIN pg_database ON pg_database.oid = database
		WHERE NOT granted AND nspname = $1 AND datname = current_database()`, p.Schema)
	return waits > 0
}

// checkSchema checks nothing, since a server that has been tampered with can give any answer.
// An auditor should verify a copy in an SQLite file.
func (postgresSchema) checkSchema(context.Context, querier) error { return nil }

// openMonth makes the month's partition in a transaction of its own, so that a run holds no lock on the schema.
// It looks first, since only a month's first run need wait for the log.
func (p postgresSchema) openMonth(ctx context.Context, l *Ledger, month string) error {
	tables, err := p.tables(ctx, l.reader())
	if err != nil || slices.Contains(tables, "lines_"+strings.ReplaceAll(month, "-", "_")) {
		return err
	}
	return l.write(ctx, func(t *tx) error {
		defer l.warnIfSlow()()
		_, err := t.ExecContext(ctx, "SELECT open_month($1)", month)
		return err
	})
}

// lockClass is the first key of the ledger's advisory locks, in SQL, so that each schema has its own.
const lockClass = "'log'::regclass::oid::int"

func (p postgresSchema) lock(ctx context.Context, t *tx, what string) error {
	// If the wait is long, the holder may be frozen in the middle of a COPY, which no timeout of the server's ends.
	whileWaiting, cancel := context.WithCancel(ctx)
	defer cancel()
	endStalledHolder := func() { p.EndStalledCopies(whileWaiting, t.ledger.db, lockClass) }
	defer time.AfterFunc(waiting.Patience, endStalledHolder).Stop()

	_, err := t.ExecContext(ctx, "SELECT pg_advisory_xact_lock("+lockClass+", hashtext($1))", what)
	return err
}

// insert writes COPY's binary format itself, which is several times quicker than having pgx look up each cell's type.
func (postgresSchema) insert(ctx context.Context, t *tx, b bulk) error {
	statement := fmt.Sprintf("COPY %s (%s) FROM STDIN (FORMAT binary)", b.table, strings.Join(b.columns, ", "))
	const signature, noFlags, noExtension = "PGCOPY\n\xff\r\n\x00", "\x00\x00\x00\x00", "\x00\x00\x00\x00"
	stream := &copyStream{bulk: b, unread: []byte(signature + noFlags + noExtension)}
	return postgres.CopyFrom(ctx, t.conn, statement, stream)
}

// A copyStream encodes rows as they are read: a header, then each row's count of cells, and each cell's length and
// bytes.
type copyStream struct {
	bulk
	next           int // the row
	buffer, unread []byte
}

func (s *copyStream) Read(p []byte) (int, error) {
	if len(s.unread) == 0 {
		if s.next > s.rows {
			return 0, io.EOF
		}
		s.fill(len(p))
	}
	n := copy(p, s.unread)
	s.unread = s.unread[n:]
	return n, nil
}

func (s *copyStream) fill(size int) {
	b := s.buffer[:0]
	order := binary.BigEndian
	for ; s.next < s.rows && len(b) < size; s.next++ {
		s.load(s.next)
		b = order.AppendUint16(b, uint16(len(s.cells)))
		for _, cell := range s.cells {
			switch value := cell.(type) {
			case *string:
				b = append(order.AppendUint32(b, uint32(len(*value))), *value...)
			case *int64:
				b = order.AppendUint64(order.AppendUint32(b, 8), uint64(*value))
			case *[]byte:
				b = append(order.AppendUint32(b, uint32(len(*value))), *value...)
			}
		}
	}
	if s.next == s.rows {
		b = append(b, 0xff, 0xff) // the trailer
		s.next++
	}
	s.buffer = b
	s.unread = b
}
