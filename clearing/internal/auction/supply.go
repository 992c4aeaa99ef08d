package auction

import (
	"cmp"
	"math"
	"slices"
)

// A supply is an auction's offers, as one stepped supply curve for each service. Step 0 buys
// none of the service (Chicco writes that choice as x). The others are its distinct offer prices, rising.
type supply struct {
	*Auction
	prices    [][]float64   // by service and step; step 0 has the price of step 1
	offeredMW [][][]float64 // by service, step and seller: at or below that price
	aloneMW   [][]float64   // by service and step: the most that can be bought, if nothing else is

	fastestFirst   [][]int // by seller: the services that it offers, in order of its ramp
	hasUnevenRamps bool    // some seller ramps at different rates for different services
}

// A combination is a choice of prices: a step for each service.
type combination []int

func newSupply(a *Auction) *supply {
	s := &supply{Auction: a}
	for service := range a.RequiredMW {
		s.addCurve(service)
	}
	for m, seller := range a.Sellers {
		var services []int
		for service, curve := range s.offeredMW {
			if curve[len(curve)-1][m] > 0 {
				services = append(services, service)
			}
		}
		minutes := seller.MinutesPerMW
		slices.SortStableFunc(services, func(i, j int) int { return cmp.Compare(minutes[i], minutes[j]) })
		s.fastestFirst = append(s.fastestFirst, services)
		if len(services) > 1 && minutes[services[0]] != minutes[services[len(services)-1]] {
			s.hasUnevenRamps = true
		}
	}
	return s
}

func (s *supply) addCurve(service int) {
	var offers []sellersOffer
	for m, seller := range s.Sellers {
		for _, offer := range seller.Offers {
			if offer.Service == service && offer.MW > 0 && !math.IsInf(seller.MinutesPerMW[service], 1) {
				offers = append(offers, sellersOffer{m, offer})
			}
		}
	}
	slices.SortStableFunc(offers, byPrice)

	prices := []float64{0}
	if len(offers) > 0 {
		prices[0] = offers[0].Price
	}
	offeredMW := [][]float64{make([]float64, len(s.Sellers))}
	for k, offer := range offers {
		if k == 0 || offer.Price != offers[k-1].Price {
			prices = append(prices, offer.Price)
			offeredMW = append(offeredMW, slices.Clone(offeredMW[len(offeredMW)-1]))
		}
		offeredMW[len(offeredMW)-1][offer.seller] += offer.MW
	}
	aloneMW := make([]float64, len(offeredMW))
	for step := range offeredMW {
		for m, mw := range offeredMW[step] {
			aloneMW[step] += min(mw, s.Sellers[m].Room(service))
		}
	}
	s.prices = append(s.prices, prices)
	s.offeredMW = append(s.offeredMW, offeredMW)
	s.aloneMW = append(s.aloneMW, aloneMW)
}

// highestPrices returns the combination at which every offer may be taken.
func (s *supply) highestPrices() combination {
	highest := make(combination, len(s.prices))
	for service, prices := range s.prices {
		highest[service] = len(prices) - 1
	}
	return highest
}

// A serviceSet has a bit for each of some services.
type serviceSet uint

// asGoodAs returns the set of a service and all that are better.
func asGoodAs(service int) serviceSet { return 1<<(service+1) - 1 }

func (s *supply) allServices() serviceSet { return asGoodAs(len(s.RequiredMW) - 1) }

// mostMW returns the most of a set of services that can be bought at some prices. Each seller gives its fastest first.
func (s *supply) mostMW(at combination, services serviceSet) float64 {
	total := 0.0
	for m := range s.Sellers {
		seller := s.Sellers[m] // a copy, to give from
		for _, service := range s.fastestFirst[m] {
			if services>>service&1 == 1 {
				mw := min(s.offeredMW[service][at[service]][m], seller.Room(service))
				seller.Give(service, mw)
				total += mw
			}
		}
	}
	return total
}

// coversRequirements reports whether, at some prices, each service and
// the better ones can together meet their requirements (Chicco eq 19).
func (s *supply) coversRequirements(at combination) bool {
	cumulativeMW := 0.0
	for service, mw := range s.RequiredMW {
		cumulativeMW += mw
		if s.mostMW(at, asGoodAs(service)) < cumulativeMW-negligibleMW {
			return false
		}
	}
	return true
}

// priceFloor returns the lowest step that supplies at least what the better services cannot (Chicco eq 15).
func (s *supply) priceFloor(service int) int {
	residualMW := sum(s.RequiredMW[:service+1]) - s.mostMW(s.highestPrices(), asGoodAs(service-1))
	return s.lowestStep(service, func(offeredMW []float64) bool { return sum(offeredMW) >= residualMW-negligibleMW })
}

// priceCeiling returns the lowest step that alone meets a service's requirement and all those
// after it, from capacity that no better service could take (Chicco eq 16). Whatever the
// later services then take of that capacity, enough is left for this one.
func (s *supply) priceCeiling(service int) int {
	highest := s.highestPrices()
	spareMW := make([]float64, len(s.Sellers))
	for m, services := range s.fastestFirst {
		if len(services) > 0 {
			slowest := services[len(services)-1]
			spareMW[m] = s.Sellers[m].Room(slowest)
		}
		for better := range service {
			spareMW[m] = max(0, spareMW[m]-s.offeredMW[better][highest[better]][m])
		}
	}
	return s.lowestStep(service, func(offeredMW []float64) bool {
		total := 0.0
		for m, mw := range offeredMW {
			total += min(mw, spareMW[m])
		}
		return total >= sum(s.RequiredMW[service:])-negligibleMW
	})
}

// lowestStep returns the lowest step whose offers, by seller, are enough, or else the highest.
func (s *supply) lowestStep(service int, isEnough func(offeredMW []float64) bool) int {
	if step := slices.IndexFunc(s.offeredMW[service], isEnough); step >= 0 {
		return step
	}
	return len(s.offeredMW[service]) - 1
}

// sum adds values in order, so that the result is the same on every machine.
func sum(values []float64) float64 {
	total := 0.0
	for _, v := range values {
		total += v
	}
	return total
}
