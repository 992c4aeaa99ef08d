package reports

import (
	"context"
	"iter"

	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/internal/analysis/audit"
	"github.com/gridledger/gridledger/internal/base/exact"
	"github.com/gridledger/gridledger/internal/base/render"
	"github.com/gridledger/gridledger/internal/pricelookup"
	"github.com/gridledger/gridledger/ledger"
)

func (q Query) covers(iv market.Interval) bool { return q.Stage == "" || q.Stage == iv.Stage }

// sieve picks the intervals that the query covers.
func (q Query) sieve() market.Sieve {
	if q.Stage == "" {
		return market.Sieve{}
	}
	return market.Sieve{Keep: q.covers}
}

// reserveSieve is sieve for a report that has no use for energy.
func (q Query) reserveSieve() market.Sieve { return market.Sieve{Keep: q.sieve().Keep, NoEnergy: true} }

func (q Query) concerns(participant string) bool {
	return q.Participant == "" || q.Participant == participant
}

// A storedResult is a cleared interval, with the day's market that it was stored in.
type storedResult struct {
	*market.Result
	market *market.Market
	atlas  *pricelookup.Atlas
}

// results yields the cleared intervals that a query covers, from just some of the stored tables. It holds one day at a time.
func results(ctx context.Context, b *ledger.Books, q Query, tables ...string) iter.Seq2[storedResult, error] {
	return func(yield func(storedResult, error) bool) {
		for _, run := range b.Settled(q.Period) {
			m, err := b.Sifted(ctx, run, q.sieve(), tables...)
			if err != nil {
				yield(storedResult{}, err)
				return
			}
			atlas := pricelookup.NewAtlas(m)
			for i := range m.Results {
				if r := &m.Results[i]; r.Day() == run.Day && !yield(storedResult{r, m, atlas}, nil) {
					return
				}
			}
		}
	}
}

// settled is results with what was settled on them, from all but some of the tables.
func settled(ctx context.Context, b *ledger.Books, period ledger.Period, sieve market.Sieve, without ...string) iter.Seq2[*audit.Interval, error] {
	return func(yield func(*audit.Interval, error) bool) {
		for _, run := range b.Settled(period) {
			day, err := audit.ReadDay(ctx, b, run, sieve, without...)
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

// flatRows is mapRows where an item may have any number of rows.
func flatRows[T any](items iter.Seq2[T, error], rows func(T) [][]string) iter.Seq2[[]string, error] {
	return func(yield func([]string, error) bool) {
		for item, err := range items {
			if err != nil {
				yield(nil, err)
				return
			}
			for _, row := range rows(item) {
				if !yield(row, nil) {
					return
				}
			}
		}
	}
}

// timed puts the columns of an interval before some others.
func timed(columns ...Column) []Column {
	return append([]Column{column("stage", Text), column("start", Time)}, columns...)
}

// during puts an interval's cells before some others.
func during(iv market.Interval, cells ...string) []string {
	return append([]string{string(iv.Stage), render.Instant(iv.Start)}, cells...)
}

// number writes a fraction as a decimal, rounded only if its digits never end.
func number(x exact.Fraction) string {
	cell, _ := plain(x)
	return cell
}
