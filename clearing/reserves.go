package clearing

import (
	"cmp"
	"slices"

	"github.com/gridledger/gridledger/clearing/internal/number"
	"github.com/gridledger/gridledger/clearing/internal/solver/simplex"
	"github.com/gridledger/gridledger/clearing/market"
)

// A need is one region's requirement for one product, with all its blocks.
// It has one row: the reserves that meet it cover it and the needs above it.
type need struct {
	region  int
	product market.Product
	blocks

	metBy    []market.Product
	cascaded bool // it accumulates down the cascade
}

// covers reports whether other's MW count in n's row.
func (n *need) covers(other *need) bool {
	return n == other || n.region == other.region && n.cascaded && other.cascaded && len(other.metBy) < len(n.metBy)
}

// addRequirements states Wu's eqs 5 to 8, with demand curves and met_by.
func (m *model) addRequirements(requirements []market.Requirement) {
	for i, r := range requirements {
		if i == 0 || r.Region != requirements[i-1].Region || r.Product != requirements[i-1].Product {
			m.needs = append(m.needs, m.newNeed(r))
		}
		n := &m.needs[len(m.needs)-1]
		m.addBlock(&n.blocks, m.blockKey(len(m.resources)+n.region, r.Product), r.MW, r.Price, true)
	}
	// The broadest needs come first, so a price that could sit on either of two
	// goes to the narrower, and is paid only to the reserves that earn it.
	system := m.regions.number[market.System]
	local := func(n need) int { return min(1, max(n.region-system, system-n.region)) }
	slices.SortStableFunc(m.needs, func(a, b need) int { return cmp.Or(local(a)-local(b), len(b.metBy)-len(a.metBy)) })

	offers := m.reserveOffers()
	for k := range m.needs {
		n := &m.needs[k]
		var terms []simplex.Term
		for _, p := range offers[n.region] {
			if slices.Contains(n.metBy, p.product) {
				terms = p.appendTo(terms, 1)
			}
		}
		for other := range m.needs {
			if n.covers(&m.needs[other]) {
				terms = m.needs[other].appendTo(terms, -1)
			}
		}
		m.Rows = append(m.Rows, atLeast(requirementRow.key(k), terms, 0))
	}
}

func (m *model) newNeed(r market.Requirement) need {
	n := need{region: m.regions.number[r.Region], product: r.Product, blocks: blocks{len(m.Columns), len(m.Columns)}}
	switch level := slices.Index(m.market.Cascade, r.Product); {
	case len(r.MetBy) > 0:
		n.metBy = r.MetBy
	case level >= 0:
		n.metBy, n.cascaded = m.market.Cascade[:level+1], true
	default:
		n.metBy = []market.Product{r.Product}
	}
	return n
}

// reserveOffers returns the reserve positions inside each region.
func (m *model) reserveOffers() [][]position {
	offers := make([][]position, len(m.regions.list))
	for i, positions := range m.positions {
		for _, p := range positions {
			if p.product == market.Energy {
				continue
			}
			for _, region := range m.resources[i].regions {
				offers[region] = append(offers[region], p)
			}
		}
	}
	return offers
}

// spinShareFactor returns a product's factor in the row: spin ≥ share × (spin + non-spin).
func (c *catalogue) spinShareFactor(p market.Product) float64 {
	switch p {
	case market.Spin:
		return 1 - number.Float(c.market.SpinShare)
	case market.NonSpin:
		return -number.Float(c.market.SpinShare)
	default:
		return 0
	}
}

func (m *model) addSpinShare() {
	if !m.market.SpinShare.IsPositive() {
		return
	}
	var terms []simplex.Term
	for _, positions := range m.positions {
		for _, p := range positions {
			terms = p.appendTo(terms, m.spinShareFactor(p.product))
		}
	}
	m.Rows = append(m.Rows, atLeast(spinShareRow.key(0), terms, 0))
}
