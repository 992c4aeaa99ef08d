package clearing

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/gridledger/gridledger/clearing/internal/certificate"
	"github.com/gridledger/gridledger/clearing/internal/network"
	"github.com/gridledger/gridledger/clearing/internal/number"
	"github.com/gridledger/gridledger/clearing/internal/recourse"
	"github.com/gridledger/gridledger/clearing/internal/solver/simplex"
	"github.com/gridledger/gridledger/clearing/internal/solver/sparse"
	"github.com/gridledger/gridledger/clearing/market"
)

// A security is one interval's problem of buying energy, and reserves enough to
// survive every contingency (Sarkar and Khaparde, 2013).
//
// The states after the contingencies are no part of the problem. Each is solved
// alone for the awards in hand, and one that cannot be survived adds a row: a cut.
type security struct {
	*model
	interval market.Interval
	bids     []market.Bid // by column
	floorsMW []float64    // by resource

	net       *dcNetwork
	wiring    wiring    // of the network before any contingency
	delivered []float64 // the weight of each node in its balance

	places   []int
	limitsMW []float64
	states   []*state
	cuts     []cut
}

// A cut is a condition on the awards without which a state cannot be survived.
type cut struct {
	*recourse.Cut
	*state
}

// solveSecure clears an interval under the contingency design.
func (c *clearer) solveSecure(ctx context.Context, iv market.Interval, now market.Conditions) (market.Result, error) {
	s, err := c.secure(iv, now, lossless)
	if err != nil {
		return market.Result{}, err
	}
	if c.usesAC() {
		return s.solveAC(ctx)
	}
	solution, err := s.solve(ctx)
	if err != nil {
		return market.Result{}, err
	}
	if !c.hasLosses() {
		return s.surviveAndPublish(ctx, solution)
	}
	return c.solveSecureAbout(ctx, iv, now, s.flows(solution.X))
}

// solveSecureAbout clears with every state's losses linearised about the same flows.
func (c *clearer) solveSecureAbout(ctx context.Context, iv market.Interval, now market.Conditions, flows []float64) (market.Result, error) {
	s, err := c.secure(iv, now, c.linearLosses(flows))
	if err != nil {
		return market.Result{}, err
	}
	solution, err := s.solve(ctx)
	if err != nil {
		return market.Result{}, err
	}
	model := []market.Evidence{{Kind: certificate.Model, Name: string(market.DCLosses), Value: 1}}
	for k, mw := range flows {
		model = append(model, market.Evidence{Kind: certificate.Tangent, Name: c.branches.list[k], Value: mw})
	}
	return s.surviveAndPublish(ctx, solution, model...)
}

// secure states the problem, on networks whose branches are as linearise makes them.
func (c *clearer) secure(iv market.Interval, now market.Conditions, linearise func(wiring) []network.Branch) (*security, error) {
	c.binding = nil // the cuts depend on the way to the solution, so every interval starts afresh
	m, net, err := c.state(iv, now)
	if err != nil {
		return nil, err
	}
	s := &security{model: m, interval: iv, bids: now.Bids, net: net, places: c.places(), limitsMW: c.flowLimits(net.limitsMW)}
	s.findFloors(now.Availability)
	s.addBuyersReserves()
	s.wiring = m.wire(net.grid.Branches(), unmoved(m.nodes), intact)
	if err := s.rewire(linearise(s.wiring)); err != nil {
		return nil, err
	}
	return s, s.addStates(linearise)
}

// level returns the security that a block of demand asks for.
func (s *security) level(column int) float64 { return number.FloatOr(s.bids[column].Security, 1) }

// findFloors finds each seller's lowest output after a contingency. One with nothing to produce is off.
func (s *security) findFloors(availability []market.Availability) {
	committed := newCommitment(availability)
	s.floorsMW = make([]float64, len(s.resources))
	for i := range s.resources {
		if unit, bid := s.supplier(i), s.energy(i); bid.end > bid.first && s.resources[unit].Kind.Sells() {
			minMW, maxMW := committed.limits(&s.resources[unit])
			s.floorsMW[unit] = min(number.FloatOr(s.resources[unit].FloorMW, minMW), maxMW)
		}
	}
}

// addBuyersReserves holds a buyer's reserves to what it clears of its priced
// blocks, and to what is not given up already by a security below 1.
func (s *security) addBuyersReserves() {
	for i := range s.resources {
		var priced, secured form
		for _, p := range s.positions[i] {
			if p.product != market.Energy && !s.resources[i].Kind.Sells() {
				priced.add(p.blocks, 1)
				secured.add(p.blocks, 1)
			}
		}
		if priced.terms == nil {
			continue
		}
		for _, buyer := range append([]int{i}, s.resources[i].carries...) {
			for j := s.energy(buyer).first; j < s.energy(buyer).end; j++ {
				if secured.add(blocks{j, j + 1}, -s.level(j)); s.bids[j].Price.Valid {
					priced.add(blocks{j, j + 1}, -1)
				}
			}
		}
		s.addResourceRow(atMost(pricedRow.key(i), priced.terms, 0))
		s.addResourceRow(atMost(securedRow.key(i), secured.terms, 0))
	}
}

// rewire puts other branches beneath the problem, before any limit has been stated.
func (s *security) rewire(branches []network.Branch) error {
	if g := *s.net.grid; !slices.Equal(branches, g.Branches()) {
		var err error
		if g.DC, err = network.NewDC(s.nodes, branches); err != nil {
			return fmt.Errorf("clearing %s with losses: %w", s.interval, err)
		}
		g.weights = map[limitID][]float64{}
		s.net.grid, s.net.baseFlows = &g, g.Flows(s.net.shunts)
	}
	delivered, drawn := s.net.grid.Balance()
	balances := make([]form, len(drawn))
	for site, node := range s.sites {
		balances[s.net.grid.IslandOf[node]].addForm(form{terms: s.Sums[site]}, delivered[node])
	}
	for node, island := range s.net.grid.IslandOf {
		drawn[island] -= delivered[node] * s.net.shunts[node]
	}
	for i, row := range s.Rows {
		if kind, island := parseKey(row.Key); kind == balanceRow {
			s.Rows[i] = exactly(row.Key, balances[island].merged(), drawn[island])
		}
	}
	s.delivered = delivered
	return nil
}

func (s *security) flows(x []float64) []float64 {
	return s.net.grid.Flows(s.net.injections(x))
}

func (s *security) solve(ctx context.Context) (*simplex.Solution, error) {
	w := &watch{security: s}
	s.Lazy = w.lazy(ctx)
	solution, err := new(simplex.Solver).Unique(ctx, &s.Problem)
	switch err = cmp.Or(w.err, err); {
	case errors.Is(err, simplex.ErrInfeasible):
		return nil, s.explain(ctx)
	case err != nil:
		return nil, fmt.Errorf("clearing %s: %w", s.interval, err)
	}
	return solution, nil
}

// cutsPerRound is the most cuts that are added between two solves.
const cutsPerRound = 50

// A watch finds the cuts that some awards break.
type watch struct {
	*security
	suspects []*state  // those that failed last, which are tried first
	last     []float64 // the awards that were tried last
	err      error

	// If set, each state has a column by which its cuts give way.
	ease map[*state]int
}

// lazy adds cuts once the awards break no limit before a contingency.
func (w *watch) lazy(ctx context.Context) func([]float64, float64) []simplex.Row {
	return func(x []float64, margin float64) (rows []simplex.Row) {
		if rows = w.net.reached(x, margin); len(rows) > 0 || w.err != nil || slices.Equal(x, w.last) {
			return rows
		}
		w.last = slices.Clone(x)
		cuts := w.try(ctx, x, w.suspects)
		if len(cuts) == 0 {
			cuts = w.try(ctx, x, w.states)
		}
		slices.SortStableFunc(cuts, func(a, b cut) int { return cmp.Compare(b.ShortMW, a.ShortMW) })
		for _, c := range cuts[:min(len(cuts), cutsPerRound)] {
			rows = append(rows, w.addCut(c))
		}
		return rows
	}
}

func (w *watch) try(ctx context.Context, x []float64, states []*state) (cuts []cut) {
	p := w.at(x)
	w.suspects = nil
	for _, st := range states {
		c, err := p.survive(ctx, st)
		if w.err = err; err != nil {
			return nil
		}
		if j, eased := w.ease[st]; c != nil && eased {
			c.ShortMW -= x[j]
		}
		if c != nil && c.ShortMW > recourse.Tolerance/2 {
			cuts, w.suspects = append(cuts, cut{c, st}), append(w.suspects, st)
		}
	}
	return cuts
}

// survive finds moves for a state, or else the cut that the awards break.
func (p *posture) survive(ctx context.Context, st *state) (*recourse.Cut, error) {
	problem, err := p.problem(st)
	if err = cmp.Or(err, ctx.Err()); err != nil {
		return nil, err
	}
	problem.Start = slices.Clone(p.start)
	for _, move := range st.moves {
		problem.Start[move.Index] += move.Value
	}
	injections, c, err := problem.Solve(ctx)
	if err != nil {
		return nil, cmp.Or(ctx.Err(), fmt.Errorf("after the contingency %s: %v", st.name, err)) //nolint:errorlint // this problem's infeasibility would not be the market's
	}
	if c == nil {
		st.moves = p.movesTo(injections)
	}
	return c, nil
}

// movesTo returns the redispatch that leads to some injections.
func (p *posture) movesTo(injections []float64) (moves []sparse.Entry) {
	for place, mw := range injections {
		if change := mw - p.start[place]; math.Abs(change) > 1e-11 {
			moves = append(moves, sparse.Entry{Index: place, Value: change})
		}
	}
	return moves
}

func (w *watch) addCut(c cut) simplex.Row {
	var sum form
	for place, up := range c.Up {
		if up != 0 {
			sum.addForm(c.ceilings[place], up)
		}
		if down := c.Down[place]; down != 0 {
			sum.addForm(c.floors[place], -down)
		}
	}
	if j, eased := w.ease[c.state]; eased {
		sum.add(blocks{j, j + 1}, 1)
	}
	row := atLeast(cutRow.key(len(w.cuts)), sum.merged(), c.Bound-sum.constant)
	w.cuts = append(w.cuts, c)
	return row
}
