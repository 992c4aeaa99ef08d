package ledger

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/internal/base/zones"
	"github.com/gridledger/gridledger/settlement"
)

// Replay settles each run dated on a day again from its stored inputs, and compares.
// It does one day's part of Checks.Replay, so that workers can share that out. It checks no hash.
func (l *Ledger) Replay(ctx context.Context, day market.Day) error {
	return l.snapshot(ctx, func(q querier) (err error) {
		v := &verifier{q: q}
		v.market, err = marketOf(ctx, q)
		if err != nil {
			return err
		}
		runs, err := runTable.all(ctx, q, "day = $1", string(day))
		for _, run := range runs {
			if err := v.readAndReplay(ctx, run); err != nil {
				return err
			}
		}
		return err
	})
}

// readAndReplay replays a run whose entries and determinants have not been read yet.
func (v *verifier) readAndReplay(ctx context.Context, run runRow) error {
	entries, err := entryTable.of(ctx, v.q, run.runKey)
	if err != nil {
		return err
	}
	digests := make(map[string]string)
	for _, row := range entries {
		e, err := summarizeEntry(ctx, v.q, row.entryKey)
		if err != nil {
			return err
		}
		digests[row.Participant] = e.digest()
	}
	stored, err := readDeterminants(ctx, v.q, run.runKey)
	if err != nil {
		return err
	}
	return v.replay(ctx, run, stored, digests)
}

// replay settles a run again from its stored inputs, and compares all that it would write with what is stored.
// digests has the digest of each stored entry, by participant.
func (v *verifier) replay(ctx context.Context, run runRow, stored determinants, digests map[string]string) error {
	if run.Rules != settlement.Rules {
		return fmt.Errorf("%s was settled under rules version %d, which this release does not have", run, run.Rules)
	}
	err := v.compare(ctx, run, stored, digests)
	if errors.Is(err, ErrDamaged) {
		return cmp.Or(v.checkZoneRules(run, stored), err)
	}
	return err
}

// checkZoneRules reports an error if a run has an interval that this release puts in another day, as it may if a
// government has changed its clocks since. The ledger is then not to blame for a replay that differs.
func (v *verifier) checkZoneRules(run runRow, stored determinants) error {
	zone, err := zones.Load(v.market.Timezone)
	if err != nil {
		return err
	}
	for _, interval := range stored.intervals {
		start := time.Unix(interval.Start, 0).In(zone)
		if run.Kind == string(SettleRun) && market.DayOf(start) != market.Day(run.Day) {
			return fmt.Errorf("%s cannot be replayed: it was settled under other zone rules for %s "+
				"than this release has (%s), which put its interval at %s in another day",
				run, zone, zones.Version(), start.Format(time.RFC3339))
		}
	}
	return nil
}

func (v *verifier) compare(ctx context.Context, run runRow, stored determinants, digests map[string]string) error {
	d, err := v.redraft(ctx, run)
	if _, unread := errors.AsType[storageError](err); unread {
		return err
	}
	if err != nil {
		return damaged("%s cannot be settled again from its stored inputs: %v", run, err)
	}
	h, err := historyOf(ctx, v.q, run.Period, run.Version-1)
	if err != nil {
		return err
	}
	_, err = d.buildEntries(ctx, v.q, h, func(e entry) error {
		if digests[e.Participant] != e.summary().digest() {
			return damaged("%s in %s is not what the run's stored inputs give", e.describe(), run)
		}
		delete(digests, e.Participant)
		return nil
	})
	if err != nil {
		return err
	}
	if extra := slices.Sorted(maps.Keys(digests)); len(extra) > 0 {
		first := entryKey{Participant: extra[0]}
		return damaged("%s in %s does not follow from the run's stored inputs", first.describe(), run)
	}

	again := determinantsOf(v.market.minorUnits(), run.runKey, d.settled, d.inputs)
	if run.Kind == string(SettleRun) {
		again.inputs = stored.inputs
	}
	if sealOf(run, again) != sealOf(run, stored) || !slices.Equal(again.pools, stored.pools) {
		return damaged("the totals, pools, loads or rights of %s are not what its stored inputs give", run)
	}
	return nil
}

// redraft makes a run's draft again, from what was stored when it was posted.
func (v *verifier) redraft(ctx context.Context, run runRow) (*draft, error) {
	day := market.Day(run.Day)
	switch RunKind(run.Kind) {
	case VoidRun:
		return voidDraft(v.market, day)
	case CloseRun:
		return closeDraft(ctx, v.q, v.market, day.Month(), run.Run, nil)
	}
	m, err := readMarket(ctx, v.q, run.runKey)
	if err != nil {
		return nil, err
	}
	return settleDraft(v.market, m, day)
}
