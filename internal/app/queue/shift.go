package queue

import (
	"context"
	"crypto/rand"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/riverqueue/river"
)

const rescueEvery = time.Second

// A shift is a worker's time on one connection, which holds a lock in the shift's name.
// River would take an hour to give up on a dead worker's job; a free lock tells at once.
// A worker that loses the database starts a new shift, and so rescues its own jobs too.
type shift struct {
	name   string
	conn   *pgx.Conn
	client *river.Client[pgx.Tx]
}

func (q *Queue) startShift(ctx context.Context, atOnce int, handle Handler) (s *shift, err error) {
	s = &shift{name: "worker-" + rand.Text()}
	workers := river.NewWorkers()
	river.AddWorker(workers, river.WorkFunc(func(ctx context.Context, job *river.Job[ticket]) error { return q.do(ctx, job, handle) }))
	s.client, err = q.client(river.Config{
		ID: s.name, Workers: workers, JobTimeout: -1, FetchPollInterval: rescueEvery,
		Queues: map[string]river.QueueConfig{river.QueueDefault: {MaxWorkers: atOnce}},
	})
	if err != nil {
		return nil, err
	}
	if s.conn, err = pgx.ConnectConfig(ctx, q.pool.Config().ConnConfig); err != nil {
		return nil, err
	}
	if _, err = s.conn.Exec(ctx, "SELECT pg_advisory_lock("+shiftLock+", hashtext($1))", s.name); err == nil {
		err = s.client.Start(context.WithoutCancel(ctx))
	}
	if err != nil {
		_ = s.conn.Close(ctx) // which frees the lock even if it fails
		return nil, err
	}
	return s, nil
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
	_, err := s.conn.Exec(ctx, `
		UPDATE river_job SET
			state = CASE WHEN attempt < max_attempts THEN 'available' ELSE 'discarded' END::river_job_state,
			finalized_at = CASE WHEN attempt >= max_attempts THEN now() END,
			errors = array_append(errors, jsonb_build_object('at', now(), 'attempt', attempt, 'error', 'its worker died'))
		WHERE CASE WHEN state = 'running' AND attempted_by[cardinality(attempted_by)] <> $1
			THEN pg_try_advisory_xact_lock(`+shiftLock+`, hashtext(attempted_by[cardinality(attempted_by)])) END
			AND state = 'running'`, s.name)
	return err
}

// end finishes the jobs in hand, and only then gives up the lock.
func (s *shift) end(ctx context.Context) error {
	defer s.conn.Close(ctx) //nolint:errcheck // it frees the lock even if it fails
	return s.client.Stop(ctx)
}

func (q *Queue) hasWorker(ctx context.Context) (has bool, err error) {
	err = q.pool.QueryRow(ctx, `SELECT COUNT(*) > 0 FROM pg_locks WHERE locktype = 'advisory' AND classid = `+shiftLock+` AND objsubid = 2
		AND database = (SELECT oid FROM pg_database WHERE datname = current_database())`).Scan(&has)
	return has, err
}
