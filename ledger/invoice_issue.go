package ledger

import (
	"cmp"
	"context"

	"github.com/gridledger/gridledger/clearing/market"
)

// Issue numbers and records the period's Drafts, all in one transaction, and
// signs the checkpoint that their receipts lead to. Numbers have no gaps.
func (l *Ledger) Issue(ctx context.Context, period Period, key *Key, by string) (numbers []int64, err error) {
	if err := (Note{By: by}).Check(); err != nil {
		return nil, err
	}
	if period.First == "" || period.Last == "" {
		return nil, refuse("an invoice needs a period")
	}
	err = l.write(ctx, func(t *tx) error {
		b, err := readBooks(ctx, t, AsOf{})
		if err != nil {
			return err
		}
		b.Time = l.now()
		drafts, err := b.Drafts(ctx, period)
		if err != nil || len(drafts) == 0 {
			return err
		}
		b.Time, err = l.writeTime(ctx, t)
		if err != nil {
			return err
		}
		numbers, err = b.issue(ctx, t, drafts, key, by)
		return err
	})
	if err != nil {
		return nil, err
	}
	return numbers, nil
}

// issue writes the drafts as invoices, adds a leaf to the log for each, and signs the log as it then stands.
func (b *Books) issue(ctx context.Context, t *tx, drafts []Invoice, key *Key, by string) (numbers []int64, err error) {
	last, err := queryInt(ctx, t, "SELECT COALESCE(MAX(number), 0) FROM invoices")
	if err != nil {
		return nil, err
	}
	log, err := openLog(ctx, t)
	if err := cmp.Or(err, b.prover.load(ctx, t)); err != nil {
		return nil, err
	}
	if err := recordSigner(ctx, t, log, key, b.Time); err != nil {
		return nil, err
	}

	c := b.market.minorUnits()
	today := market.DayOf(b.Time.In(b.Zone))
	signedSize := log.size + int64(len(drafts))
	var invoices []invoiceRow
	var allBilled []billedRow
	for i, d := range drafts {
		row := invoiceRow{
			stamp:               log.stamp(),
			Number:              last + int64(i) + 1,
			Participant:         d.Participant,
			Period:              d.Period.String(),
			Amount:              c.units(d.Amount),
			IssuedAt:            b.Time.Format(timeLayout),
			IssuedBy:            by,
			IssuedOn:            string(today),
			DueOn:               string(today.Add(d.DueDays)),
			Name:                d.Name,
			Address:             d.Address,
			Operator:            d.Operator,
			OperatorAddress:     d.OperatorAddress,
			PaymentInstructions: d.storedInstructions(),
			Checkpoint:          signedSize,
		}
		billed, err := b.bill(ctx, row, d.unbilled)
		if err := cmp.Or(err, c.err); err != nil {
			return nil, err
		}
		log.append(invoiceHash(log.previous, row, billed))
		invoices = append(invoices, row)
		allBilled = append(allBilled, billed...)
		numbers = append(numbers, row.Number)
	}

	signed, err := signLog(ctx, t, log, b.market, key)
	if err != nil {
		return nil, err
	}
	return numbers, inTurn(
		func() error { return invoiceTable.insert(ctx, t, invoices...) },
		func() error { return billedTable.insert(ctx, t, allBilled...) },
		func() error { return checkpointTable.insert(ctx, t, checkpointRow{signedSize, string(signed)}) },
	)
}

// bill returns the rows that tie an invoice to the hashes of its entries. It checks each entry against the log first.
func (b *Books) bill(ctx context.Context, invoice invoiceRow, runs []runKey) ([]billedRow, error) {
	var billed []billedRow
	for _, run := range runs {
		key := entryKey{run, invoice.Participant}
		e, err := b.proveEntry(ctx, key, b.size)
		if err != nil {
			return nil, err
		}
		hash := e.hash()
		if hash != b.prover.log.leaf(e.Leaf) {
			return nil, damaged("%s in %s does not match its hash, so it cannot be billed", key.describe(), run)
		}
		billed = append(billed, billedRow{key, invoice.Number, hash})
	}
	return billed, nil
}
