package model

import (
	"math"

	"github.com/gridledger/gridledger/clearing/internal/certificate"
	"github.com/gridledger/gridledger/clearing/internal/number"
	"github.com/gridledger/gridledger/clearing/internal/solver/simplex"
	"github.com/gridledger/gridledger/clearing/market"
)

// A Publisher turns one solution into a result: values rounded to six places, which
// are settled, and beside them the certificate, which has them at full precision.
//
// A network model adds its LMPs and its shadow prices, and [Publisher.Finish] adds the rest.
type Publisher struct {
	Draft
	BalanceDuals []float64 // λ, by island

	problem          *Problem
	x                []float64
	requirementDuals []float64 // by place in Problem.Requirements
	spinShareDual    float64
}

// NewPublisher begins the result of a solution, on a network that has so many islands.
func NewPublisher(p *Problem, islands int, s *simplex.Solution) *Publisher {
	pub := &Publisher{
		BalanceDuals:     make([]float64, islands),
		problem:          p,
		x:                s.X,
		requirementDuals: make([]float64, len(p.Requirements)),
	}
	pub.Result.Interval = p.Interval
	pub.Result.Certificate = make([]market.Evidence, 0, 2*len(p.Resources))
	pub.AddToCertificate(certificate.Version, "", "", certificate.CurrentVersion)
	pub.readDuals(s)
	return pub
}

// Finish adds all that is the same on every network, and returns the result.
func (pub *Publisher) Finish(lossesMW float64) market.Result {
	pub.AddAwards()
	pub.addReservePrices()
	pub.addProcurement()
	pub.AddSummary(lossesMW)
	return pub.Sorted()
}

// readDuals keeps the multipliers that make prices, and records all but the network's in the certificate.
func (pub *Publisher) readDuals(s *simplex.Solution) {
	for i, dual := range s.Y {
		if dual == 0 {
			continue
		}
		kind, subject := ParseKey(s.Rows[i].Key)
		switch kind {
		case LimitRow, CutRow: // the network and the contingencies publish their own
		case BalanceRow:
			pub.BalanceDuals[subject] = dual
		case SpinShareRow:
			pub.spinShareDual = dual
			pub.AddToCertificate(certificate.SpinShare, "", "", dual)
		case RequirementRow:
			r := &pub.problem.Requirements[subject]
			pub.requirementDuals[subject] = dual
			pub.AddToCertificate(certificate.Requirement, r.Region, string(r.Product), dual)
		default:
			pub.AddToCertificate(kind.CertificateKind(), pub.problem.Resources[subject].Name, "", math.Abs(dual))
		}
	}
}

// AddAwards publishes every resource's energy, even if it bid none, and the reserves that are not zero.
func (pub *Publisher) AddAwards() {
	p := pub.problem
	pub.Result.Awards = make([]market.Award, 0, 2*len(p.Resources))
	for i, bids := range p.Bids {
		if p.Energy(i) == (ColumnRange{}) {
			bids = withBid(bids, BidColumns{Product: market.Energy})
		}
		name := p.Resources[i].Name
		for _, bid := range bids {
			mw := bid.total(pub.x)
			pub.AddToCertificate(certificate.Award, name, string(bid.Product), mw)
			award := market.Award{Resource: name, Product: bid.Product, MW: number.Publish(mw)}
			if bid.Product == market.Energy || !award.MW.IsZero() {
				pub.Result.Awards = append(pub.Result.Awards, award)
			}
		}
	}
}

// addReservePrices prices each reserve in each region (Wu eqs 26 to 29):
//
//	price[region, reserve] = Σ the multipliers of the region's requirements that the reserve counts towards
//
// So a better reserve is never cheaper than one that it can stand in for. A resource earns the sum over
// the regions that it is in. Every reserve has a system price, which also carries the spin_share.
func (pub *Publisher) addReservePrices() {
	p := pub.problem
	type regionProduct struct {
		region  string
		product market.Product
	}
	prices := map[regionProduct]float64{}
	for _, bids := range p.Bids {
		for _, bid := range bids {
			if bid.Product != market.Energy {
				prices[regionProduct{market.System, bid.Product}] = 0
			}
		}
	}
	for k, r := range p.Requirements {
		for _, product := range r.metBy {
			prices[regionProduct{market.System, product}] += 0 // lists it, if no offer did
			prices[regionProduct{r.Region, product}] += pub.requirementDuals[k]
		}
	}
	for at, price := range prices {
		if at.region == market.System {
			price += pub.spinShareDual * p.SpinShareFactor(at.product)
		}
		row := market.Price{Location: at.region, Product: at.product, Price: number.Publish(price)}
		pub.Result.Prices = append(pub.Result.Prices, row)
	}
}

// addProcurement publishes the MW procured for each requirement, and the price at which
// load is charged for them: the sum of the multipliers of the rows that cover the requirement.
func (pub *Publisher) addProcurement() {
	requirements := pub.problem.Requirements
	for i := range requirements {
		r := &requirements[i]
		price := 0.0
		for k := range requirements {
			if requirements[k].covers(r) {
				price += pub.requirementDuals[k]
			}
		}
		mw := r.total(pub.x)
		pub.AddToCertificate(certificate.Procured, r.Region, string(r.Product), mw)
		pub.Result.Procurement = append(pub.Result.Procurement, market.Procurement{
			Region: r.Region, Product: r.Product, MW: number.Publish(mw), Price: number.Publish(price),
		})
	}
}

// AddSummary publishes the interval's cost and its losses.
func (pub *Publisher) AddSummary(lossesMW float64) {
	cost := pub.problem.Cost(pub.x)
	pub.Result.Summary = &market.Summary{Cost: number.Publish(cost), LossesMW: number.Publish(lossesMW)}
}
