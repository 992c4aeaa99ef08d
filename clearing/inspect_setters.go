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

// Setters returns the marginal blocks behind the price of a product at a place: a bus or hub for
// energy, and a bus or region for a reserve. Where they have parts, those add up to the price.
func (x *Inspection) Setters(location string, product market.Product, security decimal.NullDecimal) ([]Setter, error) {
	wanted, price := column{}, 0.0
	if product == market.Energy {
		q, _ := x.prices.At(location, security)
		price = number.Float(q.Price.Decimal(number.Places))
		if err := x.addEnergy(wanted, location, security, 1); err != nil {
			return nil, err
		}
	} else {
		regions := append([]string{market.System, location}, x.prices.RegionsOf[location]...)
		if x.prices.IsRegion(location) {
			regions = []string{location}
		}
		for _, region := range regions {
			if row := x.prices.Row(region, product, quote.Sellers); row != nil {
				price += number.Float(row.Price)
			}
		}
		x.addReserve(wanted, product, regions)
	}
	return x.setters(wanted, price, product)
}

// LimitSetters is Setters for a shadow price: the shares are for one MW less of the limit.
func (x *Inspection) LimitSetters(limit market.ShadowPrice) ([]Setter, error) {
	return x.setters(column{rowOf(limit): -1}, number.Float(limit.Price), market.Energy)
}

func (x *Inspection) setters(wanted column, price float64, product market.Product) ([]Setter, error) {
	all, err := x.marginalBlocks()
	if err != nil {
		return nil, err
	}
	inside := slices.DeleteFunc(slices.Clone(all), func(s Setter) bool { return !s.Partial })
	for _, candidates := range [][]Setter{inside, all} {
		if found, ok := shareOut(candidates, wanted, price); ok {
			return found, nil
		}
	}
	return slices.DeleteFunc(all, func(s Setter) bool { return s.Product != product }), nil
}

// tie is how near a price must be to an offer, after the rounding of both it and the multipliers.
const tie = 1e-5

func (x *Inspection) marginalBlocks() ([]Setter, error) {
	var blocks []Setter
	for _, m := range x.Margins() {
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
		c[l.row] += l.factor
	}
	switch {
	case m.Product != market.Energy:
		x.addReserve(c, m.Product, append([]string{market.System}, x.prices.RegionsOf[r.Bus]...))
		return c, nil
	case r.Kind == market.Transaction:
		return c, cmp.Or(x.addEnergy(c, r.Bus, quote.Sellers, 1), x.addEnergy(c, r.SinkBus, m.Security, -1))
	case m.Buys():
		return c, x.addEnergy(c, r.Bus, m.Security, -1)
	}
	return c, x.addEnergy(c, r.Bus, quote.Sellers, 1)
}

// addEnergy adds an injection to a column: what reaches its island's reference, and what it puts on the limits.
func (x *Inspection) addEnergy(c column, location string, security decimal.NullDecimal, mw float64) error {
	delivered, island := 1.0, 0
	if q, _ := x.prices.At(location, security); !q.Energy().IsZero() {
		delivered += number.Float(q.Loss.Quo(q.Energy()).Decimal(2 * number.Places))
	}
	if x.c.hasNetwork() {
		loading, err := x.loading(Injection{location, security, decimal.NewFromFloat(mw)})
		if _, unsolved := x.network(); cmp.Or(err, unsolved) != nil {
			return cmp.Or(err, unsolved)
		}
		for k, limit := range x.result.ShadowPrices {
			c[rowOf(limit)] += loading[k]
		}
		if members := x.prices.Hubs[location]; members != nil {
			location = members[0].Bus
		}
		island = x.inspector.grid.IslandOf[x.c.node(location)]
	}
	c[label{"balance", strconv.Itoa(island), ""}] -= mw * delivered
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

// shareOut finds the least moves of the candidates that do what the wanted column does, and returns those that move.
// Each candidate's cost is its column at the multipliers, so any such moves cost the price. That is checked too.
func shareOut(candidates []Setter, wanted column, price float64) (setters []Setter, ok bool) {
	rows := map[label]int{}
	for _, c := range append(columnsOf(candidates), wanted) {
		for _, row := range c.rows() {
			if _, listed := rows[row]; !listed {
				rows[row] = len(rows)
			}
		}
	}
	if cells := len(rows) * len(candidates); cells == 0 || cells > mostCells {
		return nil, false
	}
	a, b := mat.NewDense(len(rows), len(candidates), nil), mat.NewVecDense(len(rows), nil)
	for row, i := range rows {
		b.SetVec(i, wanted[row])
		for j, s := range candidates {
			a.Set(i, j, s.column[row])
		}
	}
	shares, ok := leastSolution(a, b)
	size := 1.0
	for j, share := range shares {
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
