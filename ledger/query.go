package ledger

import (
	"context"
	"errors"
	"iter"
	"maps"
	"slices"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/settlement"
)

// A Total is what a participant owes for one charge on one day.
type Total struct {
	Day         market.Day
	Participant string
	Charge      settlement.Charge
	Amount      decimal.Decimal
}

// postingsOfRuns joins each posting to its run, and keeps the runs of the first $1 leaves.
const postingsOfRuns = " FROM runs r JOIN postings p ON p.period = r.period AND p.version = r.version " +
	"WHERE r.leaf < $1 "

// Statement returns the totals net of all versions, by day, participant and charge. Zeros are left out.
func (b *Books) Statement(ctx context.Context, f Filter) ([]Total, error) {
	query := "SELECT r.day, p.participant, p.charge, CAST(SUM(p.amount) AS BIGINT)" + postingsOfRuns +
		"AND r.day BETWEEN $2 AND $3 AND p.account = 'participant:' || p.participant"
	args := []any{b.size, string(f.Period.First), string(f.Period.last())}
	if f.Participant != "" {
		query += " AND p.participant = $4"
		args = append(args, f.Participant)
	}
	query += " GROUP BY 1, 2, 3 HAVING SUM(p.amount) <> 0 ORDER BY 1, 2, 3"

	var totals []Total
	var t Total
	var units int64
	err := scan(ctx, b.db, []any{&t.Day, &t.Participant, &t.Charge, &units}, func() error {
		t.Amount = b.market.money(units)
		totals = append(totals, t)
		return nil
	}, query, args...)
	return totals, err
}

// A Balance is the sum of an account's postings. A participant's is what it owes.
type Balance struct {
	Account string
	Amount  decimal.Decimal
}

// Balances returns the accounts by name, as they stand at the end of the filter's period. All of them add up to zero.
func (b *Books) Balances(ctx context.Context, f Filter) ([]Balance, error) {
	sums := make(map[string]decimal.Decimal)
	var account string
	var units int64
	query := "SELECT p.account, CAST(SUM(p.amount) AS BIGINT)" + postingsOfRuns + "AND r.day <= $2 GROUP BY 1"
	err := scan(ctx, b.db, []any{&account, &units}, func() error {
		sums[account] = b.market.money(units)
		return nil
	}, query, b.size, string(f.Period.last()))
	if err != nil {
		return nil, err
	}
	payments, err := b.Payments(ctx, Filter{Period: Period{Last: f.Period.Last}})
	if err != nil {
		return nil, err
	}
	for _, payment := range payments {
		for _, p := range payment.postings() {
			sums[p.Account] = sums[p.Account].Add(p.Amount)
		}
	}
	var balances []Balance
	for _, account := range slices.Sorted(maps.Keys(sums)) {
		if f.Participant == "" || account == accountOf(f.Participant) {
			balances = append(balances, Balance{account, sums[account]})
		}
	}
	return balances, nil
}

// A Posting is one side of an entry. A positive amount is a debit.
type Posting struct {
	Day         market.Day
	Run         Run    // zero for a payment
	Reference   string // of a payment
	Participant string // empty in the operator's own entries
	Charge      string
	Account     string
	Amount      decimal.Decimal
}

// Journal returns every posting: those of runs, in the order posted, then those of payments.
func (b *Books) Journal(ctx context.Context, f Filter) iter.Seq2[Posting, error] {
	return b.JournalSince(ctx, f, 0)
}

// JournalSince returns the part of the Journal that was written after the books had a Size, whatever its days.
func (b *Books) JournalSince(ctx context.Context, f Filter, size int64) iter.Seq2[Posting, error] {
	return stream(func(yield func(Posting) error) error {
		for _, row := range b.runs {
			if row.Leaf < size || !f.Period.Holds(market.Day(row.Day)) {
				continue
			}
			run := b.run(row)
			where, args := ofEntries(run.key(), f.Participant)
			// A run's postings are read at once, so that a slow caller keeps no query open to block a writer.
			postings, err := postingTable.all(ctx, b.db, where, args...)
			if err != nil {
				return err
			}
			for _, p := range postings {
				posting := Posting{
					Day:         run.Day,
					Run:         run,
					Participant: p.Participant,
					Charge:      p.Charge,
					Account:     p.Account,
					Amount:      b.market.money(p.Amount),
				}
				if err := yield(posting); err != nil {
					return err
				}
			}
		}
		payments, err := b.paymentsSince(ctx, f, size)
		for _, payment := range payments {
			for _, p := range payment.postings() {
				if err := yield(p); err != nil {
					return err
				}
			}
		}
		return err
	})
}

// ofEntries is the condition for the rows of a run's entries: one participant's, or all.
func ofEntries(run runKey, participant string) (where string, args []any) {
	if participant == "" {
		return "period = $1 AND version = $2", []any{run.Period, run.Version}
	}
	return "period = $1 AND version = $2 AND participant = $3", []any{run.Period, run.Version, participant}
}

// A Line is a settlement line as it was posted.
type Line struct {
	Day      market.Day
	Run      int64
	Version  int
	Number   int             // within its participant's entry
	Interval market.Interval // zero for an adjustment or a line of the close
	settlement.Line

	// Reverses is the version whose line this one takes back, with the signs turned; 0 if none.
	Reverses int
}

// Lines returns the participants' lines of every version, by day, run and participant. They add up to the Statement.
func (b *Books) Lines(ctx context.Context, f Filter) iter.Seq2[Line, error] {
	return b.linesOf(ctx, b.runsByDay(f.Period), f.Participant)
}

func (b *Books) linesOf(ctx context.Context, runs []Run, participant string) iter.Seq2[Line, error] {
	return stream(func(yield func(Line) error) error {
		for _, run := range runs {
			where, args := ofEntries(run.key(), participant)
			err := lineTable.each(ctx, b.db, func(row lineRow) error {
				line, err := b.line(run, row)
				if err != nil {
					return err
				}
				return yield(line)
			}, where+" AND participant <> ''", args...)
			if err != nil {
				return err
			}
		}
		return nil
	})
}

func (b *Books) line(run Run, row lineRow) (Line, error) {
	quantity, badQuantity := parseFraction(row.Quantity)
	price, badPrice := parseFraction(row.Price)
	weight, badWeight := parseFraction(row.Weight)
	totalWeight, badTotal := parseFraction(row.TotalWeight)
	if err := errors.Join(badQuantity, badPrice, badWeight, badTotal); err != nil {
		return Line{}, damaged("line %d of %s in %s: %v", row.Line, row.Participant, run, err)
	}
	places, _ := price.Places()
	line := Line{
		Day: run.Day, Run: run.Number, Version: run.Version, Number: int(row.Line), Reverses: int(row.Reverses),
		Interval: intervalOf(row.Stage, row.Start, row.Seconds, b.Zone),
		Line: settlement.Line{
			Participant: row.Participant, Resource: row.Resource, Charge: settlement.Charge(row.Charge),
			Product: market.Product(row.Product), Region: row.Region, Security: row.Security,
			Quantity: quantity, Price: price.Decimal(places), Amount: b.market.money(row.Amount),
			Estimated: row.Estimated != 0, Reason: row.Reason,
		},
	}
	if row.Weight != "" {
		pool := settlement.Pool{
			Charge:      line.Charge,
			Region:      line.Region,
			Product:     line.Product,
			Amount:      b.market.money(row.Pool),
			TotalWeight: totalWeight,
		}
		line.Share = &settlement.Share{Weight: weight, Pool: &pool}
	}
	return line, nil
}

// Intervals returns the settled intervals of a period with their Totals, by day, stage and start.
func (b *Books) Intervals(ctx context.Context, period Period) (intervals []settlement.Interval, err error) {
	var d determinants
	for _, run := range b.Settled(period) {
		rows, err := intervalTable.of(ctx, b.db, run.key())
		if err != nil {
			return nil, err
		}
		d.intervals = append(d.intervals, rows...)
	}
	return d.toIntervals(b.market, b.Zone)
}

// errStopped ends a query when the caller breaks out of its loop.
var errStopped = errors.New("stopped")

// stream turns a producer that may fail into an iterator, whose last pair holds the error if there is one.
func stream[T any](produce func(yield func(T) error) error) iter.Seq2[T, error] {
	return func(yield func(T, error) bool) {
		err := produce(func(value T) error {
			if !yield(value, nil) {
				return errStopped
			}
			return nil
		})
		if err != nil && !errors.Is(err, errStopped) {
			var none T
			yield(none, err)
		}
	}
}
