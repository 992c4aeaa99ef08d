package ledger

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/settlement"
)

// A Day is a settled trading day with the inputs that it came from, ready to post.
type Day struct {
	draft *draft
	zone  *time.Location

	adjustments      []market.Adjustment
	earlierIntervals map[intervalKey]bool // those of earlier days that its data has, for their positions
	details          partyDetails
	absentTables     map[string]bool // the tables for which its data had no file, not even an empty one
}

func (day *Day) date() market.Day { return day.draft.settled.Day }

// hasIntervals reports whether the day has intervals, and not just adjustments.
func (day *Day) hasIntervals() bool { return len(day.draft.settled.Intervals) > 0 }

// Settle settles one of the days that market.Market.ByDay gives. It touches no ledger.
func Settle(m *market.Market, day market.Day) (*Day, error) {
	inputs := inputsOf(m) // first, so that their text is gone before the lines need the memory
	identity := marketRow{
		Name:     m.Name,
		Currency: string(m.Currency),
		Digits:   int64(m.Currency.Digits()),
		Timezone: m.Zone.String(),
		Scope:    string(m.Scope),
	}
	d, err := settleDraft(identity, m, day)
	if err != nil {
		return nil, err
	}
	d.inputs = inputs

	settled := &Day{draft: d, zone: m.Zone, earlierIntervals: make(map[intervalKey]bool), details: detailsOf(m)}
	settled.absentTables = map[string]bool{
		adjustmentsInput: slices.Contains(m.Absent, adjustmentsInput),
		rightsInput:      slices.Contains(m.Absent, rightsInput),
		metersInput:      slices.Contains(m.Absent, metersInput),
	}
	ofAnotherDay := func(a market.Adjustment) bool { return a.Day != day }
	settled.adjustments = slices.DeleteFunc(slices.Clone(m.Adjustments), ofAnotherDay)
	for _, r := range m.Results {
		if r.Day() < day {
			settled.earlierIntervals[keyOfInterval(r.Interval)] = true
		}
	}
	return settled, nil
}

// settleDraft settles a day, and packs each interval's lines as soon as they are made.
func settleDraft(identity marketRow, m *market.Market, day market.Day) (*draft, error) {
	book := newLineBook(identity)
	settled, err := settlement.Stream(m, day, book.moveInterval)
	if err != nil {
		return nil, err
	}
	d, err := newDraft(identity, SettleRun, string(day), settled, book)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", day, err)
	}
	return d, nil
}

// Post records a day in one transaction, unless the ledger holds that very data already.
//
// If the day is settled already, this is a correction: a new version that reverses and replaces the lines that differ.
// If the day's month is closed, the same transaction corrects the close, and there is a second Outcome.
//
// Data that changes settled lines is refused without a reason. Data that drops settled intervals, or the whole table
// of rights or of readings, is refused even with one. Adjustments that were posted from other data stay.
func (l *Ledger) Post(ctx context.Context, day *Day, note Note) (outcomes []Outcome, err error) {
	if err := note.Check(); err != nil {
		return nil, err
	}
	if err := l.engine.openMonth(ctx, l, string(day.draft.settled.Day.Month())); err != nil {
		return nil, err
	}
	err = l.writeUnder(ctx, day.draft.period, func(t *tx) error {
		outcomes, err = l.postCorrection(ctx, t, day, note)
		return err
	})
	if err != nil {
		return nil, err
	}
	return outcomes, nil
}
