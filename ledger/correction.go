package ledger

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"
)

// postCorrection posts a day as its next version, in a transaction that holds the day's lock.
//
// Nothing posted before is touched. The new version holds only the differences between the day as it is now settled
// and the sum of its earlier versions, so that all the versions together add up to the corrected day. A day's first
// version is posted in the same way, as a correction of nothing.
func (l *Ledger) postCorrection(ctx context.Context, t *tx, day *Day, note Note) ([]Outcome, error) {
	// Read what is posted for the day, and refuse data that conflicts with it. The same data again posts nothing.
	corrected, posted, err := day.checkAgainstLedger(ctx, t, nil)
	if err != nil {
		return nil, err
	}
	if posted.repeats(corrected) {
		return []Outcome{posted.unchanged(corrected)}, nil
	}

	// Reverse and replace each line that differs (see correctingLines), and post the change in each account.
	// This is refused if it changes what was settled and the note gives no reason.
	run, err := writeDifferences(ctx, t, corrected, posted, note)
	if err != nil {
		return nil, err
	}

	// Other days may have been posted meanwhile. Lock them out, and check against them again.
	if err := t.lock(ctx, logLock); err != nil {
		return nil, err
	}
	warnings, err := day.checkOtherDays(ctx, t, nil)
	if err != nil {
		return nil, err
	}
	run.Warnings = append(run.Warnings, warnings...)

	// Number the run and hash it into the log. If the month is closed, correct its close too.
	outcome, err := l.appendToLog(ctx, t, run)
	if err != nil {
		return nil, err
	}
	return l.correctClose(ctx, t, corrected, outcome, note)
}

// correctingLines returns the lines that turn a participant's standing lines into those wanted:
//
//   - a line that is the same is left as it was posted;
//   - a line that differs is reversed, and its replacement follows;
//   - a new line is added;
//   - a line that is no longer wanted is reversed, at the end.
//
// It removes the lines that it has matched from standing.
func correctingLines(key entryKey, standing map[lineKey]lineRow, wanted *packedLines) []lineRow {
	lines := make([]lineRow, 0, max(wanted.len()-len(standing), 0))
	add := func(body lineBody) { lines = append(lines, lineRow{key, int64(len(lines) + 1), body}) }

	for body := range wanted.all() {
		if old, posted := standing[body.lineKey]; posted {
			delete(standing, body.lineKey)
			if old.equivalentTo(body) {
				continue
			}
			add(old.reversal())
		}
		add(body)
	}

	inOrderPosted := func(a, b lineRow) int {
		return cmp.Or(cmp.Compare(a.Version, b.Version), cmp.Compare(a.Line, b.Line))
	}
	for _, old := range slices.SortedFunc(maps.Values(standing), inOrderPosted) {
		add(old.reversal())
	}
	return lines
}

// equivalentTo reports whether a posted line can stay in place of a new one. It ignores the pool's amount and total
// weight, which change with anyone's data: a share of a pool is posted again only if its own weight or amount changed.
func (b lineBody) equivalentTo(next lineBody) bool {
	b.Pool = next.Pool
	b.TotalWeight = next.TotalWeight
	return b == next
}

// reversal returns the line that cancels l. The quantity and the pool are negated along with the amount,
// so that amount = quantity × price × hours, or pool × weight / total weight, holds for the reversal too.
func (l lineRow) reversal() lineBody {
	b := l.lineBody
	b.Amount = -b.Amount
	b.Pool = -b.Pool
	b.Reverses = l.Version
	switch {
	case b.Quantity == "":
	case b.Quantity[0] == '-':
		b.Quantity = b.Quantity[1:]
	default:
		b.Quantity = "-" + b.Quantity
	}
	return b
}

// correctClose posts a new version of a closed month's close, if the day just posted changes it. That happens in the
// day's own transaction, so a close is never out of date. It returns the day's outcome, and then the close's if any.
func (l *Ledger) correctClose(ctx context.Context, t *tx, day *draft, posted Outcome, note Note) ([]Outcome, error) {
	closeAgain, closeHistory, proposed, err := redraftClose(ctx, t, day.market, day.settled.Day.Month(), nil)
	if err != nil || proposed.Unchanged {
		return []Outcome{posted}, err
	}

	cause := runKey{posted.Period, int64(posted.Version)}
	note.Reason = fmt.Sprintf("follows %s: %s", cause, cmp.Or(posted.Reason, "settled after the close"))
	reclosed, err := l.writeRun(ctx, t, closeAgain, closeHistory, note)
	return []Outcome{posted, reclosed}, err
}
