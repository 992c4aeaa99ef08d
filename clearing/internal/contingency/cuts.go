package contingency

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/gridledger/gridledger/clearing/internal/contingency/benders"
	"github.com/gridledger/gridledger/clearing/internal/model"
	"github.com/gridledger/gridledger/clearing/internal/solver/simplex"
	"github.com/gridledger/gridledger/clearing/internal/solver/sparse"
)

const (
	cutsPerRound = 50    // the most that are added between two solves
	negligibleMW = 1e-11 // a smaller redispatch is round-off
)

// solve solves the problem by Benders decomposition: the LP is the master problem, and cuts are its lazy rows.
// Which cuts are found depends on the solver's path. So it starts cold: a warm start would let other intervals
// change the result.
func (p *scopf) solve(ctx context.Context) (*simplex.Solution, error) {
	g := &cutGenerator{scopf: p}
	p.LP.Lazy = g.lazyRows(ctx)
	solution, err := new(simplex.Solver).Unique(ctx, &p.LP)
	err = cmp.Or(g.err, err)
	switch {
	case errors.Is(err, simplex.ErrInfeasible):
		return nil, p.diagnose(ctx)
	case err != nil:
		return nil, fmt.Errorf("clearing %s: %w", p.Interval, err)
	}
	return solution, nil
}

// A cut is a Benders feasibility cut: a condition on the awards without which a case cannot be survived.
type cut struct {
	*benders.Cut
	from *contingencyCase
}

// worstFirst returns up to count of some cuts: those that are broken by most.
func worstFirst(cuts []cut, count int) []cut {
	slices.SortStableFunc(cuts, func(a, b cut) int { return cmp.Compare(b.ShortMW, a.ShortMW) })
	return cuts[:min(len(cuts), count)]
}

// A cutGenerator tests a dispatch against each contingency, and returns
// a Benders feasibility cut for each that has no feasible redispatch.
type cutGenerator struct {
	*scopf
	lastFailed []*contingencyCase // these are tried first
	lastX      []float64          // the dispatch that was tested last
	err        error              // from a subproblem; the master's solver has no way to pass it on

	// In a diagnosis, each case has a slack column by which its cuts give way.
	slackColumn map[*contingencyCase]int
}

// lazyRows returns the master's [simplex.Problem.Lazy]. It gives
// the base case's violated limits while there are any, and then cuts.
func (g *cutGenerator) lazyRows(ctx context.Context) func(x []float64, margin float64) []simplex.Row {
	return func(x []float64, margin float64) []simplex.Row {
		rows := g.ViolatedLimits(x, margin)
		if len(rows) > 0 || g.err != nil || slices.Equal(x, g.lastX) {
			return rows
		}
		g.lastX = slices.Clone(x)
		cuts := g.separate(ctx, x, g.lastFailed)
		if len(cuts) == 0 {
			cuts = g.separate(ctx, x, g.cases)
		}
		for _, c := range worstFirst(cuts, cutsPerRound) {
			rows = append(rows, g.addCut(c))
		}
		return rows
	}
}

// separate returns a cut for each of some cases that the dispatch x cannot survive.
func (g *cutGenerator) separate(ctx context.Context, x []float64, cases []*contingencyCase) []cut {
	subproblems := g.subproblemsAt(x)
	g.lastFailed = nil
	var cuts []cut
	for _, c := range cases {
		found, err := subproblems.solveSubproblem(ctx, c)
		g.err = err
		if err != nil {
			return nil
		}
		if found == nil {
			continue
		}
		if j, hasSlack := g.slackColumn[c]; hasSlack {
			found.ShortMW -= x[j]
		}
		if found.ShortMW > benders.Tolerance/2 {
			cuts = append(cuts, cut{found, c})
			g.lastFailed = append(g.lastFailed, c)
		}
	}
	return cuts
}

// addCut records a cut and returns its row, in which each floor and ceiling is written out in terms of the awards:
//
//	Σz CeilingDuals[z]·ceiling[z] − Σz FloorDuals[z]·floor[z] ≥ Bound
func (g *cutGenerator) addCut(c cut) simplex.Row {
	var sum model.LinearExpr
	for zone := range c.CeilingDuals {
		if dual := c.CeilingDuals[zone]; dual != 0 {
			sum.Add(c.from.after.ceilings[zone], dual)
		}
		if dual := c.FloorDuals[zone]; dual != 0 {
			sum.Add(c.from.after.floors[zone], -dual)
		}
	}
	if j, hasSlack := g.slackColumn[c.from]; hasSlack {
		sum.AddColumn(j, 1)
	}
	sum.Simplify()
	key := model.CutRow.Key(len(g.cuts))
	g.cuts = append(g.cuts, c)
	return model.AtLeast(key, sum.Terms, c.Bound-sum.Constant)
}

// subproblems states the subproblem of any case, at one dispatch.
type subproblems struct {
	x            []float64
	injections   []float64 // by zone, before any contingency
	flowLimitsMW []float64

	// The bounds at x after the last contingency that was asked for, which the next case usually shares.
	last             *postContingencyNetwork
	floors, ceilings []float64
}

func (p *scopf) subproblemsAt(x []float64) *subproblems {
	byZone := make([]float64, p.Nodes)
	for node, mw := range p.Injections(x) {
		byZone[p.zoneOf[node]] += mw
	}
	return &subproblems{x: x, injections: byZone, flowLimitsMW: p.flowLimitsMW}
}

func (s *subproblems) subproblem(c *contingencyCase) (*benders.Subproblem, error) {
	if s.last != c.after {
		s.last = c.after
		s.floors = valuesAt(c.after.floors, s.x)
		s.ceilings = valuesAt(c.after.ceilings, s.x)
	}
	sub := &benders.Subproblem{
		Network:  c.tangent,
		LimitsMW: s.flowLimitsMW,
		Start:    s.injections,
		Floors:   s.floors,
		Ceilings: s.ceilings,
	}
	if sub.Network != nil {
		return sub, nil
	}
	var err error
	sub.Network, err = c.Network(c.after.network)
	return sub, err
}

func valuesAt(exprs []model.LinearExpr, x []float64) []float64 {
	values := make([]float64, len(exprs))
	for k := range exprs {
		values[k] = exprs[k].At(x)
	}
	return values
}

// solveSubproblem finds a redispatch for a case and keeps it there, or else returns the cut that the dispatch breaks.
func (s *subproblems) solveSubproblem(ctx context.Context, c *contingencyCase) (*benders.Cut, error) {
	sub, err := s.subproblem(c)
	if err != nil {
		return nil, err
	}
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	sub.Start = slices.Clone(s.injections)
	for _, change := range c.redispatch {
		sub.Start[change.Index] += change.Value
	}
	injections, found, err := sub.Solve(ctx)
	if err != nil {
		//nolint:errorlint // if the subproblem's LP is infeasible, the market is not
		return nil, cmp.Or(ctx.Err(), fmt.Errorf("after the contingency %s: %v", c.Name, err))
	}
	if found == nil {
		c.redispatch = s.redispatchTo(injections)
	}
	return found, nil
}

// redispatchTo returns the changes, by zone, that lead to some injections.
func (s *subproblems) redispatchTo(injections []float64) []sparse.Entry {
	var changes []sparse.Entry
	for zone, mw := range injections {
		if change := mw - s.injections[zone]; math.Abs(change) > negligibleMW {
			changes = append(changes, sparse.Entry{Index: zone, Value: change})
		}
	}
	return changes
}
