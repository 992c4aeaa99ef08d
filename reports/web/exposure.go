package web

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/internal/base/exact"
	"github.com/gridledger/gridledger/ledger"
	"github.com/gridledger/gridledger/settlement"
)

// A line of a pool shows the total load that shares the pool, as the participant needs that to check its share.
// Where few firms serve load, those totals give away a rival's load. This file finds out where they do.

// An exposure is a rival's load that a participant can work out from the pools on its own lines.
type exposure struct{ viewer, rival string }

// exposures holds, for each exposure, words for one case of it: when, and from which totals.
type exposures map[exposure]string

// addNew adds the exposures that e does not have yet.
func (e exposures) addNew(more exposures) {
	for found, example := range more {
		if e[found] == "" {
			e[found] = example
		}
	}
}

// warnings returns one warning for each rival whose load a participant can work out, by the rival's name.
func (e exposures) warnings(participant string) map[string]string {
	warnings := map[string]string{}
	for found, example := range e {
		if found.viewer == participant {
			warnings[found.rival] = fmt.Sprintf(
				"%s can work out the load of another firm, %s, from its own lines: they show the total load %s",
				participant, found.rival, example)
		}
	}
	return warnings
}

// LoadWarnings returns a warning for each other firm whose load a participant can
// work out from its own lines of a period, which its token and its invoices show.
func LoadWarnings(
	ctx context.Context, books *ledger.Books, period ledger.Period, participant string,
) ([]string, error) {
	all := exposures{}
	for _, run := range books.Runs(period) {
		found, err := exposuresOfRun(ctx, books, run)
		if err != nil {
			return nil, err
		}
		all.addNew(found)
	}
	return slices.Sorted(maps.Values(all.warnings(participant))), nil
}

// exposuresOfRun looks at one version of a day or of a close. A later version does not hide an earlier one's lines.
func exposuresOfRun(ctx context.Context, books *ledger.Books, run ledger.Run) (exposures, error) {
	if run.Kind == ledger.CloseRun {
		return exposuresOfClose(ctx, books, run)
	}
	outline, err := books.Outline(ctx, run)
	if err != nil {
		return nil, err
	}
	m, err := books.Market(ctx, run, "resources", "regions", "hubs", "prices", "awards", "meters")
	if err != nil {
		return nil, err
	}
	regionsOf := map[string][]string{}
	for _, member := range m.Regions {
		regionsOf[member.Bus] = append(regionsOf[member.Bus], member.Region)
	}
	poolsOf := map[intervalStart][]settlement.Pool{}
	for _, iv := range outline.Intervals {
		poolsOf[intervalStart{iv.Stage, iv.Start.Unix()}] = iv.Pools
	}

	all := exposures{}
	for result, positions := range settlement.Positions(m, run.Day) {
		loads := loadsOf(positions, regionsOf)
		pooled := pooledRegions(poolsOf[intervalStart{result.Stage, result.Start.Unix()}], loads)
		when := fmt.Sprintf("%s %s", result.Stage, formatTime(result.Start.In(books.Zone)))
		all.addNew(exposuresOfInterval(loads, pooled, when))
	}
	return all, nil
}

// exposuresOfClose finds the two firms that alone share a month's congestion refund, if there are just two.
func exposuresOfClose(ctx context.Context, books *ledger.Books, run ledger.Run) (exposures, error) {
	found := exposures{}
	var earlier []ledger.Line
	refunds := ledger.Match{Runs: []int64{run.Number}, Charge: settlement.CongestionRefund}
	for line, err := range books.LinesMatching(ctx, ledger.Filter{Period: oneDay(run.Day)}, refunds) {
		if err != nil {
			return nil, err
		}
		if line.Share == nil || line.Reverses != 0 {
			continue
		}
		for _, other := range earlier {
			if line.Share.Weight.Add(other.Share.Weight).Cmp(line.Share.Pool.TotalWeight) == 0 {
				example := "of " + formatPeriod(monthOf(run.Day)) + ", in its congestion refund"
				found[exposure{line.Participant, other.Participant}] = example
				found[exposure{other.Participant, line.Participant}] = example
			}
		}
		earlier = append(earlier, line)
	}
	return found, nil
}

// A loadGroup is the firms that have load in exactly the same regions. No pool tells their loads there apart.
type loadGroup struct {
	regions []string // market.System first
	firms   []string
}

// loadsOf groups what bears an interval's pools: loads, exports, and transactions at their sinks.
func loadsOf(positions []settlement.Position, regionsOf map[string][]string) []loadGroup {
	var groups []loadGroup
	for _, p := range positions {
		if p.Product != market.Energy || p.Resource.Kind.Sells() || p.After.Sign() <= 0 {
			continue
		}
		bus := p.Resource.Bus
		if p.Resource.Kind == market.Transaction {
			bus = p.Resource.SinkBus
		}
		i := slices.IndexFunc(groups, func(g loadGroup) bool { return slices.Equal(g.regions[1:], regionsOf[bus]) })
		if i < 0 {
			i = len(groups)
			groups = append(groups, loadGroup{regions: append([]string{market.System}, regionsOf[bus]...)})
		}
		if !slices.Contains(groups[i].firms, p.Resource.Participant) {
			groups[i].firms = append(groups[i].firms, p.Resource.Participant)
		}
	}
	return groups
}

// pooledRegions returns the regions whose load shares some pool. All load shares the pool of a region that has none.
func pooledRegions(pools []settlement.Pool, loads []loadGroup) []string {
	var regions []string
	for _, pool := range pools {
		switch {
		case pool.Charge == settlement.FTRPayout: // shared by target, not by load
		case slices.ContainsFunc(loads, func(g loadGroup) bool { return slices.Contains(g.regions, pool.Region) }):
			regions = append(regions, pool.Region)
		default:
			regions = append(regions, market.System)
		}
	}
	slices.Sort(regions)
	return slices.Compact(regions)
}

// exposuresOfInterval finds each rival whose load a firm can isolate by adding and subtracting the totals it sees.
//
// A firm sees the total of each pooled region in which it has load, and can take its own load out of it. What is
// left is A·x, where x holds the rivals' loads and A[r,j] is 1 if load j lies in region r. Some combination of the
// totals cancels all firms but one exactly if A has a lower rank without that one's columns. The simplest cases
// are a pool with one rival, and a region that holds every rival but one.
func exposuresOfInterval(loads []loadGroup, pooled []string, when string) exposures {
	found := exposures{}
	for _, viewer := range firmsOf(loads) {
		visible := filtered(pooled, func(region string) bool {
			return slices.ContainsFunc(loads, func(g loadGroup) bool {
				return slices.Contains(g.regions, region) && slices.Contains(g.firms, viewer)
			})
		})
		rankOfAll := rank(incidence(loads, visible, viewer))
		for _, g := range loads {
			if len(g.firms) > 2 {
				continue // whichever rival is left out, another keeps this column in A
			}
			for _, rival := range g.firms {
				if rival != viewer && rank(incidence(loads, visible, viewer, rival)) < rankOfAll {
					example := fmt.Sprintf("of %s, as in %s", strings.Join(visible, " and of "), when)
					found[exposure{viewer, rival}] = example
				}
			}
		}
	}
	return found
}

func firmsOf(loads []loadGroup) []string {
	var firms []string
	for _, g := range loads {
		firms = append(firms, g.firms...)
	}
	slices.Sort(firms)
	return slices.Compact(firms)
}

// incidence returns the distinct columns of A: for each group that has a firm not left out, a 1 in each of its regions.
func incidence(loads []loadGroup, regions []string, leftOut ...string) [][]exact.Fraction {
	var columns [][]exact.Fraction
	for _, g := range loads {
		if !slices.ContainsFunc(g.firms, func(firm string) bool { return !slices.Contains(leftOut, firm) }) {
			continue
		}
		column := make([]exact.Fraction, len(regions))
		for r, region := range regions {
			if slices.Contains(g.regions, region) {
				column[r] = exact.Int(1)
			}
		}
		columns = append(columns, column)
	}
	return columns
}

// rank counts the linearly independent vectors, by Gaussian elimination. It overwrites them.
func rank(vectors [][]exact.Fraction) int {
	var independent int
	for i, vector := range vectors {
		pivot := slices.IndexFunc(vector, func(x exact.Fraction) bool { return !x.IsZero() })
		if pivot < 0 {
			continue
		}
		independent++
		for _, later := range vectors[i+1:] {
			factor := later[pivot].Quo(vector[pivot])
			for r := range later {
				later[r] = later[r].Sub(factor.Mul(vector[r]))
			}
		}
	}
	return independent
}
