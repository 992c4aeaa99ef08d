package ledger

import (
	"context"
	"database/sql"
	"fmt"
	"time"

	"github.com/gridledger/gridledger/internal/base/waiting"
)

// sayWaiting reports a wait for another user of the ledger.
func (l *Ledger) sayWaiting() {
	l.listen("waiting for another user of " + l.String())
	if l.Waiting != nil {
		l.Waiting()
	}
}

// wait takes a step that is slow only if another writer is in the way, and says so if it is.
func (l *Ledger) wait(step func() error) error {
	defer time.AfterFunc(waiting.Patience, l.sayWaiting).Stop()
	if err := step(); err != nil {
		return fmt.Errorf("writing to %s: %w", l, storageFailure(err))
	}
	return nil
}

// awaitAnswer reports a step that should be quick, unless stop is called in good time.
func (l *Ledger) awaitAnswer() (stop func() bool) { return waiting.ForAnswer(l.listen, l.String()) }

// A reader is a querier that reports its waits. A query may be slow of itself, so the engine is asked which it is.
type reader struct {
	querier
	ledger *Ledger
}

func (l *Ledger) reader() reader { return reader{l.db, l} }

func (r reader) QueryContext(ctx context.Context, query string, args ...any) (*sql.Rows, error) {
	unanswered, answered := context.WithCancel(ctx)
	defer answered()
	defer time.AfterFunc(waiting.Patience, func() { r.ledger.reportIfHeld(unanswered) }).Stop()
	return r.querier.QueryContext(ctx, query, args...)
}

// reportIfHeld keeps asking, until ctx ends, whether another user keeps readers out.
func (l *Ledger) reportIfHeld(ctx context.Context) {
	for {
		stop := l.awaitAnswer()
		held := l.engine.held(ctx, l.db)
		stop()
		if held {
			l.sayWaiting()
			return
		}
		select {
		case <-ctx.Done():
			return
		case <-time.After(waiting.Patience):
		}
	}
}
