package ledger

import (
	"cmp"
	"context"
	"fmt"
	"iter"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/settlement"
)

// A Day is a settled trading day with the inputs that it came from, ready to post.
type Day struct {
	draft *draft
	zone  *time.Location

	adjustments []market.Adjustment
	carried     map[intervalKey]bool // the intervals of earlier days whose positions it took
	details     details
	lacks       map[string]bool // the tables of which its data had no file
}

func (day *Day) date() market.Day { return day.draft.settled.Day }

// trades reports whether the day has intervals, and not just adjustments.
func (day *Day) trades() bool { return len(day.draft.settled.Intervals) > 0 }

// Settle settles one of the days that market.Market.ByDay gives. It touches no ledger.
func Settle(m *market.Market, day market.Day) (*Day, error) {
	inputs := inputsOf(m) // first, so that their text is gone before the lines need the memory
	identity := marketRow{Name: m.Name, Currency: string(m.Currency), Digits: int64(m.Currency.Digits()), Timezone: m.Zone.String(), Scope: string(m.Scope)}
	d, err := settleDraft(identity, m, day)
	if err != nil {
		return nil, err
	}
	d.inputs = inputs
	settled := &Day{draft: d, zone: m.Zone, carried: make(map[intervalKey]bool), details: detailsOf(m)}
	settled.lacks = map[string]bool{
		adjustmentsInput: slices.Contains(m.Absent, adjustmentsInput),
		rightsInput:      slices.Contains(m.Absent, rightsInput),
		metersInput:      slices.Contains(m.Absent, metersInput),
	}
	settled.adjustments = slices.DeleteFunc(slices.Clone(m.Adjustments), func(a market.Adjustment) bool { return a.Day != day })
	for _, r := range m.Results {
		if r.Day() < day {
			settled.carried[keyOfInterval(r.Interval)] = true
		}
	}
	return settled, nil
}

func settleDraft(identity marketRow, m *market.Market, day market.Day) (*draft, error) {
	book := newLineBook(identity)
	settled, err := settlement.Stream(m, day, book.takeInterval)
	if err != nil {
		return nil, err
	}
	d, err := newDraft(identity, SettleRun, string(day), settled, book)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", day, err)
	}
	return d, nil
}

// Post records a day in one transaction, unless the ledger holds that very data
// already. If the day's month is closed, the same transaction corrects the close,
// and there is a second Outcome. Data that changes settled lines is refused
// without a reason. Data that drops settled intervals, or the whole table of rights
// or of readings, is refused even with one. Adjustments from other data stay.
func (l *Ledger) Post(ctx context.Context, day *Day, note Note) (outcomes []Outcome, err error) {
	if err := note.Check(); err != nil {
		return nil, err
	}
	if err := l.engine.openMonth(ctx, l, string(day.draft.settled.Day.Month())); err != nil {
		return nil, err
	}
	err = l.writeUnder(ctx, day.draft.period, func(t *tx) error {
		d, h, err := day.admit(ctx, t, nil)
		if err != nil {
			return err
		}
		if h.repeats(d) {
			outcomes = []Outcome{h.unchanged(d)}
			return nil
		}
		recheck := func() ([]string, error) { return day.checkOtherDays(ctx, t, nil) }
		outcomes, err = l.postAndReclose(ctx, t, d, h, note, recheck)
		return err
	})
	if err != nil {
		return nil, err
	}
	return outcomes, nil
}

// Preview says what posting each day in turn would do, closes last, and writes nothing.
// It does not ask for a reason: see Outcome.Permitted.
func (l *Ledger) Preview(ctx context.Context, days iter.Seq[*Day]) (outcomes []Outcome, err error) {
	err = l.snapshot(ctx, func(q querier) error {
		pending := make(map[market.Month]map[market.Day][]settlement.Interval)
		var m marketRow
		previewed := make(map[string]bool)
		for day := range days {
			o, s, err := day.preview(ctx, q, previewed)
			if err != nil {
				return err
			}
			previewed[o.Period] = true
			if outcomes = append(outcomes, o); !o.Unchanged {
				if m = day.draft.market; pending[s.Day.Month()] == nil {
					pending[s.Day.Month()] = make(map[market.Day][]settlement.Interval)
				}
				pending[s.Day.Month()][s.Day] = closeBasisOf(s)
			}
		}
		for _, month := range slices.Sorted(maps.Keys(pending)) {
			_, _, o, err := staleClose(ctx, q, m, month, pending[month])
			if err != nil {
				return err
			}
			if !o.Unchanged {
				outcomes = append(outcomes, o)
			}
		}
		return nil
	})
	return outcomes, err
}

func (day *Day) preview(ctx context.Context, q querier, previewed map[string]bool) (Outcome, *settlement.Settlement, error) {
	d, h, err := day.admit(ctx, q, previewed)
	switch {
	case err != nil:
		return Outcome{}, nil, err
	case h.repeats(d):
		return h.unchanged(d), d.settled, nil
	}
	o, err := d.propose(ctx, q, h, discard)
	o.Warnings = append(o.Warnings, h.warnings...)
	return o, d.settled, err
}

func discard(entry) error { return nil }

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
		m, err := marketOf(ctx, t)
		if err != nil {
			return err
		}
		d, err := voidDraft(m, day)
		if err != nil {
			return err
		}
		switch h, err := historyOf(ctx, t, d.period, latest); {
		case err != nil:
			return err
		case h.last.Version == 0:
			return refuse("%s has not been settled, so there is nothing to void", day)
		case h.repeats(d):
			outcomes = []Outcome{h.unchanged(d)}
			return nil
		default:
			h.notices, err = voidedApart(ctx, t, m, day)
			if err != nil {
				return err
			}
			outcomes, err = l.postAndReclose(ctx, t, d, h, note, func() ([]string, error) { return nil, nil })
			return err
		}
	})
	if err != nil {
		return nil, err
	}
	return outcomes, nil
}

func voidDraft(m marketRow, day market.Day) (*draft, error) {
	return newDraft(m, VoidRun, string(day), &settlement.Settlement{Day: day}, newLineBook(m))
}

// postAndReclose posts a day, and corrects its month's close under the same hold of the log, so that no close is ever stale.
// Other days may be posted while this one's lines go in, so it is set against them again by recheck, which gives warnings.
func (l *Ledger) postAndReclose(ctx context.Context, t *tx, d *draft, h history, note Note, recheck func() ([]string, error)) ([]Outcome, error) {
	pending, err := writeBody(ctx, t, d, h, note)
	if err != nil {
		return nil, err
	}
	if err := t.lock(ctx, theLog); err != nil {
		return nil, err
	}
	warnings, err := recheck()
	if err != nil {
		return nil, err
	}
	pending.Warnings = append(pending.Warnings, warnings...)
	posted, err := l.enter(ctx, t, pending)
	if err != nil {
		return nil, err
	}
	closing, closed, o, err := staleClose(ctx, t, d.market, d.settled.Day.Month(), nil)
	if err != nil || o.Unchanged {
		return []Outcome{posted}, err
	}
	note.Reason = fmt.Sprintf("follows %s: %s", h.next, cmp.Or(posted.Reason, "settled after the close"))
	reclosed, err := l.post(ctx, t, closing, closed, note)
	return []Outcome{posted, reclosed}, err
}
