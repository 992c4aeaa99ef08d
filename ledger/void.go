package ledger

import (
	"context"
	"strings"

	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/settlement"
)

// Void posts a version that reverses a day, which may then be settled afresh.
// If the month is closed, the close is corrected too.
func (l *Ledger) Void(ctx context.Context, day market.Day, note Note) (outcomes []Outcome, err error) {
	if err := note.Check(); err != nil {
		return nil, err
	}
	if strings.TrimSpace(note.Reason) == "" {
		return nil, refuse("voiding a day needs a reason")
	}
	err = l.writeUnder(ctx, string(day), func(t *tx) error {
		outcomes, err = l.postVoid(ctx, t, day, note)
		return err
	})
	if err != nil {
		return nil, err
	}
	return outcomes, nil
}

// postVoid posts a correction whose draft is empty, which therefore reverses every standing line of the day.
func (l *Ledger) postVoid(ctx context.Context, t *tx, day market.Day, note Note) ([]Outcome, error) {
	m, err := marketOf(ctx, t)
	if err != nil {
		return nil, err
	}
	empty, err := voidDraft(m, day)
	if err != nil {
		return nil, err
	}

	posted, err := historyOf(ctx, t, empty.period, latest)
	switch {
	case err != nil:
		return nil, err
	case posted.last.Version == 0:
		return nil, refuse("%s has not been settled, so there is nothing to void", day)
	case posted.repeats(empty):
		return []Outcome{posted.unchanged(empty)}, nil
	}
	posted.adjustmentWarnings, err = warnOfSeparateAdjustments(ctx, t, m, day)
	if err != nil {
		return nil, err
	}

	run, err := writeDifferences(ctx, t, empty, posted, note)
	if err != nil {
		return nil, err
	}
	if err := t.lock(ctx, logLock); err != nil {
		return nil, err
	}
	outcome, err := l.appendToLog(ctx, t, run)
	if err != nil {
		return nil, err
	}
	return l.correctClose(ctx, t, empty, outcome, note)
}

func voidDraft(m marketRow, day market.Day) (*draft, error) {
	return newDraft(m, VoidRun, string(day), &settlement.Settlement{Day: day}, newLineBook(m))
}
