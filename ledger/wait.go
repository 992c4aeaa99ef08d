package ledger

import (
	"context"
	"database/sql"
	"fmt"
	"time"

	"github.com/gridledger/gridledger/internal/base/waiting"
)

// reportWaiting reports a wait for another user of the ledger.
func (l *Ledger) reportWaiting() {
	l.onWait("waiting for another user of " + l.String())
	if l.Waiting != nil {
		l.Waiting()
	}
}

// waitForWriter runs a step that is slow only if another writer is in the way, and tells the user if it is slow.
func (l *Ledger) waitForWriter(step func() error) error {
	defer time.AfterFunc(waiting.Patience, l.reportWaiting).Stop()
	if err := step(); err != nil {
		return fmt.Errorf("writing to %s: %w", l, storageFailure(err))
	}
	return nil
}

// warnIfSlow tells the user that the database is slow to answer, unless stop is called soon.
func (l *Ledger) warnIfSlow() (stop func() bool) { return waiting.ForAnswer(l.onWait, l.String()) }

// A reader is a querier that tells the user when another user blocks it.
// A query may simply be long, so a slow one is reported only if the engine says that readers are blocked.
type reader struct {
	querier
	ledger *Ledger
}

func (l *Ledger) reader() reader { return reader{l.db, l} }

func (r reader) QueryContext(ctx context.Context, query string, args ...any) (*sql.Rows, error) {
	unanswered, answered := context.WithCancel(ctx)
	defer answered()
	defer time.AfterFunc(waiting.Patience, func() { r.ledger.reportIfBlocked(unanswered) }).Stop()
	return r.querier.QueryContext(ctx, query, args...)
}

// reportIfBlocked polls the engine until ctx ends, and reports a wait once it finds that readers are blocked.
func (l *Ledger) reportIfBlocked(ctx context.Context) {
	for {
		stop := l.warnIfSlow()
		blocked := l.engine.readersBlocked(ctx, l.db)
		stop()
		if blocked {
			l.reportWaiting()
			return
		}
		select {
		case <-ctx.Done():
			return
		case <-time.After(waiting.Patience):
		}
	}
}
