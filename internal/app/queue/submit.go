package queue

import (
	"context"
	"fmt"
	"iter"
	"maps"
	"slices"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/riverqueue/river"
	"github.com/riverqueue/river/rivertype"

	"github.com/gridledger/gridledger/internal/base/postgres"
)

const (
	pollEvery            = 200 * time.Millisecond
	noWorkerWarningDelay = 3 * time.Second // how long to wait with no worker before saying so
)

// A Result is what became of a job.
type Result struct {
	Day     string
	Output  []byte // if a worker gave any, even with a failure
	Failure string // empty if it succeeded
}

// A Watcher hears how the jobs are going.
type Watcher interface {
	Warn(text string)
	Progress(task string, done, total int)
}

// Do queues jobs, waits until each has succeeded or failed for good, and returns their
// results in order. If it is cut short, the workers still do the jobs that were queued.
func (q *Queue) Do(ctx context.Context, jobs iter.Seq2[Job, error], w Watcher) ([]Result, error) {
	client, err := q.client(river.Config{})
	if err != nil {
		return nil, err
	}
	var results []Result
	pending := make(map[int64]int) // index in results, by job
	for job, err := range jobs {
		if err != nil {
			return nil, err
		}
		id, err := q.insert(ctx, client, job)
		if err != nil {
			return nil, fmt.Errorf("queueing %s: %w", job.Day, err)
		}
		pending[id] = len(results)
		results = append(results, Result{Day: job.Day})
	}
	if err := q.await(ctx, client, pending, results, w); err != nil {
		return nil, err
	}
	return results, nil
}

// await collects results until none is pending. Like the workers, it outlasts a restart of the server.
func (q *Queue) await(
	ctx context.Context, client *river.Client[pgx.Tx], pending map[int64]int, results []Result, w Watcher,
) error {
	workerLastSeen := time.Now()
	warnedOfNoWorker := false
	disconnected := false
	for {
		answered := q.warnIfSlow(ctx)
		hasWorker, err := q.hasWorker(ctx)
		if err == nil {
			err = q.collect(ctx, client, pending, results)
		}
		answered()
		w.Progress("days done by workers", len(results)-len(pending), len(results))
		switch {
		case len(pending) == 0:
			return nil
		case err != nil && !postgres.IsOutage(err):
			return err
		case err != nil && !disconnected:
			w.Warn(lostDatabaseWarning(err))
		case err != nil || hasWorker:
			workerLastSeen = time.Now()
			warnedOfNoWorker = false
		case !warnedOfNoWorker && time.Since(workerLastSeen) > noWorkerWarningDelay:
			w.Warn("waiting, but no worker is running: start one with gridledger worker")
			warnedOfNoWorker = true
		}
		disconnected = err != nil
		if !pause(ctx, pollEvery) {
			return ctx.Err()
		}
	}
}

func (q *Queue) insert(ctx context.Context, client *river.Client[pgx.Tx], job Job) (id int64, err error) {
	defer q.warnIfSlow(ctx)()
	err = q.transact(ctx, func(tx pgx.Tx) error {
		inserted, err := client.InsertTx(ctx, tx, jobArgs{job.Task, job.Day}, nil)
		if err != nil {
			return err
		}
		id = inserted.Job.ID
		return storePayload(ctx, tx, id, input, job.Input)
	})
	return id, err
}

// collect takes the results of the jobs that have ended. Those that succeeded are
// deleted; a failed one stays to be looked at, until River clears it away.
func (q *Queue) collect(
	ctx context.Context, client *river.Client[pgx.Tx], pending map[int64]int, results []Result,
) error {
	for ids := range slices.Chunk(slices.Sorted(maps.Keys(pending)), 1000) {
		listed, err := client.JobList(ctx, river.NewJobListParams().IDs(ids...).First(len(ids)))
		if err != nil {
			return err
		}
		if len(listed.Jobs) < len(ids) {
			return fmt.Errorf("%d of the jobs have been deleted from the queue", len(ids)-len(listed.Jobs))
		}
		for _, job := range listed.Jobs {
			if job.FinalizedAt == nil {
				continue
			}
			r := &results[pending[job.ID]]
			r.Output, err = q.loadPayload(ctx, job.ID, output)
			if err != nil {
				return err
			}
			delete(pending, job.ID)
			if job.State != rivertype.JobStateCompleted {
				r.Failure = failureOf(job)
			} else if _, err := client.JobDelete(ctx, job.ID); err != nil {
				return err
			}
		}
	}
	return nil
}

func failureOf(job *rivertype.JobRow) string {
	cause := string(job.State)
	if len(job.Errors) > 0 {
		cause = job.Errors[len(job.Errors)-1].Error
	}
	return fmt.Sprintf("%s (attempt %d of %d)", cause, job.Attempt, job.MaxAttempts)
}
