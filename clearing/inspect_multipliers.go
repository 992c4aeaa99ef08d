package clearing

import (
	"math"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/clearing/internal/certificate"
	"github.com/gridledger/gridledger/clearing/internal/model"
	"github.com/gridledger/gridledger/clearing/internal/number"
	"github.com/gridledger/gridledger/clearing/market"
)

// A Multiplier is what one limit takes from each MW of an award: the limit's shadow price,
// times the award's factor in it. One that holds the award up is negative.
type Multiplier struct {
	Limit string // one of the kinds of the certificate, such as max_mw, or the name of a tie or a constraint
	Owner string // the resource whose limit it is; empty for the network's
	Price decimal.Decimal

	row    label
	factor float64 // of the award in that row
}

// IsMinimum reports whether the limit is a resource's least MW.
func (l Multiplier) IsMinimum() bool { return l.Owner != "" && l.Limit == certificate.Minimum }

var limitNouns = map[string]string{
	certificate.Maximum: "capacity",
	certificate.Minimum: "minimum",
	certificate.Ramp:    "ramp",
	certificate.NoRamp:  "ramp",
	certificate.Priced:  "reserves",
	certificate.Secured: "reserves",
	certificate.Mvar:    "reactive demand",
}

// Describe names the limit in words, as the holder of an award sees it.
func (l Multiplier) Describe(m Margin) string {
	switch l.Owner {
	case "":
		return l.Limit
	case m.Resource.Name:
		return "its " + limitNouns[l.Limit]
	default:
		return "the " + limitNouns[l.Limit] + " of " + l.Owner
	}
}

// appendOwn appends one of a resource's own limits, in which an award has some factor, if it has a multiplier.
func (x *Inspection) appendOwn(limits []Multiplier, kind, resource string, factor float64) []Multiplier {
	dual := x.certified(kind, resource, "")
	if dual == 0 || factor == 0 {
		return limits
	}
	return append(limits, Multiplier{
		Limit:  kind,
		Owner:  resource,
		Price:  number.Publish(factor * dual),
		row:    label{kind, resource, ""},
		factor: factor,
	})
}

// energyMultipliers returns those on an award of energy: its resource's, and for a transaction those of its two ends.
func (x *Inspection) energyMultipliers(m *Margin) []Multiplier {
	r := m.Resource
	owners := []string{r.Name}
	sink := r.Bus
	if r.Kind == market.Transaction {
		owners = append(owners, r.Generator, r.Load)
		sink = r.SinkBus
	}
	var limits []Multiplier
	for _, owner := range owners {
		limits = x.appendOwn(limits, certificate.Maximum, owner, 1)
		limits = x.appendOwn(limits, certificate.Minimum, owner, -1)
		limits = x.appendOwn(limits, certificate.Priced, owner, -1)
		limits = x.appendOwn(limits, certificate.Secured, owner, -number.FloatOr(m.Security, 1))
	}
	// Its reactive demand is among the network's rows, so this has no row of its own.
	mvarCost := number.Publish(x.mvarPerMW(r) * x.certified(certificate.Price, sink, certificate.Reactive))
	if !mvarCost.IsZero() {
		limits = append(limits, Multiplier{Limit: certificate.Mvar, Owner: r.Name, Price: mvarCost})
	}
	return limits
}

// mvarPerMW returns the reactive power that a buyer draws with each MW, which only the full AC network counts.
func (x *Inspection) mvarPerMW(r *market.Resource) float64 {
	if r.Kind.Sells() || x.Model() != market.AC || x.Design() == market.Contingency {
		return 0
	}
	return x.index.MvarPerMW(r)
}

// reserveMultipliers returns those on an award of a reserve: its resource's, and its tie's.
func (x *Inspection) reserveMultipliers(r *model.Resource, product market.Product) []Multiplier {
	capacity := certificate.Minimum
	if r.ReserveDirection(product) > 0 {
		capacity = certificate.Maximum
	}
	limits := x.appendOwn(nil, capacity, r.Name, 1)
	if !product.Upward() {
		return limits
	}
	limits = x.appendOwn(limits, certificate.Priced, r.Name, 1)
	limits = x.appendOwn(limits, certificate.Secured, r.Name, 1)
	switch rate := r.RampRate(product); {
	case rate == 0:
		limits = x.appendOwn(limits, certificate.NoRamp, r.Name, 1)
	case !math.IsInf(rate, 1):
		limits = x.appendOwn(limits, certificate.Ramp, r.Name, 1/rate)
	}
	for _, limit := range x.result.ShadowPrices {
		if limit.Constraint == r.Tie && !limit.Flow.IsNegative() {
			limits = append(limits, Multiplier{Limit: r.Tie, Price: limit.Price, row: limitLabel(limit), factor: 1})
		}
	}
	return limits
}

// nomogramMultipliers returns, by resource, the binding constraints that count its energy.
func (x *Inspection) nomogramMultipliers() map[int][]Multiplier {
	byResource := map[int][]Multiplier{}
	for _, limit := range x.result.ShadowPrices {
		for _, factor := range x.limitOf(limit).Resources {
			byResource[factor.Index] = append(byResource[factor.Index], Multiplier{
				Limit:  limit.Constraint,
				Price:  number.Publish(factor.Value * number.Float(limit.Price)),
				row:    limitLabel(limit),
				factor: factor.Value,
			})
		}
	}
	return byResource
}

// SpinShare returns what the setting spin_share adds to a reserve's system price.
func (x *Inspection) SpinShare(product market.Product) decimal.Decimal {
	return number.Publish(x.certified(certificate.SpinShare, "", "") * x.index.SpinShareFactor(product))
}
