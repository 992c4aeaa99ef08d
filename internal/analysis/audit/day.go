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

// A Day is one version of a trading day: the market that it was settled from, and what the ledger made of it.
type Day struct {
	Run    ledger.Run
	Market *market.Market

	posted    []settlement.Interval
	narrowed  bool // the market has results that are there only for later stages to build on
	atlas     *pricelookup.Atlas
	inspector *clearing.Inspector
}

// ReadDay reads the day that a run settled, but for some tables that the caller has no use for.
// It has only the intervals that the sieve keeps, and little else is parsed.
func ReadDay(ctx context.Context, books *ledger.Books, run ledger.Run, sieve market.Sieve, without ...string) (*Day, error) {
	names, err := books.TableNames(ctx, run)
	if err != nil {
		return nil, err
	}
	d := &Day{Run: run}
	if d.posted, err = books.Totals(ctx, run); err != nil {
		return nil, err
	}
	if wanted := sieve.Keep; wanted != nil {
		sieve.Keep = d.narrow(wanted)
	}
	names = slices.DeleteFunc(names, func(name string) bool { return slices.Contains(without, name) })
	if d.Market, err = books.Sifted(ctx, run, sieve, names...); err != nil {
		return nil, err
	}
	d.atlas = pricelookup.NewAtlas(d.Market)
	return d, nil
}

// narrow drops the intervals that are not wanted, and returns a filter for the rows that the rest need.
// Those include the result before each in its stage, from which an hourly ramp starts.
func (d *Day) narrow(wanted func(market.Interval) bool) func(market.Interval) bool {
	var kept []settlement.Interval
	preceding := map[moment]bool{}
	for i, iv := range d.posted {
		if !wanted(iv.Interval) {
			continue
		}
		kept = append(kept, iv)
		if i > 0 && d.posted[i-1].Stage == iv.Stage {
			preceding[momentOf(d.posted[i-1].Interval)] = true
		}
	}
	d.posted = kept
	d.narrowed = true
	return func(other market.Interval) bool { return preceding[momentOf(other)] || d.buildsOn(other) }
}

// buildsOn reports whether any of the day's intervals needs a result, or a meter reading, which has no stage.
func (d *Day) buildsOn(other market.Interval) bool {
	return slices.ContainsFunc(d.posted, func(iv settlement.Interval) bool {
		return cmp.Or(other.Stage, market.RealTime) <= iv.Stage && other.Start.Before(iv.End()) && other.End().After(iv.Start)
	})
}

// An Interval is one result of a Day, with what was settled on it.
type Interval struct {
	*market.Result
	Market    *market.Market
	Posted    settlement.Interval // as the ledger has it: its totals and, in an audit, its pools and rights
	Positions []settlement.Position
	List      *pricelookup.List

	day        *Day
	inspection *clearing.Inspection
}

// Intervals yields the day's intervals, by stage and start.
func (d *Day) Intervals() iter.Seq[*Interval] {
	return func(yield func(*Interval) bool) {
		for result, positions := range settlement.Positions(d.Market, d.Run.Day) {
			iv := &Interval{Result: result, Market: d.Market, Positions: positions, day: d}
			i, posted := slices.BinarySearchFunc(d.posted, result.Interval, func(p settlement.Interval, iv market.Interval) int { return p.Compare(iv) })
			if posted {
				iv.Posted = d.posted[i]
			} else if d.narrowed {
				continue
			}
			if iv.List = d.atlas.List(result); !yield(iv) {
				return
			}
		}
	}
}

// Design returns the design that the interval was cleared under, which a flag may have made another than the market's own.
func (iv *Interval) Design() market.Design {
	if len(iv.Certificate) == 0 {
		return iv.Market.Design
	}
	return iv.Inspection().Design()
}

// HasBids reports whether any bid or cost curve was stored with the day.
func (iv *Interval) HasBids() bool { return len(iv.Market.Bids)+len(iv.Market.Costs) > 0 }

// Inspection returns the interval as clearing sees it.
func (iv *Interval) Inspection() *clearing.Inspection {
	if iv.day.inspector == nil {
		iv.day.inspector = clearing.NewInspector(iv.Market)
	}
	if iv.inspection == nil {
		iv.inspection = iv.day.inspector.Inspect(iv.Result)
	}
	return iv.inspection
}

// Earlier returns the results of the earlier stages that hold the interval, in order of stage.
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

// Bought turns a position's MW into a line's quantity, which is negative if they were sold.
func Bought(p settlement.Position, mw exact.Fraction) exact.Fraction {
	if p.Product != market.Energy || p.Resource.Kind.Sells() {
		return mw.Neg()
	}
	return mw
}

// A doubt is the most, per hour, by which the rounding of published values can have moved a sum of their products.
type doubt struct{ size exact.Fraction }

// add allows for one product. Each factor is right to two millionths: it may be the difference of rounded values.
func (d *doubt) add(mw, price exact.Fraction) {
	d.size = d.size.Add(mw.Abs().Truncate(0)).Add(price.Abs().Truncate(0)).Add(exact.Int(2))
}

func (d doubt) perHour() exact.Fraction { return d.size.Mul(exact.Ratio(2, 1e6)) }

// agrees reports whether a posted amount is some amount per hour, within doubt and so many roundings to the minor unit.
func (iv *Interval) agrees(posted decimal.Decimal, perHour exact.Fraction, d doubt, roundings int) bool {
	hours := pricelookup.Hours(iv.Interval)
	bound := d.perHour().Mul(hours).Add(exact.Of(halfUnits(roundings, iv.Market.Currency)))
	return exact.Of(posted).Sub(perHour.Mul(hours)).Abs().Cmp(bound) <= 0
}

func halfUnits(n int, currency market.Currency) decimal.Decimal {
	return decimal.New(5*int64(n), -currency.Digits()-1)
}

// PricesReserves reports whether the interval has a price for any reserve.
func (iv *Interval) PricesReserves() bool {
	return slices.ContainsFunc(iv.Prices, func(p market.Price) bool { return p.Product != market.Energy })
}
