package ledger

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"time"

	"golang.org/x/mod/sumdb/tlog"

	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/internal/base/exact"
	"github.com/gridledger/gridledger/internal/base/zones"
	"github.com/gridledger/gridledger/settlement"
)

// Proven is what a receipt proves.
type Proven struct {
	Market   string
	Currency market.Currency
	Zone     *time.Location
	Invoice  Invoice
	Lines    []Line // in the order of InvoiceLines

	// Checkpoint is the signed checkpoint, which can be kept to hold the ledger to.
	Checkpoint []byte
}

// CheckReceipt checks a receipt with nothing but the operator's public key: that
// the invoice and its lines are in the log that the key signed, that they add up,
// and that each line's arithmetic holds. If the data is no receipt at all, or the
// key no key, the error is a Refusal.
func CheckReceipt(data []byte, publicKeys ...string) (*Proven, error) {
	var r receipt
	decoder := json.NewDecoder(bytes.NewReader(data))
	decoder.DisallowUnknownFields()
	if err := decoder.Decode(&r); err != nil {
		return nil, refuse("that is not a gridledger receipt: %v", err)
	}
	if r.Format != encodingName {
		return nil, refuse("that receipt is in the format %.40q, and this release reads %q", r.Format, encodingName)
	}
	signed, err := openCheckpoint(r.Checkpoint, publicKeys...)
	if err != nil {
		return nil, fmt.Errorf("the receipt's checkpoint does not hold: %w", err)
	}
	if err := r.checkInclusion(signed); err != nil {
		return nil, err
	}
	if err := r.checkSums(); err != nil {
		return nil, err
	}
	return r.proven()
}

// checkInclusion ties every part of the receipt to the signed root, and to the invoice.
func (r *receipt) checkInclusion(signed checkpoint) error {
	isItsCheckpoint := signed.origin == r.Market.Origin && signed.size == r.Invoice.Checkpoint
	if !isItsCheckpoint || len(r.Entries) == 0 || len(r.Runs) != len(r.Entries) {
		return errors.New("the receipt's parts do not belong together")
	}
	var billed []billedRow
	for i, e := range slices.Concat(r.Entries, r.Earlier) {
		hash := e.hash()
		if e.Participant != r.Invoice.Participant || !signed.includes(e.Leaf, hash, e.Path) {
			return fmt.Errorf("the lines of %s are not those in the signed log", e.runKey)
		}
		if i < len(r.Entries) {
			billed = append(billed, billedRow{e.entryKey, r.Invoice.Number, hash})
		}
	}
	for i, run := range r.Runs {
		hash := runHash(run.Previous, r.Market, run.runHead, run.Pools, run.Seal)
		if run.runKey != r.Entries[i].runKey || !signed.includes(run.Leaf, hash, run.Path) {
			return fmt.Errorf("the market, run or pools of %s are not those in the signed log", run.runKey)
		}
	}
	invoice := r.Invoice
	if !signed.includes(invoice.Leaf, invoiceHash(invoice.Previous, invoice.invoiceRow, billed), invoice.Path) {
		return fmt.Errorf("invoice %d is not in the signed log as the receipt has it", invoice.Number)
	}
	return nil
}

// maxLeaves is beyond any ledger, and within what tlog's arithmetic can take.
const maxLeaves = 1 << 60

func (c checkpoint) includes(leaf int64, hash string, path tlog.RecordProof) bool {
	parsed, err := tlog.ParseHash(hash)
	return err == nil && c.size < maxLeaves && tlog.CheckRecord(path, c.size, c.root, leaf, parsed) == nil
}

// checkSums checks that the operator's arithmetic holds, from each line up to the invoice's total.
func (r *receipt) checkSums() error {
	if r.Market.Digits != int64(market.Currency(r.Market.Currency).Digits()) {
		return fmt.Errorf("%s does not have %d decimal places", r.Market.Currency, r.Market.Digits)
	}
	reversible := make(map[lineBody]bool) // the reversal of each line, until it is used
	for _, e := range slices.Concat(r.Earlier, r.Entries) {
		for _, line := range e.Lines {
			reversible[line.reversal()] = reversible[line.reversal()] || line.Reverses == 0
		}
	}
	var total exact.Fraction
	for i, e := range r.Entries {
		if err := (entry{e.entryKey, e.Postings, e.Lines}).summary().checkBalanced(r.Market); err != nil {
			return fmt.Errorf("the entry of %s %w", e.runKey, err)
		}
		public := make(map[poolRow]bool)
		for _, pool := range r.Runs[i].Pools {
			public[pool] = true
		}
		for _, line := range e.Lines {
			if err := cmp.Or(line.checkSource(public, reversible), line.checkArithmetic(r.Market)); err != nil {
				return fmt.Errorf("line %d of %s (%s) %w", line.Line, e.runKey, line.Charge, err)
			}
			total = total.Add(exact.Int(line.Amount))
		}
	}
	if total.Cmp(exact.Int(r.Invoice.Amount)) != 0 {
		sum := total.Decimal(0).Shift(-int32(r.Market.Digits))
		return fmt.Errorf("invoice %d is for %s, but its lines come to %s",
			r.Invoice.Number, r.Market.money(r.Invoice.Amount), sum)
	}
	return nil
}

// checkSource checks that a reversal undoes a line that was posted, and that a share is of the pool that everyone sees.
func (l lineRow) checkSource(public map[poolRow]bool, reversible map[lineBody]bool) error {
	switch {
	case l.Reverses != 0 && (l.Reverses >= l.Version || !reversible[l.lineBody]):
		return fmt.Errorf("reverses no line of version %d", l.Reverses)
	case l.Reverses != 0:
		reversible[l.lineBody] = false
	case l.Weight != "" && !public[l.pool()]:
		return errors.New("is a share of a pool that the run did not publish")
	}
	return nil
}

// pool returns the pool that a line claims to be a share of.
func (l lineRow) pool() poolRow {
	return poolRow{l.runKey, l.Stage, l.Start, l.Charge, l.Region, l.Product, l.Pool, l.TotalWeight}
}

// checkArithmetic computes a line's amount again, on purpose without package settlement:
//
//	a priced line:      amount = quantity × price × hours, rounded to the minor unit
//	a share of a pool:  |amount − pool × weight / total weight| < 1 minor unit
//
// An adjustment is only an amount, and has nothing to check.
func (l lineRow) checkArithmetic(m marketRow) error {
	quantity, badQuantity := parseFraction(l.Quantity)
	price, badPrice := parseFraction(l.Price)
	weight, badWeight := parseFraction(l.Weight)
	totalWeight, badTotal := parseFraction(l.TotalWeight)
	if err := cmp.Or(badQuantity, badPrice, badWeight, badTotal); err != nil {
		return fmt.Errorf("cannot be read: %w", err)
	}
	switch {
	case l.Charge == string(settlement.Adjustment):
	case l.Weight == "":
		want := quantity.Mul(price).Mul(exact.Ratio(l.Seconds, 3600)).Decimal(int32(m.Digits))
		if !want.Equal(m.money(l.Amount)) {
			return fmt.Errorf("is %s, but its quantity × price × hours is %s", m.money(l.Amount), want)
		}
	case weight.Sign() <= 0 || weight.Cmp(totalWeight) > 0:
		return fmt.Errorf("has a weight of %s out of %s", weight, totalWeight)
	default:
		due := exact.Int(l.Pool).Mul(weight).Quo(totalWeight)
		if due.Sub(exact.Int(l.Amount)).Abs().Cmp(exact.Int(1)) >= 0 {
			share := due.Decimal(2).Shift(-int32(m.Digits))
			return fmt.Errorf("is %s, but its share of the pool is %s", m.money(l.Amount), share)
		}
	}
	return nil
}

func (r *receipt) proven() (*Proven, error) {
	zone, err := zones.Load(r.Market.Timezone)
	if err != nil {
		return nil, err
	}
	b := &Books{Zone: zone, market: r.Market}
	p := &Proven{
		Market:     r.Market.Name,
		Currency:   market.Currency(r.Market.Currency),
		Zone:       zone,
		Checkpoint: []byte(r.Checkpoint),
	}
	p.Invoice, err = b.invoice(r.Invoice.invoiceRow)
	if err != nil {
		return nil, err
	}
	for i, e := range r.Entries {
		run := b.run(runRow{runHead: r.Runs[i].runHead})
		for _, row := range e.Lines {
			line, err := b.line(run, row)
			if err != nil {
				return nil, err
			}
			p.Lines = append(p.Lines, line)
		}
	}
	slices.SortStableFunc(p.Lines, func(a, b Line) int {
		return cmp.Or(cmp.Compare(a.Day, b.Day), cmp.Compare(a.Run, b.Run))
	})
	return p, nil
}
