package web

import (
	"context"
	"slices"

	"github.com/gridledger/gridledger/internal/analysis/audit"
	"github.com/gridledger/gridledger/ledger"
	"github.com/gridledger/gridledger/settlement"
)

// caches holds all that is slow to compute. Nothing is ever invalidated: a ledger only grows,
// so a key that includes the size of its log, or a day's last run, always has the same value.
type caches struct {
	books *cache[*ledger.Books]

	pages        *cache[renderedPage]
	lightReports *cache[renderedPage]
	heavyPages   *cache[renderedPage]

	participants *cache[[]string]
	intervals    *cache[[]settlement.Interval]
	drafts       *cache[[]ledger.Invoice]
	tables       *cache[loadedTable] // of reports that read one small table of each day
	heavyTables  *cache[loadedTable]

	prices   dayCache[*priceSheet]
	postings dayCache[*postingTotals]
	audits   dayCache[*audit.Report]
}

func newCaches(lifetime context.Context) *caches {
	const (
		maxBytes = 32 << 20 // a page weighs its bytes
		maxRows  = 1 << 20  // anything else weighs its rows
	)
	return &caches{
		books:        newCache[*ledger.Books](lifetime, 1, 0),
		pages:        newCache[renderedPage](lifetime, 16, maxBytes),
		lightReports: newCache[renderedPage](lifetime, 8, maxBytes),
		heavyPages:   newCache[renderedPage](lifetime, 3, maxBytes),
		participants: newCache[[]string](lifetime, 1, 0),
		intervals:    newCache[[]settlement.Interval](lifetime, 4, maxRows/4),
		drafts:       newCache[[]ledger.Invoice](lifetime, 2, maxRows/16),
		tables:       newCache[loadedTable](lifetime, 4, maxRows/4),
		heavyTables:  newCache[loadedTable](lifetime, 1, maxRows/4),
		prices:       newDayCache[*priceSheet](lifetime, maxRows),
		postings:     newDayCache[*postingTotals](lifetime, maxRows),
		audits:       newDayCache[*audit.Report](lifetime, maxRows/4),
	}
}

// pageCache returns the cache that builds a request's page. Each has its own
// limit on concurrent work, so that quick pages never queue behind slow ones.
func (req *pageRequest) pageCache() *cache[renderedPage] {
	switch {
	case !req.route.heavy:
		return req.caches.pages
	case slices.Contains(lightReports, req.pathName):
		return req.caches.lightReports
	}
	return req.caches.heavyPages
}

// getWithinLimit is get for one part of a page. It waits for at most
// half of the request's limit, so that the page can still be sent in time.
func getWithinLimit[T any](
	ctx context.Context, req *pageRequest, c *cache[T], key string, compute computeFunc[T],
) (T, error) {
	if req.waitLimit > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, req.waitLimit/2)
		defer cancel()
	}
	return c.get(ctx, key, compute)
}
