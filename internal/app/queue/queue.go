// Package queue shares jobs among worker processes, through River on the PostgreSQL
// database that holds the ledger. A job is a day and some bytes; this package knows no more of it.
package queue

import (
	"context"
	"database/sql"
	"fmt"
	"log/slog"
	"slices"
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

// Our advisory locks' first keys, in SQL. The ledger's are the number of its table log.
const (
	setUpLock = "1"                               // below any table's number
	shiftLock = "'river_job'::regclass::oid::int" // so that each schema has its own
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

// ticket is a job as River has it. The input is kept apart, since River reads and writes its rows whole.
type ticket struct {
	Task string `json:"task"`
	Day  string `json:"day"`
}

func (ticket) Kind() string { return "gridledger_day" }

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

// awaitAnswer reports a step that should be quick, unless stop is called in good time.
func (q *Queue) awaitAnswer(ctx context.Context) (stop func() bool) {
	return waiting.ForAnswer(waiting.Listener(ctx), q.database.String())
}

func lostDatabase(cause error) string {
	return "lost the database, and will keep trying: " + cause.Error()
}

// pause waits a while, and reports whether ctx lasted.
func pause(ctx context.Context, d time.Duration) bool {
	select {
	case <-ctx.Done():
		return false
	case <-time.After(d):
		return true
	}
}

// A side of a job is its input or its output.
type side bool

const input, output side = false, true

const parcelBytes = 8 << 20

func store(ctx context.Context, tx pgx.Tx, job int64, s side, data []byte) error {
	batch := new(pgx.Batch)
	batch.Queue("DELETE FROM job_parcels WHERE job = $1 AND output = $2", job, bool(s)) // of an earlier attempt
	for part := range slices.Chunk(data, parcelBytes) {
		batch.Queue("INSERT INTO job_parcels VALUES ($1, $2, $3, $4)", job, bool(s), batch.Len(), part)
	}
	return tx.SendBatch(ctx, batch).Close()
}

func (q *Queue) load(ctx context.Context, job int64, s side) ([]byte, error) {
	var parts [][]byte
	err := q.transact(ctx, func(tx pgx.Tx) error {
		const query = "SELECT data FROM job_parcels WHERE job = $1 AND output = $2 ORDER BY part"
		rows, err := tx.Query(ctx, query, job, bool(s))
		if err == nil {
			parts, err = pgx.CollectRows(rows, pgx.RowTo[[]byte])
		}
		return err
	})
	return slices.Concat(parts...), err
}
