package clearing

import (
	"fmt"
	"slices"
	"strings"

	"github.com/gridledger/gridledger/clearing/internal/certificate"
	"github.com/gridledger/gridledger/clearing/internal/model"
	"github.com/gridledger/gridledger/clearing/market"
)

// validateContingencyDesign refuses what the contingency design alone cannot honour.
func (v *validator) validateContingencyDesign() {
	m := v.market
	v.validateContingencies()
	v.refuseReserveTies("it delivers reserves over the network itself")
	if len(m.Requirements) > 0 {
		v.refuseUnderDesign("requirements", 0, "", "requirements: it buys reserves against contingencies")
	}
	if m.SpinShare.IsPositive() {
		v.refuseUnderDesign("market", 0, "", "the setting spin_share: name the reserves of each contingency in met_by")
	}
	if m.Model == market.DCLosses && (m.FixedLosses || m.ReactiveLimits) {
		const what = "the settings fixed_losses and reactive_limits: it has a model of losses of its own"
		v.refuseUnderDesign("market", 0, "", what)
	}
	if at := slices.IndexFunc(m.Costs, model.IsNonlinearCost); at >= 0 {
		what := "the curved cost of " + m.Costs[at].Resource + ": it takes blocks and straight segments"
		v.refuseUnderDesign("costs", m.Costs[at].Row, "", what)
	}
	sells := v.sellers()
	for i := range m.Bids {
		switch b := &m.Bids[i]; {
		case b.Product == market.RegDown:
			v.refuseUnderDesign("bids", b.Row, "product", "reg_down: units come down to their floor_mw unpaid")
		case isCurtailable(b) && (sells[b.Resource] || b.Product != market.Energy):
			const what = "a security on an offer: it is for the energy of loads, exports and transactions"
			v.refuseUnderDesign("bids", b.Row, "security", what)
		}
	}
}

// validateContingencies refuses contingencies that are too many, or else those that are unclear.
func (v *validator) validateContingencies() {
	if cause := tooManyContingencies(v.market); cause != "" {
		v.refuse("contingencies", 0, "", cause)
		return
	}
	for _, o := range v.market.Contingencies {
		v.validateOutage(o)
	}
	if v.market.Zonal {
		v.validateZones()
	}
}

// Each named contingency holds a network in memory, and each case takes at
// least a power flow. These bound their numbers, times that of the branches.
const (
	maxNamedBranches = 10_000_000
	maxCaseBranches  = 100_000_000
)

// tooManyContingencies says why m has more contingencies than can be studied on its network, or returns "".
func tooManyContingencies(m *market.Market) string {
	branches := max(len(m.Branches), 1)
	casesOf := map[string]int{}
	for _, o := range m.Contingencies {
		casesOf[o.Contingency] = max(casesOf[o.Contingency], 1)
		if o.Branch == market.EveryBranch {
			casesOf[o.Contingency] = branches
		}
	}
	cases := 0
	for _, count := range casesOf {
		cases += count
	}
	const format = "there are %d %s, and a network of %d branches may have at most %d"
	if most := maxNamedBranches / branches; len(casesOf) > most {
		return fmt.Sprintf(format, len(casesOf), "named contingencies", branches, most)
	}
	if most := maxCaseBranches / branches; cases > most {
		return fmt.Sprintf(format, cases, "cases, counting one for each branch under *", branches, most)
	}
	return ""
}

func (v *validator) validateOutage(o market.Outage) {
	if o.Branch != "" && (o.GenerationShare.Valid || o.ReserveShare.Valid) {
		const cause = "a branch has no generation or reserve to lose: give the shares on a resource's row"
		v.refuse("contingencies", o.Row, "branch", cause)
	}
	if slices.Contains(o.MetBy, market.RegDown) {
		v.refuse("contingencies", o.Row, "met_by", "only upward reserves can meet a contingency")
	}
	if o.Branch != market.EveryBranch {
		return
	}
	for _, other := range v.market.Contingencies {
		if strings.HasPrefix(other.Contingency, o.Contingency+certificate.CaseSeparator) {
			const format = "could be taken for a case of %s, which stands for every branch: rename one"
			v.refuse("contingencies", other.Row, "contingency", fmt.Sprintf(format, o.Contingency))
		}
	}
}

// validateZones refuses a bus in two regions, since after a contingency each region is merged into one node.
func (v *validator) validateZones() {
	regionOf := map[string]string{}
	for _, r := range v.market.Regions {
		if other, isTaken := regionOf[r.Bus]; isTaken {
			const format = "%s is in %s too, but zonal post_contingency needs regions that do not overlap"
			v.refuse("regions", r.Row, "bus", fmt.Sprintf(format, r.Bus, other))
		}
		regionOf[r.Bus] = r.Region
	}
}
