package clearing

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"

	"github.com/gridledger/gridledger/clearing/internal/certificate"
	"github.com/gridledger/gridledger/clearing/internal/network"
	"github.com/gridledger/gridledger/clearing/internal/recourse"
	"github.com/gridledger/gridledger/clearing/market"
)

const (
	statesPerRound = 8  // the most that join the nonlinear problem between two solves
	newtonSteps    = 20 // the most that are taken to settle one state
)

// solveAC clears with the flows of Sarkar's eq 42: those of an AC network whose voltages are all 1.
//
// The interior-point method solves the problem with the states that have failed
// so far, until no other does. The prices are then those of the linear problem
// that touches it there, so they follow the same rules as on the other networks.
func (s *security) solveAC(ctx context.Context) (market.Result, error) {
	s.bendAngleLimits()
	a := &acSecurity{security: s}
	for {
		if err := a.optimise(ctx); err != nil {
			return market.Result{}, s.explainUnsolved(ctx, err)
		}
		if added, err := a.addFailures(ctx); err != nil {
			return market.Result{}, err
		} else if !added {
			break
		}
	}
	all := s.states
	if err := a.touch(); err != nil {
		return market.Result{}, err
	}
	solution, err := s.solve(ctx)
	if err != nil {
		return market.Result{}, err
	}
	s.states, solution.X = all, a.x
	p := s.at(a.x)
	for _, st := range all {
		st.moves = p.movesTo(a.remedies[st])
	}
	return s.publish(solution, market.Evidence{Kind: certificate.Model, Name: string(market.AC), Value: 1}), nil
}

// bendAngleLimits restates the angle limits, which are held as flows, for flows that go with the sine.
func (s *security) bendAngleLimits() {
	for k, b := range s.wiring.branches {
		peak := math.Abs(b.Susceptance) * s.market.BaseMVA
		for _, way := range []side{angleForward, angleReverse} {
			if limit := &s.net.limitsMW[branchLimit(k, way)]; math.Abs(*limit) < peak*math.Pi/2 {
				*limit = peak * math.Sin(*limit/peak)
			} else {
				*limit = math.Inf(1)
			}
		}
	}
}

// explainUnsolved prefers the exact account of an infeasibility that is there even without losses.
func (s *security) explainUnsolved(ctx context.Context, err error) error {
	if _, unsolved := errors.AsType[*UnsolvedError](err); unsolved {
		if _, cause := s.solve(ctx); isUnsolved(cause) {
			return cause
		}
	}
	return err
}

// An acSecurity is the nonlinear problem, and its solution so far.
type acSecurity struct {
	*security
	active []*state

	x        []float64
	base     []float64            // the angle across each branch, less its shift
	angles   map[*state][]float64 // the same in each active state
	remedies map[*state][]float64
}

// wiringOf returns a state's own branches.
func wiringOf(st *state) wiring {
	w := st.wiring
	if st.branch != absent {
		w.branches, w.lossy = slices.Clone(w.branches), slices.Clone(w.lossy)
		w.branches[st.branch].Susceptance, w.lossy[st.branch] = 0, false
	}
	return w
}

// addFailures finds a remedy for each state that is not active, or else makes the worst active.
func (a *acSecurity) addFailures(ctx context.Context) (added bool, _ error) {
	var failed []cut
	p := a.at(a.x)
	for _, st := range a.states {
		if a.remedies[st] != nil {
			continue
		}
		injections, c, err := a.settle(ctx, p, st)
		if err != nil {
			return false, err
		}
		if a.remedies[st] = injections; c != nil {
			failed = append(failed, cut{c, st})
		}
	}
	slices.SortStableFunc(failed, func(a, b cut) int { return cmp.Compare(b.ShortMW, a.ShortMW) })
	for _, c := range failed[:min(len(failed), statesPerRound)] {
		a.active = append(a.active, c.state)
	}
	return len(failed) > 0, nil
}

// settle looks for a remedy by Newton's method, with the search for a linear one as its step.
func (a *acSecurity) settle(ctx context.Context, p *posture, st *state) ([]float64, *recourse.Cut, error) {
	problem, err := p.problem(st)
	if err != nil {
		return nil, nil, err
	}
	w, angles := wiringOf(st), slices.Clone(a.base)
	for range newtonSteps {
		branches := a.tangents(w, angles)
		if problem.Network, err = network.NewDC(a.nodes, branches); err != nil {
			break
		}
		injections, c, err := problem.Solve(ctx)
		if c != nil || err != nil {
			return nil, c, err
		}
		moved := 0.0
		for k, flow := range problem.Network.Flows(injections) {
			if peak := w.branches[k].Susceptance * a.market.BaseMVA; peak != 0 {
				step := (flow/peak - math.Sin(angles[k])) / math.Cos(angles[k])
				angles[k], moved = angles[k]+step, max(moved, math.Abs(peak)*step*step)
			}
		}
		if problem.Start = injections; slices.ContainsFunc(angles, func(radians float64) bool { return !(math.Abs(radians) < math.Pi/2) }) {
			break
		} else if moved < 1e-11 {
			return injections, nil, nil
		}
	}
	return nil, new(recourse.Cut), nil //nolint:nilerr // a state that does not settle, even on a singular step, joins the whole problem
}

// tangents returns the linear branches that touch those of eq 42 at some angles.
func (c *catalogue) tangents(w wiring, angles []float64) []network.Branch {
	branches := slices.Clone(w.branches)
	ratios, through := c.impedances()
	for k := range branches {
		b, base := &branches[k], c.market.BaseMVA
		sin, cos := math.Sincos(angles[k])
		if peak, share := base*b.Susceptance, through[k]*ratios[k]; w.lossy[k] {
			slope := share * sin / cos
			b.Loss = network.Loss{Shrink: 1 - through[k], Slope: slope, Fixed: share*peak*(1-cos) - slope*peak*sin}
		}
		b.Susceptance, b.Shift = b.Susceptance*cos, b.Shift+base*(angles[k]-sin/cos)
	}
	return branches
}

// touch turns the problem into the linear one that touches it at the solution.
func (a *acSecurity) touch() (err error) {
	for _, st := range a.active {
		if st.tangent, err = network.NewDC(a.nodes, a.tangents(wiringOf(st), a.angles[st])); err != nil {
			return a.singular(st.name, err)
		}
	}
	a.states = a.active
	return a.rewire(a.tangents(a.wiring, a.base))
}

// optimise solves the problem with the active states.
func (a *acSecurity) optimise(ctx context.Context) error {
	n := newSineNetworks(a.security)
	before := n.addBase()
	var after []*sineState
	for _, st := range a.active {
		after = append(after, n.addState(st))
	}
	o, err := n.solve(ctx, a.interval)
	if err != nil {
		return err
	}
	a.x, a.base = o.x, before.across(o.point)
	a.angles, a.remedies = map[*state][]float64{}, map[*state][]float64{}
	for k, st := range a.active {
		a.angles[st], a.remedies[st] = after[k].across(o.point), valuesAt(st.ceilings, o.x)
		for place, column := range after[k].spare {
			if column != absent {
				a.remedies[st][place] -= o.point[column] * perUnit
			}
		}
	}
	return nil
}
