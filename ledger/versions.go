package ledger

import (
	"context"
	"maps"
)

// The stored tables that the ledger itself looks into.
const (
	settingsInput     = "market"
	participantsInput = "participants"
	resourcesInput    = "resources"
	adjustmentsInput  = "adjustments"
	rightsInput       = "ftrs"
	metersInput       = "meters"
	certificateInput  = "certificate"
)

// A dayVersion is a run of a day, with enough of its inputs to tell what kind of data it was posted from.
type dayVersion struct {
	runRow
	digests      map[string]string // of its inputs, by table
	hasIntervals bool              // it settles trading, and not just adjustments
	previous     *dayVersion       // nil for the first, and for the first after a void
	replaced     bool              // the day has a later version
	voided       bool              // this run or a later one voids the day
}

// readVersions returns the runs of the days of a period among the first leaves of the log, in the order posted.
func readVersions(ctx context.Context, q querier, period Period, leaves int64) ([]*dayVersion, error) {
	const inPeriod = "period BETWEEN $1 AND $2"
	first := string(period.First)
	last := string(period.last())
	runs, err := runTable.all(ctx, q, inPeriod+" AND kind <> 'close' AND leaf < $3", first, last, leaves)
	if err != nil {
		return nil, err
	}
	versions := make([]*dayVersion, len(runs))
	byKey := make(map[runKey]*dayVersion)
	for i, run := range runs {
		v := &dayVersion{runRow: run, digests: make(map[string]string)}
		v.follow(byKey[runKey{run.Period, run.Version - 1}])
		versions[i] = v
		byKey[run.runKey] = v
	}

	err = inputTable.each(ctx, q, func(row inputRow) error {
		if v := byKey[row.runKey]; v != nil {
			v.digests[row.Name] = row.Digest
		}
		return nil
	}, inPeriod, first, last)
	if err != nil {
		return nil, err
	}
	const hasIntervals = "EXISTS (SELECT 1 FROM intervals i WHERE i.period = runs.period AND i.version = runs.version)"
	err = runTable.each(ctx, q, func(run runRow) error {
		if v := byKey[run.runKey]; v != nil {
			v.hasIntervals = true
		}
		return nil
	}, inPeriod+" AND "+hasIntervals, first, last)
	return versions, err
}

// follow links v to its day's version before it, if there is one.
func (v *dayVersion) follow(previous *dayVersion) {
	if previous == nil {
		return
	}
	previous.replaced = true
	if !previous.voided {
		v.previous = previous
	}
	if v.Kind == string(VoidRun) {
		for earlier := v; earlier != nil; earlier = earlier.previous {
			earlier.voided = true
		}
	}
}

// onlyAdjusts reports whether the version posted adjustments and no trading data.
func (v *dayVersion) onlyAdjusts() bool {
	if !v.hasIntervals {
		return v.Kind == string(SettleRun)
	}
	return v.previous != nil && v.digests[adjustmentsInput] != v.previous.digests[adjustmentsInput] &&
		sameTradingData(v.digests, v.previous.digests)
}

// sameTradingData compares two sets of digests, leaving out the tables that a folder of adjustments holds.
func sameTradingData(a, b map[string]string) bool {
	a = maps.Clone(a)
	b = maps.Clone(b)
	for _, name := range []string{settingsInput, participantsInput, adjustmentsInput} {
		delete(a, name)
		delete(b, name)
	}
	return maps.Equal(a, b)
}

// digests returns the digests of the draft's inputs, by table.
func (d *draft) digests() map[string]string {
	digests := make(map[string]string)
	for _, in := range d.inputs {
		digests[in.name] = in.digest
	}
	return digests
}

// digests returns the digests of the last version's inputs, by table.
func (h history) digests() map[string]string {
	digests := make(map[string]string)
	for _, row := range h.inputs {
		digests[row.Name] = row.Digest
	}
	return digests
}
