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

	maxEffort   = 2_000_000_000 // a unit is what one seller adds to the most of one set of services
	effortOfRow = 100           // in a linear programme
)

var errTooLong = errors.New("the search for the least payment reached its limit of effort: shorten the cascade, or use fewer distinct prices")

// Counts say what became of the combinations of prices. Those within bounds are
// Infeasible, Skipped or Solved. They are floats because they can be vast.
type Counts struct {
	Combinations, WithinBounds, Infeasible, Skipped, Solved float64
}

// RationalBuyer finds the uniform prices at which the needs are met for the
// least total payment (eqs 10 to 12). Of those that tie, it takes the lowest
// price for the best service, then for the next; not buying is lower than any.
func RationalBuyer(ctx context.Context, a *Auction) (*Outcome, error) {
	return newSearch(newSupply(a)).run(ctx)
}

func (s *search) run(ctx context.Context) (*Outcome, error) {
	all := box{low: make(combination, len(s.NeedsMW)), high: s.top()}
	if s.NeedsMW[0] > 0 {
		all.low[0] = min(1, all.high[0]) // nothing can stand in for the best service
	}
	s.counts.Combinations = all.size()
	for service := range s.NeedsMW {
		all.low[service] = s.floor(service)
		all.high[service] = max(all.low[service], s.ceiling(service))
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

// A box is all the combinations from low to high.
type box struct {
	low, high combination

	// None of them pays less than least, which is a bound reached at these MW.
	least    float64
	boughtMW []float64
}

func (b box) size() float64 {
	size := 1.0
	for service, low := range b.low {
		size *= float64(b.high[service] - low + 1)
	}
	return size
}

// A search is branch and bound over boxes of prices.
type search struct {
	*supply
	best    combination
	payment float64
	counts  Counts

	totals                simplex.Problem // a sum for each service; a row for each set of them, and then for each need
	solver, sellersSolver simplex.Solver
	effort                int
}

func newSearch(offers *supply) *search {
	s, last := &search{supply: offers, payment: math.Inf(1)}, len(offers.NeedsMW)-1
	for services := set(1); services <= through(last); services++ {
		row := simplex.Row{Key: simplex.Key(services), Lower: math.Inf(-1)}
		for service := range s.NeedsMW {
			row.Weights = append(row.Weights, float64(services>>service&1))
		}
		s.totals.Rows = append(s.totals.Rows, row)
	}
	for service := range s.NeedsMW {
		row := s.needRow(1<<MaxServices+simplex.Key(service), service)
		row.Weights = s.totals.Rows[through(service)-1].Weights
		s.totals.Rows, s.totals.Sums = append(s.totals.Rows, row), append(s.totals.Sums, nil)
	}
	return s
}

// explore bounds some boxes, and looks into each that may hold the best combination, the most promising first.
func (s *search) explore(ctx context.Context, boxes ...box) error {
	for k := range boxes {
		if err := s.bound(ctx, &boxes[k]); err != nil {
			return err
		}
	}
	if len(boxes) == 2 && cheaper(boxes[1].least, boxes[0].least) {
		slices.Reverse(boxes)
	}
	for _, b := range boxes {
		var err error
		switch {
		case math.IsInf(b.least, 1):
			s.counts.Infeasible += b.size()
		case !s.beats(b.least, b.low):
			s.counts.Skipped += b.size()
		case b.size() == 1:
			s.counts.Solved++
			s.best, s.payment = b.low, b.least
		default:
			err = s.explore(ctx, s.split(b)...)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// cheaper reports whether one payment is less than another by more than rounding.
func cheaper(a, b float64) bool { return a < b-1e-7-1e-12*math.Abs(a) }

func (s *search) beats(payment float64, at combination) bool {
	return cheaper(payment, s.payment) || !cheaper(s.payment, payment) && slices.Compare(at, s.best) < 0
}

// bound finds a payment that none in a box is below. For a box of one combination, it is that one's payment.
//
// It works first in the services' totals alone. Sellers can deliver just the totals
// in which no set of services has more than its most, unless their paces are uneven.
func (s *search) bound(ctx context.Context, b *box) error {
	if s.effort += len(s.Sellers) << len(s.NeedsMW); s.effort > maxEffort {
		return errTooLong
	}
	if b.least = math.Inf(1); !s.covers(b.high) {
		return nil
	}
	s.totals.Columns = s.totals.Columns[:0]
	for service := range s.NeedsMW {
		s.addPayment(service, b.low[service], b.high[service])
	}
	for k := range through(len(s.NeedsMW) - 1) {
		s.totals.Rows[k].Upper = s.most(b.high, k+1)
	}
	if err := s.boundBy(ctx, b, &s.solver, &s.totals); err != nil || !s.uneven || math.IsInf(b.least, 1) || !s.beats(b.least, b.low) {
		return err
	}
	return s.boundBy(ctx, b, &s.sellersSolver, s.withSellers(b.high))
}

// boundBy solves a problem whose first columns are those of the totals.
func (s *search) boundBy(ctx context.Context, b *box, solver *simplex.Solver, p *simplex.Problem) error {
	s.effort += effortOfRow * len(p.Rows)
	solution, err := solver.Solve(ctx, p)
	if errors.Is(err, simplex.ErrInfeasible) {
		b.least = math.Inf(1)
		return nil
	} else if err != nil {
		return err
	}
	b.least, b.boughtMW = cost(p, solution.X), nil
	for _, terms := range s.totals.Sums {
		b.boughtMW = append(b.boughtMW, sparse.Dot(terms, solution.X))
	}
	return nil
}

// withSellers returns a problem in which the totals are paid for as before, and each
// is made up of the offers that some prices allow, within every seller's own limits.
func (s *search) withSellers(at combination) *simplex.Problem {
	p := s.purchase(at, s.totals.Columns...)
	links := make([]simplex.Row, len(s.NeedsMW))
	for service, terms := range s.totals.Sums {
		links[service] = simplex.Row{Key: simplex.Key(len(p.Rows) + service), Terms: slices.Clone(terms)}
	}
	for k, l := range p.lots {
		j := len(s.totals.Columns) + k
		p.Columns[j].Cost = 0
		links[l.Service].Terms = append(links[l.Service].Terms, simplex.Term{Index: j, Value: -1})
	}
	p.Rows = append(p.Rows, links...)
	return &p.Problem
}

// addPayment adds columns for a convex curve below the payment for one service:
// any MW of it cost at least the lowest price at which so many are on offer.
func (s *search) addPayment(service, low, high int) {
	columns, first := s.totals.Columns, len(s.totals.Columns)
	mw, paid := 0.0, 0.0
	for step := low; step <= high; step++ {
		total := s.alone[service][step]
		if total <= mw+dustMW {
			continue
		}
		width, rise := total-mw, total*s.prices[service][step]-paid
		mw, paid = total, paid+rise
		for len(columns) > first && columns[len(columns)-1].Cost*width >= rise {
			last := columns[len(columns)-1]
			columns, width, rise = columns[:len(columns)-1], width+last.Upper, rise+last.Cost*last.Upper
		}
		columns = append(columns, simplex.Column{Key: ^simplex.Key(step*MaxServices + service), Cost: rise / width, Upper: width})
	}
	s.totals.Columns, s.totals.Sums[service] = columns, s.totals.Sums[service][:0]
	for j := first; j < len(columns); j++ {
		s.totals.Sums[service] = append(s.totals.Sums[service], simplex.Term{Index: j, Value: 1})
	}
}

// split halves the range of the service whose payment the bound may understate most.
func (s *search) split(b box) []box {
	widest, most := 0, -1.0
	for service, ladder := range s.prices {
		low, high := b.low[service], b.high[service]
		if doubt := (ladder[high] - ladder[low]) * max(b.boughtMW[service], 0); low < high && doubt > most {
			widest, most = service, doubt
		}
	}
	below, above := box{low: b.low, high: slices.Clone(b.high)}, box{low: slices.Clone(b.low), high: b.high}
	below.high[widest] = (b.low[widest] + b.high[widest]) / 2
	above.low[widest] = below.high[widest] + 1
	return []box{below, above}
}

func cost(p *simplex.Problem, x []float64) (total float64) {
	for j, c := range p.Columns {
		total += c.Cost * x[j]
	}
	return total
}
