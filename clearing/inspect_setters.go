package clearing

import (
	"cmp"
	"math"
	"slices"
	"strconv"

	"github.com/shopspring/decimal"
	"gonum.org/v1/gonum/mat"

	"github.com/gridledger/gridledger/clearing/internal/certificate"
	"github.com/gridledger/gridledger/clearing/internal/number"
	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/internal/quote"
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

func balanceOf(contingency string, island int) label {
	return label{"balance", strconv.Itoa(island), contingency}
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
		if row := x.prices.Row(region, product, quote.Sellers); row != nil {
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

// marginalDemand returns the blocks of demand curves that are priced as their requirements are.
func (x *Inspection) marginalDemand() (blocks []Setter) {
	cascaded := func(r market.Requirement) bool {
		return len(r.MetBy) == 0 && slices.Contains(x.c.market.Cascade, r.Product)
	}
	for _, bought := range x.result.Procurement {
		curve := slices.DeleteFunc(slices.Clone(x.Requirements), func(r market.Requirement) bool { return r.Region != bought.Region || r.Product != bought.Product })
		k := slices.IndexFunc(curve, func(r market.Requirement) bool {
			return r.Price.Valid && math.Abs(number.Float(r.Price.Decimal.Sub(bought.Price))) <= tie
		})
		if k < 0 {
			continue
		}
		block, left := curve[k], bought.MW
		s := Setter{Region: block.Region, Product: block.Product, Offer: block.Price.Decimal, cost: -number.Float(block.Price.Decimal), column: column{}}
		for _, r := range curve {
			if !r.Price.Valid || r.Price.Decimal.GreaterThan(s.Offer) {
				left = left.Sub(r.MW)
			}
		}
		s.Partial = left.IsPositive() && left.LessThan(block.MW)
		for _, r := range x.Requirements {
			counts := r.Product == block.Product || cascaded(r) && cascaded(block) && slices.Contains(x.metBy(r), block.Product)
			if r.Region == block.Region && counts && x.attested(certificate.Requirement, r.Region, string(r.Product)) != 0 {
				s.column[label{certificate.Requirement, r.Region, string(r.Product)}] = 1
			}
		}
		blocks = append(blocks, s)
	}
	return blocks
}

// mostCells bounds the dense system that shareOut solves.
const mostCells = 1_000_000

// shareOut finds the least moves of the candidates and the free columns that do what the wanted column does, and returns those that move.
// Each candidate's cost is its column at the multipliers, so any such moves cost the price. That is checked too.
func shareOut(candidates []Setter, free []column, wanted column, price float64) (setters []Setter, ok bool) {
	rows, columns := map[label]int{}, append(columnsOf(candidates), free...)
	for _, c := range append(columns, wanted) {
		for _, row := range c.rows() {
			if _, listed := rows[row]; !listed {
				rows[row] = len(rows)
			}
		}
	}
	if cells := len(rows) * len(columns); len(candidates) == 0 || cells == 0 || cells > mostCells {
		return nil, false
	}
	a, b := mat.NewDense(len(rows), len(columns), nil), mat.NewVecDense(len(rows), nil)
	for row, i := range rows {
		b.SetVec(i, wanted[row])
		for j, c := range columns {
			a.Set(i, j, c[row])
		}
	}
	shares, ok := leastSolution(a, b)
	size := 1.0
	for j, share := range shares[:min(len(shares), len(candidates))] {
		s := candidates[j]
		price, size = price-share*s.cost, size+math.Abs(share)
		s.Share, s.Part = decimal.NewNullDecimal(number.Publish(share)), decimal.NewNullDecimal(number.Publish(share*s.cost))
		if !s.Share.Decimal.IsZero() {
			setters = append(setters, s)
		}
	}
	slices.SortStableFunc(setters, func(a, b Setter) int { return b.Share.Decimal.Abs().Cmp(a.Share.Decimal.Abs()) })
	return setters, ok && math.Abs(price) <= 10*tie*size
}

func columnsOf(setters []Setter) (columns []column) {
	for _, s := range setters {
		columns = append(columns, s.column)
	}
	return columns
}

// rows returns the column's rows in a fixed order, on which the last digits of a solution depend.
func (c column) rows() (rows []label) {
	for row := range c {
		rows = append(rows, row)
	}
	slices.SortFunc(rows, func(a, b label) int {
		return cmp.Or(cmp.Compare(a.kind, b.kind), cmp.Compare(a.name, b.name), cmp.Compare(a.detail, b.detail))
	})
	return rows
}

// leastSolution returns the shortest x with ax = b, if there is one.
func leastSolution(a *mat.Dense, b *mat.VecDense) ([]float64, bool) {
	var svd mat.SVD
	if !svd.Factorize(a, mat.SVDThin) || svd.Rank(1e-7) == 0 {
		return nil, mat.Norm(b, 2) == 0
	}
	var x, left mat.VecDense
	svd.SolveVecTo(&x, b, svd.Rank(1e-7))
	left.MulVec(a, &x)
	left.SubVec(&left, b)
	return x.RawVector().Data, mat.Norm(&left, 2) <= 1e-6
}
