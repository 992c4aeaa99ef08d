package queue

import (
	"context"
	"crypto/rand"
	"database/sql"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/riverqueue/river"
)

const rescueEvery = time.Second

// A shift is a worker's time in one transaction, which does nothing but hold a lock in the shift's name.
// Unlike a session's lock, that holds behind a pooler, and is lost by a frozen worker as by a dead one.
// River would take an hour to give up on a dead worker's job; a free lock tells at once.
// A worker that loses the database starts a new shift, and so rescues its own jobs too.
type shift struct {
	name   string
	queue  *Queue
	lock   *sql.Tx
	client *river.Client[pgx.Tx]
}

func (q *Queue) startShift(ctx context.Context, atOnce int, handle Handler) (s *shift, err error) {
	s = &shift{name: "worker-" + rand.Text(), queue: q}
	workers := river.NewWorkers()
	river.AddWorker(workers, river.WorkFunc(func(ctx context.Context, job *river.Job[ticket]) error { return q.do(ctx, job, handle) }))
	s.client, err = q.client(river.Config{
		ID: s.name, Workers: workers, JobTimeout: -1, FetchPollInterval: rescueEvery,
		Queues: map[string]river.QueueConfig{river.QueueDefault: {MaxWorkers: atOnce}},
	})
	if err != nil {
		return nil, err
	}
	// The shift outlasts ctx, to finish the jobs in hand.
	lasting := context.WithoutCancel(ctx)
	s.lock, err = q.holdLock(lasting, shiftLock, s.name)
	if err != nil {
		return nil, err
	}
	if err := s.client.Start(lasting); err != nil {
		_ = s.lock.Rollback() // which frees the lock even if it fails
		return nil, err
	}
	return s, nil
}

// holdLock waits for an advisory lock, and returns the transaction that holds it.
// That has no snapshot and locks no table, so however long it lasts it keeps nothing from being vacuumed.
func (q *Queue) holdLock(ctx context.Context, class, name string) (*sql.Tx, error) {
	defer q.awaitAnswer(ctx)()
	tx, err := q.locks.BeginTx(ctx, &sql.TxOptions{Isolation: sql.LevelReadCommitted})
	if err != nil {
		return nil, err
	}
	_, err = tx.ExecContext(ctx, "SELECT pg_advisory_xact_lock("+class+", hashtext($1))", name)
	if err == nil {
		// The setting is new in version 17. Having no parameters, this also frees the last statement's snapshot.
		_, err = tx.ExecContext(ctx,
			"SELECT set_config(name, '0', true) FROM pg_settings WHERE name = 'transaction_timeout'")
	}
	if err != nil {
		_ = tx.Rollback() // which frees the lock even if it fails
		return nil, err
	}
	return tx, nil
}

// watch rescues jobs until ctx ends, or the database is lost.
func (s *shift) watch(ctx context.Context) error {
	for {
		// To cut a query short would close the connection, while jobs are still in hand.
		if err := s.rescue(context.WithoutCancel(ctx)); err != nil || !pause(ctx, rescueEvery) {
			return err
		}
	}
}

// rescue hands out again the jobs of shifts that are over, or gives them up if they have had their attempts.
func (s *shift) rescue(ctx context.Context) error {
	defer s.queue.awaitAnswer(ctx)()
	if _, err := s.lock.ExecContext(ctx, "SELECT"); err != nil {
		return err // this shift is over too
	}
	return s.queue.transact(ctx, func(tx pgx.Tx) error {
		_, err := tx.Exec(ctx, rescueJobs, s.name)
		return err
	})
}

const rescueJobs = `
	UPDATE river_job SET
		state = CASE WHEN attempt < max_attempts THEN 'available' ELSE 'discarded' END::river_job_state,
		finalized_at = CASE WHEN attempt >= max_attempts THEN now() END,
		errors = array_append(errors, jsonb_build_object('at', now(), 'attempt', attempt, 'error', 'its worker died'))
	WHERE CASE WHEN state = 'running' AND attempted_by[cardinality(attempted_by)] <> $1
		THEN pg_try_advisory_xact_lock(` + shiftLock + `, hashtext(attempted_by[cardinality(attempted_by)])) END
		AND state = 'running'`

// end finishes the jobs in hand, and only then gives up the lock.
func (s *shift) end(ctx context.Context) error {
	defer s.lock.Rollback() //nolint:errcheck // it frees the lock even if it fails
	return s.client.Stop(ctx)
}

func (q *Queue) hasWorker(ctx context.Context) (has bool, err error) {
	err = q.transact(ctx, func(tx pgx.Tx) error {
		return tx.QueryRow(ctx, `
			SELECT COUNT(*) > 0 FROM pg_locks WHERE locktype = 'advisory' AND classid = `+shiftLock+` AND objsubid = 2
				AND database = (SELECT oid FROM pg_database WHERE datname = current_database())`).Scan(&has)
	})
	return has, err
}
