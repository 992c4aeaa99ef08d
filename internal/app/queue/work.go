package queue

import (
	"context"
	"errors"

	"github.com/jackc/pgx/v5"
	"github.com/riverqueue/river"
	"github.com/riverqueue/river/riverdriver/riverpgxv5"
)

// A Handler does a job, perhaps not for the first time, and returns its output.
// After an error the job is tried again, unless the error is Final.
type Handler func(context.Context, Job) ([]byte, error)

// Final marks an error that another attempt would only repeat.
type Final struct{ error }

// Finally returns err as Final.
func Finally(err error) error { return Final{err} }

// Work does up to atOnce jobs at a time until ctx ends, and then finishes those that it has started.
// It calls ready whenever it starts taking jobs, and warn whenever it loses the database.
func (q *Queue) Work(ctx context.Context, atOnce int, handle Handler, ready func(), warn func(string)) error {
	s, err := q.startSession(ctx, atOnce, handle)
	if err != nil {
		return err
	}
	for {
		if err == nil {
			ready()
			if lost := s.rescueUntilDone(ctx); lost != nil {
				warn(lostDatabaseWarning(lost))
			}
			if err := s.end(context.WithoutCancel(ctx)); err != nil {
				return err
			}
		}
		if !pause(ctx, rescueEvery) {
			return nil
		}
		s, err = q.startSession(ctx, atOnce, handle)
	}
}

// runJob calls the handler and stores its output. It returns an error for River to retry, or to cancel, the job.
func (q *Queue) runJob(ctx context.Context, job *river.Job[jobArgs], handle Handler) error {
	in, err := q.loadPayload(ctx, job.ID, input)
	if err != nil {
		return err
	}
	out, failure := handle(ctx, Job{job.Args.Task, job.Args.Day, in})
	if _, final := errors.AsType[Final](failure); failure != nil && !final {
		return failure
	}
	err = q.transact(ctx, func(tx pgx.Tx) error {
		err := storePayload(ctx, tx, job.ID, output, out)
		if err == nil && failure == nil {
			// River would mark the job complete only later. If the worker died in between, it would be done again.
			_, err = river.JobCompleteTx[*riverpgxv5.Driver](ctx, tx, job)
		}
		return err
	})
	if err == nil && failure != nil {
		return river.JobCancel(failure)
	}
	return err
}
