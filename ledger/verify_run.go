package ledger

import (
	"context"
	"fmt"
)

func (r runRow) String() string { return fmt.Sprintf("run %d (%s)", r.Run, r.runKey) }

func (k entryKey) describe() string {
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
	accounts := make(map[string]int64)
	digests := make(map[string]string)
	for _, row := range entries {
		e, err := summarizeEntry(ctx, v.q, row.entryKey)
		if err != nil {
			return err
		}
		what := fmt.Sprintf("%s in %s", row.describe(), run)
		hash := entryHash(v.previous(), row, e.postings, e.linesDigest)
		if err := v.checkLeaf(entryTable, what, row.stamp, hash); err != nil {
			return err
		}
		if err := e.checkBalanced(v.market); err != nil {
			return damaged("%s %v", what, err)
		}
		for _, p := range e.postings {
			accounts[p.Account] += p.Amount
		}
		digests[row.Participant] = e.digest()
		v.rowCounts[postingTable.name] += int64(len(e.postings))
		v.rowCounts[lineTable.name] += e.lines
	}

	stored, err := v.checkDeterminants(ctx, run)
	if err != nil {
		return err
	}
	for _, account := range passThroughAccounts {
		if left := accounts[account]; left != 0 {
			return damaged("%s leaves %s in %s, which should be empty", run, v.market.money(left), account)
		}
	}
	if v.Replay {
		return v.replay(ctx, run, stored, digests)
	}
	return nil
}

// checkDeterminants checks the run's own leaf, and the input tables that it refers to.
func (v *verifier) checkDeterminants(ctx context.Context, run runRow) (determinants, error) {
	d, err := readDeterminants(ctx, v.q, run.runKey)
	if err != nil {
		return d, err
	}
	hash := runHash(v.previous(), v.market, run.runHead, d.pools, sealOf(run, d))
	if err := v.checkLeaf(runTable, run.String(), run.stamp, hash); err != nil {
		return d, err
	}
	v.rowCounts[inputTable.name] += int64(len(d.inputs))
	v.rowCounts[intervalTable.name] += int64(len(d.intervals))
	v.rowCounts[poolTable.name] += int64(len(d.pools))
	v.rowCounts[loadTable.name] += int64(len(d.loads))
	v.rowCounts[rightTable.name] += int64(len(d.rights))
	for _, in := range d.inputs {
		if !v.checkedInputs[in.Digest] {
			_, parts, err := readInput(ctx, v.q, in)
			if err != nil {
				return d, fmt.Errorf("%w (run %d)", err, run.Run)
			}
			v.checkedInputs[in.Digest] = true
			v.rowCounts[blobTable.name] += parts
		}
	}
	return d, nil
}
