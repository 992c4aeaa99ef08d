package audit

import (
	"context"
	"iter"
	"slices"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/clearing"
	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/internal/exact"
	"github.com/gridledger/gridledger/internal/quote"
	"github.com/gridledger/gridledger/ledger"
	"github.com/gridledger/gridledger/settlement"
)

// A Day is one version of a trading day: the market that it was settled from, and what the ledger made of it.
type Day struct {
	Run    ledger.Run
	Market *market.Market

	posted    []settlement.Interval
	atlas     *quote.Atlas
	inspector *clearing.Inspector
}

// ReadDay reads the day that a run settled, but for some tables that the caller has no use for.
func ReadDay(ctx context.Context, books *ledger.Books, run ledger.Run, without ...string) (*Day, error) {
	names, err := books.TableNames(ctx, run)
	if err != nil {
		return nil, err
	}
	m, err := books.Market(ctx, run, slices.DeleteFunc(names, func(name string) bool { return slices.Contains(without, name) })...)
	if err != nil {
		return nil, err
	}
	outline, err := books.Outline(ctx, run)
	if err != nil {
		return nil, err
	}
	return &Day{Run: run, Market: m, posted: outline.Intervals, atlas: quote.NewAtlas(m)}, nil
}

// An Interval is one result of a Day, with what was settled on it.
type Interval struct {
	*market.Result
	Market    *market.Market
	Posted    settlement.Interval // its totals, pools and rights, as the ledger has them
	Positions []settlement.Position
	List      *quote.List

	day        *Day
	inspection *clearing.Inspection
}

// Intervals yields the day's intervals, by stage and start.
func (d *Day) Intervals() iter.Seq[*Interval] {
	return func(yield func(*Interval) bool) {
		for result, positions := range settlement.Positions(d.Market, d.Run.Day) {
			if !yield(d.interval(result, positions)) {
				return
			}
		}
	}
}

// Find returns the first interval that matches, or nil.
func (d *Day) Find(matches func(market.Interval) bool) *Interval {
	for result, positions := range settlement.Positions(d.Market, d.Run.Day) {
		if matches(result.Interval) {
			return d.interval(result, positions)
		}
	}
	return nil
}

func (d *Day) interval(r *market.Result, positions []settlement.Position) *Interval {
	iv := &Interval{Result: r, Market: d.Market, Positions: positions, List: d.atlas.List(r), day: d}
	if i, ok := slices.BinarySearchFunc(d.posted, r.Interval, func(p settlement.Interval, iv market.Interval) int { return p.Compare(iv) }); ok {
		iv.Posted = d.posted[i]
	}
	return iv
}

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
	return perHour.Mul(quote.Hours(iv.Interval)).Decimal(iv.Market.Currency.Digits())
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
	hours := quote.Hours(iv.Interval)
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
