// Package model states one interval's market as an optimisation problem, and turns a solution into a
// published result. It clears the linear, co-optimised market itself; the other designs build on its parts.
//
// Start at [Cooptimize], which is the problem statement, and [Workspace.Clear], which solves it. Then:
//
//   - An [Index] numbers a market's buses, branches and resources, once for all intervals.
//   - A [Problem] is one interval's bids as columns and its limits as rows. Reserve
//     substitution is stated in reserves.go, and a resource's own limits in resources.go.
//   - A [Network] is the DC network beneath a problem: power balances, and branch limits by PTDFs.
//   - A [Publisher] makes the result. An LMP is computed, and split into its parts, in lmp.go.
//   - [Diagnose] says why a problem is infeasible.
//
// Quantities are floats, in MW and in money per MWh. "Wu" is Wu, Rothleder, Alaywan and Papalexopoulos (2004).
package model

import (
	"context"
	"fmt"

	"github.com/gridledger/gridledger/clearing/internal/solver/simplex"
	"github.com/gridledger/gridledger/clearing/market"
)

// Cooptimize states one interval's problem of buying energy and reserves together (Wu, 2004):
//
//	minimise    the cost of the offers taken − the value of the bids served
//	subject to  each resource's capacity, minimum output and ramp
//	            each region's reserve requirements, in which better reserves stand in for worse
//
// A network then adds its power balances and its limits, in terms of the injections.
func Cooptimize(ix *Index, iv market.Interval, now market.Conditions) *Problem {
	p := newProblem(ix, iv, now)
	p.addBids()
	p.addCostCurves()
	p.addResourceLimits()
	p.addRequirements()
	p.addSpinShare()
	p.addInjections()
	return p
}

// A Workspace builds and clears one interval after another. What it keeps between
// them saves time and changes no result. It is not for concurrent use.
type Workspace struct {
	*Index
	solver   simplex.Solver // holds the last optimal basis, as a warm start
	topology *Topology      // of the last interval
	binding  []LimitID      // in the last interval that Clear solved
}

// NewWorkspace returns a workspace for a market's intervals.
func NewWorkspace(ix *Index) *Workspace { return &Workspace{Index: ix} }

// Clear clears an interval as a linear programme on the lossless DC network.
// If it has no solution the error wraps [simplex.ErrInfeasible], and [Diagnose] can say why.
func (w *Workspace) Clear(ctx context.Context, iv market.Interval, now market.Conditions) (market.Result, error) {
	net, err := w.BuildProblem(iv, now)
	if err != nil {
		return market.Result{}, err
	}
	solution, err := w.solver.Unique(ctx, &net.LP)
	if err != nil {
		return market.Result{}, fmt.Errorf("clearing %s: %w", iv, err)
	}
	w.binding = bindingLimits(solution)

	pub := NewPublisher(net.Problem, len(net.Topology.Islands), solution)
	shadowPrices := ShadowPrices(solution)
	lmps := net.LMPs(pub.BalanceDuals, shadowPrices)
	pub.Result.Prices = pub.SplitLMPs(net.Topology.Network, lmps, nil)
	pub.AddShadowPrices(shadowPrices, net.LimitsMW)
	return pub.Finish(net.ShuntDemandMW()), nil
}

// BuildProblem states an interval's co-optimised problem on the lossless DC network.
func (w *Workspace) BuildProblem(iv market.Interval, now market.Conditions) (*Network, error) {
	topology, err := w.TopologyUnder(now.Ratings, w.topology)
	if err != nil {
		return nil, market.Faults{w.Market.Fault("branches", 0, "x", fmt.Sprintf("in %s, %v", iv, err))}
	}
	w.topology = topology
	net := addNetwork(Cooptimize(w.Index, iv, now), topology, w.binding)
	if err := net.derateForReactiveFlow(); err != nil {
		return nil, err
	}
	return net, nil
}
