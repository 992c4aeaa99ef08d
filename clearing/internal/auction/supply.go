package auction

import (
	"cmp"
	"math"
	"slices"
)

// A supply is an auction's offers, arranged by the prices that they allow.
//
// Each service has a ladder of steps: step 0 buys none of it, which the paper
// calls x, and the others are its distinct offer prices in rising order.
type supply struct {
	*Auction
	prices  [][]float64   // by service and step; step 0 has the price of step 1
	offered [][][]float64 // by service, step and seller: the MW at or below that price
	alone   [][]float64   // by service and step: the most that can be bought, if nothing else is
	quick   [][]int       // each seller's services, the quickest first
	uneven  bool          // some seller delivers its services at different paces
}

// A combination is a step for each service.
type combination []int

func newSupply(a *Auction) *supply {
	s := &supply{Auction: a}
	for service := range a.NeedsMW {
		s.addLadder(service)
	}
	for m, seller := range a.Sellers {
		var services []int
		for service, ladder := range s.offered {
			if ladder[len(ladder)-1][m] > 0 {
				services = append(services, service)
			}
		}
		slices.SortStableFunc(services, func(i, j int) int { return cmp.Compare(seller.Paces[i], seller.Paces[j]) })
		s.quick = append(s.quick, services)
		s.uneven = s.uneven || len(services) > 1 && seller.Paces[services[0]] != seller.Paces[services[len(services)-1]]
	}
	return s
}

func (s *supply) addLadder(service int) {
	var lots []lot
	for m, seller := range s.Sellers {
		for _, offer := range seller.Offers {
			if offer.Service == service && offer.MW > 0 && !math.IsInf(seller.Paces[service], 1) {
				lots = append(lots, lot{m, offer})
			}
		}
	}
	slices.SortStableFunc(lots, func(a, b lot) int { return cmp.Compare(a.Price, b.Price) })
	prices, offered := []float64{0}, [][]float64{make([]float64, len(s.Sellers))}
	for k, l := range lots {
		if k == 0 || l.Price != lots[k-1].Price {
			prices, offered = append(prices, l.Price), append(offered, slices.Clone(offered[len(offered)-1]))
		}
		prices[0] = lots[0].Price
		offered[len(offered)-1][l.seller] += l.MW
	}
	s.prices, s.offered = append(s.prices, prices), append(s.offered, offered)
	alone := make([]float64, len(offered))
	for step := range offered {
		for m, mw := range offered[step] {
			alone[step] += min(mw, s.Sellers[m].Room(service))
		}
	}
	s.alone = append(s.alone, alone)
}

// top returns the combination at which every offer may be taken.
func (s *supply) top() combination {
	top := make(combination, len(s.prices))
	for service, ladder := range s.prices {
		top[service] = len(ladder) - 1
	}
	return top
}

// A set has a bit for each of some services.
type set uint

// through returns the set of a service and all that are better.
func through(service int) set { return 1<<(service+1) - 1 }

// most returns the most MW of a set of services that can be bought at some prices.
func (s *supply) most(at combination, services set) (total float64) {
	for m := range s.Sellers {
		seller := s.Sellers[m]
		for _, service := range s.quick[m] {
			if services>>service&1 == 1 {
				mw := min(s.offered[service][at[service]][m], seller.Room(service))
				seller.Give(service, mw)
				total += mw
			}
		}
	}
	return total
}

// covers is eq 19: whether each service, with those above it, can meet their needs.
func (s *supply) covers(at combination) bool {
	needed := 0.0
	for service, mw := range s.NeedsMW {
		if needed += mw; s.most(at, through(service)) < needed-dustMW {
			return false
		}
	}
	return true
}

// floor is eq 15: the lowest step that supplies what the better services cannot.
func (s *supply) floor(service int) int {
	residual := sum(s.NeedsMW[:service+1]) - s.most(s.top(), through(service-1))
	return s.firstStep(service, func(offered []float64) bool { return sum(offered) >= residual-dustMW })
}

// ceiling is eq 16: the lowest step that alone meets a service's need and all
// those after it, from capacity that no better service could take. Whatever the
// later services then take of that capacity, enough is left for this one.
func (s *supply) ceiling(service int) int {
	spare, top := make([]float64, len(s.Sellers)), s.top()
	for m, services := range s.quick {
		if len(services) > 0 {
			spare[m] = s.Sellers[m].Room(services[len(services)-1])
		}
		for better := range service {
			spare[m] = max(0, spare[m]-s.offered[better][top[better]][m])
		}
	}
	return s.firstStep(service, func(offered []float64) bool {
		total := 0.0
		for m, mw := range offered {
			total += min(mw, spare[m])
		}
		return total >= sum(s.NeedsMW[service:])-dustMW
	})
}

// firstStep returns the lowest step whose offers are enough, or else the highest.
func (s *supply) firstStep(service int, enough func(offered []float64) bool) int {
	if step := slices.IndexFunc(s.offered[service], enough); step >= 0 {
		return step
	}
	return len(s.offered[service]) - 1
}

func sum(values []float64) (total float64) {
	for _, v := range values {
		total += v
	}
	return total
}
