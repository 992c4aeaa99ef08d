package auction

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/gridledger/gridledger/clearing/internal/solver/simplex"
	"github.com/gridledger/gridledger/clearing/internal/solver/sparse"
)

// The search is exponential in the number of services, so it has limits. Its
// effort is counted and not timed, so that every machine stops at the same place.
const (
	MaxServices = 8
	MaxOffers   = 5000

	maxEffort   = 2_000_000_000 // bounding one box costs sellers × 2^services, plus its linear programmes
	effortOfRow = 100           // what each row of such a programme costs
)

var errTooLong = errors.New("the search for the least payment reached its limit of effort: " +
	"shorten the cascade, or use fewer distinct prices")

// RationalBuyer chooses the awards, and one offer's price as the price of each service (Chicco eqs 10 to 12):
//
//	minimise    Σ price[service] × MW bought
//	subject to  only offers at or below their service's price being taken
//	            each service, with the better ones, covering their requirements
//	            each seller's capacity and ramp
//
// Of prices that tie, it takes the lowest for the best service, then for the next; not buying is lower than any.
// The search is branch and bound. It does without the paper's rules for skipping
// combinations, which can discard the optimum. If the offers fall short, the error is a [Shortage].
func RationalBuyer(ctx context.Context, a *Auction) (*Outcome, error) {
	return newSearch(newSupply(a)).run(ctx)
}

// A search is branch and bound over boxes of prices.
type search struct {
	*supply
	best        combination
	bestPayment float64
	counts      SearchCounts
	effort      int

	// totals is a relaxation that ignores who sells: totals.Sums[service] is the MW bought of a service. It has
	// a row for each set of services, which caps their MW at what can be supplied, and then one for each requirement.
	totals                      simplex.Problem
	totalsSolver, sellersSolver simplex.Solver
}

// A box is all the combinations of prices from low to high.
type box struct {
	low, high combination

	lowerBound float64   // on their payments; infinite if none is feasible
	boughtMW   []float64 // by service, where that bound is reached
}

func (b box) size() float64 {
	size := 1.0
	for service, low := range b.low {
		size *= float64(b.high[service] - low + 1)
	}
	return size
}

func newSearch(offers *supply) *search {
	s := &search{supply: offers, bestPayment: math.Inf(1)}
	for services := serviceSet(1); services <= s.allServices(); services++ {
		row := simplex.Row{Key: simplex.Key(services), Lower: math.Inf(-1)}
		for service := range s.RequiredMW {
			row.Weights = append(row.Weights, float64(services>>service&1))
		}
		s.totals.Rows = append(s.totals.Rows, row)
	}
	for service := range s.RequiredMW {
		row := s.requirementRow(1<<MaxServices+simplex.Key(service), service)
		row.Weights = s.totals.Rows[asGoodAs(service)-1].Weights
		s.totals.Rows = append(s.totals.Rows, row)
	}
	s.totals.Sums = make([][]simplex.Term, len(s.RequiredMW))
	return s
}

func (s *search) run(ctx context.Context) (*Outcome, error) {
	all := box{low: make(combination, len(s.RequiredMW)), high: s.highestPrices()}
	if s.RequiredMW[0] > 0 {
		all.low[0] = min(1, all.high[0]) // nothing can stand in for the best service
	}
	s.counts.Combinations = all.size()
	for service := range s.RequiredMW {
		all.low[service] = s.priceFloor(service)
		all.high[service] = max(all.low[service], s.priceCeiling(service))
	}
	s.counts.WithinBounds = all.size()

	if err := s.explore(ctx, all); err != nil {
		return nil, err
	}
	if s.best == nil {
		return nil, s.shortage(ctx)
	}
	o, err := s.award(ctx, s.best)
	if err != nil {
		return nil, fmt.Errorf("sharing the awards: %w", err)
	}
	o.Counts = s.counts
	return o, nil
}

// explore bounds one or two boxes, and branches on each that may hold the best combination, the more promising first.
func (s *search) explore(ctx context.Context, boxes ...box) error {
	for k := range boxes {
		if err := s.bound(ctx, &boxes[k]); err != nil {
			return err
		}
	}
	if len(boxes) == 2 && cheaper(boxes[1].lowerBound, boxes[0].lowerBound) {
		slices.Reverse(boxes)
	}
	for _, b := range boxes {
		switch {
		case math.IsInf(b.lowerBound, 1):
			s.counts.Infeasible += b.size()
		case !s.mayBeatBest(b):
			s.counts.Skipped += b.size()
		case b.size() == 1:
			s.counts.Solved++
			s.best = b.low
			s.bestPayment = b.lowerBound
		default:
			if err := s.explore(ctx, s.branch(b)...); err != nil {
				return err
			}
		}
	}
	return nil
}

// cheaper reports whether one payment is less than another by more than round-off.
func cheaper(a, b float64) bool { return a < b-1e-7-1e-12*math.Abs(a) }

// mayBeatBest reports whether a box may hold a lower payment than the best so far, or the same at lower prices.
func (s *search) mayBeatBest(b box) bool {
	if cheaper(b.lowerBound, s.bestPayment) {
		return true
	}
	return !cheaper(s.bestPayment, b.lowerBound) && slices.Compare(b.low, s.best) < 0
}

// branch halves the range of the service whose payment the bound may understate most.
func (s *search) branch(b box) []box {
	chosen := 0
	largestGap := -1.0
	for service, prices := range s.prices {
		low, high := b.low[service], b.high[service]
		if gap := (prices[high] - prices[low]) * max(b.boughtMW[service], 0); low < high && gap > largestGap {
			chosen = service
			largestGap = gap
		}
	}
	below := box{low: b.low, high: slices.Clone(b.high)}
	above := box{low: slices.Clone(b.low), high: b.high}
	below.high[chosen] = (b.low[chosen] + b.high[chosen]) / 2
	above.low[chosen] = below.high[chosen] + 1
	return []box{below, above}
}

// bound sets a box's lower bound. For a box of one combination, that is exactly its payment.
//
// It first solves the relaxation s.totals. The sellers can deliver any totals in which no set of services exceeds
// its mostMW, unless a seller ramps at different rates for different services. Only in that case does it solve
// a second, larger problem, with each seller's own limits.
func (s *search) bound(ctx context.Context, b *box) error {
	s.effort += len(s.Sellers) << len(s.RequiredMW)
	if s.effort > maxEffort {
		return errTooLong
	}
	b.lowerBound = math.Inf(1)
	if !s.coversRequirements(b.high) {
		return nil
	}
	s.totals.Columns = s.totals.Columns[:0]
	for service := range s.RequiredMW {
		s.addPaymentEnvelope(service, b.low[service], b.high[service])
	}
	for services := serviceSet(1); services <= s.allServices(); services++ {
		s.totals.Rows[services-1].Upper = s.mostMW(b.high, services)
	}
	if err := s.boundBy(ctx, b, &s.totalsSolver, &s.totals); err != nil {
		return err
	}
	if !s.hasUnevenRamps || math.IsInf(b.lowerBound, 1) || !s.mayBeatBest(*b) {
		return nil
	}
	return s.boundBy(ctx, b, &s.sellersSolver, s.totalsWithSellers(b.high))
}

// boundBy sets a box's lower bound to the optimum of a problem whose first columns are those of the totals.
func (s *search) boundBy(ctx context.Context, b *box, solver *simplex.Solver, p *simplex.Problem) error {
	s.effort += effortOfRow * len(p.Rows)
	solution, err := solver.Solve(ctx, p)
	if errors.Is(err, simplex.ErrInfeasible) {
		b.lowerBound = math.Inf(1)
		return nil
	}
	if err != nil {
		return err
	}
	b.lowerBound = 0
	for j, c := range p.Columns {
		b.lowerBound += c.Cost * solution.X[j]
	}
	b.boughtMW = nil
	for _, terms := range s.totals.Sums {
		b.boughtMW = append(b.boughtMW, sparse.Dot(terms, solution.X))
	}
	return nil
}

// totalsWithSellers returns a problem in which the totals are paid for as before, and each
// is made up of the offers that some prices allow, within every seller's own limits.
func (s *search) totalsWithSellers(at combination) *simplex.Problem {
	p := s.newPurchaseLP(at, s.totals.Columns...)
	links := make([]simplex.Row, len(s.RequiredMW)) // total − Σ offers = 0
	for service, terms := range s.totals.Sums {
		links[service] = simplex.Row{Key: simplex.Key(len(p.Rows) + service), Terms: slices.Clone(terms)}
	}
	for k, offer := range p.offers {
		j := len(s.totals.Columns) + k
		p.Columns[j].Cost = 0
		links[offer.Service].Terms = append(links[offer.Service].Terms, simplex.Term{Index: j, Value: -1})
	}
	p.Rows = append(p.Rows, links...)
	return &p.Problem
}

// addPaymentEnvelope adds a column for each segment of the convex envelope of one service's payment, between two
// steps of its prices. Any MW of it cost at least those MW × the lowest price at which so many are on offer.
func (s *search) addPaymentEnvelope(service, low, high int) {
	columns := s.totals.Columns
	first := len(columns)
	var reachedMW, payment float64
	for step := low; step <= high; step++ {
		mw := s.aloneMW[service][step]
		if mw <= reachedMW+negligibleMW {
			continue
		}
		width := mw - reachedMW
		rise := mw*s.prices[service][step] - payment
		reachedMW = mw
		payment += rise
		// Merge with the segments before while they are no less steep, which keeps the curve convex.
		for len(columns) > first && columns[len(columns)-1].Cost*width >= rise {
			last := columns[len(columns)-1]
			columns = columns[:len(columns)-1]
			width += last.Upper
			rise += last.Cost * last.Upper
		}
		key := ^simplex.Key(step*MaxServices + service)
		columns = append(columns, simplex.Column{Key: key, Cost: rise / width, Upper: width})
	}
	s.totals.Columns = columns
	total := s.totals.Sums[service][:0]
	for j := first; j < len(columns); j++ {
		total = append(total, simplex.Term{Index: j, Value: 1})
	}
	s.totals.Sums[service] = total
}
