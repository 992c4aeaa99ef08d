package clearing

import (
	"cmp"
	"math"
	"slices"
	"strconv"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/clearing/internal/certificate"
	"github.com/gridledger/gridledger/clearing/internal/number"
	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/internal/pricelookup"
)

// A Setter is a marginal block: at the published prices, its owner would neither gain nor lose by one more MW of it.
type Setter struct {
	Resource *market.Resource // nil for a block of a requirement's demand curve
	Region   string           // of that requirement
	Product  market.Product
	Offer    decimal.Decimal
	Partial  bool // it is partly cleared; otherwise its award ends at its edge

	// Share is the MW by which the block's award would move for one more MW of what is priced, if every binding
	// limit stayed at its bound. Part is what that would cost. Both are null if the marginal blocks cannot do it alone.
	Share, Part decimal.NullDecimal

	cost   float64 // of a MW of it
	column column
}

// A column is what a MW takes of each row that has a multiplier. What it supplies is negative.
type column map[label]float64

// supply adds what reaches each island's reference in one state.
func (c column) supply(contingency string, delivered []float64) {
	for first, mw := range delivered {
		if mw != 0 {
			c[label{"balance", strconv.Itoa(first), contingency}] -= mw
		}
	}
}

// Setters returns the marginal blocks behind the price of a product at a place: a bus, a hub, a resource's
// own location or, for a reserve, a region. Where they have parts, those add up to the price.
func (x *Inspection) Setters(location string, product market.Product, security decimal.NullDecimal) ([]Setter, error) {
	wanted, one := column{}, nodeInjection{product: product, security: security, mw: 1}
	if product == market.Energy {
		q, _ := x.prices.At(location, security)
		if err := x.addInjection(wanted, location, one); err != nil {
			return nil, err
		}
		return x.setters(wanted, number.Float(q.Price.Decimal(number.Places)))
	}
	price, regions := decimal.Zero, []string{location}
	if !x.prices.IsRegion(location) {
		regions = append(append(regions, market.System), x.prices.RegionsOf[location]...)
		if err := x.addInjection(wanted, location, one); err != nil {
			return nil, err
		}
	}
	for _, region := range regions {
		if row := x.prices.Row(region, product, pricelookup.Sellers); row != nil {
			price = price.Add(row.Price)
		}
	}
	if x.holdsAuctions() {
		return x.lastOffersTaken(product, price), nil
	}
	x.addReserve(wanted, product, regions)
	return x.setters(wanted, number.Float(price))
}

// lastOffersTaken returns the offers that set an auction's price: its own, or else those of a service that stood in for it.
func (x *Inspection) lastOffersTaken(product market.Product, price decimal.Decimal) (taken []Setter) {
	for _, m := range x.Margins() {
		if m.Product != market.Energy && m.Offer.Valid && m.Offer.Decimal.Equal(price) && m.Price.Equal(price) {
			taken = append(taken, Setter{Resource: m.Resource, Product: m.Product, Offer: price, Partial: m.Partial})
		}
	}
	if own := slices.DeleteFunc(slices.Clone(taken), func(s Setter) bool { return s.Product != product }); len(own) > 0 {
		return own
	}
	return taken
}

// LimitSetters is Setters for a shadow price: the shares are for one unit less of the limit.
func (x *Inspection) LimitSetters(limit market.ShadowPrice) ([]Setter, error) {
	return x.setters(column{rowOf(limit): -1}, number.Float(limit.Price))
}

// RequirementSetters is Setters for the price at which a requirement is charged.
func (x *Inspection) RequirementSetters(bought market.Procurement) ([]Setter, error) {
	if x.holdsAuctions() {
		return x.lastOffersTaken(bought.Product, bought.Price), nil
	}
	return x.setters(x.required(bought, -1), number.Float(bought.Price))
}

func (x *Inspection) setters(wanted column, price float64) ([]Setter, error) {
	net, err := x.network()
	if err != nil {
		return nil, err
	}
	all, err := x.marginalBlocks()
	if err != nil {
		return nil, err
	}
	inside, free := slices.DeleteFunc(slices.Clone(all), func(s Setter) bool { return !s.Partial }), net.freeColumns()
	for _, c := range free {
		c.normalise()
	}
	for _, candidates := range [][]Setter{inside, all} {
		if found, ok := shareOut(candidates, free, wanted, price); ok {
			return found, nil
		}
	}
	return all, nil
}

// tie is how near a price must be to an offer, after the rounding of both it and the multipliers.
const tie = 1e-5

func (x *Inspection) marginalBlocks() ([]Setter, error) {
	var blocks []Setter
	for _, m := range x.Margins() {
		if m.Product != market.Energy && x.holdsAuctions() {
			continue
		}
		for _, offer := range []decimal.NullDecimal{m.Offer, m.next} {
			if !offer.Valid || math.Abs(number.Float(m.surplusAt(offer.Decimal))) > tie {
				continue
			}
			s := Setter{Resource: m.Resource, Product: m.Product, Offer: offer.Decimal, Partial: m.Partial, cost: number.Float(offer.Decimal)}
			if m.Buys() {
				s.cost = -s.cost
			}
			var err error
			if s.column, err = x.columnOf(m); err != nil {
				return nil, err
			}
			blocks = append(blocks, s)
			break
		}
	}
	return append(blocks, x.marginalDemand()...), nil
}

func (x *Inspection) columnOf(m Margin) (column, error) {
	c, r := column{}, m.Resource
	for _, l := range m.Limits {
		if l.factor != 0 {
			c[l.row] += l.factor
		}
	}
	sold := nodeInjection{resource: r.Name, product: m.Product, mw: 1}
	bought := nodeInjection{product: m.Product, security: m.Security, mw: -1, mvar: -x.mvarPerMW(r)}
	switch {
	case m.Product != market.Energy:
		x.addReserve(c, m.Product, append([]string{market.System}, x.prices.RegionsOf[r.Bus]...))
	case r.Kind == market.Transaction:
		return c, cmp.Or(x.addInjection(c, r.Bus, sold), x.addInjection(c, r.SinkBus, bought))
	case m.Buys():
		return c, x.addInjection(c, r.Bus, bought)
	}
	return c, x.addInjection(c, r.Bus, sold)
}

// addInjection adds to a column what an injection at a location takes of the network's rows.
func (x *Inspection) addInjection(c column, location string, in nodeInjection) error {
	atNodes, unknown := x.spread(location, in)
	net, unsolved := x.network()
	if err := cmp.Or(unknown, unsolved); err != nil {
		return err
	}
	net.addColumn(c, atNodes)
	return nil
}

// addReserve adds a MW of a reserve, held in some regions, to a column.
func (x *Inspection) addReserve(c column, product market.Product, regions []string) {
	for _, r := range x.Requirements {
		row := label{certificate.Requirement, r.Region, string(r.Product)}
		if slices.Contains(regions, r.Region) && slices.Contains(x.metBy(r), product) && x.attested(row.kind, row.name, row.detail) != 0 {
			c[row] = -1
		}
	}
	if slices.Contains(regions, market.System) && x.attested(certificate.SpinShare, "", "") != 0 {
		c[label{kind: certificate.SpinShare}] = -x.c.spinShareFactor(product)
	}
}

// metBy returns the reserves that count towards a requirement.
func (x *Inspection) metBy(r market.Requirement) []market.Product {
	if len(r.MetBy) > 0 {
		return r.MetBy
	}
	if level := slices.Index(x.c.market.Cascade, r.Product); level >= 0 {
		return x.c.market.Cascade[:level+1]
	}
	return []market.Product{r.Product}
}

// required returns the column of some more MW of a requirement: its own row, and those below it in the cascade.
func (x *Inspection) required(bought market.Procurement, mw float64) column {
	cascaded := func(r market.Requirement) bool {
		return r.Region == bought.Region && len(r.MetBy) == 0 && slices.Contains(x.c.market.Cascade, r.Product)
	}
	accumulates := slices.ContainsFunc(x.Requirements, func(r market.Requirement) bool { return r.Product == bought.Product && cascaded(r) })
	c := column{}
	for _, r := range x.Requirements {
		row := label{certificate.Requirement, r.Region, string(r.Product)}
		counts := r.Region == bought.Region && r.Product == bought.Product || accumulates && cascaded(r) && slices.Contains(x.metBy(r), bought.Product)
		if counts && x.attested(row.kind, row.name, row.detail) != 0 {
			c[row] = mw
		}
	}
	return c
}

// marginalDemand returns the blocks of demand curves that are priced as their requirements are.
func (x *Inspection) marginalDemand() (blocks []Setter) {
	for _, bought := range x.result.Procurement {
		curve := slices.DeleteFunc(slices.Clone(x.Requirements), func(r market.Requirement) bool { return r.Region != bought.Region || r.Product != bought.Product })
		k := slices.IndexFunc(curve, func(r market.Requirement) bool {
			return r.Price.Valid && math.Abs(number.Float(r.Price.Decimal.Sub(bought.Price))) <= tie
		})
		if k < 0 {
			continue
		}
		block, left := curve[k], bought.MW
		s := Setter{Region: block.Region, Product: block.Product, Offer: block.Price.Decimal, cost: -number.Float(block.Price.Decimal), column: x.required(bought, 1)}
		for _, r := range curve {
			if !r.Price.Valid || r.Price.Decimal.GreaterThan(s.Offer) {
				left = left.Sub(r.MW)
			}
		}
		s.Partial = left.IsPositive() && left.LessThan(block.MW)
		blocks = append(blocks, s)
	}
	return blocks
}
