package clearing

import (
	"cmp"
	"math"
	"slices"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/clearing/internal/certificate"
	"github.com/gridledger/gridledger/clearing/internal/number"
	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/internal/quote"
)

// A Margin is where one award ends on the blocks that were bid for it, and what its last MW earns:
//
//	for a seller, Price − Offer − Σ Limits = Surplus
//	for a buyer,  Offer − Price − Σ Limits = Surplus
//
// Whoever gives a reserve sells it. At an optimum the surplus is not negative (Wu eqs 38 and 39).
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
	AtMinimum bool // it is energy, and the resource's minimum allows no less

	next decimal.NullDecimal // the price of the first block that it does not reach
}

// A Block is one block of a bid, and how much of it was awarded.
type Block struct {
	MW, Cleared decimal.Decimal
	Price       decimal.NullDecimal // null: a self-schedule
}

// A Multiplier is what one limit takes from each MW of an award. One that holds the award up is negative.
type Multiplier struct {
	Limit string // max_mw, min_mw, ramp, or the name of a tie or a constraint
	Owner string // the resource whose limit it is; empty for the network's
	Price decimal.Decimal

	row    label
	factor float64 // of the award in that row
}

// Buys reports whether the award is paid for by its holder.
func (m Margin) Buys() bool { return m.Product == market.Energy && !m.Resource.Kind.Sells() }

// OpportunityCost returns what a reserve gives up in energy: the multiplier of the
// capacity or the minimum that it holds its resource away from (Wu eqs 42 and 46).
func (m Margin) OpportunityCost() (cost decimal.Decimal) {
	for _, l := range m.Limits {
		if m.Product != market.Energy && (l.row.kind == certificate.Maximum || l.row.kind == certificate.Minimum) {
			cost = cost.Add(l.Price)
		}
	}
	return cost
}

// slackMW is how far rounding and the certificate's tolerance may leave an award from the end of a block.
const slackMW = 2e-6

// Margins returns a margin for everything that was bid or awarded, by resource and product.
// Without a certificate, they have only the network's multipliers.
func (x *Inspection) Margins() []Margin {
	margins := x.listMargins()
	committed := make(map[string]decimal.NullDecimal, len(x.Availability))
	for _, a := range x.Availability {
		committed[a.Resource] = a.MinMW
	}
	room := x.roomAboveMinimum(margins, committed)
	nomograms := x.nomograms()
	for k := range margins {
		m := &margins[k]
		i := x.c.resourceNames.number[m.Resource.Name]
		m.fill()
		q, _ := x.prices.Award(m.Resource, m.Product, m.Security)
		m.Price = q.Price.Decimal(number.Places)
		if m.Product == market.Energy {
			m.Limits = append(x.energyLimits(&x.c.resources[i]), nomograms[i]...)
			m.AtMinimum = room[m.Resource.Name] <= slackMW || room[m.Resource.Generator] <= slackMW || room[m.Resource.Load] <= slackMW
		} else {
			m.Limits = x.reserveLimits(&x.c.resources[i], m.Product)
		}
		if m.Offer.Valid {
			m.Surplus = m.surplusAt(m.Offer.Decimal)
		}
	}
	slices.SortFunc(margins, byAward)
	return margins
}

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

// listMargins pairs the awards with their blocks.
func (x *Inspection) listMargins() (margins []Margin) {
	type position struct {
		resource int
		product  market.Product
		level    string
	}
	places := make(map[position]int, len(x.result.Awards))
	find := func(name string, product market.Product, security decimal.NullDecimal) int {
		i := x.c.resourceNames.number[name]
		m := Margin{Resource: x.c.resources[i].Resource, Product: product}
		if m.Buys() {
			m.Security = x.prices.Buyers(security)
		}
		at := position{i, product, quote.Level(m.Security)}
		if _, listed := places[at]; !listed {
			places[at], margins = len(margins), append(margins, m)
		}
		return places[at]
	}
	for _, a := range x.result.Awards {
		k := find(a.Resource, a.Product, a.Security)
		margins[k].MW = margins[k].MW.Add(a.MW)
	}
	for _, b := range x.Bids {
		k := find(b.Resource, b.Product, b.Security)
		margins[k].Blocks = append(margins[k].Blocks, Block{MW: b.MW, Price: b.Price})
	}
	return margins
}

// fill finds where the award ends, if it takes the self-schedules first and then the best prices.
func (m *Margin) fill() {
	slices.SortStableFunc(m.Blocks, func(a, b Block) int {
		switch {
		case a.Price.Valid != b.Price.Valid && b.Price.Valid:
			return -1
		case a.Price.Valid != b.Price.Valid:
			return 1
		case m.Buys():
			return b.Price.Decimal.Cmp(a.Price.Decimal)
		}
		return a.Price.Decimal.Cmp(b.Price.Decimal)
	})
	left := number.Float(m.MW)
	for k, b := range m.Blocks {
		size := number.Float(b.MW)
		if left >= size {
			m.Blocks[k].Cleared = b.MW
		} else if left > slackMW {
			m.Blocks[k].Cleared = number.Publish(left)
		}
		switch {
		case !b.Price.Valid || size == 0:
		case left > slackMW:
			m.Offer, m.Partial = b.Price, left < size-slackMW
		case m.Offer.Valid && m.Offer.Decimal.Equal(b.Price.Decimal):
			m.Partial = true
		case !m.next.Valid:
			m.next = b.Price
		}
		left -= size
	}
}

// roomAboveMinimum returns how far each resource's energy could come down. The empty name, which is no resource, has no minimum.
func (x *Inspection) roomAboveMinimum(margins []Margin, committed map[string]decimal.NullDecimal) map[string]float64 {
	held := make([]float64, len(x.c.resources))
	for _, m := range margins {
		if i := x.c.resourceNames.number[m.Resource.Name]; m.Product != market.Energy && x.c.resources[i].swing(m.Product) < 0 {
			held[i] += number.Float(m.MW)
		}
	}
	room := map[string]float64{"": math.Inf(1)}
	for i, r := range x.c.resources {
		room[r.Name] = x.energyMW()[i] - held[i] - number.FloatOr(committed[r.Name], r.minMW)
		for _, transaction := range r.carries {
			room[r.Name] += x.energyMW()[transaction]
		}
	}
	return room
}

// own adds one of a resource's own limits to those on an award, if it has a multiplier.
func (x *Inspection) own(limits []Multiplier, kind, resource string, factor float64) []Multiplier {
	multiplier := x.attested(kind, resource, "")
	if multiplier == 0 {
		return limits
	}
	return append(limits, Multiplier{kind, resource, number.Publish(factor * multiplier), label{kind, resource, ""}, factor})
}

func (x *Inspection) energyLimits(r *resource) (limits []Multiplier) {
	owners := []string{r.Name}
	if r.Kind == market.Transaction {
		owners = append(owners, r.Generator, r.Load)
	}
	for _, owner := range owners {
		limits = x.own(x.own(limits, certificate.Maximum, owner, 1), certificate.Minimum, owner, -1)
	}
	return limits
}

func (x *Inspection) reserveLimits(r *resource, product market.Product) (limits []Multiplier) {
	if r.swing(product) > 0 {
		limits = x.own(limits, certificate.Maximum, r.Name, 1)
	} else {
		limits = x.own(limits, certificate.Minimum, r.Name, 1)
	}
	if !product.Upward() {
		return limits
	}
	rate := r.opRamp
	if product == market.RegUp {
		rate = r.regRamp
	}
	if rate == 0 {
		limits = x.own(limits, certificate.NoRamp, r.Name, 1)
	} else if !math.IsInf(rate, 1) {
		limits = x.own(limits, certificate.Ramp, r.Name, 1/rate)
	}
	for _, limit := range x.result.ShadowPrices {
		if limit.Constraint == r.Tie && !limit.Flow.IsNegative() {
			limits = append(limits, Multiplier{Limit: r.Tie, Price: limit.Price, row: rowOf(limit), factor: 1})
		}
	}
	return limits
}

// nomograms returns, by resource, the binding constraints that count its energy.
func (x *Inspection) nomograms() map[int][]Multiplier {
	byResource := map[int][]Multiplier{}
	for _, limit := range x.result.ShadowPrices {
		for _, term := range x.terms(limit).resources {
			price := number.Publish(term.Value * number.Float(limit.Price))
			byResource[term.Index] = append(byResource[term.Index], Multiplier{Limit: limit.Constraint, Price: price, row: rowOf(limit), factor: term.Value})
		}
	}
	return byResource
}

// rowOf names the row of a published limit.
func rowOf(limit market.ShadowPrice) label {
	way := certificate.Forward
	if limit.Flow.IsNegative() {
		way = certificate.Reverse
	}
	return label{"limit " + way, limit.Constraint, limit.Contingency}
}

// byAward orders margins by resource, product and security.
func byAward(a, b Margin) int {
	return cmp.Or(cmp.Compare(a.Resource.Name, b.Resource.Name), cmp.Compare(a.Product, b.Product), a.Security.Decimal.Cmp(b.Security.Decimal))
}

// SpinShare returns what the setting spin_share adds to a reserve's system price.
func (x *Inspection) SpinShare(product market.Product) decimal.Decimal {
	return number.Publish(x.attested(certificate.SpinShare, "", "") * x.c.spinShareFactor(product))
}
