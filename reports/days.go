package reports

import (
	"context"
	"iter"

	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/internal/analysis/audit"
	"github.com/gridledger/gridledger/internal/pricelookup"
	"github.com/gridledger/gridledger/ledger"
)

// covers reports whether an interval is in the stage that the query asks for.
func (q Query) covers(iv market.Interval) bool { return q.Stage == "" || q.Stage == iv.Stage }

// stageFilter has a stored day read with only the intervals that the query covers.
func (q Query) stageFilter() market.Sieve {
	if q.Stage == "" {
		return market.Sieve{}
	}
	return market.Sieve{Keep: q.covers}
}

// reserveFilter is stageFilter for a report on reserves, which can skip the rows of energy.
func (q Query) reserveFilter() market.Sieve {
	return market.Sieve{Keep: q.stageFilter().Keep, NoEnergy: true}
}

// concerns reports whether the query asks for a participant, by name or by naming none.
func (q Query) concerns(participant string) bool {
	return q.Participant == "" || q.Participant == participant
}

// A storedResult is a cleared interval, with the day's market that it was stored in.
type storedResult struct {
	*market.Result
	market    *market.Market
	locations *pricelookup.Locations
}

// storedResults yields the cleared intervals that a query covers. It reads only the stored tables that are named, and
// holds one day in memory at a time.
func storedResults(ctx context.Context, b *ledger.Books, q Query, tables ...string) iter.Seq2[storedResult, error] {
	return func(yield func(storedResult, error) bool) {
		for _, run := range b.Settled(q.Period) {
			m, err := b.Sifted(ctx, run, q.stageFilter(), tables...)
			if err != nil {
				yield(storedResult{}, err)
				return
			}
			locations := pricelookup.NewLocations(m)
			for i := range m.Results {
				r := &m.Results[i]
				if r.Day() != run.Day { // it runs past midnight from the day before, and is reported with that day
					continue
				}
				if !yield(storedResult{r, m, locations}, nil) {
					return
				}
			}
		}
	}
}

// settledIntervals yields a period's cleared intervals together with the positions that were settled on them.
// It reads every stored table but those that are named.
func settledIntervals(
	ctx context.Context, b *ledger.Books, period ledger.Period, filter market.Sieve, skippedTables ...string,
) iter.Seq2[*audit.Interval, error] {
	return func(yield func(*audit.Interval, error) bool) {
		for _, run := range b.Settled(period) {
			day, err := audit.ReadDay(ctx, b, run, filter, skippedTables...)
			if err != nil {
				yield(nil, err)
				return
			}
			for iv := range day.Intervals() {
				if !yield(iv, nil) {
					return
				}
			}
		}
	}
}
