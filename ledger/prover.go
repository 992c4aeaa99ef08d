package ledger

import (
	"context"
	"sync"

	"golang.org/x/mod/sumdb/tlog"
)

// A prover makes Merkle inclusion proofs. It caches the log and the runs, which many invoices' receipts share.
type prover struct {
	mu   sync.Mutex
	log  *merkleTree
	runs map[runKey]provenRun
}

func (p *prover) load(ctx context.Context, q querier) error {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.log != nil {
		return nil
	}
	log, err := readTree(ctx, q)
	if err == nil {
		p.log = log
		p.runs = make(map[runKey]provenRun)
	}
	return err
}

// prove returns the proof that a leaf is in the log as it was when it had size leaves.
func (p *prover) prove(leaf, size int64) (proof, error) {
	path, err := tlog.ProveRecord(size, leaf, p.log)
	return proof{p.log.leaf(leaf - 1), path}, err
}

// publicPart returns as much of a run as anyone may see.
func (p *prover) publicPart(ctx context.Context, q querier, run runRow) (provenRun, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if known, ok := p.runs[run.runKey]; ok {
		return known, nil
	}
	d, err := readDeterminants(ctx, q, run.runKey)
	if err != nil {
		return provenRun{}, err
	}
	p.runs[run.runKey] = provenRun{runHead: run.runHead, Pools: d.pools, Seal: sealOf(run, d)}
	return p.runs[run.runKey], nil
}
