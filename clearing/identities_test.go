package clearing

import (
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/clearing/internal/model"
	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/internal/testing/markettest"
)

// A tally adds up products of published values, and the most that their rounding can have moved it.
type tally struct{ sum, tolerance float64 }

func (t *tally) add(mw, price float64) {
	t.sum += mw * price
	t.tolerance += 1e-6 * (math.Abs(mw) + math.Abs(price))
}

func (t *tally) balanced() bool { return math.Abs(t.sum) <= t.tolerance }

func float(d decimal.Decimal) float64 { return d.InexactFloat64() }

func resourceOf(m *market.Market, a market.Award) market.Resource {
	return m.Resources[slices.IndexFunc(m.Resources, func(r market.Resource) bool { return r.Name == a.Resource })]
}

func TestReservePaymentsEqualCharges(t *testing.T) {
	forEachSeed(t, func(t *testing.T, seed uint64) {
		m := markettest.Read(t, markettest.Tables(seed))
		holds := func(region, bus string) bool {
			return region == market.System ||
				slices.ContainsFunc(m.Regions, func(r market.RegionBus) bool {
					return r.Region == region && r.Bus == bus
				})
		}
		for _, r := range mustClear(t, m) {
			var gap tally
			for _, a := range r.Awards {
				for _, p := range r.Prices {
					if a.Product != market.Energy && p.Product == a.Product && holds(p.Location, resourceOf(m, a).Bus) {
						gap.add(float(a.MW), float(p.Price))
					}
				}
			}
			for _, p := range r.Procurement {
				gap.add(-float(p.MW), float(p.Price))
			}
			if !gap.balanced() {
				t.Errorf("%s: payments exceed charges by %v", r.Interval, gap.sum)
			}
		}
	})
}

// congestionRevenue adds up what settlement collects for congestion, on energy and on imported reserves.
func congestionRevenue(m *market.Market, r market.Result) (revenue tally) {
	congestion := map[string]float64{}
	for _, p := range r.Prices {
		if p.Product == market.Energy {
			congestion[p.Location] = float(p.Congestion.Decimal)
		}
	}
	for _, a := range r.Awards {
		switch resource, mw := resourceOf(m, a), float(a.MW); {
		case a.Product != market.Energy:
			for _, s := range r.ShadowPrices {
				if a.Product.Upward() && s.Constraint == resource.Tie && !s.Flow.IsNegative() {
					revenue.add(mw, float(s.Price))
				}
			}
		case resource.Kind == market.Transaction:
			revenue.add(mw, congestion[resource.SinkBus])
			revenue.add(-mw, congestion[resource.Bus])
		case resource.Kind.Sells():
			revenue.add(-mw, congestion[resource.Bus])
		default:
			revenue.add(mw, congestion[resource.Bus])
		}
	}
	return revenue
}

func stated(t *testing.T, m *market.Market, r market.Result) *model.Network {
	net, err := model.NewWorkspace(model.NewIndex(m)).BuildProblem(r.Interval, m.Calendar().At(r.Interval))
	if err != nil {
		t.Fatal(err)
	}
	return net
}

// publishedFlows returns the flows under a result, and the part that nobody settles: that
// of phase shifts, and of shunts and fictitious demand when they are fed from the price reference.
func publishedFlows(t *testing.T, m *market.Market, r market.Result) (all, unsettled map[string]float64) {
	net := stated(t, m, r)
	given := make([]float64, net.Nodes)
	load := make([]float64, net.Nodes)
	awarded := make([]float64, net.Nodes)
	for _, b := range m.Buses {
		given[net.Node(b.Name)] = b.Reference
	}
	for _, a := range r.Awards {
		if resource := resourceOf(m, a); a.Product == market.Energy && resource.Kind == market.Transaction {
			load[net.Node(resource.SinkBus)] += float(a.MW)
		} else if a.Product == market.Energy && !resource.Kind.Sells() {
			load[net.Node(resource.Bus)] += float(a.MW)
		}
	}
	for bus, mw := range withdrawals(m, r) {
		awarded[net.Node(bus)] -= mw
	}
	physical := slices.Clone(net.ShuntsMW)
	fed := slices.Clone(net.ShuntsMW)
	weights := model.Weights{Given: given, Load: load}
	atReference := weights.ReferenceShares(net.Topology.Islands)
	byLoad := weights.LossShares(net.Topology.Islands)
	for _, island := range net.Topology.Islands {
		lost := model.SumAt(island, awarded)
		for _, node := range island {
			fictitious := (lost + model.SumAt(island, net.ShuntsMW)) * byLoad[node]
			physical[node] += awarded[node] - fictitious
			fed[node] += lost*atReference[node] - fictitious
		}
	}
	byName := func(injections []float64) map[string]float64 {
		flows := map[string]float64{}
		for k, flow := range net.Topology.Flows(injections) {
			flows[net.Branches.List[k]] = flow
		}
		return flows
	}
	return byName(physical), byName(fed)
}

// rent is Σ shadow price × the part of each limit that settled injections use.
func rent(t *testing.T, m *market.Market, r market.Result) (sum tally) {
	_, unsettled := publishedFlows(t, m, r)
	for _, s := range r.ShadowPrices {
		mw := float(s.Limit) - unsettled[strings.TrimPrefix(s.Constraint, "angle:")]*math.Copysign(1, float(s.Flow))
		for _, term := range m.Constraints {
			if term.Constraint == s.Constraint {
				mw -= float(term.Factor) * (unsettled[term.Branch] + energyOf(r, term.Resource))
			}
		}
		sum.add(mw, float(s.Price))
	}
	return sum
}

func TestCongestionRevenueEqualsRent(t *testing.T) {
	binding := 0
	forEachSeed(t, func(t *testing.T, seed uint64) {
		m := markettest.Read(t, markettest.Tables(seed))
		for _, r := range mustClear(t, m) {
			revenue := congestionRevenue(m, r)
			due := rent(t, m, r)
			gap := tally{revenue.sum - due.sum, revenue.tolerance + due.tolerance}
			binding += len(r.ShadowPrices)
			if !gap.balanced() {
				t.Errorf("%s: revenue exceeds rent by %v", r.Interval, gap.sum)
			}
		}
	})
	if binding == 0 {
		t.Error("no limit ever bound")
	}
}

func energyOf(r market.Result, resource string) float64 {
	for _, a := range r.Awards {
		if a.Resource == resource && a.Product == market.Energy {
			return float(a.MW)
		}
	}
	return 0
}

// Cost is convex in load, so a true price lies between its slopes on either side.
func TestPricesAreMarginalCosts(t *testing.T) {
	forEachSeed(t, func(t *testing.T, seed uint64) {
		m := markettest.Read(t, markettest.Tables(seed))
		m.Intervals = m.Intervals[:1]
		base := mustClear(t, m)[0]
		for _, resource := range m.Resources {
			if resource.Name != markettest.Backstop+"-out-"+resource.Bus {
				continue
			}
			more := *m
			more.Bids = append(
				slices.Clone(m.Bids),
				market.Bid{Resource: resource.Name, Product: market.Energy, MW: decimal.New(1, 0)},
			)
			after := mustClear(t, &more)[0]
			at := slices.IndexFunc(base.Prices, func(p market.Price) bool { return p.Location == resource.Bus })
			if rise := float(after.Summary.Cost.Sub(base.Summary.Cost)); rise < float(base.Prices[at].Price)-1e-5 ||
				rise > float(after.Prices[at].Price)+1e-5 {
				t.Errorf(
					"1 MW at %s costs %v, as its price goes from %s to %s", resource.Bus, rise, base.Prices[at].Price,
					after.Prices[at].Price,
				)
			}
		}
	})
}
