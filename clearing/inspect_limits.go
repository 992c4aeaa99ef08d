package clearing

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/clearing/internal/certificate"
	"github.com/gridledger/gridledger/clearing/internal/number"
	"github.com/gridledger/gridledger/clearing/internal/sparse"
	"github.com/gridledger/gridledger/clearing/market"
)

// physics says how a network model loads the binding limits, in the order of the result's shadow prices.
type physics interface {
	// loading returns what some injections add to each limit, when the price reference takes them out again.
	loading(injections []nodeInjection) []float64

	// addUncollected adds the parts of the limits' rent, per hour, that energy does not pay for.
	addUncollected(parts map[Cause]float64)
}

type nodeInjection struct {
	node     int
	security decimal.NullDecimal
	mw       float64
}

// An Injection is MW put in at a bus or hub, or taken out if negative.
type Injection struct {
	Location string
	Security decimal.NullDecimal // of the price there: null for a seller's
	MW       decimal.Decimal
}

// An Impact is what some injections do to one binding limit.
type Impact struct {
	market.ShadowPrice
	Loading decimal.Decimal // what they add to it, in its own unit
	Cost    decimal.Decimal // Loading × the shadow price, per hour
}

// ErrNoNetwork means that a market has no network through which to trace a price.
var ErrNoNetwork = errors.New("the market has no network")

// Impacts returns the effect on each binding limit of some injections, which the price reference
// balances. For one MW taken out at a bus, the costs add up to its congestion component (Wu eq 25).
func (x *Inspection) Impacts(injections ...Injection) ([]Impact, error) {
	loading, err := x.loading(injections...)
	impacts := make([]Impact, len(loading))
	for k, mw := range loading {
		limit := x.result.ShadowPrices[k]
		impacts[k] = Impact{limit, number.Publish(mw), number.Publish(mw * number.Float(limit.Price))}
	}
	return impacts, err
}

func (x *Inspection) loading(injections ...Injection) ([]float64, error) {
	if len(x.result.ShadowPrices) == 0 {
		return nil, nil
	}
	if !x.c.hasNetwork() {
		return nil, ErrNoNetwork
	}
	net, err := x.network()
	if err != nil {
		return nil, err
	}
	var atNodes []nodeInjection
	for _, in := range injections {
		members, total := x.prices.Hubs[in.Location], 0.0
		if members == nil {
			members = []market.HubBus{{Bus: in.Location, Weight: decimal.NewFromInt(1)}}
		}
		for _, member := range members {
			total += number.Float(member.Weight)
		}
		for _, member := range members {
			node, ok := x.c.buses.number[member.Bus]
			if !ok {
				return nil, fmt.Errorf("%s is not a bus of the network", member.Bus)
			}
			atNodes = append(atNodes, nodeInjection{node, in.Security, number.Float(in.MW) * number.Float(member.Weight) / total})
		}
	}
	return net.loading(atNodes), nil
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
)

// Uncollected returns what each cause takes, per hour, from the rent of the binding limits: Σ shadow price × limit.
// If the prices are right, the rest is what the energy awards pay at their congestion components (Wu eq 50).
func (x *Inspection) Uncollected() (map[Cause]decimal.Decimal, error) {
	parts := map[Cause]float64{}
	for _, a := range x.result.Awards {
		i, ok := x.c.resourceNames.number[a.Resource]
		if ok && a.Product.Upward() && x.c.resources[i].Tie != "" {
			parts[TieReserves] += number.Float(a.MW) * number.Float(x.prices.Tie(x.c.resources[i].Resource, a.Product).Decimal(number.Places))
		}
	}
	for _, limit := range x.result.ShadowPrices {
		if terms := x.terms(limit).resources; len(terms) > 0 {
			parts[ResourceTerms] += number.Float(limit.Price) * sparse.Dot(terms, x.energyMW())
		}
	}
	if x.c.hasNetwork() && len(x.result.Prices) > 0 {
		net, err := x.network()
		if err != nil {
			return nil, err
		}
		net.addUncollected(parts)
	}
	published := make(map[Cause]decimal.Decimal, len(parts))
	for cause, perHour := range parts {
		published[cause] = number.Publish(perHour)
	}
	return published, nil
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
