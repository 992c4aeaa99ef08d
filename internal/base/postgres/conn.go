package postgres

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"errors"
	"io"
	"sync"
	"time"

	"github.com/jackc/pgx/v5/stdlib"
)

// Open returns connections for database/sql, on which every statement has the package's settings.
//
// While this process runs, a transaction that writes never reaches the idle limit, however long it computes between
// statements, because a heartbeat pings the server. A frozen process has no heartbeat, and so loses its locks.
func (d *Database) Open(readOnly bool) *sql.DB {
	return sql.OpenDB(connector{stdlib.GetConnector(*d.config.Copy()), d, readOnly})
}

type connector struct {
	driver.Connector
	database *Database
	readOnly bool
}

func (c connector) Connect(ctx context.Context) (driver.Conn, error) {
	opened, err := c.Connector.Connect(ctx)
	if err != nil {
		return nil, err
	}
	inner := opened.(*stdlib.Conn)
	if err := c.database.configureSession(ctx, inner.Conn(), c.readOnly); err != nil {
		return nil, errors.Join(err, inner.Close())
	}
	return &conn{Conn: inner, database: c.database, readOnly: c.readOnly}, nil
}

// A conn wraps pgx's connection, to add the settings and the heartbeat.
type conn struct {
	*stdlib.Conn
	database *Database
	readOnly bool

	// database/sql uses a connection from one goroutine at a time. The heartbeat is a second.
	mu      sync.Mutex
	tx      *transaction // the one in progress
	reading bool         // a query's rows are open
}

// A transaction has had the settings applied. Its heartbeat, if it has one, stops when ended is closed.
type transaction struct {
	inner driver.Tx
	conn  *conn
	ended chan struct{}
}

func (c *conn) BeginTx(ctx context.Context, options driver.TxOptions) (driver.Tx, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	options.ReadOnly = options.ReadOnly || c.readOnly
	inner, err := c.begin(ctx, options, options.ReadOnly)
	if err != nil {
		return nil, err
	}
	c.tx = &transaction{inner, c, make(chan struct{})}
	if !options.ReadOnly && c.database.IdleLimit > 0 {
		go c.tx.keepAlive(c.database.IdleLimit / beatsPerLimit)
	}
	return c.tx, nil
}

func (c *conn) begin(ctx context.Context, options driver.TxOptions, reader bool) (driver.Tx, error) {
	tx, err := c.Conn.BeginTx(ctx, options)
	if err != nil {
		return nil, err
	}
	if _, err := c.Conn.ExecContext(ctx, c.database.settingsSQL(true, reader), nil); err != nil {
		_ = tx.Rollback() // pgx closes the connection if this fails
		return nil, err
	}
	return tx, nil
}

// beatsPerLimit is how many heartbeats are sent within one idle limit.
const beatsPerLimit = 10

func (t *transaction) keepAlive(every time.Duration) {
	ticker := time.NewTicker(every)
	defer ticker.Stop()
	for {
		select {
		case <-t.ended:
			return
		case <-ticker.C:
			t.beat()
		}
	}
}

func (t *transaction) beat() {
	c := t.conn
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.tx != t || c.reading {
		return
	}
	ctx, cancel := context.WithTimeout(context.Background(), max(c.database.IdleLimit, time.Minute))
	defer cancel()
	_ = c.Conn.Conn().Ping(ctx) // a failure closes the connection, which the next statement reports
}

func (t *transaction) Commit() error   { return t.end(t.inner.Commit) }
func (t *transaction) Rollback() error { return t.end(t.inner.Rollback) }

func (t *transaction) end(how func() error) error {
	t.conn.mu.Lock()
	defer t.conn.mu.Unlock()
	t.conn.tx = nil
	close(t.ended)
	return how()
}

// beginIfPooled starts a transaction for a single statement behind a pooler, so that it has the settings.
// The caller passes the statement's error to finish, which commits or rolls back.
func (c *conn) beginIfPooled(ctx context.Context, reader bool) (finish func(error) error, err error) {
	if c.tx != nil || !c.database.Pooled {
		return func(err error) error { return err }, nil
	}
	tx, err := c.begin(ctx, driver.TxOptions{ReadOnly: c.readOnly}, reader)
	if err != nil {
		return nil, err
	}
	return func(err error) error {
		if err != nil {
			_ = tx.Rollback() // pgx closes the connection if this fails
			return err
		}
		return tx.Commit()
	}, nil
}

func (c *conn) ExecContext(ctx context.Context, query string, args []driver.NamedValue) (driver.Result, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	finish, err := c.beginIfPooled(ctx, c.readOnly)
	if err != nil {
		return nil, err
	}
	result, err := c.Conn.ExecContext(ctx, query, args)
	return result, finish(err)
}

func (c *conn) QueryContext(ctx context.Context, query string, args []driver.NamedValue) (driver.Rows, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	finish, err := c.beginIfPooled(ctx, true)
	if err != nil {
		return nil, err
	}
	inner, err := c.Conn.QueryContext(ctx, query, args)
	if err != nil {
		return nil, finish(err)
	}
	c.reading = true
	return &rows{inner.(*stdlib.Rows), c, finish}, nil
}

type rows struct {
	*stdlib.Rows
	conn   *conn
	finish func(error) error
}

func (r *rows) Close() error {
	r.conn.mu.Lock()
	defer r.conn.mu.Unlock()
	r.conn.reading = false
	return r.finish(r.Rows.Close())
}

func (c *conn) Close() error {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.Conn.Close()
}

// CopyFrom runs a COPY ... FROM STDIN statement in the transaction in progress on a connection from Open.
func CopyFrom(ctx context.Context, on *sql.Conn, statement string, data io.Reader) error {
	return on.Raw(func(driverConn any) error {
		c := driverConn.(*conn)
		c.mu.Lock()
		defer c.mu.Unlock()
		_, err := c.Conn.Conn().PgConn().CopyFrom(ctx, data, statement)
		return err
	})
}
