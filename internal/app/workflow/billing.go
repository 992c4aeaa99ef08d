package workflow

import (
	"context"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"sync"

	"golang.org/x/sync/errgroup"

	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/internal/base/table"
	"github.com/gridledger/gridledger/ledger"
	"github.com/gridledger/gridledger/reports"
)

// WriteDrafts writes a period's drafts, and removes any drafts of it that the folder has from before and that no longer stand.
func WriteDrafts(ctx context.Context, books *ledger.Books, period ledger.Period, dir string, o Observer) (drafts []ledger.Invoice, paths []string, err error) {
	if drafts, err = books.Drafts(ctx, period); err != nil {
		return nil, nil, err
	}
	if paths, err = WriteInvoices(ctx, books, drafts, dir, o); err != nil {
		return nil, nil, err
	}
	files, _ := os.ReadDir(dir) // with no drafts there may be no folder
	for _, file := range files {
		path := filepath.Join(dir, file.Name())
		if reports.IsDraft(file.Name(), period) && !slices.Contains(paths, strings.TrimSuffix(path, filepath.Ext(path))+".pdf") {
			if err := os.Remove(path); err != nil {
				return nil, nil, err
			}
		}
	}
	return drafts, paths, nil
}

// WriteInvoices writes each invoice's documents into a folder, and returns the paths of the PDFs.
func WriteInvoices(ctx context.Context, books *ledger.Books, invoices []ledger.Invoice, dir string, o Observer) ([]string, error) {
	if len(invoices) == 0 {
		return nil, nil
	}
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return nil, err
	}
	paths, warnings := make([]string, len(invoices)), make([][]string, len(invoices))
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(min(runtime.GOMAXPROCS(0), 8)) // each takes a connection
	var mu sync.Mutex
	var done int
	for i, invoice := range invoices {
		group.Go(func() (err error) {
			paths[i], warnings[i], err = reports.WriteInvoice(ctx, books, invoice, dir)
			mu.Lock()
			defer mu.Unlock()
			done++
			o.Progress("writing invoices", done, len(invoices))
			return err
		})
	}
	err := group.Wait()
	for _, texts := range warnings {
		for _, text := range texts {
			o.Warn(text)
		}
	}
	return paths, err
}

// RecordPayments records the payments in a user's table, and returns how many rows it has and how many were new.
func RecordPayments(ctx context.Context, l *ledger.Ledger, books *ledger.Books, path string, style table.Style, by string, o Observer) (rows, recorded int, err error) {
	r := table.NewReader(table.File(path), style)
	reference, invoice, day := r.Required("reference"), r.Required("invoice", "number"), r.Required("day", "date")
	amount, participant := r.Required("amount").Numeric(), r.Optional("participant")
	var payments []ledger.Payment
	for row := range r.Rows() {
		number := invoice.Decimal()
		if !number.IsInteger() || !number.BigInt().IsInt64() {
			invoice.Refuse("is not an invoice's number")
		}
		payments = append(payments, ledger.Payment{
			Reference: reference.Text(), Invoice: number.IntPart(), Participant: participant.Text(),
			Day: market.Day(day.Day()), Amount: amount.Decimal(), Row: row,
		})
	}
	warnOf(r.Warnings(), o)
	var faults market.Faults
	if r.Err() == nil {
		recorded, err = l.RecordPayments(ctx, payments, by)
	} else {
		err = books.CheckPayments(ctx, slices.DeleteFunc(payments, func(p ledger.Payment) bool { return r.Faulty(p.Row) }))
	}
	if err := gather(&faults, err); err != nil {
		return 0, 0, err
	}
	for _, f := range faults {
		r.Fault(f.Row, f.Column, f.Cause)
	}
	return len(payments), recorded, r.Err()
}
