package auction

import (
	"context"
	"math"
	"slices"

	"github.com/gridledger/gridledger/clearing/internal/solver/simplex"
)

// A Proof is the multipliers which show that, at an outcome's prices, no other awards cost less.
type Proof struct {
	Needs         []float64 // by service, for its need with those above it; the last may be negative
	Limits, Ramps []float64 // by seller
}

// A purchase is eqs 25 to 29: the problem of buying at given prices. It has a
// column for each offer that they allow, a row for each need, and two for each seller.
type purchase struct {
	simplex.Problem
	lots []lot       // by column, after any others
	key  simplex.Key // of the next offer
}

// purchase states the problem after any other columns. An offer has the same key at all prices.
func (s *supply) purchase(at combination, others ...simplex.Column) *purchase {
	p := &purchase{Problem: simplex.Problem{Columns: slices.Clone(others)}}
	for service := range s.NeedsMW {
		p.Rows = append(p.Rows, s.needRow(simplex.Key(service), service))
	}
	for m, seller := range s.Sellers {
		limit := simplex.Row{Key: simplex.Key(len(p.Rows)), Lower: math.Inf(-1), Upper: max(seller.LimitMW, 0)}
		ramp := simplex.Row{Key: limit.Key + 1, Lower: math.Inf(-1), Upper: max(seller.Minutes, 0)}
		for _, offer := range seller.Offers {
			step, pace := at[offer.Service], seller.Paces[offer.Service]
			if price := s.prices[offer.Service][step]; step > 0 && offer.Price <= price && !math.IsInf(pace, 1) {
				j := p.add(lot{m, offer}, price, len(s.NeedsMW))
				if limit.Terms = append(limit.Terms, simplex.Term{Index: j, Value: 1}); pace > 0 {
					ramp.Terms = append(ramp.Terms, simplex.Term{Index: j, Value: pace})
				}
			} else {
				p.key++
			}
		}
		p.Rows = append(p.Rows, limit, ramp)
	}
	for i := range p.Rows {
		p.Rows[i].Rank = simplex.Key(i)
	}
	return p
}

// needRow says that a service, with those above it, covers their needs. In all, no more is bought than is needed.
func (s *supply) needRow(key simplex.Key, service int) simplex.Row {
	row := simplex.Row{Key: key, Lower: sum(s.NeedsMW[:service+1]), Upper: math.Inf(1)}
	if service == len(s.NeedsMW)-1 {
		row.Upper = row.Lower
	}
	return row
}

func (p *purchase) add(l lot, price float64, services int) (column int) {
	column = len(p.Columns)
	p.Columns, p.lots = append(p.Columns, simplex.Column{Key: p.key, Cost: price, Upper: l.MW}), append(p.lots, l)
	p.key++
	for need := l.Service; need < services; need++ {
		p.Rows[need].Terms = append(p.Rows[need].Terms, simplex.Term{Index: column, Value: 1})
	}
	return column
}

// award buys at the chosen prices. Of the awards that make the least payment it
// takes those whose offers cost least, and offers that still tie share pro rata.
func (s *supply) award(ctx context.Context, at combination) (*Outcome, error) {
	p, o := s.purchase(at), s.newOutcome()
	cheapest, err := new(simplex.Solver).Solve(ctx, &p.Problem)
	if err != nil {
		return nil, err
	}
	p.keepPayment(cheapest)
	shared, err := new(simplex.Solver).Unique(ctx, &p.Problem)
	if err != nil {
		return nil, err
	}
	for j, l := range p.lots {
		if mw := shared.X[j]; mw > dustMW {
			o.AwardsMW[l.seller][l.Service] += mw
		}
	}
	o.Proof.Needs = cheapest.Y[:len(s.NeedsMW)]
	for y := cheapest.Y[len(s.NeedsMW):]; len(y) > 0; y = y[2:] {
		o.Proof.Limits, o.Proof.Ramps = append(o.Proof.Limits, -y[0]), append(o.Proof.Ramps, -y[1])
	}
	s.price(o, at)
	return o, nil
}

// keepPayment holds whatever could not move without raising the payment, and turns to the offers' own prices.
func (p *purchase) keepPayment(s *simplex.Solution) {
	const tie = 1e-9
	for j := range p.Columns {
		c := &p.Columns[j]
		if c.Cost = p.lots[j].Price; math.Abs(s.Reduced[j]) > tie {
			c.Lower, c.Upper = s.X[j], s.X[j]
		}
	}
	for i := range p.Rows {
		switch r := &p.Rows[i]; {
		case s.Y[i] > tie:
			r.Upper = r.Lower
		case s.Y[i] < -tie:
			r.Lower = r.Upper
		default:
			s.Y[i] = 0
		}
	}
}

// price gives a service that is needed but not bought the price of the nearest that stands in for it.
func (s *supply) price(o *Outcome, at combination) {
	standIn := 0.0
	for service, step := range at {
		if step > 0 {
			o.Prices[service] = s.prices[service][step]
		} else if s.NeedsMW[service] > 0 {
			o.Prices[service] = standIn
		}
		if o.BoughtMW(service) > s.NeedsMW[service]+10*dustMW {
			standIn = o.Prices[service]
		}
	}
}

// shortage returns the least MW by which the needs would have to fall, the worst services' first.
func (s *supply) shortage(ctx context.Context) error {
	p, services := s.purchase(s.top()), len(s.NeedsMW)
	for j := range p.Columns {
		p.Columns[j].Cost = 0
	}
	first := len(p.Columns)
	for service, mw := range s.NeedsMW {
		p.add(lot{Offer: Offer{Service: service, MW: mw}}, 1+1e-4*float64(services-service), services)
	}
	solution, err := new(simplex.Solver).Solve(ctx, &p.Problem)
	if err != nil {
		return err
	}
	return Shortage(solution.X[first:])
}
