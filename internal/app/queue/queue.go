// Package queue shares jobs among worker processes, using the River job queue in the PostgreSQL database that holds
// the ledger. A job is a task, a day and some bytes of input, which this package does not interpret.
//
// Start reading at [Queue.Do], which submits jobs and waits for them, and [Queue.Work], which does them.
// session.go explains how the jobs of a dead worker are handed out again.
package queue

import (
	"context"
	"database/sql"
	"fmt"
	"log/slog"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"
	"github.com/riverqueue/river"
	"github.com/riverqueue/river/riverdriver/riverpgxv5"

	"github.com/gridledger/gridledger/internal/base/postgres"
	"github.com/gridledger/gridledger/internal/base/waiting"
)

// maxAttempts is how often a job is tried when its worker dies or the database fails it.
const maxAttempts = 3

// The first keys of the queue's advisory locks, as SQL. The ledger's locks use the OID of its table log.
const (
	setUpLock   = "1"                               // below any table's OID
	sessionLock = "'river_job'::regclass::oid::int" // so that each schema has its own
)

// A Queue is a connection to the jobs in one database schema.
type Queue struct {
	database *postgres.Database
	pool     *pgxpool.Pool // for River, and for short transactions
	locks    *sql.DB       // for transactions that hold a lock for long, and so need a heartbeat
}

// A Job is one day's work.
type Job struct {
	Task, Day string
	Input     []byte
}

// jobArgs is the part of a job that River stores. The input is kept in a table of its own,
// since it may be large and River reads and writes its rows whole.
type jobArgs struct {
	Task string `json:"task"`
	Day  string `json:"day"`
}

func (jobArgs) Kind() string { return "gridledger_day" }

// Open connects to the database of a ledger that has been opened, and makes the queue's tables if need be.
func Open(ctx context.Context, location string) (*Queue, error) {
	database, err := postgres.Find(ctx, location)
	if err != nil {
		return nil, err
	}
	pool, err := database.Pool(ctx)
	if err != nil {
		return nil, err
	}
	q := &Queue{database, pool, database.Open(false)}
	if err := q.setUp(ctx); err != nil {
		q.Close()
		return nil, fmt.Errorf("setting up the queue: %w", err)
	}
	return q, nil
}

// Close releases the connections.
func (q *Queue) Close() {
	q.pool.Close()
	_ = q.locks.Close() // they have written nothing
}

// riverSchema is the schema that River must name in its statements. It accepts only plain names,
// so it is given none where the search path of every connection is pinned.
func (q *Queue) riverSchema() string {
	if q.database.Pooled {
		return q.database.Schema
	}
	return ""
}

func (q *Queue) client(config river.Config) (*river.Client[pgx.Tx], error) {
	config.Logger = slog.New(slog.DiscardHandler)
	config.MaxAttempts = maxAttempts
	config.Schema = q.riverSchema()
	config.PollOnly = q.database.Pooled // LISTEN needs a session
	return river.NewClient(riverpgxv5.New(q.pool), &config)
}

// transact runs do in a transaction on the ledger's schema.
func (q *Queue) transact(ctx context.Context, do func(pgx.Tx) error) error {
	return pgx.BeginTxFunc(ctx, q.pool, q.database.Begin(), do)
}

// warnIfSlow tells the user that the database is slow to answer, unless stop is called soon.
func (q *Queue) warnIfSlow(ctx context.Context) (stop func() bool) {
	return waiting.ForAnswer(waiting.Listener(ctx), q.database.String())
}

func lostDatabaseWarning(cause error) string {
	return "lost the database, and will keep trying: " + cause.Error()
}

// pause sleeps for d and reports true, unless ctx ends first.
func pause(ctx context.Context, d time.Duration) bool {
	select {
	case <-ctx.Done():
		return false
	case <-time.After(d):
		return true
	}
}
