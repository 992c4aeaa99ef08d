package audit

import (
	"cmp"
	"context"
	"iter"
	"slices"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/clearing"
	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/internal/base/exact"
	"github.com/gridledger/gridledger/internal/pricelookup"
	"github.com/gridledger/gridledger/ledger"
	"github.com/gridledger/gridledger/settlement"
)

// A Day is one version of a trading day: the market that it was settled from, and the totals that were posted.
type Day struct {
	Run    ledger.Run
	Market *market.Market

	posted    []settlement.Interval
	filtered  bool // only the intervals in posted are wanted; Market has other results just because they depend on them
	locations *pricelookup.Locations
	inspector *clearing.Inspector // made on first use
}

// An intervalKey identifies an interval by its stage and start, and can be compared with ==.
type intervalKey struct {
	stage market.Stage
	start int64
}

func keyOf(iv market.Interval) intervalKey { return intervalKey{iv.Stage, iv.Start.Unix()} }

// ReadDay reads the day that a run settled, leaving out the tables named in without.
// It has only the intervals that the filter keeps, and little else is parsed.
func ReadDay(
	ctx context.Context, books *ledger.Books, run ledger.Run, filter market.Sieve, without ...string,
) (*Day, error) {
	tables, err := books.TableNames(ctx, run)
	if err != nil {
		return nil, err
	}
	tables = slices.DeleteFunc(tables, func(name string) bool { return slices.Contains(without, name) })

	d := &Day{Run: run}
	d.posted, err = books.Totals(ctx, run)
	if err != nil {
		return nil, err
	}
	if filter.Keep != nil {
		filter.Keep = d.keepOnly(filter.Keep)
	}
	d.Market, err = books.Sifted(ctx, run, filter, tables...)
	if err != nil {
		return nil, err
	}
	d.locations = pricelookup.NewLocations(d.Market)
	return d, nil
}

// keepOnly drops the intervals that are not wanted, and returns a filter for the rows that the rest need.
// Those include the result before each in its stage, from which an hourly ramp starts.
func (d *Day) keepOnly(wanted func(market.Interval) bool) func(market.Interval) bool {
	var kept []settlement.Interval
	preceding := map[intervalKey]bool{}
	for i, iv := range d.posted {
		if !wanted(iv.Interval) {
			continue
		}
		kept = append(kept, iv)
		if i > 0 && d.posted[i-1].Stage == iv.Stage {
			preceding[keyOf(d.posted[i-1].Interval)] = true
		}
	}
	d.posted = kept
	d.filtered = true
	return func(other market.Interval) bool { return preceding[keyOf(other)] || d.dependsOn(other) }
}

// dependsOn reports whether other overlaps one of the day's intervals, and is of the same or an earlier stage.
// A meter reading has no stage, and counts as real time.
func (d *Day) dependsOn(other market.Interval) bool {
	stage := cmp.Or(other.Stage, market.RealTime)
	return slices.ContainsFunc(d.posted, func(iv settlement.Interval) bool {
		return stage <= iv.Stage && other.Start.Before(iv.End()) && other.End().After(iv.Start)
	})
}

// An Interval is one result of a Day, with what was settled on it.
type Interval struct {
	*market.Result
	Market    *market.Market
	Posted    settlement.Interval // as the ledger has it: its totals and, in an audit, its pools and rights
	Positions []settlement.Position
	Lookup    *pricelookup.Prices

	day        *Day
	inspection *clearing.Inspection
}

// Intervals yields the day's intervals, by stage and start.
func (d *Day) Intervals() iter.Seq[*Interval] {
	return func(yield func(*Interval) bool) {
		for result, positions := range settlement.Positions(d.Market, d.Run.Day) {
			iv := &Interval{Result: result, Market: d.Market, Positions: positions, day: d}
			i, isPosted := slices.BinarySearchFunc(d.posted, result.Interval, settlement.Interval.Compare)
			if isPosted {
				iv.Posted = d.posted[i]
			} else if d.filtered {
				continue
			}
			iv.Lookup = d.locations.PricesOf(result)
			if !yield(iv) {
				return
			}
		}
	}
}

// Design returns the design that the interval was cleared under. A flag may have overridden the market's own.
func (iv *Interval) Design() market.Design {
	if len(iv.Certificate) == 0 {
		return iv.Market.Design
	}
	return iv.Inspection().Design()
}

// HasBids reports whether any bid or cost curve was stored with the day.
func (iv *Interval) HasBids() bool { return len(iv.Market.Bids)+len(iv.Market.Costs) > 0 }

// Inspection returns the interval's bids, limits and multipliers, as clearing works them out from the stored inputs.
func (iv *Interval) Inspection() *clearing.Inspection {
	if iv.day.inspector == nil {
		iv.day.inspector = clearing.NewInspector(iv.Market)
	}
	if iv.inspection == nil {
		iv.inspection = iv.day.inspector.Inspect(iv.Result)
	}
	return iv.inspection
}

// Earlier returns the results of the earlier stages in which the interval starts, in order of stage.
func (iv *Interval) Earlier() (results []*market.Result) {
	for i := range iv.Market.Results {
		if r := &iv.Market.Results[i]; r.Stage < iv.Stage && !r.Start.After(iv.Start) && r.End().After(iv.Start) {
			results = append(results, r)
		}
	}
	return results
}

// Money turns an amount per hour into the interval's, rounded to the minor unit.
func (iv *Interval) Money(perHour exact.Fraction) decimal.Decimal {
	return perHour.Mul(pricelookup.Hours(iv.Interval)).Decimal(iv.Market.Currency.Digits())
}

// SignedMW gives some MW of a position the sign of a ledger line's quantity: positive if bought, and negative if sold.
func SignedMW(p settlement.Position, mw exact.Fraction) exact.Fraction {
	if p.Product != market.Energy || p.Resource.Kind.Sells() {
		return mw.Neg()
	}
	return mw
}

// PricesReserves reports whether the interval has a price for any reserve.
func (iv *Interval) PricesReserves() bool {
	return slices.ContainsFunc(iv.Prices, func(p market.Price) bool { return p.Product != market.Energy })
}
