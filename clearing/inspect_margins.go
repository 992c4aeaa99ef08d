package clearing

import (
	"cmp"
	"math"
	"slices"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/clearing/internal/certificate"
	"github.com/gridledger/gridledger/clearing/internal/number"
	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/internal/pricelookup"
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
	Curved    bool // the block stands for a cost curve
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
	Limit string // one of the kinds of the certificate, such as max_mw, or the name of a tie or a constraint
	Owner string // the resource whose limit it is; empty for the network's
	Price decimal.Decimal

	row    label
	factor float64 // of the award in that row
}

// IsMinimum reports whether the limit is a resource's least MW.
func (l Multiplier) IsMinimum() bool { return l.Owner != "" && l.Limit == certificate.Minimum }

// Describe names the limit in words, as the holder of an award sees it.
func (l Multiplier) Describe(m Margin) string {
	noun := map[string]string{
		certificate.Maximum: "capacity", certificate.Minimum: "minimum", certificate.Ramp: "ramp", certificate.NoRamp: "ramp",
		certificate.Priced: "reserves", certificate.Secured: "reserves", certificate.Mvar: "reactive demand",
	}[l.Limit]
	switch l.Owner {
	case "":
		return l.Limit
	case m.Resource.Name:
		return "its " + noun
	}
	return "the " + noun + " of " + l.Owner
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
	if x.margins == nil {
		x.margins = x.findMargins()
	}
	return slices.Clone(x.margins)
}

func (x *Inspection) findMargins() []Margin {
	margins := x.listMargins()
	slices.SortFunc(margins, byAward)
	if x.Design() == market.Sequential {
		x.carryOffersDown(margins)
	}
	committed := newCommitment(x.Availability)
	room, nomograms := x.roomAboveMinimum(margins, committed), x.nomograms()
	for k := range margins {
		m := &margins[k]
		i := x.c.resourceNames.number[m.Resource.Name]
		q, _ := x.prices.Award(m.Resource, m.Product, m.Security)
		m.Price = q.Price.Decimal(number.Places)
		if curve := x.costCurve(m); curve != nil {
			minMW, maxMW := committed.limits(&x.c.resources[i])
			m.follow(curve, min(minMW, 0), max(maxMW, 0))
		} else {
			m.fill()
		}
		if m.Product == market.Energy {
			m.Limits = append(x.energyLimits(m), nomograms[i]...)
			m.AtMinimum = room[m.Resource.Name] <= slackMW || room[m.Resource.Generator] <= slackMW || room[m.Resource.Load] <= slackMW
		} else if !x.holdsAuctions() {
			m.Limits = x.reserveLimits(&x.c.resources[i], m.Product)
		}
		if m.Offer.Valid {
			m.Surplus = m.surplusAt(m.Offer.Decimal)
		}
	}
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
		at := position{i, product, pricelookup.Level(m.Security)}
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

// roomAboveMinimum returns how far each resource's energy could come down. The empty name, which is no resource, has no minimum.
func (x *Inspection) roomAboveMinimum(margins []Margin, committed commitment) map[string]float64 {
	held := make([]float64, len(x.c.resources))
	for _, m := range margins {
		if i := x.c.resourceNames.number[m.Resource.Name]; m.Product != market.Energy && x.c.resources[i].swing(m.Product) < 0 && !x.holdsAuctions() {
			held[i] += number.Float(m.MW)
		}
	}
	room := map[string]float64{"": math.Inf(1)}
	for i, r := range x.c.resources {
		minMW, _ := committed.limits(&r)
		room[r.Name] = x.energyMW()[i] - held[i] - minMW
		for _, transaction := range r.carries {
			room[r.Name] += x.energyMW()[transaction]
		}
	}
	return room
}

// own adds one of a resource's own limits to those on an award, if it has a multiplier.
func (x *Inspection) own(limits []Multiplier, kind, resource string, factor float64) []Multiplier {
	multiplier := x.attested(kind, resource, "")
	if multiplier == 0 || factor == 0 {
		return limits
	}
	return append(limits, Multiplier{kind, resource, number.Publish(factor * multiplier), label{kind, resource, ""}, factor})
}

func (x *Inspection) energyLimits(m *Margin) (limits []Multiplier) {
	r := m.Resource
	owners, sink := []string{r.Name}, r.Bus
	if r.Kind == market.Transaction {
		owners, sink = append(owners, r.Generator, r.Load), r.SinkBus
	}
	for _, owner := range owners {
		limits = x.own(x.own(limits, certificate.Maximum, owner, 1), certificate.Minimum, owner, -1)
		limits = x.own(x.own(limits, certificate.Priced, owner, -1), certificate.Secured, owner, -number.FloatOr(m.Security, 1))
	}
	// Its reactive demand is among the network's rows, so this has none of its own.
	if price := number.Publish(x.mvarPerMW(r) * x.attested(certificate.Price, sink, certificate.Reactive)); !price.IsZero() {
		limits = append(limits, Multiplier{Limit: certificate.Mvar, Owner: r.Name, Price: price})
	}
	return limits
}

// mvarPerMW returns the reactive power that a buyer draws with each MW, which only the AC network counts.
func (x *Inspection) mvarPerMW(r *market.Resource) float64 {
	if r.Kind.Sells() || x.Model() != market.AC || x.Design() == market.Contingency {
		return 0
	}
	if i, named := x.c.resourceNames.number[r.Load]; named && !r.MvarPerMW.Valid {
		r = x.c.resources[i].Resource
	}
	return number.FloatOr(r.MvarPerMW, 0)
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
	limits = x.own(x.own(limits, certificate.Priced, r.Name, 1), certificate.Secured, r.Name, 1)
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
