package clearing

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/clearing/internal/certificate"
	"github.com/gridledger/gridledger/clearing/internal/number"
	"github.com/gridledger/gridledger/clearing/internal/solver/sparse"
	"github.com/gridledger/gridledger/clearing/market"
)

// physics says how a network model answers to injections.
type physics interface {
	// trace returns what some injections add to each limit, in the order of the result's shadow
	// prices, when the price reference takes them out again; and what else they cost in congestion.
	trace(injections []nodeInjection) (loading []float64, premiums []Premium)

	// delivered returns the MW of some injections that reach each island's reference, at the island's first node.
	delivered(injections []nodeInjection) []float64

	// addColumn adds what some injections take of the network's rows.
	addColumn(c column, injections []nodeInjection)

	// freeColumns returns what may move at no cost.
	freeColumns() []column

	// addUncollected adds the parts of the limits' rent, per hour, that energy does not pay for.
	addUncollected(parts map[Cause]float64)
}

// A nodeInjection is energy or a reserve at one node.
type nodeInjection struct {
	node     int
	resource string // whose it is, if that is known
	product  market.Product
	security decimal.NullDecimal
	mw, mvar float64
}

// An Injection is MW put in, or taken out if negative, at a bus, a hub or a resource's own location.
type Injection struct {
	Location string
	Security decimal.NullDecimal // of the price there: null for a seller's
	MW       decimal.Decimal
}

// A Trace is what some injections pay in congestion, part by part.
type Trace struct {
	Impacts  []Impact // one for each binding limit
	Premiums []Premium
}

// An Impact is what some injections do to one binding limit.
type Impact struct {
	market.ShadowPrice
	Loading decimal.Decimal // what they add to it, in its own unit
	Cost    decimal.Decimal // Loading × the shadow price, per hour
}

// A Premium is a part of congestion that is no published limit's.
type Premium struct {
	For  string
	Cost decimal.Decimal // per hour
}

// Trace follows some injections, which the price reference balances, through the network.
// For one MW taken out at a bus, the costs add up to its congestion component (Wu eq 25).
func (x *Inspection) Trace(injections ...Injection) (t Trace, err error) {
	if len(x.result.ShadowPrices) > 0 && !x.c.hasNetwork() && len(x.result.Certificate) == 0 {
		return t, errors.New("no network was stored")
	}
	var spread []nodeInjection
	for _, in := range injections {
		atNodes, err := x.spread(in.Location, nodeInjection{product: market.Energy, security: in.Security, mw: number.Float(in.MW)})
		if err != nil {
			return t, err
		}
		spread = append(spread, atNodes...)
	}
	net, err := x.network()
	if err != nil {
		return t, err
	}
	loading, premiums := net.trace(spread)
	for k, limit := range x.result.ShadowPrices {
		t.Impacts = append(t.Impacts, Impact{limit, number.Publish(loading[k]), number.Publish(loading[k] * number.Float(limit.Price))})
	}
	premiums = append(premiums, Premium{"the setting price_reference", number.Publish(x.movedReference(net, spread))})
	t.Premiums = slices.DeleteFunc(premiums, func(p Premium) bool { return p.Cost.IsZero() })
	return t, nil
}

// spread puts an injection at a location's nodes.
func (x *Inspection) spread(location string, whole nodeInjection) (parts []nodeInjection, err error) {
	if name, own := strings.CutPrefix(location, market.OwnLocation("")); own {
		if i, known := x.c.resourceNames.number[name]; known {
			whole.resource, location = name, x.c.resources[i].Bus
		}
	}
	members, total := x.prices.Hubs[location], 0.0
	if members == nil {
		members = []market.HubBus{{Bus: location, Weight: decimal.NewFromInt(1)}}
	}
	for _, member := range members {
		total += number.Float(member.Weight)
	}
	for _, member := range members {
		if _, known := x.c.buses.number[member.Bus]; !known && x.c.hasNetwork() {
			return nil, fmt.Errorf("%s is not a bus of the network", member.Bus)
		}
		part, share := whole, number.Float(member.Weight)/total
		part.node, part.mw, part.mvar = x.c.node(member.Bus), whole.mw*share, whole.mvar*share
		parts = append(parts, part)
	}
	return parts, nil
}

// movedReference returns what some injections pay in congestion because the setting price_reference has moved the energy component.
func (x *Inspection) movedReference(net physics, injections []nodeInjection) (cost float64) {
	if x.c.market.LeastCongestion && x.c.hasNetwork() {
		for first, mw := range net.delivered(injections) {
			cost += x.attested(certificate.ReferenceShift, x.c.buses.list[first], "") * mw
		}
	}
	return cost
}

// injections returns the energy awards, where they go in and come out.
func (x *Inspection) injections() (injections []nodeInjection) {
	for i, mw := range x.energyMW() {
		x.c.resources[i].eachEnd(func(node int, sign float64) {
			injections = append(injections, nodeInjection{node: node, mw: sign * mw})
		})
	}
	return injections
}

// A Cause is a reason why energy at its congestion prices does not pay a limit's whole rent.
type Cause string

// The causes.
const (
	TieReserves      Cause = "tie_reserves"      // reserves hold some of a tie
	ResourceTerms    Cause = "resource_terms"    // a nomogram counts a resource's MW, which no price charges for
	PhaseShifts      Cause = "phase_shifts"      // they load limits at no charge
	Shunts           Cause = "shunts"            // so does their demand
	FictitiousDemand Cause = "fictitious_demand" // and the demand that stands for losses
	VoltageLimits    Cause = "voltage_limits"    // limits on voltage and reactive output are not in proportion to MW
	ACFlows          Cause = "ac_flows"          // nor are flows on the AC network
	Contingencies    Cause = "contingencies"     // after one, there are losses to supply and outputs that cannot come down
	PriceReference   Cause = "price_reference"   // that setting moves money between the components
)

// Uncollected returns what each cause takes, per hour, from the rent of the binding limits: Σ shadow price × limit. If the
// prices are right, the rest is what the energy awards pay at their congestion components (Wu eq 50), less any reserves paid from that.
func (x *Inspection) Uncollected() (map[Cause]decimal.Decimal, error) {
	parts := map[Cause]float64{}
	for _, a := range x.result.Awards {
		i, ok := x.c.resourceNames.number[a.Resource]
		if ok && a.Product.Upward() && x.c.resources[i].Tie != "" && !x.holdsAuctions() {
			parts[TieReserves] += number.Float(a.MW) * number.Float(x.prices.Tie(x.c.resources[i].Resource, a.Product).Decimal(number.Places))
		}
	}
	for _, limit := range x.result.ShadowPrices {
		if terms := x.terms(limit).resources; len(terms) > 0 {
			parts[ResourceTerms] += number.Float(limit.Price) * sparse.Dot(terms, x.energyMW())
		}
	}
	if x.c.hasNetwork() || x.Design() == market.Contingency {
		net, err := x.network()
		if err != nil {
			return nil, err
		}
		net.addUncollected(parts)
		parts[PriceReference] = -x.movedReference(net, x.injections())
	}
	published := make(map[Cause]decimal.Decimal, len(parts))
	for cause, perHour := range parts {
		published[cause] = number.Publish(perHour)
	}
	return published, nil
}

// holdsAuctions reports whether reserves were bought after energy, and so at no multiplier of its limits.
func (x *Inspection) holdsAuctions() bool {
	return x.Design() == market.RationalBuyer || x.Design() == market.Sequential
}

// terms returns the flows and resources that a published limit counts: none, if the market does not know it.
func (x *Inspection) terms(limit market.ShadowPrice) constraint {
	byName := func(c constraint, name string) int { return strings.Compare(c.name, name) }
	if k, ok := slices.BinarySearchFunc(x.c.constraints, limit.Constraint, byName); ok {
		return x.c.constraints[k]
	}
	branch, ok := x.c.branches.number[limit.Constraint]
	if !ok {
		branch, ok = x.c.branches.number[strings.TrimPrefix(limit.Constraint, certificate.AnglePrefix)]
	}
	if !ok {
		return constraint{}
	}
	way := forward
	if limit.Flow.IsNegative() {
		way = reverse
	}
	terms, _ := x.c.limit(branchLimit(branch, way))
	return terms
}
