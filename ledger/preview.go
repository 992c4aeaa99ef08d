package ledger

import (
	"context"
	"iter"
	"maps"
	"slices"

	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/settlement"
)

// Preview says what posting each day in turn would do, closes last, and writes nothing.
// It does not ask for a reason: see Outcome.Permitted.
func (l *Ledger) Preview(ctx context.Context, days iter.Seq[*Day]) (outcomes []Outcome, err error) {
	err = l.snapshot(ctx, func(q querier) error {
		changed := make(map[market.Month]intervalsByDay)
		previewed := make(map[string]bool)
		var m marketRow
		for day := range days {
			o, s, err := day.preview(ctx, q, previewed)
			if err != nil {
				return err
			}
			previewed[o.Period] = true
			outcomes = append(outcomes, o)
			if o.Unchanged {
				continue
			}

			m = day.draft.market
			month := s.Day.Month()
			if changed[month] == nil {
				changed[month] = make(intervalsByDay)
			}
			changed[month][s.Day] = closeInputsOf(s)
		}

		for _, month := range slices.Sorted(maps.Keys(changed)) {
			_, _, o, err := redraftClose(ctx, q, m, month, changed[month])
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

func (day *Day) preview(
	ctx context.Context, q querier, previewed map[string]bool,
) (Outcome, *settlement.Settlement, error) {
	d, h, err := day.checkAgainstLedger(ctx, q, previewed)
	switch {
	case err != nil:
		return Outcome{}, nil, err
	case h.repeats(d):
		return h.unchanged(d), d.settled, nil
	}
	o, err := d.buildNewVersion(ctx, q, h, discard)
	o.Warnings = append(o.Warnings, h.otherDayWarnings...)
	return o, d.settled, err
}
