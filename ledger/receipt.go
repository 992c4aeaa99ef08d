package ledger

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"slices"

	"golang.org/x/mod/sumdb/tlog"
)

// A receipt holds an invoice's leaves in full, and the path from each to a signed
// root. All else in it is public or salted. docs/reference/ledger.md gives its format.
type receipt struct {
	Format     string        `json:"format"`
	Checkpoint string        `json:"checkpoint"`
	Market     marketRow     `json:"market"`
	Invoice    provenInvoice `json:"invoice"`
	Runs       []provenRun   `json:"runs"`    // one for each entry, in the same order
	Entries    []provenEntry `json:"entries"` // those billed
	Earlier    []provenEntry `json:"earlier"` // those billed before, whose lines are reversed here
}

// A proof is a leaf's Merkle inclusion path, with the hash of the leaf before it, which is hashed into the leaf.
type proof struct {
	Previous string           `json:"previous"`
	Path     tlog.RecordProof `json:"path"`
}

type provenInvoice struct {
	invoiceRow
	proof
}

type provenRun struct {
	runHead
	Pools compact[poolRow] `json:"pools"`
	Seal  string           `json:"seal"`
	proof
}

type provenEntry struct {
	entryRow
	Postings compact[postingRow] `json:"postings"`
	Lines    compact[lineRow]    `json:"lines"`
	proof
}

func (e provenEntry) hash() string {
	return entryHash(e.Previous, e.entryRow, e.Postings, lineTable.digestOf(e.Lines))
}

// compact rows are written as arrays of cells, since there may be very many.
type compact[R any] []R

func (rows compact[R]) MarshalJSON() ([]byte, error) {
	arrays := make([][]any, len(rows))
	for i := range rows {
		arrays[i] = cellsOf(&rows[i])
	}
	return json.Marshal(arrays)
}

func (rows *compact[R]) UnmarshalJSON(data []byte) error {
	var arrays [][]json.RawMessage
	if err := json.Unmarshal(data, &arrays); err != nil {
		return err
	}
	var row R
	cells := cellsOf(&row)
	for _, array := range arrays {
		if len(array) != len(cells) {
			return fmt.Errorf("a row has %d cells, not %d", len(array), len(cells))
		}
		row = *new(R)
		for i, cell := range cells {
			if err := json.Unmarshal(array[i], cell); err != nil {
				return err
			}
		}
		*rows = append(*rows, row)
	}
	return nil
}

// Receipt returns the proof, as JSON, that an issued invoice and its lines are in
// the signed log. It holds nothing of any other participant. See CheckReceipt.
func (b *Books) Receipt(ctx context.Context, invoice int64) ([]byte, error) {
	rows, err := invoiceTable.all(ctx, b.db, "number = $1 AND leaf < $2", invoice, b.size)
	if err != nil {
		return nil, err
	}
	if len(rows) == 0 {
		return nil, refuse("no invoice %d has been issued", invoice)
	}
	if err := b.prover.load(ctx, b.db); err != nil {
		return nil, err
	}
	r := &receipt{Format: encodingName, Market: b.market, Invoice: provenInvoice{invoiceRow: rows[0]}}
	if err := b.fillReceipt(ctx, r); err != nil {
		return nil, err
	}
	signers, err := b.Signers(ctx)
	if err != nil {
		return nil, err
	}
	signed, err := openCheckpoint(r.Checkpoint, signers...)
	if err == nil {
		err = r.checkInclusion(signed)
	}
	if err != nil {
		return nil, damaged("invoice %d is no longer as it was issued: %v", invoice, err)
	}
	var text bytes.Buffer
	err = json.NewEncoder(&text).Encode(r)
	return text.Bytes(), err
}

// fillReceipt adds the signed checkpoint, and the proofs of the invoice and of each entry and run that it bills.
func (b *Books) fillReceipt(ctx context.Context, r *receipt) error {
	size := r.Invoice.Checkpoint
	signed, err := checkpointTable.all(ctx, b.db, "size = $1", size)
	if err != nil {
		return err
	}
	if len(signed) == 0 {
		return damaged("the checkpoint signed with invoice %d is missing", r.Invoice.Number)
	}
	r.Checkpoint = signed[0].Note
	r.Invoice.proof, err = b.prover.prove(r.Invoice.Leaf, size)
	if err != nil {
		return err
	}
	billed, err := billedTable.all(ctx, b.db, "invoice = $1", r.Invoice.Number)
	if err != nil {
		return err
	}
	included := make(map[runKey]bool)
	for _, row := range billed {
		run, err := b.proveRun(ctx, row.runKey, size)
		if err != nil {
			return err
		}
		e, err := b.proveEntry(ctx, row.entryKey, size)
		if err != nil {
			return err
		}
		r.Runs = append(r.Runs, run)
		r.Entries = append(r.Entries, e)
		included[row.runKey] = true
	}
	return b.addReversed(ctx, r, included)
}

// addReversed adds the earlier entries whose lines the receipt's lines reverse, unless it has them already.
func (b *Books) addReversed(ctx context.Context, r *receipt, included map[runKey]bool) error {
	for _, e := range r.Entries {
		for _, line := range e.Lines {
			if original := (runKey{line.Period, line.Reverses}); line.Reverses != 0 && !included[original] {
				earlier, err := b.proveEntry(ctx, entryKey{original, line.Participant}, r.Invoice.Checkpoint)
				if err != nil {
					return err
				}
				r.Earlier = append(r.Earlier, earlier)
				included[original] = true
			}
		}
	}
	return nil
}

func (b *Books) proveEntry(ctx context.Context, key entryKey, size int64) (provenEntry, error) {
	where, args := ofEntries(key.runKey, key.Participant)
	rows, err := entryTable.all(ctx, b.db, where, args...)
	if err != nil {
		return provenEntry{}, err
	}
	if len(rows) == 0 {
		return provenEntry{}, damaged("%s in %s is missing", key.describe(), key.runKey)
	}
	e, err := readEntry(ctx, b.db, key)
	if err != nil {
		return provenEntry{}, err
	}
	p, err := b.prover.prove(rows[0].Leaf, size)
	return provenEntry{rows[0], e.postings, e.lines, p}, err
}

func (b *Books) proveRun(ctx context.Context, key runKey, size int64) (provenRun, error) {
	i := slices.IndexFunc(b.runs, func(row runRow) bool { return row.runKey == key })
	if i < 0 {
		return provenRun{}, damaged("the run for %s is missing", key)
	}
	run, err := b.prover.publicPart(ctx, b.db, b.runs[i])
	if err == nil {
		run.proof, err = b.prover.prove(run.Leaf, size)
	}
	return run, err
}
