package workflow

import (
	"bytes"
	"context"
	"encoding/gob"
	"errors"
	"fmt"
	"maps"

	"github.com/klauspost/compress/zstd"

	"github.com/gridledger/gridledger/clearing"
	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/internal/app/queue"
	"github.com/gridledger/gridledger/ledger"
	"github.com/gridledger/gridledger/settlement"
)

// The tasks that workers do, one day at a time.
const (
	clearTask  = "clear"
	settleTask = "settle" // clearing first, if the market has no results
	replayTask = "replay"
)

// A request is a job's input. It carries the day's whole market, so a worker needs no files.
type request struct {
	Rules  int
	Tables map[string][]byte
	Absent []string // the market's field of that name, which its tables cannot show
	Clear  bool     // the whole market has no results, and not just this day
	Note   ledger.Note
}

// A reply is a job's output. At most one of its three kinds of failure is set.
type reply struct {
	Results  map[string][]byte // the cleared tables
	Outcomes []ledger.Outcome

	Faults  market.Faults
	Refusal *ledger.Refusal
	Failure string
}

// encode writes a request or a reply as gob, compressed with zstd.
func encode[T request | reply](value T) ([]byte, error) {
	var encoded bytes.Buffer
	w, err := zstd.NewWriter(&encoded, zstd.WithEncoderLevel(zstd.SpeedFastest), zstd.WithEncoderConcurrency(1))
	if err != nil {
		return nil, err
	}
	err = errors.Join(gob.NewEncoder(w).Encode(value), w.Close())
	return encoded.Bytes(), err
}

func decode[T request | reply](encoded []byte) (value T, err error) {
	r, err := zstd.NewReader(bytes.NewReader(encoded), zstd.WithDecoderConcurrency(1))
	if err != nil {
		return value, err
	}
	defer r.Close()
	err = gob.NewDecoder(r).Decode(&value)
	return value, err
}

// Handler returns what a worker does with a job. Each task may be done twice without harm.
func Handler(l *ledger.Ledger) queue.Handler {
	return func(ctx context.Context, job queue.Job) ([]byte, error) {
		r, err := doJob(ctx, l, job)
		if err == nil {
			return encode(r)
		}
		// A fault in the data is final, and goes back in the reply. Any other error may pass, so the job is retried.
		r.Faults, _ = errors.AsType[market.Faults](err)
		r.Refusal, _ = errors.AsType[*ledger.Refusal](err)
		if _, final := errors.AsType[queue.Final](err); final || errors.Is(err, ledger.ErrDamaged) {
			r.Failure = err.Error()
		}
		if r.Faults == nil && r.Refusal == nil && r.Failure == "" {
			return nil, err
		}
		encoded, failure := encode(r)
		return encoded, queue.Finally(errors.Join(err, failure))
	}
}

// doJob clears, settles or replays one day.
func doJob(ctx context.Context, l *ledger.Ledger, job queue.Job) (r reply, err error) {
	req, err := decode[request](job.Input)
	switch {
	case err != nil:
		return r, queue.Finally(fmt.Errorf("the job cannot be read: %w", err))
	case req.Rules != settlement.Rules:
		const format = "the job is for rules version %d, and this worker has %d"
		return r, queue.Finally(fmt.Errorf(format, req.Rules, settlement.Rules))
	case job.Task == replayTask:
		return r, l.Replay(ctx, market.Day(job.Day))
	}

	m, err := market.FromTables(req.Tables)
	if err != nil {
		return r, err
	}
	m.Absent = req.Absent
	if req.Clear && len(m.Intervals) > 0 {
		m.Results, err = clearing.Clear(ctx, m, clearing.Options{})
		if err != nil {
			return r, finalUnlessFaults(SuggestCap(m, err))
		}
	}
	if job.Task == clearTask {
		r.Results = maps.Collect((&market.Market{Settings: m.Settings, Results: m.Results}).Tables())
		return r, nil
	}
	day, err := ledger.Settle(m, market.Day(job.Day))
	if err != nil {
		return r, finalUnlessFaults(err)
	}
	r.Outcomes, err = l.Post(ctx, day, req.Note)
	return r, err
}

// finalUnlessFaults marks the failure of a computation as final, since a retry would fail in the same way.
// It leaves faults and refusals as they are, because Handler treats those as final already.
func finalUnlessFaults(err error) error {
	_, faulty := errors.AsType[market.Faults](err)
	_, refused := errors.AsType[*ledger.Refusal](err)
	if faulty || refused {
		return err
	}
	return queue.Finally(err)
}
