package web

import (
	"context"
	"strconv"

	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/internal/analysis/audit"
	"github.com/gridledger/gridledger/ledger"
	"github.com/gridledger/gridledger/reports"
	"github.com/gridledger/gridledger/settlement"
)

// auditReport returns the audit of the request's period.
func (req *pageRequest) auditReport(ctx context.Context) (*audit.Report, error) {
	if req.isAuditFile() {
		return req.fileAudit, nil
	}
	return req.caches.audits.forPeriod(ctx, req, dayWork[*audit.Report]{
		compute: func(ctx context.Context, day ledger.Period) (*audit.Report, error) {
			return audit.Run(ctx, req.books, day, audit.Options{})
		},
		merge: func(days ...*audit.Report) *audit.Report { return audit.Merge(req.period, days...) },
		weigh: func(report *audit.Report) (rows int) {
			for _, check := range report.Checks {
				rows += 1 + len(check.Notes)
			}
			return rows
		},
	})
}

func (req *pageRequest) participantNames(ctx context.Context) ([]string, error) {
	return req.caches.participants.get(ctx, req.ledgerSize(), func(ctx context.Context) ([]string, int, error) {
		names, err := req.books.Participants(ctx)
		return names, 1, err
	})
}

// intervals returns a period's intervals, with their totals.
func (req *pageRequest) intervals(ctx context.Context, period ledger.Period) ([]settlement.Interval, error) {
	key := req.versionsKey(period)
	return req.caches.intervals.get(ctx, key, func(ctx context.Context) ([]settlement.Interval, int, error) {
		intervals, err := req.books.Intervals(ctx, period)
		return intervals, 1 + len(intervals), err
	})
}

// drafts returns the draft invoices of all participants, whoever is asking.
func (req *pageRequest) drafts(ctx context.Context) ([]ledger.Invoice, error) {
	period := req.billingPeriod()
	key := cacheKey(period.String(), req.ledgerSize())
	return getWithinLimit(ctx, req, req.caches.drafts, key, func(ctx context.Context) ([]ledger.Invoice, int, error) {
		drafts, err := req.books.Drafts(ctx, period)
		return drafts, 1 + len(drafts), err
	})
}

// versionsKey is a cache key that changes when any day of a period gets a new version.
func (req *pageRequest) versionsKey(period ledger.Period) string {
	var runs []string
	for _, run := range req.books.Settled(period) {
		runs = append(runs, strconv.FormatInt(run.Number, 10))
	}
	return cacheKey(runs...)
}

// marketQuery is the query for the whole market in the request's period. An empty stage means all stages.
func (req *pageRequest) marketQuery(stage market.Stage) reports.Query {
	return reports.Query{Filter: ledger.Filter{Period: req.period}, Stage: stage}
}

// buildReport returns a report whose rows are read as they are asked for.
func (req *pageRequest) buildReport(ctx context.Context, name string, q reports.Query) (*reports.Table, error) {
	report, err := reports.Find(name)
	if err != nil {
		return nil, err
	}
	return report.Build(ctx, req.books, q)
}

// readReport reads a whole report into memory.
func (req *pageRequest) readReport(ctx context.Context, name string, q reports.Query) (loadedTable, error) {
	t, err := req.buildReport(ctx, name, q)
	if err != nil {
		return loadedTable{}, err
	}
	return loadTable(ctx, t)
}

// cachedReport is readReport through a cache. The key has no participant, so the report must be market-wide.
func (req *pageRequest) cachedReport(
	ctx context.Context, c *cache[loadedTable], name string, q reports.Query,
) (loadedTable, error) {
	key := cacheKey(name, periodParam(q.Period), string(q.Stage), q.Location, req.versionsKey(q.Period))
	return getWithinLimit(ctx, req, c, key, func(ctx context.Context) (loadedTable, int, error) {
		loaded, err := req.readReport(ctx, name, q)
		return loaded, 1 + len(loaded.rows), err
	})
}
