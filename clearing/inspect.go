package clearing

import (
	"fmt"

	"github.com/gridledger/gridledger/clearing/internal/auction"
	"github.com/gridledger/gridledger/clearing/internal/certificate"
	"github.com/gridledger/gridledger/clearing/internal/model"
	"github.com/gridledger/gridledger/clearing/internal/number"
	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/internal/pricelookup"
)

// An Inspector answers questions about a market's results without solving again. It
// keeps the network factorised from one result to the next, and is not for concurrent use.
type Inspector struct {
	index     *model.Index
	locations *pricelookup.Locations
	checker   *certificate.Checker
	topology  *model.Topology // of the last result that needed one
}

// NewInspector returns an inspector for the results of m.
func NewInspector(m *market.Market) *Inspector {
	return &Inspector{
		index:     model.NewIndex(m),
		locations: pricelookup.NewLocations(m),
		checker:   certificate.NewChecker(m),
	}
}

// An Inspection is one result, with the rows that were in force in its interval. It can say:
//
//   - which limits make up a price's congestion component: [Inspection.Trace]
//   - why an award ends where it does: [Inspection.Margins]
//   - which offers set a price: [Inspection.Setters]
//   - why congestion revenue differs from the limits' rent: [Inspection.Uncollected]
type Inspection struct {
	market.Conditions

	inspector *Inspector
	index     *model.Index
	result    *market.Result
	prices    *pricelookup.Prices

	// These are worked out when first needed.
	evidence   map[label]float64
	energy     []float64 // the awards, by resource
	margins    []Margin
	network    sensitivities
	networkErr error
}

// A label names a row of the clearing problem, or a value in the certificate.
type label struct{ kind, name, detail string }

// Inspect begins the inspection of a result.
func (in *Inspector) Inspect(r *market.Result) *Inspection {
	return &Inspection{
		Conditions: in.index.Calendar.At(r.Interval),
		inspector:  in,
		index:      in.index,
		result:     r,
		prices:     in.locations.PricesOf(r),
	}
}

// certified returns a value from the certificate, other than an award. One that it leaves out is zero.
func (x *Inspection) certified(kind, name, detail string) float64 {
	if x.evidence == nil {
		x.evidence = make(map[label]float64, len(x.result.Certificate))
		for _, e := range x.result.Certificate {
			if e.Kind != certificate.Award {
				x.evidence[label{e.Kind, e.Name, e.Detail}] = e.Value
			}
		}
	}
	return x.evidence[label{kind, name, detail}]
}

// energyMW returns each resource's published energy award, over all its levels of security.
func (x *Inspection) energyMW() []float64 {
	if x.energy == nil {
		x.energy = make([]float64, len(x.index.Resources))
		for _, a := range x.result.Awards {
			if i, known := x.index.ResourceNames.Number[a.Resource]; known && a.Product == market.Energy {
				x.energy[i] += number.Float(a.MW)
			}
		}
	}
	return x.energy
}

// weights returns the weights of the price reference, under the published awards.
func (x *Inspection) weights() model.Weights {
	energyMW := x.energyMW()
	return x.index.Weights(func(resource int) float64 { return energyMW[resource] })
}

// Model returns the network model that the certificate names, or without one
// the market's. A flag may have made it another than the market's own.
func (x *Inspection) Model() market.Model {
	if len(x.result.Certificate) == 0 {
		return x.index.Market.Model
	}
	for _, named := range []market.Model{market.AC, market.DCLosses} {
		if x.certified(certificate.Model, string(named), "") == 1 {
			return named
		}
	}
	return market.DC
}

// Design returns the design that the certificate names, or without one the market's.
func (x *Inspection) Design() market.Design {
	if len(x.result.Certificate) == 0 {
		return x.index.Market.Design
	}
	for _, named := range []market.Design{market.Contingency, market.RationalBuyer, market.Sequential} {
		if x.certified(certificate.Design, string(named), "") == 1 {
			return named
		}
	}
	return market.Cooptimized
}

// wasAuctioned reports whether reserves were bought after energy, and so at no multiplier of its limits.
func (x *Inspection) wasAuctioned() bool { return auction.IsUsedBy(x.Design()) }

// sensitivities returns those of the network model that the result was cleared on.
func (x *Inspection) sensitivities() (sensitivities, error) {
	if x.network == nil && x.networkErr == nil {
		x.network, x.networkErr = x.newSensitivities()
	}
	return x.network, x.networkErr
}

func (x *Inspection) newSensitivities() (sensitivities, error) {
	if x.Design() == market.Contingency || x.Model() == market.AC && x.index.HasNetwork() {
		return newJacobianSensitivities(x)
	}
	topology, err := x.index.TopologyUnder(x.Ratings, x.inspector.topology)
	if err != nil {
		return nil, fmt.Errorf("the stored network has no power flow: %w", err)
	}
	x.inspector.topology = topology
	return newPTDFSensitivities(x, topology), nil
}
