package ledger

import (
	"context"
	"fmt"
	"maps"
	"slices"

	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/settlement"
)

func (r runRow) String() string { return fmt.Sprintf("run %d (%s)", r.Run, r.runKey) }

func (k entryKey) whose() string {
	if k.Participant == operator {
		return "the operator's entry"
	}
	return "the entry of " + k.Participant
}

// checkRun checks a run's entries, which come before it in the log, and then the run.
func (v *verifier) checkRun(ctx context.Context, run runRow) error {
	entries, err := entryTable.of(ctx, v.q, run.runKey)
	if err != nil {
		return err
	}
	accounts, contents := make(map[string]int64), make(map[string]string)
	for _, row := range entries {
		e, err := readEntry(ctx, v.q, row.entryKey)
		if err != nil {
			return err
		}
		what, lines := fmt.Sprintf("%s in %s", row.whose(), run), lineTable.digestOf(e.lines)
		if err := v.checkLeaf(entryTable, what, row.stamp, entryHash(v.previous(), row, e.postings, lines)); err != nil {
			return err
		}
		if err := e.checkBalanced(v.market); err != nil {
			return damaged("%s %v", what, err)
		}
		for _, p := range e.postings {
			accounts[p.Account] += p.Amount
		}
		contents[row.Participant] = postingTable.digestOf(e.postings) + lines
		v.seen[postingTable.name] += int64(len(e.postings))
		v.seen[lineTable.name] += int64(len(e.lines))
	}

	basis, err := v.checkDeterminants(ctx, run)
	if err != nil {
		return err
	}
	for _, account := range passThroughAccounts {
		if left := accounts[account]; left != 0 {
			return damaged("%s leaves %s in %s, which should be empty", run, v.market.money(left), account)
		}
	}
	if v.Replay {
		return v.replay(ctx, run, basis, contents)
	}
	return nil
}

func readEntry(ctx context.Context, q querier, key entryKey) (e entry, err error) {
	const where = "period = $1 AND version = $2 AND participant = $3"
	e.entryKey = key
	if e.postings, err = postingTable.all(ctx, q, where, key.Period, key.Version, key.Participant); err != nil {
		return e, err
	}
	e.lines, err = lineTable.all(ctx, q, where, key.Period, key.Version, key.Participant)
	return e, err
}

// checkBalanced reports an error unless the postings sum to zero, and the participant's are the sums of its lines.
func (e entry) checkBalanced(m marketRow) error {
	var sum int64
	unexplained := make(map[string]int64)
	for _, p := range e.postings {
		if sum += p.Amount; p.Account == accountOf(e.Participant) {
			unexplained[p.Charge] += p.Amount
		}
	}
	if sum != 0 {
		return fmt.Errorf("is out of balance by %s", m.money(sum))
	}
	for i := range e.lines {
		unexplained[e.lines[i].Charge] -= e.lines[i].Amount
	}
	for _, charge := range slices.Sorted(maps.Keys(unexplained)) {
		if gap := unexplained[charge]; gap != 0 {
			return fmt.Errorf("posts %s more for %s than its lines come to", m.money(gap), charge)
		}
	}
	return nil
}

// checkDeterminants checks the run's own leaf, and the input tables that it refers to.
func (v *verifier) checkDeterminants(ctx context.Context, run runRow) (determinants, error) {
	d, err := readDeterminants(ctx, v.q, run.runKey)
	if err != nil {
		return d, err
	}
	if err := v.checkLeaf(runTable, run.String(), run.stamp, runHash(v.previous(), v.market, run.runHead, d.pools, sealOf(run, d))); err != nil {
		return d, err
	}
	v.seen[inputTable.name] += int64(len(d.inputs))
	v.seen[intervalTable.name] += int64(len(d.intervals))
	v.seen[poolTable.name] += int64(len(d.pools))
	v.seen[loadTable.name] += int64(len(d.loads))
	v.seen[rightTable.name] += int64(len(d.rights))
	for _, in := range d.inputs {
		if !v.stored[in.Digest] {
			_, parts, err := readInput(ctx, v.q, in)
			if err != nil {
				return d, fmt.Errorf("%w (run %d)", err, run.Run)
			}
			v.stored[in.Digest] = true
			v.seen[blobTable.name] += parts
		}
	}
	return d, nil
}

// replay draws a run again from its stored inputs, and compares all that it would write with what is there.
func (v *verifier) replay(ctx context.Context, run runRow, stored determinants, contents map[string]string) error {
	if run.Rules != settlement.Rules {
		return fmt.Errorf("%s was settled under rules version %d, which this release does not have", run, run.Rules)
	}
	d, err := v.redraft(ctx, run)
	if err != nil {
		return damaged("%s cannot be settled again from its stored inputs: %v", run, err)
	}
	h, err := historyOf(ctx, v.q, run.Period, run.Version-1)
	if err != nil {
		return err
	}
	_, err = d.draw(ctx, v.q, h, func(e entry) error {
		if contents[e.Participant] != postingTable.digestOf(e.postings)+lineTable.digestOf(e.lines) {
			return damaged("%s in %s is not what the run's stored inputs give", e.whose(), run)
		}
		delete(contents, e.Participant)
		return nil
	})
	if err != nil {
		return err
	}
	if extra := slices.Sorted(maps.Keys(contents)); len(extra) > 0 {
		return damaged("%s in %s does not follow from the run's stored inputs", entryKey{Participant: extra[0]}.whose(), run)
	}
	again := determinantsOf(v.market.counter(), run.runKey, d.settled, d.inputs)
	if run.Kind == string(SettleRun) {
		again.inputs = stored.inputs
	}
	if sealOf(run, again) != sealOf(run, stored) || !slices.Equal(again.pools, stored.pools) {
		return damaged("the totals, pools, loads or rights of %s are not what its stored inputs give", run)
	}
	return nil
}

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
