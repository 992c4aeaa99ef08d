package clearing

import (
	"cmp"
	"math"
	"slices"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/clearing/internal/certificate"
	"github.com/gridledger/gridledger/clearing/internal/model"
	"github.com/gridledger/gridledger/clearing/internal/number"
	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/internal/pricelookup"
)

// A Margin is where one award ends on the blocks that were bid for it, and what its last MW earns:
//
//	for a seller, Price − Offer − Σ Limits = Surplus
//	for a buyer,  Offer − Price − Σ Limits = Surplus
//
// A reserve award uses the seller's form, even if a load holds it.
// At an optimum the surplus is not negative (Wu et al. 2004, eqs 38 and 39).
type Margin struct {
	Resource *market.Resource
	Product  market.Product
	Security decimal.NullDecimal

	MW      decimal.Decimal
	Blocks  []Block             // in the order in which they clear
	Price   decimal.Decimal     // what it is settled at
	Offer   decimal.NullDecimal // of the last priced block that it reaches; null if it reaches none
	Limits  []Multiplier
	Surplus decimal.Decimal // zero if Offer is null

	Partial   bool // it ends inside that block
	Curved    bool // the block stands for a cost curve
	AtMinimum bool // it is energy, and the resource's minimum allows no less

	nextOffer decimal.NullDecimal // the price of the first block that it does not reach
}

// A Block is one block of a bid, and how much of it was awarded.
type Block struct {
	MW, Cleared decimal.Decimal
	Price       decimal.NullDecimal // null: a self-schedule
}

// Buys reports whether the award is paid for by its holder.
func (m Margin) Buys() bool { return m.Product == market.Energy && !m.Resource.Kind.Sells() }

// OpportunityCost returns the margin on energy that a resource forgoes to hold a MW of this reserve: the multiplier
// of its max_mw or min_mw, whichever the reserve uses (Wu et al. 2004, eqs 42 and 46). It is zero for energy.
func (m Margin) OpportunityCost() (cost decimal.Decimal) {
	for _, l := range m.Limits {
		if m.Product != market.Energy && (l.row.kind == certificate.Maximum || l.row.kind == certificate.Minimum) {
			cost = cost.Add(l.Price)
		}
	}
	return cost
}

// surplusAt returns what one MW of a block with some price earns.
func (m Margin) surplusAt(offer decimal.Decimal) decimal.Decimal {
	surplus := m.Price.Sub(offer)
	if m.Buys() {
		surplus = surplus.Neg()
	}
	for _, l := range m.Limits {
		surplus = surplus.Sub(l.Price)
	}
	return surplus
}

// awardToleranceMW is how far rounding and the certificate's tolerance may leave an award from the end of a block.
const awardToleranceMW = 2e-6

// Margins returns a margin for everything that was bid or awarded, by resource and product.
// Without a certificate, they have only the network's multipliers.
func (x *Inspection) Margins() []Margin {
	if x.margins == nil {
		x.margins = x.findMargins()
	}
	return slices.Clone(x.margins)
}

func (x *Inspection) findMargins() []Margin {
	margins := x.pairAwardsWithBids()
	if x.Design() == market.Sequential {
		x.carryOffersDown(margins)
	}
	commitment := model.NewCommitment(x.Availability)
	roomMW := x.roomAboveMinimum(margins, commitment)
	nomograms := x.nomogramMultipliers()
	for k := range margins {
		m := &margins[k]
		i := x.index.ResourceNames.Number[m.Resource.Name]
		r := &x.index.Resources[i]
		settled, _ := x.prices.AwardPrice(m.Resource, m.Product, m.Security)
		m.Price = settled.Price.Decimal(number.Places)
		if curve := x.costCurve(m); curve != nil {
			minMW, maxMW := commitment.Range(r)
			m.fillFromCostCurve(curve, min(minMW, 0), max(maxMW, 0))
		} else {
			m.fillInMeritOrder()
		}
		switch {
		case m.Product == market.Energy:
			m.Limits = append(x.energyMultipliers(m), nomograms[i]...)
			m.AtMinimum = min(roomMW[r.Name], roomMW[r.Generator], roomMW[r.Load]) <= awardToleranceMW
		case !x.wasAuctioned():
			m.Limits = x.reserveMultipliers(r, m.Product)
		}
		if m.Offer.Valid {
			m.Surplus = m.surplusAt(m.Offer.Decimal)
		}
	}
	return margins
}

// pairAwardsWithBids returns margins that have only their MW and their blocks, by resource, product and security.
func (x *Inspection) pairAwardsWithBids() []Margin {
	type key struct {
		resource int
		product  market.Product
		security string
	}
	var margins []Margin
	placeOf := make(map[key]int, len(x.result.Awards))
	// find returns the margin, which it adds if it is new. The pointer is good until the next call.
	find := func(name string, product market.Product, security decimal.NullDecimal) *Margin {
		i := x.index.ResourceNames.Number[name]
		m := Margin{Resource: x.index.Resources[i].Resource, Product: product}
		if m.Buys() {
			m.Security = x.prices.BuyerLevel(security)
		}
		k := key{i, product, pricelookup.LevelText(m.Security)}
		if _, listed := placeOf[k]; !listed {
			placeOf[k] = len(margins)
			margins = append(margins, m)
		}
		return &margins[placeOf[k]]
	}
	for _, a := range x.result.Awards {
		m := find(a.Resource, a.Product, a.Security)
		m.MW = m.MW.Add(a.MW)
	}
	for _, b := range x.Bids {
		m := find(b.Resource, b.Product, b.Security)
		m.Blocks = append(m.Blocks, Block{MW: b.MW, Price: b.Price})
	}
	slices.SortFunc(margins, func(a, b Margin) int {
		return cmp.Or(
			cmp.Compare(a.Resource.Name, b.Resource.Name),
			cmp.Compare(a.Product, b.Product),
			a.Security.Decimal.Cmp(b.Security.Decimal),
		)
	})
	return margins
}

// roomAboveMinimum returns, by name, how far each resource's energy could come down:
// its energy and its transactions', less the reserves that would lower it, less its min_mw.
func (x *Inspection) roomAboveMinimum(margins []Margin, commitment model.Commitment) map[string]float64 {
	resources := x.index.Resources
	loweringMW := make([]float64, len(resources))
	for _, m := range margins {
		i := x.index.ResourceNames.Number[m.Resource.Name]
		if m.Product != market.Energy && resources[i].ReserveDirection(m.Product) < 0 && !x.wasAuctioned() {
			loweringMW[i] += number.Float(m.MW)
		}
	}
	energyMW := x.energyMW()
	roomMW := map[string]float64{"": math.Inf(1)} // for a resource that names no generator or load
	for i := range resources {
		r := &resources[i]
		minMW, _ := commitment.Range(r)
		roomMW[r.Name] = energyMW[i] - loweringMW[i] - minMW
		for _, transaction := range r.Transactions {
			roomMW[r.Name] += energyMW[transaction]
		}
	}
	return roomMW
}
