package clearing

import (
	"math"
	"slices"

	"github.com/shopspring/decimal"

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
	Partial  bool // the block is partly cleared; otherwise it is cleared in full or not at all

	// Share is the MW by which the block's award would move for one more MW of what is priced, if every binding limit
	// stayed at its bound. Part is what that would cost. Both are null if the marginal blocks cannot do it alone.
	Share, Part decimal.NullDecimal

	cost   float64 // of a MW of it; negative for a bid
	column lpColumn
}

// priceTolerance is how near a price must be to an offer, after the rounding of both it and the multipliers.
const priceTolerance = 1e-5

// Setters returns the marginal blocks behind the price of a product at a place: a bus, a hub, a resource's
// own location or, for a reserve, a region. Where they have parts, those add up to the price.
func (x *Inspection) Setters(location string, product market.Product, security decimal.NullDecimal) ([]Setter, error) {
	priced := lpColumn{}
	oneMW := nodeInjection{product: product, security: security, mw: 1}
	if product == market.Energy {
		if err := x.addInjection(priced, location, oneMW); err != nil {
			return nil, err
		}
		lmp, _ := x.prices.LMPAt(location, security)
		return x.settersOf(priced, lmp.Price.Decimal(number.Places))
	}
	regions := []string{location}
	if !x.prices.IsRegion(location) {
		regions = slices.Concat(regions, []string{market.System}, x.prices.RegionsOf[location])
		if err := x.addInjection(priced, location, oneMW); err != nil {
			return nil, err
		}
	}
	price := decimal.Zero
	for _, region := range regions {
		if row := x.prices.Row(region, product, pricelookup.SellerLevel); row != nil {
			price = price.Add(row.Price)
		}
	}
	if x.wasAuctioned() {
		return x.lastOffersTaken(product, price), nil
	}
	x.addReserve(priced, product, regions)
	return x.settersOf(priced, price)
}

// LimitSetters is Setters for a shadow price: the shares are for one unit less of the limit.
func (x *Inspection) LimitSetters(limit market.ShadowPrice) ([]Setter, error) {
	return x.settersOf(lpColumn{limitLabel(limit): -1}, limit.Price)
}

// RequirementSetters is Setters for the price at which a requirement is charged.
func (x *Inspection) RequirementSetters(bought market.Procurement) ([]Setter, error) {
	if x.wasAuctioned() {
		return x.lastOffersTaken(bought.Product, bought.Price), nil
	}
	return x.settersOf(x.requirementColumn(bought, -1), bought.Price)
}

// lastOffersTaken returns the offers that set an auction's price: its
// own reserve's, or else those of a reserve that stood in for it.
func (x *Inspection) lastOffersTaken(product market.Product, price decimal.Decimal) []Setter {
	var all, own []Setter
	for _, m := range x.Margins() {
		if m.Product == market.Energy || !m.Offer.Valid || !m.Offer.Decimal.Equal(price) || !m.Price.Equal(price) {
			continue
		}
		s := Setter{Resource: m.Resource, Product: m.Product, Offer: price, Partial: m.Partial}
		all = append(all, s)
		if m.Product == product {
			own = append(own, s)
		}
	}
	if len(own) > 0 {
		return own
	}
	return all
}

// settersOf finds the marginal blocks that can together do what the priced column does. It tries those that are
// partly cleared, and then those at an edge too. If neither will do, it returns all of them with no shares.
func (x *Inspection) settersOf(priced lpColumn, price decimal.Decimal) ([]Setter, error) {
	network, err := x.sensitivities()
	if err != nil {
		return nil, err
	}
	marginal, err := x.marginalBlocks()
	if err != nil {
		return nil, err
	}
	free := network.freeColumns()
	for _, c := range free {
		c.normalise()
	}
	partlyCleared := slices.DeleteFunc(slices.Clone(marginal), func(s Setter) bool { return !s.Partial })
	for _, candidates := range [][]Setter{partlyCleared, marginal} {
		if setters, ok := findShares(candidates, free, priced, number.Float(price)); ok {
			return setters, nil
		}
	}
	return marginal, nil
}

// marginalBlocks returns every block with no surplus: of bids, and then of demand curves.
func (x *Inspection) marginalBlocks() ([]Setter, error) {
	var blocks []Setter
	for _, m := range x.Margins() {
		if m.Product != market.Energy && x.wasAuctioned() {
			continue
		}
		offer, isMarginal := m.marginalOffer()
		if !isMarginal {
			continue
		}
		column, err := x.awardColumn(m)
		if err != nil {
			return nil, err
		}
		s := Setter{Resource: m.Resource, Product: m.Product, Offer: offer, Partial: m.Partial, column: column}
		s.cost = number.Float(offer)
		if m.Buys() {
			s.cost = -s.cost
		}
		blocks = append(blocks, s)
	}
	for _, bought := range x.result.Procurement {
		if s, isMarginal := x.marginalDemand(bought); isMarginal {
			blocks = append(blocks, s)
		}
	}
	return blocks, nil
}

// marginalOffer returns the price of the award's last block, or else of its next, if that block has no surplus.
func (m Margin) marginalOffer() (decimal.Decimal, bool) {
	for _, offer := range []decimal.NullDecimal{m.Offer, m.nextOffer} {
		if offer.Valid && math.Abs(number.Float(m.surplusAt(offer.Decimal))) <= priceTolerance {
			return offer.Decimal, true
		}
	}
	return decimal.Decimal{}, false
}

// marginalDemand returns the block of a requirement's demand curve that is priced as the requirement is, if one is.
func (x *Inspection) marginalDemand(bought market.Procurement) (Setter, bool) {
	curve := slices.DeleteFunc(slices.Clone(x.Requirements), func(r market.Requirement) bool {
		return r.Region != bought.Region || r.Product != bought.Product
	})
	k := slices.IndexFunc(curve, func(r market.Requirement) bool {
		return r.Price.Valid && math.Abs(number.Float(r.Price.Decimal.Sub(bought.Price))) <= priceTolerance
	})
	if k < 0 {
		return Setter{}, false
	}
	block := curve[k]
	clearedMW := bought.MW // of this block, once those that come before it are taken away
	for _, r := range curve {
		if !r.Price.Valid || r.Price.Decimal.GreaterThan(block.Price.Decimal) {
			clearedMW = clearedMW.Sub(r.MW)
		}
	}
	return Setter{
		Region:  block.Region,
		Product: block.Product,
		Offer:   block.Price.Decimal,
		Partial: clearedMW.IsPositive() && clearedMW.LessThan(block.MW),
		cost:    -number.Float(block.Price.Decimal),
		column:  x.requirementColumn(bought, 1),
	}, true
}
