package queue

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/riverqueue/river"

	"github.com/gridledger/gridledger/internal/testing/pgtest"
)

func TestMain(m *testing.M) { os.Exit(pgtest.Main(m)) }

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func open(t *testing.T, location string) *Queue {
	t.Helper()
	q, err := Open(t.Context(), location)
	must(t, err)
	t.Cleanup(q.Close)
	return q
}

// startWorker returns once a worker is taking jobs. It works until stop is called, or the test ends.
func startWorker(t *testing.T, q *Queue, handle Handler) (stop func()) {
	t.Helper()
	ctx, cancel := context.WithCancel(t.Context())
	ready := make(chan struct{}, 100)
	ended := make(chan struct{})
	go func() {
		defer close(ended)
		if err := q.Work(ctx, 1, handle, func() { ready <- struct{}{} }, func(string) {}); err != nil {
			t.Error(err)
		}
	}()
	stop = func() { cancel(); <-ended }
	t.Cleanup(stop)
	select {
	case <-ready:
	case <-ended:
		t.FailNow()
	}
	return stop
}

// answer is a handler that gives the same output for every job.
func answer(text string) Handler {
	return func(context.Context, Job) ([]byte, error) { return []byte(text), nil }
}

type deaf struct{}

func (deaf) Warn(string)               {}
func (deaf) Progress(string, int, int) {}

func submit(t *testing.T, q *Queue, jobs ...Job) []Result {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	results, err := q.Do(ctx, func(yield func(Job, error) bool) {
		for _, job := range jobs {
			if !yield(job, nil) {
				return
			}
		}
	}, deaf{})
	must(t, err)
	return results
}

func wantAnswer(t *testing.T, q *Queue, want string) {
	t.Helper()
	if got := submit(t, q, Job{Day: "2026-07-15"})[0]; string(got.Output) != want || got.Failure != "" {
		t.Errorf("the job gave %q and the failure %q, want %q", got.Output, got.Failure, want)
	}
}

func TestResultsComeInOrderAndOnlyAPassingFailureIsTriedAgain(t *testing.T) {
	t.Parallel()
	q := open(t, pgtest.URL(t))
	var flaky, final atomic.Int64
	startWorker(t, q, func(_ context.Context, job Job) ([]byte, error) {
		switch {
		case job.Task == "flaky" && flaky.Add(1) == 1:
			return nil, errors.New("a bad moment")
		case job.Task == "final":
			final.Add(1)
			return []byte("why"), Finally(errors.New("bad data"))
		}
		return job.Input, nil
	})
	large := append(bytes.Repeat([]byte{1}, payloadPartBytes), 2) // two parcels
	results := submit(t, q, Job{"flaky", "1", []byte("a")}, Job{"final", "2", nil}, Job{"echo", "3", large})

	if r := results[0]; r.Day != "1" || string(r.Output) != "a" || r.Failure != "" || flaky.Load() != 2 {
		t.Errorf("after %d attempts: %+v", flaky.Load(), r)
	}
	const once = "bad data (attempt 1 of 3)"
	if r := results[1]; string(r.Output) != "why" || !strings.Contains(r.Failure, once) || final.Load() != 1 {
		t.Errorf("after %d attempts: %+v", final.Load(), r)
	}
	if !bytes.Equal(results[2].Output, large) {
		t.Errorf("%d bytes came back changed, as %d", len(large), len(results[2].Output))
	}
}

func TestEachSchemaHasItsOwnQueue(t *testing.T) {
	for _, pooled := range []bool{false, true} {
		t.Run(fmt.Sprint("pooled=", pooled), func(t *testing.T) {
			t.Parallel()
			location := pgtest.URL(t)
			pgtest.Exec(t, location, "CREATE SCHEMA trial")
			if pooled {
				location = pgtest.Bouncer(t, location)
			}
			live := open(t, location)
			trial := open(t, location+"&search_path=trial,public")
			startWorker(t, live, answer("live"))
			if has, err := trial.hasWorker(t.Context()); has || err != nil {
				t.Errorf("the live worker was taken for the trial's (%v)", err)
			}
			startWorker(t, trial, answer("trial"))
			wantAnswer(t, trial, "trial")
			wantAnswer(t, live, "live")
		})
	}
}

func TestDroppedTablesAreMadeAgain(t *testing.T) {
	t.Parallel()
	location := pgtest.URL(t)
	const all = "river_job, river_leader, river_queue, river_notification, river_migration, job_parcels"
	for _, tables := range []string{"river_job", all} {
		open(t, location)
		pgtest.Exec(t, location, "DROP TABLE "+tables+" CASCADE")
	}
	q := open(t, location)
	startWorker(t, q, answer("again"))
	wantAnswer(t, q, "again")
}

const shortLimit = "&idle_in_transaction_session_timeout=2s"

func TestAFrozenWorkersJobGoesToAnother(t *testing.T) {
	t.Parallel()
	location := pgtest.URL(t) + shortLimit
	q := open(t, location)
	link := pgtest.NewLink(t, location)
	taken := make(chan func(), 1)
	done := make(chan struct{})
	startWorker(t, open(t, link.URL), func(context.Context, Job) ([]byte, error) {
		taken <- link.Freeze()
		<-done
		return []byte("frozen"), nil
	})
	client, err := q.client(river.Config{})
	must(t, err)
	id, err := q.insert(t.Context(), client, Job{Day: "2026-07-15"})
	must(t, err)
	thaw := <-taken
	defer thaw()
	defer close(done)

	startWorker(t, q, answer("rescuer"))
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	results := make([]Result, 1)
	must(t, q.await(ctx, client, map[int64]int{id: 0}, results, deaf{}))
	if string(results[0].Output) != "rescuer" {
		t.Errorf("the job gave %+v", results[0])
	}
}

func TestASlowWorkerKeepsItsJobEvenWhileStopping(t *testing.T) {
	t.Parallel()
	q := open(t, pgtest.URL(t)+shortLimit)
	stops := make(chan func(), 1)
	stops <- startWorker(t, q, func(context.Context, Job) ([]byte, error) {
		go (<-stops)()
		startWorker(t, q, answer("rescuer"))
		time.Sleep(4 * time.Second)
		return []byte("slow"), nil
	})
	wantAnswer(t, q, "slow")
}

func TestAShiftKeepsNothingFromBeingVacuumed(t *testing.T) {
	t.Parallel()
	q := open(t, pgtest.URL(t))
	lock, err := q.holdLock(t.Context(), sessionLock, "worker")
	must(t, err)
	defer func() { must(t, lock.Rollback()) }()
	var harmless bool
	must(t, q.transact(t.Context(), func(tx pgx.Tx) error {
		return tx.QueryRow(t.Context(), `
			SELECT backend_xmin IS NULL AND backend_xid IS NULL FROM pg_stat_activity
			WHERE datname = current_database() AND state = 'idle in transaction'`).Scan(&harmless)
	}))
	if !harmless {
		t.Error("its transaction has a snapshot")
	}
}
