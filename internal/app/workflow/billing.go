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

	"github.com/gridledger/gridledger/ledger"
	"github.com/gridledger/gridledger/reports"
)

// WriteDrafts writes a period's draft invoices. It removes the folder's earlier drafts for the period that no
// longer stand.
func WriteDrafts(
	ctx context.Context, books *ledger.Books, period ledger.Period, dir string, o Observer,
) (drafts []ledger.Invoice, paths []string, err error) {
	drafts, err = books.Drafts(ctx, period)
	if err != nil {
		return nil, nil, err
	}
	paths, err = WriteInvoices(ctx, books, drafts, dir, o)
	if err != nil {
		return nil, nil, err
	}
	if err := removeStaleDrafts(dir, period, paths); err != nil {
		return nil, nil, err
	}
	return drafts, paths, nil
}

// removeStaleDrafts removes the files of a period's drafts, but for those that go with the current PDFs.
func removeStaleDrafts(dir string, period ledger.Period, currentPDFs []string) error {
	files, _ := os.ReadDir(dir) // with no drafts there may be no folder
	for _, file := range files {
		path := filepath.Join(dir, file.Name())
		pdf := strings.TrimSuffix(path, filepath.Ext(path)) + ".pdf"
		if !reports.IsDraft(file.Name(), period) || slices.Contains(currentPDFs, pdf) {
			continue
		}
		if err := os.Remove(path); err != nil {
			return err
		}
	}
	return nil
}

// WriteInvoices writes each invoice's documents into a folder, and returns the paths of the PDFs.
func WriteInvoices(
	ctx context.Context, books *ledger.Books, invoices []ledger.Invoice, dir string, o Observer,
) ([]string, error) {
	if len(invoices) == 0 {
		return nil, nil
	}
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return nil, err
	}
	paths := make([]string, len(invoices))
	warnings := make([][]string, len(invoices))
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(min(runtime.GOMAXPROCS(0), 8)) // each writer takes a connection to the database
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
