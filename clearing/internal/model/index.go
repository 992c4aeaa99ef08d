package model

import (
	"maps"
	"math"
	"slices"

	"github.com/gridledger/gridledger/clearing/internal/number"
	"github.com/gridledger/gridledger/clearing/market"
)

// An Index numbers what a market names, and holds what no interval changes.
// Numbers follow the order of names, so the order of a table's rows changes no result.
type Index struct {
	Market   *market.Market
	Calendar *market.Calendar

	Buses, Branches, ResourceNames Names

	// Nodes is the number of nodes. A node is a bus, except that with no network all buses are node 0.
	Nodes int

	// Sites are the nodes that have a resource, in order. Only they have injections, and so need PTDFs.
	Sites []int

	Resources      []Resource // by number
	Constraints    []Limit    // the branch groups and nomograms, in order of name
	BranchLimitsMW []float64  // by branch, before ratings; infinite if it has none

	regions, products Names
	siteOf            []int             // by node: its place in Sites
	interties         map[LimitID][]int // the resources whose upward reserves use a limit
}

// NewIndex indexes a market, which must not change afterwards.
func NewIndex(m *market.Market) *Index {
	ix := &Index{
		Market:        m,
		Calendar:      m.Calendar(),
		Buses:         newNames(busNames(m)),
		Branches:      newNames(namesOf(m.Branches, func(b market.Branch) string { return b.Name })),
		ResourceNames: newNames(namesOf(m.Resources, func(r market.Resource) string { return r.Name })),
		Nodes:         1,
		regions:       newNames(regionNames(m)),
		products:      newNames(productNames(m)),
	}
	if ix.HasNetwork() {
		ix.Nodes = len(ix.Buses.List)
	}
	ix.indexBranchLimits()
	ix.indexResources()
	ix.linkTransactions()
	ix.indexSites()
	ix.indexConstraints()
	ix.indexInterties()
	return ix
}

// HasNetwork reports whether the market has buses or branches. If not, it is a copper plate.
func (ix *Index) HasNetwork() bool { return len(ix.Market.Buses)+len(ix.Market.Branches) > 0 }

// UsesAC reports whether there is a network, and it is cleared on the AC model.
func (ix *Index) UsesAC() bool { return ix.Market.Model == market.AC && ix.HasNetwork() }

// HasLosses reports whether the market is cleared on a DC network that differs from the lossless one.
func (ix *Index) HasLosses() bool {
	m := ix.Market
	hasResistance := func(b market.Branch) bool { return b.R != 0 }
	return m.Model == market.DCLosses && (m.ReactiveLimits || slices.ContainsFunc(m.Branches, hasResistance))
}

// Node returns the node of a bus.
func (ix *Index) Node(bus string) int {
	if ix.Nodes == 1 {
		return 0
	}
	return ix.Buses.Number[bus]
}

// NodeName returns the name of a node's bus, as the certificate has it: empty if there is no network.
func (ix *Index) NodeName(node int) string {
	if !ix.HasNetwork() {
		return ""
	}
	return ix.Buses.List[node]
}

// Names numbers some names in alphabetical order.
type Names struct {
	List   []string       // by number
	Number map[string]int // by name
}

func newNames(list []string) Names {
	slices.Sort(list)
	n := Names{List: slices.Compact(list), Number: make(map[string]int, len(list))}
	for i, name := range n.List {
		n.Number[name] = i
	}
	return n
}

func namesOf[T any](rows []T, name func(T) string) []string {
	list := make([]string, len(rows))
	for i, row := range rows {
		list[i] = name(row)
	}
	return list
}

// busNames returns the buses that get a price: those listed, or else all that other tables name.
func busNames(m *market.Market) []string {
	if len(m.Buses) > 0 {
		return namesOf(m.Buses, func(b market.Bus) string { return b.Name })
	}
	named := map[string]bool{}
	for _, f := range m.FTRs {
		named[f.Source] = true
		named[f.Sink] = true
	}
	for _, h := range m.Hubs { // an FTR may end at a hub, which is no bus
		delete(named, h.Hub)
	}
	for _, h := range m.Hubs {
		named[h.Bus] = true
	}
	for _, b := range m.Branches {
		named[b.From] = true
		named[b.To] = true
	}
	for _, r := range m.Regions {
		named[r.Bus] = true
	}
	for _, r := range m.Resources {
		named[r.Bus] = true
		named[r.SinkBus] = true
	}
	delete(named, "")
	return slices.Collect(maps.Keys(named))
}

func regionNames(m *market.Market) []string {
	return slices.Concat(
		[]string{market.System},
		namesOf(m.Regions, func(r market.RegionBus) string { return r.Region }),
		namesOf(m.Requirements, func(r market.Requirement) string { return r.Region }),
	)
}

func productNames(m *market.Market) []string {
	named := map[string]bool{}
	add := func(products ...market.Product) {
		for _, p := range products {
			named[string(p)] = true
		}
	}
	add(market.Energy, market.Spin, market.NonSpin)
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

func (ix *Index) indexBranchLimits() {
	ix.BranchLimitsMW = make([]float64, len(ix.Market.Branches))
	for _, b := range ix.Market.Branches {
		ix.BranchLimitsMW[ix.Branches.Number[b.Name]] = number.FloatOr(b.LimitMW, math.Inf(1))
	}
}

func (ix *Index) indexResources() {
	regionsAt := map[string][]int{}
	for _, r := range ix.Market.Regions {
		if r.Region != market.System {
			regionsAt[r.Bus] = append(regionsAt[r.Bus], ix.regions.Number[r.Region])
		}
	}
	ix.Resources = make([]Resource, len(ix.Market.Resources))
	for i := range ix.Market.Resources {
		r := &ix.Market.Resources[i]
		ix.Resources[ix.ResourceNames.Number[r.Name]] = Resource{
			Resource: r,
			Node:     ix.Node(r.Bus),
			SinkNode: ix.Node(r.SinkBus),
			regions:  append([]int{ix.regions.Number[market.System]}, regionsAt[r.Bus]...),
			minMW:    number.FloatOr(r.MinMW, 0),
			maxMW:    number.FloatOr(r.MaxMW, math.Inf(1)),
			regRamp:  number.FloatOr(r.RegRamp, math.Inf(1)),
			opRamp:   number.FloatOr(r.OpRamp, math.Inf(1)),
		}
	}
}

// linkTransactions lists each transaction with the generator and the load that it names.
func (ix *Index) linkTransactions() {
	for i, r := range ix.Resources {
		if r.Kind != market.Transaction {
			continue
		}
		for _, name := range []string{r.Generator, r.Load} {
			if end, named := ix.ResourceNames.Number[name]; named {
				ix.Resources[end].Transactions = append(ix.Resources[end].Transactions, i)
				ix.Resources[end].isLinked = true
				ix.Resources[i].isLinked = true
			}
		}
	}
}

func (ix *Index) indexSites() {
	for i := range ix.Resources {
		for node := range ix.Resources[i].Ends {
			ix.Sites = append(ix.Sites, node)
		}
	}
	slices.Sort(ix.Sites)
	ix.Sites = slices.Compact(ix.Sites)
	ix.siteOf = make([]int, ix.Nodes)
	for site, node := range ix.Sites {
		ix.siteOf[node] = site
	}
}
