package clearing

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/clearing/internal/certificate"
	"github.com/gridledger/gridledger/clearing/internal/model"
	"github.com/gridledger/gridledger/clearing/internal/number"
	"github.com/gridledger/gridledger/clearing/internal/solver/sparse"
	"github.com/gridledger/gridledger/clearing/market"
)

// sensitivities say how a network model responds to small injections, which the price reference balances.
// They come from PTDFs on the DC network, and otherwise from the power flow's Jacobian.
type sensitivities interface {
	// trace returns what some injections add to each binding limit, in the order
	// of the result's shadow prices, and what else they cost in congestion.
	trace(injections []nodeInjection) (loading []float64, premiums []Premium)

	// delivered returns the MW of some injections that reach each island's reference, at the island's first node.
	delivered(injections []nodeInjection) []float64

	// addToColumn adds what some injections take of the network's rows.
	addToColumn(c lpColumn, injections []nodeInjection)

	// freeColumns returns what the network may move at no cost.
	freeColumns() []lpColumn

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
	Loading decimal.Decimal // what they add to it, in its own unit: Σ PTDF × MW
	Cost    decimal.Decimal // Loading × the shadow price, per hour
}

// A Premium is a part of congestion that is no published limit's.
type Premium struct {
	For  string
	Cost decimal.Decimal // per hour
}

// Trace follows some injections, which the price reference balances, through the network. For one MW taken out
// at bus i, the costs add up to the congestion component of its LMP (Wu et al. 2004, eq 25):
//
//	congestion[i] = −Σk μ[k]·PTDF[k,i] + the premiums
//
// where μ[k] is the shadow price of limit k.
func (x *Inspection) Trace(injections ...Injection) (t Trace, err error) {
	if len(x.result.ShadowPrices) > 0 && !x.index.HasNetwork() && len(x.result.Certificate) == 0 {
		return t, errors.New("no network was stored")
	}
	var atNodes []nodeInjection
	for _, in := range injections {
		whole := nodeInjection{product: market.Energy, security: in.Security, mw: number.Float(in.MW)}
		parts, err := x.locate(in.Location, whole)
		if err != nil {
			return t, err
		}
		atNodes = append(atNodes, parts...)
	}
	network, err := x.sensitivities()
	if err != nil {
		return t, err
	}
	loading, premiums := network.trace(atNodes)
	for k, limit := range x.result.ShadowPrices {
		t.Impacts = append(t.Impacts, Impact{
			ShadowPrice: limit,
			Loading:     number.Publish(loading[k]),
			Cost:        number.Publish(loading[k] * number.Float(limit.Price)),
		})
	}
	shiftCost := number.Publish(x.referenceShiftCost(network, atNodes))
	premiums = append(premiums, Premium{For: "the setting price_reference", Cost: shiftCost})
	t.Premiums = slices.DeleteFunc(premiums, func(p Premium) bool { return p.Cost.IsZero() })
	return t, nil
}

// locate puts an injection at a location's nodes. One at a hub is shared among its buses by weight.
func (x *Inspection) locate(location string, whole nodeInjection) ([]nodeInjection, error) {
	if name, isOwn := strings.CutPrefix(location, market.OwnLocation("")); isOwn {
		if i, known := x.index.ResourceNames.Number[name]; known {
			whole.resource = name
			location = x.index.Resources[i].Bus
		}
	}
	members := x.prices.Hubs[location]
	if members == nil {
		members = []market.HubBus{{Bus: location, Weight: decimal.NewFromInt(1)}}
	}
	totalWeight := 0.0
	for _, member := range members {
		totalWeight += number.Float(member.Weight)
	}
	var parts []nodeInjection
	for _, member := range members {
		if _, known := x.index.Buses.Number[member.Bus]; !known && x.index.HasNetwork() {
			return nil, fmt.Errorf("%s is not a bus of the network", member.Bus)
		}
		share := number.Float(member.Weight) / totalWeight
		part := whole
		part.node = x.index.Node(member.Bus)
		part.mw *= share
		part.mvar *= share
		parts = append(parts, part)
	}
	return parts, nil
}

// referenceShiftCost returns what some injections pay in congestion
// because the setting price_reference has shifted the energy component.
func (x *Inspection) referenceShiftCost(network sensitivities, injections []nodeInjection) float64 {
	if !x.index.Market.LeastCongestion || !x.index.HasNetwork() {
		return 0
	}
	cost := 0.0
	for firstNode, mw := range network.delivered(injections) {
		cost += x.certified(certificate.ReferenceShift, x.index.Buses.List[firstNode], "") * mw
	}
	return cost
}

// awardedInjections returns the energy awards, where they enter and leave the network.
func (x *Inspection) awardedInjections() []nodeInjection {
	var injections []nodeInjection
	for i, mw := range x.energyMW() {
		for node, sign := range x.index.Resources[i].Ends {
			injections = append(injections, nodeInjection{node: node, mw: sign * mw})
		}
	}
	return injections
}

// A Cause is a reason why energy at its congestion prices does not pay a limit's whole rent.
type Cause string

// The causes.
const (
	TieReserves      Cause = "tie_reserves"      // reserves hold some of a tie
	ResourceTerms    Cause = "resource_terms"    // a nomogram counts a resource's MW, which no price charges for
	PhaseShifts      Cause = "phase_shifts"      // phase shifters load limits at no charge
	Shunts           Cause = "shunts"            // so does the shunts' demand
	FictitiousDemand Cause = "fictitious_demand" // and the demand that stands for losses
	VoltageLimits    Cause = "voltage_limits"    // limits on voltage and reactive output are not in proportion to MW
	ACFlows          Cause = "ac_flows"          // nor are flows on the AC network
	Contingencies    Cause = "contingencies"     // after one, losses must be supplied and some output cannot come down
	PriceReference   Cause = "price_reference"   // that setting moves money between the components
)

// Uncollected returns what each cause takes, per hour, from the rent of the binding limits. If the prices are right:
//
//	Σ shadow price × limit − Σ causes = congestion revenue
//
// Congestion revenue is what the energy awards pay at their congestion
// components (Wu et al. 2004, eq 50), less any reserves that are paid from that.
func (x *Inspection) Uncollected() (map[Cause]decimal.Decimal, error) {
	parts := map[Cause]float64{}
	x.addTieReserves(parts)
	for _, limit := range x.result.ShadowPrices {
		if factors := x.limitOf(limit).Resources; len(factors) > 0 {
			parts[ResourceTerms] += number.Float(limit.Price) * sparse.Dot(factors, x.energyMW())
		}
	}
	if x.index.HasNetwork() || x.Design() == market.Contingency {
		network, err := x.sensitivities()
		if err != nil {
			return nil, err
		}
		network.addUncollected(parts)
		parts[PriceReference] = -x.referenceShiftCost(network, x.awardedInjections())
	}
	published := make(map[Cause]decimal.Decimal, len(parts))
	for cause, perHour := range parts {
		published[cause] = number.Publish(perHour)
	}
	return published, nil
}

// addTieReserves adds what upward reserves pay for the room that they hold on interties.
func (x *Inspection) addTieReserves(parts map[Cause]float64) {
	if x.wasAuctioned() {
		return
	}
	for _, a := range x.result.Awards {
		i, known := x.index.ResourceNames.Number[a.Resource]
		if known && a.Product.Upward() && x.index.Resources[i].Tie != "" {
			price := x.prices.TiePrice(x.index.Resources[i].Resource, a.Product).Decimal(number.Places)
			parts[TieReserves] += number.Float(a.MW) * number.Float(price)
		}
	}
}

// limitOf returns the flows and resources that a published limit counts: none, if the market does not know it.
func (x *Inspection) limitOf(published market.ShadowPrice) model.Limit {
	ix := x.index
	byName := func(l model.Limit, name string) int { return strings.Compare(l.Name, name) }
	if k, isConstraint := slices.BinarySearchFunc(ix.Constraints, published.Constraint, byName); isConstraint {
		return ix.Constraints[k]
	}
	branch, isBranch := ix.Branches.Number[published.Constraint]
	if !isBranch {
		branch, isBranch = ix.Branches.Number[strings.TrimPrefix(published.Constraint, certificate.AnglePrefix)]
	}
	switch {
	case !isBranch:
		return model.Limit{}
	case published.Flow.IsNegative():
		return ix.Limit(model.BranchLimit(branch, model.Reverse))
	default:
		return ix.Limit(model.BranchLimit(branch, model.Forward))
	}
}

// limitLabel names the row of a published limit.
func limitLabel(limit market.ShadowPrice) label {
	direction := certificate.Forward
	if limit.Flow.IsNegative() {
		direction = certificate.Reverse
	}
	return label{"limit " + direction, limit.Constraint, limit.Contingency}
}
