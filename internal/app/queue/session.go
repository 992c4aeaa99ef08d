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

// A workerSession is the time for which a worker is known to be alive. It lasts as long as one transaction, which does
// nothing but hold an advisory lock named after the session. River would take an hour to give up on a dead worker's
// job; here, a running job whose session's lock is free is handed out again at once.
//
// A transaction's lock, unlike a connection's, works behind a pooler, and a frozen worker loses it as a dead one does.
// A worker that loses the database starts a new session, and so rescues its own earlier jobs too.
type workerSession struct {
	name   string
	queue  *Queue
	lock   *sql.Tx
	client *river.Client[pgx.Tx]
}

func (q *Queue) startSession(ctx context.Context, atOnce int, handle Handler) (s *workerSession, err error) {
	s = &workerSession{name: "worker-" + rand.Text(), queue: q}
	workers := river.NewWorkers()
	run := func(ctx context.Context, job *river.Job[jobArgs]) error { return q.runJob(ctx, job, handle) }
	river.AddWorker(workers, river.WorkFunc(run))
	s.client, err = q.client(river.Config{
		ID: s.name, Workers: workers, JobTimeout: -1, FetchPollInterval: rescueEvery,
		Queues: map[string]river.QueueConfig{river.QueueDefault: {MaxWorkers: atOnce}},
	})
	if err != nil {
		return nil, err
	}

	// The session outlasts ctx, to finish the jobs that it has started.
	uncancelled := context.WithoutCancel(ctx)
	s.lock, err = q.holdLock(uncancelled, sessionLock, s.name)
	if err != nil {
		return nil, err
	}
	if err := s.client.Start(uncancelled); err != nil {
		_ = s.lock.Rollback() // which frees the lock even if it fails
		return nil, err
	}
	return s, nil
}

// holdLock waits for an advisory lock, and returns the transaction that holds it.
// That has no snapshot and locks no table, so however long it lasts it keeps nothing from being vacuumed.
func (q *Queue) holdLock(ctx context.Context, class, name string) (*sql.Tx, error) {
	defer q.warnIfSlow(ctx)()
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

// rescueUntilDone rescues jobs until ctx ends, or the database is lost.
func (s *workerSession) rescueUntilDone(ctx context.Context) error {
	for {
		// Cancelling a query would close the connection and free the lock, while jobs are still running.
		if err := s.rescueOrphanedJobs(context.WithoutCancel(ctx)); err != nil {
			return err
		}
		if !pause(ctx, rescueEvery) {
			return nil
		}
	}
}

// rescueOrphanedJobs makes the running jobs of ended sessions available again,
// or discards those that have used all their attempts.
func (s *workerSession) rescueOrphanedJobs(ctx context.Context) error {
	defer s.queue.warnIfSlow(ctx)()
	if _, err := s.lock.ExecContext(ctx, "SELECT"); err != nil {
		return err // this session has lost its lock too
	}
	return s.queue.transact(ctx, func(tx pgx.Tx) error {
		_, err := tx.Exec(ctx, rescueJobs, s.name)
		return err
	})
}

// rescueJobs finds the running jobs of other sessions than $1, whose lock it can take.
// The CASE keeps the server from trying the lock of any other row.
const rescueJobs = `
	UPDATE river_job SET
		state = CASE WHEN attempt < max_attempts THEN 'available' ELSE 'discarded' END::river_job_state,
		finalized_at = CASE WHEN attempt >= max_attempts THEN now() END,
		errors = array_append(errors, jsonb_build_object('at', now(), 'attempt', attempt, 'error', 'its worker died'))
	WHERE CASE WHEN state = 'running' AND attempted_by[cardinality(attempted_by)] <> $1
		THEN pg_try_advisory_xact_lock(` + sessionLock + `, hashtext(attempted_by[cardinality(attempted_by)])) END
		AND state = 'running'`

// end finishes the jobs that are running, and only then releases the lock.
func (s *workerSession) end(ctx context.Context) error {
	defer s.lock.Rollback() //nolint:errcheck // it frees the lock even if it fails
	return s.client.Stop(ctx)
}

// hasWorker reports whether any worker holds a session's lock in this schema.
func (q *Queue) hasWorker(ctx context.Context) (has bool, err error) {
	err = q.transact(ctx, func(tx pgx.Tx) error {
		return tx.QueryRow(ctx, `
			SELECT COUNT(*) > 0 FROM pg_locks
			WHERE locktype = 'advisory' AND classid = `+sessionLock+` AND objsubid = 2
				AND database = (SELECT oid FROM pg_database WHERE datname = current_database())`).Scan(&has)
	})
	return has, err
}
