package ledger

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/internal/base/zones"
)

// Books are the ledger as it stood at one moment. Nothing in a ledger changes, so they are simply the records in
// the first Size leaves of its log, and stay the same without a transaction.
type Books struct {
	Name     string // the market's
	Currency market.Currency
	Zone     *time.Location
	Scope    market.Scope

	// Time is the moment at which they stand, in Zone.
	Time time.Time

	db     querier
	market marketRow
	size   int64    // the leaves of the log that they hold
	runs   []runRow // in the order posted
	prover prover
}

// AsOf picks a moment in the ledger's past, by a run or by a time. The zero value means now.
type AsOf struct {
	Run  int64 // just after this run
	Time time.Time
}

// A Filter narrows a query. The zero value leaves nothing out.
type Filter struct {
	Period      Period
	Participant string
}

// Read returns the books as of a moment.
func (l *Ledger) Read(ctx context.Context, asOf AsOf) (*Books, error) {
	b, err := readBooks(ctx, l.reader(), asOf)
	if err != nil {
		return nil, err
	}
	if b.Time.IsZero() {
		b.Time = l.now().In(b.Zone)
	}
	return b, nil
}

func readBooks(ctx context.Context, q querier, asOf AsOf) (b *Books, err error) {
	b = &Books{db: q, Time: asOf.Time}
	b.market, err = marketOf(ctx, q)
	if err != nil {
		return nil, err
	}
	b.Name = b.market.Name
	b.Currency = market.Currency(b.market.Currency)
	b.Scope = market.Scope(b.market.Scope)
	b.Zone, err = zones.Load(b.market.Timezone)
	if err != nil {
		return nil, err
	}
	b.size, err = sizeAsOf(ctx, q, asOf)
	if err != nil {
		return nil, err
	}
	b.runs, err = runTable.all(ctx, q, "leaf < $1", b.size)
	if err != nil {
		return nil, err
	}
	if asOf.Run != 0 {
		if len(b.runs) == 0 {
			return nil, refuse("there is no run %d", asOf.Run)
		}
		b.Time = b.run(b.runs[len(b.runs)-1]).PostedAt
	}
	b.Time = b.Time.In(b.Zone)
	return b, nil
}

// sizeAsOf returns the number of leaves that the log had at a moment.
func sizeAsOf(ctx context.Context, q querier, asOf AsOf) (int64, error) {
	switch {
	case asOf.Run != 0:
		return queryInt(ctx, q, "SELECT leaf + 1 FROM runs WHERE run = $1", asOf.Run)
	case asOf.Time.IsZero():
		return queryInt(ctx, q, "SELECT COALESCE(MAX(leaf) + 1, 0) FROM log")
	}
	return queryInt(ctx, q, `
		SELECT COALESCE(MAX(leaf) + 1, 0) FROM (
			SELECT leaf FROM runs WHERE posted_at <= $1
			UNION ALL SELECT leaf FROM invoices WHERE issued_at <= $1
			UNION ALL SELECT leaf FROM payments WHERE recorded_at <= $1) AS leaves`,
		asOf.Time.UTC().Format(timeLayout))
}

// A Run is one version of a day, or of a month's close.
type Run struct {
	Number   int64
	Kind     RunKind
	Period   string     // the day, or the month of a close
	Day      market.Day // of its lines: for a close, the month's last
	Version  int
	Rules    int
	PostedAt time.Time
	PostedBy string
	Reason   string
}

func (b *Books) run(row runRow) Run {
	return Run{
		Number:   row.Run,
		Kind:     RunKind(row.Kind),
		Period:   row.Period,
		Day:      market.Day(row.Day),
		Version:  int(row.Version),
		Rules:    int(row.Rules),
		PostedAt: b.localTime(row.PostedAt),
		PostedBy: row.PostedBy,
		Reason:   row.Reason,
	}
}

// localTime reads a stored time. One that does not parse has been tampered with, which Verify reports.
func (b *Books) localTime(stored string) time.Time {
	t, _ := time.Parse(timeLayout, stored)
	return t.In(b.Zone)
}

func (r Run) key() runKey { return runKey{r.Period, int64(r.Version)} }

func (r Run) String() string { return fmt.Sprintf("run %d (%s)", r.Number, r.key()) }

// Runs returns the runs whose lines are dated in a period, in the order posted.
func (b *Books) Runs(period Period) []Run {
	var runs []Run
	for _, row := range b.runs {
		if period.Holds(market.Day(row.Day)) {
			runs = append(runs, b.run(row))
		}
	}
	return runs
}

// runsByDay is Runs in order of day.
func (b *Books) runsByDay(period Period) []Run {
	runs := b.Runs(period)
	slices.SortStableFunc(runs, func(a, b Run) int { return cmp.Compare(a.Day, b.Day) })
	return runs
}

// Settled returns the last run of each day of a period that is settled and not void, in order of day.
func (b *Books) Settled(period Period) []Run {
	var runs []Run
	for _, row := range lastVersions(b.runs) {
		if row.Kind == string(SettleRun) && period.Holds(market.Day(row.Day)) {
			runs = append(runs, b.run(row))
		}
	}
	return runs
}

// Inputs returns the tables that a run was settled from, by name, as market.FromTables reads them.
func (b *Books) Inputs(ctx context.Context, run Run) (map[string][]byte, error) {
	return readInputs(ctx, b.db, run.key())
}

// Changes returns what became of each participant's charges from one version of a period to another. Version 0 is
// before the first.
func (b *Books) Changes(ctx context.Context, period string, from, to int) ([]Change, error) {
	before, err := postedUpTo(ctx, b.db, runKey{period, int64(from)})
	if err != nil {
		return nil, err
	}
	after, err := postedUpTo(ctx, b.db, runKey{period, int64(to)})
	return changesBetween(b.market, period, before, after), err
}

// Participants returns everyone who has an entry, by name.
func (b *Books) Participants(ctx context.Context) ([]string, error) {
	const query = "SELECT DISTINCT participant FROM entries WHERE participant <> '' AND leaf < $1 ORDER BY participant"
	return queryColumn[string](ctx, b.db, query, b.size)
}

// Size returns the number of leaves of the log that the books hold. Books of one ledger and one size are the same.
func (b *Books) Size() int64 { return b.size }
