package contingency

import (
	"fmt"
	"slices"

	"github.com/gridledger/gridledger/clearing/internal/certificate"
	"github.com/gridledger/gridledger/clearing/internal/model"
	"github.com/gridledger/gridledger/clearing/internal/powerflow/dc"
	"github.com/gridledger/gridledger/clearing/market"
)

// absent stands in place of the number of a branch, a resource or a column.
const absent = -1

// A Contingency is some branches and units that are lost together.
type Contingency struct {
	Name        string
	Branches    []int
	EveryBranch bool  // it stands for many cases, each of which loses one more branch (N-1)
	Units       []int // resources, in order

	index   *model.Index
	outages map[int]market.Outage // by unit
	metBy   []market.Product      // the reserves that may be called; nil for every upward one
}

// noContingency stands for the base case: it loses nothing, and calls no reserve.
var noContingency = &Contingency{metBy: []market.Product{}}

// List returns a market's contingencies, in order of name.
func List(ix *model.Index) []*Contingency {
	var all []*Contingency
	for _, o := range ix.Market.Contingencies { // the rows of each are together
		if len(all) == 0 || all[len(all)-1].Name != o.Contingency {
			all = append(all, &Contingency{Name: o.Contingency, index: ix, outages: map[int]market.Outage{}})
		}
		k := all[len(all)-1]
		k.metBy = append(k.metBy, o.MetBy...)
		switch o.Branch {
		case "":
			unit := ix.ResourceNames.Number[o.Resource]
			k.Units = append(k.Units, unit)
			k.outages[unit] = o
		case market.EveryBranch:
			k.EveryBranch = true
		default:
			k.Branches = append(k.Branches, ix.Branches.Number[o.Branch])
		}
	}
	return all
}

// calls reports whether a product is a reserve that may be called to meet the contingency.
func (k *Contingency) calls(p market.Product) bool {
	return p.Upward() && (k.metBy == nil || slices.Contains(k.metBy, p))
}

func (k *Contingency) loses(resource int) bool {
	_, lost := k.outages[resource]
	return lost
}

// losesOwnAward reports whether a resource is lost with its own award of a
// product. If its outage gives a share, that share of the system's is lost instead.
func (k *Contingency) losesOwnAward(resource int, p market.Product) bool {
	o, lost := k.outages[resource]
	if p == market.Energy {
		return lost && !o.GenerationShare.Valid
	}
	return lost && !o.ReserveShare.Valid
}

// A Case is one post-contingency state: a contingency and, if that stands for every branch, one more branch lost.
type Case struct {
	Name   string
	branch int // or absent
	index  *model.Index
}

// Apply returns the branches that the contingency leaves between zones, and
// its cases. Those for every branch leave out any whose loss would split an island.
func (k *Contingency) Apply(before []dc.Branch, zoneOf []int) (after []dc.Branch, cases []Case) {
	after = slices.Clone(before)
	for _, b := range k.Branches {
		after[b].Susceptance = 0
	}
	if k.EveryBranch {
		for b, isBridge := range dc.Bridges(len(zoneOf), after) {
			if after[b].Susceptance != 0 && !isBridge {
				name := k.Name + certificate.CaseSeparator + k.index.Branches.List[b]
				cases = append(cases, Case{Name: name, branch: b, index: k.index})
			}
		}
	} else {
		cases = []Case{{Name: k.Name, branch: absent, index: k.index}}
	}
	for i := range after {
		b := &after[i]
		b.From, b.To = zoneOf[b.From], zoneOf[b.To]
		if b.From == b.To {
			b.Susceptance = 0
		}
	}
	return after, cases
}

// Factorise returns the network of the branches that the contingency leaves. Its error is a [market.Faults].
func (k *Contingency) Factorise(after []dc.Branch) (*dc.Network, error) {
	network, err := dc.New(k.index.Nodes, after)
	if err != nil {
		return nil, singularFault(k.index, k.Name, err)
	}
	return network, nil
}

// Network returns the case's network, given its contingency's. Its error is a [market.Faults].
func (c Case) Network(shared *dc.Network) (*dc.Network, error) {
	if c.branch == absent {
		return shared, nil
	}
	network, err := shared.Without(c.branch)
	if err != nil {
		return nil, singularFault(c.index, c.Name, err)
	}
	return network, nil
}

func singularFault(ix *model.Index, contingency string, err error) error {
	cause := fmt.Sprintf("after the contingency %s, %v", contingency, err)
	return market.Faults{ix.Market.Fault("branches", 0, "x", cause)}
}

// Zones returns, for each node, the node that stands for its zone after a contingency. Every node is a zone
// of its own, unless post_contingency is zonal: then each region is merged into its first node.
func Zones(ix *model.Index) []int {
	zoneOf := Nodal(ix.Nodes)
	if !ix.Market.Zonal {
		return zoneOf
	}
	firstNode := map[string]int{}
	for _, r := range ix.Market.Regions {
		if _, seen := firstNode[r.Region]; !seen {
			firstNode[r.Region] = ix.Node(r.Bus)
		}
		zoneOf[ix.Node(r.Bus)] = firstNode[r.Region]
	}
	return zoneOf
}

// Nodal returns the zones in which every node stands for itself.
func Nodal(nodes int) []int {
	zoneOf := make([]int, nodes)
	for node := range zoneOf {
		zoneOf[node] = node
	}
	return zoneOf
}

// FlowLimits picks, from all the limits, those that hold after a contingency: each branch's forward and reverse flow.
func FlowLimits(ix *model.Index, limitsMW []float64) []float64 {
	flowLimitsMW := make([]float64, 2*len(ix.Branches.List))
	for k := range flowLimitsMW {
		flowLimitsMW[k] = limitsMW[FlowLimitID(k)]
	}
	return flowLimitsMW
}

// FlowLimitID returns the ID of the kth of the [FlowLimits].
func FlowLimitID(k int) model.LimitID { return model.BranchLimit(k/2, model.Side(k%2)) }
