package clearing

import (
	"fmt"

	"github.com/gridledger/gridledger/clearing/internal/certificate"
	"github.com/gridledger/gridledger/clearing/internal/number"
	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/internal/pricelookup"
)

// An Inspector answers questions about a market's results without solving again. It
// keeps the network factorised from one result to the next, and is not for concurrent use.
type Inspector struct {
	catalogue *catalogue
	atlas     *pricelookup.Atlas
	checker   *certificate.Checker
	grid      *grid
}

// NewInspector returns an inspector for the results of m.
func NewInspector(m *market.Market) *Inspector {
	return &Inspector{catalogue: newCatalogue(m), atlas: pricelookup.NewAtlas(m), checker: certificate.NewChecker(m)}
}

// An Inspection is one result, with the rows that were in force in its interval.
type Inspection struct {
	market.Conditions

	inspector *Inspector
	c         *catalogue
	result    *market.Result
	prices    *pricelookup.List

	// These are worked out when first needed.
	evidence map[label]float64
	energy   []float64 // the awards, by resource
	physics  physics
	unsolved error // why there is no physics
	margins  []Margin
}

type label struct{ kind, name, detail string }

// Inspect begins the inspection of a result.
func (in *Inspector) Inspect(r *market.Result) *Inspection {
	return &Inspection{Conditions: in.catalogue.calendar.At(r.Interval), inspector: in, c: in.catalogue, result: r, prices: in.atlas.List(r)}
}

// attested returns a number from the certificate, which leaves out zeros.
func (x *Inspection) attested(kind, name, detail string) float64 {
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
		x.energy = make([]float64, len(x.c.resources))
		for _, a := range x.result.Awards {
			if i, ok := x.c.resourceNames.number[a.Resource]; ok && a.Product == market.Energy {
				x.energy[i] += number.Float(a.MW)
			}
		}
	}
	return x.energy
}

// Model returns the network model that the certificate names, which a flag may have made another than the market's own.
func (x *Inspection) Model() market.Model {
	if len(x.result.Certificate) == 0 {
		return x.c.market.Model
	}
	for _, model := range []market.Model{market.AC, market.DCLosses} {
		if x.attested(certificate.Model, string(model), "") == 1 {
			return model
		}
	}
	return market.DC
}

// Design returns the design that the certificate names, or without one the market's.
func (x *Inspection) Design() market.Design {
	if len(x.result.Certificate) == 0 {
		return x.c.market.Design
	}
	for _, design := range []market.Design{market.Contingency, market.RationalBuyer, market.Sequential} {
		if x.attested(certificate.Design, string(design), "") == 1 {
			return design
		}
	}
	return market.Cooptimized
}

// network returns the physics of the model that the result was cleared on.
func (x *Inspection) network() (physics, error) {
	if x.physics == nil && x.unsolved == nil {
		x.physics, x.unsolved = x.newPhysics()
	}
	return x.physics, x.unsolved
}

func (x *Inspection) newPhysics() (physics, error) {
	if x.Design() == market.Contingency || x.Model() == market.AC && x.c.hasNetwork() {
		return newTangentPhysics(x)
	}
	g, err := x.c.gridFor(x.Ratings, x.inspector.grid)
	if err != nil {
		return nil, fmt.Errorf("the stored network has no power flow: %w", err)
	}
	x.inspector.grid = g
	return newDCPhysics(x, g), nil
}
