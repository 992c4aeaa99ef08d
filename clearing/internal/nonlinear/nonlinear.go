// Package nonlinear clears the co-optimised market where it is not a linear programme: on the DC
// network with losses or polynomial costs, and on the AC network (AC optimal power flow).
//
// Start at [ClearDC] and [ClearAC]. Both take the problem that [model.Cooptimize] states, put their
// network beneath it as an [NLP], and solve that by an interior-point method. Where awards or
// prices are not unique, tiebreak.go then picks the ones that the linear market's rules would.
//
// "Pham" is Pham, Nguyen and Nguyen (2017), and "Wu" is Wu, Rothleder, Alaywan and Papalexopoulos (2004).
package nonlinear

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/gridledger/gridledger/clearing/internal/model"
	"github.com/gridledger/gridledger/clearing/internal/solver/simplex"
	"github.com/gridledger/gridledger/clearing/market"
)

// IsNonlinear reports whether a market's problem on the DC network has losses or curved costs.
func IsNonlinear(ix *model.Index) bool {
	return ix.HasLosses() || slices.ContainsFunc(ix.Market.Costs, model.IsNonlinearCost)
}

// ClearDC clears an interval on the DC network that has losses or curved costs. It finds
// the awards first, and then the prices, from the network linearised about those awards.
func ClearDC(
	ctx context.Context, w *model.Workspace, iv market.Interval, now market.Conditions,
) (market.Result, error) {
	net, err := w.BuildProblem(iv, now)
	if err != nil {
		return market.Result{}, err
	}
	optimum, err := solveDC(ctx, net)
	if err != nil {
		return market.Result{}, err
	}
	linearised := linearise(net, optimum.X)
	solution, err := optimum.leastMultipliers(ctx, linearised.bindingRows(optimum))
	if err != nil {
		return market.Result{}, fmt.Errorf("clearing %s: %w", iv, err)
	}
	return linearised.publish(solution), nil
}

func solveDC(ctx context.Context, net *model.Network) (*Solution, error) {
	optimum, err := newAngleNetwork(net, withoutRedundantLimits).Solve(ctx)
	if _, unsolved := errors.AsType[*model.UnsolvedError](err); unsolved {
		// If it is infeasible even without losses, the simplex method proves that, and the cause can be found exactly.
		_, lossless := new(simplex.Solver).Solve(ctx, &net.LP)
		if errors.Is(lossless, simplex.ErrInfeasible) {
			return nil, lossless
		}
	}
	if err != nil {
		return nil, err
	}
	if net.HasLosses() {
		return optimum, nil
	}
	return optimum, optimum.shareAcrossBuses(ctx)
}

// ClearAC clears an interval on the AC network. The optimum that it finds is a local one.
func ClearAC(
	ctx context.Context, w *model.Workspace, iv market.Interval, now market.Conditions,
) (market.Result, error) {
	net, err := newACNetwork(model.Cooptimize(w.Index, iv, now))
	if err != nil {
		return market.Result{}, err
	}
	optimum, err := net.Solve(ctx)
	if err != nil {
		return market.Result{}, err
	}
	solution, err := optimum.leastMultipliers(ctx, net.linearRows(optimum))
	if err != nil {
		return market.Result{}, fmt.Errorf("clearing %s: %w", iv, err)
	}
	return net.publish(optimum, solution)
}
