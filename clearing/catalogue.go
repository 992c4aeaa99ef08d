package clearing

import (
	"maps"
	"math"
	"slices"

	"github.com/gridledger/gridledger/clearing/internal/number"
	"github.com/gridledger/gridledger/clearing/internal/solver/sparse"
	"github.com/gridledger/gridledger/clearing/market"
)

// A catalogue numbers what a market names, and holds what no interval changes.
// Numbers follow the order of names, so adding a name never reorders the others.
type catalogue struct {
	market   *market.Market
	calendar *market.Calendar

	buses, regions, products, branches, resourceNames names

	// A node is a bus, except that with no network all buses are node 0.
	// A site is a node that has a resource.
	nodes  int
	sites  []int
	siteOf []int

	resources   []resource
	branchMW    []float64 // each branch's own limit
	constraints []constraint
	ties        map[limitID][]int // the resources whose upward reserves use a limit
}

// names numbers some names in order.
type names struct {
	list   []string
	number map[string]int
}

func newNames(list []string) names {
	slices.Sort(list)
	n := names{slices.Compact(list), make(map[string]int, len(list))}
	for i, name := range n.list {
		n.number[name] = i
	}
	return n
}

func each[T any](rows []T, name func(T) string) []string {
	list := make([]string, len(rows))
	for i, row := range rows {
		list[i] = name(row)
	}
	return list
}

type resource struct {
	*market.Resource
	node, sinkNode  int
	regions         []int
	carries         []int // the transactions that name it as their generator or load
	linked          bool  // it names, or is named by, another resource
	minMW, maxMW    float64
	regRamp, opRamp float64
}

// A constraint is a branch group or a face of a nomogram.
type constraint struct {
	name                string
	limitMW             float64
	branches, resources []sparse.Entry
}

func newCatalogue(m *market.Market) *catalogue {
	c := &catalogue{
		market:        m,
		calendar:      m.Calendar(),
		buses:         newNames(busNames(m)),
		regions:       newNames(regionNames(m)),
		products:      newNames(productNames(m)),
		branches:      newNames(each(m.Branches, func(b market.Branch) string { return b.Name })),
		resourceNames: newNames(each(m.Resources, func(r market.Resource) string { return r.Name })),
	}
	if c.nodes = len(c.buses.list); !c.hasNetwork() {
		c.nodes = 1
	}
	c.branchMW = make([]float64, len(m.Branches))
	for _, b := range m.Branches {
		c.branchMW[c.branches.number[b.Name]] = number.FloatOr(b.LimitMW, math.Inf(1))
	}
	c.listResources()
	c.listSites()
	c.listConstraints()
	c.listTies()
	return c
}

func (c *catalogue) hasNetwork() bool { return len(c.market.Buses)+len(c.market.Branches) > 0 }

func (c *catalogue) node(bus string) int {
	if c.nodes == 1 {
		return 0
	}
	return c.buses.number[bus]
}

// busNames returns the buses that get a price: those listed, or else all that are named.
func busNames(m *market.Market) []string {
	if len(m.Buses) > 0 {
		return each(m.Buses, func(b market.Bus) string { return b.Name })
	}
	named := map[string]bool{}
	for _, f := range m.FTRs {
		named[f.Source], named[f.Sink] = true, true
	}
	for _, h := range m.Hubs {
		delete(named, h.Hub)
	}
	for _, h := range m.Hubs {
		named[h.Bus] = true
	}
	for _, b := range m.Branches {
		named[b.From], named[b.To] = true, true
	}
	for _, r := range m.Regions {
		named[r.Bus] = true
	}
	for _, r := range m.Resources {
		named[r.Bus], named[r.SinkBus] = true, true
	}
	delete(named, "")
	return slices.Collect(maps.Keys(named))
}

func regionNames(m *market.Market) []string {
	return slices.Concat([]string{market.System},
		each(m.Regions, func(r market.RegionBus) string { return r.Region }),
		each(m.Requirements, func(r market.Requirement) string { return r.Region }))
}

func productNames(m *market.Market) []string {
	named := map[string]bool{string(market.Energy): true, string(market.Spin): true, string(market.NonSpin): true}
	add := func(products ...market.Product) {
		for _, p := range products {
			named[string(p)] = true
		}
	}
	add(m.Cascade...)
	for i := range m.Bids {
		if p := m.Bids[i].Product; p != market.Energy {
			add(p)
		}
	}
	for _, r := range m.Requirements {
		add(r.Product)
		add(r.MetBy...)
	}
	return slices.Collect(maps.Keys(named))
}

func (c *catalogue) listResources() {
	regionsAt := map[string][]int{}
	for _, r := range c.market.Regions {
		if r.Region != market.System {
			regionsAt[r.Bus] = append(regionsAt[r.Bus], c.regions.number[r.Region])
		}
	}
	c.resources = make([]resource, len(c.market.Resources))
	for i := range c.market.Resources {
		r := &c.market.Resources[i]
		c.resources[c.resourceNames.number[r.Name]] = resource{
			Resource: r, node: c.node(r.Bus), sinkNode: c.node(r.SinkBus),
			regions: append([]int{c.regions.number[market.System]}, regionsAt[r.Bus]...),
			minMW:   number.FloatOr(r.MinMW, 0), maxMW: number.FloatOr(r.MaxMW, math.Inf(1)),
			regRamp: number.FloatOr(r.RegRamp, math.Inf(1)), opRamp: number.FloatOr(r.OpRamp, math.Inf(1)),
		}
	}
	for i, r := range c.resources {
		for _, name := range []string{r.Generator, r.Load} {
			if end, ok := c.resourceNames.number[name]; ok && r.Kind == market.Transaction {
				c.resources[end].carries = append(c.resources[end].carries, i)
				c.resources[end].linked, c.resources[i].linked = true, true
			}
		}
	}
}

func (c *catalogue) listSites() {
	for _, r := range c.resources {
		if c.sites = append(c.sites, r.node); r.Kind == market.Transaction {
			c.sites = append(c.sites, r.sinkNode)
		}
	}
	slices.Sort(c.sites)
	c.sites, c.siteOf = slices.Compact(c.sites), make([]int, c.nodes)
	for site, node := range c.sites {
		c.siteOf[node] = site
	}
}

func (c *catalogue) listConstraints() {
	named := newNames(each(c.market.Constraints, func(t market.ConstraintTerm) string { return t.Constraint }))
	c.constraints = make([]constraint, len(named.list))
	for _, t := range c.market.Constraints {
		k := &c.constraints[named.number[t.Constraint]]
		k.name, k.limitMW = t.Constraint, number.Float(t.LimitMW)
		if t.Branch != "" {
			k.branches = append(k.branches, sparse.Entry{Index: c.branches.number[t.Branch], Value: number.Float(t.Factor)})
		} else {
			k.resources = append(k.resources, sparse.Entry{Index: c.resourceNames.number[t.Resource], Value: number.Float(t.Factor)})
		}
	}
}

func (c *catalogue) listTies() {
	byName := map[string][]int{}
	for i, r := range c.resources {
		if r.Tie != "" {
			byName[r.Tie] = append(byName[r.Tie], i)
		}
	}
	c.ties = map[limitID][]int{}
	for name, users := range byName {
		if b, ok := c.branches.number[name]; ok {
			c.ties[branchLimit(b, forward)] = users
		}
	}
	for k, constraint := range c.constraints {
		if users := byName[constraint.name]; users != nil {
			c.ties[c.constraintLimit(k)] = users
		}
	}
}
