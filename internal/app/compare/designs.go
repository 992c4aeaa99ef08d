package compare

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/clearing"
	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/internal/app/workflow"
	"github.com/gridledger/gridledger/settlement"
)

// Designs clears and settles m under each way of buying reserves that can run on it, with
// co-optimisation as the baseline (after Chicco and Gross, 2004). It fails only if none can.
func Designs(ctx context.Context, m *market.Market, o workflow.Observer) (_ *Comparison, leftOut []error, _ error) {
	designs := []market.Design{market.RationalBuyer, market.Sequential, market.Cooptimized}
	if m.Design == market.Contingency || len(m.Contingencies) > 0 {
		designs = slices.Insert(designs, 0, market.Contingency)
	}
	var variants []Variant
	for _, design := range designs {
		variants = append(variants, Variant{string(design), func(s *market.Settings) { s.Design = design }})
	}
	c := &Comparison{market: m, comparesDesigns: true}
	leftOut = c.clear(ctx, variants, o)
	if len(c.outcomes) == 0 || ctx.Err() != nil {
		return nil, nil, cmp.Or(ctx.Err(), joinFailures(leftOut))
	}
	return c, leftOut, c.finish(o)
}

// Alone reports whether just one design could run, so that there are no differences to draw.
func (c *Comparison) Alone() bool { return len(c.outcomes) == 1 }

// designSheets are those that only a comparison of designs has.
func (c *Comparison) designSheets() []*sheet {
	if !c.comparesDesigns {
		return nil
	}
	return []*sheet{c.reserves(), c.purchases()}
}

// reserves compares the offer cost of the reserves awarded with what settlement pays and charges for them.
func (c *Comparison) reserves() *sheet {
	s := c.newSheet(
		"reserves",
		fmt.Sprintf("Reserves in %s", c.market.Currency),
		textColumn("stage"),
		textColumn("measure"),
	)
	s.places = c.market.Currency.Digits()
	calendar := c.market.Calendar()
	for variant, r := range c.results() {
		perHour := offerCost(c.outcomes[variant].market, r, calendar.At(r.Interval).Bids)
		s.add(subject{string(r.Stage), "offer_cost"}, variant, overInterval(r, perHour))
	}
	c.eachSettled(func(variant int, iv *settlement.Interval) {
		s.add(subject{string(iv.Stage), "payments"}, variant, iv.ReservePayments)
		s.add(subject{string(iv.Stage), "charges"}, variant, iv.ReservePayments.Sub(iv.ReserveImbalance))
		s.add(subject{string(iv.Stage), "imbalance"}, variant, iv.ReserveImbalance)
	})
	slices.SortStableFunc(s.rows, func(a, b *row) int { return cmp.Compare(a.subject[0], b.subject[0]) })
	return s
}

func (c *Comparison) eachSettled(visit func(variant int, iv *settlement.Interval)) {
	for variant, o := range c.outcomes {
		for _, day := range o.settled {
			for i := range day.Intervals {
				visit(variant, &day.Intervals[i])
			}
		}
	}
}

// offerCost returns what an interval's reserve awards cost an hour at their own offers, the cheapest first.
func offerCost(m *market.Market, r *market.Result, bids []market.Bid) (cost decimal.Decimal) {
	offers := map[string][]market.Bid{}
	for _, b := range bids {
		if b.Product != market.Energy {
			offers[b.Resource] = append(offers[b.Resource], b)
		}
	}
	for _, blocks := range offers {
		slices.SortStableFunc(blocks, func(a, b market.Bid) int { return cmp.Compare(merit(a), merit(b)) })
	}
	rank := func(p market.Product) int { return slices.Index(m.Cascade, p) }
	awards := slices.Clone(r.Awards)
	slices.SortStableFunc(awards, func(a, b market.Award) int { return rank(a.Product) - rank(b.Product) })
	for _, a := range awards {
		left := a.MW
		blocks := offers[a.Resource]
		for k, b := range blocks {
			// Sequential auctions carry what is left of an offer into the auctions of lower services.
			carried := m.Design == market.Sequential && 0 <= rank(b.Product) && rank(b.Product) < rank(a.Product)
			if b.Product == a.Product || carried {
				taken := decimal.Min(left, b.MW)
				left = left.Sub(taken)
				blocks[k].MW = b.MW.Sub(taken)
				cost = cost.Add(taken.Mul(b.Price.Decimal))
			}
		}
	}
	return cost
}

// merit returns a block's place in the merit order: its price, with self-schedules first.
func merit(b market.Bid) float64 {
	if !b.Price.Valid {
		return math.Inf(-1)
	}
	return b.Price.Decimal.InexactFloat64()
}

func (c *Comparison) purchases() *sheet {
	s := c.newSheet("purchases", "Reserves bought, in MW × hours", textColumn("stage"), textColumn("product"))
	for variant, r := range c.results() {
		for _, a := range r.Awards {
			if a.Product != market.Energy {
				s.add(subject{string(r.Stage), string(a.Product)}, variant, overInterval(r, a.MW))
			}
		}
	}
	slices.SortFunc(s.rows, func(a, b *row) int { return slices.Compare(a.subject[:], b.subject[:]) })
	return s
}

// Search returns the counts of the rational buyer's search, which are zero if it did not run.
func (c *Comparison) Search() (counts clearing.SearchCounts) {
	for _, o := range c.outcomes {
		if o.market.Design == market.RationalBuyer {
			counts = clearing.CountSearch(o.market.Results)
		}
	}
	return counts
}
