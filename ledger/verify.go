package ledger

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
)

// ErrDamaged is wrapped by every error that says the ledger is not as it was written.
var ErrDamaged = errors.New("the ledger fails verification")

func damaged(format string, args ...any) error {
	return fmt.Errorf("%w: %s", ErrDamaged, fmt.Sprintf(format, args...))
}

// Checks says what Verify does beyond checking hashes and balances.
type Checks struct {
	// Replay settles each run again from its stored inputs, and compares.
	Replay bool

	// Checkpoint is a signed checkpoint kept from before, which the log must extend.
	// It must be signed by one of PublicKeys or, if there are none, by a key that the log records.
	Checkpoint []byte
	PublicKeys []string

	Progress func(runsDone, runs int) // may be nil
}

// Verified counts what Verify found sound.
type Verified struct {
	Runs, Entries, Lines, Invoices, Payments int64

	Leaves       int64
	Checkpointed int64 // how many of the leaves the checkpoint covers
}

// Verify checks every row against the log, and that every entry balances. Its
// error names the first record that fails. On its own it cannot notice a ledger
// that was rewritten whole or cut short: that takes a checkpoint kept from before.
func (l *Ledger) Verify(ctx context.Context, checks Checks) (Verified, error) {
	v := &verifier{Checks: checks, rowCounts: make(map[string]int64), checkedInputs: make(map[string]bool)}
	err := l.snapshot(ctx, func(q querier) error {
		v.q = q
		if err := v.verify(ctx); err != nil {
			return err
		}
		return l.engine.checkSchema(ctx, q)
	})
	return Verified{
		Runs:         v.rowCounts[runTable.name],
		Entries:      v.rowCounts[entryTable.name],
		Lines:        v.rowCounts[lineTable.name],
		Invoices:     v.rowCounts[invoiceTable.name],
		Payments:     v.rowCounts[paymentTable.name],
		Leaves:       v.next,
		Checkpointed: v.checkpointed,
	}, err
}

// A verifier walks the log from its first leaf to its last.
type verifier struct {
	Checks
	q      querier
	market marketRow
	log    *merkleTree
	next   int64 // the leaf to be checked next

	signers       []string
	rowCounts     map[string]int64 // the rows of each table that some leaf accounts for
	checkedInputs map[string]bool  // the input tables checked so far, by digest
	checkpointed  int64
}

// verify hashes each record again and compares it with its leaf, then checks that no leaf and no row is left over.
func (v *verifier) verify(ctx context.Context) (err error) {
	v.log, err = readTree(ctx, v.q)
	if err != nil {
		return err
	}
	markets, err := marketTable.all(ctx, v.q, "TRUE")
	if err != nil {
		return err
	}
	if len(markets) > 0 && v.log.size > 0 {
		v.market = markets[0]
		v.rowCounts[marketTable.name] = 1
	}
	records, err := v.records(ctx)
	if err != nil {
		return err
	}
	for _, r := range records {
		if err := r.verify(); err != nil {
			return err
		}
	}
	if v.next < v.log.size {
		return damaged("the record at leaf %d of the log is missing", v.next)
	}
	v.rowCounts[logTable.name] = v.next
	if err := v.checkNoExtraRows(ctx); err != nil {
		return err
	}
	return v.checkCheckpoint()
}

// A record is a run, signing key, invoice or payment: the leaf that it claims, and the function that checks it.
type record struct {
	leaf   int64
	verify func() error
}

// records lists the records in the order in which they claim to be in the log.
func (v *verifier) records(ctx context.Context) ([]record, error) {
	runs, badRuns := runTable.all(ctx, v.q, "TRUE")
	signers, badSigners := signerTable.all(ctx, v.q, "TRUE")
	invoices, badInvoices := invoiceTable.all(ctx, v.q, "TRUE")
	payments, badPayments := paymentTable.all(ctx, v.q, "TRUE")
	var records []record
	for _, row := range runs {
		records = append(records, record{row.Leaf, func() error {
			defer v.progress(len(runs))
			return v.checkRun(ctx, row)
		}})
	}
	for _, row := range signers {
		records = append(records, record{row.Leaf, func() error { return v.checkSigner(row) }})
	}
	for _, row := range invoices {
		records = append(records, record{row.Leaf, func() error { return v.checkInvoice(ctx, row) }})
	}
	for _, row := range payments {
		records = append(records, record{row.Leaf, func() error { return v.checkPayment(row) }})
	}
	slices.SortStableFunc(records, func(a, b record) int { return cmp.Compare(a.leaf, b.leaf) })
	return records, cmp.Or(badRuns, badSigners, badInvoices, badPayments)
}

func (v *verifier) progress(runs int) {
	if v.Progress != nil {
		v.Progress(int(v.rowCounts[runTable.name]), runs)
	}
}

func (v *verifier) previous() string { return v.log.leaf(v.next - 1) }

// checkLeaf checks that a record has the place and the hash of the next leaf, and then moves on to the leaf after.
func (v *verifier) checkLeaf(table fmt.Stringer, what string, s stamp, hash string) error {
	switch {
	case s.Leaf != v.next:
		return damaged("%s is out of place, or the record before it is missing: "+
			"it claims leaf %d of the log, where leaf %d is next", what, s.Leaf, v.next)
	case hash != v.log.leaf(s.Leaf):
		return damaged("%s does not match its hash at leaf %d of the log", what, s.Leaf)
	}
	v.next++
	v.rowCounts[table.String()]++
	return nil
}

func (v *verifier) checkSigner(row signerRow) error {
	v.signers = append(v.signers, row.PublicKey)
	return v.checkLeaf(signerTable, "a signer's key", row.stamp, signerHash(v.previous(), row))
}

func (v *verifier) checkPayment(row paymentRow) error {
	what := fmt.Sprintf("payment %q", row.Reference)
	return v.checkLeaf(paymentTable, what, row.stamp, paymentHash(v.previous(), row))
}

func (v *verifier) checkInvoice(ctx context.Context, row invoiceRow) error {
	what := fmt.Sprintf("invoice %d", row.Number)
	billed, err := billedTable.all(ctx, v.q, "invoice = $1", row.Number)
	if err != nil {
		return err
	}
	if err := v.checkLeaf(invoiceTable, what, row.stamp, invoiceHash(v.previous(), row, billed)); err != nil {
		return err
	}
	v.rowCounts[billedTable.name] += int64(len(billed))
	if row.Number != v.rowCounts[invoiceTable.name] {
		return damaged("%s leaves a gap in the numbers", what)
	}
	sum, err := queryInt(ctx, v.q, `
		SELECT CAST(COALESCE(SUM(p.amount), 0) AS BIGINT) FROM billed b
		JOIN postings p ON p.period = b.period AND p.version = b.version AND p.participant = b.participant
		WHERE b.invoice = $1 AND p.account = $2`, row.Number, accountOf(row.Participant))
	if err != nil {
		return err
	}
	if sum != row.Amount {
		return damaged("%s is for %s, but its entries come to %s",
			what, v.market.money(row.Amount), v.market.money(sum))
	}
	if row.Checkpoint == v.next { // the last of those issued together
		return v.checkStoredCheckpoint(ctx, what)
	}
	return nil
}

func (v *verifier) checkStoredCheckpoint(ctx context.Context, invoice string) error {
	rows, err := checkpointTable.all(ctx, v.q, "size = $1", v.next)
	if err != nil {
		return err
	}
	if len(rows) == 0 {
		return damaged("the checkpoint signed with %s is missing", invoice)
	}
	c, err := openCheckpoint(rows[0].Note, v.signers...)
	if err != nil || c.size != v.next || c.extendedBy(v.market, v.log) != nil {
		return damaged("the checkpoint signed with %s does not match the log", invoice)
	}
	v.rowCounts[checkpointTable.name]++
	return nil
}

// checkNoExtraRows looks for rows that were slipped in beside those that the log commits to.
func (v *verifier) checkNoExtraRows(ctx context.Context) error {
	for _, t := range allTables {
		rows, err := queryInt(ctx, v.q, "SELECT COUNT(*) FROM "+t.String())
		if err != nil {
			return err
		}
		if seen := v.rowCounts[t.String()]; rows != seen {
			return damaged("the table %s has %d rows, but the log accounts for %d", t, rows, seen)
		}
	}
	return nil
}

// checkCheckpoint checks that the log extends the checkpoint that the caller gave, if any.
func (v *verifier) checkCheckpoint() error {
	if v.Checkpoint == nil {
		return nil
	}
	keys := v.signers
	if len(v.PublicKeys) > 0 {
		keys = v.PublicKeys
	}
	c, err := openCheckpoint(string(v.Checkpoint), keys...)
	switch _, unreadable := errors.AsType[*Refusal](err); {
	case unreadable:
		return err
	case errors.Is(err, errUnknownSigner) && len(v.PublicKeys) == 0:
		err = errors.New("it is signed by a key that this ledger has no record of")
	case err == nil:
		err = c.extendedBy(v.market, v.log)
	}
	if err != nil {
		return damaged("the checkpoint does not hold: %v", err)
	}
	v.checkpointed = c.size
	return nil
}
