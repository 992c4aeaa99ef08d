package clearing

import (
	"cmp"
	"maps"
	"math"
	"slices"
	"strconv"

	"github.com/gridledger/gridledger/clearing/internal/certificate"
	"github.com/gridledger/gridledger/clearing/market"
)

// An lpColumn is a column of the clearing problem, rebuilt from a result: what one MW of
// something takes of each row that has a multiplier. What it supplies is negative.
type lpColumn map[label]float64

// addSupply adds the MW that reach each island's reference, in the base case or after a contingency.
func (c lpColumn) addSupply(contingency string, deliveredMW []float64) {
	for firstNode, mw := range deliveredMW {
		if mw != 0 {
			c[label{"balance", strconv.Itoa(firstNode), contingency}] -= mw
		}
	}
}

// normalise scales a free column down, if need be, so that it does not swamp the others.
func (c lpColumn) normalise() {
	scale := 1.0
	for _, value := range c {
		scale = max(scale, math.Abs(value))
	}
	for row := range c {
		c[row] /= scale
	}
}

// rows returns the column's rows in a fixed order, on which the last digits of a solution depend.
func (c lpColumn) rows() []label {
	return slices.SortedFunc(maps.Keys(c), func(a, b label) int {
		return cmp.Or(cmp.Compare(a.kind, b.kind), cmp.Compare(a.name, b.name), cmp.Compare(a.detail, b.detail))
	})
}

// awardColumn returns the column of one more MW of an award.
func (x *Inspection) awardColumn(m Margin) (lpColumn, error) {
	c := lpColumn{}
	for _, l := range m.Limits {
		if l.factor != 0 {
			c[l.row] += l.factor
		}
	}
	r := m.Resource
	sold := nodeInjection{resource: r.Name, product: m.Product, mw: 1}
	bought := nodeInjection{product: m.Product, security: m.Security, mw: -1, mvar: -x.mvarPerMW(r)}
	switch {
	case m.Product != market.Energy:
		x.addReserve(c, m.Product, append([]string{market.System}, x.prices.RegionsOf[r.Bus]...))
		return c, x.addInjection(c, r.Bus, sold)
	case r.Kind == market.Transaction:
		if err := x.addInjection(c, r.Bus, sold); err != nil {
			return nil, err
		}
		return c, x.addInjection(c, r.SinkBus, bought)
	case m.Buys():
		return c, x.addInjection(c, r.Bus, bought)
	default:
		return c, x.addInjection(c, r.Bus, sold)
	}
}

// addInjection adds to a column what an injection at a location takes of the network's rows.
func (x *Inspection) addInjection(c lpColumn, location string, in nodeInjection) error {
	atNodes, err := x.locate(location, in)
	if err != nil {
		return err
	}
	network, err := x.sensitivities()
	if err != nil {
		return err
	}
	network.addToColumn(c, atNodes)
	return nil
}

// addReserve adds to a column what a MW of a reserve, held in some regions, supplies to their requirements.
func (x *Inspection) addReserve(c lpColumn, product market.Product, regions []string) {
	for _, r := range x.Requirements {
		metBy, _ := x.index.MetBy(r)
		if slices.Contains(regions, r.Region) && slices.Contains(metBy, product) {
			x.setRequirementFactor(c, r, -1)
		}
	}
	if slices.Contains(regions, market.System) && x.certified(certificate.SpinShare, "", "") != 0 {
		c[label{kind: certificate.SpinShare}] = -x.index.SpinShareFactor(product)
	}
}

// requirementColumn returns the column of some more MW of a requirement.
// They count in its own row and, if it is in the cascade, in those of the region's worse reserves.
func (x *Inspection) requirementColumn(bought market.Procurement, mw float64) lpColumn {
	isOwn := func(r market.Requirement) bool { return r.Region == bought.Region && r.Product == bought.Product }
	coversInCascade := func(r market.Requirement) bool {
		metBy, inCascade := x.index.MetBy(r)
		return inCascade && r.Region == bought.Region && slices.Contains(metBy, bought.Product)
	}
	inCascade := slices.ContainsFunc(x.Requirements, func(r market.Requirement) bool {
		return isOwn(r) && coversInCascade(r)
	})
	c := lpColumn{}
	for _, r := range x.Requirements {
		if isOwn(r) || inCascade && coversInCascade(r) {
			x.setRequirementFactor(c, r, mw)
		}
	}
	return c
}

// setRequirementFactor sets a column's factor in a requirement's row, if that has a multiplier.
func (x *Inspection) setRequirementFactor(c lpColumn, r market.Requirement, factor float64) {
	row := label{certificate.Requirement, r.Region, string(r.Product)}
	if x.certified(row.kind, row.name, row.detail) != 0 {
		c[row] = factor
	}
}
