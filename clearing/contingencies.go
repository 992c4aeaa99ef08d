package clearing

import (
	"fmt"
	"slices"
	"strings"

	"github.com/gridledger/gridledger/clearing/internal/certificate"
	"github.com/gridledger/gridledger/clearing/internal/network"
	"github.com/gridledger/gridledger/clearing/market"
)

// A contingency is some branches and units lost together.
type contingency struct {
	name        string
	branches    []int
	everyBranch bool
	lost        []int                 // resources, in order
	units       map[int]market.Outage // by resource
	metBy       []market.Product      // nil for every upward reserve
}

// intact stands for the state before any contingency: it loses nothing, and calls no reserve.
var intact = &contingency{metBy: []market.Product{}}

func (k *contingency) uses(p market.Product) bool {
	return p.Upward() && (k.metBy == nil || slices.Contains(k.metBy, p))
}

func (k *contingency) loses(resource int) bool {
	_, lost := k.units[resource]
	return lost
}

// losesOwn reports whether a resource's own award of a product is lost, and not a share of the system's.
func (k *contingency) losesOwn(resource int, p market.Product) bool {
	o, lost := k.units[resource]
	if p == market.Energy {
		return lost && !o.GenerationShare.Valid
	}
	return lost && !o.ReserveShare.Valid
}

// contingencies gathers the market's outages, which are in order of their contingencies' names.
func (c *catalogue) contingencies() (all []*contingency) {
	for _, o := range c.market.Contingencies {
		if len(all) == 0 || all[len(all)-1].name != o.Contingency {
			all = append(all, &contingency{name: o.Contingency, units: map[int]market.Outage{}})
		}
		k := all[len(all)-1]
		switch k.metBy = append(k.metBy, o.MetBy...); o.Branch {
		case "":
			i := c.resourceNames.number[o.Resource]
			k.lost, k.units[i] = append(k.lost, i), o
		case market.EveryBranch:
			k.everyBranch = true
		default:
			k.branches = append(k.branches, c.branches.number[o.Branch])
		}
	}
	return all
}

// supplier returns the unit whose outage a resource's energy shares: a transaction's generator, or else itself.
func (c *catalogue) supplier(resource int) int {
	if name := c.resources[resource].Generator; name != "" {
		return c.resourceNames.number[name]
	}
	return resource
}

// places returns, for each node, the node that stands for it after a contingency:
// itself, or in the zonal variant the first of its region.
func (c *catalogue) places() []int {
	places, first := unmoved(c.nodes), map[string]int{}
	for _, r := range c.market.Regions {
		if _, seen := first[r.Region]; !seen {
			first[r.Region] = c.node(r.Bus)
		}
		if c.market.Zonal {
			places[c.node(r.Bus)] = first[r.Region]
		}
	}
	return places
}

// unmoved returns the places at which every node stands for itself.
func unmoved(nodes int) []int {
	places := make([]int, nodes)
	for node := range places {
		places[node] = node
	}
	return places
}

// gathered adds up a value over the nodes of each place.
func gathered(places []int, values []float64) []float64 {
	sums := make([]float64, len(places))
	for node, place := range places {
		sums[place] += values[node]
	}
	return sums
}

// remains returns the branches that a contingency leaves between
// places, and those that it also loses in turn: absent alone, if it is just one case.
func (k *contingency) remains(before wiring, places []int) (branches []network.Branch, inTurn []int) {
	branches = slices.Clone(before.branches)
	for _, b := range k.branches {
		branches[b].Susceptance = 0
	}
	if inTurn = []int{absent}; k.everyBranch {
		inTurn = nil
		for b, bridge := range network.Bridges(len(places), branches) {
			if branches[b].Susceptance != 0 && !bridge {
				inTurn = append(inTurn, b)
			}
		}
	}
	for i := range branches {
		b := &branches[i]
		if b.From, b.To = places[b.From], places[b.To]; b.From == b.To {
			b.Susceptance = 0
		}
	}
	return branches, inTurn
}

// caseName names the case of a contingency in which a branch is lost too.
func (c *catalogue) caseName(k *contingency, branch int) string {
	if branch == absent {
		return k.name
	}
	return k.name + certificate.CaseSeparator + c.branches.list[branch]
}

func without(n *network.DC, branch int) (*network.DC, error) {
	if branch == absent {
		return n, nil
	}
	return n.Without(branch)
}

// flowLimits picks the two limits on each branch's flow, which alone hold after a contingency.
func (c *catalogue) flowLimits(limitsMW []float64) (both []float64) {
	for b := range c.branches.list {
		both = append(both, limitsMW[branchLimit(b, forward)], limitsMW[branchLimit(b, reverse)])
	}
	return both
}

func flowLimit(place int) limitID { return branchLimit(place/2, side(place%2)) }

// refusedByContingencies lists what the contingency design alone cannot honour.
func refusedByContingencies(m *market.Market) market.Faults {
	faults := slices.Concat(refusedOutages(m), refusedReserveTies(m, "it delivers reserves over the network itself"))
	refuse := func(tableName string, row int, column, what string) {
		faults = append(faults, m.Fault(tableName, row, column, cannotHonour(m, what)))
	}
	if len(m.Requirements) > 0 {
		refuse("requirements", 0, "", "requirements: it buys reserves against contingencies")
	}
	if m.SpinShare.IsPositive() {
		refuse("market", 0, "", "the setting spin_share: name the reserves of each contingency in met_by")
	}
	if m.Model == market.DCLosses && (m.FixedLosses || m.ReactiveLimits) {
		refuse("market", 0, "", "the settings fixed_losses and reactive_limits: it has a model of losses of its own")
	}
	if at := slices.IndexFunc(m.Costs, bends); at >= 0 {
		refuse("costs", m.Costs[at].Row, "", "the curved cost of "+m.Costs[at].Resource+": it takes blocks and straight segments")
	}
	sells := map[string]bool{}
	for _, r := range m.Resources {
		sells[r.Name] = r.Kind.Sells()
	}
	for i := range m.Bids {
		switch b := &m.Bids[i]; {
		case b.Product == market.RegDown:
			refuse("bids", b.Row, "product", "reg_down: units come down to their floor_mw unpaid")
		case isCurtailable(b) && (sells[b.Resource] || b.Product != market.Energy):
			refuse("bids", b.Row, "security", "a security on an offer: it is for the energy of loads, exports and transactions")
		}
	}
	return faults
}

// Each named contingency holds a network in memory, and each case takes at
// least a power flow. These bound their numbers, times that of the branches.
const (
	maxNamedBranches = 10_000_000
	maxCaseBranches  = 100_000_000
)

// refusedStudy refuses more contingencies than can be studied on m's network.
func refusedStudy(m *market.Market) market.Faults {
	named, cases, branches := map[string]int{}, 0, max(len(m.Branches), 1)
	for _, o := range m.Contingencies {
		if named[o.Contingency] = max(named[o.Contingency], 1); o.Branch == market.EveryBranch {
			named[o.Contingency] = branches
		}
	}
	for _, count := range named {
		cases += count
	}
	tooMany := func(count int, what string, most int) market.Faults {
		return market.Faults{m.Fault("contingencies", 0, "", fmt.Sprintf("there are %d %s, and a network of %d branches may have at most %d", count, what, branches, most))}
	}
	if most := maxNamedBranches / branches; len(named) > most {
		return tooMany(len(named), "named contingencies", most)
	}
	if most := maxCaseBranches / branches; cases > most {
		return tooMany(cases, "cases, counting one for each branch under *", most)
	}
	return nil
}

// refusedOutages lists what makes the contingencies themselves unclear, or too many.
func refusedOutages(m *market.Market) (faults market.Faults) {
	if faults = refusedStudy(m); faults != nil {
		return faults
	}
	refuse := func(o market.Outage, column, cause string) {
		faults = append(faults, m.Fault("contingencies", o.Row, column, cause))
	}
	for _, o := range m.Contingencies {
		if o.Branch != "" && (o.GenerationShare.Valid || o.ReserveShare.Valid) {
			refuse(o, "branch", "a branch has no generation or reserve to lose: give the shares on a resource's row")
		}
		if slices.Contains(o.MetBy, market.RegDown) {
			refuse(o, "met_by", "only upward reserves can meet a contingency")
		}
		if o.Branch != market.EveryBranch {
			continue
		}
		for _, other := range m.Contingencies {
			if strings.HasPrefix(other.Contingency, o.Contingency+certificate.CaseSeparator) {
				refuse(other, "contingency", fmt.Sprintf("could be taken for a case of %s, which stands for every branch: rename one", o.Contingency))
			}
		}
	}
	zones := map[string]string{}
	for _, r := range m.Regions {
		if other, taken := zones[r.Bus]; taken && m.Zonal {
			faults = append(faults, m.Fault("regions", r.Row, "bus", fmt.Sprintf("%s is in %s too, but zonal post_contingency needs regions that do not overlap", r.Bus, other)))
		}
		zones[r.Bus] = r.Region
	}
	return faults
}

// refusedReserveTies refuses the ties of resources that offer upward reserves.
func refusedReserveTies(m *market.Market, reason string) (faults market.Faults) {
	offers := map[string]bool{}
	for i := range m.Bids {
		if b := &m.Bids[i]; b.Product.Upward() {
			offers[b.Resource] = true
		}
	}
	for _, r := range m.Resources {
		if r.Tie != "" && offers[r.Name] {
			faults = append(faults, m.Fault("resources", r.Row, "tie", cannotHonour(m, "a tie: "+reason)))
		}
	}
	return faults
}
