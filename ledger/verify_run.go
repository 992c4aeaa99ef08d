package ledger

import (
	"context"
	"fmt"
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
		e, err := summarizeEntry(ctx, v.q, row.entryKey)
		if err != nil {
			return err
		}
		what := fmt.Sprintf("%s in %s", row.whose(), run)
		if err := v.checkLeaf(entryTable, what, row.stamp, entryHash(v.previous(), row, e.postings, e.linesDigest)); err != nil {
			return err
		}
		if err := e.checkBalanced(v.market); err != nil {
			return damaged("%s %v", what, err)
		}
		for _, p := range e.postings {
			accounts[p.Account] += p.Amount
		}
		contents[row.Participant] = e.contents()
		v.seen[postingTable.name] += int64(len(e.postings))
		v.seen[lineTable.name] += e.lines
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
