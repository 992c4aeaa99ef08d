package ledger

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"math"
	"slices"
	"time"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/settlement"
)

// A history is what the ledger holds for a period, over all its versions so far.
type history struct {
	next      runKey               // of the version to come
	last      runRow               // zero if there is none
	inputs    []inputRow           // of the last version
	intervals map[intervalKey]bool // of the last version
	posted    trialBalance         // the sum of all the versions

	// Day.checkAgainstLedger fills these in, by comparing the new data with the ledger.
	closeInputsChanged bool     // see Day.changesCloseInputs
	otherDayWarnings   []string // for a preview; a post checks other days again, under logLock
	adjustmentWarnings []string // of what is kept or ignored where adjustments and trading come from separate data
	omittedAdjustments []string // those that the new data takes back by leaving them out
}

type intervalKey struct {
	stage          string
	start, seconds int64
}

func keyOfInterval(iv market.Interval) intervalKey {
	return intervalKey{string(iv.Stage), iv.Start.Unix(), int64(iv.Length / time.Second)}
}

func (k runKey) String() string {
	if _, err := market.ParseMonth(k.Period); err == nil {
		return fmt.Sprintf("the close of %s, version %d", k.Period, k.Version)
	}
	return fmt.Sprintf("%s, version %d", k.Period, k.Version)
}

// latest is a bound on versions or runs that leaves none out.
const latest = math.MaxInt64

// historyOf reads the history of a period, up to and including the version upTo.
func historyOf(ctx context.Context, q querier, period string, upTo int64) (history, error) {
	h := history{next: runKey{period, 1}, intervals: make(map[intervalKey]bool)}
	runs, err := runTable.all(ctx, q, "period = $1 AND version <= $2", period, upTo)
	if err != nil || len(runs) == 0 {
		return h, err
	}
	h.last = runs[len(runs)-1]
	h.next.Version = h.last.Version + 1
	h.inputs, err = inputTable.of(ctx, q, h.last.runKey)
	if err != nil {
		return h, err
	}
	intervals, err := intervalTable.of(ctx, q, h.last.runKey)
	if err != nil {
		return h, err
	}
	for _, row := range intervals {
		h.intervals[intervalKey{row.Stage, row.Start, row.Seconds}] = true
	}
	h.posted, err = postedUpTo(ctx, q, h.last.runKey)
	return h, err
}

// postedUpTo sums a period's postings over a version and those before it.
func postedUpTo(ctx context.Context, q querier, run runKey) (trialBalance, error) {
	sum := make(trialBalance)
	c := new(minorUnits)
	err := postingTable.each(ctx, q, func(p postingRow) error {
		sum.post(c, p.Participant, p.Charge, p.Account, p.Amount)
		return nil
	}, "period = $1 AND version <= $2", run.Period, run.Version)
	return sum, err
}

// standingLines returns a participant's lines that no later version has reversed.
func (h history) standingLines(ctx context.Context, q querier, participant string) (map[lineKey]lineRow, error) {
	if h.posted[participant] == nil {
		return nil, nil
	}
	standing := make(map[lineKey]lineRow)
	err := lineTable.each(ctx, q, func(line lineRow) error {
		if line.Reverses != 0 {
			delete(standing, line.lineKey)
		} else {
			standing[line.lineKey] = line
		}
		return nil
	}, "period = $1 AND participant = $2 AND version < $3", h.next.Period, participant, h.next.Version)
	return standing, err
}

// alteredBy reports whether a new line changes what was settled, rather than adding to it.
func (h history) alteredBy(line lineRow) bool {
	return line.Reverses != 0 || h.intervals[intervalKey{line.Stage, line.Start, line.Seconds}]
}

// repeats reports whether d is the last version again: the same data under the same rules.
func (h history) repeats(d *draft) bool {
	return h.last.Kind == string(d.kind) && h.last.Rules == settlement.Rules && maps.Equal(h.digests(), d.digests())
}

// checkNoneDropped refuses data that leaves out a settled interval: that is more likely the wrong file than a
// correction.
func (h history) checkNoneDropped(d *draft, zone *time.Location) error {
	dropped := maps.Clone(h.intervals)
	for _, iv := range d.settled.Intervals {
		delete(dropped, keyOfInterval(iv.Interval))
	}
	if len(dropped) == 0 {
		return nil
	}
	first := slices.MinFunc(slices.Collect(maps.Keys(dropped)), func(a, b intervalKey) int {
		return cmp.Or(cmp.Compare(a.stage, b.stage), cmp.Compare(a.start, b.start))
	})
	return refuse("%s: this data lacks %d of the intervals already settled, from %s on. "+
		"Add them, or void the day and settle it afresh",
		d.period, len(dropped), intervalOf(first.stage, first.start, first.seconds, zone))
}

// A Change is what becomes of one participant's charge between two versions of a period.
type Change struct {
	Period        string
	Participant   string
	Charge        settlement.Charge
	Before, After decimal.Decimal
}

func changesBetween(m marketRow, period string, before, after trialBalance) []Change {
	var changes []Change
	for _, participant := range participantsOf(before, after) {
		for _, p := range after.postingsFrom(before, entryKey{Participant: participant}) {
			if participant != operator && p.Account == accountOf(participant) {
				was := before[participant][postingKey{p.Charge, p.Account}]
				changes = append(changes, Change{
					Period:      period,
					Participant: participant,
					Charge:      settlement.Charge(p.Charge),
					Before:      m.money(was),
					After:       m.money(was + p.Amount),
				})
			}
		}
	}
	return changes
}
