package ledger

import (
	"context"
	"database/sql"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"net"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/stdlib"
	"github.com/pressly/goose/v3"
	"github.com/pressly/goose/v3/lock"
)

// postgresSchema is a ledger in the current schema of a PostgreSQL database.
type postgresSchema struct {
	name   string
	schema string // the first in the URL's search_path, if it gives one
}

// connectPostgres never repeats the URL, or a parser's words about it: either may hold a password.
func connectPostgres(location string, access Access) (*sql.DB, engine, error) {
	scheme, rest, _ := strings.Cut(location, "://")
	if scheme != "postgres" && scheme != "postgresql" {
		return nil, nil, refuse("a ledger is a file path, or a URL that starts with postgres://")
	}
	config, err := pgx.ParseConfig(location)
	if err != nil || strayAt(rest) {
		return nil, nil, refuse("the ledger's URL is not valid: write it as postgres://USER:PASSWORD@HOST:PORT/DATABASE, " +
			"with any of @ / ? # %% in the password or the options percent-encoded")
	}
	if config.ConnectTimeout == 0 {
		config.ConnectTimeout = 30 * time.Second
	}
	if access == ReadOnly {
		config.RuntimeParams["default_transaction_read_only"] = "on"
	}
	schema, _, _ := strings.Cut(config.RuntimeParams["search_path"], ",")
	name := fmt.Sprintf("postgres://%s/%s", net.JoinHostPort(config.Host, strconv.Itoa(int(config.Port))), config.Database)
	if schema != "" {
		name += "?search_path=" + schema
	}
	if quoted := strings.Trim(schema, `"`); quoted != schema {
		schema = quoted
	} else {
		schema = strings.ToLower(schema) // as the server reads it
	}
	return stdlib.OpenDB(*config), postgresSchema{name, schema}, nil
}

// strayAt reports whether an unescaped password would be taken in part for a host or database name.
func strayAt(address string) bool {
	end := strings.IndexAny(address, "/?#")
	return strings.Count(address, "@") > 1 || end >= 0 && strings.Contains(address[end:], "@")
}

func (p postgresSchema) String() string { return p.name }

func (p postgresSchema) tables(ctx context.Context, db *sql.DB) ([]string, error) {
	names, err := column[string](ctx, db, "SELECT tablename FROM pg_tables WHERE schemaname = current_schema() ORDER BY 1")
	if err != nil {
		return nil, fmt.Errorf("opening %s: %w", p, err)
	}
	return names, nil
}

func (p postgresSchema) migrate(ctx context.Context, db *sql.DB) error {
	var current sql.NullString
	if err := db.QueryRowContext(ctx, "SELECT current_schema()").Scan(&current); err != nil {
		return err
	}
	var creating error // matters only if no other process made the schema just then
	if !current.Valid && p.schema != "" {
		_, creating = db.ExecContext(ctx, "CREATE SCHEMA IF NOT EXISTS "+pgx.Identifier{p.schema}.Sanitize())
	}
	locker, err := lock.NewPostgresSessionLocker(lock.WithLockTimeout(1, 3600))
	if err != nil {
		return err
	}
	if err := runMigrations(ctx, db, goose.DialectPostgres, "postgres", goose.WithSessionLocker(locker)); err != nil {
		return errors.Join(creating, err)
	}
	return nil
}

// checkSchema has nothing to offer: a server can give any answer that it likes. An auditor verifies a copy in a file.
func (postgresSchema) checkSchema(context.Context, querier) error { return nil }

// openMonth makes the month's partition in a transaction of its own, so that a run holds no lock on the schema.
// It looks first, since only a month's first run need wait for the log.
func (p postgresSchema) openMonth(ctx context.Context, l *Ledger, month string) error {
	tables, err := p.tables(ctx, l.db)
	if err != nil || slices.Contains(tables, "lines_"+strings.ReplaceAll(month, "-", "_")) {
		return err
	}
	return l.write(ctx, func(t *tx) error {
		_, err := t.ExecContext(ctx, "SELECT open_month($1)", month)
		return err
	})
}

func (postgresSchema) lock(ctx context.Context, t *tx, what string) error {
	_, err := t.ExecContext(ctx, "SELECT pg_advisory_xact_lock('log'::regclass::oid::int, hashtext($1))", what)
	return err
}

// insert writes COPY's binary format itself, which is several times quicker than having pgx look up each cell's type.
func (postgresSchema) insert(ctx context.Context, t *tx, b bulk) error {
	return t.conn.Raw(func(driverConn any) error {
		statement := fmt.Sprintf("COPY %s (%s) FROM STDIN (FORMAT binary)", b.table, strings.Join(b.columns, ", "))
		stream := &copyStream{bulk: b, unread: []byte("PGCOPY\n\xff\r\n\x00" + "\x00\x00\x00\x00" + "\x00\x00\x00\x00")}
		_, err := driverConn.(*stdlib.Conn).Conn().PgConn().CopyFrom(ctx, stream, statement)
		return err
	})
}

// A copyStream encodes rows as they are read: a header, then each row's count of cells, and each cell's length and bytes.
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
	b, order := s.buffer[:0], binary.BigEndian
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
		b, s.next = append(b, 0xff, 0xff), s.next+1 // the trailer
	}
	s.buffer, s.unread = b, b
}
