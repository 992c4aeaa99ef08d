package contingency

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/gridledger/gridledger/clearing/internal/certificate"
	"github.com/gridledger/gridledger/clearing/internal/contingency/benders"
	"github.com/gridledger/gridledger/clearing/internal/model"
	"github.com/gridledger/gridledger/clearing/internal/nonlinear"
	"github.com/gridledger/gridledger/clearing/internal/powerflow/dc"
	"github.com/gridledger/gridledger/clearing/market"
)

const (
	casesPerRound = 8  // the most that join the nonlinear problem between two solves
	newtonSteps   = 20 // the most that are taken to find one case's redispatch
)

// clearAC clears with the flows of Sarkar's eq 42: those of an AC network whose voltages are all 1.
//
// The awards come from the nonlinear problem. The prices are those of the linear problem
// that is tangent to it there, so they follow the same rules as on the other networks.
func (p *scopf) clearAC(ctx context.Context) (market.Result, error) {
	p.restateAngleLimits()
	a := &acSCOPF{scopf: p}
	if err := a.solveByContingencyFiltering(ctx); err != nil {
		return market.Result{}, err
	}
	allCases := p.cases
	if err := a.lineariseAtSolution(); err != nil {
		return market.Result{}, err
	}
	solution, err := p.solve(ctx)
	if err != nil {
		return market.Result{}, err
	}
	solution.X = a.x
	p.cases = allCases
	subproblems := p.subproblemsAt(a.x)
	for _, c := range allCases {
		c.redispatch = subproblems.redispatchTo(a.injections[c])
	}
	return p.publish(solution, []market.Evidence{{Kind: certificate.Model, Name: string(market.AC), Value: 1}}), nil
}

// restateAngleLimits turns each angle limit, which is held as the DC flow peak·δ,
// into the flow peak·sin δ. One of 90° or more limits nothing.
func (p *scopf) restateAngleLimits() {
	for k, b := range p.base.branches {
		peakMW := math.Abs(b.Susceptance) * p.Market.BaseMVA
		for _, side := range []model.Side{model.AngleForward, model.AngleReverse} {
			limitMW := &p.LimitsMW[model.BranchLimit(k, side)]
			if math.Abs(*limitMW) < peakMW*math.Pi/2 {
				*limitMW = peakMW * math.Sin(*limitMW/peakMW)
			} else {
				*limitMW = math.Inf(1)
			}
		}
	}
}

// An acSCOPF is the nonlinear problem, and its solution so far.
type acSCOPF struct {
	*scopf
	active []*contingencyCase // those that are stated in it

	x          []float64
	baseAngles []float64                      // by branch: δ, the angle across it less its shift
	angles     map[*contingencyCase][]float64 // the same in each active case
	injections map[*contingencyCase][]float64 // by zone, in each case that is known to be survived
}

// solveByContingencyFiltering solves with only the cases that have failed so far, until no other fails.
func (a *acSCOPF) solveByContingencyFiltering(ctx context.Context) error {
	for {
		if err := a.solveActive(ctx); err != nil {
			return a.explainUnsolved(ctx, err)
		}
		failed, err := a.testOtherCases(ctx)
		if err != nil || len(failed) == 0 {
			return err
		}
		for _, c := range worstFirst(failed, casesPerRound) {
			a.active = append(a.active, c.from)
		}
	}
}

// solveActive solves the base case and the active cases together, by the interior-point method.
func (a *acSCOPF) solveActive(ctx context.Context) error {
	n := newSineNLP(a.scopf)
	base := n.addBaseCase()
	var states []*sineState
	for _, c := range a.active {
		states = append(states, n.addCase(c))
	}
	optimum, err := n.Solve(ctx)
	if err != nil {
		return err
	}
	a.x = optimum.X
	a.baseAngles = base.angles(optimum.Point)
	a.angles = map[*contingencyCase][]float64{}
	a.injections = map[*contingencyCase][]float64{}
	for k, c := range a.active {
		injections := valuesAt(c.after.ceilings, optimum.X)
		for zone, column := range states[k].headroomColumns {
			if column != absent {
				injections[zone] -= optimum.Point[column] * nonlinear.BaseMW
			}
		}
		a.injections[c] = injections
		a.angles[c] = states[k].angles(optimum.Point)
	}
	return nil
}

// explainUnsolved prefers the exact account of an infeasibility that is there even without losses.
func (a *acSCOPF) explainUnsolved(ctx context.Context, err error) error {
	if _, unsolved := errors.AsType[*model.UnsolvedError](err); !unsolved {
		return err
	}
	_, lossless := a.solve(ctx)
	if model.IsNoSolution(lossless) {
		return lossless
	}
	return err
}

// testOtherCases looks for a redispatch in each case that is not active, and returns those that have none.
func (a *acSCOPF) testOtherCases(ctx context.Context) ([]cut, error) {
	var failed []cut
	subproblems := a.subproblemsAt(a.x)
	for _, c := range a.cases {
		if a.injections[c] != nil {
			continue
		}
		injections, found, err := a.solveByNewton(ctx, subproblems, c)
		if err != nil {
			return nil, err
		}
		a.injections[c] = injections
		if found != nil {
			failed = append(failed, cut{found, c})
		}
	}
	return failed, nil
}

// solveByNewton looks for injections that survive a case. Each step solves the linear subproblem
// on the tangents at the last angles. A case that does not converge gets an empty cut, so that it becomes active.
func (a *acSCOPF) solveByNewton(
	ctx context.Context, subproblems *subproblems, c *contingencyCase,
) ([]float64, *benders.Cut, error) {
	sub, err := subproblems.subproblem(c)
	if err != nil {
		return nil, nil, err
	}
	live := c.liveNetwork()
	angles := slices.Clone(a.baseAngles)
	isStable := func(radians float64) bool { return math.Abs(radians) < math.Pi/2 }
	for range newtonSteps {
		sub.Network, err = dc.New(a.Nodes, tangentsAt(a.Index, angles)(live))
		if err != nil {
			break
		}
		injections, found, err := sub.Solve(ctx)
		if found != nil || err != nil {
			return nil, found, err
		}
		errorMW := a.stepAngles(angles, live, sub.Network.Flows(injections))
		if slices.ContainsFunc(angles, func(radians float64) bool { return !isStable(radians) }) {
			break
		}
		if errorMW < negligibleMW {
			return injections, nil, nil
		}
		sub.Start = injections
	}
	return nil, new(benders.Cut), nil //nolint:nilerr // a singular step is one way of not converging
}

// stepAngles moves each angle along its tangent to where the branch carries its flow. It
// returns a bound on the MW by which a tangent then misses its curve: the most of peak·step².
func (a *acSCOPF) stepAngles(angles []float64, live liveNetwork, flows []float64) (errorMW float64) {
	for k, flow := range flows {
		peakMW := live.branches[k].Susceptance * a.Market.BaseMVA
		if peakMW == 0 {
			continue
		}
		step := (flow/peakMW - math.Sin(angles[k])) / math.Cos(angles[k])
		angles[k] += step
		errorMW = max(errorMW, math.Abs(peakMW)*step*step)
	}
	return errorMW
}

// lineariseAtSolution makes the linear problem the tangent of the nonlinear one, with only the active cases.
func (a *acSCOPF) lineariseAtSolution() error {
	for _, c := range a.active {
		tangent, err := dc.New(a.Nodes, tangentsAt(a.Index, a.angles[c])(c.liveNetwork()))
		if err != nil {
			return singularFault(a.Index, c.Name, err)
		}
		c.tangent = tangent
	}
	a.cases = a.active
	return a.setBaseLosses(tangentsAt(a.Index, a.baseAngles))
}
