package workflow

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"iter"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/internal/app/queue"
	"github.com/gridledger/gridledger/ledger"
	"github.com/gridledger/gridledger/settlement"
)

// ClearQueued has workers clear a market, a day each. It has results only if every day cleared.
func ClearQueued(ctx context.Context, q *queue.Queue, m *market.Market, o Observer) error {
	if len(m.Intervals) == 0 {
		return Clear(ctx, m, o) // which reports that there is nothing to clear
	}
	bids := *m
	bids.Meters = nil
	bids.Adjustments = nil
	replies, err := runJobs(ctx, q, dayJobs(clearTask, &bids, ledger.Note{}), o)
	if err != nil {
		return err
	}
	for _, r := range replies {
		day, err := market.FromTables(r.Results)
		if err != nil {
			return err
		}
		m.Results = append(m.Results, day.Results...)
	}
	slices.SortFunc(m.Results, func(a, b market.Result) int { return a.Compare(b.Interval) })
	return nil
}

// SettleQueued has workers settle and post a market, a day each, clearing it first if it has no
// results. Each day is posted on its own, so the outcomes of some may come with an error for the others.
func SettleQueued(
	ctx context.Context, q *queue.Queue, l *ledger.Ledger, m *market.Market, note ledger.Note, o Observer,
) ([]ledger.Outcome, error) {
	if len(m.Results)+len(m.Intervals)+len(m.Adjustments) == 0 {
		return nil, nothingToSettle(m)
	}
	for _, iv := range m.Intervals {
		if len(m.Results) == 0 && market.DayOf(iv.End().Add(-time.Second)) != iv.Day() {
			cause := fmt.Sprintf("%s runs past midnight, so the next day needs its results: "+
				"clear first, then settle with --cleared", iv)
			return nil, market.Faults{m.Fault("intervals", 0, "start", cause)}
		}
	}
	replies, err := runJobs(ctx, q, dayJobs(settleTask, m, note), o)
	var outcomes []ledger.Outcome
	for _, r := range replies {
		outcomes = append(outcomes, r.Outcomes...)
	}
	if err != nil {
		return outcomes, err
	}
	return outcomes, warnOfUnlistedAdjustments(ctx, l, submissionOf(m), note, outcomes, o)
}

// VerifyQueued verifies a ledger here, while workers replay it, a day each.
func VerifyQueued(
	ctx context.Context, q *queue.Queue, l *ledger.Ledger, checks ledger.Checks, o Observer,
) (ledger.Verified, error) {
	books, err := l.Read(ctx, ledger.AsOf{})
	if err != nil {
		return ledger.Verified{}, err
	}
	days := make(map[market.Day]bool)
	for _, run := range books.Runs(ledger.Period{}) {
		days[run.Day] = true
	}

	checks.Replay = false
	checks.Progress = nil
	var verified ledger.Verified
	verifyErr := make(chan error)
	go func() {
		var err error
		verified, err = l.Verify(ctx, checks)
		verifyErr <- err
	}()

	_, replayErr := runJobs(ctx, q, replayJobs(slices.Sorted(maps.Keys(days))), o)
	err = cmp.Or(<-verifyErr, replayErr)
	return verified, err
}

func replayJobs(days []market.Day) iter.Seq2[queue.Job, error] {
	return func(yield func(queue.Job, error) bool) {
		for _, day := range days {
			if !yield(newJob(replayTask, day, request{})) {
				return
			}
		}
	}
}

func newJob(task string, day market.Day, r request) (queue.Job, error) {
	r.Rules = settlement.Rules
	input, err := encode(r)
	return queue.Job{Task: task, Day: string(day), Input: input}, err
}

// dayJobs yields a job for each of a market's days, with that day's part of every table.
func dayJobs(task string, m *market.Market, note ledger.Note) iter.Seq2[queue.Job, error] {
	return func(yield func(queue.Job, error) bool) {
		for day, slice := range m.ByDay() {
			r := request{Tables: maps.Collect(slice.Tables()), Absent: m.Absent, Clear: len(m.Results) == 0, Note: note}
			if !yield(newJob(task, day, r)) {
				return
			}
		}
	}
}

// DaysFailed is the error of a queued command in which some days failed. It wraps each day's error.
type DaysFailed struct {
	failures []error
	days     int
}

func (e DaysFailed) Error() string {
	each := strings.ReplaceAll(errors.Join(e.failures...).Error(), "\n", "\n  ")
	return fmt.Sprintf("the workers could not do %d of %d days:\n  %s", len(e.failures), e.days, each)
}

func (e DaysFailed) Unwrap() []error { return e.failures }

// runJobs queues the jobs, waits for them all, and returns the replies of those that succeeded.
func runJobs(ctx context.Context, q *queue.Queue, jobs iter.Seq2[queue.Job, error], o Observer) ([]reply, error) {
	results, err := q.Do(ctx, jobs, o)
	if err != nil {
		return nil, err
	}
	var replies []reply
	var failures []error
	for _, result := range results {
		r, decodeErr := decode[reply](result.Output)
		switch {
		case result.Failure == "" && decodeErr == nil:
			replies = append(replies, r)
		case r.Faults != nil:
			failures = append(failures, fmt.Errorf("%s: %w", result.Day, r.Faults))
		case r.Refusal != nil:
			failures = append(failures, r.Refusal)
		default:
			cause := cmp.Or(r.Failure, result.Failure, "the worker's reply cannot be read")
			failures = append(failures, fmt.Errorf("%s: %s", result.Day, cause))
		}
	}
	if len(failures) > 0 {
		return replies, DaysFailed{failures, len(results)}
	}
	return replies, nil
}
