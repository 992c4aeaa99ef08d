package auction

import (
	"context"
	"math"
	"slices"

	"github.com/gridledger/gridledger/clearing/internal/solver/simplex"
)

// Duals are the multipliers which prove that, at an outcome's prices, no other awards cost less.
type Duals struct {
	Requirements  []float64 // by service, for its cumulative row; the last may be negative
	Limits, Ramps []float64 // by seller
}

// A purchaseLP is the problem of buying at given prices (Chicco eqs 25 to 29). It has
// a column for each offer at or below its service's price, and with R the requirements:
//
//	minimise    Σ price[service] × MW bought
//	subject to  Σ MW of services 1..i ≥ R[1] + … + R[i]    for each i, with equality for the last
//	            each seller's capacity and ramp
type purchaseLP struct {
	simplex.Problem
	services int
	offers   []sellersOffer // by column, after any others
	nextKey  simplex.Key    // an offer has the same key at all prices, for warm starts
}

// newPurchaseLP states the problem at some prices, after any other columns.
func (s *supply) newPurchaseLP(at combination, others ...simplex.Column) *purchaseLP {
	p := &purchaseLP{Problem: simplex.Problem{Columns: slices.Clone(others)}, services: len(s.RequiredMW)}
	for service := range s.RequiredMW {
		p.Rows = append(p.Rows, s.requirementRow(simplex.Key(service), service))
	}
	for m, seller := range s.Sellers {
		limit := simplex.Row{Key: simplex.Key(len(p.Rows)), Lower: math.Inf(-1), Upper: max(seller.LimitMW, 0)}
		ramp := simplex.Row{Key: limit.Key + 1, Lower: math.Inf(-1), Upper: max(seller.Minutes, 0)}
		for _, offer := range seller.Offers {
			step := at[offer.Service]
			price := s.prices[offer.Service][step]
			minutesPerMW := seller.MinutesPerMW[offer.Service]
			if step == 0 || offer.Price > price || math.IsInf(minutesPerMW, 1) {
				p.nextKey++
				continue
			}
			j := p.addOffer(sellersOffer{m, offer}, price)
			limit.Terms = append(limit.Terms, simplex.Term{Index: j, Value: 1})
			if minutesPerMW > 0 {
				ramp.Terms = append(ramp.Terms, simplex.Term{Index: j, Value: minutesPerMW})
			}
		}
		p.Rows = append(p.Rows, limit, ramp)
	}
	for i := range p.Rows {
		p.Rows[i].Rank = simplex.Key(i)
	}
	return p
}

// requirementRow returns the bounds of a service's cumulative row. In all, no more is bought than is required.
func (s *supply) requirementRow(key simplex.Key, service int) simplex.Row {
	row := simplex.Row{Key: key, Lower: sum(s.RequiredMW[:service+1]), Upper: math.Inf(1)}
	if service == len(s.RequiredMW)-1 {
		row.Upper = row.Lower
	}
	return row
}

// addOffer adds an offer's column, which counts in its own service's row and in those of all worse ones.
func (p *purchaseLP) addOffer(offer sellersOffer, price float64) (column int) {
	column = len(p.Columns)
	p.Columns = append(p.Columns, simplex.Column{Key: p.nextKey, Cost: price, Upper: offer.MW})
	p.offers = append(p.offers, offer)
	p.nextKey++
	for row := offer.Service; row < p.services; row++ {
		p.Rows[row].Terms = append(p.Rows[row].Terms, simplex.Term{Index: column, Value: 1})
	}
	return column
}

// award buys at the chosen prices. Of the awards that make the least payment it
// takes those whose offers cost least, and offers that still tie share pro rata.
func (s *supply) award(ctx context.Context, at combination) (*Outcome, error) {
	p := s.newPurchaseLP(at)
	leastPayment, err := new(simplex.Solver).Solve(ctx, &p.Problem)
	if err != nil {
		return nil, err
	}
	p.minimiseOfferCostWithin(leastPayment)
	shared, err := new(simplex.Solver).Unique(ctx, &p.Problem)
	if err != nil {
		return nil, err
	}
	o := s.newOutcome()
	for j, offer := range p.offers {
		if mw := shared.X[j]; mw > negligibleMW {
			o.AwardsMW[offer.seller][offer.Service] += mw
		}
	}
	o.Duals.Requirements = leastPayment.Y[:p.services]
	for row := p.services; row < len(leastPayment.Y); row += 2 {
		o.Duals.Limits = append(o.Duals.Limits, -leastPayment.Y[row])
		o.Duals.Ramps = append(o.Duals.Ramps, -leastPayment.Y[row+1])
	}
	s.setPrices(o, at)
	return o, nil
}

// minimiseOfferCostWithin turns the objective to the offers' own prices, and fixes whatever could not move
// from the solution s without raising the payment. It clears the multipliers of s that are only round-off.
func (p *purchaseLP) minimiseOfferCostWithin(s *simplex.Solution) {
	const roundOff = 1e-9
	for j := range p.Columns {
		c := &p.Columns[j]
		c.Cost = p.offers[j].Price
		if math.Abs(s.Reduced[j]) > roundOff {
			c.Lower = s.X[j]
			c.Upper = s.X[j]
		}
	}
	for i := range p.Rows {
		r := &p.Rows[i]
		switch {
		case s.Y[i] > roundOff:
			r.Upper = r.Lower
		case s.Y[i] < -roundOff:
			r.Lower = r.Upper
		default:
			s.Y[i] = 0
		}
	}
}

// setPrices gives each service its chosen price. One that is required
// but not bought gets the price of the nearest better one that stands in for it.
func (s *supply) setPrices(o *Outcome, at combination) {
	substitutePrice := 0.0
	for service, step := range at {
		switch {
		case step > 0:
			o.Prices[service] = s.prices[service][step]
		case s.RequiredMW[service] > 0:
			o.Prices[service] = substitutePrice
		}
		if o.BoughtMW(service) > s.RequiredMW[service]+10*negligibleMW {
			substitutePrice = o.Prices[service]
		}
	}
}

// shortage returns, as a [Shortage], the least MW by which the requirements would have to fall. It
// offers each requirement's own MW at a penalty, which is a little lower for the worse services.
func (s *supply) shortage(ctx context.Context) error {
	p := s.newPurchaseLP(s.highestPrices())
	for j := range p.Columns {
		p.Columns[j].Cost = 0
	}
	firstSlack := len(p.Columns)
	for service, mw := range s.RequiredMW {
		penalty := 1 + 1e-4*float64(p.services-service)
		p.addOffer(sellersOffer{Offer: Offer{Service: service, MW: mw}}, penalty)
	}
	solution, err := new(simplex.Solver).Solve(ctx, &p.Problem)
	if err != nil {
		return err
	}
	return Shortage(solution.X[firstSlack:])
}
