package queue

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/riverqueue/river"
)

const rescueEvery = time.Second

// A Handler does a job, perhaps not for the first time, and returns its output.
// After an error the job is tried again, unless the error is Final.
type Handler func(context.Context, Job) ([]byte, error)

// Final marks an error that another attempt would only repeat.
type Final struct{ error }

// Finally returns err as Final.
func Finally(err error) error { return Final{err} }

// Work does jobs, so many at a time, until ctx ends; then it finishes those in hand.
// It calls ready once it is taking jobs, and warn while it cannot reach the database.
func (q *Queue) Work(ctx context.Context, atOnce int, handle Handler, ready func(), warn func(string)) error {
	id, workers := "worker-"+rand.Text(), river.NewWorkers()
	river.AddWorker(workers, river.WorkFunc(func(ctx context.Context, job *river.Job[ticket]) error { return q.do(ctx, job, handle) }))
	client, err := q.client(river.Config{
		ID: id, Workers: workers, JobTimeout: -1, FetchPollInterval: rescueEvery,
		Queues: map[string]river.QueueConfig{river.QueueDefault: {MaxWorkers: atOnce}},
	})
	if err != nil {
		return err
	}
	alive := &presence{config: q.pool.Config().ConnConfig, worker: id}
	running := context.WithoutCancel(ctx)
	defer alive.leave(running)
	if err := alive.rescue(ctx); err != nil {
		return err
	}
	if err := client.Start(running); err != nil {
		return err
	}
	ready()
	for reachable := true; ; {
		select {
		case <-ctx.Done():
			return client.Stop(running)
		case <-time.After(rescueEvery):
		}
		err := alive.rescue(running)
		if err != nil && reachable {
			warn(fmt.Sprintf("lost the database, and will keep trying: %v", err))
		}
		reachable = err == nil
	}
}

func (q *Queue) do(ctx context.Context, job *river.Job[ticket], handle Handler) error {
	in, err := q.load(ctx, job.ID, input)
	if err != nil {
		return err
	}
	out, failure := handle(ctx, Job{job.Args.Task, job.Args.Day, in})
	if _, final := errors.AsType[Final](failure); failure != nil && !final {
		return failure
	}
	if err := pgx.BeginFunc(ctx, q.pool, func(tx pgx.Tx) error { return store(ctx, tx, job.ID, output, out) }); err != nil || failure == nil {
		return err
	}
	return river.JobCancel(failure)
}

// A presence is a connection that holds a worker's lock for as long as the worker
// lives. River would take an hour to give up on a dead worker's job; a free lock tells at once.
type presence struct {
	config *pgx.ConnConfig
	worker string
	conn   *pgx.Conn
}

// rescue hands out again the jobs of workers that have gone, or gives them up if they have had their attempts.
func (p *presence) rescue(ctx context.Context) (err error) {
	if p.conn == nil {
		if p.conn, err = pgx.ConnectConfig(ctx, p.config); err != nil {
			return err
		}
		_, err = p.conn.Exec(ctx, "SELECT pg_advisory_lock($1, hashtext($2))", workerLock, p.worker)
	}
	if err == nil {
		_, err = p.conn.Exec(ctx, `
			UPDATE river_job SET
				state = CASE WHEN attempt < max_attempts THEN 'available' ELSE 'discarded' END::river_job_state,
				finalized_at = CASE WHEN attempt >= max_attempts THEN now() END,
				errors = array_append(errors, jsonb_build_object('at', now(), 'attempt', attempt, 'error', 'its worker died'))
			WHERE CASE WHEN state = 'running' AND attempted_by[cardinality(attempted_by)] <> $2
				THEN pg_try_advisory_xact_lock($1, hashtext(attempted_by[cardinality(attempted_by)])) END
				AND state = 'running'`, workerLock, p.worker)
	}
	if err != nil {
		p.leave(ctx)
	}
	return err
}

func (p *presence) leave(ctx context.Context) {
	if p.conn != nil {
		_ = p.conn.Close(ctx) // which frees the lock even if it fails
		p.conn = nil
	}
}
