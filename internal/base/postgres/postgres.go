// Package postgres connects to one schema of a PostgreSQL database, with settings that do not depend on the server's
// defaults: no other schema is searched, text is UTF-8, a commit is durable, and a silent client loses its locks.
//
// The settings are applied after connecting, since poolers refuse start-up parameters. Behind a pooler they are applied
// to each transaction alone, since the next may run on another connection, and this one may go to another client.
//
// Start reading at [Find], which resolves a connection string, and [Database.Open], which connects.
package postgres

import (
	"cmp"
	"context"
	"database/sql/driver"
	"errors"
	"fmt"
	"io"
	"maps"
	"net"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/gridledger/gridledger/internal/base/waiting"
)

const (
	idleTimeout = "idle_in_transaction_session_timeout"
	sendTimeout = "tcp_user_timeout"
)

// defaultTimeouts have the server end a transaction whose client has been silent for a minute.
// Keepalives notice a machine that has gone, the idle timeout a process that is frozen, and the send timeout
// either of them in the middle of an answer. A location may give other values.
var defaultTimeouts = map[string]string{
	"tcp_keepalives_idle":     "20",
	"tcp_keepalives_interval": "10",
	"tcp_keepalives_count":    "4",
	idleTimeout:               "60s",
	sendTimeout:               "60s",
}

// A Database is a schema on a server, and the way to reach it. It holds no connection.
type Database struct {
	Schema string // it need not exist yet

	// PassedOver is a schema that the server's own search path puts first, but that is missing or closed to this role.
	PassedOver string

	// Pooled says that a pooler, such as PgBouncer, is in between.
	Pooled bool

	// Encoding is the database's own, and DefaultEncoding what the server takes a client to send unless it is told.
	Encoding, DefaultEncoding string

	// IdleLimit is how long a transaction that writes may be silent. Zero is no limit.
	IdleLimit time.Duration

	name     string
	config   *pgx.ConnConfig
	settings map[string]string
}

// Find connects once, to learn which schema a location means and whether it goes through a pooler.
func Find(ctx context.Context, location string) (*Database, error) {
	config, err := parse(location)
	if err != nil {
		return nil, err
	}
	address := net.JoinHostPort(config.Host, strconv.Itoa(int(config.Port)))
	d := &Database{config: config, settings: make(map[string]string)}
	d.name = "postgres://" + address + "/" + config.Database
	for name, usual := range defaultTimeouts {
		value, _ := takeServerSetting(config, name)
		d.settings[name] = cmp.Or(value, usual)
	}
	path, named := takeServerSetting(config, "search_path")
	if named {
		d.name += "?search_path=" + pathEntry.FindString(path)
	}
	if config.RuntimeParams["client_encoding"] == "auto" { // libpq's word for the terminal's
		delete(config.RuntimeParams, "client_encoding")
	}

	defer waiting.ForAnswer(waiting.Listener(ctx), d.name)()
	if err := d.inspectServer(ctx, path, named); err != nil {
		return nil, fmt.Errorf("opening %s: %w", d, err)
	}
	d.settings["search_path"] = pgx.Identifier{d.Schema}.Sanitize() + ", pg_temp" // else temporary tables come first
	if d.Pooled && config.DefaultQueryExecMode == pgx.QueryExecModeCacheStatement {
		config.DefaultQueryExecMode = pgx.QueryExecModeCacheDescribe // which names no prepared statement
	}
	if d.HoldsUTF8() {
		config.RuntimeParams["client_encoding"] = "UTF8" // one of the few that poolers accept
	}
	return d, nil
}

// String names the database, without any password.
func (d *Database) String() string { return d.name }

// HoldsUTF8 reports whether the database keeps any text as it is sent, and so sorts it as Go does.
func (d *Database) HoldsUTF8() bool { return d.Encoding == "UTF8" || d.Encoding == "SQL_ASCII" }

// UseDefaultEncoding makes later connections declare their text to be in DefaultEncoding, and not in UTF-8.
func (d *Database) UseDefaultEncoding() {
	d.config.RuntimeParams["client_encoding"] = d.DefaultEncoding
}

// inspectServer fills in what only the server can tell: the encodings, the idle limit, the schema and any pooler.
// If named is true, path is the search path that the location gave.
func (d *Database) inspectServer(ctx context.Context, path string, named bool) error {
	config := d.config.Copy()
	config.DefaultQueryExecMode = pgx.QueryExecModeExec
	conn, err := pgx.ConnectConfig(ctx, config)
	if err != nil {
		return err
	}
	defer conn.Close(ctx) //nolint:errcheck // nothing was written
	d.Encoding = conn.PgConn().ParameterStatus("server_encoding")
	d.DefaultEncoding = conn.PgConn().ParameterStatus("client_encoding")

	return pgx.BeginFunc(ctx, conn, func(tx pgx.Tx) error {
		settings := "SET LOCAL " + idleTimeout + " = " + quoteLiteral(d.settings[idleTimeout])
		if d.HoldsUTF8() {
			settings += "; SET LOCAL client_encoding = UTF8"
		}
		if _, err := tx.Exec(ctx, settings); err != nil {
			return err
		}
		var server searchPath
		var process uint32
		var milliseconds int64
		err := tx.QueryRow(ctx, `
			SELECT pg_backend_pid(), setting::bigint, current_setting('search_path'), current_user::text,
				ARRAY(SELECT nspname::text FROM pg_namespace WHERE has_schema_privilege(oid, 'USAGE')),
				ARRAY(SELECT nspname::text FROM pg_namespace)
			FROM pg_settings WHERE name = $1`, idleTimeout).
			Scan(&process, &milliseconds, &server.path, &server.role, &server.usable, &server.existing)
		if err != nil {
			return err
		}
		d.Pooled = process != conn.PgConn().PID() // a pooler gives its clients a process ID of its own
		d.IdleLimit = time.Duration(milliseconds) * time.Millisecond
		if named {
			d.Schema, err = server.firstNamed(path)
		} else {
			d.Schema, d.PassedOver, err = server.serverChoice()
		}
		return err
	})
}

func quoteLiteral(text string) string {
	return "E'" + strings.NewReplacer(`\`, `\\`, `'`, `''`).Replace(text) + "'"
}

// settingsSQL returns the statement that applies the settings, to the transaction if local and else to the session.
// A reader blocks no writer, so it has no idle or send timeout.
func (d *Database) settingsSQL(local, reader bool) string {
	values := make(map[string]string)
	for name, value := range d.settings {
		values[name] = quoteLiteral(value)
	}
	// Only off is overridden: every other value waits for the disk, and some for a standby too.
	values["synchronous_commit"] = "COALESCE(NULLIF(current_setting('synchronous_commit'), 'off'), 'on')"
	if reader {
		values[idleTimeout] = "'0'"
		values[sendTimeout] = "'0'"
		values["default_transaction_read_only"] = "'on'"
	}
	var calls []string
	for _, name := range slices.Sorted(maps.Keys(values)) {
		calls = append(calls, fmt.Sprintf("set_config('%s', %s, %t)", name, values[name], local))
	}
	return "SELECT " + strings.Join(calls, ", ")
}

// configureSession applies the settings to a new connection's whole session, unless a pooler may share it.
func (d *Database) configureSession(ctx context.Context, conn *pgx.Conn, reader bool) error {
	if d.Pooled {
		return nil
	}
	_, err := conn.Exec(ctx, d.settingsSQL(false, reader))
	return err
}

// Pool returns a pool of pgx's own connections.
// Behind a pooler, only transactions that start with the options from Begin have the settings.
func (d *Database) Pool(ctx context.Context) (*pgxpool.Pool, error) {
	config, err := pgxpool.ParseConfig("sslmode=disable") // for the pool's defaults alone
	if err != nil {
		return nil, err
	}
	config.ConnConfig = d.config.Copy()
	config.AfterConnect = func(ctx context.Context, conn *pgx.Conn) error {
		return d.configureSession(ctx, conn, false)
	}
	return pgxpool.NewWithConfig(ctx, config)
}

// Begin returns the options that apply the settings to a transaction on a connection from Pool.
func (d *Database) Begin() pgx.TxOptions {
	return pgx.TxOptions{BeginQuery: "BEGIN ISOLATION LEVEL READ COMMITTED; " + d.settingsSQL(true, false)}
}

// IsOutage reports whether an error means that the server is down, is out of reach or has hung up,
// and not that it refused what was asked.
func IsOutage(err error) bool {
	if refusal, ok := errors.AsType[*pgconn.PgError](err); ok {
		const (
			connectionException  = "08" // SQLSTATE classes
			operatorIntervention = "57P"
			idleInTransaction    = "25P03"
		)
		code := refusal.Code
		return strings.HasPrefix(code, connectionException) || strings.HasPrefix(code, operatorIntervention) ||
			code == idleInTransaction
	}
	_, network := errors.AsType[net.Error](err)
	hungUp := errors.Is(err, io.ErrUnexpectedEOF) || errors.Is(err, io.EOF) || errors.Is(err, pgconn.ErrConnClosed)
	return network || hungUp || errors.Is(err, driver.ErrBadConn) || pgconn.SafeToRetry(err)
}
