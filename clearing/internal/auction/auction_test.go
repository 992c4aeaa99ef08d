package auction

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/gridledger/gridledger/clearing/internal/solver/simplex"
)

func seller(limitMW float64, offers ...Offer) Seller {
	return Seller{Offers: offers, LimitMW: limitMW, Minutes: 10, MinutesPerMW: make([]float64, MaxServices)}
}

// tableI is the paper's example.
func tableI() *Auction {
	return &Auction{[]float64{120, 120, 80}, []Seller{
		seller(80, Offer{0, 50, 9}, Offer{1, 50, 7}, Offer{2, 50, 5}),
		seller(100, Offer{0, 70, 10}, Offer{1, 30, 6}, Offer{2, 30, 4}),
		seller(120, Offer{0, 80, 11}, Offer{1, 50, 9}, Offer{2, 40, 3}),
		seller(100, Offer{0, 40, 14}, Offer{1, 80, 10}, Offer{2, 70, 8}),
	}}
}

func payment(o *Outcome) (total float64) {
	for service, price := range o.Prices {
		total += price * o.BoughtMW(service)
	}
	return total
}

// After the paper's example come auctions on which its own shortcuts lose the optimum.
func TestKnownOptima(t *testing.T) {
	for name, c := range map[string]struct {
		*Auction
		prices  []float64
		payment float64
	}{
		"table I": {tableI(), []float64{10, 10, 4}, 2780},
		"demand ends on a step": {
			&Auction{[]float64{1, 1}, []Seller{seller(1, Offer{0, 1, 2}, Offer{1, 1, 1}), seller(1, Offer{0, 1, 1})}},
			[]float64{1, 1}, 2,
		},
		"criterion i": {
			&Auction{
				[]float64{3, 1, 2},
				[]Seller{
					seller(2, Offer{2, 2, 5}), seller(1, Offer{0, 1, 7}), seller(4, Offer{0, 3, 6}, Offer{1, 2, 1}),
				},
			},
			[]float64{7, 1, 5}, 28,
		},
		"criterion ii": {
			&Auction{
				[]float64{1, 3},
				[]Seller{seller(3, Offer{0, 3, 1}, Offer{1, 2, 1}), seller(1, Offer{0, 1, 3}, Offer{1, 1, 6})},
			},
			[]float64{3, 1}, 8,
		},
		"eq 30": {
			&Auction{[]float64{1, 2}, []Seller{seller(2, Offer{0, 2, 1}, Offer{1, 2, 1}), seller(1, Offer{0, 1, 2})}},
			[]float64{2, 1}, 4,
		},
		"a service not bought": {
			&Auction{[]float64{1, 2}, []Seller{seller(9, Offer{0, 5, 3}, Offer{1, 5, 4})}}, []float64{3, 3}, 9,
		},
	} {
		o, err := RationalBuyer(t.Context(), c.Auction)
		if err != nil || !slices.Equal(o.Prices, c.prices) || math.Abs(payment(o)-c.payment) > 1e-9 {
			t.Errorf("%s: got %+v, %v; want %v at %v", name, o, err, c.payment, c.prices)
		}
	}
}

func TestCountsOfTableI(t *testing.T) {
	o, err := RationalBuyer(t.Context(), tableI())
	if err != nil {
		t.Fatal(err)
	}
	if c := o.Counts; c.Combinations != 100 || c.WithinBounds != 75 || c.Infeasible+c.Skipped+c.Solved != 75 ||
		c.Solved > 7 {
		t.Errorf("got %+v", c)
	}
}

func TestSequential(t *testing.T) {
	for name, c := range map[string]struct {
		*Auction
		want string
	}{
		"table I": {tableI(), "[10 10 8] [[50 30 0] [70 30 0] [0 50 40] [0 10 40]]"},
		"carried down": {
			&Auction{[]float64{2, 0, 5}, []Seller{seller(9, Offer{0, 6, 3}), seller(9, Offer{2, 6, 4})}},
			"[3 0 4] [[2 0 4] [0 0 1]]",
		},
		"pro rata": {
			&Auction{[]float64{4}, []Seller{seller(2, Offer{0, 6, 3}), seller(9, Offer{0, 6, 3})}}, "[3] [[1] [3]]",
		},
	} {
		if o, err := Sequential(c.Auction); err != nil || fmt.Sprint(o.Prices, o.AwardsMW) != c.want {
			t.Errorf("%s: got %+v, %v; want %s", name, o, err, c.want)
		}
	}
}

func TestShortages(t *testing.T) {
	// Taken first for the better service, the first seller has nothing left for the other.
	a := &Auction{[]float64{2, 3}, []Seller{seller(3, Offer{0, 3, 1}, Offer{1, 3, 1}), seller(1, Offer{0, 1, 2})}}
	_, rational := RationalBuyer(t.Context(), a)
	_, sequential := Sequential(a)
	for _, err := range []error{rational, sequential} {
		if short, _ := errors.AsType[Shortage](err); !slices.Equal(short, Shortage{0, 1}) {
			t.Errorf("got %v, want the second service 1 MW short", err)
		}
	}
}

// smallAuction has small whole numbers, so that ties and exact fits are common.
func smallAuction(random *rand.Rand) *Auction {
	a := &Auction{RequiredMW: make([]float64, 1+random.IntN(4))}
	for service := range a.RequiredMW {
		a.RequiredMW[service] = float64(random.IntN(4))
	}
	paced := random.IntN(4) == 0
	for range 2 + random.IntN(3) {
		s := seller(float64(random.IntN(8)))
		for range 1 + random.IntN(4) {
			s.Offers = append(
				s.Offers,
				Offer{random.IntN(len(a.RequiredMW)), float64(1 + random.IntN(4)), float64(random.IntN(8) - 1)},
			)
		}
		for service := range s.MinutesPerMW {
			if paced {
				s.MinutesPerMW[service] = []float64{0, 1, 2.5, 2.5, 5, math.Inf(1)}[random.IntN(6)]
			}
		}
		a.Sellers = append(a.Sellers, s)
	}
	return a
}

// exhaust solves the whole purchase at every combination, in the order of the rule for ties.
func exhaust(t *testing.T, s *supply) (best combination, least float64) {
	var solver simplex.Solver
	least = math.Inf(1)
	for at, top := make(combination, len(s.RequiredMW)), s.highestPrices(); ; {
		p := s.newPurchaseLP(at)
		if solution, err := solver.Solve(t.Context(), &p.Problem); err != nil &&
			!errors.Is(err, simplex.ErrInfeasible) {
			t.Fatal(err)
		} else if err == nil && cost(&p.Problem, solution.X) < least-1e-7 {
			best = slices.Clone(at)
			least = cost(&p.Problem, solution.X)
		}
		service := len(at) - 1
		for ; service >= 0 && at[service] == top[service]; service-- {
			at[service] = 0
		}
		if service < 0 {
			return best, least
		}
		at[service]++
	}
}

func TestAgainstExhaustiveSearch(t *testing.T) {
	random := rand.New(rand.NewPCG(5, 0))
	feasible := 0
	for range 6000 {
		a := smallAuction(random)
		s := newSupply(a)
		best, least := exhaust(t, s)
		o, err := RationalBuyer(t.Context(), a)
		if short, ok := errors.AsType[Shortage](err); best == nil && ok && sum(short) > 1e-6 {
			continue
		}
		feasible++
		if err != nil || math.Abs(payment(o)-least) > 1e-7 {
			t.Fatalf("%+v: got %+v, %v; want a payment of %v", a, o, err, least)
		}
		for service, step := range best {
			if bought := o.BoughtMW(service) > 0; bought != (step > 0) ||
				bought && o.Prices[service] != s.prices[service][step] {
				t.Fatalf("%+v: got %+v, want the steps %v", a, o, best)
			}
		}
		if c := o.Counts; c.Infeasible+c.Skipped+c.Solved != c.WithinBounds || c.WithinBounds > c.Combinations {
			t.Fatalf("%+v: the counts %+v do not add up", a, c)
		}
	}
	if feasible < 3000 {
		t.Errorf("only %d auctions were feasible", feasible)
	}
}

// largeAuction has every seller offer every service at a price of its own, with room for about half of it.
func largeAuction(seed uint64, services, sellers int) *Auction {
	random := rand.New(rand.NewPCG(seed, 0))
	a := &Auction{RequiredMW: make([]float64, services)}
	for range sellers {
		s := seller(float64(services) * (10 + 30*random.Float64()))
		for service := range services {
			s.Offers = append(
				s.Offers, Offer{service, 20 + 60*random.Float64(), float64(services-service) + 12*random.Float64()},
			)
		}
		a.Sellers = append(a.Sellers, s)
	}
	for service := range services {
		a.RequiredMW[service] = float64(sellers) * (10 + 12*random.Float64())
	}
	return a
}

// ramped gives each seller a slower pace for the best service than for the rest, as reg_ramp does. It
// also prices every service alike, so that more combinations come close to the least payment.
func ramped(a *Auction, seed uint64) *Auction {
	random := rand.New(rand.NewPCG(seed, 1))
	for _, s := range a.Sellers {
		for service := range s.Offers {
			s.Offers[service].Price = 1 + 19*random.Float64()
			s.MinutesPerMW[service] = 0.1
		}
		s.MinutesPerMW[0] = 1 / (3 + 5*random.Float64())
	}
	return a
}

// Two services are few enough to try every combination of many sellers' prices.
func TestUnevenPacesAgainstExhaustiveSearch(t *testing.T) {
	for seed := range uint64(10) {
		a := ramped(largeAuction(seed, 2, 12), seed)
		_, least := exhaust(t, newSupply(a))
		if o, err := RationalBuyer(t.Context(), a); err != nil || math.Abs(payment(o)-least) > 1e-7 {
			t.Errorf("seed %d: got %+v, %v; want a payment of %v", seed, o, err, least)
		}
	}
}

func TestSearchStopsAtItsLimit(t *testing.T) {
	s := newSearch(newSupply(tableI()))
	s.effort = maxEffort - 100
	if o, err := s.run(t.Context()); !errors.Is(err, errTooLong) {
		t.Errorf("got %+v, %v", o, err)
	}
}

// Only four services are ramped: these sellers are too slow to cover the needs of more.
func BenchmarkRationalBuyer(b *testing.B) {
	for _, c := range []struct {
		services, sellers int
		ramps             bool
	}{{4, 16, false}, {4, 16, true}, {4, 100, false}, {4, 100, true}, {6, 16, false}, {8, 10, false}} {
		b.Run(fmt.Sprintf("%d services, %d sellers, ramps %t", c.services, c.sellers, c.ramps), func(b *testing.B) {
			for seed := uint64(0); b.Loop(); seed++ {
				a := largeAuction(seed%10, c.services, c.sellers)
				if c.ramps {
					a = ramped(a, seed%10)
				}
				if _, err := RationalBuyer(b.Context(), a); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}

func cost(p *simplex.Problem, x []float64) float64 {
	total := 0.0
	for j, c := range p.Columns {
		total += c.Cost * x[j]
	}
	return total
}
