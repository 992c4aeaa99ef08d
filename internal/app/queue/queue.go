// Package queue shares jobs among worker processes, through River on the PostgreSQL
// database that holds the ledger. A job is a day and some bytes; this package knows no more of it.
package queue

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"
	"github.com/riverqueue/river"
	"github.com/riverqueue/river/riverdriver/riverpgxv5"
	"github.com/riverqueue/river/rivermigrate"
)

// maxAttempts is how often a job is tried when its worker dies or the database fails it.
const maxAttempts = 3

// Our advisory locks' first keys, in SQL. The ledger's are the number of its table log.
const (
	setUpLock = "1"                               // below any table's number
	shiftLock = "'river_job'::regclass::oid::int" // so that each schema has its own
)

// A Queue is a connection to the jobs in one database schema.
type Queue struct{ pool *pgxpool.Pool }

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
func Open(ctx context.Context, url string) (*Queue, error) {
	config, err := pgxpool.ParseConfig(url)
	if err != nil {
		return nil, errors.New("the ledger's URL is not valid") // the parser's words could hold a password
	}
	config.ConnConfig.ConnectTimeout = cmp.Or(config.ConnConfig.ConnectTimeout, 30*time.Second)
	// So that the server soon notices a worker whose machine has gone.
	config.ConnConfig.RuntimeParams["tcp_keepalives_idle"] = "20"
	config.ConnConfig.RuntimeParams["tcp_keepalives_interval"] = "5"
	pool, err := pgxpool.NewWithConfig(ctx, config)
	if err != nil {
		return nil, err
	}
	q := &Queue{pool}
	if err := q.setUp(ctx); err != nil {
		pool.Close()
		return nil, fmt.Errorf("setting up the queue: %w", err)
	}
	return q, nil
}

// Close releases the connections.
func (q *Queue) Close() { q.pool.Close() }

func (q *Queue) setUp(ctx context.Context) error {
	migrator, err := rivermigrate.New(riverpgxv5.New(q.pool), &rivermigrate.Config{Logger: slog.New(slog.DiscardHandler)})
	if err != nil {
		return err
	}
	return pgx.BeginFunc(ctx, q.pool, func(tx pgx.Tx) error {
		if _, err := tx.Exec(ctx, "SELECT pg_advisory_xact_lock("+setUpLock+", 0)"); err != nil {
			return err
		}
		if _, err := migrator.Migrate(ctx, rivermigrate.DirectionUp, nil); err != nil {
			return err
		}
		var made bool
		if err := tx.QueryRow(ctx, "SELECT to_regclass('job_parcels') IS NOT NULL").Scan(&made); err != nil || made {
			return err
		}
		_, err := tx.Exec(ctx, `CREATE TABLE job_parcels (
			job    BIGINT NOT NULL REFERENCES river_job ON DELETE CASCADE,
			output BOOLEAN NOT NULL,
			part   INTEGER NOT NULL,
			data   BYTEA NOT NULL,
			PRIMARY KEY (job, output, part))`)
		return err
	})
}

func (q *Queue) client(config river.Config) (*river.Client[pgx.Tx], error) {
	config.Logger, config.MaxAttempts = slog.New(slog.DiscardHandler), maxAttempts
	return river.NewClient(riverpgxv5.New(q.pool), &config)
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
	rows, _ := q.pool.Query(ctx, "SELECT data FROM job_parcels WHERE job = $1 AND output = $2 ORDER BY part", job, bool(s)) // the rows hold any error
	parts, err := pgx.CollectRows(rows, pgx.RowTo[[]byte])
	return slices.Concat(parts...), err
}
