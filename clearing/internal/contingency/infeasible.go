package contingency

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/gridledger/gridledger/clearing/internal/model"
	"github.com/gridledger/gridledger/clearing/internal/solver/simplex"
)

const (
	listedCauses = 5    // for one case
	leastDual    = 1e-7 // a smaller multiplier is round-off
)

// diagnose returns a [model.InfeasibleError] that names the cases that cannot be survived. It gives each case a slack
// in its cuts, and minimises their total. If even that has no solution, the fault lies in the base case.
func (p *scopf) diagnose(ctx context.Context) error {
	g := &cutGenerator{scopf: p, slackColumn: map[*contingencyCase]int{}}
	relaxed := simplex.Problem{Rows: p.LP.Rows, Sums: p.LP.Sums, Lazy: g.lazyRows(ctx)}
	for _, c := range p.LP.Columns {
		c.Cost = 0
		relaxed.Columns = append(relaxed.Columns, c)
	}
	for _, c := range p.cases {
		j := len(relaxed.Columns)
		g.slackColumn[c] = j
		relaxed.Columns = append(relaxed.Columns, simplex.Column{Key: ^simplex.Key(j), Cost: 1, Upper: math.Inf(1)})
	}
	p.ForgetLimits()
	p.cuts = nil
	solution, err := new(simplex.Solver).Solve(ctx, &relaxed)
	err = cmp.Or(g.err, err)
	switch {
	case errors.Is(err, simplex.ErrInfeasible):
		p.ForgetLimits()
		return model.Diagnose(ctx, p.Network)
	case err != nil:
		return fmt.Errorf("%s is infeasible, and the search for the cause failed: %w", p.Interval, err)
	}
	return g.reportUnsurvived(solution)
}

// reportUnsurvived lists each case that has a cut with a multiplier in the relaxed solution.
func (g *cutGenerator) reportUnsurvived(solution *simplex.Solution) *model.InfeasibleError {
	causesOf := map[*contingencyCase][]string{}
	for i, row := range solution.Rows {
		if kind, k := model.ParseKey(row.Key); kind == model.CutRow && solution.Y[i] > leastDual {
			c := g.cuts[k]
			causesOf[c.from] = append(causesOf[c.from], g.describeCut(c)...)
		}
	}
	var conflicts model.Conflicts
	for _, c := range g.cases {
		causes := slices.Compact(slices.Sorted(slices.Values(causesOf[c])))
		if len(causes) == 0 {
			continue
		}
		listed := strings.Join(causes[:min(len(causes), listedCauses)], "; ")
		what := fmt.Sprintf("surviving the contingency %s (%s)", c.Name, listed)
		conflicts.Add(what, math.NaN(), solution.X[g.slackColumn[c]])
	}
	return conflicts.Report(g.Interval)
}

// describeCut says in words what a cut stands for: some branch limits, or else what a bus or an island lacks.
func (p *scopf) describeCut(c cut) []string {
	var limits []string
	for _, dual := range c.LimitDuals {
		limits = append(limits, p.DescribeLimit(FlowLimitID(dual.Index)))
	}
	if limits != nil {
		return limits
	}
	var atBus, onIsland string
	if p.HasNetwork() {
		atBus = " at bus " + p.Buses.List[c.Bus]
	}
	if !p.Market.Zonal && len(c.from.after.network.Islands) > 1 || p.Market.Zonal && p.HasNetwork() {
		onIsland = " on the island that holds bus " + p.Buses.List[c.Bus]
	}
	ceilingBinds := c.CeilingDuals[c.Bus] > 0
	floorBinds := c.FloorDuals[c.Bus] > 0
	switch {
	case ceilingBinds && floorBinds:
		return []string{"generation and reserves" + atBus + " to cover the shares lost and the units' floors there"}
	case floorBinds:
		return []string{"load to take the units' floors" + onIsland}
	default:
		return []string{"generation and reserves for the secured load" + onIsland}
	}
}
